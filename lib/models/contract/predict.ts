import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { formatCount, formatNumber, quote } from "../../base/text.ts";
import type { Id } from "../../frame/ids.ts";
import { type PredictorSource } from "../../frame/predictors.ts";
import { cellsOf, hasColumn, tableOf, type Table } from "../../frame/table.ts";
import { plus } from "../../numeric/algebra.ts";
import { exp } from "../../numeric/routines.ts";
import { asList, extent, groupsOf, indices } from "../../numeric/vectors.ts";
import { cumulativeHazardAt, type BaselineHazard } from "../../survival/baseline.ts";
import { incidenceCurve } from "../../survival/competing.ts";
import { ofAnyCause, type SurvivalData } from "../../survival/data.ts";
import { lifeTable, survivalOf } from "../../survival/life-table.ts";

/** What a model says about some rows. Every array has a value for each row, NaN where it has none. */
export interface Forecast {
  /** The log of the relative hazard: larger is riskier. */
  readonly lp: Float64Array;
  /** Only for models with a baseline hazard for each stratum: each row's. */
  strata?(): ArrayLike<number>;
  /** True when reading `lp` is an error, since there is only `lpAt`. */
  readonly timed?: boolean;
  /** Only for models whose linear predictor can change with time. */
  lpAt?(time: number): Float64Array;
  /** Only for models that give a risk at some times alone, and refuse any other. A score has none. */
  readonly statedTimes?: readonly number[];
  cumulativeHazard(time: number): Float64Array;
  /** Where there is a faster way to exp(-cumulativeHazard), for which a Brier score asks at every time. */
  survival?(time: number): Float64Array;
  /** Where the curves are step functions, a number that is the same at any two times with no step between them. */
  stepAt?(time: number): number;
  /** Only where every row's cumulative hazard is exp(lp) times one step function. */
  baseline?(): BaselineHazard;
  /** Only for models with a hazard rate. */
  hazard?(time: number): Float64Array;
  /** Where the model has one, the standard error of the cumulative hazard. */
  standardError?(time: number): Float64Array;
  /** The expected events over each row's own follow-up, where the rows carry one. */
  expectedAtOwnTime?(): Float64Array;
}

export interface PredictOptions {
  /**
   * `"lp"` (default) is the linear predictor and `"risk"` its exponential. `"expected"` (the cumulative hazard),
   * `"survival"`, its complement `"incidence"`, and `"hazard"` are taken at `times`. `"cumulativeHazard"` is `"expected"` by another
   * name. `"terms"` splits a Cox model's linear predictor, with a row for each input row and `term`.
   */
  type?: "lp" | "risk" | "expected" | "cumulativeHazard" | "survival" | "incidence" | "hazard" | "terms";
  /** The times at which to predict, in the unit of the training times. There is then a row for each input row and time. */
  times?: number | readonly number[];
  /** Adds the standard error as the column `se`. Default false. */
  se?: boolean;
  /** Adds the limits `lower` and `upper`. Default false. */
  interval?: boolean;
  /** Of the limits. Default 0.95. */
  level?: number;
  /** For a model with a path, one of its penalties, or a list of them, which adds a column `lambda`. Default: the model's own. */
  lambda?: number | readonly number[];
}

const time = is.number({ min: 0 });

export const predictRules: Rules<PredictOptions> = {
  type: is.oneOf("lp", "risk", "expected", "cumulativeHazard", "survival", "incidence", "hazard", "terms"),
  se: is.boolean,
  interval: is.boolean,
  level: is.number({ above: 0, below: 1 }),
  lambda: is.either(is.listOf(is.number({ min: 0 })), is.number({ min: 0 })),
  times: is.either(is.listOf(time), time),
};

const MAX_PREDICTIONS = 50_000_000;

/** The forecast of a proportional-hazards model. */
export function proportionalForecast(lp: Float64Array, baseline: BaselineHazard): Forecast {
  const risk = lp.map(Math.exp);
  return {
    lp,
    baseline: () => baseline,
    stepAt: (time) => cumulativeHazardAt(baseline, time),
    survival: (time) => exp(risk, { scale: -cumulativeHazardAt(baseline, time) }),
    cumulativeHazard(time) {
      const hazard = cumulativeHazardAt(baseline, time);
      const expected = new Float64Array(risk.length);
      for (let i = 0; i < risk.length; i++) expected[i] = risk[i] * hazard;
      return expected;
    },
  };
}

/** The same forecast for `count` rows: the Kaplan-Meier curve of `outcome`, or under competing risks that of Aalen and Johansen. */
export function kaplanMeierForecast(outcome: SurvivalData, count: number): Forecast {
  const table = lifeTable(outcome);
  const free = outcome.competing
    ? incidenceCurve(ofAnyCause(outcome), outcome.event).incidence.map((risk) => Math.max(1 - risk, 0))
    : survivalOf(table);
  const cumulative = free.map((survival) => -Math.log(survival));
  return proportionalForecast(new Float64Array(count), { time: table.time, cumulative });
}

export function survivalAt(forecast: Forecast, at: number): Float64Array {
  return forecast.survival?.(at) ?? exp(forecast.cumulativeHazard(at), { scale: -1 });
}

