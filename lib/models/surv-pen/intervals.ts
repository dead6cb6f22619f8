// Predictions with pointwise limits. Each is an estimate on the log scale, with the rows that give its standard error.
import type { Frame } from "../../frame/formula/frame.ts";
import { collectRowNotes } from "../../frame/row-notes.ts";
import { plusMatrix, rowErrors } from "../../numeric/algebra.ts";
import { zeros, type Dense } from "../../numeric/dense.ts";
import { criticalZ } from "../../numeric/distributions.ts";
import { times } from "../../numeric/routines.ts";
import { countAtMost } from "../../numeric/sorting.ts";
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

/** Each row's integrated hazard, and its gradient in the coefficients. */
function integrate(
  design: HazardDesign,
  frame: Frame,
  layers: readonly Layer[],
  beta: Float64Array,
): { value: Float64Array; gradient: Dense } {
  const value = new Float64Array(frame.count);
  const gradient = zeros(frame.count, beta.length);
  for (const { time, weight } of layers) {
    const rows = where(frame.count, (i) => weight[i] > 0);
    // A note here would count among these rows, and not among the user's.
    const [x] = collectRowNotes(() => design.all.matrix(design.at(frame.rows(rows), take(time, rows))));
    times(x, beta).forEach((logHazard, k) => {
      const part = weight[rows[k]] * Math.exp(logHazard);
      value[rows[k]] += part;
      for (let j = 0; j < x.columns; j++)
        gradient.data[j * frame.count + rows[k]] += part * x.data[j * x.rows + k];
    });
  }
  return { value, gradient };
}

/** The standard error of the cumulative hazard, by the delta method. It keeps the gradients at the `ends` of the panels. */
export function cumulativeHazardErrors(
  design: HazardDesign,
  frame: Frame,
  ends: readonly number[],
  nodes: number,
  { beta, variance }: Estimates,
): (time: number) => Float64Array {
  const starts = [0, ...ends];
  const everyRow = (time: number): Float64Array => new Float64Array(frame.count).fill(time);
  const over = (from: number, to: number): Dense =>
    integrate(design, frame, design.layers(everyRow(from), everyRow(to), nodes), beta).gradient;
  const totals: Dense[] = [];
  return (time) => {
    const panel = countAtMost(ends, time);
    totals[0] ??= zeros(frame.count, beta.length);
    for (let k = totals.length; k <= panel; k++)
      totals.push(plusMatrix(totals[k - 1], over(starts[k - 1], starts[k])));
    return rowErrors(plusMatrix(totals[panel], over(starts[panel], time)), variance);
  };
}

export function integralOf(
  design: HazardDesign,
  frame: Frame,
  layers: readonly Layer[],
  { beta }: Estimates,
): LogLinear {
  const { value, gradient } = integrate(design, frame, layers, beta);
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

/** The standard error of the quantity itself, by the delta method. */
export function standardErrorsOf({ value, gradient }: LogLinear, { variance }: Estimates): Float64Array {
  return rowErrors(gradient, variance).map((error, i) => error * value[i]);
}
