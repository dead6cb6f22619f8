import { tuneModel } from "../../../dist/lib/index.js";
import { median } from "../../../dist/lib/numeric/sorting.js";
import { timed } from "../measure.js";
import { simulate, tablesOf } from "../simulate.js";

export const once = true;

export default async function* () {
  const { X, Y } = tablesOf(simulate(300, 2000));
  const tune = (workers) =>
    tuneModel(X, Y, {
      method: "splsicox",
      grid: { components: [1, 2, 3], penalty: [0.5, 0.9] },
      runs: 10,
      folds: 10,
      workers,
    });
  // In turns, so that a machine whose speed drifts is as fast for both.
  const [alone, together] = [[], []];
  for (let round = 0; round < 6; round++) {
    together.push(await timed(() => tune(undefined)));
    alone.push(await timed(() => tune(1)));
  }
  const warm = (rounds) => median(rounds.slice(1).map(({ seconds }) => seconds));
  const [first, second] = [alone, together].map(([{ value }]) => JSON.stringify(value.results.objects()));
  yield {
    name: "tune splsicox, 300 × 2,000, 100 folds",
    cold: alone[0].seconds,
    warm: warm(alone),
    all: { cold: together[0].seconds, warm: warm(together) },
    peer: { name: "one thread", seconds: warm(alone), versusAll: true },
    aim: 1.7,
    note: first === second ? "identical results" : "DIFFERENT results",
  };
}
