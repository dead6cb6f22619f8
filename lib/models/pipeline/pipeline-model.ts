import { formatCount, formatNumber } from "../../base/text.ts";
import { covariateValues, type Covariate } from "../../frame/covariates.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { applyScaling, scalingOfColumns, type Scaling } from "../../frame/scaling.ts";
import type { Table } from "../../frame/table.ts";
import { column, columnsOf, fromColumns, selectColumns, type Dense } from "../../numeric/dense.ts";
import { linearPredictor } from "../../survival/linear-predictor.ts";
import type { Abilities } from "../contract/abilities.ts";
import { adjustmentFacts } from "../contract/adjustment.ts";
import type { CoxModelFit } from "../contract/cox/cox-fit.ts";
import { fixedCoxFit } from "../contract/cox/fixed-fit.ts";
import { latentScores, usedColumns, type Latent } from "../contract/latent.ts";
import type { LinearMap, LinearPart } from "../contract/linear-map.ts";
import { Model, type FitRecord, type Training } from "../contract/model.ts";
import { proportionalForecast, type Forecast } from "../contract/predict.ts";
import { strataOf, stratifiedForecast, type Strata } from "../contract/strata.ts";
import { isScreened } from "../steps/learn.ts";
import { blockTables } from "./block-summary.ts";
import {
  choicesOf,
  componentCount,
  explainedVarianceTable,
  plsCoefficientTable,
  stepwiseTable,
  variableSearchTable,
  variablesPerComponent,
  type VariableCount,
} from "./choices.ts";
import { type FinalCox } from "./final-cox.ts";
import type { PipelineSettings } from "./options.ts";

/** How one block's raw columns become candidate terms: the scaled columns themselves, or their latent scores. */
export interface Stage {
  readonly block?: string;
  readonly scaling: Scaling;
  readonly latent?: Latent;
  /** In the stage that offers them, which is the first and belongs to no block. */
  readonly covariates?: readonly Covariate[];
}

export interface PipelineRecord extends FitRecord {
  readonly family: "pipeline";
  /** Their candidates, side by side, are what `cox.positions` refers to. */
  readonly stages: readonly Stage[];
  readonly cox: FinalCox;
  readonly strata?: Strata;
  /** Whether the terms were chosen or built with the help of the outcome. */
  readonly supervised: boolean;
  /** What the method found on its way, such as the penalty at which coxEN stopped. */
  readonly details: Readonly<Record<string, unknown>>;
  readonly training?: Training & {
    /** The values of the final terms. */
    readonly terms: Dense;
  };
}

/**
 * Filters and scaling, a reduction to a few terms, and a Cox fit on those. Its own members tell what the reduction chose.
 * Where a method makes no such choice, a table has no rows.
 *
 * @example
 * const model = fitModel(train.X, train.Y, { method: "splsdrcox", components: 2 });
 * model.explainedVariance;
 */
export class PipelineModel extends Model<PipelineRecord> {
  /** @internal */
  static readonly family = "pipeline";

  /** The penalty at which "coxEN" selected its variables. Null for the other methods. */
  get lambda(): number | null {
    return choicesOf(this.record).lambda ?? null;
  }

  /** The moves of "coxSW", in order: the `action` ("enter" or "leave"), its `term`, and the `aic` after it. */
  get stepwise(): Table {
    return stepwiseTable(this.record);
  }

  /** How many components were formed, counting any that the Cox fit then dropped. For blocks, an object by block name. */
  get componentCount(): number | Record<string, number> {
    return componentCount(this.record);
  }

  /** The option `variables`, as given or as the search found it; for blocks, by block name. Null for a method without that option. */
  get variablesPerComponent(): VariableCount | Record<string, VariableCount> | null {
    return variablesPerComponent(this.record);
  }

  /**
   * The search for `variables`: each `candidate` with its `block`, its number of `variables`, the `metric` and its training `value`,
   * and whether it was `chosen`. A candidate of an "mb." model is a combination, and has a row for each block.
   */
  get variableSearch(): Table {
    return variableSearchTable(this.record);
  }

  /**
   * For each `component` (and `block`), the share `r2` that it explains, the `cumulativeR2`, and the `residualSquares` that are
   * then left of the `totalSquares`. These are `of` the "response" (the deviance residuals or the event indicator), or in an "mb."
   * model of the "block". sPLS-ICOX has no response, and no rows here. The sums are null in a model that version 1 saved.
   */
  get explainedVariance(): Table {
    return explainedVarianceTable(this.record);
  }

  /**
   * The regression of PLS's response on the centred variables, which R calls B.hat: a `coef` for each number of `components` and each
   * `variable` that those use, in the `coefficientUnits`. Each `block` predicts alone. For effects on the hazard, see `pseudoBetas`.
   */
  get plsCoefficients(): Table {
    return plsCoefficientTable(this.record);
  }

  /** @internal */
  override get abilities(): Abilities {
    return { linearMap: () => this.linearMap(), coxFit: () => this.coxFit() };
  }

