// Survival by group as a paper reports it: patients, events, medians, survival at some times, and the length of follow-up.
import { SurvlabError } from "../../base/errors.ts";
import { fixed, intervalHeading, journalP, NO_FIGURE, withLimits, type Limits } from "../../base/journal.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import { checkTable, tableFromRows, type Table } from "../../frame/table.ts";
import { ManuscriptTable } from "../../frame/typeset/manuscript-table.ts";
import type { TypesetTable } from "../../frame/typeset/typeset-table.ts";
import { countEvents } from "../../frame/outcome.ts";
import { countPatients } from "../../frame/patients.ts";
import { plainInterval } from "../../metrics/intervals.ts";
import type { Dropped } from "../../models/contract/model.ts";
import { criticalZ } from "../../numeric/distributions.ts";
import { asList, sum } from "../../numeric/vectors.ts";
import type { SurvivalData } from "../../survival/data.ts";
import { survivalMedian, survivalQuantile, type SurvivalCurve } from "../../survival/kaplan-meier.ts";
import { lifeTable, survivalOf } from "../../survival/life-table.ts";
import { sampleRules } from "../../survival/sample.ts";
import { CumulativeIncidence } from "../curves/cumulative-incidence.ts";
import { startRules, type GroupName } from "../curves/groups.ts";
import { intervalRules, KaplanMeier, kaplanMeier, type KaplanMeierOptions } from "../curves/kaplan-meier.ts";
import { SurvivalGroups } from "../curves/survival-groups.ts";
import type { RiskGroups } from "../explanation/marker-groups.ts";
import { AdjustedCurves } from "./adjusted/curves.ts";
import { adjustedTable } from "./adjusted/table.ts";
import { digitsRule } from "./baseline-table.ts";
import { shownTime, timeUnitRules, type ShownTime, type TimeUnitOptions } from "../../frame/time-units.ts";

export interface SurvivalTableOptions extends TimeUnitOptions {
  /** The times at which to give the survival, in the table's `timeUnit`. Default: none. For competing risks they are required. */
  times?: number | readonly number[];
  /** Adds the mean time without the event up to this time, in the table's `timeUnit`. */
  restrictedMean?: number;
  /** Adds a row for all the groups together. Default true. */
  overall?: boolean;
  /** Adds the median follow-up and its quartiles, by the reverse Kaplan-Meier method. Default true. */
  followUp?: boolean;
  /** The decimals of times. Default: 0 for times in the hundreds and 1 for shorter ones, or more where limits would meet. */
  digits?: number;
  /** The decimals of percentages. Default 1. */
  percentDigits?: number;
}

export const timesRule = is.either(is.listOf(is.number({ min: 0 })), is.number({ min: 0 }));

const rules: Rules<SurvivalTableOptions> = {
  ...timeUnitRules,
  times: timesRule,
  restrictedMean: is.number({ above: 0 }),
  overall: is.boolean,
  followUp: is.boolean,
  digits: digitsRule,
  percentDigits: digitsRule,
};

/** One figure of the table. For the follow-up, `lower` and `upper` are the quartiles. */
interface Figure extends Limits {
  readonly statistic:
    "patients" | "events" | "median" | "survival" | "incidence" | "restrictedMean" | "followUp";
  readonly time?: number;
}

/** One printed row. */
interface Line {
  readonly naming: GroupName;
  readonly cause?: string;
  readonly figures: readonly Figure[];
}

const OVERALL: GroupName = { name: "All", levelTitle: "Overall" };

function cellIn(table: Table, column: string, row: number): number {
  return (table.get(column, row) as number | null) ?? NaN;
}

function limitsIn(table: Table, column: string, row: number): Limits {
  const [estimate, lower, upper] = [column, "lower", "upper"].map((name) => cellIn(table, name, row));
  return { estimate, lower, upper };
}

function medianOf(curve: SurvivalCurve, shown: ShownTime): Limits {
  const [estimate, lower, upper] = [curve.survival, curve.lower, curve.upper].map((values) =>
    shown.fromData(survivalMedian(curve.time, values)),
  );
  return { estimate, lower, upper };
}

