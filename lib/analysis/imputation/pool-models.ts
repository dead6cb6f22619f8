import { isDeepStrictEqual } from "node:util";
import { attempt, SurvlabError } from "../../base/errors.ts";
import { withLazy } from "../../base/lazy.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatNumber, quote, quoteList } from "../../base/text.ts";
import type { Term } from "../../frame/formula/terms/term.ts";
import type { Table } from "../../frame/table.ts";
import { ratioName } from "../../models/contract/coefficients.ts";
import { checkModel, type FitRecord, type Model } from "../../models/contract/model.ts";
import {
  PooledModel,
  type PooledCoefficient,
  type PooledRecord,
} from "../../models/contract/pooled-model.ts";
import { withoutPatients } from "../../models/saving/save-model.ts";
import { fromColumns, type Dense } from "../../numeric/dense.ts";
import { marginOf, pooledP, poolEstimate, poolVectors } from "../../numeric/rubin.ts";
import { extent, groupsOf, indices, mean } from "../../numeric/vectors.ts";

export interface PoolModelsOptions {
  /**
   * The degrees of freedom that the analysis would have without missing data. Default: as in mice, the events less the coefficients
   * for a Cox model, and the patients less the parameters for any other.
   */
  completeDf?: number;
}

export const poolRules: Rules<PoolModelsOptions> = {
  completeDf: is.either(is.number({ min: 1 }), is.oneOf(Infinity)),
};

const namesOf = ({ record }: Model): string[] => record.coefficients.map(({ term }) => term);

const formulaTermsOf = ({ record }: Model): readonly Term[] | undefined =>
  (record as FitRecord & { terms?: readonly Term[] }).terms;

function checkAlike(models: readonly Model[]): void {
  const [first] = models;
  const names = namesOf(first);
  models.forEach((model, m) => {
    if (model.method !== first.method || model.record.label !== first.record.label)
      throw new SurvlabError(
        `Only models of one kind can be pooled, but the first is a ${first.record.label} and number ${m + 1} a ${model.record.label}.`,
      );
    const own = namesOf(model);
    if (isDeepStrictEqual(own, names)) return;
    const odd = [...names, ...own].filter((name) => !names.includes(name) || !own.includes(name));
    throw new SurvlabError(
      `The models of imputations 1 and ${m + 1} differ in ${odd.length > 0 ? `the terms ${quoteList(odd)}` : "the order of their terms"}, so they cannot be pooled. ` +
        "Fit the same terms to each, with no selection of variables, and with fixed cut points for any groups.",
    );
  });
}

/** The variance matrix of all the model's parameters, of which the coefficients come first. */
function varianceOf(model: Model): number[][] {
  const variance = attempt(() => model.variance());
  if (!(variance instanceof SurvlabError)) return variance;
  const advice = model.abilities.incidence
    ? "Pool the model of one cause or transition at a time."
    : 'coxph, fineGray, survreg, survPen and the method "cox" have one.';
  throw new SurvlabError(
    `Pooling needs a variance of the coefficients, and this ${quote(model.method)} model has none. ${advice}`,
  );
}

function poolCoefficient(
  models: readonly Model[],
  variances: readonly number[][][],
  j: number,
  completeDf: number,
): PooledCoefficient {
  const rows = models.map(({ record }) => record.coefficients[j]);
  const pooled = poolEstimate(
    rows.map(({ coef }) => coef),
    variances.map((variance) => variance[j][j]),
    completeDf,
  );
  const { estimate: coef, ...figures } = pooled;
  const z = coef / pooled.se;
  const margin = marginOf(pooled, models[0].record.level ?? 0.95);
  const ratio = ratioName(rows);
  return {
    term: rows[0].term,
    coef,
    ...figures,
    z,
    p: pooledP(z * z, 1, pooled.df),
    ...(ratio && { [ratio]: Math.exp(coef), lower: Math.exp(coef - margin), upper: Math.exp(coef + margin) }),
    diverging: rows.some(({ diverging }) => diverging),
  };
}

