// The public API, by layer. Whatever is exported here is kept working in every later release.
import { shareFitsAmongThreads } from "./tuning/executors/threads.ts";

shareFitsAmongThreads();

export { SurvlabError } from "./base/errors.ts";
export type { Progress, TaskOptions } from "./base/host.ts";

export { eventsPerVariable } from "./frame/epv.ts";
export type { FilterOptions } from "./frame/filters.ts";
export type { Functions as FormulaFunctions } from "./frame/formula/scope.ts";
export { tableFromMatrix, tableToMatrix, type MatrixLike, type MatrixNames } from "./frame/matrix.ts";
export type { Predictors } from "./frame/predictors.ts";
export type { ReadOptions, Format as TableFormat } from "./frame/read/options.ts";
export { readTable, readTables } from "./frame/read/read-table.ts";
export type { Result } from "./frame/result.ts";
export type { ByRow } from "./frame/row-values.ts";
export {
  splitTrainTest,
  type Split,
  type SplitOptions,
  type SplitPart,
  type Splittable,
} from "./frame/split.ts";
export type { Table } from "./frame/table.ts";
export type { AlignOptions } from "./frame/verbs/align-rows.ts";
export type { Tissue } from "./frame/barcodes.ts";
export type { DatasetOptions } from "./datasets/index.ts";
export { alignRows, type Alignment } from "./frame/verbs/align-rows.ts";
export { describeTable } from "./frame/verbs/describe-table.ts";
export { dropLowVariance, type LowVarianceOptions } from "./frame/verbs/drop-low-variance.ts";
export { encodeFactors, type EncodeOptions } from "./frame/verbs/encode-factors.ts";
export { imputeMissing, type ImputeOptions } from "./frame/verbs/impute-missing.ts";
export type { LearnedStep, Changed as StepOutput } from "./frame/verbs/learned.ts";
export { labelColumns, type ColumnDescription } from "./frame/verbs/label-columns.ts";
export { landmarkRows, type LandmarkOptions } from "./frame/verbs/landmark-rows.ts";
export {
  mergeOverTime,
  type MergedColumns,
  type MergedRows,
  type MergeOverTimeOptions,
} from "./frame/verbs/merge-over-time.ts";
export { mapColumns, type MapOptions } from "./frame/verbs/map-columns.ts";
export {
  survivalOutcome,
  type OutcomeOptions,
  type Code as OutcomeCode,
} from "./frame/verbs/survival-outcome.ts";
export { transposeTable, type TransposeOptions } from "./frame/verbs/transpose-table.ts";
export { writeTable } from "./frame/write/write-table.ts";

export type { CauseOptions, Status as StatusValue } from "./frame/cause.ts";
export type { HistoryOptions } from "./survival/histories.ts";
export type { IntervalType } from "./survival/kaplan-meier.ts";
export type { TimeScale } from "./survival/proportional-hazards.ts";
export type { StoppingRule } from "./numeric/optimize/proximal-gradient.ts";
export type { RocOptions, RocTimesOptions } from "./metrics/roc/roc-options.ts";
export type { Evaluator } from "./metrics/roc/auc.ts";
export type { BrierForm } from "./metrics/brier.ts";
export type { Measure } from "./metrics/measures.ts";
export type { PairRule } from "./metrics/pairs.ts";
export type { ValidationMeasure } from "./metrics/validation.ts";
export type { Youden } from "./metrics/roc/curve.ts";

