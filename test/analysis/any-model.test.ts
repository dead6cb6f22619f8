// Permutation importance, partial dependence and Shapley values.
import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import * as survlab from "../../lib/index.ts";
import { indices, mean, standardDeviation } from "../../lib/numeric/vectors.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { coxph, explainPatients, fitModel, partialDependence, permutationImportance } = survlab;
const draw = (rows, seed, columns = 4) => simulate({ rows, columns, effects: [1, -0.5], seed });
const { X, Y } = draw(200, 1);
const held = draw(150, 2);
const cox = fitModel(X, Y, { method: "cox" });
const cells = (table, name) => Array.from(table.array(name));
const keyed = (table, name) => Object.fromEntries(table.objects().map((row) => [row.variable, row[name]]));
const graded = (table) =>
  withColumn(
    table,
    "grade",
    (_, i) => ["low", "mid", "top"][Math.min(Math.floor(Math.abs(2 * table.get("x2", i))), 2)],
  );
const halves = (table) => ({ a: table.select("id", "x1", "x3"), b: table.select("id", "x2", "x4") });
const withOutcome = (x, y = Y) => x.assign(y.select("time", "event"));
const risks = (model, rows, times) => cells(model.predict(rows, { type: "incidence", times }), "incidence");

describe("permutation importance", () => {
  test.each(["cIndex", "cIndexUno", "auc", "aucUno", "ibs"])("ranks the true effects by %s", (measure) => {
    const result = permutationImportance(cox, held.X, held.Y, { measure, repeats: 3, workers: 1 });
    const { summary } = survlab.evaluateModels({ cox }, held.X, held.Y, { bootstrap: 0 });
    expectClose(result.baseline, summary.get(measure, 0), 1e-10);
    expect(cells(result.summary, "variable").slice(0, 2)).toEqual(["x1", "x2"]);
    expect(result.summary.get("lower", 0)).toBeGreaterThan(0);
    expect(result.warnings).toEqual([]);
  });

  test("its limits cover, and noise comes out at 0", () => {
    const options = { variables: ["x1", "x2", "x3"], repeats: 5, workers: 1 };
    const of = ({ X, Y }, seed) => permutationImportance(cox, X, Y, { ...options, seed }).summary;
    const truth = keyed(of(draw(30_000, 3), 1), "importance");
    const samples = indices(200).flatMap((k) => of(draw(150, 100 + k), k).objects());
    for (const variable of options.variables) {
      const own = samples.filter((row) => row.variable === variable);
      const covered = mean(
        own.map(({ lower, upper }) => +(lower <= truth[variable] && truth[variable] <= upper)),
      );
      const ratio = mean(own.map(({ se }) => se)) / standardDeviation(own.map((row) => row.importance));
      expect(covered).toBeGreaterThan(0.9);
      expectClose(ratio, 1, { absolute: 0.15 });
    }
    expectClose(truth.x3, 0, { absolute: 0.002 });
  });

  test("splitting a patient's follow-up into rows changes nothing", () => {
    const first = held.Y.derive({ entry: () => 0, time: (d) => d.time / 2, event: () => false });
    const second = held.Y.derive({ entry: (d) => d.time / 2 });
    const [whole, split] = [
      permutationImportance(cox, held.X, held.Y),
      permutationImportance(cox, held.X.concat(held.X), first.concat(second)),
    ].map(({ summary }) => [cells(summary, "importance"), cells(summary, "se")]);
    expectClose(split, whole, 1e-9);
  });

  test("text is one variable, groups move together, and unread columns are left out", () => {
    const model = coxph(withOutcome(graded(X)), "Surv(time, event) ~ x1 + grade");
    const result = permutationImportance(model, graded(held.X), held.Y);
    expect(cells(result.summary, "variable")).toEqual(["x1", "grade"]);
    const options = { variables: ["x4"], groups: { all: ["x1", "grade"] } };
    const named = keyed(permutationImportance(model, graded(held.X), held.Y, options).summary, "importance");
    expect(named.x4).toBe(0);
    expectClose(named.all, result.baseline - 0.5, { absolute: 0.03 });
  });

  test("takes whole blocks, warns of training rows, and names a wrong column", () => {
    const model = fitModel(halves(X), Y, { method: "sb.splsdrcox", components: 1 });
    const result = permutationImportance(model, halves(X), Y, { groups: "blocks" });
    expect(cells(result.summary, "variable")).toEqual(["a", "b"]);
    expect(result.warnings.join()).toContain("was trained on 200");
    expect(() => permutationImportance(cox, X, Y, { variables: ["x9"] })).toThrow("not a predictor column");
    expect(() => permutationImportance(cox, X, Y, { groups: "blocks" })).toThrow("it is one table");
  });
});

