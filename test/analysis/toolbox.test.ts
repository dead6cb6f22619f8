import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { tableOf } from "../../lib/frame/table.ts";
import {
  compareDistributions,
  concordance,
  coxph,
  cumulativeIncidence,
  datasets,
  fitModel,
  kaplanMeier,
  likelihoodRatioTest,
  loadModel,
  logRank,
  pseudoValues,
  riskCalculator,
  saveModel,
  survreg,
  survSplit,
} from "../../lib/index.ts";
import { expectClose, reference } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

const expected = reference("toolbox");
const cells = (table, name) => Array.from(table.array(name));
const DEATH = "Surv(time, status == 2)";
let lung, pbc;
beforeAll(async () => {
  const given = await datasets.lung();
  const rows = given.objects().map(({ time, status }, i) => {
    const visit = 90 * Math.ceil(time / 90);
    const w = 1 + ((i + 1) % 4) / 2;
    const [lower, upper] = status === 1 ? [time, null] : [visit - 90 || null, visit];
    return { lower, upper, w, entry: (((i + 1) % 3) * time) / 4, some: (i + 1) % 3 };
  });
  lung = given.assign(tableOf(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])])));
  pbc = withColumn(await datasets.pbc(), "w", (_, i) => 1 + ((i + 1) % 4) / 2);
});

describe("survreg", () => {
  test.each(expected.residuals)("has R's residuals: $distribution, $formula", (fit) => {
    const { distribution, formula, weighted, values } = fit;
    const model = survreg(lung, formula, { distribution, ...(weighted && { weights: "w" }) });
    const ours = Object.keys(values).map((type) => {
      const table = model.residuals({ type }).slice(0, 12);
      return [
        type,
        table
          .columnNames()
          .slice(1)
          .flatMap((name) => cells(table, name)),
      ];
    });
    expectClose(Object.fromEntries(ours), values, { absolute: 1e-6, relative: 1e-6 });
  });

  test("under proportional hazards the deviance residual follows from the martingale one, also with late entry", () => {
    const model = survreg(lung, "Surv(entry, time, status == 2) ~ age", { distribution: "gompertz" });
    const transformed = cells(model.residuals(), "martingale").map((m, i) => {
      const event = lung.get("status", i) - 1;
      return Math.sign(m) * Math.sqrt(-2 * (m + (event && Math.log(1 - m))));
    });
    expectClose(cells(model.residuals({ type: "deviance" }), "deviance"), transformed, { absolute: 1e-6 });
  });

  test("nested models are tested as by anova, and others are refused", () => {
    const fit = (terms, distribution = "weibull") => survreg(lung, `${DEATH} ~ ${terms}`, { distribution });
    const table = likelihoodRatioTest(fit("age", "exponential"), fit("age"), fit("age + sex + strata(sex)"));
    expectClose(cells(table, "chisq").slice(1), expected.nested, { relative: 1e-7 });
    expect(cells(table, "testDf").slice(1)).toEqual([1, 2]);
    expect(likelihoodRatioTest(fit("age", "spline"), fit("age")).get("testDf", 1)).toBe(2);
    const against = (other) => () => likelihoodRatioTest(fit("age"), other);
    expect(against(fit("age + sex", "lognormal"))).toThrow("not nested");
    expect(against(fit("sex + w"))).toThrow("not nested");
    expect(against(fit("age + wt.loss"))).toThrow("228 and 214 rows");
    expect(against(fit("age + sex + cluster(w)"))).toThrow("robust");
    expect(against(survreg(lung, "Surv(time, status == 1) ~ age + sex"))).toThrow("differ in their rows");
    expect(against(coxph(lung, `${DEATH} ~ age`))).toThrow("only with another");
  });

  test("many rows, which start from a pilot fit, give what their weights give", () => {
    const formula = `${DEATH} ~ age + strata(sex)`;

    const few = lung.select("time", "status", "age", "sex");
    const repeated = survreg(few.concat(new Array(19).fill(few)), formula);
    const weighted = survreg(
      withColumn(few, "w", () => 20),
      formula,
      { weights: "w" },
    );
    const figures = (model) => [model.logLik, ...cells(model.coefficients, "coef"), ...model.variance()[1]];
    expectClose(figures(repeated), figures(weighted), { relative: 1e-7 });
    const doubled = survreg(few.concat(new Array(19).fill(few)), `${formula} + I(age/3 + 1)`);
    expect(doubled.dropped.map(({ name }) => name)).toEqual(["I(age/3 + 1)"]);
    expectClose(figures(doubled), figures(weighted), { relative: 1e-7 });
  });

  test("the observed curve keeps the complete rows of a patient who has an incomplete one", () => {
    const table = tableOf({
      id: [1, 1, 2, 3, 4, 5],
      start: [0, 2, 0, 0, 0, 0],
      stop: [2, 5, 3, 4, 6, 7],
      event: [0, 1, 1, 1, 0, 1],
      x: [null, 1, 2, 1, 3, 2],
    });
    const { observed } = compareDistributions(table, "Surv(start, stop, event) ~ x", {
      distributions: ["exponential"],
    });
    expect(observed.summary.get("events")).toBe(4);
  });
});

