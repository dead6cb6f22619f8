import type { Dense } from "../numeric/dense.ts";
import { isConstant, mean, observedColumns, take } from "../numeric/vectors.ts";

/** What was learned from the training rows: column j becomes (x - center[j]) / scale[j]. */
export interface Scaling {
  readonly columns: readonly string[];
  readonly center: Float64Array;
  readonly scale: Float64Array;
}

/**
 * Learns a scaling from the observed cells of `x`. As in R's `scale()`, the divisor is the standard deviation
 * of a centred column and the root mean square of an uncentred one. A constant column is not divided.
 */
export function learnScaling(
  x: Dense,
  columns: readonly string[],
  options: { center: boolean; scale: boolean },
): Scaling {
  const center = new Float64Array(x.columns);
  const scale = new Float64Array(x.columns).fill(1);
  const valuesOf = observedColumns(x);
  for (let j = 0; j < x.columns; j++) {
    const values = valuesOf(j);
    const constant = isConstant(values);
    if (options.center) center[j] = constant ? (values[0] ?? 0) : mean(values);
    if (!options.scale || constant) continue;
    let squares = 0;
    for (let i = 0; i < values.length; i++) squares += (values[i] - center[j]) ** 2;
    scale[j] = Math.sqrt(squares / (values.length - 1));
  }
  return { columns, center, scale };
}

/** Scales `x` in place, and returns it. */
export function applyScaling(x: Dense, { center, scale }: Scaling): Dense {
  const { data, rows } = x;
  for (let j = 0; j < x.columns; j++) {
    const shift = center[j];
    const divisor = scale[j];
    for (let k = j * rows, end = k + rows; k < end; k++) data[k] = (data[k] - shift) / divisor;
  }
  return x;
}

export function scalingOfColumns({ columns, center, scale }: Scaling, kept: readonly number[]): Scaling {
  return {
    columns: kept.map((j) => columns[j]),
    center: take(center, kept),
    scale: take(scale, kept),
  };
}
