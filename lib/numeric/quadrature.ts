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
