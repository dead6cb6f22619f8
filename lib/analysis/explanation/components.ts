// The latent components of a model as plain tables.
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, type Rules } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { PredictorTables, type Predictors } from "../../frame/predictors.ts";
import { tableFromRows, tableOf, type Table } from "../../frame/table.ts";
import { columnFor, linkTable } from "../../models/contract/linear-map.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import { column } from "../../numeric/dense.ts";
import { indices } from "../../numeric/vectors.ts";
import {
  blockColumn,
  componentRules,
  largest,
  latentParts,
  linearMapOf,
  type ComponentOptions,
} from "./structure.ts";

export interface ScoreOptions extends ComponentOptions {
  /** Scores these rows. Default: the training rows. */
  X?: Predictors;
}

/** Any table or blocks; they are checked when they are read. */
export const predictorsRule = {
  expects: "a table",
  accepts: (value: unknown): boolean => typeof value === "object",
};

const scoreRules: Rules<ScoreOptions> = { ...componentRules, X: predictorsRule };

/**
 * Where patients lie on a model's latent components: a table with `id` and a column for each component.
 *
 * @example
 * componentScores(model); // the training rows
 * componentScores(model, { X: test.X });
 */
export function componentScores(model: Model, options?: ScoreOptions): Table {
  const map = linearMapOf(model, "componentScores");
  const { X, ...selection } = checkOptions("componentScores", options, scoreRules);
  const terms = latentParts(model, "componentScores", selection).flatMap((part) => part.terms);
  const source = X && new PredictorTables(X);
  const purpose = "componentScores without X";
  const { ids } = source ?? model.training(purpose);
  const scores = source ? map.terms(source) : map.trainingTerms(purpose);
  return tableOf([
    ["id", ids ? [...ids] : indices(scores.rows).map((i) => i + 1)],
    ...terms.map(({ name, index }) => [name, column(scores, index)] as const),
  ]);
}

/**
 * What a model's latent components are made of: a row for each `component` and `variable` (and `block`, if there are blocks),
 * by size of `weight`. That is W*, which takes scaled variables straight to the scores. `sparseWeight` is W, which applies after
 * deflation and shows what the component itself selected. `loading` is the variable's slope on the component.
 *
 * @example
 * componentWeights(model, { components: [1] }).slice(0, 10);
 */
export function componentWeights(model: Model, options?: ComponentOptions): Table {
  const parts = latentParts(
    model,
    "componentWeights",
    checkOptions("componentWeights", options, componentRules),
  );
  const rows = parts.flatMap(({ block, scaling, latent, terms }) =>
    terms.flatMap((term) => {
      const [weights, sparse, loadings] = [latent.projection, latent.weights, latent.loadings].map((matrix) =>
        columnFor(matrix, term),
      );
      const order = [...largest(weights), ...largest(loadings).filter((j) => weights[j] === 0)];
      return order.map((j) => ({
        block,
        component: term.name,
        variable: scaling.columns[j],
        weight: weights[j],
        sparseWeight: sparse[j],
        loading: loadings[j],
      }));
    }),
  );
  return tableFromRows(rows, [
    ...blockColumn(rows),
    "component",
    "variable",
    "weight",
    "sparseWeight",
    "loading",
  ]);
}

/**
 * The links between the blocks of an "mb." model, as given or as estimated: a row for each `block` and `other`, with their `link`.
 *
 * @example
 * blockDesign(fitModel({ rna, mirna }, outcome, { method: "mb.splsdrcox", variables: 20, design: "estimated" }));
 */
export function blockDesign(model: Model): Table {
  const map = checkModel(model, "The first argument of blockDesign").abilities.linearMap?.();
  if (map?.links)
    return linkTable(
      map.parts.flatMap(({ block }) => block ?? []),
      map.links,
    );
  throw new SurvlabError(
    `Only "mb.splsdrcox" and "mb.splsdacox" link their blocks, and this model is ${quote(model.method)}.`,
  );
}
