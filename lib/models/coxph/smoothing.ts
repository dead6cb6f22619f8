// Finds the λ of each penalised term that does not state one: from its df, or by an information criterion.
import { SurvlabError } from "../../base/errors.ts";
import { formatNumber } from "../../base/text.ts";
import type { Design } from "../../frame/formula/design.ts";
import { diagonal } from "../../numeric/dense.ts";
import { minimizeOnInterval } from "../../numeric/minimize.ts";
import { findRoot } from "../../numeric/roots.ts";
import { sum, where } from "../../numeric/vectors.ts";
import { maximizeCox, type CoxObjective } from "../../survival/cox.ts";
import { degreesOfFreedom, penaltyMatrix, type Lambdas } from "./penalty.ts";

/** What each criterion takes off the log-likelihood (Gellar, Colantuoni, Needham and Crainiceanu 2014). */
const CHARGES = {
  aic: (df: number) => df,
  caic: (df: number, events: number) => (events > df + 2 ? (df + 1) / (1 - (df + 2) / events) - 1 : Infinity),
  epic: (df: number) => 2 * df,
};

export type Criterion = keyof typeof CHARGES;

/** The search walks in steps of log λ from where penalty and information balance, until the df no longer move. */
const [STEP, MAX_STEPS, MAX_ROUNDS] = [2, 14, 30];

/** A loss within this of the least may hide a better one nearby. */
const CLOSE = 0.5;

interface Trial {
  /** Of the term that is being moved. */
  readonly df: number;
  /** Minus the criterion. */
  readonly loss: number;
  readonly failed: boolean;
}

type Profile = (logLambda: number) => Trial;

/** The criterion counts the df of all penalised terms. The penalties of one term share their λ. */
export function chooseLambdas(
  design: Design,
  objective: CoxObjective,
  { criterion, events }: { criterion: Criterion; events: number },
): { lambdas: Lambdas; settled: boolean } {
  const { terms } = design;
  const lambdas = terms.map(({ penalty }) => penalty?.lambda ?? penalty?.matrices.map(() => 1) ?? []);
  const free = where(terms.length, (k) => terms[k].penalty !== undefined && !terms[k].penalty.lambda);
  if (free.length === 0) return { lambdas, settled: true };
  const logs = balancePoints(design, objective, lambdas);
  const move = (k: number, logLambda: number): void =>
    void (lambdas[k] = lambdas[k].map(() => Math.exp(logLambda)));
  for (const k of free) move(k, logs[k]);

  let start: Float64Array | undefined;
  const profileOf = (k: number): Profile => {
    const known = new Map<number, Trial>();
    return (logLambda) => {
      if (known.has(logLambda)) return known.get(logLambda)!;
      move(k, logLambda);
      const penalty = penaltyMatrix(design, lambdas);
      // Newton's method doubles the digits in its last step, so this is far more exact than it looks.
      const fit = maximizeCox(objective, {
        penalty,
        start,
        tolerance: terms[k].penalty!.df ? 1e-10 : 1e-7,
        maxIterations: 40,
      });
      start = fit.converged && !fit.diverging.includes(true) ? fit.beta : undefined;
      const df = degreesOfFreedom(design, fit, penalty);
      const loss =
        CHARGES[criterion](sum(df.filter((_, other) => terms[other].penalty)), events) - fit.logLik;
      known.set(logLambda, { df: df[k], loss: fit.converged ? loss : Infinity, failed: !fit.converged });
      return known.get(logLambda)!;
    };
  };

  for (let round = 0; round < MAX_ROUNDS; round++) {
    const moved = free.map((k) => {
      const [profile, before, { df }] = [profileOf(k), logs[k], terms[k].penalty!];
      const after = df
        ? solveForDf(profile, before, df, terms[k].label)
        : minimizeLoss(profile, round < 2 ? scan(profile, before) : [before]);
      const change = df
        ? Math.abs(profile(before).df - df) > 1e-7
        : profile(before).loss - profile(after).loss > 1e-4;
      move(k, (logs[k] = after));
      return change;
    });
    if (free.length === 1 || !moved.includes(true)) return { lambdas, settled: true };
  }
  return { lambdas, settled: false };
}

/** By term, the log λ at which the penalty has the size of the information at β = 0. `unit` has λ = 1 for the free terms. */
function balancePoints(design: Design, objective: CoxObjective, unit: Lambdas): number[] {
  objective.evaluate(new Float64Array(design.names.length));
  const [information, penalty] = [objective.derivatives().information, penaltyMatrix(design, unit)!].map(
    diagonal,
  );
  return design.positions.map((columns) => {
    const penalized = columns.filter((j) => penalty[j] > 0);
    const ratio = sum(penalized.map((j) => information[j])) / sum(penalized.map((j) => penalty[j]));
    return ratio > 0 ? Math.log(ratio) : 0;
  });
}

function solveForDf(profile: Profile, from: number, target: number, label: string): number {
  const excess = (logLambda: number): number => profile(logLambda).df - target;
  const direction = excess(from) > 0 ? STEP : -STEP;
  for (let [at, steps] = [from, 0]; ; at += direction, steps++) {
    if (Math.abs(excess(at)) <= 1e-8) return at;
    if (steps === MAX_STEPS || profile(at + direction).failed) {
      throw new SurvlabError(
        `The term ${label} cannot have ${formatNumber(target)} df on these rows: it gets no ${direction > 0 ? "lower" : "higher"} than ${formatNumber(profile(at).df, 3)}. Give it another df.`,
      );
    }
    if (excess(at) * excess(at + direction) <= 0) return findRoot(excess, at, at + direction, 1e-8);
  }
}

/** Values of log λ over the whole range in which the df move, closer together where the loss is near its least. */
function scan(profile: Profile, from: number): number[] {
  const points = [from];
  for (const direction of [STEP, -STEP]) {
    for (let [at, steps] = [from, 0]; steps < MAX_STEPS; at += direction, steps++) {
      const [here, next] = [profile(at), profile(at + direction)];
      points.push(at + direction);
      if (direction < 0 && next.failed) break;
      if (Math.abs(next.df - here.df) < (direction > 0 ? 5e-4 : 0.02)) break;
    }
  }
  const least = Math.min(...points.map((at) => profile(at).loss));
  return points
    .sort((a, b) => a - b)
    .flatMap((at, k) => {
      const ends = [at, points[k + 1] ?? at].map(profile);
      const worthwhile = ends.some(({ loss }) => loss <= least + CLOSE) && ends[0].df - ends[1].df > 0.1;
      return worthwhile ? [at, at + STEP / 2] : [at];
    });
}

/** A criterion can have several optima of nearly one height, so each promising dip among the ascending `points` is refined. */
function minimizeLoss(profile: Profile, points: readonly number[]): number {
  const losses = points.map((at) => profile(at).loss);
  const least = Math.min(...losses);
  if (least === Infinity) {
    throw new SurvlabError(
      "No amount of smoothing gives a usable fit: there are too few events for these terms. Use fewer, or set lambda.",
    );
  }
  const candidates = points.flatMap((at, k) => {
    if (losses[k] > least + CLOSE || losses[k - 1] < losses[k] || losses[k + 1] < losses[k]) return [];
    // The search cannot work with infinite values.
    const loss = (logLambda: number): number => Math.min(profile(logLambda).loss, 1e100);
    return [
      at,
      minimizeOnInterval(loss, points[k - 1] ?? at - STEP / 2, points[k + 1] ?? at + STEP / 2, 0.02),
    ];
  });
  return candidates.reduce((best, at) => (profile(at).loss < profile(best).loss ? at : best));
}
