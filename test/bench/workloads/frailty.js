import * as aq from "arquero";
import { coxph } from "../../../dist/lib/index.js";
import { columnsOf } from "../../../dist/lib/numeric/dense.js";
import { Random } from "../../../dist/lib/numeric/random.js";
import { agreement, measure, peerOf } from "../measure.js";
import { simulate } from "../simulate.js";

export default async function* ({ workers }) {
  for (const [rows, groups, distribution] of [
    [20_000, 50, "gamma"],
    [20_000, 50, "gaussian"],
    [10_000, 5000, "gamma"],
  ]) {
    const { x, outcome } = simulate(rows, 5);
    const random = new Random(1);
    const effects = Array.from({ length: groups }, () => Math.exp(0.5 * random.normal()));
    const centre = Float64Array.from(outcome.time, (_, i) => i % groups);
    const time = outcome.time.map((own, i) => own / effects[centre[i]]);
    const columns = Object.fromEntries(columnsOf(x).map((values, j) => [`X${j + 1}`, values]));
    const table = aq.table({ time, event: outcome.event, centre, ...columns });
    const formula = `Surv(time, event) ~ X1 + X2 + X3 + X4 + X5 + frailty(centre, distribution = "${distribution}")`;
    const fit = () => coxph(table, formula);
    const inSurvival = () => ({
      library: "survival",
      inputs: { x: x.data, time, event: outcome.event, centre },
      setup: "d <- data.frame(time, event, centre, matrix(x, ncol = 5))",
      call: `coxph(${formula}, d)`,
      check: "result$coefficients",
    });
    const { inR, ...times } = await measure(fit, groups > 50 ? 1 : 3, workers && inSurvival);
    const note = agreement("coefficients", [...fit().coefficients.array("coef")], inR);
    const name = `${distribution} frailty, ${rows.toLocaleString("en")} × 5 in ${groups.toLocaleString("en")} groups`;
    yield { name, ...times, peer: inR && peerOf("coxph", inR), aim: 3, note };
  }
}
