import { CumulativeIncidence } from "../analysis/curves/cumulative-incidence.ts";
import { survivalCurves } from "../analysis/curves/predicted-curves.ts";
import { StateCurves } from "../analysis/curves/state-curves.ts";
import { SurvivalCurves } from "../analysis/curves/survival-curves.ts";
import { Calibration } from "../analysis/evaluation/calibration.ts";
import { RocCurve } from "../analysis/evaluation/cen-roc.ts";
import { Comparison } from "../analysis/evaluation/comparison.ts";
import { DecisionCurve } from "../analysis/evaluation/decision-curve.ts";
import { Evaluation } from "../analysis/evaluation/evaluate.ts";
import { MethodComparison } from "../analysis/evaluation/method-comparison.ts";
import { TermEvaluation } from "../analysis/explanation/evaluate-terms.ts";
import { Explanation } from "../analysis/explanation/explain.ts";
import { Importance } from "../analysis/explanation/importance.ts";
import { MarkerGroups } from "../analysis/explanation/marker-groups.ts";
import { PartialDependence } from "../analysis/explanation/partial-dependence.ts";
import { ProportionalHazards } from "../analysis/explanation/proportional-hazards.ts";
import { SelectionStability } from "../analysis/explanation/selection-stability.ts";
import { Imputations } from "../analysis/imputation/imputations.ts";

import { isTested, VariableScreen } from "../analysis/explanation/variable-screen.ts";
import { DistributionComparison } from "../analysis/families/compare-distributions.ts";
import { RegressionTable } from "../analysis/manuscript/regression-table.ts";
import { SubgroupAnalysis } from "../analysis/manuscript/subgroup-analysis.ts";
import { Validation } from "../analysis/validation/validation.ts";
import { attempt, SurvlabError } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import { Result } from "../frame/result.ts";
import { ratioName } from "../models/contract/coefficients.ts";
import { Model } from "../models/contract/model.ts";
import { SplsTuning } from "../tuning/spls/spls-tuning.ts";
import { Tuning } from "../tuning/tuning.ts";
import { Chart } from "./chart.ts";
import { plotComparison } from "./comparison.ts";
import { plotIncidence, type IncidenceChartOptions } from "./competing.ts";
import { plotContributions } from "./contributions.ts";
import { plotEvaluation } from "./evaluation.ts";
import { extrapolationChart } from "./families/extrapolation.ts";
import { familyChart, pairedScoresChart } from "./families/main-chart.ts";
import { plotStates } from "./families/states.ts";
import { plotForest } from "./forest.ts";
import { plotImportance } from "./importance.ts";
import { plotImputations } from "./imputations.ts";
import { plotKaplanMeier, type KaplanMeierChartOptions } from "./kaplan-meier.ts";
import { plotPartialDependence } from "./partial-dependence.ts";
import type { ChartOptions } from "./parts.ts";
import { hasPath, plotPath } from "./path.ts";
import { plotCalibration, plotDecisionCurve } from "./risks.ts";
import { plotROC } from "./roc.ts";
import { plotSchoenfeld } from "./schoenfeld.ts";
import { plotStability } from "./stability.ts";
import { plotAccuracy } from "./standings.ts";
import { plotTuning } from "./tuning.ts";
import { plotValidation } from "./validation.ts";
import { plotVolcano } from "./volcano.ts";

type Drawer = (value: unknown, options?: ChartOptions) => Chart | undefined;

/** Draws instances of `type`, unless `draw` finds that there is nothing to draw. */
function when<Instance>(
  type: abstract new (...args: never[]) => Instance,
  draw: (result: Instance, options?: ChartOptions) => Chart | undefined,
): Drawer {
  return (value, options) => (value instanceof type ? draw(value, options) : undefined);
}

/** Hazard ratios where there are some, and otherwise predicted curves, which need the training rows. */
function generalChart(model: Model, options?: ChartOptions): Chart | undefined {
  if (ratioName(model.record.coefficients)) return plotForest(model, options);
  const curves = attempt(() => survivalCurves(model));
  return curves instanceof SurvlabError ? undefined : plotKaplanMeier(curves, options);
}

