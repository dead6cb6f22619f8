import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatCount, listOf, plural, quote, quoteList } from "../../base/text.ts";
import { idColumnsOf } from "../id-columns.ts";
import { rowLabel } from "../ids.ts";
import { indicatorsOf, levelsOf } from "../levels.ts";
import { checkMatrixSize } from "../numbers.ts";
import {
  cellsOf,
  isMissing,
  requireColumns,
  tableFromColumns,
  tableFromRows,
  type Cells,
  type Table,
} from "../table.ts";
import { isFactor } from "../text-columns.ts";
import { learnStep, type Changed, type LearnedStep, type TableChange } from "./learned.ts";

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

export function indicatorName(column: string, level: string, separator = "_"): string {
  return column + separator + level.replaceAll(" ", "");
}

function factorColumns(table: Table): string[] {
  const ids = idColumnsOf(table);
  return table.columnNames().filter((name) => !ids.includes(name) && isFactor(table, name));
}

/**
 * Replaces each categorical column by a 0/1 column for each level, such as `sex_female` and `sex_male`; spaces in a level are
 * left out of its name. `.table` is the result, and `.apply` gives new rows the same columns. Blocks give blocks.
 *
 * @example
 * const { clinical } = await datasets.acc();
 * const encoded = encodeFactors(clinical, { dropFirst: true });
 * encoded.table;
 */
export function encodeFactors<Data extends Table | Record<string, Table>>(
  table: Data,
  options?: EncodeOptions,
): LearnedStep<Changed<Data>> {
  const settings = checkOptions("encodeFactors", options, rules);
  const { columns, levels = {} } = settings;
  const ordered = Object.keys(levels);
  return learnStep("encodeFactors", table, [...(columns ?? []), ...ordered], (block, own) =>
    learnCoding(block, {
      ...settings,
      columns: columns && own(columns),
      levels: Object.fromEntries(own(ordered).map((name) => [name, levels[name]])),
    }),
  );
}

function learnCoding(table: Table, options: EncodeOptions): TableChange {
  const { columns, dropFirst = false, separator = "_", levels = {}, unseen = "error" } = options;
  const given = new Map(Object.entries(levels));
  const names = [...new Set([...(columns ?? factorColumns(table)), ...given.keys()])];
  requireColumns(table, names, "The table");
  const factors = new Map(names.map((name) => [name, given.get(name)?.map(String) ?? levelsOf(table, name)]));

  const encode = (rows: Table): Table => {
    requireColumns(rows, names, "The table");
    checkMatrixSize(rows.numRows(), [...factors.values()].flat().length, "The encoded table");
    const entries = rows.columnNames().flatMap((name): [string, Cells][] => {
      const known = factors.get(name);
      if (!known) return [[name, cellsOf(rows, name)]];
      const cells = cellsOf(rows, name);
      if (unseen === "error") refuseUnseenLevels(rows, name, known);
      const values = indicatorsOf(cells, name, known, { dropFirst });
      return known
        .slice(Number(dropFirst))
        .map((level, k) => [
          indicatorName(name, level, separator),
          Array.from(values[k], (value) => (Number.isNaN(value) ? null : value)),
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
  return {
    title: `Encoded ${plural(names.length, "factor")}`,
    summary: tableFromRows(summary, dropFirst ? ["column", "levels", "reference"] : ["column", "levels"]),
    change: encode,
  };
}

function refuseUnseenLevels(rows: Table, name: string, levels: readonly string[]): void {
  const cells = Array.from(cellsOf(rows, name));
  const known = new Set(levels);
  const row = cells.findIndex((cell) => !isMissing(cell) && !known.has(String(cell)));
  if (row < 0) return;
  throw new SurvlabError(
    `Column ${quote(name)} has ${quote(cells[row])} in ${rowLabel(rows, row)}, which is not among its levels ${quoteList(levels, 8)}. Correct it, add it with the option levels, or pass unseen: "missing".`,
  );
}
