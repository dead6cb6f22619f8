import { coxph, readTable } from "../../../dist/lib/index.js";
import { dataFile, measure, peerOf } from "../measure.js";

async function historical() {
  const table = await readTable(dataFile("sim-history"));
  const formula = 'Surv(time_hist, event_hist) ~ z + hf(x*, sind = 0:20, divide = "width")';
  const { value, ...times } = await measure(() => coxph(table, formula));
  return {
    name: "Historical Cox term, thin plate, smoothing by AIC",
    ...times,
    peer: peerOf("pcox", undefined, "pcox-historical"),
    aim: 5,
    note: `${value.terms.get("df", 1).toFixed(2)} df, where pcox stops at 15.85`,
  };
}

export default async function* () {
  yield await historical();
}
