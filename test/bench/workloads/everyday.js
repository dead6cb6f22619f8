// The calls that a study makes most, each beside the R call that does the same job.
import * as aq from "arquero";
import { cohortOf } from "../../../dist/lib/frame/cohort.js";
import {
  coxph,
  encodeFactors,
  fitModel,
  kaplanMeier,
  proportionalHazards,
  tuneModel,
} from "../../../dist/lib/index.js";
import { agreement, measure } from "../measure.js";
import { hasBenchmarkSets, readBenchmarkSet } from "../published-sets.js";
import { simulate, tablesOf } from "../simulate.js";

export const once = true;

/** `inR` sees the matrix `x`, the outcome `y` and the table `d`. `ours` gives the numbers that `check` gives in R. */
async function beside(name, { X, Y }, work, { library, call, check = "0", ours, aim, runs = 7 }) {
  const {
    blocks: [{ values: x }],
    outcome,
  } = cohortOf(X, Y);
  const { value, inR, ...times } = await measure(work, runs, () => ({
    library,
    inputs: { x: x.data, time: outcome.time, event: outcome.event },
    setup: `options(warn = -1); x <- matrix(x, ${x.rows}); y <- survival::Surv(time, event); d <- data.frame(time, event, x)`,
    call,
    check,
  }));
  const peer = inR && { name: /^[\w.]+/.exec(call.replace(/^list\(/, ""))[0], seconds: inR.seconds };
  return { name, ...times, peer, aim: peer && aim, note: ours ? agreement("results", ours(value), inR) : "" };
}

const tuneLasso = (name, data, aim, runs) =>
  beside(
    `tune a lasso, ${name}`,
    data,
    () => tuneModel(data.X, data.Y, { method: "coxnet", runs: 1, folds: 10, workers: 1 }),
    {
      library: "glmnet",
      call: 'cv.glmnet(x, y, family = "cox")',
      aim,
      runs,
    },
  );

/** As a file reader or a verb leaves them. */
const inPlainArrays = (table) =>
  aq.table(Object.fromEntries(table.columnNames().map((name) => [name, Array.from(table.column(name))])));

export default async function* () {
  for (const name of hasBenchmarkSets() ? ["whas", "metabric", "nafld1"] : []) {
    const { X, Y } = await readBenchmarkSet(name);
    // R is given its text columns as indicators too.
    yield await tuneLasso(`${name} ${X.numRows()} × ${X.numCols()}`, { X: encodeFactors(X).table, Y }, 5, 9);
  }
  yield await tuneLasso("300 × 2,000", tablesOf(simulate(300, 2000)), 15, 1);
  const tall = tablesOf(simulate(20_000, 50));
  yield await beside("lasso path, 20,000 × 50", tall, () => fitModel(tall.X, tall.Y, { method: "coxnet" }), {
    library: "glmnet",
    call: 'glmnet(x, y, family = "cox")',
    aim: 5,
  });

  const { X, Y } = tablesOf(simulate(60_000, 15));
  const table = inPlainArrays(X.assign(Y));
  yield await beside('fitModel "cox", 60,000 × 15', { X, Y }, () => fitModel(X, Y, { method: "cox" }), {
    library: "survival",
    call: "coxph(Surv(time, event) ~ ., d)",
    check: "result$loglik[2]",
    ours: (model) => [model.logLik],
    aim: 5,
  });
  yield await beside(
    "coxph and its test of proportional hazards",
    { X, Y },
    () => proportionalHazards(coxph(table, "Surv(time, event) ~ .")),
    {
      library: "survival",
      call: "cox.zph(coxph(Surv(time, event) ~ ., d))",
      check: 'result$table[, "chisq"]',
      ours: ({ tests }) => tests.array("chisq"),
      aim: 5,
    },
  );
  yield await beside(
    "kaplanMeier with its test, 60,000 rows",
    { X, Y },
    () => kaplanMeier(table, "Surv(time, event) ~ x1 > 0"),
    {
      library: "survival",
      call: "list(survfit(y ~ X1 > 0, d), survdiff(y ~ X1 > 0, d))",
      check: "result[[2]]$chisq",
      ours: ({ test }) => [test.chisq],
      aim: 5,
    },
  );

  if (!hasBenchmarkSets()) return;
  const gbsg = await readBenchmarkSet("gbsg");
  for (const method of ["coxEN", "splsdrcox", "splsicox"]) {
    const { value, ...times } = await measure(() => tuneModel(gbsg.X, gbsg.Y, { method, workers: 1 }), 1);
    yield { name: `tune ${method} on gbsg, by default`, ...times, note: value.bestLabel };
  }
}
