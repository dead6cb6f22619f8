// Ids, repeated patients, the outcome among the predictors, and which rows are test rows. R's values are from survival 3.5-3.
import * as aq from "arquero";
import { expect, test } from "vitest";
import {
  alignRows,
  compareMethods,
  coxph,
  cumulativeIncidence,
  datasets,
  evaluateModels,
  fitModel,
  illnessDeath,
  kaplanMeier,
  likelihoodRatioTest,
  loadModel,
  logRank,
  riskGroups,
  saveModel,
  selectionStability,
  splitTrainTest,
  survivalOutcome,
  survPen,
  tuneModel,
  tuneSpls,
  withinVariation,
} from "../../lib/index.ts";
import { Random } from "../../lib/numeric/random.ts";
import { scratchFolder } from "../support/programs.ts";
import { data, expectClose } from "../support/reference.ts";
import { repeatRows, shuffled, simulate, withColumn } from "../support/simulate.ts";

const [acc, veteran, lung, colon, gbsg, rotterdam, heart] = await Promise.all(
  ["acc", "veteran", "lung", "colon", "gbsg", "rotterdam", "heart"].map((name) => datasets[name]()),
);
const cox = { method: "cox" };
const coefOf = (model, term) => model.coefficients.objects().find((row) => row.term === term)?.coef;
const lungY = survivalOutcome(lung, { event: "status", eventValue: 2 });

test("text ids are found in any column, under another name", () => {
  const y = acc.outcome
    .derive({ project: () => "ACC" })
    .select("project", { id: "submitter_id" }, "time", "event")
    .orderby("time");
  const X = acc.rna.select("id", "TYMS");
  const right = coefOf(fitModel(X, acc.outcome, cox), "TYMS");
  for (const Y of [y, survivalOutcome(y), survivalOutcome(y.rename({ submitter_id: "who" }))])
    expectClose(coefOf(fitModel(X, Y, cox), "TYMS"), right, 1e-12);
  expect(alignRows({ X, y }).y.array("submitter_id")).toEqual(X.array("id"));
});

test.each([
  ["patient_id", (i) => 1000 + i],
  ["PATNO", (i) => i + 1],
  ["n° dossier", (i) => ((i + 1) * 7919) % 100_003],
  ["who", (i) => `case ${i}`],
])("the id %s pairs the rows and is no predictor", (name, idOf) => {
  const v = withColumn(veteran, name, (_, i) => idOf(i));
  const [X, byTime] = [v.select("karno", name), v.orderby("time")];
  for (const Y of [
    byTime.select("time", { status: "event" }, name),
    survivalOutcome(byTime, { event: "status" }),
    survivalOutcome(byTime, { event: "status", id: name }),
  ]) {
    const model = fitModel(X, Y, cox);
    expectClose(model.coefficients.objects(), [{ term: "karno", coef: -0.03342 }], 1e-5);
    const { train } = splitTrainTest(X, Y);
    expect(fitModel(train.X, train.Y, cox).coefficients.array("term")).toEqual(["karno"]);
  }
});

test("the option id names the column outright, and a group is never taken for an id", () => {
  const table = withColumn(colon.rename({ id: "k" }), "centre_id", (_, i) => i % 12).rename({
    status: "event",
  });
  const model = fitModel(table.select("k", "centre_id", "node4"), table, { ...cox, id: "k" });
  expect(model.coefficients.array("term")).toEqual(["centre_id", "node4"]);
  expect(String(model)).toContain("patients: 929");
  expect(() => fitModel(table.select("node4"), table, { ...cox, id: "kk" })).toThrow('id names "kk"');
});

test("pairing by position is said, and is a warning when the tables disagree", () => {
  const oneSided = fitModel(acc.rna.select("id", "TYMS"), acc.outcome.select("time", "event"), cox);
  expect([oneSided.warnings, String(oneSided)]).toEqual([[], expect.stringContaining("paired by position")]);
  const Y = lungY.assign(lung.select("age")).orderby("time");
  expect(fitModel(lung.select("age", "sex"), Y, cox).warnings.join()).toContain('"age" in different orders');
});

