import { statSync } from "node:fs";
import { join } from "node:path";
import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import { tableOf } from "../../lib/frame/table.ts";
import {
  calibration,
  coxph,
  cumulativeIncidence,
  datasets,
  evaluateModels,
  fitModel,
  kaplanMeier,
  loadModel,
  logRank,
  saveModel,
} from "../../lib/index.ts";
import { cIndexOf } from "../../lib/metrics/concordance.ts";
import { ForestModel } from "../../lib/models/forest/forest-model.ts";
import { stackWeights } from "../../lib/models/stack/weights.ts";
import { fromColumns } from "../../lib/numeric/dense.ts";
import { Random } from "../../lib/numeric/random.ts";
import { scratchFolder } from "../support/programs.ts";
import { expectClose } from "../support/reference.ts";

const cells = (table, name) => Array.from(table.array(name));
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const METHODS = ["forest", "boosting", "stack"];

/** `effect` gives a row's log hazard from its columns a, b, c and its site. */
function cohort(rows, effect, seed) {
  const random = new Random(seed);
  const all = Array.from({ length: rows }, () => {
    const row = {
      a: random.normal(),
      b: random.normal(),
      c: random.normal(),
      site: "pqrstu"[random.index(6)],
    };
    const wait = -Math.log(random.uniform()) / Math.exp(effect(row));
    const end = 3 * random.uniform();
    return { ...row, time: Math.min(wait, end), event: Number(wait < end) };
  });
  const table = aq.from(all);
  return { table, X: table.select("a", "b", "c", "site"), Y: table.select("time", "event") };
}

const cIndex = (model, { X, Y }) =>
  cIndexOf(
    { time: Float64Array.from(Y.array("time")), event: Uint8Array.from(Y.array("event")) },
    Float64Array.from(model.predict(X).array("lp")),
  );
const curved = ({ a, b, site }) =>
  1.2 * Math.abs(a) + (a * b > 0 ? 0.6 : -0.6) + ("qt".includes(site) ? 0.8 : 0) - 1.3;
const train = cohort(1000, curved, 1);
const fresh = cohort(1500, curved, 2);

describe.each(METHODS)("%s", (method) => {
  const options = { method, workers: 1 };

  test("it finds what a straight line misses, and its risks are calibrated", () => {
    const model = fitModel(train.X, train.Y, options);
    expect(cIndex(model, fresh)).toBeGreaterThan(
      cIndex(fitModel(train.X, train.Y, { method: "cox" }), fresh) + 0.08,
    );
    expectClose(calibration(model, fresh.X, fresh.Y, { times: 1 }).summary.get("ratio"), 1, {
      absolute: 0.08,
    });
  });

  test("on noise it scores a half", () => {
    const scores = [3, 4, 5].map((seed) => {
      const { X, Y } = cohort(150, () => 0, seed);
      return cIndex(
        fitModel(X, Y, options),
        cohort(1500, () => 0, 10 + seed),
      );
    });
    expectClose(mean(scores), 0.5, { absolute: 0.02 });
  });

  test("a gap can carry the signal, and a new level is predicted with a note", () => {
    const gappy = ({ X, Y }) => ({
      X: X.derive({ b: (d) => (d.c > 0.5 ? null : d.b) }).select("b", "site"),
      Y,
    });
    const [own, other] = [6, 7].map((seed) => gappy(cohort(400, ({ c }) => (c > 0.5 ? 1.5 : 0), seed)));
    const model = fitModel(own.X, own.Y, options);
    expect(model.rows).toBe(400);
    expect(cIndex(model, other)).toBeGreaterThan(0.6);
    const { lp, note } = model.predict(tableOf({ b: [0], site: ["new"] })).object(0);
    expect([Number.isFinite(lp), note]).toEqual([true, expect.stringContaining("did not have")]);
  });

  test("the seed decides the fit, and the threads do not", () => {
    const { X, Y } = cohort(150, curved, 8);
    const risks = (more) =>
      cells(fitModel(X, Y, { ...options, ...more }).predict(X, { type: "survival", times: 1 }), "survival");
    expect(risks({ workers: 2 })).toEqual(risks({}));
    expect(risks({ seed: 5 })).not.toEqual(risks({}));
  });
});

