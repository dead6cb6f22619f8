import { expect, test } from "vitest";
import { outcomeOf, outcomeRows } from "../../lib/frame/outcome.ts";
import { accuracySettings, summarizeAuc } from "../../lib/metrics/accuracy-options.ts";
import { aucOverTime, EVALUATORS } from "../../lib/metrics/roc/auc.ts";
import { caseWeights } from "../../lib/metrics/roc/case-weights.ts";
import { order } from "../../lib/numeric/sorting.ts";
import { take } from "../../lib/numeric/vectors.ts";
import { expectClose, referenceTest } from "../support/reference.ts";
import { markerCase } from "../support/markers.ts";
import { simulate } from "../support/simulate.ts";

for (const name of [
  "lung-edge-times",
  "lung-tied-marker",
  "pbc-rare-binary-marker",
  "pbc-years",
  "veteran-months",
]) {
  referenceTest(`roc/evaluators-${name}`, async (found) => {
    const { inputs, expected, tolerance } = found;
    const sample = await markerCase(found);
    for (const evaluator of EVALUATORS.filter((name) => name in expected)) {
      const settings = accuracySettings({ evaluator, conventions: "r" });
      const auc = aucOverTime(sample, sample.marker, inputs.times, settings);
      const [mean, median] = ["mean", "median"].map((aucSummary) => summarizeAuc(auc, { aucSummary }));
      const absolute = evaluator.startsWith("smooth") ? tolerance.smoothROCtime : tolerance.absolute;
      expectClose({ auc, mean, median }, expected[evaluator], { absolute }, evaluator);
    }
  });
}

const { X, Y } = simulate({ rows: 400, columns: 2, effects: [1] });
const outcome = outcomeOf(Y);
const [signal, noise] = ["x1", "x2"].map((name) => Float64Array.from(X.array(name)));
const times = [0.2, 0.5, 1];

test.each(EVALUATORS)("%s finds a signal, its reverse and noise, in any units and row order", (evaluator) => {
  const auc = (marker, rows = outcome, at = times) => aucOverTime(rows, marker, at, { evaluator });
  const scaled = (values, factor) => values.map((value) => factor * value);
  expect(Math.min(...auc(signal))).toBeGreaterThan(0.65);
  expect(Math.max(...auc(scaled(signal, -1)))).toBeLessThan(0.35);
  expectClose(auc(scaled(noise, 3)), [0.5, 0.5, 0.5], { absolute: 0.08 });
  const inDays = { ...outcome, time: scaled(outcome.time, 256) };
  expectClose(auc(scaled(signal, 64), inDays, scaled(times, 256)), auc(signal), 1e-9);

  const tied = { ...outcome, time: outcome.time.map((time) => Math.ceil(time * 10) / 10) };
  const [coarse, rows] = [signal.map(Math.round), order(noise)];
  expectClose(auc(take(coarse, rows), outcomeRows(tied, rows)), auc(coarse, tied), 1e-9);
});

test("the grid that large samples use gives nearly the exact case weights", () => {
  const { X, Y } = simulate({ rows: 3000, columns: 1, effects: [1] });
  const weights = (work) =>
    caseWeights(outcomeOf(Y), Float64Array.from(X.array("x1")), [1, 0.3], 0.2, undefined, work);
  const [gridded, exact] = [weights(0), weights(Infinity)];
  expect(gridded).not.toEqual(exact);
  expectClose(gridded, exact, { absolute: 0.003 });
});
