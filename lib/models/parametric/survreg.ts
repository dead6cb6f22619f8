import { SurvlabError } from "../../base/errors.ts";
import { withLazy } from "../../base/lazy.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { plural, quote, quoteList } from "../../base/text.ts";
import { Design } from "../../frame/formula/design.ts";
import { learnTerms } from "../../frame/formula/formula.ts";
import { boundsIn } from "../../frame/formula/response.ts";
import { countEvents } from "../../frame/outcome.ts";
import { rowsOfPatientsLabel } from "../../frame/patients.ts";
import { joinRemarks, type Remarks, type Table } from "../../frame/table.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { eventTimes } from "../../metrics/time-grid.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { selectColumns, type Dense } from "../../numeric/dense.ts";
import { product, weightedGram } from "../../numeric/routines.ts";
import { distinct, quantile, sorted } from "../../numeric/sorting.ts";
import { extent, indices, mean, standardDeviation, where } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import { meanOver } from "../../metrics/calibration.ts";
import { fewEventsWarnings } from "../../survival/cautions.ts";
import { hasFractionalWeights } from "../../survival/data.ts";
import { sumByCluster } from "../../survival/residuals.ts";
import {
  requireSampleEvents,
  sampleOf,
  sampleRules,
  type Sample,
  type SampleOptions,
} from "../../survival/sample.ts";
import { waldCoefficient, type Coefficient } from "../contract/coefficients.ts";
import { formulaMethod } from "../contract/formula-method.ts";
import type { Dropped } from "../contract/model.ts";
import { sampleRowsOf, withRowFacts } from "../contract/row-facts.ts";
import { hasDependentRows, namedClusters, patientClusters } from "../coxph/clusters.ts";
import { offsetOf } from "../coxph/problem.ts";
import { DISTRIBUTIONS, familyOf, type Distribution, type FamilyChoice } from "./distributions.ts";
import type { Family } from "./family.ts";
import {
  fitLikelihood,
  ParametricLikelihood,
  spansOf,
  type Maximum,
  type ParametricRows,
} from "./likelihood.ts";
import { matrixOf, ParametricModel, riskSign, type ParametricRecord } from "./parametric-model.ts";

export interface SurvregOptions extends SampleOptions {
  /** The distribution of the times. Default "weibull". */
  distribution?: Distribution;
  /** For `"spline"`, the number of inner knots, which lie at quantiles of the events' log times. Default 2. */
  knots?: number;
  /** Takes the sandwich variance. Default: with `cluster()`, with rows of one patient, and with weights that are not whole. */
  robust?: boolean;
  /** The most iterations of the solver. Default 100. */
  maxIterations?: number;
}

const ownRules = {
  distribution: is.oneOf(...DISTRIBUTIONS),
  knots: is.integer({ min: 0, max: 12 }),
  robust: is.boolean,
  maxIterations: is.integer({ min: 1 }),
};

export const survregRules: Rules<SurvregOptions> = { ...sampleRules, ...ownRules };

function chooseFamily({ data }: Sample, { distribution = "weibull", knots }: SurvregOptions): FamilyChoice {
  const lastTime = extent(data.time)[1];
  if (distribution !== "spline") {
    if (knots !== undefined) throw new SurvlabError('survreg: knots needs the distribution "spline".');
    return { distribution, lastTime };
  }
  const inner = knots ?? 2;
  const logTimes = sorted(data.time.filter((_, i) => data.event[i]).map(Math.log));
  const placed = indices(inner + 2).map((k) => quantile(logTimes, k / (inner + 1)));
  if (distinct(placed).length < placed.length)
    throw new SurvlabError(
      `The events have too few distinct times for ${plural(inner, "inner knot")}. Use fewer.`,
    );
  return { distribution, lastTime, knots: placed };
}

