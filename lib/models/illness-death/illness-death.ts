// The illness-death model for semi-competing risks (Reeder, Lu and Haneuse 2023). Transition g has the hazard
//   Z h_g(t) exp(x'β_g),
// where the gamma frailty Z has mean 1 and variance θ. The fit minimises minus the mean log-likelihood, with Z integrated out,
// plus a lasso, SCAD or MCP penalty on each β_g and a lasso on their differences.
// The steps: read the three transitions (data.ts), start from separate fits (start.ts), solve at each λ (path.ts, solve.ts),
// and keep the fit that the criterion chooses.
import { SurvlabError } from "../../base/errors.ts";
import { stopwatch } from "../../base/stopwatch.ts";
import { formatNumber, plural } from "../../base/text.ts";
import { joinRemarks, type Remarks, type Table } from "../../frame/table.ts";
import { quadraticForm } from "../../numeric/algebra.ts";
import { weightedCount } from "../../numeric/case-weights.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { columnsOf, fromColumns, identity, row, selectColumns, selectRows } from "../../numeric/dense.ts";
import { remembering } from "../../numeric/optimize/smooth.ts";
import { extent, standardDeviation, sum, take, where } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { fewPatientsWarnings, independenceWarnings, patientsBehind } from "../../survival/cautions.ts";
import { dataRows } from "../../survival/data.ts";
import { waldCoefficient, type Coefficient } from "../contract/coefficients.ts";
import { sampleRowsOf, withRowFacts } from "../contract/row-facts.ts";
import { fitWarnings, isDiverging } from "../hazard/convergence.ts";
import { withScores } from "../hazard/risk-score.ts";
import { withPathProgress } from "../paths/follow.ts";
import { readData, termName, type IllnessDeathData } from "./data.ts";
import {
  IllnessDeathModel,
  statesOf,
  type IllnessDeathRecord,
  type IllnessDeathStep,
} from "./illness-death-model.ts";
import { likelihoodOf, parameterLayout } from "./likelihood.ts";
import { parameterFamilies } from "./objective.ts";
import {
  illnessDeathSettings,
  three,
  type IllnessDeathOptions,
  type IllnessDeathSettings,
} from "./options.ts";
import { criteriaOf, fitIllnessDeathPath } from "./path.ts";
import { fitAt, withPositiveFrailty, type IllnessDeathFit, type IllnessDeathProblem } from "./solve.ts";
import { fitStart, inUnits } from "./start.ts";

const LABELS = {
  weibull: "Weibull",
  piecewise: "Piecewise",
  bspline: "B-spline",
  "royston-parmar": "Royston-Parmar",
};

/**
 * Fits an illness-death model for semi-competing risks: death ends the risk of illness, but illness does not end that of death.
 * A penalty selects covariates for each of the three transitions, and a fusion lets transitions share a coefficient.
 * Rows with a missing value are left out, and listed.
 *
 * @example
 * const outcomes = { illness: { time: "rtime", event: "recur" }, death: { time: "dtime", event: "death" } };
 * // Keeps the women whose two follow-ups agree: relapse comes before death, or both end together.
 * const cohort = rotterdam.filter((d) => (d.recur ? d.rtime < d.dtime : d.rtime === d.dtime));
 * illnessDeath(cohort, { ...outcomes, covariates: ["age", "nodes"] });
 * illnessDeath(cohort, { ...outcomes, covariates: ["age", "nodes", "chemo"], penalty: "scad" }); // lambda by BIC
 */
export function illnessDeath(table: Table, options: IllnessDeathOptions): IllnessDeathModel {
  const timed = stopwatch();
  const settings = illnessDeathSettings(options);
  const data = readData(table, settings, selects(settings));
  const layout = parameterLayout(data.transitions, settings.frailty);
  const record = withWorkspace((space) => {
    const likelihood = remembering(likelihoodOf(space, data.transitions, layout));
    const plain = { data, layout, likelihood, settings, families: parameterFamilies(data, layout, settings) };
    const problem = settings.adaptive
      ? { ...plain, families: parameterFamilies(data, layout, settings, fitUnpenalized(plain)) }
      : plain;
    const path = withPathProgress("Fitting illnessDeath", options, () =>
      fitIllnessDeathPath(problem, startsOf(problem)),
    );
    return buildRecord(problem, path);
  });
  return timed(new IllnessDeathModel(withRowFacts(record, () => remarksOf(data, record), settings.weights)));
}

