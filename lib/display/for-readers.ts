// A result's summary in a reader's words. Its plain text keeps the names that programs use.
import { journalP } from "../base/journal.ts";
import { readerNamesOf, type ReaderNames } from "../frame/labels.ts";
import { asFigures, formatColumn } from "../frame/preview.ts";
import type { Description, Result } from "../frame/result.ts";
import { hiddenColumnsOf } from "../frame/shown-ids.ts";
import { cellsOf, tableFromColumns, type Cells, type Table } from "../frame/table.ts";
import { MEASURE_LABELS } from "../metrics/measures.ts";
import { RATIOS } from "../models/contract/coefficients.ts";

const MEASURES = new Map(
  Object.entries({
    ...MEASURE_LABELS,
    cIndexTrain: "Training C",
    brier: "Brier score",
    aic: "AIC",
    bic: "BIC",
    ici: "ICI",
  }),
);

/** Headings that are more than their name with spaces and a capital. */
const HEADINGS = new Map([
  ...MEASURES,
  ...Object.entries({
    coef: "Coefficient",
    se: "SE",
    se2: "Sampling SE",
    robustSe: "Robust SE",
    sd: "SD",
    lower: "Lower limit",
    upper: "Upper limit",
    chisq: "χ²",
    f: "F",
    n: "Patients",
    lp: "Linear predictor",
    logLik: "Log-likelihood",
    fmi: "Missing information",
    riv: "Increase in variance",
    pAdjusted: "Adjusted p",
    pCorrected: "Corrected p",
    lambda: "λ",
    lambdaTime: "λ in time",
    theta: "Variance θ",
    r2: "R²",
    cumulativeR2: "Cumulative R²",
  }),
]);

/** Symbols, which stay as they are. `id` does too, since a report that hides ids finds them by it. */
const SYMBOLS = ["p", "z", "t", "df", "id"];

/** Columns whose cells are names of the user's variables, terms or groups, and those that name a measure. */
const NAMING = ["term", "terms", "variable", "column", "marker", "group", "versus"];
const MEASURING = ["metric", "measure"];

/** A name that is no camelCase word is the user's own, such as a state or an option with a dot. */
function headingOf(name: string): string {
  if (HEADINGS.has(name)) return HEADINGS.get(name)!;
  if (SYMBOLS.includes(name) || !/^[a-z]+([A-Z][a-z]*)*$/.test(name)) return name;
  const measure = [...MEASURES.keys()]
    .filter((key) => name.startsWith(key) && /[A-Z]/.test(name[key.length]))
    .sort()
    .at(-1);
  const words = name
    .slice(measure?.length)
    .replace(/[A-Z][a-z]+/g, (word) => ` ${word.toLowerCase()}`)
    .replace(/([a-z])([A-Z])/g, "$1 $2");
  const heading = measure ? `${MEASURES.get(measure)},${words}` : words[0].toUpperCase() + words.slice(1);
  return heading.replace(/ (sd|se)$/, (end) => end.toUpperCase());
}

/** The limits go beside the ratio that they belong to. */
function columnOrder(names: readonly string[]): readonly string[] {
  const ratio = RATIOS.find((name) => names.includes(name));
  const limits = ["lower", "upper"].filter((name) => names.includes(name));
  if (!ratio) return names;
  return names
    .filter((name) => !limits.includes(name))
    .flatMap((name) => (name === ratio ? [name, ...limits] : name));
}

function cellsForReaders(table: Table, name: string, titles: ReaderNames): Cells {
  const cells = cellsOf(table, name);
  const names = table.columnNames();
  const known = NAMING.includes(name) ? titles : MEASURING.includes(name) ? MEASURES : undefined;
  if (known) return Array.from(cells, (cell) => known.get(cell as string) ?? cell);
  // Among thousands of tests, the size of a tiny p matters.
  if (name === "p" && !names.includes("pAdjusted"))
    return asFigures(Array.from(cells, (p) => (typeof p === "number" || p === null ? journalP(p) : p)));
  const isMedian =
    names.includes("median") && names.includes("lower") && ["median", "lower", "upper"].includes(name);
  if (!isMedian || !Array.from(cells).includes(null)) return cells;
  const texts = formatColumn(Array.from(cells));
  return asFigures(texts.map((text, i) => (cells[i] === null ? "not reached" : text)));
}

function tableForReaders(table: Table, titles: ReaderNames): Table {
  const hidden = hiddenColumnsOf(table);
  const names = columnOrder(table.columnNames());
  const headings = names.map((name) => (hidden.includes(name) ? name : headingOf(name)));
  if (new Set(headings).size < names.length) return table;
  return tableFromColumns(names.map((name, j) => [headings[j], cellsForReaders(table, name, titles)]));
}

/** A likelihood is always that of the fitted rows, so it needs no warning in its name. */
const FACTS = new Map([
  ["training log-likelihood", "log-likelihood"],
  ["training AIC", "AIC"],
]);

export function forReaders(result: Result): Description {
  const { facts, tables, notes, ...rest } = result.describe();
  const titles = readerNamesOf(result);
  const inWords = (text: string): string =>
    text.replace(/\b(cIndexUno|cIndexTrain|aucUno|cIndex)\b/g, (name) => MEASURES.get(name)!);
  return {
    ...rest,
    facts: facts?.map(([label, value]) => [FACTS.get(label) ?? inWords(label), inWords(value)]),
    tables: tables?.map(({ table, caption }) => ({ caption, table: tableForReaders(table, titles) })),
    notes: notes?.map(inWords),
  };
}
