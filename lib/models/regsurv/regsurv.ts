// Regularised parametric survival models. With u the time or its log, the log hazard (or the log cumulative hazard, less u) is
//   β₀ + s(u)'γ + x'β + Σ x_j v(u)'δ_j,
// where s and v are spline bases. The fit maximises the summed log-likelihood, with its case weights, less
//   λ Σ weight × (alpha √|G| ‖β_G‖ + (1 - alpha) ‖β_G‖² / 2), over groups G of standardised terms.
// The steps: learn the knots and columns (structure.ts), scale them and set up the objective (problem.ts), follow the path
// of λ by proximal Newton (path.ts), and give the coefficients in the data's units.
import { attempt, SurvlabError } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import { sourceOf, type Cohort } from "../../frame/cohort.ts";
import { extent, groupsOf, where } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import { spreadWarnings } from "../../survival/cautions.ts";
import { defineMethod } from "../contract/define-method.ts";
import type { CoxmosTuning, GridFit } from "../contract/method.ts";
import { trainingRowsOf } from "../contract/row-facts.ts";
import { fitWarnings } from "../hazard/convergence.ts";
import { withScores } from "../hazard/risk-score.ts";
import { fallingLambdas } from "../paths/lambdas.ts";
import { HazardCurves, summationOf } from "./curves.ts";
import { RegsurvLikelihood } from "./likelihood.ts";
import { regsurvRules, regsurvSettings, type RegsurvOptions, type RegsurvSettings } from "./options.ts";
import { defaultLambdas, fitRegsurvPath, selectedCount, type RegsurvPath } from "./path.ts";
import { readHeldOut, RegsurvProblem, type RegsurvFit } from "./problem.ts";
import { curvesForecast, RegsurvModel, type RegsurvStep } from "./regsurv-model.ts";
import { learnStructure, termLayout } from "./structure.ts";

const spanOf = ({ outcome }: Cohort): number[] => extent(outcome.time.filter((time) => time > 0));

function fitWholePath(problem: RegsurvProblem): RegsurvPath {
  const { lambda } = problem.settings;
  const path = fitRegsurvPath(
    problem,
    lambda === undefined ? defaultLambdas(problem) : fallingLambdas(lambda),
    lambda === undefined,
  );
  if (path.fits.length === 0) throw new SurvlabError(`${path.stop!.reason} Raise lambda or maxVariables.`);
  return path;
}

function stepOf(problem: RegsurvProblem, { x, lambda, penalty, iterations }: RegsurvFit): RegsurvStep {
  const beta = problem.unscaled(x);
  const { logLik } = problem.likelihood.figures(x);
  const columns = where(beta.length, (j) => beta[j] !== 0);
  const size = selectedCount(problem.structure, beta);
  return {
    lambda,
    columns,
    beta: columns.map((j) => beta[j]),
    size,
    logLik,
    objective: logLik - penalty,
    iterations,
  };
}

function fit(space: Workspace, cohort: Cohort, settings: RegsurvSettings): RegsurvModel {
  const { structure, dropped, warnings } = learnStructure(cohort, settings);
  const [{ values, columns: given }] = cohort.blocks;
  const unitWarnings = settings.scale || settings.lambda === 0 ? [] : spreadWarnings(values, given);
  const problem = new RegsurvProblem(space, cohort, structure, settings);
  const { fits, stop } = fitWholePath(problem);
  const steps = fits.map((own) => stepOf(problem, own));
  const last = fits.at(-1)!;
  const { names, baseline, covariates, changes } = termLayout(structure);
  const { df, diverging } = problem.degreesOfFreedom(last);
  const beta = problem.unscaled(last.x);
  const span = spanOf(cohort);
  const { logLik, columns } = steps.at(-1)!;
  const changing = structure.varying.filter((_, k) => changes[k].some((j) => beta[j] !== 0));
  // Only an effect that is the same at all times is a hazard ratio.
  const ratios = new Set(covariates.filter((_, k) => !changing.includes(k)));
  const cutShort = stop && (stop.failed || settings.lambda !== undefined);
  const known = {
    family: "regsurv" as const,
    method: "regsurv",
    options: structuredClone(settings),
    label: `Regularised model of the log ${structure.cumulative ? "cumulative " : ""}hazard`,
    structure,
    scaling: problem.scaling,
    span,
    steps,
    beta,
    df,
    logLik,
    dropped,
    columns: names,
    firstEffect: baseline.length + 1,
    coefficients: columns.map((j) => ({
      term: names[j],
      coef: beta[j],
      hazardRatio: ratios.has(j) ? Math.exp(beta[j]) : undefined,
    })),
    aic: 2 * (df - logLik),
    stop: cutShort ? undefined : stop?.reason,
    converged: !stop?.failed && diverging.length === 0,
    warnings: [
      ...warnings,
      ...(cutShort ? [stop.reason] : []),
      ...fitWarnings(
        { ...last, converged: true },
        diverging.map((j) => names[j]),
      ),
      ...unitWarnings,
    ],
  };
  return new RegsurvModel(
    withScores(known, trainingRowsOf(cohort), (time) =>
      new HazardCurves(structure, beta, sourceOf(cohort), span).statedCumulativeHazard(time),
    ),
  );
}

