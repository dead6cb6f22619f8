import type { Rules } from "../../base/options.ts";
import type { Cohort } from "../../frame/cohort.ts";
import { scalingOfColumns, type Scaling } from "../../frame/scaling.ts";
import { selectColumns, type Dense } from "../../numeric/dense.ts";
import { indices } from "../../numeric/vectors.ts";
import type { Grid, Tunable } from "../method.ts";
import type { Latent } from "../pls/latent.ts";
import type { Candidates } from "./final-cox.ts";
import type { PipelineOptions, PipelineSettings } from "./options.ts";
import type { Stage } from "./pipeline-model.ts";
import type { MissingCells, Problem } from "./problem.ts";

/** Some columns of `x`, or latent scores with the way to get them for new rows. */
export type Reduction = { details?: Record<string, unknown> } & (
  | {
      columns: readonly number[];
      /** Names that stay even when not significant. */ forced?: readonly string[];
    }
  | { latent: Latent; scores: Dense; /** When the reduction changed it. */ scaling?: Scaling }
);

/** All that a method that ends in a Cox fit has to supply. */
export interface Reducer<Options extends PipelineOptions> extends Pick<
  Tunable<Options>,
  "complexity" | "settle" | "minImprovement"
> {
  readonly name: string;
  readonly label: string;
  readonly rules: Rules<Options>;
  readonly missingCells: MissingCells;
  /** False when the terms are the user's own choice. */
  readonly supervised: boolean;
  /** Under `filterFirst`, the folds do not repeat the near-zero variance filter. */
  readonly filtersOnce?: boolean;
  reduce(problem: Problem, options: Options & PipelineSettings): Reduction;
  grid(cohort: Cohort, fixed: Options & PipelineSettings): Grid<Options>;
}

/** One block's offer to the final fit. */
export interface Offer extends Candidates {
  readonly stage: Stage;
}

export function offerOf(reduction: Reduction, { x, scaling }: Problem): Offer {
  if ("columns" in reduction) {
    const { columns, forced } = reduction;
    const stage = { scaling: scalingOfColumns(scaling, columns) };
    return { stage, names: stage.scaling.columns, values: selectColumns(x, columns), forced };
  }
  const { latent, scores } = reduction;
  return {
    stage: { scaling: reduction.scaling ?? scaling, latent },
    names: indices(scores.columns).map((h) => `comp_${h + 1}`),
    values: scores,
  };
}
