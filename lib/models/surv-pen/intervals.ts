// Predictions with pointwise limits. Each is an estimate on the log scale, with the rows that give its standard error.
import type { Frame } from "../../frame/formula/frame.ts";
import { rowErrors } from "../../numeric/algebra.ts";
import { zeros, type Dense } from "../../numeric/dense.ts";
import { criticalZ } from "../../numeric/distributions.ts";
import { times } from "../../numeric/routines.ts";
import { take, where } from "../../numeric/vectors.ts";
import type { Layer } from "../hazard/layers.ts";
import type { HazardDesign } from "./hazard-design.ts";

export interface Estimates {
  readonly beta: Float64Array;
  readonly variance: Dense;
}

/** A positive quantity, and for each row the gradient of its log in the coefficients. */
export interface LogLinear {
  readonly value: Float64Array;
  readonly gradient: Dense;
}

export function exponentialOf(x: Dense, { beta }: Estimates): LogLinear {
  return { value: times(x, beta).map(Math.exp), gradient: x };
}

export function integralOf(
  design: HazardDesign,
  frame: Frame,
  layers: readonly Layer[],
  { beta }: Estimates,
): LogLinear {
  const [value, gradient] = [new Float64Array(frame.count), zeros(frame.count, beta.length)];
  for (const { time, weight } of layers) {
    const rows = where(frame.count, (i) => weight[i] > 0);
    const x = design.all.matrix(design.at(frame.rows(rows), take(time, rows)));
    times(x, beta).forEach((logHazard, k) => {
      const part = weight[rows[k]] * Math.exp(logHazard);
      value[rows[k]] += part;
      for (let j = 0; j < x.columns; j++)
        gradient.data[j * frame.count + rows[k]] += part * x.data[j * x.rows + k];
    });
  }
  gradient.data.forEach((cell, k) => (gradient.data[k] = cell && cell / value[k % frame.count]));
  return { value, gradient };
}

export function limitsOf(
  { value, gradient }: LogLinear,
  { variance }: Estimates,
  level: number,
): [lower: Float64Array, upper: Float64Array] {
  const errors = rowErrors(gradient, variance);
  const limit = (z: number): Float64Array => value.map((estimate, i) => estimate * Math.exp(z * errors[i]));
  return [limit(-criticalZ(level)), limit(criticalZ(level))];
}
