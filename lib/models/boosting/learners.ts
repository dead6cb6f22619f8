// What one round of boosting adds to the linear predictor: a small tree, or a step in one column.
import { plus, plusDiagonal } from "../../numeric/algebra.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { column, selectRows, type Dense } from "../../numeric/dense.ts";
import { QuickRandom } from "../../numeric/quick-random.ts";
import { axpy, crossTimes, dot, multiply, times } from "../../numeric/routines.ts";
import { positions } from "../../numeric/sorting.ts";
import { addLeafValues, SplitSearch, type Binned } from "../../numeric/trees.ts";
import { mean } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import { dataRows, type SurvivalData } from "../../survival/data.ts";
import { PartialLikelihood } from "../../survival/partial-likelihood.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { growTree, PatientSampler, type Tree } from "../trees/trees.ts";

export interface BoostingSettings {
  readonly learner: "trees" | "linear";
  readonly learningRate: number;
  readonly depth: number;
  readonly leafSize: number;
  readonly cuts: number;
  readonly variables: number;
  readonly fraction: number;
  readonly seed: number;
}

/** The rows are in order of stratum and time, and the matrices lie in a workspace. */
export interface BoostingProblem {
  readonly data: SurvivalData;
  readonly settings: BoostingSettings;
  /** Standardised, with 0 for a gap. `columns` is empty for trees, and `binned` for the linear learner. */
  readonly covariates: Dense;
  readonly columns: Dense;
  readonly binned: Binned;
  readonly isCategory: Uint8Array;
}

/** Boosts on some of the rows, and keeps the linear predictor of all. It lives as long as its workspace. */
export class Booster {
  readonly lp: Float64Array;
  readonly trees: Tree<Float64Array>[] = [];
  /** Of the covariates, and of the columns. */
  readonly fixed: Float64Array;
  readonly beta: Float64Array;
  private readonly problem: BoostingProblem;
  private readonly rows: Int32Array;
  private readonly likelihood: PartialLikelihood;
  private readonly ownLp: Float64Array;
  /** By row of all, and 0 for one that is held out. */
  private readonly gradient: Float64Array;
  private readonly curvature: Float64Array;
  private readonly unit: number;
  private readonly random: QuickRandom;
  private readonly search: SplitSearch;
  private readonly sampler: PatientSampler;
  private readonly features: Int32Array;
  private readonly slopes: Float64Array;

  /** `rows` ascend. Each `stream` draws its own samples. */
  constructor(space: Workspace, problem: BoostingProblem, rows: Int32Array, stream: number) {
    const { data, binned, columns, covariates, settings } = problem;
    const own = dataRows(data, rows);
    this.problem = problem;
    this.rows = rows;
    this.likelihood = new PartialLikelihood(space, new RiskSets(own));
    this.unit = mean(this.likelihood.sets.weights);
    this.lp = space.vector(data.time.length);
    this.ownLp = space.vector(rows.length);
    this.gradient = space.vector(data.time.length);
    this.curvature = space.vector(data.time.length);
    this.fixed = new Float64Array(covariates.columns);
    this.beta = new Float64Array(columns.columns);
    this.slopes = space.vector(columns.columns);
    this.random = new QuickRandom(settings.seed, stream);
    this.search = new SplitSearch(space, binned, {
      minRows: settings.leafSize,
      minVariance: 1e-3,
      ridge: RIDGE,
      cuts: settings.cuts,
    });
    this.sampler = new PatientSampler(own);
    this.features = positions(binned.columns);
    for (let step = 0; step < 8 && covariates.columns > 0; step++) this.refitCovariates();
  }

  /** The partial likelihood of its own rows. */
  evaluate(): number {
    const { rows, lp, ownLp } = this;
    for (let k = 0; k < rows.length; k++) ownLp[k] = lp[rows[k]];
    return this.likelihood.evaluate(ownLp);
  }

  round(): void {
    const { rows, gradient, curvature, unit } = this;
    const { residual, expected } = this.likelihood;
    this.evaluate();
    for (let k = 0; k < rows.length; k++) {
      gradient[rows[k]] = residual[k] / unit;
      curvature[rows[k]] = expected[k] / unit;
    }
    if (this.problem.settings.learner === "trees") this.addTree();
    else this.moveOneColumn();
    if (this.fixed.length > 0) this.refitCovariates();
  }

  /** A Newton step for the covariates, which are never shrunk (Binder and Schumacher 2008). A slight ridge keeps it finite. */
  private refitCovariates(): void {
    const { covariates } = this.problem;
    const own = selectRows(covariates, this.rows);
    const ridge = this.fixed.map(() => COVARIATE_RIDGE * this.unit);
    const objective = (): number => this.evaluate() - (ridge[0] * dot(this.fixed, this.fixed)) / 2;
    const before = objective();
    const factor = new ScaledCholesky(plusDiagonal(this.likelihood.information(own), ridge));
    const step = factor.solve(plus(this.likelihood.gradient(own), this.fixed, -ridge[0]));
    const change = times(covariates, step);
    // The whole step first, and then back by halves while it makes things worse.
    for (let length = 1; Math.abs(length) > 1e-3; length = -Math.abs(length) / 2) {
      axpy(length, step, this.fixed);
      axpy(length, change, this.lp);
      if (objective() >= before - 1e-9 * Math.abs(before)) break;
    }
  }

  /** The column with the steepest slope takes a share of its Newton step (Bühlmann and Hothorn 2007). */
  private moveOneColumn(): void {
    const { columns, settings } = this.problem;
    const slopes = crossTimes(columns, this.gradient, this.slopes);
    let best = 0;
    for (let j = 1; j < slopes.length; j++) if (Math.abs(slopes[j]) > Math.abs(slopes[best])) best = j;
    const values = column(columns, best);
    const step =
      (settings.learningRate * slopes[best]) / (dot(multiply(values, values), this.curvature) + RIDGE);
    this.beta[best] += step;
    axpy(step, values, this.lp);
  }

  /** Each leaf takes a share of its Newton step (Friedman 2001; Chen and Guestrin 2016). */
  private addTree(): void {
    const { search, random, features, gradient, curvature, rows } = this;
    const { binned, isCategory, settings } = this.problem;
    const count = this.sampler.draw(settings.fraction, random, search.rows);
    for (let k = 0; k < count; k++) search.rows[k] = rows[search.rows[k]];
    const values: number[] = [];

    const shape = growTree(search, count, {
      prepare(from, to, depth) {
        search.setGradients(gradient, curvature, from, to);
        if (depth >= settings.depth || to - from < 2 * settings.leafSize) return false;
        random.shuffle(features, settings.variables);
        for (let k = 0; k < settings.variables; k++)
          search.offer(features[k], isCategory[features[k]] === 1, 1, random.uniform());
        return true;
      },
      addLeaf: () =>
        void values.push(
          (settings.learningRate * search.gradientTotals[0]) / (search.gradientTotals[1] + RIDGE),
        ),
    });
    const tree = { ...shape, leaves: Float64Array.from(values) };
    this.trees.push(tree);
    addBoostedTree(binned, tree, this.lp);
  }
}

/** Shrinks a step as this many more expected events without a residual would. */
const RIDGE = 5;
const COVARIATE_RIDGE = 1e-4;

/** `x` and `lp` lie in a workspace. */
export function addBoostedTree(
  x: Binned,
  { root, splits, leaves }: Tree<Float64Array>,
  lp: Float64Array,
): void {
  withWorkspace((space) => addLeafValues(x, space.copyIntegers(splits), root, space.copy(leaves), lp));
}
