import { join } from "node:path";
import { expect, test } from "vitest";
import {
  causeSpecificCox,
  coxph,
  cumulativeIncidence,
  fineGray,
  kaplanMeier,
  loadModel,
  plot,
  saveModel,
} from "../../lib/index.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { scratchFolder } from "../support/programs.ts";
import { data, expectClose, referenceTest } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

const CASE = "cox/pbc-competing-risks";
const pbc = await data("pbc");
const [patients, times] = [pbc.reify([1, 4, 7]), [1000, 3000]];
const named = withColumn(pbc, "status", (status) => ["alive", "transplant", "death"][status]);
const FORMULA = "Surv(time, status) ~ age + log(bili)";
const figures = (model) => ({
  coef: model.coefficients.array("coef"),
  se: model.coefficients.array("robustSe"),
  logLik: model.logLik,
  incidence: model.predict(patients, { type: "incidence", times }).array("incidence"),
});

referenceTest(
  CASE,
  ({ expected }) => {
    const table = cumulativeIncidence(pbc, "Surv(time, status) ~ sex").at(times);
    expectClose(
      Object.fromEntries(table.columnNames().map((name) => [name, table.array(name)])),
      expected.incidence,
      1e-9,
    );
  },
  "cumulative incidence matches survfit",
);

referenceTest(
  CASE,
  ({ expected }) => {
    const fit = causeSpecificCox(pbc, `${FORMULA} + strata(sex)`);
    expectClose(
      {
        coef: fit.coefficients.array("coef"),
        incidence: fit.predict(patients, { times }).array("incidence"),
      },
      expected.causeSpecific,
      1e-7,
    );
  },
  "cause-specific Cox and its absolute risks match riskRegression",
);

referenceTest(
  CASE,
  ({ expected }) => {
    expectClose(figures(fineGray(pbc, FORMULA, { cause: 2 })), expected.fineGray, 1e-7);
    expectClose(figures(fineGray(pbc, `${FORMULA} + strata(sex)`, { cause: 2 })), expected.stratified, 1e-7);
    expectClose(
      figures(fineGray(pbc, "Surv(time + id / 1000, status) ~ age + bili", { cause: 2 })),
      expected.untied,
      1e-7,
    );
  },
  "Fine-Gray matches survival's finegray and riskRegression's FGR",
);

test("with one cause, all three are the ordinary methods", () => {
  const formula = "Surv(time, status == 2) ~ sex";
  const [curve, incidence] = [kaplanMeier(pbc, formula).curves, cumulativeIncidence(pbc, formula).curves];
  expectClose(
    [incidence.array("incidence").map((value) => 1 - value), incidence.array("se")],
    [curve.array("survival"), curve.array("se")],
    1e-10,
  );
  const { logLik } = coxph(pbc, formula);
  expectClose(
    [fineGray(pbc, formula, { cause: "TRUE" }).logLik, causeSpecificCox(pbc, formula).models.TRUE.logLik],
    [logLik, logLik],
    1e-12,
  );
});

test("the causes' incidences add up to one minus Kaplan-Meier, with entry times too", () => {
  const [transplant, death] = cumulativeIncidence(pbc, "Surv(time / 3, time, status) ~ 1")
    .at(2000)
    .array("incidence");
  expectClose(
    1 - transplant - death,
    kaplanMeier(pbc, "Surv(time / 3, time, status > 0) ~ 1").at(2000).get("survival", 0),
    1e-12,
  );
});

test("an extreme row's risks stay within 1, and an incomplete row has none", () => {
  const rows = withColumn(patients, "bili", (bili, i) => [1e9, null, bili][i]);
  const [a, b, c] = causeSpecificCox(pbc, FORMULA).predict(rows, { times: 4000 }).array("incidence");
  expectClose([a + b, c], [1, null], 1e-12);
});

test("causes may be text, and a Fine-Gray model survives saving", async () => {
  const model = fineGray(named, FORMULA, { cause: "death", censored: "alive" });
  expectClose(figures(model), figures(fineGray(pbc, FORMULA, { cause: 2 })), 1e-12);
  const file = join(scratchFolder(), "model.json");
  await saveModel(model, file, { trainingRows: true });
  expect((await loadModel(file)).residuals().objects()).toEqual(model.residuals().objects());
});

test.each([
  [named, FORMULA, { cause: "death" }, "Say which means censored"],
  [named, FORMULA, { cause: "death", censored: "Alive" }, 'Did you mean "alive"'],
  [pbc, FORMULA, {}, "needs the option cause"],
  [pbc, FORMULA, { cause: 0 }, "finds no cause 0"],
  [pbc, "Surv(time, id) ~ age", { cause: 1, censored: 0 }, "Check that it is the status"],
  [pbc, "Surv(time / 2, time, status) ~ age", { cause: 1 }, "entry times"],
  [pbc, "Surv(time, status) ~ tt(age)", { cause: 1, tt: (x, t) => x * t }, "change with time"],
])("bad input is named: %#", (table, formula, options, message) => {
  expect(() => fineGray(table, formula, options)).toThrow(message);
});

test("charts", async () => {
  const options = { censored: "alive" };
  await expectChart("incidence", plot(cumulativeIncidence(named, "Surv(time, status) ~ sex", options)));
  await expectValidChart(plot(cumulativeIncidence(named, "Surv(time, status) ~ 1", options)));
  await expectChart("cause-specific", plot(causeSpecificCox(named, FORMULA, options)));
});
