import { quadraticForm } from "../../../numeric/algebra.ts";
import { column, columnsOf, row, selectRows, zeros, type Dense } from "../../../numeric/dense.ts";
import { countAtMost } from "../../../numeric/sorting.ts";
import { extent, indices, sum, take, where } from "../../../numeric/vectors.ts";
import { linearPredictor } from "../../../survival/linear-predictor.ts";
import type { Ties } from "../../../survival/risk-sets.ts";
import { hazardSteps, runningSums, type HazardSteps } from "./baseline.ts";
import type { CoxModelFit } from "./cox-fit.ts";

/** Rows to predict for. NaN marks what is unknown. */
export interface Subjects {
  readonly count: number;
  readonly strata: Float64Array;
  /** Relative to the training rows' mean. */
  readonly offset: Float64Array;
  /** The model's matrix, for some rows or all. Columns that change with time need the `time`. Never write to it. */
  columns(time?: number, rows?: readonly number[]): Dense;
}

export const NO_SINGLE_PREDICTOR = `This model's linear predictor changes with time, so a patient has no single one to rank or group by. Predict it at some times, as in { type: "lp", times: [365] }.`;

/** A stratum's steps, with their running sums. */
export type Baseline = HazardSteps & { readonly running: readonly Float64Array[] };

export const baselineOf = (steps: HazardSteps): Baseline => ({ ...steps, running: runningSums(steps) });

/** With what the standard error of a cumulative hazard needs. */
export function detailedBaselines(fit: CoxModelFit, ties?: Ties): Baseline[] {
  const rows = fit.rows("The standard error of a survival curve", ties);
  return hazardSteps(rows, fit, fit.strata?.length ?? 1, fit.testVariance !== undefined).map(baselineOf);
}

/** Some of the rows. */
export function subjectRows(subjects: Subjects, timed: boolean, rows: readonly number[]): Subjects {
  const fixed = timed ? undefined : selectRows(subjects.columns(), rows);
  return {
    count: rows.length,
    strata: take(subjects.strata, rows),
    offset: take(subjects.offset, rows),
    columns: (time, some = indices(rows.length)) =>
      fixed ??
      subjects.columns(
        time,
        some.map((k) => rows[k]),
      ),
  };
}

/** Adds up each row's hazard over stretches of time and, if the baselines are detailed, what its variance needs. */
export class Exposure {
  /**
   * A row for each subject. Column 0 is H = Σ r h, column 1 is Σ r² h / S, and the rest are q = Σ r h (x - x̄),
   * so that var H = Σ r² h / S + q'Vq.
   */
  private readonly totals: Dense;
  private readonly fit: CoxModelFit;
  private readonly subjects: Subjects;
  private readonly baselines: readonly Baseline[];
  private fixedLp?: Float64Array;

  constructor(fit: CoxModelFit, subjects: Subjects, baselines: readonly Baseline[]) {
    this.fit = fit;
    this.subjects = subjects;
    this.baselines = baselines;
    this.totals = zeros(subjects.count, baselines[0].sums.length);
  }

  /** Adds each row's stretch (from, to]. */
  add(from: Float64Array, to: Float64Array): this {
    const { count, strata, offset } = this.subjects;
    const known = (i: number): boolean => !Number.isNaN(strata[i] + from[i] + to[i]);
    for (let i = 0; i < count; i++)
      if (!known(i)) for (let c = 0; c < this.totals.columns; c++) this.totals.data[c * count + i] = NaN;
    if (this.baselines[0].level) {
      this.baselines.forEach((baseline, g) =>
        this.addByEvent(
          baseline,
          where(count, (i) => strata[i] === g && known(i)),
          from,
          to,
        ),
      );
      return this;
    }
    const x = this.subjects.columns();
    const lp = (this.fixedLp ??= linearPredictor(x, this.fit));
    for (let i = 0; i < count; i++) {
      if (!known(i)) continue;
      const { time, running } = this.baselines[strata[i]];
      const last = countAtMost(time, to[i]);
      const first = Math.min(countAtMost(time, from[i]), last);
      this.addTo(i, Math.exp(lp[i] + offset[i]), x, i, (c) => running[c][last] - running[c][first]);
    }
    return this;
  }

  private addByEvent(
    { time, sums, level }: Baseline,
    members: number[],
    from: Float64Array,
    to: Float64Array,
  ): void {
    for (let k = countAtMost(time, extent(from)[0]), end = countAtMost(time, extent(to)[1]); k < end; k++) {
      const rows = members.filter((i) => from[i] < time[k] && time[k] <= to[i]);
      if (rows.length === 0) continue;
      const x = this.subjects.columns(time[k], rows);
      linearPredictor(x, this.fit).forEach((lp, position) => {
        const i = rows[position];
        this.addTo(i, Math.exp(lp + this.subjects.offset[i] - level![k]), x, position, (c) => sums[c][k]);
      });
    }
  }

  private addTo(
    i: number,
    risk: number,
    x: Dense,
    position: number,
    stretch: (channel: number) => number,
  ): void {
    const { rows, columns, data } = this.totals;
    const hazard = stretch(0);
    data[i] += risk * hazard;
    if (columns > 1) data[rows + i] += risk ** 2 * stretch(1);
    for (let c = 2; c < columns; c++)
      data[c * rows + i] += risk * (hazard * x.data[(c - 2) * x.rows + position] - stretch(c));
  }

  get hazard(): Float64Array {
    return column(this.totals, 0).slice();
  }

  get se(): Float64Array {
    return this.hazard.map((_, i) => this.seOf(row(this.totals, i)));
  }

  /** For rows that are the stretches of one patient's life. */
  get pooled(): [hazard: number, se: number] {
    const { rows, data } = this.totals;
    const totals = rows === 1 ? data : Float64Array.from(columnsOf(this.totals), sum);
    return [totals[0], this.seOf(totals)];
  }

  private seOf(totals: Float64Array): number {
    if (!this.fit.testVariance || totals.length < 2) return NaN;
    return Math.sqrt(totals[1] + quadraticForm(this.fit.testVariance, totals.subarray(2)));
  }
}
