// Penalties with kinks (lasso, group lasso, fused lasso), their proximal operators, and the concave parts of SCAD and MCP.
import { indices } from "../vectors.ts";

/** weight × |x[a] - x[b]|, where a and b are positions among a block's members. */
export interface Fusion {
  readonly a: number;
  readonly b: number;
  readonly weight: number;
}

/** Coordinates that a penalty ties together. A penalty is a list of blocks that holds each coordinate once. */
export interface Block {
  readonly members: readonly number[];
  /** The weight of each member's absolute value. */
  readonly lasso?: readonly number[];
  /** For a few members only, since the proximal operator tries all their subsets. */
  readonly fusions?: readonly Fusion[];
  /** The weight of the members' Euclidean norm. It excludes the other two. */
  readonly norm?: number;
}

export function unpenalized(count: number): Block[] {
  return indices(count).map((j) => ({ members: [j] }));
}

export function normOf(x: ArrayLike<number>, members: readonly number[]): number {
  return Math.sqrt(members.reduce((total, j) => total + x[j] ** 2, 0));
}

export function penaltyAt(blocks: readonly Block[], x: Float64Array): number {
  let total = 0;
  for (const { members, lasso, fusions, norm } of blocks) {
    if (norm) total += norm * normOf(x, members);
    if (lasso) for (let k = 0; k < members.length; k++) total += lasso[k] * Math.abs(x[members[k]]);
    if (fusions)
      for (const { a, b, weight } of fusions) total += weight * Math.abs(x[members[a]] - x[members[b]]);
  }
  return total;
}

/** argmin |x - v|² / 2 + step × penalty(x), for the members of one block. */
export function blockProximal({ lasso, fusions, norm }: Block, v: number[], step: number): number[] {
  if (fusions?.length) return fusedProximal(v, step, fusions, lasso);
  if (norm) {
    const kept = 1 - (step * norm) / Math.hypot(...v);
    return v.map((value) => (kept > 0 ? kept * value : 0));
  }
  if (!lasso) return v;
  return v.map((value, k) =>
    Math.abs(value) > step * lasso[k] ? value - Math.sign(value) * step * lasso[k] : 0,
  );
}

/**
 * Exact, also under unequal lasso weights. The highest level of the solution belongs to the subset with the largest mean pull,
 * net of the penalties that hold it back. That subset is fixed, and pulls on the rest in turn; likewise from below.
 */
function fusedProximal(
  v: number[],
  step: number,
  fusions: readonly Fusion[],
  lasso?: readonly number[],
): number[] {
  const [x, pull] = [v.map(() => 0), [...v]];
  const has = (set: number, k: number): boolean => (set & (1 << k)) !== 0;
  let open = (1 << v.length) - 1;
  const leaving = (set: number): Fusion[] =>
    fusions.filter(({ a, b }) => has(open, a) && has(open, b) && has(set, a) !== has(set, b));
  for (const sign of [1, -1]) {
    while (open) {
      let [best, highest] = [0, 0];
      for (let set = open; set > 0; set = (set - 1) & open) {
        let [total, size] = [0, 0];
        for (let k = 0; k < v.length; k++)
          if (has(set, k)) [total, size] = [total + sign * pull[k] - step * (lasso?.[k] ?? 0), size + 1];
        for (const { weight } of leaving(set)) total -= step * weight;
        if (total / size > highest) [best, highest] = [set, total / size];
      }
      if (!best) break;
      for (let k = 0; k < v.length; k++) if (has(best, k)) x[k] = sign * highest;
      for (const { a, b, weight } of leaving(best)) pull[has(best, a) ? b : a] += sign * step * weight;
      open &= ~best;
    }
  }
  return x;
}

export function proximal(blocks: readonly Block[], v: Float64Array, step: number): Float64Array {
  const x = new Float64Array(v.length);
  for (const block of blocks) {
    const own = block.members.map((j) => v[j]);
    blockProximal(block, own, step).forEach((value, k) => (x[block.members[k]] = value));
  }
  return x;
}

export type Folded = "scad" | "mcp";

/** What SCAD (Fan and Li 2001) or MCP (Zhang 2010) adds to the lasso's λt at t ≥ 0, with its first two derivatives. */
export function concavePart(kind: Folded, t: number, lambda: number, a: number): [number, number, number] {
  const from = kind === "scad" ? lambda : 0;
  if (t <= from) return [0, 0, 0];
  const bend = 1 / (kind === "scad" ? a - 1 : a);
  if (t <= a * lambda) return [(-bend * (t - from) ** 2) / 2, -bend * (t - from), -bend];
  return [lambda * ((a * lambda + from) / 2 - t), -lambda, 0];
}

/** Nesterov's smooth stand-in for |v|, with its first two derivatives. */
export function smoothedSize(v: number, mu: number): [number, number, number] {
  return Math.abs(v) <= mu ? [(v * v) / (2 * mu), v / mu, 1 / mu] : [Math.abs(v) - mu / 2, Math.sign(v), 0];
}
