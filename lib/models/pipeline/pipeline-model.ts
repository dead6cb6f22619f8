import { formatCount } from "../../base/text.ts";
import type { Block } from "../../frame/block.ts";
import { covariateValues, type Covariate } from "../../frame/covariates.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { applyScaling, scalingOfColumns, type Scaling } from "../../frame/scaling.ts";
import { tableFromRows } from "../../frame/table.ts";
import { column, columnsOf, fromColumns, selectColumns, type Dense } from "../../numeric/dense.ts";
import { mergeNearTies } from "../../survival/data.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { adjustmentFacts } from "../adjustment.ts";
import { Model, type FitRecord, type Training } from "../model.ts";
import { latentScores, usedColumns, type Latent } from "../pls/latent.ts";
import { proportionalForecast, type Forecast } from "../predict.ts";
import { strataOf, stratifiedForecast, type Strata } from "../strata.ts";
import { blockTables } from "./block-summary.ts";
import { linearPredictor, type FinalCox } from "./final-cox.ts";
import type { Step } from "./stepwise.ts";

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
    /** The raw predictors of the same rows, and then their coded covariates. */
    readonly blocks: readonly Block[];
  };
}

/** Filters and scaling, a reduction to a few terms, and a Cox fit on those. */
export class PipelineModel extends Model<PipelineRecord> {
  /**
   * The values of the final terms for new rows.
   * @internal
   */
  termsFor(source: PredictorSource): Dense {
    return termsOf(this.record, source);
  }

  /**
   * The raw values of one variable for new rows; for a level of a covariate, 0 and 1.
   * @internal
   */
  variableFor(source: PredictorSource, variable: string, block?: string): Float64Array {
    const [{ covariates, scaling }] = this.record.stages;
    const position = covariates ? scaling.columns.indexOf(variable) : -1;
    return position < 0
      ? source.numbers([variable], block).data
      : column(covariateValues(source, covariates!), position);
  }

  /**
   * The risk sets of the final fit.
   * @internal
   */
  trainingSets(purpose: string): RiskSets {
    return new RiskSets(mergeNearTies(this.training(purpose).outcome));
  }

  /** @internal */
  forecast(source: PredictorSource): Forecast {
    return forecastOf(this.record, source);
  }

  /** @internal */
  override describe(): Description {
    const { stages, supervised, strata } = this.record;
    const {
      variables,
      search,
      steps = [],
    } = this.record.details as { variables?: number; search?: object; steps?: Step[] };
    const { facts = [], notes = [], tables = [], ...rest } = super.describe();
    const used = stages.reduce((count, { latent }) => count + (latent ? usedColumns(latent).length : 0), 0);
    const caution =
      "The terms were chosen on these same rows, so p-values and intervals overstate the evidence. Judge the model on test rows.";
    return {
      ...rest,
      facts: [
        ...facts,
        ...adjustmentFacts({ covariates: stages[0].covariates, strata }),
        ...(search ? [["variables in each component, by search", formatCount(variables!)] as const] : []),
        ...(used > 0 ? [["variables used", formatCount(used)] as const] : []),
      ],
      tables: [
        ...tables,
        ...blockTables(this.record),
        ...(steps.length > 0
          ? [{ caption: "Steps", table: tableFromRows(steps, ["action", "term", "aic"]) }]
          : []),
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
export function coxForecast(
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
