import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import { cohortOf } from "../../lib/frame/cohort.ts";
import { fitModel, plot, plotHazard, survPen, tuneModel } from "../../lib/index.ts";
import { regsurvSettings } from "../../lib/models/regsurv/options.ts";
import { RegsurvProblem } from "../../lib/models/regsurv/problem.ts";
import { learnStructure } from "../../lib/models/regsurv/structure.ts";
import { Random } from "../../lib/numeric/random.ts";
import { indices } from "../../lib/numeric/vectors.ts";
import { withWorkspace } from "../../lib/numeric/workspace.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { differences, hazardModelTests } from "../support/hazard-models.ts";
import { expectClose, rowsOf } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { X, Y } = simulate({ rows: 150, columns: 4, effects: [1, -1] });
const fresh = simulate({ rows: 150, columns: 4, effects: [1, -1], seed: 2 });
const fit = (options, x = X, y = Y) => fitModel(x, y, { method: "regsurv", ...options });
const scales = ["hazard", "cumulative"].flatMap((hazardScale) =>
  ["time", "logTime"].map((timeScale) => ({ hazardScale, timeScale })),
);

describe.each(scales)("$hazardScale on $timeScale", (scale) => {
  const model = fit({ ...scale, timeVarying: ["x1"], lambda: 0.5, nodes: 100 });
  hazardModelTests(() => ({ model, ...fresh }), { column: "x1", cIndex: 0.72, until: 3 });

  test("the gradient and the Hessian agree with finite differences of the log-likelihood", () => {
    const [cohort, settings] = [
      cohortOf(X, Y),
      regsurvSettings({ ...scale, baselineDf: 2, timeVarying: ["x2"] }),
    ];
    withWorkspace((space) => {
      const problem = new RegsurvProblem(space, cohort, learnStructure(cohort, settings).structure, settings);
      const { loss, likelihood } = problem;
      const at = problem.start().map((value, j) => value + 0.02 * Math.sin(j));
      expectClose(
        loss(at).gradient(),
        differences((x) => -likelihood.figures(x).logLik, at),
        1e-6,
      );
      expectClose(
        rowsOf(loss(at).hessian(indices(at.length))),
        differences((x) => loss(x).gradient(), at),
        1e-6,
      );
    });
  });

  test("fits times in any unit", () => {
    const days = withColumn(Y, "time", (time) => 365 * time);
    const [own, other] = [Y, days].map((y) =>
      fit({ ...scale, lambda: 1, penalties: { baseline: "none" } }, X, y),
    );
    expectClose(other.predict(X).array("lp"), own.predict(X).array("lp"), 1e-6);
  });
});

test("survival never rises, even for patients whose spline falls", () => {
  const model = fit({ hazardScale: "cumulative", timeVarying: true, timeVaryingDf: 4, lambda: 0.001 });
  const wild = ["x1", "x2", "x3", "x4"].reduce(
    (table, name) => withColumn(table, name, (value) => 5 * value),
    fresh.X.slice(0, 60),
  );
  const times = indices(400).map((k) => 1e-4 * 1.035 ** k);
  const [expected, hazard] = ["expected", "hazard"].map((type) =>
    model.predict(wild, { type, times }).array(type),
  );
  expect(expected.filter((value, k) => k % 400 > 0 && !(value >= expected[k - 1]))).toEqual([]);
  expect([hazard.every((value) => value >= 0), hazard.includes(0)]).toEqual([true, true]);
});

test("recovers a Weibull whose shape depends on a covariate, and leaves the noise out", () => {
  const random = new Random(4);
  const rows = indices(4000).map(() => {
    const [a, b, noise] = [random.index(2), random.normal(), random.normal()];
    const death = (-Math.log(random.uniform()) / Math.exp(-1 + 0.5 * b)) ** (1 / (1.2 + 0.6 * a));
    return { a, b, noise, time: Math.min(death, 4), event: death < 4 };
  });
  const [x, y] = [aq.from(rows).select("a", "b", "noise"), aq.from(rows).select("time", "event")];
  const options = {
    hazardScale: "cumulative",
    baselineDf: 1,
    timeVarying: true,
    timeVaryingDf: 1,
    penalties: { baseline: "none" },
  };
  const coefficients = (lambda) =>
    Object.fromEntries(
      fit({ ...options, lambda }, x, y)
        .coefficients.objects()
        .map(({ term, coef }) => [term, coef]),
    );
  expectClose(
    coefficients(0),
    { "(Intercept)": -1, baseline1: 0.2, a: 0, b: 0.5, "a:time1": 0.6, "b:time1": 0 },
    { absolute: 0.08 },
  );
  expect(Object.keys(coefficients(150)).filter((term) => term.startsWith("noise"))).toEqual([]);
});

