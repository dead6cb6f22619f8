// A method that reduces the columns to a few terms, and ends in an ordinary Cox fit on those. In order, a fit filters and scales
// each block, reduces it to selected columns or latent components, puts the covariates first, and maximises the partial
// likelihood of the terms, dropping those that are degenerate.
import { formatP, quote } from "../../base/text.ts";
import type { Cohort } from "../../frame/cohort.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { diagonal, type Dense } from "../../numeric/dense.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { convergenceWarnings, fewEventsWarnings, spreadWarnings } from "../../survival/cautions.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";
import { adjustmentOf } from "../contract/adjustment.ts";
import { waldCoefficient } from "../contract/coefficients.ts";
import { defineMethod, inputsIn } from "../contract/define-method.ts";
import type { Method } from "../contract/method.ts";
import { trainingRowsOf } from "../contract/row-facts.ts";
import { withCovariates } from "./covariates.ts";
import { fitFinalCox, inferenceOf } from "./final-cox.ts";
import {
  pipelineSettings,
  type CommonOptions,
  type PipelineOptions,
  type PipelineSettings,
} from "./options.ts";
import { PipelineModel } from "./pipeline-model.ts";
import { candidatesOf, recipeOf, type BlockTerms, type Recipe, type Reducer } from "./reducer.ts";
import { pipelineTuning } from "./trials.ts";

/** A method of one table. Its `reducer` also serves the multiblock methods that are composed of it. */
export type PipelineMethod<Options extends PipelineOptions> = Method<Options, PipelineModel> & {
  readonly reducer: Reducer<Options>;
};

/** Surrounds a reduction with the preprocessing, the final Cox fit and the tuning that all such methods share. */
export function reduceThenCox<Options extends PipelineOptions>(
  reducer: Reducer<Options>,
): PipelineMethod<Options> {
  return { ...recipeMethod(recipeOf(reducer)), reducer };
}

export function recipeMethod<Options extends CommonOptions>(
  recipe: Recipe<Options>,
): Method<Options, PipelineModel> {
  return defineMethod<Options, PipelineModel>({
    name: recipe.name,
    model: PipelineModel,
    rules: recipe.rules,
    // A recipe of one table refuses blocks itself.
    takes: ["entry", "missing", "blocks", ...inputsIn(recipe.rules)],
    fit: (cohort, options) => fitPipeline(recipe, cohort, pipelineSettings(options)),
    tuning: pipelineTuning(recipe),
  });
}

function fitPipeline<Options extends CommonOptions>(
  recipe: Recipe<Options>,
  all: Cohort,
  settings: Options & PipelineSettings,
): PipelineModel {
  return withWorkspace((space) => {
    const { cohort, sets, problems, assemble } = recipe.prepare(space, all, settings);
    const unscaled = recipe.unitFree
      ? []
      : problems.filter(({ scaling }) => scaling.scale.every((scale) => scale === 1));
    const unitWarnings = unscaled.flatMap(({ x, scaling, block }) =>
      spreadWarnings(x, scaling.columns, block === undefined ? "X" : `block ${quote(block)}`),
    );
    const { offers, ...findings } = assemble(settings);
    const { name: method, label, supervised } = recipe;
    return finishPipeline(
      { method, label, supervised, ...findings, warnings: [...findings.warnings, ...unitWarnings] },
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
  offers: readonly BlockTerms[],
  cohort: Cohort,
  sets: RiskSets,
  settings: PipelineSettings,
): PipelineModel {
  const candidates = candidatesOf(offers);
  const final = fitFinalCox(candidates, sets, settings, candidates.positions);
  const { fit, terms, lp, dropped } = final;
  const { testVariance, robustVariance, warn } = inferenceOf(terms, sets, fit, settings);
  const cox = { ...final.cox, testVariance };
  const units = offers.flatMap(({ stage, names }) =>
    names.map((_, j) =>
      stage.latent || settings.coefficientUnits === "scaled" ? 1 : stage.scaling.scale[j],
    ),
  );
  const errorsOf = (variance?: Dense): Float64Array | undefined =>
    variance && diagonal(variance).map((value, j) => Math.sqrt(value) / units[cox.positions[j]]);
  const [se, robustSe, used] = [cox.variance, robustVariance, testVariance].map(errorsOf);
  const coefficients = cox.terms.map((term, j) => {
    const unit = units[cox.positions[j]];
    return {
      ...waldCoefficient(term, cox.beta[j] / unit, se![j], robustSe?.[j], used![j]),
      diverging: fit.diverging[j],
    };
  });
  const troubles = convergenceWarnings(fit, cox.terms);
  const [last] = coefficients;
  const isLeftOver =
    settings.dropNonSignificant && coefficients.length === 1 && !candidates.forced?.includes(last.term);
  const leftOver = `No term is significant. ${quote(last.term)} has p = ${formatP(last.p!)}, and stays only because a model needs one term. Do not read it as a finding.`;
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
      ...(isLeftOver && last.p! > settings.significance ? [leftOver] : []),
      ...warn(cox.terms),
      ...fewEventsWarnings(sets.data),
    ],
    dropped: [...origin.dropped, ...dropped],
    training: {
      ...trainingRowsOf(cohort),
      lp,
      terms,
      blocks: cohort.blocks,
      covariates,
    },
  });
}
