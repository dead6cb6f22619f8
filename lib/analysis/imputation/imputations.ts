import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, checkValue, is } from "../../base/options.ts";
import { formatCount, quote } from "../../base/text.ts";
import { Result, type Description } from "../../frame/result.ts";
import {
  carryOver,
  cellsOf,
  hasColumn,
  isMissing,
  tableFromColumns,
  tableFromRows,
  type Cells,
  type Remarks,
  type Table,
} from "../../frame/table.ts";
import { Model } from "../../models/contract/model.ts";
import type { PooledModel } from "../../models/contract/pooled-model.ts";
import { where } from "../../numeric/vectors.ts";
import { gapsOf, type ChainDraws, type PatientRows } from "../../survival/imputation/chain.ts";
import { KaplanMeier } from "../curves/kaplan-meier.ts";
import type { SurvivalCurves } from "../curves/survival-curves.ts";
import { poolCurves } from "./pool-curves.ts";
import { poolModels, poolRules, type PoolModelsOptions } from "./pool-models.ts";
import type { Variable } from "./variables.ts";

interface ImputationParts extends Remarks {
  readonly original: Table;
  readonly variables: readonly Variable[];
  readonly patients?: PatientRows;
  /** By imputation, and then by variable. */
  readonly chains: readonly (readonly ChainDraws[])[];
  readonly iterations: number;
}

export interface ImputedColumn {
  readonly variable: Variable;
  /** The rows where its cell is missing. */
  readonly rows: readonly number[];
  /** By imputation. */
  readonly draws: readonly ChainDraws[];
}

function methodOf({ levels, values }: Variable): string {
  if (!values.includes(NaN)) return "the patient's other rows";
  if (levels === undefined) return "predictive mean matching";
  if (levels === 1) return "its only value";
  return levels === 2 ? "logistic" : "multinomial";
}

/** Several completed versions of a table, from `imputeMultiple`. */
export class Imputations extends Result {
  private readonly parts: ImputationParts;
  private readonly incomplete: readonly ImputedColumn[];
  private completed?: readonly Table[];

  /** @internal */
  constructor(parts: ImputationParts) {
    super();
    this.parts = parts;
    this.incomplete = parts.variables.flatMap((variable, k) => {
      const cells = cellsOf(parts.original, variable.name);
      const rows = where(cells.length, (i) => isMissing(cells[i]));
      return rows.length > 0 ? { variable, rows, draws: parts.chains.map((chain) => chain[k]) } : [];
    });
  }

  /**
   * The columns whose values came from a model.
   * @internal
   */
  get drawn(): ImputedColumn[] {
    return this.incomplete.filter(({ draws }) => draws[0].trace.length > 0);
  }

  /** What may make the imputations mislead. */
  get warnings(): string[] {
    return [...this.parts.warnings];
  }

  /**
   * A row for each imputed column: `column`, the number of `missing` cells, their `share` and the `method`.
   * Where patients have several rows, `per` says whether a value was drawn for each "patient" or each "row".
   */
  get summary(): Table {
    const { original, patients } = this.parts;
    const rows = this.incomplete.map(({ variable, rows: { length } }) => ({
      column: variable.name,
      missing: length,
      share: length / original.numRows(),
      method: methodOf(variable),
      per: variable.byPatient ? "patient" : "row",
    }));
    return tableFromRows(rows, [
      "column",
      "missing",
      "share",
      "method",
      ...(patients ? ["per" as const] : []),
    ]);
  }

  private completedCells({ variable, rows, draws }: ImputedColumn, imputation: number): Cells {
    const { original, patients } = this.parts;
    const values = variable.values.slice();
    gapsOf(variable).forEach((gap, k) => (values[gap] = draws[imputation].imputed[k]));
    const cells = Array.from(cellsOf(original, variable.name));
    for (const i of rows) cells[i] = variable.cellOf(values[variable.byPatient ? patients!.codes[i] : i]);
    carryOver(original.column(variable.name)!, cells);
    return cells;
  }

  /** The completed tables, each with the rows, columns, labels and levels of the original. */
  get tables(): Table[] {
    this.completed ??= this.parts.chains.map((_, m) => {
      const filled = this.incomplete.map((own) => [own.variable.name, this.completedCells(own, m)] as const);
      return filled.length > 0 ? this.parts.original.assign(tableFromColumns(filled)) : this.parts.original;
    });
    return [...this.completed];
  }

