// Repeated measures: the design, and the part of the data that varies within subjects.
import { SurvlabError } from "../../base/errors.ts";
import { checkValue, type Rule } from "../../base/options.ts";
import { plural, quote, quoteList } from "../../base/text.ts";
import { idColumnsOf } from "../../frame/id-columns.ts";
import { idColumnOf, idsOf, matchRows, rowLabel, rowSetOf, type RowSet } from "../../frame/ids.ts";
import { matrixOf } from "../../frame/numbers.ts";
import { cellsOf, checkTable, isMissing, isTable, tableOf, takeRows, type Table } from "../../frame/table.ts";
import { column, columnsOf, fromColumns, type Dense } from "../../numeric/dense.ts";
import { extent, groupsOf, indices } from "../../numeric/vectors.ts";
import { withinSubjectsOf } from "./hidden-subjects.ts";

/**
 * Whose each row is: a list of subject labels, or a table whose first column has them and whose others, at most two, are
 * experimental factors. A table that also has row ids is matched by them.
 */
export type Multilevel = Table | ArrayLike<string | number>;

export const multilevelRule: Rule = {
  expects: "a list with the subject of each row, or a table of the subject and at most two factors",
  accepts: (value) => isTable(value) || Array.isArray(value) || ArrayBuffer.isView(value),
};

/** A checked design, as plain data. */
export interface RepeatedMeasures {
  /** The subject's column, then the factors'. */
  readonly columns: readonly string[];
  /** For each of them, the label of every row. */
  readonly labels: readonly (readonly string[])[];
}

/** The design in the order of `rows`. */
export function repeatedMeasuresOf(multilevel: Multilevel, rows: RowSet): RepeatedMeasures {
  const given = isTable(multilevel) ? multilevel : tableOf({ subject: Array.from(multilevel) });
  // A column of ids that repeat is the subject.
  const hasIds = given.numCols() > 1 && new Set(idsOf(given)).size === given.numRows();
  const order = matchRows(rows, {
    label: "multilevel",
    count: given.numRows(),
    ids: hasIds ? idsOf(given) : undefined,
  });
  const table = order ? takeRows(given, order) : given;
  const columns = table.columnNames().filter((name) => !hasIds || name !== idColumnOf(given));
  if (columns.length > 3) {
    throw new SurvlabError(
      `multilevel takes the subject and at most two factors, but has the columns ${quoteList(columns)}. Pick them with .select().`,
    );
  }
  const labels = columns.map((name) => {
    const cells = Array.from(cellsOf(table, name));
    const gap = cells.findIndex(isMissing);
    if (gap < 0) return cells.map((cell) => (cell instanceof Date ? cell.toISOString() : String(cell)));
    throw new SurvlabError(
      `Column ${quote(name)} of multilevel is missing in ${rowLabel(table, gap)}. Fill it in, or remove the row.`,
    );
  });
  const lone = groupsOf(labels[0]).flatMap(([first, second]) =>
    second === undefined ? labels[0][first] : [],
  );
  if (lone.length === 0) return { columns, labels };
  throw new SurvlabError(
    `In column ${quote(columns[0])} of multilevel, ${plural(lone.length, "subject has", "subjects have")} a single row, and so no variation within: ${quoteList(lone)}. Remove those rows, and check that the subject is the first column.`,
  );
}

/** The columns of a table that are measurements: all but its ids and the design's own. */
export function measuredColumns(table: Table, label: string, design?: RepeatedMeasures): string[] {
  const ids = idColumnsOf(table);
  const columns = table
    .columnNames()
    .filter((name) => !ids.includes(name) && !design?.columns.includes(name));
  if (columns.length > 0) return columns;
  throw new SurvlabError(`${label} has no columns of measurements.`);
}

/**
 * x - m(subject); with two factors A and B, x + m(subject) - m(subject, A) - m(subject, B) + m(A) + m(B) - 2 m(all)
 * (Liquet et al. 2012). Each m is a mean of observed cells. Those across subjects use only the rows that `teach`.
 */
export function withinSubjects(
  x: Dense,
  { labels }: RepeatedMeasures,
  teach: (row: number) => boolean = () => true,
): Dense {
  const by = (...columns: number[]): number[][] =>
    groupsOf(indices(x.rows).map((i) => JSON.stringify(columns.map((c) => labels[c][i]))));
  const own: [number, number[][]][] =
    labels.length < 3
      ? [[-1, by(0)]]
      : [
          [1, by(0)],
          [-1, by(0, 1)],
          [-1, by(0, 2)],
        ];
  const levels =
    labels.length < 3 ? [] : [...by(1), ...by(2)].map((rows) => ({ rows, teachers: rows.filter(teach) }));
  const teachers = indices(x.rows).filter(teach);
  const within = columnsOf(x).map((values) => {
    const result = values.slice();
    const add = (rows: readonly number[], amount: number): void => rows.forEach((i) => (result[i] += amount));
    for (const [sign, groups] of own) for (const rows of groups) add(rows, sign * meanAt(values, rows));
    const overall = levels.length > 0 ? meanAt(values, teachers) : 0;
    // A level that no teaching row has gets no effect.
    for (const level of levels) add(level.rows, meanAt(values, level.teachers) - overall || 0);
    // What is left of a column that is constant within subjects is rounding, which scaling would blow up.
    return reach(result) > 1e-13 * reach(values) ? result : result.map((value) => 0 * Math.abs(value));
  });
  return fromColumns(within, x.rows);
}

const reach = (values: Float64Array): number => Math.max(...extent(values).map(Math.abs));

function meanAt(values: Float64Array, rows: readonly number[]): number {
  let [total, count] = [0, 0];
  for (const i of rows) {
    if (Number.isNaN(values[i])) continue;
    total += values[i];
    count++;
  }
  return total / count;
}

/**
 * The part of repeated measures that varies within subjects. With one factor or none, each subject's mean is taken off.
 * With two, so are its interactions with each factor, and the factors' own effects stay. Missing cells stay missing;
 * ids and the design's columns pass through.
 *
 * @example
 * const visits = pbcseq.groupby("id").filter(() => op.count() > 1).ungroup();
 * withinVariation(visits.select("bili", "albumin"), visits.select("id"));
 */
export function withinVariation(X: Table, multilevel: Multilevel): Table {
  checkTable(X, "The first argument of withinVariation");
  checkValue("withinVariation", "multilevel", multilevel, multilevelRule);
  const design = repeatedMeasuresOf(multilevel, rowSetOf(X, "X"));
  const columns = measuredColumns(X, "X", design);
  const within = withinSubjects(matrixOf(X, columns, "X"), design);
  const changed = new Map(columns.map((name, j) => [name, column(within, j)]));
  const table = tableOf(
    X.columnNames().map((name) => [name, changed.get(name) ?? cellsOf(X, name)] as const),
  );
  for (const name of columns) withinSubjectsOf.set(table.column(name)!, design.labels[0]);
  return table;
}
