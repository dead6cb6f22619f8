// Smooth hazard models (Fauvernier et al. 2019). The log hazard, or the log excess hazard, is X(t, x)β, where X holds splines of
// time and covariates. At given smoothing parameters λ, the fit maximises
//   Σ weight × (event × log(hazard + expected) - ∫ hazard) - Σ λ_m β'S_m β / 2,
// with each integral by Gauss-Legendre quadrature. The steps: build the design and the penalties (setup.ts), solve for β by
// Newton's method (problem.ts), and around that choose λ by LAML or LCV (search.ts, criteria.ts).
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, withDefaults } from "../../base/options.ts";
import { stopwatch } from "../../base/stopwatch.ts";
import { plural } from "../../base/text.ts";
import { cellsOfVariable } from "../../frame/formula/variable.ts";
import { joinRemarks, type Remarks, type Table } from "../../frame/table.ts";
import { quadraticForm, traceOfProduct } from "../../numeric/algebra.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { column, diagonal, selectColumns } from "../../numeric/dense.ts";
import { crossTimes, product, times } from "../../numeric/routines.ts";
import { distinct, median } from "../../numeric/sorting.ts";
import { extent, standardDeviation, sum, where } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import {
  fewEventsWarnings,
  fewPatientsWarnings,
  independenceWarnings,
  patientsBehind,
} from "../../survival/cautions.ts";
import { requireSampleEvents } from "../../survival/sample.ts";
import { waldCoefficient, type Coefficient } from "../contract/coefficients.ts";
import { commonest } from "../contract/method.ts";
import type { Dropped } from "../contract/model.ts";
import { sampleRowsOf, withRowFacts } from "../contract/row-facts.ts";
import { fitWarnings, isDiverging } from "../hazard/convergence.ts";
import { withScores } from "../hazard/risk-score.ts";
import { correctedVariances } from "./corrected.ts";
import { criterionAt } from "./criteria.ts";
import { HazardForecast } from "./forecast.ts";
import { survPenDefaults, survPenRules, type SurvPenOptions, type SurvPenSettings } from "./options.ts";
import { HazardProblem, type SmoothHazardFit } from "./problem.ts";
import type { CovariateSummary, SmoothHazardRecord, Smoothing } from "./record.ts";
import { searchLambda, type LambdaSearch } from "./search.ts";
import { buildSetup, INTERCEPT, perPenalty, type HazardSetup } from "./setup.ts";
import { SmoothHazardModel } from "./smooth-model.ts";

/**
 * Fits the log hazard, or with `expected` the log excess hazard, as a sum of penalised splines of time and covariates. Besides
 * ordinary terms, which may involve the time, the formula may hold `smf()`, `tensor()`, `tint()`, `rd()` and `pwcst()`.
 * Rows with a missing value are left out, and listed.
 *
 * @example
 * survPen(gbsg, "Surv(rfstime, status) ~ tensor(rfstime, age) + hormon");
 * // The excess hazard, over a population's daily rate of death.
 * const registry = veteran.derive({ rate: (d) => 1e-7 * Math.exp(0.1 * d.age) });
 * survPen(registry, "Surv(time, status) ~ smf(time, df = 6) + rd(celltype)", { expected: "rate" });
 */
export function survPen(table: Table, formula: string, options?: SurvPenOptions): SmoothHazardModel {
  const timed = stopwatch();
  const checked = checkOptions("survPen", options, survPenRules);
  const settings = withDefaults(checked, survPenDefaults, { predictionNodes: 50 }) as SurvPenSettings;
  const setup = buildSetup("survPen", table, formula, settings);
  requireSampleEvents(setup.sample, "a hazard model");
  const lambda = settings.lambda === undefined ? undefined : perPenalty(setup, "lambda", settings.lambda);
  const record = withWorkspace((space) => {
    const used = setup.penalties.map((_, m) => lambda?.[m] !== 0);
    const problem = new HazardProblem(setup, used, space);
    const start = startOf(problem, settings.start);
    const search =
      lambda || used.length === 0
        ? undefined
        : searchLambda(
            problem,
            perPenalty(setup, "startLogLambda", settings.startLogLambda),
            start,
            settings,
          );
    const fit =
      search?.sensitivity.fit ?? problem.fit(lambda ?? new Float64Array(), start, settings.maxIterations);
    return buildRecord(setup, problem, fit, search, structuredClone(settings));
  });
  return timed(new SmoothHazardModel(withRowFacts(record, () => remarksOf(setup), settings.weights)));
}

function remarksOf({ sample, design, x, terms }: HazardSetup): Remarks {
  const { data, patientColumn } = sample;
  const { names } = design.all;
  const plain = where(
    names.length,
    (j) => !design.all.termOfColumn(j).penalty && !design.timed.positions.includes(j),
  );
  const hasFrailty = terms.terms.some(
    ({ kind }, k) => kind === "rd" && terms.reads[k].includes(patientColumn!),
  );
  const warnings = [
    ...fewPatientsWarnings(
      plain.map((j) => names[j]),
      patientsBehind(selectColumns(x, plain), data),
    ),
    ...fewEventsWarnings(data),
    ...(hasFrailty
      ? []
      : independenceWarnings(data, `Add rd(${patientColumn}), or keep one row for each patient.`)),
  ];
  return joinRemarks(sample.remarks(), { warnings });
}

