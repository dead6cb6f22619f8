// Reads the cases of reference/coxmos: their data, and R's arguments as ours.
import * as aq from "arquero";
import { takeRows } from "../../lib/frame/table.ts";
import { data, fromOne } from "./reference.ts";
import { withColumn } from "./simulate.ts";

/** R prefixes names that are numbers; survlab never alters a name. */
export const plainName = (name) => name.replace(/^var_/, "");

async function allRows({ data: files, inputs }) {
  const first = await data(files[0]);
  if (files.length > 1) return { X: first, Y: await data(files[1]) };
  const [, limit, columns, code] = inputs.layout.match(/(?:first (\d+) rows; )?X = ([^;(]*).*status == (\d)/);
  const rows = first.slice(0, limit ? Number(limit) : undefined);
  return {
    X: rows.select(columns.trim().split(", ")),
    Y: aq.table({
      time: rows.array("time"),
      event: rows.array("status").map((status) => status === Number(code)),
    }),
  };
}

export async function caseData(found) {
  const { firstColumns, setMissing, trainRows } = found.inputs;
  const all = await allRows(found);
  let X = firstColumns ? all.X.select(all.X.columnNames().slice(0, firstColumns + 1)) : all.X;
  for (const [j, name] of setMissing ? X.columnNames().entries() : []) {
    if (j > 0)
      X = withColumn(X, name, (value, i) =>
        (i + 1) % 3 === 0 && (7 * (i + 1) + 3 * j) % 11 === 0 ? null : value,
      );
  }
  const training = fromOne(trainRows);
  const others = [...Array(X.numRows()).keys()].filter((i) => !training.includes(i));
  const part = (rows) => ({ X: takeRows(X, rows), Y: takeRows(all.Y, rows) });
  return { train: part(training), test: part(others) };
}

const renamed = {
  "EN.alpha": "alpha",
  "max.variables": "maxVariables",
  "n.comp": "components",
  vector: "variables",
  "x.center": "center",
  "x.scale": "scale",
  MIN_EPV: "minEpv",
  remove_non_significant: "dropNonSignificant",
  alpha: "significance",
  "toKeep.zv": "keep",
  initialModel: "initial",
  alpha_ENT: "enterP",
  alpha_OUT: "leaveP",
  MIN_NVAR: "minVariables",
  MAX_NVAR: "maxVariables",
  "n.cut_points": "searchPoints",
  MIN_AUC_INCREASE: "minImprovement",
  max_time_points: "timePoints",
  "pred.method": "evaluator",
  "pred.attr": "aucSummary",
  "max.iter": "maxIterations",
  n_run: "runs",
  k_folds: "folds",
  remove_non_significant_models: "dropNonSignificantModels",
};

const recoded = {
  FORCE: () => ["minEpv", 0],
  BACKWARDS: (backwards) => ["direction", backwards ? "backward" : "forward"],
  EVAL_METHOD: (metric) => ["searchMetric", { AUC: "auc", "C.Index": "cIndex", IBS: "ibs" }[metric]],
  fast_mode: (fast) => ["scoring", fast ? "perFold" : "pooled"],
  remove_variance_at_fold_level: (inFolds) => ["filterFirst", !inFolds],
};

export function caseOptions({ inputs: { method, options } }) {
  const entries = Object.entries(options).map(
    ([name, value]) => recoded[name]?.(value) ?? [renamed[name] ?? name, value],
  );
  return { method, conventions: "r", ...Object.fromEntries(entries) };
}
