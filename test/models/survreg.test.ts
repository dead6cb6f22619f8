import { beforeAll, expect, test } from "vitest";
import {
  compareDistributions,
  coxph,
  cumulativeIncidence,
  datasets,
  kaplanMeier,
  plot,
  survreg,
} from "../../lib/index.ts";
import { tableOf } from "../../lib/frame/table.ts";
import { expectClose, reference } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

const expected = reference("parametric");
const cells = (table, name) => Array.from(table.array(name));
const patient = tableOf({ age: [60], sex: [2], "ph.ecog": [1] });
const PLAIN = "Surv(time, status == 2) ~ age + sex";
let lung;
beforeAll(async () => {
  const given = await datasets.lung();
  const rows = given.objects().map(({ time, status }, i) => {
    const visit = 90 * Math.ceil(time / 90);
    const [lower, upper] =
      status === 1 ? [time, null] : (i + 1) % 5 ? [visit - 90 || null, visit] : [time, time];
    return { lower, upper, w: 1 + ((i + 1) % 4) / 2 };
  });
  lung = given.assign(tableOf(["lower", "upper", "w"].map((name) => [name, rows.map((row) => row[name])])));
});

test.each(expected.fits)(
  "equals R: $distribution, $formula",
  ({ formula, distribution, weighted, ...fit }) => {
    const model = survreg(lung, formula, { distribution, ...(weighted && { weights: "w" }) });
    const se = model.variance().map((row, j) => Math.sqrt(row[j]));
    expectClose(
      { coef: cells(model.coefficients, "coef"), scale: model.scale, se, logLik: model.logLik },
      { coef: fit.coef, scale: fit.scale, se: fit.se, logLik: fit.logLik },
      { relative: 1e-6 },
    );
    expect(model.converged).toBe(true);
    if (!fit.quartile.length) return;
    const [{ quantile, se: error }] = model
      .predict(patient, { type: "quantile", probabilities: 0.25, se: true })
      .objects();
    expectClose([quantile, error], fit.quartile, { relative: 1e-6 });
  },
);

test("the flexible distributions hold the simple ones", () => {
  const [weibull, exponential, lognormal, gengamma, gompertz] = [
    "weibull",
    "exponential",
    "lognormal",
    "gengamma",
    "gompertz",
  ].map((distribution) => survreg(lung, PLAIN, { distribution }));
  const straight = survreg(lung, PLAIN, { distribution: "spline", knots: 0 });
  expectClose(straight.logLik, weibull.logLik, { absolute: 1e-7 });
  const limits = (model) =>
    model.predict(patient, { type: "survival", times: 365, interval: true }).objects();
  expectClose(limits(straight), limits(weibull), { absolute: 1e-5 });
  expect(gengamma.logLik).toBeGreaterThan(Math.max(weibull.logLik, lognormal.logLik));
  expect(gompertz.logLik).toBeGreaterThan(exponential.logLik);
});

test.each(["weibull", "lognormal", "gompertz", "gengamma", "spline"])(
  "the figures of a %s model agree with its curve",
  (distribution) => {
    const model = survreg(lung, PLAIN, { distribution });
    expect(model.converged).toBe(true);
    const of = (type, options) => cells(model.predict(patient, { type, ...options }), type);
    const midpoints = Array.from({ length: 7300 }, (_, k) => (k + 0.5) / 10);
    const area = (type) => of(type, { times: midpoints }).reduce((total, value) => total + value / 10, 0);
    expectClose(of("restrictedMean", { times: 730 }), [area("survival")], { relative: 1e-6 });
    expectClose(of("expected", { times: 730 }), [area("hazard")], { relative: 1e-5 });
    expectClose(of("survival", { times: of("quantile") }), [0.5], { absolute: 1e-9 });
    expectClose(of("mean"), of("restrictedMean", { times: 1e6 }), { relative: 1e-5 });
  },
);

test("cutting the follow-up into (start, stop] rows changes nothing", () => {
  const early = withColumn(lung, "start", () => 0).derive({ time: (d) => d.time / 3, status: () => 1 });
  const late = lung.derive({ start: (d) => d.time / 3 });
  for (const distribution of ["loglogistic", "gompertz"]) {
    const [whole, cut] = [
      survreg(lung, PLAIN, { distribution }),
      survreg(early.concat(late), PLAIN.replace("time", "start, time"), { distribution }),
    ];
    expectClose([cut.logLik, ...cut.variance()[1]], [whole.logLik, ...whole.variance()[1]], {
      relative: 1e-4,
    });
  }
});

