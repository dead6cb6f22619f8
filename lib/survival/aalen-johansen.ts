// Aalen and Johansen's estimate of the probability of each state: p(t) = p(0) ∏ T, where T = I + dA holds the shares that move at a step.
// Its variance is the infinitesimal jackknife's, Σ U'U, where U is the derivative of p by the log of a patient's weight.
// Vectors over the states lie one after the other, by step; so do the matrices, each by row.
import { checkMatrixSize } from "../frame/numbers.ts";
import { patientCodes } from "../frame/patients.ts";
import { addRowTimes, RunProducts } from "../numeric/matrix-products.ts";
import { countAtMost, distinct, order, positions } from "../numeric/sorting.ts";
import { extent, take, where, type Numbers } from "../numeric/vectors.ts";
import { dataRows, weightsOf } from "./data.ts";
import type { StateData } from "./histories.ts";

export function stateRows(data: StateData, rows: Numbers): StateData {
  return { ...dataRows(data, rows), from: take(data.from, rows), to: take(data.to, rows) };
}

/** The shares of the states among the `rows` that are at risk of the first transition, and their total `weight`. */
export function startingShares(
  data: StateData,
  states: number,
): { shares: Float64Array; rows: number[]; weight: number } {
  const { time, entry, from, event } = data;
  const weights = weightsOf(data);
  const first = extent(event.includes(1) ? time.filter((_, i) => event[i]) : time)[0];
  const rows = where(time.length, (i) => time[i] >= first && (!entry || entry[i] < first));
  const totals = new Float64Array(states);
  for (const i of rows) totals[from[i]] += weights[i];
  const weight = totals.reduce((a, b) => a + b);
  return { shares: totals.map((total) => total / weight), rows, weight };
}

export class AalenJohansenEstimate {
  readonly data: StateData;
  /** The times of the transitions. */
  readonly time: Float64Array;
  /** At the start, and then after each step. */
  readonly probability: Float64Array;
  /** By step, the weight at risk in each state. */
  readonly atRisk: Float64Array;
  private readonly size: number;
  private readonly weights: Float64Array;
  /** By step, T. */
  private readonly moves: Float64Array;
  /** A row is at risk from the step `first` up to, but without, `end`. */
  private readonly first: Int32Array;
  private readonly end: Int32Array;
  /** The rows that are at risk of some step, in the order that they enter and that they leave. */
  private readonly entering: Int32Array;
  private readonly leaving: Int32Array;
  private readonly patients: Int32Array;
  private readonly isStartKnown: boolean;

  /** With `isStartKnown`, the errors take the shares of the first states as given, and not as estimated. */
  constructor(data: StateData, states: number, isStartKnown = false) {
    const time = distinct(data.time.filter((_, i) => data.event[i]));
    checkMatrixSize(2 * time.length, states * states, "The table of transitions");
    this.data = data;
    this.size = states;
    this.isStartKnown = isStartKnown;
    this.time = time;
    this.weights = weightsOf(data);
    this.patients = (data.patients && patientCodes(Array.from(data.patients))) ?? positions(data.time.length);
    this.end = new Int32Array(data.time.length).map((_, i) => countAtMost(time, data.time[i]));
    this.first = this.end.map((_, i) => (data.entry ? countAtMost(time, data.entry[i]) : 0));
    const exposed = Int32Array.from(where(data.time.length, (i) => this.first[i] < this.end[i]));
    this.entering = take(exposed, order(take(this.first, exposed)));
    this.leaving = take(exposed, order(take(this.end, exposed)));
    this.atRisk = new Float64Array(time.length * states);
    this.moves = new Float64Array(time.length * states * states);
    this.probability = new Float64Array((time.length + 1) * states);
    this.estimate();
  }

  /** Goes through the steps. Rows enter before a step, and leave after it. */
  private sweep(visit: {
    enter(row: number, step: number): void;
    step(step: number): void;
    leave(row: number, step: number): void;
    done(step: number): void;
  }): void {
    const { entering, leaving, first, end } = this;
    let entered = 0;
    let left = 0;
    for (let step = 0; step < this.time.length; step++) {
      while (entered < entering.length && first[entering[entered]] === step)
        visit.enter(entering[entered++], step);
      visit.step(step);
      while (left < leaving.length && end[leaving[left]] === step + 1) visit.leave(leaving[left++], step);
      visit.done(step);
    }
  }

