// Predicted risks against what happened, under censoring.
import { lazy } from "../base/lazy.ts";
import { dependenceOf } from "../frame/patients.ts";
import { fromColumns } from "../numeric/dense.ts";
import { criticalZ } from "../numeric/distributions.ts";
import { dot } from "../numeric/routines.ts";
import { countAtMost, countBelow, distinct, order, quantile, sorted } from "../numeric/sorting.ts";
import { basisAt, naturalSplines } from "../numeric/splines.ts";
import { extent, groupsOf, indices, isConstant, mean, sum, take, type Numbers } from "../numeric/vectors.ts";
import { baselineHazards, cumulativeHazardAt } from "../survival/baseline.ts";
import { incidenceCurve } from "../survival/competing.ts";
import { fitCox } from "../survival/cox.ts";
import { dataRows, mergeNearTies, ofAnyCause, weightsOf, type SurvivalData } from "../survival/data.ts";
import { survivalCurve } from "../survival/kaplan-meier.ts";
import { curveAt, lifeTable, survivalOf } from "../survival/life-table.ts";
import { robustVariance } from "../survival/residuals.ts";
import { RiskSets } from "../survival/risk-sets.ts";
import { plainInterval, ratioInterval, type Interval } from "./intervals.ts";
import { pseudoValueSlope } from "./pseudo-values.ts";

export interface RiskGroup {
  readonly rows: number;
  readonly predicted: number;
  readonly observed: Interval;
}

export interface CalibrationFigures {
  /** The mean predicted risk. */
  readonly expected: number;
  readonly observed: number;
  readonly ratio: Interval;
  readonly slope: Interval;
  /** The mean distance between the predicted and the `smoothed` risk. */
  readonly ici: number;
  /** By row, the observed risk of those with its prediction. */
  readonly smoothed: Float64Array;
  readonly groups: readonly RiskGroup[];
}

/** The mean over the rows, by their weights. */
export function meanOver({ weights }: SurvivalData, values: Float64Array): number {
  return weights ? dot(weights, values) / sum(weights) : mean(values);
}

/** The estimate of Aalen and Johansen at `at`, with log-log limits. */
function observedIncidence(outcome: SurvivalData, at: number, level: number): Interval {
  const { time, incidence, se } = incidenceCurve(ofAnyCause(outcome), outcome.event);
  const k = countAtMost(time, at) - 1;
  if (k < 0 || incidence[k] === 0) return plainInterval(0, NaN, NaN);
  const hazard = ratioInterval(-Math.log1p(-incidence[k]), se[k] / (1 - incidence[k]), criticalZ(level));
  return {
    estimate: incidence[k],
    se: se[k],
    lower: -Math.expm1(-hazard.lower),
    upper: -Math.expm1(-hazard.upper),
  };
}

/** One minus Kaplan-Meier at `at`, with log-log limits. Past a last row that is censored, the curve is carried on. */
function observedRisk(outcome: SurvivalData, at: number, level: number): Interval {
  if (outcome.competing) return observedIncidence(outcome, at, level);
  const { time, survival, se, lower, upper } = survivalCurve(outcome, {
    level,
    interval: "log-log",
    robust: outcome.weights !== undefined,
  });
  const k = countAtMost(time, at) - 1;
  if (k < 0 || survival[k] === 1) return plainInterval(0, NaN, NaN);
  return { estimate: 1 - survival[k], se: se[k], lower: 1 - upper[k], upper: 1 - lower[k] };
}

/** Cut at quantiles, so equal risks stay together and there may be fewer groups. */
function riskGroupsOf(
  outcome: SurvivalData,
  risk: Float64Array,
  at: number,
  count: number,
  level: number,
): RiskGroup[] {
  const ascending = sorted(risk);
  const cuts = indices(count - 1).map((k) => quantile(ascending, (k + 1) / count));
  return groupsOf(Array.from(risk, (value) => countBelow(cuts, value)))
    .map((rows) => {
      const own = dataRows(outcome, rows);
      return {
        rows: rows.length,
        predicted: meanOver(own, take(risk, rows)),
        observed: observedRisk(own, at, level),
      };
    })
    .sort((a, b) => a.predicted - b.predicted);
}

