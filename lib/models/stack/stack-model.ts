import { SurvlabError } from "../../base/errors.ts";
import { lazy } from "../../base/lazy.ts";
import { formatNumber } from "../../base/text.ts";
import { withCovariateValues } from "../../frame/covariates.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { plus } from "../../numeric/algebra.ts";
import type { Adjustment } from "../contract/adjustment.ts";
import { Model, type FitRecord } from "../contract/model.ts";
import { survivalAt, type Forecast } from "../contract/predict.ts";
import { CANDIDATES } from "./candidates.ts";
import { viewOfSource, type ViewName, type Views } from "./views.ts";

/** How one candidate fared. The figures are cross-validated, and NaN for one that was not fitted. */
export interface Standing {
  readonly candidate: string;
  readonly weight: number;
  readonly cIndex: number;
  readonly brier: number;
  /** What was chosen for it, or why it was left out. */
  readonly note: string;
}

export interface Member {
  readonly view: ViewName;
  readonly weight: number;
  readonly record: FitRecord;
}

export interface StackRecord extends FitRecord, Pick<Adjustment, "covariates"> {
  readonly family: "stack";
  readonly views: Views;
  readonly members: readonly Member[];
  readonly standings: readonly Standing[];
  /** The times at which the candidates were judged, and over which the linear predictor is taken. */
  readonly times: Float64Array;
  /** What the linear predictor is relative to. */
  readonly origin: number;
  readonly crossValidated: {
    readonly cIndex: number;
    readonly brier: number;
    readonly brierWithoutCovariates: number;
  };
}

function restore(record: FitRecord): Model {
  const candidate = Object.values(CANDIDATES).find(({ method }) => method.model.family === record.family);
  if (!candidate)
    throw new SurvlabError("it holds a stack of models that this survlab lacks. Update survlab");
  return new candidate.method.model(record as never, {}, restore);
}

/** The complementary log-log of the mean survival over some times, by row. Under proportional hazards it ranks as the linear predictor does. */
export function curveScores(survival: readonly Float64Array[]): Float64Array {
  const total = survival.reduce((running, own) => plus(running, own));
  return total.map((value) =>
    Math.log(-Math.log(Math.min(Math.max(value / survival.length, 1e-300), 1 - 1e-16))),
  );
}

export function mixture(parts: readonly Float64Array[], weights: ArrayLike<number>): Float64Array {
  // Weights that add up to 1 but for rounding must still give a survival of exactly 1 at the start.
  const total = parts.reduce((running, _, k) => running + weights[k], 0);
  return parts
    .reduce((running, own, k) => plus(running, own, weights[k]), new Float64Array(parts[0].length))
    .map((value) => value / total);
}

/**
 * A weighted mean of the survival curves of several models.
 *
 * @example
 * fitModel(train.X, train.Y, { method: "stack" }).candidates;
 */
export class StackModel extends Model<StackRecord> {
  /** @internal */
  static readonly family = "stack";

  private readonly members: readonly Model[];

  /** @internal */
  constructor(record: StackRecord) {
    super(record);
    this.members = record.members.map((member) => restore(member.record));
  }

  /** A row for each `candidate`: its `weight`, its cross-validated `cIndex` and `brier` score, and a `note` on its setting or on why it was left out. */
  get candidates(): Table {
    return tableFromRows(this.record.standings, ["candidate", "weight", "cIndex", "brier", "note"]);
  }

  /** @internal */
  protected forecastPrepared(given: PredictorSource): Forecast {
    const source = withCovariateValues(given, this.record.covariates);
    const { members, views, times, origin } = this.record;
    const sources = new Map(
      [...new Set(members.map(({ view }) => view))].map((view) => [view, viewOfSource(views, view, source)]),
    );
    const forecasts = this.members.map((model, k) => model.forecast(sources.get(members[k].view)!));
    const weights = members.map(({ weight }) => weight);
    const survival = (time: number): Float64Array =>
      mixture(
        forecasts.map((own) => survivalAt(own, time)),
        weights,
      );
    const scores = lazy(() => curveScores(Array.from(times, survival)).map((score) => score - origin));
    return {
      get lp() {
        return scores();
      },
      survival,
      cumulativeHazard: (time) => survival(time).map((value) => Math.abs(Math.log(value))),
    };
  }

  /** @internal */
  override describe(): Description {
    const { facts = [], notes = [], ...rest } = super.describe();
    const { standings, crossValidated } = this.record;
    const [first] = standings.toSorted((a, b) => b.weight - a.weight);
    const [best] = standings.filter(({ brier }) => brier >= 0).sort((a, b) => a.brier - b.brier);
    return {
      ...rest,
      facts: [
        ...facts.filter(([name]) => name !== "training C-index"),
        ["cross-validated C-index", formatNumber(crossValidated.cIndex, 3)],
        [
          "Brier score",
          `${formatNumber(crossValidated.brier)} (${formatNumber(crossValidated.brierWithoutCovariates)} without covariates)`,
        ],
      ],
      tables: [{ table: this.candidates }],
      notes: [
        `The weights give the mean curve the least cross-validated Brier score, and lean to the simple models where that leaves doubt. ${best.candidate} was best alone, and ${first === best ? "has" : `${first.candidate} has`} the most weight.`,
        "The same folds chose the settings and the weights, so these figures are a little too good. compareMethods gives honest ones.",
        ...notes,
      ],
    };
  }
}
