import { SurvlabError } from "../../base/errors.ts";
import { truncate } from "../../base/text.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { lacking, need, needInference } from "../../models/contract/abilities.ts";
import type { CoxModelFit } from "../../models/contract/cox/cox-fit.ts";
import { checkModel, Model } from "../../models/contract/model.ts";
import { isScreened } from "../../models/steps/learn.ts";
import { traceOfProduct } from "../../numeric/algebra.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { columnsOf, fromColumns } from "../../numeric/dense.ts";
import { chiSquaredTail } from "../../numeric/distributions.ts";
import { weightedGram } from "../../numeric/routines.ts";
import { isSameValues } from "../../numeric/vectors.ts";
import { centered } from "../../survival/residuals.ts";

type Compared = CoxModelFit & { readonly model: Model; readonly df: number };

/** Whether the larger model can express the smaller one's linear predictor. With terms in time, only names can be compared. */
function isNested(small: Compared, large: Compared): boolean {
  if (small.design.timed || large.design.timed) {
    const names = new Set(large.design.names);
    // A smooth function of time holds the constant effect, under another name.
    return (
      large.design.terms.some(({ smooth }) => smooth) || small.design.names.every((name) => names.has(name))
    );
  }
  const [[inner], [outer]] = [small, large].map((fit) => fit.rows("likelihoodRatioTest").pieces(fit));
  const difference = inner.lp.map((value, i) => value - outer.lp[i]);
  if (difference.every((value) => Math.abs(value - difference[0]) < 1e-7)) return true;
  const gram = weightedGram(fromColumns([...columnsOf(outer.x), difference].map(centered)));
  return new ScaledCholesky(gram, undefined, 1e-9).aliased.at(-1)!;
}

function checkRowCounts(a: Model, b: Model, pair: string): void {
  if (a.rows === b.rows) return;
  throw new SurvlabError(
    `${pair} were fitted to ${a.rows} and ${b.rows} rows, so their likelihoods cannot be compared. Fit both to the rows that are complete for the larger.`,
  );
}

const notNested = (pair: string): SurvlabError =>
  new SurvlabError(
    `${pair} are not nested: neither is a special case of the other. Compare their aic instead.`,
  );

function checkInference(model: Model, isSelected: boolean | undefined, isRobust: boolean): void {
  if (isSelected)
    throw lacking(
      model,
      "set of terms that was fixed in advance",
      "likelihoodRatioTest",
      "Its terms were chosen by the outcome, so compare it on test rows.",
    );
  if (isRobust)
    throw new SurvlabError(
      "A likelihood-ratio test assumes independent rows, and a robust fit does not. Use the model's Wald tests.",
    );
}

function checkComparable(a: Compared, b: Compared, position: number): void {
  const pair = `Models ${position} and ${position + 1}`;
  const [first, second] = [a, b].map(({ model }) => model.training("likelihoodRatioTest").outcome);
  checkRowCounts(a.model, b.model, pair);
  const sameOutcome = first.time.every((time, i) => Math.abs(time - second.time[i]) <= 1e-7 * Math.abs(time));
  if (!sameOutcome || Math.abs(a.nullLogLik - b.nullLogLik) > 1e-8 * Math.abs(a.nullLogLik)) {
    const offsets = [a, b].map(({ offsets = [] }) => offsets.join());
    const sameButOffset =
      sameOutcome &&
      offsets[0] !== offsets[1] &&
      a.ties === b.ties &&
      a.model.events === b.model.events &&
      String(a.strata) === String(b.strata);
    if (!sameButOffset)
      throw new SurvlabError(
        `${pair} differ in their rows, outcome, weights, strata or ties, so their likelihoods cannot be compared.`,
      );
  }
  if (!(a.df <= b.df ? isNested(a, b) : isNested(b, a))) throw notNested(pair);
}

/**
 * How many times too large the ratio is when patients have several rows: the mean, over the added terms, of the robust variance over
 * the model's (Rao and Scott 1984).
 */
