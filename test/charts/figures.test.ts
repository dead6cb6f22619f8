import { describe, expect, test } from "vitest";
import {
  Chart,
  compareDistributions,
  coxph,
  cumulativeIncidence,
  datasets,
  fitModel,
  kaplanMeier,
  labelColumns,
  plot,
  plotEvents,
  plotIncidence,
  plotKaplanMeier,
  plotNomogram,
  plotPanels,
  plotPseudoBetas,
  plotSchoenfeld,
  riskCalculator,
  tuneModel,
} from "../../lib/index.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";

const colon = labelColumns(
  (await datasets.colon()).filter((d) => d.etype === 2),
  {
    rx: { label: "Treatment", levels: ["Obs", "Lev", "Lev+5FU"] },
    age: { label: "Age", unit: "years" },
    time: { label: "Time since entry", unit: "days" },
  },
);
const curves = kaplanMeier(colon, "Surv(time, status) ~ rx");
const pbc = await datasets.pbc();
const incidence = cumulativeIncidence(pbc, "Surv(time, status) ~ sex");

const textsIn = (svg) => [...svg.matchAll(/<(?:text|tspan)[^>]*>([^<]+)</g)].map(([, text]) => text);
const textsOf = async (chart) => textsIn(await expectValidChart(chart));

/** The rows of the table under the axis, from the top. */
function tableOf({ spec }) {
  const rows = new Map();
  for (const { y, count } of spec.vconcat[1].layer[0].data.values)
    rows.set(y, [...(rows.get(y) ?? []), Number(count)]);
  return [...rows.values()];
}

describe("a Kaplan-Meier figure", () => {
  test("counts those at risk, the events and the censored, which add up to each group", async () => {
    const chart = plotKaplanMeier(curves, { timeUnit: "years", hazardRatio: true, percent: true });
    const rows = tableOf(chart);
    const years = [0, 2, 4, 6, 8];
    const atRisk = curves.at(years.map((year) => 365.25 * year)).array("atRisk");
    expect([rows[0], rows[3], rows[6]].flat()).toEqual(atRisk);
    const deaths = colon.objects().filter(({ rx, status }) => rx === "Obs" && status === 1);
    expect(rows[1]).toEqual(years.map((year) => deaths.filter(({ time }) => time < 365.25 * year).length));
    [315, 310, 304].forEach((size, g) =>
      expect(years.map((_, k) => rows[3 * g][k] + rows[3 * g + 1][k] + rows[3 * g + 2][k])).toEqual(
        years.map(() => size),
      ),
    );
    // R: coxph(Surv(time, status) ~ rx, colon, subset = etype == 2)
    expect(await textsOf(chart)).toEqual(
      expect.arrayContaining([
        "Treatment",
        "Time since entry (years)",
        "75%",
        "Lev+5FU vs Obs: 0.69 (0.55 to 0.87)",
      ]),
    );
    await expectChart("kaplan-meier-trial", chart);
  });

  test("writes the ratios of a given model against that model's reference", async () => {
    const model = coxph(colon, 'Surv(time, status) ~ relevel(rx, ref = "Lev") + age');
    const ratio = model.coefficients.get("hazardRatio", 0).toFixed(2);
    const text = (await textsOf(plot(curves, { hazardRatio: model }))).join("\n");
    expect(text).toContain(`Adjusted hazard ratio (95% CI)\nObs vs Lev: ${ratio} (`);
    expect(() => plot(curves, { hazardRatio: coxph(colon, "Surv(time, status) ~ age") })).toThrow(
      "has no term for the groups",
    );
    expect(() => plot(curves, { hazardRatio: coxph(colon, "Surv(time, status) ~ rx * age") })).toThrow(
      "interaction",
    );
  });

  test("has its counts at the ticks that are asked for, also afterwards", async () => {
    const chart = plot(curves).with({ xLimits: [0, 1500], xTicks: [0, 700, 1400, 2100], yLimits: [0.5, 1] });
    expect(tableOf(chart)[0]).toEqual(curves.at([0, 700, 1400]).array("atRisk").slice(0, 3));
    const [curvesPanel, table] = chart.spec.vconcat;
    expect(curvesPanel.layer.map(({ mark }) => mark.clip)).not.toContain(undefined);
    expect(table.layer[0].encoding.x.scale.domain).toEqual([0, 1500]);
    await expectValidChart(chart);
  });

  test("can go without its bands, guides, ticks and table", async () => {
    const svg = await plot(curves, {
      bands: false,
      medians: false,
      censorTicks: false,
      riskTable: false,
    }).toSVG();
    const whole = await plot(curves).toSVG();
    for (const part of ['"area mark"', '"rule mark"', '"tick"', "At risk"])
      expect([whole.includes(part), svg.includes(part)], part).toEqual([true, false]);
  });

  test("fits one column with long names", async () => {
    const labels = {
      Obs: "Observation without any further treatment",
      "Lev+5FU": "Levamisole with fluorouracil for a year",
    };
    const svg = await plot(curves, { labels, hazardRatio: true, width: "85mm" }).toSVG();
    expect(svg).toMatch(/^<svg[^>]* width="321"/);
    expect(svg).toContain(": 0.69 (0.55 to 0.87)");
  });

  test("keeps its test without a title", async () => {
    const texts = await textsOf(plot(curves, { title: "" }));
    expect(texts.join()).toContain("p = 0.0029");
    expect(texts).not.toContain("Kaplan-Meier estimate");
  });

  test("needs to know the unit that it converts from", () => {
    expect(() => plot(incidence, { timeUnit: "years" })).toThrow('timeUnit: { from: "days", to: "years" }');
  });
});

