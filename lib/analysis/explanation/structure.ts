// Choosing among the blocks and components of a linear map.
import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { didYouMean, quote, quoteList } from "../../base/text.ts";
import { need } from "../../models/contract/abilities.ts";
import type { LatentPart, LinearMap, LinearPart, LinearTerm } from "../../models/contract/linear-map.ts";
import { checkModel, Model } from "../../models/contract/model.ts";
import { indices } from "../../numeric/vectors.ts";

export interface BlockOptions {
  /** One block of a multiblock model. Default: all. */
  block?: string;
}

export interface ComponentOptions extends BlockOptions {
  /** Components by number, counted from 1 within each block, or by their name among the coefficients. Default: all. */
  components?: readonly (number | string)[];
}

export const blockRules: Rules<BlockOptions> = { block: is.text };

export const componentRules: Rules<ComponentOptions> = {
  ...blockRules,
  components: is.listOf(is.either(is.integer({ min: 1 }), is.text)),
};

export function linearMapOf(model: unknown, caller: string): LinearMap {
  return need(checkModel(model, `The first argument of ${caller}`), "linearMap", caller);
}

/** The parts of a model, narrowed to a block and to some components if those are given. */
export function partsOf(
  { parts: all }: LinearMap,
  { block, components }: ComponentOptions = {},
): LinearPart[] {
  const parts = all.filter((part) => block === undefined || part.block === block);
  if (parts.length === 0) {
    const names = all.flatMap((part) => part.block ?? []);
    const hint = names.length > 0 ? ` Its blocks are ${quoteList(names)}.` : " It was fitted to one table.";
    throw new SurvlabError(`The model has no block ${quote(block)}.${didYouMean(block!, names) || hint}`);
  }
  if (!components) return parts;

  const matches = (part: LinearPart, term: LinearTerm, wanted: number | string): boolean =>
    wanted === term.name || (part.latent !== undefined && wanted === term.position + 1);
  const unknown = components.find(
    (wanted) => !parts.some((part) => part.terms.some((term) => matches(part, term, wanted))),
  );
  if (unknown !== undefined) {
    const names = parts.flatMap(({ terms }) => terms.map(({ name }) => name));
    throw new SurvlabError(
      `The model has no component ${quote(unknown)}. Its terms are ${quoteList(names, 8)}.`,
    );
  }
  return parts.map((part) => ({
    ...part,
    terms: part.terms.filter((term) => components.some((wanted) => matches(part, term, wanted))),
  }));
}

/** The parts that have a component in the final fit. */
export function latentParts(model: Model, caller: string, options: ComponentOptions): LatentPart[] {
  const parts = partsOf(linearMapOf(model, caller), options).filter(
    (part): part is LatentPart => part.latent !== undefined && part.terms.length > 0,
  );
  if (parts.length > 0) return parts;
  const where = options.block === undefined ? `this ${model.method} model` : `block ${quote(options.block)}`;
  throw new SurvlabError(
    `${caller} needs latent components, and ${where} has none. Fit an sPLS method, such as "splsdrcox".`,
  );
}

/** The positions of the `top` largest values by size, largest first; zeros are left out. */
export function largest(values: ArrayLike<number>, top = Infinity): number[] {
  return indices(values.length)
    .filter((j) => values[j] !== 0)
    .sort((a, b) => Math.abs(values[b]) - Math.abs(values[a]))
    .slice(0, top);
}

/** A variable's name, with its block where it has one. */
export function variableLabel({ variable, block }: { variable: string; block?: string }): string {
  return block === undefined ? variable : `${variable} (${block})`;
}

/** The column `block`, for the tables of a multiblock model only. */
export function blockColumn(rows: readonly { block?: string }[]): "block"[] {
  return rows.some(({ block }) => block !== undefined) ? ["block"] : [];
}
