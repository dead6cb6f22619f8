import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatNumber, quote, quoteList } from "../../base/text.ts";
import { causeRules, type Status } from "../../frame/cause.ts";
import { idsOf } from "../../frame/ids.ts";
import { dependenceOf, rowsByPatient } from "../../frame/patients.ts";
import { tableNotes, type Table } from "../../frame/table.ts";
import { meanCost } from "../../metrics/pseudo-values.ts";
import { describeDropped } from "../../models/contract/model.ts";
import { tableOverTimes } from "../../models/contract/predict.ts";
import { groupsOf, indices, mean, sum, take } from "../../numeric/vectors.ts";
import { competingSample, type CompetingOptions } from "../../survival/competing.ts";
import { dataRows, ofAnyCause, weightsOf, type SurvivalData } from "../../survival/data.ts";
import { isFollowedTo } from "../../survival/kaplan-meier.ts";
import { lifeTable, survivalOf } from "../../survival/life-table.ts";
import { sampleOf, sampleRules, type Sample } from "../../survival/sample.ts";
import { groupingOf, groupsIn } from "./groups.ts";

export interface PseudoValueOptions extends CompetingOptions {
  /** When to take the values; for a restricted mean or the time lost, up to when. */
  times: number | readonly number[];
  /**
   * Of the `"survival"` (default), the `"restrictedMean"`, the cumulative `"incidence"` (default with a `cause`),
   * or the `"timeLost"` to the event, which is the area under its incidence.
   */
  type?: "survival" | "restrictedMean" | "incidence" | "timeLost";
  /** Under competing risks, the status of the event of interest. */
  cause?: Status;
}

const timeRule = is.number({ min: 0 });
const rules: Rules<PseudoValueOptions> = {
  ...sampleRules,
  ...causeRules,
  times: is.either(is.listOf(timeRule), timeRule),
  type: is.oneOf("survival", "restrictedMean", "incidence", "timeLost"),
};

/** Its event is the cause of interest, if there is one. */
function readSample(table: Table, formula: string, options: PseudoValueOptions): Sample {
  if (options.cause === undefined) {
    if (options.censored !== undefined) throw new SurvlabError("pseudoValues: censored needs a cause.");
    return sampleOf("pseudoValues", table, formula, options);
  }
  const sample = competingSample("pseudoValues", table, formula, options);
  const code = sample.causes.indexOf(String(options.cause));
  if (code < 0)
    throw new SurvlabError(
      `No row has the cause ${quote(options.cause)}. The causes are ${quoteList(sample.causes)}.`,
    );
  const event = Uint8Array.from(sample.causeOf, (cause) => Number(cause === code));
  const competing = sample.data.event.map((any, i) => any - event[i]);
  return { ...sample, data: { ...sample.data, event, competing } };
}

function requireFollowUp(data: SurvivalData, at: number, group: string): void {
  const table = lifeTable(ofAnyCause(data));
  if (isFollowedTo({ ...table, survival: survivalOf(table) }, at)) return;
  throw new SurvlabError(
    `The follow-up of ${group} ends at ${formatNumber(table.time.at(-1)!)}, so there are no pseudo-values at ${formatNumber(at)}. Choose an earlier time.`,
  );
}

/** By row of one group, the pseudo-value of its patient. */
function valuesOfGroup(data: SurvivalData, type: PseudoValueOptions["type"], at: number): Float64Array {
  const isArea = type === "restrictedMean" || type === "timeLost";
  const { estimate, derivatives } = meanCost(data, (time) => (time > at ? 0 : isArea ? at - time : 1));
  const weights = weightsOf(data);
  const patients = rowsByPatient(data);
  const sizes = patients.map((rows) => mean(take(weights, rows)));
  const total = sum(sizes);
  const values = new Float64Array(weights.length);
  patients.forEach((rows, k) => {
    const cost = estimate + (total * sum(rows.map((i) => weights[i] * derivatives[i]))) / sizes[k];
    for (const i of rows)
      values[i] = type === "survival" ? 1 - cost : type === "restrictedMean" ? at - cost : cost;
  });
  return values;
}

/**
 * Each patient's stand-in for an outcome that censoring hides, such as being alive at some time. Their mean is the Kaplan-Meier or
 * Aalen-Johansen estimate, so they can be the response of an ordinary regression. They are computed within the groups of the formula.
 * The table has `id`, `time` and `pseudo`, with a row for each patient and time, in input order. An incomplete row gets null.
 *
 * @example
 * pseudoValues(lung, "Surv(time, status == 2) ~ 1", { type: "restrictedMean", times: 730 });
 * pseudoValues(pbc, "Surv(time, status) ~ sex", { cause: 2, times: [1825, 3650] });
 */
export function pseudoValues(table: Table, formula: string, options: PseudoValueOptions): Table {
  const settings = checkOptions("pseudoValues", options, rules) as PseudoValueOptions;
  const { times, cause, type = cause === undefined ? "survival" : "incidence" } = settings;
  if (times === undefined) throw new SurvlabError("pseudoValues needs times, as in { times: [365] }.");
  if (cause !== undefined && (type === "survival" || type === "restrictedMean"))
    throw new SurvlabError(
      `With a cause, the type must be "incidence" or "timeLost", and not ${quote(type)}.`,
    );
  const sample = readSample(table, formula, settings);
  const { data, patientColumn } = sample;
  if (dependenceOf(ofAnyCause(data)))
    throw new SurvlabError(
      "A pseudo-value stands for one event of one patient, and here a patient's rows overlap or go on after an event. Keep the rows up to the first.",
    );
  const { names, codes } = groupsIn(sample.frame, [
    ...groupingOf("pseudoValues", sample),
    ...sample.formula.strata,
  ]);
  const mover = rowsByPatient(data).find((rows) => rows.some((i) => codes[i] !== codes[rows[0]]));
  if (mover)
    throw new SurvlabError(
      `The patient of ${sample.frame.rowLabel(mover[0])} is in several groups. Group by what is known at the start.`,
    );

  const owners = idsOf(table, patientColumn) ?? indices(table.numRows()).map((i) => i + 1);
  const places = new Map([...new Set(owners)].map((owner, place) => [owner, place]));
  const groups = groupsOf(Array.from(codes)).map((rows) => ({ rows, data: dataRows(data, rows) }));
  const result = tableOverTimes([...places.keys()], times, (at) => {
    const pseudo = new Float64Array(places.size).fill(NaN);
    for (const { rows, data: own } of groups) {
      requireFollowUp(own, at, names.length > 1 ? names[codes[rows[0]]].name : "these rows");
      valuesOfGroup(own, type, at).forEach(
        (value, k) => (pseudo[places.get(owners[sample.rows[rows[k]]])!] = value),
      );
    }
    return { pseudo };
  });
  const { notes, warnings } = sample.remarks();
  tableNotes.set(result, [...describeDropped(sample.dropped), ...notes, ...warnings]);
  return result;
}