test("what cannot be fitted is named", () => {
  const intervals = 'Surv(lower, upper, type = "interval2") ~ age';
  expect(() => coxph(lung, intervals)).toThrow(/Only survreg and kaplanMeier/);
  expect(() => survreg(lung, 'Surv(upper, lower, type = "interval2") ~ 1')).toThrow(
    /from 360 to 270 is impossible/,
  );
  expect(() =>
    survreg(
      withColumn(lung, "time", (time, i) => i && time),
      PLAIN,
    ),
  ).toThrow(/row 1.* is at time 0/);
  expect(survreg(lung, PLAIN, { maxIterations: 1 }).warnings[0]).toMatch(/did not converge/);
  const spared = withColumn(lung, "spared", (_, i) => Number(lung.get("status", i) === 1 && i % 2 === 0));
  expect(survreg(spared, `${PLAIN} + spared`).warnings.join()).toMatch(/"spared" may be infinite/);
});

test("distributions are ranked, and their means are the models' own", () => {
  const compared = compareDistributions(lung, "Surv(time, status == 2) ~ 1", { horizon: 1500 });
  const [best] = compared.summary.objects();
  expect(best.aic).toBe(Math.min(...Object.values(compared.models).map(({ aic }) => aic)));
  const own = compared.models[best.distribution].predict(patient, { type: "restrictedMean", times: 1500 });
  expectClose(best.restrictedMean, own.get("restrictedMean"), { relative: 1e-5 });
  expect(String(plot(compared))).toContain("extrapolated");
});

test("Turnbull's estimate is Kaplan and Meier's under right censoring, and the maximum of a case by hand", () => {
  const exact = lung.derive({ lower: (d) => d.time, upper: (d) => (d.status === 2 ? d.time : null) });
  const at = (table, outcome, times) => cells(kaplanMeier(table, outcome).at(times), "survival");
  const [intervals, times] = ['Surv(lower, upper, type = "interval2")', [100, 400, 800]];
  expectClose(at(exact, `${intervals} ~ sex`, times), at(lung, "Surv(time, status == 2) ~ sex", times), {
    absolute: 1e-7,
  });
  // The likelihood is p² (1 - p), since the third row says nothing.
  const small = tableOf({ lower: [null, 1, 1, 3], upper: [2, 2, 4, 5] });
  expectClose(at(small, `${intervals} ~ 1`, [1, 2.5, 4]), [1, 1 / 3, 0], { absolute: 1e-8 });
  expect(kaplanMeier(lung, `${intervals} ~ sex`).p).toBeNull();
});

test("Gray's test is that of cmprsk, with ties", async () => {
  const { tests } = cumulativeIncidence(
    withColumn(await datasets.pbc(), "time", (time) => Math.ceil(time / 100)),
    "Surv(time, status) ~ edema",
  );
  expectClose(cells(tests, "chisq"), expected.gray, { relative: 1e-8 });
});

test("groups are compared in pairs, for a trend, and by their differences", () => {
  const graded = lung.filter((d) => d["ph.ecog"] !== null && d["ph.ecog"] < 3);
  const curves = kaplanMeier(graded, "Surv(time, status == 2) ~ ph.ecog");
  expectClose(cells(curves.pairs, "chisq"), expected.pairs, { relative: 1e-9 });
  // Without ties, the test for a trend is the score test of a Cox model.
  const untied = withColumn(graded.reify(), "time", (time, i) => time + i / 1000);
  const formula = "Surv(time, status == 2) ~ ph.ecog";
  expectClose(kaplanMeier(untied, formula).trend().chisq, coxph(untied, formula).tests.get("chisq", 2), {
    relative: 1e-9,
  });
  const [first, second] = curves.restrictedMean(600).objects();
  expectClose(curves.restrictedMeanDifferences(600).objects()[0], {
    difference: second.mean - first.mean,
    se: Math.hypot(first.se, second.se),
  });
  const survival = cells(curves.at(365), "survival");
  expectClose(curves.survivalDifferences(365).get("difference", 2), survival[2] - survival[1]);
});
