// From a cohort to the design that its paths share.
import { SurvlabError } from "../../base/errors.ts";
import { didYouMean, formatNumber, plural, quote, quoteList } from "../../base/text.ts";
import { heldValues, type Block } from "../../frame/block.ts";
import type { Cohort } from "../../frame/cohort.ts";
import type { Scaling } from "../../frame/scaling.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { columnsOf, fromColumns, selectColumns } from "../../numeric/dense.ts";
import { dot } from "../../numeric/routines.ts";
import { standardize } from "../../numeric/sweep.ts";
import { mean, where } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import { mergeNearTies, survivalDataOf } from "../../survival/data.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { fallingLambdas } from "../paths/lambdas.ts";
import { orthonormalGroups, project, reduceToRows, type Rebased } from "./basis.ts";
import { penalizedInformation, type Factors } from "./newton.ts";
import { Objective, type Design, type Mix, type TransferPenalty } from "./objective.ts";
import { type PathFitSettings } from "./options.ts";
import {
  descentPath,
  lassoLimit,
  MOST_NEWTON_COLUMNS,
  newtonPath,
  type Path,
  type PathStep,
} from "./path.ts";

/** What sets one path method apart. */
export interface PathRecipe {
  readonly name: string;
  readonly label: string;
  defaults(options: { alpha?: number }): Pick<PathFitSettings, "alpha" | "scale">;
  /** The default path, from its largest λ. `canEndAtZero` says whether λ = 0 can have a solution. */
  grid(
    largest: number,
    settings: PathFitSettings,
    shape: { rows: number; columns: number; canEndAtZero: boolean },
  ): number[];
  /** Whether that path ends once the deviance no longer falls. */
  readonly stopsEarly?: boolean;
  readonly transfer?: {
    pull(cohort: Cohort, design: Design, scaling: Scaling): TransferPenalty;
    strength(eta: number): number;
    /** The share of the local outcomes in the response. */
    localShare(eta: number): number;
    /** The ridge grid's `lambdaMaxFactor` in R's cross-validation, where it is not that of its fit. */
    readonly rTuningFactor?: number;
  };
}

/** The cohort's block, with any covariates as its first columns. */
export function asOneBlock({ blocks: [own], covariates }: Cohort): Block {
  if (!covariates) return own;
  return {
    name: own.name,
    columns: [...covariates.columns, ...own.columns],
    values: fromColumns([covariates.values, own.values].flatMap(columnsOf)),
  };
}

/** A path in the coordinates of its design. */
export type SolvedPath = Path & Rebased;

/** Lives as long as its workspace, which must be the innermost when a method is called. */
export class PathProblem {
  /** Where X had blocks, the one with the penalised columns. */
  readonly block?: string;
  readonly scaling: Scaling;
  /** Centred, scaled, and with a column for each of X. */
  readonly design: Design;
  /** Columns that neither vary nor are pulled. Their coefficients stay 0. */
  readonly constantColumns: readonly number[];
  /** How many of the first columns are covariates. */
  private readonly covariates: number;
  private readonly space: Workspace;
  private readonly recipe: PathRecipe;
  private readonly grouped: Rebased;
  private readonly factors: Factors = new Map();
  private reduced?: { form: Rebased | undefined };

  constructor(space: Workspace, cohort: Cohort, recipe: PathRecipe, settings: PathFitSettings) {
    [this.space, this.recipe] = [space, recipe];
    const block = asOneBlock(cohort);
    const { name, columns } = block;
    [this.block, this.covariates] = [name, cohort.covariates?.columns.length ?? 0];
    const sets = new RiskSets(mergeNearTies(survivalDataOf(cohort)), settings.ties);
    const x = heldValues(space, block);
    const { center, spread } = standardize(x, sets.weights, settings.scale);
    this.scaling = { columns, center, scale: spread.map((value) => (settings.scale && value) || 1) };
    const plain = { x, sets, factors: penaltyFactors(columns, this.covariates, settings) };
    const pull = recipe.transfer?.pull(cohort, plain, this.scaling);
    this.design = { ...plain, pull };
    this.constantColumns = where(
      x.columns,
      (j) => spread[j] === 0 && !(pull?.diagonal?.[j] && settings.eta !== 0),
    );
    if (this.constantColumns.length === x.columns)
      throw new SurvlabError("No column of X varies, so there is nothing to fit.");
    const groups = groupPositions(columns, Object.values(settings.groups ?? []));
    this.grouped =
      groups.length > 0 ? orthonormalGroups(space, this.design, groups) : { design: this.design };
  }

