import { SurvlabError } from "../../base/errors.ts";
import { withLazy } from "../../base/lazy.ts";
import { checkOptions, withDefaults } from "../../base/options.ts";
import { formatNumber, plural } from "../../base/text.ts";
import { Design } from "../../frame/formula/design.ts";
import { learnTerms } from "../../frame/formula/formula.ts";
import type { Functions, Surroundings } from "../../frame/formula/scope.ts";
import type { Term } from "../../frame/formula/terms/term.ts";
import { countEvents } from "../../frame/outcome.ts";
import { rowsOfPatientsLabel } from "../../frame/patients.ts";
import { joinRemarks, type Remarks, type Table } from "../../frame/table.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { product } from "../../numeric/routines.ts";
import { distinct } from "../../numeric/sorting.ts";
import { sum } from "../../numeric/vectors.ts";
import {
  convergenceWarnings,
  fewEventsWarnings,
  fewPatientsWarnings,
  independenceWarnings,
} from "../../survival/cautions.ts";
import { hasFractionalWeights, type SurvivalData } from "../../survival/data.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { requireSampleEvents, sampleOf, type Sample } from "../../survival/sample.ts";
import { guardedVariance, sandwichWarnings } from "../../survival/test-variance.ts";
import { hazardSteps } from "../contract/cox/baseline.ts";
import type { Dropped } from "../contract/model.ts";
import { sampleRowsOf, withRowFacts } from "../contract/row-facts.ts";
import { hasDependentRows, namedClusters, patientClusters, patientsBehindTerms } from "./clusters.ts";
import { CoxModel } from "./cox-model.ts";
import { checkedStart, estimate, type Estimate } from "./estimate.ts";
import { fitFrailty, type FrailtyEstimate } from "./frailty/fit.ts";
import { frailtyRemarks } from "./frailty/record.ts";
import { MOST } from "./frailty/theta.ts";
import { coefficientsOf, concordanceOf, robustInference, stratumMeansOf } from "./inference.ts";
import { coxphDefaults, coxphRules, pcoxDefaults, type CoxphOptions } from "./options.ts";
import { degreesOfFreedom, penaltyMatrix } from "./penalty.ts";
import { CoxProblem } from "./problem.ts";
import { reportedVariance, type CoxRecord } from "./record.ts";

type Naming = Pick<CoxRecord, "method" | "label" | "cause" | "incidenceOf">;

type Settings = CoxphOptions & Required<Pick<CoxphOptions, keyof typeof coxphDefaults>>;

/**
 * Fits a Cox model given as an R formula. Besides columns, factors and interactions, the formula may hold `strata()`,
 * `cluster()`, `offset()`, `frailty()`, the splines `ns()`, `bs()`, `rcs()` and `pspline()`, `ridge()`, `tt()`, and pcox's `p()`, `cf()`, `bf()` and `hf()`.
 * Rows with a missing value are left out, and listed.
 *
 * @example
 * coxph(lung, "Surv(time, status == 2) ~ age + sex + strata(inst)");
 * coxph(lung, "Surv(time, status == 2) ~ pspline(age) + sex + frailty(inst)");
 * coxph(rna.join(outcome), "Surv(time, event) ~ TP53 + ridge(AKT*, theta = 0.1)");
 */
export function coxph(table: Table, formula: string, options?: CoxphOptions): CoxModel {
  const setup = coxphSetup(checkOptions("coxph", options, coxphRules));
  return fitSample(sampleOf("coxph", table, formula, setup.settings, setup.surroundings), setup);
}

export interface CoxphSetup {
  readonly settings: Settings;
  readonly surroundings: Surroundings & { functions: Functions };
}

export function coxphSetup(options: CoxphOptions): CoxphSetup {
  const { tt, functions, ...settings } = withDefaults(options, coxphDefaults, pcoxDefaults) as Settings;
  const reserved = settings.cluster === undefined ? [] : [settings.cluster];
  return {
    settings,
    surroundings: { ...settings, frailty: true, functions: { ...functions, ...(tt && { tt }) }, reserved },
  };
}

