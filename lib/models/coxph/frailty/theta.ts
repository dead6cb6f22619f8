// Finds the variance theta of a frailty, and its limits.
import { SurvlabError } from "../../../base/errors.ts";
import { formatNumber } from "../../../base/text.ts";
import type { FrailtyTerm } from "../../../frame/formula/frailty.ts";
import type { Dense } from "../../../numeric/dense.ts";
import { criticalZ } from "../../../numeric/distributions.ts";
import { findRoot } from "../../../numeric/roots.ts";
import { maximizeCox } from "../../../survival/cox.ts";
import { penaltyValue } from "../penalty.ts";
import { FRAILTY_LAWS } from "./laws.ts";
import type { FrailtyObjective } from "./objective.ts";

const SLACK = 0.05;

/** The search goes no further. Below `LEAST`, theta is 0. */
const LEAST = 1e-5;
export const MOST = 100;

/** The fit as a function of theta. What it gives holds until it is asked for another theta. */
export class ThetaProfile {
  private readonly objective: FrailtyObjective;
  private readonly term: FrailtyTerm;
  private readonly penalty?: Dense;
  /** The coefficients of the last fit, if it was sound. */
  start?: Float64Array;

  /** `penalty` is that of the other terms. */
  constructor(objective: FrailtyObjective, term: FrailtyTerm, penalty?: Dense) {
    this.objective = objective;
    this.term = term;
    this.penalty = penalty;
  }

  at(theta: number): ReturnType<FrailtyObjective["state"]> & { marginal(): number } {
    const { objective, term, penalty, start } = this;
    objective.theta = theta;
    objective.slack = SLACK;
    const fit = maximizeCox(objective, { penalty, start, maxIterations: 40 });
    this.start = fit.converged && !fit.diverging.includes(true) ? fit.beta : undefined;
    const state = objective.state(fit.variance, penalty, term.sparse ?? false);
    const marginal = (): number =>
      fit.logLik - penaltyValue(penalty, fit.beta) + FRAILTY_LAWS[term.distribution].correction(state);
    return { ...state, marginal };
  }

  estimate(): number {
    const { theta, df, distribution, label } = this.term;
    if (theta !== undefined) return theta;
    // Divided by theta, the score has a root only where the likelihood is flat, and not at theta = 0.
    const slope = (at: number): number => FRAILTY_LAWS[distribution].score(this.at(at)) / Math.min(at, 1);
    if (df === undefined) return fallingRoot(slope, 0.3, 1e-7 * this.objective.events);
    const found = fallingRoot((at) => df - this.at(at).df(), 0.3, 1e-6);
    if (found === MOST)
      throw new SurvlabError(
        `${label} cannot have ${df} df on these rows: it gets no higher than ${formatNumber(this.at(MOST).df(), 3)}.`,
      );
    return found;
  }

  /** The likelihood-ratio statistic against no frailty, and the thetas that such a test would not reject. */
  inference(theta: number, level: number): { chisq: number; lower: number; upper: number } {
    const best = this.at(theta).marginal();
    const chisq = Math.max(2 * (best - this.at(0).marginal()), 0);
    const z = criticalZ(level);
    // The root of the statistic is nearly straight in log theta.
    const distance = (at: number): number => Math.sqrt(Math.max(2 * (best - this.at(at).marginal()), 0));
    const lower =
      chisq > z ** 2 ? fallingRoot((at) => (at > theta ? 0 : distance(at)) - z, theta / 1.5, 1e-4) : 0;
    const upper = fallingRoot((at) => z - (at < theta ? 0 : distance(at)), Math.max(1.5 * theta, 0.01), 1e-4);
    return { chisq, lower, upper: upper === MOST ? Infinity : upper };
  }
}

/** Where `f` of theta falls through 0, searched in widening steps of its log. 0 or `MOST` if it never does. */
function fallingRoot(f: (theta: number) => number, from: number, tolerance: number): number {
  const known = new Map<number, number>();
  const ofLog = (log: number): number => known.get(log) ?? known.set(log, f(Math.exp(log))).get(log)!;
  const [low, high] = [LEAST, MOST].map(Math.log);
  let here = Math.log(from);
  for (let step = ofLog(here) > 0 ? 0.5 : -0.5; ; step *= 2) {
    const next = Math.min(Math.max(here + step, low), high);
    if (ofLog(here) * ofLog(next) <= 0) return Math.exp(findRoot(ofLog, here, next, tolerance));
    if (next === (step > 0 ? high : low)) return step > 0 ? MOST : 0;
    here = next;
  }
}
