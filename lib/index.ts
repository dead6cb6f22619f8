// The public API, by layer. Whatever is exported here is kept working in every later release.

export { SurvlabError } from "./base/errors.ts";

export { eventsPerVariable } from "./frame/epv.ts";
export { tableFromMatrix, tableToMatrix } from "./frame/matrix.ts";
export type { Predictors } from "./frame/predictors.ts";
export type { ReadOptions } from "./frame/read/options.ts";
export { readTable, readTables } from "./frame/read/read-table.ts";
export { splitTrainTest, type Split, type SplitOptions } from "./frame/split.ts";
export type { Table } from "./frame/table.ts";
export { alignRows } from "./frame/verbs/align-rows.ts";
export { describeTable } from "./frame/verbs/describe-table.ts";
export { dropLowVariance } from "./frame/verbs/drop-low-variance.ts";
export { encodeFactors } from "./frame/verbs/encode-factors.ts";
export { imputeMissing } from "./frame/verbs/impute-missing.ts";
export { survivalOutcome } from "./frame/verbs/survival-outcome.ts";
export { transposeTable } from "./frame/verbs/transpose-table.ts";
export { writeTable } from "./frame/write/write-table.ts";

export type { RocOptions } from "./metrics/roc/roc-options.ts";

export { CauseSpecificCox } from "./models/coxph/cause-specific-model.ts";
export { causeSpecificCox, fineGray } from "./models/coxph/competing.ts";
export { CoxModel } from "./models/coxph/cox-model.ts";
export { coxph } from "./models/coxph/coxph.ts";
export type { CoxphOptions } from "./models/coxph/options.ts";
export { fitModel, type FitOptions } from "./models/fit-model.ts";
export { IllnessDeathModel } from "./models/illness-death/illness-death-model.ts";
export { illnessDeath } from "./models/illness-death/illness-death.ts";
export type { IllnessDeathOptions } from "./models/illness-death/options.ts";
export { Model } from "./models/contract/model.ts";
export { Spls } from "./models/multilevel/spls-model.ts";
export { spls, type SplsOptions } from "./models/multilevel/spls.ts";
export { withinVariation } from "./models/multilevel/within.ts";
export { PathModel } from "./models/penalized/path-model.ts";
export type { PredictOptions } from "./models/contract/predict.ts";
export { RegsurvModel } from "./models/regsurv/regsurv-model.ts";
export { PipelineModel } from "./models/pipeline/pipeline-model.ts";
export { loadModel, saveModel } from "./models/saving/save-model.ts";
export type { SurvPenOptions } from "./models/surv-pen/options.ts";
export { SmoothHazardModel } from "./models/surv-pen/smooth-model.ts";
export { survPenSetup, type SurvPenSetup } from "./models/surv-pen/surv-pen-setup.ts";
export { survPen } from "./models/surv-pen/surv-pen.ts";
export { etaGrid } from "./models/transfer/eta-grid.ts";

export { redisExecutor } from "./tuning/executors/redis-executor.ts";
export type { PathTuning } from "./tuning/path-tuning.ts";
export type { SplsTuning } from "./tuning/spls/spls-tuning.ts";
export { tuneSpls, type TuneSplsOptions } from "./tuning/spls/tune-spls.ts";
export { tuneModel, type TuneOptions } from "./tuning/tune-model.ts";
export type { Tuning } from "./tuning/tuning.ts";

export { calibration, type Calibration } from "./analysis/evaluation/calibration.ts";
export { cenROC, type RocCurve } from "./analysis/evaluation/cen-roc.ts";
export { compareMethods, type CompareMethodsOptions } from "./analysis/evaluation/compare-methods.ts";
export type { Comparison } from "./analysis/evaluation/comparison.ts";
export { blockDesign, componentScores, componentWeights } from "./analysis/explanation/components.ts";
export { cumulativeIncidence, type CumulativeIncidence } from "./analysis/curves/cumulative-incidence.ts";
export { decisionCurve, type DecisionCurve } from "./analysis/evaluation/decision-curve.ts";
export { evaluateTerms, type TermEvaluation } from "./analysis/explanation/evaluate-terms.ts";
export { evaluateModels, type EvaluateOptions, type Evaluation } from "./analysis/evaluation/evaluate.ts";
export { explainPatients, type Explanation } from "./analysis/explanation/explain.ts";
export { kaplanMeier, logRank, type KaplanMeier, type LogRank } from "./analysis/curves/kaplan-meier.ts";
export { likelihoodRatioTest } from "./analysis/explanation/likelihood-ratio.ts";
export type { MarkerGroups, RiskGroups } from "./analysis/explanation/marker-groups.ts";
export type { MethodComparison } from "./analysis/evaluation/method-comparison.ts";
export { survivalCurves } from "./analysis/curves/predicted-curves.ts";
export {
  proportionalHazards,
  type ProportionalHazards,
  type ProportionalHazardsOptions,
} from "./analysis/explanation/proportional-hazards.ts";
export { pseudoBetas } from "./analysis/explanation/pseudo-betas.ts";
export { riskGroups, type RiskGroupOptions } from "./analysis/explanation/risk-groups.ts";
export { runTimes } from "./analysis/evaluation/run-times.ts";
export { selectionStability, type SelectionStability } from "./analysis/explanation/selection-stability.ts";

export { Chart } from "./charts/chart.ts";
export { plotComparison } from "./charts/comparison.ts";
export { plotIncidence } from "./charts/competing.ts";
export { plotBiplot, plotLoadings, plotScores } from "./charts/components.ts";
export { plotContributions } from "./charts/contributions.ts";
export { plotEffects } from "./charts/families/effects.ts";
export { plotEvaluation } from "./charts/evaluation.ts";
export { plotEventPyramid } from "./charts/event-pyramid.ts";
export { plotEvents } from "./charts/events.ts";
export { plotForest } from "./charts/forest.ts";
export { plotHazardSurface } from "./charts/families/hazard-surface.ts";
export { plotHazard } from "./charts/families/hazard.ts";
export { plotKaplanMeier } from "./charts/kaplan-meier.ts";
export { plotPath } from "./charts/path.ts";
export { plot } from "./charts/plot.ts";
export { plotPredictions } from "./charts/predictions.ts";
export { plotPseudoBetas } from "./charts/pseudo-betas.ts";
export { plotCalibration, plotDecisionCurve } from "./charts/risks.ts";
export { plotROC } from "./charts/roc.ts";
export { plotRunTimes } from "./charts/run-times.ts";
export { plotSchoenfeld } from "./charts/schoenfeld.ts";
export { plotStability } from "./charts/stability.ts";
export { plotAccuracy } from "./charts/standings.ts";
export { plotStates } from "./charts/families/states.ts";
export { plotTuning } from "./charts/tuning.ts";
export { plotVariableSearch } from "./charts/families/variable-search.ts";
export { plotWeights } from "./charts/families/weights.ts";

export { datasets } from "./datasets/index.ts";
