import { SurvlabError } from "../../base/errors.ts";
import {
  checkOptions,
  conventionRules,
  is,
  withDefaults,
  type ConventionOptions,
  type Rules,
} from "../../base/options.ts";
import { formatP } from "../../base/text.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { Z_95 } from "../../models/contract/coefficients.ts";
import type { Latent } from "../../models/contract/latent.ts";
import {
  termWeights,
  type LinearMap,
  type LinearPart,
  type LinearTerm,
} from "../../models/contract/linear-map.ts";
import type { Model } from "../../models/contract/model.ts";
import { pseudoInverse } from "../../numeric/decompositions.ts";
import { column, diagonal, selectColumns } from "../../numeric/dense.ts";
import { crossProduct, times } from "../../numeric/routines.ts";
import { extent, hasMissing, sum, where } from "../../numeric/vectors.ts";
import { blockColumn, componentRules, linearMapOf, partsOf, type ComponentOptions } from "./structure.ts";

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
export function effectsOf(map: LinearMap, options: EffectOptions): Effect[] {
  const { significance, interval } = effectSettings(options);
  const { p = [] } = map;
  const parts = partsOf(map, options);
  if (map.beta.length === 0)
    throw new SurvlabError(
      "This model has no coefficient that is not 0, so no variable has an effect. Lower lambda, or add a term.",
    );
  if (parts.some(({ scaling }) => hasMissing(scaling.center)))
    throw new SurvlabError(
      "This model was saved by a release that did not keep the means of its training rows. Fit it again.",
    );
  const effects = parts.flatMap((part) => {
    const filtered = part.latent && !options.components;
    const terms = part.terms.filter(({ index }) => !(filtered && p[index] > significance));
    return terms.length > 0 ? effectsInPart(map, { ...part, terms }, interval) : [];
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
function meanOfVariables(latent: Latent, terms: readonly LinearTerm[], means: Float64Array): Float64Array {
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
  map: LinearMap,
  part: LinearPart,
  interval: EffectOptions["interval"],
): Omit<Effect, "percent">[] {
  const { block, scaling, latent, terms } = part;
  const weights = latent && terms.map((term) => termWeights(part, term));
  const byPosition = new Map(terms.map((term) => [term.position, term]));
  const latentShift = latent && meanOfVariables(latent, terms, map.means);
  const { variance, testVariance } = map;
  const modelSe = variance && diagonal(variance).map(Math.sqrt);
  const used = where(
    scaling.columns.length,
    (j) => weights?.some((weight) => weight[j] !== 0) ?? byPosition.has(j),
  );
  return used.map((j) => {
    const own = weights
      ? terms.map((term, k) => ({ ...term, weight: weights[k][j] })).filter(({ weight }) => weight !== 0)
      : [{ ...byPosition.get(j)!, weight: 1 }];
    const through = (values: Float64Array): number =>
      sum(own.map(({ index, weight }) => weight * values[index]));
    const beta = through(map.beta);
    const se = testVariance
      ? Math.sqrt(sum(own.map(({ index, weight }) => weight * through(column(testVariance, index)))))
      : NaN;
    const margin = interval === "delta" || !modelSe ? Z_95 * se : Math.abs(through(modelSe));
    const shift = latentShift?.[j] ?? through(map.means);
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
 * Σ |beta| over all blocks or within the one asked for. Rows are in order of that share. A penalised model has no `se` or limits.
 *
 * @example
 * pseudoBetas(model, { top: 20 });
 */
export function pseudoBetas(model: Model, options?: PseudoBetaOptions): Table {
  const { top, ...selection } = checkOptions("pseudoBetas", options, rules);
  const rows = effectsOf(linearMapOf(model, "pseudoBetas"), selection).slice(0, top);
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