describe("forest", () => {
  const whole = { method: "forest", trees: 1, fraction: 1, depth: 1, cuts: 62, variables: 10 };

  test("a stump takes the cut with the largest log-rank statistic, by brute force", () => {
    const { table, Y } = cohort(300, ({ a }) => (a > 0.4 ? 1 : 0), 9);
    const rounded = table.derive({ a: (d) => aq.op.round(4 * d.a) });
    const statistic = (cut) => {
      const rows = logRank(rounded, `Surv(time, event) ~ a > ${cut}`).summary.objects();
      return rows.reduce((total, { observed, expected }) => total + (observed - expected) ** 2 / expected, 0);
    };
    const best = [-4, -3, -2, -1, 0, 1, 2, 3, 4].reduce((a, b) => (statistic(b) > statistic(a) ? b : a));
    const lp = cells(
      fitModel(rounded.select("a"), Y, whole).predict(tableOf({ a: [-4, best, best + 1, 5] })),
      "lp",
    );
    expect([lp[0] === lp[1], lp[1] < lp[2], lp[2] === lp[3]]).toEqual([true, true, true]);
  });

  test("a leaf's curve is close to its patients' own, where hazards cross", () => {
    const random = new Random(1);
    const arm = Array.from({ length: 2000 }, (_, i) => i % 2);
    const table = tableOf({
      arm,
      time: arm.map((own) => (-Math.log(random.uniform())) ** (own ? 2 : 0.6)),
      event: arm.map(() => 1),
    });
    const model = fitModel(table.select("arm"), table.select("time", "event"), whole);
    const times = [0.2, 0.7, 1.5];
    const observed = cells(kaplanMeier(table, "Surv(time, event) ~ arm").at(times), "survival");
    expectClose(
      cells(model.predict(tableOf({ arm: [0, 1] }), { type: "survival", times }), "survival"),
      observed,
      { absolute: 0.015 },
    );
  });

  test("the out-of-bag C is honest, also when patients have several rows", () => {
    const model = fitModel(train.X, train.Y, { method: "forest" });
    expectClose(model.cIndexOutOfBag, cIndex(model, fresh), { absolute: 0.025 });
    const noise = cohort(300, () => 0, 11).table.derive({ id: () => aq.op.row_number() });
    const visits = noise.concat(noise, noise);
    const repeated = fitModel(visits.select("id", "a", "b", "c"), visits.select("id", "time", "event"), {
      method: "forest",
      trees: 200,
    });
    expect(repeated.cIndexOutOfBag).toBeLessThan(0.55);
    expect(repeated.cIndexTrain).toBeGreaterThan(0.7);
  });

  test("with a cause it gives that cause's incidence", async () => {
    const rotterdam = (await datasets.rotterdam()).derive({
      status: (d) => (d.recur ? 1 : d.death ? 2 : 0),
      time: (d) => d.rtime,
      many: (d) => (d.nodes > 3 ? 1 : 0),
    });
    const [X, Y] = [rotterdam.select("many"), rotterdam.select("time", "status")];
    const observed = cumulativeIncidence(rotterdam, "Surv(time, status) ~ many")
      .at([2500])
      .filter((d) => d.cause === "1");
    for (const options of [whole, { method: "boosting" }]) {
      const model = fitModel(X, Y, { ...options, cause: 1 });
      const predicted = model.predict(tableOf({ many: [0, 1] }), { type: "incidence", times: 2500 });
      expectClose(cells(predicted, "incidence"), cells(observed, "incidence"), { absolute: 0.02 });
      expect(
        evaluateModels({ model }, X, Y, { cause: 2, bootstrap: 0, times: [2500] }).warnings.join(),
      ).toContain("judged on cause 2");
    }
  });

  test("blocks keep a few clinical columns from drowning among many", () => {
    const withNoise = ({ X, Y }, seed) => {
      const random = new Random(seed);
      const genes = tableOf(
        Array.from({ length: 600 }, (_, j) => [
          `g${j}`,
          Array.from({ length: X.numRows() }, () => random.normal()),
        ]),
      );
      return {
        blocks: { X: { clinical: X.select("a", "b"), genes }, Y },
        flat: { X: X.select("a", "b").assign(genes), Y },
      };
    };
    const [own, other] = [
      [120, 12],
      [400, 13],
    ].map(([rows, seed]) =>
      withNoise(
        cohort(rows, ({ a, b }) => 0.5 * (a + b), seed),
        seed + 50,
      ),
    );
    const fit = ({ X, Y }, more) => fitModel(X, Y, { method: "forest", trees: 200, workers: 1, ...more });
    const model = fit(own.blocks, { favour: "clinical" });
    expect(cIndex(model, other.blocks)).toBeGreaterThan(cIndex(fit(own.flat), other.flat) + 0.04);
    expect(Math.max(...cells(model.blockWeights, "weight"))).toBe(1);
    const silenced = fit(own.blocks, { favour: "clinical", blockWeights: { genes: 1e-6 } });
    expect(cIndex(silenced, other.blocks)).toBeGreaterThan(0.63);
    expect(() => fit(own.blocks, { favour: "clinic" })).toThrow('Did you mean "clinical"');
  });

  test("it is saved packed, and a tree that leads nowhere is refused", async () => {
    const model = fitModel(train.X, train.Y, { method: "forest", trees: 50 });
    const path = join(scratchFolder(), "forest.json");
    await saveModel(model, path);
    expect(statSync(path).size).toBeLessThan(150_000);
    expect(cells((await loadModel(path)).predict(fresh.X), "lp")).toEqual(
      cells(model.predict(fresh.X), "lp"),
    );
    const [tree] = model.record.trees;
    expect(
      () => new ForestModel({ ...model.record, trees: [{ ...tree, splits: tree.splits.with(3, 0) }] }),
    ).toThrow("leads nowhere");
  });
});

