import type { Cohort } from "../../frame/cohort.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { diagonal } from "../../numeric/dense.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { robustVariance } from "../../survival/residuals.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";
import { adjustmentOf, adjustmentRules, readAdjustedCohort } from "../adjustment.ts";
import { waldCoefficient } from "../coefficients.ts";
import type { Inputs, Method } from "../method.ts";
import { withCovariates } from "./covariates.ts";
import { convergenceWarnings, fitFinalCox } from "./final-cox.ts";
import {
  pipelineSettings,
  type CommonOptions,
  type PipelineOptions,
  type PipelineSettings,
} from "./options.ts";
import { PipelineModel } from "./pipeline-model.ts";
import { candidatesOf, recipeOf, type Offer, type Recipe, type Reducer } from "./reducer.ts";
import { pipelineTuning } from "./trials.ts";

/** A method of one table. Its `reducer` also serves the multiblock methods that are composed of it. */
export type PipelineMethod<Options extends PipelineOptions> = Method<Options> & {
  readonly reducer: Reducer<Options>;
};

/** Surrounds a reduction with the preprocessing, the final Cox fit and the tuning that all such methods share. */
export function pipelineMethod<Options extends PipelineOptions>(
  reducer: Reducer<Options>,
): PipelineMethod<Options> {
  return { ...recipeMethod(recipeOf(reducer)), reducer };
}

/** A model keeps its raw training rows, so they are never read into a workspace. */
const inputs: Inputs = {
  names: Object.keys(adjustmentRules),
  read: (X, Y, given) => readAdjustedCohort(X, Y, given),
};

export function recipeMethod<Options extends CommonOptions>(recipe: Recipe<Options>): Method<Options> {
  return {
    rules: recipe.rules,
    fit: (cohort, options) => fitPipeline(recipe, cohort, pipelineSettings(options)),
    tuning: pipelineTuning(recipe),
    inputs,
  };
}

function fitPipeline<Options extends CommonOptions>(
  recipe: Recipe<Options>,
  all: Cohort,
  settings: Options & PipelineSettings,
): PipelineModel {
  return withWorkspace((space) => {
    const { cohort, sets, assemble } = recipe.pose(space, all, settings);
    const { offers, ...findings } = assemble(settings);
    const { name: method, label, supervised } = recipe;
    return finishPipeline(
      { method, label, supervised, ...findings },
      withCovariates(cohort, offers),
      cohort,
      sets,
      settings,
    );
  });
}

type Origin = Pick<
  PipelineModel["record"],
  "method" | "label" | "supervised" | "warnings" | "dropped" | "details" | "converged"
>;

/** The final Cox fit on the candidates of all blocks, and the model made of it. */
function finishPipeline(
  origin: Origin,
  offers: readonly Offer[],
  cohort: Cohort,
  sets: RiskSets,
  settings: PipelineSettings,
): PipelineModel {
  const candidates = candidatesOf(offers);
  const final = fitFinalCox(candidates, sets, settings, candidates.positions);
  const { fit, terms, lp, dropped } = final;
  const cox = { ...final.cox, robustVariance: robustVariance(terms, sets, fit) };
  const units = offers.flatMap(({ stage, names }) =>
    names.map((_, j) =>
      stage.latent || settings.coefficientUnits === "scaled" ? 1 : stage.scaling.scale[j],
    ),
  );
  const [se, robustSe] = [cox.variance, cox.robustVariance].map((variance) =>
    diagonal(variance).map(Math.sqrt),
  );
  const coefficients = cox.terms.map((term, j) => {
    const unit = units[cox.positions[j]];
    return {
      ...waldCoefficient(term, cox.beta[j] / unit, se[j] / unit, robustSe[j] / unit),
      diverging: fit.diverging[j],
    };
  });
  const troubles = convergenceWarnings(fit, cox.terms);
  const [{ strata }, { covariates }] = [adjustmentOf(cohort), cohort];
  const alone = covariates && cox.positions.every((position) => position < covariates.columns.length);
  return new PipelineModel({
    ...origin,
    family: "pipeline",
    options: settings,
    supervised: origin.supervised || settings.dropNonSignificant,
    stages: offers.map(({ stage }) => stage),
    cox,
    ...(strata && { strata }),
    coefficients,
    rows: sets.rows,
    events: sets.eventRows.length,
    logLik: fit.logLik,
    aic: 2 * (cox.terms.length - fit.logLik),
    cIndex: cIndexOf(sets.data, lp),
    converged: origin.converged && troubles.length === 0,
    warnings: [
      ...origin.warnings,
      ...troubles,
      ...(alone ? ["No term adds to the covariates, so the model has only those."] : []),
    ],
    dropped: [...origin.dropped, ...dropped],
    training: {
      ids: cohort.ids,
      outcome: cohort.outcome,
      lp,
      terms,
      blocks: covariates ? [...cohort.blocks, covariates] : cohort.blocks,
      ...(strata && { strata: sets.data.strata }),
    },
  });
}
