import { biasedCrossValidation, ruleOfThumb, sheatherJones } from "../../lib/metrics/roc/marker-bandwidth.ts";
import { timeGrid } from "../../lib/metrics/time-grid.ts";
import { distinct } from "../../lib/numeric/sorting.ts";
import { data, expectClose, referenceTest } from "../support/reference.ts";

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
