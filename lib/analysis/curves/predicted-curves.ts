import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatCount, quote } from "../../base/text.ts";
import { requirePresent } from "../../frame/outcome.ts";
import { PredictorTables, type Predictors, type PredictorSource } from "../../frame/predictors.ts";
import { cellsOf, requireColumns } from "../../frame/table.ts";
import { need } from "../../models/contract/abilities.ts";
import type { CoxModelFit } from "../../models/contract/cox/cox-fit.ts";
import {
  detailedBaselines,
  Exposure,
  subjectRows,
  type Baseline,
  type Subjects,
} from "../../models/contract/cox/exposure.ts";
import { timeColumnOfFit } from "../../models/contract/model-terms.ts";
import { checkModel, Model } from "../../models/contract/model.ts";
import { countAtMost, order } from "../../numeric/sorting.ts";
import { extent, indices, sum, take, where } from "../../numeric/vectors.ts";
import { lateEntryWarnings } from "../../survival/cautions.ts";
import { dataRows, rowsByStratum, type SurvivalData } from "../../survival/data.ts";
import { confidenceLimits, type IntervalSettings, type SurvivalCurve } from "../../survival/kaplan-meier.ts";
import { lifeTable, type LifeTable } from "../../survival/life-table.ts";
import { intervalRules } from "./kaplan-meier.ts";
import { SurvivalCurves, type GroupCurve } from "./survival-curves.ts";

export interface SurvivalCurvesOptions extends IntervalSettings {
  /** A column whose rows with one value are the (start, stop] stretches of one patient, who gets one curve. Default: a curve for each row. */
  path?: string;
  /** How the hazard treats tied events. Default: as the fit did. */
  ties?: "efron" | "breslow";
}

const rules: Rules<SurvivalCurvesOptions> = {
  ...intervalRules,
  path: is.text,
  ties: is.oneOf("efron", "breslow"),
};

const MAX_POINTS = 10_000_000;

/** One curve's rows, each in force over its own stretch of time. */
interface Patient {
  readonly name: string;
  readonly subjects: Subjects;
  readonly entry?: Float64Array;
  readonly time?: Float64Array;
}

function averagePatients({ design, means, strata }: CoxModelFit): Patient[] {
  if (design.timed)
    throw new SurvlabError(
      "A model whose terms change with time has no average patient. Pass a table of patients.",
    );
  const columns = { rows: 1, columns: means.length, data: means };
  return (strata ?? ["At the means"]).map((name, g) => ({
    name,
    subjects: { count: 1, strata: Float64Array.of(g), offset: Float64Array.of(0), columns: () => columns },
  }));
}

const rowName = ({ ids }: PredictorSource, i: number): string => String(ids?.[i] ?? `Row ${i + 1}`);

function patientsOf(
  fit: CoxModelFit,
  source: PredictorSource,
  { entry: hasEntry }: SurvivalData,
  path?: string,
): Patient[] {
  const all = fit.subjects(source);
  const subjectsIn = (rows: readonly number[]): Subjects => subjectRows(all, fit.design.timed, rows);
  if (path === undefined)
    return indices(source.count).map((i) => ({ name: rowName(source, i), subjects: subjectsIn([i]) }));
  if (!hasEntry || !fit.followUp) throw new SurvlabError("A path needs a model of Surv(start, stop, event).");
  const table = source.tableWith(path) ?? source.table();
  requireColumns(table, [path], "X");
  requirePresent(table, path, "X");
  const stretches = fit.followUp(source);
  const rows = new Map<string, number[]>();
  Array.from(cellsOf(table, path), String).forEach(
    (name, i) => rows.get(name)?.push(i) ?? rows.set(name, [i]),
  );
  return Array.from(rows, ([name, own]) => {
    const entry = take(stretches.entry!, own);
    const time = take(stretches.time, own);
    if (order(time).some((i, k, ascending) => k > 0 && entry![i] < time[ascending[k - 1]]))
      throw new SurvlabError(
        `The rows of the path ${quote(name)} overlap in time. Each must start where the one before stops.`,
      );
    return { name, subjects: subjectsIn(own), entry, time };
  });
}