function remarksOf(
  { sample, transitions }: IllnessDeathData,
  { errors, columns }: IllnessDeathRecord,
): Remarks {
  const { data } = sample;
  const behind = transitions.flatMap(({ x, from, to }) => {
    const atRisk = where(x.rows, (i) => to[i] > from[i]);
    return patientsBehind(selectRows(x, atRisk), dataRows(data, atRisk));
  });
  // A penalised fit has no tests to mistrust.
  const warnings = errors ? fewPatientsWarnings(columns, behind) : [];
  return joinRemarks(
    sample.remarks(),
    { warnings },
    { warnings: independenceWarnings(data, "Keep one row for each patient.") },
  );
}

function selects({ penalty, lambda = 1 }: IllnessDeathSettings): boolean {
  return penalty !== "none" && three(lambda).some(Boolean);
}

/** Whether each transition has more events than coefficients, without which an unpenalised fit means nothing. */
function isEstimable({ data }: IllnessDeathProblem): boolean {
  return data.transitions.every(({ x, event, weights }) => x.columns < weightedCount(event, weights));
}

function fitUnpenalized(problem: IllnessDeathProblem): Float64Array {
  if (!isEstimable(problem))
    throw new SurvlabError(
      "Adaptive weights come from an unpenalised fit, which needs more events than covariates in each transition. Give penaltyFactors instead.",
    );
  const { illness, death } = problem.settings;
  const free = { ...problem, settings: illnessDeathSettings({ illness, death }) };
  return fitAt(free, { lambda: three(0), fusion: three(0) }, [
    fitStart(problem.data, problem.layout, "sparse"),
  ]).x;
}

function startsOf(problem: IllnessDeathProblem): Float64Array[] {
  const { data, layout, settings } = problem;
  const { start, penalty, lambda } = settings;
  if (typeof start !== "object") {
    // SCAD and MCP have many local optima. A path finds a good one by itself.
    const both = (penalty === "scad" || penalty === "mcp") && lambda !== undefined && isEstimable(problem);
    return (start ? [start] : both ? (["sparse", "dense"] as const) : (["sparse"] as const)).map((kind) =>
      fitStart(data, layout, kind),
    );
  }
  if (start.length !== layout.size)
    throw new SurvlabError(
      `illnessDeath: start has ${plural(start.length, "value")}, and the model ${plural(layout.size, "parameter")}.`,
    );
  const given = inUnits("fit", Float64Array.from(start), data, layout);
  return [settings.maxIterations === 0 ? given : withPositiveFrailty(given, layout)];
}

/** Of the parameters in the data's units, as if those that are not 0 had been fitted without a penalty. */
function errorsOf({ data, layout, likelihood }: IllnessDeathProblem, { x }: IllnessDeathFit): Float64Array {
  const firstBeta = x.length - layout.betas.flat().length;
  const free = where(x.length, (j) => Number.isFinite(x[j]) && (x[j] !== 0 || j < firstBeta));
  const variance = new ScaledCholesky(likelihood(x).hessian(free)).inverse();
  const change = fromColumns(
    columnsOf(selectColumns(identity(x.length), free)).map((unit) => inUnits("data", unit, data, layout)),
  );
  return x.map((_, j) => Math.sqrt(quadraticForm(variance, row(change, j)) / data.totalWeight));
}

/** A penalty treats all coefficients alike, which is unfair to a covariate in small units. */
function unitWarnings({ settings }: IllnessDeathProblem, spreads: readonly number[]): string[] {
  const [least, most] = extent(spreads);
  if (!selects(settings) || settings.scale || settings.adaptive || !(most > 10 * least)) return [];
  return [
    `The covariates' standard deviations run from ${formatNumber(least, 2)} to ${formatNumber(most, 2)}, so the penalty depends on their units. Use scale: true.`,
  ];
}

