// What Word and PDF print of an output. It travels in the output's bundle, as JSON.
import type { Extent } from "../frame/preview.ts";
import type { Description } from "../frame/result.ts";
import type { Table } from "../frame/table.ts";
import { typesetPlainTable } from "../frame/typeset/plain-table.ts";
import type { TypesetTable } from "../frame/typeset/typeset-table.ts";

export const PRINTED_MIME = "application/vnd.survlab.printed+json";

export interface Printed extends Partial<Omit<Description, "tables">> {
  tables: TypesetTable[];
  /** Whether it is a manuscript's table, which HTML shows in the same form. */
  isManuscript?: boolean;
}

/** The most of a table that is printed, unless the user asks for the whole. */
const MOST_PRINTED: Extent = { rows: 200, columns: 40 };

/** A larger table is data rather than a result, and only its corner is printed. */
const CORNER: Extent = { rows: 20, columns: 10 };

let wanted = false;

/** Only a run that writes Word or PDF needs the printed form of every table, which would swell a notebook. */
export function setPrinting(isWanted: boolean): void {
  wanted = isWanted;
}

export function printedTable(table: Table, whole = false): TypesetTable {
  const isWide = table.numCols() > MOST_PRINTED.columns;
  const most = {
    rows: isWide || table.numRows() > MOST_PRINTED.rows ? CORNER.rows : MOST_PRINTED.rows,
    columns: isWide ? CORNER.columns : MOST_PRINTED.columns,
  };
  return typesetPlainTable(table, { most: whole ? undefined : most, maskIds: true });
}

export function printedDescription({ tables = [], ...words }: Description): Printed {
  return {
    ...words,
    tables: tables.map(({ table, caption }) => ({ ...printedTable(table), title: caption })),
  };
}

/** The entry of a bundle, or nothing when no document is being made. */
export function whenPrinting(make: () => Printed): Record<string, Printed> {
  return wanted ? { [PRINTED_MIME]: make() } : {};
}
