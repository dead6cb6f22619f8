import { compareMethods, evaluateModels, fitModel, tuneModel } from "../../../dist/lib/index.js";
import { median } from "../../../dist/lib/numeric/sorting.js";
import { timed } from "../measure.js";
import { simulate, tablesOf } from "../simulate.js";
import { gainOfCores } from "../spare-cores.js";

export const once = true;

const { X, Y } = tablesOf(simulate(300, 2000));
const grid = { components: [1, 2, 3], penalty: [0.5, 0.9] };
const candidates = {
  net: { method: "coxEN", grid: { alpha: [0.5, 1] } },
  pls: { method: "splsdrcox", grid: { components: [1, 2], variables: [10, 50] } },
};
const models = Object.fromEntries(
  [2, 5].map((count) => [count, fitModel(X.select(X.columnNames().slice(0, count)), Y, { method: "cox" })]),
);

const jobs = {
  "tune splsicox, 100 folds": async (workers) =>
    (await tuneModel(X, Y, { method: "splsicox", grid, runs: 10, folds: 10, workers })).results,
  "compare two methods, 100 nested folds": async (workers) =>
    (await compareMethods(X, Y, candidates, { runs: 20, workers })).summary,
  "bootstrap two models, 2,000 resamples": (workers) =>
    evaluateModels(models, X, Y, { bootstrap: 2000, workers }).differences,
};

export default async function* () {
  for (const [name, job] of Object.entries(jobs)) {
    // In turns, so that a machine whose speed drifts is as fast for both.
    const [alone, together, gains] = [[], [], []];
    for (let round = 0; round < 6; round++) {
      together.push(await timed(() => job(undefined)));
      gains.push(await gainOfCores());
      alone.push(await timed(() => job(1)));
    }
    const warm = (rounds) => median(rounds.slice(1).map(({ seconds }) => seconds));
    const [first, second] = [alone, together].map(([{ value }]) => JSON.stringify(value.objects()));
    yield {
      name: `${name}, 300 × 2,000`,
      cold: alone[0].seconds,
      warm: warm(alone),
      all: { cold: together[0].seconds, warm: warm(together) },
      peer: { name: "one thread", seconds: warm(alone), versusAll: true },
      aim: 1.7,
      note: `${first === second ? "identical" : "DIFFERENT"} results; plain arithmetic gained ${median(gains).toFixed(2)} in the same rounds`,
    };
  }
}
