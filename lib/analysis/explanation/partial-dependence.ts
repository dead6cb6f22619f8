import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatCount, formatNumber, plural, quote } from "../../base/text.ts";
import { causeRules, type Status } from "../../frame/cause.ts";
import type { Id } from "../../frame/ids.ts";
import { withReaderNames } from "../../frame/labels.ts";
import { levelsOf } from "../../frame/levels.ts";
import { PredictorTables, type Predictors, type PredictorSource } from "../../frame/predictors.ts";
import { Result, type Description } from "../../frame/result.ts";
import { isMissing, tableFromRows, type Remarks, type Table } from "../../frame/table.ts";
import { mixerOf, poolOfTables, type Pool } from "../../models/contract/mixed-rows.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import { Random } from "../../numeric/random.ts";
import { distinct, quantile, sorted } from "../../numeric/sorting.ts";
import { asList, extent, linearGrid, mean, sum, where } from "../../numeric/vectors.ts";
import { predictionAt } from "../../tuning/explanation-tasks.ts";
import { blockColumn } from "./structure.ts";
import {
  groupedBy,
  requireFixedLp,
  UNPREDICTABLE,
  usedVariables,
  variableFinder,
  type PoolVariable,
} from "./used-variables.ts";

export interface PartialDependenceOptions {
  /** The columns of X to vary. Default: those of `grid`, or else the four that move the predictions most. */
  variables?: readonly string[];
  /** Gives the risk of the event by these times. Default: the linear predictor. */
  times?: number | readonly number[];
  /** For a model of competing risks, the cause whose risk is wanted. */
  cause?: Status;
  /** The values to try, by variable. Default: each level, each of a few values, or `points` over the middle 95% of X. */
  grid?: Record<string, readonly (number | string | boolean)[]>;
  /** How many values of a measurement to try. Default 20. */
  points?: number;
  /** Varies two `variables` together, which shows how they interact. Default false. */
  together?: boolean;
  /** Also keeps each row's own curve. Default false. */
  individual?: boolean;
}

const rules: Rules<PartialDependenceOptions> = {
  variables: is.listOf(is.text),
  times: is.either(is.listOf(is.number({ min: 0 })), is.number({ min: 0 })),
  cause: causeRules.cause,
  grid: is.recordOf(is.listOf(is.either(is.number(), is.text, is.boolean))),
  points: is.integer({ min: 2, max: 1000 }),
  together: is.boolean,
  individual: is.boolean,
};

const DEFAULT_VARIABLES = 4;
const MAX_LEVELS = 100;
const MAX_INDIVIDUAL = 5_000_000;

/** A variable with the values that it is set to. */
export interface Varied extends PoolVariable {
  readonly grid: readonly unknown[];
  /** Of a measurement, its values in X, ascending. */
  readonly observed?: Float64Array;
}

export interface DependencePoint {
  /** One for each varied variable. */
  readonly values: readonly unknown[];
  readonly time?: number;
  readonly mean: number;
  readonly byRow?: Float64Array;
}

/** The predictions over the grid of one variable, or of two. */
export interface Dependence {
  readonly varied: readonly Varied[];
  readonly points: readonly DependencePoint[];
}

/** How a model's mean prediction changes with some variables. */
export class PartialDependence extends Result {
  /** @internal */
  readonly dependences: readonly Dependence[];
  /** @internal */
  readonly ids: readonly Id[];
  /** @internal */
  readonly times?: readonly number[];
  private readonly remarks: Remarks;

  /** @internal */
  constructor(
    dependences: readonly Dependence[],
    ids: readonly Id[],
    times: readonly number[] | undefined,
    remarks: Remarks,
  ) {
    super();
    this.dependences = dependences;
    this.ids = ids;
    this.times = times;
    this.remarks = remarks;
  }

  /**
   * A row for each `variable` (and `block`) and `value`, with the mean `lp`, or for each `time` the mean `risk`. The second of two
   * variables that vary together is in `variable2` and `value2`.
   */
  get curves(): Table {
    return this.tabulate([], (point) => [{ prediction: point.mean }]);
  }

  /** The same for each row of X, with its `id`. It needs the option `individual`. */
  get individual(): Table {
    if (!this.dependences[0].points[0].byRow)
      throw new SurvlabError("The rows' own curves were not kept. Pass { individual: true }.");
    return this.tabulate(["id"], ({ byRow }) => this.ids.map((id, i) => ({ id, prediction: byRow![i] })));
  }

