import { lazy } from "../../base/lazy.ts";
import { formatCount, formatNumber } from "../../base/text.ts";
import { withCovariateValues } from "../../frame/covariates.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { zeros, type Dense } from "../../numeric/dense.ts";
import { times } from "../../numeric/routines.ts";
import { countAtMost, positions } from "../../numeric/sorting.ts";
import { holdBinned, PERIODS } from "../../numeric/trees.ts";
import { sum } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { adjustmentFacts, type Adjustment } from "../contract/adjustment.ts";
import { Model, type FitRecord } from "../contract/model.ts";
import type { Forecast } from "../contract/predict.ts";
import { strataOf } from "../contract/strata.ts";
import { binFeatures, type Feature } from "../trees/features.ts";
import { checkTrees, type Tree } from "../trees/trees.ts";
import { addTree, LEAF_SIZE } from "./grow.ts";
import { hazardByPeriod, type Periods } from "./periods.ts";

export interface ForestRecord extends FitRecord, Adjustment {
  readonly family: "forest";
  readonly features: readonly Feature[];
  readonly trees: readonly Tree<Uint16Array>[];
  readonly periods: Periods;
  readonly cIndexOutOfBag: number;
  readonly blockWeights?: readonly { readonly block: string; readonly weight: number }[];
}

/** A period in which a row's neighbours have less than this share of their exposure left leans to the row's rate in all periods. */
const THIN = 0.02;

/**
 * By row and period, the hazard relative to the cohort's, from the `sums` of the row's leaves. Events and exposures are pooled before they
 * are divided (Hothorn et al. 2004), so a leaf with nobody left at risk has no say. A row that is in no leaf has NaN.
 */
export function relativeHazards(sums: Int32Array, { fullExposure }: Periods): Dense {
  const rows = sums.length / LEAF_SIZE;
  const count = fullExposure.length;
  const ratios = zeros(rows, count);
  for (let i = 0, at = 0; i < rows; i++, at += LEAF_SIZE) {
    let events = 0;
    let exposure = 0;
    let most = 0;
    for (let k = 0; k < count; k++) {
      events += sums[at + k];
      exposure += sums[at + PERIODS + k] * fullExposure[k];
      most = Math.max(most, sums[at + PERIODS + k]);
    }
    // Half a count keeps the rate above 0.
    const overall = (events + 0.5) / exposure;
    for (let k = 0; k < count; k++) {
      const prior = THIN * most * fullExposure[k];
      ratios.data[k * rows + i] =
        (sums[at + k] + prior * overall) / (sums[at + PERIODS + k] * fullExposure[k] + prior);
    }
  }
  return ratios;
}

/** The log of the mean relative hazard, with each period weighed by the pairs of patients that it decides. */
export function scoresOf(ratios: Dense, { pairShares }: Periods): Float64Array {
  return times(ratios, pairShares).map(Math.log);
}

export function forestForecast(ratios: Dense, periods: Periods, strata?: () => Float64Array): Forecast {
  return {
    lp: scoresOf(ratios, periods),
    ...(strata && { strata }),
    stepAt: (time) => sum(periods.baseline.map((own) => countAtMost(own.time, time))),
    cumulativeHazard(time) {
      if (!strata) return times(ratios, hazardByPeriod(periods, 0, time));
      const byStratum = new Map<number, Float64Array>();
      return strata().map((code, i) => {
        if (Number.isNaN(code)) return NaN;
        const parts =
          byStratum.get(code) ?? byStratum.set(code, hazardByPeriod(periods, code, time)).get(code)!;
        return parts.reduce((total, part, k) => total + part * ratios.data[k * ratios.rows + i], 0);
      });
    },
  };
}

/**
 * A random survival forest.
 *
 * @example
 * fitModel(train.X, train.Y, { method: "forest" }).cIndexOutOfBag;
 */
export class ForestModel extends Model<ForestRecord> {
  /** @internal */
  static readonly family = "forest";

  /** @internal */
  constructor(record: ForestRecord) {
    super(record);
    checkTrees(record.trees, record.features.length, LEAF_SIZE);
  }

  /** Harrell's C with each training patient predicted by the trees that did not see them. Unlike `cIndexTrain`, it does not flatter. */
  get cIndexOutOfBag(): number {
    return this.record.cIndexOutOfBag;
  }

  /** With several blocks, each `block` and the `weight` of its splits. */
  get blockWeights(): Table {
    return tableFromRows(this.record.blockWeights ?? [], ["block", "weight"]);
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    const { features, trees, periods, strata, covariates } = this.record;
    return forestForecast(
      leafRatios(features, trees, periods, withCovariateValues(source, covariates)),
      periods,
      strata && lazy(() => strataOf(source, strata)),
    );
  }

  /** @internal */
  override describe(): Description {
    const { facts = [], ...rest } = super.describe();
    const { trees, features, cIndexOutOfBag, blockWeights } = this.record;
    const leaves = sum(trees.map((tree) => tree.leaves.length)) / LEAF_SIZE / trees.length;
    return {
      ...rest,
      facts: [
        // A forest all but learns its training rows by heart.
        ...facts.filter(([name]) => name !== "training C-index"),
        ["out-of-bag C-index", formatNumber(cIndexOutOfBag)],
        ["trees", formatCount(trees.length)],
        ["leaves in a tree", formatNumber(Math.round(leaves))],
        ["variables", formatCount(features.length)],
        ...adjustmentFacts(this.record),
      ],
      tables: blockWeights ? [{ table: this.blockWeights }] : [],
    };
  }
}

export function leafRatios(
  features: readonly Feature[],
  trees: readonly Tree<Uint16Array>[],
  periods: Periods,
  source: PredictorSource,
): Dense {
  const binned = binFeatures(features, source);
  return withWorkspace((space) => {
    const x = holdBinned(space, binned);
    const rows = space.copyIntegers(positions(x.rows));
    const sums = space.integers(LEAF_SIZE * x.rows);
    for (const tree of trees) addTree(x, tree, rows, sums);
    return relativeHazards(sums, periods);
  });
}
