import { describe, expect, test } from "vitest";
import { poolCentres } from "../../lib/analysis/validation/pooling.ts";
import {
  calibration,
  coxph,
  datasets,
  evaluateModels,
  fitModel,
  plot,
  plotValidation,
  publishedModel,
  tuneModel,
  validateModel,
} from "../../lib/index.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { expectClose, reference } from "../support/reference.ts";
import { simulate } from "../support/simulate.ts";
import {
  breastCohorts,
  coverageOf,
  estimatesOf,
  exponentialRows,
  figuresOf,
  pbcDeaths,
  tableOf,
} from "../support/validation.ts";

const inR = reference("model-validation");
const formula = "Surv(time, event) ~ age + log(bili) + albumin + edema";
const quick = { resamples: 20, workers: 1 };
const rows = exponentialRows(400, 1);
const sites = tableOf(rows);
const oneTerm = { method: "coxph", formula: "Surv(time, event) ~ x" };

describe("on external rows", () => {
  test("gives the figures of McLernon et al.", async () => {
    const { development, validation } = await breastCohorts();
    const model = coxph(
      development,
      "Surv(time, event) ~ medium + large + ns(nodes, knots = 1, Boundary.knots = c(0, 9)) + grade3",
    );
    const at = (time) => validateModel(model, validation, validation, { time, threshold: 0.23, ...quick });
    const five = await at(5);
    expectClose(estimatesOf(five), { cIndex: 0.652, ici: 0.03, netBenefit: 0.362 }, { absolute: 5e-4 });
    expectClose(estimatesOf(five), { cIndexUno: 0.64 }, { absolute: 5e-3 });
    expectClose(estimatesOf(five), { ratio: 1.0174 }, { absolute: 5e-5 });
    // The paper's curve is from rms::survest. With survival's survfit, R gives the second line.
    expectClose(estimatesOf(five), { e50: 0.0263, e90: 0.0747 }, { absolute: 2e-4 });
    expectClose(estimatesOf(five), { ici: 0.03012884, e50: 0.02619962, e90: 0.07459372 }, { absolute: 1e-7 });
    expectClose(
      figuresOf(five).slope,
      { estimate: 1.0562, lower: 0.8159, upper: 1.2965 },
      { absolute: 5e-5 },
    );
    expectClose(
      estimatesOf(await at(4.99)),
      { auc: 0.677, brier: 0.225, scaledBrier: 0.101 },
      { absolute: 5e-4 },
    );
    expect(five.warnings).toEqual([]);
    await expectChart("validation", plot(five));
  });

  test("matches riskRegression and survival", async () => {
    const all = await pbcDeaths();
    const others = all.slice(312);
    const result = await validateModel(coxph(all.slice(0, 312), formula), others, others, {
      time: 900,
      ...quick,
    });
    expectClose(estimatesOf(result), inR.external, { absolute: 1e-6 });
  });

  test("takes a published equation and a column of risks, and refuses a bare score", async () => {
    const paper = publishedModel({ coefficients: { x: 0.8 }, baseline: { 1: Math.exp(-1) } });
    const X = tableOf(rows.map(({ x }) => ({ x, risk: -Math.expm1(-Math.exp(0.8 * x)) })));
    const judge = (model) => validateModel(model, X, sites.select("time", "event"), { time: 1, ...quick });
    expectClose(estimatesOf(await judge({ risks: { 1: "risk" } })), estimatesOf(await judge(paper)), 1e-8);
    await expect(judge(publishedModel({ coefficients: { x: 0.8 } }))).rejects.toThrow(/risk/);
  });

  test("counts a whole weight as that many patients", async () => {
    const model = coxph(tableOf(exponentialRows(200, 2)), oneTerm.formula);
    const weights = rows.map((_, i) => 1 + (i % 2));
    const repeated = tableOf(rows.flatMap((row, i) => Array(weights[i]).fill(row)));
    const options = {
      time: 1,
      threshold: 0.5,
      measures: ["cIndex", "auc", "scaledBrier", "ratio", "netBenefit"],
      ...quick,
    };
    expectClose(
      estimatesOf(await validateModel(model, sites, sites, { ...options, weights })),
      estimatesOf(await validateModel(model, repeated, repeated, options)),
      1e-9,
    );
  });
});

test("the intervals of C, the scaled Brier score and the net benefit cover the truth", () => {
  const settings = {
    time: 1,
    threshold: 0.5,
    level: 0.95,
    measures: ["cIndex", "scaledBrier", "netBenefit"],
  };
  const shares = coverageOf(settings, { rows: 200, studies: 400, resamples: 39, slope: 1.2 });
  for (const share of Object.values(shares)) {
    expect(share).toBeGreaterThanOrEqual(0.92);
    expect(share).toBeLessThanOrEqual(0.98);
  }
});

