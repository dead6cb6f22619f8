import { existsSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import {
  calibration,
  causeSpecificCox,
  compareMethods,
  coxph,
  datasets,
  decisionCurve,
  evaluateModels,
  fineGray,
  fitModel,
  illnessDeath,
  readTable,
  tuneModel,
} from "../../lib/index.ts";
import { tableOf } from "../../lib/frame/table.ts";
import { calibrationAt } from "../../lib/metrics/calibration.ts";
import { concordance } from "../../lib/metrics/concordance.ts";
import { Random } from "../../lib/numeric/random.ts";
import { expectClose, reference, sharedFile } from "../support/reference.ts";

const FORMULA = "Surv(time, status) ~ age + log(bili)";
let train, held;
beforeAll(async () => {
  const pbc = (await datasets.pbc()).derive({ time: (d) => d.time + d.id / 1000 });
  [train, held] = [pbc.filter((d) => d.id % 2 === 0).reify(), pbc.filter((d) => d.id % 2 === 1).reify()];
});

test("the AUC, the Brier score and their errors are riskRegression's, and Uno's C is pec's", () => {
  const expected = reference("competing-validation");
  const model = causeSpecificCox(train, FORMULA);
  const evaluation = evaluateModels({ model }, held, held, { cause: 2, times: expected.times, bootstrap: 0 });
  const { byTime, scores } = evaluation;
  const { seByTime } = scores[0].uncertainty();
  expectClose([...byTime.array("auc")], expected.auc, { absolute: 1e-8 });
  expectClose([...byTime.array("brier")], expected.brier.Brier, { absolute: 1e-7 });
  expectClose([...byTime.array("brierBaseline")], expected.brierBaseline, { absolute: 1e-8 });
  // riskRegression divides the variance by n - 1.
  expectClose([...seByTime.auc], expected.aucSe, { relative: 0.03 });
  expectClose([...seByTime.brier], expected.brier.se, { relative: 0.005 });

  const risk = model.predict(held, { times: 3000 }).filter((d) => d.cause === "2");
  const settings = { timeWeight: "n/G2", maxTime: 3000 };
  const uno = concordance(evaluation.test.outcome, Float64Array.from(risk.array("incidence")), settings);
  expect(uno.cIndex).toBeCloseTo(expected.cIndexUno, 7);
});

test("Harrell's C counts a competing event as outlasting every other", () => {
  const random = new Random(3);
  const draw = (count) => Float64Array.from({ length: 80 }, () => random.index(count));
  const [time, status, score] = [draw(9), draw(3), draw(6)];
  const event = Uint8Array.from(status, (own) => Number(own === 1));
  const competing = Uint8Array.from(status, (own) => Number(own === 2));
  const own = concordance({ time, event, competing }, score);
  const plain = concordance({ time: time.map((stop, i) => (competing[i] ? 99 : stop)), event }, score);
  expectClose([own.cIndex, ...own.influence], [plain.cIndex, ...plain.influence], { absolute: 1e-12 });
});

test("gives the figures of van Geloven et al. (2022)", async (context) => {
  const [first, second] = ["development", "validation"].map((name) =>
    sharedFile(`faults/studies/recurrence-${name}.csv`),
  );
  if (!existsSync(first)) context.skip("the recurrence data are not shipped");
  const model = causeSpecificCox(
    await readTable(first),
    "Surv(time, status) ~ age + size + ncat + hr_status",
  );
  const rows = await readTable(second);
  const options = { cause: "rec", times: [5] };
  const evaluation = evaluateModels({ model }, rows, rows, { ...options, unoTime: 5 });
  const [at] = evaluation.byTime.objects();
  // The paper gives symmetric limits, where ours are on the logit scale.
  const waldLimits = [-1.96, 1.96].map(
    (z) => at.auc + z * evaluation.scores[0].uncertainty().seByTime.auc[0],
  );
  const [calibrated] = calibration({ model }, rows, rows, options).summary.objects();
  const [benefit] = decisionCurve({ model }, rows, rows, { ...options, thresholds: [0.2] }).curve.objects();
  expectClose([calibrated.ratio, at.auc, at.brier, benefit.netBenefit], [0.806, 0.7149, 0.0873, 0.01375], {
    absolute: 5e-5,
  });
  expectClose(
    [evaluation.summary.get("cIndexUno"), ...waldLimits, 1 - at.brier / at.brierBaseline, calibrated.slope],
    [0.71, 0.66, 0.77, 0.06, 1.22],
    { absolute: 0.005 },
  );
});

/** Constant cause-specific hazards, so the true incidence is known. */
function simulated(count, seed) {
  const random = new Random(seed);
  const waiting = (rate) => -Math.log(random.uniform()) / rate;
  const rows = Array.from({ length: count }, () => {
    const x = random.normal();
    const [ill, dies, leaves] = [waiting(0.2 * Math.exp(0.8 * x)), waiting(0.2), waiting(0.15)];
    const time = Math.min(ill, dies, leaves);
    const death = time === ill ? ill + waiting(0.5) : dies;
    return {
      x,
      time,
      status: time === ill ? 1 : time === dies ? 2 : 0,
      last: Math.min(death, leaves),
      dead: Number(death < leaves),
    };
  });
  return tableOf(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
}

test("the limits of O/E and of the slope cover 1 for the true risks", () => {
  const covered = { ratio: 0, slope: 0 };
  for (let seed = 1; seed <= 400; seed++) {
    const [x, time, status] = ((rows) =>
      ["x", "time", "status"].map((name) => Float64Array.from(rows.array(name))))(simulated(400, seed));
    const [event, competing] = [1, 2].map((cause) => Uint8Array.from(status, (own) => Number(own === cause)));
    const rates = x.map((value) => 0.2 * Math.exp(0.8 * value));
    const risk = rates.map((rate) => (rate / (rate + 0.2)) * -Math.expm1(-3 * (rate + 0.2)));
    const figures = calibrationAt({ time, event, competing }, risk, 3, 1, 0.95);
    for (const name of Object.keys(covered))
      covered[name] += Number(figures[name].lower < 1 && figures[name].upper > 1) / 400;
  }
  for (const share of Object.values(covered)) expect(Math.abs(share - 0.95)).toBeLessThan(0.03);
});

test("three right models agree, and one that ignores the other cause is warned of", () => {
  const [first, second] = [simulated(1500, 1), simulated(1500, 2)];
  const marked = first.derive({ ill: (d) => (d.status === 1 ? 1 : 0) });
  const models = {
    rates: causeSpecificCox(first, "Surv(time, status) ~ x"),
    incidence: fineGray(first, "Surv(time, status) ~ x", { cause: 1 }),
    states: illnessDeath(marked, {
      illness: { time: "time", event: "ill" },
      death: { time: "last", event: "dead" },
      covariates: ["x"],
    }),
    naive: coxph(marked, "Surv(time, ill) ~ x"),
  };
  const checked = calibration(models, second, second, { cause: 1, times: 4 });
  const ratios = checked.summary.array("ratio");
  expectClose([...ratios.slice(0, 3)], [1, 1, 1], { absolute: 0.08 });
  expect(ratios[3]).toBeLessThan(0.82);
  expect(checked.warnings).toEqual([expect.stringMatching(/^naive takes no account of competing causes/)]);
  const { differences } = evaluateModels(models, second, second, { cause: 1, times: [4] });
  const brier = differences
    .objects()
    .find((d) => d.model === "naive" && d.versus === "rates" && d.metric === "ibs");
  expect(brier.lower).toBeGreaterThan(0);
});

test("tuning and nested comparison take a cause", async () => {
  const [X, Y] = [train.select("id", "age", "bili", "albumin"), train.select("id", "time", "status")];
  const fitted = fitModel(X, Y, { method: "fineGray", cause: 2, formula: "~ age + log(bili)" });
  expectClose(
    [...fitted.coefficients.array("coef")],
    [...fineGray(train, FORMULA, { cause: 2 }).coefficients.array("coef")],
  );
  const grid = { formula: ["~ age", "~ age + log(bili)"] };
  for (const method of ["fineGray", "causeSpecificCox"]) {
    const tuned = await tuneModel(X, Y, { method, cause: 2, grid, folds: 3, runs: 1 });
    expect(tuned.best.formula).toBe("~ age + log(bili)");
  }
  const options = { cause: 2, folds: 3, runs: 1, clinical: X.select("id", "age") };
  const { summary } = await compareMethods(X, Y, ["fineGray", "causeSpecificCox"], options);
  const [none, clinical, ...full] = summary.array("cIndex");
  expect(none).toBe(0.5);
  for (const cIndex of full) expect(cIndex).toBeGreaterThan(clinical + 0.1);
  await expect(compareMethods(X, Y, ["coxnet"], options)).rejects.toThrow(/"fineGray".*"causeSpecificCox"/);
});

test("a wrong cause or coding is named", () => {
  const model = causeSpecificCox(train, FORMULA);
  expect(() => evaluateModels(model, held, held, { cause: 3 })).toThrow(/no cause 3. The causes are "1"/);
  expect(() => evaluateModels(model, held, held, { censored: 0 })).toThrow(/which cause/);
  expect(() =>
    fitModel(held.select("age"), held.derive({ event: (d) => d.status > 0 }), { method: "fineGray" }),
  ).toThrow(/needs the option cause/);
  const other = fineGray(train, FORMULA, { cause: 1 });
  expect(evaluateModels({ other }, held, held, { cause: 2 }).warnings.join()).toMatch(
    /of cause 1, and is judged on cause 2/,
  );
});