test("a patient's rows are one cluster, as in coxph(…, cluster = id)", () => {
  const [X, Y] = [colon.select("id", "node4", "obstruct"), survivalOutcome(colon, { event: "status" })];
  const formula = coxph(colon, "Surv(time, status) ~ node4 + obstruct");
  for (const model of [fitModel(X, Y, cox), formula])
    expectClose(model.coefficients.array("robustSe"), [0.09429408565, 0.11425577337], 1e-8);
  expect(coxph(colon, "Surv(time, status) ~ node4", { robust: false }).warnings.join()).toContain(
    "too narrow",
  );
  expect(survPen(colon, "Surv(time, status) ~ node4").warnings.join()).toContain("rd(id)");
  // Stretches that follow each other need no sandwich.
  const stretches = coxph(heart, "Surv(start, stop, event) ~ age + transplant");
  expect([stretches.coefficients.columnNames().includes("robustSe"), stretches.warnings]).toEqual([
    false,
    [],
  ]);

  const curve = kaplanMeier(colon, "Surv(time, status) ~ 1");
  expectClose(curve.at([500, 2000]).array("se"), [0.01167285829, 0.01573670156], 1e-9);
  expect(curve.summary.get("n")).toBe(929);
  expectClose(logRank(colon, "Surv(time, status) ~ obstruct").chisq, 4.37206965, 1e-7);
});

test("a cohort that is there three times has the evidence of one", async () => {
  const once = withColumn(lung, "id", (_, i) => i + 1).derive({ cause: (d) => (d.status - 1) * d.sex });
  const thrice = repeatRows(once, 3);
  const both = (figure, tolerance) => expectClose(figure(thrice), figure(once), tolerance);
  const outcome = (table) => survivalOutcome(table, { event: "status", eventValue: 2 });
  const model = (table) => fitModel(table.select("id", "age", "sex"), outcome(table), cox);
  both((table) => model(table).coefficients.array("p"), { relative: 0.05 });
  both((table) => kaplanMeier(table, "Surv(time, status == 2) ~ sex").restrictedMean(500).array("se"), 1e-9);
  both((table) => cumulativeIncidence(table, "Surv(time, cause) ~ 1").at([200, 500]).array("se"), {
    relative: 1e-9,
  });
  both(
    (table) =>
      evaluateModels(model(once), table, outcome(table), { times: [300] })
        .summary.select("cIndexLower", "aucUnoLower", "ibsLower")
        .objects(),
    1e-9,
  );
  const ratio = (table) =>
    likelihoodRatioTest(
      ...["age", "age + sex"].map((terms) => coxph(table, `Surv(time, status == 2) ~ ${terms}`)),
    ).get("chisq", 1);
  both(ratio, { relative: 0.15 });
  expect(riskGroups(model(thrice)).pCorrected).toBeGreaterThan(riskGroups(model(once)).pCorrected / 5);
  expect(model(thrice).warnings.join()).toContain("456 rows are exact copies");

  const bare = thrice.select(aq.not("id"));
  expect(fitModel(bare.select("age", "sex"), outcome(bare), cox).warnings.join()).toContain("exact copies");
  expect(coxph(lung.concat(lung.slice(0, 4)), "Surv(time, status == 2) ~ sex").warnings.join()).toContain(
    "4 rows are exact copies",
  );
  const stable = await selectionStability(thrice.select("id", "age", "sex"), outcome(thrice), {
    ...cox,
    resamples: 2,
    workers: 1,
  });
  expect(stable.warnings.join()).toContain("exact copies");
});

test("samples are paired by their own ids, and kept together by their patient's", async () => {
  const { X, Y } = simulate({ rows: 80, columns: 2 });
  const samples = withColumn(X, "patient_id", (_, i) => `P${i % 40}`);
  const tuned = await tuneModel(samples, shuffled(Y, 1), { ...cox, folds: 4, runs: 1, workers: 1 });
  const fold = tuned.predictions.array("fold");
  expect(fold.slice(0, 40)).toEqual(fold.slice(40));
  const given = await tuneModel(samples, Y, { ...cox, folds: fold.map((_, i) => i % 3), workers: 1 });
  expect(given.warnings.join()).toContain("folds parts the rows of 40 patients");
});

test("Kaplan-Meier counts a patient with several stretches once", () => {
  const rows = aq.table({
    id: [1, 1, 1, 2, 2, 3, 3, 3],
    start: [0, 3, 5, 0, 3, 0, 3, 5],
    stop: [3, 5, 9, 3, 6, 3, 5, 8],
    event: [0, 0, 0, 0, 1, 0, 0, 1],
  });
  const formula = "Surv(start, stop, event) ~ 1";
  for (const result of [
    kaplanMeier(rows, formula),
    kaplanMeier(rows.rename({ id: "who" }), formula, { id: "who" }),
  ]) {
    expect(result.summary.get("n")).toBe(3);
    expectClose(result.curves.objects(), [
      { time: 6, censored: 0 },
      { time: 8, censored: 0 },
      { time: 9, censored: 1 },
    ]);
  }
  expect(cumulativeIncidence(rows, formula).summary.get("n")).toBe(3);
});

