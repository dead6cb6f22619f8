// What a chart writes must be true of its data, at any scale of time, with any names and any number of groups.
import * as vega from "vega";
import * as vegaLite from "vega-lite";
import { describe, expect, test, vi } from "vitest";
import { shortLabels } from "../../lib/charts/labels.ts";
import { bundlesOf } from "../../lib/display/bundles.ts";
import * as survlab from "../../lib/index.ts";
import { expectChart, expectValidChart, keepPicture } from "../support/charts.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { coxph, datasets, evaluateModels, explainPatients, fitModel, kaplanMeier, plot, plotKaplanMeier } =
  survlab;

/** Every item that Vega draws, with the role and type of its mark, and the axis that it is part of. */
async function itemsOf(chart) {
  const view = new vega.View(vega.parse(vegaLite.compile(structuredClone(chart.spec)).spec), {
    renderer: "none",
  });
  await view.runAsync();
  const walk = ({ role, marktype, items }) =>
    items.flatMap((item) =>
      marktype === "group"
        ? (item.items ?? []).flatMap(walk)
        : [{ ...item, role, marktype, first: item === items[0] }],
    );
  return walk(view.scenegraph().root);
}

const textsOf = (items, role) =>
  items.filter((item) => item.role === role && item.opacity !== 0).map(({ text }) => [text].flat().join(" "));
const numberIn = (text) => Number(text.replaceAll(",", "").replace("−", "-"));

/** Each label of a numeric axis or colour bar reads as the value that it stands at. */
async function expectTrueTicks(chart, name) {
  const labels = (await itemsOf(chart)).filter(
    ({ role, datum, text }) => /^(axis|legend)-label$/.test(role) && typeof datum.value === "number" && text,
  );
  expect(labels.length, name).toBeGreaterThan(1);
  for (const { text, datum } of labels)
    expectClose(numberIn(text), datum.value, { relative: 1e-9, absolute: 1e-15 }, `${name}: "${text}"`);
}

const simulated = simulate({ rows: 150, columns: 4, effects: [1, -0.6], seed: 3 });

