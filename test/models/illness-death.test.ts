import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import { illnessDeath, plot, plotHazard, plotStates } from "../../lib/index.ts";
import { readData } from "../../lib/models/illness-death/data.ts";
import { parameterLayout, likelihoodOf } from "../../lib/models/illness-death/likelihood.ts";
import { illnessDeathSettings } from "../../lib/models/illness-death/options.ts";
import { fitStart } from "../../lib/models/illness-death/start.ts";
import { blockProximal, penaltyAt } from "../../lib/numeric/optimize/penalty.ts";
import { Random } from "../../lib/numeric/random.ts";
import { indices } from "../../lib/numeric/vectors.ts";
import { withWorkspace } from "../../lib/numeric/workspace.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { differences, hazardModelTests } from "../support/hazard-models.ts";
import { expectClose, rowsOf } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

const outcomes = { illness: { time: "y1", event: "ill" }, death: { time: "y2", event: "dead" } };
const [kappa, alpha] = [
  [0.4, 0.25, 0.5],
  [1.2, 0.8, 1],
];
const beta = [
  [0.8, -0.6, 0, 0],
  [0.8, 0, 0, 0],
  [0.8, 0, -0.7, 0],
];

/** Weibull, semi-Markov, with a frailty of variance 1/2. */
function simulate(count, seed) {
  const random = new Random(seed);
  const exponential = () => -Math.log(random.uniform());
  return aq.from(
    indices(count).map(() => {
      const [x, frailty] = [indices(4).map(() => random.normal()), (exponential() + exponential()) / 2];
      const risk = (g) =>
        frailty * kappa[g] * Math.exp(x.reduce((lp, value, j) => lp + value * beta[g][j], 0));
      const [onset, direct, after] = indices(3).map((g) => (exponential() / risk(g)) ** (1 / alpha[g]));
      const [end, death] = [3 + 3 * random.uniform(), onset < direct ? onset + after : direct];
      const y2 = Math.min(death, end);
      return {
        y1: Math.min(onset, y2),
        ill: onset < y2,
        y2,
        dead: death < end,
        x1: x[0],
        x2: x[1],
        x3: x[2],
        x4: x[3],
      };
    }),
  );
}

const [cohort, large, fresh] = [simulate(300, 1), simulate(3000, 2), simulate(200, 3)];
const fit = (options, table = cohort) => illnessDeath(table, { ...outcomes, ...options });
const baselines = ["weibull", "piecewise", "bspline", "royston-parmar"];

describe.each([
  ["weibull", "semi-markov"],
  ["bspline", "markov"],
])("%s, %s", (baseline, clock) => {
  const model = fit({ baseline, clock, lambda: 0.01 });
  const Y = fresh.select({ y2: "time", dead: "event" });
  hazardModelTests(() => ({ model, X: fresh, Y }), { column: "x1", cIndex: 0.6, until: 5 });
});

describe.each(baselines.flatMap((baseline) => ["semi-markov", "markov"].map((clock) => [baseline, clock])))(
  "%s, %s",
  (baseline, clock) => {
    test("the gradient and the Hessian agree with finite differences", () => {
      const data = readData(
        cohort.slice(0, 120),
        illnessDeathSettings({ ...outcomes, baseline, clock, covariates: ["x1", "x2"] }),
        false,
      );
      const layout = parameterLayout(data.transitions, true);
      const at = fitStart(data, layout, "sparse").map((value, j) => value + 0.003 * Math.sin(j));
      withWorkspace((space) => {
        const likelihood = likelihoodOf(space, data.transitions, layout);
        expectClose(
          likelihood(at).gradient(),
          differences((x) => likelihood(x).value, at),
          1e-7,
        );
        expectClose(
          rowsOf(likelihood(at).hessian(indices(layout.size))),
          differences((x) => likelihood(x).gradient(), at),
          1e-7,
        );
      });
    });

    test("the states add up to 1, and standardising changes no unpenalised prediction", () => {
      const shifted = withColumn(cohort, "x1", (value) => 50 + 10 * value);
      const [plain, scaled] = [false, true].map((scale) => fit({ baseline, clock, scale }, shifted));
      const states = (model) =>
        model
          .stateProbabilities(shifted.slice(0, 3), { times: [0.5, 4, 30] })
          .select(aq.not("id", "time", "note"))
          .objects();
      expectClose(
        states(plain).map((row) => Object.values(row).reduce((a, b) => a + b)),
        Array(9).fill(1),
        1e-7,
      );
      expectClose(states(scaled), states(plain), 1e-6);
      expectClose(scaled.baselines.objects(), plain.baselines.objects(), 1e-5);
    });
  },
);

test("recovers the simulated truth, and SCAD selects exactly its terms", () => {
  const truth = [...kappa.flatMap((level, g) => [level, alpha[g]]), 0.5].map(Math.log).concat(...beta);
  const free = fit({}, large);
  free.parameters.forEach((estimate, j) =>
    expect(Math.abs(estimate - truth[j])).toBeLessThan(3 * free.record.errors[j]),
  );
  const selected = fit({ penalty: "scad", pathSteps: 12 }, large);
  expect(selected.coefficients.array("coef").map(Boolean)).toEqual(beta.flat().map(Boolean));
  const fused = fit(
    { lambda: 0.002, fusionPath: [0, 0.002], adaptive: true, criterion: "bicUnique" },
    large,
  ).coefficients.array("coef");
  expect([fused[4], fused[8]]).toEqual([fused[0], fused[0]]);
});

