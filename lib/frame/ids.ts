import { SurvlabError } from "../base/errors.ts";
import { formatCount, plural, quote, quoteList } from "../base/text.ts";
import { shownId, withIdsLearned } from "./shown-ids.ts";
import { cellsOf, hasColumn, isMissing, type Table } from "./table.ts";

export type Id = string | number;

/** The column that holds row ids: one named `id`, or else a leading text column of distinct values. */
export function idColumnOf(table: Table): string | undefined {
  if (hasColumn(table, "id")) return "id";
  const names = table.columnNames();
  const named = names.find((name) => name.length === 2 && name.toLowerCase() === "id");
  if (named !== undefined || names.length === 0) return named;
  const cells = cellsOf(table, names[0]);
  if (typeof cells[0] !== "string") return undefined;
  const values = Array.from(cells);
  return values.every((cell) => typeof cell === "string") && new Set(values).size === values.length
    ? names[0]
    : undefined;
}

export function idsOf(table: Table, name = idColumnOf(table)): Id[] | undefined {
  if (name === undefined) return undefined;
  return Array.from(cellsOf(withIdsLearned(table), name), (cell) =>
    typeof cell === "number" || cell == null ? (cell as Id) : String(cell),
  );
}

/** "row 3", with the row's id where there is one. Rows count from 1. */
export function rowLabel(table: Table, row: number): string {
  const id = idsOf(table)?.[row];
  return `row ${formatCount(row + 1)}${id == null ? "" : ` (id ${quote(shownId(id))})`}`;
}

/** Whether two lists have the same ids in the same order. */
export function sameIds(first: ArrayLike<unknown>, second: ArrayLike<unknown>): boolean {
  if (first.length !== second.length) return false;
  for (let i = 0; i < first.length; i++)
    if (first[i] !== second[i] && String(first[i]) !== String(second[i])) return false;
  return true;
}

/** Each id's first row. Ids are compared as text, so 7 and "7" are one patient. A repeat is an error unless its rows `agree`. */
export function rowsById(
  ids: readonly Id[],
  label: string,
  agree: (first: number, second: number) => boolean = () => false,
): Map<string, number> {
  const rows = new Map<string, number>();
  ids.forEach((id, row) => {
    if (isMissing(id))
      throw new SurvlabError(`${label} has no id in row ${row + 1}. Fill it in, or remove the row.`);
    const earlier = rows.get(String(id));
    if (earlier === undefined) rows.set(String(id), row);
    else if (!agree(earlier, row)) {
      throw new SurvlabError(
        `${label} has the id ${quote(shownId(id))} in both row ${earlier + 1} and row ${row + 1}, so rows cannot be matched by id. Keep one row for each id, or put both tables in the same order.`,
      );
    }
  });
  return rows;
}

/** One side of a match. */
export interface RowSet {
  label: string;
  count: number;
  ids?: readonly Id[];
}

export function rowSetOf(table: Table, label: string): RowSet {
  return { label, count: table.numRows(), ids: idsOf(table) };
}

/**
 * For each row of `lead`, its row in `other`: by id when both have ids, otherwise by position.
 * Undefined when the two are already in the same order. Several rows of `lead` may share a row of `other`.
 * An id may repeat in `other` only on rows that `agree`, so that it does not matter which is taken.
 */
export function matchRows(
  lead: RowSet,
  other: RowSet,
  agree?: (first: number, second: number) => boolean,
): number[] | undefined {
  const [leadIds, otherIds] = [lead.ids, other.ids];
  if (!leadIds || !otherIds) {
    if (lead.count === other.count) return undefined;
    throw new SurvlabError(
      `${lead.label} has ${plural(lead.count, "row")} and ${other.label} has ${formatCount(other.count)}. Give both the same rows, or an id column each.`,
    );
  }
  if (sameIds(leadIds, otherIds)) return undefined;

  const leadRows = rowsById(leadIds, lead.label, () => true);
  const otherRows = rowsById(otherIds, other.label, agree);
  const faults = [
    { has: lead, lacks: other, ids: leadIds.filter((id) => !otherRows.has(String(id))) },
    { has: other, lacks: lead, ids: otherIds.filter((id) => !leadRows.has(String(id))) },
  ].filter(({ ids }) => ids.length > 0);
  if (faults.length === 0) return leadIds.map((id) => otherRows.get(String(id))!);
  const sentences = faults.map(
    ({ has, lacks, ids }) =>
      `${lacks.label} lacks ${plural(ids.length, "id")} of ${has.label}: ${quoteList(ids.map(shownId), 3)}.`,
  );
  throw new SurvlabError(`${sentences.join(" ")} Keep the rows that they share with alignRows.`);
}