describe("by optimism", () => {
  test("matches rms::validate on the same resamples", async () => {
    const all = await pbcDeaths();
    const result = await validateModel({ method: "coxph", formula }, all, all, { time: 1000, ...quick });
    const { cIndex, slope } = figuresOf(result);
    expectClose({ cIndex, slope }, inR.optimism, { absolute: 5e-5 });
    expectClose({ cIndex: cIndex.optimism, slope: slope.optimism }, inR.byCoxph, { absolute: 1e-7 });
    await expectValidChart(plotValidation(result));
  });

  test("repeats the screen and the tuning, and so finds more optimism than a refit of the chosen columns", async () => {
    const { X, Y } = simulate({ rows: 200, columns: 30 });
    const procedure = { method: "cox", steps: ["screen"], grid: { "screen.top": [3, 6] }, folds: 3, runs: 1 };
    const options = { time: Y.array("time").toSorted((a, b) => a - b)[120], measures: ["cIndex"], ...quick };
    const { cIndex } = figuresOf(await validateModel(procedure, X, Y, options));
    const { model } = await tuneModel(X, Y, procedure);
    const apparent = await validateModel(model, X, Y, options);
    expect(cIndex.apparent).toBeCloseTo(estimatesOf(apparent).cIndex, 12);
    expect(String(apparent)).toContain("To correct for optimism");
    const chosen = X.select("id", [...model.coefficients.array("term")]);
    const refitted = figuresOf(await validateModel("cox", chosen, Y, options));
    expect(refitted.cIndex.apparent).toBeCloseTo(cIndex.apparent, 12);
    expect(cIndex.optimism).toBeGreaterThan(refitted.cIndex.optimism);
    expect(cIndex.lower).toBeLessThan(0.5);
  });

  test("points wide data to nested cross-validation", async () => {
    const { rna, outcome } = await datasets.acc();
    const procedure = { method: "cox", steps: [{ step: "screen", top: 2 }] };
    const { warnings } = await validateModel(procedure, rna, outcome, { time: 1000, resamples: 3 });
    expect(warnings[0]).toMatch(/optimism is unreliable.*compareMethods/);
  });

  test("gives the same on threads", async () => {
    const run = (workers) => validateModel(oneTerm, sites, sites, { time: 1, resamples: 8, workers });
    expect((await run(2)).summary.objects()).toEqual((await run(1)).summary.objects());
  });
});

describe("by centre", () => {
  const options = { time: 1, threshold: 0.5, ...quick };

  test("judges each centre by a model of the others", async () => {
    const X = sites.select("x", "site");
    const result = await validateModel("cox", X, sites.select("time", "event"), {
      ...options,
      centre: "site",
    });
    const own = tableOf(rows.filter(({ site }) => site === "B"));
    const model = coxph(tableOf(rows.filter(({ site }) => site !== "B")), oneTerm.formula);
    expectClose(
      result.byCentre.objects().filter(({ centre }) => centre === "B"),
      (await validateModel(model, own, own, options)).summary.objects(),
      1e-6,
    );
    expect(figuresOf(result).auc.centres).toBe(4);
    await expectChart("validation-centres", plot(result));
  });

  test("takes a fitted model, and names a centre that is too small", async () => {
    const model = coxph(tableOf(exponentialRows(200, 2)), oneTerm.formula);
    const centre = rows.map(({ site }, i) => (i === 0 ? "tiny" : site));
    const result = await validateModel(model, sites, sites, { ...options, centre, measures: ["auc"] });
    expect(result.byCentre.array("rows")).toEqual([99, 100, 100, 100]);
    expect(result.warnings.join()).toContain('Centre "tiny" is not judged');
  });

  test("pools equally precise centres as a t test does", () => {
    const centres = [0.6, 0.9, 1, 1.5].map((estimate) => ({ estimate, se: 0.1 }));
    // Their variance is 0.14, of which 0.01 is within centres. The quantiles of t are 3.182446 and 4.302653.
    const expected = {
      estimate: 1,
      tau: Math.sqrt(0.13),
      upper: 1 + 3.182446 * Math.sqrt(0.14 / 4),
      predictionUpper: 1 + 4.302653 * Math.sqrt(0.13 + 0.14 / 4),
    };
    expectClose(poolCentres("slope", centres, 0.95), expected, 1e-6);
  });
});

test.each(["fineGray", "causeSpecificCox"])("judges one cause of %s in every design", async (method) => {
  const pbc = await datasets.pbc();
  const X = pbc.select("age", "bili", "albumin");
  const Y = pbc.select("time", "status");
  const model = fitModel(X, Y, { method, cause: 2 });
  const options = { time: 1826, cause: 2, resamples: 4, workers: 1 };
  const given = estimatesOf(await validateModel(model, X, Y, options));
  const [{ ratio, slope, ici }] = calibration(model, X, Y, { times: 1826, cause: 2 }).summary.objects();
  const { auc, brier } = evaluateModels(model, X, Y, { times: [1826], cause: 2 }).byTime.objects()[0];
  expectClose(given, { ratio, slope, ici, auc, brier }, 1e-9);
  const corrected = figuresOf(await validateModel(method, X, Y, options));
  for (const measure in given) expect(corrected[measure].apparent).toBeCloseTo(given[measure], 9);
  const centre = pbc.array("id").map((id) => id % 3);
  expect(estimatesOf(await validateModel(method, X, Y, { ...options, centre })).auc).toBeCloseTo(auc, 1);
});

test.each([
  [oneTerm, {}, /needs the time/],
  [oneTerm, { time: 99 }, /after the end of follow-up/],
  [oneTerm, { time: 1, measures: ["netBenefit"] }, /threshold/],
  [oneTerm, { time: 1, centre: rows.map(() => "A") }, /All rows are of the centre "A"/],
  [{ ...oneTerm, folds: rows.map((_, i) => i % 2) }, { time: 1 }, /folds must be a number/],
  [{ ...oneTerm, workers: 2 }, { time: 1 }, /Put workers in the options/],
])("refuses bad input %#", async (procedure, options, message) => {
  await expect(validateModel(procedure, sites, sites, options)).rejects.toThrow(message);
});
