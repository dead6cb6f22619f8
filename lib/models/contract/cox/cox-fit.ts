// The ability `coxFit`: a model whose hazard is h₀(t) exp((x - means)'β + offset). Residuals, baseline hazards, the errors
// of predictions and the tests of a Cox model are all written against it.

import { SurvlabError } from "../../../base/errors.ts";
import type { PredictorSource } from "../../../frame/predictors.ts";
import { column, zeros, type Dense } from "../../../numeric/dense.ts";
import type { SurvivalData } from "../../../survival/data.ts";
import type { Ties } from "../../../survival/risk-sets.ts";
import type { Batch } from "../../../survival/stack.ts";
import type { HazardSteps } from "./baseline.ts";
import type { Subjects } from "./exposure.ts";

/** Rows whose likelihood is an ordinary one: all the data, or a batch of risk sets if the columns change with time. */
export interface Piece extends Pick<Batch, "x" | "sets" | "rows"> {
  /** In a batch, each risk set's is relative to its origin. */
  readonly lp: Float64Array;
  readonly members?: Batch["members"];
}

export interface CoxCoefficients {
  readonly beta: Float64Array;
  readonly means: Float64Array;
}

/** The columns of the model's matrix, and the terms that they make up. */
export interface CoxDesign {
  readonly names: readonly string[];
  readonly terms: readonly { readonly label: string; readonly smooth?: boolean }[];
  /** By term, its columns. */
  readonly positions: readonly (readonly number[])[];
  /** Whether columns change with time. */
  readonly timed: boolean;
}

/** The training rows. */
export interface CoxRows {
  readonly data: SurvivalData;
  pieces(estimate: CoxCoefficients): Iterable<Piece>;
}

/** Coefficients and variances are in the units of the model's table of coefficients. */
export interface CoxModelFit extends CoxCoefficients {
  readonly design: CoxDesign;
  readonly ties: Ties;
  /** The names of the strata. */
  readonly strata?: readonly string[];
  readonly aliased?: readonly boolean[];
  /** The inverse of information plus penalty. */
  readonly variance?: Dense;
  /** What the terms are tested with. */
  readonly testVariance?: Dense;
  readonly robustVariance?: Dense;
  /** The matrix of a quadratic penalty. */
  readonly penalty?: Dense;
  readonly nullLogLik: number;
  /** What is taken off the linear predictor besides means'β. */
  readonly meanOffset: number;
  /** The expressions that make up an offset. */
  readonly offsets?: readonly string[];
  /** By stratum, where `predict` centres the rows. */
  readonly stratumMeans?: () => readonly Float64Array[];
  /** Why the rows are not independent: patients have several, or the user said so with clusters or sampling weights. */
  readonly dependence?: "patients" | "declared";
  /** The linear predictor holds each group's estimated frailty, as if it were an offset. */
  readonly hasFrailty?: boolean;
  /** The coefficients maximise the exact likelihood of tied events, which is no sum over rows. */
  readonly exactTies?: boolean;
  /** Whether the terms were chosen with the help of the outcome. */
  readonly isSelected?: boolean;
  /** By stratum. */
  baseline(): readonly HazardSteps[];
  rows(purpose: string, ties?: Ties): CoxRows;
  /** These two take rows that have been through the model's steps. */
  subjects(source: PredictorSource): Subjects;
  followUp?(source: PredictorSource): { entry?: Float64Array; time: Float64Array };
}

/** Fails for a fit whose scores, and so its Schoenfeld residuals, are not defined. */
export function requireScores({ exactTies }: CoxModelFit, purpose: string): void {
  if (exactTies)
    throw new SurvlabError(
      `${purpose} is not defined under the exact likelihood of tied events. Fit with ties: "efron".`,
    );
}

/** For each row of the data, the sum over its copies of the `columns` values that `compute` gives for a piece's rows. */
export function sumByRow(
  rows: CoxRows,
  estimate: CoxCoefficients,
  columns: number,
  compute: (piece: Piece) => Dense,
): Dense {
  const totals = zeros(rows.data.time.length, columns);
  for (const piece of rows.pieces(estimate)) {
    const values = compute(piece);
    for (let j = 0; j < columns; j++) {
      const from = column(values, j);
      const to = column(totals, j);
      for (let k = 0; k < from.length; k++) to[piece.rows[k]] += from[k];
    }
  }
  return totals;
}