test("on wide data the default path ends before SCAD interpolates", () => {
  const random = new Random(5);
  const noise = indices(80).map((j) => [`noise${j}`, indices(100).map(() => random.normal())]);
  const model = fit({ penalty: "scad" }, cohort.slice(0, 100).assign(aq.table(Object.fromEntries(noise))));
  expect([model.converged, String(model)]).toEqual([
    true,
    expect.stringContaining("The path ends before lambda"),
  ]);
});

test("without a frailty, the likelihood falls apart into three", () => {
  const [all, some] = [
    ["x1", "x2"],
    [["x1", "x2"], [], ["x3"]],
  ].map((covariates) => fit({ frailty: false, covariates }));
  expectClose(some.coefficients.objects().slice(0, 2), all.coefficients.objects().slice(0, 2), 1e-6);
  expect([all.theta, all.parameters.length]).toEqual([0, 12]);
});

test("both solvers reach one optimum by default, and restarts keep it", () => {
  const options = { lambda: [0.01, 0.03, 0.02], fusion: 0.01, baselineFusion: 0.01 };
  const newton = fit(options);
  for (const other of [
    { solver: "gradient" },
    { restarts: 2 },
    { smoothing: [1e-3, 1e-6, 1e-9] },
    { start: newton.parameters },
  ])
    expectClose(fit({ ...options, ...other }).parameters, newton.parameters, 1e-4);
  expect(fit({ ...options, maxIterations: 1 }).warnings.join()).toContain("stopped short");
});

test("no small move improves on the fused proximal operator", () => {
  const random = new Random(1);
  for (let trial = 0; trial < 300; trial++) {
    const fusions = [
      [0, 1],
      [0, 2],
      [1, 2],
    ].map(([a, b]) => ({ a, b, weight: random.uniform() / 2 }));
    const block = { members: [0, 1, 2], lasso: indices(3).map(() => random.uniform()), fusions };
    const v = indices(3).map(() => random.normal());
    const value = (x) => x.reduce((total, own, k) => total + (own - v[k]) ** 2 / 2, penaltyAt([block], x));
    const best = blockProximal(block, v, 1);
    const moved = indices(27).map((code) =>
      best.map((own, k) => own + 1e-5 * ((Math.floor(code / 3 ** k) % 3) - 1)),
    );
    expect(Math.min(...moved.map(value))).toBeGreaterThan(value(best) - 1e-14);
  }
});

test("takes factors, and names what it leaves out and what diverges", () => {
  const table = withColumn(cohort, "x2", (value, i) => (i === 6 ? null : value)).derive({
    arm: (d) => (d.x4 > 0 ? "b" : "a"),
    batch: () => 1,
    spared: (d) => (d.x3 > 1 && (d.ill || !d.dead) ? 1 : 0),
  });
  const model = fit({ covariates: [["arm", "x2", "batch"], ["spared"], []] }, table);
  expect(model.coefficients.array("term")).toEqual(["illness: armb", "illness: x2", "death: spared"]);
  expect(model.dropped.map(({ name }) => name)).toEqual(["7", "illness: batch"]);
  expect([model.converged, model.warnings.join()]).toEqual([
    false,
    expect.stringContaining('"death: spared" is heading for infinity'),
  ]);
  expect(
    fit(
      { lambda: 0.01 },
      withColumn(cohort, "x1", (value) => 100 * value),
    ).warnings.join(),
  ).toContain("Use scale: true");
});

test.each([
  [{ y1: 3, ill: true, y2: 2, dead: true }, /illness comes after death.*row 301 at 3 and 2/],
  [{ y1: 2, ill: true, y2: 2, dead: true }, /at the same time: row 301/],
  [{ y1: 1, ill: false, y2: 2, dead: true }, /no illness, but the two times differ: row 301/],
  [{ y1: 0, ill: false, y2: 0, dead: true }, /a time is 0: row 301/],
])("names the impossible row %o", (row, message) => {
  expect(() => fit({ covariates: [] }, cohort.select(Object.keys(row)).concat(aq.from([row])))).toThrow(
    message,
  );
});

test.each([
  [{ penalty: "ridge" }, "penalty must be one of"],
  [{ lambda: [0.1, 0.2] }, "a list of three"],
  [{ lambda: 0.1, penaltyWeights: { x5: 0 } }, "no term of the model"],
  [{ baseline: "piecewise", baselineFusion: 0.1 }, "only Weibull"],
  [{ baseline: "bspline", baselineSize: 3 }, "at least 4"],
  [{ baseline: "piecewise", knots: [1, 2] }, "0 as its first knot"],
  [{ covariates: ["y2"] }, "is an outcome"],
  [{ start: [1, 2] }, "19 parameters"],
  [{ conv_tol: 1 }, 'use "tolerance"'],
  [{ death: undefined }, "needs the outcomes"],
])("refuses %o", (options, message) => {
  expect(() => fit(options)).toThrow(message);
});

test("draws its states and its path", async () => {
  const model = fit({ penalty: "mcp", pathSteps: 12 });
  const patients = aq.table({
    id: ["low risk", "high risk"],
    x1: [-1, 1],
    x2: [0, 0],
    x3: [0, 0],
    x4: [0, 0],
  });
  await expectChart("states", plotStates(model, patients, { until: 5 }));
  await expectChart("illness-death-path", plot(model));
  for (const chart of [plotHazard(model, patients), plot(fit({})), plot(fit({ lambda: 0.05 }))])
    await expectValidChart(chart);
});
