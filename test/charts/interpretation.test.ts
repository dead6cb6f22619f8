import * as aq from "arquero";
import { expect, test, vi } from "vitest";
import { trainingPredictions } from "../../lib/analysis/explanation/training-predictions.ts";
import { binOf } from "../../lib/charts/status-bins.ts";
import * as survlab from "../../lib/index.ts";
import { ruleOfThumb } from "../../lib/metrics/roc/marker-bandwidth.ts";
import { dataEllipse } from "../../lib/numeric/ellipse.ts";
import { survivalCurve } from "../../lib/survival/kaplan-meier.ts";
import { outcomeOf } from "../../lib/frame/outcome.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { evaluationCase } from "../support/evaluation.ts";
import { expectClose, referenceTest } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const { cenROC, evaluateModels, evaluateTerms, explainPatients, fitModel, plot, riskGroups } = survlab;
const {
  plotBiplot,
  plotComparison,
  plotEventPyramid,
  plotEvents,
  plotKaplanMeier,
  plotLoadings,
  plotPredictions,
} = survlab;
const { plotContributions, plotPseudoBetas, plotROC, plotRunTimes, plotScores, plotWeights } = survlab;

const { rna, outcome } = await survlab.datasets.acc();
const { train, test: held } = survlab.splitTrainTest(rna, outcome, { fraction: 0.7 });
const fit = (options) => fitModel(train.X, train.Y, { scale: true, ...options });
const sparse = (components) => ({ method: "splsdrcox", components, variables: 12, scale: true });
const [net, single, pls] = [{ method: "coxEN" }, sparse(1), sparse(2)].map(fit);
const evaluation = evaluateModels(
  { coxEN: net, "one component": single, "two components": pls },
  held.X,
  held.Y,
);
const halves = (X) => ({ first: X.select(aq.range(0, 99)), second: X.select(0, aq.range(100, 198)) });
const blocks = fitModel(halves(train.X), train.Y, {
  ...sparse({ first: 2, second: 1 }),
  method: "isb.splsdrcox",
});
const marked = (gene) => outcome.assign(aq.table({ marker: rna.array(gene) }));
const gene = survlab
  .pseudoBetas(pls)
  .objects()
  .find(({ beta }) => beta > 0).variable;
const halved = withColumn(rna, "half", (_, i) => (i % 2 ? "odd" : "even"));

const snapshots = {
  roc: () => plot(cenROC(marked(gene), { at: 1825, bootstrap: 50 })),
  "roc-several": () =>
    plotROC({
      smooth: cenROC(marked(gene), { at: 730 }),
      empirical: cenROC(marked(gene), { at: 730, method: "emp" }),
    }),
  "evaluation-by-term": () => plot(evaluateTerms(pls, held.X, held.Y, { timePoints: 6 })),
  comparison: () => plotComparison(evaluation.compare(), { test: "wilcoxon" }),
  "events-by-status": () => plotEvents(outcome, { percentOf: "status", bins: 6, labels: ["Alive", "Dead"] }),
  "event-pyramid": () => plotEventPyramid(halved, outcome, { group: "half", variable: gene, binWidth: 1 }),
  "prediction-density": () => plotPredictions(pls, { patients: held.X.slice(0, 3) }),
  "prediction-histogram": () =>
    plotPredictions(pls, {
      shape: "histogram",
      type: "survival",
      time: 1825,
      bins: 10,
      patients: held.X.slice(0, 1),
    }),
  scores: () => plotScores(pls),
  loadings: () => plotLoadings(pls, { radius: 0.2 }),
  biplot: () => plotBiplot(pls, { top: 10 }),
  "biplot-one-component": () => plotBiplot(single, { top: 8 }),
  weights: () => plotWeights(pls, { top: 6 }),
  "pseudo-betas": () => plotPseudoBetas(pls, { top: 10 }),
  "pseudo-betas-blocks": () => plotPseudoBetas(blocks, { top: 10 }),
  "contributions-one": () => plot(explainPatients(net, held.X.slice(0, 1))),
  "contributions-several": () =>
    plotContributions(explainPatients(blocks, halves(held.X.slice(0, 3))), { top: 4 }),
  "kaplan-meier-by-variable": () => plot(riskGroups(pls, { by: "variable", top: 1 }).apply(held.X, held.Y)),
  "kaplan-meier-no-marker": () =>
    plotKaplanMeier(riskGroups(pls, { by: "component", significance: 1e-99 }), { curve: "cumulativeHazard" }),
};

test.each(Object.keys(snapshots))("%s", (name) => expectChart(name, snapshots[name]()));

test("run times", async () => {
  const clock = vi.spyOn(performance, "now");
  const timed = (milliseconds) => {
    clock.mockReturnValueOnce(0).mockReturnValue(milliseconds);
    return fit({ method: "coxEN" });
  };
  const chart = plotRunTimes({ quick: timed(240), slow: timed(1500) });
  clock.mockRestore();
  await expectChart("run-times", chart);
});