  /** The completed tables one below the other, with a last column `imputation` that counts from 1. */
  get long(): Table {
    const { original } = this.parts;
    if (hasColumn(original, "imputation"))
      throw new SurvlabError('The table has a column "imputation" already. Rename it before imputing.');
    const { tables } = this;
    const columns = original.columnNames().map((name) => {
      const cells = tables.flatMap((table) => Array.from(cellsOf(table, name)));
      carryOver(original.column(name)!, cells);
      return [name, cells] as const;
    });
    const numbers = tables.flatMap((_, m) => new Array<number>(original.numRows()).fill(m + 1));
    return tableFromColumns([...columns, ["imputation", numbers]]);
  }

  /** The course of the chains: `column`, `imputation`, `iteration`, and the `mean` of the imputed values. For categories that is the share of the commonest level. */
  get trace(): Table {
    const rows = this.drawn.flatMap(({ variable, draws }) =>
      draws.flatMap(({ trace }, m) =>
        trace.map((mean, k) => ({ column: variable.name, imputation: m + 1, iteration: k + 1, mean })),
      ),
    );
    return tableFromRows(rows, ["column", "imputation", "iteration", "mean"]);
  }

  /**
   * Runs `analyse` on each completed table, and combines its models, or its Kaplan-Meier curves, by Rubin's rules.
   *
   * @example
   * const imputed = await imputeMultiple(pbc, { time: "time", event: "status", imputations: 5 });
   * imputed.pool((table) => coxph(table, "Surv(time, status == 2) ~ age + log(copper)"));
   * imputed.pool((table) => kaplanMeier(table, "Surv(time, status == 2) ~ hepato"));
   */
  pool<Fitted extends Model>(
    analyse: (table: Table) => Fitted,
    options?: PoolModelsOptions,
  ): PooledModel<Fitted>;
  pool(analyse: (table: Table) => KaplanMeier, options?: PoolModelsOptions): SurvivalCurves;
  pool(
    analyse: (table: Table) => Model | KaplanMeier,
    options?: PoolModelsOptions,
  ): PooledModel | SurvivalCurves {
    const example = "a function such as (table) => coxph(table, formula)";
    checkValue("pool", "the first argument", analyse, { ...is.callback, expects: example });
    const settings = checkOptions("pool", options, poolRules);
    const results = this.tables.map((table, m) => {
      try {
        return analyse(table);
      } catch (error) {
        if (m === 0 || !(error instanceof SurvlabError)) throw error;
        throw new SurvlabError(`In imputation ${m + 1}: ${error.message}`, { cause: error });
      }
    });
    if (results.every((result) => result instanceof Model)) return poolModels(results, settings);
    // A log-rank test and Turnbull's estimate are subclasses, and neither can be pooled.
    if (results.every((result) => result?.constructor === KaplanMeier))
      return poolCurves(results as KaplanMeier[], settings.completeDf);
    const first: unknown = results[0];
    const advice =
      first instanceof Promise
        ? "Await a model for each of .tables, and pass the list to poolModels."
        : "For a test of groups, pool a coxph model and read its .terms.";
    throw new SurvlabError(
      `pool needs a function that returns a model or Kaplan-Meier curves, but got ${quote(first instanceof Result ? first.describe().title : first)}. ${advice}`,
    );
  }

  /** @internal */
  describe(): Description {
    const { original, patients, chains, iterations, notes, warnings } = this.parts;
    const filledRows = new Set(this.incomplete.flatMap(({ rows }) => rows));
    const hasGaps = this.incomplete.length > 0;
    return {
      title: "Multiple imputation by chained equations",
      facts: [
        ["rows", formatCount(original.numRows())],
        ...(patients ? [["patients", formatCount(patients.sizes.length)] as const] : []),
        ["rows with an imputed cell", formatCount(filledRows.size)],
        ["imputations", formatCount(chains.length)],
        ["iterations", formatCount(iterations)],
      ],
      tables: hasGaps ? [{ table: this.summary }] : [],
      notes: hasGaps ? notes : ["There was nothing to impute, so the tables are all the same.", ...notes],
      warnings,
    };
  }
}