/** The mean over the imputations of a penalised term's effective degrees of freedom, which a model gives in its `terms`. */
function effectiveDf(models: readonly (Model & { terms?: Table })[], label: string): number {
  const rowsOf = (terms?: Table): { term: string; df: number }[] => (terms?.objects() ?? []) as never;
  return mean(models.map(({ terms }) => rowsOf(terms).find(({ term }) => term === label)?.df ?? NaN));
}

function termPositionsOf(
  models: readonly Model[],
  estimated: readonly boolean[],
): PooledRecord["termPositions"] {
  const names = namesOf(models[0]);
  const terms: readonly Pick<Term, "label" | "names" | "penalty">[] =
    formulaTermsOf(models[0]) ?? names.map((name) => ({ label: name, names: [name] }));
  return terms.flatMap(({ label, names: own, penalty }) => {
    const positions = own.map((name) => names.indexOf(name)).filter((j) => estimated[j]);
    if (positions.length === 0 || label === "(Intercept)") return [];
    return { label, positions, df: (penalty && effectiveDf(models, label)) || positions.length };
  });
}

/** What fixes the meaning of a term's columns, such as its knots. */
function basisOf(term: Term): object {
  const { penalty, range, parts, ...basis } = term as Term & { range?: unknown; parts?: Term[] };
  return { ...basis, parts: parts?.map(basisOf) };
}

/** Columns of the same name can still be different functions of the data. */
function meaningWarnings(models: readonly Model[]): string[] {
  const differs = (part: (model: Model) => unknown): boolean =>
    models.some((model) => !isDeepStrictEqual(part(model), part(models[0])));
  const shifting = (formulaTermsOf(models[0]) ?? [])
    .filter((_, k) => differs((model) => basisOf(formulaTermsOf(model)![k])))
    .map(({ label }) => label);
  const warnings = [];
  if (shifting.length > 0)
    warnings.push(
      `The knots or the scale of ${quoteList(shifting)} differ between the imputations, so those coefficients and their tests are only approximate. Predictions are not affected. Fix the knots, as in ns(x, knots = c(1, 2)).`,
    );
  if (differs(({ record }) => record.preprocessing))
    warnings.push(
      "The steps learned other values in each imputation, so the coefficients may differ in their units. Predictions are not affected.",
    );
  if (models[0].abilities.coxFit?.().isSelected)
    warnings.push(
      "The terms were chosen or built with the help of the outcome, anew in each imputation, so the pooled coefficients and tests may mislead.",
    );
  return warnings;
}