export function fitSample(
  sample: Sample,
  { settings, surroundings: { functions } }: CoxphSetup,
  naming?: Naming,
): CoxModel {
  requireSampleEvents(sample, "a Cox model");
  const { frame } = sample;
  const eventTimes = (): Float64Array => distinct(sample.data.time.filter((_, i) => sample.data.event[i]));
  const design = new Design(learnTerms(sample.formula, { frame, eventTimes }), functions);
  if (design.timed && sample.data.competing)
    throw new SurvlabError(
      "A Fine-Gray model takes no terms that change with time, as they have no value after a competing event. Use causeSpecificCox.",
    );
  const { data, warnings } = withoutEarlyEvents(sample.data, design.terms);
  const exactTies = settings.ties === "exact" && hasTiedEvents(data);
  const ties = settings.ties === "exact" ? "breslow" : settings.ties;
  const { offsets, frailty } = sample.formula;
  refuseCombinations(sample, design, settings, exactTies);
  const problem = new CoxProblem(design, frame, data, { ties, offsets, exact: exactTies });
  const search = { ...settings, start: checkedStart(problem, settings.start), events: countEvents(data) };
  const shared = frailty && fitFrailty(problem, sample, frailty, search);
  const fit = shared ?? estimate(problem, search);
  if (!Number.isFinite(fit.logLik))
    throw new SurvlabError(
      "The likelihood cannot be computed, because the offset or the start is too large. Check their scale.",
    );
  const fitted = shared
    ? new CoxProblem(design, frame, data, { ties, offsets, frailties: shared.byRow })
    : problem;
  const record = recordOf(sample, fitted, fit, structuredClone(settings), {
    warnings,
    naming,
    ties,
    exactTies,
    shared,
  });
  return new CoxModel(record, functions);
}

function hasTiedEvents(data: SurvivalData): boolean {
  return new RiskSets(data).tiedRows.length > 0;
}

/** A frailty and the exact likelihood have no scores by row, which a sandwich needs, and only ordinary risk sets. */
function refuseCombinations(
  { formula, data }: Sample,
  design: Design,
  settings: Settings,
  exactTies: boolean,
): void {
  const refuse = (own: string, others: [boolean, string][]): void => {
    const [, other] = others.find(([isGiven]) => isGiven) ?? [];
    if (other) throw new SurvlabError(`${own} cannot be combined with ${other}.`);
  };
  const shared: [boolean, string][] = [
    [data.competing !== undefined, "a Fine-Gray model"],
    [
      settings.robust === true || (settings.cluster ?? formula.cluster) !== undefined,
      "a cluster or a robust variance",
    ],
  ];
  if (formula.frailty) refuse(formula.frailty.label, [...shared, [exactTies, "exact ties"]]);
  if (exactTies)
    refuse("The exact likelihood of tied events", [
      ...shared,
      [data.weights !== undefined, 'weights. Use ties: "efron"'],
      [design.timed, "terms that change with time. Cut the follow-up with survSplit instead"],
    ]);
}

/** An event before a term has any value, as with a lagged covariate, says nothing about the coefficients. */
function withoutEarlyEvents(
  data: SurvivalData,
  terms: readonly Term[],
): { data: SurvivalData; warnings: string[] } {
  const [latest] = terms
    .filter(({ definedFrom }) => definedFrom)
    .sort((a, b) => b.definedFrom! - a.definedFrom!);
  if (!latest) return { data, warnings: [] };
  const later = {
    ...data,
    event: data.event.map((event, i) => (data.time[i] < latest.definedFrom! ? 0 : event)),
  };
  const lost = countEvents(data) - countEvents(later);
  const cause = `${latest.label} has no value before time ${formatNumber(Number(latest.definedFrom!.toPrecision(10)))}`;
  if (lost === countEvents(data))
    throw new SurvlabError(`${cause}, and every event is earlier. Check sind and lag.`);
  return {
    data: later,
    warnings: lost > 0 ? [`${cause}, so the fit leaves out ${plural(lost, "earlier event")}.`] : [],
  };
}

/** What else `fitSample` settled. */
interface FitContext extends Pick<CoxRecord, "ties" | "exactTies" | "warnings"> {
  readonly naming?: Naming;
  readonly shared?: FrailtyEstimate;
}

