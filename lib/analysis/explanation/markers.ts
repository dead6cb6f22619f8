// The quantities by which a model's patients can be ranked: its linear predictor, its terms, and its variables.
import { SurvlabError } from "../../base/errors.ts";
import { didYouMean, quote } from "../../base/text.ts";
import { columnTitle, labelsIn } from "../../frame/labels.ts";
import type { PredictorSource, PredictorTables } from "../../frame/predictors.ts";
import { hasColumn } from "../../frame/table.ts";
import { termWeights, type LinearMap, type LinearPart } from "../../models/contract/linear-map.ts";
import type { Model } from "../../models/contract/model.ts";
import { column, type Dense } from "../../numeric/dense.ts";
import { groupsOf, mean, observed, take } from "../../numeric/vectors.ts";
import { largest, partsOf, variableLabel, type ComponentOptions } from "./structure.ts";

export interface Marker {
  readonly name: string;
  /** For a reader, where that differs. */
  readonly title?: string;
  /** True for what the model made, where larger is riskier; false for a raw variable. */
  readonly fitted: boolean;
  onTrainingRows(purpose: string): Float64Array;
  on(source: PredictorSource): Float64Array;
}

export function linearPredictorMarker(model: Model): Marker {
  return {
    name: "linear predictor",
    fitted: true,
    onTrainingRows: (purpose) => model.training(purpose).lp,
    on: (source) => model.forecast(source).lp,
  };
}

/** Each term's part of the linear predictor. */
export function termMarkers(map: LinearMap, parts: readonly LinearPart[]): Marker[] {
  const { beta, means } = map;
  let training: Dense | undefined;
  // All terms of some rows come from one pass.
  const known = new WeakMap<PredictorSource, Dense>();
  const termsFor = (source: PredictorSource): Dense =>
    known.get(source) ?? known.set(source, map.terms(source)).get(source)!;
  return parts
    .flatMap(({ terms }) => terms)
    .map(({ name, index }) => {
      const share = (terms: Dense): Float64Array =>
        column(terms, index).map((value) => (value - means[index]) * beta[index]);
      return {
        name,
        fitted: true,
        onTrainingRows: (purpose) => share((training ??= map.trainingTerms(purpose))),
        on: (source) => share(termsFor(source)),
      };
    });
}

export function variableMarker(model: Model, map: LinearMap, variable: string, block?: string): Marker {
  return {
    name: variableLabel({ variable, block }),
    title: variableLabel({ variable: model.readerNames.get(variable) ?? variable, block }),
    fitted: false,
    onTrainingRows: (purpose) => map.variable(model.trainingSource(purpose), variable, block),
    on: (source) => map.variable(source, variable, block),
  };
}

/** Columns of plain data, from every block that has them. */
export function columnMarkers(training: PredictorTables, names: readonly string[], only?: string): Marker[] {
  const blocks = only === undefined ? [...training.tables.keys()] : [only];
  return [...new Set(names)].flatMap((variable) => {
    const holders = blocks.filter((block) => hasColumn(training.table(block), variable));
    if (holders.length === 0) {
      const columns = blocks.flatMap((block) => training.columns(block));
      throw new SurvlabError(`X has no column ${quote(variable)}.${didYouMean(variable, columns)}`);
    }
    return holders.map((block) => {
      const on = (source: PredictorSource): Float64Array => source.numbers([variable], block).data;
      return {
        name: variableLabel({ variable, block }),
        title: variableLabel({
          variable: columnTitle(labelsIn(training.table(block), [variable]), variable),
          block,
        }),
        fitted: false,
        onTrainingRows: () => on(training),
        on,
      };
    });
  });
}

/** The `top` variables by weight in each component or, where the terms are variables, by p-value or else by size. */
export function leadingVariables(
  model: Model,
  map: LinearMap,
  top: number,
  options: ComponentOptions,
): Marker[] {
  const p = map.p ?? Array.from(map.beta, (beta) => -Math.abs(beta));
  return partsOf(map, options).flatMap((part) => {
    const positions = part.latent
      ? part.terms.flatMap((term) => largest(termWeights(part, term), top))
      : part.terms
          .toSorted((a, b) => p[a.index] - p[b.index])
          .map(({ position }) => position)
          .slice(0, top);
    return [...new Set(positions)].map((j) =>
      variableMarker(model, map, part.scaling.columns[j], part.block),
    );
  });
}

/** Columns of the training rows, in the model or not, from every block that has them. */
export function namedVariables(
  model: Model,
  map: LinearMap,
  names: readonly string[],
  block: string | undefined,
  purpose: string,
): Marker[] {
  const parts = partsOf(map, { block });
  const { blocks: kept = [], covariates, columns = [] } = model.training(purpose);
  const numeric = columns.filter(({ levels }) => !levels).map(({ name }) => name);
  const ofFormula =
    columns.length > 0 ? [{ name: undefined, columns: [...parts[0].scaling.columns, ...numeric] }] : [];
  const blocks = [...kept, ...(covariates ? [covariates] : []), ...ofFormula].filter(
    ({ name }) => block === undefined || name === block,
  );
  return [...new Set(names)].flatMap((variable) => {
    const holders = blocks.filter(({ columns }) => columns.includes(variable));
    if (holders.length > 0) return holders.map(({ name }) => variableMarker(model, map, variable, name));
    const columns = blocks.flatMap((candidate) => candidate.columns);
    throw new SurvlabError(
      `The model keeps no training column ${quote(variable)}.${didYouMean(variable, columns)}`,
    );
  });
}

/** The mean of the values that are there, for each stratum code. */
export function meansByStratum(values: Float64Array, strata: ArrayLike<number>): Map<number, number> {
  return new Map(
    groupsOf(Array.from(strata)).map((rows) => [strata[rows[0]], mean(observed(take(values, rows)))]),
  );
}

/** Each value less the mean of its stratum: by default, that of these same rows. */
export function withinStrata(
  values: Float64Array,
  strata: ArrayLike<number> | undefined,
  means = strata && meansByStratum(values, strata),
): Float64Array {
  return strata ? values.map((value, i) => value - (means!.get(strata[i]) ?? NaN)) : values;
}
