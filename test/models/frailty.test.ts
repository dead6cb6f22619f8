import { beforeAll, describe, expect, test } from "vitest";
import { tableOf } from "../../lib/frame/table.ts";
import {
  clogit,
  coxph,
  datasets,
  fineGray,
  fitModel,
  likelihoodRatioTest,
  proportionalHazards,
  survreg,
} from "../../lib/index.ts";
import { Random } from "../../lib/numeric/random.ts";
import { expectClose, reference } from "../support/reference.ts";

const expected = reference("frailty");
const cells = (table, name) => Array.from(table.array(name));
const figures = ({ coefficients, logLik }) => ({
  coef: cells(coefficients, "coef"),
  se: cells(coefficients, "se"),
  logLik,
});
const inR = ({ coef, se, logLik }) => ({ coef: [coef].flat(), se: [se].flat(), logLik });
const CLOSE = { relative: 1e-6, absolute: 1e-8 };
let lung;
let veteran;
beforeAll(async () => {
  lung = await datasets.lung();
  const given = await datasets.veteran();
  const month = cells(given, "time").map((time) => Math.ceil(time / 30));
  veteran = given.assign(
    tableOf({
      month,
      start: month.map((end, i) => (end * ((i + 1) % 4)) / 5),
      group: month.map((_, i) => Math.ceil((i + 1) / 5)),
      w: month.map((_, i) => 1 + (i % 3)),
    }),
  );
});

function centres(count, size, spread, seed) {
  const random = new Random(seed);
  const effects = Array.from({ length: count }, () => spread * random.normal());
  const centre = Array.from({ length: count * size }, (_, i) => i % count);
  const x = centre.map(() => random.normal());
  const wait = centre.map((g, i) => -Math.log(random.uniform()) / Math.exp(0.5 * x[i] + effects[g]));
  return tableOf({
    centre,
    x,
    time: wait.map((time) => Math.min(time, 2)),
    event: wait.map((time) => time < 2),
  });
}

describe("frailty", () => {
  test.each(expected.shared)("equals R: $formula", (wanted) => {
    const model = coxph(veteran, wanted.formula, { tolerance: 1e-12 });
    const isFixed = wanted.formula.includes("theta");
    const tolerance = isFixed ? CLOSE : { relative: 1e-3, absolute: 1e-4 };
    // At a fixed theta both of R's methods have one maximum, which its sparse one nears only slowly.
    const dense = expected.shared.find(({ formula }) => formula === wanted.formula.replace("TRUE", "FALSE"));
    const { coef, logLik, b } = isFixed ? dense : wanted;
    expectClose(figures(model), inR({ coef, logLik, se: wanted.se }), tolerance);
    expectClose(model.frailty.theta, wanted.theta, tolerance);
    expectClose(cells(model.frailties, "coef"), b, tolerance);
    expectClose(cells(model.frailties, "se"), wanted.variances.map(Math.sqrt), tolerance);
    if (isFixed || !wanted.formula.includes("gamma")) return;
    expectClose(
      coxph(veteran, "Surv(month, status) ~ karno").logLik + model.frailty.chisq / 2,
      wanted.marginal,
      CLOSE,
    );
  });

  test("whole weights are repeated rows", () => {
    const formula = "Surv(time, status) ~ karno + frailty(celltype)";
    const rows = veteran.objects().flatMap((row) => new Array(row.w).fill(row));
    const repeated = tableOf(
      ["time", "status", "karno", "celltype"].map((name) => [name, rows.map((row) => row[name])]),
    );
    const [a, b] = [
      coxph(veteran, formula, { weights: "w", ties: "breslow" }),
      coxph(repeated, formula, { ties: "breslow" }),
    ];
    expectClose([figures(a), a.frailty.theta], [figures(b), b.frailty.theta], CLOSE);
  });

  test("5,000 groups give back the truth, and (1 | centre) is the Gaussian frailty", () => {
    const model = coxph(centres(5000, 4, 0.7, 1), "Surv(time, event) ~ x + (1 | centre)");
    expect(model.frailty).toMatchObject({ distribution: "gaussian", groups: 5000 });
    expect(Math.abs(model.frailty.theta - 0.49)).toBeLessThan(0.1);
    expect(Math.abs(model.coefficients.get("coef", 0) - 0.5)).toBeLessThan(0.04);
    expect(model.frailty.lower).toBeLessThan(model.frailty.theta);
    expect(model.frailty.upper).toBeGreaterThan(model.frailty.theta);
  });

  test.each(["frailty(inst)", "frailty(inst, theta = 0)"])(
    "without variation, %s is the plain model",
    (term) => {
      const plain = "Surv(time, status == 2) ~ age + sex";
      const model = coxph(lung, `${plain} + ${term}`);
      expect(model.frailty).toMatchObject({ theta: 0, df: 0 });
      expectClose(
        figures(model),
        figures(
          coxph(
            lung.filter((d) => d.inst !== null),
            plain,
          ),
        ),
        CLOSE,
      );
    },
  );

  test("df is met, beside a penalised spline", () => {
    const model = coxph(lung, "Surv(time, status == 2) ~ pspline(age, df = 3) + frailty(inst, df = 4)");
    expectClose([model.frailty.df, model.terms.get("df", 0), model.df], [4, 3, 7], { relative: 1e-3 });
  });

  test("a known centre has its frailty, and any other has none", () => {
    const model = coxph(centres(8, 40, 0.7, 2), "Surv(time, event) ~ x + frailty(centre)");
    const [known, unseen] = cells(model.predict(tableOf({ x: [1, 1], centre: [3, 99] })), "lp");
    expectClose(known - unseen, model.frailties.get("coef", 3), 1e-12);
    expectClose(model.predict(tableOf({ x: [1] })).get("lp", 0), unseen);
    expectClose(
      cells(model.residuals(), "martingale").reduce((a, b) => a + b),
      0,
      { absolute: 1e-8 },
    );
    expect(proportionalHazards(model).p).toBeGreaterThan(0.01);
  });

  test("a new patient never gets the frailty of one with the same id", () => {
    const table = centres(60, 3, 1, 3).rename({ centre: "id" });
    const model = coxph(table, "Surv(time, event) ~ x + frailty(id)");
    const own = model.predict().get("lp", 0) - model.predict(table).get("lp", 0);
    expectClose(own, model.frailties.get("coef", 0), 1e-12);
    expect(model.record.groups).toBeUndefined();
  });

  test("it is a method", () => {
    const table = centres(8, 40, 0.7, 2);
    const model = fitModel(table.select("x", "centre"), table.select("time", "event"), {
      method: "coxph",
      formula: "~ x + frailty(centre)",
    });
    expectClose(figures(model), figures(coxph(table, "Surv(time, event) ~ x + frailty(centre)")));
  });

  test.each([
    ["frailty(group) + cluster(trt)", "a cluster"],
    ["frailty(group) + frailty(trt)", "one frailty"],
    ["(1 + age | group)", "Random slopes"],
    ["frailty(group):age", "interaction"],
    ["frailty(age > 0)", "one group"],
    ["frailty(group, df = 40)", "no higher than"],
    ["p(age, tv = TRUE) + frailty(group)", "survSplit"],
  ])("refuses %s", (terms, message) => {
    expect(() => coxph(veteran, `Surv(time, status) ~ karno + ${terms}`)).toThrow(message);
  });

  test("what cannot take one says so", () => {
    const formula = "Surv(time, status) ~ karno + frailty(group)";
    expect(() => survreg(veteran, formula)).toThrow("Only coxph");
    expect(() => fineGray(veteran, formula, { cause: 1 })).toThrow("Fine-Gray");
    expect(() =>
      likelihoodRatioTest(coxph(veteran, "Surv(time, status) ~ karno"), coxph(veteran, formula)),
    ).toThrow(".frailty");
  });
});