describe("pseudoValues", () => {
  const first = (...given) => cells(pseudoValues(...given), "pseudo").slice(0, 24);
  const times = [180, 365];

  test("equal R's", () => {
    const ofCause = { cause: 2, times: [1000, 3000] };
    expectClose(
      {
        survival: first(lung, `${DEATH} ~ 1`, { times }),
        groups: first(lung, `${DEATH} ~ sex`, { times }),
        restrictedMean: first(lung, `${DEATH} ~ 1`, { times, type: "restrictedMean" }),
        weighted: first(lung, `${DEATH} ~ 1`, { times, weights: "w" }),
        incidence: first(pbc, "Surv(time, status) ~ 1", ofCause),
        timeLost: first(pbc, "Surv(time, status) ~ 1", { ...ofCause, type: "timeLost" }),
      },
      expected.pseudo,
      { absolute: 1e-9 },
    );
  });

  test("are the outcomes themselves without censoring, and null for an incomplete row", () => {
    const table = tableOf({ id: ["d", "c", "b", "a"], time: [5, null, 1, 3] });
    const values = pseudoValues(table, "Surv(time) ~ 1", { type: "restrictedMean", times: 4 });
    expect(cells(values, "id")).toEqual(["d", "c", "b", "a"]);
    expect(values.get("pseudo", 1)).toBeNull();
    expectClose(
      [0, 2, 3].map((i) => values.get("pseudo", i)),
      [4, 1, 3],
    );
  });

  test("are one for each patient, however the follow-up is cut", () => {
    const whole = tableOf({
      id: cells(lung, "time").map((_, i) => i + 1),
      time: cells(lung, "time"),
      event: cells(lung, "status").map((s) => s - 1),
    });
    const cut = survSplit(whole, { time: "time", event: "event", at: [100, 300] });
    expectClose(first(cut, "Surv(start, time, event) ~ 1", { times }), expected.pseudo.survival, {
      absolute: 1e-9,
    });
  });

  test("refuse what has no answer", () => {
    expect(() => first(lung, `${DEATH} ~ sex`, { times: 1000 })).toThrow("sex=2 ends at 965");
    expect(() => first(lung, `${DEATH} ~ 1`)).toThrow("needs times");
    expect(() => first(pbc, "Surv(time, status) ~ 1", { times, cause: 3 })).toThrow("No row has the cause 3");
  });
});

describe("concordance", () => {
  const figures = ({ summary, variance }) => ({
    cIndex: cells(summary, "cIndex"),
    variance: variance.flat(),
  });
  const known = () => lung.filter((d) => d.inst !== null && d["ph.ecog"] !== null);

  test.each(Object.entries(expected.concordance.byTimeWeight))(
    "equals R with the time weight %s",
    (timeWeight, values) => {
      const result = concordance(known(), `${DEATH} ~ age + ph.ecog`, { timeWeight, maxTime: 500 });
      expectClose(figures(result), values, { relative: 1e-9 });
    },
  );

  test("equals R with strata, weights, clusters and late entry", () => {
    const { counts, clustered, entry } = expected.concordance;
    expect(Object.values(concordance(known(), `${DEATH} ~ age`).summary.object(0)).slice(5)).toEqual(counts);
    const formula = `${DEATH} ~ age + strata(sex) + cluster(inst)`;
    expectClose(figures(concordance(known(), formula, { weights: "w" })), clustered, { relative: 1e-9 });
    expectClose(figures(concordance(known(), "Surv(entry, time, status == 2) ~ age")), entry, {
      relative: 1e-9,
    });
  });

  test("compares models as R does", () => {
    const [small, large] = ["age", "age + sex + ph.ecog"].map((terms) =>
      coxph(known(), `${DEATH} ~ ${terms}`),
    );
    const result = concordance({ small, large });
    const { cIndex, variance } = expected.concordance.models;
    expectClose(figures(result), { cIndex, variance }, { relative: 1e-9 });
    expectClose(
      result.differences.object(0),
      {
        difference: cIndex[1] - cIndex[0],
        se: Math.sqrt(variance[0] + variance[3] - 2 * variance[1]),
      },
      { relative: 1e-9 },
    );
    expect(concordance(survreg(known(), `${DEATH} ~ age`)).cIndex).toBeCloseTo(cIndex[0], 12);
    expect(() => concordance([small, coxph(lung, `${DEATH} ~ age`)])).toThrow("differ in their rows");
    expect(() => concordance(lung, `${DEATH} ~ factor(inst)`)).toThrow("no order");
    expect(() => concordance(lung, `${DEATH} ~ age`, { maxTime: 1 })).toThrow("No two rows");
  });
});

