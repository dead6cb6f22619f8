import { fitCox } from "../../../dist/lib/survival/cox.js";
import { RiskSets } from "../../../dist/lib/survival/risk-sets.js";
import { agreement, measure, measureInR, peerOf } from "../measure.js";
import { simulate } from "../simulate.js";

export default async function* () {
  const { x, outcome } = simulate(100_000, 20);
  const { value, ...times } = await measure(() => fitCox(x, new RiskSets(outcome)));
  const inR = measureInR({
    library: "survival",
    inputs: { x: x.data, ...outcome },
    setup: "x <- matrix(x, ncol = 20); y <- Surv(time, event)",
    call: 'coxph.fit(x, y, NULL, NULL, NULL, coxph.control(), NULL, "efron", NULL)',
    check: "result$coefficients",
  });
  yield {
    name: "Cox fit, 100,000 × 20",
    ...times,
    peer: peerOf("coxph.fit", inR, "coxph-fit-100000x20"),
    note: agreement("coefficients", value.beta, inR),
  };
}