/** The models' own warnings, each once. Of those that differ only in their figures, the first stands for all. */
function inheritedWarnings(models: readonly Model[]): string[] {
  const all = models.flatMap(({ warnings }, m) => warnings.map((text) => ({ text, m })));
  return groupsOf(all.map(({ text }) => text.replace(/(?<![\w"])\d[\d.,]*/g, "0"))).map((group) => {
    const count = new Set(group.map((k) => all[k].m)).size;
    const { text } = all[group[0]];
    return count === models.length ? text : `In ${count} of ${models.length} imputations: ${text}`;
  });
}

/** Below this fraction of missing information, any number of imputations will do. */
const NOTABLE_FMI = 0.2;

/** White, Royston and Wood (2011) ask for as many imputations as the percentage of missing information. */
function precisionNotes(coefficients: readonly PooledCoefficient[], imputations: number): string[] {
  const largest = extent(coefficients.map(({ lambda }) => lambda))[1];
  if (!(largest > NOTABLE_FMI && 100 * largest > imputations)) return [];
  return [
    `Up to ${formatNumber(Math.round(100 * largest))}% of a coefficient's variance is due to missing cells. For figures that change little with the seed, use about ${10 * Math.ceil(10 * largest)} imputations.`,
  ];
}

function agreementWarnings(models: readonly Model[], coefficients: readonly PooledCoefficient[]): string[] {
  const estimates = models.map(({ record }) => record.coefficients.map(({ coef }) => coef));
  const isUnchanged = estimates.every((own) => isDeepStrictEqual(own, estimates[0]));
  if (isUnchanged && models[0].dropped.some(({ what }) => what === "row"))
    return [
      "The fits are all the same, and leave rows out. Check that each was given its completed table, and not the original.",
    ];
  const patchy = coefficients
    .filter(({ coef }, j) => Number.isNaN(coef) && estimates.some((own) => !Number.isNaN(own[j])))
    .map(({ term }) => term);
  if (patchy.length === 0) return [];
  return [`${quoteList(patchy)} could be estimated in only some imputations, and so has no pooled value.`];
}

/**
 * Pools the models of several imputed tables by Rubin's rules. They may be of any kind that has coefficients and their variance.
 * The result of `imputeMultiple` fits and pools in one call, with its `pool`.
 *
 * @example
 * const imputed = await imputeMultiple(pbc, { time: "time", event: "status", imputations: 5 });
 * poolModels(imputed.tables.map((table) => coxph(table, "Surv(time, status == 2) ~ age + chol")));
 */
export function poolModels<Fitted extends Model>(
  models: readonly Fitted[],
  options?: PoolModelsOptions,
): PooledModel<Fitted> {
  const settings = checkOptions("poolModels", options, poolRules);
  if (!Array.isArray(models as unknown) || models.length < 2)
    throw new SurvlabError("poolModels needs a list of two or more models, one for each imputation.");
  models.forEach((model, m) => checkModel(model, `The result for imputation ${m + 1}`));
  const variances = models.map(varianceOf);
  checkAlike(models);
  const [first] = models;
  const { label, method, rows, patients, events, followUp, weights, functions, dropped, incidenceOf } =
    first.record;
  const count = first.record.coefficients.length;
  if (count === 0) throw new SurvlabError("These models have no coefficients to pool. Add a term.");
  // A model without a hazard rate has a partial likelihood, with one term for each event.
  const sampleSize = first.abilities.hazard ? (patients ?? rows) : events;
  const { completeDf = Math.max(sampleSize - variances[0].length, 1) } = settings;

  const coefficients = indices(count).map((j) => poolCoefficient(models, variances, j, completeDf));
  const estimated = coefficients.map(({ coef }) => !Number.isNaN(coef));
  const estimatesOf = ({ record }: Model): Float64Array =>
    Float64Array.from(record.coefficients, ({ coef }, j) => (estimated[j] ? coef : 0));
  const blockOf = (variance: number[][]): Dense =>
    fromColumns(estimated.map((own, j) => estimated.map((other, k) => (own && other ? variance[j][k] : 0))));
  const known = {
    family: "pooled" as const,
    method: `pooled ${method}`,
    label: `${label}, pooled over imputations`,
    ...(incidenceOf !== undefined && { incidenceOf }),
    options: settings,
    functions,
    coefficients,
    pooled: poolVectors(models.map(estimatesOf), variances.map(blockOf)),
    completeDf,
    termPositions: termPositionsOf(models, estimated),
    rows: Math.round(mean(models.map((model) => model.rows))),
    events: Math.round(mean(models.map((model) => model.events))),
    patients,
    followUp,
    weights,
    level: first.record.level,
    logLik: NaN,
    aic: NaN,
    converged: models.every(({ converged }) => converged),
    notes: precisionNotes(coefficients, models.length),
    dropped,
  };
  const record: PooledRecord = withLazy(known, {
    cIndex: () => mean(models.map(({ cIndexTrain }) => cIndexTrain)),
    warnings: () => [
      ...meaningWarnings(models),
      ...agreementWarnings(models, coefficients),
      ...inheritedWarnings(models),
    ],
    fits: () => models.map(({ record: own }) => withoutPatients(own)),
    training: () => trainingOf(models),
  });
  return new PooledModel(record, undefined, [...models]);
}

/** The patients with their mean linear predictor, if all the models have the same ones. */
function trainingOf(models: readonly Model[]): PooledRecord["training"] {
  const byFit = models.map(({ record }) => record.training);
  const [first] = byFit;
  if (
    !first ||
    !byFit.every((own) => own?.lp.length === first.lp.length && isDeepStrictEqual(own.ids, first.ids))
  )
    return undefined;
  const { ids, patientIds, outcome } = first;
  const lp = first.lp.map((_, i) => mean(byFit.map((own) => own!.lp[i])));
  return { ids, patientIds, outcome, lp, byFit };
}
