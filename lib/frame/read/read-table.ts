import Papa from "papaparse";
import { SurvlabError } from "../../base/errors.ts";
import { checkPath, readBytes } from "../../base/files.ts";
import { quote } from "../../base/text.ts";
import { tableFromColumns, type Table } from "../table.ts";

/**
 * Reads a CSV file with a header row. Each column's type comes from all its cells; `NA` and empty cells are missing.
 *
 * @example
 * const cohort = await readTable("cohort.csv");
 */
export async function readTable(path: string | URL): Promise<Table> {
  const file = checkPath("readTable", path);
  const { data, errors } = Papa.parse<string[]>((await readBytes(file)).toString("utf8"), {
    delimiter: ",",
    skipEmptyLines: true,
  });
  if (errors.length > 0)
    throw new SurvlabError(`Cannot read ${file}: ${errors[0].message} in row ${errors[0].row}.`);
  const [header, ...rows] = data;
  if (!header) throw new SurvlabError(`${file} is empty.`);
  const repeated = header.find((name, j) => header.indexOf(name) !== j);
  if (repeated !== undefined) throw new SurvlabError(`${file} has two columns named ${quote(repeated)}.`);
  const ragged = rows.findIndex((row) => row.length !== header.length);
  if (ragged >= 0)
    throw new SurvlabError(
      `Row ${ragged + 1} of ${file} has ${rows[ragged].length} cells, and the header has ${header.length}.`,
    );
  return tableFromColumns(
    header.map((name, j) => [
      name,
      typed(rows.map((row) => (row[j] === "" || row[j] === "NA" ? null : row[j]))),
    ]),
  );
}

function typed(cells: (string | null)[]): unknown[] {
  const all = (pattern: RegExp): boolean => cells.every((cell) => cell === null || pattern.test(cell));
  if (all(/^[-+]?(?!0\d)(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i)) return cells.map((cell) => cell && Number(cell));
  if (all(/^(true|false)$/i)) return cells.map((cell) => cell && cell.toLowerCase() === "true");
  return cells;
}
