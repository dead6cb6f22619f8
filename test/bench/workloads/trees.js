import { existsSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fitModel, saveModel } from "../../../dist/lib/index.js";
import { matrixOf } from "../../../dist/lib/frame/numbers.js";
import { measure, peerOf, timed } from "../measure.js";
import { readBenchmarkSet, SETS } from "../published-sets.js";
import { startR } from "../r-peer.js";
import { simulate, tablesOf } from "../simulate.js";

const peer = (library, X, Y, call, check) => () => ({
  library,
  inputs: { x: matrixOf(X, X.columnNames(), "X").data, time: Y.array("time"), event: Y.array("event") },
  setup: `library(survival); x <- matrix(x, ncol = ${X.numCols()}, dimnames = list(NULL, paste0("x", 1:${X.numCols()}))); d <- data.frame(time, event, x)`,
  call,
  check,
});

async function* forestRow(name, X, Y, aim, workers) {
  const fit = () => fitModel(X, Y, { method: "forest", workers });
  const call = "ranger(x = x, y = Surv(time, event), num.trees = 500, num.threads = 1, verbose = FALSE)";
  const { value, ...times } = await measure(fit, 3);
  // One run of ranger can take minutes.
  const r =
    workers === 1 ? await startR(peer("ranger", X, Y, call, "1 - result$prediction.error")()) : undefined;
  const inR = r && { seconds: await r.time(), values: await r.finish() };
  const note = `out-of-bag C ${value.cIndexOutOfBag.toFixed(3)}${inR ? `, and ranger's ${inR.values[0].toFixed(3)}` : ""}`;
  yield { name, ...times, peer: inR && peerOf("ranger", inR), aim, note };
}

export default async function* ({ workers }) {
  if (existsSync(SETS)) {
    const { X, Y } = await readBenchmarkSet("metabric");
    yield* forestRow("forest of 500 trees, metabric 1,903 × 9", X, Y, 100, workers);
    const fit = () => fitModel(X, Y, { method: "boosting", rounds: 1000, depth: 3, learningRate: 0.01 });
    const call =
      'gbm(Surv(time, event) ~ ., d, distribution = "coxph", n.trees = 1000, interaction.depth = 3, shrinkage = 0.01)';
    const { inR, value, ...times } = await measure(
      fit,
      3,
      workers &&
        peer("gbm", X, Y, call, "concordance(Surv(time, event) ~ result$fit, reverse = TRUE)$concordance"),
    );
    const note = `training C ${value.cIndexTrain.toFixed(3)}${inR ? `, and gbm's ${inR.values[0].toFixed(3)}` : ""}`;
    yield {
      name: "1,000 boosted trees of depth 3, metabric",
      ...times,
      peer: inR && peerOf("gbm", inR),
      aim: 2,
      note,
    };
  }
  const wide = tablesOf(simulate(88, 12_625));
  yield* forestRow("forest of 500 trees, 88 × 12,625", wide.X, wide.Y, 10, workers);
  for (const rows of [10_000, 100_000]) {
    const { X, Y } = tablesOf(simulate(rows, 10));
    const { seconds, value } = await timed(() => fitModel(X, Y, { method: "forest", workers }));
    const folder = mkdtempSync(join(tmpdir(), "survlab-bench-"));
    await saveModel(value, join(folder, "forest.json"));
    const note = `saved in ${(statSync(join(folder, "forest.json")).size / 1e6).toFixed(1)} MB`;
    rmSync(folder, { recursive: true });
    yield { name: `forest of 500 trees, ${rows.toLocaleString("en")} × 10`, cold: seconds, note };
  }
}
