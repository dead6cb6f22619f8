// Where a patient is at a time. Every probability is an integral over the moment s of leaving the healthy state.
import { doubleExponentialNodes, gaussLegendre, unitNodes } from "../../numeric/quadrature.ts";
import { distinct } from "../../numeric/sorting.ts";
import { basisCoefficients, hazardOf, type TransitionBaseline } from "./baseline.ts";
import { Exposures } from "./exposures.ts";

export interface Hazards {
  readonly baselines: readonly (TransitionBaseline & { readonly parameters: Float64Array })[];
  readonly markov: boolean;
  /** The variance of the frailty. */
  readonly theta: number;
}

/** A piece well clear of both ends is smooth. The others need the tanh-sinh rule, and a finer one if no knot shortens them. */
const SMOOTH = unitNodes(gaussLegendre(10));
const [COARSE, FINE] = [1 / 6, 1 / 12].map((gap) => doubleExponentialNodes(gap));

/** The forecasts for some patients, given their relative hazards in each transition. */
export class States {
  private readonly hazards: Hazards;
  private readonly risks: readonly Float64Array[];
  private readonly theta: number;

  /** A known `frailty` multiplies the hazards; otherwise it is averaged over. */
  constructor(hazards: Hazards, risks: readonly Float64Array[], frailty?: number) {
    this.hazards = hazards;
    this.risks = risks.map((own) => own.map((risk) => risk * (frailty ?? 1)));
    this.theta = frailty === undefined ? hazards.theta : 0;
  }

  /** The log of E[Z^k exp(-Z a)] over the frailty Z, less a constant when k is 2. */
  private logMoment(a: number, k: number): number {
    return this.theta === 0 ? -a : -(1 / this.theta + k) * Math.log1p(this.theta * a);
  }

  private rate(g: number, time: Float64Array): Float64Array {
    const baseline = this.hazards.baselines[g];
    return hazardOf(baseline, baseline.parameters, time);
  }

  private cumulative(g: number, to: Float64Array, from = to.map(() => 0)): Float64Array {
    const baseline = this.hazards.baselines[g];
    const exposures = new Exposures(baseline, from, to);
    return exposures.collect(exposures.terms(basisCoefficients(baseline, baseline.parameters)));
  }

  /** Each patient's cumulative hazard of leaving the healthy state. */
  private leaving(time: number): Float64Array {
    const [[ill], [dead]] = [0, 1].map((g) => this.cumulative(g, Float64Array.of(time)));
    return this.risks[0].map((risk, i) => risk * ill + this.risks[1][i] * dead);
  }

  /** The baselines at the nodes of (from, to]. They are cut at the knots, and a hazard may be infinite at either end. */
  private nodes(from: number, to: number) {
    const { baselines, markov } = this.hazards;
    const knots = baselines.flatMap(({ knots }, g) =>
      Array.from(knots, (knot) => (g === 2 && !markov ? to - knot : knot)),
    );
    const cuts = distinct([from, to, ...knots.filter((knot) => knot > from && knot < to)]);
    const all = Array.from(cuts.subarray(1)).flatMap((high, k) => {
      const length = high - cuts[k];
      const clear = length <= 3 * Math.min(cuts[k] - from, markov ? Infinity : to - high);
      const needed = (clear ? SMOOTH : cuts.length > 2 ? COARSE : FINE).filter(
        ({ left, right }) => (left > 1e-13 || cuts[k] === 0) && (right > 1e-13 || high === to),
      );
      return needed.map(({ left, right, weight }) => [
        cuts[k] + length * left,
        to - high + length * right,
        length * weight,
      ]);
    });
    const [s, since, weight] = [0, 1, 2].map((part) => Float64Array.from(all, (node) => node[part]));
    const clock = markov ? s.map(() => to) : since;
    return {
      s,
      clock,
      weight,
      falling: this.rate(0, s).map((rate, k) => rate * weight[k]),
      before: [0, 1].map((g) => this.cumulative(g, s)),
      after: this.cumulative(2, clock, markov ? s : undefined),
    };
  }

