import { formatCount } from "../../base/text.ts";
import type { Block } from "../../frame/cohort.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { applyScaling, scalingOfColumns, type Scaling } from "../../frame/scaling.ts";
import { tableFromRows } from "../../frame/table.ts";
import { columnsOf, fromColumns, selectColumns, type Dense } from "../../numeric/dense.ts";
import { Model, type FitRecord, type Training } from "../model.ts";
import { latentScores, usedColumns, type Latent } from "../pls/latent.ts";
import { proportionalForecast, type Forecast } from "../predict.ts";
import { blockTables } from "./block-summary.ts";
import { linearPredictor, type FinalCox } from "./final-cox.ts";
import type { Step } from "./stepwise.ts";

/** How one block's raw columns become candidate terms: the scaled columns themselves, or their latent scores. */
export interface Stage {
  readonly block?: string;
  readonly scaling: Scaling;
  readonly latent?: Latent;
}

export interface PipelineRecord extends FitRecord {
  readonly family: "pipeline";
  /** Their candidates, side by side, are what `cox.positions` refers to. */
  readonly stages: readonly Stage[];
  readonly cox: FinalCox;
  /** Whether the terms were chosen or built with the help of the outcome. */
  readonly supervised: boolean;
  /** What the method found on its way, such as the penalty at which coxEN stopped. */
  readonly details: Readonly<Record<string, unknown>>;
  readonly training?: Training & {
    /** The values of the final terms. */
    readonly terms: Dense;
    /** The raw predictors of the same rows. */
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

  /** @internal */
  forecast(source: PredictorSource): Forecast {
    return forecastOf(this.record, source);
  }

  /** @internal */
  override describe(): Description {
    const { stages, supervised } = this.record;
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
}

function termsOf({ stages, cox }: Predictor, source: PredictorSource): Dense {
  const candidates = stages.flatMap((stage) => columnsOf(candidatesFor(stage, source)));
  return selectColumns(fromColumns(candidates, source.count), cox.positions);
}

export function forecastOf(predictor: Predictor, source: PredictorSource): Forecast {
  const { cox } = predictor;
  return proportionalForecast(linearPredictor(termsOf(predictor, source), cox), cox.baseline);
}

function candidatesFor({ block, scaling, latent }: Stage, source: PredictorSource): Dense {
  const scaled = (part: Scaling): Dense => applyScaling(source.numbers(part.columns, block), part);
  if (!latent) return scaled(scaling);
  const used = usedColumns(latent);
  return latentScores(latent, used, scaled(scalingOfColumns(scaling, used)));
}
