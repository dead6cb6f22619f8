import * as aq from "arquero";
import { columnsOf } from "../../dist/lib/numeric/dense.js";
import { Random } from "../../dist/lib/numeric/random.js";

/** Standard normal columns; log hazard ratios 0.3 and -0.3 in turn on the first ten; exponential censoring at rate 0.4. */
export function simulate(rows, columns, seed = 1) {
  const random = new Random(seed);
  const normal = () => Math.sqrt(-2 * Math.log(random.uniform())) * Math.cos(2 * Math.PI * random.uniform());
  const data = new Float64Array(rows * columns);
  for (let k = 0; k < data.length; k++) data[k] = normal();
  const [time, event] = [new Float64Array(rows), new Uint8Array(rows)];
  for (let i = 0; i < rows; i++) {
    let lp = 0;
    for (let j = 0; j < Math.min(columns, 10); j++) lp += (j % 2 ? -0.3 : 0.3) * data[j * rows + i];
    const [death, censoring] = [Math.exp(lp), 0.4].map((rate) => -Math.log(random.uniform()) / rate);
    [time[i], event[i]] = [Math.min(death, censoring), Number(death <= censoring)];
  }
  return { x: { rows, columns, data }, outcome: { time, event } };
}

/** A simulation as the tables that the public functions take; they share its memory. */
export function tablesOf({ x, outcome }) {
  return {
    X: aq.table(Object.fromEntries(columnsOf(x).map((values, j) => [`x${j + 1}`, values]))),
    Y: aq.table(outcome),
  };
}
