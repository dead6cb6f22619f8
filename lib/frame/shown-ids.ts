// Where an id is about to be shown, it passes through here, so that a report can be made without any.
import type { Table } from "./table.ts";

export interface IdMask {
  /** Learns the table's ids, and gives the columns that hold them. */
  columnsOf(table: Table): readonly string[];
  aliasOf(id: unknown): string;
}

let mask: IdMask | undefined;

export function setIdMask(given: IdMask | undefined): void {
  mask = given;
}

export function areIdsHidden(): boolean {
  return mask !== undefined;
}

/** The id itself, or its alias while ids are hidden. */
export function shownId<Value>(id: Value): Value | string {
  return mask && id != null ? mask.aliasOf(id) : id;
}

/** The columns whose cells must pass through `shownId`. The mask learns their ids, to find them in text too. */
export function hiddenColumnsOf(table: Table): readonly string[] {
  return mask?.columnsOf(table) ?? [];
}

/** Gives the table back, once the mask has learned its ids. */
export function withIdsLearned(table: Table): Table {
  mask?.columnsOf(table);
  return table;
}
