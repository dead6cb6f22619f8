// How covariates take part in a reduction and in the final fit.
import type { Cohort } from "../../frame/cohort.ts";
import { applyScaling, learnScaling } from "../../frame/scaling.ts";
import { columnsOf, fromColumns, selectColumns, type Dense } from "../../numeric/dense.ts";
import { where } from "../../numeric/vectors.ts";
import { fitCox } from "../../survival/cox.ts";
import { adjustmentOf } from "../contract/adjustment.ts";
import type { Problem } from "./problem.ts";
import type { BlockTerms } from "./reducer.ts";

/** The covariates go first, so that a term that repeats them is the one to be dropped. */
export function withCovariates(cohort: Cohort, offers: readonly BlockTerms[]): readonly BlockTerms[] {
  if (!cohort.covariates) return offers;
  const { columns, values } = cohort.covariates;
  const scaling = learnScaling(values, columns, { center: false, scale: false });
  const stage = { scaling, covariates: adjustmentOf(cohort).covariates };
  return [{ stage, names: columns, values, forced: columns }, ...offers];
}

/** The model of the covariates alone. It leaves out those that say nothing on these rows, such as a level that a fold lacks. */
function covariateFit({
  cohort: { covariates },
  sets,
  shared,
}: Problem): { names: string[]; values: Dense; lp: Float64Array } | undefined {
  if (!covariates) return undefined;
  return shared("covariates", () => {
    const { aliased, lp } = fitCox(covariates.values, sets);
    const kept = where(aliased.length, (j) => !aliased[j]);
    return {
      names: kept.map((j) => covariates.columns[j]),
      values: selectColumns(covariates.values, kept),
      lp,
    };
  });
}

/** That model's linear predictor. */
export function covariateOffset(problem: Problem): Float64Array | undefined {
  return covariateFit(problem)?.lp;
}

/** `terms`, after the covariates. */
export function besideCovariates(problem: Problem, terms: Dense): Dense {
  const fit = covariateFit(problem);
  return fit ? fromColumns([...columnsOf(fit.values), ...columnsOf(terms)]) : terms;
}

/** The problem with the centred covariates as its last columns. `key` names its `x`, among the problems that share work. */
export function widenedProblem(problem: Problem, key: string): Problem {
  const fit = covariateFit(problem);
  if (!fit) return problem;
  const { space, x, scaling, shared } = problem;
  const widened = shared(`widened ${key}`, () => {
    const own = learnScaling(fit.values, fit.names, { center: true, scale: false });
    const all = space.matrix(x.rows, x.columns + fit.values.columns);
    all.data.set(x.data);
    all.data.set(applyScaling({ ...fit.values, data: fit.values.data.slice() }, own).data, x.data.length);
    const joined = (part: "center" | "scale"): Float64Array =>
      Float64Array.from([...scaling[part], ...own[part]]);
    return {
      x: all,
      scaling: {
        columns: [...scaling.columns, ...fit.names],
        center: joined("center"),
        scale: joined("scale"),
      },
    };
  });
  return { ...problem, ...widened };
}