function buildRecord(
  problem: IllnessDeathProblem,
  { fits, end }: ReturnType<typeof fitIllnessDeathPath>,
): IllnessDeathRecord {
  const { data, layout, settings } = problem;
  const betas = layout.betas.flat();
  const steps = fits.map((fit): IllnessDeathStep => {
    const { strength, logLik, objective, converged } = fit;
    const parameters = inUnits("data", fit.x, data, layout);
    const beta = take(parameters, betas);
    const columns = where(beta.length, (k) => beta[k] !== 0);
    const penalties = {
      lambda: Math.max(...strength.lambda),
      lambdas: strength.lambda,
      fusions: strength.fusion,
    };
    return {
      ...penalties,
      ...criteriaOf(problem, fit),
      logLik,
      objective,
      converged,
      columns,
      beta: columns.map((k) => beta[k]),
      baselines: layout.baselines.map((own) => take(parameters, own)),
      theta: layout.logTheta === undefined ? 0 : Math.exp(parameters[layout.logTheta]),
    };
  });
  const unfinished = steps.filter(({ converged }) => !converged).length;
  const merit = (k: number): number =>
    steps[k].converged || unfinished === steps.length ? steps[k][settings.criterion] : Infinity;
  const chosen = steps.reduce(
    (best, _, k) => (merit(k) < merit(best) - 1e-9 * Math.abs(merit(k)) ? k : best),
    0,
  );
  const fit = fits[chosen];
  const parameters = inUnits("data", fit.x, data, layout);
  const errors = errorsOf(problem, fit);
  const penalized = [
    ...fit.strength.lambda,
    ...fit.strength.fusion,
    ...three(settings.baselineFusion ?? 0),
    settings.ball,
  ].some(Boolean);
  const names = data.transitions.flatMap(({ scaling }, g) =>
    scaling.columns.map((name) => termName(g, name)),
  );
  const spreads = data.transitions.flatMap(({ x, scaling }) =>
    columnsOf(x).map((values, k) => standardDeviation(values) * scaling.scale[k]),
  );
  const coefficients = betas.map((j, k): Coefficient => ({
    ...(penalized
      ? { term: names[k], coef: parameters[j], hazardRatio: Math.exp(parameters[j]) }
      : waldCoefficient(names[k], parameters[j], errors[j])),
    diverging: isDiverging(errors[j], spreads[k]) || undefined,
  }));
  const diverging = coefficients.filter((own) => own.diverging).map(({ term }) => term);
  const hazards = {
    terms: data.terms,
    markov: settings.clock === "markov",
    theta: steps[chosen].theta!,
    baselines: data.transitions.map(({ baseline }, g) => ({
      ...baseline,
      parameters: take(parameters, layout.baselines[g]),
    })),
    effects: data.transitions.map(({ columns }, g) => ({ columns, beta: take(parameters, layout.betas[g]) })),
  };
  const known = {
    family: "illnessDeath" as const,
    method: "illnessDeath",
    options: settings,
    dropped: data.dropped,
    label: `${LABELS[settings.baseline]} illness-death model (${hazards.markov ? "Markov" : "semi-Markov"})`,
    ...hazards,
    parameters,
    coefficients,
    steps,
    chosen,
    end,
    columns: names,
    errors: penalized ? undefined : errors,
    transitionEvents: data.transitions.map(({ event }) => sum(event)),
    solver: {
      ...fit.descent,
      iterations: fit.iterations,
      trace: fit.trace(),
      gradient: Array.from(fit.gradient()),
    },
    logLik: fit.logLik,
    aic: steps[chosen].aic,
    converged: fit.converged && diverging.length === 0,
    warnings: [
      ...fitWarnings(fit, diverging),
      ...(fit.converged && unfinished > 0
        ? [`${plural(unfinished, "fit")} of the path did not converge, and could not be chosen.`]
        : []),
      ...unitWarnings(problem, spreads),
    ],
  };
  const { frame } = data.sample;
  return withScores(known, sampleRowsOf(data.sample), (time) =>
    statesOf(hazards, frame).cumulativeHazard(time),
  );
}
