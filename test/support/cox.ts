// Puts what coxph gives into the layout of the reference cases.
import * as aq from "arquero";
import { expectClose } from "./reference.ts";

export const rowsIn = (table, skip = 1) =>
  table.objects().map((row) =>
    table
      .columnNames()
      .slice(skip)
      .map((name) => row[name]),
  );

export const chunks = (values, size) =>
  Array.from({ length: values.length / size }, (_, k) => values.slice(k * size, (k + 1) * size));

/** The cases name a penalised column plainly, and a logarithm by its own column. */
const plainName = (term) =>
  term
    .replace(/^ridge\((.*)\)$/, "$1")
    .replace(/^log\((.*)\)$/, "log$1")
    .replace(/^tt\(.*\)/, "tt")
    .replace(/ \* /, "*");

export const byTerm = (table, values) =>
  Object.fromEntries(
    table
      .array("term")
      .map((term, j) => [plainName(term), (typeof values === "string" ? table.array(values) : values)[j]]),
  );

export const groupOf = (table, name) => table.filter(aq.escape((d) => d.group === name));

/** As `expectClose`, for cases that hold only the first rows of each list. */
export function expectStart(actual, expected, tolerance, path) {
  const start = (values, wanted) =>
    Array.isArray(wanted)
      ? values.slice(0, wanted.length)
      : wanted && typeof wanted === "object"
        ? Object.fromEntries(Object.keys(wanted).map((key) => [key, start(values[key], wanted[key])]))
        : values;
  expectClose(start(actual, expected), expected, tolerance, path);
}

const CURVE_COLUMNS = {
  time: "time",
  n_risk: "atRisk",
  n_event: "events",
  n_censor: "censored",
  surv: "survival",
  se_surv: "se",
  cumhaz: "cumulativeHazard",
  se_cumhaz: "cumulativeHazardSe",
  lower: "lower",
  upper: "upper",
};

/** A list with an entry for each curve in the table. */
export const curvesIn = (table) =>
  [...new Set(table.array("group"))].map((name) => {
    const own = groupOf(table, name);
    return Object.fromEntries(
      Object.entries(CURVE_COLUMNS)
        .filter(([, ours]) => own.column(ours))
        .map(([key, ours]) => [key, own.array(ours)]),
    );
  });

export const quantilesIn = (table) => ({
  quantile: table.array("time"),
  lower: table.array("lower"),
  upper: table.array("upper"),
});

export function predictionOf(model, X, type, options = {}) {
  const table = model.predict(X, { type, se: true, ...options });
  const [fit, se] = [table.array(type), table.array("se")];
  if (type !== "terms") return { fit, se };
  const terms = model.terms.array("term");
  return { terms, fit: chunks(fit, terms.length), se: chunks(se, terms.length) };
}
