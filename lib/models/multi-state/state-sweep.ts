// The product integral that turns the hazards of transitions into the chance of each state: p ← p exp(dA) at each jump.
import { addRowTimes } from "../../numeric/matrix-products.ts";
import { countAtMost, distinct } from "../../numeric/sorting.ts";
import type { HazardSteps } from "../contract/cox/baseline.ts";

/** One transition's hazard, for some rows. NaN marks a row that cannot be predicted. */
export interface TransitionHazard {
  readonly from: number;
  readonly to: number;
  /** By stratum. */
  readonly baseline: readonly HazardSteps[];
  /** These two are by row. */
  readonly strata: Float64Array;
  readonly risk: Float64Array;
}

interface Flow {
  readonly from: number;
  readonly to: number;
  hazard: number;
}

/** Replaces `p` by p exp(A), where the `flows` make up A. Their hazards add up to `total`. */
function flow(
  p: Float64Array,
  flows: readonly Flow[],
  total: number,
  scratch: readonly Float64Array[],
): void {
  if (flows.length === 1) {
    const [{ from, to, hazard }] = flows;
    const moved = -p[from] * Math.expm1(-hazard);
    p[from] -= moved;
    p[to] += moved;
  } else if (total <= 1) flowBySeries(p, flows, scratch);
  else flowBySquaring(p, flows, total, scratch);
}

function flowBySeries(p: Float64Array, flows: readonly Flow[], [term, next]: readonly Float64Array[]): void {
  term.set(p);
  for (let n = 1, largest = 1; largest > 1e-17; n++) {
    next.fill(0);
    for (const { from, to, hazard } of flows) {
      next[from] -= (term[from] * hazard) / n;
      next[to] += (term[from] * hazard) / n;
    }
    largest = 0;
    for (let k = 0; k < p.length; k++) {
      term[k] = next[k];
      p[k] += next[k];
      largest = Math.max(largest, Math.abs(next[k]));
    }
  }
}

/** For the large hazards of an extreme row, where the series would lose its digits. */
function flowBySquaring(
  p: Float64Array,
  flows: readonly Flow[],
  total: number,
  scratch: readonly Float64Array[],
): void {
  const size = p.length;
  const halvings = Math.ceil(Math.log2(total));
  const small = flows.map((own) => ({ ...own, hazard: own.hazard / 2 ** halvings }));
  let matrix = new Float64Array(size * size);
  for (let j = 0; j < size; j++) {
    matrix[j * size + j] = 1;
    flowBySeries(matrix.subarray(j * size, (j + 1) * size), small, scratch);
  }
  for (let n = 0; n < halvings; n++) {
    const square = new Float64Array(matrix.length);
    for (let at = 0; at < square.length; at += size) {
      addRowTimes(size, matrix, at, matrix, 0, square, at);
      // Squaring doubles the rounding error in a row's sum.
      const row = square.subarray(at, at + size);
      const sum = row.reduce((a, b) => a + b);
      for (let k = 0; k < size; k++) row[k] /= sum;
    }
    matrix = square;
  }
  const before = p.slice();
  addRowTimes(size, before, 0, matrix, 0, p.fill(0), 0);
}

/** It goes on from the last time that it was asked for, so ascending times cost one pass. */
export class StateSweep {
  private readonly hazards: readonly TransitionHazard[];
  private readonly size: number;
  private readonly starts: readonly Float64Array[];
  private readonly jumps: Float64Array;
  /** By row, the chance of each state. */
  private readonly rows: Float64Array[];
  private passed = 0;

  /** Each row starts with its own chances of the `size` states. Given `from`, they do so just after that time. */
  constructor(
    hazards: readonly TransitionHazard[],
    size: number,
    starts: readonly Float64Array[],
    from = -Infinity,
  ) {
    const times = hazards.flatMap(({ baseline }) => baseline.flatMap(({ time }) => Array.from(time)));
    this.hazards = hazards.filter((own) => own.from !== own.to);
    this.size = size;
    this.starts = starts;
    this.jumps = distinct(times.filter((time) => time > from));
    this.rows = starts.map((start) => start.slice());
    this.restart();
  }

  stepAt(time: number): number {
    return countAtMost(this.jumps, time);
  }

  /** By state, then row. */
  at(time: number): Float64Array[] {
    const end = this.stepAt(time);
    if (end < this.passed) this.restart();
    while (this.passed < end) this.advance(this.jumps[this.passed++]);
    return Array.from({ length: this.size }, (_, k) => Float64Array.from(this.rows, (p) => p[k]));
  }

  private restart(): void {
    this.passed = 0;
    this.rows.forEach((p, i) => {
      if (this.hazards.every(({ risk, strata }) => risk[i] >= 0 && strata[i] >= 0)) p.set(this.starts[i]);
      else p.fill(NaN);
    });
  }

  private advance(time: number): void {
    const jumpOf = ({ time: times, sums }: HazardSteps): number => {
      const k = countAtMost(times, time) - 1;
      return times[k] === time ? sums[0][k] : 0;
    };
    const flows = this.hazards
      .map((own) => ({ ...own, jumps: own.baseline.map(jumpOf), hazard: 0 }))
      .filter(({ jumps }) => jumps.some(Boolean));
    const scratch = [new Float64Array(this.size), new Float64Array(this.size)];
    this.rows.forEach((p, i) => {
      if (Number.isNaN(p[0])) return;
      let total = 0;
      for (const own of flows) {
        own.hazard = Math.min(own.risk[i], 1e200) * own.jumps[own.strata[i]];
        total += own.hazard;
      }
      if (total > 0) flow(p, flows, total, scratch);
    });
  }
}
