// The Coxmos vignette's cross-validations and stepwise selection, on its 106 × 369 training set.
import { fitModel, readTable, splitTrainTest, tuneModel } from "../../../dist/lib/index.js";
import { mean } from "../../../dist/lib/numeric/vectors.js";
import { dataFile, measure, peerOf } from "../measure.js";

const search = { grid: { components: [1, 2] }, maxVariables: 50, searchPoints: 10 };

/** For each method, its options and the optimum that R reports. */
const validations = {
  coxEN: [{ grid: { alpha: [0.1, 0.5, 0.9] } }, { alpha: 0.5, maxVariables: 8 }],
  splsicox: [{ grid: { components: [1, 2], penalty: [0.5, 0.9] } }, { components: 2, penalty: 0.9 }],
  splsdrcox: [search, { components: 2, variables: 50 }],
  splsdacox: [search, { components: 2, variables: 50 }],
};

export default async function* ({ workers }) {
  const files = ["tcga-proteomic", "tcga-outcome"].map(dataFile);
  if (files.includes(undefined))
    return yield { name: "Coxmos vignette", note: "skipped: its data is not shipped" };
  const [all, outcome] = await Promise.all(files.map((file) => readTable(file)));
  const { X, Y } = splitTrainTest(all, outcome, { fraction: 0.7 }).train;

  const rows = [];
  for (const [method, [options, optimum]] of Object.entries(validations)) {
    const { value, ...times } = await measure(
      () => tuneModel(X, Y, { method, conventions: "r", runs: 2, folds: 5, workers, ...options }),
      30,
    );
    const agrees = Object.entries(optimum).every(([name, wanted]) => value.best[name] === wanted);
    rows.push({
      name: `vignette: tune ${method}`,
      ...times,
      peer: peerOf(`Coxmos cv.${method}`, undefined, `vignette-cv.${method}`),
      note: agrees ? "R's optimum; includes the refit" : "NOT R's optimum",
    });
  }
  const { value, ...times } = await measure(() => fitModel(X, Y, { method: "coxSW", conventions: "r" }), 30);
  rows.push({
    name: "vignette: coxSW",
    ...times,
    peer: peerOf("Coxmos coxSW", undefined, "vignette-coxSW"),
    note: Math.abs(value.aic - 315.979289) < 1e-5 ? "R's AIC" : "NOT R's AIC",
  });
  yield* rows.map((row) => ({ ...row, aim: 30 }));

  const geometric = (of) => Math.exp(mean(rows.map((row) => Math.log(of(row)))));
  yield {
    name: "those five, geometric mean",
    cold: geometric(({ cold }) => cold),
    warm: geometric(({ warm }) => warm),
    peer: { name: "Coxmos", seconds: geometric(({ peer }) => peer.seconds), stated: true },
    aim: 100,
  };
}