describe("splines", () => {
  const patients = tableOf({ age: [30, 61, 90], sex: [1, 1, 1] });
  test.each(expected.splines)("equals R, also outside the data: $term", (wanted) => {
    const model = coxph(lung, `Surv(time, status == 2) ~ ${wanted.term}`, { tolerance: 1e-12 });
    expectClose(figures(model), inR(wanted), CLOSE);
    expect(cells(model.coefficients, "term")).toEqual(wanted.names);
    expectClose(cells(model.predict(patients), "lp"), wanted.lp, CLOSE);
  });

  test("the test of linearity and a contrast equal rms's", () => {
    const model = coxph(lung, "Surv(time, status == 2) ~ rcs(age, 4) + sex", { level: 0.9 });
    const { chisq, df, p } = model.linearity.object(0);
    expectClose([chisq, df, p], expected.nonlinear, CLOSE);
    const row = model
      .contrast(tableOf({ age: [75], sex: [1] }), { reference: tableOf({ age: [55], sex: [2] }) })
      .object(0);
    expectClose([row.coef, row.se, Math.log(row.lower), Math.log(row.upper)], expected.contrast, CLOSE);
    const { term, ...sex } = model.coefficients.object(3);
    expectClose(model.contrast({ sex: 1 }).object(0), sex, 1e-12);
  });

  test("a contrast of two levels is the coefficient under the other reference", () => {
    for (const fit of [coxph, survreg]) {
      const model = fit(veteran, "Surv(time, status) ~ celltype");
      const other = fit(veteran, 'Surv(time, status) ~ relevel(celltype, ref = "large")').coefficients;
      const { term, ...wanted } = other.objects().find((row) => row.term.endsWith("smallcell"));
      expectClose(model.contrast({ celltypesmallcell: 1, celltypelarge: -1 }).object(0), wanted, CLOSE);
      expect(() => model.contrast({ celltypesmal: 1 })).toThrow("no coefficient");
    }
  });
});

describe("exact ties", () => {
  test.each(expected.exact)("equals R: $formula", (wanted) => {
    const formula = wanted.formula.replace(
      "celltype",
      'factor(celltype, levels = c("squamous", "smallcell", "adeno", "large"))',
    );
    expectClose(figures(coxph(veteran, formula, { ties: "exact" })), inR(wanted), CLOSE);
  });

  test("equals the sum over subsets, by hand", () => {
    const table = tableOf({ time: [1, 1, 1, 1], event: [1, 1, 0, 0], x: [1, 3, 0, 2] });
    const model = coxph(table, "Surv(time, event) ~ x", { ties: "exact", start: [0.5], maxIterations: 0 });
    const total = [4, 1, 3, 3, 5, 2].reduce((running, both) => running + Math.exp(0.5 * both), 0);
    expectClose(model.logLik, 2 - Math.log(total), 1e-12);
    expect(() => model.residuals({ type: "dfbeta" })).toThrow("exact likelihood");
  });

  test("clogit equals R, and gives odds ratios", () => {
    const model = clogit(veteran, "karno > 55 ~ age + diagtime + strata(group)");
    expectClose(figures(model), inR(expected.clogit), CLOSE);
    expect(model.coefficients.columnNames()).toContain("oddsRatio");
    expect(model.warnings).toEqual([]);
    expect(() => model.predict(veteran, { type: "survival", times: 1 })).toThrow("absolute risks");
    expect(() => clogit(veteran, "status ~ age")).toThrow("matched sets");
  });
});
