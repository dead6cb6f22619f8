// Which columns of a table take part in an imputation, and as what.
import { SurvlabError } from "../../base/errors.ts";
import { formatCount, quote } from "../../base/text.ts";
import { outcomeDetector } from "../../frame/disguised-outcome.ts";
import { idColumnsOf } from "../../frame/id-columns.ts";
import { rowLabel } from "../../frame/ids.ts";
import { labelsIn } from "../../frame/labels.ts";
import { levelsOf } from "../../frame/levels.ts";
import {
  cellsOf,
  declaredLevels,
  isMissing,
  requireColumns,
  type Cells,
  type ColumnLabel,
  type Table,
} from "../../frame/table.ts";
import { groupsOf, observed, sum } from "../../numeric/vectors.ts";
import type { ChainVariable, PatientRows } from "../../survival/imputation/chain.ts";
import type { ImputationOutcome } from "./outcome-predictors.ts";

export interface VariableOptions {
  /**
   * The columns that are imputed, and that predict each other. They must include all that the analysis uses.
   * Default: all but the outcome, ids, dates and text with more than 50 values.
   */
  columns?: readonly string[];
  /** Columns of numbers that are codes, such as a centre's. Default: those with two values, or with declared levels. */
  categories?: readonly string[];
}

export interface Variable extends ChainVariable {
  readonly name: string;
  readonly words?: ColumnLabel;
  /** The cell that a value stands for. */
  cellOf(value: number): unknown;
}

export interface UnusedColumn {
  readonly name: string;
  readonly reason: string;
}

const MAX_LEVELS = 50;
/** Of the predictors of one column, and of the coefficients of one multinomial model. The time grows as their cube. */
const MAX_PREDICTORS = 500;
const MAX_COEFFICIENTS = 2000;

const isNumber = (cell: unknown): boolean => typeof cell === "number" || typeof cell === "bigint";

/** One value for each patient, if no patient has two different ones. */
function patientValues(values: Float64Array, { codes, sizes }: PatientRows): Float64Array | undefined {
  const own = new Float64Array(sizes.length).fill(NaN);
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    if (!Number.isNaN(own[codes[i]]) && own[codes[i]] !== values[i]) return undefined;
    own[codes[i]] = values[i];
  }
  return own;
}

function numberVariable(table: Table, name: string, cells: Cells): Omit<Variable, "byPatient"> {
  const values = Float64Array.from(cells, (cell) => (isMissing(cell) ? NaN : Number(cell)));
  const infinite = values.findIndex((value) => Math.abs(value) === Infinity);
  if (infinite >= 0)
    throw new SurvlabError(
      `Column ${quote(name)} is infinite in ${rowLabel(table, infinite)}. Correct the cell, or mark it as missing.`,
    );
  const example = cells[values.findIndex((value) => !Number.isNaN(value))];
  if (example instanceof Date) return { name, values, cellOf: (value) => new Date(value) };
  return { name, values, cellOf: typeof example === "bigint" ? BigInt : (value) => value };
}

/** The commonest level has the code 0, and is the reference of the models. */
function categoryVariable(name: string, cells: Cells): Omit<Variable, "byPatient"> {
  const levels = groupsOf(Array.from(cells, (cell) => (isMissing(cell) ? null : String(cell))))
    .filter(([first]) => !isMissing(cells[first]))
    .sort((a, b) => b.length - a.length);
  const values = new Float64Array(cells.length).fill(NaN);
  levels.forEach((rows, code) => rows.forEach((i) => (values[i] = code)));
  const examples = levels.map(([first]) => cells[first]);
  return { name, values, levels: levels.length, cellOf: (code) => examples[code] };
}

/** The number of predictors that these variables make. */
export function widthOf(variables: readonly ChainVariable[]): number {
  return sum(variables.map(({ levels = 2 }) => levels - 1));
}

function checkSize(variables: readonly Variable[]): void {
  const width = widthOf(variables);
  if (width > MAX_PREDICTORS)
    throw new SurvlabError(
      `The columns make ${formatCount(width)} predictors, and the limit is ${MAX_PREDICTORS}. Choose those of the analysis, and a few that predict them, with the option columns.`,
    );
  const large = variables.find(
    ({ levels = 1, values }) =>
      (levels - 1) * (width - levels + 2) > MAX_COEFFICIENTS && values.includes(NaN),
  );
  if (large)
    throw new SurvlabError(
      `Column ${quote(large.name)} has ${large.levels} levels, too many to impute from so many predictors. Merge its rare levels, or choose fewer with the option columns.`,
    );
}

export function readVariables(
  table: Table,
  outcome: ImputationOutcome,
  { columns, categories = [] }: VariableOptions,
  patients: { column?: string; rows?: PatientRows },
): { variables: Variable[]; unused: UnusedColumn[] } {
  requireColumns(table, [...(columns ?? []), ...categories], "The table");
  const ids = [...idColumnsOf(table), patients.column];
  const names = table.columnNames().filter((name) => !outcome.columns.includes(name));
  const detectors = outcome.causes.map((cause) => outcomeDetector(cause, names.length));

  /** The variable, or why there is none. */
  const read = (name: string): Omit<Variable, "byPatient"> | string => {
    if (name === patients.column || (ids.includes(name) && !columns?.includes(name))) return "an id";
    if (columns && !columns.includes(name)) return "not among the columns";
    const cells = cellsOf(table, name);
    const present = Array.from(cells).filter((cell) => !isMissing(cell));
    if (present.length === 0) return "no observed value";
    const isDate = present.every((cell) => cell instanceof Date);
    if (isDate && !columns) return "dates";
    if (!isDate && present.some((cell) => typeof cell === "object")) return "neither numbers nor text";
    if (!columns && detectors.some((detect) => detect((i) => cells[i]))) return "the outcome in disguise";
    const isCode = categories.includes(name) || declaredLevels.has(table.column(name)!);
    if (isDate || (present.every(isNumber) && !isCode)) {
      const variable = numberVariable(table, name, cells);
      if (isDate || new Set(observed(variable.values)).size > 2) return variable;
    }
    if (!columns && !categories.includes(name) && levelsOf(table, name).length > MAX_LEVELS)
      return `more than ${MAX_LEVELS} levels`;
    return categoryVariable(name, cells);
  };

  const variables: Variable[] = [];
  const unused: UnusedColumn[] = [];
  for (const name of names) {
    const variable = read(name);
    if (typeof variable === "string") {
      unused.push({ name, reason: variable });
      continue;
    }
    const own = patients.rows && patientValues(variable.values, patients.rows);
    const words = labelsIn(table, [name])?.[name];
    variables.push({ ...variable, words, values: own ?? variable.values, byPatient: own !== undefined });
  }
  checkSize(variables);
  return { variables, unused };
}
