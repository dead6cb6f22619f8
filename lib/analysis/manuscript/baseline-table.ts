// The first table of a paper: the characteristics of the patients, by group.
import { SurvlabError } from "../../base/errors.ts";
import { fixed, journalP, NO_FIGURE } from "../../base/journal.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { listOf, plural, quote } from "../../base/text.ts";
import { asFactor, variableOf } from "../../frame/formula/variable.ts";
import { rowLabel } from "../../frame/ids.ts";
import { columnTitle, labelsIn, levelTitle } from "../../frame/labels.ts";
import { checkTable, requireColumns, tableFromRows, type Table } from "../../frame/table.ts";
import { ManuscriptTable } from "../../frame/typeset/manuscript-table.ts";
import type { TypesetRow } from "../../frame/typeset/typeset-table.ts";
import { extent, indices, observed, sum } from "../../numeric/vectors.ts";
import { sampleRules } from "../../survival/sample.ts";
import {
  baselineColumns,
  patientRows,
  type BaselineColumn,
  type BaselineColumnOptions,
} from "./baseline-columns.ts";
import {
  countsOf,
  momentsOf,
  observedIn,
  quartilesOf,
  standardisedDifference,
  testOfGroups,
} from "./characteristics.ts";

export interface BaselineTableOptions extends BaselineColumnOptions {
  /** The column whose values are the groups. Default: all patients are one group. */
  by?: string;
  /** Adds a column for all the groups together. Default true. */
  overall?: boolean;
  /** Adds the standardised differences between the groups. Default true. */
  differences?: boolean;
  /** Adds p-values. Default false, since in a randomised trial any difference at baseline is due to chance. */
  tests?: boolean;
  /** Adds a row that counts the missing values of each column that has some. Default true. */
  missingCounts?: boolean;
  /** The column of case weights. Default: every patient counts once. */
  weights?: string;
  /** The decimals of medians and means, for all or by column. Default: as the spread of each column calls for. */
  digits?: number | Readonly<Record<string, number>>;
  /** The decimals of percentages. Default 1. */
  percentDigits?: number;
}

const columnName = sampleRules.weights;
const summaryRule = is.oneOf("median", "mean");
export const digitsRule = is.integer({ min: 0, max: 10 });

const rules: Rules<BaselineTableOptions> = {
  by: columnName,
  columns: is.listOf(columnName),
  exclude: is.listOf(columnName, { empty: true }),
  summary: is.either(summaryRule, is.recordOf(summaryRule)),
  categorical: is.listOf(columnName, { empty: true }),
  id: columnName,
  entry: columnName,
  overall: is.boolean,
  differences: is.boolean,
  tests: is.boolean,
  missingCounts: is.boolean,
  weights: columnName,
  digits: is.either(digitsRule, is.recordOf(digitsRule)),
  percentDigits: digitsRule,
};

const MOST_GROUPS = 20;

interface Group {
  /** Null for all patients together. */
  readonly level: string | null;
  readonly rows: readonly number[];
}

/** The figures of one column in one group, and for categories of one level. */
interface Figures {
  variable: string;
  level?: string;
  group: string | null;
  n: number;
  missing: number;
  count?: number;
  percent?: number;
  mean?: number;
  sd?: number;
  median?: number;
  q1?: number;
  q3?: number;
  smd?: number;
  p?: number;
  test?: string;
}

const FIGURES = [
  "variable",
  "level",
  "group",
  "n",
  "missing",
  "count",
  "percent",
  "mean",
  "sd",
  "median",
  "q1",
  "q3",
] as const;

function weightsIn(table: Table, name: string): Float64Array {
  const { values, levels } = variableOf(table, name, "The table");
  const bad = levels ? 0 : values.findIndex((weight) => !(weight >= 0));
  if (bad < 0) return values;
  throw new SurvlabError(
    `The weight ${quote(name)} is ${quote(table.get(name, bad))} in ${rowLabel(table, bad)}, and must be a number of at least 0.`,
  );
}

function groupsBy(table: Table, by: string, rows: readonly number[]): Group[] {
  const { values, levels } = asFactor(variableOf(table, by, "The table"));
  if (levels.length === 0 || levels.length > MOST_GROUPS)
    throw new SurvlabError(
      `${quote(by)} has ${plural(levels.length, "value")}, and a table has room for 1 to ${MOST_GROUPS} groups. Name another column as by, or group its values first.`,
    );
  return levels.map((level, code) => ({ level, rows: rows.filter((i) => values[i] === code) }));
}

/** For each level, or once for numbers, the figures of each group. */
function figuresOf(column: BaselineColumn, groups: readonly Group[], weights?: Float64Array): Figures[][] {
  const { name: variable, levels, values } = column;
  const total = (rows: readonly number[]): number => sum(rows.map((i) => weights?.[i] ?? 1));
  const byGroup = groups.map(({ level: group, rows }): Figures[] => {
    const own = observedIn(column, rows, weights);
    const n = own.weights ? sum(own.weights) : own.values.length;
    const common = { variable, group, n, missing: total(rows.filter((i) => Number.isNaN(values[i]))) };
    if (!levels) return [{ ...common, ...momentsOf(own), ...quartilesOf(own) }];
    return countsOf(own, levels).map((count, k) => ({
      ...common,
      level: levels[k],
      count,
      percent: (100 * count) / n,
    }));
  });
  return byGroup[0].map((_, k) => byGroup.map((own) => own[k]));
}

