import * as aq from "arquero";
import { fitModel, plot, proportionalHazards } from "../../lib/index.ts";
import { expectChart } from "../support/charts.ts";
import { data, expectClose, fromOne, referenceTest } from "../support/reference.ts";

referenceTest(
  "evaluation/plot-data-pbc",
  async ({ inputs, expected, tolerance }) => {
    const rows = (await data("pbc")).reify(fromOne(inputs.trainRows));
    const Y = rows.derive({ event: (d) => d.status === 2 }).select("time", "event");
    const result = proportionalHazards(
      fitModel(rows.select("age", "bili", "albumin", "hepato"), Y, { method: "cox" }),
    );
    const { test, firstTerm } = expected.proportionalHazards;
    expectClose(Object.fromEntries(result.tests.objects().map((row) => [row.term, row])), test, tolerance);
    const [points, trend] = [result.residuals, result.trends].map((table) =>
      table.filter(aq.escape((d) => d.term === "age")),
    );
    expectClose(
      [
        points.array("scaledTime"),
        points.array("effect"),
        trend.array("scaledTime"),
        trend.array("effect"),
        trend.array("upper"),
      ],
      [firstTerm.x, firstTerm.residual, firstTerm.smoothX, firstTerm.smooth, firstTerm.upperCorrect],
      tolerance,
    );
    await expectChart("schoenfeld", plot(result));
  },
  "the test and the trend of a pipeline model match cox.zph",
);