describe("boosting", () => {
  test("the linear learner ends at Cox's estimates, with weights and strata", () => {
    const table = cohort(300, ({ a, b }) => a - 0.5 * b, 14).table.derive({ w: (d) => (d.c > 0 ? 2 : 1) });
    const wanted = cells(
      coxph(table, "Surv(time, event) ~ c + a + b + strata(site)", { weights: "w" }).coefficients,
      "coef",
    );
    const options = {
      method: "boosting",
      learner: "linear",
      rounds: 300,
      learningRate: 0.5,
      covariates: ["c"],
      strata: "site",
      weights: "w",
    };
    const model = fitModel(table.select(aq.not("time", "event")), table.select("time", "event"), options);
    expectClose(cells(model.coefficients, "coef"), wanted, { absolute: 1e-5 });
  });

  test("on wide data it is sparse, and the covariates are not shrunk", async () => {
    const { rna, clinical, outcome } = await datasets.acc();
    const X = rna.join(clinical.select("id", "age"), "id");
    const model = fitModel(X, outcome, { method: "boosting", covariates: ["age"] });
    expect(model.record.label).toBe("Componentwise boosting");
    expect(model.coefficients.numRows()).toBeLessThan(30);
    const table = X.join(outcome, "id").assign(model.predict(X).select("lp"));
    expectClose(coxph(table, "Surv(time, event) ~ age + offset(lp)").coefficients.get("coef", 0), 0, {
      absolute: 1e-4,
    });
  });

  test("it stops where the held-out likelihood is best", () => {
    const model = fitModel(train.X, train.Y, { method: "boosting", learningRate: 0.2 });
    expect(model.learningCurve.orderby(aq.desc("gain")).get("rounds", 0)).toBe(model.rounds);
    expect(cells(model.learningCurve, "rounds").at(-1)).toBeGreaterThan(model.rounds);
  });
});

describe("stack", () => {
  test("its weights solve the constrained problem, and follow the prior without evidence", () => {
    const errors = (scale) =>
      fromColumns(
        [
          [2, 0, 3],
          [0, 1, 1],
          [3, 1, 9],
        ].map((own) => own.map((value) => scale * value)),
      );
    expectClose(Array.from(stackWeights(errors(1e8), [1, 1, 1])), [1 / 3, 2 / 3, 0], { absolute: 1e-6 });
    expectClose(Array.from(stackWeights(errors(0), [2, 1, 1])), [0.5, 0.25, 0.25], { absolute: 1e-9 });
  });

  test("it leans to the linear models where they are true, and says why one is left out", () => {
    const { X, Y } = cohort(400, ({ a, b }) => a - 0.5 * b, 15);
    const rows = fitModel(X, Y, { method: "stack", workers: 1 }).candidates.objects();
    expectClose(
      rows.reduce((total, { weight }) => total + weight, 0),
      1,
      1e-12,
    );
    expect(rows.slice(-2).reduce((total, { weight }) => total + weight, 0)).toBeLessThan(0.35);
    expect(rows.find(({ candidate }) => candidate === "Sparse PLS").note).toContain("left out");
  });

  test("wide blocks get the methods for wide data", async () => {
    const { rna, clinical, outcome } = await datasets.acc();
    const model = fitModel({ rna, clinical: clinical.select("id", "age") }, outcome, {
      method: "stack",
      workers: 1,
    });
    const fitted = model.candidates.objects().filter(({ brier }) => brier !== null);
    expect(fitted.map(({ candidate }) => candidate)).toEqual([
      "Elastic net",
      "Sparse PLS",
      "Random forest",
      "Boosting",
    ]);
    expect(() => fitModel(rna, outcome, { method: "stack", strata: "sex" })).toThrow('no option "strata"');
  });
});
