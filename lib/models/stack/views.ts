// The predictors as the stack's candidates take them. Trees read them as they are. The linear models get one table without gaps
// or rare levels, and the additive model gets that table with the bends of a spline in each measurement.
import { positionsOf, type Block } from "../../frame/block.ts";
import { sourceOf, type Cohort } from "../../frame/cohort.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import { plus } from "../../numeric/algebra.ts";
import { eigenOf } from "../../numeric/decompositions.ts";
import { column, columnsOf, fromColumns, type Dense } from "../../numeric/dense.ts";
import { product } from "../../numeric/routines.ts";
import { distinct, median, quantile, sorted } from "../../numeric/sorting.ts";
import { basisAt, cubicRegressionSplines, secondDifferences, type Basis } from "../../numeric/splines.ts";
import { indices, isConstant, mean, observed, standardDeviation, sum, where } from "../../numeric/vectors.ts";
import { blocksByName, byName } from "../contract/canonical-order.ts";

/** In the "linear" view the covariates stay apart, and in the "plain" one they are columns like the others. */
export type ViewName = "raw" | "plain" | "linear" | "additive";

/** How the columns of a block become those of the linear models. */
interface Filling {
  readonly block?: string;
  /** Those that are read. */
  readonly columns: readonly string[];
  /** For each new column, the positions of those that it is the sum of, and the median that fills its gaps. */
  readonly sums: readonly (readonly number[])[];
  readonly medians: Float64Array;
}

/** All that is learned without the outcome. */
export interface Views {
  readonly blocks: readonly Filling[];
  readonly covariates?: Filling;
  /** Each is of a column among the covariates and then the blocks. It stays level beyond its `range`. */
  readonly bends: readonly {
    readonly position: number;
    readonly basis: Basis;
    readonly range: readonly number[];
  }[];
  /** The standard deviations of those columns, where there are bends. */
  readonly spreads: readonly number[];
}

/** A column with fewer values is a code or a count, and gets no spline. */
const MIN_VALUES = 8;
const KNOTS = [0.01, 0.15, 0.38, 0.62, 0.85, 0.99];

/** Levels with fewer expected events than this share one coefficient. */
const MIN_LEVEL_EVENTS = 10;
/** Under the ridge penalty of the bends, a straight effect of one standard deviation is this much freer than they are. */
const STRAIGHT_FREEDOM = 10;

function summed(x: Dense, positions: readonly number[]): Float64Array {
  return positions.map((j) => column(x, j)).reduce((total, values) => plus(total, values));
}

/** `rate` is the events for each row. Rare levels join the reference if that is rare too, and otherwise each other. */
function fillingOf({ name, columns, values, indicators = [] }: Block, rate: number): Filling {
  const places = positionsOf(columns);
  const isRare = (rows: number): boolean => rows * rate < MIN_LEVEL_EVENTS;
  const factors = indicators
    .filter((own) => own.length > 1 && own.every((one) => places.has(one)))
    .map((own) => own.map((one) => places.get(one)!));
  const pooled = factors.map((own) => ({
    rare: own.filter((j) => isRare(sum(observed(column(values, j))))),
    joinsReference: isRare(summed(values, own).filter((value) => value === 0).length),
  }));
  const taken = new Set(pooled.flatMap(({ rare }) => rare));
  const sums = [
    ...where(columns.length, (j) => !taken.has(j))
      .sort((a, b) => byName(columns[a], columns[b]))
      .map((j) => [j]),
    ...pooled.flatMap(({ rare, joinsReference }) => (joinsReference || rare.length === 0 ? [] : [rare])),
  ].filter((own) => !isConstant(observed(summed(values, own))));
  return {
    block: name,
    columns,
    sums,
    medians: Float64Array.from(sums, (own) => median(observed(summed(values, own)))),
  };
}

