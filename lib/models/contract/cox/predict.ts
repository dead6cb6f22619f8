import { SurvlabError } from "../../../base/errors.ts";
import { lazy } from "../../../base/lazy.ts";
import type { Id } from "../../../frame/ids.ts";
import type { PredictorSource } from "../../../frame/predictors.ts";
import { tableFromRows, type Table } from "../../../frame/table.ts";
import { rowErrors } from "../../../numeric/algebra.ts";
import { columnsOf, fromColumns, selectColumns, submatrix, type Dense } from "../../../numeric/dense.ts";
import { asList, take } from "../../../numeric/vectors.ts";
import { linearPredictor } from "../../../survival/linear-predictor.ts";
import type { FitRecord } from "../model.ts";
import {
  forecastTable,
  idsOfSource,
  markExtrapolation,
  type Forecast,
  type PredictOptions,
} from "../predict.ts";
import { withUncertainty } from "../uncertainty.ts";
import type { CoxModelFit } from "./cox-fit.ts";
import { baselineOf, detailedBaselines, Exposure, type Baseline, type Subjects } from "./exposure.ts";
import { martingaleOf } from "./residuals.ts";

/** Where `"lp"` is 0: at the means of the row's own stratum, of the whole `"sample"`, or at `"zero"`. */
export type Reference = "strata" | "sample" | "zero";

/** What a Cox model says about some rows, with standard errors if its baselines are detailed. */
export class CoxForecast implements Forecast {
  private readonly fit: CoxModelFit;
  private readonly source: PredictorSource;
  private readonly subjects: Subjects;
  private readonly baselines: () => readonly Baseline[];
  private readonly reference: Reference;
  readonly timed: boolean;
  readonly strata?: () => Float64Array;
  private latest?: { time: number; exposure: Exposure };

  /** With `detailed`, the cumulative hazards have standard errors. */
  constructor(fit: CoxModelFit, source: PredictorSource, reference: Reference = "sample", detailed = false) {
    this.fit = fit;
    this.source = source;
    this.subjects = fit.subjects(source);
    this.baselines = lazy(() => (detailed ? detailedBaselines(fit) : fit.baseline().map(baselineOf)));
    this.reference = reference;
    this.timed = fit.design.timed;
    if (fit.strata) this.strata = () => this.subjects.strata;
  }

  /** x - c, with c the reference. */
  private deviations(time?: number): Dense {
    const { means } = this.fit;
    const stratumMeans = (this.reference === "strata" && this.fit.stratumMeans?.()) || [];
    const strata = stratumMeans.length > 0 ? this.subjects.strata : undefined;
    const columns = columnsOf(this.subjects.columns(time)).map((values, j) => {
      const center = this.reference === "zero" ? 0 : means[j];
      return values.map((value, i) => value - (strata ? (stratumMeans[strata[i]]?.[j] ?? NaN) : center));
    });
    return fromColumns(columns, this.subjects.count);
  }

  get lp(): Float64Array {
    return this.lpAt();
  }

  lpAt(time?: number): Float64Array {
    const { beta } = this.fit;
    const lp = linearPredictor(this.deviations(time), { beta, means: beta.map(() => 0) });
    return lp.map((value, i) => value + this.subjects.offset[i]);
  }

  /** Times usually come in order, so each goes on from the one before. */
  private exposureAt(time: number): Exposure {
    if (!this.latest || this.latest.time > time || !this.fit.design.timed)
      this.latest = { time: -Infinity, exposure: new Exposure(this.fit, this.subjects, this.baselines()) };
    const [from, to] = [this.latest.time, time].map((end) => new Float64Array(this.subjects.count).fill(end));
    this.latest.time = time;
    return this.latest.exposure.add(from, to);
  }

  private ownExposure(): Exposure {
    let own;
    try {
      own = this.fit.followUp?.(this.source);
      if (!own) throw new SurvlabError("X has no outcome.");
    } catch (error) {
      if (!(error instanceof SurvlabError)) throw error;
      throw new SurvlabError(
        `${error.message} This prediction needs each row's own follow-up, or times, as in { times: [365] }.`,
      );
    }
    return new Exposure(this.fit, this.subjects, this.baselines()).add(
      own.entry ?? own.time.map(() => -Infinity),
      own.time,
    );
  }

  cumulativeHazard(time: number): Float64Array {
    return this.exposureAt(time).hazard;
  }

  expectedAtOwnTime(): Float64Array {
    return this.ownExposure().hazard;
  }

  /** Of the linear predictor or the cumulative hazard. The other types are their exponentials. */
  standardErrors(linear: boolean, time?: number): Float64Array {
    if (!linear) return (time === undefined ? this.ownExposure() : this.exposureAt(time)).se;
    return rowErrors(this.deviations(time), this.fit.testVariance!);
  }

  termTable(ids: readonly Id[], se: boolean, time?: number): Table {
    const x = this.deviations(time);
    const byTerm = this.fit.design.positions.map((columns) => {
      const [own, beta] = [selectColumns(x, columns), take(this.fit.beta, columns)];
      const errors = se ? rowErrors(own, submatrix(this.fit.testVariance!, columns)) : undefined;
      return { values: linearPredictor(own, { beta, means: beta.map(() => 0) }), errors };
    });
    const rows = ids.flatMap((id, i) =>
      byTerm.map(({ values, errors }, k) => ({
        id,
        term: this.fit.design.terms[k].label,
        terms: values[i],
        se: errors?.[i],
      })),
    );
    return tableFromRows(rows, se ? ["id", "term", "terms", "se"] : ["id", "term", "terms"]);
  }
}

/** The predictions of a Cox fit, with their errors. `training` is given when the rows are those that it was fitted to. */
export function coxPredictions(
  fit: CoxModelFit,
  source: PredictorSource,
  settings: PredictOptions & { reference?: Reference },
  { training, followUp }: Pick<FitRecord, "training" | "followUp">,
): Table {
  const {
    type = "lp",
    times,
    se = false,
    interval = false,
    level,
    reference = type === "terms" ? "sample" : "strata",
  } = settings;
  const ids = idsOfSource(source);
  const own = training ? { ...fit, followUp: () => training.outcome } : fit;
  const forecast = new CoxForecast(own, source, reference, se || interval);
  const grid = times === undefined ? [undefined] : asList(times);
  if (type === "terms") {
    if (grid.length > 1) throw new SurvlabError(`A prediction of type "terms" takes one time at most.`);
    return forecast.termTable(ids, se, grid[0]);
  }
  // Under Efron's rule, a fitted row whose event is tied was not at risk for the whole jump.
  if (training)
    forecast.expectedAtOwnTime = () =>
      martingaleOf(fit.rows("predict"), fit).data.map((residual, i) => training.outcome.event[i] - residual);
  let table = forecastTable(forecast, ids, { type, times });
  const isLinear = type === "lp" || type === "risk";
  if (se || interval) {
    const byTime = grid.map((time) => forecast.standardErrors(isLinear, time));
    const errors = Float64Array.from(
      { length: table.numRows() },
      (_, n) => byTime[n % grid.length][Math.floor(n / grid.length)],
    );
    table = withUncertainty(table, type, errors, { se, interval, level });
  }
  return isLinear && !fit.design.timed ? table : markExtrapolation(table, followUp, forecast);
}
