import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import {
  coxph,
  datasets,
  plot,
  plotHazard,
  plotHazardSurface,
  survPen,
  survPenSetup,
} from "../../lib/index.ts";
import { criterionAt, criterionDerivatives, Sensitivity } from "../../lib/models/surv-pen/criteria.ts";
import { weightedSum } from "../../lib/models/surv-pen/penalties.ts";
import { HazardProblem } from "../../lib/models/surv-pen/problem.ts";
import { buildSetup } from "../../lib/models/surv-pen/setup.ts";
import { Random } from "../../lib/numeric/random.ts";
import { withWorkspace } from "../../lib/numeric/workspace.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { differences, hazardModelTests } from "../support/hazard-models.ts";
import { data, expectClose, rowsOf } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { X, Y } = simulate({ rows: 200, columns: 3, effects: [1, -1] });
const cohort = X.assign(Y);
const gbsg = (await datasets.gbsg()).derive({ years: (d) => d.rfstime / 365.25 });

describe("a tensor model", () => {
  const model = survPen(cohort, "Surv(time, event) ~ tensor(time, x1, df = c(4, 3)) + x2");
  const fresh = simulate({ rows: 150, columns: 3, effects: [1, -1], seed: 2 });
  hazardModelTests(() => ({ model, ...fresh }), { column: "x1", cIndex: 0.72, until: 3 });
});

test("the derivatives of the likelihood and of both criteria agree with finite differences", async () => {
  const table = (await data("sim-excess-hazard")).slice(0, 300);
  const formula = "Surv(entry, time, dead) ~ treated + tensor(time, age, df = 3) + rd(centre)";
  withWorkspace((space) => {
    const problem = new HazardProblem(
      buildSetup("survPen", table, formula, { expected: "rate", nodes: 5 }),
      [true, true, true],
      space,
    );
    const [rho, start] = [Float64Array.of(-2, 0.5, -1), problem.constantHazard()];
    const objective = problem.objective(weightedSum(problem.penalties, [0.1, 1, 2], problem.size));
    const at = start.map((value, j) => value + 0.05 * Math.sin(j));
    const [gradient, hessian] = [objective(at).gradient(), objective(at).hessian()];
    expectClose(
      gradient,
      differences((x) => objective(x).value, at),
      1e-6,
    );
    expectClose(
      rowsOf(hessian),
      differences((x) => objective(x).gradient(), at),
      1e-6,
    );
    const fitAt = (x) => problem.fit(x.map(Math.exp), start, 100);
    for (const criterion of ["LAML", "LCV"]) {
      const derivatives = (x) => criterionDerivatives(criterion, problem, new Sensitivity(problem, fitAt(x)));
      expectClose(
        derivatives(rho).gradient,
        differences((x) => criterionAt(criterion, problem, fitAt(x)), rho, 1e-3),
        1e-5,
      );
      expectClose(
        rowsOf(derivatives(rho).hessian),
        differences((x) => derivatives(x).gradient, rho, 1e-3),
        1e-5,
      );
    }
  });
});

test("recovers a Gompertz excess hazard and a curved effect from truncated rows", () => {
  const random = new Random(3);
  const rows = Array.from({ length: 3000 }, () => {
    const [x, entry, rate] = [4 * random.uniform() - 2, random.uniform(), 0.3 * random.uniform()];
    const level = 0.6 * Math.exp(Math.sin(1.5 * x));
    const left = Math.exp(-0.4 * entry) + (0.4 * Math.log(random.uniform())) / level;
    const death = Math.min(
      left > 0 ? Math.log(left) / -0.4 : Infinity,
      entry - Math.log(random.uniform()) / rate,
    );
    return { x, entry, rate, time: Math.min(death, 5), dead: death < 5 };
  });
  const model = survPen(aq.from(rows), "Surv(entry, time, dead) ~ smf(time, df = 5) + smf(x, df = 7)", {
    expected: "rate",
  });
  const [x, times] = [
    [-1, 0, 1],
    [0.5, 1.5, 3],
  ];
  const truth = x.flatMap((value) => times.map((time) => 0.6 * Math.exp(Math.sin(1.5 * value) - 0.4 * time)));
  expectClose(model.predict(aq.table({ x }), { type: "hazard", times }).array("hazard"), truth, {
    relative: 0.15,
  });
});

