// Thin-plate regression splines in one or two dimensions (Wood 2003).
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { nullSpace } from "./decompositions.ts";
import { column, columnsOf, fromColumns, zeros, type Dense } from "./dense.ts";
import { Random } from "./random.ts";
import { axpy, crossProduct, crossTimes, dot, product, times, weightedGram } from "./routines.ts";
import type { Basis } from "./splines.ts";
import { extent, indices, mean, take } from "./vectors.ts";
import { withWorkspace } from "./workspace.ts";

/** Combinations of radial functions about `centers`, then the constant and each coordinate. */
export interface ThinPlate {
  readonly type: "thinPlate";
  /** A vector for each dimension. */
  readonly centers: readonly Float64Array[];
  /** A row for each centre and a column for each combination. */
  readonly weights: Dense;
}

/** Up to this many distinct points are all centres, as in mgcv. Of more, an evenly spread `THINNED` are taken. */
const [MAX_CENTERS, THINNED] = [2000, 1000];

/** r³ in one dimension and r² log r in two, from point `i` of `points` to each centre. */
function radial(
  [u, v]: readonly Float64Array[],
  points: readonly Float64Array[],
  i: number,
  out: Float64Array,
): Float64Array {
  for (let a = 0; a < out.length; a++) {
    const squared = (points[0][i] - u[a]) ** 2 + (v ? (points[1][i] - v[a]) ** 2 : 0);
    out[a] = squared === 0 ? 0 : squared * (v ? Math.log(squared) / 2 : Math.sqrt(squared));
  }
  return out;
}

/** The constant, and each coordinate centred and scaled by the centres' own. */
function linearPart(centers: readonly Float64Array[], points: readonly Float64Array[]): Float64Array[] {
  const slopes = centers.map((values, d) => {
    const [middle, [low, high]] = [mean(values), extent(values)];
    return points[d].map((value) => (value - middle) / (high - low || 1));
  });
  return [points[0].map((value) => (Number.isNaN(value) ? NaN : 1)), ...slopes];
}

export function thinPlateAt({ centers, weights }: ThinPlate, points: readonly Float64Array[]): Dense {
  const curved = zeros(points[0].length, weights.columns);
  withWorkspace((space) => {
    const [held, distances, values] = [
      space.holdMatrix(weights),
      space.vector(weights.rows),
      space.vector(weights.columns),
    ];
    for (let i = 0; i < curved.rows; i++) {
      crossTimes(held, radial(centers, points, i, distances), values);
      for (let j = 0; j < values.length; j++) curved.data[j * curved.rows + i] = values[j];
    }
  });
  return fromColumns([...columnsOf(curved), ...linearPart(centers, points)]);
}

/** `size` functions for these distinct `points`, of which there must be at least as many. The penalty is scaled to be free of units. */
export function thinPlateSplines(points: readonly Float64Array[], size: number): Basis {
  const all = points[0].length;
  // Multiples of the golden ratio spread evenly, and never fall into step with a grid.
  const kept =
    all <= MAX_CENTERS
      ? indices(all)
      : [...new Set(indices(THINNED).map((k) => Math.floor(((k * 0.6180339887498949) % 1) * all)))];
  const centers = points.map((values) => take(values, kept));
  const { values, vectors } = withWorkspace((space) => {
    const kernel = space.matrix(kept.length, kept.length);
    columnsOf(kernel).forEach((out, i) => radial(centers, centers, i, out));
    return leadingEigenpairs(kernel, size);
  });
  const free = nullSpace(crossProduct(vectors, fromColumns(linearPart(centers, centers))));
  const largest = Math.abs(values[0]);
  const weights = product(vectors, free);
  weights.data.forEach((value, k) => (weights.data[k] = (value * Math.sqrt(kept.length)) / largest));
  const penalty = zeros(size, size);
  const relative = values.map((value) => value / largest);
  columnsOf(weightedGram(free, relative)).forEach((entries, j) => column(penalty, j).set(entries));
  return { shape: { type: "thinPlate", centers, weights }, size, penalties: [penalty] };
}

/** The `count` eigenpairs of a symmetric matrix that are largest in absolute value, by Lanczos's method with full reorthogonalisation. */
function leadingEigenpairs(a: Dense, count: number): { values: Float64Array; vectors: Dense } {
  const random = new Random(1);
  const [found, images]: Float64Array[][] = [[], []];
  const orthonormal = (direction: Float64Array): Float64Array => {
    const before = Math.sqrt(dot(direction, direction));
    const earlier = fromColumns(found, a.rows);
    for (let pass = 0; pass < 2; pass++) axpy(-1, times(earlier, crossTimes(earlier, direction)), direction);
    const length = Math.sqrt(dot(direction, direction));
    return length > 1e-13 * before ? direction.map((value) => value / length) : fresh();
  };
  const fresh = (): Float64Array => orthonormal(new Float64Array(a.rows).map(() => random.uniform() - 0.5));

  for (let steps = 2 * count + 15; ; steps += count) {
    while (found.length < Math.min(steps, a.rows)) {
      found.push(images.length === 0 ? fresh() : orthonormal(images.at(-1)!.slice()));
      images.push(times(a, found.at(-1)!));
    }
    const [q, image] = [fromColumns(found), fromColumns(images)];
    const small = new EigenvalueDecomposition(new Matrix(columnsOf(crossProduct(q, image))), {
      assumeSymmetric: true,
    });
    const all = small.realEigenvalues;
    const leading = indices(all.length)
      .sort((i, j) => Math.abs(all[j]) - Math.abs(all[i]))
      .slice(0, count);
    const values = Float64Array.from(leading, (k) => all[k]);
    const rotation = fromColumns(leading.map((k) => small.eigenvectorMatrix.getColumn(k)));
    const vectors = product(q, rotation);
    const settled = columnsOf(product(image, rotation)).every((residual, k) => {
      axpy(-values[k], column(vectors, k), residual);
      return Math.sqrt(dot(residual, residual)) <= 1e-8 * Math.abs(values[k]) + 1e-13 * Math.abs(values[0]);
    });
    if (settled || found.length === a.rows) return { values, vectors };
  }
}