/** The part of a spline that is not straight, scaled so that a ridge penalty is its roughness, with the smoothest bend of size 1. */
function bendsOf(values: Float64Array): { basis: Basis; range: number[] } | undefined {
  const ascending = sorted(values);
  const knots = distinct(KNOTS.map((share) => quantile(ascending, share)));
  if (distinct(ascending).length < MIN_VALUES || knots.length < 4) return undefined;
  const spline = cubicRegressionSplines(knots);
  // Roughness is measured between the knots' ranks, so that a long tail does not make bends free there.
  const { values: roughness, vectors } = eigenOf(secondDifferences(knots.length));
  const count = knots.length - 2;
  const bends = indices(count).map((k) =>
    column(vectors, k).map(
      (value) => value * Math.sqrt((knots.length * roughness[count - 1]) / roughness[k]),
    ),
  );
  // The ranks' own straight line is a bend too, unless the knots are evenly spaced.
  const byRank = knots.map((_, k) => (3 * k) / (knots.length - 1));
  const transform = product(spline.transform!, fromColumns([byRank, ...bends]));
  return {
    basis: { shape: spline.shape, size: count + 1, transform, penalties: [] },
    range: [knots[0], knots.at(-1)!],
  };
}

function filled(x: Dense, { sums, medians }: Filling): Float64Array[] {
  return sums.map((own, k) => summed(x, own).map((value) => (Number.isNaN(value) ? medians[k] : value)));
}

function linearColumns(
  { blocks, covariates }: Views,
  source: PredictorSource,
): { fixed: Float64Array[]; free: Float64Array[] } {
  return {
    fixed: covariates ? filled(source.covariates!, covariates) : [],
    free: blocks.flatMap((filling) => filled(source.numbers(filling.columns, filling.block), filling)),
  };
}

export const columnCount = ({ blocks, covariates }: Views): number =>
  sum([...blocks, covariates].map((own) => own?.sums.length ?? 0));

export function learnViews(cohort: Cohort, isWide: (columns: number) => boolean): Views {
  const rate = mean(cohort.outcome.event);
  const views = {
    blocks: blocksByName(cohort).map((block) => fillingOf(block, rate)),
    covariates: cohort.covariates && fillingOf(cohort.covariates, rate),
    bends: [],
    spreads: [],
  };
  if (isWide(columnCount(views))) return views;
  const { fixed, free } = linearColumns(views, sourceOf(cohort));
  const bends = [...fixed, ...free].flatMap((values, position) => {
    const own = bendsOf(values);
    return own ? [{ position, ...own }] : [];
  });
  return { ...views, bends, spreads: [...fixed, ...free].map(standardDeviation) };
}

/** The predictors of a view. Its columns get plain names, which any formula can take. */
function predictorsOf(
  views: Views,
  name: Exclude<ViewName, "raw">,
  source: PredictorSource,
): Pick<Cohort, "blocks" | "covariates"> {
  const { fixed, free } = linearColumns(views, source);
  const blockOf = (stem: string, columns: readonly Float64Array[]): Block => ({
    columns: columns.map((_, j) => `${stem}${j + 1}`),
    values: fromColumns(columns, source.count),
  });
  if (name === "plain") return { blocks: [blockOf("x", [...fixed, ...free])] };
  if (name === "linear")
    return { blocks: [blockOf("x", free)], ...(fixed.length > 0 && { covariates: blockOf("c", fixed) }) };
  const all = [...fixed, ...free];
  const bends = views.bends.flatMap(({ position, basis, range: [low, high] }) =>
    columnsOf(basisAt(basis, [all[position].map((value) => Math.min(Math.max(value, low), high))])),
  );
  const straight = all.map((values, j) =>
    values.map((value) => (STRAIGHT_FREEDOM * value) / views.spreads[j]),
  );
  return { blocks: [blockOf("x", [...straight, ...bends])] };
}

export function viewOfCohort(views: Views, name: ViewName, cohort: Cohort): Cohort {
  if (name === "raw") return cohort;
  const { outcome, byRow, ids, patientIds } = cohort;
  const predictors = predictorsOf(views, name, sourceOf(cohort));
  const covariates = predictors.covariates?.columns.map((own) => ({ column: own }));
  return {
    outcome,
    byRow,
    ids,
    patientIds,
    ...predictors,
    isComplete: true,
    ...(covariates && { inputs: { covariates } }),
  };
}

export function viewOfSource(views: Views, name: ViewName, source: PredictorSource): PredictorSource {
  if (name === "raw") return source;
  const outcome = { time: new Float64Array(source.count), event: new Uint8Array(source.count) };
  return sourceOf({ outcome, ...predictorsOf(views, name, source) });
}