function startOf(problem: HazardProblem, given?: readonly number[]): Float64Array {
  const { rotation } = problem;
  if (!given) return problem.constantHazard();
  if (given.length === rotation.rows) return crossTimes(rotation, Float64Array.from(given));
  throw new SurvlabError(
    `survPen: start has ${plural(given.length, "value")}, and the model ${plural(rotation.rows, "coefficient")}.`,
  );
}

function covariatesOf({ sample, terms }: HazardSetup): CovariateSummary[] {
  const names = [...new Set(terms.reads.flat())].filter((name) => name !== terms.time);
  return names.map((name) => {
    const variable = sample.frame.column(name);
    const values = distinct(variable.values);
    if (!variable.levels && values.length > 6) {
      // A value that occurs, since the numbers may be the codes of a factor.
      const middle = median(variable.values);
      return { name, typical: values.find((value) => value >= middle)!, range: extent(values) };
    }
    const cells = (codes: Float64Array) =>
      cellsOfVariable({ ...variable, values: codes }) as CovariateSummary["typical"][];
    return {
      name,
      typical: cells(Float64Array.of(commonest(Array.from(variable.values))))[0],
      values: cells(values),
    };
  });
}

/** Only a covariate whose effect is the same at all times has a hazard ratio. */
function coefficientsOf({ design, x }: HazardSetup, beta: Float64Array, se: Float64Array): Coefficient[] {
  const { names } = design.all;
  const constant = (j: number): boolean => names[j] === INTERCEPT || design.timed.positions.includes(j);
  return names.flatMap((term, j): Coefficient[] => {
    if (se[j] === 0) return [];
    const diverging = isDiverging(se[j], standardDeviation(column(x, j))) || undefined;
    if (design.all.termOfColumn(j).penalty) return [{ term, coef: beta[j], se: se[j] }];
    const { hazardRatio, lower, upper, ...test } = waldCoefficient(term, beta[j], se[j]);
    return [{ ...test, diverging, ...(constant(j) ? {} : { hazardRatio, lower, upper }) }];
  });
}

function smoothingOf(
  { penalties, terms }: HazardSetup,
  { lambda }: SmoothHazardFit,
  search?: LambdaSearch,
): Smoothing[] {
  const variances = search && diagonal(new ScaledCholesky(search.hessian).inverse());
  return penalties.map(({ name, term, scale }, m) => ({
    penalty: name,
    lambda: lambda[m],
    ...(terms.terms[term].kind === "rd" && {
      sd: 1 / Math.sqrt(lambda[m] * scale),
      logSdSe: variances && Math.sqrt(variances[m]) / 2,
    }),
  }));
}

function buildRecord(
  setup: HazardSetup,
  problem: HazardProblem,
  fit: SmoothHazardFit,
  search: LambdaSearch | undefined,
  settings: SurvPenSettings,
): SmoothHazardRecord {
  const { sample, design, terms, nodes } = setup;
  const marginal = settings.criterion === "LAML" ? search : undefined;
  const corrected = marginal && correctedVariances(problem, marginal);
  const influence = product(fit.variance, fit.information);
  const [bayesian, frequentist] = [fit.variance, product(influence, fit.variance)].map((own) =>
    problem.unrotated(own),
  );
  const edf = diagonal(problem.unrotated(influence));
  const upperEdf = 2 * sum(edf) - traceOfProduct(influence, influence);
  const beta = times(problem.rotation, fit.x);
  const coefficients = coefficientsOf(setup, beta, diagonal(bayesian).map(Math.sqrt));
  const diverging = coefficients.filter((row) => row.diverging).map(({ term }) => term);
  const unsettled = search && !search.settled;
  const aliased = problem.aliased.map((j): Dropped => {
    const { penalty, label } = design.all.termOfColumn(j);
    const name = penalty ? `a straight-line part of ${label}` : design.all.names[j];
    return { what: "term", name, reason: "constant, or a combination of earlier terms" };
  });
  const known = {
    family: "survPen" as const,
    method: "survPen",
    options: settings,
    formula: sample.formula.text,
    label: setup.expected ? "Smooth excess hazard model" : "Smooth hazard model",
    ...terms,
    nodes,
    beta,
    coefficients,
    edf,
    upperEdf,
    covariates: covariatesOf(setup),
    variances: { bayesian, frequentist, corrected: corrected?.full, firstOrder: corrected?.firstOrder },
    correctedEdf:
      corrected && Math.min(traceOfProduct(corrected.full, problem.unrotated(fit.information)), upperEdf),
    logLik: fit.logLik,
    aic: 2 * (sum(edf) - fit.logLik),
    penalty: quadraticForm(fit.penalty, fit.x) / 2,
    smoothing: smoothingOf(setup, fit, marginal),
    ...(setup.penalties.length > 0 && {
      laml: criterionAt("LAML", problem, fit),
      lcv: criterionAt("LCV", problem, fit),
    }),
    search: search && { iterations: search.iterations, gradient: search.gradient, hessian: search.hessian },
    converged: fit.converged && !unsettled && diverging.length === 0,
    warnings: [
      ...fitWarnings(fit, diverging),
      ...(unsettled
        ? [
            "The search for the smoothing did not settle. Try another startLogLambda or a smaller df, or give lambda.",
          ]
        : []),
    ],
    dropped: [...sample.dropped, ...aliased],
  };
  return withScores(known, sampleRowsOf(sample), (time) =>
    new HazardForecast(design, beta, sample.frame).integrated(0, time, nodes),
  );
}
