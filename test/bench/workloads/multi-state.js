import * as aq from "arquero";
import { aalenJohansen } from "../../../dist/lib/index.js";
import { agreement, measure, peerOf } from "../measure.js";
import { simulate } from "../simulate.js";

const PATIENTS = 10_000;

/** Two in three patients fall ill on the way to their outcome, and half of those recover. */
function histories() {
  const { time, event } = simulate(PATIENTS, 1).outcome;
  return Array.from(time).flatMap((end, i) => {
    const states = [...[1, 2].slice(0, i % 3), 3 * event[i]];
    const at = (k) => (end * k) / states.length;
    return states.map((state, k) => ({ id: i + 1, start: at(k), stop: at(k + 1), state }));
  });
}

export default async function* ({ workers }) {
  const table = aq.from(histories());
  const fit = () => aalenJohansen(table, "Surv(start, stop, state) ~ 1");
  const middle = aq.agg(table, aq.op.median("stop"));
  const inSurvival = () => ({
    library: "survival",
    inputs: Object.fromEntries(table.columnNames().map((name) => [name, table.array(name)])),
    setup: "d <- data.frame(id, start, stop, state = factor(state))",
    call: "survfit(Surv(start, stop, state) ~ 1, d, id = id)",
    check: `summary(result, times = ${middle})$std.err`,
  });
  const { inR, ...times } = await measure(fit, 3, workers && inSurvival);
  const note = agreement("standard errors", [...fit().at(middle).array("se")], inR);
  const name = "Aalen-Johansen curves with errors, 10,000 patients in 4 states";
  yield { name, ...times, peer: inR && peerOf("survfit", inR), aim: 3, note };
}
