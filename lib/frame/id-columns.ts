// Which columns of a table identify its rows or patients, judged by their names and values.
import { distinct } from "../numeric/sorting.ts";
import { idColumnOf } from "./ids.ts";
import { cellReader, isMissing, type Table } from "./table.ts";

const PERSON = "patient|pat|pt|subject|subj|usubj|participant|person|individual|donor|case|submitter";
const SUFFIX = "id|ids|no|nr|num|number|code|key|barcode|uuid|identifier";

/** These match a name's words in lower case, joined by "_". */
const PATIENT_NAME = new RegExp(
  `(^|_)(${PERSON})_?(${SUFFIX})$|^(patient|subject|participant|person|individual|donor|pid|mrn)$`,
);
const ID_NAME = new RegExp(
  `(^|_)(id|barcode|uuid|identifier)$|(^|_)(record|sample|study|row|serial|hospital)_?(${SUFFIX})$|^(sample|case|record|key|nr|no|serial)$`,
);
/** A quick first test, since a table can have 100,000 names. */
const MAY_BE_ID =
  /id|no|nr|num|code|key|mrn|patient|subject|participant|person|donor|sample|case|record|serial/i;

function wordsOf(name: string): string {
  const words = name.replace(/([a-z])([A-Z])/g, "$1_$2").toLowerCase();
  return words.replace(/[^a-z0-9]+/g, "_").replace(/^_|_$/g, "");
}

export function isPatientName(name: string): boolean {
  return MAY_BE_ID.test(name) && PATIENT_NAME.test(wordsOf(name));
}

export function isIdName(name: string): boolean {
  return isPatientName(name) || (MAY_BE_ID.test(name) && ID_NAME.test(wordsOf(name)));
}

/** How often each value occurs in a column of text or whole numbers, by the value as text. Undefined for any other column. */
export function labelCounts(
  table: Table,
  name: string,
  { repeats = true } = {},
): Map<string, number> | undefined {
  const cell = cellReader(table, name);
  const counts = new Map<string, number>();
  for (let i = 0, rows = table.numRows(); i < rows; i++) {
    const value = cell(i);
    if (isMissing(value) && repeats) continue;
    if (typeof value !== "string" && typeof value !== "bigint" && !Number.isInteger(value)) return undefined;
    const seen = counts.get(String(value)) ?? 0;
    if (seen > 0 && !repeats) return undefined;
    counts.set(String(value), seen + 1);
  }
  return counts;
}

/** Fewer distinct values than this are groups, such as patient against control, unless the table is as small. */
export const FEWEST_IDS = 10;

/**
 * The columns, other than the table's own ids, that their name gives away. Only one that names a patient may repeat,
 * since `centre_id` is a group.
 */
export function namedIdColumns(table: Table): string[] {
  const own = idColumnOf(table);
  const fewest = Math.max(Math.min(FEWEST_IDS, table.numRows() / 4), 3);
  return table.columnNames().filter((name) => {
    if (name === own || !isIdName(name)) return false;
    return (labelCounts(table, name, { repeats: isPatientName(name) })?.size ?? 0) >= fewest;
  });
}

/** Every column that is an id on its face, and so never a predictor. */
export function idColumnsOf(table: Table): string[] {
  const own = idColumnOf(table);
  return [...(own === undefined ? [] : [own]), ...namedIdColumns(table)];
}

/** The column that says whose each row is. Beside the ids of samples or visits, that is the one that names a patient. */
export function patientColumnOf(table: Table): string | undefined {
  const columns = idColumnsOf(table);
  const repeats = (name: string): boolean => !labelCounts(table, name, { repeats: false });
  return columns.slice(1).find((name) => isPatientName(name) && repeats(name)) ?? columns[0];
}

/** With fewer rows, a measurement can have distinct, evenly spaced values by chance. */
const FEWEST_SERIAL = 20;

/** Whether distinct whole numbers were given out one after another: most are a fixed step from the next. */
function isSerial(labels: Iterable<string>): boolean {
  const numbers = distinct(Array.from(labels, Number));
  if (numbers.length < FEWEST_SERIAL) return false;
  const steps = numbers.subarray(1).map((value, k) => value - numbers[k]);
  const least = steps.reduce((a, b) => Math.min(a, b));
  return steps.filter((step) => step === least).length >= 0.75 * steps.length;
}

export interface IdCandidate {
  readonly name: string;
  /** False for distinct whole numbers that may as well be counts. They can pair rows, but may be a predictor too. */
  readonly certain: boolean;
}

/** The columns that could identify the rows, likeliest first. Those in `without` have another role. */
export function idCandidates(table: Table, without: readonly unknown[]): IdCandidate[] {
  const evident = idColumnsOf(table).filter((name) => !without.includes(name));
  const others = table.columnNames().flatMap((name): IdCandidate[] => {
    if (table.numRows() < FEWEST_IDS || evident.includes(name) || without.includes(name)) return [];
    const counts = labelCounts(table, name, { repeats: false });
    if (!counts) return [];
    return [{ name, certain: typeof cellReader(table, name)(0) === "string" || isSerial(counts.keys()) }];
  });
  return [
    ...evident.map((name) => ({ name, certain: true })),
    ...others.sort((a, b) => Number(b.certain) - Number(a.certain)),
  ];
}
