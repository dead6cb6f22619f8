import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatCount, quote } from "../base/text.ts";
import { Frame } from "../frame/formula/frame.ts";
import { followUp } from "../frame/formula/response.ts";
import { idsOf } from "../frame/ids.ts";
import { requirePresent } from "../frame/outcome.ts";
import { shownId } from "../frame/shown-ids.ts";
import { cellsOf, checkTable, requireColumns, type Table } from "../frame/table.ts";
import { checkCoxModel, type CoxModel } from "../models/coxph/cox-model.ts";
import { Exposure, subjectsOf, type Baseline, type Subjects } from "../models/coxph/subjects.ts";
import { countAtMost, order } from "../numeric/sorting.ts";
import { extent, indices } from "../numeric/vectors.ts";
import { lateEntryWarnings } from "../survival/cautions.ts";
import { dataRows, rowsByStratum } from "../survival/data.ts";
import { confidenceLimits, type IntervalSettings } from "../survival/kaplan-meier.ts";
import { lifeTable } from "../survival/life-table.ts";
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

function averagePatients({ record, design }: CoxModel): Patient[] {
  if (design.timed)
    throw new SurvlabError(
      "A model whose terms change with time has no average patient. Pass a table of patients.",
    );
  const columns = { rows: 1, columns: record.means.length, data: record.means };
  return (record.strata?.levels ?? ["At the means"]).map((name, g) => ({
    name,
    subjects: { count: 1, strata: Float64Array.of(g), offset: Float64Array.of(0), columns: () => columns },
  }));
}

function patientsOf({ record, design }: CoxModel, table: Table, path?: string): Patient[] {
  const frame = Frame.ofTable(table, "X");
  const ids = idsOf(table);
  if (path === undefined) {
    return indices(frame.count).map((i) => ({
      name: String(shownId(ids?.[i]) ?? `Row ${i + 1}`),
      subjects: subjectsOf(record, design, frame.rows([i])),
    }));
  }
  if (record.response.entry === undefined)
    throw new SurvlabError("A path needs a model of Surv(start, stop, event).");
  requireColumns(table, [path], "X");
  requirePresent(table, path, "X");
  const rows = new Map<string, number[]>();
  Array.from(cellsOf(table, path), String).forEach(
    (name, i) => rows.get(name)?.push(i) ?? rows.set(name, [i]),
  );
  return Array.from(rows, ([name, own]) => {
    const stretches = frame.rows(own);
    const { entry, time } = followUp(stretches, record.response);
    if (order(time).some((i, k, ascending) => k > 0 && entry![i] < time[ascending[k - 1]]))
      throw new SurvlabError(
        `The rows of the path ${quote(name)} overlap in time. Each must start where the one before stops.`,
      );
    return { name, subjects: subjectsOf(record, design, stretches), entry, time };
  });
}

/** The cumulative hazard and its standard error at each of the ascending `times`. */
function hazardAlong(
  model: CoxModel,
  { subjects, entry, time }: Patient,
  baselines: Baseline[],
  times: Float64Array,
): Float64Array[] {
  const exposure = new Exposure(model.record, subjects, baselines);
  const [hazard, se] = [times.slice(), times.slice()];
  times.forEach((end, k) => {
    const from = subjects.offset.map((_, i) => Math.max(times[k - 1] ?? -Infinity, entry?.[i] ?? -Infinity));
    const to = subjects.offset.map((_, i) => Math.min(end, time?.[i] ?? Infinity));
    [hazard[k], se[k]] = exposure.add(from, to).pooled;
  });
  return [hazard, se];
}

/**
 * The survival curves that a Cox model predicts for the rows of `X`, with confidence limits and medians, as R's `survfit`
 * gives them. Without `X`, they are for a patient at the model's means, in each stratum.
 *
 * @example
 * survivalCurves(model, aq.table({ id: ["man", "woman"], age: [60, 60], sex: [1, 2] }));
 */
export function survivalCurves(model: CoxModel, X?: Table, options?: SurvivalCurvesOptions): SurvivalCurves {
  const { outcome } = checkCoxModel(model, "survivalCurves").training("survivalCurves");
  const { path, ties, ...intervals } = checkOptions("survivalCurves", options, rules);
  const patients = X === undefined ? averagePatients(model) : patientsOf(model, checkTable(X, "X"), path);
  if (patients.length === 0) throw new SurvlabError("X has no rows.");
  const strata = rowsByStratum(outcome).map((rows) => dataRows(outcome, rows));
  const tables = strata.map((data) => lifeTable(data));
  if (patients.length * tables.reduce((most, { time }) => Math.max(most, time.length), 0) > MAX_POINTS)
    throw new SurvlabError(
      `These curves would have over ${formatCount(MAX_POINTS)} points. Use fewer rows, or model.predict with times.`,
    );
  const baselines = model.detailedBaselines(ties);

  const groups = patients.map((patient): GroupCurve => {
    const { name, subjects, time: stops } = patient;
    const [stratum] = subjects.strata;
    if (subjects.strata.some((other) => other !== stratum))
      throw new SurvlabError(`${quote(name)} needs one stratum, but it is missing or changes.`);
    const whole = tables[stratum];
    const length = stops ? countAtMost(whole.time, Math.max(...stops)) : whole.time.length;
    const [time, atRisk, events, censored] = [whole.time, whole.atRisk, whole.events, whole.censored].map(
      (values) => values.subarray(0, length),
    );
    const [cumulativeHazard, cumulativeHazardSe] = hazardAlong(model, patient, baselines, time);
    if (cumulativeHazard.includes(NaN))
      throw new SurvlabError(
        `${quote(name)} lacks a value that the model needs, so it has no curve. Fill it in, or remove the row.`,
      );
    const survival = cumulativeHazard.map((hazard) => Math.exp(-hazard));
    const se = survival.map((value, k) => value * cumulativeHazardSe[k]);
    const limits = confidenceLimits(survival, cumulativeHazardSe, intervals);
    return {
      name,
      data: strata[stratum],
      end: stops && Math.min(extent(stops)[1], whole.time.at(-1)!),
      curve: {
        time,
        atRisk,
        events,
        censored,
        survival,
        se,
        ...limits,
        cumulativeHazard,
        cumulativeHazardSe,
      },
    };
  });
  const cure = "Fit the model to the rows that last until a later time.";
  const warnings = strata.flatMap((data, g) =>
    lateEntryWarnings(model.record.strata?.levels[g], data, tables[g], cure),
  );
  return new SurvivalCurves("Predicted survival", groups, { warnings });
}
