// The families in which the time, or its log, is eta + scale × a standard error term (Kalbfleisch and Prentice 2002, chapter 2).

import { logGamma, normalCdf, normalQuantile } from "../../numeric/distributions.ts";
import type { AddTerm, Family } from "./family.ts";

interface ErrorLaw {
  logDensity(z: number): number;
  /** Its first two derivatives. */
  slope(z: number): number;
  curvature(z: number): number;
  logSurvival(z: number): number;
  logCdf(z: number): number;
  /** The z with this survival. */
  inverse(survival: number): number;
  /** E exp(scale × Z). */
  moment(scale: number): number;
}

export const LOG_ROOT_TWO_PI = Math.log(2 * Math.PI) / 2;

const softPlus = (z: number): number => Math.max(z, 0) + Math.log1p(Math.exp(-Math.abs(z)));

export const extremeValue: ErrorLaw = {
  logDensity: (z) => z - Math.exp(z),
  slope: (z) => 1 - Math.exp(z),
  curvature: (z) => -Math.exp(z),
  logSurvival: (z) => -Math.exp(z),
  logCdf: (z) => Math.log(-Math.expm1(-Math.exp(z))),
  inverse: (survival) => Math.log(-Math.log(survival)),
  moment: (scale) => Math.exp(logGamma(1 + scale)),
};

export const logistic: ErrorLaw = {
  logDensity: (z) => z - 2 * softPlus(z),
  slope: (z) => -Math.tanh(z / 2),
  curvature: (z) => (Math.tanh(z / 2) ** 2 - 1) / 2,
  logSurvival: (z) => -softPlus(z),
  logCdf: (z) => -softPlus(-z),
  inverse: (survival) => Math.log((1 - survival) / survival),
  moment: (scale) => (scale < 1 ? (Math.PI * scale) / Math.sin(Math.PI * scale) : Infinity),
};

/** Past 30 the tail underflows soon, and Mills's series is exact enough. */
function logNormalTail(z: number): number {
  if (z < 0) return Math.log1p(-normalCdf(z));
  if (z < 30) return Math.log(normalCdf(-z));
  return -(z * z) / 2 - LOG_ROOT_TWO_PI - Math.log(z) + Math.log1p(-1 / z ** 2 + 3 / z ** 4);
}

export const normal: ErrorLaw = {
  logDensity: (z) => -(z * z) / 2 - LOG_ROOT_TWO_PI,
  slope: (z) => -z,
  curvature: () => -1,
  logSurvival: logNormalTail,
  logCdf: (z) => logNormalTail(-z),
  inverse: (survival) => -normalQuantile(survival),
  moment: (scale) => Math.exp(scale ** 2 / 2),
};

/** The difference is taken in the tail where it keeps its digits. */
function logBetween(law: ErrorLaw, low: number, high: number): number {
  if (high === Infinity) return law.logSurvival(low);
  if (low === -Infinity) return law.logCdf(high);
  const [whole, part] =
    low > 0 ? [law.logSurvival(low), law.logSurvival(high)] : [law.logCdf(high), law.logCdf(low)];
  return whole + Math.log(-Math.expm1(part - whole));
}

function termOf(law: ErrorLaw, logged: boolean, hasScale: boolean): AddTerm {
  const placed = (time: number): number => (logged && time > -Infinity ? Math.log(time) : time);
  return (out, weight, lower, upper, eta, ancillary) => {
    const logScale = hasScale ? ancillary[0] : 0;
    const scale = Math.exp(logScale);
    const first = placed(lower);
    const low = (first - eta) / scale;
    const isExact = lower === upper;
    const high = isExact ? low : (placed(upper) - eta) / scale;
    const value = isExact
      ? law.logDensity(low) - logScale - (logged ? first : 0)
      : logBetween(law, low, high);
    out[0] += weight * value;
    if (out.length === 1) return;

    // The derivatives in eta / scale (e) and in the log of the scale (s).
    let e = 0;
    let s = 0;
    let ee = 0;
    let es = 0;
    let ss = 0;
    if (isExact) {
      const slope = law.slope(low);
      ee = law.curvature(low);
      e = -slope;
      s = -low * slope - 1;
      es = low * ee + slope;
      ss = low * es;
    } else {
      for (let side = -1; side <= 1; side += 2) {
        const z = side < 0 ? low : high;
        const share = Math.abs(z) === Infinity ? 0 : side * Math.exp(law.logDensity(z) - value);
        if (share === 0) continue;
        const slope = law.slope(z);
        e -= share;
        s -= share * z;
        ee += share * slope;
        es += share * (z * slope + 1);
        ss += share * z * (z * slope + 1);
      }
      ee -= e * e;
      es -= e * s;
      ss -= s * s;
    }
    out[1] += (weight * e) / scale;
    out[hasScale ? 3 : 2] += (weight * ee) / scale ** 2;
    if (!hasScale) return;
    out[2] += weight * s;
    out[4] += (weight * es) / scale;
    out[5] += (weight * es) / scale;
    out[6] += weight * ss;
  };
}

export function locationScale(label: string, law: ErrorLaw, { logged = true, hasScale = true } = {}): Family {
  const scaleOf = (ancillary: Float64Array): number => (hasScale ? Math.exp(ancillary[0]) : 1);
  const standard = (time: number, eta: number, ancillary: Float64Array): number =>
    ((logged ? Math.log(time) : time) - eta) / scaleOf(ancillary);
  return {
    label,
    names: hasScale ? ["Log(scale)"] : [],
    ...(logged && { ratio: "timeRatio" }),
    logDensity: (time, eta, ancillary) =>
      law.logDensity(standard(time, eta, ancillary)) - Math.log(scaleOf(ancillary) * (logged ? time : 1)),
    logSurvival: (time, eta, ancillary) => law.logSurvival(standard(time, eta, ancillary)),
    start: (centre, spread) => (hasScale ? [centre, Math.log(1.5 * spread)] : [centre]),
    mean: (eta, ancillary) => (logged ? Math.exp(eta) * law.moment(scaleOf(ancillary)) : eta),
    timeAt(survival, eta, ancillary) {
      const position = eta + scaleOf(ancillary) * law.inverse(survival);
      return logged ? Math.exp(position) : position;
    },
    addTerm: termOf(law, logged, hasScale),
  };
}