test("the outcome is set aside under any name and coding, unless it is kept", async () => {
  const Y = survivalOutcome(gbsg, { time: "rfstime", event: "status" });
  const { train, test } = splitTrainTest(gbsg, Y);
  const options = { method: "splsdrcox", scale: true, components: 2, variables: 5 };
  const model = fitModel(train.X, train.Y, options);
  expect(model.dropped.map(({ name }) => name)).toEqual(["pid", "rfstime", "status"]);
  expectClose(evaluateModels(model, test.X, test.Y).summary.get("cIndex"), 0.672, { absolute: 5e-4 });
  expect(
    fitModel(train.X, train.Y, { ...options, keep: ["status"] }).dropped.map(({ name }) => name),
  ).toEqual(["pid", "rfstime"]);

  const pbc = (await datasets.pbc()).derive({
    toDeath: (d) => (d.status === 2 ? d.time : null),
    remaining: (d) => -Math.log(d.time),
    earlier: (d) => d.time < 1000,
  });
  const cut = survivalOutcome(
    pbc.derive({ event: (d) => d.status === 2 && d.time < 3000, time: (d) => Math.min(d.time, 3000) }),
  );
  const leaks = ["status", "time", "toDeath", "remaining", "earlier"];
  expect(fitModel(pbc.select("id", "bili", leaks), cut, cox).dropped.map(({ name }) => name)).toEqual(leaks);
  const contest = await compareMethods(pbc.select("id", "bili"), cut, ["cox"], {
    clinical: pbc.select("id", "age", "status"),
    runs: 1,
    workers: 1,
  });
  expect([contest.warnings.join(), contest.summary.get("cIndex", 1) < 0.7]).toEqual([
    expect.stringContaining("In clinical"),
    true,
  ]);

  const years = gbsg.derive({ years: (d) => d.rfstime / 365.25 });
  const dotted = coxph(years, "Surv(rfstime, status) ~ .");
  expect(dotted.coefficients.array("term").filter((term) => ["pid", "years"].includes(term))).toEqual([]);
  expect(coxph(years, "Surv(rfstime, status) ~ age + log(years)").warnings.join()).toContain(
    "outcome in disguise",
  );
  const states = (await data("sim-illness-death")).derive({ months: (d) => 12 * d.y2 });
  const outcomes = { illness: { time: "y1", event: "delta1" }, death: { time: "y2", event: "delta2" } };
  expect(illnessDeath(states, outcomes).dropped.map(({ name }) => name)).toEqual(["months"]);
});

test("a rare marker that fits the outcome by chance stays", () => {
  const { X, Y } = simulate({ rows: 60, columns: 1 });
  const markers = aq.table(
    Object.fromEntries(
      Y.array("id").map((id, k) => [`only ${id}`, Y.array("id").map((_, i) => Number(i === k))]),
    ),
  );
  expect(fitModel(X.assign(markers), Y, { method: "coxnet", lambda: 0.1 }).dropped).toEqual([]);
});

const titleOf = (model, X, Y) =>
  String(evaluateModels({ model }, X, Y, { bootstrap: 0, times: [Y.get("time", 3)] })).split("\n")[0];

test.each([[["karno", "age"]], [["trt"]]])(
  "training rows are noticed without ids, in any order, from %j",
  (columns) => {
    const [X, Y] = [veteran.select(columns), survivalOutcome(veteran, { event: "status" })];
    const { train, test } = splitTrainTest(X, Y, { fraction: 0.6 });
    const model = fitModel(train.X, train.Y, cox);
    expect(titleOf(model, shuffled(train.X, 1), shuffled(train.Y, 1))).toBe("Evaluation on training rows");
    expect(titleOf(model, test.X, test.Y)).toBe("Evaluation on test rows");
    if (columns.length > 1) expect(titleOf(model, X, Y)).toBe("Evaluation on training and test rows");
  },
);

