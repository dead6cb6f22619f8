import * as aq from "arquero";
import { expect, test } from "vitest";
import { evaluateModels, loadModel, riskGroups, saveModel } from "../../lib/index.ts";
import { scratchFolder } from "./programs.ts";
import { data, expectClose } from "./reference.ts";
import { withColumn } from "./simulate.ts";

/** The R expressions by which cases derive columns and choose rows. */
const expressions = {
  "time/365.25": (d) => d.time / 365.25,
  "rfstime/365.25": (d) => d.rfstime / 365.25,
  "start/365.25": (d) => d.start / 365.25,
  "stop/365.25": (d) => d.stop / 365.25,
  "status-1": (d) => d.status - 1,
  "status==2": (d) => Number(d.status === 2),
  "log(nodes)": (d) => Math.log(d.nodes),
  "log(bili)": (d) => Math.log(d.bili),
  "(karno-60)/10": (d) => (d.karno - 60) / 10,
  "celltype=='large'": (d) => Number(d.celltype === "large"),
  "celltype=='smallcell'": (d) => Number(d.celltype === "smallcell"),
  "celltype=='squamous'": (d) => Number(d.celltype === "squamous"),
  "!is.na(inst)": (d) => d.inst !== null,
  "id<=312": (d) => d.id <= 312,
  "id<=100": (d) => d.id <= 100,
};

/** A case's first table, with its rows chosen and its columns derived. */
export async function caseTable({ data: [file], inputs: { rows, derived = {} } }) {
  const all = await data(file);
  const table = rows ? all.filter(aq.escape(expressions[rows])).reify() : all;
  const columns = Object.entries(derived).map(([name, text]) => [name, aq.escape(expressions[text])]);
  return table.derive(Object.fromEntries(columns));
}

/** The gradient of `f` by central differences. With a vector-valued `f`, a list of columns. */
export function differences(f, x, step = 1e-5) {
  return Array.from(x, (value, j) => {
    const [above, below] = [step, -step].map((move) => f(x.with(j, value + move)));
    const slope = (a, b) => (a - b) / (2 * step);
    return typeof above === "number" ? slope(above, below) : Array.from(above, (a, k) => slope(a, below[k]));
  });
}

/** What holds for every model with a hazard rate. `make` gives it with new patients `X` and their outcome `Y`; `column` matters to it. */
export function hazardModelTests(make, { column, cIndex, until }) {
  const values = (model, X, type, times) => Array.from(model.predict(X, { type, times }).array(type));

  test("predicts a survival that starts at 1 and never rises, also far past the follow-up", async () => {
    const { model, X } = await make();
    const times = Array.from({ length: 120 }, (_, k) => until * (k / 70) ** 3);
    const survival = values(model, X.slice(0, 25), "survival", times);
    const wrong = survival.filter((value, k) =>
      k % times.length === 0 ? value !== 1 : !(value <= survival[k - 1]),
    );
    expect(wrong).toEqual([]);
  });

  test("predicts a hazard that is the slope of the cumulative hazard", async () => {
    const { model, X } = await make();
    const [slopes] = differences(([time]) => values(model, X.slice(0, 4), "expected", time), [0.31 * until]);
    expectClose(values(model, X.slice(0, 4), "hazard", 0.31 * until), slopes, { relative: 1e-4 });
  });

  test("keeps a row that it cannot predict", async () => {
    const { model, X } = await make();
    const gap = withColumn(X.slice(0, 3), column, (value, i) => (i === 1 ? null : value));
    for (const [type, times] of [["lp"], ["hazard", until / 2], ["survival", until / 2], ["survival", 0]])
      expect(values(model, gap, type, times)).toEqual(
        values(model, X.slice(0, 3), type, times).with(1, null),
      );
  });

  test("is evaluated, and splits patients by risk", async () => {
    const { model, X, Y } = await make();
    const [summary] = evaluateModels({ model }, X, Y).summary.objects();
    expect(Math.min(summary.cIndex, summary.cIndexTrain, summary.auc)).toBeGreaterThan(cIndex);
    expect(summary.ibs).toBeLessThan(0.22);
    expect(summary.aic).toBe(model.aic);
    expect(riskGroups(model).apply(X, Y).p).toBeLessThan(0.01);
  });

  test("is saved and loaded to the bit, without its patients", async () => {
    const { model, X } = await make();
    const file = `${scratchFolder()}/model.json`;
    await saveModel(model, file);
    const loaded = await loadModel(file);
    expect([String(loaded), loaded.record.training]).toEqual([String(model), undefined]);
    for (const [type, times] of [["lp"], ["hazard", until / 2], ["survival", until / 2]])
      expect(values(loaded, X, type, times)).toEqual(values(model, X, type, times));
  });
}
