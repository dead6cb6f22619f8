// The inner problem of proximal Newton. Sweeps over the blocks find which coordinates are 0 or tied, and Newton steps among
// the others then converge however collinear they are, as spline columns are.
import { innerProduct, largestSize, plus, quadraticForm } from "../algebra.ts";
import { ScaledCholesky } from "../decompositions.ts";
import { zeros, type Dense } from "../dense.ts";
import { blockProximal, normOf, penaltyAt, proximal, type Block } from "./penalty.ts";
import { backtrack } from "./smooth.ts";

const MAX_ROUNDS = 100;

/** How far each coordinate is from the conditions of an optimum. */
export function residuals(blocks: readonly Block[], x: Float64Array, gradient: Float64Array): Float64Array {
  return plus(x, proximal(blocks, plus(x, gradient, -1), 1), -1);
}

/** The sets of coordinates that can move, each as one, without meeting a kink of the penalty. */
function freeSets({ members, lasso, fusions = [], norm }: Block, x: Float64Array): number[][] {
  if (norm) return normOf(x, members) > 0 ? members.map((j) => [j]) : [];
  let labels = members.map((_, k) => k);
  for (const { a, b } of fusions) {
    const [kept, merged] = [labels[a], labels[b]];
    if (x[members[a]] === x[members[b]]) labels = labels.map((label) => (label === merged ? kept : label));
  }
  return labels
    .map((_, label) => members.filter((_, k) => labels[k] === label))
    .filter((set) => set.length > 0 && !set.some((j) => x[j] === 0 && lasso?.[members.indexOf(j)]));
}

/** g'd + d'Wd / 2 + penalty(start + d), for a positive definite W. */
export class PenalizedQuadratic {
  private x: Float64Array;
  /** The gradient of the quadratic at `x`. */
  private readonly slope: Float64Array;
  private readonly curvature: Dense;
  private readonly blocks: readonly Block[];

  constructor(start: Float64Array, gradient: Float64Array, curvature: Dense, blocks: readonly Block[]) {
    this.x = start.slice();
    this.slope = gradient.slice();
    this.curvature = curvature;
    this.blocks = blocks;
  }

