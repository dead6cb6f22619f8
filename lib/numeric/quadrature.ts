import { mean, type Numbers } from "./vectors.ts";

export type Integration = "trapezoidal" | "simpson" | "riemann";

/** Weights that integrate over an ascending `grid` from its first point to its last. A lone point has weight 1. */
export function gridWeights(grid: Numbers, rule: Integration): Float64Array {
  const weights = new Float64Array(grid.length);
  if (grid.length < 2) return weights.fill(1);
  const gaps = weights.subarray(1).map((_, k) => grid[k + 1] - grid[k]);
  if (rule === "riemann") {
    weights[0] = mean(gaps);
    weights.set(gaps, 1);
    return weights;
  }
  let k = 0;
  // Simpson's rule integrates the parabola through each pair of gaps, even or not. A gap left over is a trapezoid.
  for (; rule === "simpson" && k + 1 < gaps.length; k += 2) {
    const [a, b] = [gaps[k], gaps[k + 1]];
    [2 - b / a, (a + b) ** 2 / (a * b), 2 - a / b].forEach(
      (share, j) => (weights[k + j] += ((a + b) / 6) * share),
    );
  }
  for (; k < gaps.length; k++) {
    weights[k] += gaps[k] / 2;
    weights[k + 1] += gaps[k] / 2;
  }
  return weights;
}

/** Ascending nodes on [-1, 1], and their weights. */
export interface Rule {
  readonly nodes: Float64Array;
  readonly weights: Float64Array;
}

/** The roots of the Legendre polynomial, by Newton's method on its recurrence. Exact up to degree 2 `count` - 1. */
export function gaussLegendre(count: number): Rule {
  const [nodes, weights] = [new Float64Array(count), new Float64Array(count)];
  for (let k = 0; k < count; k++) {
    let [x, slope] = [-Math.cos((Math.PI * (k + 0.75)) / (count + 0.5)), 0];
    for (let step = 0; step < 6; step++) {
      let [lower, value] = [1, x];
      for (let n = 2; n <= count; n++)
        [lower, value] = [value, ((2 * n - 1) * x * value - (n - 1) * lower) / n];
      slope = (count * (x * value - lower)) / (x * x - 1);
      x -= value / slope;
    }
    [nodes[k], weights[k]] = [x, 2 / ((1 - x * x) * slope * slope)];
  }
  return { nodes, weights };
}

/** A node of a rule on [0, 1]. Its distance to the right end is given too, as 1 - `left` would round to 0. */
export interface UnitNode {
  readonly left: number;
  readonly right: number;
  readonly weight: number;
}

export function unitNodes({ nodes, weights }: Rule): UnitNode[] {
  return Array.from(nodes, (x, k) => ({ left: (1 + x) / 2, right: (1 - x) / 2, weight: weights[k] / 2 }));
}

/** The tanh-sinh rule (Takahasi and Mori 1974), for a function that may be infinite at either end. */
export function doubleExponentialNodes(gap = 1 / 6, reach = 4): UnitNode[] {
  const half = Math.round(reach / gap);
  return Array.from({ length: 2 * half + 1 }, (_, k) => {
    const s = (k - half) * gap;
    const [left, right] = [-1, 1].map((side) => 1 / (1 + Math.exp(side * Math.PI * Math.sinh(s))));
    return { left, right, weight: gap * Math.PI * Math.cosh(s) * left * right };
  });
}