export { CauseSpecificCox } from "./models/coxph/cause-specific-model.ts";
export {
  causeSpecificCox,
  fineGray,
  type CauseSpecificOptions,
  type FineGrayOptions,
} from "./models/coxph/competing.ts";
export { CoxModel, type CoxPredictOptions } from "./models/coxph/cox-model.ts";
export { formatEstimate, formatPValue, type EstimateFormat } from "./base/prose.ts";
export { ManuscriptTable } from "./frame/typeset/manuscript-table.ts";
export {
  RegressionTable,
  regressionTable,
  type RegressionFormulaOptions,
  type RegressionTableOptions,
  type SideBySide,
} from "./analysis/manuscript/regression-table.ts";
export type { RefitOptions } from "./analysis/manuscript/refits.ts";
export {
  SubgroupAnalysis,
  subgroupAnalysis,
  type SubgroupOptions,
} from "./analysis/manuscript/subgroup-analysis.ts";
export type { ForestColumns } from "./charts/forest-table.ts";
export { BoostedModel } from "./models/boosting/boosted-model.ts";
export type { BoostingOptions } from "./models/boosting/boosting.ts";
export { ForestModel } from "./models/forest/forest-model.ts";
export type { RandomForestOptions } from "./models/forest/forest.ts";
export { StackModel } from "./models/stack/stack-model.ts";
export type { StackOptions } from "./models/stack/stack.ts";
export type { SeededOptions } from "./models/contract/parallel.ts";
export type { AdjustmentOptions } from "./models/contract/adjustment.ts";
export type { ForestSource } from "./charts/forest.ts";
export { clogit } from "./models/coxph/clogit.ts";
export { coxph } from "./models/coxph/coxph.ts";
export type { Frailty } from "./models/coxph/frailty/record.ts";
export type { ContrastOptions } from "./models/contract/contrast.ts";
export type { CoxphOptions } from "./models/coxph/options.ts";
export { fitModel, type FitOptions } from "./models/fit-model.ts";
export { IllnessDeathModel, type StateOptions } from "./models/illness-death/illness-death-model.ts";
export { illnessDeath } from "./models/illness-death/illness-death.ts";
export type {
  IllnessDeathOptions,
  Each as ByTransition,
  BaselineKind,
} from "./models/illness-death/options.ts";
export { multiStateCox, type MultiStateCoxOptions } from "./models/multi-state/multi-state-cox.ts";
export { MultiStateCox, type StateProbabilityOptions } from "./models/multi-state/multi-state-model.ts";
export { Model, type Dropped, type BaselineOptions } from "./models/contract/model.ts";
export { Spls, type SplsPredictOptions } from "./models/multilevel/spls-model.ts";
export { spls, type SplsOptions } from "./models/multilevel/spls.ts";
export { withinVariation, type Multilevel } from "./models/multilevel/within.ts";
export { PathModel } from "./models/penalized/path-model.ts";
export type { PredictOptions } from "./models/contract/predict.ts";
export type { RiskColumns } from "./analysis/evaluation/column-model.ts";
export { RecalibratedModel } from "./models/contract/recalibrated-model.ts";
export type { ByTerm } from "./models/published/equation.ts";
export {
  publishedModel,
  PublishedModel,
  type PublishedModelOptions,
} from "./models/published/published-model.ts";
export { RegsurvModel } from "./models/regsurv/regsurv-model.ts";
export { PipelineModel } from "./models/pipeline/pipeline-model.ts";
export type { VariableCount } from "./models/pipeline/choices.ts";
export { loadModel, saveModel, type LoadOptions, type SaveOptions } from "./models/saving/save-model.ts";
export type { SurvPenOptions, SurvPenSetupOptions } from "./models/surv-pen/options.ts";
export {
  SmoothHazardModel,
  type SmoothPredictOptions,
  type HazardRatioOptions,
} from "./models/surv-pen/smooth-model.ts";
export {
  survPenSetup,
  type SurvPenSetup,
  type SetupTerm,
  type SetupPenalty,
} from "./models/surv-pen/surv-pen-setup.ts";
export { survPen } from "./models/surv-pen/surv-pen.ts";
export { etaGrid, type EtaGridOptions } from "./models/transfer/eta-grid.ts";
export type { ResidualOptions } from "./models/contract/cox/residuals.ts";
export type { RowOptions } from "./models/contract/inputs.ts";
export type { Grid } from "./models/contract/method.ts";
export type { MissingOptions } from "./models/contract/preprocessed-method.ts";
export type { EffectOptions } from "./models/coxph/effects.ts";
export type { MethodName, MethodOptions, ModelOf, PathMethodName } from "./models/methods.ts";
export type { Mode as SplsMode } from "./models/pls/matrix-pair.ts";
export type { PoolOptions } from "./models/steps/levels.ts";
export type { StepOptions, StepName, StepSettings } from "./models/steps/options.ts";
export type { MostVariableOptions, ScreenOptions } from "./models/steps/selection.ts";
export type { StepScope } from "./models/steps/step.ts";
export type { LogOptions } from "./models/steps/values.ts";

export { redisExecutor, type RedisOptions, type RedisExecutor } from "./tuning/executors/redis-executor.ts";
export type { FoldOptions, FoldLabel } from "./frame/folds.ts";
export type { TuningOptions, Metric, Weights as MetricWeights } from "./tuning/options.ts";
export type { PathTuning } from "./tuning/path-tuning.ts";
export type { Measure as SplsMeasure, Figure as SplsFigure } from "./tuning/spls/measures.ts";
export type { SplsTuning } from "./tuning/spls/spls-tuning.ts";
export { tuneSpls, type TuneSplsOptions } from "./tuning/spls/tune-spls.ts";
export { tuneModel, type TuneOptions } from "./tuning/tune-model.ts";
export type { Tuning } from "./tuning/tuning.ts";
export type { WorkerOptions } from "./tuning/executors/choose.ts";