/** Enough for two digits of the spread. Quartiles that are all whole need none. */
function decimalsOf({ values, summary }: BaselineColumn, figures: readonly Figures[]): number {
  const quartiles = figures.flatMap(({ median, q1, q3 }) => [median!, q1!, q3!]).filter(Number.isFinite);
  if (summary === "median" && quartiles.every(Number.isInteger)) return 0;
  const known = observed(values);
  const { q1, q3 } = quartilesOf({ values: known });
  const spread = q3 - q1 || momentsOf({ values: known }).sd || Math.abs(extent(known)[0]) || 1;
  const least = summary === "mean" && spread < 100 ? 1 : 0;
  return Math.min(Math.max(1 - Math.floor(Math.log10(spread)), least), 10);
}

/** The printed rows of one column. `comparison` has the cells that follow the groups'. */
function printedRows(
  column: BaselineColumn,
  figures: readonly Figures[][],
  comparison: readonly string[],
  { digits, percentDigits = 1, missingCounts = true }: BaselineTableOptions,
): TypesetRow[] {
  const { name, title, levels, yes, summary, isDate } = column;
  const [first] = figures;
  const under = (label: string, cells: string[]): TypesetRow => ({
    cells: [label, ...cells, ...comparison.map(() => "")],
    indented: true,
  });
  const share = ({ n, count, percent }: Figures): string =>
    n > 0 ? `${fixed(count, 0)} (${fixed(percent, percentDigits)})` : NO_FIGURE;
  const rows: TypesetRow[] = [];
  if (levels) {
    const cells = yes === undefined ? first.map(() => "") : figures[levels.indexOf(yes)].map(share);
    rows.push({ cells: [`${title}, n (%)`, ...cells, ...comparison] });
    if (yes === undefined)
      rows.push(...levels.map((level, k) => under(levelTitle(level), figures[k].map(share))));
  } else {
    const chosen = typeof digits === "object" ? new Map(Object.entries(digits)).get(name) : digits;
    const decimals = chosen ?? decimalsOf(column, first);
    const write = (value?: number): string =>
      isDate ? new Date(value!).toISOString().slice(0, 10) : fixed(value, decimals);
    const cells = first.map(({ n, mean, sd, median, q1, q3 }) => {
      if (n === 0) return NO_FIGURE;
      return summary === "mean"
        ? `${write(mean)} (${write(sd)})`
        : `${write(median)} (${write(q1)} to ${write(q3)})`;
    });
    rows.push({
      cells: [`${title}, ${summary === "mean" ? "mean (SD)" : "median (IQR)"}`, ...cells, ...comparison],
    });
  }
  if (missingCounts && first.some(({ missing }) => missing > 0))
    rows.push(
      under(
        "Missing",
        first.map(({ missing }) => fixed(missing, 0)),
      ),
    );
  return rows;
}

function abbreviations(columns: readonly BaselineColumn[], pairs: number): string[] {
  const uses = (kind: string): boolean => columns.some(({ levels, summary }) => !levels && summary === kind);
  const terms = [];
  if (uses("median")) terms.push("IQR, interquartile range");
  if (uses("mean")) terms.push("SD, standard deviation");
  if (pairs > 0)
    terms.push(
      `SMD, absolute standardised difference${pairs > 1 ? ", averaged over all pairs of groups" : ""}`,
    );
  return terms.length > 0 ? [`${terms.join("; ")}.`] : [];
}

/** The commonest test of numbers and that of categories go without saying which rows they are for. */
function testsNote(tested: readonly { column: BaselineColumn; test?: string }[]): string[] {
  const names = [...new Set(tested.flatMap(({ test }) => test ?? []))];
  const parts = names.map((name) => {
    const own = tested.filter(({ test }) => test === name).map(({ column }) => column);
    if (name.startsWith("Fisher"))
      return `${name} for ${listOf(
        own.map(({ title }) => title),
        Infinity,
      )}`;
    if (!own[0].levels) return `${name} for ${own[0].summary}s`;
    return `${name} for ${names.some((other) => other.startsWith("Fisher")) ? "other " : ""}categories`;
  });
  const isPearson = (part: string): number => Number(part.startsWith("Pearson"));
  return parts.length > 0
    ? [`P-values: ${parts.sort((a, b) => isPearson(a) - isPearson(b)).join("; ")}.`]
    : [];
}

