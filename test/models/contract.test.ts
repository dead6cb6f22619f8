// What holds for every method of fitModel.
import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import { evaluateModels, fitModel, tuneModel } from "../../lib/index.ts";
import { methodOf } from "../../lib/models/methods.ts";
import { isRandom, oneEventMethods } from "../support/methods.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

/** A method that is not here is fitted with its defaults. */
const settings = {
  cox: {},
  coxSW: {},
  coxEN: { maxVariables: 4 },
  coxnet: { lambda: 0.02 },
  coxkl: { eta: 1, lambda: 0.01 },
  coxMDTL: { eta: 0.5, lambda: 0.01, alpha: 0.5 },
  regsurv: { lambda: 2 },

  splsicox: { components: 2 },
  splsdrcox: { components: 2, variables: 3 },
  splsdrcox_penalty: { components: 2 },
  splsdacox: { components: 2, maxVariables: 4 },
  "mb.splsdrcox": { components: 2, variables: 2 },
  "mb.splsdacox": { components: 2, searchPoints: 2 },
  "sb.splsicox": { components: 2 },
  "sb.splsdrcox": { components: 2, variables: { odd: 3, even: 2 } },
  "sb.splsdrcox_penalty": { components: 2 },
  "sb.splsdacox": { components: 2, maxVariables: 2 },
  "isb.splsicox": { components: 2, penalty: { odd: 0.3, even: 0.6 } },
  "isb.splsdrcox": { components: { odd: 1, even: 2 }, variables: 2 },
  "isb.splsdrcox_penalty": { components: 2 },
  "isb.splsdacox": { components: 1 },
};

/** An external model that knows the first two columns, under either of their names. */
function inputsFor(method, x) {
  if (method !== "coxkl" && method !== "coxMDTL") return {};
  const coefficients = x.columnNames().includes("840")
    ? { 840: 0.8, __proto__x: -0.8 }
    : { x1: 0.8, x2: -0.8 };
  return { external: { coefficients } };
}

const { X, Y } = simulate({ effects: [1, -1] });
const fresh = simulate({ effects: [1, -1], rows: 400, seed: 2 });

/** The second, fourth, … variable is in one block, and the rest in another. */
function twoBlocks(table) {
  const isEven = (name) => /^x\d*[02468]$|^__proto__x$|^a b/.test(name);
  const block = (even) => table.select(table.columnNames((name) => name === "id" || isEven(name) === even));
  return { odd: block(false), even: block(true) };
}