  /** For each patient, Σ weights × the k-th moment at the hazard met before s and, if `ill`, since; over the chance exp(`given`). */
  private integral(
    nodes: ReturnType<States["nodes"]>,
    weights: Float64Array,
    k: number,
    ill: boolean,
    given?: Float64Array,
  ): Float64Array {
    const [first, second] = nodes.before;
    const { after } = nodes;
    const [one, two, three] = this.risks;
    return one.map((_, i) => {
      const later = ill ? three[i] : 0;
      const base = given?.[i] ?? 0;
      let total = 0;
      for (let q = 0; q < weights.length; q++)
        total +=
          weights[q] *
          Math.exp(this.logMoment(one[i] * first[q] + two[i] * second[q] + later * after[q], k) - base);
      return total;
    });
  }

  /** For patients who are healthy at `from`. */
  probabilities(
    from: number,
    to: number,
  ): Record<"healthy" | "ill" | "deadAfterIllness" | "deadWithoutIllness", Float64Array> {
    const nodes = this.nodes(from, to);
    const given = this.leaving(from).map((a) => this.logMoment(a, 0));
    const dying = this.rate(1, nodes.s).map((rate, q) => rate * nodes.weight[q]);
    const share = (g: number, weights: Float64Array, ill: boolean): Float64Array =>
      this.integral(nodes, weights, 1, ill, given).map((total, i) => total * this.risks[g][i]);
    const ill = share(0, nodes.falling, true);
    return {
      healthy: this.leaving(to).map((a, i) => Math.exp(this.logMoment(a, 0) - given[i])),
      ill,
      deadAfterIllness: share(0, nodes.falling, false).map((ever, i) => ever - ill[i]),
      deadWithoutIllness: share(1, dying, false),
    };
  }

  /** The chance to have left the healthy state by the transition `g`. */
  incidence(g: number, time: number): Float64Array {
    const nodes = this.nodes(0, time);
    const weights = this.rate(g, nodes.s).map((rate, q) => rate * nodes.weight[q]);
    return this.integral(nodes, weights, 1, false).map((total, i) => total * this.risks[g][i]);
  }

  /** Minus the log of the chance to be alive, healthy or ill. */
  cumulativeHazard(time: number): Float64Array {
    const nodes = this.nodes(0, time);
    const ill = this.integral(nodes, nodes.falling, 1, true);
    return this.leaving(time).map((a, i) => {
      const logHealthy = this.logMoment(a, 0);
      const sick = this.risks[0][i] * ill[i];
      // Early on, the few deaths would be lost in the rounding of a survival near 1.
      return logHealthy > -0.5
        ? Math.max(-Math.log1p(Math.expm1(logHealthy) + sick), 0)
        : -Math.log(Math.exp(logHealthy) + sick);
    });
  }

  /** The rate of death among those alive. */
  hazard(time: number): Float64Array {
    const nodes = this.nodes(0, time);
    const weights = this.rate(2, nodes.clock).map((rate, q) => rate * nodes.falling[q]);
    const afterIllness = this.integral(nodes, weights, 2, true);
    const [direct] = this.rate(1, Float64Array.of(time));
    const leaving = this.leaving(time);
    const [one, two, three] = this.risks;
    return this.cumulativeHazard(time).map((total, i) => {
      const density =
        two[i] * direct * Math.exp(this.logMoment(leaving[i], 1)) +
        (1 + this.theta) * one[i] * three[i] * afterIllness[i];
      return density * Math.exp(total);
    });
  }

  /** Of patients who fell ill at `onset`, which itself says something about their frailty. */
  survivalAfterIllness(onset: number, time: number): Float64Array {
    const [start, end] = this.hazards.markov ? [onset, time] : [0, time - onset];
    const [after] = this.cumulative(2, Float64Array.of(end), Float64Array.of(start));
    return this.leaving(onset).map((a, i) =>
      Math.exp(this.logMoment(a + this.risks[2][i] * after, 1) - this.logMoment(a, 1)),
    );
  }
}
