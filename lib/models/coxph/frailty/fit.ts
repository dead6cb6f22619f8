// A Cox model with a shared frailty: the hazard of a row in group g is h₀(t) exp(x'β + b_g).
import { SurvlabError } from "../../../base/errors.ts";
import { withLazy } from "../../../base/lazy.ts";
import type { FrailtyTerm } from "../../../frame/formula/frailty.ts";
import { nameInFormula } from "../../../frame/formula/syntax.ts";
import { asFactor } from "../../../frame/formula/variable.ts";
import { take } from "../../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../../numeric/workspace.ts";
import { maximizeCox } from "../../../survival/cox.ts";
import type { Sample } from "../../../survival/sample.ts";
import type { Estimate, EstimateSettings } from "../estimate.ts";
import { penaltyMatrix } from "../penalty.ts";
import type { CoxProblem } from "../problem.ts";
import { chooseLambdas } from "../smoothing.ts";
import { FRAILTY_LAWS } from "./laws.ts";
import { FrailtyObjective } from "./objective.ts";
import type { FrailtyFit, GroupEffects } from "./record.ts";
import { ThetaProfile } from "./theta.ts";

/** Theta and the penalties of other terms are found in turn, until theta moves by less than this share. */
const SETTLED = 1e-3;
const MAX_ROUNDS = 10;

export interface FrailtyEstimate {
  readonly frailty: FrailtyFit;
  readonly groups: GroupEffects;
  /** Each row's b. */
  readonly byRow: Float64Array;
}

export function fitFrailty(
  problem: CoxProblem,
  { frame, patientColumn }: Sample,
  term: FrailtyTerm,
  settings: EstimateSettings & { level?: number; conventions?: string },
): Estimate & FrailtyEstimate {
  const { design } = problem;
  if (design.timed)
    throw new SurvlabError(
      `${term.label} cannot stand beside terms that change with time. Cut the follow-up with survSplit instead.`,
    );
  const { values, levels } = asFactor(frame.value(term.expression));
  if (levels.length < 2)
    throw new SurvlabError(`All rows are in one group of ${term.label}, and a frailty needs several.`);
  const codes = new Int32Array(values);
  const own = { ...term, sparse: term.sparse ?? (settings.conventions === "r" && levels.length > 5) };
  const setUp = (space: Workspace): FrailtyObjective => {
    const { plain, x, rows } = problem.inTimeOrder(space);
    const groups = { codes: take(codes, rows), count: levels.length };
    return new FrailtyObjective(space, plain, x, groups, FRAILTY_LAWS[term.distribution]);
  };

  return withWorkspace((space) => {
    const objective = setUp(space);
    const nullLogLik = objective.evaluate(new Float64Array(design.names.length));
    const isFree = design.terms.some(({ penalty }) => penalty && !penalty.lambda);
    let chosen = chooseLambdas(design, objective, settings);
    let theta = 0;
    let { start } = settings;
    let moved = true;
    for (let round = 0; moved && round < MAX_ROUNDS; round++) {
      const before = theta;
      const profile = new ThetaProfile(objective, own, penaltyMatrix(design, chosen.lambdas));
      theta = profile.estimate();
      start ??= profile.start;
      objective.theta = theta;
      objective.slack = 0;
      if (isFree) chosen = chooseLambdas(design, objective, settings);
      moved = isFree && Math.abs(theta - before) > SETTLED * theta;
    }
    const penalty = penaltyMatrix(design, chosen.lambdas);
    const fit = maximizeCox(objective, { ...settings, penalty, start });
    const state = objective.state(fit.variance, penalty, own.sparse);
    const isEstimated = term.theta === undefined && term.df === undefined;
    const frailty = withLazy(
      {
        ...own,
        theta,
        df: state.df(),
        groups: levels.length,
        isOfPatients: term.expression === nameInFormula(patientColumn ?? ""),
      },
      {
        // The limits take more fits than the estimate did.
        inference: () =>
          isEstimated
            ? withWorkspace((later) =>
                new ThetaProfile(setUp(later), own, penalty).inference(theta, settings.level ?? 0.95),
              )
            : undefined,
      },
    );
    return {
      ...fit,
      lambdas: chosen.lambdas,
      settled: chosen.settled && !moved,
      variance: state.variance,
      logLik: objective.logLik,
      nullLogLik,
      means: objective.means,
      frailty,
      groups: { levels, b: state.b, se: state.variances().map(Math.sqrt), events: state.events },
      byRow: take(state.b, codes),
    };
  });
}
