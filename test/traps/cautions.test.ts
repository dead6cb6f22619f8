// A figure with too little behind it says so, and a sound one says nothing.
import * as aq from "arquero";
import { expect, test, vi } from "vitest";
import {
  causeSpecificCox,
  coxph,
  cumulativeIncidence,
  datasets,
  encodeFactors,
  fineGray,
  fitModel,
  kaplanMeier,
  logRank,
  pseudoBetas,
  splitTrainTest,
  survivalCurves,
  survivalOutcome,
  survPen,
} from "../../lib/index.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const [lung, veteran, pbc, acc] = await Promise.all(
  ["lung", "veteran", "pbc", "acc"].map((name) => datasets[name]()),
);
const DEATH = "Surv(time, status == 2)";
const said = (result) => result.warnings.join("\n");
const rated = lung.filter((d) => d["ph.ecog"] !== null).derive({ ecog: (d) => "e" + d["ph.ecog"] });
const ratedY = survivalOutcome(rated, { event: "status", eventValue: 2 });

test("a term that rests on one patient gets the model's error", () => {
  const options = { method: "cox", covariates: ["ecog"] };
  const rowOf = (model) => model.coefficients.objects().find(({ term }) => term.endsWith("e3"));
  const model = fitModel(rated.select("age", "ecog"), ratedY, options);
  const plain = coxph(rated, `${DEATH} ~ age + ecog`);
  const { p, lower, upper, se } = rowOf(plain);
  expectClose(p, 0.041, { absolute: 5e-4 });
  for (const own of [model, plain, coxph(rated, `${DEATH} ~ age + ecog`, { robust: true })]) {
    expectClose(rowOf(own), { p, lower, upper }, 1e-6);
    expect(said(own)).toMatch(/e3" rests on 1 patient/);
  }
  expectClose(pseudoBetas(model).get("se"), se, 1e-6);
  expect(
    rowOf(fitModel(rated.select("age", "ecog"), ratedY, { ...options, conventions: "r" })).p,
  ).toBeLessThan(1e-10);
  expectClose(
    fitModel(rated.select("age", "ecog"), ratedY, { ...options, robust: false })
      .coefficients.array("p")
      .sort(),
    plain.coefficients.array("p").sort(),
    1e-6,
  );
  expect(said(survPen(rated, `${DEATH} ~ ecog`))).toContain("rests on 1 patient");
  expect(
    fineGray(rated, "Surv(time, status - 1) ~ ecog", { cause: 1 }).coefficients.get("p", 2),
  ).toBeGreaterThan(0.01);
});

test("so do the levels that are set against a rare reference, and a column with one outlier", () => {
  const coded = encodeFactors(rated.select("ecog"), {
    dropFirst: true,
    levels: { ecog: ["e3", "e0", "e1", "e2"] },
  }).table;
  const model = fitModel(coded, ratedY, { method: "cox" });
  expect(Math.min(...model.coefficients.array("p"))).toBeGreaterThan(0.01);
  expect(said(model)).toContain('"ecog_e0" rests on 1 patient');
  const outlier = withColumn(rated.select("age"), "age", (age, i) => (i === 27 ? 9999 : age));
  expect(said(fitModel(outlier, ratedY, { method: "cox" }))).toContain('"age" rests on 1 patient');
});

test("a level of three patients with no effect is seldom significant", () => {
  const significant = Array.from({ length: 150 }, (_, seed) => {
    const { X, Y } = simulate({ rows: 100, columns: 1, seed });
    const model = fitModel(
      withColumn(X, "rare", (_, i) => Number(i < 3)),
      Y,
      { method: "cox", varianceFilter: "zero" },
    );
    return model.coefficients.get("p", 1) < 0.05;
  });
  expect(significant.filter(Boolean).length).toBeLessThan(16);
});

test("a handful of patients, events or clusters is named", () => {
  expect(said(logRank(lung, `${DEATH} ~ I(time == 5)`))).toContain("has 1 patient");
  expect(said(cumulativeIncidence(rated, "Surv(time, status - 1) ~ ecog"))).toContain(
    '"ecog=e3" has 1 patient',
  );
  for (const analysis of [coxph, kaplanMeier])
    expect(said(analysis(lung, "Surv(time, time < 12) ~ sex"))).toContain("only 4 events");
  const clustered = coxph(lung, `${DEATH} ~ age + cluster(sex)`);
  expect(said(clustered)).toContain("only 2 clusters");
  expect(clustered.coefficients.get("p")).toBeGreaterThanOrEqual(
    coxph(lung, `${DEATH} ~ age`).coefficients.get("p") - 1e-12,
  );
});

test("the last term stays under dropNonSignificant, with a warning", () => {
  const { X, Y } = simulate({ columns: 3, seed: 4 });
  expect(said(fitModel(X, Y, { method: "cox", dropNonSignificant: true }))).toContain(
    "No term is significant",
  );
});

const vital = (...codes) =>
  withColumn(veteran, "vital", (_, i) => codes[i] ?? (veteran.get("status", i) ? "Dead" : "Alive"));

test("a value that a formula names must occur", () => {
  const portal = withColumn(veteran, "OS", (_, i) => (veteran.get("status", i) ? "1:DECEASED" : "0:LIVING"));
  expect(said(kaplanMeier(portal, 'Surv(time, OS == "DECEASED") ~ 1'))).toContain(
    'Did you mean "1:DECEASED"?',
  );
  expect(() => coxph(portal, 'Surv(time, OS == "DECEASED") ~ age')).toThrow('Did you mean "1:DECEASED"?');
  expect(said(kaplanMeier(vital("dead"), 'Surv(time, vital == "Dead") ~ 1'))).toContain('also has "dead"');
  expect(said(kaplanMeier(veteran, "Surv(time, status == 2) ~ 1"))).toContain("is never 2");
  for (const term of [
    'I(celltype %in% c("adeno", "Large"))',
    'factor(celltype, levels = c("adeno", "Large", "squamous"))',
    'ifelse("Large" != celltype, age, 0)',
  ])
    expect(said(coxph(veteran, `Surv(time, status) ~ ${term}`))).toContain('Did you mean "large"?');
  expect(() => kaplanMeier(veteran, "Surv(time, status) ~ trt + (1 | celltype)")).toThrow(
    /cluster\(celltype\).*strata\(celltype\).*rd\(celltype\)/,
  );
});

test("an unknown status is not censored in silence", () => {
  const printed = vi.spyOn(console, "warn").mockImplementation(() => undefined);
  const options = { event: "vital", eventValue: "Dead" };
  for (const code of ["Dead.", " Dead", "Ｄead"])
    expect(() => survivalOutcome(vital(code), options)).toThrow("differs from the eventValue");
  const unknown = vital("Not Reported", "[Not Available]");
  const { train } = splitTrainTest(veteran.select("age"), survivalOutcome(unknown, options));
  expect(printed.mock.calls.join()).toContain('"Not Reported" (1), "[Not Available]" (1)');
  expect(said(fitModel(train.X, train.Y, { method: "cox" }))).toContain("unknown status counts as censored");
  expect(said(coxph(unknown, 'Surv(time, vital == "Dead") ~ age'))).toContain(
    "unknown status counts as censored",
  );
  expect(said(coxph(unknown, 'Surv(time, vital != "Alive") ~ age'))).toContain(
    "unknown status counts as an event",
  );
  expect(said(cumulativeIncidence(unknown, "Surv(time, vital) ~ 1", { censored: "Alive" }))).toContain(
    "cause of its own",
  );
  expect(String(kaplanMeier(pbc, `${DEATH} ~ 1`))).toContain(
    'Taken as censored in "status": "0" (232), "1" (25)',
  );

  const trial = aq.table({ AVAL: [1, 2, 3, 4, 5], CNSR: [0, 1, 2, 0, 3] });
  expect(() => survivalOutcome(trial, { time: "AVAL", event: "CNSR" })).toThrow("eventValue: 0");
  expect(() => survivalOutcome(trial.rename({ CNSR: "state" }), { time: "AVAL", event: "state" })).toThrow(
    "eventValue: …",
  );
  const flags = trial.derive({ CNSR: (d) => Math.min(d.CNSR, 1) });
  expect(said(kaplanMeier(flags, "Surv(AVAL, CNSR) ~ 1"))).toContain("Surv(…, CNSR == 0)");
  survivalOutcome(flags, { time: "AVAL", event: "CNSR" });
  expect(printed.mock.lastCall[0]).toContain("flag of censoring");
  printed.mockRestore();
});

test("past the end of follow-up a curve is null, and a model's prediction is marked", () => {
  const model = coxph(lung, `${DEATH} ~ age + strata(sex)`);
  const patients = aq.table({ age: [60, 60], sex: [1, 2], bili: [1, 1] });
  expect(kaplanMeier(lung, `${DEATH} ~ 1`).at([1022, 1825]).array("survival")).toEqual([
    expect.closeTo(0.05, 2),
    null,
  ]);
  expect(kaplanMeier(veteran, "Surv(time, status) ~ 1").at(5000).get("survival")).toBe(0);
  expect(cumulativeIncidence(pbc, "Surv(time, status) ~ 1").at(9000).array("incidence")).toEqual([
    null,
    null,
  ]);
  expect(survivalCurves(model, patients).at(1825).array("survival")).toEqual([null, null]);
  // The women's follow-up ends at 965.
  expect(model.predict(patients, { type: "survival", times: 1000 }).array("note")).toEqual([
    null,
    expect.stringContaining("965"),
  ]);
  const Y = survivalOutcome(lung, { event: "status", eventValue: 2 });
  for (const own of [
    fitModel(lung.select("age"), Y, { method: "cox" }),
    fitModel(lung.select("age"), Y, { method: "coxnet" }),
    fitModel(lung.select("age"), Y, { method: "regsurv", lambda: 1 }),
    survPen(lung, `${DEATH} ~ age`),
    causeSpecificCox(pbc, "Surv(time, status) ~ age"),
  ]) {
    expect(own.predict(patients, { type: "incidence", times: [365] }).columnNames()).not.toContain("note");
    expect(own.predict(patients, { type: "incidence", times: [36_500] }).get("note")).toContain(
      "extrapolated",
    );
  }
});

test("a risk set that empties under late entry is named, and the curve can start later", () => {
  const aged = lung.derive({ exit: (d) => d.age + d.time / 365.25 });
  const formula = "Surv(age, exit, status == 2) ~ sex";
  expect(said(kaplanMeier(aged, formula))).toMatch(
    /At time 39\.78 in "sex=1" the risk set empties.*startTime/,
  );
  // survfit(Surv(age, exit, status == 2) ~ sex, start.time = 60), survival 3.5-3
  expectClose(
    kaplanMeier(aged, formula, { startTime: 60 }).at(62).array("survival"),
    [0.1555555556, 0.1666666667],
    1e-9,
  );
});

test("columns in very different units need scaling", () => {
  const columns = ["age", "bili", "albumin", "protime", "edema", "chol", "copper", "alk.phos"];
  const complete = pbc.filter((d) => d.chol !== null && d.copper !== null);
  const Y = survivalOutcome(complete, { event: "status", eventValue: 2 });
  for (const options of [
    { method: "coxEN" },
    { method: "splsdrcox", variables: 5 },
    { method: "coxnet", lambda: 0.1 },
    { method: "regsurv", lambda: 5 },
  ]) {
    expect(said(fitModel(complete.select("id", columns), Y, { ...options, scale: false }))).toContain(
      "Use scale: true",
    );
    expect(said(fitModel(complete.select("id", columns), Y, { ...options, scale: true }))).toBe("");
  }
  expect(said(fitModel(complete.select("id", columns), Y, { method: "cox" }))).toBe("");
  const net = { method: "coxEN", alpha: 1 };
  const counts = acc.rna
    .columnNames()
    .slice(1)
    .reduce((all, name) => withColumn(all, name, (x) => 2 ** x - 1), acc.rna);
  for (const X of [counts, withColumn(acc.rna, "TYMS", (x) => x / 1000)])
    expect(said(fitModel(X, acc.outcome, net))).toContain("Use scale: true");
  for (const X of [acc.rna, acc.mirna]) expect(said(fitModel(X, acc.outcome, net))).toBe("");
});

test("the usual analyses of the bundled data raise no warning", async () => {
  const [gbsg, heart, rotterdam] = await Promise.all([
    datasets.gbsg(),
    datasets.heart(),
    datasets.rotterdam(),
  ]);
  const deaths = (await datasets.colon()).filter((d) => d.etype === 2);
  const analyses = [
    [lung, `${DEATH} ~ sex`],
    [veteran, "Surv(time, status) ~ celltype + trt"],
    [pbc, `${DEATH} ~ factor(edema)`],
    [gbsg, "Surv(rfstime, status) ~ hormon"],
    [rotterdam, "Surv(dtime, death) ~ size + chemo"],
    [deaths, "Surv(time, status) ~ rx"],
    [heart, "Surv(start, stop, event) ~ surgery"],
  ];
  for (const [table, formula] of analyses)
    for (const analysis of [coxph, kaplanMeier, logRank])
      expect(said(analysis(table, formula)), formula).toBe("");
});
