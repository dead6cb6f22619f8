// The fast ways to score, against the plain sums that they stand for.
import { expect, test } from "vitest";
import { outcomeOf } from "../../lib/frame/outcome.ts";
import { brierScores } from "../../lib/metrics/brier.ts";
import { trapezoidArea } from "../../lib/metrics/roc/area.ts";
import { neighbourWeights } from "../../lib/metrics/roc/neighbour-weights.ts";
import { proportionalForecast } from "../../lib/models/contract/predict.ts";
import { survivalOfRows } from "../../lib/models/contract/ranking.ts";
import { distinct, order } from "../../lib/numeric/sorting.ts";
import { indices } from "../../lib/numeric/vectors.ts";
import { baselineHazards } from "../../lib/survival/baseline.ts";
import { RiskSets } from "../../lib/survival/risk-sets.ts";
import { expectClose } from "../support/reference.ts";
import { simulate } from "../support/simulate.ts";

function sample(rows) {
  const { X, Y } = simulate({ rows, columns: 1, effects: [0.7] });
  const { time, event } = outcomeOf(Y);
  const outcome = {
    time: time.map((stop) => Math.ceil(2000 * stop)),
    event,
    weights: time.map((_, i) => 0.5 + (i % 3)),
  };
  return { outcome, marker: Float64Array.from(X.array("x1")) };
}

test.each([false, true])(
  "the Brier score's power series equals the sum over the rows (competing events: %s)",
  (competes) => {
    const { outcome: plain, marker } = sample(1500);
    const outcome = {
      ...plain,
      ...(competes && { competing: plain.event.map((event, i) => (1 - event) * (i % 2)) }),
    };
    const lp = marker.map((value) => 0.7 * value);
    const forecast = proportionalForecast(lp, baselineHazards(new RiskSets(plain), lp)[0]);
    const [survival, times] = [survivalOfRows(forecast, indices(lp.length)), distinct(outcome.time)];
    const withoutCurves = Object.assign(() => expect.unreachable("The series reads no curve."), survival);
    expectClose(
      brierScores(outcome, withoutCurves, times),
      brierScores(outcome, (time) => survival(time), times),
      { absolute: 1e-12 },
    );
  },
);

test("the neighbours' curves equal those of each window's own rows, and thinning them hardly moves the AUC", () => {
  const { outcome, marker } = sample(300);
  const { time, event } = outcome;
  const [risks] = neighbourWeights({ time, event }, marker, [1500]);
  const ascending = marker.toSorted();
  const byHand = marker.map((center) => {
    const width =
      ascending[Math.min(ascending.indexOf(center) + Math.round(0.25 * 300 ** 0.8), 299)] - center + 1e-11;
    const rows = indices(300).filter((i) => Math.abs(marker[i] - center) <= width);
    const count = (test) => rows.filter(test).length;
    const steps = distinct(time).filter((at) => at <= 1500 && count((i) => time[i] >= at) > 0);
    return (
      1 -
      steps.reduce(
        (left, at) => left * (1 - count((i) => time[i] === at && event[i]) / count((i) => time[i] >= at)),
        1,
      )
    );
  });
  expectClose(risks, byHand, { absolute: 1e-12 });

  const large = sample(10_000);
  const auc = (work) =>
    trapezoidArea(
      neighbourWeights(large.outcome, large.marker, [1500], false, work)[0],
      large.marker,
      order(large.marker),
    );
  expect(auc(0)).not.toBe(auc(Infinity));
  expectClose(auc(0), auc(Infinity), { absolute: 1e-4 });
});
