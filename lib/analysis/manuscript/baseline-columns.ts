// Which rows and columns of a table describe its patients at baseline, and how each column is summarised.
import { attempt, SurvlabError } from "../../base/errors.ts";
import { plural, quote, quoteList } from "../../base/text.ts";
import { asFactor, variableOf } from "../../frame/formula/variable.ts";
import { idCandidates, idColumnsOf, patientColumnOf } from "../../frame/id-columns.ts";
import { idsOf, rowLabel } from "../../frame/ids.ts";
import { columnTitle, labelsIn } from "../../frame/labels.ts";
import { patientCodes } from "../../frame/patients.ts";
import { cellsOf, isMissing, takeRows, type Table } from "../../frame/table.ts";
import { distinct } from "../../numeric/sorting.ts";
import { groupsOf, observed } from "../../numeric/vectors.ts";
import type { Characteristic } from "./characteristics.ts";

/** How a column of numbers is summarised: by its median and quartiles, or by its mean and standard deviation. */
export type NumberSummary = "median" | "mean";

export interface BaselineColumnOptions {
  /** The columns to show, in this order. Default: all but ids, dates, constant columns and text of more than 20 values. */
  columns?: readonly string[];
  /** Columns to leave out, such as those of the outcome. */
  exclude?: readonly string[];
  /** `"median"` (default) or `"mean"`, for all numbers or by column. A column that is named here is never taken for categories. */
  summary?: NumberSummary | Readonly<Record<string, NumberSummary>>;
  /** Further columns of numbers that are categories. Those with at most five distinct whole values are so by default. */
  categorical?: readonly string[];
  /** The column that names the patient. Default: a column `id`, or one that is an id by its name. */
  id?: string;
  /** Where a patient has several rows, the column of times or dates whose least value marks the baseline. Default: one named `start`, `tstart` or `entry`. */
  entry?: string;
}

export interface BaselineColumn extends Characteristic {
  readonly name: string;
  readonly title: string;
  readonly summary: NumberSummary;
  readonly isDate: boolean;
  /** For a column of no and yes, the level that its one row shows. */
  readonly yes?: string;
}

const ENTRY_NAME = /^(t_?start|(start|entry)([_.]?time)?)$/i;
const MOST_CODES = 5;
const MOST_LEVELS = 20;
const NO_AND_YES = [/^(0|false|no)$/i, /^(1|true|yes)$/i];

const comparable = (cell: unknown): unknown => (cell instanceof Date ? cell.getTime() : cell);

export interface PatientRows {
  /** One row for each patient. */
  readonly table: Table;
  /** The columns that only say whose row it is, and when. */
  readonly keys: readonly string[];
  /** The column that chose each patient's row, if one did. */
  readonly entry?: string;
  /** Whether the rows of some patient differ in a column. */
  varies(name: string): boolean;
}

export function patientRows(table: Table, options: BaselineColumnOptions): PatientRows {
  const id = options.id ?? patientColumnOf(table);
  const keys = [...idColumnsOf(table), ...(id === undefined ? [] : [id])];
  const codes = id === undefined ? undefined : patientCodes(idsOf(table, id));
  if (!codes) return { table, keys, varies: () => false };
  const patients = groupsOf(Array.from(codes));
  const entry = options.entry ?? table.columnNames().find((name) => ENTRY_NAME.test(name));
  if (entry !== undefined) {
    const times = Array.from(cellsOf(table, entry), comparable) as number[];
    const bad = patients
      .flatMap((rows) => (rows.length > 1 ? rows : []))
      .find((i) => !Number.isFinite(times[i]));
    if (bad !== undefined)
      throw new SurvlabError(
        `${quote(entry)} must say which of a patient's rows is the first, but is ${quote(times[bad])} in ${rowLabel(table, bad)}. Name a complete column of times or dates as entry.`,
      );
    for (const rows of patients) rows.sort((a, b) => times[a] - times[b]);
  }
  const varies = (name: string): boolean => {
    const cells = Array.from(cellsOf(table, name), (cell) => (isMissing(cell) ? null : comparable(cell)));
    return patients.some((rows) => rows.some((i) => cells[i] !== cells[rows[0]]));
  };
  const firstRows = patients.map(([first]) => first);
  return {
    table: takeRows(table, firstRows),
    keys: entry === undefined ? keys : [...keys, entry],
    entry,
    varies,
  };
}

