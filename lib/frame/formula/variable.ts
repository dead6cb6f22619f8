import { denseRanks } from "../../numeric/sorting.ts";
import { observed, take, type Numbers } from "../../numeric/vectors.ts";
import { labelsIn } from "../labels.ts";
import { levelsOf } from "../levels.ts";
import { numbersOf } from "../numbers.ts";
import { cellsOf, isMissing, requireColumns, type ColumnLabel, type Table } from "../table.ts";

/** A column, or something computed from columns. NaN is missing. */
export interface Variable {
  /** For a factor, positions in `levels`. */
  readonly values: Float64Array;
  readonly levels?: readonly string[];
  /** 0 and 1 stand for false and true. */
  readonly logical?: boolean;
  /** Its levels are in a meaningful order. */
  readonly ordered?: boolean;
  /** The first level was asked for by name, so it must occur. */
  readonly chosenReference?: boolean;
  /** Of a table's column, what it is called for a reader. */
  readonly words?: ColumnLabel;
}

export type Factor = Variable & { readonly levels: readonly string[] };

/** Text is a factor. Anything else must be numbers or booleans. */
export function variableOf(table: Table, name: string, label: string): Variable {
  requireColumns(table, [name], label);
  const cells = cellsOf(table, name);
  const first: unknown = Array.prototype.find.call(cells, (cell) => !isMissing(cell));
  const labelled = labelsIn(table, [name]);
  const words = labelled && { words: labelled[name] };
  if (typeof first !== "string")
    return { values: numbersOf(table, name, label), logical: typeof first === "boolean", ...words };
  const levels = levelsOf(table, name);
  const codes = new Map(levels.map((level, code) => [level, code]));
  const values = new Float64Array(cells.length);
  for (let i = 0; i < values.length; i++)
    values[i] = isMissing(cells[i]) ? NaN : codes.get(String(cells[i]))!;
  return { values, levels, ...words };
}

export function variableRows(variable: Variable, rows: Numbers): Variable {
  return { ...variable, values: take(variable.values, rows) };
}

/** The values as a table would hold them. */
export function cellsOfVariable({ values, levels, logical }: Variable): (number | string | boolean | null)[] {
  const cells = [];
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    cells.push(Number.isNaN(value) ? null : levels ? levels[value] : logical ? value === 1 : value);
  }
  return cells;
}

export function levelLabel(value: number | string | boolean): string {
  return typeof value === "boolean" ? String(value).toUpperCase() : String(value);
}

/** A factor of the values that occur, in the order of their levels or else of size. */
export function asFactor({ values, levels, logical }: Variable): Factor {
  const present = observed(values);
  const { ranks, count } = denseRanks(present);
  const [codes, found] = [new Float64Array(values.length).fill(NaN), new Float64Array(count)];
  for (let i = 0, k = 0; i < values.length; i++)
    if (!Number.isNaN(values[i])) found[(codes[i] = ranks[k++])] = values[i];
  const label = (value: number): string =>
    levels ? levels[value] : levelLabel(logical ? value === 1 : value);
  return { values: codes, levels: Array.from(found, label) };
}

/** The same values coded by other `levels`; one that is not among them becomes -1. */
export function recode(variable: Variable, levels: readonly string[]): Float64Array {
  const factor = variable.levels ? variable : asFactor(variable);
  const codes = new Map(levels.map((level, code) => [level, code]));
  const moves = factor.levels!.map((level) => codes.get(level) ?? -1);
  return factor.values.map((code) => moves[code] ?? NaN);
}

/** The combinations that occur, the last variable varying fastest, labelled as "sex=1, stage=II". */
export function crossed(variables: readonly Variable[], names: readonly string[]): Factor {
  const named = variables.map(asFactor).map(({ values, levels }, k) => ({
    values,
    levels: levels.map((level) => `${names[k]}=${level}`),
  }));
  return combinations(named, (slow, fast) => `${slow}, ${fast}`);
}

/** The combinations that occur, the last factor varying fastest. */
export function combinations(
  factors: readonly Factor[],
  join: (slow: string, fast: string) => string,
): Factor {
  return factors.reduce((slow, fast) => {
    const size = fast.levels.length;
    const { values, levels } = asFactor({
      values: slow.values.map((code, i) => code * size + fast.values[i]),
    });
    return {
      values,
      levels: levels.map((code) => join(slow.levels[Math.floor(+code / size)], fast.levels[+code % size])),
    };
  });
}
