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
import { Curves, summationOf } from "./curves.ts";
import { RegsurvLikelihood } from "./likelihood.ts";
import { regsurvRules, regsurvSettings, type RegsurvOptions, type RegsurvSettings } from "./options.ts";
import { defaultLambdas, fitPath, selectedCount, type Path } from "./path.ts";
import { readHeldOut, RegsurvProblem, type Fit } from "./problem.ts";
import { forecastOf, RegsurvModel, type RegsurvStep } from "./regsurv-model.ts";
import { layoutOf, learnStructure } from "./structure.ts";

const spanOf = ({ outcome }: Cohort): number[] => extent(outcome.time.filter((time) => time > 0));

function pathOf(problem: RegsurvProblem): Path {
  const { lambda } = problem.settings;
  const path = fitPath(
    problem,
    lambda === undefined ? defaultLambdas(problem) : fallingLambdas(lambda),
    lambda === undefined,
  );
  if (path.fits.length === 0) throw new SurvlabError(`${path.stop!.reason} Raise lambda or maxVariables.`);
  return path;
}

function stepOf(problem: RegsurvProblem, { x, lambda, penalty, iterations }: Fit): RegsurvStep {
  const [beta, { logLik }] = [problem.unscaled(x), problem.likelihood.figures(x)];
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
  const { fits, stop } = pathOf(problem);
  const [steps, last] = [fits.map((own) => stepOf(problem, own)), fits.at(-1)!];
  const { names, baseline, covariates, changes } = layoutOf(structure);
  const { df, diverging } = problem.freedom(last);
  const [beta, span, { logLik, columns }] = [problem.unscaled(last.x), spanOf(cohort), steps.at(-1)!];
  const changing = structure.varying.filter((_, k) => changes[k].some((j) => beta[j] !== 0));
  // Only an effect that is the same at all times is a hazard ratio.
  const ratios = new Set(covariates.filter((_, k) => !changing.includes(k)));
  const cutShort = stop && (stop.failed || settings.lambda !== undefined);
  const known = {
    ...{ family: "regsurv" as const, method: "regsurv", options: structuredClone(settings) },
    label: `Regularised model of the log ${structure.cumulative ? "cumulative " : ""}hazard`,
    ...{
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
    },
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
      new Curves(structure, beta, sourceOf(cohort), span).statedCumulativeHazard(time),
    ),
  );
}

/** The trials of one path, whose knots and scaling are learned from `train` alone. */
function trialsOf(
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
  const judge = others && new RegsurvLikelihood(space, structure, problem.scaling, others);
  const { fits, stop } = fitPath(
    problem,
    points.map(({ lambda }) => lambda as number),
  );
  const [span, summation] = [spanOf(train), summationOf(structure)];
  return points.map((_, k): GridFit | SurvlabError => {
    if (k >= fits.length) return new SurvlabError(stop!.reason);
    const beta = problem.unscaled(fits[k].x);
    const curves = (source: Parameters<GridFit["forecast"]>[0]): Curves =>
      new Curves(structure, beta, source, span, summation);
    const scores = withScores({}, trainingRowsOf(train), (time) =>
      curves(sourceOf(train)).statedCumulativeHazard(time),
    );
    const { impossible = 0, ...figures } = judge?.figures(fits[k].x) ?? {};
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
          ? 2 * (problem.freedom(fits[k]).df - problem.likelihood.figures(fits[k].x).logLik)
          : NaN,
        cIndexTrain: metrics.includes("cIndexTrain") ? scores.cIndex : NaN,
        size: selectedCount(structure, beta),
        converged: fits[k].converged,
        warnings: [...warnings, ...remarks],
        details: {},
      },
      forecast: (source) => forecastOf(curves(source), scores),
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
      const trials: (GridFit | SurvlabError)[] = [];
      for (const path of paths) {
        const own = attempt(() =>
          withWorkspace((space) =>
            trialsOf(
              space,
              train,
              path.map((k) => points[k]),
              shortcuts,
              heldOut,
            ),
          ),
        );
        path.forEach((k, step) => (trials[k] = own instanceof SurvlabError ? own : own[step]));
      }
      return trials;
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
            return pathOf(problem).fits.map(({ lambda }) => lambda);
          }),
        ),
    },
  },
});
