import * as aq from "arquero";
import { expect, test } from "vitest";
import {
  calibration,
  causeSpecificCox,
  coxph,
  datasets,
  evaluateModels,
  fineGray,
  fitModel,
  loadModel,
  publishedModel,
  recalibrate,
  riskGroups,
  saveModel,
  survivalOutcome,
} from "../../lib/index.ts";
import { scratchFolder } from "../support/programs.ts";
import { expectClose } from "../support/reference.ts";

const pbc = (await datasets.pbc()).select("id", "time", "status", "age", "sex", "bili");
const [old, fresh] = [pbc.slice(0, 200), pbc.slice(200)];
const outcomeOf = (table) => survivalOutcome(table, { time: "time", event: "status", eventValue: 2 });
const X = fresh.select("id", "age", "sex", "bili");
const Y = outcomeOf(fresh);
const causes = fresh.select("id", "time", "status");
const risks = (model, rows = X, times = [800, 2000]) =>
  model.predict(rows, { type: "incidence", times }).array("incidence");
const withScore = (model) => fresh.assign(aq.table({ score: model.predict(X).array("lp") }));
const cox = coxph(old, "Surv(time, status == 2) ~ age + log(bili)");

test.each([
  ["coxph", cox, ""],
  [
    "a lasso",
    fitModel(old.select("id", "age", "sex", "bili"), outcomeOf(old), { method: "coxnet", lambda: 0.05 }),
    "",
  ],
  ["a published score", publishedModel({ coefficients: { age: 0.04, "log(bili)": 0.9 } }), ""],
  ["strata", coxph(old, "Surv(time, status == 2) ~ log(bili) + strata(sex)"), " + strata(sex)"],
])("%s is recalibrated as by a Cox model of its score", async (_, model, strata) => {
  const scored = withScore(model);
  for (const slope of [false, true]) {
    const updated = recalibrate(model, X, Y, { slope });
    const direct = coxph(scored, `Surv(time, status == 2) ~ ${slope ? "score" : "offset(score)"}${strata}`);
    expectClose(risks(updated), risks(direct, scored), 1e-8);
    if (slope) expectClose(updated.coefficients.get("se", 0), direct.coefficients.get("se", 0), 1e-8);
    const file = `${scratchFolder()}/model.json`;
    await saveModel(updated, file);
    expect(risks(await loadModel(file))).toEqual(risks(updated));
  }
});

test("a column of scores gets a slope, risks and groups, and under competing risks Fine and Gray's", async () => {
  const scored = withScore(cox);
  const rows = scored.select("id", "score");
  expect(riskGroups(recalibrate("score", rows, Y)).toString()).toContain("risk groups");
  const updated = recalibrate("score", rows, causes, { cause: 2 });
  const file = `${scratchFolder()}/model.json`;
  await saveModel(updated, file);
  const direct = fineGray(scored, "Surv(time, status) ~ score", { cause: 2 });
  expectClose(risks(await loadModel(file), rows), risks(direct, rows), 1e-8);
  const { warnings } = evaluateModels({ updated }, rows, causes, { cause: 2, times: [2000] });
  expect(warnings.join()).toContain("was trained on");
  expect(warnings.join()).not.toContain("competing causes");
});

test("a model without proportional hazards is recalibrated at one time", () => {
  const model = causeSpecificCox(old, "Surv(time, status) ~ age + log(bili)");
  expect(() => recalibrate(model, X, causes, { cause: 2 })).toThrow("Pass the option time");
  const updated = recalibrate(model, X, causes, { cause: 2, time: 2000, slope: true });
  const early = model.predict(X, { type: "incidence", times: 2000 }).objects();
  const cut = aq.table({
    score: early
      .filter(({ cause }) => String(cause) === "2")
      .map(({ incidence }) => Math.log(-Math.log1p(-incidence))),
    time: fresh.objects().map(({ time }) => Math.min(time, 2000)),
    status: fresh.objects().map(({ time, status }) => (time > 2000 ? 0 : status)),
  });
  const direct = fineGray(cut, "Surv(time, status) ~ score", { cause: 2 });
  expectClose(risks(updated, X, 2000), risks(direct, cut, 2000), 1e-6);
  expect(calibration({ updated }, X, causes, { cause: 2 }).summary.get("time", 0)).toBe(2000);
  expect(() => risks(updated)).toThrow("gives risks only at time");
});

test("a stratum that the new cohort lacks gets no risk", () => {
  const women = fresh.filter((d) => d.sex === "f");
  const model = coxph(old, "Surv(time, status == 2) ~ age + strata(sex)");
  const updated = recalibrate(model, women.select("id", "age", "sex"), outcomeOf(women));
  const both = risks(updated, aq.table({ age: [50, 50], sex: ["f", "m"] }), 2000);
  expect(both).toEqual([expect.any(Number), null]);
});
