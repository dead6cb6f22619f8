import { SurvlabError } from "../base/errors.ts";
import { truncate } from "../base/text.ts";
import { tableFromRows, type Table } from "../frame/table.ts";
import { checkCoxModel, type CoxModel } from "../models/coxph/cox-model.ts";
import { traceOfProduct } from "../numeric/algebra.ts";
import { ScaledCholesky } from "../numeric/decompositions.ts";
import { columnsOf, fromColumns } from "../numeric/dense.ts";
import { chiSquaredTail } from "../numeric/distributions.ts";
import { weightedGram } from "../numeric/routines.ts";
import { centered } from "../survival/residuals.ts";

/** Whether the larger model can express the smaller one's linear predictor. With terms in time, only names can be compared. */
function isNested(small: CoxModel, large: CoxModel): boolean {
  if (small.design.timed || large.design.timed) {
    const names = new Set(large.design.names);
    // A smooth function of time holds the constant effect, under another name.
    return (
      large.design.terms.some(({ smooth }) => smooth) || small.design.names.every((name) => names.has(name))
    );
  }
  const [[inner], [outer]] = [small, large].map((model) =>
    model.problem("likelihoodRatioTest").pieces(model.record),
  );
  const difference = inner.lp.map((value, i) => value - outer.lp[i]);
  if (difference.every((value) => Math.abs(value - difference[0]) < 1e-7)) return true;
  const gram = weightedGram(fromColumns([...columnsOf(outer.x), difference].map(centered)));
  return new ScaledCholesky(gram, undefined, 1e-9).aliased.at(-1)!;
}

function checkComparable(a: CoxModel, b: CoxModel, position: number): void {
  const pair = `Models ${position} and ${position + 1}`;
  const [first, second] = [a, b].map((model) => model.training("likelihoodRatioTest"));
  if (first.ids.length !== second.ids.length) {
    throw new SurvlabError(
      `${pair} were fitted to ${first.ids.length} and ${second.ids.length} rows, so their likelihoods cannot be compared. Fit both to the rows that are complete for the larger.`,
    );
  }
  const sameOutcome = first.outcome.time.every((time, i) => time === second.outcome.time[i]);
  if (!sameOutcome || Math.abs(a.nullLogLik - b.nullLogLik) > 1e-8 * Math.abs(a.nullLogLik)) {
    const offsets = [a, b].map(({ record }) => record.offsets.join());
    const sameButOffset =
      sameOutcome &&
      offsets[0] !== offsets[1] &&
      a.record.ties === b.record.ties &&
      a.record.events === b.record.events &&
      a.record.strata?.expression === b.record.strata?.expression;
    if (!sameButOffset)
      throw new SurvlabError(
        `${pair} differ in their rows, outcome, weights, strata or ties, so their likelihoods cannot be compared.`,
      );
  }
  if (!(a.df <= b.df ? isNested(a, b) : isNested(b, a)))
    throw new SurvlabError(
      `${pair} are not nested: neither is a special case of the other. Compare their aic instead.`,
    );
}

/**
 * How many times too large the ratio is when patients have several rows: the mean, over the added terms, of the robust variance over
 * the model's (Rao and Scott 1984).
 */
function designEffect(a: CoxModel, b: CoxModel): number {
  if (!a.record.clusteredByPatient || !b.record.clusteredByPatient || a.df === b.df) return 1;
  const [first, second] = [a, b].map(({ record }) =>
    traceOfProduct(new ScaledCholesky(record.variance).inverse(), record.robustVariance!),
  );
  const effect = (first - second) / (a.df - b.df);
  return effect > 0 ? effect : 1;
}

/**
 * Compares nested Cox models, each with the one before it, as R's `anova` does. The table has `model`, `logLik` and `df`,
 * and from its second row the test: `chisq`, `testDf`, `p`. Models that are not nested, or not on the same rows, are refused.
 * Where patients have several rows, `chisq` is divided by the design effect.
 *
 * @example
 * likelihoodRatioTest(coxph(lung, "Surv(time, status == 2) ~ sex"), coxph(lung, "Surv(time, status == 2) ~ sex + age"));
 */
export function likelihoodRatioTest(...models: CoxModel[]): Table {
  if (models.length < 2)
    throw new SurvlabError(
      "likelihoodRatioTest compares two or more models. For one alone, see its .tests and .terms.",
    );
  for (const model of models) {
    const { robustVariance, clusteredByPatient } = checkCoxModel(model, "likelihoodRatioTest").record;
    if (robustVariance && !clusteredByPatient)
      throw new SurvlabError(
        "A likelihood-ratio test assumes independent rows, and a robust fit does not. Use the Wald tests in the model's .terms.",
      );
  }
  const rows = models.map((model, k) => {
    const own = {
      model: truncate(model.record.formula.replace(/\s+/g, " ").trim(), 120),
      logLik: model.logLik,
      df: model.df,
    };
    if (k === 0) return { ...own, chisq: NaN, testDf: NaN, p: NaN };
    const before = models[k - 1];
    checkComparable(before, model, k);
    const [chisq, testDf] = [
      (2 * (model.logLik - before.logLik) * (model.df < before.df ? -1 : 1)) / designEffect(before, model),
      Math.abs(model.df - before.df),
    ];
    return { ...own, chisq, testDf, p: chiSquaredTail(chisq, testDf) };
  });
  return tableFromRows(rows, ["model", "logLik", "df", "chisq", "testDf", "p"]);
}
