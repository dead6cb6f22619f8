// Makes a method of `fitModel` from a path recipe.
import { SurvlabError } from "../../base/errors.ts";
import { withDefaults, type Rules } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import type { Cohort } from "../../frame/cohort.ts";
import { requireComplete } from "../../frame/numbers.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { columnsOf, fromColumns } from "../../numeric/dense.ts";
import { sum } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { baselineHazards } from "../../survival/baseline.ts";
import { spreadWarnings } from "../../survival/cautions.ts";
import { adjustmentOf, soleBlock } from "../adjustment.ts";
import type { Method } from "../method.ts";
import { trainingRowsOf } from "../row-facts.ts";
import { expand } from "./basis.ts";
import type { PathFitOptions, PathFitSettings, PathOptions } from "./options.ts";
import { PathModel, sparsePredictor } from "./path-model.ts";
import { pathTuning } from "./path-trials.ts";
import { PathProblem, stopMessage, type PathRecipe } from "./problem.ts";

export function pathMethod<Options extends PathOptions>(
  recipe: PathRecipe,
  rules: Rules<Options>,
): Method<Options> {
  const settingsOf = (options: PathFitOptions): PathFitSettings =>
    withDefaults(
      options,
      { ...recipe.defaults(options), lambdaCount: 100, center: true, ties: "breslow" },
      { center: false },
    );
  return {
    rules,
    fit: (cohort, options) => fitPath(recipe, cohort, settingsOf(options)),
    tuning: pathTuning(recipe, settingsOf),
    inputs: { overwrites: true, complete: (cohort) => asOneBlock(cohort, recipe.name) },
  };
}

/** The cohort with any covariates as the first columns of its block. */
function asOneBlock(cohort: Cohort, method: string): Cohort {
  const own = soleBlock(cohort, method);
  const { covariates } = cohort;
  const block = covariates
    ? {
        name: own.name,
        columns: [...covariates.columns, ...own.columns],
        values: fromColumns([covariates.values, own.values].flatMap(columnsOf)),
      }
    : own;
  requireComplete(block.values, block.columns, "X", "Fill them in with imputeMissing, or remove those rows.");
  return { ...cohort, blocks: [block] };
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
    const { df, aliased } = problem.freedom(path, path.steps.at(-1)!, settings);
    const { covariates, strata } = adjustmentOf(cohort);
    const cutShort = path.end === "notConverged" || (stop !== undefined && settings.lambda !== undefined);
    return new PathModel({
      family: "path",
      method: recipe.name,
      label: recipe.label,
      options: structuredClone(settings),
      columns,
      steps,
      stop: cutShort ? undefined : stop,
      origin: settings.center ? atMeans : 0,
      df,
      ...(problem.block !== undefined && { block: problem.block }),
      ...(covariates && { covariates }),
      strata,
      baseline: baselineHazards(sets, lp),
      coefficients: last.columns.map((j, k) => ({
        term: columns[j],
        coef: last.beta[k],
        hazardRatio: Math.exp(last.beta[k]),
      })),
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
      dropped: problem.idle.map((j) => ({ what: "column", name: columns[j], reason: "zero variance" })),
      training: { ...trainingRowsOf(cohort), lp },
    });
  });
}
