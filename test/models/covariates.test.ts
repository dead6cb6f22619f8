import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import { trainingPredictions } from "../../lib/analysis/explanation/training-predictions.ts";
import {
  compareMethods,
  coxph,
  evaluateModels,
  evaluateTerms,
  explainPatients,
  fitModel,
  loadModel,
  plotPseudoBetas,
  proportionalHazards,
  pseudoBetas,
  riskGroups,
  saveModel,
  selectionStability,
  tuneModel,
} from "../../lib/index.ts";
import { data, expectClose, referenceTest } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const patients = await data("pbc");

describe("on pbc", () => {
  const markers = ["bili", "albumin", "alk.phos", "ast", "protime", "ascites", "hepato", "spiders"];
  const pbc = withColumn(patients.slice(0, 312), "stage", (stage) => `s${5 - stage}`);
  const X = pbc.select(markers, "age", "sex", "stage", "edema");
  const Y = pbc.derive({ event: (d) => d.status === 2 }).select("time", "event");
  const adjusted = { covariates: ["age", "sex", "stage"], strata: "edema", scale: true };
  const methods = {
    cox: {},
    splsdrcox: { components: 1, variables: 8 },
    splsicox: { components: 1, penalty: 0 },
  };

  for (const [method, options] of Object.entries(methods)) {
    referenceTest(
      "covariates/pbc",
      ({ expected }) => {
        const model = fitModel(X, Y, { method, ...adjusted, ...options });
        const [term, coef, se, robustSe] = ["term", "coef", "se", "robustSe"].map((name) =>
          model.coefficients.array(name),
        );
        expect(term.slice(0, 5)).toEqual(["age", "sex_m", "stage_s2", "stage_s3", "stage_s4"]);
        const curves = model.predict(X.reify([0, 1, 2, 4]), { type: "survival", times: [500, 2000] });
        const found = {
          coef,
          se,
          robustSe,
          logLik: model.logLik,
          cIndex: model.record.cIndex,
          survival: curves.array("survival"),
          zph: proportionalHazards(model).tests.array("chisq"),
        };
        expectClose(found, expected[method], 1e-6);
      },
      `${method} matches coxph`,
    );
  }

  referenceTest(
    "covariates/pbc",
    ({ expected: { net } }) => {
      const selected = markers.filter((name) => net[name] !== 0);
      const model = fitModel(X, Y, { method: "coxEN", ...adjusted, maxVariables: selected.length });
      expect(model.coefficients.array("term").slice(5)).toEqual(selected);
    },
    "coxEN selects as glmnet does with penalty factors of 0",
  );

  referenceTest(
    "covariates/pbc",
    ({ expected: { net } }) => {
      const scaled = markers.reduce((table, name) => {
        const sd = X.rollup({ sd: aq.op.stdev(name) }).get("sd");
        return withColumn(table, name, (value) => value / sd);
      }, X);
      const model = fitModel(scaled, Y, {
        method: "coxnet",
        ...adjusted,
        scale: false,
        alpha: 0.5,
        lambda: 0.1,
      });
      const found = new Map(
        model.coefficients.objects().map(({ term, coef }) => [term.replace("_", ""), coef]),
      );
      for (const name of Object.keys(net)) expectClose(found.get(name) ?? 0, net[name], 1e-6, name);
    },
    "coxnet reaches the optimum of glmnet's objective",
  );
});

// x1 is the covariate, and the proxy is only a noisy copy of it. Of the others, x2 has an effect.
const base = simulate({ rows: 150, effects: [1.5, 0.6] });
const { Y } = base;
const rna = withColumn(base.X, "x8", (noise, i) => base.X.get("x1", i) + 0.3 * noise).select(aq.not("x1"));
const clinical = aq.table({
  id: base.X.array("id"),
  age: base.X.array("x1").map((value) => 60 + 10 * value),
  grade: base.X.array("id").map((_, i) => ["low", "mid", "high"][i % 3]),
  site: base.X.array("id").map((_, i) => (i % 2 ? "north" : "south")),
});
const X = rna.join(clinical);
const adjusted = { covariates: ["age", "grade"], strata: "site" };
const pls = { method: "splsdrcox", components: 2, variables: 3, scale: true, ...adjusted };
const model = fitModel(X, Y, pls);
const lp = (fitted, rows) => fitted.predict(rows).array("lp");
const terms = (fitted) => fitted.coefficients.array("term");

