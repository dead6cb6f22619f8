import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import type { Id } from "../../frame/ids.ts";
import { tableOf, type Cells, type Table } from "../../frame/table.ts";
import { column, columnsOf, diagonal, fromColumns, selectColumns, type Dense } from "../../numeric/dense.ts";
import { multiply, product } from "../../numeric/routines.ts";
import { take } from "../../numeric/vectors.ts";
import {
  devianceResiduals,
  martingaleResiduals,
  schoenfeldResiduals,
  scoreResiduals,
  sumByCluster,
} from "../../survival/residuals.ts";
import { linearPredictor } from "../pipeline/final-cox.ts";
import type { CoxProblem, Estimate } from "./problem.ts";
import type { CoxRecord, CoxTraining } from "./record.ts";

const TYPES = [
  "martingale",
  "deviance",
  "score",
  "dfbeta",
  "dfbetas",
  "schoenfeld",
  "scaledsch",
  "partial",
] as const;

export interface ResidualOptions {
  /** As in R. Default "martingale". Only "dfbeta" and "dfbetas" carry the case weight. */
  type?: "martingale" | "deviance" | "score" | "dfbeta" | "dfbetas" | "schoenfeld" | "scaledsch" | "partial";
  /** Sums the rows of each cluster, or else of each id. Default false. */
  collapse?: boolean;
}

export const residualRules: Rules<ResidualOptions> = { type: is.oneOf(...TYPES), collapse: is.boolean };

export function martingaleOf(problem: CoxProblem, estimate: Estimate): Dense {
  return problem.sumByRow(estimate, 1, ({ sets, lp }) => fromColumns([martingaleResiduals(sets, lp)]));
}

/** Each row's share of the gradient, with its case weight if `weighted`. */
export function scoresOf(problem: CoxProblem, estimate: Estimate, weighted: boolean): Dense {
  const scores = problem.sumByRow(estimate, estimate.beta.length, ({ x, sets, lp }) =>
    scoreResiduals(x, sets, lp),
  );
  const { weights } = problem.data;
  if (weighted && weights) for (const values of columnsOf(scores)) multiply(values, weights, values);
  return scores;
}

/** `lead` keeps its names; a value column that has one of them gets a suffix. */
function wideTable(lead: Record<string, Cells>, names: readonly string[], values: Dense): Table {
  const columns = columnsOf(values).map(
    (cells, j) => [Object.hasOwn(lead, names[j]) ? `${names[j]} (term)` : names[j], cells] as const,
  );
  return tableOf([...Object.entries(lead), ...columns]);
}

function schoenfeldTable(record: CoxRecord, problem: CoxProblem, ids: readonly Id[], scaled: boolean): Table {
  const parts = Array.from(problem.pieces(record), ({ x, sets, lp, rows }) => ({
    rows: Array.from(take(rows, sets.eventRows)),
    values: schoenfeldResiduals(x, sets, lp),
  }));
  const rows = parts.flatMap((part) => part.rows);
  const { names } = problem.design;
  const plain = fromColumns(
    names.map((_, j) => parts.flatMap(({ values }) => Array.from(column(values, j)))),
    rows.length,
  );
  const rescale = (values: Float64Array, j: number): Float64Array =>
    values.map((value) => record.beta[j] + rows.length * value);
  const values = scaled ? fromColumns(columnsOf(product(plain, record.variance)).map(rescale)) : plain;
  return wideTable({ id: rows.map((i) => ids[i]), time: take(problem.data.time, rows) }, names, values);
}

function partialResiduals(record: CoxRecord, problem: CoxProblem): Dense {
  if (problem.design.timed)
    throw new SurvlabError("Partial residuals need terms that do not change with time.");
  const [{ x }] = problem.pieces(record);
  const martingale = martingaleOf(problem, record).data;
  const columns = problem.design.positions.map((own) =>
    linearPredictor(selectColumns(x, own), {
      beta: take(record.beta, own),
      means: take(record.means, own),
    }).map((value, i) => value + martingale[i]),
  );
  return fromColumns(columns, x.rows);
}

export function residualTable(
  record: CoxRecord,
  problem: CoxProblem,
  training: CoxTraining,
  options: ResidualOptions,
): Table {
  const { type = "martingale", collapse = false } = options;
  const { ids, clusters } = training;
  if (collapse && ["schoenfeld", "scaledsch", "partial"].includes(type))
    throw new SurvlabError(`Residuals of type ${quote(type)} cannot be collapsed.`);
  if (type === "schoenfeld" || type === "scaledsch")
    return schoenfeldTable(record, problem, ids, type === "scaledsch");
  if (type === "partial")
    return wideTable(
      { id: ids },
      record.terms.map(({ label }) => label),
      partialResiduals(record, problem),
    );

  // Clusters that are the ids keep the ids' type.
  const byId = !clusters || ids.every((id, i) => String(id) === clusters.levels[clusters.codes[i]]);
  const owners = byId ? ids : Array.from(clusters.codes, (code) => clusters.levels[code]);
  const codes = new Map([...new Set(owners)].map((owner, code) => [owner, code]));
  const gather = (x: Dense): Dense =>
    collapse
      ? sumByCluster(
          x,
          Int32Array.from(owners, (owner) => codes.get(owner)!),
        )
      : x;
  const id = collapse ? [...codes.keys()] : ids;
  if (type === "martingale" || type === "deviance") {
    const martingale = gather(martingaleOf(problem, record)).data;
    const events = gather(fromColumns([problem.data.event])).data;
    return tableOf({ id, [type]: type === "deviance" ? devianceResiduals(martingale, events) : martingale });
  }
  const scores = gather(scoresOf(problem, record, type !== "score"));
  const values = type === "score" ? scores : product(scores, record.variance);
  if (type === "dfbetas") {
    const errors = diagonal(record.variance).map(Math.sqrt);
    columnsOf(values).forEach((cells, j) => cells.set(cells.map((value) => value / errors[j])));
  }
  return wideTable({ id }, problem.design.names, values);
}
