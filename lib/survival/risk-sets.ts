import { countEvents } from "../frame/outcome.ts";
import { countAtMost, isAscending, order } from "../numeric/sorting.ts";
import { take } from "../numeric/vectors.ts";
import { dataRows, rowsByStratum, timeOrder, weightsOf, type SurvivalData } from "./data.ts";
import { FineGrayWeights } from "./lingering.ts";

export type Ties = "efron" | "breslow";

/** Those at risk as the last rows of a stratum. */
interface Tails {
  /** By row, the first step of the last slot in which it is at risk. */
  readonly places: Int32Array;
  /** Stratum g has the rows from `starts[g]` to `ends[g] - 1` at risk. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

/**
 * Who is at risk when, found with one sort and reused for every coefficient vector. Rows stay in input order.
 *
 * Each stratum has a run of *slots*: an empty one, then one for each event time. Row i is at risk in the slots s with
 * entrySlot[i] < s ≤ exitSlot[i]. A slot with k events has k *steps* under Efron's rule, in which those rows count with
 * c = 1, 1 - 1/k, …, 1/k, and one step under Breslow's; everyone else at risk counts with c = 1.
 * `sumOverRows` and `sumOverSteps` multiply by the matrix c and its transpose in O(n), and all Cox quantities follow from them.
 */
export class RiskSets {
  readonly data: SurvivalData;
  readonly ties: Ties;
  readonly rows: number;
  readonly weights: Float64Array;
  readonly exitSlot: Int32Array;
  /** Absent without entry times. */
  readonly entrySlot?: Int32Array;
  /** -Infinity in a stratum's empty slot. */
  readonly slotTime: Float64Array;
  /** The slots of stratum g are `firstSlot[g]` to `firstSlot[g + 1] - 1`. */
  readonly firstSlot: Int32Array;
  /** The rows with an event, by stratum, then time, then input order. */
  readonly eventRows: Int32Array;
  readonly steps: number;
  readonly stepSlot: Int32Array;
  /** The step's share of the slot's event weight. */
  readonly stepWeight: Float64Array;
  /** 1 - c for the slot's event rows. */
  readonly stepFraction: Float64Array;
  /** The event rows that count with c < 1 in some step, and the steps in which they do. */
  readonly tiedRows: Int32Array;
  readonly tiedSteps: Int32Array;

  /** 1 where everyone at risk in the next slot entered after this one, so that a running sum can restart from an exact 0. */
  private readonly restarts: Uint8Array;
  /** Only if the rows come in order of stratum and time, without entry times. */
  private readonly tails?: Tails;
  private readonly lingering?: FineGrayWeights;
  private readonly scratch: [Float64Array, Float64Array];
  private sorted?: { order: Int32Array; sets: RiskSets };

  constructor(data: SurvivalData, ties: Ties = "efron") {
    const { time, entry } = (this.data = data);
    this.ties = ties;
    this.rows = time.length;
    this.weights = weightsOf(data);
    this.exitSlot = new Int32Array(this.rows);
    const strata = rowsByStratum(data, order(time));
    const eventRows = (this.eventRows = new Int32Array(countEvents(data)));
    this.firstSlot = new Int32Array(strata.length + 1);
    this.slotTime = this.placeExits(strata);
    const slots = this.slotTime.length;
    this.scratch = [new Float64Array(slots), new Float64Array(slots)];
    this.restarts = new Uint8Array(slots);
    for (const end of this.firstSlot.subarray(1)) this.restarts[end - 1] = 1;
    if (entry) this.entrySlot = this.placeEntries(entry, strata);

    this.steps = ties === "efron" ? eventRows.length : slots - strata.length;
    this.stepSlot = new Int32Array(this.steps);
    this.stepWeight = new Float64Array(this.steps);
    this.stepFraction = new Float64Array(this.steps);
    const tied = this.placeSteps(ties);
    // Under Efron's rule, step k belongs to event row k.
    this.tiedSteps = new Int32Array(tied);
    this.tiedRows = take(eventRows, tied);
    if (!entry && isAscending(this.exitSlot)) this.tails = this.findTails(strata);
    if (data.competing) this.lingering = new FineGrayWeights(this, data.competing, strata);
  }

