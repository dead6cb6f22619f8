import * as aq from "arquero";
import { Random } from "../../lib/numeric/random.ts";

/** Standard normal columns x1, x2, …, whose first have the log hazard ratios `effects`; about 30% are censored. */
export function simulate({ rows = 120, columns = 8, effects = [], seed = 1 } = {}) {
  const random = new Random(seed);
  const id = Array.from({ length: rows }, (_, i) => `p${i + 1}`);
  const x = Array.from({ length: columns }, () => id.map(() => random.normal()));
  const death = id.map(
    (_, i) => -Math.log(random.uniform()) / Math.exp(effects.reduce((lp, beta, j) => lp + beta * x[j][i], 0)),
  );
  const censoring = id.map(() => -Math.log(random.uniform()) / 0.4);
  return {
    X: aq.table({ id, ...Object.fromEntries(x.map((values, j) => [`x${j + 1}`, values])) }),
    Y: aq.table({
      id,
      time: death.map((time, i) => Math.min(time, censoring[i])),
      event: death.map((time, i) => time <= censoring[i]),
    }),
  };
}

/** The table with one column replaced or added; `change` gets each old value and its row. */
export function withColumn(table, name, change) {
  const old = table.columnNames().includes(name) ? table.array(name) : new Array(table.numRows()).fill(null);
  return table.assign(aq.table({ [name]: Array.from(old, change) }));
}

/** The table stacked on itself, so that each row is there `times` times. */
export const repeatRows = (table, times) => table.concat(new Array(times - 1).fill(table));

export const shuffled = (table, seed) => table.reify(new Random(seed).sample(Array.from(table.indices())));
