import { expect } from "vitest";
import { logRankScores, optimalCut } from "../../lib/survival/cut-point.ts";
import { survivalCurve, survivalQuantile } from "../../lib/survival/kaplan-meier.ts";
import { curveAt } from "../../lib/survival/life-table.ts";
import { logRankTest } from "../../lib/survival/log-rank.ts";
import { data, expectClose, fromOne, outcomeFrom, referenceTest, rowsOf } from "../support/reference.ts";

function expectCurve(outcome, { cumhaz, se_cumhaz, ...expected }, tolerance) {
  const { time, atRisk, events, censored, survival, se, lower, upper } = survivalCurve(outcome);
  const quartiles = (curve) => [0.25, 0.5, 0.75].map((p) => survivalQuantile(time, curve, p));
  const actual = {
    time,
    n_risk: atRisk,
    n_event: events,
    n_censor: censored,
    surv: survival,
    se_surv: se,
    lower,
    upper,
  };
  expectClose(
    {
      ...actual,
      quartiles: { quantile: quartiles(survival), lower: quartiles(lower), upper: quartiles(upper) },
    },
    expected,
    tolerance,
  );
}

referenceTest("cox/km-edges", ({ inputs, expected, tolerance }) => {
  for (const [name, { time, status }] of Object.entries(inputs.tables)) {
    expectCurve({ time: Float64Array.from(time), event: Uint8Array.from(status) }, expected[name], tolerance);
  }
});

referenceTest("cox/km-lung", async ({ inputs, expected, tolerance }) => {
  const rows = (await data("lung")).objects();
  const died = (d) => d.status === 2;
  for (const sex of [1, 2])
    expectCurve(
      outcomeFrom(
        rows.filter((d) => d.sex === sex),
        died,
      ),
      expected.by_sex[sex],
      tolerance,
    );
  for (const [interval, want] of Object.entries(expected.pooled_by_interval_type)) {
    const curve = survivalCurve(outcomeFrom(rows, died), { interval });
    for (const side of ["lower", "upper"])
      expectClose(
        inputs.times.map((at) => curveAt(curve.time, curve[side], at)),
        want[side],
        tolerance,
      );
  }
});

referenceTest("cox/km-heart-counting", async ({ expected, tolerance }) => {
  const rows = (await data("heart")).objects().filter((d) => d.transplant === 1);
  expectCurve(
    {
      ...outcomeFrom(
        rows,
        (d) => d.event,
        (d) => d.stop,
      ),
      entry: Float64Array.from(rows, (d) => d.start),
    },
    expected,
    tolerance,
  );
});

referenceTest("cox/km-veteran-weights", async ({ expected, tolerance }) => {
  const outcome = outcomeFrom((await data("veteran")).objects());
  expectCurve(
    { ...outcome, weights: outcome.time.map((_, i) => 1 + ((i + 1) % 3)) },
    expected.integer,
    tolerance,
  );
  expectCurve(
    { ...outcome, weights: outcome.time.map((_, i) => 0.5 + ((i + 1) % 4) / 4) },
    expected.fractional,
    tolerance,
  );
});

referenceTest("cox/survdiff-veteran", async ({ expected, tolerance }) => {
  const rows = (await data("veteran")).objects();
  const trt = Int32Array.from(rows, (d) => d.trt - 1);
  const celltype = Int32Array.from(rows, (d) =>
    ["adeno", "large", "smallcell", "squamous"].indexOf(d.celltype),
  );
  for (const [key, { groups, ...want }] of Object.entries(expected)) {
    const outcome = { ...outcomeFrom(rows), strata: key.includes("strata") ? celltype : undefined };
    const result = logRankTest(
      outcome,
      key.startsWith("trt") ? trt : celltype,
      Number(key.split("rho")[1] ?? 0),
    );
    expectClose({ ...result, var: rowsOf(result.variance) }, want, tolerance);
    expect(result.df).toBe(groups.length - 1);
  }
});

referenceTest(
  "evaluation/km-pbc",
  async ({ inputs, expected, tolerance }) => {
    const all = (await data("pbc")).objects();
    const rows = fromOne(inputs.trainRows).map((i) => all[i]);
    const outcome = outcomeFrom(rows, (d) => d.status === 2);
    expectClose(logRankScores(outcome), expected.logRankScores, tolerance);
    for (const [name, { allRows }] of Object.entries({ ...expected.LP, ...expected.VAR })) {
      const marker = Float64Array.from(name === "LP" ? inputs.markers.LP.LP.train : rows.map((d) => d[name]));
      expectClose(
        optimalCut(outcome, marker, inputs.minProp),
        { cut: allRows.cut, statistic: allRows.statistic, p: allRows.pLausenSchumacher },
        tolerance,
      );
    }
  },
  "the optimal log-rank cut matches maxstat",
);
