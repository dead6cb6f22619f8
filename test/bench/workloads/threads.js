import { availableParallelism } from "node:os";
import { tuneModel } from "../../../dist/lib/index.js";
import { median } from "../../../dist/lib/numeric/sorting.js";
import { measure } from "../measure.js";
import { simulate, tablesOf } from "../simulate.js";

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
  for (let round = 0; round < 3; round++) {
    together.push(await measure(() => tune(undefined), 0));
    alone.push(await measure(() => tune(1), 0));
  }
  const warm = (rounds) => median(rounds.slice(1).map(({ cold }) => cold));
  const [first, second] = [alone, together].map(([{ value }]) => JSON.stringify(value.results.objects()));
  yield {
    name: `tune splsicox, 300 × 2,000, 100 folds, ${availableParallelism()} threads`,
    cold: together[0].cold,
    warm: warm(together),
    peer: { name: "one thread", seconds: warm(alone) },
    note: first === second ? "identical results" : "DIFFERENT results",
  };
}
