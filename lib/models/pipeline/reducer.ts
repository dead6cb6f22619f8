import type { Rules } from "../../base/options.ts";
import type { Cohort } from "../../frame/cohort.ts";
import { scalingOfColumns, type Scaling } from "../../frame/scaling.ts";
import { columnsOf, fromColumns, selectColumns, type Dense } from "../../numeric/dense.ts";
import { indices, where } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import { componentName, type Latent } from "../contract/latent.ts";
import type { Grid, Tunable } from "../contract/method.ts";
import type { Dropped } from "../contract/model.ts";
import type { Candidates } from "./final-cox.ts";
import type { PipelineOptions, PipelineSettings, PreparationSettings } from "./options.ts";
import type { Stage } from "./pipeline-model.ts";
import { prepareProblem, type MissingCells, type Problem } from "./problem.ts";

/** Some columns of `x`, or latent scores with the way to get them for new rows. */
export type Reduction = { details?: Record<string, unknown> } & (
  | {
      columns: readonly number[];
      /** Names that stay even when not significant. */ forced?: readonly string[];
    }
  | { latent: Latent; scores: Dense; /** When the reduction changed it. */ scaling?: Scaling }
);

/** All that a method of one table that ends in a Cox fit has to supply. */
export interface Reducer<Options extends PipelineOptions> extends Omit<Recipe<Options>, "prepare"> {
  readonly missingCells: MissingCells;
  /** Under `filterFirst`, the folds do not repeat the near-zero variance filter. */
  readonly filtersOnce?: boolean;
  reduce(problem: Problem, options: Options & PipelineSettings): Reduction;
}

/** The way from any number of blocks to the candidates of the final Cox fit. */
export interface Recipe<Options> extends Omit<Tunable<Options>, "grid" | "fitGrid" | "filter"> {
  readonly name: string;
  readonly label: string;
  readonly rules: Rules<Options>;
  /** False when the terms are the user's own choice. */
  readonly supervised: boolean;
  /** True when the choice of terms does not depend on the units of the columns. */
  readonly unitFree?: boolean;
  /** `filtered` says that the column filters have already seen all the rows. */
  prepare(
    space: Workspace,
    cohort: Cohort,
    preparation: PreparationSettings,
    filtered?: boolean,
  ): PreparedData<Options>;
  grid(cohort: Cohort, fixed: Options & PipelineSettings): Grid<Options>;
}

/** Prepared rows, which all the points of a grid share. */
export interface PreparedData<Options> extends Pick<Problem, "cohort" | "sets" | "shared"> {
  /** By block. */
  readonly problems: readonly Problem[];
  assemble(options: Options & PipelineSettings): CandidateTerms;
}

export interface CandidateTerms {
  readonly offers: readonly BlockTerms[];
  readonly details: Readonly<Record<string, unknown>>;
  readonly warnings: readonly string[];
  readonly dropped: readonly Dropped[];
  /** False when an iteration behind the offers stopped short. */
  readonly converged: boolean;
}

export function recipeOf<Options extends PipelineOptions>(reducer: Reducer<Options>): Recipe<Options> {
  return {
    ...reducer,
    prepare(space, cohort, preparation, filtered) {
      const relaxed = filtered && reducer.filtersOnce && preparation.varianceFilter === "nearZero";
      const problem = prepareProblem(
        space,
        cohort,
        reducer,
        relaxed ? { ...preparation, varianceFilter: "zero" } : preparation,
      );
      const assemble = (options: Options & PipelineSettings): CandidateTerms => {
        const warnings: string[] = [];
        const reduction = reducer.reduce({ ...problem, warnings }, options);
        const { details = {} } = reduction;
        return {
          offers: [blockTermsOf(reduction, problem)],
          details,
          warnings,
          dropped: problem.dropped,
          converged: true,
        };
      };
      return { ...problem, problems: [problem], assemble };
    },
  };
}

/** One block's offer to the final fit. */
export interface BlockTerms extends Candidates {
  readonly stage: Stage;
  /** The candidates that the block has already ruled out. */
  readonly withdrawn?: readonly number[];
}

/** The offers side by side, with the `positions` of those that stand and, for each candidate, the number of its offer. */
export function candidatesOf(
  offers: readonly BlockTerms[],
): Candidates & { positions: number[]; owners: number[] } {
  const stands = offers.flatMap(({ names, withdrawn = [] }) => names.map((_, j) => !withdrawn.includes(j)));
  return {
    values: fromColumns(offers.flatMap(({ values }) => columnsOf(values))),
    names: offers.flatMap(({ names }) => names),
    forced: offers.flatMap(({ forced = [] }) => forced),
    positions: where(stands.length, (j) => stands[j]),
    owners: offers.flatMap(({ names }, b) => names.map(() => b)),
  };
}

export function blockTermsOf(reduction: Reduction, { x, scaling, block }: Problem): BlockTerms {
  if ("columns" in reduction) {
    const { columns, forced } = reduction;
    const stage = { ...(block !== undefined && { block }), scaling: scalingOfColumns(scaling, columns) };
    return { stage, names: stage.scaling.columns, values: selectColumns(x, columns), forced };
  }
  const { latent, scores } = reduction;
  return {
    stage: { ...(block !== undefined && { block }), scaling: reduction.scaling ?? scaling, latent },
    names: indices(scores.columns).map((h) => componentName(h, block)),
    values: scores,
  };
}
