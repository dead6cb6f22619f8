import * as aq from "arquero";
import { beforeAll, expect, test } from "vitest";
import {
  coxph,
  datasets,
  labelColumns,
  plot,
  plotForest,
  regressionTable,
  subgroupAnalysis,
  survreg,
} from "../../lib/index.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";

let trial;
beforeAll(async () => {
  trial = labelColumns(
    (await datasets.colon({ conventions: "r" })).filter((d) => d.etype === 2),
    {
      rx: "Treatment",
      age: { label: "Age", unit: "years" },
      sex: { label: "Sex", levels: [0, 1], labels: ["Female", "Male"] },
    },
  );
});

test("a model has reference rows and counts, and no spline's basis", async () => {
  const chart = plotForest(coxph(trial, "Surv(time, status) ~ rx + ns(age, df = 3) + sex"));
  const svg = await chart.toSVG();
  for (const text of ["Treatment", "Reference", "168/315", "69 vs 53"]) expect(svg).toContain(`>${text}<`);
  expect(svg).not.toMatch(/>(rxLev|ns\()/);
  await expectChart("forest-levels", chart);
});

test("several models share an axis, if their ratios are of one kind", async () => {
  const formula = "Surv(time, status) ~ rx + sex";
  await expectChart("forest-models", plot(regressionTable(trial, formula)));
  expect(() => plotForest([coxph(trial, formula), survreg(trial, formula)])).toThrow("on one axis");
});

test("subgroups keep their tests of interaction in one column's width", async () => {
  const subgroups = subgroupAnalysis(
    trial.filter((d) => d.rx !== "Lev"),
    "Surv(time, status) ~ rx",
    { by: ["sex", "age"] },
  );
  await expectChart("forest-subgroups", plot(subgroups, { xLimits: [0.4, 2] }));
  const svg = await plot(subgroups).with({ width: "85mm" }).toSVG();
  expect(svg).toContain('width="321"');
  expect(svg).toContain("0.042");
});

test("any table of estimates is drawn, and an impossible one is refused", async () => {
  const table = aq.table({ study: ["a", "<b>"], difference: [1, -2], lower: [0, -3], upper: [2, 0] });
  expect(await expectValidChart(plotForest(table))).toContain("−2.00 (−3.00 to 0.00)");
  expect(() => plotForest(table, { scale: "log" })).toThrow("row 1");
  expect(() => plotForest(table.select("study"))).toThrow("no column of estimates");
  expect(() => plotForest(table, { columns: { lower: "upper" } })).toThrow("within its limits");
});
