import * as aq from "arquero";
import { Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { fitModel, SurvlabError } from "../../lib/index.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { X, Y } = simulate({ columns: 3, effects: [0.8] });
const inRow5 = (table, name, cell) => withColumn(table, name, (value, i) => (i === 4 ? cell : value));
const cox = { method: "cox" };

test.each([
  ["a missing cell", inRow5(X, "x2", null), Y, cox, 'X has missing cells in 1 column: "x2" (1 row)'],
  ["NaN", inRow5(X, "x2", NaN), Y, { method: "splsdrcox" }, 'missing cells in 1 column: "x2"'],
  [
    "a stray word",
    inRow5(X, "x2", "low"),
    Y,
    cox,
    'Column "x2" of X must hold numbers, but row 5 (id "p5") has the text "low"',
  ],
  [
    "a stray word in a column read as text",
    inRow5(withColumn(X, "x2", String), "x2", "n.d."),
    Y,
    cox,
    'row 5 (id "p5") has the text "n.d."',
  ],
  ["numbers as text", withColumn(X, "x1", String), Y, cox, "op.parse_float"],
  ["an infinite cell", inRow5(X, "x1", -Infinity), Y, cox, 'row 5 (id "p5") has -Infinity'],
  ["a negative time", X, inRow5(Y, "time", -3), cox, 'negative time -3 in row 5 (id "p5")'],
  [
    "a missing time",
    X,
    inRow5(Y, "time", null),
    cox,
    'Column "time" of Y is missing in 1 row, first in row 5',
  ],
  ["events coded 1/2", X, withColumn(Y, "event", (event) => event + 1), cox, "eventValue: 2"],
  ["no events", X, withColumn(Y, "event", () => 0), cox, "no events: all 120 rows are censored"],
  [
    "too few events",
    X,
    withColumn(Y, "event", (_, i) => i < 3),
    cox,
    "3 events cannot support even one term",
  ],
  ["no event column", X, Y.rename({ event: "status" }), cox, 'Y has no column "event"'],
  ["too many variables", simulate({ columns: 40 }).X, Y, cox, 'Too many variables for "cox": 40 variables'],
  ["other patients", X, inRow5(Y, "id", "q5"), cox, 'Y lacks 1 id of X: "p5". X lacks 1 id of Y: "q5".'],
  ["a repeated id", X, inRow5(Y, "id", "p1"), cox, 'Y has the id "p1" in both row 1 and row 5'],
  ["unequal lengths", X.select("x1"), Y.slice(1), cox, "X has 120 rows and Y has 119"],
  ["only the outcome as predictors", Y, Y, cox, 'X holds the outcome itself, in "time", "event"'],
  ["no predictors", X.select("id"), Y, cox, "X has no predictor columns"],
  ["a forgotten await", Promise.resolve(X), Y, cox, "Put await"],
  ["blocks", { a: X, b: X }, Y, cox, 'takes one table of predictors, but X has the blocks "a", "b"'],
  ["no method", X, Y, undefined, "fitModel needs a method"],
  ["a misspelt method", X, Y, { method: "coxen" }, 'Did you mean "coxEN"?'],
  ["R's option", X, Y, { method: "splsdrcox", "n.comp": 2 }, `For R's n.comp, use "components"`],
  ["a misspelt option", X, Y, { method: "coxEN", maxVaraibles: 2 }, 'Did you mean "maxVariables"?'],
  [
    "a value out of range",
    X,
    Y,
    { method: "coxEN", alpha: 2 },
    "alpha must be a number (at least 0 and at most 1), but is 2",
  ],
])("%s is an error that names the cause", (_, x, y, options, message) => {
  expect(() => fitModel(x, y, options)).toThrow(message);
  expect(() => fitModel(x, y, options)).toThrow(SurvlabError);
});

test("coefficients are in the data's units, whatever the scaling", () => {
  const large = withColumn(X, "x1", (value) => 1000 * value);
  expectClose(
    fitModel(large, Y, { ...cox, scale: true }).coefficients.objects(),
    fitModel(large, Y, cox).coefficients.objects(),
    1e-9,
  );
});

test("a column in tiny units keeps its term", () => {
  const model = fitModel(
    withColumn(X, "x1", (value) => value / 1e6),
    Y,
    cox,
  );
  expectClose(model.coefficients.array("z"), fitModel(X, Y, cox).coefficients.array("z"), 1e-9);
});

test("a diverging term is named, and the fit has not converged", () => {
  const model = fitModel(
    withColumn(X, "flag", (_, i) => Number(!Y.get("event", i))),
    Y,
    { ...cox, keep: ["flag"] },
  );
  expect(model.converged).toBe(false);
  expect(model.warnings[0]).toContain('"flag" may be infinite');
});

test("a redundant column, and a lowered size, are recorded", () => {
  const redundant = fitModel(X.derive({ sum: (d) => d.x1 + d.x2 }), Y, cox);
  expect(redundant.dropped).toEqual([
    { what: "term", name: "sum", reason: "constant, or a combination of earlier terms" },
  ]);
  expect(fitModel(X, Y, { method: "splsdrcox", components: 9 }).warnings).toEqual([
    "components was lowered from 9 to 3: there are only 3 usable columns.",
  ]);
});

test('missing: "allow" lists the rows left out, and lets PLS score incomplete rows as in training', () => {
  const gappy = inRow5(X, "x1", null);
  expect(fitModel(gappy, Y, { ...cox, missing: "allow" }).dropped).toEqual([
    { what: "row", name: "p5", reason: "missing cells" },
  ]);
  const pls = fitModel(gappy, Y, { method: "splsdrcox", components: 2, missing: "allow" });
  expectClose(pls.predict(gappy).get("lp", 4), pls.record.training.lp[4], 1e-12);
});

test("an ml-matrix is accepted", () => {
  const matrix = new Matrix(X.select(aq.not("id")).objects().map(Object.values));
  expect(fitModel(matrix, Y, cox).coefficients.array("coef")).toEqual(
    fitModel(X, Y, cox).coefficients.array("coef"),
  );
});

test("a matrix too large to copy gives the same model, and keeps its raw rows", () => {
  const { X, Y } = simulate({ rows: 2000, columns: 3, effects: [1] });
  const constant = new Float64Array(2000);
  const wide = aq
    .table(Object.fromEntries(Array.from({ length: 8400 }, (_, j) => [`c${j}`, constant])))
    .assign(X);
  const [small, large] = [X, wide].map((table) =>
    fitModel(table, Y, { method: "splsdrcox", variables: 2, components: 2, scale: true }),
  );
  expect(large.coefficients.objects()).toEqual(small.coefficients.objects());
  expect(large.record.training.blocks[0].values.data.at(-1)).toBe(X.get("x3", 1999));
});
