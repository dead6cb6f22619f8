import {
  componentRules,
  largest,
  latentParts,
  type ComponentOptions,
} from "../../analysis/explanation/structure.ts";
import { checkOptions, checkValue, is, type Rules } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import { columnFor, type LatentPart, type LinearTerm } from "../../models/contract/linear-map.ts";
import type { Model } from "../../models/contract/model.ts";
import { Spls } from "../../models/multilevel/spls-model.ts";
import { indices } from "../../numeric/vectors.ts";
import { descending, MAX_BARS, signedBars } from "../bars.ts";
import { styled, type Chart, type Spec } from "../chart.ts";
import { chartRules, panelTitle, titled, type ChartOptions } from "../parts.ts";
import { namer, type Namer } from "../labels.ts";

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
  limit: is.number({ above: 0 }),
};

const KINDS = {
  weight: { matrix: "projection", label: "Weight (W*)" },
  sparseWeight: { matrix: "weights", label: "Weight (W)" },
  loading: { matrix: "loadings", label: "Loading" },
} as const;

const MAX_PANELS = 12;

/** The part with its variables in a reader's words. */
export function withTitles(part: LatentPart, nameOf: Namer): LatentPart {
  return { ...part, scaling: { ...part.scaling, columns: part.scaling.columns.map((name) => nameOf(name)) } };
}

/** One component's largest weights or loadings as bars. */
export function weightPanel(
  { latent, scaling }: LatentPart,
  term: LinearTerm,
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
 * The variables that make up each latent component, as bars of their weights or loadings. For `spls`, its `weights`,
 * with "X" and "Y" as the blocks.
 *
 * @example
 * plotWeights(model, { top: 15 });
 * plotWeights(model, { value: "loading", components: [1] });
 */
export function plotWeights(model: Model | Spls, options?: WeightChartOptions): Chart {
  const settings = checkOptions("plotWeights", options, rules);
  const paired = model instanceof Spls;
  const terms = paired
    ? pairedTerms(model, settings)
    : latentParts(model, "plotWeights", settings).flatMap((part) =>
        part.terms.map((term) => ({ part, term })),
      );
  const nameOf = namer(model, settings);
  const style: WeightChartOptions = paired ? { ...settings, value: "sparseWeight" } : settings;
  const {
    title = `${paired ? model.label : model.record.label}: ${settings.value === "loading" ? "loadings" : "weights"}`,
  } = settings;
  return styled(
    {
      title: titled(
        title,
        terms.length > MAX_PANELS ? `The first ${MAX_PANELS} of ${terms.length} components.` : undefined,
      ),
      concat: terms
        .slice(0, MAX_PANELS)
        .map(({ part, term }) => weightPanel(withTitles(part, nameOf), term, style)),
      columns: 2,
      spacing: 28,
    },
    options,
  );
}

/** X and Y side by side, component by component. */
function pairedTerms(
  { record }: Spls,
  { block, components, value }: WeightChartOptions,
): { part: LatentPart; term: LinearTerm }[] {
  const numbers = indices(record.convergence.length).map((h) => h + 1);
  const caller = "plotWeights for spls";
  checkValue(caller, "block", block ?? "X", is.oneOf("X", "Y"));
  checkValue(caller, "value", value ?? "sparseWeight", is.oneOf("sparseWeight"));
  checkValue(caller, "components", components ?? numbers, is.listOf(is.oneOf(...numbers)));
  return ((components ?? numbers) as number[]).flatMap((number) =>
    Object.entries({ X: record.x, Y: record.y })
      .filter(([name]) => name === (block ?? name))
      .map(([name, { scaling, weights }]) => ({
        part: { scaling, latent: { ...record.latent, weights }, terms: [] },
        term: { name: `Component ${number} of ${name}`, index: number - 1, position: number - 1 },
      })),
  );
}