/** The Kaplan-Meier curve in which censoring is the event (Schemper and Smith 1996). */
function followUpOf(data: SurvivalData, shown: ShownTime): Figure {
  const counts = lifeTable({ ...data, event: data.event.map((event) => 1 - event) });
  const followed = survivalOf(counts);
  const [estimate, lower, upper] = [0.5, 0.25, 0.75].map((p) =>
    shown.fromData(survivalQuantile(counts.time, followed, p)),
  );
  return { statistic: "followUp", estimate, lower, upper };
}

function survivalLines(curves: SurvivalGroups, shown: ShownTime, options: SurvivalTableOptions): Line[] {
  const { times = [], restrictedMean: horizon, followUp = true } = options;
  const atTimes = asList(times).map((time) => ({ time, table: curves.at(shown.toData(time)) }));
  const means = horizon === undefined ? undefined : curves.restrictedMean(shown.toData(horizon));
  return curves.groups.map((group, g) => {
    const figures: Figure[] = [
      { statistic: "patients", estimate: countPatients(group.data) },
      { statistic: "events", estimate: countEvents(group.data) },
      { statistic: "median", ...medianOf(group.curve, shown) },
      ...atTimes.map(({ time, table }): Figure => ({
        statistic: "survival",
        time,
        ...limitsIn(table, "survival", g),
      })),
    ];
    if (means) {
      const [mean, se] = ["mean", "se"].map((name) => shown.fromData(cellIn(means, name, g)));
      const { estimate, lower, upper } = plainInterval(mean, se, criticalZ(curves.level));
      figures.push({ statistic: "restrictedMean", time: horizon, estimate, lower, upper });
    }
    if (followUp) figures.push(followUpOf(group.data, shown));
    return { naming: group, figures };
  });
}

function incidenceLines(
  curves: CumulativeIncidence,
  shown: ShownTime,
  options: SurvivalTableOptions,
): Line[] {
  const { times, restrictedMean, followUp = true } = options;
  if (times === undefined)
    throw new SurvlabError("A table of cumulative incidences needs times, as in { times: [365, 1825] }.");
  if (restrictedMean !== undefined)
    throw new SurvlabError(
      "Competing risks have no one restrictedMean. For the time in each state, use aalenJohansen.",
    );
  const atTimes = asList(times).map((time) => ({ time, table: curves.at(shown.toData(time)) }));
  return curves.members.map(({ naming, cause, data, events }, k) => ({
    naming,
    cause,
    figures: [
      { statistic: "patients", estimate: countPatients(data) },
      { statistic: "events", estimate: sum(events) },
      ...atTimes.map(({ time, table }): Figure => ({
        statistic: "incidence",
        time,
        ...limitsIn(table, "incidence", k),
      })),
      ...(followUp ? [followUpOf(data, shown)] : []),
    ],
  }));
}

/** The decimals of the column of one statistic: as the size of its times calls for, and enough to keep its limits apart. */
function timeDecimals(lines: readonly Line[], statistic: Figure["statistic"]): number {
  const figures = lines.flatMap((line) => line.figures.filter((figure) => figure.statistic === statistic));
  const longest = Math.max(
    ...figures.flatMap(({ estimate, lower }) => [estimate, lower!]).filter(Number.isFinite),
  );
  const narrowest = Math.min(
    ...figures.map(({ lower, upper }) => upper! - lower!).filter((width) => width > 0),
  );
  const bySize = longest >= 100 ? 0 : longest >= 1 ? 1 : 2;
  return Math.min(Math.max(bySize, Math.ceil(-Math.log10(narrowest / 2))), 6);
}

function printed(figure: Figure, digits: number, percentDigits: number): string {
  const { statistic, estimate, lower, upper } = figure;
  if (statistic === "patients" || statistic === "events") return fixed(estimate, 0);
  if (statistic === "median" || statistic === "followUp") {
    const write = (time?: number): string => (Number.isNaN(time) ? "NR" : fixed(time, digits));
    const middle = Number.isNaN(estimate) ? "not reached" : write(estimate);
    return Number.isNaN(lower) && Number.isNaN(upper)
      ? middle
      : `${middle} (${write(lower)} to ${write(upper)})`;
  }
  if (Number.isNaN(estimate)) return NO_FIGURE;
  const write = (value: number): string =>
    statistic === "restrictedMean" ? fixed(value, digits) : fixed(100 * value, percentDigits);
  // Before the first event, and after the last patient's, there is no interval.
  return lower! < upper! ? withLimits(figure, write) : write(estimate);
}

