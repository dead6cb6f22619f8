// Sliders and legends are driven through Vega, as a page drives them.
import * as vega from "vega";
import { compile } from "vega-lite";
import { expect, test } from "vitest";
import {
  cenROC,
  coxph,
  datasets,
  fitModel,
  kaplanMeier,
  plot,
  plotKaplanMeier,
  plotPath,
  plotROC,
  riskGroups,
} from "../../lib/index.ts";
import { Chart } from "../../lib/charts/chart.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";

const gbsg = (await datasets.gbsg()).rename({ rfstime: "time", status: "event" });

const movedTo = (chart, stop) =>
  new Chart({ ...chart.spec, params: chart.spec.params.map((param) => ({ ...param, value: stop })) });
const textsOf = (svg) => Array.from(svg.matchAll(/<text[^>]*>([^<]+)</g), ([, text]) => text);

test("the slider of a ROC curve shows cenROC's curve at another time", async () => {
  const data = gbsg.select("time", "event", { nodes: "marker" });
  const roc = cenROC(data, { at: 365 });
  const moved = movedTo(plotROC(roc, { times: [730, 1825, 99999] }), 3);
  expect(await moved.toSVG()).toContain(`At time 1825: AUC ${cenROC(data, { at: 1825 }).auc.toFixed(3)}`);
  expect(moved.spec.params[0].bind.max).toBe(3);
  await expectChart("roc-moved", moved);
  expect(plotROC(roc).spec.params[0].bind.max).toBeGreaterThan(5);
});

test("the slider of a path reads off a lambda with its number of terms", async () => {
  const X = gbsg.select("age", "size", "grade", "nodes", "pgr", "hormon");
  const model = fitModel(X, gbsg.select("time", "event"), {
    method: "coxnet",
    lambda: [0.2, 0.1, 0.05, 0.001],
  });
  const moved = movedTo(plotPath(model), 2);
  const terms = fitModel(X, gbsg.select("time", "event"), {
    method: "coxnet",
    lambda: 0.1,
  }).coefficients.numRows();
  expect(await moved.toSVG()).toContain(`lambda 0.100: ${terms} term`);
  await expectChart("path-moved", moved);
});

test("the slider of risk groups splits the same patients elsewhere, and claims no p-value", async () => {
  const model = coxph(gbsg, "Surv(time, event) ~ age + nodes + pgr");
  const moved = movedTo(plotKaplanMeier(riskGroups(model)), 1);
  expect(await moved.toSVG()).toMatch(/Dashed: cut at \S+, with 69 and 617 patients</);
  await expectChart("risk-groups-moved", moved);
});

test("a slider at its start leaves the picture as it is", async () => {
  const groups = riskGroups(coxph(gbsg, "Surv(time, event) ~ nodes"));
  const [live, plain] = [true, false].map((slider) => plotKaplanMeier(groups, { slider }));
  expect(plain.spec.params).toBeUndefined();
  expect(textsOf(await expectValidChart(live))).toEqual(textsOf(await plain.toSVG()));
});

test("picking a group in the legend fades the others", async () => {
  const { spec } = plot(kaplanMeier(gbsg, "Surv(time, event) ~ grade"));
  const view = new vega.View(vega.parse(compile(structuredClone(spec)).spec), { renderer: "none" });
  const faded = async () =>
    (await view.toSVG()).match(/<path[^>]*line mark[^>]* opacity="0.15"/g)?.length ?? 0;
  expect(await faded()).toBe(0);
  await view.signal("picked_group_legend", "2").runAsync();
  // Two curves, and their keys in the table.
  expect(await faded()).toBe(4);
});
