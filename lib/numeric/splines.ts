// Spline bases, as plain data. A basis is learned once and then evaluated anywhere with `basisAt`.
import { nullSpace } from "./decompositions.ts";
import { column, columnsOf, fromColumns, identity, kronecker, zeros, type Dense } from "./dense.ts";
import { crossProduct, product, weightedGram } from "./routines.ts";
import { countAtMost } from "./sorting.ts";
import { thinPlateAt, type ThinPlate } from "./thin-plate.ts";
import { sum } from "./vectors.ts";

export type Shape =
  | { readonly type: "cubic"; readonly knots: Float64Array }
  | { readonly type: "tensor"; readonly margins: readonly Basis[] }
  | ThinPlate;

export interface Basis {
  readonly shape: Shape;
  /** The number of functions. */
  readonly size: number;
  /** Combines the shape's own functions into those that meet a constraint. */
  readonly transform?: Dense;
  /** Quadratic forms of the coefficients that measure roughness: one for each direction. */
  readonly penalties: readonly Dense[];
}

/** A row for each point and a column for each function. `coordinates` has a vector for each dimension; NaN gives a row of NaN. */
export function basisAt({ shape, transform }: Basis, coordinates: readonly Float64Array[]): Dense {
  const own =
    shape.type === "cubic"
      ? cubicSplines(shape.knots, coordinates[0])
      : shape.type === "tensor"
        ? shape.margins.map((margin, d) => basisAt(margin, [coordinates[d]])).reduce(rowProducts)
        : thinPlateAt(shape, coordinates);
  return transform ? product(own, transform) : own;
}

/** Every column of `slow` times every column of `fast`, the latter varying fastest. */
export function rowProducts(slow: Dense, fast: Dense): Dense {
  const products = columnsOf(slow).flatMap((a) =>
    columnsOf(fast).map((b) => a.map((value, i) => value * b[i])),
  );
  return fromColumns(products, slow.rows);
}

/**
 * The four cubic B-splines that are not zero between knots `span` and `span + 1`, or a derivative of them, by the
 * recurrences of de Boor (1978, chapters 9 and 10).
 */
function localSplines(knots: Float64Array, span: number, x: number, derivative: number): number[] {
  const values = [1, 0, 0, 0];
  for (let degree = 1; degree <= 3; degree++) {
    const differentiate = degree > 3 - derivative;
    let carried = 0;
    for (let k = 0; k < degree; k++) {
      const low = knots[span + k + 1 - degree];
      const high = knots[span + k + 1];
      const share = values[k] / (high - low);
      values[k] = carried + share * (differentiate ? -degree : high - x);
      carried = share * (differentiate ? degree : x - low);
    }
    values[degree] = carried;
  }
  return values;
}

/** Cubic B-splines on `knots`, of which three lie at or beyond each end. Past the ends they go on as straight lines. */
function cubicSplines(knots: Float64Array, x: Float64Array, derivative = 0): Dense {
  const size = knots.length - 4;
  const result = zeros(x.length, size);
  x.forEach((value, i) => {
    if (Number.isNaN(value)) {
      for (let j = 0; j < size; j++) result.data[j * x.length + i] = NaN;
      return;
    }
    const inside = Math.min(Math.max(value, knots[3]), knots[size]);
    const span = Math.min(countAtMost(knots, inside), size) - 1;
    const slopes = value === inside ? undefined : localSplines(knots, span, inside, 1);
    localSplines(knots, span, inside, derivative).forEach((height, k) => {
      result.data[(span - 3 + k) * x.length + i] = height + (slopes ? slopes[k] * (value - inside) : 0);
    });
  });
  return result;
}

/** Natural cubic splines without the constant, parametrised as R's `ns`. The `inner` knots ascend strictly between the ends. */
export function naturalSplines(inner: ArrayLike<number>, [low, high]: readonly number[]): Basis {
  const knots = Float64Array.of(low, low, low, low, ...Array.from(inner), high, high, high, high);
  const size = knots.length - 4;
  // The first B-spline, the only one that is not 0 at the lower end, is left out.
  const curvature = [low, high].map((end) => cubicSplines(knots, Float64Array.of(end), 2).data.subarray(1));
  const free = columnsOf(nullSpace(fromColumns(curvature))).map((values) => [0, ...values]);
  return { shape: { type: "cubic", knots }, size: size - 3, transform: fromColumns(free), penalties: [] };
}

/** P-splines (Eilers and Marx 1996) with a second-difference penalty. The margin of 0.1% and the divisor 16 give λ the scale of pcox's. */
export function pSplines([low, high]: readonly number[], size: number): Basis {
  const margin = (high - low) / 1000;
  const gap = (high - low + 2 * margin) / (size - 3);
  const knots = new Float64Array(size + 4).map((_, j) => low - margin + (j - 3) * gap);
  const differences = zeros(size - 2, size);
  for (let i = 0; i < size - 2; i++)
    [1, -2, 1].forEach((weight, k) => (column(differences, i + k)[i] = weight / 4));
  return { shape: { type: "cubic", knots }, size, penalties: [weightedGram(differences)] };
}

/** All products of one function from each margin, the last margin fastest, with each margin's penalty along its direction. */
export function tensorProduct(margins: readonly Basis[]): Basis {
  const along = (d: number, penalty: Dense): Dense =>
    margins.map(({ size }, other) => (other === d ? penalty : identity(size))).reduce(kronecker);
  return {
    shape: { type: "tensor", margins },
    size: margins.reduce((count, { size }) => count * size, 1),
    penalties: margins.flatMap(({ penalties }, d) => penalties.map((penalty) => along(d, penalty))),
  };
}

/** The functions of `basis` that sum to 0 over these points: one fewer. */
export function summingToZero(basis: Basis, coordinates: readonly Float64Array[]): Basis {
  const free = nullSpace(fromColumns([columnsOf(basisAt(basis, coordinates)).map(sum)]));
  return {
    shape: basis.shape,
    size: basis.size - 1,
    transform: basis.transform ? product(basis.transform, free) : free,
    penalties: basis.penalties.map((penalty) => crossProduct(free, product(penalty, free))),
  };
}
