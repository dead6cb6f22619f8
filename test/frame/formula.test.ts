import * as aq from "arquero";
import { expect, test } from "vitest";
import { deparse, parseExpression } from "../../lib/frame/formula/syntax.ts";
import { coxph, kaplanMeier, likelihoodRatioTest, SurvlabError } from "../../lib/index.ts";
import { Random } from "../../lib/numeric/random.ts";
import { data, expectClose, referenceTest } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const veteran = await data("veteran");
const fit = (right, options, table = veteran) => coxph(table, `Surv(time, status) ~ ${right}`, options);

referenceTest("cox/formulas", ({ expected: { models, anova }, tolerance }) => {
  for (const { right, ...want } of models) {
    const model = fit(right, { tolerance: 1e-11 });
    const { coefficients } = model;
    expectClose(
      {
        terms: coefficients.array("term"),
        coef: coefficients.array("coef"),
        loglik: [model.nullLogLik, model.logLik],
      },
      want,
      tolerance,
      right,
    );
    // What a term has learned must not depend on the rows that it is later asked about.
    expectClose(
      model.predict(veteran.slice(70, 72)).array("lp"),
      model.predict().array("lp").slice(70, 72),
      1e-10,
      right,
    );
  }
  const table = likelihoodRatioTest(
    ...["karno", "karno + celltype", "ns(karno, 3) + celltype"].map((right) => fit(right)),
  );
  expectClose({ chisq: table.array("chisq"), p: table.array("p") }, anova, tolerance);
});

test("a mistake is pointed at, with the nearest column", () => {
  expect(() => fit("age + log(karmo)")).toThrow(
    [
      'The table has no column "karmo". Did you mean "karno"?',
      "  Surv(time, status) ~ age + log(karmo)",
      `  ${" ".repeat(31)}^^^^^`,
    ].join("\n"),
  );
});

test.each([
  ["age +", "but the formula ends"],
  ["age karno", "back quotes"],
  ["`age", "never closed"],
  ["I(trt == 1 == 1)", "cannot be chained"],
  ["trt = 1", "Compare with =="],
  ["age^2", "write I(age^2)"],
  ["2 * age", "A constant is no term"],
  ["lgo(age)", 'Did you mean "log"?'],
  ["constructor(age)", 'no function "constructor"'],
  ["log(ns(age, 2))", "must be a term of its own"],
  ["log(celltype)", "holds text"],
  ["log(prior)", '"log(prior)" is -Infinity in row 1'],
  ["age - kano", 'Did you mean "karno"?'],
  ['relevel(celltype, ref = "squamos")', 'Did you mean "squamous"?'],
  ["ns(prior, 4)", "Use a smaller df"],
  ["ridge(age, karno, theta = 1, df = 1)", "not both"],
  ["ridge(age, karno, thetta = 1)", 'Did you mean "theta"?'],
  ["ridge(snp*)", "No column of the table fits"],
  ["trt:ridge(age, karno)", "cannot be part of the interaction"],
  ["tt(age)", 'needs the function "tt"'],
  ["p(age, k = 5)", "Add linear = FALSE or tv = TRUE"],
  ["p(trt, linear = FALSE)", "2 distinct values for 10 basis functions"],
  ["p(age, linear = FALSE, df = 0.5)", "gets no lower than"],
  ["hf(age, karno, sind = 1:3)", "3 values for 2 columns"],
  ["hf(age, karno, divide.by.t = TRUE)", 'use "divide"'],
  ["age:cluster(trt)", "cannot be part of an interaction"],
  [`${"(".repeat(5000)}age`, "may nest 50 levels"],
])("bad formula %#", (right, message) => expect(() => fit(right)).toThrow(message));

test("a measurement spoilt by a word is not taken for a factor", () => {
  const spoilt = withColumn(veteran, "age", (age, i) => (i === 3 ? "n/a" : String(age)));
  expect(() => fit("age", {}, spoilt)).toThrow('only numbers apart from "n/a"');
  expect(fit("factor(age)", {}, spoilt).df).toBeGreaterThan(30);
});

test("the outcome is checked", async () => {
  const lung = await data("lung");
  expect(() => coxph(lung, "Surv(time, status) ~ age")).toThrow("as in Surv(…, status == 2)");
  expect(() => coxph(lung, "Surv(time - 10, status == 2) ~ age")).toThrow("negative time -5 in row 57");
  expect(() => coxph(lung, "Surv(age, time, status == 2) ~ sex")).toThrow("is not before the stop");
  expect(() => coxph(lung, "Surv(time, status == 3) ~ age")).toThrow("no events");
  expect(() => coxph(lung, "time ~ age")).toThrow("The left side must be Surv");
  expect(() => coxph(lung, "~ age")).toThrow("needs an outcome");
  expect(() => coxph("Surv(time, status) ~ age", lung)).toThrow("must be a table");
  expect(coxph(lung, "Surv(event = status == 2, time = time) ~ age").logLik).toBe(
    coxph(lung, "Surv(time, status - 1) ~ age").logLik,
  );
});