  /** The same rows in order of stratum and time, in which the sums are several times faster. Row k there is row `order[k]` here. */
  inTimeOrder(): { order: Int32Array; sets: RiskSets } {
    if (this.sorted) return this.sorted;
    const order = timeOrder(this.data);
    return (this.sorted = {
      order,
      sets: isAscending(order) ? this : new RiskSets(dataRows(this.data, order), this.ties),
    });
  }

  /** Fills `eventRows`, `firstSlot` and `exitSlot`, and returns the times of the slots. */
  private placeExits(strata: readonly Int32Array[]): Float64Array {
    const {
      data: { time, event },
      eventRows,
      exitSlot,
      firstSlot,
    } = this;
    const slotTime = new Float64Array(eventRows.length + strata.length);
    for (let g = 0, slots = 0, events = 0; g < strata.length; g++) {
      const rows = strata[g];
      slotTime[slots++] = -Infinity;
      for (let k = 0; k < rows.length; k++) {
        const i = rows[k];
        if (event[i]) eventRows[events++] = i;
        if (event[i] && time[i] !== slotTime[slots - 1]) {
          // Rows censored at this very time are at risk too.
          for (let back = k - 1; back >= 0 && time[rows[back]] === time[i]; back--)
            exitSlot[rows[back]] = slots;
          slotTime[slots++] = time[i];
        }
        exitSlot[i] = slots - 1;
      }
      firstSlot[g + 1] = slots;
    }
    return slotTime.subarray(0, firstSlot[strata.length]);
  }

  /** Fills the arrays by step, and returns the steps that share a slot. */
  private placeSteps(ties: Ties): number[] {
    const { eventRows, exitSlot, weights, stepSlot, stepWeight, stepFraction } = this;
    const [tied, efron]: [number[], boolean] = [[], ties === "efron"];
    for (let first = 0, end = 0, step = 0; first < eventRows.length; first = end) {
      const slot = exitSlot[eventRows[first]];
      let weight = 0;
      for (; end < eventRows.length && exitSlot[eventRows[end]] === slot; end++)
        weight += weights[eventRows[end]];
      const count = efron ? end - first : 1;
      for (let j = 0; j < count; j++, step++) {
        stepSlot[step] = slot;
        stepWeight[step] = weight / count;
        stepFraction[step] = j / count;
        if (count > 1) tied.push(step);
      }
    }
    return tied;
  }

  private findTails(strata: readonly Int32Array[]): Tails {
    const firstStep = new Int32Array(this.slotTime.length);
    for (let k = this.steps - 1; k >= 0; k--) firstStep[this.stepSlot[k]] = k;
    const endOf = (slot: number): number => countAtMost(this.exitSlot, slot);
    return {
      places: take(firstStep, this.exitSlot),
      starts: Int32Array.from(strata, (_, g) => endOf(this.firstSlot[g])),
      ends: Int32Array.from(strata, (_, g) => endOf(this.firstSlot[g + 1] - 1)),
    };
  }

  private placeEntries(entry: Float64Array, strata: Int32Array[]): Int32Array {
    const entrySlot = new Int32Array(this.rows);
    const staying = new Int32Array(this.slotTime.length);
    strata.forEach((rows, g) => {
      const first = this.firstSlot[g];
      const times = this.slotTime.subarray(first + 1, this.firstSlot[g + 1]);
      for (const i of rows) {
        entrySlot[i] = first + countAtMost(times, entry[i]);
        // A row that spans no event time is parked in the empty slot, where it touches no sum.
        if (entrySlot[i] === this.exitSlot[i]) entrySlot[i] = this.exitSlot[i] = first;
        else {
          staying[entrySlot[i] + 1]++;
          staying[this.exitSlot[i]]--;
        }
      }
    });
    for (let slot = 0, count = 0; slot < staying.length; slot++)
      this.restarts[slot] = Number((count += staying[slot]) === 0);
    return entrySlot;
  }

  /** For each step, Σ over rows of c × values[row]. */
  sumOverRows(values: Float64Array, out: Float64Array = new Float64Array(this.steps)): Float64Array {
    if (this.tails) this.sumTails(values, out);
    else this.sumBySlot(values, out);
    this.discountTies(out, values);
    this.lingering?.addOverRows(values, out);
    return out;
  }

