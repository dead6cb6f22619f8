import { SurvlabError } from "../base/errors.ts";
import { taskRules, type TaskOptions } from "../base/host.ts";
import {
  conventionRules,
  is,
  isRecord,
  withDefaults,
  type ConventionOptions,
  type Rule,
  type Rules,
} from "../base/options.ts";
import type { Outcome } from "../frame/outcome.ts";
import { byRowRule, type ByRow } from "../frame/row-values.ts";
import {
  accuracyRules,
  accuracySettings,
  type AccuracyOptions,
  type AccuracySettings,
} from "../metrics/accuracy-options.ts";
import type { PairRule } from "../metrics/pairs.ts";
import type { Tunable } from "../models/contract/method.ts";
import { sum } from "../numeric/vectors.ts";
import type { Ties } from "../survival/risk-sets.ts";
import { parallelRules, type ParallelOptions } from "./executors/choose.ts";
import { foldRules, type FoldOptions } from "../frame/folds.ts";

/** For each metric, 1 when higher is better and -1 when lower is. */
export const DIRECTION = {
  auc: 1,
  cIndex: 1,
  ibs: -1,
  aic: -1,
  cIndexTrain: 1,
  vvh: -1,
  linPred: -1,
  cIndexPooled: 1,
  cIndexFoldAverage: 1,
  logLik: 1,
  squaredDeviance: -1,
} as const;

/** `aic` and `cIndexTrain` are training figures; the others are out of fold. */
export type Metric = keyof typeof DIRECTION;

export const METRICS = Object.keys(DIRECTION) as Metric[];

/** What a method without a path always reports. */
export const STANDARD_METRICS: readonly Metric[] = ["auc", "cIndex", "ibs", "aic", "cIndexTrain"];

/** The metrics that pooled scoring takes from all the held-out predictions of a run at once. */
export const POOLED_METRICS: readonly Metric[] = ["auc", "cIndex", "ibs", "linPred"];

export type Weights = Partial<Record<Metric, number>>;

/** The options of `tuneModel` that are the same for every method. */
export interface TuningOptions
  extends ConventionOptions, FoldOptions, AccuracyOptions, TaskOptions, ParallelOptions {
  /**
   * What decides: one metric, or weights that add up to 1, as in `{ auc: 0.5, ibs: 0.5 }`, which apply to the metrics
   * standardised over the grid. Default "auc", or "cIndex" for an outcome with entry times; "vvh" for a Cox model with a path, and
   * "logLik" for "regsurv".
   */
  metric?: Metric | Weights;
  /** Further metrics to put in the results. Default none; for a method with a path, "auc", "cIndex" and "ibs" while they are cheap. */
  report?: readonly Metric[];
  /** `"oneSe"` takes the simplest point within one standard error of the `"optimum"` (default). */
  rule?: "optimum" | "oneSe";
  /** A column of X or Y, or a list: every C-index compares only rows that agree in it. Default: the model's strata. */
  cIndexStrata?: ByRow;
  /** For "cIndexPooled" and "cIndexFoldAverage": `"harrell"` (default), or `"survbregdiv"`, which ties scores within 1e-4 and events at one time. */
  pairs?: PairRule;
  /** `"pooled"` (default) scores the held-out predictions of a run together; `"perFold"` scores each fold and averages. */
  scoring?: "pooled" | "perFold";
  /**
   * Where a pooled Brier score gets its survival curves: from each `"fold"`'s own model (default) or, as in R,
   * from a Cox fit on the `"pooled"` training predictions, which has seen the held-out outcomes.
   */
  brierBaseline?: "fold" | "pooled";
  /** Stops at a plateau of the AUC, and chooses its start. Default: on in R, or when `minAuc` or `patience` is given. */
  earlyStopping?: boolean;
  /** A plateau must lie above this AUC. Default 0.8. */
  minAuc?: number;
  /** How many further steps must fail to improve. Default 3. */
  patience?: number;
  /** The least gain in AUC that counts as improving. Default 0.01, or 0.05 for "splsicox". */
  minImprovement?: number;
  /** Leaves out each fold whose model has a term with p above `significance`. Default false. */
  dropNonSignificantModels?: boolean;
  /** Runs the column filters on all rows before the folds are made, as R does. Default false. */
  filterFirst?: boolean;
  /** Cuts models with fewer components from the one with the most, as R does, where the default fits each. Default false. */
  cutComponents?: boolean;
}

const metricName = is.oneOf(...METRICS);
const weightsRule: Rule = {
  expects: "an object with a weight for some of these",
  accepts: (value) =>
    isRecord(value) &&
    Object.keys(value).every(metricName.accepts) &&
    is.recordOf(is.number({ min: 0 })).accepts(value),
};

