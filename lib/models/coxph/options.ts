import { conventionRules, is, type ConventionOptions, type Rules } from "../../base/options.ts";
import type { Functions } from "../../frame/formula/scope.ts";
import { divideRule, integrationRule, interpolationRule } from "../../frame/formula/terms/functional.ts";
import { sampleRules, type SampleOptions } from "../../survival/sample.ts";

export interface CoxphOptions extends SampleOptions, ConventionOptions {
  /** How tied event times are handled. `"exact"` is for time that is truly discrete, and its ratios are of the odds of the event. Default "efron". */
  ties?: "efron" | "breslow" | "exact";
  /** Of the limits of the ratios. Default 0.95. */
  level?: number;
  /** The column that says which rows belong together, for the robust variance. The same as `cluster()` in the formula. */
  cluster?: string;
  /**
   * Uses the sandwich variance. Default: with a cluster; where the rows of a patient overlap in time or hold several events; and with
   * a weight that is not whole in an unpenalised model.
   */
  robust?: boolean;
  /** Lists of columns by a name that `ridge()`, `tt()` and the functional terms may use: `{ snps: ["rs1", "rs2"] }`. */
  columns?: Record<string, readonly string[]>;
  /**
   * The function of `tt()` terms. It gets a row's value (a list, if the term has several columns) and an event time, and gives
   * a number or a list of them. A third parameter receives the values of all rows at risk; such a model cannot predict.
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- x is a number, text or a list, as the formula decides
  tt?: (x: any, t: number, atRisk: any[]) => number | boolean | readonly (number | boolean)[];
  /** Further functions by name, for `tt(x, fun = name)` and `hf(x*, limits = name)`. */
  functions?: Functions;
  /** What chooses the smoothing of terms that give neither `lambda` nor `df`. Default "aic". */
  criterion?: "aic" | "caic" | "epic";
  /** The default of `bf()` and `hf()` terms. Default "trapezoidal"; with `conventions: "r"`, "riemann". */
  integration?: "trapezoidal" | "simpson" | "riemann";
  /** What `hf()` terms divide their integral by: "none" (default), "t", or the window's "width" (with `conventions: "r"`). */
  divide?: "none" | "t" | "width";
  /** Which measurement `cf()` terms use: the "previous" one (default), or the "nearest" (with `conventions: "r"`). */
  interpolation?: "previous" | "nearest";
  /** The coefficients that Newton's method starts from. Default: zeros. */
  start?: readonly number[];
  /** Default 30. With 0, the model is evaluated at `start`. */
  maxIterations?: number;
  /** Stops when the relative change in the log-likelihood is at most this. Default 1e-9. */
  tolerance?: number;
}

export const coxphRules: Rules<CoxphOptions> = {
  ...sampleRules,
  ...conventionRules,
  ties: is.oneOf("efron", "breslow", "exact"),
  level: is.number({ above: 0, below: 1 }),
  cluster: sampleRules.weights,
  robust: is.boolean,
  columns: is.recordOf(is.listOf(is.text)),
  tt: is.callback,
  functions: is.recordOf(is.callback),
  criterion: is.oneOf("aic", "caic", "epic"),
  integration: integrationRule,
  divide: divideRule,
  interpolation: interpolationRule,
  start: is.listOf(is.number()),
  maxIterations: is.integer({ min: 0, max: 10_000 }),
  tolerance: is.number({ above: 0, below: 1 }),
};

export const coxphDefaults = {
  ties: "efron",
  criterion: "aic",
  integration: "trapezoidal",
  divide: "none",
  interpolation: "previous",
  maxIterations: 30,
  tolerance: 1e-9,
} satisfies CoxphOptions;

export const pcoxDefaults: CoxphOptions = {
  integration: "riemann",
  divide: "width",
  interpolation: "nearest",
};
