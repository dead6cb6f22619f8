// A user's own table of estimates as a forest plot.
import { SurvlabError } from "../base/errors.ts";
import { fixed, journalP, ratioDecimals, withLimits } from "../base/journal.ts";
import { plural, quote, quoteList } from "../base/text.ts";
import { columnTitle, labelsIn } from "../frame/labels.ts";
import { numbersOf } from "../frame/numbers.ts";
import { columnType } from "../frame/preview.ts";
import { hiddenColumnsOf, shownId } from "../frame/shown-ids.ts";
import { cellsOf, hasColumn, requireColumns, type Table } from "../frame/table.ts";
import { groupsOf, indices } from "../numeric/vectors.ts";
import type { ForestContent, ForestLine } from "./forest-layout.ts";
import type { Namer } from "./labels.ts";

/** Which columns of a table hold what. Each has a default. */
export interface ForestColumns {
  /** Names each row. Default: `term`, `label`, or the first column of text. */
  label?: string;
  /** The column of the estimates. Default: `hazardRatio`, `timeRatio`, `oddsRatio`, `ratio`, `difference` or `estimate`. */
  estimate?: string;
  /** The column of the lower limits. Default `lower`, if there is one. */
  lower?: string;
  /** The column of the upper limits. Default `upper`, if there is one. */
  upper?: string;
  /** The column of the p-values. Default `p`, if there is one. */
  p?: string;
  /** Puts the rows of each value under a heading. Default: none. */
  group?: string;
}

const ESTIMATES = new Map(
  Object.entries({
    hazardRatio: "Hazard ratio",
    timeRatio: "Time ratio",
    oddsRatio: "Odds ratio",
    ratio: "Ratio",
    difference: "Difference",
    estimate: "Estimate",
  }),
);

const MAX_ROWS = 200;

export function tableContent(
  table: Table,
  given: ForestColumns,
  name: Namer,
  scale?: "log" | "linear",
  decimals?: number,
): ForestContent {
  requireColumns(table, Object.values(given), "The table");
  const first = (...names: string[]): string | undefined => names.find((own) => hasColumn(table, own));
  const {
    label = first("term", "label") ??
      table.columnNames().find((own) => own !== given.group && columnType(table.column(own)!) === "text"),
    estimate = first(...ESTIMATES.keys()),
    lower = first("lower"),
    upper = first("upper"),
    p = first("p"),
    group,
  } = given;
  if (estimate === undefined)
    throw new SurvlabError(
      `plotForest finds no column of estimates among ${quoteList(table.columnNames(), 8)}. Name it, as in { columns: { estimate: "hr", lower: "low", upper: "high" } }.`,
    );
  if (table.numRows() === 0 || table.numRows() > MAX_ROWS)
    throw new SurvlabError(
      `plotForest draws from 1 to ${MAX_ROWS} rows, and the table has ${plural(table.numRows(), "row")}.`,
    );
  const [estimates, lows, highs, tests] = [estimate, lower, upper, p].map((own) =>
    own === undefined ? undefined : numbersOf(table, own, "The table"),
  );
  const figures = Array.from(estimates!, (value, i) => ({
    estimate: value,
    ...(lows && highs && !Number.isNaN(lows[i] + highs[i]) && { lower: lows[i], upper: highs[i] }),
  }));
  const least = figures.map((own) => own.lower ?? own.estimate);
  const isRatio = scale ? scale === "log" : /ratio|^(hr|or|rr)$/i.test(estimate);
  const bad = figures.findIndex(
    (own, i) => own.lower! > own.estimate || own.upper! < own.estimate || (isRatio && least[i] <= 0),
  );
  if (bad >= 0)
    throw new SurvlabError(
      `In row ${bad + 1} of the table, ${quote(estimate)} is ${withLimits(figures[bad], String)}. An estimate must lie within its limits${isRatio ? ', and a ratio be above 0. For differences, pass scale: "linear"' : ""}.`,
    );
  const hidden = hiddenColumnsOf(table);
  const textsOf = (column: string): string[] =>
    Array.from(cellsOf(table, column), (cell) =>
      String((hidden.includes(column) ? shownId(cell) : cell) ?? ""),
    );
  const names = label === undefined ? figures.map((_, i) => `Row ${i + 1}`) : textsOf(label);
  const places = decimals ?? ratioDecimals(figures.filter((own) => !Number.isNaN(own.estimate)));
  const lineOf = (i: number): ForestLine => {
    const { estimate: ratio, ...limits } = figures[i];
    const known = !Number.isNaN(ratio) && {
      ratio,
      ...limits,
      estimate: withLimits(figures[i], (value) => fixed(value, places)),
    };
    return {
      term: names[i],
      label: name(names[i]),
      ...known,
      p: tests && !Number.isNaN(tests[i]) ? journalP(tests[i]) : "",
    };
  };
  const headings = group === undefined ? undefined : textsOf(group);
  const lines = headings
    ? groupsOf(headings).flatMap((rows) => [
        { term: headings[rows[0]], label: name(headings[rows[0]]), isHeading: true },
        ...rows.map((i) => ({ ...lineOf(i), indented: true, startsTerm: false })),
      ])
    : indices(figures.length).map(lineOf);
  const labels = labelsIn(table);
  const title = labelsIn(table, [estimate])
    ? columnTitle(labels, estimate)
    : (ESTIMATES.get(estimate) ?? estimate);
  return {
    lines,
    // The table does not say what level its limits have.
    headings: {
      label: label === undefined ? "" : label === "term" ? "Term" : columnTitle(labels, label),
      estimate: lows && highs ? `${title} (CI)` : title,
    },
    axisTitle: title,
    isRatio,
  };
}
