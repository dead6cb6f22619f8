// The families whose main chart is their own.

import { checkOptions } from "../../base/options.ts";
import type { Model } from "../../models/contract/model.ts";
import { CauseSpecificCox } from "../../models/coxph/cause-specific-model.ts";
import { CoxModel } from "../../models/coxph/cox-model.ts";
import { Spls } from "../../models/multilevel/spls-model.ts";
import { RegsurvModel } from "../../models/regsurv/regsurv-model.ts";
import { SmoothHazardModel } from "../../models/surv-pen/smooth-model.ts";
import { styled, type Chart } from "../chart.ts";
import { plotForest } from "../forest.ts";
import { chartRules, type ChartOptions } from "../parts.ts";
import { plotChangingEffects } from "./changing-effects.ts";
import { plotEffects } from "./effects.ts";
import { plotHazardSurface, surfaceCovariate } from "./hazard-surface.ts";
import { plotHazard } from "./hazard.ts";
import { plotPairedScores } from "./spls.ts";

export function familyChart(model: Model, options?: ChartOptions): Chart | undefined {
  if (model instanceof CauseSpecificCox) return plotCauses(model, options);
  if (model instanceof CoxModel)
    return model.record.terms.some(({ smooth }) => smooth) ? plotEffects(model, options) : undefined;
  if (model instanceof RegsurvModel) return plotChangingEffects(model, options);
  if (model instanceof SmoothHazardModel)
    return (surfaceCovariate(model) ? plotHazardSurface : plotHazard)(model, undefined, options);
  return undefined;
}

export function pairedScoresChart(value: unknown, options?: ChartOptions): Chart | undefined {
  return value instanceof Spls ? plotPairedScores(value, options) : undefined;
}

/** A forest plot for each cause that has ratios. */
function plotCauses({ models }: CauseSpecificCox, options?: ChartOptions): Chart | undefined {
  const drawn = Object.values(models).filter(({ record }) =>
    record.coefficients.some(({ hazardRatio }) => hazardRatio !== undefined),
  );
  const panels = drawn.map((model) => {
    const { $schema, config, ...spec } = plotForest(model).spec;
    return spec;
  });
  return panels.length > 0
    ? styled({ vconcat: panels, spacing: 24 }, checkOptions("plot", options, chartRules))
    : undefined;
}
