// Penalised paths beside glmnet, and the tuning of a transfer model.
import * as aq from "arquero";
import { cohortOf } from "../../../dist/lib/frame/cohort.js";
import { etaGrid, fitModel, readTable, tuneModel } from "../../../dist/lib/index.js";
import { dataFile, measure, peerOf } from "../measure.js";
import { simulate, tablesOf } from "../simulate.js";

/** The arguments of `startR` for glmnet, with a check of its path against that of our `model`. */
function glmnetBeside(model, { X, Y }) {
  const {
    blocks: [{ values: x }],
    outcome,
  } = cohortOf(X, Y);
  const { steps } = model.record;
  const ours = steps.flatMap(({ columns, beta }, k) => columns.flatMap((j, at) => [j + 1, k + 1, beta[at]]));
  return {
    library: "glmnet",
    inputs: { x: x.data, time: outcome.time, event: outcome.event, ours },
    // By how much a path's objective is above the better of the two, at its worst step.
    setup: `x <- matrix(x, ${x.rows}); y <- survival::Surv(time, event); ours <- matrix(ours, 3)
      ours <- Matrix::sparseMatrix(ours[1, ], ours[2, ], x = ours[3, ], dims = c(ncol(x), ${steps.length}))
      spread <- sqrt(colMeans(scale(x, scale = FALSE)^2)); atRisk <- outer(time[event == 1], time, "<=")
      objective <- function(beta, lambda) { lp <- as.matrix(scale(x, scale = FALSE) %*% beta)
        (colSums(log(atRisk %*% exp(lp))) - colSums(lp * event)) / nrow(x) + lambda * Matrix::colSums(abs(beta) * spread) }
      compare <- function(fit) { k <- seq_len(min(ncol(ours), length(fit$lambda)))
        gap <- objective(ours[, k], fit$lambda[k]) - objective(fit$beta[, k], fit$lambda[k]); c(length(fit$lambda), max(gap), max(-gap)) }`,
    call: 'glmnet(x, y, family = "cox")',
    check: "compare(result)",
  };
}

async function lassoPath(name, data, { key, aim, runs, workers }) {
  const fit = () => fitModel(data.X, data.Y, { method: "coxnet" });
  const { value, inR, ...times } = await measure(
    fit,
    runs,
    workers && ((model) => glmnetBeside(model, data)),
  );
  const [theirSteps, behind, ahead] = inR?.values ?? [];
  const accuracy = inR
    ? ` (glmnet ${theirSteps}); objective at most ${behind.toExponential(0)} above glmnet's, and up to ${ahead.toExponential(0)} below`
    : "";
  return {
    name,
    ...times,
    peer: peerOf("glmnet", inR, key),
    aim,
    note: `${value.record.steps.length} steps${accuracy}`,
  };
}

async function transferTuning(workers) {
  const name = "tune coxkl, 50 etas × 100 lambdas × 5 folds";
  const files = ["survbregdiv-highdim-train", "survbregdiv-highdim-beta"].map(dataFile);
  if (files.includes(undefined)) return { name, note: "skipped: its data is not shipped" };
  const [table, beta] = await Promise.all(files.map((file) => readTable(file)));
  const [X, Y] = [table.select(aq.not("time", "status")), table.select({ time: "time", status: "event" })];
  const options = {
    method: "coxkl",
    conventions: "r",
    external: { coefficients: beta.array("beta") },
    strata: "stratum",
    grid: { eta: etaGrid({ count: 50, max: 10 }) },
    metric: "cIndexPooled",
    folds: 5,
    runs: 1,
    workers,
  };
  const { value, ...times } = await measure(
    async () => (await tuneModel(X, Y, options)).coefficientsByPath,
    2,
  );
  return {
    name,
    ...times,
    peer: peerOf("SurvBregDiv cv.coxkl_ridge", undefined, "cv.coxkl_ridge-highdim"),
    aim: 77,
    note: `with each eta's ${value.numRows() / 50} coefficients`,
  };
}

export default async function* ({ workers }) {
  yield await transferTuning(workers);
  const name = "lasso path, leukaemia 88 × 12,625";
  const files = ["leukemia-expression-full", "leukemia-outcome"].map(dataFile);
  if (files.includes(undefined)) yield { name, note: "skipped: its data is not shipped" };
  else {
    const [X, Y] = await Promise.all(files.map((file) => readTable(file)));
    yield await lassoPath(name, { X, Y }, { key: "glmnet-88x12625", aim: 3, runs: 15, workers });
  }
  yield await lassoPath("lasso path, 500 × 5,000", tablesOf(simulate(500, 5000)), {
    key: "glmnet-500x5000",
    aim: 5,
    runs: 3,
    workers,
  });
}