/**
 * The characteristics of the patients by group, as the first table of a paper: n (%), median (IQR) or mean (SD), the missing
 * values and standardised differences. A patient with several rows counts once.
 *
 * Its `.table` has a row for each `variable`, `level` and `group` (null for all patients): `n` with a value, `missing`, `count`,
 * `percent`, `mean`, `sd`, `median`, `q1` and `q3`, and where they are shown `smd`, `p` and `test`.
 *
 * @example
 * baselineTable(veteran, { by: "trt", exclude: ["time", "status"] });
 * baselineTable(pbc, { by: "trt", columns: ["age", "sex", "bili", "stage"], summary: { age: "mean" }, tests: true });
 */
export function baselineTable(table: Table, options?: BaselineTableOptions): ManuscriptTable {
  const given = checkTable(table, "The first argument of baselineTable");
  const settings = checkOptions("baselineTable", options, rules);
  const { by, overall = true, differences = true, tests = false } = settings;
  const roles = [by, settings.weights].filter((name) => name !== undefined);
  const named = [
    ...[settings.id, settings.entry, settings.columns, settings.exclude, settings.categorical].flatMap(
      (own) => own ?? [],
    ),
    ...[settings.summary, settings.digits].flatMap((own) =>
      typeof own === "object" ? Object.keys(own) : [],
    ),
  ];
  requireColumns(given, [...roles, ...named], "The table");
  if (given.numRows() === 0) throw new SurvlabError("The table has no rows.");
  if (tests && by === undefined) throw new SurvlabError("Tests compare groups. Name their column as by.");
  if (tests && settings.weights !== undefined)
    throw new SurvlabError(
      "The tests of baselineTable do not hold under weights. Use the standardised differences.",
    );

  const patients = patientRows(given, settings);
  const { columns, warnings } = baselineColumns(patients, roles, settings);
  const weights = settings.weights === undefined ? undefined : weightsIn(patients.table, settings.weights);
  const counted = indices(patients.table.numRows()).filter((i) => weights?.[i] !== 0);
  const groups = by === undefined ? [] : groupsBy(patients.table, by, counted);
  const everyone = { level: null, rows: by === undefined ? counted : groups.flatMap(({ rows }) => rows) };
  const hasOverall = by === undefined || (overall && groups.length > 1);
  const shown = hasOverall ? [everyone, ...groups] : groups;
  const hasDifferences = differences && groups.length > 1;

  const described = columns.map((column) => {
    const samples = groups.map(({ rows }) => observedIn(column, rows, weights));
    const smd = hasDifferences ? standardisedDifference(column, samples) : undefined;
    const tested = tests ? testOfGroups(column, samples, column.summary === "mean") : undefined;
    return { column, figures: figuresOf(column, shown, weights), smd, ...tested };
  });
  const rows = described.flatMap(({ column, figures, smd, p }) => {
    const comparison = [...(hasDifferences ? [fixed(smd, 2)] : []), ...(tests ? [journalP(p)] : [])];
    return printedRows(column, figures, comparison, settings);
  });
  const numbers = tableFromRows(
    described.flatMap(({ figures, smd, p, test }) => figures.flat().map((own) => ({ ...own, smd, p, test }))),
    [...FIGURES, ...(hasDifferences ? (["smd"] as const) : []), ...(tests ? (["p", "test"] as const) : [])],
  );

  const labels = labelsIn(given, roles);
  const byTitle = by === undefined ? "" : columnTitle(labels, by);
  const notes = abbreviations(columns, hasDifferences ? groups.length - 1 : 0);
  if (described.some(({ column, figures }) => column.levels && figures[0].some(({ missing }) => missing > 0)))
    notes.push("Percentages are of the patients with a value.");
  notes.push(...testsNote(described));
  if (weights) notes.push(`All figures are weighted by ${columnTitle(labels, settings.weights!)}.`);
  if (everyone.rows.length < counted.length)
    notes.push(
      `The table leaves out ${plural(counted.length - everyone.rows.length, "patient")} with no value of ${byTitle}.`,
    );
  if (patients.table.numRows() < given.numRows())
    notes.push(
      `The data have ${plural(given.numRows(), "row")} of ${plural(patients.table.numRows(), "patient")}. Each patient counts once${patients.entry === undefined ? "" : ", with the earliest row"}.`,
    );

  const groupHeadings = shown.map(({ level, rows: own }) => {
    const size = fixed(sum(own.map((i) => weights?.[i] ?? 1)), 0);
    return `${level === null ? "Overall" : levelTitle(level)}\n(N = ${size})`;
  });
  const comparisons = [...(hasDifferences ? ["SMD"] : []), ...(tests ? ["P-value"] : [])];
  const spanners = [
    { text: "", span: 1 + Number(hasOverall) },
    { text: byTitle, span: groups.length },
    { text: "", span: comparisons.length },
  ].filter(({ span }) => span > 0);
  return new ManuscriptTable(
    numbers,
    {
      title: "Characteristics of the patients",
      ...(by !== undefined && { spanners }),
      columns: [
        { heading: "Characteristic", align: "left" },
        ...[...groupHeadings, ...comparisons].map((heading) => ({ heading, align: "right" as const })),
      ],
      rows,
      notes,
    },
    warnings,
  );
}
