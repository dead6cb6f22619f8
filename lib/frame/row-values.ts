// Options that give a value for each row, such as weights and strata.
import { SurvlabError } from "../base/errors.ts";
import { is, type Rule } from "../base/options.ts";
import { didYouMean, plural, quote } from "../base/text.ts";
import { take } from "../numeric/vectors.ts";
import { idColumnOf, matchRows, rowLabel, rowSetOf } from "./ids.ts";
import { levelsOf } from "./levels.ts";
import { numbersOf } from "./numbers.ts";
import { PredictorTables } from "./predictors.ts";
import { cellsOf, hasColumn, isMissing, isTable, tableFromColumns, type Table } from "./table.ts";

/** The name of a column of X or Y, a list in the order of X, or a table of one column (and ids), as `predict` gives. */
export type ByRow = string | ArrayLike<number | string | boolean> | Table;

export const byRowRule: Rule = {
  expects: "the name of a column of X or Y, a list with a value for each row, or a table of one column",
  accepts: (value) =>
    is.text.accepts(value) || Array.isArray(value) || ArrayBuffer.isView(value) || isTable(value),
};

/** Reads such options in the order of the rows of X. */
export class RowReader {
  readonly source: PredictorTables;
  private readonly Y: Table;

  /** `Y` has been checked. */
  constructor(X: unknown, Y: unknown) {
    this.source = new PredictorTables(X);
    this.Y = Y as Table;
  }

  numbers(option: string, given: ByRow, { positive = false } = {}): Float64Array {
    const { table, name, label, inOrder } = this.locate(option, given);
    const values = numbersOf(table, name, label);
    const bad = positive ? values.findIndex((value) => value <= 0) : -1;
    if (bad >= 0)
      throw new SurvlabError(
        `${option} must be above 0, but ${rowLabel(table, bad)} has ${values[bad]}. Correct it, or remove the row.`,
      );
    return inOrder(values);
  }

  /** Codes 0, 1, … and the level that each stands for. */
  categories(option: string, given: ByRow): { codes: Float64Array; levels: string[] } {
    const { table, name, inOrder } = this.locate(option, given);
    const levels = levelsOf(table, name);
    return { codes: inOrder(codesOf(table, name, levels)), levels };
  }

  private locate(
    option: string,
    given: ByRow,
  ): { table: Table; name: string; label: string; inOrder(values: Float64Array): Float64Array } {
    const [table, name, label] = this.find(option, given);
    const order = matchRows(this.source, rowSetOf(table, label));
    const gap = Array.from(cellsOf(table, name)).findIndex(isMissing);
    if (gap >= 0)
      throw new SurvlabError(
        `${option} has no value in ${rowLabel(table, gap)}. Fill it in, or remove the row.`,
      );
    return { table, name, label, inOrder: (values) => (order ? take(values, order) : values) };
  }

  private find(option: string, given: ByRow): [table: Table, name: string, label: string] {
    if (typeof given === "string") {
      const tables = [...this.source.tables.values(), this.Y];
      const table = tables.find((candidate) => hasColumn(candidate, given));
      if (table) return [table, given, table === this.Y ? "Y" : "X"];
      const hint = didYouMean(
        given,
        tables.flatMap((candidate) => candidate.columnNames()),
      );
      throw new SurvlabError(`${option} names ${quote(given)}, which is a column of neither X nor Y.${hint}`);
    }
    if (!isTable(given)) return [tableFromColumns([[option, given]]), option, option];
    const id = idColumnOf(given);
    const names = given.columnNames().filter((name) => name !== id);
    if (names.length === 1) return [given, names[0], option];
    throw new SurvlabError(
      `The table in ${option} has ${plural(names.length, "column")} beside its ids. Select the one to use.`,
    );
  }
}

/** The position of each cell among `levels`; NaN for one that is not there. */
export function codesOf(table: Table, name: string, levels: readonly string[]): Float64Array {
  const codes = new Map(levels.map((level, code) => [level, code]));
  return Float64Array.from(cellsOf(table, name), (cell) => codes.get(String(cell)) ?? NaN);
}
