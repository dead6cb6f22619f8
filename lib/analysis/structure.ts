// A pipeline model as a linear map, block by block: from scaled variables to terms to the linear predictor.
import { SurvlabError } from "../base/errors.ts";
import { is, type Rules } from "../base/options.ts";
import { didYouMean, quote, quoteList } from "../base/text.ts";
import { column, type Dense } from "../numeric/dense.ts";
import { extent, indices } from "../numeric/vectors.ts";
import { checkModel } from "../models/model.ts";
import { PipelineModel, type Stage } from "../models/pipeline/pipeline-model.ts";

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

/** A term of the final Cox fit. */
export interface Term {
  readonly name: string;
  /** Its place in that fit. */
  readonly index: number;
  /** Its place in its stage: which component, or which column. */
  readonly position: number;
}

/** A stage, with those of its candidates that reached the final fit. */
export interface Part extends Stage {
  readonly terms: readonly Term[];
}

export type LatentPart = Part & Required<Pick<Part, "latent">>;

export function checkPipeline(value: unknown, caller: string): PipelineModel {
  const model = checkModel(value, `The first argument of ${caller}`);
  if (model instanceof PipelineModel) return model;
  throw new SurvlabError(
    `${caller} needs a model that selects variables or builds components for a final Cox fit, and ${quote(model.method)} does not. Its effects are in .coefficients.`,
  );
}

/** The stages of a model, narrowed to a block and to some components if those are given. */
export function partsOf({ record }: PipelineModel, { block, components }: ComponentOptions = {}): Part[] {
  const { stages, cox } = record;
  let offset = 0;
  const all = stages.map((stage): Part => {
    const [first, count] = [offset, stage.latent?.projection.columns ?? stage.scaling.columns.length];
    offset += count;
    const terms = cox.terms.map((name, index) => ({ name, index, position: cox.positions[index] - first }));
    return { ...stage, terms: terms.filter(({ position }) => position >= 0 && position < count) };
  });
  const parts = all.filter((part) => block === undefined || part.block === block);
  if (parts.length === 0) {
    const names = stages.flatMap((stage) => stage.block ?? []);
    const hint = names.length > 0 ? ` Its blocks are ${quoteList(names)}.` : " It was fitted to one table.";
    throw new SurvlabError(`The model has no block ${quote(block)}.${didYouMean(block!, names) || hint}`);
  }
  if (!components) return parts;

  const matches = (part: Part, term: Term, wanted: number | string): boolean =>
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
export function latentParts(model: PipelineModel, caller: string, options: ComponentOptions): LatentPart[] {
  const parts = partsOf(model, options).filter(
    (part): part is LatentPart => part.latent !== undefined && part.terms.length > 0,
  );
  if (parts.length > 0) return parts;
  const where = options.block === undefined ? `this ${model.method} model` : `block ${quote(options.block)}`;
  throw new SurvlabError(
    `${caller} needs latent components, and ${where} has none. Fit an sPLS method, such as "splsdrcox".`,
  );
}

/** A term's column of `matrix`, without the rounding noise that stands where a variable has no part in it. */
export function columnFor(matrix: Dense, { position }: Term): Float64Array {
  const values = column(matrix, position);
  const noise = 1e-12 * extent(values.map(Math.abs))[1];
  return values.map((value) => (Math.abs(value) > noise ? value : 0));
}

/** What each scaled variable of its stage adds to a term. */
export function weightsOf({ latent, scaling }: Part, term: Term): Float64Array {
  return latent
    ? columnFor(latent.projection, term)
    : new Float64Array(scaling.columns.length).fill(1, term.position, term.position + 1);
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