function readColumn(
  table: Table,
  name: string,
  { summary, categorical }: BaselineColumnOptions,
): BaselineColumn {
  const cells = Array.from(cellsOf(table, name));
  const isDate = cells.find((cell) => !isMissing(cell)) instanceof Date;
  const labels = labelsIn(table, [name]);
  const own = typeof summary === "object" && Object.hasOwn(summary, name) ? summary[name] : undefined;
  const common = { name, isDate, title: columnTitle(labels, name) };
  if (isDate) {
    const values = Float64Array.from(cells, (cell) => (cell instanceof Date ? cell.getTime() : NaN));
    return { ...common, values, summary: "median" };
  }
  const variable = variableOf(table, name, "The table");
  if (own && variable.levels)
    throw new SurvlabError(`${quote(name)} holds text, and so has no ${own}. Take it out of summary.`);
  const known = observed(variable.values);
  const kinds = distinct(known);
  const isCoded =
    kinds.every((value) => value === 0 || value === 1) ||
    (kinds.length <= MOST_CODES && known.length >= 2 * kinds.length && kinds.every(Number.isInteger));
  if (own || !(variable.levels || isCoded || categorical?.includes(name)))
    return { ...common, values: variable.values, summary: own ?? (summary === "mean" ? "mean" : "median") };
  const { values, levels } = asFactor(variable);
  const [no, yes] = NO_AND_YES.map((pattern) => levels.find((level) => pattern.test(level)));
  if (levels.length !== 2 || no === undefined || yes === undefined || categorical?.includes(name))
    return { ...common, values, levels, summary: "median" };
  // Without a label, nothing else would say which of 0 and 1 is counted.
  const title = yes === "1" && !labels ? `${name} = 1` : common.title;
  return { ...common, title, values, levels, yes, summary: "median" };
}

/** Why a column that the user did not name has no place in the table. */
function objectionTo({ values, levels, isDate }: BaselineColumn): string | undefined {
  if (distinct(observed(values)).length === 1) return "the same for all patients";
  if (isDate) return "dates";
  return levels && levels.length > MOST_LEVELS ? `more than ${MOST_LEVELS} categories` : undefined;
}

/** The columns to show, and a warning for each reason why others are not. Those in `roles` group or weigh the patients. */
export function baselineColumns(
  patients: PatientRows,
  roles: readonly string[],
  options: BaselineColumnOptions,
): { columns: BaselineColumn[]; warnings: string[] } {
  const { table, keys, entry, varies } = patients;
  const isNamed = options.columns !== undefined;
  const names = [
    ...new Set(options.columns ?? table.columnNames().filter((name) => ![...keys, ...roles].includes(name))),
  ].filter((name) => !options.exclude?.includes(name));
  const changing = [...roles, ...names].filter(varies);
  const unsettled = entry === undefined ? changing : [];
  const needed = unsettled.filter((name) => isNamed || roles.includes(name));
  if (needed.length > 0)
    throw new SurvlabError(
      `The rows of a patient differ in ${quoteList(needed)}, and nothing says which row is the baseline. Keep one row for each patient, or name the column of their times as entry.`,
    );
  const serial = isNamed
    ? []
    : idCandidates(table, roles).flatMap(({ name, certain }) => (certain ? name : []));
  const leftOut = new Map<string, string[]>();
  const leaveOut = (name: string, reason: string): [] => {
    leftOut.set(reason, [...(leftOut.get(reason) ?? []), name]);
    return [];
  };
  const columns = names.flatMap((name) => {
    if (unsettled.includes(name))
      return leaveOut(name, "the rows of a patient differ, and no entry orders them");
    if (serial.includes(name)) return leaveOut(name, "a different value for each patient, like an id");
    const column = isNamed
      ? readColumn(table, name, options)
      : attempt(() => readColumn(table, name, options));
    if (column instanceof SurvlabError) return leaveOut(name, column.message);
    if (column.values.every(Number.isNaN)) return leaveOut(name, "no values");
    const objection = isNamed || options.categorical?.includes(name) ? undefined : objectionTo(column);
    return objection === undefined ? column : leaveOut(name, objection);
  });
  const warnings = Array.from(
    leftOut,
    ([reason, own]) => `Left out ${plural(own.length, "column")} (${reason}): ${quoteList(own, 12)}.`,
  );
  if (columns.length === 0) throw new SurvlabError(["No column is left to describe.", ...warnings].join(" "));
  if (entry !== undefined && changing.length > 0)
    warnings.push(
      `The rows of a patient differ in ${quoteList(changing, 12)}. The table has the first by ${quote(entry)}.`,
    );
  return { columns, warnings };
}
