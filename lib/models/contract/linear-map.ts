// A model as a linear map, block by block: from variables, through their scaling and any components, to terms, and then to
// lp = Σ beta × (term - mean).

import { positionsOf } from "../../frame/block.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import { applyScaling, scalingOfColumns, type Scaling } from "../../frame/scaling.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { column, type Dense } from "../../numeric/dense.ts";
import { axpy } from "../../numeric/routines.ts";
import { extent, indices } from "../../numeric/vectors.ts";
import type { Latent } from "./latent.ts";
import type { Model } from "./model.ts";

export interface LinearTerm {
  readonly name: string;
  /** Its place among all the terms. */
  readonly index: number;
  /** Its place in its part: which component, or which column. */
  readonly position: number;
}

/** One block's variables, and the terms that are made of them. */
export interface LinearPart {
  readonly block?: string;
  readonly scaling: Scaling;
  readonly latent?: Latent;
  readonly isCovariates?: boolean;
  readonly terms: readonly LinearTerm[];
}

export type LatentPart = LinearPart & Required<Pick<LinearPart, "latent">>;

/** Arrays and matrices are by term. */
export interface LinearMap {
  readonly parts: readonly LinearPart[];
  readonly beta: Float64Array;
  readonly means: Float64Array;
  readonly variance?: Dense;
  /** What the terms are tested with. */
  readonly testVariance?: Dense;
  readonly p?: readonly number[];
  /** Columns that the fit saw and gave no part. */
  readonly unused?: readonly string[];
  /** For blocks that are fitted together, the strength of the link between each two. */
  readonly links?: readonly (readonly number[])[];
  terms(source: PredictorSource): Dense;
  trainingTerms(purpose: string): Dense;
  /** A variable before its scaling; for a level of a factor, 0 and 1. */
  variable(source: PredictorSource, name: string, block?: string): Float64Array;
}

/** A term's column of `matrix`, without the rounding noise that stands where a variable has no part in it. */
export function columnFor(matrix: Dense, { position }: LinearTerm): Float64Array {
  const values = column(matrix, position);
  const noise = 1e-12 * extent(values.map(Math.abs))[1];
  return values.map((value) => (Math.abs(value) > noise ? value : 0));
}

/** What each scaled variable of its part adds to a term. */
export function termWeights({ latent, scaling }: LinearPart, term: LinearTerm): Float64Array {
  return latent
    ? columnFor(latent.projection, term)
    : new Float64Array(scaling.columns.length).fill(1, term.position, term.position + 1);
}

export interface VariableEffect {
  readonly block?: string;
  readonly variable: string;
  /** The log hazard ratio per unit of the data. */
  readonly beta: number;
  readonly isCovariate?: boolean;
}

/** Every variable's effect, summed over the terms. */
export function variableEffects({ parts, beta }: LinearMap): VariableEffect[] {
  return parts.flatMap(({ block, scaling, latent, terms, isCovariates }) => {
    const sums = new Float64Array(scaling.columns.length);
    for (const term of terms) {
      if (latent) axpy(beta[term.index], columnFor(latent.projection, term), sums);
      else sums[term.position] = beta[term.index];
    }
    return scaling.columns.map((variable, j) => ({
      block,
      variable,
      beta: sums[j] / scaling.scale[j],
      isCovariate: isCovariates,
    }));
  });
}

/** A model whose terms are its variables. */
export interface PlainEffects extends Pick<LinearMap, "p" | "unused" | "testVariance" | "variance"> {
  /** The variables, with the values at which lp is 0. A variance is per unit of this scaling. */
  readonly scaling: Scaling;
  /** Per unit of the data. */
  readonly beta: ArrayLike<number>;
  readonly block?: string;
  /** How many of the first variables are covariates. */
  readonly covariates?: number;
  /** The variables of rows that have been through the model's steps. */
  columns(source: PredictorSource): Dense;
}

export function plainLinearMap(
  model: Model,
  { scaling, beta, block, covariates = 0, columns, ...rest }: PlainEffects,
): LinearMap {
  const known = new WeakMap<PredictorSource, Dense>();
  const valuesOf = (source: PredictorSource): Dense =>
    known.get(source) ?? known.set(source, columns(model.prepared(source))).get(source)!;
  const terms = (source: PredictorSource): Dense =>
    applyScaling({ ...valuesOf(source), data: valuesOf(source).data.slice() }, scaling);
  const all = indices(scaling.columns.length);
  const partOf = (own: number[]): LinearPart => ({
    scaling: scalingOfColumns(scaling, own),
    terms: own.map((index, position) => ({ name: scaling.columns[index], index, position })),
  });
  return {
    ...rest,
    parts: [
      ...(covariates > 0 ? [{ ...partOf(all.slice(0, covariates)), isCovariates: true }] : []),
      { ...partOf(all.slice(covariates)), ...(block !== undefined && { block }) },
    ],
    beta: scaling.scale.map((scale, j) => scale * beta[j]),
    means: new Float64Array(all.length),
    terms,
    trainingTerms: (purpose) => terms(model.trainingSource(purpose)),
    variable(source, name, inBlock) {
      const position = positionsOf(scaling.columns).get(name);
      return position === undefined
        ? model.prepared(source).numbers([name], inBlock).data
        : column(valuesOf(source), position);
    },
  };
}

/** A row for each pair of blocks. */
export function linkTable(blocks: readonly string[], links: NonNullable<LinearMap["links"]>): Table {
  const rows = blocks.flatMap((block, b) =>
    blocks.slice(b + 1).map((other, k) => ({ block, other, link: links[b][b + 1 + k] })),
  );
  return tableFromRows(rows, ["block", "other", "link"]);
}
