import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { bundlesOf } from "../../lib/display/bundles.ts";
import {
  datasets,
  evaluateModels,
  fitModel,
  plot,
  plotEvents,
  plotForest,
  plotKaplanMeier,
  riskGroups,
  splitTrainTest,
} from "../../lib/index.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { scratchFolder } from "../support/programs.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { rna, outcome } = await datasets.acc();
const { train, test: held } = splitTrainTest(rna, outcome, { fraction: 0.7 });
const net = fitModel(train.X, train.Y, { method: "coxEN", scale: true });
const pls = fitModel(train.X, train.Y, { method: "splsdrcox", components: 2, variables: 30, scale: true });

test("events", () => expectChart("events", plotEvents(outcome)));
test("forest", () => expectChart("forest", plotForest(net)));
test("evaluation", () =>
  expectChart("evaluation", plot(evaluateModels({ coxEN: net, "sPLS-DRCOX": pls }, held.X, held.Y))));
test("Kaplan-Meier", () =>
  expectChart("kaplan-meier", plotKaplanMeier(riskGroups(pls).apply(held.X, held.Y), { timeLabel: "Days" })));

test("a diverging term keeps its row in the forest plot", () => {
  const { X, Y } = simulate({ columns: 2, effects: [0.5] });
  const flagged = withColumn(
    withColumn(X, "x2", (value) => 40 * value),
    "never an event, and a very long name indeed",
    (_, i) => Number(!Y.get("event", i)),
  );
  return expectChart(
    "forest-diverging",
    plotForest(fitModel(flagged, Y, { method: "cox", keep: flagged.columnNames().slice(-1) })),
  );
});

test("charts stay small on large data, and draw when a group is empty", async () => {
  const { X, Y } = simulate({ rows: 30_000, columns: 1, effects: [0.5] });
  const groups = riskGroups(fitModel(X, Y, { method: "cox" }));
  for (const chart of [plotEvents(Y), plot(groups), plot(groups.apply(X.slice(0, 1), Y.slice(0, 1)))])
    await expectValidChart(chart);
});

test("a hostile name stays text in tables and charts", async () => {
  const name = "</script><img src=x onerror=alert(1)>";
  const { X, Y } = simulate({ columns: 2, effects: [0.5] });
  const table = X.rename({ x1: name });
  const model = fitModel(table, Y, { method: "cox" });
  const bundles = await Promise.all(
    [table, model, evaluateModels({ [name]: model }, table, Y)].map(bundlesOf),
  );
  for (const bundle of bundles.flat()) {
    const markup = bundle["text/html"] ?? bundle["image/svg+xml"];
    expect(markup).toContain("&lt;/script&gt;&lt;img");
    expect(markup).not.toContain("<img");
  }
});

test("a chart's bundle has Vega-Lite 5, SVG and text, and a table's preview is bounded", async () => {
  expect(Object.keys((await bundlesOf(plotEvents(outcome)))[0])).toEqual([
    "application/vnd.vegalite.v5+json",
    "image/svg+xml",
    "image/png",
    "text/plain",
  ]);
  const [preview] = await bundlesOf(rna);
  expect(preview["text/plain"]).toContain("79 rows × 199 columns; the first 10 rows and 8 columns are shown");
  expect(await bundlesOf({ [Symbol.for("Jupyter.display")]: () => ({ "text/plain": "mine" }) })).toEqual([
    { "text/plain": "mine" },
  ]);
});

test("save goes by the extension", async () => {
  const [folder, chart] = [scratchFolder(), plotEvents(outcome)];
  for (const type of ["png", "svg", "json"]) await chart.save(`${folder}/chart.${type}`);
  expect(readFileSync(`${folder}/chart.png`, "latin1").slice(1, 4)).toBe("PNG");
  expect(readFileSync(`${folder}/chart.svg`, "utf8")).toContain("Events and censoring");
  expect(JSON.parse(readFileSync(`${folder}/chart.json`, "utf8"))).toEqual(chart.spec);
  await expect(chart.save(`${folder}/chart.eps`)).rejects.toThrow(
    "must end in .pdf, .svg, .png, .tiff or .json",
  );
});
