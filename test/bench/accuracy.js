// `npm run bench accuracy` scores the methods that need no tuning on the published sets, each seeing only the training rows.
import { fitModel, readTable } from "../../dist/lib/index.js";
import { PredictorTables } from "../../dist/lib/frame/predictors.js";
import { brierScores } from "../../dist/lib/metrics/brier.js";
import { cIndexOf } from "../../dist/lib/metrics/concordance.js";
import { eventTimes } from "../../dist/lib/metrics/time-grid.js";
import { kaplanMeierForecast, survivalAt } from "../../dist/lib/models/contract/predict.js";
import { quantile } from "../../dist/lib/numeric/sorting.js";
import { linearGrid, mean } from "../../dist/lib/numeric/vectors.js";
import { fitCox } from "../../dist/lib/survival/cox.js";
import { RiskSets } from "../../dist/lib/survival/risk-sets.js";
import { benchmarkSetNames, readBenchmarkSet, SETS } from "./published-sets.js";

/** The paper's Cox model pools the levels that are rarer than 5%. */
const METHODS = {
  cox: (rows) => ({
    method: "cox",
    minEpv: 0,
    steps: [{ step: "poolLevels", minCount: Math.ceil(0.05 * rows) }],
  }),
  forest: () => ({ method: "forest" }),
  boosting: () => ({ method: "boosting" }),
  stack: () => ({ method: "stack" }),
};

/** The Brier score is integrated up to the 80th percentile of the event times. Calibration is judged at their median. */
function figuresOf(model, X, Y) {
  const data = { time: Float64Array.from(Y.array("time")), event: Uint8Array.from(Y.array("event")) };
  const forecast = model.forecast(new PredictorTables(X));
  const everyone = kaplanMeierForecast(data, data.time.length);
  // A row without a prediction gets the average one.
  const survival = (time) =>
    survivalAt(forecast, time).map((value, i) =>
      Number.isNaN(value) ? survivalAt(everyone, time)[i] : value,
    );
  const events = eventTimes(data);
  const middle = quantile(events, 0.5);
  const score = survival(middle).map((value) =>
    Math.log(-Math.log(Math.min(Math.max(value, 1e-9), 1 - 1e-9))),
  );
  const early = { ...data, event: data.event.map((event, i) => (data.time[i] > middle ? 0 : event)) };
  return {
    cIndex: cIndexOf(
      data,
      forecast.lp.map((value) => value || 0),
    ),
    brier: mean(brierScores(data, survival, linearGrid(0, quantile(events, 0.8), 40))),
    ratio: (1 - survivalAt(everyone, middle)[0]) / (1 - mean(survival(middle))),
    slope: fitCox({ rows: score.length, columns: 1, data: score }, new RiskSets(early)).beta[0],
  };
}

export async function printAccuracy() {
  const published = (await readTable(new URL("published.csv", SETS))).objects();
  const line = (cells) => console.log(`| ${cells.join(" | ")} |`);
  const names = Object.keys(METHODS);
  line(["set", "the paper's Cox", ...names]);
  line(["---", "--:", ...names.map(() => "--:")]);
  const all = [];
  for (const set of benchmarkSetNames()) {
    const { X, Y, splits } = await readBenchmarkSet(set);
    const figures = names.map((name) => {
      const start = performance.now();
      const byFold = splits.map(({ train, test }) =>
        figuresOf(
          fitModel(X.reify(train), Y.reify(train), METHODS[name](train.length)),
          X.reify(test),
          Y.reify(test),
        ),
      );
      const means = Object.keys(byFold[0]).map((key) => [key, mean(byFold.map((own) => own[key]))]);
      return { ...Object.fromEntries(means), seconds: (performance.now() - start) / 1000 };
    });
    const paper = published.find((row) => row.set === set && row.learner === "CPH").cIndex;
    all.push({ paper, figures });
    line([set, ...[paper, ...figures.map(({ cIndex }) => cIndex)].map((value) => value.toFixed(4))]);
  }
  const overall = (of, digits) =>
    names.map((_, k) => of(all.map(({ paper, figures }) => ({ ...figures[k], paper }))).toFixed(digits));
  const meanOf = (key) => (rows) => mean(rows.map((row) => row[key]));
  line(["**mean C**", meanOf("paper")(all).toFixed(4), ...overall(meanOf("cIndex"), 4)]);
  line([
    "worst set, less the paper's Cox",
    "",
    ...overall((rows) => Math.min(...rows.map(({ cIndex, paper }) => cIndex - paper)), 4),
  ]);
  line(["integrated Brier score", "", ...overall(meanOf("brier"), 4)]);
  line(["observed over expected", "", ...overall(meanOf("ratio"), 2)]);
  line([
    "calibration slope, median set",
    "",
    ...overall(
      (rows) =>
        quantile(
          rows.map(({ slope }) => slope).sort((a, b) => a - b),
          0.5,
        ),
      2,
    ),
  ]);
  line(["seconds in all", "", ...overall((rows) => rows.length * meanOf("seconds")(rows), 0)]);
}
