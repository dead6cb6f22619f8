// The predictors as trees see them: each number cut into bins at its quantiles, and each factor's indicators joined into one column.
import { blockColumns, type Block } from "../../frame/block.ts";
import { sourceOf, type Cohort } from "../../frame/cohort.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import { column, columnsOf, type Dense } from "../../numeric/dense.ts";
import { countBelow } from "../../numeric/sorting.ts";
import { MISSING_BIN, type Binned } from "../../numeric/trees.ts";
import { groupsOf, isConstant, observed } from "../../numeric/vectors.ts";
import { blocksByName } from "../contract/canonical-order.ts";

export interface Feature {
  readonly block?: string;
  /** One column of numbers, or the indicators of a factor. */
  readonly columns: readonly string[];
  /** For numbers: a value is in the bin that counts the cuts below it. */
  readonly cuts?: Float64Array;
  /** For a factor: the bin of its first level, and then of each indicator. */
  readonly levelBins?: Uint8Array;
  /** Its place among the cohort's covariates, if it is one. */
  readonly covariate?: number;
}

/** Halfway between neighbouring values: all of them if there are few, and otherwise so that the bins hold equal shares. */
function cutsOf(values: Float64Array): Float64Array {
  const ascending = observed(values).slice().sort();
  const n = ascending.length;
  let distinct = Math.min(n, 1);
  for (let i = 1; i < n; i++) distinct += Number(ascending[i] > ascending[i - 1]);
  const cuts: number[] = [];
  for (let i = 1, start = 0; i < n; i++) {
    if (ascending[i] === ascending[i - 1]) continue;
    const room = MISSING_BIN - cuts.length;
    // A value that many rows share leaves more bins for the others.
    if (distinct-- > room && (i - start) * room < n - start) continue;
    cuts.push(ascending[i - 1] + (ascending[i] - ascending[i - 1]) / 2);
    start = i;
  }
  return Float64Array.from(cuts);
}

/** The rarest levels share the last bin, if there are more levels than bins. */
function levelBinsOf(indicators: Dense): Uint8Array {
  const counts = new Float64Array(indicators.columns + 1);
  for (const level of levelsOf(indicators)) if (level >= 0) counts[level]++;
  const bins = new Uint8Array(counts.length);
  [...counts.keys()]
    .sort((a, b) => counts[b] - counts[a])
    .forEach((level, rank) => (bins[level] = Math.min(rank, MISSING_BIN - 1)));
  return bins;
}

/** By row, 0 for the first level and -1 for a gap. */
function levelsOf(indicators: Dense): Int32Array {
  const levels = new Int32Array(indicators.rows);
  columnsOf(indicators).forEach((values, j) =>
    values.forEach((value, i) => value !== 0 && (levels[i] = Number.isNaN(value) ? -1 : j + 1)),
  );
  return levels;
}

function featuresOfBlock(block: Block, areCovariates: boolean): Feature[] {
  const { name, columns, values, indicators = [] } = block;
  const present = new Set(indicators.length > 0 ? columns : []);
  // A step may have left out or changed some indicators, and then they are plain numbers.
  const factors = indicators.filter(
    (own) =>
      own.length > 1 &&
      own.every((one) => present.has(one)) &&
      blockColumns(block, own).data.every((value) => !value || value === 1),
  );
  const factorOf = new Map(factors.flatMap((own) => own.map((one) => [one, own] as const)));
  return columns.flatMap((own, j): Feature[] => {
    if (isConstant(column(values, j)) && !factorOf.has(own)) return [];
    const place = areCovariates ? { covariate: j } : name === undefined ? {} : { block: name };
    const factor = factorOf.get(own);
    if (!factor) return [{ ...place, columns: [own], cuts: cutsOf(column(values, j)) }];
    return factor[0] === own
      ? [{ ...place, columns: factor, levelBins: levelBinsOf(blockColumns(block, factor)) }]
      : [];
  });
}

/**
 * The features of a cohort, with its bins. The covariates come first. Within a block the order is that of the bins themselves,
 * so that random draws depend on neither the order nor the names of the columns.
 */
export function learnFeatures(cohort: Cohort): { features: Feature[]; x: Binned; isCategory: Uint8Array } {
  const { covariates } = cohort;
  const groups = [
    ...(covariates ? [featuresOfBlock(covariates, true)] : []),
    ...blocksByName(cohort).map((block) => featuresOfBlock(block, false)),
  ];
  const found = groups.flatMap((own, group) => own.map((feature) => ({ feature, group })));
  const { rows, data } = binFeatures(
    found.map(({ feature }) => feature),
    sourceOf(cohort),
  );
  const sorted = found
    .map((own, f) => ({ ...own, bins: data.subarray(f * rows, (f + 1) * rows) }))
    .sort((a, b) => a.group - b.group || Buffer.compare(a.bins, b.bins));
  const features = sorted.map(({ feature }) => feature);
  return {
    features,
    x: { rows, columns: features.length, data: Buffer.concat(sorted.map(({ bins }) => bins)) },
    isCategory: Uint8Array.from(features, ({ levelBins }) => Number(levelBins !== undefined)),
  };
}

/** The bins of rows that have been through the model's steps. */
export function binFeatures(features: readonly Feature[], source: PredictorSource): Binned {
  const rows = source.count;
  const data = new Uint8Array(rows * features.length);
  for (const members of groupsOf(
    features.map(({ block, covariate }) => (covariate === undefined ? block : null)),
  )) {
    const { block, covariate } = features[members[0]];
    const x =
      covariate === undefined
        ? source.numbers(
            members.flatMap((f) => features[f].columns),
            block,
          )
        : source.covariates!;
    let next = 0;
    for (const f of members) {
      const { columns, cuts, levelBins, covariate: first = next } = features[f];
      const own = {
        rows,
        columns: columns.length,
        data: x.data.subarray(first * rows, (first + columns.length) * rows),
      };
      const bins = data.subarray(f * rows, (f + 1) * rows);
      if (cuts)
        for (let i = 0; i < rows; i++)
          bins[i] = Number.isNaN(own.data[i]) ? MISSING_BIN : countBelow(cuts, own.data[i]);
      else levelsOf(own).forEach((level, i) => (bins[i] = levelBins![level] ?? MISSING_BIN));
      next += columns.length;
    }
  }
  return { rows, columns: features.length, data };
}
