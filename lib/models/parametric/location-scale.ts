// The families in which the time, or its log, is eta + scale × a standard error term (Kalbfleisch and Prentice 2002, chapter 2).

import { logGamma, normalCdf, normalQuantile } from "../../numeric/distributions.ts";
import type { AddTerms, Family, Spans } from "./family.ts";

interface ErrorLaw {
  logDensity(z: number): number;
  /** Its derivative. */
  slope(z: number): number;
  /** Writes the log density if `event` is 1, or the log survival if it is 0, and then the first two derivatives of that. */
  expand(z: number, event: number, out: Float64Array): void;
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
  expand(z, event, out) {
    const hazard = Math.exp(z);
    out[0] = event * z - hazard;
    out[1] = event - hazard;
    out[2] = -hazard;
  },
  logSurvival: (z) => -Math.exp(z),
  logCdf: (z) => Math.log(-Math.expm1(-Math.exp(z))),
  inverse: (survival) => Math.log(-Math.log(survival)),
  moment: (scale) => Math.exp(logGamma(1 + scale)),
};

export const logistic: ErrorLaw = {
  logDensity: (z) => z - 2 * softPlus(z),
  slope: (z) => -Math.tanh(z / 2),
  expand(z, event, out) {
    const odds = Math.exp(-Math.abs(z));
    out[0] = event * z - (1 + event) * (Math.max(z, 0) + Math.log1p(odds));
    out[1] = event - ((1 + event) * (z > 0 ? 1 : odds)) / (1 + odds);
    out[2] = (-(1 + event) * odds) / (1 + odds) ** 2;
  },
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
  expand(z, event, out) {
    const logDensity = normal.logDensity(z);
    out[0] = event ? logDensity : logNormalTail(z);
    out[1] = event ? -z : -Math.exp(logDensity - out[0]);
    out[2] = event ? -1 : -out[1] * (out[1] + z);
  },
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

/** Writes the log of the chance of (low, high], and its derivatives e, ee, s, es and ss, as `termAdder` names them. */
function expandBetween(law: ErrorLaw, low: number, high: number, out: Float64Array): void {
  const value = logBetween(law, low, high);
  out.fill(0);
  out[0] = value;
  for (let side = -1; side <= 1; side += 2) {
    const z = side < 0 ? low : high;
    const share = Math.abs(z) === Infinity ? 0 : side * Math.exp(law.logDensity(z) - value);
    if (share === 0) continue;
    const slope = law.slope(z);
    out[1] -= share;
    out[2] += share * slope;
    out[3] -= share * z;
    out[4] += share * (z * slope + 1);
    out[5] += share * z * (z * slope + 1);
  }
  out[2] -= out[1] * out[1];
  out[4] -= out[1] * out[3];
  out[5] -= out[3] * out[3];
}

function logsOf(times: Float64Array): Float64Array {
  const logs = times.slice();
  for (let i = 0; i < logs.length; i++) if (logs[i] > -Infinity) logs[i] = Math.log(logs[i]);
  return logs;
}

function termAdder(law: ErrorLaw, logged: boolean, hasScale: boolean, spans: Spans): AddTerms {
  const { lower, upper, weights, strata } = spans;
  const starts = logged ? logsOf(lower) : lower;
  // 1 for an exact time, 0 for a right-censored one, and -1 otherwise. The processor could not predict a branch on the first two.
  const events = new Int8Array(starts.length);
  for (let i = 0; i < events.length; i++)
    events[i] = lower[i] === upper[i] ? 1 : upper[i] === Infinity && starts[i] > -Infinity ? 0 : -1;
  // A row's value, and its derivatives in eta / scale (e) and in the log of the scale (s): e, ee, s, es, ss.
  const own = new Float64Array(6);
  return ({ value, gradient, information }, eta, ancillaries) => {
    const logScales = Float64Array.from(ancillaries, (ancillary) => (hasScale ? ancillary[0] : 0));
    const precisions = logScales.map((logScale) => Math.exp(-logScale));
    const [e, s] = gradient;
    const [ee, es, ss] = information.flat();
    for (let i = 0; i < starts.length; i++) {
      const weight = weights[i];
      if (weight === 0) continue;
      const precision = precisions[strata[i]];
      const z = (starts[i] - eta[i]) * precision;
      const event = events[i];
      if (event >= 0) {
        law.expand(z, event, own);
        own[0] -= event * (logScales[strata[i]] + (logged ? starts[i] : 0));
        own[3] = -z * own[1] - event;
        own[4] = z * own[2] + own[1];
        own[5] = z * own[4];
        own[1] = -own[1];
      } else {
        expandBetween(law, z, ((logged ? Math.log(upper[i]) : upper[i]) - eta[i]) * precision, own);
      }
      value[i] += weight * own[0];
      e[i] += weight * own[1] * precision;
      ee[i] -= weight * own[2] * precision * precision;
      if (!hasScale) continue;
      s[i] += weight * own[3];
      es[i] -= weight * own[4] * precision;
      ss[i] -= weight * own[5];
    }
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
    termAdder: (spans) => termAdder(law, logged, hasScale, spans),
  };
}