  /** A row for each `variable` (and `time`): the `lowest` and `highest` point of its curve, and their `range`. */
  get summary(): Table {
    const rows = this.dependences.flatMap(({ varied: [first, second], points }) =>
      Array.from(
        groupedBy(points, ({ time }) => time),
        ([time, own]) => {
          const [lowest, highest] = extent(own.map((point) => point.mean).filter(Number.isFinite));
          return { ...first, variable2: second?.variable, time, lowest, highest, range: highest - lowest };
        },
      ),
    );
    return tableFromRows(rows, [
      ...blockColumn(rows),
      "variable",
      ...(rows[0].variable2 === undefined ? [] : ["variable2" as const]),
      ...(this.times ? ["time" as const] : []),
      "lowest",
      "highest",
      "range",
    ]);
  }

  private tabulate(
    lead: "id"[],
    rowsOf: (point: DependencePoint) => { id?: Id; prediction: number }[],
  ): Table {
    const rows = this.dependences.flatMap(({ varied: [{ block, variable }, second], points }) =>
      points.flatMap((point) => {
        const [value, value2] = point.values;
        const place = { block, variable, value, variable2: second?.variable, value2, time: point.time };
        return rowsOf(point).map(({ id, prediction }) => ({
          id,
          ...place,
          lp: prediction,
          risk: prediction,
        }));
      }),
    );
    return tableFromRows(rows, [
      ...lead,
      ...blockColumn(rows),
      "variable",
      "value",
      ...(rows[0].variable2 === undefined ? [] : (["variable2", "value2"] as const)),
      ...(this.times ? (["time", "risk"] as const) : (["lp"] as const)),
    ]);
  }

  /** @internal */
  describe(): Description {
    return {
      title: `Partial dependence of the ${this.times ? "risk" : "linear predictor"}`,
      facts: [["rows", formatCount(this.ids.length)]],
      tables: [{ table: this.summary }],
      notes: [
        "Each point is the mean prediction with every row set to that value, so it can rest on patients who could not exist. .curves lists them.",
        ...this.remarks.notes,
      ],
      warnings: this.remarks.warnings,
    };
  }
}

type Predict = (source: PredictorSource) => Float64Array[];

/** Ranks by the mean change of the predictions when the rows swap their values, which needs no outcome. */
function strongestVariables(pool: Pool, rows: readonly number[], predict: Predict): PoolVariable[] {
  const mix = mixerOf(pool);
  const own = predict(mix(rows.length, () => rows));
  const swapped = new Random(1).sample(rows);
  return usedVariables(pool, rows, predict)
    .map((variable) => {
      const changed = predict(mix(rows.length, (j) => (variable.columns.includes(j) ? swapped : rows)));
      const changes = changed.map((values, k) =>
        sum(values.map((value, i) => Math.abs(value - own[k][i]) || 0)),
      );
      return { variable, change: sum(changes) };
    })
    .sort((a, b) => b.change - a.change)
    .map(({ variable }) => variable);
}

function withGrid(
  own: PoolVariable,
  source: PredictorTables,
  cells: readonly unknown[],
  points: number,
  given?: readonly unknown[],
): Varied {
  const name = quote(own.variable);
  if (cells.length === 0 && !given) throw new SurvlabError(`${name} has no values in X. Give some in grid.`);
  if ((cells.length > 0 ? cells : given!).every((cell) => typeof cell === "number")) {
    if (given?.some((value) => typeof value !== "number"))
      throw new SurvlabError(`${name} holds numbers, so its grid must too.`);
    const observed = sorted(cells as number[]);
    const values = distinct((given ?? observed) as ArrayLike<number>);
    if (given || values.length <= points) return { ...own, observed, grid: Array.from(values) };
    const [from, to] = [0.025, 0.975].map((share) => quantile(observed, share));
    const grid = from < to ? linearGrid(from, to, points) : linearGrid(values[0], values.at(-1)!, points);
    return { ...own, observed, grid: Array.from(grid) };
  }
  if (given) return { ...own, grid: [...new Set(given)] };
  const byLevel = new Map(cells.map((cell) => [String(cell), cell]));
  if (byLevel.size > MAX_LEVELS)
    throw new SurvlabError(`${name} has ${formatCount(byLevel.size)} levels. Choose some in grid.`);
  const levels = levelsOf(source.table(own.block), own.variable).filter((level) => byLevel.has(level));
  return { ...own, grid: levels.map((level) => byLevel.get(level)) };
}

/** The predictions of all the rows at each combination of the grids. */
function* overGrid(
  pool: Pool,
  rows: readonly number[],
  varied: readonly Varied[],
  predict: Predict,
): Generator<[values: unknown[], predictions: Float64Array[]]> {
  const positions = varied.map(({ columns }) => columns[0]);
  const columns = pool.columns.map((column, j) =>
    positions.includes(j) ? { ...column, cells: varied[positions.indexOf(j)].grid } : column,
  );
  const mix = mixerOf({ columns });
  const combinations = varied.reduce<number[][]>(
    (all, { grid }) => all.flatMap((before) => grid.map((_, k) => [...before, k])),
    [[]],
  );
  for (const places of combinations) {
    const held = places.map((k) => new Int32Array(rows.length).fill(k));
    const source = mix(rows.length, (j) => held[positions.indexOf(j)] ?? rows);
    yield [places.map((k, v) => varied[v].grid[k]), predict(source)];
  }
}

