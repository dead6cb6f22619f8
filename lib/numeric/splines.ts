// Spline bases, as plain data. A basis is learned once and then evaluated anywhere with `basisAt`.
import { solve } from "ml-matrix";
import { weightedTotal } from "./case-weights.ts";
import { fromMatrix, nullSpace, toMatrix } from "./decompositions.ts";
import { column, columnsOf, fromColumns, identity, kronecker, zeros, type Dense } from "./dense.ts";
import { crossProduct, product, weightedGram } from "./routines.ts";
import { countAtMost } from "./sorting.ts";
import { thinPlateAt, type ThinPlate } from "./thin-plate.ts";
import { extent } from "./vectors.ts";

/** B-splines on `knots`, of which `degree` lie at or beyond each end. */
interface BSplines {
  readonly type: "cubic";
  readonly knots: Float64Array;
  /** Default 3. */
  readonly degree?: number;
  /** Past the ends the outer pieces go on, where by default straight lines do. */
  readonly keepsCurving?: boolean;
}

export type Shape = BSplines | { readonly type: "tensor"; readonly margins: readonly Basis[] } | ThinPlate;

export interface Basis {
  readonly shape: Shape;
  /** The number of functions. */
  readonly size: number;
  /** Combines the shape's own functions into those that meet a constraint. */
  readonly transform?: Dense;
  /** The last such combination alone, where it was one of summing to zero. */
  readonly constraint?: Dense;
  /** Quadratic forms of the coefficients that measure roughness: one for each direction. */
  readonly penalties: readonly Dense[];
}

/** The first derivatives of a basis of cubic splines. */
export function slopesAt({ shape, transform }: Basis, x: Float64Array): Dense {
  if (shape.type !== "cubic") throw new TypeError("Only cubic splines have slopes.");
  const own = splinesAt(shape, x, 1);
  return transform ? product(own, transform) : own;
}

/** A row for each point and a column for each function. `coordinates` has a vector for each dimension; NaN gives a row of NaN. */
export function basisAt({ shape, transform }: Basis, coordinates: readonly Float64Array[]): Dense {
  const own =
    shape.type === "cubic"
      ? splinesAt(shape, coordinates[0])
      : shape.type === "tensor"
        ? shape.margins.map((margin, d) => basisAt(margin, [coordinates[d]])).reduce(rowProducts)
        : thinPlateAt(shape, coordinates);
  return transform ? product(own, transform) : own;
}

/** Every column of `slow` times every column of `fast`, the latter varying fastest. */
export function rowProducts(slow: Dense, fast: Dense): Dense {
  const { rows } = slow;
  const products = zeros(rows, slow.columns * fast.columns);
  const [a, b, out] = [slow.data, fast.data, products.data];
  for (let j = 0, cell = 0; j < a.length; j += rows)
    for (let k = 0; k < b.length; k += rows) for (let i = 0; i < rows; i++) out[cell++] = a[j + i] * b[k + i];
  return products;
}

/**
 * The `top` + 1 B-splines of degree `top` that are not zero between knots `span` and `span + 1`, or a derivative of them, by the
 * recurrences of de Boor (1978, chapters 9 and 10).
 */