test("one cause is drawn alone, on an axis that fits it", async () => {
  const chart = plotIncidence(incidence, {
    cause: 1,
    labels: { 1: "Transplant", 2: "Death" },
    hazardRatio: true,
  });
  const rows = tableOf(chart);
  expect(rows[0].map((_, k) => rows[0][k] + rows[1][k] + rows[2][k] + rows[3][k])).toEqual(
    rows[0].map(() => 374),
  );
  expect(chart.spec.vconcat[0].layer[0].encoding.y.scale.domain).toEqual([0, 0.25]);
  const ratio = coxph(pbc, "Surv(time, status == 1) ~ sex").coefficients.get("hazardRatio", 0).toFixed(2);
  expect((await textsOf(chart)).join()).toContain(`m vs f: ${ratio}`);
  expect(String(chart)).toBe("Chart: Cumulative incidence: Transplant");
  await expectChart("incidence-one-cause", chart);
  expect(() => plotIncidence(incidence, { cause: 3 })).toThrow("there is no cause 3");
});

describe("the shared options", () => {
  const bySex = kaplanMeier(colon, "Surv(time, status) ~ sex");
  const scaleOf = ({ spec }, channel) =>
    spec.vconcat[0].layer.find(({ mark }) => mark.type === "line").encoding[channel].scale;

  test("labels change each name once, and no count", () => {
    for (const [labels, names] of [
      [{ 0: "1", 1: "2" }, ["1", "2"]],
      [{ 0: "1", 1: "0" }, ["1", "0"]],
      [{ "sex=0": "Women", 1: "Men" }, ["Women", "Men"]],
    ]) {
      const chart = plot(bySex, { labels });
      expect(scaleOf(chart, "color").domain).toEqual(names);
      expect(tableOf(chart)).toEqual(tableOf(plot(bySex)));
    }
    expect(() =>
      plotEvents(colon.select("time", { status: "event" }), { labels: { Event: "Censored" } }),
    ).toThrow("two things");
  });

  test("colours and line types go by position or by name", () => {
    const chart = plot(curves, {
      colors: { Obs: "black" },
      lineTypes: ["dotted"],
      labels: { Obs: "Control" },
    });
    expect(scaleOf(chart, "color").range).toEqual(["black", "#d55e00", "#009e73"]);
    expect(scaleOf(chart, "strokeDash").range.map(String)).toEqual(["1.5,2.5", "1,0", "1,0"]);
    expect(new Set(scaleOf(plot(curves, { theme: "bw" }), "strokeDash").range.map(String)).size).toBe(3);
    expect(() => plot(curves, { colors: { Observed: "black" } })).toThrow("no group of this chart");
  });

  test.each([{ width: "85" }, { xLimits: [2, 1] }, { colors: ["#12"] }, { legend: "middle" }])(
    "%j is refused",
    (options) => {
      expect(() => plot(curves).with(options)).toThrow("must be");
    },
  );

  test("they restyle a chart of one's own, and leave the original", async () => {
    const own = new Chart({
      data: colon.slice(0, 20),
      mark: "point",
      encoding: {
        x: { field: "age", type: "quantitative" },
        y: { field: "time", type: "quantitative" },
        color: { field: "rx" },
      },
    });
    const before = structuredClone(own.spec);
    const svg = await own
      .with({ width: 300, height: 250, yLabel: "Days", labels: { Obs: "Control" }, theme: "bw" })
      .toSVG();
    expect(svg).toMatch(/^<svg[^>]* width="300" height="250"/);
    expect(textsIn(svg)).toEqual(expect.arrayContaining(["Days", "Control"]));
    expect(own.spec).toEqual(before);
  });

  test("a width and height beside a spec go to its panels", () => {
    const [panel, table] = new Chart({ ...plot(curves).spec, width: 240, height: 160 }).spec.vconcat;
    expect([panel.width, panel.height, table.width]).toEqual([240, 160, 240]);
  });
});

