import { Calibration } from "../analysis/calibration.ts";
import { RocCurve } from "../analysis/cen-roc.ts";
import { Comparison } from "../analysis/comparison.ts";
import { CumulativeIncidence } from "../analysis/cumulative-incidence.ts";
import { DecisionCurve } from "../analysis/decision-curve.ts";
import { TermEvaluation } from "../analysis/evaluate-terms.ts";
import { Evaluation } from "../analysis/evaluate.ts";
import { Explanation } from "../analysis/explain.ts";
import { MarkerGroups } from "../analysis/marker-groups.ts";
import { MethodComparison } from "../analysis/method-comparison.ts";
import { ProportionalHazards } from "../analysis/proportional-hazards.ts";
import { SelectionStability } from "../analysis/selection-stability.ts";
import { SurvivalCurves } from "../analysis/survival-curves.ts";
import { SurvlabError } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import { Result } from "../frame/result.ts";
import { CauseSpecificCox } from "../models/coxph/cause-specific-model.ts";
import { CoxModel } from "../models/coxph/cox-model.ts";
import { Model } from "../models/model.ts";
import { Spls } from "../models/multilevel/spls-model.ts";
import { RegsurvModel } from "../models/regsurv/regsurv-model.ts";
import { SmoothHazardModel } from "../models/smooth/smooth-model.ts";
import { SplsTuning } from "../tuning/spls/spls-tuning.ts";
import { Tuning } from "../tuning/tuning.ts";
import { plotChangingEffects } from "./changing-effects.ts";
import { Chart } from "./chart.ts";
import { plotComparison } from "./comparison.ts";
import { plotCauses, plotIncidence } from "./competing.ts";
import { plotContributions } from "./contributions.ts";
import { plotEffects } from "./effects.ts";
import { plotEvaluation } from "./evaluation.ts";
import { plotForest } from "./forest.ts";
import { plotHazardSurface, surfaceCovariate } from "./hazard-surface.ts";
import { plotHazard } from "./hazard.ts";
import { plotKaplanMeier } from "./kaplan-meier.ts";
import { hasPath, plotPath } from "./path.ts";
import { plotCalibration, plotDecisionCurve } from "./risks.ts";
import { plotROC } from "./roc.ts";
import { plotSchoenfeld } from "./schoenfeld.ts";
import { plotPairedScores } from "./spls.ts";
import { plotStability } from "./stability.ts";
import { plotAccuracy } from "./standings.ts";
import { plotTuning } from "./tuning.ts";

type Drawer = (value: unknown) => Chart | undefined;

/** Draws instances of `type`, unless `draw` finds that there is nothing to draw. */
function when<Instance>(
  type: abstract new (...args: never[]) => Instance,
  draw: (result: Instance) => Chart | undefined,
): Drawer {
  return (value) => (value instanceof type ? draw(value) : undefined);
}

/** The main chart of each kind of result. The first that draws wins, so a subclass goes before its parent. */
const drawers: Drawer[] = [
  when(CauseSpecificCox, plotCauses),
  when(CoxModel, (model) =>
    model.record.terms.some(({ smooth }) => smooth) ? plotEffects(model) : undefined,
  ),
  when<Model>(Model, (model) => (hasPath(model) ? plotPath(model) : undefined)),
  when(RegsurvModel, plotChangingEffects),
  when(SmoothHazardModel, (model) => (surfaceCovariate(model) ? plotHazardSurface : plotHazard)(model)),
  when<Model>(Model, (model) =>
    model.record.coefficients.some(({ hazardRatio }) => hazardRatio !== undefined)
      ? plotForest(model)
      : undefined,
  ),
  when(ProportionalHazards, plotSchoenfeld),
  when<Tuning>(Tuning, plotTuning),
  when(SplsTuning, (tuning) => plotTuning(tuning)),
  when(Spls, plotPairedScores),
  when(Evaluation, plotEvaluation),
  when(SurvivalCurves, plotKaplanMeier),
  when(TermEvaluation, plotEvaluation),
  when(MethodComparison, plotAccuracy),
  when(CumulativeIncidence, plotIncidence),

  when(Calibration, plotCalibration),
  when(DecisionCurve, plotDecisionCurve),
  when(SelectionStability, plotStability),
  when(Comparison, plotComparison),
  when(RocCurve, plotROC),
  when(Explanation, plotContributions),
  when(MarkerGroups, plotKaplanMeier),
];

export function mainChart(value: unknown): Chart | undefined {
  for (const draw of drawers) {
    const chart = draw(value);
    if (chart) return chart;
  }
  return undefined;
}

/**
 * The main chart of a result: the one that a notebook shows below its table.
 *
 * @example
 * await plot(evaluateModels({ net, pls }, test.X, test.Y)).save("accuracy.png");
 */
export function plot(result: Result | Chart): Chart {
  const chart = result instanceof Chart ? result : mainChart(result);
  if (chart) return chart;
  const what = result instanceof Result ? quote(result.describe().title) : quote(result);
  throw new SurvlabError(
    `plot has no chart for ${what}. It takes a model or the result of an analysis; for an outcome table use plotEvents.`,
  );
}