  private linearMap(): LinearMap {
    const { stages, cox, coefficients, details } = this.record;
    let next = 0;
    const parts = stages.map(({ covariates, ...stage }): LinearPart => {
      const first = next;
      const count = stage.latent?.projection.columns ?? stage.scaling.columns.length;
      next += count;
      const terms = cox.terms.map((name, index) => ({ name, index, position: cox.positions[index] - first }));
      return {
        ...stage,
        isCovariates: Boolean(covariates),
        terms: terms.filter(({ position }) => position >= 0 && position < count),
      };
    });
    const [{ covariates, scaling }] = stages;
    return {
      ...cox,
      parts,
      p: coefficients.map(({ p }) => p!),
      links: details.links as LinearMap["links"],
      terms: (source) => termsOf(this.record, this.prepared(source)),
      trainingTerms: (purpose) => this.training(purpose).terms,
      variable: (raw, name, block) => {
        const source = this.prepared(raw);
        const position = covariates ? scaling.columns.indexOf(name) : -1;
        return position < 0
          ? source.numbers([name], block).data
          : column(covariateValues(source, covariates!), position);
      },
    };
  }

  /** The fit is on scaled columns. This gives them back their origin, and the unit that their coefficients are shown in. */
  private coxFit(): CoxModelFit {
    const { cox, strata, supervised } = this.record;
    const { ties = "efron", coefficientUnits } = this.record.options as Partial<PipelineSettings>;
    const unit = cox.beta.map(() => 1);
    const origin = cox.beta.map(() => 0);
    for (const { scaling, terms } of this.linearMap().parts.filter(({ latent }) => !latent)) {
      for (const { index, position } of terms) {
        if (coefficientUnits !== "scaled") unit[index] = scaling.scale[position];
        origin[index] = scaling.center[position] / scaling.scale[position];
      }
    }
    const shown = (value: number, j: number): number => (value + origin[j]) * unit[j];
    const inUnits = (x: Dense): Dense =>
      fromColumns(
        columnsOf(x).map((values, j) => values.map((value) => shown(value, j))),
        x.rows,
      );
    const perUnit = (matrix: Dense): Dense =>
      fromColumns(
        columnsOf(matrix).map((values, j) => values.map((value, k) => value / (unit[j] * unit[k]))),
      );
    return fixedCoxFit(this, {
      names: cox.terms,
      beta: cox.beta.map((beta, j) => beta / unit[j]),
      means: cox.means.map(shown),
      variance: perUnit(cox.variance),
      testVariance: perUnit(cox.testVariance),
      nullLogLik: cox.nullLogLik,
      ties,
      strata,
      isSelected: supervised || isScreened(this.record.preprocessing),
      baselines: () => ("time" in cox.baseline ? [cox.baseline] : cox.baseline),
      columns: (source) => inUnits(termsOf(this.record, source)),
      trainingColumns: (purpose) => inUnits(this.training(purpose).terms),
    });
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    const { training, cox, strata } = this.record;
    // With missing cells, the scores that the fit found are not quite those that the same rows would get as new ones.
    if (source.isPrepared && training?.blocks && source === this.trainingSource("predict"))
      return coxForecast(training.lp.slice(), cox, () => strataOf(source, strata!));
    return forecastOf(this.record, source);
  }

  /** @internal */
  override describe(): Description {
    const { stages, supervised, strata } = this.record;
    const { lambda, variables, search, steps = [] } = choicesOf(this.record);
    const { facts = [], notes = [], tables = [], ...rest } = super.describe();
    const used = stages.reduce((count, { latent }) => count + (latent ? usedColumns(latent).length : 0), 0);
    const caution =
      "The terms were chosen on these same rows, so p-values and intervals overstate the evidence. Judge the model on test rows.";
    return {
      ...rest,
      facts: [
        ...facts,
        ...adjustmentFacts({ covariates: stages[0].covariates, strata }),
        ...(lambda === undefined ? [] : [["lambda", formatNumber(lambda)] as const]),
        ...(search
          ? [["variables in each component, by search", formatCount(variables as number)] as const]
          : []),
        ...(used > 0 ? [["variables used", formatCount(used)] as const] : []),
      ],
      tables: [
        ...tables,
        ...blockTables(this.record),
        ...(steps.length > 0 ? [{ caption: "Steps", table: this.stepwise }] : []),
      ],
      notes: supervised ? [...notes, caution] : notes,
    };
  }
}

/** All that prediction needs of a record. */
interface Predictor {
  readonly stages: readonly Stage[];
  readonly cox: Pick<FinalCox, "positions" | "beta" | "means" | "baseline">;
  readonly strata?: Strata;
}

function termsOf({ stages, cox }: Predictor, source: PredictorSource): Dense {
  const candidates = stages.flatMap((stage) => columnsOf(candidatesFor(stage, source)));
  return selectColumns(fromColumns(candidates, source.count), cox.positions);
}

export function forecastOf(predictor: Predictor, source: PredictorSource): Forecast {
  const { cox, strata } = predictor;
  return coxForecast(linearPredictor(termsOf(predictor, source), cox), cox, () => strataOf(source, strata!));
}

/** `strata` is called only for a stratified fit. */
function coxForecast(
  lp: Float64Array,
  { baseline }: Pick<FinalCox, "baseline">,
  strata: () => ArrayLike<number>,
): Forecast {
  return "time" in baseline
    ? proportionalForecast(lp, baseline)
    : stratifiedForecast(lp, () => baseline, strata);
}

function candidatesFor({ block, scaling, latent, covariates }: Stage, source: PredictorSource): Dense {
  if (covariates) return covariateValues(source, covariates);
  const scaled = (part: Scaling): Dense => applyScaling(source.numbers(part.columns, block), part);
  if (!latent) return scaled(scaling);
  const used = usedColumns(latent);
  return latentScores(latent, used, scaled(scalingOfColumns(scaling, used)));
}