test("the other rows of training patients are noticed", () => {
  const rows = shuffled(colon, 1).rename({ status: "event" });
  const [train, held] = [rows.slice(0, 1487), rows.slice(1487)];
  const { warnings } = evaluateModels(
    { m: fitModel(train.select("id", "node4", "obstruct"), train, cox) },
    held,
    held,
  );
  expect(warnings[0]).toContain(`m was trained on ${held.semijoin(train, "id").numRows()} of these rows`);

  const random = new Random(3);
  const { X, Y } = simulate({ rows: 50, columns: 20 });
  const vary = (table, names, change) =>
    names.reduce((all, name) => withColumn(all, name, change), repeatRows(table, 3));
  const x = shuffled(
    vary(X, X.columnNames().slice(1), (value) => value + 0.5 * random.normal()),
    1,
  );
  const y = shuffled(
    vary(Y, ["time"], (time) => time * Math.exp(random.normal())),
    1,
  );
  const model = fitModel(x.slice(0, 100), y.slice(0, 100), { method: "coxnet", lambda: 0.02 });
  expect(titleOf(model, x.slice(100), y.slice(100))).not.toContain("on test rows");
});

test("two cohorts that are both numbered from 1 do not overlap", () => {
  const prepared = (table, time, event) =>
    withColumn(table.rename({ [time]: "time", [event]: "event" }), "id", (_, i) => i + 1).derive({
      event: (d) => (d.time > 1826 ? 0 : d.event),
      time: (d) => Math.min(d.time, 1826),
    });
  const [dev, val] = [prepared(rotterdam, "rtime", "recur"), prepared(gbsg, "rfstime", "status")];
  for (const terms of ["log1p(nodes) + grade", "grade", "age + nodes + pgr"]) {
    const model = coxph(dev, `Surv(time, event) ~ ${terms}`);
    expect(evaluateModels(model, val, val).warnings).toEqual([]);
    expect(titleOf(model, val.select(aq.not("id", "pid")), val.select("time", "event"))).toContain(
      "on test rows",
    );
    expect(titleOf(model, dev.slice(0, 2000), dev.slice(0, 2000))).toContain("on training rows");
  }
});

test("random splits of coarse data raise no false alarm", () => {
  for (const columns of [["sex"], ["age", "sex"]])
    for (const scale of [1, 30]) {
      const Y = withColumn(lungY, "time", (time) => Math.ceil(time / scale));
      for (const { train, test } of splitTrainTest(lung.select(columns), Y, { repeats: 25, fraction: 0.7 })) {
        const model = fitModel(train.X, train.Y, cox);
        expect([
          ...model.warnings,
          ...evaluateModels(model, test.X, test.Y, { times: [200 / scale] }).warnings,
        ]).toEqual([]);
      }
    }
});

test("a model without its rows does not claim test rows, and an external model knows its own", async () => {
  const { train, test } = splitTrainTest(acc.rna.select(aq.range(0, 10)), acc.outcome, { fraction: 0.5 });
  const external = fitModel(test.X, test.Y, { method: "coxnet", alpha: 0, lambda: 0.1 });
  const file = `${scratchFolder()}/model.json`;
  await saveModel(external, file);
  expect(String(evaluateModels(await loadModel(file), test.X, test.Y))).not.toContain("test rows");
  const options = { method: "coxMDTL", external, eta: 1, lambda: 0.01, scale: true };
  const model = fitModel(train.X, train.Y, options);
  expect(model.warnings).toEqual([]);
  expect(evaluateModels(model, test.X, test.Y).warnings[0]).toContain(
    "borrows from an external model that was trained on 39",
  );
  expect(fitModel(test.X, test.Y, options).warnings.join()).toContain("The external model was fitted to 39");
});

test("tables of the variation within subjects are cross-validated by subject", async () => {
  const table = await data("sim-paired-noise");
  const within = (prefix) => withinVariation(table.select(aq.startswith(prefix)), table.select("subject"));
  const options = { components: 1, grid: { keepX: [5, 20], keepY: [5, 10] }, folds: 10, runs: 1, workers: 1 };
  // Shuffling copies the columns, so that only the values tell.
  for (const change of [(own) => own, (own) => shuffled(own, 1)]) {
    const tuned = await tuneSpls(change(within("x")), change(within("y")), options);
    expect(Math.max(...tuned.results.array("correlation"))).toBeLessThan(0.2);
    expect(tuned.warnings[0]).toContain("multilevel");
  }
});

test("like patients who are all censored on one day are no copies", () => {
  const cut = rotterdam.derive({
    time: (d) => Math.min(d.dtime, 900),
    event: (d) => d.dtime < 900 && d.death === 1,
  });
  expect(coxph(cut, "Surv(time, event) ~ age + nodes + grade").warnings).toEqual([]);
  const { warnings } = evaluateModels(
    coxph(cut, "Surv(time, event) ~ age"),
    cut.select("age", "nodes", "grade"),
    cut.select("time", "event"),
  );
  expect(warnings.join()).not.toContain("copies");
});