/** The prediction of one type for each row. */
export function predicted(
  forecast: Forecast,
  type: NonNullable<PredictOptions["type"]>,
  at?: number,
): Float64Array {
  if (type === "lp") return at !== undefined && forecast.lpAt ? forecast.lpAt(at) : forecast.lp;
  if (type === "cumulativeHazard") return predicted(forecast, "expected", at);
  if (type === "terms")
    throw new SurvlabError('A prediction of type "terms" needs a Cox fit, and this model has none.');
  if (type === "risk") return predicted(forecast, "lp", at).map(Math.exp);
  if (type === "incidence") return predicted(forecast, "expected", at).map((hazard) => -Math.expm1(-hazard));
  if (type === "hazard" && !forecast.hazard) {
    throw new SurvlabError(
      `A prediction of type "hazard" needs a hazard rate, which this model leaves unspecified. Ask for "expected", its integral, or for "survival".`,
    );
  }
  if (at === undefined) {
    const expected = type === "hazard" ? undefined : forecast.expectedAtOwnTime?.();
    if (!expected)
      throw new SurvlabError(
        `A prediction of type ${quote(type)} needs times, as in { type: ${quote(type)}, times: [365] }.`,
      );
    return type === "expected" ? expected : expected.map((hazard) => Math.exp(-hazard));
  }
  return type === "hazard"
    ? forecast.hazard!(at)
    : type === "expected"
      ? forecast.cumulativeHazard(at)
      : survivalAt(forecast, at);
}

/**
 * Adds the column `note` if a `time` of the table is past the end of the training follow-up, in the row's stratum. The table
 * has the same number of rows for each row of the forecast, one after the other.
 */
export function markExtrapolation(
  table: Table,
  followUp: readonly number[] | undefined,
  forecast?: Pick<Forecast, "strata">,
): Table {
  if (!followUp || !hasColumn(table, "time")) return table;
  const times = cellsOf(table, "time") as ArrayLike<number>;
  if (!(extent(times)[1] > extent(followUp)[0])) return table;
  const strata = followUp.length > 1 ? forecast?.strata?.() : undefined;
  const texts = followUp.map((end) => `extrapolated: the training follow-up ends at ${formatNumber(end)}`);
  const longest = followUp.indexOf(extent(followUp)[1]);
  const note = Array.from(times, (time, n) => {
    const stratum = strata ? strata[Math.floor((n * strata.length) / times.length)] : longest;
    return time > followUp[stratum] ? texts[stratum] : null;
  });
  return note.some(Boolean) ? table.assign(tableOf({ note })) : table;
}

/** Rows without ids are numbered from 1. */
export function idsOfSource({ ids, count }: PredictorSource): readonly Id[] {
  return ids ?? Array.from({ length: count }, (_, i) => i + 1);
}

export function forecastTable(
  forecast: Forecast,
  ids: readonly Id[],
  { type = "lp", times }: PredictOptions,
): Table {
  if (times === undefined) return tableOf({ id: ids, [type]: predicted(forecast, type) });

  return tableOverTimes(ids, times, (at) => ({ [type]: predicted(forecast, type, at) }));
}

/** A row for each id and, fastest, each time, with the columns that `columnsAt` gives. */
export function tableOverTimes(
  ids: readonly Id[],
  times: number | readonly number[],
  columnsAt: (time: number) => Record<string, Float64Array>,
): Table {
  const grid = asList(times);
  const length = ids.length * grid.length;
  if (length > MAX_PREDICTIONS) {
    throw new SurvlabError(
      `That is ${formatCount(length)} predictions, and the limit is ${formatCount(MAX_PREDICTIONS)}. Use fewer rows or times.`,
    );
  }
  const byTime = grid.map((at) => columnsAt(at));
  const expand = <Cell>(cell: (row: number, k: number) => Cell): Cell[] =>
    Array.from({ length }, (_, n) => cell(Math.floor(n / grid.length), n % grid.length));
  return tableOf({
    id: expand((row) => ids[row]),
    time: expand((_, k) => grid[k]),
    ...Object.fromEntries(
      Object.keys(byTime[0]).map((name) => [name, expand((row, k) => byTime[k][name][row])]),
    ),
  });
}

/** For a model that can be asked only for all rows at one time: each row's expected events over its own follow-up. */
export function expectedOverFollowUp(forecast: Forecast, { time, entry }: SurvivalData): Float64Array {
  const atOwn = (times: Float64Array): Float64Array => {
    const hazards = new Float64Array(times.length);
    for (const rows of groupsOf(Array.from(times)).sort(([a], [b]) => times[a] - times[b])) {
      const all = forecast.cumulativeHazard(times[rows[0]]);
      for (const i of rows) hazards[i] = all[i];
    }
    return hazards;
  };
  return entry ? plus(atOwn(time), atOwn(entry), -1) : atOwn(time);
}

/** Puts what was noted on each of `count` input rows into the column `note` of all its rows in the table. */
export function withRowNotes(table: Table, notes: ReadonlyMap<number, string>, count: number): Table {
  if (notes.size === 0) return table;
  const others = hasColumn(table, "note") ? cellsOf(table, "note") : [];
  const length = table.numRows();
  return table.assign(
    tableOf({
      note: indices(length).map((n) => notes.get(Math.floor((n * count) / length)) ?? others[n] ?? null),
    }),
  );
}