  minimize(tolerance: number): Float64Array {
    const penalized = this.blocks.some(({ lasso, fusions, norm }) => lasso || fusions || norm);
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const before = this.x.slice();
      // A Newton step costs as much as many sweeps, and the more so the more coordinates there are.
      for (let k = 0; penalized && k <= this.x.length / 20; k++) this.blocks.forEach(this.improve, this);
      for (let k = 0; k < 10 && this.newtonStep() === "kink"; k++);
      const stalled = largestSize(plus(this.x, before, -1)) <= 1e-14 * largestSize(before);
      if (!penalized || stalled || largestSize(residuals(this.blocks, this.x, this.slope)) <= tolerance)
        break;
    }
    return this.x;
  }

  private move(j: number, to: number): void {
    const change = to - this.x[j];
    if (change === 0) return;
    const { rows, data } = this.curvature;
    for (let i = 0; i < rows; i++) this.slope[i] += change * data[j * rows + i];
    this.x[j] = to;
  }

  /** Exact for one coordinate, and for a block whose best value is 0. Otherwise one proximal step that cannot overshoot. */
  private improve(block: Block): void {
    const { x, slope } = this;
    const { members } = block;
    const { rows, data } = this.curvature;
    const rowSum = (i: number, term: (cell: number, j: number) => number): number =>
      members.reduce((total, j) => total + term(data[i * rows + j], j), 0);
    const pullAtZero = (i: number): number => rowSum(i, (cell, j) => cell * x[j]) - slope[i];
    let best = members.length > 1 ? blockProximal(block, members.map(pullAtZero), 1) : undefined;
    if (!best || best.some((value) => value !== 0)) {
      const step = 1 / largestSize(members.map((i) => rowSum(i, Math.abs)));
      const target = members.map((j) => x[j] - step * slope[j]);
      best = blockProximal(block, target, step);
    }
    best.forEach((value, k) => this.move(members[k], value));
  }

  /** The derivatives of quadratic plus penalty, for moves that meet no kink. */
  private derivatives(): { gradient: Float64Array; hessian: Float64Array } {
    const { x } = this;
    const [gradient, hessian] = [this.slope.slice(), this.curvature.data.slice()];
    for (const { members, lasso, fusions = [], norm } of this.blocks) {
      lasso?.forEach((weight, k) => (gradient[members[k]] += weight * Math.sign(x[members[k]])));
      for (const { a, b, weight } of fusions) {
        const pull = weight * Math.sign(x[members[a]] - x[members[b]]);
        gradient[members[a]] += pull;
        gradient[members[b]] -= pull;
      }
      const length = norm ? normOf(x, members) : 0;
      for (const i of length > 0 ? members : []) {
        gradient[i] += (norm! * x[i]) / length;
        for (const j of members)
          hessian[i * x.length + j] += (norm! / length) * (Number(i === j) - (x[i] * x[j]) / length ** 2);
      }
    }
    return { gradient, hessian };
  }

  private newtonDirection(sets: readonly number[][]): Float64Array {
    const { gradient, hessian } = this.derivatives();
    const [size, count] = [this.x.length, sets.length];
    const [reduced, pull] = [zeros(count, count), new Float64Array(count)];
    const setOf = new Int32Array(size).fill(-1);
    sets.forEach((set, s) => set.forEach((j) => (setOf[j] = s)));
    for (let i = 0; i < size; i++) {
      if (setOf[i] < 0) continue;
      pull[setOf[i]] -= gradient[i];
      for (let j = 0; j < size; j++)
        if (setOf[j] >= 0) reduced.data[setOf[i] * count + setOf[j]] += hessian[i * size + j];
    }
    const moves = new ScaledCholesky(reduced).solve(pull);
    return Float64Array.from(setOf, (s) => (s < 0 ? 0 : moves[s]));
  }

  /** The share of `direction` after which coordinate `j` reaches 0, or its partner. */
  private firstKink(direction: Float64Array): { share: number; j?: number; partner?: number } {
    const { x } = this;
    let first: { share: number; j?: number; partner?: number } = { share: 1 };
    const consider = (share: number, j: number, partner?: number): void => {
      if (share > 0 && share < first.share) first = { share, j, partner };
    };
    for (const { members, lasso, fusions = [] } of this.blocks) {
      members.forEach((j, k) => lasso?.[k] && consider(-x[j] / direction[j], j));
      for (const { a, b } of fusions) {
        const [j, partner] =
          direction[members[a]] === 0 ? [members[b], members[a]] : [members[a], members[b]];
        consider((x[partner] - x[j]) / (direction[j] - direction[partner]), j, partner);
      }
    }
    return first;
  }

  private newtonStep(): "kink" | "done" {
    const { x, blocks, slope } = this;
    const sets = blocks.flatMap((block) => freeSets(block, x));
    const direction = this.newtonDirection(sets);
    const { share, j, partner } = this.firstKink(direction);
    const [rate, bend] = [innerProduct(slope, direction), quadraticForm(this.curvature, direction)];
    const penalty = penaltyAt(blocks, x);
    const lowers = (step: number): number | undefined =>
      step * rate + (step * step * bend) / 2 + penaltyAt(blocks, plus(x, direction, step)) <=
      penalty * (1 + 1e-14)
        ? step
        : undefined;
    // Only a group's norm is curved; without one, the step is exact.
    const step = blocks.some(({ norm }) => norm) ? (backtrack(lowers, { first: share }) ?? 0) : share;
    const next = plus(x, direction, step);
    const stopped = j !== undefined && step === share;
    if (stopped) {
      const level = partner === undefined ? 0 : next[partner];
      for (const member of sets.find((set) => set.includes(j))!) next[member] = level;
    }
    next.forEach((value, i) => this.move(i, value));
    return stopped ? "kink" : "done";
  }
}