/** A screen of so few is read best as a forest plot. */
const FEW_VARIABLES = 20;

/** The main chart of each kind of result. The first that draws wins, so a subclass goes before its parent. */
const drawers: Drawer[] = [
  when<Model>(Model, (model, options) =>
    hasPath(model) ? plotPath(model, options) : (familyChart(model, options) ?? generalChart(model, options)),
  ),
  when(ProportionalHazards, plotSchoenfeld),
  when<Tuning>(Tuning, plotTuning),
  when(SplsTuning, (tuning, options) => plotTuning(tuning, options)),
  pairedScoresChart,
  when(Evaluation, plotEvaluation),
  when(SurvivalCurves, plotKaplanMeier),
  when(TermEvaluation, plotEvaluation),
  when(MethodComparison, plotAccuracy),
  when(CumulativeIncidence, plotIncidence),
  when(StateCurves, (curves, options) => plotStates(curves, options)),
  when(DistributionComparison, extrapolationChart),

  when(Calibration, plotCalibration),
  when(DecisionCurve, plotDecisionCurve),
  when(Validation, plotValidation),
  when(SelectionStability, plotStability),
  when(Comparison, plotComparison),
  when(Imputations, (imputed, options) =>
    imputed.drawn.length > 0 ? plotImputations(imputed, options) : undefined,
  ),
  when(RocCurve, plotROC),
  when(SubgroupAnalysis, plotForest),
  when(Explanation, plotContributions),
  when(Importance, plotImportance),
  when(PartialDependence, plotPartialDependence),
  when(MarkerGroups, plotKaplanMeier),
  when(VariableScreen, (screen, options) =>
    screen.variables.filter(isTested).length > FEW_VARIABLES
      ? plotVolcano(screen, options)
      : plotForest(screen, options),
  ),
];

export function mainChart(value: unknown, options?: ChartOptions): Chart | undefined {
  for (const draw of drawers) {
    const chart = draw(value, options);
    if (chart) return chart;
  }
  return undefined;
}

/**
 * The main chart of a result: the one that a notebook shows below its table.
 *
 * @example
 * await plot(evaluateModels({ net, pls }, test.X, test.Y)).save("accuracy.png");
 * plot(subgroupAnalysis(veteran, "Surv(time, status) ~ factor(trt)", { by: ["celltype", "age >= 60"] }));
 * plot(compareDistributions(lung, "Surv(time, status == 2) ~ 1", { horizon: 2000 }));
 * plot(spls(rna, mirna, { keepX: 10, keepY: 10 }));
 */
export function plot(result: SurvivalCurves | MarkerGroups, options?: KaplanMeierChartOptions): Chart;
/**
 * The cumulative incidence of each cause, as `plotIncidence` draws it.
 *
 * @example
 * plot(cumulativeIncidence(pbc, "Surv(time, status) ~ sex"), { cause: 2 });
 */
export function plot(result: CumulativeIncidence, options?: IncidenceChartOptions): Chart;
/**
 * The main chart of any result, with the options that all charts share. A number in their place, as `map` passes, is ignored.
 *
 * @example
 * plot(model, { width: "85mm", theme: "bw" });
 */
export function plot(result: Result | Chart, options?: ChartOptions | number): Chart;
export function plot(result: Result | Chart, given?: ChartOptions | number): Chart {
  const options = typeof given === "number" ? undefined : given;
  if (result instanceof Chart) return options === undefined ? result : result.with(options);
  const chart = result instanceof RegressionTable ? plotForest(result, options) : mainChart(result, options);
  if (chart) return chart;
  const what = result instanceof Result ? quote(result.describe().title) : quote(result);
  throw new SurvlabError(
    `plot has no chart for ${what}. It takes a model or the result of an analysis; for an outcome table use plotEvents.`,
  );
}
