import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatCount, listOf, plural, quote, quoteList } from "../../base/text.ts";
import { idColumnsOf } from "../id-columns.ts";
import { rowLabel } from "../ids.ts";
import { levelsOf } from "../levels.ts";
import { checkMatrixSize, looksNumeric, numbersOf } from "../numbers.ts";
import { columnType } from "../preview.ts";
import {
  cellsOf,
  checkTable,
  isMissing,
  requireColumns,
  tableFromColumns,
  tableFromRows,
  type Cells,
  type Table,
} from "../table.ts";
import { LearnedStep } from "./learned.ts";

export interface EncodeOptions {
  /** The columns to encode, which may hold numeric codes. Default: every text column but the ids. */
  columns?: readonly string[];
  /** Leaves out each first level, which becomes the reference; an unpenalised Cox model needs this. Default false. */
  dropFirst?: boolean;
  /** Goes between the column's name and the level. Default "_". */
  separator?: string;
  /** The levels of some columns, in the order wanted. Default: those that occur, sorted. */
  levels?: Record<string, readonly (string | number)[]>;
  /** A level that was not learned is an `"error"` (default), or makes the row's indicators `"missing"`. */
  unseen?: "error" | "missing";
}

const rules: Rules<EncodeOptions> = {
  columns: is.listOf(is.text, { empty: true }),
  dropFirst: is.boolean,
  separator: is.text,
  levels: is.recordOf(is.listOf(is.either(is.text, is.number()))),
  unseen: is.oneOf("error", "missing"),
};

/** Whether a column holds categories. Numbers with a few stray words are an error. */
export function isFactor(table: Table, name: string): boolean {
  if (columnType(table.column(name)!) !== "text") return false;
  const levels = levelsOf(table, name);
  const words = levels.filter((level) => !looksNumeric(level)).length;
  if (words > 0 && levels.length > 10 && words <= levels.length / 5) numbersOf(table, name, "the table");
  return true;
}

export function indicatorName(column: string, level: string, separator = "_"): string {
  return column + separator + level.replaceAll(" ", "");
}

function factorColumns(table: Table): string[] {
  const ids = idColumnsOf(table);
  return table.columnNames().filter((name) => !ids.includes(name) && isFactor(table, name));
}

/**
 * Replaces each categorical column by a 0/1 column for each level, such as `sex_female` and `sex_male`; spaces in a level are
 * left out of its name. `.table` is the result, and `.apply` gives new rows the same columns.
 *
 * @example
 * const { clinical } = await datasets.acc();
 * const encoded = encodeFactors(clinical, { dropFirst: true });
 * encoded.table;
 */
export function encodeFactors(table: Table, options?: EncodeOptions): LearnedStep {
  checkTable(table, "The first argument of encodeFactors");
  const {
    columns,
    dropFirst = false,
    separator = "_",
    levels = {},
    unseen = "error",
  } = checkOptions("encodeFactors", options, rules);
  const given = new Map(Object.entries(levels));
  const names = [...new Set([...(columns ?? factorColumns(table)), ...given.keys()])];
  requireColumns(table, names, "The table");
  const factors = new Map(names.map((name) => [name, given.get(name)?.map(String) ?? levelsOf(table, name)]));
  const indicators = (name: string): { level: string; label: string }[] =>
    factors
      .get(name)!
      .slice(Number(dropFirst))
      .map((level) => ({ level, label: indicatorName(name, level, separator) }));

  const encode = (rows: Table): Table => {
    requireColumns(rows, names, "The table");
    checkMatrixSize(rows.numRows(), [...factors.values()].flat().length, "The encoded table");
    const entries = rows.columnNames().flatMap((name): [string, Cells][] => {
      const known = factors.get(name);
      if (!known) return [[name, cellsOf(rows, name)]];
      const found = Array.from(cellsOf(rows, name), (cell, i) => {
        if (!isMissing(cell) && known.includes(String(cell))) return String(cell);
        if (isMissing(cell) || unseen === "missing") return null;
        throw new SurvlabError(
          `Column ${quote(name)} has ${quote(cell)} in ${rowLabel(rows, i)}, which is not among its levels ${quoteList(known, 8)}. Correct it, add it with the option levels, or pass unseen: "missing".`,
        );
      });
      return indicators(name).map(({ level, label }) => [
        label,
        found.map((cell) => (cell === null ? null : Number(cell === level))),
      ]);
    });
    const seen = new Set<string>();
    const clash = entries.find(([label]) => seen.size === seen.add(label).size);
    if (clash)
      throw new SurvlabError(
        `Encoding would give two columns named ${quote(clash[0])}. Rename a column or a level, or use another separator.`,
      );
    return tableFromColumns(entries);
  };
  const summary = names.map((column) => {
    const all = factors.get(column)!;
    return {
      column,
      levels: `${formatCount(all.length)}: ${listOf(all, 8)}`,
      reference: dropFirst ? all[0] : null,
    };
  });
  return new LearnedStep(
    `Encoded ${plural(names.length, "factor")}`,
    tableFromRows(summary, dropFirst ? ["column", "levels", "reference"] : ["column", "levels"]),
    table,
    encode,
  );
}
