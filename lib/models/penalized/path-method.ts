// The penalised Cox model. For each λ of a falling path it minimises
//   -logLik(β) / n + λ Σ factorⱼ (α |βⱼ| + (1 - α) βⱼ² / 2) + any transfer penalty,
// on centred and scaled columns, starting from the solution before. The model is that of the last λ.
import { SurvlabError } from "../../base/errors.ts";
import { withDefaults, type Rules } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import { originalColumns } from "../../frame/block.ts";
import type { Cohort } from "../../frame/cohort.ts";
import { scalingOfColumns } from "../../frame/scaling.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { sum } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { baselineHazards } from "../../survival/baseline.ts";
import { spreadWarnings } from "../../survival/cautions.ts";
import { likelihoodAt } from "../../survival/partial-likelihood.ts";
import { adjustmentOf } from "../contract/adjustment.ts";
import { defineMethod } from "../contract/define-method.ts";
import type { Method } from "../contract/method.ts";
import { trainingRowsOf } from "../contract/row-facts.ts";
import { expand } from "./basis.ts";
import type { PathFitOptions, PathFitSettings, PathOptions } from "./options.ts";
import { PathModel, sparsePredictor, stepCoefficients } from "./path-model.ts";
import { pathTuning } from "./path-trials.ts";
import { PathProblem, stopMessage, type PathRecipe } from "./problem.ts";

export function pathOf<Options extends PathOptions>(
  recipe: PathRecipe,
  rules: Rules<Options>,
): Method<Options, PathModel> {
  const settingsOf = (options: PathFitOptions): PathFitSettings =>
    withDefaults(
      options,
      { ...recipe.defaults(options), lambdaCount: 100, center: true, ties: "breslow" },
      { center: false },
    );
  return defineMethod<Options, PathModel>({
    name: recipe.name,
    model: PathModel,
    rules,
    takes: ["entry", "weights", "strata", "covariates"],
    fit: (cohort, options) => fitPath(recipe, cohort, settingsOf(options)),
    tuning: pathTuning(recipe, settingsOf),
    inputs: { overwrites: true },
  });
}

function fitPath(recipe: PathRecipe, cohort: Cohort, settings: PathFitSettings): PathModel {
  return withWorkspace((space) => {
    const problem = new PathProblem(space, cohort, recipe, settings);
    const {
      design: { x, sets },
      scaling: { columns, center, scale },
    } = problem;
    const given = cohort.covariates?.columns.length ?? 0;
    const penalized = { rows: x.rows, columns: x.columns - given, data: x.data.subarray(given * x.rows) };
    // A penalty that is not by standard deviation depends on the units, unless the user has weighed the columns.
    const byUnits = !settings.scale && settings.lambda !== 0 && !settings.penaltyFactors && !settings.groups;
    const unitWarnings = byUnits ? spreadWarnings(penalized, columns.slice(given)) : [];
    const path = problem.solve(settings);
    const stop = path.end === "complete" ? undefined : stopMessage(path, settings);
    if (path.steps.length === 0) throw new SurvlabError(stop);

    const scaled = path.basis ? expand(path.steps, path.basis, x.columns) : path.steps;
    const steps = scaled.map((step) => ({
      ...step,
      beta: step.beta.map((value, k) => value / scale[step.columns[k]]),
    }));
    const last = steps.at(-1)!;
    const atMeans = sum(last.columns.map((j, k) => center[j] * last.beta[k]));
    const lp = sparsePredictor(x, scaled.at(-1)!, settings.center ? 0 : -atMeans);
    const { df, aliased } = problem.degreesOfFreedom(path, path.steps.at(-1)!, settings);
    const { covariates, strata } = adjustmentOf(cohort);
    const everUsed = [...new Set(steps.flatMap((step) => step.columns))].sort((a, b) => a - b);
    const [block] = cohort.blocks;
    const kept = originalColumns(
      block,
      everUsed.filter((j) => j >= given).map((j) => columns[j]),
    );
    const cutShort = path.end === "notConverged" || (stop !== undefined && settings.lambda !== undefined);
    return new PathModel({
      family: "path",
      method: recipe.name,
      label: recipe.label,
      options: structuredClone(settings),
      columns,
      steps,
      stop: cutShort ? undefined : stop,
      used: scalingOfColumns(problem.scaling, everUsed),
      nullLogLik: likelihoodAt(sets, new Float64Array(sets.rows), ({ logLik }) => logLik),
      origin: settings.center ? atMeans : 0,
      df,
      ...(problem.block !== undefined && { block: problem.block }),
      ...(covariates && { covariates }),
      strata,
      baseline: baselineHazards(sets, lp),
      coefficients: stepCoefficients(last, columns),
      rows: sets.rows,
      events: sets.eventRows.length,
      logLik: last.logLik,
      aic: 2 * (df - last.logLik),
      cIndex: cIndexOf(sets.data, lp),
      converged: path.end !== "notConverged",
      warnings: [
        recipe.transfer &&
          settings.eta === undefined &&
          "eta was not given, so it is 0 and the external model has no say. Give eta, or choose it with tuneModel.",
        cutShort && stop,
        aliased > 0 &&
          `With no penalty the coefficients are not unique: the others determine ${plural(aliased, "column")} of X. Use a lambda above 0.`,
        ...unitWarnings,
      ].filter((warning) => typeof warning === "string"),
      dropped: problem.constantColumns.map((j) => ({
        what: "column",
        name: columns[j],
        reason: "zero variance",
      })),
      training: { ...trainingRowsOf(cohort), lp, blocks: [kept], covariates: cohort.covariates },
    });
  });
}
