// The last step of every reader. It names and chooses the columns, applies `missing` and `types`, and writes the table's notes.
import { SurvlabError } from "../../base/errors.ts";
import { didYouMean, listOf, plural, quote, quoteList } from "../../base/text.ts";
import { storedColumn } from "../number-column.ts";
import { columnType } from "../preview.ts";
import type { Cells, Table } from "../table.ts";
import { carryOver, declaredLevels, isMissing, tableFromColumns, tableNotes } from "../table.ts";
import { askedType, columnFindings, convertColumn } from "./column-types.ts";
import { countMark, numericMarks, typedMarks, type MarkCounts } from "./missing-marks.ts";
import type { ReadOptions } from "./options.ts";

/** A wide table may have thousands of notes on its columns. */
const MOST_COLUMN_NOTES = 5;

/** The names that the table will have. An unnamed first column is `id`, any other is V and its position, and a repeat is numbered. */
export function finalNames(written: readonly string[]): string[] {
  const rowNames = written.some((name) => name.toLowerCase() === "id") ? "rowname" : "id";
  const taken = new Set(written);
  const counts = new Map<string, number>();
  return written.map((given, j) => {
    const name = given || (j === 0 ? rowNames : `V${j + 1}`);
    if (given ? !counts.has(name) : !taken.has(name)) {
      counts.set(name, 1);
      return name;
    }
    let count = (counts.get(name) ?? 1) + 1;
    while (taken.has(`${name}_${count}`)) count++;
    if (given) counts.set(name, count);
    taken.add(`${name}_${count}`);
    return `${name}_${count}`;
  });
}

/** The positions of the columns to read, in the order asked for. Fails if `columns` or `types` names one that is not there. */
export function chosenColumns(written: readonly string[], { columns, types = {} }: ReadOptions): number[] {
  const names = finalNames(written);
  const positions = new Map(names.map((name, j) => [name, j]));
  for (const [option, asked] of Object.entries({ types: Object.keys(types), columns: columns ?? [] })) {
    const unknown = asked.find((name) => !positions.has(name));
    if (unknown === undefined) continue;
    const hint = didYouMean(unknown, names) || ` They are ${quoteList(names, 8)}.`;
    throw new SurvlabError(`${option} names ${quote(unknown)}, which is not one of its columns.${hint}`);
  }
  return [...new Set(columns ?? names)].map((name) => positions.get(name)!);
}

const every = (cells: Cells, test: (cell: unknown, row: number) => boolean): boolean =>
  Array.prototype.every.call(cells, test);

const countsRows = (cells: Cells): boolean =>
  [0, 1].some((first) => every(cells, (cell, row) => cell === row + first));

/** Makes gaps of the marked cells, and counts them. A column with no such cell is not copied. */
function gapMaker(options: ReadOptions, counts: MarkCounts): (cells: Cells) => Cells {
  const marks = typedMarks(options);
  const codes = numericMarks(marks);
  const isMarked = (cell: unknown): boolean =>
    typeof cell === "string" ? marks.has(cell.trim()) : codes.has(cell as number);
  return (cells) => {
    const doubles = cells instanceof Float64Array;
    if ((doubles && codes.size === 0) || !Array.prototype.some.call(cells, isMarked)) return cells;
    const cleared = doubles ? cells.slice() : Array.from(cells);
    for (let i = 0; i < cells.length; i++) {
      if (!isMarked(cells[i])) continue;
      countMark(counts, String(cells[i]).trim());
      cleared[i] = doubles ? NaN : null;
    }
    carryOver(cells, cleared);
    const levels = declaredLevels.get(cells)?.filter((level) => !isMarked(level));
    if (levels) declaredLevels.set(cleared, levels);
    return cleared;
  };
}

function withAskedType(name: string, cells: Cells, options: ReadOptions): Cells {
  const type = askedType(name, options);
  if (!type || columnType(cells as unknown[]) === type) return cells;
  const converted = convertColumn(name, cells, options);
  carryOver(cells, converted);
  if (type !== "text") declaredLevels.delete(converted);
  return converted;
}

function repeatedNameNotes(
  written: readonly string[],
  names: readonly string[],
  kept: readonly number[],
  { duplicateNames }: ReadOptions,
): string[] {
  const renamed = kept.filter((j) => written[j] !== "" && written[j] !== names[j]);
  if (renamed.length === 0) return [];
  if (duplicateNames !== "error")
    return [`Columns that repeat a name were numbered: ${quoteList(renamed.map((j) => names[j]))}.`];
  const name = written[renamed[0]];
  throw new SurvlabError(
    `columns ${written.indexOf(name) + 1} and ${renamed[0] + 1} are both named ${quote(name)}. Rename one, or pass { duplicateNames: "number" }`,
  );
}

function missingNotes(counts: MarkCounts): string[] {
  const marks = [...counts].map(([mark, cells]) => `${quote(mark)} (${plural(cells, "cell")})`);
  return marks.length > 0 ? [`Taken as missing: ${listOf(marks, 12)}.`] : [];
}

/**
 * The table of these columns, which keep their `declaredLevels` and `columnLabels`. Doubles may have NaN for a gap.
 * A column with no name and no values is left out. An unnamed first column holds row names, and is left out if it only counts
 * the rows. A column that `chosenColumns` does not list is never looked at. `notes` are the reader's own, as whole sentences.
 */
export function assembleTable(
  written: readonly string[],
  columns: readonly Cells[],
  options: ReadOptions,
  notes: readonly string[] = [],
): Table {
  const names = finalNames(written);
  const isIdle = (j: number): boolean =>
    written[j] === "" &&
    (every(columns[j], isMissing) || (j === 0 && names.length > 1 && countsRows(columns[0])));
  const kept = chosenColumns(written, options);
  const shown = options.columns ? kept : kept.filter((j) => !isIdle(j));
  const nameNotes = repeatedNameNotes(written, names, shown, options);

  const counts: MarkCounts = new Map();
  const withGaps = gapMaker(options, counts);
  const columnNotes: string[] = [];
  const entries = shown.map((j): [string, Cells] => {
    const typed = withAskedType(names[j], withGaps(columns[j]), options);
    // Text that has just become numbers may hold a numeric mark.
    const cells = askedType(names[j], options) ? withGaps(typed) : typed;
    for (const source of new Set([columns[j], typed])) {
      const findings = columnFindings.get(source);
      findings?.marks.forEach((count, mark) => countMark(counts, mark, count));
      if (findings?.note) columnNotes.push(findings.note);
    }
    const stored = storedColumn(cells, shown.length * cells.length);
    carryOver(cells, stored);
    return [names[j], stored];
  });
  const unlisted = columnNotes.splice(MOST_COLUMN_NOTES).length;
  if (unlisted > 0)
    columnNotes.push(
      `There are such notes on ${plural(unlisted, "more column")}. To see one, name it in the option columns.`,
    );

  const table = tableFromColumns(entries);
  const all = [...notes, ...nameNotes, ...missingNotes(counts), ...columnNotes];
  if (all.length > 0) tableNotes.set(table, all);
  return table;
}