describe("selection", () => {
  test.each([
    { method: "coxSW", maxVariables: 1 },
    { method: "coxEN", maxVariables: 1, alpha: 1 },
    { method: "splsdrcox", components: 1, variables: 1 },
    { method: "splsdrcox_penalty", components: 1, penalty: 0.9 },
    { method: "splsicox", components: 1, penalty: 0.99 },
  ])("$method passes over a proxy of a covariate", (options) => {
    const leader = (fitted) =>
      pseudoBetas(fitted)
        .array("variable")
        .find((name) => name.startsWith("x"));
    expect(leader(fitModel(rna, Y, options))).toBe("x8");
    expect(leader(fitModel(X, Y, { ...options, ...adjusted }))).toBe("x2");
  });

  test("never filters or drops a covariate, and says when nothing else is left", () => {
    const rare = withColumn(X.select(aq.not("x2")), "rare", (_, i) => i % 50 === 0);
    const options = {
      ...adjusted,
      covariates: ["age", "grade", "rare"],
      dropNonSignificant: true,
      significance: 1e-4,
    };
    for (const method of ["cox", "coxSW", "splsdrcox"]) {
      const fitted = fitModel(rare, Y, { method, ...options });
      expect(terms(fitted)).toEqual(["age", "grade_low", "grade_mid", "rare"]);
      expect(fitted.warnings).toContain("No term adds to the covariates, so the model has only those.");
    }
  });

  test("counts covariates against minEpv", () => {
    const minEpv = model.record.events / 4;
    expect(terms(fitModel(X, Y, { ...pls, minEpv }))).toEqual(["age", "grade_low", "grade_mid", "comp_1"]);
    expect(() => fitModel(X, Y, { ...pls, minEpv: minEpv + 1 })).toThrow(
      "even one term beside 3 covariate terms",
    );
  });

  test("selectionStability does not list them", async () => {
    const stable = await selectionStability(X, Y, {
      method: "coxEN",
      maxVariables: 1,
      ...adjusted,
      resamples: 5,
    });
    expect(stable.variables.array("variable").every((name) => name.startsWith("x"))).toBe(true);
  });
});

describe("input", () => {
  test("a method of one table takes them from a second block, in any row order", () => {
    const blocks = { rna, clinical: clinical.orderby("age") };
    expectClose(lp(fitModel(blocks, Y, pls), blocks), lp(model, X), 1e-12);
    for (const method of ["coxEN", "coxnet"]) {
      const net = { method, maxVariables: 2, ...adjusted };
      expectClose(lp(fitModel(blocks, Y, net), blocks), lp(fitModel(X, Y, net), X), 1e-12);
      expect(terms(fitModel(blocks, Y, net))).toHaveLength(5);
    }
    expect(() => fitModel(blocks, Y, { ...pls, covariates: ["grade"] })).toThrow("takes one table");
  });

  test("a missing covariate is an error, or else leaves its row out", () => {
    const gappy = withColumn(X, "grade", (grade, i) => (i === 0 ? null : grade));
    expect(() => fitModel(gappy, Y, pls)).toThrow("missing cells");
    const blocks = (table) => ({ a: table.select("id", "x2", "x3"), b: table.select(aq.not("x2", "x3")) });
    for (const [method, shaped] of [["cox"], ["splsdrcox_penalty"], ["mb.splsdrcox", blocks]]) {
      const fit = (x, y) => fitModel(shaped?.(x) ?? x, y, { method, ...adjusted, missing: "allow" });
      const [allowed, rest] = [fit(gappy, Y), fit(X.slice(1), Y.slice(1))];
      expect(allowed.dropped).toEqual([{ what: "row", name: "p1", reason: "missing cells" }]);
      expectClose(lp(allowed, shaped?.(gappy) ?? gappy), lp(rest, shaped?.(X) ?? X).with(0, null), 1e-9);
    }
  });

  test("names what is wrong", () => {
    const fit =
      (more, x = X) =>
      () =>
        fitModel(x, Y, { ...pls, ...more });
    expect(fit({ covariates: ["Age"] })).toThrow('not a predictor column of X. Did you mean "age"?');
    expect(fit({ covariates: ["site"] })).toThrow("in both covariates and strata");
    expect(fit({}, { a: X, b: clinical })).toThrow('in the blocks "a"');
    expect(fit({}, clinical)).toThrow("no predictor columns besides");
    expect(
      fit(
        {},
        withColumn(X, "grade", () => "low"),
      ),
    ).toThrow("the same value in every row");
    expect(fit({}, X.rename({ x3: "grade_low" }))).toThrow('two columns named "grade_low"');
    expect(
      fit({ covariates: ["age", "grade", "time"] }, X.join(Y.select("id", "time")))().dropped,
    ).toContainEqual({ what: "column", name: "time", reason: "the outcome in disguise" });
    expect(() => model.predict(X.select(aq.not("age")))).toThrow('covariate "age", and X has no such column');
    expect(model.predict(withColumn(X, "grade", () => "odd")).get("note", 0)).toContain('grade is "odd"');
  });

  test("only a curve needs the stratum, and an unknown one has none", () => {
    const [without, curve] = [X.select(aq.not("site")), { type: "survival", times: 1 }];
    expect(lp(model, without)).toEqual(lp(model, X));
    expect(() => model.predict(without, curve)).toThrow('X has no column "site"');
    expect(
      model
        .predict(
          withColumn(X, "site", () => "east"),
          curve,
        )
        .get("survival", 0),
    ).toBe(null);
  });
});

