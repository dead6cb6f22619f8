// The options `covariates` and `strata`: what a model allows for while it selects or reduces the other columns.
import { is, type Rules } from "../../base/options.ts";
import { formatCount, listOf } from "../../base/text.ts";
import type { Block } from "../../frame/block.ts";
import { singleBlock, type Cohort } from "../../frame/cohort.ts";
import { type Covariate } from "../../frame/covariates.ts";
import type { Strata } from "./strata.ts";

export interface AdjustmentOptions {
  /**
   * Columns of X, from any block, that enter the model as they are: never filtered, penalised, reduced or dropped as not
   * significant. Text is dummy-coded against its first level. Default: none.
   */
  covariates?: readonly string[];
  /** The column of X or Y whose values each get their own baseline hazard. It is no predictor. Default: none. */
  strata?: string;
}

export const adjustmentRules: Rules<AdjustmentOptions> = {
  covariates: is.listOf(is.text, { empty: true }),
  strata: is.text,
};

/** What those options put in a cohort's `inputs`. */
export interface Adjustment {
  readonly covariates?: readonly Covariate[];
  readonly strata?: Strata;
}

export function adjustmentOf({ inputs = {} }: Cohort): Adjustment {
  return inputs;
}

/** The block of a method that takes one table, which may be the only one that covariates and strata leave over. */
export function soleBlock(cohort: Cohort, method: string): Block {
  return cohort.inputs && cohort.blocks.length === 1 ? cohort.blocks[0] : singleBlock(cohort, method);
}

/** For a model's display. */
export function adjustmentFacts({ covariates, strata }: Adjustment): (readonly [string, string])[] {
  return [
    ...(covariates
      ? [
          [
            "covariates",
            listOf(
              covariates.map(({ column }) => column),
              8,
            ),
          ] as const,
        ]
      : []),
    ...(strata ? [["strata", `${formatCount(strata.levels.length)}, by ${strata.column}`] as const] : []),
  ];
}
