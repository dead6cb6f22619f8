// Ten times the usual sizes. Peak memory is the whole process's: Node, the input table and the fit.
import { coxph } from "../../../dist/lib/index.js";
import { inOwnProcess, measure } from "../measure.js";
import { simulate, tablesOf } from "../simulate.js";

function coxFit(rows) {
  const { X, Y } = tablesOf(simulate(rows, 20));
  const table = X.assign(Y);
  return measure(() => coxph(table, "Surv(time, event) ~ .").logLik);
}

export const once = true;

export default async function* () {
  const [usual, large] = [await coxFit(100_000), await coxFit(1_000_000)];
  yield {
    name: "coxph from a table, 1,000,000 × 20",
    ...large,
    note: `${(large.warm / usual.warm).toFixed(1)} times that of 100,000 rows`,
  };

  const wide = {
    "sPLS-DRCOX": '{ method: "splsdrcox", components: 2, variables: 50 }',
    "lasso path": '{ method: "coxnet", alpha: 1 }',
  };
  for (const [name, options] of Object.entries(wide)) {
    const { seconds, bytes } = inOwnProcess(
      `survlab.fitModel(X, Y, ${options})`,
      "const { X, Y } = tablesOf(simulate(500, 100_000))",
    );
    yield {
      name: `${name}, 500 × 100,000`,
      cold: seconds,
      note: `peaks at ${(bytes / (8 * 500 * 100_000)).toFixed(1)} times the matrix`,
    };
  }

  const tuning = (workers) =>
    inOwnProcess(
      `await survlab.tuneModel(X, Y, { method: "coxnet", runs: 1, folds: 10, lambdaRatio: 0.1, workers: ${workers} })`,
      "const { X, Y } = tablesOf(simulate(10_000, 20_000))",
    );
  const [alone, both] = [tuning(1), tuning(2)];
  const peak = ({ bytes }) => (bytes / (8 * 10_000 * 20_000)).toFixed(1);
  yield {
    name: "tune a lasso, 10,000 × 20,000, down to a tenth of the largest lambda",
    cold: alone.seconds,
    note: `peaks at ${peak(alone)} times the matrix; two threads gain ${(alone.seconds / both.seconds).toFixed(2)}, and peak at ${peak(both)} times`,
  };

  const setup =
    'const { X, Y } = tablesOf(simulate(100_000, 10)); const model = survlab.fitModel(X.slice(0, 2000), Y.slice(0, 2000), { method: "cox" })';
  const { seconds, bytes } = inOwnProcess("survlab.evaluateModels({ model }, X, Y).summary", setup);
  yield {
    name: "evaluate one model, 100,000 rows",
    cold: seconds,
    note: `peaks at ${Math.round(bytes / 1e6)} MB`,
  };
}