function designEffect(a: Compared, b: Compared): number {
  if (!a.dependence || !b.dependence || a.df === b.df) return 1;
  const [first, second] = [a, b].map((fit) =>
    traceOfProduct(new ScaledCholesky(fit.variance!).inverse(), fit.robustVariance!),
  );
  const effect = (first - second) / (a.df - b.df);
  return effect > 0 ? effect : 1;
}

/** Some models of one kind. */
interface Sequence {
  readonly labels: readonly string[];
  /** Checks that the k-th model can be compared with the one before it, and gives the design effect. */
  compare(k: number): number;
}

function coxSequence(models: readonly Model[]): Sequence {
  const fits = models.map((model): Compared => {
    const fit = needInference(model, "likelihoodRatioTest");
    checkInference(model, fit.isSelected, fit.dependence === "declared");
    if (fit.hasFrailty)
      throw new SurvlabError(
        "likelihoodRatioTest takes no model with a frailty. The frailty's own test is in .frailty, and those of the terms are in .terms.",
      );
    return { ...fit, model, df: model.df };
  });
  return {
    labels: fits.map(
      ({ model, design }) => (model.record as { formula?: string }).formula ?? design.names.join(" + "),
    ),
    compare(k) {
      checkComparable(fits[k - 1], fits[k], k);
      return designEffect(fits[k - 1], fits[k]);
    },
  };
}

function parametricSequence(models: readonly Model[]): Sequence {
  const fits = models.map((model) => {
    const fit = need(model, "fullLikelihood", "likelihoodRatioTest");
    checkInference(model, isScreened(model.record.preprocessing), fit.isRobust);
    return fit;
  });
  return {
    labels: fits.map(({ label }) => label),
    compare(k) {
      const pair = `Models ${k} and ${k + 1}`;
      checkRowCounts(models[k - 1], models[k], pair);
      if (!fits[k].observations.every((values, j) => isSameValues(values, fits[k - 1].observations[j])))
        throw new SurvlabError(
          `${pair} differ in their rows, outcome or weights, so their likelihoods cannot be compared.`,
        );
      const [small, large] = models[k - 1].df <= models[k].df ? [k - 1, k] : [k, k - 1];
      if (!fits[small].isSpecialCaseOf(models[large])) throw notNested(pair);
      return 1;
    },
  };
}

/**
 * Compares nested Cox models or nested `survreg` models, each with the one before it, as R's `anova` does. The table has `model`, `logLik` and `df`,
 * and from its second row the test: `chisq`, `testDf`, `p`. Models that are not nested, or not on the same rows, are refused.
 * Where patients have several rows, `chisq` is divided by the design effect.
 *
 * @example
 * likelihoodRatioTest(coxph(lung, "Surv(time, status == 2) ~ sex"), coxph(lung, "Surv(time, status == 2) ~ sex + age"));
 */
export function likelihoodRatioTest(...models: Model[]): Table {
  if (models.length < 2)
    throw new SurvlabError(
      "likelihoodRatioTest compares two or more models. For one alone, see its .tests and .terms.",
    );
  for (const model of models) checkModel(model, "Each argument of likelihoodRatioTest");
  const isParametric = models.some(({ abilities }) => abilities.fullLikelihood);
  const { labels, compare } = isParametric ? parametricSequence(models) : coxSequence(models);
  const rows = models.map(({ logLik, df }, k) => {
    const own = { model: truncate(labels[k].replace(/\s+/g, " ").trim(), 120), logLik, df };
    if (k === 0) return { ...own, chisq: NaN, testDf: NaN, p: NaN };
    const before = models[k - 1];
    const ratio = 2 * (logLik - before.logLik) * (df < before.df ? -1 : 1);
    const chisq = ratio / compare(k);
    const testDf = Math.abs(df - before.df);
    return { ...own, chisq, testDf, p: chiSquaredTail(chisq, testDf) };
  });
  return tableFromRows(rows, ["model", "logLik", "df", "chisq", "testDf", "p"]);
}