/** The cumulative hazard and its standard error at each of the ascending `times`. */
function hazardAlong(
  fit: CoxModelFit,
  { subjects, entry, time }: Patient,
  baselines: Baseline[],
  times: Float64Array,
): Float64Array[] {
  const exposure = new Exposure(fit, subjects, baselines);
  const [hazard, se] = [times.slice(), times.slice()];
  times.forEach((end, k) => {
    const from = subjects.offset.map((_, i) => Math.max(times[k - 1] ?? -Infinity, entry?.[i] ?? -Infinity));
    const to = subjects.offset.map((_, i) => Math.min(end, time?.[i] ?? Infinity));
    [hazard[k], se[k]] = exposure.add(from, to).pooled;
  });
  return [hazard, se];
}

function checkSize(curves: number, tables: readonly LifeTable[]): void {
  if (curves === 0) throw new SurvlabError("X has no rows.");
  if (curves * extent(tables.map(({ time }) => time.length))[1] > MAX_POINTS)
    throw new SurvlabError(
      `These curves would have over ${formatCount(MAX_POINTS)} points. Use fewer rows, or model.predict with times.`,
    );
}

function curveOf(
  name: string,
  counts: Omit<LifeTable, "time"> & { time: Float64Array },
  [cumulativeHazard, cumulativeHazardSe]: Float64Array[],
  intervals: IntervalSettings,
): SurvivalCurve {
  if (cumulativeHazard.includes(NaN))
    throw new SurvlabError(
      `${quote(name)} lacks a value that the model needs, or has a level that it was not fitted to, so it has no curve. Correct it, or remove the row.`,
    );
  const { time, atRisk, events, censored } = counts;
  const survival = cumulativeHazard.map((hazard) => Math.exp(-hazard));
  const se = survival.map((value, k) => value * cumulativeHazardSe[k]);
  const hasErrors = !cumulativeHazardSe.every(Number.isNaN);
  const limits = hasErrors
    ? confidenceLimits(survival, cumulativeHazardSe, intervals)
    : { lower: se, upper: se };
  return { time, atRisk, events, censored, survival, se, ...limits, cumulativeHazard, cumulativeHazardSe };
}

/** The training rows of each stratum, with their counts over time. */
interface Strata {
  readonly data: readonly SurvivalData[];
  readonly tables: readonly LifeTable[];
}

function coxCurves(
  fit: CoxModelFit,
  patients: readonly Patient[],
  strata: Strata,
  { ties, ...intervals }: SurvivalCurvesOptions,
): GroupCurve[] {
  checkSize(patients.length, strata.tables);
  const baselines = detailedBaselines(fit, ties);
  return patients.map((patient) => {
    const { name, subjects, time: stops } = patient;
    const [stratum] = subjects.strata;
    if (subjects.strata.some((other) => other !== stratum))
      throw new SurvlabError(`${quote(name)} needs one stratum, but it is missing, unknown or changes.`);
    const whole = strata.tables[stratum];
    const length = stops ? countAtMost(whole.time, Math.max(...stops)) : whole.time.length;
    const [time, atRisk, events, censored] = [whole.time, whole.atRisk, whole.events, whole.censored].map(
      (values) => values.subarray(0, length),
    );
    return {
      name,
      data: strata.data[stratum],
      end: stops && Math.min(extent(stops)[1], whole.time.at(-1)!),
      curve: curveOf(
        name,
        { ...whole, time, atRisk, events, censored },
        hazardAlong(fit, patient, baselines, time),
        intervals,
      ),
    };
  });
}

const PERCENTILES = {
  "Low risk (10th percentile)": 0.1,
  "Median risk": 0.5,
  "High risk (90th percentile)": 0.9,
};

