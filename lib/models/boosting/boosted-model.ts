import { formatCount } from "../../base/text.ts";
import { withCovariateValues } from "../../frame/covariates.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { tableOf, type Table } from "../../frame/table.ts";
import { column, fromColumns, type Dense } from "../../numeric/dense.ts";
import { holdBinned } from "../../numeric/trees.ts";
import { groupsOf } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import type { BaselineHazard } from "../../survival/baseline.ts";
import { linearPredictor } from "../../survival/linear-predictor.ts";
import type { Abilities } from "../contract/abilities.ts";
import { adjustmentFacts, type Adjustment } from "../contract/adjustment.ts";
import type { CoxModelFit } from "../contract/cox/cox-fit.ts";
import { fixedCoxFit } from "../contract/cox/fixed-fit.ts";
import { plainLinearMap, type LinearMap } from "../contract/linear-map.ts";
import { Model, type FitRecord } from "../contract/model.ts";
import type { Forecast } from "../contract/predict.ts";
import { strataOf, stratifiedForecast } from "../contract/strata.ts";
import { binFeatures, type Feature } from "../trees/features.ts";
import { checkTrees, type Tree } from "../trees/trees.ts";
import type { Stopping } from "./early-stopping.ts";
import { addBoostedTree } from "./learners.ts";

/** A column with a coefficient. A gap counts as its mean. */
export interface LinearTerm {
  readonly column: string;
  readonly block?: string;
  /** Its place among the covariates, if it is one. */
  readonly covariate?: number;
  readonly mean: number;
  readonly spread: number;
  /** Per unit of the data. */
  readonly beta: number;
}

export interface BoostedRecord extends FitRecord, Adjustment {
  readonly family: "boosting";
  readonly linear: readonly LinearTerm[];
  /** Absent for the linear learner. */
  readonly ensemble?: {
    readonly features: readonly Feature[];
    readonly trees: readonly Tree<Float64Array>[];
    readonly mean: number;
  };
  readonly rounds: number;
  readonly stopping?: Stopping;
  readonly nullLogLik: number;
  readonly baseline: readonly BaselineHazard[];
}

/**
 * A Cox model whose linear predictor was built by boosting.
 *
 * @example
 * fitModel(train.X, train.Y, { method: "boosting" }).rounds;
 */
export class BoostedModel extends Model<BoostedRecord> {
  /** @internal */
  static readonly family = "boosting";

  /** @internal */
  constructor(record: BoostedRecord) {
    super(record);
    if (record.ensemble) checkTrees(record.ensemble.trees, record.ensemble.features.length, 1);
  }

  /** The number of trees, or of steps of the linear learner. */
  get rounds(): number {
    return this.record.rounds;
  }

  /** What early stopping saw: after each number of `rounds`, the `gain` in cross-validated log-likelihood. Empty if the rounds were given. */
  get learningCurve(): Table {
    const { gains = new Float64Array(), every = 0 } = this.record.stopping ?? {};
    return tableOf({ rounds: gains.map((_, k) => k * every), gain: gains });
  }

  /** The linear terms' columns, and then the sum of the trees. */
  private terms(given: PredictorSource): Dense {
    const source = withCovariateValues(given, this.record.covariates);
    const { linear, ensemble } = this.record;
    const columns = new Array<Float64Array>(linear.length);
    for (const members of groupsOf(
      linear.map(({ block, covariate }) => (covariate === undefined ? block : null)),
    )) {
      const { block, covariate } = linear[members[0]];
      const own =
        covariate === undefined
          ? source.numbers(
              members.map((j) => linear[j].column),
              block,
            )
          : source.covariates!;
      members.forEach((j, k) => {
        columns[j] = column(own, linear[j].covariate ?? k).map((value) =>
          Number.isNaN(value) ? linear[j].mean : value,
        );
      });
    }
    if (!ensemble) return fromColumns(columns, source.count);
    const binned = binFeatures(ensemble.features, source);
    return withWorkspace((space) => {
      const x = holdBinned(space, binned);
      const total = space.vector(x.rows);
      for (const tree of ensemble.trees) addBoostedTree(x, tree, total);
      return fromColumns([...columns, total]);
    });
  }

  private get estimate(): { beta: Float64Array; means: Float64Array; names: string[] } {
    const { linear, ensemble } = this.record;
    const all = [...linear, ...(ensemble ? [{ column: "trees", beta: 1, mean: ensemble.mean }] : [])];
    return {
      beta: Float64Array.from(all, ({ beta }) => beta),
      means: Float64Array.from(all, ({ mean }) => mean),
      names: all.map((term) => term.column),
    };
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    const { baseline, strata } = this.record;
    return stratifiedForecast(
      linearPredictor(this.terms(source), this.estimate),
      () => baseline,
      strata && (() => strataOf(source, strata)),
    );
  }

  /** @internal */
  override get abilities(): Abilities {
    const { ensemble, linear } = this.record;
    const isOneBlock =
      new Set(linear.flatMap(({ block, covariate }) => (covariate === undefined ? [block] : []))).size <= 1;
    return {
      coxFit: () => this.coxFit(),
      ...(!ensemble && isOneBlock && { linearMap: () => this.linearMap() }),
    };
  }

  private coxFit(): CoxModelFit {
    const { nullLogLik, baseline, strata } = this.record;
    return fixedCoxFit(this, {
      ...this.estimate,
      ties: "efron",
      nullLogLik,
      strata,
      isSelected: true,
      baselines: () => baseline,
      columns: (source) => this.terms(source),
      trainingColumns: (purpose) => this.terms(this.trainingSource(purpose)),
    });
  }

  private linearMap(): LinearMap {
    const { linear } = this.record;
    const { beta, means, names } = this.estimate;
    return plainLinearMap(this, {
      scaling: { columns: names, center: means, scale: Float64Array.from(linear, ({ spread }) => spread) },
      beta,
      block: linear.at(-1)?.block,
      covariates: linear.filter(({ covariate }) => covariate !== undefined).length,
      columns: (source) => this.terms(source),
    });
  }

  /** @internal */
  override describe(): Description {
    const { facts = [], ...rest } = super.describe();
    const { ensemble, rounds, stopping, coefficients } = this.record;
    return {
      ...rest,
      facts: [
        ...facts,
        [ensemble ? "trees" : "steps", `${formatCount(rounds)}${stopping ? ", by early stopping" : ""}`],
        ...(ensemble ? [["variables", formatCount(ensemble.features.length)] as const] : []),
        ...adjustmentFacts(this.record),
      ],
      tables: coefficients.length > 0 ? rest.tables : [],
    };
  }
}