describe("partial dependence", () => {
  const model = coxph(withOutcome(graded(X)), "Surv(time, event) ~ x1 + I(x1^2) + grade + x3");
  const beta = cells(model.coefficients, "coef");

  test("is the fitted effect of an additive model", () => {
    const { curves } = partialDependence(model, graded(X), { variables: ["x1"] });
    const rest = curves.objects().map(({ value, lp }) => lp - beta[0] * value - beta[1] * value ** 2);
    expectClose(rest, new Array(20).fill(rest[0]), { absolute: 1e-10 });
    const [low, mid, top] = cells(partialDependence(model, graded(X), { variables: ["grade"] }).curves, "lp");
    expectClose([mid - low, top - low], beta.slice(2, 4), 1e-9);
    expect(partialDependence(model, graded(X)).summary.get("variable", 0)).toBe("x1");
  });

  test("is the mean of the rows' risks, for two variables together", () => {
    const options = { grid: { x1: [0.5], grade: ["top"] }, together: true, individual: true, times: 0.4 };
    const result = partialDependence(model, graded(X), options);
    const expected = risks(model, X.derive({ x1: () => 0.5, grade: () => "top" }), 0.4);
    expectClose(cells(result.individual, "risk"), expected, 1e-10);
    expectClose(result.curves.get("risk", 0), mean(expected), 1e-10);
    expect(() => partialDependence(model, graded(X), { together: true })).toThrow("two variables");
  });
});

describe("Shapley values", () => {
  const patient = held.X.slice(0, 1);
  const shares = (explanation) => keyed(explanation.contributions, "contribution");
  const expectSame = (actual, expected, absolute = 1e-10) =>
    expectClose(
      Object.keys(expected).map((name) => actual[name]),
      Object.values(expected),
      { absolute },
    );

  test("are the mean gains over every order of the variables", () => {
    const model = coxph(withOutcome(X), "Surv(time, event) ~ x1 * x2 * x3");
    const reference = X.slice(0, 15);
    const worth = (names) =>
      mean(
        risks(
          model,
          names.reduce((rows, name) => withColumn(rows, name, () => patient.get(name, 0)), reference),
          0.5,
        ),
      );
    const orders = ["123", "132", "213", "231", "312", "321"].map((order) => [...order].map((k) => `x${k}`));
    const gain = (order, name) =>
      worth(order.slice(0, order.indexOf(name) + 1)) - worth(order.slice(0, order.indexOf(name)));
    const expected = Object.fromEntries(
      orders[0].map((name) => [name, mean(orders.map((order) => gain(order, name)))]),
    );
    const exact = explainPatients(model, patient, { reference, time: 0.5 });
    expectSame(shares(exact), expected);
    expectClose(exact.baseline, worth([]), 1e-10);
    expectSame(
      shares(explainPatients(model, patient, { reference, time: 0.5, permutations: 3000 })),
      expected,
      0.002,
    );
  });

  test.each([4, 12])("equal the linear contributions of %i variables", (columns) => {
    const data = draw(120, 4, columns);
    const model = fitModel(data.X, data.Y, { method: "cox" });
    const row = data.X.slice(0, 1);
    expectSame(
      shares(explainPatients(model, row, { referenceRows: 120 })),
      shares(explainPatients(model, row)),
    );
  });

  const sited = (table) => withColumn(graded(table), "site", (_, i) => (i % 2 ? "a" : "b"));
  const steps = ["impute"];
  test.each([
    ["steps, text and strata", () => fitModel(sited(X), Y, { method: "cox", steps, strata: "site" }), sited],
    [
      "a path with covariates",
      () => fitModel(graded(X), Y, { method: "coxnet", lambda: 0.05, covariates: ["grade"] }),
      graded,
    ],
    [
      "a formula with strata",
      () => coxph(withOutcome(sited(X)), "Surv(time, event) ~ x1 * grade + strata(site)"),
      sited,
    ],
    [
      "a formula with steps",
      () => fitModel(graded(X), Y, { method: "coxph", formula: "~ x1 + grade", steps }),
      graded,
    ],
    ["blocks", () => fitModel(halves(X), Y, { method: "sb.splsdrcox", components: 1 }), halves],
    ["a forest", () => fitModel(graded(X), Y, { method: "forest", trees: 10 }), graded],
  ])("the stored rows of %s are the training rows", (_, fit, shaped) => {
    const model = fit();
    const options = { time: 0.5, referenceRows: 200 };
    const stored = explainPatients(model, shaped(patient), options);
    expectSame(
      shares(stored),
      shares(explainPatients(model, shaped(patient), { ...options, reference: shaped(X) })),
    );
    const { total } = stored.totals.rollup({ total: aq.op.sum("total") }).object();
    expectClose(stored.baseline + total, risks(model, shaped(patient), 0.5)[0], 1e-10);
  });

  test("a patient without a prediction has no contributions", () => {
    const gappy = withColumn(held.X.slice(0, 2), "x1", (value, i) => (i ? value : null));
    const explanation = explainPatients(cox, gappy, { time: 0.5 });
    expect(explanation.totals.get("total", 0)).toBeNull();
    expect(String(explanation)).toContain("For 1 patient the contributions are unknown");
    expect(() => explainPatients(cox, patient, { time: 0.5, interval: "delta" })).toThrow("Shapley values");
  });
});

