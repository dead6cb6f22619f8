// The latent components of a model as plain tables.
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, type Rules } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { filterColumns, filterDefaults } from "../../frame/filters.ts";
import { isBlocks, PredictorTables, type Predictors } from "../../frame/predictors.ts";
import { Result } from "../../frame/result.ts";
import { isTable, tableFromRows, tableOf, type Table } from "../../frame/table.ts";
import { estimatedLink } from "../../models/block-links.ts";
import { columnFor, linkTable } from "../../models/contract/linear-map.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import { column, selectColumns } from "../../numeric/dense.ts";
import { indices, where } from "../../numeric/vectors.ts";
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
 * For blocks of data it estimates them, as `design: "estimated"` does.
 *
 * @example
 * blockDesign({ rna, mirna });
 * blockDesign(fitModel({ rna, mirna }, outcome, { method: "mb.splsdrcox", variables: 20, design: "estimated" }));
 */
export function blockDesign(modelOrBlocks: Model | Record<string, Table>): Table {
  if (!(modelOrBlocks instanceof Result) && (isBlocks(modelOrBlocks) || isTable(modelOrBlocks)))
    return estimateDesign(new PredictorTables(modelOrBlocks));
  const model = checkModel(modelOrBlocks, "The first argument of blockDesign");
  const map = model.abilities.linearMap?.();
  if (map?.links)
    return linkTable(
      map.parts.flatMap(({ block }) => block ?? []),
      map.links,
    );
  throw new SurvlabError(
    `Only "mb.splsdrcox" and "mb.splsdacox" link their blocks, and this model is ${quote(model.method)}.`,
  );
}

/** From the columns that a fit's default filter keeps. */
function estimateDesign(source: PredictorTables): Table {
  const names = [...source.tables.keys()].filter((name) => name !== undefined);
  if (names.length < 2)
    throw new SurvlabError("blockDesign needs at least two blocks, as in blockDesign({ rna, mirna }).");
  const blocks = names.map((name) => {
    const columns = source.columns(name);
    const values = source.numbers(columns, name);
    const reasons = filterColumns(values, columns, filterDefaults);
    const kept = where(columns.length, (j) => !reasons[j]);
    if (kept.length > 0) return selectColumns(values, kept);
    throw new SurvlabError(
      `No column of block ${quote(name)} varies enough to link it. Leave the block out.`,
    );
  });
  const links = blocks.map((x, b) => blocks.map((y, c) => (c > b ? estimatedLink(x, y) : 0)));
  return linkTable(names, links);
}
