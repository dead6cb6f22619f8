// Another model's score with a new baseline: H(t | x) = H₀(t) exp(slope × (score - center)).
import { SurvlabError } from "../../base/errors.ts";
import type { Status } from "../../frame/cause.ts";
import type { Functions } from "../../frame/formula/scope.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import { cumulativeHazardAt, type BaselineHazard } from "../../survival/baseline.ts";
import type { Abilities } from "./abilities.ts";
import { Model, type FitRecord } from "./model.ts";
import type { Forecast } from "./predict.ts";
import { statedForecast } from "./stated-times.ts";
import { stratifiedForecast } from "./strata.ts";

export interface RecalibratedRecord extends FitRecord {
  readonly family: "recalibrated";
  readonly options: { readonly slope: boolean; readonly time?: number; readonly cause?: Status };
  /** Without its patients. */
  readonly original: FitRecord;
  readonly slope: number;
  readonly center: number;
  /** For each baseline, the original's code of its stratum. */
  readonly strata?: readonly number[];
  readonly baselines: readonly BaselineHazard[];
}

/** Risks of 0 and 1 have no finite score, so cumulative hazards are kept between these. */
const LEAST_HAZARD = 1e-6;
const MOST_HAZARD = -Math.log(1e-6);

/** What is recalibrated: the linear predictor, or the complementary log-log of the risk by `time`. */
export function scoreToRecalibrate(forecast: Forecast, time?: number): Float64Array {
  if (time === undefined) return forecast.lp;
  return forecast
    .cumulativeHazard(time)
    .map((hazard) => Math.log(Math.min(Math.max(hazard, LEAST_HAZARD), MOST_HAZARD)));
}

/**
 * A model whose baseline, and perhaps slope, `recalibrate` estimated on a new cohort.
 *
 * @example
 * recalibrate(model, test.X, test.Y, { slope: true }).slope;
 */
export class RecalibratedModel extends Model<RecalibratedRecord> {
  /** @internal */
  static readonly family = "recalibrated";

  private readonly original: Model;

  /** @internal */
  constructor(record: RecalibratedRecord, _: Functions | undefined, restore: (record: FitRecord) => Model) {
    super(record);
    this.original = restore(record.original);
  }

  /** What the original's linear predictor is multiplied by. It is 1 unless it was estimated. */
  get slope(): number {
    return this.record.slope;
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    const { label, options, slope, center, strata, baselines } = this.record;
    const forecast = this.original.forecast(source, options.cause);
    const lp = scoreToRecalibrate(forecast, options.time).map((score) => slope * (score - center));
    if (options.time !== undefined) {
      const hazard = cumulativeHazardAt(baselines[0], options.time);
      return statedForecast(label, lp, [options.time], () => lp.map((value) => hazard * Math.exp(value)));
    }
    // A stratum that the new cohort lacks has no baseline.
    const codes = (): Float64Array =>
      Float64Array.from(forecast.strata!(), (code) => (strata!.includes(code) ? strata!.indexOf(code) : NaN));
    return stratifiedForecast(lp, () => baselines, strata && codes);
  }

  /** @internal */
  override get abilities(): Abilities {
    const { equation } = this.original.abilities;
    if (!equation || this.record.options.time !== undefined) return {};
    return {
      equation: () => {
        const { terms, strata } = equation();
        return { strata, terms: terms.map((term) => ({ ...term, beta: this.slope * term.beta })) };
      },
    };
  }

  /** @internal */
  override trainingSource(purpose: string): never {
    throw new SurvlabError(
      `${purpose} needs the predictors of the training rows, and a recalibrated model keeps only their scores. Pass X.`,
    );
  }
}