function headingOf({ statistic, time }: Figure, shown: ShownTime, interval: string): string {
  switch (statistic) {
    case "patients":
      return "Patients";
    case "events":
      return "Events";
    case "median":
      return `Median${shown.suffix}\n(${interval})`;
    case "restrictedMean":
      return `Restricted mean to\n${shown.label(time!).toLowerCase()} (${interval})`;
    case "followUp":
      return `Median follow-up${shown.suffix}\n(IQR)`;
    default:
      return shown.label(time!);
  }
}

function typeset(
  lines: readonly Line[],
  shown: ShownTime,
  level: number,
  options: SurvivalTableOptions,
): TypesetTable {
  const { digits, percentDigits = 1 } = options;
  const [{ naming, cause, figures }] = lines;
  const interval = intervalHeading(level);
  const measure = cause === undefined ? "Survival" : "Cumulative incidence";
  const causes = [...new Set(lines.map((line) => line.cause))];
  const rows = causes.flatMap((own) => {
    const members = lines
      .filter((line) => line.cause === own)
      .map((line) => ({
        cells: [
          line.naming.levelTitle ?? line.naming.name,
          ...line.figures.map((figure) =>
            printed(figure, digits ?? timeDecimals(lines, figure.statistic), percentDigits),
          ),
        ],
        indented: own !== undefined,
      }));
    if (own === undefined) return members;
    return [{ cells: [/^\d+$/.test(own) ? `Cause ${own}` : own, ...figures.map(() => "")] }, ...members];
  });
  const isAtTime = ({ statistic }: Figure): boolean => statistic === "survival" || statistic === "incidence";
  const before = figures.findIndex(isAtTime);
  const span = figures.filter(isAtTime).length;
  const spanners = [
    { text: "", span: 1 + before },
    { text: span > 1 ? `${measure}, % (${interval})` : `${measure}, %\n(${interval})`, span },
    { text: "", span: figures.length - before - span },
  ].filter((spanner) => spanner.span > 0);

  const cells = rows.flatMap((row) => row.cells.slice(1));
  const terms = ["CI, confidence interval"];
  if (options.followUp !== false) terms.push("IQR, interquartile range");
  if (cells.some((cell) => cell.includes("NR"))) terms.push("NR, not reached");
  const notes = [`${terms.join("; ")}.`];
  if (cells.includes(NO_FIGURE)) notes.push("A dash marks a time past the end of a group's follow-up.");
  if (options.followUp !== false) notes.push("Follow-up is estimated by the reverse Kaplan-Meier method.");
  return {
    title: measure,
    ...(span > 0 && { spanners }),
    columns: [
      { heading: naming.variableTitle ?? "Group", align: "left" },
      ...figures.map((figure) => ({ heading: headingOf(figure, shown, interval), align: "right" as const })),
    ],
    rows,
    notes,
  };
}

function pPhrase(p: number | null): string {
  return `p = ${journalP(p)}`.replace(/= ([<>])/, "$1 ");
}

function testNotes(curves: SurvivalGroups | CumulativeIncidence): string[] {
  if (curves instanceof SurvivalGroups)
    return curves.p === null ? [] : [`${curves.testName}: ${pPhrase(curves.p)}.`];
  if (!curves.isTestable) return [];
  const { tests } = curves;
  const parts = curves.causes.map(
    (cause, c) => `${pPhrase(cellIn(tests, "p", c))} for ${/^\d+$/.test(cause) ? "cause " : ""}${cause}`,
  );
  return [`Gray's test: ${parts.join("; ")}.`];
}

function sampleNotes(
  dropped: readonly Dropped[],
  { data, startTime }: { data: SurvivalData; startTime?: number },
  shown: ShownTime,
): string[] {
  const incomplete = dropped.filter(
    ({ what, reason }) => what === "row" && reason.startsWith("missing"),
  ).length;
  const notes = [];
  if (incomplete > 0) notes.push(`The table leaves out ${plural(incomplete, "row")} with a missing value.`);
  if (data.weights) notes.push("The estimates are weighted, and the number of patients is not.");
  if (startTime)
    notes.push(
      `The patients are those free of the event at ${shown.label(shown.fromData(startTime)).toLowerCase()}.`,
    );
  return notes;
}

