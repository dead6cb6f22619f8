import * as aq from "arquero";
import { coxph } from "../../../dist/lib/index.js";
import { columnsOf } from "../../../dist/lib/numeric/dense.js";
import { agreement, measure, peerOf } from "../measure.js";
import { simulate } from "../simulate.js";

export default async function* ({ workers }) {
  const { x, outcome } = simulate(100_000, 20);
  const columns = [...Object.entries(outcome), ...columnsOf(x).map((values, j) => [`x${j + 1}`, values])];
  const table = aq.table(Object.fromEntries(columns.map(([name, values]) => [name, Array.from(values)])));
  const fit = () => coxph(table, "Surv(time, event) ~ .");
  // R's coxph always computes the concordance, and coxph.fit never. Here it waits until the model is shown.
  const pairs = [
    [
      "Cox fit from a table, 100,000 × 20",
      fit,
      "coxph.fit",
      'coxph.fit(x, y, NULL, NULL, NULL, coxph.control(), NULL, "efron", NULL)',
      "coxph-fit",
      2.5,
    ],
    [
      "the same, printed with its C-index",
      () => String(fit()),
      "coxph",
      "coxph(Surv(time, event) ~ ., d)",
      "coxph",
      7,
    ],
  ];
  for (const [name, work, peer, call, key, aim] of pairs) {
    const inSurvival = () => ({
      library: "survival",
      inputs: { x: x.data, ...outcome },
      setup: "x <- matrix(x, ncol = 20); y <- Surv(time, event); d <- data.frame(time, event, x)",
      call,
      check: "c(result$coefficients, sqrt(diag(result$var)))",
    });
    const { inR, ...times } = await measure(work, 15, workers && inSurvival);
    const { coefficients } = fit();
    const note = agreement(
      "coefficients and errors",
      ["coef", "se"].flatMap((name) => [...coefficients.array(name)]),
      inR,
    );
    yield { name, ...times, peer: peerOf(peer, inR, `${key}-100000x20`), aim, note };
  }
}