describe("what R gets wrong", () => {
  const fit = (right, options, table = cohort) => survPen(table, `Surv(time, event) ~ ${right}`, options);

  test("terms that learn from the data keep what they learned, at the nodes and on new rows", () => {
    const [learned, written] = [fit("poly(time, 2) + scale(x1)"), fit("time + I(time^2) + x1")];
    expectClose(learned.logLik, written.logLik, 1e-9);
    const survival = (model) =>
      model.predict(X.slice(0, 2), { type: "survival", times: 1 }).array("survival");
    expectClose(survival(learned), survival(written), 1e-8);
  });

  test("a product of four margins has full rank", () => {
    const setup = survPenSetup(cohort, "Surv(time, event) ~ tensor(time, x1, x2, x3, df = 3)");
    expect([setup.X.columns, setup.balanced.rank]).toEqual([81, 81 - 16]);
  });

  test("pwcst goes with other terms in time, and with a search for the smoothing", () => {
    const model = fit("pwcst(breaks = c(0, 0.3, 1, 20)) + x2:time + smf(x1, df = 4)");
    const expected = model.predict(cohort, { type: "expected" }).array("expected");
    expect(model.converged).toBe(true);
    // At the optimum of a consistent likelihood, as many events are expected as were seen.
    expectClose(
      expected.reduce((a, b) => a + b),
      model.record.events,
      1e-7,
    );
  });

  test("a huge λ gives the straight line, and a λ of 0 leaves the criterion finite", () => {
    const stiff = fit("smf(time, df = 5) + smf(x1, df = 4)", { lambda: 1e14 });
    expectClose([stiff.logLik, stiff.df], [fit("time + x1").logLik, 3], 1e-8);
    expect(Number.isFinite(fit("smf(time, df = 5) + smf(x1, df = 4)", { lambda: [0, 1] }).laml)).toBe(true);
  });

  test("names what it leaves out, and what diverges", () => {
    const gaps = withColumn(
      withColumn(cohort, "x2", (value, i) => (i === 4 ? null : value)),
      "batch",
      () => 2,
    );
    const model = fit("x1 + batch + x2 + smf(x1, df = 4)", {}, gaps);
    expect(model.dropped.map(({ name }) => name)).toEqual(["p5", "batch", "a straight-line part of smf(x1)"]);
    expectClose(model.logLik, fit("x2 + smf(x1, df = 4)", { lambda: 1e9 }, gaps).logLik, { absolute: 2 });
    const spared = cohort.derive({ spared: (d) => (!d.event && d.x3 > 0 ? 1 : 0) });
    expect(fit("x1 + spared", {}, spared).warnings.join()).toContain('"spared" is heading for infinity');
  });

  test.each([
    ["Surv(time, event + 1) ~ smf(time)", {}, "must be 0/1"],
    ["Surv(time / 2, event) ~ x1", {}, "must be a column of its own"],
    ["Surv(time, event) ~ pwcst(breaks = c(0, 1))", {}, "must cover all times"],
    ["Surv(time, event) ~ x1", { lambda: 1 }, "has no smf()"],
    ["Surv(time, event) ~ tensor(time, x1)", { lambda: [1, 2, 3] }, "3 values, and the model 2 penalties"],
    ["Surv(time, event) ~ smf(x1, x2)", {}, "use tensor()"],
    ["Surv(time, event) ~ smf(event)", {}, "only 2 distinct values"],
    ["Surv(time, event) ~ smf(x1, knots = c(0, 0, 1))", {}, "all different"],
    ["Surv(time, event) ~ rd(x1)", {}, "write factor(x1)"],
    ["Surv(time, event) ~ ridge(x1, x2)", {}, "a term of coxph"],
    ["Surv(time, event) ~ x2", { expected: "x1" }, "cannot be negative"],
    ["~ x1", { t1: "time" }, 'use "time"'],
  ])("refuses %s", (formula, options, message) => {
    expect(() => survPen(cohort, formula, options)).toThrow(message);
  });
});

test("an ordered factor has R's polynomial contrasts in a Cox model too, which has no smf()", () => {
  const model = coxph(gbsg, "Surv(rfstime, status) ~ ordered(grade)");
  expect(model.coefficients.array("term")).toEqual(["ordered(grade).L", "ordered(grade).Q"]);
  expectClose(model.logLik, coxph(gbsg, "Surv(rfstime, status) ~ factor(grade)").logLik, 1e-9);
  expect(() => coxph(gbsg, "Surv(rfstime, status) ~ smf(age)")).toThrow("smf() is a term of survPen");
});

test("draws curves, ratios and surfaces", async () => {
  const model = survPen(gbsg, "Surv(years, status) ~ tensor(years, age, df = 4) + hormon", {
    lambda: [0.001, 0.01],
  });
  const ages = aq.table({ age: [30, 50, 70] });
  const reference = aq.table({ age: [50] });
  await expectChart("hazard-curves", plotHazard(model, ages));
  await expectChart(
    "hazard-ratio-by-age",
    plotHazard(model, undefined, { type: "hazardRatio", against: "age", reference, time: 1 }),
  );
  await expectChart("hazard-surface", plot(model));
  await expectValidChart(
    plotHazardSurface(model, aq.table({ hormon: [1] }), { type: "hazardRatio", reference }),
  );
  await expectValidChart(
    plot(
      survPen(
        gbsg,
        "Surv(years, status) ~ factor(grade) + smf(years, df = 4, by = factor(grade)) + rd(factor(meno))",
        { lambda: 1 },
      ),
    ),
  );
  expect(() => plotHazard(model, ages, { against: "agee" })).toThrow('Did you mean "age"?');
  expect(() => plotHazard(coxph(gbsg, "Surv(years, status) ~ age"), ages)).toThrow("needs a hazard rate");
});
