// Finds the header among the first rows of a text file or a sheet, and turns it into column names.
import { SurvlabError } from "../../base/errors.ts";
import { didYouMean, formatCount, quote } from "../../base/text.ts";
import { isMissing, tableFromColumns, type Cells, type Table } from "../table.ts";
import { writtenDate } from "./date-text.ts";
import { numberWithMark } from "./number-text.ts";
import { missingMarks, type ReadOptions } from "./options.ts";

export type Row = readonly unknown[];

export const MAX_COLUMNS = 1_000_000;

export const isBlank = (cell: unknown): boolean =>
  cell == null || (typeof cell === "string" && cell.trim() === "");

/** The number of cells up to the last that is not blank. */
export const extentOf = (row: Row): number => row.findLastIndex((cell) => !isBlank(cell)) + 1;

export function commonest(counts: readonly number[]): number {
  const tally = new Map<number, number>();
  for (const count of counts) tally.set(count, (tally.get(count) ?? 0) + 1);
  return [...tally].reduce(
    (best, entry) => (entry[1] > best[1] || (entry[1] === best[1] && entry[0] > best[0]) ? entry : best),
    [0, 0],
  )[0];
}

function isValue(cell: unknown): boolean {
  if (typeof cell !== "string") return cell != null;
  const text = cell.trim();
  return (
    !Number.isNaN(numberWithMark(text, ".")) ||
    !Number.isNaN(numberWithMark(text, ",")) ||
    /^(true|false)$/i.test(text) ||
    writtenDate(text) !== undefined
  );
}

export interface Layout {
  /** The position of the first row of data. */
  firstRow: number;
  /** As written; a column with no name has "". */
  names: string[];
}

export function findLayout(sample: readonly Row[], options: ReadOptions): Layout {
  const rows = sample
    .map((cells, position) => ({ cells, position }))
    .filter(({ cells, position }) => position >= (options.skip ?? 0) && extentOf(cells) > 0);
  if (rows.length === 0) throw new SurvlabError("it holds no table");
  const body = rows.slice(Math.floor(rows.length / 2)).map(({ cells }) => cells);
  const length = commonest(body.map((cells) => cells.length));
  const width = Math.max(...body.filter((cells) => cells.length === length).map(extentOf));
  if (options.header === false)
    return {
      firstRow: rows[0].position,
      names: Array.from(
        { length: Math.max(...rows.map(({ cells }) => extentOf(cells))) },
        (_, j) => `V${j + 1}`,
      ),
    };

  const marks = missingMarks(options);
  const isAbsent = (cell: unknown): boolean => cell == null || marks.has(String(cell).trim());
  /** Words stand above columns that hold values further down. */
  const headsColumns = (k: number): boolean => {
    const [row, below] = [rows[k]?.cells ?? [], rows.slice(k + 1, k + 30)];
    const columns = row
      .slice(0, 200)
      .map((_, j) => below.map(({ cells }) => cells[j]).filter((cell) => !isAbsent(cell)));
    const heads = columns.flatMap((cells, j) =>
      cells.length > 0 && cells.every(isValue) ? [!isValue(row[j]) && !isAbsent(row[j])] : [],
    );
    return heads.length > 0 && heads.every(Boolean);
  };
  const isPreamble = (k: number): boolean => {
    const { cells } = rows[k];
    const filled = cells.filter((cell) => !isBlank(cell)).length;
    const isComment = (row: Row = []): boolean => /^\s*(#|\/\/)/.test(String(row[0]));
    if (k === rows.length - 1) return false;
    if (isComment(cells)) return filled !== width || isComment(rows[k + 1].cells) || headsColumns(k + 1);
    if (filled >= width && cells.length === length) return false;
    return (
      filled < width / 2 ||
      (filled < width && cells.length < length - 1) ||
      (filled < width && extentOf(rows[k + 1].cells) < width - 1 && !headsColumns(k)) ||
      headsColumns(k + 1)
    );
  };
  let k = 0;
  while (options.skip === undefined && isPreamble(k)) k++;

  const header = rows[k].cells;
  const below = rows.slice(k + 1).map(({ cells }) => cells);
  // R leaves out the cell above its row names. A delimiter that ends each row is no such thing.
  const oneShort =
    below.length > 0 &&
    below.every((cells) => cells.length === header.length + 1) &&
    below.some((cells) => !isBlank(cells.at(-1)));
  if (oneShort && new Set(below.map((cells) => cells[0])).size < below.length) {
    throw new SurvlabError(
      "every row has one cell more than the header, and the first cells are not row names. Check the delimiter option, and the decimal mark",
    );
  }
  const names = [...(oneShort ? [""] : []), ...header].map((cell) =>
    cell instanceof Date ? cell.toISOString().slice(0, 10) : String(cell ?? "").trim(),
  );
  if (names.length > MAX_COLUMNS)
    throw new SurvlabError(`it has more than the limit of ${formatCount(MAX_COLUMNS)} columns`);
  return { firstRow: rows[k].position + 1, names };
}

export function checkTypedNames(names: readonly string[], { types = {} }: ReadOptions): void {
  const unknown = Object.keys(types).find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new SurvlabError(
      `types names ${quote(unknown)}, which is not one of its columns.${didYouMean(unknown, names)}`,
    );
}

/**
 * The table of these columns. One with no name and no values is left out. An unnamed first column holds row names: it becomes
 * `id`, unless it only counts the rows. Any other unnamed column is called V and its position.
 */
export function assembleTable(
  names: readonly string[],
  columns: readonly Cells[],
  options: ReadOptions,
): Table {
  const every = (j: number, test: (cell: unknown, row: number) => boolean): boolean =>
    Array.prototype.every.call(columns[j], test);
  const countsRows =
    names.length > 1 && [0, 1].some((first) => every(0, (cell, row) => cell === row + first));
  const rowNames = names.some((name) => name.toLowerCase() === "id") ? "rowname" : "id";
  const named = names.flatMap((name, j): [string, Cells][] => {
    if (name !== "") return [[name, columns[j]]];
    return every(j, isMissing) || (j === 0 && countsRows)
      ? []
      : [[j === 0 ? rowNames : `V${j + 1}`, columns[j]]];
  });

  const taken = new Set(named.map(([name]) => name));
  const seen = new Map<string, number>();
  for (const entry of named) {
    const [name] = entry;
    let count = (seen.get(name) ?? 0) + 1;
    if (count > 1 && options.duplicateNames !== "number") {
      const [first, second] = [names.indexOf(name) + 1, names.indexOf(name, names.indexOf(name) + 1) + 1];
      throw new SurvlabError(
        `columns ${first} and ${second} are both named ${quote(name)}. Rename one, or pass { duplicateNames: "number" }`,
      );
    }
    while (count > 1 && taken.has(`${name}_${count}`)) count++;
    seen.set(name, count);
    if (count > 1) taken.add((entry[0] = `${name}_${count}`));
  }
  return tableFromColumns(named);
}
