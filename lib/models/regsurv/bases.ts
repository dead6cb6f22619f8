// regsurv's bases in u, which is time or its log. Both kinds span the natural cubic splines without the constant.
import { fromColumns } from "../../numeric/dense.ts";
import { bSplines, type Basis } from "../../numeric/splines.ts";
import { indices, sum } from "../../numeric/vectors.ts";

/** Weighted means of neighbouring B-splines that are straight at the ends (Wang and Yan 2021), for at least three knots. */
export function naturalBSplines(knots: Float64Array): Basis {
  const { shape, size } = bSplines(knots);
  const span = (from: number, to: number): number => knots.at(to)! - knots.at(from)!;
  const a = span(0, 1) / span(0, 2);
  const b = span(-2, -1) / span(-3, -1);
  // Each is the position of its first B-spline, and the weights from there on.
  const means: [number, number[]][] =
    knots.length === 3
      ? [
          [1, [a / (a + 1), 1, b / (b + 1)]],
          [3, [1, 1 + b]],
        ]
      : [
          [1, [1, 1 + 1 / a]],
          ...indices(size - 6).map((k): [number, number[]] => [k + 3, [1]]),
          [size - 3, [1 + 1 / b, 1]],
          [size - 3, [1, 1, 1]],
        ];
  const columns = means.map(([first, weights]) =>
    indices(size).map((j) => (weights[j - first] ?? 0) / sum(weights)),
  );
  return { shape, size: columns.length, transform: fromColumns(columns), penalties: [] };
}