describe("formulas", () => {
  test.each(expected.formulas)(
    "$terms is R's, and means the same for a few new rows",
    ({ terms, names, coef }) => {
      const model = coxph(lung, `${DEATH} ~ ${terms}`);
      // R pads an upper end of Inf with a space.
      expect(cells(model.coefficients, "term")).toEqual(names.map((name) => name.replace(/ Inf]$/, "Inf]")));
      expectClose(cells(model.coefficients, "coef"), coef, { relative: 1e-6 });
      expect(cells(model.predict(lung.slice(3, 5)), "lp")).toEqual(
        cells(model.predict(lung), "lp").slice(3, 5),
      );
      // A calculator checks its own arithmetic against the model's, and refuses if they differ.
      expect(() => riskCalculator(model, lung, { times: [365] })).not.toThrow();
    },
  );

  test("a saved model keeps what was learned", async () => {
    const folder = mkdtempSync(join(tmpdir(), "survlab-"));
    const model = survreg(
      lung,
      `${DEATH} ~ I(age - mean(age)) + cut(wt.loss, 2) + ns(age, knots = median(age))`,
    );
    await saveModel(model, join(folder, "model.json"));
    const loaded = await loadModel(join(folder, "model.json"));
    rmSync(folder, { recursive: true });
    const patients = tableOf({ age: [70, 70], "wt.loss": [60, 500] });
    const [inside, beyond] = cells(loaded.predict(patients), "lp");
    expect(inside).toBe(model.predict(patients.slice(0, 1)).get("lp"));
    expect(beyond).toBe(inside);
    expect(cells(model.coefficients, "term").join()).not.toContain("learned");
  });

  test("groups are named as they were written, and mistakes are named", () => {
    const groups = (terms) => cells(kaplanMeier(lung, `${DEATH} ~ ${terms}`).summary, "group");
    expect(groups("cut(age, 2)")).toEqual(["cut(age, 2)=(39,60.5]", "cut(age, 2)=(60.5,82]"]);
    expect(() => groups("I(age > quantile(age))")).toThrow("gives several values");
    expect(() => groups("I(age > median(agee))")).toThrow('no column "agee"');
    expect(() => groups("cut(age, 1)")).toThrow("from 2 to");
  });
});

test("a negative rho, weights that are not whole and weights of 0 give R's figures", () => {
  expectClose(logRank(lung, `${DEATH} ~ sex`, { rho: -1 }).chisq, expected.negativeRho, { relative: 1e-9 });
  const incidence = cumulativeIncidence(pbc, "Surv(time, status) ~ 1", { weights: "w" }).at([1000, 3000]);
  expectClose(
    { incidence: cells(incidence, "incidence"), se: cells(incidence, "se") },
    expected.weightedIncidence,
    { relative: 1e-9 },
  );
  const curve = kaplanMeier(lung, `${DEATH} ~ 1`, { weights: "some" });
  const values = curve.at([180, 365]);
  expectClose({ survival: cells(values, "survival"), se: cells(values, "se") }, expected.weightless, {
    relative: 1e-9,
  });
  expect(curve.dropped).toHaveLength(76);
});

test("coxnet leaves out the rows of weight 0", () => {
  const fit = (table) =>
    fitModel(
      table.select("age", "sex", "some"),
      table.derive({ event: (d) => d.status - 1 }).select("time", "event"),
      {
        method: "coxnet",
        lambda: 0.01,
        weights: "some",
      },
    );
  const [whole, filtered] = [lung, lung.filter((d) => d.some > 0)].map(fit);
  expect(cells(whole.coefficients, "coef")).toEqual(cells(filtered.coefficients, "coef"));
  expect(whole.dropped.filter(({ reason }) => reason === "weight 0")).toHaveLength(76);
});

test("ties in a table of few columns are not taken for copied rows", () => {
  const narrow = lung.select("lower", "upper", "sex");
  const formula = 'Surv(lower, upper, type = "interval2") ~ sex';
  expect(survreg(narrow, formula).warnings).toEqual([]);
  const weeks = withColumn(lung.select("time", "status", "sex"), "time", (time) => Math.ceil(time / 7));
  expect(kaplanMeier(weeks, `${DEATH} ~ sex`).warnings).toEqual([]);
  expect(survreg(narrow.concat(narrow), formula).warnings.join()).toContain("exact copies");
});
