// Every call with every model. A cell either gives the right value, or is refused in words that name what the model lacks.
// The table of docs/models-and-tools.md is written from the outcome: after a change, run this file with -u.
import { mkdtempSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as aq from "arquero";
import { format } from "prettier";
import { describe, expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import * as survlab from "../../lib/index.ts";
import { sum } from "../../lib/numeric/vectors.ts";
import { isRandom, oneEventMethods, quickOptions, shapedFor } from "../support/methods.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { X, Y } = simulate({ rows: 140, effects: [1, -1], seed: 5 });
const fresh = simulate({ rows: 150, effects: [1, -1], seed: 6 });
const times = [0.2, 0.6];
const cells = (table, name) => Array.from(table.array(name));
const folder = mkdtempSync(join(tmpdir(), "survlab-matrix-"));

/** A model with a function of its own, fitted from the same X, Y and options as a method. */
function byFormula(name, fit) {
  return {
    name,
    shaped: (table) => table,
    fit(x, y, { strata, covariates, missing, ...options } = {}) {
      const table = x.assign(y.select(aq.not("id")));
      const terms = x.columnNames((column) => !["id", "w", strata].includes(column));
      const start = y.column("entry") ? "entry, " : "";
      return fit(table, start, [...terms, ...(strata ? [`strata(${strata})`] : [])].join(" + "), options);
    },
  };
}

/** Every fifth event is of a second kind. */
const withCauses = (table) =>
  withColumn(table, "cause", (_, i) => (table.get("event", i) ? 1 + Number(i % 5 === 0) : 0));

const subjects = [
  ...oneEventMethods.map((name) => ({
    name,
    options: quickOptions(name),
    shaped: (table) => shapedFor(name, table),
    fit(x, y, { strata, covariates, ...more } = {}) {
      const options = { ...quickOptions(name), ...more };
      const own = options.formula
        ? { formula: options.formula + (strata ? ` - ${strata} + strata(${strata})` : "") }
        : { strata, covariates };
      return survlab.fitModel(shapedFor(name, x), y, { ...options, ...own });
    },
  })),
  byFormula("fineGray", (table, start, terms, options) =>
    survlab.fineGray(withCauses(table), `Surv(${start}time, cause) ~ ${terms}`, { cause: 1, ...options }),
  ),
  byFormula("illnessDeath", (table, start, terms, options) => {
    const ill = table.derive({
      onset: (d) => (d.x8 > 0 ? d.time / (1 + d.x8) : d.time),
      ill: (d) => d.x8 > 0,
    });
    const covariates = terms.split(" + ").filter((term) => term !== "x8" && !term.startsWith("strata"));
    const refused = { ...(start && { entry: "entry" }), ...(terms.includes("strata") && { strata: "site" }) };
    const outcomes = { illness: { time: "onset", event: "ill" }, death: { time: "time", event: "event" } };
    return survlab.illnessDeath(ill, { ...outcomes, covariates, ...refused, ...options });
  }),
  byFormula("causeSpecificCox", (table, start, terms, options) =>
    survlab.causeSpecificCox(withCauses(table), `Surv(${start}time, cause) ~ ${terms}`, options),
  ),
  byFormula("multiStateCox", (table, start, terms, options) =>
    survlab.multiStateCox(withCauses(table), `Surv(${start}time, cause) ~ ${terms}`, options),
  ),
];

/** What every model can predict, for any rows. */
const risks = (model, rows) => cells(model.predict(rows, { type: "incidence", times }), "incidence");

const NONE = Symbol("the model has no such figure");

/** Half of the rows have x1 turned round, and the heavier half decides its effect. */
function expectWeightsToDecide(fit) {
  const turned = withColumn(X, "x1", (value, i) => (i % 2 ? -value : value));
  const twins = withColumn(fresh.X.slice(0, 1).concat(fresh.X.slice(0, 1)), "x1", (_, i) => 2 * i - 1);
  for (const heavy of [0, 1]) {
    const model = fit(
      withColumn(turned, "w", (_, i) => (i % 2 === heavy ? 20 : 1)),
      Y,
      { weights: "w" },
    );
    const [low, high] = cells(model.predict(twins), "lp");
    expect((high - low) * (heavy ? -1 : 1)).toBeGreaterThan(0.3);
  }
}

/** A model with no risk but that of each cause has to be asked for one. */
const causeFor = ({ name }) => (name === "causeSpecificCox" ? { cause: 1 } : {});

const calls = {
  "`predict`: incidence": ({ model, rows }) => {
    expect(risks(model, rows).every((risk) => risk >= 0 && risk <= 1)).toBe(true);
  },
  "`predict`: lp, risk, expected, survival": ({ model, rows }) => {
    const of = (type, options) => cells(model.predict(rows, { type, ...options }), type);
    expectClose(of("risk"), of("lp").map(Math.exp), 1e-9);
    expectClose(
      of("survival", { times }),
      of("cumulativeHazard", { times }).map((hazard) => Math.exp(-hazard)),
      1e-9,
    );
  },
  "`predict`: hazard, and `plotHazard`": ({ model, rows }) => {
    const hazard = model.predict(rows, { type: "hazard", times: 0.5 }).get("hazard", 0);
    const [before, after] = cells(
      model.predict(rows, { type: "expected", times: [0.499, 0.501] }),
      "expected",
    );
    expectClose(hazard, (after - before) / 0.002, 1e-3);
    expect(survlab.plotHazard(model, rows).spec).toBeDefined();
  },
  "`predict()` for the training rows": ({ model, shaped }) => {
    expectClose(risks(model, undefined), risks(model, shaped(X)), 1e-8);
  },
  "`predict` with `se` and `interval`": ({ model, rows }) => {
    const table = model.predict(rows, { type: "survival", times, se: true, interval: true });
    for (const { survival, se, lower, upper } of table.objects())
      expect(se > 0 && lower < survival && survival <= upper).toBe(true);
  },
  "`predict` at a `lambda`, and `plotPath`": ({ subject, rows }) => {
    const own = subject.options?.lambda;
    const at = (model, lambda) =>
      cells(model.predict(rows, { type: "incidence", times, lambda }), "incidence");
    if (own === undefined) return at(subject.fit(X, Y), 0.1);
    const path = subject.fit(X, Y, { lambda: [4 * own, own, own / 2] });
    expectClose(at(path, own), risks(subject.fit(X, Y), rows), { absolute: 2e-3 });
    expect(survlab.plotPath(path).spec).toBeDefined();
  },
  "`evaluateModels`, `calibration`, `decisionCurve`, `riskGroups`": ({ model, shaped }) => {
    const given = [{ model }, shaped(fresh.X), fresh.Y];
    expect(survlab.evaluateModels(...given, { bootstrap: 0, times }).summary.get("cIndex")).toBeGreaterThan(
      0.65,
    );
    expect(survlab.calibration(...given, { times: 0.5 }).summary.get("ratio")).toBeGreaterThan(0.4);
    expect(survlab.decisionCurve(...given, { times: 0.5 }).curve.numRows()).toBeGreaterThan(0);
    expect(survlab.riskGroups(model).apply(shaped(fresh.X), fresh.Y).p).toBeLessThan(0.01);
  },
  "`plotForest`": ({ model }) => {
    expect(survlab.plotForest(model).spec).toBeDefined();
  },
  "`saveModel`": async ({ model, rows }) => {
    await survlab.saveModel(model, join(folder, "model.json"));
    expect(risks(await survlab.loadModel(join(folder, "model.json")), rows)).toEqual(risks(model, rows));
  },
  "`survivalCurves`": ({ model, rows }) => {
    const curves = survlab.survivalCurves(model, rows).at(times);
    expectClose(
      cells(curves, "survival").map((survival) => 1 - survival),
      risks(model, rows),
      1e-8,
    );
    expect(survlab.survivalCurves(model).summary.numRows()).toBeGreaterThan(0);
  },
  "`plotPredictions` of survival": ({ model, rows }) => {
    expect(String(survlab.plotPredictions(model, { type: "survival", time: 0.5, patients: rows }))).toContain(
      "predictions",
    );
    expect(survlab.plotPredictions(model, { type: "survival" }).spec).toBeDefined();
  },
  "`permutationImportance`, `partialDependence`": ({ subject, model, rows, shaped }) => {
    const options = { variables: ["x1"], repeats: 2, workers: 1, ...causeFor(subject) };
    const status = withColumn(fresh.Y, "event", Number);
    const { summary } = survlab.permutationImportance(model, shaped(fresh.X), status, options);
    expect(summary.get("lower")).toBeGreaterThan(0);
    const grid = { x1: [fresh.X.get("x1", 0)] };
    const { individual } = survlab.partialDependence(model, rows, {
      grid,
      times: times[0],
      individual: true,
      ...causeFor(subject),
    });
    expectClose(individual.get("risk", 0), risks(model, rows)[0], 1e-9);
  },
  "`explainPatients`": ({ subject, model, rows }) => {
    const options = { time: times[0], referenceRows: 2, permutations: 2, workers: 1, ...causeFor(subject) };
    const { baseline, totals } = survlab.explainPatients(model, rows, options);
    const { total } = totals
      .filter((d) => d.id === "p1")
      .rollup({ total: aq.op.sum("total") })
      .object();
    expectClose(baseline + total, risks(model, rows)[0], 1e-9);
  },
  "`pseudoBetas`, `evaluateTerms`, `riskGroups` by variable": ({ model, rows, shaped }) => {
    expect(cells(survlab.pseudoBetas(model, { top: 3 }), "variable")).toContain("x1");
    const totals = survlab
      .explainPatients(model, rows)
      .contributions.groupby("id")
      .rollup({ lp: aq.op.sum("contribution") });
    expectClose(cells(totals, "lp"), cells(model.predict(rows), "lp"), { absolute: 1e-7 });
    expect(survlab.plotPseudoBetas(model).spec).toBeDefined();
    expect(
      survlab
        .evaluateTerms(model, shaped(fresh.X), fresh.Y, { by: "variable", times })
        .summary.get("cIndex", 1),
    ).toBeGreaterThan(0.6);
    expect(survlab.riskGroups(model, { by: "variable", variables: ["x1"] }).summary.get("p")).toBeLessThan(
      0.01,
    );
  },
  "`.residuals()`, `.baselineHazard()`": ({ model, rows }) => {
    const baseline = model.baselineHazard().filter((d) => d.time <= 0.6);
    const expected =
      cells(baseline, "cumulativeHazard").at(-1) * model.predict(rows, { type: "risk" }).get("risk", 0);
    expectClose(model.predict(rows, { type: "expected", times: 0.6 }).get("expected", 0), expected, 1e-8);
    expectClose(aq.agg(model.residuals(), aq.op.sum("martingale")), 0, { absolute: 1e-7 });
  },
  "`proportionalHazards`": ({ subject, model }) => {
    // The hazards were simulated as proportional, and so those of the subdistribution are not.
    expect(survlab.proportionalHazards(model).p > 0.001).toBe(subject.name !== "fineGray");
  },
  "`likelihoodRatioTest`": ({ subject, model }) => {
    const small = subject.fit(
      X.select(aq.not("x1")),
      Y,
      subject.options?.external && { external: { coefficients: { x2: 0 } } },
    );
    expectClose(
      survlab.likelihoodRatioTest(small, model).get("chisq", 1),
      2 * (model.logLik - small.logLik),
      1e-9,
    );
  },
  "`.df`, `.bic`": ({ model }) => {
    // Trees have no count of parameters.
    if (isRandom(model.method)) {
      expect([model.df, model.bic]).toEqual([NaN, NaN]);
      return NONE;
    }
    expectClose(model.df, model.aic / 2 + model.logLik, 1e-9);
    expect(model.bic).toBeGreaterThan(model.aic);
  },
  "`tuneModel`, `compareMethods`, `steps`": async ({ subject, shaped, rows }) => {
    const options = {
      ...subject.options,
      method: subject.name,
      ...(["fineGray", "causeSpecificCox"].includes(subject.name) && { cause: 1 }),
      folds: 3,
      metric: "cIndex",
      grid: {},
      steps: ["impute"],
    };
    const gappy = shaped(withColumn(X, "x1", (value, i) => (i % 20 ? value : null)));
    const tuned = await survlab.tuneModel(gappy, Y, { ...options, runs: 1, workers: 1 });
    expect(tuned.model.rows).toBe(X.numRows());
    expect(risks(tuned.model, rows)).not.toContain(null);
    const contest = await survlab.compareMethods(gappy, Y, [options], {
      folds: 2,
      runs: 1,
      workers: 1,
      times,
    });
    expect(contest.summary.get("cIndex", 1)).toBeGreaterThan(0.6);
  },
  "`weights`": ({ subject, rows }) => {
    if (isRandom(subject.name)) return expectWeightsToDecide(subject.fit);
    const twice = (table) => table.concat(table.slice(0, 40));
    const unnamed = (table) => withColumn(twice(table), "id", (_, i) => `r${i}`);
    const same = TIED[subject.name];
    const weighted = subject.fit(
      withColumn(X, "w", (_, i) => (i < 40 ? 2 : 1)),
      Y,
      { weights: "w", ...same },
    );
    expectClose(risks(weighted, rows), risks(subject.fit(unnamed(X), unnamed(Y), same), rows), {
      absolute: 0.01,
    });
  },
  strata: ({ subject, shaped }) => {
    const sited = (table) => withColumn(table, "site", (_, i) => (i % 2 ? "a" : "b"));
    const slowed = withColumn(Y, "time", (time, i) => (i % 2 ? time : 5 * time));
    const model = subject.fit(sited(X), slowed, { strata: "site" });
    const twins = withColumn(sited(fresh.X.slice(0, 1).concat(fresh.X.slice(0, 1))), "id", (_, i) => `t${i}`);
    const all = risks(model, shaped(twins));
    expect(all[1]).toBeLessThan(all[all.length / 2 + 1]);
  },
  "entry times": ({ subject, model }) => {
    const late = subject.fit(
      X,
      withColumn(Y, "entry", (_, i) => (i % 2 ? 0 : 0.4 * Y.get("time", i))),
    );
    // Fewer are at risk early on, so the early hazard is higher.
    if (Number.isNaN(late.logLik))
      expect(sum(risks(late, fresh.X))).toBeGreaterThan(sum(risks(model, fresh.X)));
    else expect(late.logLik).toBeGreaterThan(model.logLik);
  },
  "text columns and `covariates`": ({ subject, shaped }) => {
    const graded = (table) => withColumn(table, "grade", (_, i) => (table.get("x1", i) > 0 ? "high" : "low"));
    const patients = withColumn(graded(fresh.X.slice(0, 3)), "grade", (grade, i) =>
      i === 1 ? "new" : grade,
    );
    expect(subject.fit(graded(X), Y).rows).toBe(X.numRows());
    const table = subject
      .fit(graded(X), Y, { covariates: ["grade"] })
      .predict(shaped(patients), { type: "incidence", times: 0.5 });
    for (const { id, incidence, note } of table.objects()) {
      expect(incidence === null).toBe(id === "p2" && !isRandom(subject.name));
      expect(note).toBe(id === "p2" ? 'grade is "new", a level that training did not have' : null);
    }
  },
  "`ties`": ({ subject }) => {
    const tied = withColumn(Y, "time", (time) => Math.ceil(5 * time) / 5);
    const [efron, breslow] = ["efron", "breslow"].map((ties) => subject.fit(X, tied, { ties }).logLik);
    expect(efron).toBeGreaterThan(breslow);
  },
  "rows with missing cells": ({ subject, rows }) => {
    const gappy = withColumn(X, "x1", (value, i) => (i < 5 ? null : value));
    const model = subject.fit(gappy, Y, { missing: "allow" });
    // The PLS methods and trees use the cells that are there.
    if (subject.name.includes("spls") || isRandom(subject.name)) expect(model.rows).toBe(X.numRows());
    else
      expectClose(risks(model, rows), risks(subject.fit(X.slice(5), Y.slice(5)), rows), {
        absolute: subject.name === "coxEN" ? 0.01 : 1e-6,
      });
  },
};

/** Repeated rows are tied events, which only Breslow's rule takes as weights. */
const TIED = Object.fromEntries(
  ["cox", "coxSW", "coxEN", "coxph", "fineGray", "causeSpecificCox"].map((name) => [
    name,
    { ties: "breslow" },
  ]),
);

const REFUSAL =
  /needs an? |has no (option|method)|does not allow|takes n(o|either)|no single one|assumes independent|is a term of coxph/;
const outcomes = new Map(subjects.map(({ name }) => [name, {}]));

describe.each(subjects)("$name", (subject) => {
  const given = {
    subject,
    shaped: subject.shaped,
    rows: subject.shaped(fresh.X.slice(0, 3)),
    model: subject.fit(X, Y),
  };
  test.each(Object.entries(calls))("%s", async (label, call) => {
    try {
      outcomes.get(subject.name)[label] = (await call(given)) === NONE ? "–" : "yes";
    } catch (error) {
      if (!(error instanceof survlab.SurvlabError && REFUSAL.test(error.message))) throw error;
      outcomes.get(subject.name)[label] = "–";
    }
  });
});

test("the manual prints this table", async () => {
  const columns = new Map();
  for (const [name, outcome] of outcomes) {
    const key = Object.keys(calls)
      .map((label) => outcome[label])
      .join();
    columns.set(key, [...(columns.get(key) ?? []), name.includes("spls") ? "sPLS methods" : `\`${name}\``]);
  }
  const rows = [
    ["call or option", ...Array.from(columns.values(), (names) => [...new Set(names)].join(", "))],
    ["-", ...Array.from(columns.keys(), () => "-")],
    ...Object.keys(calls).map((label, k) => [
      label,
      ...Array.from(columns.keys(), (key) => key.split(",")[k]),
    ]),
  ];
  const page = packageFile("docs/models-and-tools.md");
  const table = rows.map((row) => `| ${row.join(" | ")} |\n`).join("");
  const text = readFileSync(page, "utf8").replace(/^\| call or option.*\n(\|.*\n)*/m, table);
  await expect(await format(text, { parser: "markdown", printWidth: 110 })).toMatchFileSnapshot(page);
});
