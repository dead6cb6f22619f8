import * as aq from "arquero";
import { beforeAll, describe, expect, test } from "vitest";
import { forReaders } from "../../lib/display/for-readers.ts";
import {
  causeSpecificCox,
  coxph,
  datasets,
  evaluateModels,
  fineGray,
  fitModel,
  imputeMultiple,
  kaplanMeier,
  labelColumns,
  proportionalHazards,
  regressionTable,
  subgroupAnalysis,
  survivalOutcome,
  survreg,
} from "../../lib/index.ts";
import { expectClose, reference } from "../support/reference.ts";

const expected = reference("trial-report");
const CLOSE = { relative: 1e-6 };
const lines = (table) => table.typeset.rows.map(({ cells }) => cells.join("|"));
const ratios = (rows) => rows.map(({ hazardRatio, lower, upper }) => [hazardRatio, lower, upper]);
let colon;
let pbc;
beforeAll(async () => {
  pbc = await datasets.pbc();
  colon = labelColumns(
    (await datasets.colon({ conventions: "r" })).filter((d) => d.etype === 2),
    {
      rx: "Treatment",
      age: { label: "Age", unit: "years" },
      nodes: "Positive nodes",
    },
  );
});

describe("regressionTable", () => {
  test("univariable and multivariable figures equal R's", () => {
    const result = regressionTable(
      colon,
      "Surv(time, status) ~ rx + age + factor(differ) + ns(nodes, df = 3) + strata(sex)",
    );
    for (const model of ["Univariable", "Multivariable"]) {
      const rows = result.table.objects().filter((row) => row.model === model);
      const wanted = expected[model.toLowerCase()];
      const grades = rows.filter(({ term, level }) => term === "factor(differ)" && level);
      expectClose(ratios(rows.filter(({ coefficient }) => coefficient)), wanted.ratios, CLOSE);
      expectClose(
        rows.filter(({ level }) => level === null).map(({ termP }) => termP),
        wanted.p,
        CLOSE,
      );
      expect(grades.map(({ patients }) => patients)).toEqual(wanted.patients);
      if (model === "Univariable") continue;
      expect(grades.map(({ events }) => events)).toEqual(wanted.events);
      expectClose(rows.at(-1).hazardRatio, wanted.quartiles, CLOSE);
    }
    expect(result.typeset.notes[0]).toMatch(/stratified by sex.*41 rows with missing values/);
  });

  test("it prints a reader's names, reference rows and a journal's numbers", () => {
    const result = regressionTable(
      coxph(colon, 'Surv(time, status) ~ relevel(rx, ref = "Lev") + I(age / 10) + I(nodes > 4)'),
    );
    expect(lines(result).map((line) => line.split("|")[0])).toEqual([
      "Treatment",
      "Lev",
      "Obs",
      "Lev+5FU",
      "Age (per 10 years)",
      "Positive nodes > 4",
      "No",
      "Yes",
    ]);
    expect(lines(result)[1]).toMatch(/^Lev\|\d+\/\d+\|Reference\|$/);
    expect(lines(result)[5]).toMatch(/\|<0\.001$/);
    expect(lines(result)[7]).toMatch(/\|2\.\d\d \(2\.\d\d to 3\.\d\d\)\|$/);
  });

  test("a method of fitModel gives the table of the same formula", () => {
    const Y = survivalOutcome(colon, { time: "time", event: "status" });
    const model = fitModel(colon.select("id", "rx", "age"), Y, { method: "cox" });
    expect(lines(regressionTable(model))).toEqual(
      lines(regressionTable(coxph(colon, "Surv(time, status) ~ rx + age", { robust: true }))),
    );
  });

  test("patients are counted once, whatever their rows", async () => {
    const both = await datasets.colon();
    const { table, typeset } = regressionTable(coxph(both, "Surv(time, status) ~ rx + strata(etype)"));
    expect(table.array("patients")).toEqual([null, 310, 304, 315]);
    expect(typeset.notes[0]).toContain("robust");
  });

  test("each model has its own kind of ratio, and each cause its columns", () => {
    const formula = "Surv(time, status) ~ sex + age";
    const { typeset } = regressionTable({
      AFT: survreg(pbc, "Surv(time, status == 2) ~ sex"),
      "Fine-Gray": fineGray(pbc, formula, { cause: 2, level: 0.9 }),
      Rates: causeSpecificCox(pbc, formula),
    });
    expect(typeset.spanners.map(({ text }) => text)).toEqual([
      "",
      "AFT",
      "Fine-Gray",
      "Rates, Cause 1",
      "Rates, Cause 2",
    ]);
    expect(typeset.columns.map(({ heading }) => heading)).toEqual(
      expect.arrayContaining(["Time ratio\n(95% CI)", "Subdistribution hazard ratio\n(90% CI)"]),
    );
  });

  test("imputations are pooled", async () => {
    const imputed = await imputeMultiple(pbc.select("time", "status", "age", "stage", "copper"), {
      time: "time",
      event: "status",
      categories: ["stage"],
      imputations: 3,
      iterations: 2,
      workers: 1,
    });
    const formula = "Surv(time, status == 2) ~ factor(stage) + copper";
    const pooled = imputed.pool((table) => coxph(table, formula));
    const rows = regressionTable(imputed, formula, { univariable: false }).table.objects();
    expectClose(rows[0].termP, pooled.terms.get("p", 0));
    expectClose(
      rows.slice(1, 5).reduce((total, { patients }) => total + patients, 0),
      418,
      1e-9,
    );
    expect(
      subgroupAnalysis(imputed, "Surv(time, status == 2) ~ copper", { by: "stage > 2" }).typeset.notes[0],
    ).toMatch(/3 imputations.*Wald/);
  });

  test("bad input is named", () => {
    const model = coxph(colon, "Surv(time, status) ~ rx + age");
    expect(() => regressionTable(model, { terms: ["agee"] })).toThrow('Did you mean "age"');
    expect(() => regressionTable({ a: colon })).toThrow("must be a fitted model");
    expect(() => regressionTable(model, { univariable: true })).toThrow("the table and the formula");
    expect(regressionTable(model, { terms: ["rx"] }).typeset.notes[0]).toContain("adjusted for Age (years)");
  });
});