/** For each `plot…` function, one or more charts with the options `style`. */
function examples(unit) {
  const X = withColumn(simulated.X, "x1", (x) => (x + 9) * Math.sqrt(unit));
  const Y = withColumn(simulated.Y, "time", (time) => time * unit);
  const table = withColumn(
    withColumn(X.join(Y), "arm", (_, i) => "AB"[i % 2]),
    "cause",
    (_, i) => Y.get("event", i) * (1 + (i % 3 === 0)),
  );
  const cox = fitModel(X, Y, { method: "cox" });
  const pls = fitModel(X, Y, { method: "splsdrcox", components: 2, scale: true });
  const curves = kaplanMeier(table, "Surv(time, event) ~ arm");
  const smooth = () =>
    survlab.survPen(table, "Surv(time, event) ~ smf(time, df = 3) + tint(time, by = x2, df = 3)", {
      lambda: 1,
    });
  const tune = (options) => survlab.tuneModel(X, Y, { folds: 3, runs: 2, workers: 1, ...options });
  const evaluation = (options) => evaluateModels({ cox, pls }, X, Y, { bootstrap: 0, ...options });
  const illness = () => {
    const ill = withColumn(table, "ill", (_, i) => i % 2).derive({ onset: (d) => d.time / (1 + d.ill) });
    return survlab.illnessDeath(ill, {
      illness: { time: "onset", event: "ill" },
      death: { time: "time", event: "event" },
      covariates: ["x2"],
      frailty: false,
    });
  };
  const charts = {
    plotKaplanMeier: (style) =>
      [{}, { timeStep: 0.365 * unit }, { timeStep: 1.25 * unit, curve: "cumulativeHazard" }].map((options) =>
        plotKaplanMeier(curves, { ...options, ...style }),
      ),
    plotIncidence: (style) => plot(survlab.cumulativeIncidence(table, "Surv(time, cause) ~ arm"), style),
    plotEvents: (style) =>
      [{}, { percentOf: "status", bins: 7 }, { percentOf: "status", roundTo: 0.07 * unit }].map((options) =>
        survlab.plotEvents(Y, { ...options, ...style }),
      ),
    plotEventPyramid: (style) =>
      survlab.plotEventPyramid(table, Y, { group: "arm", variable: "x1", ...style }),
    plotForest: (style) => [
      plot(cox, style),
      plot(fitModel(X.select("id", "x1"), Y, { method: "cox" }), style),
    ],
    plotEvaluation: (style) => [plot(evaluation(), style), plot(evaluation({ times: [unit / 2] }), style)],
    plotAccuracy: (style) => survlab.plotAccuracy(evaluation(), style),
    plotComparison: (style) => plot(evaluation().compare(), style),
    plotCalibration: (style) =>
      plot(survlab.calibration(cox, X, Y, { times: [0.02, 0.06, 1].map((time) => time * unit) }), style),
    plotDecisionCurve: (style) => plot(survlab.decisionCurve(cox, X, Y), style),
    plotValidation: async (style) =>
      plot(await survlab.validateModel(cox, X, Y, { time: unit, resamples: 2 }), style),
    plotROC: (style) => plot(survlab.cenROC(Y.assign(X.select({ x1: "marker" })), { at: unit }), style),
    plotPredictions: (style) =>
      ["density", "histogram"].map((shape) => survlab.plotPredictions(cox, { shape, ...style })),
    plotPseudoBetas: (style) => survlab.plotPseudoBetas(cox, style),
    plotContributions: (style) => [1, 3].map((count) => plot(explainPatients(pls, X.slice(0, count)), style)),
    plotImportance: (style) => plot(survlab.permutationImportance(cox, X, Y, { repeats: 2 }), style),
    plotPartialDependence: (style) =>
      [{}, { variables: ["x1", "x2"], together: true, times: unit, points: 4 }].map((options) =>
        plot(survlab.partialDependence(cox, X, options), style),
      ),
    plotScores: (style) => survlab.plotScores(pls, style),
    plotLoadings: (style) => survlab.plotLoadings(pls, style),
    plotBiplot: (style) => survlab.plotBiplot(pls, style),
    plotWeights: (style) => survlab.plotWeights(pls, style),
    plotVariableSearch: (style) => survlab.plotVariableSearch(pls, style),
    plotPath: (style) => plot(fitModel(X, Y, { method: "coxnet", scale: false }), style),
    plotTuning: async (style) =>
      [
        await tune({ method: "coxnet", lambdaCount: 8 }),
        await tune({ method: "coxkl", external: cox, lambda: 0.01, grid: { eta: [0, 0.25, unit] } }),
      ].map((tuning) => plot(tuning, style)),
    plotStability: async (style) =>
      plot(await survlab.selectionStability(X, Y, { method: "coxSW", resamples: 4, workers: 1 }), style),
    plotEffects: (style) => survlab.plotEffects(coxph(table, "Surv(time, event) ~ ns(x1, df = 2)"), style),
    plotHazard: (style) => survlab.plotHazard(smooth(), undefined, style),
    plotHazardSurface: (style) => survlab.plotHazardSurface(smooth(), undefined, style),
    plotStates: (style) => [
      survlab.plotStates(illness(), X.slice(0, 1), style),
      survlab.plotStates(survlab.aalenJohansen(table, "Surv(time, cause) ~ arm"), {
        shape: "lines",
        ...style,
      }),
      survlab.plotStates(survlab.multiStateCox(table, "Surv(time, cause) ~ x1"), X.slice(0, 1), style),
    ],
    plotVolcano: (style) => survlab.plotVolcano(survlab.screenVariables(X, Y), style),
    plotImputations: async (style) => {
      const options = { imputations: 3, columns: ["age", "chol", "stage", "hepato"] };
      const imputed = await survlab.imputeMultiple(await survlab.datasets.pbc(), options);
      return [
        survlab.plotImputations(imputed, style),
        survlab.plotImputations(imputed, { type: "trace", ...style }),
      ];
    },
    plotPanels: (style) =>
      survlab.plotPanels([curves, survlab.plotEvents(Y), survlab.riskGroups(cox)], style),
    plotRunTimes: (style) => survlab.plotRunTimes({ cox, pls }, style),
  };

  const placedByHand = {
    plotNomogram: (style) => survlab.plotNomogram(cox, { times: unit / 2, ...style }),
    plotSchoenfeld: (style) => survlab.plotSchoenfeld(cox, style),
  };
  return { X, Y, curves, charts, all: { ...charts, ...placedByHand } };
}