function rowsOf({ frame, formula, data }: Sample, family: Family): ParametricRows {
  const bounds = formula.response.interval ? boundsIn(frame, formula.response) : spansOf(data);
  const rows = {
    ...bounds,
    entry: data.entry,
    weights: data.weights,
    strata: data.strata,
    offset: offsetOf(frame, formula.offsets),
  };
  if (!family.ratio) return rows;
  const instant = bounds.upper.indexOf(0);
  if (instant >= 0)
    throw new SurvlabError(
      `The event of ${frame.rowLabel(instant)} is at time 0, which the ${family.label} distribution cannot give. Move such events to half the shortest time that could be recorded, or remove them.`,
    );
  if (!bounds.lower.includes(0)) return rows;
  return { ...rows, lower: bounds.lower.map((time) => (time === 0 ? -Infinity : time)) };
}

function startOf(
  { data, formula, strata }: Sample,
  family: Family,
  x: Dense,
  offset: Float64Array | undefined,
): Float64Array {
  const positions = data.time.slice();
  let count = 0;
  for (let i = 0; i < positions.length; i++)
    if (!family.ratio || positions[i] > 0)
      positions[count++] = family.ratio ? Math.log(positions[i]) : positions[i];
  const usable = positions.subarray(0, count);
  const [intercept, ...ancillary] = family.start(mean(usable), standardDeviation(usable) || 1);
  const beta = new Float64Array(x.columns);
  if (formula.intercept) beta[0] = intercept - (offset ? mean(offset) : 0);
  return Float64Array.from([...beta, ...(strata?.levels ?? [""]).flatMap(() => ancillary)]);
}

function coefficientOf(
  family: Family,
  term: string,
  coef: number,
  se: number,
  robustSe?: number,
): Coefficient {
  const { hazardRatio, lower, upper, ...row } = waldCoefficient(term, coef, se, robustSe);
  return family.ratio && term !== "(Intercept)" ? { ...row, [family.ratio]: hazardRatio, lower, upper } : row;
}

function convergenceWarnings({ converged, diverging }: Maximum, names: readonly string[]): string[] {
  if (!converged)
    return [
      "The fit did not converge, so its figures cannot be trusted. Try a simpler distribution, fewer terms or a larger maxIterations.",
    ];
  if (diverging.length === 0) return [];
  return [
    `The estimate of ${quoteList(diverging.map((j) => names[j]))} may be infinite, as when a group has no events. Its value and limits mean nothing.`,
  ];
}

function designOf({ formula, frame, data }: Sample): Design {
  const lesson = { frame, eventTimes: () => eventTimes(data) };
  const design = new Design(learnTerms(formula, lesson, formula.intercept));
  const refused = design.terms.find(({ timed, penalty }) => timed || penalty);
  if (refused)
    throw new SurvlabError(
      `survreg takes no term with a penalty or one that changes with time, such as ${quote(refused.label)}. Use coxph or survPen.`,
    );
  return design;
}

/**
 * Fits a parametric survival model to an R formula. Times may be censored on the right, or with
 * `Surv(lower, upper, type = "interval2")` on either side or both. `strata()` gives each stratum its own scale.
 *
 * @example
 * const model = survreg(lung, "Surv(time, status == 2) ~ age + sex", { distribution: "lognormal" });
 * model.predict(lung.slice(0, 2), { type: "quantile", probabilities: 0.5, interval: true });
 */
export function survreg(table: Table, formula: string, options?: SurvregOptions): ParametricModel {
  const settings = checkOptions("survreg", options, survregRules);
  const sample = sampleOf("survreg", table, formula, settings, { intervals: true });
  requireSampleEvents(sample, "a parametric model");
  return withWorkspace((space) => fitSample(space, sample, settings));
}

