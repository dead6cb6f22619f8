import { tableFromRows, type Table } from "../../frame/table.ts";
import { criticalZ, twoSidedP } from "../../numeric/distributions.ts";

/** One row of a model's coefficient table. A model fills in what exists for it. */
export interface Coefficient {
  readonly term: string;
  readonly coef: number;
  readonly hazardRatio?: number;
  /** In an accelerated failure time model, the factor by which the time to the event grows. */
  readonly timeRatio?: number;
  /** In a conditional logistic model, the ratio of the odds of being a case. */
  readonly oddsRatio?: number;
  readonly se?: number;
  /** Under a penalty: the sampling error alone, where `se` also allows for the shrinkage. */
  readonly se2?: number;
  readonly robustSe?: number;
  readonly z?: number;
  readonly p?: number;
  /** The limits of the ratio, at 95% unless the fit has a `level`. */
  readonly lower?: number;
  readonly upper?: number;
  /** The estimate is heading for infinity, so its value and limits mean nothing. */
  readonly diverging?: boolean;
}

export const RATIOS = ["hazardRatio", "timeRatio", "oddsRatio"] as const;

/** Which ratio these coefficients have, if any. */
export function ratioName(rows: readonly Coefficient[]): (typeof RATIOS)[number] | undefined {
  return RATIOS.find((name) => rows.some((row) => row[name] !== undefined));
}

export const Z_95 = criticalZ(0.95);

/** A coefficient with its Wald test and interval. The error `used` for those is by default the robust one, where there is one. */
export function waldCoefficient(
  term: string,
  coef: number,
  se: number,
  robustSe?: number,
  used = robustSe ?? se,
  level?: number,
): Coefficient {
  const z = coef / used;
  const margin = (level === undefined ? Z_95 : criticalZ(level)) * used;
  const [lower, hazardRatio, upper] = [-1, 0, 1].map((side) => Math.exp(coef + side * margin));
  return { term, coef, hazardRatio, se, robustSe, z, p: twoSidedP(z), lower, upper };
}

export function coefficientTable(rows: readonly Coefficient[]): Table {
  const optional = [...RATIOS, "se", "se2", "robustSe", "z", "p", "lower", "upper"] as const;
  return tableFromRows(rows, [
    "term",
    "coef",
    ...optional.filter((name) => rows.some((row) => row[name] !== undefined)),
  ]);
}
