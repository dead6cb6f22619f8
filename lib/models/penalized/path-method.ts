// Makes a method of `fitModel` from a path recipe.
import { SurvlabError } from "../../base/errors.ts";
import { withDefaults, type Rules } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import { cohortOf, singleBlock, type Cohort } from "../../frame/cohort.ts";
import { requireComplete } from "../../frame/numbers.ts";
import { RowReader } from "../../frame/row-values.ts";
import { concordance } from "../../metrics/concordance.ts";
import type { zeros } from "../../numeric/dense.ts";
import { sum } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { baselineHazards } from "../../survival/baseline.ts";
import type { Method } from "../method.ts";
import type { Strata } from "../strata.ts";
import { expand } from "./basis.ts";
import type { PathFitOptions, PathFitSettings, PathOptions } from "./options.ts";
import { PathModel, sparsePredictor } from "./path-model.ts";
import { pathTuning } from "./path-trials.ts";
import { PathProblem, stopMessage, type PathRecipe } from "./problem.ts";

/** A cohort's `inputs`. */
export interface PathInputs {
  readonly strata?: Strata;
  readonly warnings?: readonly string[];
}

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
    inputs: {
      names: ["strata", "weights"],
      read: (X, Y, given, allocate) => readPathCohort(recipe.name, X, Y, given, [], allocate),
    },
  };
}

/** The cohort with its strata and weights. The columns named in `without` are no predictors either. */
export function readPathCohort(
  method: string,
  X: unknown,
  Y: unknown,
  { strata, weights }: PathOptions,
  without: readonly unknown[],
  allocate?: typeof zeros,
): Cohort {
  const cohort = cohortOf(X, Y, [strata, weights, ...without], allocate);
  const { values, columns } = singleBlock(cohort, method);
  requireComplete(values, columns, "X", "Fill them in with imputeMissing, or remove those rows.");
  const reader = new RowReader(X, Y);
  const found = strata === undefined ? undefined : reader.categories("strata", strata);
  const inputs: PathInputs = found ? { strata: { column: strata!, levels: found.levels } } : {};
  const byRow = {
    ...(found && { strata: found.codes }),
    ...(weights !== undefined && { weights: reader.numbers("weights", weights, { positive: true }) }),
  };
  return { ...cohort, byRow, inputs };
}

function fitPath(recipe: PathRecipe, cohort: Cohort, settings: PathFitSettings): PathModel {
  return withWorkspace((space) => {
    const problem = new PathProblem(space, cohort, recipe, settings);
    const {
      design: { x, sets },
      scaling: { columns, center, scale },
    } = problem;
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
    const { strata, warnings = [] } = cohort.inputs as PathInputs;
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
      cIndex: concordance(sets.data, lp).cIndex,
      converged: path.end !== "notConverged",
      warnings: [
        ...warnings,
        recipe.transfer &&
          settings.eta === undefined &&
          "eta was not given, so it is 0 and the external model has no say. Give eta, or choose it with tuneModel.",
        cutShort && stop,
        aliased > 0 &&
          `With no penalty the coefficients are not unique: the others determine ${plural(aliased, "column")} of X. Use a lambda above 0.`,
      ].filter((warning) => typeof warning === "string"),
      dropped: problem.idle.map((j) => ({ what: "column", name: columns[j], reason: "zero variance" })),
      training: { ids: cohort.ids, outcome: cohort.outcome, lp },
    });
  });
}