function fitSample(space: Workspace, sample: Sample, settings: SurvregOptions): ParametricModel {
  const { data, frame, strata } = sample;
  const { intercept, offsets, response } = sample.formula;
  const choice = chooseFamily(sample, settings);
  const family = familyOf(choice);
  const rows = rowsOf(sample, family);
  const design = designOf(sample);
  const all = matrixOf(design, frame, intercept, (count, columns) => space.rawMatrix(count, columns));
  const terms = [...(intercept ? ["(Intercept)"] : []), ...design.names];
  const prepare = (x: Dense) => {
    const likelihood = new ParametricLikelihood(space, family, x, rows);
    const start = startOf(sample, family, x, rows.offset);
    return { likelihood, start, pilot: likelihood.pilotEstimate(start) };
  };
  const whole = prepare(all);
  // Columns that a sample of the rows can tell apart need no check on all of them.
  const aliased = whole.pilot ? [] : new ScaledCholesky(weightedGram(all)).aliased;
  const kept = where(terms.length, (j) => !aliased[j]);
  const { likelihood, ...starts } = kept.length < terms.length ? prepare(selectColumns(all, kept)) : whole;

  const fit = fitLikelihood(likelihood, starts, settings.maxIterations ?? 100);
  if (!Number.isFinite(fit.logLik))
    throw new SurvlabError(
      "The likelihood cannot be computed. Check the scale of the times and of any offset.",
    );
  const { parameters, logLik } = fit;
  const modelVariance = new ScaledCholesky(fit.information).inverse();

  const named = namedClusters(sample, settings);
  const isDependent = !named && hasDependentRows(sample);
  const { robust = named !== undefined || isDependent || hasFractionalWeights(data) } = settings;
  const sandwich = (): Dense => {
    const clusters = named ?? patientClusters(sample);
    const scores = likelihood.scores();
    const meat = weightedGram(clusters ? sumByCluster(scores, clusters.codes) : scores);
    return product(modelVariance, product(meat, modelVariance));
  };
  const variance = robust ? sandwich() : modelVariance;

  const ancillaryNames = strata
    ? strata.levels.flatMap((level) => family.names.map((name) => `${name}: ${level}`))
    : family.names;
  const names = [...kept.map((j) => terms[j]), ...ancillaryNames];
  const errorOf = ({ data: cells }: Dense, j: number): number => Math.sqrt(cells[j * (names.length + 1)]);
  const origin = meanOver(data, likelihood.eta);
  const sign = riskSign(family);
  const lp = likelihood.eta.slice();
  for (let i = 0; i < lp.length; i++) lp[i] = sign * (lp[i] - origin);
  const warnings = convergenceWarnings(fit, names);
  const known = {
    family: "survreg" as const,
    method: "survreg",
    label: `${family.label} model`,
    options: { ...settings, distribution: choice.distribution },
    ...choice,
    coefficients: kept.map((_, j) =>
      coefficientOf(
        family,
        names[j],
        parameters[j],
        errorOf(modelVariance, j),
        robust ? errorOf(variance, j) : undefined,
      ),
    ),
    rows: frame.count,
    events: countEvents(data),
    logLik,
    aic: 2 * (names.length - logLik),
    converged: warnings.length === 0,
    warnings,
    dropped: [
      ...sample.dropped,
      ...terms
        .filter((_, j) => aliased[j])
        .map((name): Dropped => ({
          what: "term",
          name,
          reason: "constant, or a combination of earlier terms",
        })),
    ],
    terms: design.terms,
    intercept,
    kept,
    offsets,
    strata,
    ancillaryNames,
    parameters,
    variance,
    modelVariance,
    origin,
    ...(response.interval && { hasIntervals: true }),
    training: {
      ...sampleRowsOf(sample),
      lp,
      ...(response.interval && { bounds: { lower: rows.lower, upper: rows.upper } }),
    },
  };
  const record: ParametricRecord = withLazy(known, {
    cIndex: () => (response.interval ? NaN : cIndexOf(data, lp)),
  });
  const notes =
    isDependent && robust ? [`These are ${rowsOfPatientsLabel(data)}, so each patient is one cluster.`] : [];
  const remarks = (): Remarks => joinRemarks(sample.remarks(), { notes, warnings: fewEventsWarnings(data) });
  return new ParametricModel(withRowFacts(record, remarks, settings.weights));
}

export type SurvregMethodOptions = Omit<SurvregOptions, keyof SampleOptions>;

export const survregMethod = formulaMethod<SurvregMethodOptions, ParametricModel>({
  name: "survreg",
  model: ParametricModel,
  rules: ownRules,
  fit: survreg,
});