test("without a penalty it is survPen's model, also with entry times", () => {
  const late = withColumn(Y, "entry", (_, i) => (Y.get("time", i) * (i % 3)) / 4);
  const own = fit({ lambda: 0, baselineKnots: [0.1, 0.5, 2], nodes: 20 }, X, late);
  const other = survPen(
    X.assign(late),
    "Surv(entry, time, event) ~ smf(time, knots = c(0.1, 0.5, 2)) + x1 + x2 + x3 + x4",
    { lambda: 0 },
  );
  expectClose(
    [own.logLik, own.aic, own.predict(X).array("lp")],
    [other.logLik, other.aic, other.predict(X).array("lp")],
    1e-7,
  );
});

test("penalties and groups go by name, and the narrower name wins", () => {
  const terms = (options) =>
    fit({ timeVarying: ["x1", "x3"], baselineDf: 0, ...options })
      .coefficients.array("term")
      .slice(1);
  expect(terms({ lambda: 1e4, penalties: { x4: "none", "x3:time2": "lasso", "x3:time": "ridge" } })).toEqual([
    "x4",
    "x3:time1",
  ]);
  expect(terms({ lambda: 25, groups: { first: ["x1", "x1:time"] } })).toEqual([
    "x1",
    "x2",
    "x1:time1",
    "x1:time2",
  ]);
});

test("the default path always ends", () => {
  expect(fit({ penalties: { baseline: "none" }, alpha: 1 }).path.get("size")).toBe(0);
  expect(fit({ baselineDf: 0, penalties: { x1: "none" } }, X.select("x1")).path.array("lambda")).toEqual([0]);
  expect(fit({ penalties: { x1: { weight: 1e-300 } }, logLambdaStep: 20 }).path.numRows()).toBeLessThan(40);
  const wide = simulate({ rows: 60, columns: 400, effects: [1.5] });
  const model = fit({}, wide.X, wide.Y);
  expect([model.converged, String(model)]).toEqual([
    true,
    expect.stringContaining("The path ends before lambda"),
  ]);
});

test("says when it stops short, and when a free coefficient diverges", () => {
  expect(fit({ lambda: 0.01, maxIterations: 1 }).warnings.join()).toContain("did not reach its optimum");
  const spared = withColumn(X, "spared", (_, i) => Number(!Y.get("event", i) && i % 2 === 0));
  expect(fit({ lambda: 1, penalties: { spared: "none" } }, spared).warnings.join()).toContain(
    '"spared" is heading for infinity',
  );
});

test.each([
  [{ penalties: { x5: "none" } }, "no term of the model"],
  [{ penalties: { "(Intercept)": "lasso" } }, "never penalised"],
  [{ groups: { a: ["x1"], b: ["x1", "x2"] } }, "in two groups"],
  [{ groups: { a: ["x1", "baseline"] } }, "different penalties"],
  [{ timeVarying: ["X1"] }, 'Did you mean "x1"?'],
  [{ hazardScale: "cumulative", baselineDf: 0 }, "at least 1"],
  [{ timeScale: "logTime", baselineKnots: [0, 1, 2] }, "all above 0"],
  [{ lambda: 0.01, maxVariables: 1 }, "Raise lambda"],
  [{ "model.scale": "logHazard" }, 'use "hazardScale"'],
])("refuses %o", (options, message) => {
  expect(() => fit(options)).toThrow(message);
});

test("tunes along a path for each other option, and draws", async () => {
  const tuned = await tuneModel(X, Y, {
    method: "regsurv",
    grid: { baselineDf: [1, 3] },
    timeVarying: ["x1"],
    minLambda: 0.1,
    logLambdaStep: 1,
    folds: 3,
  });
  expect(tuned.bestByPath.array("baselineDf")).toEqual([1, 3]);
  expect(tuned.model.objective).toBe(fitModel(X, Y, tuned.best).objective);
  await expectChart("regsurv-tuning", plot(tuned));
  await expectChart("regsurv-changes", plot(fit({ timeVarying: ["x1", "x2"], lambda: 0.1 })));
  await expectChart("regsurv-path", plot(fit({ timeVarying: ["x1"], minLambda: 0.1 })));
  for (const chart of [
    plot(tuned.model),
    plotHazard(tuned.model, X.slice(0, 2), { type: "hazardRatio", reference: X.slice(2, 3) }),
  ])
    await expectValidChart(chart);
  await expect(tuneModel(X, Y, { method: "coxnet", metric: "logLik" })).rejects.toThrow("full likelihood");
});
