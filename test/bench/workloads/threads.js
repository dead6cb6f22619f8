import { availableParallelism } from "node:os";
import { tuneModel } from "../../../dist/lib/index.js";
import { measure } from "../measure.js";
import { simulate, tablesOf } from "../simulate.js";

export default async function* () {
  const { X, Y } = tablesOf(simulate(300, 2000));
  const tune = (workers) =>
    tuneModel(X, Y, {
      method: "splsicox",
      grid: { components: [1, 2, 3], penalty: [0.5, 0.9] },
      runs: 3,
      folds: 10,
      workers,
    });
  const [alone, together] = [await measure(() => tune(1), 2), await measure(() => tune(undefined), 2)];
  const [first, second] = [alone, together].map(({ value }) => JSON.stringify(value.results.objects()));
  yield {
    name: `tune splsicox, 300 × 2,000, ${availableParallelism()} threads`,
    ...together,
    peer: { name: "one thread", seconds: alone.warm },
    note: first === second ? "identical results" : "DIFFERENT results",
  };
}
