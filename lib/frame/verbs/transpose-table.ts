import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { idColumnOf, rowLabel } from "../ids.ts";
import { checkMatrixSize, looksNumeric } from "../numbers.ts";
import { columnType } from "../preview.ts";
import {
  cellsOf,
  checkTable,
  isMissing,
  requireColumns,
  tableFromColumns,
  type Cells,
  type Table,
} from "../table.ts";

export interface TransposeOptions {
  /** The column whose values become the new column names. Default: the ids, or else the first column. */
  names?: string;
}

const rules: Rules<TransposeOptions> = { names: is.text };

/**
 * Swaps rows and columns, for files that hold a gene in each row and a patient in each column. The old column names become `id`.
 *
 * @example
 * const rna = transposeTable(await readTable("expression.tsv"), { names: "gene" });
 */
export function transposeTable(table: Table, options?: TransposeOptions): Table {
  const all = checkTable(table, "The first argument of transposeTable").columnNames();
  const { names: source = idColumnOf(table) ?? all[0] } = checkOptions("transposeTable", options, rules);
  requireColumns(table, [source], "The table");
  const ids = all.filter((name) => name !== source);
  checkMatrixSize(table.numRows(), ids.length, "The table");
  const types = ids.map((name) => columnType(table.column(name)!));
  const text = ids[types.indexOf("text")];
  if (text !== undefined && types.includes("number")) {
    const cells = Array.from(cellsOf(table, text));
    const row = Math.max(
      cells.findIndex((cell) => !isMissing(cell) && !looksNumeric(cell)),
      0,
    );
    throw new SurvlabError(
      `Column ${quote(text)} has the text ${quote(cells[row])} in ${rowLabel(table, row)}, which would put text among the numbers of the new columns. ` +
        `Correct that cell or, if the column only describes the rows, leave it out with select(aq.not(${quote(text)})).`,
    );
  }

  const rows = new Map([["id", -1]]);
  const columns = ids.map((name) => cellsOf(table, name));
  const entries = Array.from(cellsOf(table, source), (cell, i): [string, Cells] => {
    const name = String(cell);
    if (isMissing(cell) || rows.has(name)) {
      const fault = isMissing(cell)
        ? "is missing"
        : name === "id"
          ? 'is "id", which is needed for the ids,'
          : `has ${quote(name)} in row ${rows.get(name)! + 1} and again`;
      throw new SurvlabError(
        `Column ${quote(source)} must name the new columns, but it ${fault} in ${rowLabel(table, i)}. Remove or merge such rows first.`,
      );
    }
    rows.set(name, i);
    return [name, columns.map((cells) => cells[i])];
  });
  return tableFromColumns([["id", ids], ...entries]);
}
