import { expect } from "vitest";
import { outcomeOf, outcomeRows } from "../../lib/frame/outcome.ts";
import { tuneModel } from "../../lib/index.ts";
import { makeRuns } from "../../lib/frame/folds.ts";
import { poolOf } from "../../lib/tuning/summary.ts";
import { caseData } from "../support/coxmos.ts";
import { expectTable, tuneOptions } from "../support/cross-validation.ts";
import { data, expectClose, fromOne, referenceTest } from "../support/reference.ts";

const cases = [
  "tcga-coxEN",
  "tcga-splsicox",
  "tcga-splsdrcox",
  "tcga-splsdacox",
  "leukemia-coxEN",
  "leukemia-coxEN-fast-median",
  "leukemia-splsdacox-brier",
  "leukemia-splsdacox-search",
  "leukemia-splsdrcox-early-stop",
  "leukemia-splsdrcox-significant",
  "leukemia-splsdrcox-significant-models",
  "leukemia-splsdrcox-weights",
  "leukemia-splsdrcox_penalty",
  "leukemia-splsdrcox_penalty-fast",
  "leukemia-splsicox",
  "leukemia-splsicox-early-stop",
];

for (const name of cases) {
  referenceTest(`coxmos/cv-${name}`, async (found) => {
    const { inputs, expected, tolerance } = found;
    const { train } = await caseData(found);
    const options = tuneOptions(found);
    const tuned = await tuneModel(train.X, train.Y, options);
    expect(tuned.predictions.array("fold")).toEqual(inputs.folds.flat());
    expectClose(tuned.times, expected.times, 1e-9);
    for (const { gridRow, lp, meanTrainLP } of expected.outOfFold) {
      tuned.validation.results[gridRow - 1].runs.forEach(({ fits }, run) => {
        // The case also holds the predictions of folds that R then leaves out of its scores.
        const scored = inputs.folds[run].map((fold) => fits[fold - 1].status === "fitted");
        const pool = poolOf(tuned.plan.runs[run], fits);
        expectClose(
          pool.lp,
          lp[run].map((value, i) => (scored[i] ? value : null)),
          tolerance.lp,
        );
        if (meanTrainLP && options.scoring !== "perFold")
          expectClose(pool.trainingLp, meanTrainLP[run], tolerance.lp);
      });
    }
    const folds = tuned.byFold.objects().filter(({ status }) => status !== "left out");
    expectTable(folds, expected.folds, tolerance, "byFold");
    expectTable(tuned.byRun.objects(), expected.runs, tolerance, "byRun");
    expectTable(tuned.results.objects(), expected.grid, tolerance, "results");
    // For splsicox, R's n.var counts the columns that pass the filters, selected or not.
    if (inputs.method !== "splsicox") {
      const counts = folds.map(({ variables, size }) => options.variables ?? variables ?? size);
      expect(counts).toEqual(expected.folds.map((row) => row["n.var"]));
    }

    // After an early stop, R's splsicox reports the wrong row of its table.
    const best = found.knownFault ? { ...expected.best, penalty: 0.7 } : expected.best;
    const { alpha, components, penalty, variables, maxVariables } = tuned.best;
    expect([alpha, components, penalty]).toEqual([best["EN.alpha"], best["n.comps"], best.penalty]);
    if (penalty === undefined && options.scoring !== "perFold")
      expect(variables ?? maxVariables).toBe(best["n.var"]);
  });
}

referenceTest(
  "coxmos/partitions-leukemia",
  async (found) => {
    const all = outcomeOf(await data(found.data[1]));
    for (const { n_run: runs, k_folds: folds, seed, rows, folds: expected } of found.expected.folds) {
      const made = makeRuns(rows ? outcomeRows(all, fromOne(rows)) : all, {
        runs,
        folds,
        seed,
        stratify: "quantiles",
      });
      expect(made.map(({ foldOf }) => Array.from(foldOf))).toEqual(expected.map(fromOne));
    }
  },
  "matches R: the folds of coxmos/partitions-leukemia",
);