  /** The default path for these settings. */
  lambdas(
    settings: PathFitSettings,
    limit = lassoLimit(this.grouped.design, this.mixOf(settings)),
  ): number[] {
    const { alpha, lambdaMaxFactor = 1000 } = settings;
    const largest = alpha === 0 ? limit * lambdaMaxFactor : limit / Math.max(alpha, 0.001);
    if (!(largest > 0)) return [0];
    const { rows, columns } = this.design.x;
    return this.recipe.grid(largest, settings, { rows, columns, canEndAtZero: this.isDetermined(settings) });
  }

  solve(settings: PathFitSettings): SolvedPath {
    const asked = settings.lambda === undefined ? undefined : fallingLambdas(settings.lambda);
    const given = this.isDetermined(settings) ? asked : asked?.filter((lambda) => lambda > 0);
    const shared = {
      ...settings,
      ...this.mixOf(settings),
      maxVariables: settings.maxVariables && settings.maxVariables + this.covariates,
      stopsEarly: !given && this.recipe.stopsEarly,
    };
    // Newton's method also notices a coefficient that heads for infinity, so it takes every fit with no penalty.
    const form = settings.alpha === 0 || given?.[0] === 0 ? this.newtonForm() : undefined;
    const start = this.startIn(form ?? this.grouped, settings);
    const path = form
      ? newtonPath(form.design, { ...shared, start, lambdas: given ?? this.lambdas(settings) }, this.factors)
      : descentPath(this.grouped.design, {
          ...shared,
          start,
          lambdas: given ?? ((limit) => this.lambdas(settings, limit)),
        });
    const cut = path.end === "complete" && given?.length !== asked?.length;
    return { ...path, ...(form ?? this.grouped), ...(cut && { end: "notConverged" }) };
  }

  /**
   * tr (I + P)⁻¹ I over the non-zero coefficients, for information I and quadratic penalty P; NaN when they are too many.
   * `aliased` counts those that the data and the penalty leave undetermined.
   */
  degreesOfFreedom(
    { design }: SolvedPath,
    step: PathStep,
    settings: PathFitSettings,
  ): { df: number; aliased: number } {
    const share = this.recipe.transfer?.localShare(settings.eta ?? 0) ?? 1;
    const { columns, lambda } = step;
    if (settings.alpha === 1 && lambda > 0 && !design.pull?.diagonal)
      return { df: share * columns.length, aliased: 0 };
    if (columns.length > MOST_NEWTON_COLUMNS) return { df: NaN, aliased: 0 };
    return withWorkspace((space) => {
      const objective = new Objective(space, design, this.mixOf(settings));
      columns.forEach((j, k) => {
        objective.working.push(j);
        objective.beta[j] = step.beta[k];
      });
      objective.setLambda(lambda);
      objective.evaluate();
      const information = objective.likelihood.information(
        space.holdMatrix(selectColumns(design.x, columns)),
      );
      const factor = new ScaledCholesky(penalizedInformation(objective, information, columns));
      const unused =
        lambda === 0 && design === this.design ? design.x.columns - this.constantColumns.length : factor.rank;
      return { df: share * dot(factor.inverse().data, information.data), aliased: unused - factor.rank };
    });
  }

