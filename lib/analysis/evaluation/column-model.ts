// Reads a column's name, or columns of risks, where a model is expected.
import { checkOptions, is, isRecord } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { ColumnModel } from "../../models/contract/column-forecast.ts";
import { Model } from "../../models/contract/model.ts";
import { byTimeRule, entriesByTime, UNFITTED } from "../../models/contract/stated-times.ts";

/** Risks that another tool predicted. */
export interface RiskColumns {
  /** By time, the column of X with the risk of the event by then, from 0 to 1: `{ 5: "risk5", 10: "risk10" }`. */
  risks: Readonly<Record<number, string>>;
}

/** Whether `value` is meant as columns of risks, and not as models by name. */
export function isRiskColumns(value: unknown): value is RiskColumns {
  return isRecord(value) && isRecord(value.risks) && !(value.risks instanceof Model) && !value.risks.risks;
}

export function columnModel(given: string | RiskColumns, name?: string): Model {
  const isScore = typeof given === "string";
  const label = name ?? (isScore ? given : "risks");
  const rules = { risks: byTimeRule(is.text, '{ 5: "risk5" }') };
  const entries = isScore ? [] : entriesByTime(checkOptions(`Model ${quote(label)}`, given, rules).risks);
  const columns = isScore ? [given] : entries.map(([, column]) => column);
  return new ColumnModel({
    ...UNFITTED,
    family: "columns",
    method: label,
    label,
    // A model's terms are never taken for ids.
    coefficients: columns.map((term) => ({ term, coef: NaN })),
    columns,
    times: entries.map(([time]) => time),
  });
}
