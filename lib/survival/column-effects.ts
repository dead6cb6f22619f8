// The log hazard ratios of a few columns, for tables of many small Cox models.
import { fromColumns } from "../numeric/dense.ts";
import { isConstant } from "../numeric/vectors.ts";
import { FEWEST_FOR_SANDWICH, patientsBehind } from "./cautions.ts";
import { fitCox } from "./cox.ts";
import { robustVariance } from "./residuals.ts";
import type { RiskSets } from "./risk-sets.ts";

export interface ColumnEffect {
  /** Both are NaN where there is a `flaw`. */
  readonly coef: number;
  readonly se: number;
  /** Why there is no estimate. */
  readonly flaw?: string;
}

export interface EffectSettings {
  /** Columns to adjust for. */
  readonly covariates?: readonly Float64Array[];
  /** Their coefficients without the other columns, from which the fit is shorter. */
  readonly start?: Float64Array;
  /** Takes the sandwich error, with each patient as a cluster. */
  readonly robust: boolean;
}

export const DIVERGES = "diverges";

export const noEffect = (flaw: string): ColumnEffect => ({ coef: NaN, se: NaN, flaw });

/** Fits the complete `columns` together. */
export function columnEffects(
  columns: readonly Float64Array[],
  sets: RiskSets,
  { covariates = [], start, robust }: EffectSettings,
): ColumnEffect[] {
  if (sets.eventRows.length === 0) return columns.map(() => noEffect("no events"));
  // The covariates go first, so that a column that repeats them is the one to be set aside.
  const x = fromColumns([...covariates, ...columns]);
  const fit = fitCox(x, sets, { start, maxIterations: 30 });
  const sandwich = robust ? robustVariance(x, sets, fit, sets.data.patients) : undefined;
  const behind = robust ? patientsBehind(fromColumns(columns), sets.data) : [];
  return columns.map((values, k) => {
    const j = covariates.length + k;
    if (fit.aliased[j]) return noEffect(isConstant(values) ? "constant" : "no information of its own");
    if (fit.diverging[j]) return noEffect(DIVERGES);
    if (!fit.converged && !fit.diverging.includes(true)) return noEffect("did not converge");
    const cell = j * (x.columns + 1);
    const plain = fit.variance.data[cell];
    // The sandwich collapses on a few patients.
    const least = behind[k] < FEWEST_FOR_SANDWICH ? plain : 0;
    return { coef: fit.beta[j], se: Math.sqrt(sandwich ? Math.max(sandwich.data[cell], least) : plain) };
  });
}

/** Fits the indicators of each of `count` levels but the first, against which they stand. */
export function levelEffects(
  codes: ArrayLike<number>,
  count: number,
  sets: RiskSets,
  settings: EffectSettings,
): ColumnEffect[] {
  const [reference, ...others] = levelIndicators(codes, count);
  if (!reference.includes(1)) return others.map(() => noEffect("no rows to compare with"));
  const effects = columnEffects(others, sets, settings);
  // A level that is set aside joins the reference, which would change the meaning of the other ratios.
  const merged = effects.find(({ flaw }, k) => flaw && flaw !== DIVERGES && others[k].includes(1));
  return effects.map((effect, k) => (others[k].includes(1) ? (merged ?? effect) : noEffect("no rows")));
}

/** A column of 0 and 1 for every level, with NaN for a gap. */
export function levelIndicators(codes: ArrayLike<number>, count: number): Float64Array[] {
  return Array.from({ length: count }, (_, level) =>
    Float64Array.from(codes, (code) => (Number.isNaN(code) ? NaN : Number(code === level))),
  );
}
