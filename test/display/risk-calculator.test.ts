import * as aq from "arquero";
import { expect, test } from "vitest";
import { bundlesOf } from "../../lib/display/bundles.ts";
import {
  causeSpecificCox,
  coxph,
  datasets,
  fineGray,
  fitModel,
  publishedModel,
  recalibrate,
  riskCalculator,
  survivalOutcome,
  survPen,
} from "../../lib/index.ts";
import { openPage, scratchFolder } from "../support/programs.ts";
import { expectClose } from "../support/reference.ts";

const pbc = (await datasets.pbc()).select("id", "time", "status", "age", "sex", "bili", "albumin", "edema");
const X = pbc.select(aq.not("time", "status"));
const Y = survivalOutcome(pbc, { time: "time", event: "status", eventValue: 2 });
const cox = (terms) => coxph(pbc, `Surv(time, status == 2) ~ ${terms}`);
const splines = cox("ns(age, df = 3) * sex + log(bili) * albumin + factor(edema)");
const times = [730, 1826];
const paper = publishedModel({
  coefficients: { "pmax(age - 50, 0)^3": 1e-4, "log(bili):sex": { f: 0.8, m: 1 }, "albumin < 3.5": 0.5 },
  baseline: { 730: 0.95, 1826: 0.85 },
});
const patients = [
  { age: 50, sex: "m", bili: 1, albumin: 3.5, edema: 0.5 },
  { age: 67.31, sex: "f", bili: 12.7, albumin: 2.83, edema: 1 },
  { age: 35, sex: "f", bili: 0.6, albumin: 4.1, edema: 0 },
];

test("the page gives the risks of predict, and asks nothing of the network", async (context) => {
  const { page, outside, problems } = await openPage(context);
  const models = [
    splines,
    cox("cut(age, c(0, 50, 60, Inf)) + poly(log(bili / albumin), 2) + strata(edema > 0, sex)"),
    cox("p(age, linear = FALSE) + ridge(bili, albumin, theta = 1) + ordered(edema) + offset(-age / 100)"),
    cox('I(edema %in% c(0.5, 1) & sex == "f") + ifelse(age > 50, log(bili, 2), sqrt(bili)) + scale(albumin)'),
    fineGray(pbc, "Surv(time, status) ~ age + log(bili)", { cause: 2 }),
    fitModel(X, Y, { method: "coxnet", lambda: 0.03, steps: ["log"] }),
    fitModel(X, Y, { method: "splsdrcox", components: 2, scale: true, strata: "sex" }),
    survPen(pbc, "Surv(time, status == 2) ~ smf(time, df = 4) + sex + log(bili)"),
    paper,
    recalibrate(paper, X, Y, { slope: true }),
  ];
  for (const model of models) {
    const file = `${scratchFolder()}/calculator.html`;
    await riskCalculator(model, X, { times }).save(file);
    await page.goto(`file://${file}`);
    const shown = await page.evaluate((all) => {
      const { document, Event } = globalThis;
      return all.flatMap((patient) => {
        for (const control of document.querySelectorAll("input, select")) {
          control.value = patient[control.name];
          control.dispatchEvent(new Event("input", { bubbles: true }));
        }
        return Array.from(document.querySelectorAll("tbody tr"), (row) => Number(row.dataset.risk));
      });
    }, patients);
    const expected = model.predict(aq.from(patients), { type: "incidence", times }).objects();
    // The page does not extrapolate past the follow-up of a stratum.
    const known = expected.map(({ incidence, note }) => (note ? null : incidence));
    expectClose(
      shown.map((risk) => (Number.isNaN(risk) ? null : risk)),
      known,
      1e-6,
      model.record.label,
    );
  }

  const label = "Age </script> & <b>years</b>";
  const [bundle] = await bundlesOf(
    riskCalculator(splines, X, { inputs: { age: { label, range: [30, 70] } } }),
  );
  await page.goto("about:blank");
  await page.setContent(bundle["text/html"]);
  const frame = page.frameLocator("iframe");
  await frame.locator("[name=age]").fill("71");
  expect(await frame.locator("#message").textContent()).toBe(`Enter ${label} as a number from 30 to 70.`);
  expect(await frame.locator("circle").count()).toBe(0);
  expect([outside, problems]).toEqual([[], []]);
});

test("the page holds no patient's value or time", () => {
  const shifted = pbc.derive({ time: (d) => d.time + 0.137, id: (d) => `patient${d.id}` });
  const { html } = riskCalculator(coxph(shifted, "Surv(time, status == 2) ~ ns(age, df = 4) + sex"), shifted);
  expect(html).not.toMatch(/patient\d/);
  const numbers = html.match(/\d+\.\d+/g).map(Number);
  const own = [...shifted.array("age"), ...shifted.array("time")].filter((value) => (value * 64) % 1 !== 0);
  expect(own.filter((value) => numbers.some((number) => Math.abs(number - value) < 1e-6))).toEqual([]);
});

test.each([
  ["a score", () => publishedModel({ coefficients: { age: 1 } }), {}, "is a score"],
  ["an unstated time", () => paper, { times: 100 }, "gives risks only at"],
  ["a time past the follow-up", () => splines, { times: 9000 }, "within the follow-up"],
  ["an unused input", () => paper, { inputs: { edema: {} } }, "does not use"],
  ["a range of a factor", () => splines, { inputs: { edema: { range: [0, 1] } } }, "takes no range"],
  ["a start outside the range", () => splines, { inputs: { age: { value: 5 } } }, "cannot start at 5"],
  ["several causes", () => causeSpecificCox(pbc, "Surv(time, status) ~ age"), {}, "use fineGray"],
  ["a time-varying effect", () => cox("p(age, tv = TRUE, k = 4)"), {}, "change with time"],
  [
    "hazards that are not proportional",
    () => survPen(pbc, "Surv(time, status == 2) ~ log(time) * bili"),
    {},
    "proportional hazards",
  ],
])("it refuses %s", (_, model, options, message) => {
  expect(() => riskCalculator(model(), X, options)).toThrow(message);
});