export const tuningRules: Rules<TuningOptions> = {
  ...conventionRules,
  ...foldRules,
  ...accuracyRules,
  ...taskRules,
  ...parallelRules,
  onProgress: taskRules.onProgress,
  metric: is.either(metricName, weightsRule),
  report: is.listOf(metricName, { empty: true }),
  rule: is.oneOf("optimum", "oneSe"),
  cIndexStrata: byRowRule,
  pairs: is.oneOf("harrell", "survbregdiv"),
  scoring: is.oneOf("pooled", "perFold"),
  brierBaseline: is.oneOf("fold", "pooled"),
  earlyStopping: is.boolean,
  minAuc: is.number({ min: 0, max: 1 }),
  patience: is.integer({ min: 1 }),
  minImprovement: is.number({ min: 0 }),
  dropNonSignificantModels: is.boolean,
  filterFirst: is.boolean,
  cutComponents: is.boolean,
};

type Defaulted = Required<
  Omit<
    TuningOptions,
    | keyof (ConventionOptions & FoldOptions & AccuracyOptions & TaskOptions & ParallelOptions)
    | "metric"
    | "report"
    | "cIndexStrata"
  >
>;

/** Plain data. */
export type TuningSettings = Defaulted &
  FoldOptions &
  AccuracySettings & {
    weights: Weights;
    /** All that are estimated, the deciding ones included. */
    metrics: readonly Metric[];
    likelihoodTies: Ties;
  };

export function tuningSettings(
  options: TuningOptions,
  outcome: Outcome,
  {
    minImprovement = 0.01,
    path,
    rStratify,
  }: Pick<Tunable<object>, "minImprovement" | "path" | "rStratify"> = {},
  fixed: object = {},
): TuningSettings {
  const {
    signal,
    onProgress,
    workers,
    executor,
    cIndexStrata,
    report = [],
    metric = path?.hasLikelihood ? "logLik" : path ? "vvh" : outcome.entry ? "cIndex" : "auc",
    ...rest
  } = options;
  const defaults: Defaulted = {
    scoring: "pooled",
    rule: "optimum",
    pairs: "harrell",
    brierBaseline: "fold",
    earlyStopping: options.minAuc !== undefined || options.patience !== undefined,
    minAuc: 0.8,
    patience: 3,
    minImprovement,
    dropNonSignificantModels: false,
    filterFirst: false,
    cutComponents: false,
  };
  const weights = weightsOf(metric, outcome);
  if ((options.earlyStopping ?? defaults.earlyStopping) && !weights.auc)
    throw new SurvlabError(
      'Early stopping watches the AUC. Give "auc" a weight in metric, or leave out earlyStopping, minAuc and patience.',
    );
  const metrics = [
    ...new Set([...(path ? [] : STANDARD_METRICS), ...(Object.keys(weights) as Metric[]), ...report]),
  ];
  checkCriteria(metrics, weights, options);
  if (!path?.hasLikelihood && (metrics.includes("logLik") || metrics.includes("squaredDeviance")))
    throw new SurvlabError(
      '"logLik" and "squaredDeviance" need the full likelihood of "regsurv". For a Cox model, use "vvh".',
    );
  const rDefaults: TuningOptions = {
    stratify: rStratify ?? "quantiles",
    brierBaseline: "pooled",
    earlyStopping: true,
    filterFirst: true,
    cutComponents: true,
  };
  return {
    ...accuracySettings(
      withDefaults<TuningOptions, Defaulted>(
        rest,
        defaults,
        path ? { pairs: path.rPairs ?? "harrell" } : rDefaults,
      ),
    ),
    weights,
    metrics,
    likelihoodTies: path?.ties(fixed) ?? "efron",
  };
}

/** The metric with the most weight in the choice. */
export function heaviestMetric({ weights }: Pick<TuningSettings, "weights">): Metric {
  return Object.entries(weights).sort((a, b) => b[1] - a[1])[0][0] as Metric;
}

function checkCriteria(metrics: readonly Metric[], weights: Weights, { scoring, rule }: TuningOptions): void {
  if (scoring === "perFold" && metrics.includes("linPred"))
    throw new SurvlabError(
      '"linPred" puts the predictions of all folds together. Leave out scoring: "perFold", or use "vvh".',
    );
  const byFold = !weights.linPred && (!weights.auc || scoring === "perFold");
  if (rule === "oneSe" && (Object.keys(weights).length > 1 || !byFold))
    throw new SurvlabError(
      'rule: "oneSe" needs one metric that each fold has a value of. Use "vvh" or a C-index, or "auc" with scoring: "perFold".',
    );
}

/** Only the metrics that have a weight. */
function weightsOf(metric: Metric | Weights, { entry }: Outcome): Weights {
  const given = typeof metric === "string" ? [[metric, 1] as const] : Object.entries(metric);
  const total = sum(given.map(([, weight]) => weight));
  if (Math.abs(total - 1) > 1e-9)
    throw new SurvlabError(
      `The weights in metric must add up to 1, but add up to ${Number(total.toPrecision(10))}.`,
    );
  const weights: Weights = Object.fromEntries(given.filter(([, weight]) => weight > 0));
  if (entry && (weights.auc || weights.ibs))
    throw new SurvlabError(
      'The AUC and the Brier score do not allow for entry times. Tune with metric: "cIndex".',
    );
  return weights;
}
