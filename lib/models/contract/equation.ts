// The ability `equation`: the linear predictor written out in the columns of X, up to a constant.

/** A formula's expression as it is, or with a value for each of its levels, or through a function. */
export interface EquationPart {
  readonly expression: string;
  readonly byLevel?: readonly (readonly [level: string, value: number])[];
  readonly curve?: (x: Float64Array) => Float64Array;
}

export interface Equation {
  /** Each adds `beta` times the product of its parts. */
  readonly terms: readonly { readonly beta: number; readonly parts: readonly EquationPart[] }[];
  /** The expression that chooses the baseline. */
  readonly strata?: string;
}
