// Cautions about a figure that has too little behind it. Each names the cause and the cure, and sound data raise none.
import { formatNumber, listOf, plural, quote, quoteList } from "../base/text.ts";
import { countEvents } from "../frame/outcome.ts";
import { countPatients, dependenceOf, rowsOfPatientsLabel, sumByPatient } from "../frame/patients.ts";
import { ScaledCholesky } from "../numeric/decompositions.ts";
import { column, columnsOf, fromColumns, type Dense } from "../numeric/dense.ts";
import { dot, multiply, product, weightedGram } from "../numeric/routines.ts";
import { countAtMost, quantile, sorted } from "../numeric/sorting.ts";
import { extent, standardDeviation, sum, take, where } from "../numeric/vectors.ts";
import type { CoxEstimate } from "./cox.ts";
import type { SurvivalData } from "./data.ts";
import type { LifeTable } from "./life-table.ts";
import { centered } from "./residuals.ts";

/** With no more patients or events than this, a large-sample test cannot be trusted. */
export const HANDFUL = 5;

/** With fewer patients or clusters, the sandwich error collapses: in a level of 5, it rejects a true null 15% of the time. */
export const FEWEST_FOR_SANDWICH = 10;

/** A continuous column rests on its outliers when they leave it fewer effective patients than this. */
const FEWEST_BEHIND_OUTLIER = 3;

/** The value that over half of the rows have, if any does (Boyer and Moore's vote). */
function majorityOf(values: Float64Array): number | undefined {
  let leader = NaN;
  let lead = 0;
  for (let i = 0; i < values.length; i++) {
    if (lead === 0) leader = values[i];
    lead += values[i] === leader ? 1 : -1;
  }
  let count = 0;
  for (let i = 0; i < values.length; i++) count += Number(values[i] === leader);
  return 2 * count > values.length ? leader : undefined;
}

function isTwoValued(values: Float64Array): boolean {
  const other = values.find((value) => value !== values[0]);
  return other !== undefined && values.every((value) => value === values[0] || value === other);
}

/** Satterthwaite's number of patients behind a contrast with these weights by row. Between a few and many, it is the few. */
function effectivePatients(contrast: Float64Array, patients?: Int32Array): number {
  const squares = sumByPatient(multiply(contrast, contrast), patients);
  return sum(squares) ** 2 / dot(squares, squares);
}

/**
 * For each column of `x`, how many patients its coefficient rests on: those in a rare level, in a rare reference level,
 * or far out in a measurement. It is Infinity for a constant column, and for a measurement with no such outliers.
 */
export function patientsBehind(x: Dense, { patients }: Pick<SurvivalData, "patients">): number[] {
  const count = (rows: number[]): number => (patients ? new Set(take(patients, rows)).size : rows.length);
  const columns = columnsOf(x);
  const indicators = where(x.columns, (j) => isTwoValued(columns[j]));
  const behind = columns.map((values, j) => {
    const usual = majorityOf(values) ?? (indicators.includes(j) ? values[0] : undefined);
    if (usual !== undefined) return count(where(x.rows, (i) => values[i] !== usual)) || Infinity;
    const effective = effectivePatients(centered(values), patients);
    return effective < FEWEST_BEHIND_OUTLIER ? Math.round(effective) : Infinity;
  });
  if (indicators.length < 2) return behind;
  // A rare reference level shows only in the contrasts that the indicators make together.
  const design = fromColumns(indicators.map((j) => centered(columns[j])));
  const contrasts = product(design, new ScaledCholesky(weightedGram(design)).inverse());
  indicators.forEach((j, k) => {
    const effective = Math.floor(effectivePatients(column(contrasts, k), patients) + 1e-9);
    if (effective <= HANDFUL + 1) behind[j] = Math.min(behind[j], effective);
  });
  return behind;
}

/** For terms that rest on `most` patients or fewer. `remedy` says what was done about it. */
export function fewPatientsWarnings(
  terms: readonly string[],
  behind: readonly number[],
  most = HANDFUL,
  remedy = "",
): string[] {
  const few = where(terms.length, (j) => behind[j] <= most);
  if (few.length === 0) return [];
  const named = listOf(few.map((j) => `${quote(terms[j])} rests on ${plural(behind[j], "patient")}`));
  return [
    `${named}, too few for a p-value or limits to be trusted.${remedy} Pool rare levels, transform a column with outliers, or leave the term out.`,
  ];
}

export function fewEventsWarnings(data: SurvivalData): string[] {
  const events = countEvents(data);
  // Weights can be counts of patients.
  const weighted = data.weights?.reduce((total, weight, i) => total + weight * data.event[i], 0) ?? 0;
  if (events === 0 || Math.max(events, weighted) > HANDFUL) return [];
  return [
    `There ${events === 1 ? "is" : "are"} only ${plural(events, "event")}, too few for p-values or limits to be trusted. Report the counts, or wait for more follow-up.`,
  ];
}

