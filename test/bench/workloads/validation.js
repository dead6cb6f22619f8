import * as aq from "arquero";
import { validateModel } from "../../../dist/lib/index.js";
import { columnsOf } from "../../../dist/lib/numeric/dense.js";
import { median } from "../../../dist/lib/numeric/sorting.js";
import { measure } from "../measure.js";
import { simulate } from "../simulate.js";

export default async function* ({ workers }) {
  const { x, outcome } = simulate(1000, 10);
  const X = aq.table(Object.fromEntries(columnsOf(x).map((values, j) => [`x${j + 1}`, Array.from(values)])));
  const Y = aq.table({ time: Array.from(outcome.time), event: Array.from(outcome.event) });
  const options = { time: median(outcome.time), threshold: 0.3, workers };
  const inRms = () => ({
    library: "rms",
    inputs: { x: x.data, ...outcome },
    setup: `d <- data.frame(time, event, matrix(x, ncol = 10))
      fit <- cph(reformulate(names(d)[-(1:2)], "Surv(time, event)"), d, x = TRUE, y = TRUE)`,
    call: "validate(fit, B = 200)",
    check: 'result["Slope", "index.corrected"]',
  });
  const run = (measures) => () => validateModel("cox", X, Y, { ...options, measures });
  const { inR, ...times } = await measure(run(["cIndex", "slope"]), 3, workers && inRms);
  const peer = inR && { name: "rms::validate", seconds: inR.seconds };
  yield { name: "200 optimism resamples of C and slope, 1,000 × 10", ...times, peer, aim: peer && 10 };
  yield { name: "the same, with all eleven measures", ...(await measure(run(undefined), 3)), peer };
}
