import { SurvlabError } from "../../../base/errors.ts";
import { is, type Rules } from "../../../base/options.ts";
import { quote } from "../../../base/text.ts";
import type { Id } from "../../../frame/ids.ts";
import { tableOf, type Cells, type Table } from "../../../frame/table.ts";
import {
  column,
  columnsOf,
  diagonal,
  fromColumns,
  selectColumns,
  type Dense,
} from "../../../numeric/dense.ts";
import { multiply, product } from "../../../numeric/routines.ts";
import { indices, take } from "../../../numeric/vectors.ts";
import { linearPredictor } from "../../../survival/linear-predictor.ts";
import {
  devianceResiduals,
  martingaleResiduals,
  schoenfeldResiduals,
  scoreResiduals,
  sumByCluster,
} from "../../../survival/residuals.ts";
import type { Training } from "../model.ts";
import { requireScores, sumByRow, type CoxCoefficients, type CoxModelFit, type CoxRows } from "./cox-fit.ts";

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

/** The types that are scaled by the variance of the coefficients. */
export const SCALED_RESIDUALS: readonly unknown[] = ["dfbeta", "dfbetas", "scaledsch"];

export const residualRules: Rules<ResidualOptions> = { type: is.oneOf(...TYPES), collapse: is.boolean };

export function martingaleOf(problem: CoxRows, estimate: CoxCoefficients): Dense {
  return sumByRow(problem, estimate, 1, ({ sets, lp }) => fromColumns([martingaleResiduals(sets, lp)]));
}

/** Each row's share of the gradient, with its case weight if `weighted`. */
export function scoresOf(problem: CoxRows, estimate: CoxCoefficients, weighted: boolean): Dense {
  const scores = sumByRow(problem, estimate, estimate.beta.length, ({ x, sets, lp }) =>
    scoreResiduals(x, sets, lp),
  );
  const { weights } = problem.data;
  if (weighted && weights) for (const values of columnsOf(scores)) multiply(values, weights, values);
  return scores;
}

/** `lead` keeps its names; a value column that has one of them gets a suffix. */
export function wideTable(lead: Record<string, Cells>, names: readonly string[], values: Dense): Table {
  const columns = columnsOf(values).map(
    (cells, j) => [Object.hasOwn(lead, names[j]) ? `${names[j]} (term)` : names[j], cells] as const,
  );
  return tableOf([...Object.entries(lead), ...columns]);
}

function schoenfeldTable(fit: CoxModelFit, problem: CoxRows, ids: readonly Id[], scaled: boolean): Table {
  const parts = Array.from(problem.pieces(fit), ({ x, sets, lp, rows }) => ({
    rows: Array.from(take(rows, sets.eventRows)),
    values: schoenfeldResiduals(x, sets, lp),
  }));
  const rows = parts.flatMap((part) => part.rows);
  const { names } = fit.design;
  const plain = fromColumns(
    names.map((_, j) => parts.flatMap(({ values }) => Array.from(column(values, j)))),
    rows.length,
  );
  const rescale = (values: Float64Array, j: number): Float64Array =>
    values.map((value) => fit.beta[j] + rows.length * value);
  const values = scaled ? fromColumns(columnsOf(product(plain, fit.variance!)).map(rescale)) : plain;
  return wideTable({ id: rows.map((i) => ids[i]), time: take(problem.data.time, rows) }, names, values);
}

function partialResiduals(fit: CoxModelFit, problem: CoxRows): Dense {
  if (fit.design.timed) throw new SurvlabError("Partial residuals need terms that do not change with time.");
  const [{ x }] = problem.pieces(fit);
  const martingale = martingaleOf(problem, fit).data;
  const columns = fit.design.positions.map((own) =>
    linearPredictor(selectColumns(x, own), {
      beta: take(fit.beta, own),
      means: take(fit.means, own),
    }).map((value, i) => value + martingale[i]),
  );
  return fromColumns(columns, x.rows);
}

export function residualTable(
  fit: CoxModelFit,
  problem: CoxRows,
  training: Training,
  options: ResidualOptions,
): Table {
  const { type = "martingale", collapse = false } = options;
  if (!["martingale", "deviance", "partial"].includes(type))
    requireScores(fit, `A residual of type ${quote(type)}`);
  const { clusters } = training;
  const ids = training.ids ?? indices(problem.data.time.length).map((i) => i + 1);
  if (collapse && ["schoenfeld", "scaledsch", "partial"].includes(type))
    throw new SurvlabError(`Residuals of type ${quote(type)} cannot be collapsed.`);
  if (type === "schoenfeld" || type === "scaledsch")
    return schoenfeldTable(fit, problem, ids, type === "scaledsch");
  if (type === "partial")
    return wideTable(
      { id: ids },
      fit.design.terms.map(({ label }) => label),
      partialResiduals(fit, problem),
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
    const martingale = gather(martingaleOf(problem, fit)).data;
    const events = gather(fromColumns([problem.data.event])).data;
    return tableOf({ id, [type]: type === "deviance" ? devianceResiduals(martingale, events) : martingale });
  }
  const scores = gather(scoresOf(problem, fit, type !== "score"));
  const values = type === "score" ? scores : product(scores, fit.variance!);
  if (type === "dfbetas") {
    const errors = diagonal(fit.variance!).map(Math.sqrt);
    columnsOf(values).forEach((cells, j) => cells.set(cells.map((value) => value / errors[j])));
  }
  return wideTable({ id }, fit.design.names, values);
}
