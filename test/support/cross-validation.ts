// Reads the cross-validations of the Coxmos cases.
import { expect } from "vitest";
import { caseOptions } from "./coxmos.ts";
import { expectClose } from "./reference.ts";

export function tuneOptions(found) {
  const {
    "EN.alpha.list": alpha,
    "max.ncomp": most,
    "penalty.list": penalty,
    ...others
  } = caseOptions(found);
  const {
    w_AUC: auc = 1,
    w_AIC: aic = 0,
    "w_C.Index": cIndexTrain = 0,
    "w_I.BRIER": ibs = 0,
    ...rest
  } = others;
  const { MIN_AUC: minAuc, MIN_COMP_TO_CHECK: patience, ...options } = rest;
  const components = most && Array.from({ length: most }, (_, h) => h + 1);
  return {
    ...options,
    minAuc,
    patience,
    grid: { alpha, components, penalty },
    metric: { auc, aic, cIndexTrain, ibs },
  };
}

/** For each of R's columns, ours and the name of its tolerance. */
const columns = {
  "EN.alpha": ["alpha"],
  "n.comps": ["components"],
  penalty: ["penalty"],
  runs: ["run"],
  fold: ["fold"],
  AIC: ["aic", "AIC"],
  "AIC.sd": ["aicSd", "AIC"],
  "C.Index": ["cIndexTrain", "C.Index"],
  "c_index.sd": ["cIndexTrainSd", "C.Index"],
  IBS: ["ibs", "IBS"],
  "BRIER.sd": ["ibsSd", "IBS"],
  AUC: ["auc", "AUC"],
  "AUC.sd": ["aucSd", "AUC"],
  score: ["score", "score"],
};

export function expectTable(rows, expected, tolerance, name) {
  expect(rows.length, name).toBe(expected.length);
  expected.forEach((row, k) => {
    for (const [column, value] of Object.entries(row)) {
      if (column === "n.var") continue;
      const [ours, kind] = columns[column];
      // R gives a point with no AUC the average score. Here it has none.
      const wanted = column === "score" && row.AUC === null ? null : value;
      expectClose(rows[k][ours], wanted, { absolute: tolerance[kind] ?? 0 }, `${name}[${k}].${ours}`);
    }
  });
}
