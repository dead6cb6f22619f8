// How to call any method of the registry on the tables of simulate.ts.
import * as aq from "arquero";
import { methodNames, methodOf } from "../../lib/models/methods.ts";

const COLUMNS = [1, 2, 3, 4, 5, 6, 7, 8].map((j) => `x${j}`);

/** Options under which a method fits at once and has nothing left to tune, by the options that it knows. */
export function quickOptions(method) {
  const { rules } = methodOf("test", { method });
  if ("formula" in rules) return { method, formula: method === "survPen" ? "~ time + ." : "~ ." };
  if (method === "forest") return { method, trees: 60, variables: 4 };
  if (method === "boosting") return { method, rounds: 40, learningRate: 0.15 };
  if (method === "stack") return { method, candidates: ["cox", "elasticNet"], folds: 3 };
  const values = {
    components: 1,
    variables: 4,
    penalty: 0.5,
    lambda: method === "regsurv" ? 1 : 0.02,
    alpha: 0.5,
    eta: 0.1,
    minEpv: 0,
    scale: true,
    external: { coefficients: Object.fromEntries(COLUMNS.map((name) => [name, 0])) },
    ...(!("variables" in rules || "lambda" in rules) && { maxVariables: 8 }),
  };
  return { method, ...Object.fromEntries(Object.entries(values).filter(([name]) => name in rules)) };
}

/** These draw patients at random, so weights equal repeated rows only on average. They also predict rows with gaps. */
export const isRandom = (method) =>
  methodNames.includes(method) && "seed" in methodOf("test", { method }).rules;

/** The even-numbered variables are the second block. Every block has the ids. */
export function shapedFor(method, table) {
  if (!/^(mb|i?sb)\./.test(method)) return table;
  const second = table.columnNames((name) => /^x\d*[02468]$/.test(name));
  const ids = table.columnNames((name) => ["id", "enrolled as"].includes(name));
  return { odd: table.select(aq.not(second)), even: table.select(ids, second) };
}

/** The methods for one kind of event. Those for competing risks need a status and a cause, and have tests of their own. */
export const oneEventMethods = methodNames.filter(
  (method) => !["fineGray", "causeSpecificCox"].includes(method),
);
