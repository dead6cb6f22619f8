// The data of a spec: tables and files become rows, and rows lose the columns that the chart does not read.
import { messageOf, SurvlabError } from "../base/errors.ts";
import { isRecord } from "../base/options.ts";
import { formatCount, plural, quote } from "../base/text.ts";
import { cellsOf, isMissing, isTable, requireColumns, type Table } from "../frame/table.ts";
import type { Spec } from "./chart.ts";
import { readRows } from "./render.ts";
import { unescapeField, usedFields, visitParts } from "./used-fields.ts";

const MAX_CELLS = 500_000;

/** A copy of a spec in which `change` has replaced each source of data: of a view, of a lookup or in `datasets`. */
function mapSources<Part>(part: Part, change: (source: Spec) => Spec): Part {
  if (Array.isArray(part)) return part.map((item) => mapSources(item, change)) as Part;
  if (!isRecord(part) || part instanceof Date) return part;
  const changed = (key: string, value: unknown): unknown => {
    if (key === "data" && isRecord(value)) return change(isTable(value) ? { values: value } : value);
    if (key !== "datasets" || !isRecord(value)) return mapSources(value, change);
    return Object.fromEntries(
      Object.entries(value).map(([name, values]) => [name, change({ values }).values]),
    );
  };
  return Object.fromEntries(Object.entries(part).map(([key, value]) => [key, changed(key, value)])) as Part;
}

function sourcesIn(spec: Spec): Spec[] {
  const sources: Spec[] = [];
  mapSources(spec, (source) => {
    sources.push(source);
    return source;
  });
  return sources;
}

/** Vega-Lite reads a dot or bracket in a field as a path, so a column such as ph.ecog needs escaping. */
function escapeFields(part: unknown, columns: Set<string>): unknown {
  if (Array.isArray(part)) return part.map((item) => escapeFields(item, columns));
  if (!isRecord(part)) return part;
  const escaped = Object.fromEntries(
    Object.entries(part).map(([key, value]) => [
      key,
      key === "data" || key === "datasets" ? value : escapeFields(value, columns),
    ]),
  );
  const { field } = part;
  if (typeof field !== "string" || !columns.has(field) || !/[.[\]]/.test(field)) return escaped;
  return {
    ...("op" in part ||
    "aggregate" in part ||
    Object.keys(part).some((key) => /equal|range|oneOf|valid|^[lg]te?$|order/.test(key))
      ? {}
      : { title: field }),
    ...escaped,
    field: field.replace(/[.[\]]/g, "\\$&"),
  };
}

function jsonCell(cell: unknown): unknown {
  if (isMissing(cell)) return null;
  if (cell instanceof Date) return cell.toISOString();
  return typeof cell === "bigint" ? Number(cell) : cell;
}

function tableRows(table: Table, used: Set<string> | undefined): Spec[] {
  const names = table.columnNames().filter((name) => used?.has(name) ?? true);
  if (table.numRows() * Math.max(names.length, 1) > MAX_CELLS) {
    throw new SurvlabError(
      `The chart would hold ${plural(table.numRows(), "row")} of ${plural(names.length, "column")}, and the limit is ${formatCount(MAX_CELLS)} cells. Summarise the table first, or take table.sample(5000).`,
    );
  }
  const columns = names.map((name) => cellsOf(table, name));
  return Array.from({ length: table.numRows() }, (_, i) =>
    Object.fromEntries(names.map((name, j) => [name, jsonCell(columns[j][i])])),
  );
}

function requireFields(spec: Spec, table: Table): void {
  const fields: string[] = [];
  let transformed = false;
  visitParts(spec, ({ field, transform }) => {
    if (typeof field === "string") fields.push(unescapeField(field));
    if (transform) transformed = true;
  });
  // A transform may make fields of its own.
  if (!transformed) requireColumns(table, fields, "The table");
}

/** The spec with each table in it written as rows, of the columns that the spec reads. */
export function withTablesAsRows(spec: Spec): Spec {
  const sources = sourcesIn(spec);
  const tables = sources.map(({ values }) => values).filter(isTable);
  if (tables.length === 0) return spec;
  if (sources.length === 1) requireFields(spec, tables[0]);
  const escaped = escapeFields(spec, new Set(tables.flatMap((table) => table.columnNames()))) as Spec;
  const used = usedFields(escaped);
  return mapSources(escaped, (source) =>
    isTable(source.values) ? { ...source, values: tableRows(source.values, used) } : source,
  );
}

function keepFields(rows: unknown[], used: Set<string> | undefined): unknown[] {
  return rows.map((row) =>
    isRecord(row) && !(row instanceof Date)
      ? Object.fromEntries(Object.entries(row).filter(([name]) => used?.has(name) ?? true))
      : row,
  );
}

/** A copy of the spec whose rows have only the columns that it reads. */
export function withoutUnusedColumns(given: Spec): Spec {
  const spec = withTablesAsRows(given);
  const used = usedFields(spec);
  return mapSources(spec, (source) =>
    Array.isArray(source.values) ? { ...source, values: keepFields(source.values, used) } : source,
  );
}

/** Whether a source must be read before its rows are known: it is a file, or text such as CSV. */
const isUnread = ({ url, values }: Spec): boolean => typeof url === "string" || typeof values === "string";

export const hasUnreadData = (spec: Spec): boolean => sourcesIn(spec).some(isUnread);

/** The spec with the rows of each `url` in it, so that it draws anywhere. A source that stays outside adds to `warnings`. */
export async function withDataEmbedded(spec: Spec, warnings: string[]): Promise<Spec> {
  const used = usedFields(spec);
  const embedded = new Map<Spec, Spec>();
  // Text in `datasets` gets its format from the view that names it, so it stays text.
  const { datasets, ...views } = spec;
  for (const source of sourcesIn(views).filter(isUnread)) {
    const { url, format, ...rest } = source;
    const label = url ? quote(url) : "the chart";
    let rows: unknown[];
    try {
      rows = keepFields(await readRows(source), used);
    } catch (error) {
      const problem = `The data of ${label} cannot be read: ${messageOf(error)}`;
      // The reader's browser may reach an address that the kernel cannot.
      if (!/^https?:/.test(String(url))) throw new SurvlabError(problem, { cause: error });
      warnings.push(problem);
      continue;
    }
    if (url && rows.length * Object.keys(rows[0] ?? {}).length > MAX_CELLS) {
      warnings.push(`${label} has over ${formatCount(MAX_CELLS)} cells, so the chart only links to it.`);
      continue;
    }
    const parse = isRecord(format) ? format.parse : undefined;
    embedded.set(source, { ...rest, values: rows, ...(parse !== undefined && { format: { parse } }) });
  }
  return mapSources(spec, (source) => embedded.get(source) ?? source);
}