const widthOf = (svg) => Number(/width="([\d.]+)"/.exec(svg)[1]);

describe("the options that all charts share", () => {
  const { all } = examples(1);
  const names = Object.keys(survlab).filter((name) => /^plot./.test(name));

  test.each(names)("%s takes them, and fits one column", async (name) => {
    const words = { title: "My title", subtitle: "My subtitle", font: "Georgia" };
    const charts = [await all[name]({ ...words, width: "85mm", theme: "bw" })].flat();
    const warn = vi.spyOn(console, "warn");
    for (const [k, chart] of charts.entries()) {
      await expectValidChart(chart);
      const svg = await chart.toSVG();
      await keepPicture(`black-and-white/${name}-${k}`, chart);
      expect(widthOf(svg)).toBe(321);
      for (const text of Object.values(words)) expect(svg).toContain(text);
      const sizes = [...svg.matchAll(/font-size="([\d.]+)px"/g)].map(([, size]) => 0.75 * size);
      expect(Math.min(...sizes)).toBeGreaterThanOrEqual(7);
      const drawn = svg.replace(/<defs>.*?<\/defs>/s, "");
      const colors = [...drawn.matchAll(/(?:fill|stroke)="(?:#(..)(..)(..)|rgb\((\d+), (\d+), (\d+)\))"/g)];
      expect(
        colors.filter(([, ...parts]) => new Set(parts.filter(Boolean)).size > 1).map(([text]) => text),
      ).toEqual([]);
    }
    expect(warn).not.toHaveBeenCalled();
    warn.mockRestore();
  });

  // A nomogram is all scales, and has neither axes nor groups.
  test.each(names.filter((name) => name !== "plotNomogram"))(
    "%s takes those of axes and colours",
    async (name) => {
      const style = {
        xLabel: "Across",
        xTicks: [0.2, 0.7],
        xLimits: [0.1, 0.9],
        colors: ["#123456", "#654321"],
        height: 900,
      };
      const [chart] = [await all[name]({ ...style, lineTypes: ["dotted"], legend: "bottom" })].flat();
      const svg = await chart.toSVG();
      expect(svg).toContain(">Across<");
      expect(svg).toMatch(/#123456|#654321|rgb\(18, 52, 86\)/);
      expect(svg).toMatch(/^<svg[^>]* height="900"/);
      expect(svg).toMatch(/>0\.70?</);
    },
  );
});

describe.each([0.0031, 1, 37, 420, 91_000])("with times in units of %d", (unit) => {
  const { X, Y, curves, charts, all } = examples(unit);

  test("every chart is here", () => {
    const drawn = Object.keys(survlab).filter((name) => /^plot./.test(name));
    expect(drawn.sort()).toEqual(Object.keys(all).sort());
  });

  test.each(Object.keys(charts))("the labels of %s equal their ticks", async (name) => {
    for (const chart of [await charts[name]()].flat()) await expectTrueTicks(chart, name);
  });

  test("the labels of plotNomogram are the values at their ticks", () => {
    const chart = survlab.plotNomogram(fitModel(X.select("id", "x1"), Y, { method: "cox" }), {
      times: unit / 2,
    });
    const ticks = chart.spec.layer.at(-1).data.values.filter(({ name }) => name === "x1");
    const [low, high] = [Math.min, Math.max].map((end) => end(...X.array("x1")));
    expect(ticks.length).toBeGreaterThan(4);
    for (const { label, points } of ticks)
      expectClose(numberIn(label), low + (points / 100) * (high - low), { relative: 1e-4 }, label);
  });

  test("the labels of plotSchoenfeld are the times at their ticks", async () => {
    const test = survlab.proportionalHazards(fitModel(X.select("id", "x1"), Y, { method: "cox" }));
    const events = test.residuals.orderby("time").objects();
    const labels = (await itemsOf(plot(test))).filter(
      ({ role, baseline }) => role === "axis-label" && baseline === "top",
    );
    expect(labels.length).toBeGreaterThan(2);
    for (const { text, datum } of labels) {
      const later = events.findIndex(({ time }) => time >= Number(text));
      expect(datum.value).toBeGreaterThanOrEqual(events[later - 1].scaledTime);
      expect(datum.value).toBeLessThanOrEqual(events[later].scaledTime);
    }
  });

  test("the numbers at risk stand at their times", async () => {
    const items = await itemsOf(plotKaplanMeier(curves, { timeStep: 0.365 * unit, riskTable: "atRisk" }));
    const times = items
      .filter(({ role, baseline }) => role === "axis-label" && baseline === "top")
      .map(({ text }) => numberIn(text));
    const counts = items
      .filter(({ role, marktype }) => role === "mark" && marktype === "text")
      .map(({ text }) => Number(text));
    expect(counts).toEqual(curves.at(times).array("atRisk"));
  });
});

const lung = await datasets.lung();
const STAGE = "diagnoses.ajcc_pathologic_stage_at_first_diagnosis";
const stages = ["I", "IA", "IB", "II", "IIA", "IIB", "III", "IIIA", "IIIB", "IIIC", "IV"].map(
  (stage) => `Stage ${stage}`,
);
const staged = withColumn(lung, STAGE, (_, i) => stages[i % stages.length]);

test("a level is legible, and a long variable is said once", async () => {
  const chart = plot(kaplanMeier(staged, `Surv(time, status == 2) ~ ${STAGE}`));
  const items = await itemsOf(chart);
  expect([textsOf(items, "legend-title"), textsOf(items, "legend-label")]).toEqual([[STAGE], stages]);
  expect(textsOf(items, "axis-label").filter((text) => text.startsWith("Stage"))).toEqual(stages);
  await expectChart("kaplan-meier-stages", chart);
  const karnofsky = plot(kaplanMeier(lung, 'Surv(time, status == 2) ~ ifelse(ph.karno > 80, "High", "Low")'));
  expect(textsOf(await itemsOf(karnofsky), "legend-label")).toEqual(["High", "Low"]);
  const terms = textsOf(
    await itemsOf(plot(coxph(staged, `Surv(time, status == 2) ~ ${STAGE}`))),
    "mark",
  ).filter((text) => text.includes("Stage"));
  expect(terms.map((text) => text.slice(text.lastIndexOf("Stage")))).toEqual(stages);
});

test("names that differ anywhere keep what tells them apart", () => {
  const padding = "a very long description of the treatment";
  for (const name of [
    (word) => `${word} ${padding} ${padding}`,
    (word) => `${padding} ${word} ${padding}`,
    (word) => `${padding} ${padding} ${word}`,
  ])
    expect(shortLabels(["high", "low"].map(name))).toEqual(
      ["high", "low"].map((word) => expect.stringContaining(word)),
    );
});

test.each([2, 8, 9, 18, 24])("each of %i curves has a look of its own", async (count) => {
  const groups = withColumn(lung, "group", (_, i) => i % count);
  const cox = fitModel(simulated.X, simulated.Y, { method: "cox" });
  const evaluation = evaluateModels(new Array(count).fill(cox), simulated.X, simulated.Y, {
    times: [0.3, 1],
  });
  for (const chart of [
    plot(kaplanMeier(groups, "Surv(time, status == 2) ~ group")),
    survlab.plotEvaluation(evaluation, { metric: "auc" }),
  ]) {
    const items = await itemsOf(chart);
    const lines = items.filter(({ marktype, first }) => marktype === "line" && first);
    expect(new Set(lines.map(({ stroke }) => stroke)).size).toBe(count);
    expect(textsOf(items, "legend-label").length).toBe(count);
  }
});

const dataOf = (spec) =>
  typeof spec === "object" && spec
    ? [...(spec.mark && spec.data ? [spec] : []), ...Object.values(spec).flatMap(dataOf)]
    : [];

test("the bars of an evaluation are its intervals, also at a single time", async () => {
  const models = {
    all: fitModel(simulated.X, simulated.Y, { method: "cox" }),
    weak: fitModel(simulated.X.select("id", "x2"), simulated.Y, { method: "cox" }),
  };
  const held = simulate({ rows: 120, columns: 4, effects: [1, -0.6], seed: 4 });
  for (const times of [undefined, [0.5]]) {
    const evaluation = evaluateModels(models, held.X, held.Y, { times });
    const chart = plot(evaluation);
    const bars = dataOf(chart.spec)
      .filter(({ mark, encoding }) => mark.type === "rule" && encoding.y2)
      .map(({ data }) => data.values);
    const [source, metrics] = times
      ? [evaluation.byTime, ["auc", "brier"]]
      : [evaluation.summary, ["auc", "ibs"]];
    const intervals = metrics.map((name) =>
      source
        .objects()
        .map((d) => ({ name: d.model, value: d[name], lower: d[`${name}Lower`], upper: d[`${name}Upper`] })),
    );
    expectClose(bars, intervals, 1e-5);
    if (!times) continue;
    expect(textsOf(await itemsOf(chart), "axis-title")).toContain("At time 0.5");
    expect(String(evaluation)).toContain("Brier score at time");
    await expectChart("evaluation-one-time", chart);
  }
});

test("a patient's chart shows the largest contributions, whatever the units, and what the rest add up to", () => {
  const X = withColumn(simulated.X, "x1", (x) => 1000 * x);
  const model = fitModel(X, simulated.Y, { method: "cox" });
  const explanation = explainPatients(model, X.orderby("x1").slice(0, 1));
  const [{ data }] = dataOf(survlab.plotContributions(explanation, { top: 1 }).spec);
  expect(data.values.map(({ name }) => name)).toEqual(["x1", "The other 3 variables"]);
  expectClose(data.values[0].value + data.values[1].value, explanation.totals.get("lp"), 1e-5);

  const blocks = {
    small: X.select("id", "x2", "x3", "x4"),
    large: X.select("id", "x1").assign(X.select({ x1: "x5" }).orderby("x5")),
  };
  const pooled = survlab.plotPseudoBetas(
    fitModel(blocks, simulated.Y, { method: "sb.splsdrcox", components: 1, variables: 3 }),
    { top: 2 },
  );
  expect(new Set(dataOf(pooled.spec)[0].data.values.map(({ group }) => group))).toEqual(
    new Set(["small", "large"]),
  );
});

test("with late entry the axis starts where follow-up does", async () => {
  const aged = lung.derive({ exit: (d) => d.age + d.time / 365.25 });
  const chart = plot(kaplanMeier(aged, "Surv(age, exit, status == 2) ~ 1", { startTime: 62 }));
  expect(textsOf(await itemsOf(chart), "axis-label")[0]).toBe("60");
});

test("a list of charts shows each", async () => {
  const charts = ["age", "sex"].map((term) => plot(coxph(lung, `Surv(time, status == 2) ~ ${term}`)));
  for (const value of [charts, { ...charts }])
    expect((await bundlesOf(value)).map((bundle) => "image/svg+xml" in bundle)).toEqual([true, true]);
});