describe("subgroupAnalysis", () => {
  test.each(["likelihood", "wald"])("equals R, with %s tests", (kind) => {
    const by = ["sex", "age", "differ"];
    const rows = subgroupAnalysis(colon, "Surv(time, status) ~ rx + node4", {
      by,
      test: kind,
    }).table.objects();
    by.forEach((name, k) => {
      const own = rows.filter(({ variable }) => variable === name);
      expectClose(ratios(own), expected.subgroups[k].ratios, CLOSE);
      expectClose(own[0].pInteraction, expected.subgroups[k][kind], CLOSE);
    });
  });

  test("a subgroup without the reference arm has no ratio", () => {
    const table = colon.derive({ site: (d) => (d.rx !== "Obs" && d.id % 4 === 0 ? "new" : "old") });
    const result = subgroupAnalysis(table, "Surv(time, status) ~ rx", { by: "site" });
    expect(lines(result)[2]).toMatch(/^new\|0\/0\|.*Not estimable\|Not estimable/);
  });

  test("bad input is named", () => {
    const analyse = (right, options) => () =>
      subgroupAnalysis(colon, `Surv(time, status) ~ ${right}`, options);
    expect(analyse("rx", { by: "sexx" })).toThrow('Did you mean "sex"');
    expect(analyse("rx", { by: "etype" })).toThrow("one value");
    expect(analyse("ns(age, 3)", { by: "sex" })).toThrow("a factor or one number");
    expect(analyse("rx", {})).toThrow("what makes the subgroups");
  });
});

describe("a reader's names", () => {
  const shown = (result) =>
    forReaders(result)
      .tables.map(({ table }) => aq.toCSV(table))
      .join();

  test("summaries have no program's names", () => {
    const model = coxph(colon, "Surv(time, status) ~ rx + age");
    expect(shown(model)).toMatch(
      /Term,Coefficient,Hazard ratio,Lower limit,Upper limit[^]*Treatment: Lev,[^]*Age \(years\)/,
    );
    expect(shown(proportionalHazards(model))).toContain("Treatment");
    expect(shown(kaplanMeier(colon, "Surv(time, status) ~ rx"))).toMatch(
      /Treatment: Lev\+5FU,304,123,not reached/,
    );
    const evaluation = evaluateModels(
      { model },
      colon,
      survivalOutcome(colon, { time: "time", event: "status" }),
    );
    expect(shown(evaluation)).toContain("Uno's C");
    expect(JSON.stringify(forReaders(evaluation).notes) + shown(evaluation)).not.toMatch(/cIndex|aucUno/);
    expect(model.coefficients.array("term")).toEqual(["rxLev", "rxLev+5FU", "age"]);
  });

  test("labels and levels last through slices and joins", () => {
    const other = aq.table({ id: [1, 2, 3], extra: [1, 2, 3] });
    for (const table of [
      colon.slice(0, 300),
      colon.join_left(other, "id"),
      colon.concat(colon).reify(),
      colon.orderby("age").slice(100),
    ])
      expect(
        lines(regressionTable(coxph(table, "Surv(time, status) ~ rx")))
          .slice(0, 2)
          .map((line) => line.split("|")[0]),
      ).toEqual(["Treatment", "Obs"]);
  });
});
