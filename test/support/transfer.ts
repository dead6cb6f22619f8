// The data of the cases in reference/transfer.
import * as aq from "arquero";
import { data } from "./reference.ts";

const covariates = {
  age10: (d) => d.age / 10,
  meno: (d) => d.meno,
  size20to50: (d) => Number(d.size === "20-50" || (d.size > 20 && d.size <= 50)),
  sizeOver50: (d) => Number(d.size === ">50" || d.size > 50),
  grade3: (d) => Number(d.grade === 3),
  logNodes: (d) => Math.log(d.nodes),
  logPgr: (d) => Math.log1p(d.pgr),
  logEr: (d) => Math.log1p(d.er),
  hormon: (d) => d.hormon,
};

export const breastPredictors = (rows) =>
  aq.table(Object.fromEntries(Object.entries(covariates).map(([name, of]) => [name, rows.map(of)])));

/** Every seventh patient, or with `others` the rest. */
export async function gbsg({ others = false, quarters = false } = {}) {
  const all = (await data("gbsg"))
    .objects()
    .map((d, i) => ({ ...d, time: quarters ? Math.ceil(d.rfstime / 91) : d.rfstime + (i + 1) / 1000 }));
  const rows = all.filter((_, i) => (i % 7 === 0) !== others);
  return {
    rows,
    X: breastPredictors(rows),
    Y: aq.table({ time: rows.map((d) => d.time), event: rows.map((d) => d.status) }),
  };
}

export async function highdim() {
  const [table, beta] = await Promise.all(
    ["survbregdiv-highdim-train", "survbregdiv-highdim-beta"].map(data),
  );
  return {
    X: table.select(aq.not("time", "status")),
    Y: table.select({ time: "time", status: "event" }),
    options: { strata: "stratum", external: { coefficients: beta.rename({ name: "term", beta: "coef" }) } },
  };
}

/** A model's coefficients at each step of its path, with the zeros. */
export function betaPath({ record: { steps, columns } }) {
  return steps.map((step) => columns.map((_, j) => step.beta[step.columns.indexOf(j)] ?? 0));
}