test("any name works in back quotes, and keeps its spelling", () => {
  const names = { age: "840", karno: "hsa-miR `21` \\", diagtime: "TRUE", prior: "größe" };
  const renamed = veteran.rename(names);
  const model = fit("`840` + `hsa-miR \\`21\\` \\\\` + `TRUE` + größe", {}, renamed);
  expect(model.coefficients.array("term")).toEqual(Object.values(names));
  expect(model.predict(renamed).array("lp")).toEqual(
    fit("age + karno + diagtime + prior").predict(veteran).array("lp"),
  );
  expect(fit(". - trt - celltype", {}, renamed).logLik).toBeCloseTo(model.logLik, 9);
  expect(() => fit("ab-c", {}, veteran.rename({ age: "ab-c" }))).toThrow("Write `ab-c`, in back quotes");
});

test('"." leaves out the outcome, the ids, and columns with another role', () => {
  const { X, Y } = simulate({ columns: 3 });
  const table = withColumn(
    withColumn(X.assign(Y), "w", () => 2),
    "site",
    (_, i) => i % 3,
  );
  const terms = (right) =>
    coxph(table, `Surv(time, event) ~ ${right} + strata(site)`, { weights: "w" }).coefficients.array("term");
  expect(terms(".")).toEqual(["x1", "x2", "x3"]);
  expect(terms("ridge(., theta = 1) + x2")).toEqual(["ridge(x1)", "ridge(x3)", "x2"]);
});

test("a formula of thousands of typed terms is no deep tree", () => {
  expect(fit(Array(20_000).fill("age").join(" + ")).logLik).toBe(fit("age").logLik);
});

const small = withColumn(
  veteran
    .slice(0, 137)
    .filter(aq.escape((d) => d.age % 3 === 0))
    .reify(),
  "gap",
  (_, i) => (i % 7 ? i : null),
);

function expectModelOrClearError(text) {
  for (const analyse of [coxph, kaplanMeier]) {
    try {
      const result = analyse(small, text, analyse === coxph ? { tt: (x, t) => Number(x) * t } : {});
      String(result);
      if (analyse === coxph) expect(result.logLik, text).toBeGreaterThan(-Infinity);
    } catch (error) {
      if (!(error instanceof SurvlabError)) expect.fail(`${text}: ${error.stack}`);
    }
  }
}

function generator(seed) {
  const random = new Random(seed);
  const pick = (items) => items[random.index(items.length)];
  const words = (text) => text.split(" ");
  const atoms = words('age age karno karno trt celltype gap prior . 0 1 2.5 "a" TRUE NA `age` c() 1:3');
  const operators = words("+ + + - * : / ^ == > & | %in% %%");
  const calls = words(
    "I log factor relevel cut ifelse pmin strata cluster offset ns poly scale ridge tt p cf bf hf Surv c seq",
  );
  const settings = words(
    'df=2 theta=1 k=4 tv=TRUE linear=FALSE bs="ps" lambda=1 ref=1 lag=2 limits=3 levels=1:2 3 *a* sind=c(1,9)',
  );
  const expression = (depth) =>
    pick([
      () => pick(atoms),
      ...(depth === 0
        ? []
        : [
            () => `${expression(depth - 1)} ${pick(operators)} ${expression(depth - 1)}`,
            () => `${pick(["(", "-(", "!("])}${expression(depth - 1)})`,
            () =>
              `${pick(calls)}(${[expression(depth - 1), ...Array.from({ length: random.index(3) }, () => pick(pick([settings, settings, atoms])))]})`,
            () => `${pick(calls)}(${pick(atoms)})`,
          ]),
    ])();
  return { random, pick, expression };
}

test("any well-formed text gives a model or a clear error, and prints as it parses", () => {
  const { expression } = generator(1);
  for (let k = 0; k < 600; k++) {
    const right = expression(1 + (k % 3));
    expectModelOrClearError(`Surv(time, status) ~ ${right}`);
    let printed;
    try {
      printed = deparse(parseExpression(right));
    } catch {
      continue;
    }
    expect(deparse(parseExpression(printed))).toBe(printed);
  }
});

test("so does any damaged text", () => {
  const { random, pick, expression } = generator(2);
  for (let k = 0; k < 1000; k++) {
    const text = `Surv(time, status) ~ ${expression(2)}`;
    const at = random.index(text.length);
    expectModelOrClearError(
      text.slice(0, at) + pick([..."()`\"'\\~,=#*.;$\n😀", ""]) + text.slice(at + random.index(3)),
    );
  }
});
