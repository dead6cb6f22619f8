// The ability `coxFit` for a model that has a matrix of terms, each one column, which do not change with time.

import { lazy } from "../../../base/lazy.ts";
import { dependenceOf } from "../../../frame/patients.ts";
import type { PredictorSource } from "../../../frame/predictors.ts";
import type { Dense } from "../../../numeric/dense.ts";
import { indices } from "../../../numeric/vectors.ts";
import type { BaselineHazard } from "../../../survival/baseline.ts";
import { mergeNearTies } from "../../../survival/data.ts";
import { linearPredictor } from "../../../survival/linear-predictor.ts";
import { RiskSets } from "../../../survival/risk-sets.ts";
import type { Model } from "../model.ts";
import { strataOf, type Strata } from "../strata.ts";
import type { CoxModelFit } from "./cox-fit.ts";

export interface FixedTerms extends Pick<
  CoxModelFit,
  "beta" | "means" | "ties" | "nullLogLik" | "variance" | "testVariance" | "isSelected"
> {
  readonly names: readonly string[];
  readonly meanOffset?: number;
  readonly strata?: Strata;
  /** By stratum. */
  baselines(): readonly BaselineHazard[];
  /** The terms of rows that have been through the model's steps. */
  columns(source: PredictorSource): Dense;
  trainingColumns(purpose: string): Dense;
}

export function fixedCoxFit(model: Model, given: FixedTerms): CoxModelFit {
  const { names, strata, baselines, columns, trainingColumns, meanOffset = 0, ...rest } = given;
  const outcome = model.record.training?.outcome;
  const hasSamplingWeights = outcome?.weights?.some((weight) => !Number.isInteger(weight));
  return {
    ...rest,
    meanOffset,
    design: {
      names,
      terms: names.map((label) => ({ label })),
      positions: names.map((_, j) => [j]),
      timed: false,
    },
    strata: strata?.levels.map((level) => `${strata.column}=${level}`),
    robustVariance: rest.testVariance,
    get dependence() {
      return hasSamplingWeights ? "declared" : outcome && dependenceOf(outcome) && "patients";
    },
    baseline: () =>
      baselines().map(({ time, cumulative }) => ({
        time: Float64Array.from(time),
        sums: [Float64Array.from(cumulative, (total, k) => total - (cumulative[k - 1] ?? 0))],
      })),
    rows(purpose, ties = rest.ties) {
      const data = mergeNearTies(model.training(purpose).outcome);
      const x = trainingColumns(purpose);
      const sets = new RiskSets(data, ties);
      const rows = Int32Array.from(indices(x.rows));
      return {
        data,
        pieces: (estimate) => [
          { x, sets, rows, lp: linearPredictor(x, estimate).map((lp) => lp - meanOffset) },
        ],
      };
    },
    subjects(source) {
      const x = columns(source);
      const codes = lazy(() => (strata ? strataOf(source, strata) : new Float64Array(x.rows)));
      return {
        count: x.rows,
        get strata() {
          return codes();
        },
        offset: new Float64Array(x.rows).fill(-meanOffset),
        columns: () => x,
      };
    },
  };
}