function localSplines(
  knots: Float64Array,
  span: number,
  x: number,
  derivative: number,
  top: number,
): number[] {
  const values = [1];
  for (let degree = 1; degree <= top; degree++) {
    const differentiate = degree > top - derivative;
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

function splinesAt(
  { knots, degree = 3, keepsCurving }: Omit<BSplines, "type">,
  x: Float64Array,
  derivative = 0,
): Dense {
  const size = knots.length - degree - 1;
  const result = zeros(x.length, size);
  x.forEach((value, i) => {
    if (Number.isNaN(value)) {
      for (let j = 0; j < size; j++) result.data[j * x.length + i] = NaN;
      return;
    }
    const inside = Math.min(Math.max(value, knots[degree]), knots[size]);
    const span = Math.min(countAtMost(knots, inside), size) - 1;
    const at = keepsCurving ? value : inside;
    const slopes = value === at || derivative > 0 ? undefined : localSplines(knots, span, at, 1, degree);
    localSplines(knots, span, at, derivative, degree).forEach((height, k) => {
      result.data[(span - degree + k) * x.length + i] = height + (slopes ? slopes[k] * (value - at) : 0);
    });
  });
  return result;
}

/** All cubic B-splines on `breaks`, which ascend strictly and include the two ends. They sum to 1. */
export function bSplines(breaks: ArrayLike<number>): Basis & { shape: { knots: Float64Array } } {
  const [low, high] = [breaks[0], breaks[breaks.length - 1]];
  const knots = Float64Array.of(low, low, low, ...Array.from(breaks), high, high, high);
  return { shape: { type: "cubic", knots }, size: knots.length - 4, penalties: [] };
}

/** The second derivatives of the B-splines at each end. */
function endCurvatures(knots: Float64Array): Float64Array[] {
  return [knots[0], knots.at(-1)!].map((end) => splinesAt({ knots }, Float64Array.of(end), 2).data);
}

/** Natural cubic splines, parametrised as R's `ns`. The `inner` knots ascend strictly between the ends. */
export function naturalSplines(
  inner: ArrayLike<number>,
  [low, high]: readonly number[],
  constant = false,
): Basis {
  const { shape } = bSplines([low, ...Array.from(inner), high]);
  // Leaving out the first B-spline, the only one that is not 0 at the lower end, leaves out the constant.
  const curvature = endCurvatures(shape.knots).map((values) => values.subarray(constant ? 0 : 1));
  const free = columnsOf(nullSpace(fromColumns(curvature))).map((values) =>
    constant ? values : [0, ...values],
  );
  return { shape, size: free.length, transform: fromColumns(free), penalties: [] };
}

/** The natural cubic splines that have these values at `knots`: a column of `values` for each function. */
export function interpolatingSplines(knots: Float64Array, values: Dense): Basis {
  const { shape, transform } = naturalSplines(knots.subarray(1, -1), extent(knots), true);
  const atKnots = product(splinesAt(bSplines(knots).shape, knots), transform!);
  const weights = fromMatrix(solve(toMatrix(atKnots), toMatrix(values)));
  return { shape, size: values.columns, transform: product(transform!, weights), penalties: [] };
}

/** Harrell's restricted cubic splines: u, and truncated cubes that cancel past the last knot. With two knots, u alone. */
export function restrictedCubicSplines(knots: Float64Array): Basis {
  const first = knots[0];
  const before = knots.at(-2)!;
  const last = knots.at(-1)!;
  const cube = (u: number, knot: number): number => Math.max(u - knot, 0) ** 3;
  const atKnots = Array.from(knots.subarray(0, -2), (knot) =>
    knots.map(
      (u) => (cube(u, knot) - (cube(u, before) * (last - knot)) / (last - before)) / (last - first) ** 2,
    ),
  );
  return interpolatingSplines(knots, fromColumns([knots, ...atKnots]));
}

/** Cubic regression splines (Wood 2017, 5.3.1): the coefficients are the values at the knots, and the penalty is ∫ f''². */
export function cubicRegressionSplines(knots: Float64Array): Basis {
  const basis = interpolatingSplines(knots, identity(knots.length));
  const curvature = product(splinesAt(bSplines(knots).shape, knots, 2), basis.transform!);
  // Between knots f'' is a straight line, so its square integrates to this form in its values at the knots.
  const form = zeros(knots.length, knots.length);
  for (let j = 1; j < knots.length; j++)
    for (const a of [j - 1, j])
      for (const b of [j - 1, j]) column(form, a)[b] += (knots[j] - knots[j - 1]) / (a === b ? 3 : 6);
  return { ...basis, penalties: [crossProduct(curvature, product(form, curvature))] };
}

/** P-splines (Eilers and Marx 1996) with a second-difference penalty. The margin of 0.1% and the divisor 16 give λ the scale of pcox's. */
export function pSplines([low, high]: readonly number[], size: number): Basis {
  const margin = (high - low) / 1000;
  const gap = (high - low + 2 * margin) / (size - 3);
  const knots = new Float64Array(size + 4).map((_, j) => low - margin + (j - 3) * gap);
  return { shape: { type: "cubic", knots }, size, penalties: [secondDifferences(size, 1 / 4)] };
}

/** The sum of the squared second differences of `size` coefficients, each times `scale`. */
export function secondDifferences(size: number, scale = 1): Dense {
  const differences = zeros(size - 2, size);
  for (let i = 0; i < size - 2; i++)
    [1, -2, 1].forEach((weight, k) => (column(differences, i + k)[i] = weight * scale));
  return weightedGram(differences);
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
export function summingToZero(
  basis: Basis,
  coordinates: readonly Float64Array[],
  weights?: Float64Array,
): Basis {
  const totals = columnsOf(basisAt(basis, coordinates)).map((values) => weightedTotal(values, weights));
  const free = nullSpace(fromColumns([totals]));
  return {
    shape: basis.shape,
    size: basis.size - 1,
    constraint: free,
    transform: basis.transform ? product(basis.transform, free) : free,
    penalties: basis.penalties.map((penalty) => crossProduct(free, product(penalty, free))),
  };
}
