// One transition's share of the likelihood: its events, and its cumulative hazard u in each row.
import { innerProduct, plus, plusMatrix } from "../../numeric/algebra.ts";
import { weightedTotal } from "../../numeric/case-weights.ts";
import { column, columnsOf, type Dense } from "../../numeric/dense.ts";
import { crossTimes, multiply, times, weightedGram } from "../../numeric/routines.ts";
import { sum } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import {
  baselineBasis,
  basisCoefficients,
  isCumulative,
  slopeBasisOf,
  type TransitionBaseline,
} from "./baseline.ts";
import { Exposures } from "./exposures.ts";

/** Row i is at risk over (from, to] on the transition's own clock, which is empty if it never gets there. */
export interface TransitionData {
  readonly baseline: TransitionBaseline;
  readonly x: Dense;
  readonly from: Float64Array;
  readonly to: Float64Array;
  readonly event: Uint8Array;
  /** The case weights. */
  readonly weights?: Float64Array;
}

/** At some parameters. The derivatives are those of Σ frailty × u - Σ log hazard of the events, with the frailties held fixed. The frailties include the case weights. */
export interface TransitionPoint {
  readonly u: Float64Array;
  readonly eventLogLik: number;
  gradient(frailty: Float64Array): { baseline: Float64Array; beta: Float64Array };
  baselineHessian(frailty: Float64Array): Dense;
  /** Writes the derivative of u in one of the baseline's parameters. */
  baselineSlope(j: number, out: Float64Array): void;
}

export class Transition {
  readonly x: Dense;
  private readonly baseline: TransitionBaseline;
  private readonly exposures: Exposures;
  /** The case weight of each event. */
  private readonly eventWeights: Float64Array;
  /** Weighted sums over the events. */
  private readonly eventBasis: Float64Array;
  private readonly eventX: Float64Array;
  private readonly eventLogTime: number;
  /** For a cumulative baseline, h = slope × H / t at each event. */
  private readonly eventSlopes: Dense;

  constructor(space: Workspace, { baseline, x, from, to, event, weights }: TransitionData) {
    const eventTimes = to.filter((_, i) => event[i]);
    const sloped = isCumulative(baseline) ? eventTimes : new Float64Array();
    this.x = space.holdMatrix(x);
    this.baseline = baseline;
    this.exposures = new Exposures(baseline, from, to);
    const byRow = Float64Array.from(event, (own, i) => own * (weights?.[i] ?? 1));
    this.eventWeights = byRow.filter((_, i) => event[i]);
    this.eventBasis = Float64Array.from(columnsOf(baselineBasis(baseline, eventTimes)), (values) =>
      weightedTotal(values, this.eventWeights),
    );
    this.eventX = crossTimes(x, byRow);
    this.eventLogTime = sum(sloped.map((time, k) => this.eventWeights[k] * Math.log(time)));
    this.eventSlopes = isCumulative(baseline)
      ? space.holdMatrix(slopeBasisOf(baseline, sloped))
      : space.matrix(0, baseline.size);
  }

  at(parameters: Float64Array, beta: Float64Array): TransitionPoint {
    const { x, exposures, eventSlopes, eventWeights } = this;
    const weights = basisCoefficients(this.baseline, parameters);
    // The derivative of each weight in its parameter. For exp(log α), it is the second derivative too.
    const shape = this.baseline.kind === "weibull" ? 1 : -1;
    const chain = weights.map((weight, j) => (j === shape ? weight : 1));
    const terms = exposures.terms(weights);
    const risk = times(x, beta);
    const inverseSlopes = times(eventSlopes, weights);
    const u = exposures.collect(terms);
    for (let i = 0; i < u.length; i++) u[i] *= risk[i] = Math.exp(risk[i]);
    let eventLogLik =
      innerProduct(this.eventBasis, weights) + innerProduct(this.eventX, beta) - this.eventLogTime;
    for (let k = 0; k < inverseSlopes.length; k++) {
      eventLogLik += eventWeights[k] * Math.log(inverseSlopes[k]);
      inverseSlopes[k] = eventWeights[k] / inverseSlopes[k];
    }
    const nodeWeights = (frailty: Float64Array): Float64Array =>
      multiply(exposures.spread(multiply(frailty, risk)), terms);
    const baselineGradient = (nodes: Float64Array): Float64Array =>
      plus(
        crossTimes(exposures.z, nodes),
        plus(this.eventBasis, crossTimes(eventSlopes, inverseSlopes)),
        -1,
      ).map((value, j) => value * chain[j]);
    return {
      u,
      eventLogLik,
      gradient: (frailty) => ({
        baseline: baselineGradient(nodeWeights(frailty)),
        beta: plus(crossTimes(x, multiply(frailty, u)), this.eventX, -1),
      }),
      baselineHessian(frailty) {
        const nodes = nodeWeights(frailty);
        const hessian = plusMatrix(
          weightedGram(exposures.z, nodes),
          weightedGram(
            eventSlopes,
            inverseSlopes.map((own, k) => (own * own) / eventWeights[k]),
          ),
        );
        columnsOf(hessian).forEach((cells, j) =>
          cells.forEach((cell, i) => (cells[i] = cell * chain[i] * chain[j])),
        );
        if (shape >= 0) column(hessian, shape)[shape] += baselineGradient(nodes)[shape];
        return hessian;
      },
      baselineSlope(j, out) {
        const own = exposures.collect(multiply(terms, column(exposures.z, j)));
        for (let i = 0; i < own.length; i++) out[i] = own[i] * risk[i] * chain[j];
      },
    };
  }
}