test("each cause of a competing-risks model has its own explanation", () => {
  const status = withColumn(Y, "event", (event, i) => (event ? 1 + (i % 2) : 0));
  const model = survlab.causeSpecificCox(withOutcome(X, status), "Surv(time, event) ~ x1 + x2");
  const [first, second] = [1, 2].map((cause) => {
    const { totals } = explainPatients(model, X.slice(0, 1), { cause, time: 0.5 });
    expectClose(totals.get("baseline", 0) + totals.get("total", 0), totals.get("risk", 0), 1e-10);
    expect(permutationImportance(model, X, status, { cause, repeats: 2 }).summary.get("variable", 0)).toBe(
      "x1",
    );
    const grid = { x1: [X.get("x1", 0)] };
    const { curves } = partialDependence(model, X.slice(0, 1), { cause, times: 0.5, grid });
    expectClose(curves.get("risk", 0), totals.get("risk", 0), 1e-10);
    return totals.get("risk", 0);
  });
  expect(first).not.toBe(second);
});

test("a model whose effects change with time is explained at a time", () => {
  const model = survlab.survPen(withOutcome(X), "Surv(time, event) ~ time + x1 + x1:time + x2");
  const row = held.X.slice(0, 1);
  const { totals } = explainPatients(model, row, { time: 0.5 });
  expectClose(totals.get("baseline", 0) + totals.get("total", 0), risks(model, row, 0.5)[0], 1e-10);
  expect(cells(permutationImportance(model, held.X, held.Y, { repeats: 2 }).summary, "variable")).toEqual([
    "x1",
    "x2",
  ]);
  const { curves } = partialDependence(model, row, { grid: { x1: [row.get("x1", 0)] }, times: 0.5 });
  expectClose(curves.get("risk", 0), totals.get("risk", 0), 1e-10);
});

test("threads give the same results", () => {
  const [one, two] = [1, 2].map((workers) => [
    permutationImportance(cox, held.X, held.Y, { workers }).summary.objects(),
    explainPatients(cox, held.X.slice(0, 4), { time: 0.5, workers }).contributions.objects(),
  ]);
  expect(two).toEqual(one);
});

test("a Cox model with a term in time asks for a time", () => {
  const model = coxph(withOutcome(X), "Surv(time, event) ~ x1 + tt(x2)", { tt: (x, time) => x * time });
  expect(() => partialDependence(model, X)).toThrow("Pass times");
  expect(() => explainPatients(model, X.slice(0, 1))).toThrow("Pass time");
  const { totals } = explainPatients(model, X.slice(0, 1), { time: 0.5, referenceRows: 5 });
  expectClose(totals.get("baseline", 0) + totals.get("total", 0), risks(model, X.slice(0, 1), 0.5)[0], 1e-10);
});
