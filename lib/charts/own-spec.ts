import { SurvlabError } from "../base/errors.ts";
import { isRecord } from "../base/options.ts";
import { formatCount, plural } from "../base/text.ts";
import { cellsOf, checkTable, isMissing, requireColumns } from "../frame/table.ts";
import type { Spec } from "./chart.ts";

const MAX_CELLS = 500_000;

/** Every `field` of a spec, as a column name. */
function fieldsOf(part: unknown): string[] {
  if (typeof part !== "object" || part === null) return [];
  return Object.entries(part).flatMap(([key, value]) =>
    key === "field" && typeof value === "string" ? [value] : fieldsOf(value),
  );
}

/** Vega-Lite reads a dot or bracket in a field as a path, so a column such as ph.ecog needs escaping. */
function escapeFields(part: unknown, columns: Set<string>): unknown {
  if (Array.isArray(part)) return part.map((item) => escapeFields(item, columns));
  if (!isRecord(part)) return part;
  const escaped = Object.fromEntries(
    Object.entries(part).map(([key, value]) => [key, escapeFields(value, columns)]),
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

/** A user's own spec with a table as its data. Only the columns that the spec mentions go in, to keep the notebook small. */
export function specWithTable(spec: Spec, data: unknown): Spec {
  const table = checkTable(data, "The data of a chart");
  const text = JSON.stringify(spec);
  // A transform may make fields of its own.
  if (!text.includes('"transform"'))
    requireColumns(
      table,
      fieldsOf(spec).map((field) => field.replaceAll("\\", "")),
      "The table",
    );
  const names = table
    .columnNames()
    .filter((name) =>
      text.replaceAll("\\", "").includes(JSON.stringify(name).slice(1, -1).replaceAll("\\", "")),
    );
  if (table.numRows() * Math.max(names.length, 1) > MAX_CELLS) {
    throw new SurvlabError(
      `The chart would hold ${plural(table.numRows(), "row")} of ${plural(names.length, "column")}, and the limit is ${formatCount(MAX_CELLS)} cells. Summarise the table first, or take table.sample(5000).`,
    );
  }
  const columns = names.map((name) => cellsOf(table, name));
  const plain = (cell: unknown): unknown =>
    isMissing(cell)
      ? null
      : cell instanceof Date
        ? cell.toISOString()
        : typeof cell === "bigint"
          ? Number(cell)
          : cell;
  const values = Array.from({ length: table.numRows() }, (_, i) =>
    Object.fromEntries(names.map((name, j) => [name, plain(columns[j][i])])),
  );
  return { ...(escapeFields(spec, new Set(names)) as Spec), data: { values } };
}