  private estimate(): void {
    const { size, weights, atRisk, moves, probability } = this;
    const { from, to } = this.data;
    const weight = new Float64Array(size);
    const count = new Int32Array(size);
    probability.set(startingShares(this.data, size).shares);
    this.sweep({
      enter(row) {
        weight[from[row]] += weights[row];
        count[from[row]]++;
      },
      step: (step) => atRisk.set(weight, step * size),
      leave(row, step) {
        const state = from[row];
        const at = step * size + state;
        // Counting keeps rounding error out of a state that empties.
        weight[state] = --count[state] > 0 ? weight[state] - weights[row] : 0;
        if (to[row] >= 0 && to[row] !== state) moves[at * size + to[row]] += weights[row] / atRisk[at];
      },
      done(step) {
        for (let j = 0; j < size; j++) {
          const at = (step * size + j) * size;
          let staying = 1;
          for (let k = 0; k < size; k++) staying -= moves[at + k];
          moves[at + j] = staying > 1e-12 ? staying : 0;
        }
        addRowTimes(
          size,
          probability,
          step * size,
          moves,
          step * size * size,
          probability,
          (step + 1) * size,
        );
      },
    });
  }

  /** By patient, U at the start. It is 0 unless they start in different states. */
  private startingInfluence(): Float64Array {
    const { size, patients, weights } = this;
    const { shares, rows, weight } = startingShares(this.data, size);
    const influence = new Float64Array((extent(patients)[1] + 1) * size);
    if (this.isStartKnown) return influence;
    for (const row of rows)
      for (let k = 0; k < size; k++)
        influence[patients[row] * size + k] =
          (weights[row] * (Number(k === this.data.from[row]) - shares[k])) / weight;
    return influence;
  }

  /** The probability that a unit of weight in a state carries into a step. */
  private massAt(step: number, state: number): number {
    const at = step * this.size + state;
    return this.atRisk[at] > 0 ? this.probability[at] / this.atRisk[at] : 0;
  }

  /** By state, what a step adds to the U of a unit of weight that stays there. */
  private driftAt(step: number, out: Float64Array): void {
    const { size, moves } = this;
    for (let j = 0; j < size; j++) {
      const mass = this.massAt(step, j);
      for (let k = 0; k < size; k++)
        out[j * size + k] = mass * (Number(j === k) - moves[(step * size + j) * size + k]);
    }
  }

