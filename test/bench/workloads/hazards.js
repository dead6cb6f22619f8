import { readTable, survPen } from "../../../dist/lib/index.js";
import { dataFile, measure, peerOf } from "../measure.js";

async function tensor() {
  const table = await readTable(dataFile("survpen-datcancer"));
  const formula = "Surv(fu, dead) ~ tensor(fu, age, df = c(5, 5))";
  const { value, ...times } = await measure(() => survPen(table, formula, { expected: "rate" }));
  const peer = peerOf("survPen", undefined, "survpen-tensor");
  return {
    name: "survPen, net tensor model of datCancer, LAML",
    ...times,
    peer,
    note: `${value.df.toFixed(2)} df`,
  };
}

export default async function* () {
  if (dataFile("survpen-datcancer")) yield await tensor();
}
