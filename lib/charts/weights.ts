import {
  checkPipeline,
  columnFor,
  componentRules,
  largest,
  latentParts,
  type ComponentOptions,
  type LatentPart,
  type Term,
} from "../analysis/structure.ts";
import { checkOptions, inR, is, type Rules } from "../base/options.ts";
import { plural } from "../base/text.ts";
import type { Model } from "../models/model.ts";
import { descending, MAX_BARS, signedBars } from "./bars.ts";
import { Chart, type Spec } from "./chart.ts";
import { chartRules, panelTitle, titled, type ChartOptions } from "./parts.ts";

export interface WeightChartOptions extends ChartOptions, ComponentOptions {
  /** The column of `componentWeights` to draw. Default "weight", which is W*. */
  value?: "weight" | "sparseWeight" | "loading";
  /** How many variables to draw for each component, the largest in size. Default 20. */
  top?: number;
  /** The axis runs from minus this to this, unless a value lies beyond. Default: fitted to each component. */
  limit?: number;
}

const rules: Rules<WeightChartOptions> = {
  ...chartRules,
  ...componentRules,
  value: is.oneOf("weight", "sparseWeight", "loading"),
  top: is.integer({ min: 1, max: MAX_BARS }),
  limit: inR(is.number({ above: 0 }), "auto.limits"),
};

const KINDS = {
  weight: { matrix: "projection", label: "Weight (W*)" },
  sparseWeight: { matrix: "weights", label: "Weight (W)" },
  loading: { matrix: "loadings", label: "Loading" },
} as const;

const MAX_PANELS = 12;

/** One component's largest weights or loadings as bars. */
export function weightPanel(
  { latent, scaling }: LatentPart,
  term: Term,
  { value = "weight", top = 20, limit }: WeightChartOptions,
): Spec {
  const values = columnFor(latent[KINDS[value].matrix], term);
  const ranked = largest(values);
  const bars = ranked.slice(0, top).map((j) => ({ name: scaling.columns[j], value: values[j] }));
  const reach = limit && Math.max(limit, Math.abs(values[ranked[0]]));
  return {
    title: panelTitle(
      term.name,
      bars.length < ranked.length
        ? `The ${bars.length} largest of ${plural(ranked.length, "variable")}`
        : undefined,
    ),
    ...signedBars(bars.sort(descending), {
      xTitle: KINDS[value].label,
      width: 220,
      domain: reach ? [-reach, reach] : undefined,
    }),
  };
}

/**
 * The variables that make up each latent component, as bars of their weights or loadings.
 *
 * @example
 * plotWeights(model, { top: 15 });
 * plotWeights(model, { value: "loading", components: [1] });
 */
export function plotWeights(model: Model, options?: WeightChartOptions): Chart {
  const settings = checkOptions("plotWeights", options, rules);
  const terms = latentParts(checkPipeline(model, "plotWeights"), "plotWeights", settings).flatMap((part) =>
    part.terms.map((term) => ({ part, term })),
  );
  const { title = `${model.record.label}: ${settings.value === "loading" ? "loadings" : "weights"}` } =
    settings;
  return new Chart({
    title: titled(
      title,
      terms.length > MAX_PANELS ? `The first ${MAX_PANELS} of ${terms.length} components.` : undefined,
    ),
    concat: terms.slice(0, MAX_PANELS).map(({ part, term }) => weightPanel(part, term, settings)),
    columns: 2,
    spacing: 28,
  });
}