  /** From the whole sum, which only a slot's first step need have, to that of each of Efron's steps. */
  private discountTies(sums: Float64Array, values: Float64Array): void {
    const { stepFraction, tiedRows, tiedSteps } = this;
    for (let first = 0, end = 0; first < tiedSteps.length; first = end) {
      let tied = 0;
      do tied += values[tiedRows[end]];
      while (++end < tiedSteps.length && stepFraction[tiedSteps[end]] > 0);
      for (let k = first + 1; k < end; k++)
        sums[tiedSteps[k]] = sums[tiedSteps[first]] - stepFraction[tiedSteps[k]] * tied;
    }
  }

  /** The sum over everyone at risk in each slot, in one sweep that reads memory in order. */
  private sumTails(values: Float64Array, out: Float64Array): void {
    const { places, starts, ends } = this.tails!;
    for (let g = 0; g < starts.length; g++) {
      const start = starts[g];
      // A slot's first row writes last, and so leaves the whole sum.
      for (let i = ends[g] - 1, running = 0; i >= start; i--) out[places[i]] = running += values[i];
    }
  }

  /** The same for rows in any order. */
  private sumBySlot(values: Float64Array, out: Float64Array): void {
    const { rows, steps, exitSlot, entrySlot, restarts, stepSlot } = this;
    const [atRisk, part] = this.scratch;
    atRisk.fill(0);
    for (let i = 0; i < rows; i++) atRisk[exitSlot[i]] += values[i];
    if (entrySlot) {
      part.fill(0);
      for (let i = 0; i < rows; i++) part[entrySlot[i]] += values[i];
    }
    for (let slot = atRisk.length - 1, running = 0; slot >= 0; slot--) {
      if (restarts[slot]) running = 0;
      else if (entrySlot) running -= part[slot];
      atRisk[slot] = running += atRisk[slot];
    }
    for (let k = 0; k < steps; k++) out[k] = atRisk[stepSlot[k]];
  }

  /** For each row, Σ over steps of c × values[step]. */
  sumOverSteps(values: Float64Array, out: Float64Array = new Float64Array(this.rows)): Float64Array {
    const { rows, exitSlot, entrySlot, stepFraction, tiedRows, tiedSteps } = this;
    const [cumulative] = this.scratch;
    this.cumulativeBySlot(values, cumulative);
    for (let i = 0; i < rows; i++) out[i] = cumulative[exitSlot[i]];
    if (entrySlot) for (let i = 0; i < rows; i++) out[i] -= cumulative[entrySlot[i]];
    this.lingering?.addOverSteps(values, out);
    for (let first = 0, end = 0; first < tiedSteps.length; first = end) {
      let forgone = 0;
      while (++end < tiedSteps.length && stepFraction[tiedSteps[end]] > 0)
        forgone += stepFraction[tiedSteps[end]] * values[tiedSteps[end]];
      for (let k = first; k < end; k++) out[tiedRows[k]] -= forgone;
    }
    return out;
  }

  /** For each slot, the sum of `values` over its stratum's steps up to and including it. */
  cumulativeBySlot(
    values: Float64Array,
    out: Float64Array = new Float64Array(this.slotTime.length),
  ): Float64Array {
    const { steps, stepSlot, firstSlot } = this;
    for (let g = 0, k = 0; g + 1 < firstSlot.length; g++) {
      const end = firstSlot[g + 1];
      out[firstSlot[g]] = 0;
      for (let running = 0; k < steps && stepSlot[k] < end; k++) out[stepSlot[k]] = running += values[k];
    }
    return out;
  }

  /** For each slot, the plain average of `values` over its steps. */
  averageBySlot(
    values: Float64Array,
    out: Float64Array = new Float64Array(this.slotTime.length),
  ): Float64Array {
    const { steps, stepSlot } = this;
    for (let first = 0, end = 0; first < steps; first = end) {
      let total = 0;
      do total += values[end];
      while (++end < steps && stepSlot[end] === stepSlot[first]);
      out[stepSlot[first]] = total / (end - first);
    }
    return out;
  }
}
