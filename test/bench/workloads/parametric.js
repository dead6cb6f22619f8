import * as aq from "arquero";
import { survreg } from "../../../dist/lib/index.js";
import { columnsOf } from "../../../dist/lib/numeric/dense.js";
import { agreement, measure, peerOf } from "../measure.js";
import { simulate } from "../simulate.js";

export default async function* ({ workers }) {
  const { x, outcome } = simulate(100_000, 20);
  const table = aq.table({
    ...outcome,
    ...Object.fromEntries(columnsOf(x).map((values, j) => [`x${j + 1}`, values])),
  });
  const fit = () => survreg(table, "Surv(time, event) ~ .");
  const inSurvival = () => ({
    library: "survival",
    inputs: { x: x.data, ...outcome },
    setup: "d <- data.frame(time, event, matrix(x, ncol = 20))",
    call: "survreg(Surv(time, event) ~ ., d)",
    check: "result$coefficients",
  });
  const { inR, ...times } = await measure(fit, 5, workers && inSurvival);
  const note = agreement("coefficients", [...fit().coefficients.array("coef")], inR);
  yield { name: "Weibull fit, 100,000 × 20", ...times, peer: inR && peerOf("survreg", inR), aim: 5, note };
}
