// Random-effects meta-analysis of one measure over centres (Debray et al. 2019).
import { plainInterval, type Interval } from "../../metrics/intervals.ts";
import { DISTANCES, type ValidationMeasure } from "../../metrics/validation.ts";
import { criticalT } from "../../numeric/distributions.ts";
import { findRoot } from "../../numeric/roots.ts";
import { sum, variance } from "../../numeric/vectors.ts";

export interface Pooled extends Interval {
  /** How many centres have the measure and its standard error. */
  readonly centres: number;
  /** The standard deviation between the centres, on the scale of the pooling. */
  readonly tau: number;
  /** Where the value of a new centre is expected. It takes three centres. */
  readonly predictionLower: number;
  readonly predictionUpper: number;
}

interface Scale {
  to(value: number): number;
  from(value: number): number;
  derivative(value: number): number;
}

const LOGIT: Scale = {
  to: (value) => Math.log(value / (1 - value)),
  from: (value) => 1 / (1 + Math.exp(-value)),
  derivative: (value) => 1 / (value * (1 - value)),
};
const LOG: Scale = { to: Math.log, from: Math.exp, derivative: (value) => 1 / value };
const IDENTITY: Scale = { to: (value) => value, from: (value) => value, derivative: () => 1 };

/** The scale on which a measure is nearest to normal between centres (Snell et al. 2018). */
function scaleOf(measure: ValidationMeasure): Scale {
  if (["cIndex", "cIndexUno", "auc", "brier"].includes(measure)) return LOGIT;
  return measure === "ratio" || DISTANCES.includes(measure) ? LOG : IDENTITY;
}

/** The variance between centres is Paule and Mandel's. The interval is Hartung and Knapp's, and never narrower than the plain t interval. */
export function poolCentres(measure: ValidationMeasure, centres: readonly Interval[], level: number): Pooled {
  const scale = scaleOf(measure);
  const usable = centres.filter(({ estimate, se }) => se > 0 && Number.isFinite(scale.to(estimate)));
  const count = usable.length;
  if (count < 2)
    return {
      ...plainInterval(NaN, NaN, NaN),
      centres: count,
      tau: NaN,
      predictionLower: NaN,
      predictionUpper: NaN,
    };
  const values = usable.map(({ estimate }) => scale.to(estimate));
  const within = usable.map(({ estimate, se }) => (se * scale.derivative(estimate)) ** 2);
  const fit = (between: number): { mean: number; se: number; excess: number } => {
    const weights = within.map((own) => 1 / (own + between));
    const mean = sum(weights.map((weight, k) => weight * values[k])) / sum(weights);
    const q = sum(weights.map((weight, k) => weight * (values[k] - mean) ** 2));
    return { mean, se: 1 / Math.sqrt(sum(weights)), excess: q - (count - 1) };
  };
  const most = 2 * variance(values);
  const between = fit(0).excess > 0 ? findRoot((value) => fit(value).excess, 0, most, 1e-12 * most) : 0;
  const { mean, se } = fit(between);
  const margin = criticalT(level, count - 1) * se;
  const reach = count > 2 ? criticalT(level, count - 2) * Math.sqrt(between + se ** 2) : NaN;
  const estimate = scale.from(mean);
  return {
    estimate,
    se: se / scale.derivative(estimate),
    lower: scale.from(mean - margin),
    upper: scale.from(mean + margin),
    centres: count,
    tau: Math.sqrt(between),
    predictionLower: scale.from(mean - reach),
    predictionUpper: scale.from(mean + reach),
  };
}