/**
 * The mean prediction of a model of any kind over the rows of `X`, with a variable set to each of some values in every row
 * (Friedman 2001). It shows the shape of an effect.
 *
 * @example
 * const cox = coxph(veteran, "Surv(time, status) ~ ns(age, df = 3) + karno + celltype");
 * partialDependence(cox, veteran, { variables: ["age", "celltype"], times: [90, 365] }).curves;
 * partialDependence(cox, veteran, { variables: ["age", "celltype"], together: true });
 */
export function partialDependence(
  model: Model,
  X: Predictors,
  options?: PartialDependenceOptions,
): PartialDependence {
  checkModel(model, "The first argument of partialDependence");
  const given = checkOptions("partialDependence", options, rules);
  const { grid = {}, points = 20, together, individual, cause } = given;
  const names = [...new Set(given.variables ?? Object.keys(grid))];
  if (together && names.length !== 2)
    throw new SurvlabError(
      'together needs two variables, as in { variables: ["age", "sex"], together: true }.',
    );
  const times = given.times === undefined ? undefined : Array.from(distinct(asList(given.times)));
  const predict: Predict = (some) => {
    const forecast = model.forecast(some, cause);
    if (!times) requireFixedLp(forecast, "partialDependence", "times");
    return (times ?? [undefined]).map((time) => predictionAt(forecast, time));
  };

  const source = new PredictorTables(X);
  if (source.count === 0) throw new SurvlabError("X has no rows, so there is nothing to average over.");
  const [own] = predict(source);
  const rows = where(source.count, (i) => !Number.isNaN(own[i]));
  if (rows.length === 0) throw new SurvlabError(`No row of X ${UNPREDICTABLE}`);
  const pool = poolOfTables(source);
  const find = variableFinder(pool);
  const grids = new Map(Object.entries(grid).map(([name, values]) => [find(name, "grid"), values]));
  const ranked = names.length > 0 ? [] : strongestVariables(pool, rows, predict);
  const chosen = [...names.map((name) => find(name, "variables")), ...ranked.slice(0, DEFAULT_VARIABLES)];
  if (chosen.length === 0)
    throw new SurvlabError(
      "partialDependence: no variable changes the predictions among these rows. Give more rows, or a grid of values.",
    );
  const all = chosen.map((variable) => {
    const { cells } = pool.columns[variable.columns[0]];
    const known = rows.map((i) => cells[i]).filter((cell) => !isMissing(cell));
    return withGrid(variable, source, known, points, grids.get(variable));
  });
  const sets = together ? [all] : all.map((one) => [one]);
  const size = sum(sets.map((set) => set.reduce((count, one) => count * one.grid.length, rows.length)));
  if (individual && size * (times?.length ?? 1) > MAX_INDIVIDUAL)
    throw new SurvlabError(
      `The individual curves would have more than ${formatCount(MAX_INDIVIDUAL)} points. Pass fewer rows, variables or times.`,
    );

  const dependences = sets.map((varied) => ({
    varied,
    points: Array.from(overGrid(pool, rows, varied, predict), ([values, predictions]) =>
      predictions.map((byRow, k) => ({
        values,
        time: times?.[k],
        mean: mean(byRow),
        byRow: individual ? byRow : undefined,
      })),
    ).flat(),
  }));
  const gaps = dependences.flatMap((one) => one.points).filter((point) => Number.isNaN(point.mean)).length;
  const end = model.record.followUp ? extent(model.record.followUp)[1] : Infinity;
  const warnings = [
    rows.length < source.count &&
      `Left out ${plural(source.count - rows.length, "row")} that the model cannot predict.`,
    gaps > 0 &&
      `The model has no prediction at ${plural(gaps, "point")}, as for a level that training did not have.`,
    times?.some((time) => time > end) &&
      `The training rows end at time ${formatNumber(end)}, so a later risk is an extrapolation.`,
  ].filter((warning) => typeof warning === "string");
  const notes =
    ranked.length > chosen.length
      ? [
          `These ${chosen.length} of ${plural(ranked.length, "variable")} move the predictions most. variables names others.`,
        ]
      : [];
  const ids = rows.map((i) => source.ids?.[i] ?? i + 1);
  return withReaderNames(
    new PartialDependence(dependences, ids, times, { notes, warnings }),
    () => model.readerNames,
  );
}
