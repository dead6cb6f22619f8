import { brierScores, integratedBrier } from "../../lib/metrics/brier.ts";
import { concordance } from "../../lib/metrics/concordance.ts";
import { aucOverTime } from "../../lib/metrics/roc/auc.ts";
import { biasedCrossValidation, ruleOfThumb, sheatherJones } from "../../lib/metrics/roc/marker-bandwidth.ts";
import { timeGrid } from "../../lib/metrics/time-grid.ts";
import { distinct } from "../../lib/numeric/sorting.ts";
import { baselineHazards, cumulativeHazardAt } from "../../lib/survival/baseline.ts";
import { RiskSets } from "../../lib/survival/risk-sets.ts";
import { data, expectClose, fromOne, outcomeFrom, referenceTest } from "../support/reference.ts";

async function outcomeOfRows({ data: [file], inputs }, numbers) {
  const all = (await data(file)).objects();
  const rows = fromOne(numbers).map((i) => all[i]);
  return { rows, outcome: outcomeFrom(rows, (d) => d[inputs.event.column] === inputs.event.equals) };
}

for (const name of ["leukemia", "lung-given-times", "lung-ties", "pbc", "vignette"]) {
  referenceTest(`evaluation/compare-${name}`, async (found) => {
    const { inputs, expected, tolerance } = found;
    const [{ outcome: train }, { outcome: test }] = await Promise.all(
      [inputs.trainRows, inputs.testRows].map((rows) => outcomeOfRows(found, rows)),
    );
    const times = inputs.times ?? timeGrid(test, inputs.maxTimePoints, inputs.timeResolution);
    expectClose(times, expected.times);
    for (const [model, want] of Object.entries(expected.models)) {
      const [trainLp, lp] = ["train", "test"].map((part) =>
        Float64Array.from(inputs.linearPredictors[model][part]),
      );
      const [baseline] = baselineHazards(new RiskSets(train), trainLp);
      const survivalAt = (time) =>
        lp.map((value) => Math.exp(-cumulativeHazardAt(baseline, time) * Math.exp(value)));
      expectClose(
        aucOverTime(test, lp, times, { aucArea: "placement", roundAuc: true }),
        want.auc,
        tolerance,
      );
      expectClose(concordance(test, lp).cIndex, want.cIndexTest, tolerance);
      expectClose(
        brierScores(test, survivalAt, want.brierStandard.grid),
        want.brierStandard.brier,
        tolerance,
      );
      expectClose(integratedBrier(test, survivalAt), want.brierStandard.integrated, tolerance);
      expectClose(integratedBrier(test, survivalAt, "coxmos"), want.brierCoxmos.integrated, tolerance);
    }
  });
}

referenceTest("evaluation/time-grid", ({ expected }) => {
  for (const { time, event, maxTimePoints, timeResolution, times } of expected.runs.filter(
    ({ times }) => times !== null,
  )) {
    // R repeats times, and with few events lists them backwards.
    expectClose(
      timeGrid(
        { time: Float64Array.from(time), event: Uint8Array.from(event) },
        maxTimePoints,
        timeResolution,
      ),
      distinct([times].flat()),
    );
  }
});

referenceTest("roc/marker-bandwidth", async ({ expected, tolerance }) => {
  for (const run of expected.runs) {
    const values = Float64Array.from(
      (await data(run.data)).array(run.column).filter((value) => value !== null),
    );
    expectClose(sheatherJones(values), run.sheatherJones, tolerance);
    if (run.bcv)
      expectClose([biasedCrossValidation(values), ruleOfThumb(values)], [run.bcv, run.nrd0], tolerance);
  }
});

for (const name of ["cenroc-pbc-default", "cenroc-lung-tied-marker"]) {
  referenceTest(`roc/${name}`, async (found) => {
    const { inputs, expected, tolerance } = found;
    const { rows, outcome } = await outcomeOfRows(found, inputs.rows);
    const marker = Float64Array.from(
      inputs.marker.column ? rows.map((d) => d[inputs.marker.column]) : inputs.marker,
    );
    const areas = (aucArea) =>
      aucOverTime(
        outcome,
        marker,
        expected.runs.map(({ options }) => options.t),
        { aucArea, roundAuc: false },
      );
    expectClose(
      [areas("placement"), areas("trapezoid")],
      [expected.runs.map((run) => run.auc), expected.runs.map((run) => run.aucTrapezoid)],
      tolerance,
    );
  });
}