function recordOf(
  sample: Sample,
  problem: CoxProblem,
  fit: Estimate,
  settings: Settings,
  { warnings, naming, ties, exactTies, shared }: FitContext,
): CoxRecord {
  const { formula, frame, strata } = sample;
  const { design, data } = problem;
  const named = namedClusters(sample, settings);
  const dependent = !named && hasDependentRows(sample);
  const hasScores = !shared && !exactTies;
  const byPatient = hasScores && dependent && settings.robust !== false && settings.conventions !== "r";

  const { beta, means, aliased, variance, logLik, nullLogLik, lambdas } = fit;
  const penalty = penaltyMatrix(design, lambdas);
  const df = degreesOfFreedom(design, fit, penalty);
  const { robust = named !== undefined || byPatient || (!penalty && !shared && hasFractionalWeights(data)) } =
    settings;
  const clusters =
    named ?? (robust && (settings.conventions !== "r" || settings.id) ? patientClusters(sample) : undefined);
  const sandwich = robust ? robustInference(problem, fit, clusters?.codes) : undefined;
  const support = sandwich && {
    variance,
    robustVariance: sandwich.variance,
    behind: patientsBehindTerms(design, sample),
    clusters: clusters?.levels.length ?? frame.count,
    independent: !named && !dependent && !data.weights && !data.competing,
  };
  const guarded = support && settings.conventions !== "r" ? guardedVariance(support) : undefined;
  const cautions = (): Remarks => ({
    notes: byPatient
      ? [
          `These are ${rowsOfPatientsLabel(data)}, so each patient is one cluster. robust: false takes the rows for independent.`,
        ]
      : [],
    warnings: [
      ...(support
        ? sandwichWarnings(design.names, support, guarded !== undefined)
        : fewPatientsWarnings(design.names, patientsBehindTerms(design, sample))),
      ...fewEventsWarnings(data),
      ...(dependent && !clusters
        ? independenceWarnings(
            data,
            hasScores
              ? `Add cluster(${sample.patientColumn}) to the formula.`
              : `Use cluster(${sample.patientColumn}) in a plain Cox model.`,
          )
        : []),
      ...(shared && hasFractionalWeights(data)
        ? [
            "With a frailty the weights count as numbers of patients, so the limits do not hold for sampling weights.",
          ]
        : []),
    ],
  });
  const variances = {
    variance,
    guardedVariance: guarded,
    robustVariance: sandwich?.variance,
    frequentistVariance: penalty && product(variance, product(fit.information, variance)),
  };
  const tests = [
    { test: "likelihood ratio", chisq: 2 * (logLik - nullLogLik) },
    {
      test: "Wald",
      chisq: new ScaledCholesky(reportedVariance(variances)).quadraticForm(beta),
      ...(shared && { df: sum(df) }),
    },
    ...(penalty || shared ? [] : [{ test: "score", chisq: fit.scoreTest }]),
    ...(sandwich && !penalty ? [{ test: "robust score", chisq: sandwich.scoreTest }] : []),
  ];
  const singular = design.names.filter((_, j) => aliased[j]);
  const reason = "constant among those at risk, or a combination of earlier terms";
  const training = withLazy(
    {
      ...sampleRowsOf({ ...sample, data }),
      clusters,
      ...(shared?.frailty.isOfPatients && { groups: shared.groups }),
    },
    { lp: () => (design.timed ? data.time.map(() => NaN) : [...problem.pieces(fit)][0].lp) },
  );
  const known = {
    family: "coxph" as const,
    method: "coxph",
    label: shared ? "Cox model with a shared frailty" : penalty ? "Penalised Cox model" : "Cox model",
    ...naming,
    options: settings,
    ...(byPatient && settings.robust === undefined && { clusteredByPatient: true }),
    functions: [...new Set(design.terms.flatMap((term) => term.functions ?? []))],
    coefficients: coefficientsOf(
      problem,
      { ...fit, ...variances },
      settings.level,
      naming?.method === "clogit",
    ),
    ...(settings.level !== undefined && { level: settings.level }),
    ...(exactTies && { exactTies }),
    ...(shared && { frailty: shared.frailty }),
    ...(shared && !shared.frailty.isOfPatients && { groups: shared.groups }),
    rows: frame.count,
    events: countEvents(data),
    logLik,
    aic: 2 * (sum(df) + (shared?.frailty.df ?? 0) - logLik),
    converged:
      fit.converged && fit.settled && !fit.diverging.includes(true) && shared?.frailty.theta !== MOST,
    warnings: [
      ...warnings,
      ...convergenceWarnings(fit, design.names),
      ...(fit.settled
        ? []
        : ["The search for the penalties did not settle. Fix some of them with lambda or theta."]),
    ],
    dropped: [...sample.dropped, ...singular.map((name): Dropped => ({ what: "term", name, reason }))],
    ...{
      formula: formula.text,
      response: formula.response,
      terms: design.terms,
      strata,
      offsets: formula.offsets,
      ties,
    },
    ...{
      beta,
      aliased,
      means,
      meanOffset: problem.meanOffset,
      ...variances,
      df,
      lambdas,
      nullLogLik,
      tests,
      iterations: fit.iterations,
    },
    training,
  };
  // On large data these take as long as the fit, and a script may never ask for them.
  const record: CoxRecord = withLazy(known, {
    concordance: () => concordanceOf(problem, fit, clusters?.codes),
    cIndex: () => (fit.inOrder ? cIndexOf(fit.inOrder.data, fit.inOrder.lp) : record.concordance.cIndex),
    baseline: () => hazardSteps(problem, fit, strata?.levels.length ?? 1),
    stratumMeans: () => stratumMeansOf(problem, fit),
  });
  withRowFacts(
    record,
    () => joinRemarks(sample.remarks(), cautions(), shared ? frailtyRemarks(shared.frailty) : {}),
    settings.weights,
  );
  // A stack is costly to keep, and a user's function may not stay as it is.
  return design.timed ? { ...record, training: { ...training } } : record;
}