export { calibration, type Calibration, type CalibrationOptions } from "./analysis/evaluation/calibration.ts";
export {
  cenROC,
  type RocCurve,
  type MarkerData,
  type Interval as BootstrapInterval,
} from "./analysis/evaluation/cen-roc.ts";
export {
  compareMethods,
  type CompareMethodsOptions,
  type Candidate,
} from "./analysis/evaluation/compare-methods.ts";
export type { Comparison } from "./analysis/evaluation/comparison.ts";
export {
  blockDesign,
  componentScores,
  componentWeights,
  type ScoreOptions,
} from "./analysis/explanation/components.ts";
export {
  cumulativeIncidence,
  type CumulativeIncidence,
  type CumulativeIncidenceOptions,
} from "./analysis/curves/cumulative-incidence.ts";
export {
  decisionCurve,
  type DecisionCurve,
  type DecisionCurveOptions,
} from "./analysis/evaluation/decision-curve.ts";
export {
  evaluateTerms,
  type TermEvaluation,
  type EvaluateTermsOptions,
} from "./analysis/explanation/evaluate-terms.ts";
export {
  evaluateModels,
  type EvaluateOptions,
  type Evaluation,
  type CompareOptions,
} from "./analysis/evaluation/evaluate.ts";
export {
  explainPatients,
  type ExplainPatientsOptions,
  type Explanation,
} from "./analysis/explanation/explain.ts";
export {
  permutationImportance,
  type Importance,
  type ImportanceOptions,
} from "./analysis/explanation/importance.ts";
export {
  partialDependence,
  type PartialDependence,
  type PartialDependenceOptions,
} from "./analysis/explanation/partial-dependence.ts";
export type { ShapleyOptions } from "./analysis/explanation/shapley.ts";
export {
  kaplanMeier,
  logRank,
  type KaplanMeier,
  type LogRank,
  type KaplanMeierOptions,
  type LogRankOptions,
} from "./analysis/curves/kaplan-meier.ts";
export { likelihoodRatioTest } from "./analysis/explanation/likelihood-ratio.ts";
export type { MarkerGroups, RiskGroups } from "./analysis/explanation/marker-groups.ts";
export type { MethodComparison } from "./analysis/evaluation/method-comparison.ts";
export { survivalCurves, type SurvivalCurvesOptions } from "./analysis/curves/predicted-curves.ts";
export {
  aalenJohansen,
  type AalenJohansenOptions,
  type StateCurves,
} from "./analysis/curves/state-curves.ts";
export {
  checkFollowUp,
  type FollowUpCheck,
  type FollowUpCheckOptions,
} from "./analysis/curves/check-follow-up.ts";
export type { SurvivalCurves } from "./analysis/curves/survival-curves.ts";
export {
  proportionalHazards,
  type ProportionalHazards,
  type ProportionalHazardsOptions,
} from "./analysis/explanation/proportional-hazards.ts";
export {
  pseudoBetas,
  type EffectOptions as ExplainOptions,
  type PseudoBetaOptions,
} from "./analysis/explanation/pseudo-betas.ts";
export {
  riskGroups,
  type RiskGroupOptions,
  type ColumnGroupOptions,
} from "./analysis/explanation/risk-groups.ts";
export { screenVariables, type ScreenVariablesOptions } from "./analysis/explanation/screen-variables.ts";
export type { VariableScreen } from "./analysis/explanation/variable-screen.ts";
export type { PAdjustment } from "./numeric/multiple-tests.ts";
export { runTimes } from "./analysis/evaluation/run-times.ts";
export { recalibrate, type RecalibrateOptions } from "./analysis/evaluation/recalibrate.ts";
export type { ModelOrColumns, Models } from "./analysis/evaluation/test-predictions.ts";
export type { TestRowOptions } from "./analysis/evaluation/test-rows.ts";
export {
  selectionStability,
  type SelectionStability,
  type SubsampleOptions,
} from "./analysis/explanation/selection-stability.ts";
export type { ComponentOptions } from "./analysis/explanation/structure.ts";
export type { ValidateOptions } from "./analysis/validation/options.ts";
export { validateModel } from "./analysis/validation/validate-model.ts";
export type { Validation } from "./analysis/validation/validation.ts";
export type { BaselineColumnOptions, NumberSummary } from "./analysis/manuscript/baseline-columns.ts";
export { baselineTable, type BaselineTableOptions } from "./analysis/manuscript/baseline-table.ts";
export { survivalTable, type SurvivalTableOptions } from "./analysis/manuscript/survival-table.ts";
export type { TimeUnitOptions } from "./frame/time-units.ts";
export {
  adjustedCurves,
  type AdjustedCurvesOptions,
  type AdjustedFormulaOptions,
  type AdjustedModelOptions,
} from "./analysis/families/adjusted-curves.ts";
export type { AdjustedCurves } from "./analysis/manuscript/adjusted/curves.ts";
export type { Imputations } from "./analysis/imputation/imputations.ts";
export { imputeMultiple, type ImputeMultipleOptions } from "./analysis/imputation/impute-multiple.ts";
export { poolModels, type PoolModelsOptions } from "./analysis/imputation/pool-models.ts";
export { PooledModel, type PooledPredictOptions } from "./models/contract/pooled-model.ts";