test("the other forms draw", async () => {
  const charts = [
    plot(evaluation.compare({ metric: "brier" })),
    survlab.plotEvaluation(evaluation, { show: "summary" }),
    plotEvents(outcome, { percentOf: "bin" }),
    plotKaplanMeier(riskGroups(pls), { curve: "incidence" }),
    plotPredictions(net, { type: "expected" }),
    plotBiplot(blocks, { onlyTop: false, groups: halved.array("half").slice(0, train.X.numRows()) }),
    plotScores(blocks),
    plotLoadings(pls, { top: 0, components: [2, 1] }),
    plotWeights(blocks, { value: "loading", limit: 1 }),
    plotContributions(
      explainPatients(
        net,
        withColumn(held.X.slice(0, 1), net.coefficients.get("term", 0), () => null),
      ),
      { showBetas: false },
    ),
  ];
  for (const chart of charts) await expectValidChart(chart);
});

test("charts stay small on large data, and hostile names stay text", async () => {
  const name = "</text><img src=x> a.b[0]\\";
  const { X, Y } = simulate({ rows: 12_000, columns: 3, effects: [0.5] });
  const named = X.rename({ x1: name });
  const model = fitModel(named, Y, { method: "splsdrcox", components: 2, variables: 3 });
  for (const chart of [
    plotBiplot(model),
    plotPredictions(model),
    plotPseudoBetas(model),
    plot(explainPatients(model, named.slice(0, 500))),
  ])
    expect(await expectValidChart(chart)).not.toContain("<img");
});

referenceTest("evaluation/plot-data-pbc", async (found) => {
  const { inputs, expected, tolerance } = found;
  const { fit, train, test: held } = await evaluationCase(found);
  const model = fit(inputs.fittedBy);
  const counts = (rows, edges) => {
    const zeros = () => edges.slice(1).map(() => 0);
    const found = { censored: zeros(), event: zeros() };
    for (const { from, to, status, count } of rows)
      found[status.toLowerCase()][binOf(edges, (from + to) / 2)] = count;
    return found;
  };
  const { bins, ...events } = expected.events;
  const edges = [41, ...bins.map((bin) => Number(bin.match(/,(.*)\]/)[1]))];
  const drawn = plotEvents(train.Y.concat(held.Y), { bins: 15, roundTo: 0.5 }).spec.data.values;
  expect(counts(drawn, edges)).toEqual(events);
  expect(drawn.every(({ from }) => edges.includes(from))).toBe(true);

  // R lists one break twice.
  const { breaks, ...histogram } = expected.histogram;
  expect(
    counts(plotPredictions(model, { shape: "histogram" }).spec.layer[0].data.values, [...new Set(breaks)]),
  ).toEqual(histogram);
  const lp = trainingPredictions(model, "lp");
  const [censored, event] = [false, true].map((flag) =>
    ruleOfThumb(lp.filter((_, i) => train.Y.get("event", i) === flag)),
  );
  expectClose({ censored, event }, expected.densityBandwidth, tolerance);
  expectClose(trainingPredictions(model, "expected"), expected.expectedAtOwnTime, tolerance);
  expectClose(
    Object.fromEntries(model.coefficients.objects().map((row) => [row.term, row])),
    expected.forest,
    tolerance,
  );
  const { median, ...curve } = expected.kaplanMeier;
  expectClose(survivalCurve(outcomeOf(held.Y)), curve, tolerance);
  expect(riskGroups(model, { cut: 1e9 }).apply(held.X, held.Y).summary.get("median", 0)).toBe(median);
});

test("the ellipse is that of the maximum-likelihood t fit", () => {
  // Two corners, from R's optim on the likelihood of a bivariate t with 5 degrees of freedom.
  const x = [1, 2, 3, 4, 5, 6, 30];
  const corners = dataEllipse(x, [2, 1, 4, 3, 7, 5, -9]);
  expectClose([...corners[0], ...corners[15]], [15.12274, 1.33093, 3.85095, 10.58588], 1e-4);
  expect(dataEllipse(x, x)).toEqual([]);
});

test("bad input is named", () => {
  expect(() => plotScores(net)).toThrow("needs latent components");
  expect(() => plotScores(pls, { groups: ["a"] })).toThrow("56 training rows");
  expect(() => plotPredictions(pls, { type: "survival", patients: held.X.slice(0, 1) })).toThrow(
    "one time for all",
  );
  expect(() => plotEventPyramid(rna, outcome, { group: gene, variable: gene })).toThrow(
    "must have two levels",
  );
  expect(() => plotROC(pls)).toThrow("result of cenROC");
  expect(() => survlab.plotEvaluation(evaluateTerms(pls, held.X, held.Y), { metric: "brier" })).toThrow(
    "no Brier score",
  );
});
