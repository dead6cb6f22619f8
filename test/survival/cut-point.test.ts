import { logRankScores, optimalCut } from "../../lib/survival/cut-point.ts";
import { data, expectClose, fromOne, outcomeFrom, referenceTest } from "../support/reference.ts";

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