test("charts show the labels of their columns", async () => {
  const model = coxph(colon, "Surv(time, status) ~ rx + age");
  const method = fitModel(colon.select("rx", "age"), colon.select("time", { status: "event" }), {
    method: "cox",
  });
  for (const chart of [
    plotSchoenfeld(model),
    plotNomogram(model, { times: 1000 }),
    plotPseudoBetas(method),
  ]) {
    const text = (await textsOf(chart)).join();
    expect(text).toContain("Age (years)");
    expect(text).not.toMatch(/\brx/);
  }
  for (const fit of [model, method])
    expect(JSON.stringify(plotSchoenfeld(fit).spec)).toContain("Time since entry (days)");
  expect(riskCalculator(model, colon).html).toMatch(/Time since entry \(days\).*Age \(years\)/s);
});

test("panels have letters, and keys of their own", async () => {
  const chart = plotPanels([curves, plotIncidence(incidence, { cause: 2 })], {
    width: "175mm",
    letters: "a",
  });
  const svg = await chart.toSVG();
  expect(svg).toMatch(/^<svg[^>]* width="661"/);
  expect(
    textsIn(svg)
      .filter((text) => text.includes("\u2003"))
      .map((text) => text[0]),
  ).toEqual(["a", "b"]);
  expect(svg.match(/role-legend"/g)).toHaveLength(2);
  await expectChart("panels", chart);
  expect(() => plotPanels([curves], { letters: ["A", "B"] })).toThrow("one text for each");
});

test("a distribution keeps its colour, whatever its rank", () => {
  const colorOf = (distributions) => {
    const { domain, range } = plot(
      compareDistributions(colon, "Surv(time, status) ~ 1", { distributions }),
    ).spec.layer.at(-1).encoding.color.scale;
    return range[domain.indexOf("Weibull")];
  };
  expect(colorOf(["weibull", "lognormal"])).toBe(colorOf(["weibull", "exponential"]));
});

test("the optimum of a lasso is not flattened by its overfitted tail", async () => {
  const { rna, outcome } = await datasets.acc();
  const tuned = await tuneModel(rna, outcome, {
    method: "coxnet",
    lambdaCount: 25,
    folds: 5,
    runs: 1,
    workers: 1,
  });
  const chart = plot(tuned);
  const line = chart.spec.layer.find(({ mark }) => mark.type === "line");
  expect(line.encoding.y.scale.domain[1]).toBeLessThan(
    Math.max(...line.data.values.map(({ value }) => value)),
  );
  const counts = chart.spec.layer.find(({ mark }) => mark.type === "text").data.values;
  expect(counts.length).toBeGreaterThan(5);
  await expectChart("tuning-lasso", chart);
});
