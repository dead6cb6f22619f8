import {
  effectRules,
  effectSettings,
  effectsOf,
  type Effect,
  type EffectOptions,
} from "../analysis/explanation/pseudo-betas.ts";
import { linearMapOf } from "../analysis/explanation/structure.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatCount, plural } from "../base/text.ts";
import type { Model } from "../models/contract/model.ts";
import { groupsOf, sum } from "../numeric/vectors.ts";
import { DEFAULT_BARS, MAX_BARS, signedBars, type Bar } from "./bars.ts";
import { styled, type Chart } from "./chart.ts";
import { namer, shortLabels, variableTitle, type Namer } from "./labels.ts";
import { chartRules, colorBy, titled, type ChartOptions } from "./parts.ts";

export interface EffectChartOptions extends ChartOptions {
  /** How many variables to draw: those with the largest pseudo-betas or contributions. Default 30, or 10 for several patients. */
  top?: number;
  /** Draws each one's limits. Default true. */
  errorBars?: boolean;
}

export interface PseudoBetaChartOptions extends EffectOptions, EffectChartOptions {
  /** Writes each variable's share of Σ |beta| beside its bar. Default true. */
  percentages?: boolean;
}

export const effectChartRules: Rules<EffectChartOptions> = {
  ...chartRules,
  top: is.integer({ min: 1, max: MAX_BARS }),
  errorBars: is.boolean,
};

const rules: Rules<PseudoBetaChartOptions> = {
  ...effectRules,
  ...effectChartRules,
  percentages: is.boolean,
};

export function effectBar(effect: Effect, errorBars: boolean, nameOf: Namer): Bar {
  const { beta: value, lower, upper } = effect;
  return { name: variableTitle(nameOf, effect), value, ...(errorBars && { lower, upper }) };
}

/** The largest of each block, then the second largest of each, and so on. */
function inTurns(effects: readonly Effect[]): Effect[] {
  return groupsOf(effects.map(({ block }) => block))
    .flatMap((members) => members.map((k, rank) => ({ k, rank })))
    .sort((a, b) => a.rank - b.rank || a.k - b.k)
    .map(({ k }) => effects[k]);
}

/**
 * Each original variable's effect on the linear predictor, summed over the model's components. Blocks are pooled and told
 * apart by colour, unless `block` names one.
 *
 * @example
 * plotPseudoBetas(model, { top: 20 });
 */
export function plotPseudoBetas(model: Model, options?: PseudoBetaChartOptions): Chart {
  const map = linearMapOf(model, "plotPseudoBetas");
  const {
    title,
    top = DEFAULT_BARS,
    errorBars = map.testVariance !== undefined,
    percentages = true,
    ...rest
  } = checkOptions("plotPseudoBetas", options, rules);
  const selection: EffectOptions = Object.fromEntries(
    Object.entries(rest).filter(([name]) => name in effectRules),
  );
  const nameOf = namer(model, options);
  const all = effectsOf(map, selection);
  const blockCount = (effects: readonly Effect[]): number => new Set(effects.map(({ block }) => block)).size;
  // Blocks can be in different units, and then one of them would take every place.
  const byBlock = blockCount(all.slice(0, top)) < Math.min(blockCount(all), top);
  const shown = (byBlock ? inTurns(all) : all).slice(0, top).sort((a, b) => b.beta - a.beta);
  const stages = map.parts;
  const pooled = selection.block === undefined && (stages.length > 1 || stages[0].block !== undefined);
  const blocks = pooled
    ? stages.map(({ block, isCovariates }) => (isCovariates ? "covariates" : (block ?? "other variables")))
    : [];
  const stageOf = ({ block, variable }: Effect): number =>
    stages.findIndex((stage) => stage.block === block && stage.scaling.columns.includes(variable));
  const blockNames = shortLabels(blocks);
  const bars = shown.map((effect) => ({
    ...effectBar(selection.block === undefined ? effect : { ...effect, block: undefined }, errorBars, nameOf),
    ...(percentages && { note: `${effect.percent.toFixed(1)}%` }),
    ...(blocks.length > 0 && { group: blockNames[stageOf(effect)] }),
  }));
  const share =
    shown.length < all.length
      ? `The ${formatCount(shown.length)} largest${byBlock ? ", taken from each block in turn," : ""} of ${plural(all.length, "variable")} hold ${sum(shown.map(({ percent }) => percent)).toFixed(2)}% of the sum of |β|.`
      : `All ${plural(all.length, "variable")} with an effect.`;
  const lines =
    effectSettings(selection).interval === "delta"
      ? " Lines are 95% limits that take the selection and the weights as known."
      : " Lines move all coefficients by one standard error.";
  const scaled = all.some(({ scale }) => scale !== 1);
  return styled(
    {
      title: titled(
        title ??
          `${model.record.label}: pseudo-betas${selection.block === undefined ? "" : `, ${selection.block}`}`,
        share + (errorBars ? lines : ""),
        420,
      ),
      ...signedBars(bars, {
        xTitle: `Pseudo-beta: log hazard ratio per ${scaled ? "scaled unit" : "unit"}${scaled && stages[0].isCovariates ? " (covariates: per unit)" : ""}`,
        color:
          blocks.length > 0
            ? colorBy("group", blockNames, {
                legend: {
                  title: null,
                  values: blockNames.filter((name) => bars.some(({ group }) => group === name)),
                },
              })
            : undefined,
      }),
    },
    options,
  );
}
