// Cross-validation's view of a path method: one design for each training set, and one path for all its λ.
import { isDeepStrictEqual } from "node:util";
import { attempt, SurvlabError } from "../../base/errors.ts";
import { lazy } from "../../base/lazy.ts";
import { sourceOf, type Cohort } from "../../frame/cohort.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import { applyScaling, scalingOfColumns } from "../../frame/scaling.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { column, columnsOf, fromColumns, selectColumns, type Dense } from "../../numeric/dense.ts";
import { times } from "../../numeric/routines.ts";
import { countAtMost } from "../../numeric/sorting.ts";
import { indices } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { baselineHazards } from "../../survival/baseline.ts";
import { survivalDataOf } from "../../survival/data.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import type { GridFit, GridFitFigures, Tunable } from "../contract/method.ts";
import { stratifiedForecast } from "../contract/strata.ts";
import { project, type Basis } from "./basis.ts";
import type { PathFitOptions, PathFitSettings } from "./options.ts";
import type { PathStep } from "./path.ts";
import { PathProblem, stopMessage, type PathRecipe, type SolvedPath } from "./problem.ts";

type Option = keyof PathFitOptions;

/** The options that a `PathProblem` is built from. */
const DESIGN_OPTIONS: Option[] = ["scale", "center", "ties", "penaltyFactors", "groups"];

const NO_FIGURES: GridFitFigures = {
  aic: NaN,
  cIndexTrain: NaN,
  size: NaN,
  converged: true,
  warnings: [],
  details: {},
};

/** Cuts `items` wherever two neighbours differ in one of `options`. */
function stretches<Item extends PathFitOptions>(
  items: readonly Item[],
  options: readonly Option[],
): Item[][] {
  const found: Item[][] = [];
  items.forEach((item, k) => {
    const same =
      k > 0 &&
      options.every(
        (name) => item[name] === items[k - 1][name] || isDeepStrictEqual(item[name], items[k - 1][name]),
      );
    if (same) found.at(-1)!.push(item);
    else found.push([item]);
  });
  return found;
}

export function pathTuning<Options extends PathFitOptions>(
  recipe: PathRecipe,
  settingsOf: (options: PathFitOptions) => PathFitSettings,
): Tunable<Options> {
  /** Runs `work` on each stretch of `all` that can share a problem. */
  function onProblems<Value>(
    cohort: Cohort,
    all: readonly PathFitSettings[],
    work: (problem: PathProblem, some: PathFitSettings[]) => Value[],
  ): Value[] {
    return stretches(all, DESIGN_OPTIONS).flatMap((some) =>
      withWorkspace((space) => work(new PathProblem(space, cohort, recipe, some[0]), some)),
    );
  }

  return {
    grid: () => ({}),
    complexity: (point) => [point.eta ?? 0, -Number(point.lambda), -(point.alpha ?? 0)],
    path: {
      ties: (fixed) => settingsOf(fixed).ties,
      lambdas: (cohort, points) =>
        onProblems(cohort, points.map(settingsOf), (problem, some) =>
          some.map((settings) => {
            const lambdaMaxFactor = settings.conventions === "r" ? recipe.transfer?.rTuningFactor : undefined;
            const all = { lambdaMaxFactor, ...settings };
            if (!all.maxVariables) return problem.lambdas(all);
            const path = problem.solve(all);
            if (path.steps.length === 0) throw new SurvlabError(stopMessage(path, all));
            return path.steps.map(({ lambda }) => lambda);
          }),
        ),
    },
    fitGrid(train, points, { metrics = [] }) {
      const others = (Object.keys(points[0]) as Option[]).filter((name) => name !== "lambda");
      const paths = stretches(points, others).map((path) => ({
        ...settingsOf(path[0]),
        lambda: path.map(({ lambda }) => lambda as number),
      }));
      const trials = attempt(() =>
        onProblems(train, paths, (problem, some) => trialsOf(problem, sourceOf(train), some, metrics)),
      );
      return trials instanceof SurvlabError ? points.map(() => trials) : trials;
    },
  };
}

