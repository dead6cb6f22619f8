import { linearGrid, mean, sum, type Numbers } from "./vectors.ts";

/** The degrees of freedom of the t distribution that is fitted; a few, so that outliers weigh little. */
const DF = 5;

/**
 * The outline that holds a share `level` of a bivariate t distribution's fit to the points, found by reweighting
 * (Kent, Tyler and Vardi 1994), with the radius of Fox and Weisberg's data ellipse. Empty for under four points, or points on a line.
 */
export function dataEllipse(x: Numbers, y: Numbers, level = 0.95, corners = 60): [x: number, y: number][] {
  const n = x.length;
  if (n < 4) return [];
  let weights = new Float64Array(n).fill(1);
  for (let round = 0; ; round++) {
    const weighted = (value: (i: number) => number): number =>
      mean(weights.map((weight, i) => weight * value(i)));
    const [cx, cy] = [x, y].map((values) => (n * weighted((i) => values[i])) / sum(weights));
    // The Cholesky factor of the scatter, [a 0; b c].
    const a = Math.sqrt(weighted((i) => (x[i] - cx) ** 2));
    const b = weighted((i) => (x[i] - cx) * (y[i] - cy)) / a;
    const c = Math.sqrt(weighted((i) => (y[i] - cy) ** 2) - b * b);
    if (!(a > 0 && c > 1e-7 * Math.abs(b))) return [];
    const next = weights.map((_, i) => {
      const u = (x[i] - cx) / a;
      return (DF + 2) / (DF + u * u + ((y[i] - cy - b * u) / c) ** 2);
    });
    if (round === 1000 || next.every((weight, i) => Math.abs(weight / weights[i] - 1) < 1e-8)) {
      // √(2 F), with F the quantile of F(2, n - 1), which has a closed form.
      const radius = Math.sqrt((n - 1) * ((1 - level) ** (-2 / (n - 1)) - 1));
      return Array.from(linearGrid(0, 2 * Math.PI, corners + 1), (angle) => {
        const [u, v] = [radius * Math.cos(angle), radius * Math.sin(angle)];
        return [cx + a * u, cy + b * u + c * v];
      });
    }
    weights = next;
  }
}
