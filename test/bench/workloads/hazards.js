import { fitModel, illnessDeath, readTable, survPen } from "../../../dist/lib/index.js";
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
    aim: 3,
    note: `${value.df.toFixed(2)} df`,
  };
}

async function regularized() {
  const table = await readTable(dataFile("regsurv-simdata"));
  const X = table.select(table.columnNames((name) => /^x\d$/.test(name)));
  const Y = table.select({ eventtime: "time", status: "event" });
  const { value, ...times } = await measure(() => fitModel(X, Y, { method: "regsurv" }));
  const peer = peerOf("regsurv", undefined, "regsurv-example");
  return {
    name: "regsurv, the default path of its example",
    ...times,
    peer,
    aim: 30,
    note: `${value.path.numRows()} lambdas`,
  };
}

async function scadPath() {
  const days = await readTable(dataFile("colon-illness-death"));
  const table = days.derive({ y1: (d) => d.y1 / 365.25, y2: (d) => d.y2 / 365.25 });
  const options = {
    illness: { time: "y1", event: "delta1" },
    death: { time: "y2", event: "delta2" },
    covariates: ["lev", "lev5fu", "sex", "age", "obstruct", "adhere", "extent", "surg", "node4"],
    penalty: "scad",
  };
  const { value, ...times } = await measure(() => illnessDeath(table, options));
  const peer = peerOf("SemiCompRisksPen", undefined, "illness-death-scad-path");
  const converged = value.path.array("converged").filter(Boolean).length;
  return {
    name: "Illness-death SCAD path, colon",
    ...times,
    peer,
    aim: 5,
    note: `${converged} of 40 fits at the optimum`,
  };
}

export default async function* () {
  if (dataFile("survpen-datcancer")) yield await tensor();
  if (dataFile("regsurv-simdata")) yield await regularized();
  yield await scadPath();
}
