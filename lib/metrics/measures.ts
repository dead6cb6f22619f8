// The figures by which models are compared.

export const MEASURES = ["cIndex", "cIndexUno", "auc", "ibs", "aucUno"] as const;

export type Measure = (typeof MEASURES)[number];

export const MEASURE_LABELS: Record<Measure, string> = {
  cIndex: "Harrell's C",
  cIndexUno: "Uno's C",
  auc: "AUC",
  aucUno: "Uno's AUC",
  ibs: "Integrated Brier score",
};

/** The name of the model without covariates, in tables and charts. */
export const NO_COVARIATES = "no covariates";

export function byMeasure<Value>(value: (measure: Measure) => Value): Record<Measure, Value> {
  return Object.fromEntries(MEASURES.map((measure) => [measure, value(measure)])) as Record<Measure, Value>;
}