  /**
   * The standard errors, laid out as `probability`. A step changes every U at risk in a state alike, to UT + w × drift, so Σ U'U follows
   * from sums by state. A patient's own U is needed only where a row starts or ends, and so the cost is n log n, not n².
   */
  errors(): Float64Array {
    const { size, weights, moves, patients } = this;
    const { from, to } = this.data;
    const cells = size * size;
    const products = new RunProducts(moves, size);
    /** By patient, U as of the step `updated`. While at risk, it is U less w times the state's `common`. */
    const own = this.startingInfluence();
    const updated = new Int32Array(own.length / size);
    /** These three are by state: the drifts so far, carried forward; Σ wU over those at risk; and Σ w². */
    const common = new Float64Array(cells);
    const sums = new Float64Array(cells);
    const squares = new Float64Array(size);
    const variance = new Float64Array(cells);
    const drift = new Float64Array(cells);
    const scratch = new Float64Array(cells);
    const se = new Float64Array(this.probability.length);
    for (let at = 0; at < own.length; at += size)
      for (let j = 0; j < size; j++)
        for (let k = 0; k < size; k++) variance[j * size + k] += own[at + j] * own[at + k];

    const record = (position: number): void => {
      for (let k = 0; k < size; k++) {
        const p = this.probability[position * size + k];
        se[position * size + k] = p > 0 && p < 1 - 1e-12 ? Math.sqrt(Math.max(variance[k * size + k], 0)) : 0;
      }
    };
    const timesMove = (matrix: Float64Array, step: number): void => {
      scratch.set(matrix);
      matrix.fill(0);
      for (let row = 0; row < cells; row += size)
        addRowTimes(size, scratch, row, moves, step * cells, matrix, row);
    };
    const catchUp = (row: number, step: number): number => {
      const patient = patients[row];
      products.apply(own, patient * size, updated[patient], step);
      updated[patient] = step;
      return patient * size;
    };
    record(0);
    this.sweep({
      enter(row, step) {
        const at = catchUp(row, step);
        const w = weights[row];
        squares[from[row]] += w * w;
        for (let k = 0; k < size; k++) {
          sums[from[row] * size + k] += w * own[at + k];
          own[at + k] -= w * common[from[row] * size + k];
        }
      },
      step: (step) => {
        this.driftAt(step, drift);
        // T'VT is (VT)'T, since V is symmetric.
        timesMove(variance, step);
        scratch.set(variance);
        for (let j = 0; j < size; j++)
          for (let k = 0; k < size; k++) variance[j * size + k] = scratch[k * size + j];
        timesMove(variance, step);
        timesMove(sums, step);
        timesMove(common, step);
        for (let state = 0; state < size; state++) {
          const at = state * size;
          if (drift[at + state] === 0) continue;
          for (let j = 0; j < size; j++)
            for (let k = 0; k < size; k++)
              variance[j * size + k] +=
                sums[at + j] * drift[at + k] +
                drift[at + j] * (sums[at + k] + squares[state] * drift[at + k]);
          for (let k = 0; k < size; k++) {
            sums[at + k] += squares[state] * drift[at + k];
            common[at + k] += drift[at + k];
          }
        }
      },
      leave: (row, step) => {
        const at = catchUp(row, step + 1);
        const w = weights[row];
        const source = from[row];
        const target = to[row];
        squares[source] -= w * w;
        for (let k = 0; k < size; k++) {
          own[at + k] += w * common[source * size + k];
          sums[source * size + k] -= w * own[at + k];
        }
        if (target < 0 || target === source) return;
        const shift = (state: number, amount: number): void => {
          for (let k = 0; k < size; k++) {
            variance[state * size + k] += amount * own[at + k];
            variance[k * size + state] += amount * own[at + k];
          }
          variance[state * size + state] += amount * amount;
          own[at + state] += amount;
        };
        shift(source, -w * this.massAt(step, source));
        shift(target, w * this.massAt(step, source));
      },
      done: (step) => record(step + 1),
    });
    return se;
  }

  /** The mean time in each state from `origin` to `horizon`, and its standard error. */
  timeInState(origin: number, horizon: number): { mean: Float64Array; se: Float64Array } {
    const { size, time, moves, weights, patients, first, end } = this;
    const { from, to } = this.data;
    const cells = size * size;
    const steps = countAtMost(time, horizon);
    /** At the start and after each step: the time still to be spent in each state, by the present one. */
    const ahead = new Float64Array((steps + 1) * cells);
    /** From each step on: what the drifts of a state add to those times. */
    const drifts = new Float64Array((steps + 1) * cells);
    const drift = new Float64Array(cells);
    for (let step = steps; step >= 0; step--) {
      const at = step * cells;
      const width = (step < steps ? time[step] : horizon) - (step > 0 ? time[step - 1] : origin);
      for (let j = 0; j < size; j++) ahead[at + j * size + j] = width;
      if (step === steps) continue;
      this.driftAt(step, drift);
      drifts.copyWithin(at, at + cells, at + 2 * cells);
      for (let row = 0; row < cells; row += size) {
        addRowTimes(size, moves, at + row, ahead, at + cells, ahead, at + row);
        addRowTimes(size, drift, row, ahead, at + cells, drifts, at + row);
      }
    }
    const starting = this.startingInfluence();
    const influence = new Float64Array(starting.length);
    for (let at = 0; at < starting.length; at += size)
      addRowTimes(size, starting, at, ahead, 0, influence, at);
    for (const row of this.entering) {
      if (first[row] >= steps) break;
      const entry = first[row] * cells + from[row] * size;
      const last = Math.min(end[row], steps) * cells;
      const exit = last + from[row] * size;
      const mass = to[row] >= 0 && end[row] <= steps ? this.massAt(end[row] - 1, from[row]) : 0;
      for (let k = 0; k < size; k++) {
        const jump = mass && mass * (ahead[last + to[row] * size + k] - ahead[exit + k]);
        influence[patients[row] * size + k] += weights[row] * (drifts[entry + k] - drifts[exit + k] + jump);
      }
    }
    const mean = new Float64Array(size);
    addRowTimes(size, this.probability, 0, ahead, 0, mean, 0);
    const variance = new Float64Array(size);
    influence.forEach((value, at) => (variance[at % size] += value * value));
    return { mean, se: variance.map(Math.sqrt) };
  }
}
