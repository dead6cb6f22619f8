import type { Matrix } from "ml-matrix";
import { checkOptions } from "../../base/options.ts";
import { formatCount, truncate } from "../../base/text.ts";
import type { HazardSplineTerm } from "../../frame/formula/terms/hazard-splines.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { eigenOf, toMatrix } from "../../numeric/decompositions.ts";
import { fromColumns } from "../../numeric/dense.ts";
import { gaussLegendre } from "../../numeric/quadrature.ts";
import type { Basis } from "../../numeric/splines.ts";
import { describeDropped, type Dropped } from "../contract/model.ts";
import { setupRules, type SurvPenSetupOptions } from "./options.ts";
import { balanced, embedded, rankOf, weightedSum } from "./penalties.ts";
import { buildSetup, perPenalty, type HazardSetup } from "./setup.ts";

export interface SetupTerm {
  readonly term: string;
  /** Its columns of `X`, counted from 0. */
  readonly columns: number[];
  /** Its own penalties, before scaling, at the size of the term. */
  readonly penalties: Matrix[];
  /** Of a spline: for each variable. */
  readonly knots?: number[][];
  /** Of a spline: the matrices Z that make it sum to zero, one for each margin of `tint`. */
  readonly constraints?: Matrix[];
}

export interface SetupPenalty {
  readonly name: string;
  readonly lambda: number;
  /** ‖X‖∞² / ‖P‖∞, by which the term's own penalty P was multiplied. */
  readonly scale: number;
  /** Scaled, at the size of the model, and without λ. */
  readonly matrix: Matrix;
}

function constraintsOf({ constraint, shape }: Basis): Matrix[] {
  return constraint
    ? [toMatrix(constraint)]
    : shape.type === "tensor"
      ? shape.margins.flatMap(constraintsOf)
      : [];
}

/**
 * What `survPen` builds before it fits. Matrices are ml-matrix's.
 *
 * @example
 * const { X, penalty, quadrature } = survPenSetup(veteran, "Surv(time, status) ~ smf(time, df = 5)", { lambda: 1 });
 */
export class SurvPenSetup extends Result {
  /** `"net"` with expected hazards. */
  readonly type: "overall" | "net";
  /** Of the columns of `X`: the `parametric` ones, and then the penalised. */
  readonly names: string[];
  readonly parametric: number;
  /** The design at each complete row's last time. */
  readonly X: Matrix;
  readonly terms: SetupTerm[];
  readonly penalties: SetupPenalty[];
  /** S, the sum of each penalty times its λ. */
  readonly penalty: Matrix;
  /** The sum of the penalties, each over its Frobenius norm; its eigenvalues, descending, and eigenvectors; and its rank. */
  readonly balanced: { matrix: Matrix; values: number[]; vectors: Matrix; rank: number };
  /** The rows that were left out, each with the reason. */
  readonly dropped: Dropped[];
  private readonly setup: HazardSetup;

  /** @internal */
  constructor(setup: HazardSetup, lambda: Float64Array) {
    super();
    const { names, terms, positions } = setup.design.all;
    const whole = setup.penalties.map(({ matrix, term }) => embedded(matrix, positions[term], names.length));
    const balance = balanced(whole, names.length);
    const { values, vectors } = eigenOf(balance);
    this.setup = setup;
    this.type = setup.expected ? "net" : "overall";
    this.names = [...names];
    this.parametric = terms.flatMap((term) => (term.penalty ? [] : term.names)).length;
    this.X = toMatrix(setup.x);
    this.terms = terms.map((term, k) => {
      const { knots, basis } = term as Partial<HazardSplineTerm>;
      return {
        term: term.label,
        columns: [...positions[k]],
        penalties: setup.penalties
          .filter((own) => own.term === k)
          .map(({ matrix, scale }) => toMatrix(matrix).div(scale)),
        ...(knots && { knots: knots.map((own) => Array.from(own)), constraints: constraintsOf(basis!) }),
      };
    });
    this.penalties = setup.penalties.map(({ name, scale }, m) => ({
      name,
      lambda: lambda[m],
      scale,
      matrix: toMatrix(whole[m]),
    }));
    this.penalty = toMatrix(weightedSum(whole, lambda, names.length));
    this.balanced = {
      matrix: toMatrix(balance),
      values: Array.from(values),
      vectors: toMatrix(vectors),
      rank: rankOf(values),
    };
    this.dropped = [...setup.sample.dropped];
  }

  /**
   * The cumulative hazard of row i is Σ weights[i, q] exp(X[q] β)[i], over the nodes q. `rule` has the nodes and weights on
   * [-1, 1]. Where the hazard is piecewise constant, there is a node for each interval, and its weights are the times at risk.
   */
  get quadrature(): { X: Matrix[]; weights: Matrix; rule: { nodes: number[]; weights: number[] } } {
    const { design, layers, sample, nodes } = this.setup;
    const rule = gaussLegendre(design.stepwise ? 1 : nodes);
    return {
      X: layers.map(({ time }) => toMatrix(design.all.matrix(design.at(sample.frame, time)))),
      weights: toMatrix(fromColumns(layers.map(({ weight }) => weight))),
      rule: { nodes: Array.from(rule.nodes), weights: Array.from(rule.weights) },
    };
  }

  /** @internal */
  describe(): Description {
    const counts = {
      rows: this.X.rows,
      "parametric columns": this.parametric,
      "penalised columns": this.names.length - this.parametric,
      "rank of the penalty": this.balanced.rank,
      nodes: this.setup.layers.length,
    };
    return {
      title: `Set-up for the ${this.type} hazard: ${truncate(this.setup.sample.formula.text.replace(/\s+/g, " "), 160)}`,
      facts: Object.entries(counts).map(([name, count]) => [name, formatCount(count)]),
      tables:
        this.penalties.length > 0
          ? [{ table: tableFromRows(this.penalties, ["name", "lambda", "scale"]) }]
          : [],
      notes: describeDropped(this.dropped),
    };
  }
}

/**
 * Builds the design, penalty and quadrature matrices of a `survPen` model without fitting it, as R's `model.cons` does.
 *
 * @example
 * const setup = survPenSetup(veteran, "Surv(time, status) ~ smf(time, knots = c(0, 90, 365, 1000))", { lambda: 0 });
 * setup.balanced.rank;
 */
export function survPenSetup(table: Table, formula: string, options?: SurvPenSetupOptions): SurvPenSetup {
  const settings = checkOptions("survPenSetup", options, setupRules);
  const setup = buildSetup("survPenSetup", table, formula, settings);
  const lambda =
    settings.lambda === undefined
      ? new Float64Array(setup.penalties.length)
      : perPenalty(setup, "lambda", settings.lambda);
  return new SurvPenSetup(setup, lambda);
}