  /** The user's starting coefficients, in the coordinates of a design whose basis is orthonormal. */
  private startIn({ basis }: Rebased, { start }: PathFitSettings): Float64Array | undefined {
    if (!start) return undefined;
    const { columns, scale } = this.scaling;
    const data = new Float64Array(columns.length);
    for (const j of positionsIn(columns, Object.keys(start), "start"))
      if (!this.constantColumns.includes(j)) data[j] = start[columns[j]] * scale[j];
    return basis ? project({ rows: 1, columns: columns.length, data }, basis).data : data;
  }

  private mixOf({ alpha, eta = 0 }: PathFitSettings): Mix {
    return { alpha, strength: this.recipe.transfer?.strength(eta) };
  }

  /** Without a penalty, there must be more rows than columns that nothing else holds. */
  private isDetermined({ eta = 0 }: PathFitSettings): boolean {
    const { x, pull } = this.design;
    const free =
      eta > 0 && pull?.diagonal ? where(x.columns, (j) => pull.diagonal![j] === 0).length : x.columns;
    return free - this.constantColumns.length < x.rows;
  }

  private newtonForm(): Rebased | undefined {
    if (this.grouped.basis)
      return this.grouped.design.x.columns <= MOST_NEWTON_COLUMNS ? this.grouped : undefined;
    return (this.reduced ??= { form: reduceToRows(this.space, this.design, MOST_NEWTON_COLUMNS) }).form;
  }
}

/** Why a path has no step after its last, and what to do. */
export function stopMessage({ steps, end }: Path, { maxVariables, maxIterations }: PathFitSettings): string {
  const last = steps.at(-1);
  const place = last
    ? `The path stops at lambda = ${formatNumber(last.lambda)}, after ${plural(steps.length, "step")}: below that`
    : "There is no model at this lambda:";
  if (end === "tooManyVariables")
    return `${place} more than ${plural(maxVariables!, "coefficient")} are non-zero (maxVariables).`;
  if (end === "saturated") return `${place} the deviance has next to nothing left to gain.`;
  if (maxIterations !== undefined)
    return `${place} the fit does not converge in ${plural(maxIterations, "iteration")}. Raise maxIterations, or use a larger lambda.`;
  return `${place} the fit does not converge, as when the columns can order the events perfectly. Use a larger lambda, or fewer unpenalised columns.`;
}

/** The position of each of `names`, which `option` gave, among the columns. */
export function positionsIn(columns: readonly string[], names: readonly string[], option: string): number[] {
  const known = new Map(columns.map((name, j) => [name, j]));
  const unknown = names.filter((name) => !known.has(name));
  if (unknown.length === 0) return names.map((name) => known.get(name)!);
  throw new SurvlabError(
    `${option} names ${quoteList(unknown)}, which X lacks.${didYouMean(unknown[0], columns) || " Add the column to X, or leave the name out."}`,
  );
}

function penaltyFactors(
  columns: readonly string[],
  covariates: number,
  { penaltyFactors: given = {} }: PathFitSettings,
): Float64Array {
  const factors = new Float64Array(columns.length).fill(1);
  const values = Object.values(given);
  if (values.length + covariates === 0) return factors;
  positionsIn(columns, Object.keys(given), "penaltyFactors").forEach((j, k) => (factors[j] = values[k]));
  const average = mean(factors.fill(0, 0, covariates));
  if (average === 0)
    throw new SurvlabError(
      "penaltyFactors leaves no column penalised. For a fit with no penalty, use lambda: 0.",
    );
  return factors.map((factor) => factor / average);
}

function groupPositions(columns: readonly string[], groups: readonly (readonly string[])[]): number[][] {
  const [names, seen] = [groups.flat(), new Set<string>()];
  const twice = names.find((name) => seen.has(name) || !seen.add(name));
  if (twice !== undefined)
    throw new SurvlabError(`groups names ${quote(twice)} twice. A column can be in one group only.`);
  const positions = positionsIn(columns, names, "groups");
  return groups.map(({ length }) => positions.splice(0, length));
}
