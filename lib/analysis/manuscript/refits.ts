// Fitting variants of one formula: each term alone, or the same terms in a subgroup.
import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { readFormula } from "../../frame/formula/formula.ts";
import { USAGE } from "../../frame/formula/response.ts";
import { deparse, type Node } from "../../frame/formula/syntax.ts";
import { checkTable, type Table } from "../../frame/table.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import { defaultFit } from "../families/default-fit.ts";
import { Imputations } from "../imputation/imputations.ts";
import { poolModels } from "../imputation/pool-models.ts";

export interface RefitOptions {
  /** What fits each model, such as `survreg` or `(rows, formula) => fineGray(rows, formula, { cause: 1 })`. Default: `coxph`. */
  fit?: (table: Table, formula: string) => Model;
  /** For the default fit: the column of case weights. */
  weights?: string;
  /** For the default fit: the column that says whose each row is. Default: the table's ids. */
  id?: string;
  /** For the default fit: the level of the limits. Default 0.95. */
  level?: number;
}

export const refitRules: Rules<RefitOptions> = {
  fit: is.callback,
  weights: is.text,
  id: is.text,
  level: is.number({ above: 0, below: 1 }),
};

export class Refits {
  /** The table, or the completed one of each imputation. */
  readonly tables: readonly Table[];
  /** The variables of each term that has coefficients. */
  readonly terms: readonly (readonly Node[])[];
  private readonly left: string;
  private readonly roles: readonly string[];
  private readonly isPooled: boolean;
  private readonly fitOne: NonNullable<RefitOptions["fit"]>;

  constructor(
    caller: string,
    data: Table | Imputations,
    text: string,
    { fit, weights, id, level }: RefitOptions,
  ) {
    if (fit && (weights ?? id ?? level) !== undefined)
      throw new SurvlabError(`${caller}: with fit, give weights, id and level inside that function.`);
    this.isPooled = data instanceof Imputations;
    this.tables =
      data instanceof Imputations ? data.tables : [checkTable(data, `The first argument of ${caller}`)];
    const reserved = [weights, id].filter((name) => name !== undefined);
    const { terms, written } = readFormula(caller, text, this.tables[0], {
      frailty: true,
      intervals: true,
      reserved,
    });
    if (written.left === undefined)
      throw new SurvlabError(`${caller} needs an outcome on the left of "~": ${USAGE}.`);
    this.left = written.left;
    this.roles = written.roles;
    this.terms = terms.filter((term) => !written.roles.includes(textOf(term)));
    if (this.terms.length === 0) throw new SurvlabError(`${caller} needs a term on the right of "~".`);
    this.fitOne = fit ?? ((table, formula) => defaultFit(table, formula, { weights, id, level }));
  }

  /** The model of these terms, with the formula's strata, cluster, offsets and frailty. `change` may alter each table first. */
  fit(
    terms: readonly string[],
    change: (table: Table, imputation: number) => Table = (table) => table,
  ): Model {
    const formula = `${this.left} ~ ${[...terms, ...this.roles].join(" + ")}`;
    const models = this.tables.map((table, m) =>
      checkModel(this.fitOne(change(table, m), formula), "What fit returns"),
    );
    return this.isPooled ? poolModels(models) : models[0];
  }
}

/** A term as a formula writes it. */
export const textOf = (term: readonly Node[]): string =>
  term.map((node) => (node.kind === "chain" ? `(${deparse(node)})` : deparse(node))).join(":");