/** The fits of one path of a grid, whose knots and scaling are learned from `train` alone. */
function fitGridPath(
  space: Workspace,
  train: Cohort,
  points: readonly RegsurvOptions[],
  { metrics = [] }: CoxmosTuning,
  heldOut?: Cohort,
): (GridFit | SurvlabError)[] {
  const settings = regsurvSettings(points[0]);
  const { structure, warnings } = learnStructure(train, settings);
  const others = heldOut && readHeldOut(heldOut, structure);
  const problem = new RegsurvProblem(
    space,
    train,
    structure,
    settings,
    settings.constrainHeldOut ? others : undefined,
  );
  const heldOutLikelihood = others && new RegsurvLikelihood(space, structure, problem.scaling, others);
  const { fits, stop } = fitRegsurvPath(
    problem,
    points.map(({ lambda }) => lambda as number),
  );
  const span = spanOf(train);
  const summation = summationOf(structure);
  return points.map((_, k): GridFit | SurvlabError => {
    if (k >= fits.length) return new SurvlabError(stop!.reason);
    const beta = problem.unscaled(fits[k].x);
    const curves = (source: Parameters<GridFit["forecast"]>[0]): HazardCurves =>
      new HazardCurves(structure, beta, source, span, summation);
    const scores = withScores({}, trainingRowsOf(train), (time) =>
      curves(sourceOf(train)).statedCumulativeHazard(time),
    );
    const { impossible = 0, ...figures } = heldOutLikelihood?.figures(fits[k].x) ?? {};
    const remarks: string[] = [];
    if (fits[k].heldByOthers)
      remarks.push(
        "Keeping the hazards of held-out rows from being negative changed the fit, which flatters it. constrainHeldOut: false turns that off.",
      );
    if (impossible > 0)
      remarks.push(
        `${plural(impossible, "held-out event")} had a negative hazard, and got the lowest log hazard of the others.`,
      );
    return {
      figures: {
        ...figures,
        aic: metrics.includes("aic")
          ? 2 * (problem.degreesOfFreedom(fits[k]).df - problem.likelihood.figures(fits[k].x).logLik)
          : NaN,
        cIndexTrain: metrics.includes("cIndexTrain") ? scores.cIndex : NaN,
        size: selectedCount(structure, beta),
        converged: fits[k].converged,
        warnings: [...warnings, ...remarks],
        details: {},
      },
      forecast: (source) => curvesForecast(curves(source), scores),
    };
  });
}

export const regsurv = defineMethod<RegsurvOptions, RegsurvModel>({
  name: "regsurv",
  model: RegsurvModel,
  takes: ["entry", "weights", "covariates"],
  rules: regsurvRules,
  fit: (cohort, options) => withWorkspace((space) => fit(space, cohort, regsurvSettings(options))),
  tuning: {
    grid: () => ({}),
    complexity: ({ lambda = 0 }) => [-Number(lambda)],
    fitGrid(train, points, shortcuts, heldOut) {
      const paths = groupsOf(points.map((point) => JSON.stringify({ ...point, lambda: undefined })));
      const gridFits: (GridFit | SurvlabError)[] = [];
      for (const path of paths) {
        const own = attempt(() =>
          withWorkspace((space) =>
            fitGridPath(
              space,
              train,
              path.map((k) => points[k]),
              shortcuts,
              heldOut,
            ),
          ),
        );
        path.forEach((k, step) => (gridFits[k] = own instanceof SurvlabError ? own : own[step]));
      }
      return gridFits;
    },
    path: {
      hasLikelihood: true,
      ties: () => "efron",
      lambdas: (cohort, points) =>
        points.map(regsurvSettings).map((settings) =>
          withWorkspace((space) => {
            const problem = new RegsurvProblem(
              space,
              cohort,
              learnStructure(cohort, settings).structure,
              settings,
            );
            return fitWholePath(problem).fits.map(({ lambda }) => lambda);
          }),
        ),
    },
  },
});
