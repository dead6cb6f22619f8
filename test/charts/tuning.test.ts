import { expect, test } from "vitest";
import { fitModel, plot, plotTuning, plotVariableSearch, tuneModel } from "../../lib/index.ts";
import { indices } from "../../lib/numeric/vectors.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { simulate } from "../support/simulate.ts";

const { X, Y } = simulate({ columns: 30, effects: [0.8, -0.6, 0.5, 0.4, 0.4] });
const tune = (options) => tuneModel(X, Y, { runs: 2, folds: 3, ...options });

test("a tuning draws its curve, with the optimum ringed", async () => {
  const tuned = await tune({ method: "splsicox", grid: { components: [1, 2, 3], penalty: [0.5, 0.9] } });
  await expectChart("tuning", plot(tuned));
  const { components, penalty } = tuned.best;
  expect(plot(tuned).spec.data.values.filter(({ chosen }) => chosen)).toMatchObject([
    { place: String(components), series: String(penalty) },
  ]);
  for (const metric of ["cIndex", "ibs", "aic"]) await expectValidChart(plotTuning(tuned, { metric }));
  expect(() => plotTuning(tuned.model)).toThrow("result of tuneModel");
});

test.each([
  ["one point", { method: "cox", minEpv: 1 }],
  ["one axis", { method: "coxEN" }],
  ["many series", { method: "splsicox" }],
  [
    "a long axis",
    { method: "splsdrcox", components: 1, runs: 1, grid: { variables: indices(150).map((k) => k + 1) } },
  ],
  [
    "three axes",
    { method: "splsdacox", grid: { scale: [false, true], components: [1, 2], variables: [[3, 2], 9] } },
  ],
])("a grid with %s has a chart", async (name, options) => {
  const chart = plot(await tune(options));
  await expectValidChart(chart);
  expect(chart.spec.data.values.length).toBeLessThanOrEqual(100);
  if (process.env.PICTURES) await chart.save(`${process.env.PICTURES}/tuning ${name}.png`);
});

test("the search for the number of variables", async () => {
  await expectChart(
    "variable-search",
    plotVariableSearch(fitModel(X, Y, { method: "splsdrcox", components: 1 })),
  );
  expect(() => plotVariableSearch(fitModel(X, Y, { method: "splsdrcox", variables: 3 }))).toThrow(
    "made no search",
  );
});
