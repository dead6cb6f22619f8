import { SurvlabError } from "../base/errors.ts";
import {
  checkOptions,
  conventionRules,
  is,
  withDefaults,
  type ConventionOptions,
  type Rules,
} from "../base/options.ts";
import { formatP } from "../base/text.ts";
import { tableFromRows, type Table } from "../frame/table.ts";
import { Z_95 } from "../models/coefficients.ts";
import type { Model } from "../models/model.ts";
import type { PipelineModel } from "../models/pipeline/pipeline-model.ts";
import type { Latent } from "../models/pls/latent.ts";
import { pseudoInverse } from "../numeric/decompositions.ts";
import { column, diagonal, selectColumns } from "../numeric/dense.ts";
import { crossProduct, times } from "../numeric/routines.ts";
import { extent, sum, where } from "../numeric/vectors.ts";
import {
  blockColumn,
  checkPipeline,
  componentRules,
  partsOf,
  weightsOf,
  type ComponentOptions,
  type Part,
  type Term,
} from "./structure.ts";

export interface EffectOptions extends ComponentOptions, ConventionOptions {
  /** Uses only the components whose p-value is at most this; `components` overrides it. Default 1: all, so that effects add up to the linear predictor. */
  significance?: number;
  /**
   * `"delta"` (default) gives 95% limits by the delta method, which takes the weights as known. `"coxmos"` moves every
   * coefficient by one standard error at once, so that the errors of opposed components cancel.
   */
  interval?: "delta" | "coxmos";
}

export interface PseudoBetaOptions extends EffectOptions {
  /** Keeps this many variables, the largest in size. Default: all with an effect. */
  top?: number;
}

export const effectRules: Rules<EffectOptions> = {
  ...conventionRules,
  ...componentRules,
  significance: is.number({ above: 0, max: 1 }),
  interval: is.oneOf("delta", "coxmos"),
};

const rules: Rules<PseudoBetaOptions> = { ...effectRules, top: is.integer({ min: 1 }) };

/** A variable adds `beta` × (x - `center`) / `scale` to the linear predictor. */
export interface Effect {
  readonly block?: string;
  readonly variable: string;
  readonly beta: number;
  readonly se: number;
  readonly lower: number;
  readonly upper: number;
  /** Its share of Σ |beta|. */
  readonly percent: number;
  readonly center: number;
  readonly scale: number;
}

export function effectSettings(
  options: EffectOptions,
): Required<Pick<EffectOptions, "significance" | "interval">> {
  return withDefaults(options, { significance: 1, interval: "delta" }, { interval: "coxmos" });
}

/** The variables that have an effect, the largest in size first. */
export function effectsOf(model: PipelineModel, options: EffectOptions): Effect[] {
  const { significance, interval } = effectSettings(options);
  const p = model.record.coefficients.map((coefficient) => coefficient.p!);
  const parts = partsOf(model, options);
  const effects = parts.flatMap((part) => {
    const filtered = part.latent && !options.components;
    const terms = part.terms.filter(({ index }) => !(filtered && p[index] > significance));
    return terms.length > 0 ? effectsInPart(model, { ...part, terms }, interval) : [];
  });
  if (effects.length === 0) {
    const best = extent(parts.flatMap(({ terms }) => terms.map(({ index }) => p[index])))[0];
    throw new SurvlabError(
      best === Infinity
        ? "No term of that block is in the final model. Choose another block."
        : `No component has a p-value of at most ${significance}; the smallest is ${formatP(best)}. Raise significance.`,
    );
  }
  const total = sum(effects.map(({ beta }) => Math.abs(beta)));
  return effects
    .map((effect) => ({ ...effect, percent: (100 * Math.abs(effect.beta)) / total }))
    .sort((a, b) => b.percent - a.percent);
}

/**
 * The Cox fit centres its terms, which matters where the variables were not centred. This is the scaled row, in the span
 * of the loadings, whose scores are those `means`.
 */
function meanOfVariables(latent: Latent, terms: readonly Term[], means: Float64Array): Float64Array {
  const [weights, loadings] = [latent.projection, latent.loadings].map((matrix) =>
    selectColumns(
      matrix,
      terms.map(({ position }) => position),
    ),
  );
  return times(
    loadings,
    times(
      pseudoInverse(crossProduct(weights, loadings)),
      Float64Array.from(terms, ({ index }) => means[index]),
    ),
  );
}

/** β = W* b, with the variance W* V W*'. */
function effectsInPart(
  { record: { cox } }: PipelineModel,
  part: Part,
  interval: EffectOptions["interval"],
): Omit<Effect, "percent">[] {
  const { block, scaling, latent, terms } = part;
  const weights = terms.map((term) => weightsOf(part, term));
  const latentShift = latent && meanOfVariables(latent, terms, cox.means);
  const modelSe = diagonal(cox.variance).map(Math.sqrt);
  return where(scaling.columns.length, (j) => weights.some((weight) => weight[j] !== 0)).map((j) => {
    const own = terms
      .map((term, k) => ({ ...term, weight: weights[k][j] }))
      .filter(({ weight }) => weight !== 0);
    const through = (values: Float64Array): number =>
      sum(own.map(({ index, weight }) => weight * values[index]));
    const beta = through(cox.beta);
    const se = Math.sqrt(
      sum(own.map(({ index, weight }) => weight * through(column(cox.testVariance, index)))),
    );
    const margin = interval === "delta" ? Z_95 * se : Math.abs(through(modelSe));
    const shift = latentShift?.[j] ?? through(cox.means);
    const scale = scaling.scale[j];
    const limits = { lower: beta - margin, upper: beta + margin };
    return {
      block,
      variable: scaling.columns[j],
      beta,
      se,
      ...limits,
      center: scaling.center[j] + shift * scale,
      scale,
    };
  });
}

/**
 * Each original variable's effect in a model, summed over its components: the linear predictor is Σ `beta` × (x - `center`) / `scale`.
 * The table also has `variable` (and `block`, if there are blocks), `se`, the limits `lower` and `upper`, and `percent`, the share of
 * Σ |beta| over all blocks or within the one asked for. Rows are in order of that share.
 *
 * @example
 * pseudoBetas(model, { top: 20 });
 */
export function pseudoBetas(model: Model, options?: PseudoBetaOptions): Table {
  const { top, ...selection } = checkOptions("pseudoBetas", options, rules);
  const rows = effectsOf(checkPipeline(model, "pseudoBetas"), selection).slice(0, top);
  return tableFromRows(rows, [
    ...blockColumn(rows),
    "variable",
    "beta",
    "se",
    "lower",
    "upper",
    "percent",
    "center",
    "scale",
  ]);
}