export { Chart, type Spec as ChartSpec } from "./charts/chart.ts";
export type { ImageOptions } from "./charts/files.ts";
export { plotComparison, type ComparisonChartOptions } from "./charts/comparison.ts";
export { plotIncidence, type IncidenceChartOptions } from "./charts/competing.ts";
export {
  plotBiplot,
  plotLoadings,
  plotScores,
  type BiplotOptions,
  type LoadingChartOptions,
  type ScoreChartOptions,
} from "./charts/components.ts";
export { plotContributions, type ContributionChartOptions } from "./charts/contributions.ts";
export { plotEffects, type EffectChartOptions } from "./charts/families/effects.ts";
export { plotEvaluation, type EvaluationChartOptions } from "./charts/evaluation.ts";
export { plotEventPyramid, type PyramidOptions } from "./charts/event-pyramid.ts";
export { plotEvents, type EventChartOptions } from "./charts/events.ts";
export type { Quantity as HazardQuantity } from "./charts/families/hazard-grid.ts";
export { plotForest, type ForestOptions } from "./charts/forest.ts";
export { plotHazardSurface } from "./charts/families/hazard-surface.ts";
export { plotHazard, type SurfaceOptions, type HazardChartOptions } from "./charts/families/hazard.ts";
export type { SplsMetric } from "./charts/families/spls.ts";
export { plotImputations, type ImputationChartOptions } from "./charts/imputations.ts";
export { plotKaplanMeier, type KaplanMeierChartOptions } from "./charts/kaplan-meier.ts";
export { plotNomogram, type NomogramOptions } from "./charts/nomogram.ts";
export { plotPanels, type PanelOptions } from "./charts/panels.ts";
export { plotPath, type PathChartOptions } from "./charts/path.ts";
export { plot } from "./charts/plot.ts";
export { plotPredictions, type PredictionChartOptions } from "./charts/predictions.ts";
export { plotPseudoBetas, type PseudoBetaChartOptions } from "./charts/pseudo-betas.ts";
export { plotCalibration, plotDecisionCurve } from "./charts/risks.ts";
export { plotROC, type RocChartOptions } from "./charts/roc.ts";
export { plotRunTimes } from "./charts/run-times.ts";
export { plotSchoenfeld, type SchoenfeldOptions } from "./charts/schoenfeld.ts";
export { plotImportance, type ImportanceChartOptions } from "./charts/importance.ts";
export { plotPartialDependence } from "./charts/partial-dependence.ts";
export { plotStability, type StabilityChartOptions } from "./charts/stability.ts";
export { plotAccuracy, type AccuracyChartOptions } from "./charts/standings.ts";
export { plotStates, type StateChartOptions, type StateCurveChartOptions } from "./charts/families/states.ts";
export { plotTuning, type TuningChartOptions } from "./charts/tuning.ts";
export { plotValidation } from "./charts/validation.ts";
export { plotVariableSearch } from "./charts/families/variable-search.ts";
export { plotVolcano, type VolcanoOptions } from "./charts/volcano.ts";
export { plotWeights, type WeightChartOptions } from "./charts/families/weights.ts";
export type { ChartLength, ChartOptions, LegendPosition, LineType } from "./charts/style/options.ts";
export type { TimeAxisOptions, TimeUnit } from "./charts/time-axis.ts";

export { datasets } from "./datasets/index.ts";
export type { CalculatorInput } from "./display/calculator/inputs.ts";
export {
  riskCalculator,
  type RiskCalculator,
  type RiskCalculatorOptions,
} from "./display/calculator/risk-calculator.ts";

export { compareDistributions } from "./analysis/families/compare-distributions.ts";
export type {
  CompareDistributionsOptions,
  DistributionComparison,
} from "./analysis/families/compare-distributions.ts";
export type { Distribution } from "./models/parametric/distributions.ts";
export type { ParametricResidualOptions } from "./models/parametric/residuals.ts";
export { pseudoValues, type PseudoValueOptions } from "./analysis/curves/pseudo-values.ts";
export {
  concordance,
  type Concordance,
  type ConcordanceOptions,
  type ScoreConcordanceOptions,
} from "./analysis/evaluation/concordance.ts";
export type { TimeWeight } from "./metrics/concordance.ts";
export { ParametricModel, type ParametricPredictOptions } from "./models/parametric/parametric-model.ts";
export { survreg, type SurvregOptions } from "./models/parametric/survreg.ts";
export type { PredictionGroupOptions } from "./analysis/explanation/risk-groups.ts";
export { survSplit, type SurvSplitOptions } from "./frame/verbs/split-follow-up.ts";