/** For curves that are compared or read with their limits. */
export function smallGroupWarnings(groups: readonly { name: string; data: SurvivalData }[]): string[] {
  const small = groups.flatMap(({ name, data }) => {
    const size = Math.max(
      countPatients(data),
      data.weights?.reduce((total, weight) => total + weight, 0) ?? 0,
    );
    return size > 0 && size <= HANDFUL
      ? [`${quote(name)} has ${plural(countPatients(data), "patient")}`]
      : [];
  });
  if (small.length === 0 || groups.length < 2) return [];
  return [
    `${listOf(small)}, too few for a p-value or limits to be trusted. Pool small groups, or leave them out.`,
  ];
}

/** With late entry, an estimate can hang on the first few patients for good, or jump a stretch in which no one is followed. */
export function lateEntryWarnings(
  name: string | undefined,
  data: SurvivalData,
  table: LifeTable,
  cure: string,
): string[] {
  if (!data.entry) return [];
  const { time, atRisk, events, censored } = table;
  const entries = sorted(data.entry);
  const place = name === undefined ? "" : ` in ${quote(name)}`;
  for (let k = 0; k < time.length; k++) {
    const entered = countAtMost(entries, time[k]);
    if (entered === entries.length) break;
    const later = `${plural(entries.length - entered, "row enters", "rows enter")} later`;
    const when = `At time ${formatNumber(time[k])}${place}`;
    const isEmptied = atRisk[k] - events[k] - censored[k] < 1e-9 * atRisk[k];
    if (isEmptied && (censored[k] === 0 || entries[entered - 1] < time[k]))
      return [
        `${when} the risk set empties, though ${later}. From there on the curve means nothing. ${cure}`,
      ];
    if (events[k] > 0 && atRisk[k] <= HANDFUL && extent(atRisk.subarray(k))[1] >= 5 * atRisk[k])
      return [
        `${when} an event has only ${formatNumber(atRisk[k])} at risk, though ${later}. The whole curve hangs on it. ${cure}`,
      ];
  }
  return [];
}

/** For a model whose variance takes every row for another patient. */
export function independenceWarnings(data: SurvivalData, cure: string): string[] {
  if (!dependenceOf(data)) return [];
  return [
    `These are ${rowsOfPatientsLabel(data)}, but the model takes each row for another patient, so its limits and p-values are too narrow. ${cure}`,
  ];
}

/** Spreads that differ by more than this put the columns on different footings. */
const WIDE_RATIO = 30;

/**
 * For a method that favours the columns with the largest numbers. Among thousands of genes a few hardly vary, so the smallest
 * spread counts only when it is far below the usual one, and not for a column that is nearly constant.
 */
export function spreadWarnings(x: Dense, names: readonly string[], label = "X"): string[] {
  const spreads = columnsOf(x).map((values) =>
    standardDeviation(values.includes(NaN) ? values.filter(Number.isFinite) : values),
  );
  const varying = where(x.columns, (j) => spreads[j] > 0).sort((a, b) => spreads[a] - spreads[b]);
  if (varying.length < 2) return [];
  const ascending = varying.map((j) => spreads[j]);
  const [low, middle, high] = [0.1, 0.5, 0.9].map((share) => quantile(ascending, share));
  const isMeasured = (j: number): boolean => majorityOf(column(x, j)) === undefined;
  const [smallest, largest] = [varying.find(isMeasured) ?? varying[0], varying.at(-1)!];
  const isWide =
    Math.max(high / low, spreads[largest] / middle, middle / spreads[smallest] / 3) > WIDE_RATIO ||
    (varying.length <= 10 && spreads[largest] > WIDE_RATIO * ascending[0]);
  if (!isWide) return [];
  const [from, to] = [varying[0], largest].map((j) => `${formatNumber(spreads[j], 2)} (${names[j]})`);
  return [
    `The standard deviations in ${label} run from ${from} to ${to}, so the method favours the columns with the largest numbers. Use scale: true.`,
  ];
}

/** What a user must know about a fit that did not reach a finite optimum. */
export function convergenceWarnings(fit: CoxEstimate, terms: readonly string[]): string[] {
  const diverging = terms.filter((_, j) => fit.diverging[j]);
  if (diverging.length > 0) {
    return [
      `The coefficient of ${quoteList(diverging)} may be infinite, so its estimate, interval and p-value mean nothing. ` +
        "This happens when terms order the events perfectly, as with a group that has none or too many terms for the events.",
    ];
  }
  return fit.converged
    ? []
    : [`The Cox fit did not converge in ${plural(fit.iterations, "iteration")}. Try fewer terms.`];
}