describe.each(oneEventMethods)("%s", (method) => {
  const options = settings[method] ?? {};
  const { takes } = methodOf("test", { method });
  const scaled = isRandom(method) ? {} : { scale: true };
  // The planted effects are straight lines, which trees must learn and the other methods assume.
  const priceOfTrees = ["forest", "boosting"].includes(method) ? 0.03 : 0;
  const hasBlocks = /^(mb|i?sb)\./.test(method);
  const shaped = hasBlocks ? twoBlocks : (table) => table;
  const fit = (x = X, y = Y, more = {}) =>
    fitModel(shaped(x), y, { method, ...inputsFor(method, x), ...options, ...more });
  const lp = (model, x = fresh.X) => model.predict(shaped(x)).array("lp");
  const model = fit();
  const baseline = lp(model);

  test("ignores the order of rows and columns, and the origin of a column", () => {
    const reversed = (table) => table.select(table.columnNames().toReversed());
    const shifted = (table) => withColumn(table, "x1", (value) => value + 1000);
    expectClose(lp(fit(X.orderby("x3"), Y.orderby("time"))), baseline, 1e-6);
    expectClose(lp(fit(reversed(X))), baseline, 1e-6);
    expectClose(lp(fit(shifted(X)), shifted(fresh.X)), baseline, 1e-6);
    expect(lp(model, reversed(fresh.X))).toEqual(baseline);
  });

  test("finds a planted signal, and none in noise", () => {
    const cIndex = (fitted, { X, Y }) => evaluateModels([fitted], shaped(X), Y).summary.get("cIndex");
    expect(cIndex(model, fresh)).toBeGreaterThan(0.74 - priceOfTrees);
    const noise = simulate({ seed: 3 });
    expect(Math.abs(cIndex(fit(noise.X, noise.Y), simulate({ rows: 600, seed: 4 })) - 0.5)).toBeLessThan(
      0.05,
    );
  });

  test("tunes to a C near 0.5 on pure noise, and well above on a signal", async () => {
    // With many columns, a selection or scaling that had seen the held-out rows would score far above chance.
    const tune = ({ X, Y }, grid?) =>
      tuneModel(shaped(X), Y, {
        method,
        ...inputsFor(method, X),
        ...(method === "stack" && { candidates: ["elasticNet", "forest"] }),
        runs: 1,
        folds: 5,
        metric: "cIndex",
        grid,
      });
    const cIndex = ({ results, blocks, byRun }) =>
      (blocks ? byRun : results.orderby(aq.desc("score"))).get("cIndex");
    const noise = simulate({
      rows: 160,
      columns: method === "cox" || takes.includes("text") ? 12 : 60,
      seed: 5,
    });
    expect(
      Math.abs(cIndex(await tune(noise, hasBlocks ? { components: [1, 2] } : undefined)) - 0.5),
    ).toBeLessThan(0.07);
    // A block that is tuned alone meets the other's signal as noise, and needs more rows.
    const signal = method.startsWith("isb.") ? fresh : { X, Y };
    const tuned = await tune(signal, signal === fresh ? { components: [1] } : undefined);
    expect(cIndex(tuned)).toBeGreaterThan(0.7 - priceOfTrees);
    expect(lp(tuned.model)).toEqual(lp(fitModel(shaped(signal.X), signal.Y, tuned.best)));
  });

  test.runIf(takes.includes("strata"))("takes covariates and strata", async () => {
    const labelled = (table, name, levels) => withColumn(table, name, (_, i) => levels[i % levels.length]);
    const clinical = (table) => labelled(labelled(table, "sex", ["f", "m"]), "site", ["a", "b", "c"]);
    const [train, test] = [shaped(clinical(X)), shaped(clinical(fresh.X))];
    const adjusted = { method, ...inputsFor(method, X), covariates: ["x1", "sex"], strata: "site" };
    const fitted = fitModel(train, Y, { ...adjusted, ...options, ...scaled });
    if (method !== "forest") expect(fitted.coefficients.array("term").slice(0, 2)).toEqual(["x1", "sex_m"]);
    expect(evaluateModels([fitted], test, fresh.Y).summary.get("cIndex")).toBeGreaterThan(0.7);
    const grid = /spls/.test(method) ? { components: [1] } : undefined;
    const tuned = await tuneModel(train, Y, { ...adjusted, grid, runs: 1, folds: 3, metric: "cIndex" });
    expect(tuned.model.coefficients.objects()).toEqual(fitModel(train, Y, tuned.best).coefficients.objects());
  });

  test("is untouched by later fits, and is plain data", () => {
    fit(fresh.X, fresh.Y);
    expect(lp(model)).toEqual(baseline);
    expect(lp(new model.constructor(structuredClone({ ...model.record, training: undefined })))).toEqual(
      baseline,
    );
  });

  test("predicts a row for each row and time, with survival that never rises", () => {
    const table = model.predict(shaped(fresh.X.slice(0, 2)), { type: "survival", times: [0, 0.5, 2] });
    expect(table.select("id", "time").objects().map(Object.values)).toEqual(
      ["p1", "p2"].flatMap((id) => [0, 0.5, 2].map((time) => [id, time])),
    );
    const [start, middle, end] = table.array("survival");
    expect(start === 1 && middle < start && end < middle).toBe(true);
    expectClose(
      model.predict(shaped(fresh.X), { type: "expected", times: 2 }).get("expected", 0),
      -Math.log(end),
      1e-12,
    );
    expectClose(
      model.predict(shaped(fresh.X), { type: "risk" }).array("risk"),
      baseline.map(Math.exp),
      1e-12,
    );
  });

  test("keeps a row that it cannot predict, and names a column that it lacks", () => {
    expect(
      lp(
        model,
        withColumn(fresh.X, "x1", (value, i) => (i === 1 ? null : value)),
      ),
    ).toEqual(baseline.with(1, isRandom(method) ? expect.any(Number) : null));
    expect(() => model.predict(shaped(fresh.X.rename({ x1: "X1" })))).toThrow(
      `${hasBlocks ? 'block "odd"' : "X"} has no column "x1". Did you mean "X1"?`,
    );
  });

  // A formula lists it among the terms that are left out.
  test.skipIf(takes.includes("text"))("sets a constant column aside, and says so", () => {
    const withConstant = fit(
      withColumn(X, "batch", () => 0.1),
      Y,
      scaled,
    );
    expect(withConstant.dropped).toContainEqual({
      what: "column",
      name: "batch",
      reason: "zero variance",
      ...(hasBlocks && { block: "odd" }),
    });
    expect(String(withConstant)).toContain(
      `Left out 1 column (zero variance): batch${hasBlocks ? " (odd)" : ""}.`,
    );
  });

  test("treats names as opaque", () => {
    const names = { x1: "840", x2: "__proto__x", x3: "constructor", x4: "a b-c`" };
    expectClose(lp(fit(X.rename(names)), fresh.X.rename(names)), baseline, 1e-9);
  });

  test("matches rows by position when there are no ids", () => {
    const predictions = fit(X.select(aq.not("id"))).predict(shaped(fresh.X.select(aq.not("id"))));
    expect([predictions.get("id", 0), predictions.array("lp")]).toEqual([1, baseline]);
  });
});