describe("tuning", () => {
  const single = (table, name, level) => withColumn(table, name, (value, i) => (i === 0 ? level : value));
  const rare = single(single(X, "grade", "extreme"), "site", "west");

  test.each(["coxSW", "coxEN", "splsdrcox"])(
    "%s copes with a level and a stratum that a fold lacks",
    async (method) => {
      const grid = method === "splsdrcox" ? { components: [1, 2] } : { maxVariables: [1, 2] };
      const tuned = await tuneModel(rare, Y, { method, ...adjusted, grid, runs: 1, folds: 3, metric: "ibs" });
      expect(tuned.results.array("failed")).toEqual([0, 0]);
      expect(tuned.results.array("ibs").every((ibs) => ibs > 0 && ibs < 0.25)).toBe(true);
    },
  );

  test("compareMethods predicts with them", async () => {
    // Without the proxy, the other columns reach a C of about 0.6.
    const own = { method: "splsdrcox", variables: 1, ...adjusted, grid: { components: [1] } };
    const { summary } = await compareMethods(
      X.select(aq.not("x8")),
      Y,
      { own },
      { runs: 1, folds: 3, innerFolds: 2 },
    );
    expect(summary.objects().find(({ method }) => method === "own").cIndex).toBeGreaterThan(0.75);
  });
});

describe("a fitted model", () => {
  test("has effects that add up to the linear predictor", () => {
    expectClose(explainPatients(model, X).totals.array("total"), lp(model, X), 1e-10);
    const age = pseudoBetas(model)
      .objects()
      .find(({ variable }) => variable === "age");
    expectClose([age.beta, age.scale], [model.coefficients.get("coef", 0), 1], 1e-12);
    expect(JSON.stringify(plotPseudoBetas(model).spec)).toContain('"group":"covariates"');
  });

  test("is scored by term and by variable, with a word on its strata", () => {
    expect(evaluateTerms(model, X, Y).summary.array("term").slice(1)).toEqual(terms(model));
    expect(evaluateTerms(model, X, Y, { by: "variable", top: 20 }).summary.array("term")).toContain(
      "grade_mid",
    );
    const formula = coxph(X.join(Y), "Surv(time, event) ~ age + strata(site)");
    const plain = fitModel(rna, Y, { method: "cox" });
    expect(String(evaluateModels({ model, formula, plain }, X, Y))).toContain(
      "The hazards of model, formula are not proportional",
    );
    expect(String(riskGroups(model))).toContain("High risk");
  });

  test("predicts its training rows within their strata", () => {
    const survival = model.predict(X, { type: "survival", times: 1 }).array("survival");
    expectClose(trainingPredictions(model, "survival", 1), survival, 1e-10);
    const north = (values) => values.reduce((total, value, i) => total + (i % 2) * value, 0);
    expectClose(north(trainingPredictions(model, "expected")), north(Y.array("event")), 1e-9);
  });

  test("lends its risk scores as an external model", () => {
    const borrow = (external) =>
      fitModel(X.select(aq.not("site")).select(aq.not("grade")), Y, {
        method: "coxkl",
        eta: 1,
        lambda: 0.01,
        external,
      });
    const numeric = fitModel(X.select(aq.not("grade")), Y, { ...pls, covariates: ["age"] });
    expectClose(
      lp(borrow({ coefficients: numeric }), X),
      lp(borrow({ riskScores: numeric.predict(X) }), X),
      1e-8,
    );
  });

  test("is saved and loaded", async () => {
    const path = `${mkdtempSync(`${tmpdir()}/survlab-`)}/model.json`;
    await saveModel(model, path, { trainingRows: true });
    const [loaded, curve] = [await loadModel(path), { type: "survival", times: [0.5, 1] }];
    expect(loaded.predict(X, curve).objects()).toEqual(model.predict(X, curve).objects());
    expect(String(proportionalHazards(loaded))).toBe(String(proportionalHazards(model)));
    expect(String(loaded)).toContain("2, by site");
  });
});