function trialsOf(
  problem: PathProblem,
  training: PredictorSource,
  paths: readonly PathFitSettings[],
  metrics: readonly string[],
): (GridFit | SurvlabError)[] {
  const {
    scaling,
    design: { sets },
    constantColumns,
  } = problem;
  const origin = paths[0].center ? scaling : { ...scaling, center: scaling.center.map(() => 0) };
  /** The scaled columns at these ascending positions. */
  const read = (source: PredictorSource, positions: readonly number[]): Dense => {
    const { covariates } = source;
    const given = positions.filter((j) => j < (covariates?.columns ?? 0));
    const own = source.numbers(
      positions.slice(given.length).map((j) => scaling.columns[j]),
      problem.block,
    );
    const x =
      given.length > 0 ? fromColumns([selectColumns(covariates!, given), own].flatMap(columnsOf)) : own;
    return applyScaling(x, scalingOfColumns(origin, positions));
  };
  // Each set of rows is scaled and projected once for all the trials.
  const known = new Map<Basis | undefined, Map<PredictorSource, Dense>>();
  const rowsOf = (source: PredictorSource, basis?: Basis): Dense => {
    const bySource = known.get(basis) ?? known.set(basis, new Map()).get(basis)!;
    if (!bySource.has(source)) {
      const x = read(source, indices(scaling.columns.length));
      bySource.set(source, basis ? project(x, basis) : x);
    }
    return bySource.get(source)!;
  };
  /** A sparse path reads only its own columns, so that a large table is not copied whole. */
  const columnsFor = (
    source: PredictorSource,
    { basis, steps }: SolvedPath,
  ): ((j: number) => Float64Array) => {
    const used = new Set<number>();
    for (const { columns } of basis ? [] : steps) for (const j of columns) used.add(j);
    if (basis || 2 * used.size > scaling.columns.length) {
      const x = rowsOf(source, basis);
      return (j) => column(x, j);
    }
    const positions = [...used].sort((a, b) => a - b);
    const x = read(source, positions);
    return (j) => column(x, countAtMost(positions, j) - 1);
  };

  return paths.flatMap((settings) => {
    // maxVariables has set the end of the grid. A fold may pass it there, and is still of use.
    const path = problem.solve({ ...settings, maxVariables: undefined });
    const predictors = new Map<PredictorSource, (step: number) => Float64Array>();
    const failure = lazy(() => new SurvlabError(stopMessage(path, settings)));
    return (settings.lambda as number[]).map((_, k) => {
      const step = path.steps[k];
      if (!step) return failure();
      const lpOf = (source: PredictorSource): Float64Array => {
        if (!predictors.has(source))
          predictors.set(source, stepPredictors(source.count, columnsFor(source, path), path.steps));
        return predictors.get(source)!(k);
      };
      const figures = {
        ...NO_FIGURES,
        size: settings.alpha === 0 ? scaling.columns.length - constantColumns.length : step.columns.length,
        aic: metrics.includes("aic")
          ? 2 * (problem.degreesOfFreedom(path, step, settings).df - step.logLik)
          : NaN,
        cIndexTrain: metrics.includes("cIndexTrain") ? cIndexOf(sets.data, lpOf(training)) : NaN,
      };
      return { ...scoreTrial(figures, lpOf, training, sets), trainingLogLik: step.logLik };
    });
  });
}

/** The steps whose linear predictors are computed together, from one copy of their columns. */
const BATCH = 16;

/** Gives the linear predictor of each step. It is fastest when they are asked for in order. */
function stepPredictors(
  rows: number,
  columnAt: (j: number) => Float64Array,
  steps: readonly PathStep[],
): (step: number) => Float64Array {
  let batch: { first: number; lps: Float64Array[] } | undefined;
  return (step) => {
    const first = step - (step % BATCH);
    if (batch?.first !== first)
      batch = { first, lps: predictorsOf(rows, columnAt, steps.slice(first, first + BATCH)) };
    return batch.lps[step - first];
  };
}

function predictorsOf(
  rows: number,
  columnAt: (j: number) => Float64Array,
  steps: readonly PathStep[],
): Float64Array[] {
  const places = new Map<number, number>();
  for (const { columns } of steps) for (const j of columns) if (!places.has(j)) places.set(j, places.size);
  return withWorkspace((space) => {
    const used = space.rawMatrix(rows, places.size);
    for (const [j, place] of places) column(used, place).set(columnAt(j));
    const [coefficients, lp] = [space.vector(places.size), space.vector(rows)];
    return steps.map(({ columns, beta }) => {
      coefficients.fill(0);
      columns.forEach((j, k) => (coefficients[places.get(j)!] = beta[k]));
      return times(used, coefficients, lp).slice();
    });
  });
}

/** The trial of a Cox model whose linear predictor is `lpOf`. */
function scoreTrial(
  figures: GridFitFigures,
  lpOf: (source: PredictorSource) => Float64Array,
  training: PredictorSource,
  sets: RiskSets,
): GridFit {
  return {
    figures,
    forecast: (source) =>
      stratifiedForecast(
        lpOf(source),
        () => baselineHazards(sets, lpOf(training)),
        source.byRow?.strata && (() => source.byRow!.strata!),
      ),
  };
}

/** The trial that takes each row's `riskScores` as they are, and learns only the baseline hazard. */
export function externalTrial(train: Cohort): GridFit {
  return scoreTrial(
    NO_FIGURES,
    ({ byRow }) => byRow!.riskScores!,
    sourceOf(train),
    new RiskSets(survivalDataOf(train)),
  );
}
