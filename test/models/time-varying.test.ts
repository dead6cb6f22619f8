import * as aq from "arquero";
import { expect, test } from "vitest";
import { calibration, coxph, decisionCurve, plotEffects } from "../../lib/index.ts";
import { Random } from "../../lib/numeric/random.ts";
import { mean } from "../../lib/numeric/vectors.ts";
import { expectValidChart } from "../support/charts.ts";

/** A U in x that fades and then turns over. Its mean over x is 0 at every time. */
const surface = (x, t) => 3 * (x ** 2 - 1 / 3) * (1 - 2 * t);

/** Follow-up ends at time 1. The hazard is exp(a + bt), whose integral can be inverted. */
function cohort(rows, seed) {
  const random = new Random(seed);
  return aq.from(
    Array.from({ length: rows }, () => {
      const x = 2 * random.uniform() - 1;
      const a = surface(x, 0);
      const b = surface(x, 1) - a;
      const death = Math.log(1 - b * Math.log(random.uniform()) * Math.exp(-a)) / b;
      const event = death < 1;
      return { x, x0: x ** 2, x1: x ** 2, x2: x ** 2, time: event ? Math.ceil(100 * death) / 100 : 1, event };
    }),
  );
}

test("p(x, linear = FALSE, tv = TRUE) recovers a known surface", async () => {
  const model = coxph(cohort(2000, 1), "Surv(time, event) ~ p(x, linear = FALSE, tv = TRUE)");
  const x = [-0.8, 0, 0.8, -0.8, 0, 0.8];
  const t = [0.1, 0.1, 0.1, 0.9, 0.9, 0.9];
  for (const point of model.effect("p(x)", { at: { x, t } }).objects()) {
    expect(Math.abs(point.estimate - surface(point.x, point.t))).toBeLessThan(3 * point.se);
    // The limits are tight enough to show the turn: each excludes 0 on the true side.
    expect(surface(point.x, point.t) > 0 ? point.lower : -point.upper).toBeGreaterThan(0);
  }
  const [centre] = model.predict(aq.table({ x: [0] }), { type: "survival", times: 0.5 }).array("survival");
  expect(centre).toBeCloseTo(Math.exp(-(1 - Math.exp(-1)) / 2), 1);
  expect(() => model.effect("p(x)", { at: [0] })).toThrow("{ x, t }");
  await expectValidChart(plotEffects(model));
});

test.each([
  ["tt(x)", { tt: (x, t) => [x ** 2, t * x ** 2] }],
  ['hf(x0, x1, x2, sind = c(0, 0.3, 0.6), bs = "ps", k = 4, integration = "riemann")', {}],
  ["p(x, linear = FALSE, tv = TRUE)", {}],
])("calibration and decisionCurve judge %s by its predicted survival", (term, options) => {
  const model = coxph(cohort(300, 2), `Surv(time, event) ~ ${term}`, options);
  const rows = cohort(200, 3);
  const outcome = rows.select("time", "event");
  const X = rows.select("x", "x0", "x1", "x2");
  const risks = Array.from(
    model.predict(X, { type: "survival", times: 0.5 }).array("survival"),
    (s) => 1 - s,
  );
  const groups = calibration(model, X, outcome, { times: 0.5, groups: 4 }).groups;
  expect(mean(groups.array("predicted"))).toBeCloseTo(mean(risks), 10);

  // Nobody is censored before time 1, so the net benefit is a plain count.
  const gains = rows.objects().map(({ time }, i) => (risks[i] <= 0.4 ? 0 : time <= 0.5 ? 1 : -0.4 / 0.6));
  const { curve } = decisionCurve({ model }, X, outcome, { times: 0.5, thresholds: [0.4] });
  expect(curve.objects().find((row) => row.model === "model").netBenefit).toBeCloseTo(mean(gains), 10);
});
