// The method for someone who does not want to choose. It cross-validates the candidates that suit the data on one set of folds,
// finds the mean of their held-out survival curves that predicts best, and keeps those with any weight, fitted to all rows.
import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { sourceOf, type Cohort } from "../../frame/cohort.ts";
import { makeRuns } from "../../frame/folds.ts";
import { countEvents, requireEvents } from "../../frame/outcome.ts";
import { countPatients } from "../../frame/patients.ts";
import { brierScores } from "../../metrics/brier.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { eventTimes } from "../../metrics/time-grid.ts";
import { distinct, quantile } from "../../numeric/sorting.ts";
import { indices, mean } from "../../numeric/vectors.ts";
import { survivalDataOf } from "../../survival/data.ts";
import type { AdjustmentOptions } from "../contract/adjustment.ts";
import { inCanonicalOrder } from "../contract/canonical-order.ts";
import { constantColumns } from "../contract/complete-rows.ts";
import { basicRecord, defineMethod } from "../contract/define-method.ts";
import type { WeightOptions } from "../contract/inputs.ts";
import { ownInputs } from "../contract/one-cause.ts";
import { runTasks, seededRules, type SeededOptions } from "../contract/parallel.ts";
import { kaplanMeierForecast, survivalAt } from "../contract/predict.ts";
import { CANDIDATES, isWide, type CandidateName } from "./candidates.ts";
import { runCandidate, type Entry } from "./contest.ts";
import { curveScores, mixture, StackModel, type StackRecord } from "./stack-model.ts";
import { columnCount, learnViews } from "./views.ts";
import { errorProducts, stackWeights } from "./weights.ts";

export interface StackOptions extends SeededOptions, WeightOptions, Pick<AdjustmentOptions, "covariates"> {
  /** The models to try, as far as they suit the data. Default: all. */
  candidates?: readonly ("cox" | "splines" | "aft" | "elasticNet" | "spls" | "forest" | "boosting")[];
  /** The number of folds. Default 5. */
  folds?: number;
}

const NAMES = Object.keys(CANDIDATES) as CandidateName[];

const rules: Rules<Omit<StackOptions, "weights" | "covariates">> = {
  ...seededRules,
  candidates: is.listOf(is.oneOf(...NAMES)),
  folds: is.integer({ min: 2, max: 100 }),
};

/** The curves are judged at this many quantiles of the event times. */
const TIMES = 10;

function fitStack(
  given: Cohort,
  { candidates = NAMES, folds = 5, seed = 123, workers }: StackOptions,
): StackModel {
  const { cohort } = inCanonicalOrder(given);
  const data = survivalDataOf(cohort);
  requireEvents(data, "a stack", 5);
  const events = countEvents(data);
  const views = learnViews(cohort, (columns) => isWide({ events, columns }));
  const shape = {
    events,
    columns: columnCount(views),
    hasCurves: views.bends.length > 0,
    hasWeights: data.weights !== undefined,
  };
  const ascending = eventTimes(data);
  const times = distinct(indices(TIMES).map((k) => quantile(ascending, (k + 0.5) / TIMES)));
  const [run] = makeRuns(data, { folds: Math.min(folds, countPatients(data)), runs: 1, seed });

  const names = NAMES.filter((name) => candidates.includes(name));
  const reasons = names.map((name) => CANDIDATES[name].unsuited?.(shape));
  // The slowest go first, so that no thread is left with one at the end.
  const tried = names.filter((_, k) => reasons[k] === undefined).reverse();
  const results = runTasks(runCandidate, { cohort, views, shape, run, times, seed }, tried, workers);
  const outcomes = names.map((name, k) => ({
    ...CANDIDATES[name],
    entry: reasons[k] ?? results[tried.indexOf(name)],
  }));
  const fitted = outcomes.filter(
    (own): own is typeof own & { entry: Entry } => typeof own.entry !== "string",
  );
  if (fitted.length === 0)
    throw new SurvlabError(
      `No candidate of the stack could be fitted. ${outcomes.map(({ label, entry }) => `${label}: ${entry}`).join("; ")}`,
    );

  const heldOut = fitted.map(({ entry }) => entry.heldOut);
  const weights = stackWeights(
    errorProducts(data, times, heldOut),
    fitted.map(({ prior }) => prior),
  );
  const figuresOf = (curves: readonly Float64Array[]): { cIndex: number; brier: number } => ({
    cIndex: cIndexOf(data, curveScores(curves)),
    brier: mean(brierScores(data, (time) => curves[times.indexOf(time)], times)),
  });
  const mixed = Array.from(times, (_, t) =>
    mixture(
      heldOut.map((own) => own[t]),
      weights,
    ),
  );
  const everyone = kaplanMeierForecast(data, data.time.length);
  const brierWithoutCovariates = mean(brierScores(data, (time) => survivalAt(everyone, time), times));
  const crossValidated = { ...figuresOf(mixed), brierWithoutCovariates };

  const base = basicRecord(given, () => model.forecast({ ...sourceOf(given), isPrepared: true }).lp, {
    method: "stack",
    label: "Stack",
    options: { candidates: names, folds, seed },
  });
  const record: StackRecord = Object.assign(base, {
    ...ownInputs(cohort),
    family: "stack" as const,
    dropped: constantColumns(cohort),
    views,
    times,
    origin: mean(curveScores(mixed)),
    crossValidated,
    members: fitted.flatMap(({ view, entry }, k) =>
      weights[k] > 0 ? [{ view, weight: weights[k], record: entry.record }] : [],
    ),
    standings: outcomes.map(({ label: candidate, entry }) =>
      typeof entry === "string"
        ? { candidate, weight: 0, cIndex: NaN, brier: NaN, note: `left out: ${entry}` }
        : {
            candidate,
            weight: weights[fitted.findIndex((own) => own.entry === entry)],
            ...figuresOf(entry.heldOut),
            note: entry.setting,
          },
    ),
    warnings:
      crossValidated.brier < brierWithoutCovariates
        ? []
        : [
            "On held-out patients the stack predicts no better than one curve for all, so the columns show no signal.",
          ],
  });
  const model: StackModel = new StackModel(record);
  return model;
}

export const stack = defineMethod<StackOptions, StackModel>({
  name: "stack",
  model: StackModel,
  rules,
  takes: ["weights", "covariates", "blocks", "missing"],
  fit: fitStack,
});