/** Any other model is asked for its forecast at the training times. Without rows, three training patients stand for the rest. */
function forecastCurves(
  model: Model,
  given: PredictorSource | undefined,
  { data: [data], tables }: Strata,
  intervals: IntervalSettings,
): GroupCurve[] {
  const source = given ?? model.trainingSource("survivalCurves without X");
  const forecast = model.forecast(source);
  const ranked = given ? [] : order(forecast.lp).filter((i) => !Number.isNaN(forecast.lp[i]));
  const rows: [string, number][] = given
    ? indices(source.count).map((i) => [rowName(source, i), i])
    : Object.entries(PERCENTILES).map(([name, share]) => [
        name,
        ranked[Math.round(share * (ranked.length - 1))],
      ]);
  checkSize(rows.length, tables);
  const [whole] = tables;
  const positions = rows.map(([, i]) => i);
  const at = (time: number): Float64Array[] => [
    take(forecast.cumulativeHazard(time), positions),
    given && forecast.standardError ? forecast.standardError(time) : new Float64Array(rows.length).fill(NaN),
  ];
  // A forecast of all the training rows is costly, so those three curves have fewer points.
  const stride = given ? 1 : Math.ceil(whole.time.length / 200);
  const kept = where(whole.time.length, (k) => (whole.time.length - 1 - k) % stride === 0);
  const between = (counts: Float64Array): Float64Array =>
    Float64Array.from(kept, (k) => sum(counts.subarray(Math.max(k - stride + 1, 0), k + 1)));
  const counts = {
    ...whole,
    time: take(whole.time, kept),
    atRisk: take(whole.atRisk, kept),
    events: between(whole.events),
    censored: between(whole.censored),
  };
  const byTime = Array.from(counts.time, at);
  return rows.map(([name], r) => {
    const own = (values: Float64Array[][]): Float64Array[] =>
      [0, 1].map((part) => Float64Array.from(values, (both) => both[part][r]));
    return {
      name,
      data,
      curve: curveOf(name, counts, own(byTime), intervals),
      exactlyAt: (time) =>
        curveOf(name, { ...counts, time: Float64Array.of(time) }, own([at(time)]), intervals),
    };
  });
}

/**
 * The survival curves that a model predicts for the rows of `X`, with medians, and with confidence limits where it has a variance.
 * For a Cox model they are those of R's `survfit`. Without `X` they are for a patient at the model's means, in each stratum; or, for a
 * model that is no Cox fit, for the training patients at the 10th, 50th and 90th percentile of risk.
 *
 * @example
 * const cox = coxph(lung, "Surv(time, status == 2) ~ age + sex");
 * survivalCurves(cox, aq.table({ id: ["man", "woman"], age: [60, 60], sex: [1, 2] }));
 */
export function survivalCurves(
  model: Model,
  X?: Predictors,
  options?: SurvivalCurvesOptions,
): SurvivalCurves {
  const { outcome } = checkModel(model, "The first argument of survivalCurves").training("survivalCurves");
  const { path, ...settings } = checkOptions("survivalCurves", options, rules);
  const source = X === undefined ? undefined : model.prepared(new PredictorTables(X));
  const fit =
    path !== undefined || settings.ties
      ? need(model, "coxFit", "survivalCurves with path or ties")
      : model.abilities.coxFit?.();
  const data = fit ? rowsByStratum(outcome).map((rows) => dataRows(outcome, rows)) : [outcome];
  const strata = { data, tables: data.map((own) => lifeTable(own)) };
  const groups = fit
    ? coxCurves(fit, source ? patientsOf(fit, source, outcome, path) : averagePatients(fit), strata, settings)
    : forecastCurves(model, source, strata, settings);
  const cure = "Fit the model to the rows that last until a later time.";
  const warnings = fit
    ? data.flatMap((own, g) => lateEntryWarnings(fit.strata?.[g], own, strata.tables[g], cure))
    : [];
  const notes =
    fit?.isSelected && fit.testVariance
      ? ["The limits take the chosen terms as known, and so are too narrow."]
      : [];
  const timeColumn = timeColumnOfFit(model.record);
  const timed = groups.map((group) => ({ ...group, timeColumn }));
  return new SurvivalCurves("Predicted survival", timed, { warnings, notes });
}