function coxSlope(
  x: Float64Array,
  sets: RiskSets,
  line: ReturnType<typeof fitCox>,
): { slope: number; se: number } | undefined {
  if (line.aliased[0] || line.diverging[0]) return undefined;
  const { data } = sets;
  const variance =
    data.weights || dependenceOf(data)
      ? robustVariance(fromColumns([x]), sets, line, data.patients)
      : line.variance;
  return { slope: line.beta[0], se: Math.sqrt(variance.data[0]) };
}

/**
 * The slope is that of a Cox fit on log(-log(1 - risk)), with follow-up cut at `at` (McLernon et al. 2023). The smooth curve
 * puts a natural spline with three knots in its place (Austin, Harrell and van Klaveren 2020). Under competing risks the
 * curve is that of a Fine-Gray fit (Austin et al. 2022), and the slope comes from pseudo-observations.
 */
export function calibrationAt(
  outcome: SurvivalData,
  risk: Float64Array,
  at: number,
  groups: number,
  level: number,
): CalibrationFigures {
  const z = criticalZ(level);
  const expected = meanOver(outcome, risk);
  const observed = lazy(() => observedRisk(outcome, at, level));
  const x = risk.map((value) => Math.log(-Math.log1p(-Math.min(Math.max(value, 1e-12), 1 - 1e-12))));
  const sets = new RiskSets(
    mergeNearTies({ ...outcome, event: outcome.event.map((event, i) => (outcome.time[i] > at ? 0 : event)) }),
  );
  const line = isConstant(x) ? undefined : fitCox(fromColumns([x]), sets);
  const smoothed = lazy(() => {
    const knots = distinct([0.1, 0.5, 0.9].map((share) => quantile(sorted(x), share)));
    const bent =
      knots.length === 3 ? fitCox(basisAt(naturalSplines([knots[1]], extent(knots)), [x]), sets) : undefined;
    const lp = [bent, line].find((fit) => fit?.converged && !fit.diverging.includes(true))?.lp;
    const hazard = lp && cumulativeHazardAt(baselineHazards(sets, lp)[0], at);
    return lp
      ? lp.map((value) => -Math.expm1(-hazard! * Math.exp(value)))
      : risk.map(() => (line ? NaN : observed().estimate));
  });
  // A bootstrap reads only some of the figures, so each waits until it is read.
  return {
    expected,
    get observed() {
      return observed().estimate;
    },
    get ratio() {
      const { estimate, se } = observed();
      return ratioInterval(expected > 0 ? estimate / expected : NaN, se / expected, z);
    },
    get slope() {
      const fitted = outcome.competing
        ? line && pseudoValueSlope(outcome, x, at)
        : line && coxSlope(x, sets, line);
      return plainInterval(fitted?.slope ?? NaN, fitted?.se ?? NaN, z);
    },
    get ici() {
      return meanOver(
        outcome,
        smoothed().map((value, i) => Math.abs(value - risk[i])),
      );
    },
    get smoothed() {
      return smoothed();
    },
    get groups() {
      return riskGroupsOf(outcome, risk, at, groups, level);
    },
  };
}

/**
 * For each threshold, the true positives per patient less the false ones weighted by its odds, when all with a `risk` of at least
 * that are treated. Their share of events by `at` is Kaplan-Meier's, or Aalen and Johansen's (Vickers et al. 2008);
 * NaN when all were censored before it.
 */
export function netBenefits(
  outcome: SurvivalData,
  risk: Float64Array,
  at: number,
  thresholds: Numbers,
): Float64Array {
  const byTime = Array.from(order(outcome.time));
  const total = sum(weightsOf(outcome));
  return Float64Array.from(thresholds, (threshold) => {
    const treated = byTime.filter((i) => risk[i] >= threshold);
    if (treated.length === 0) return 0;
    const own = dataRows(outcome, treated);
    const table = lifeTable(ofAnyCause(own));
    const free = curveAt(table.time, survivalOf(table), at);
    if (free > 0 && table.time.at(-1)! < at) return NaN;
    const spared = own.competing ? 1 - observedIncidence(own, at, 0.95).estimate : free;
    return (table.atRisk[0] / total) * (1 - spared - (spared * threshold) / (1 - threshold));
  });
}
