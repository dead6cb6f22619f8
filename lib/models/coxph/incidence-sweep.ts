// The product integral that turns cause-specific hazards into the chance of each cause.

import type { PredictorSource } from "../../frame/predictors.ts";
import { countAtMost, distinct } from "../../numeric/sorting.ts";
import type { Forecast } from "../contract/predict.ts";
import type { CoxModel } from "./cox-model.ts";

/** It goes on from the last time that it was asked for, so ascending times cost one pass. */
export class IncidenceSweep {
  private readonly forecasts: readonly Forecast[];
  private readonly jumps: Float64Array;
  private passed = 0;
  /** By row, the chance of no event yet. */
  private readonly free: Float64Array;
  /** These two are by cause, then row. */
  private hazards: Float64Array[] = [];
  private incidences: Float64Array[] = [];

  constructor(models: readonly CoxModel[], source: PredictorSource) {
    this.forecasts = models.map((model) => model.forecast(source));
    this.jumps = distinct(
      models.flatMap(({ record }) => record.baseline.flatMap(({ time }) => Array.from(time))),
    );
    this.free = new Float64Array(source.count);
    this.restart();
  }

  stepAt(time: number): number {
    return countAtMost(this.jumps, time);
  }

  /** By cause, then row. */
  at(time: number): Float64Array[] {
    const end = this.stepAt(time);
    if (end < this.passed) this.restart();
    while (this.passed < end) this.advance(this.jumps[this.passed++]);
    return this.incidences.map((own) => own.slice());
  }

  private restart(): void {
    // A row that cannot be predicted is NaN from the start.
    this.hazards = this.forecasts.map((forecast) => forecast.cumulativeHazard(0).map((hazard) => hazard * 0));
    this.incidences = this.hazards.map((own) => own.slice());
    this.free.fill(1);
    this.passed = 0;
  }

  private advance(time: number): void {
    const { free, hazards: before, incidences } = this;
    const now = this.forecasts.map((forecast) => forecast.cumulativeHazard(time).slice());
    for (let i = 0; i < free.length; i++) {
      let jump = 0;
      for (let c = 0; c < now.length; c++) jump += now[c][i] - before[c][i];
      // A jump of more than 1, as for an extreme row, takes all who are left and no more.
      const share = free[i] / Math.max(jump, 1);
      for (let c = 0; c < now.length; c++) incidences[c][i] += share * (now[c][i] - before[c][i]);
      free[i] -= share * jump;
    }
    this.hazards = now;
  }
}