function tabulate(
  curves: SurvivalGroups | CumulativeIncidence,
  options: SurvivalTableOptions,
): ManuscriptTable {
  const isSurvival = curves instanceof SurvivalGroups;
  const first = isSurvival ? curves.groups[0] : { ...curves.members[0].naming, data: curves.members[0].data };
  const shown = shownTime(first.timeColumn?.unit, options);
  const linesOf = (own: typeof curves): Line[] =>
    own instanceof SurvivalGroups ? survivalLines(own, shown, options) : incidenceLines(own, shown, options);
  const pooled = curves.pooled();
  const lines = linesOf(curves);
  if (options.overall !== false && new Set(lines.map(({ naming }) => naming.name)).size > 1)
    lines.push(...linesOf(pooled).map((line) => ({ ...line, naming: OVERALL })));
  const table = typeset(lines, shown, curves.level, options);
  const dropped = curves instanceof KaplanMeier || !isSurvival ? curves.dropped : [];
  const numbers = tableFromRows(
    lines.flatMap(({ naming, cause, figures }) =>
      figures.map((figure) => ({ group: naming.name, cause, ...figure })),
    ),
    ["group", ...(isSurvival ? [] : (["cause"] as const)), "statistic", "time", "estimate", "lower", "upper"],
  );
  const notes = [...table.notes!, ...testNotes(curves), ...sampleNotes(dropped, first, shown)];
  return new ManuscriptTable(numbers, { ...table, notes }, curves.warnings);
}

/**
 * Survival by group as a paper reports it: patients, events, the median, the survival at some `times`, the median follow-up and
 * the log-rank test. It takes a table and a formula, or the result of `kaplanMeier`, `cumulativeIncidence` or `adjustedCurves`.
 *
 * Its `.table` has a row for each `group`, `statistic` and `time`, with the `estimate` and its limits `lower` and `upper`. Times are
 * in the table's unit, and survival is a share of 1. The limits of the follow-up are its quartiles.
 *
 * @example
 * survivalTable(lung, "Surv(time, status == 2) ~ sex", { times: [1, 2], timeUnit: { from: "days", to: "years" } });
 * survivalTable(cumulativeIncidence(pbc, "Surv(time, status) ~ sex"), { times: [1825] });
 */
export function survivalTable(
  table: Table,
  formula: string,
  options?: SurvivalTableOptions & KaplanMeierOptions,
): ManuscriptTable;
export function survivalTable(
  curves: KaplanMeier | RiskGroups | CumulativeIncidence | AdjustedCurves,
  options?: SurvivalTableOptions,
): ManuscriptTable;
export function survivalTable(
  source: Table | SurvivalGroups | CumulativeIncidence | AdjustedCurves,
  second?: string | SurvivalTableOptions,
  third?: SurvivalTableOptions & KaplanMeierOptions,
): ManuscriptTable {
  if (source instanceof AdjustedCurves) {
    const adjustedRules = { ...timeUnitRules, times: timesRule, percentDigits: digitsRule };
    return adjustedTable(
      source,
      checkOptions("survivalTable of adjusted curves", second as object, adjustedRules),
    );
  }
  if (source instanceof SurvivalGroups || source instanceof CumulativeIncidence)
    return tabulate(source, checkOptions("survivalTable", second as SurvivalTableOptions, rules));
  const table = checkTable(
    source,
    "Unless it is a result of kaplanMeier, the first argument of survivalTable",
  );
  if (typeof second !== "string")
    throw new SurvlabError(
      'survivalTable needs a formula after the table, as in "Surv(time, status) ~ arm".',
    );
  const curveRules = { ...sampleRules, ...intervalRules, ...startRules };
  const options = checkOptions("survivalTable", third, { ...rules, ...curveRules });
  const ofCurves = Object.fromEntries(Object.entries(options).filter(([name]) => name in curveRules));
  return tabulate(kaplanMeier(table, second, ofCurves), options);
}
