import * as aq from "arquero";
import { coxph, readTable } from "../../../dist/lib/index.js";
import { columnsOf } from "../../../dist/lib/numeric/dense.js";
import { agreement, dataFile, measure, measureInR, peerOf } from "../measure.js";
import { simulate } from "../simulate.js";

async function fromTable() {
  const { x, outcome } = simulate(100_000, 20);
  const columns = [...Object.entries(outcome), ...columnsOf(x).map((values, j) => [`x${j + 1}`, values])];
  const table = aq.table(Object.fromEntries(columns.map(([name, values]) => [name, Array.from(values)])));
  const { value, ...times } = await measure(() => coxph(table, "Surv(time, event) ~ ."));
  const inR = measureInR({
    library: "survival",
    inputs: { x: x.data, ...outcome },
    setup: "d <- data.frame(time, event, matrix(x, ncol = 20))",
    call: "coxph(Surv(time, event) ~ ., d)",
    check: "coef(result)",
    runs: 3,
  });
  const peer = peerOf("coxph", inR, "coxph-100000x20");
  const note = agreement("coefficients", value.coefficients.array("coef"), inR);
  // R always computes the concordance and the residuals; here they wait until they are asked for.
  const shown = await measure(() => String(coxph(table, "Surv(time, event) ~ .")), 3);
  return [
    { name: "coxph from a table, 100,000 × 20", ...times, peer, note },
    { name: "the same, printed with its C-index", cold: shown.cold, warm: shown.warm, peer, note },
  ];
}

async function historical() {
  const table = await readTable(dataFile("sim-history"));
  const formula = 'Surv(time_hist, event_hist) ~ z + hf(x*, sind = 0:20, divide = "width")';
  const { value, ...times } = await measure(() => coxph(table, formula));
  return {
    name: "Historical Cox term, thin plate, smoothing by AIC",
    ...times,
    peer: peerOf("pcox", undefined, "pcox-historical"),
    note: `${value.terms.get("df", 1).toFixed(2)} df, where pcox stops at 15.85`,
  };
}

export default async function* () {
  yield* await fromTable();
  yield await historical();
}
