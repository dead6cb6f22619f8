// When the sweeps of an iterated sparse PLS stop, and what to say when they do not.
import { is, type Rules } from "../../base/options.ts";
import { formatNumber, plural } from "../../base/text.ts";

export interface IterationOptions {
  /** The sweeps stop when the squared change of every weight vector is below this. Default 1e-6. */
  tolerance?: number;
  /** The most sweeps for a component, after its first. Default 100 in `spls`, and 200 for multiblock models. */
  maxIterations?: number;
}

export const iterationRules: Rules<IterationOptions> = {
  tolerance: is.number({ above: 0 }),
  maxIterations: is.integer({ min: 1 }),
};

export interface Convergence {
  readonly sweeps: number;
  /** The largest squared change of a weight vector in the last sweep. */
  readonly change: number;
  readonly converged: boolean;
}

/** Repeats `sweep`, which returns its change. */
export function iterate(
  sweep: () => number,
  { tolerance, maxIterations }: Required<IterationOptions>,
): Convergence {
  for (let sweeps = 1; ; sweeps++) {
    const change = sweep();
    if (change < tolerance || sweeps > maxIterations)
      return { sweeps, change, converged: change < tolerance };
  }
}

export const CONVERGENCE_ADVICE =
  "Raise maxIterations. If that does not help, the selection is cycling between sets of variables, so keep another number of them. No seed is involved.";

export function sweepWarnings(components: readonly Convergence[]): string[] {
  return components.flatMap(({ converged, sweeps, change }, h) =>
    converged
      ? []
      : `Component ${h + 1} did not converge in ${plural(sweeps, "sweep")}: its weights last moved by ${formatNumber(Math.sqrt(change), 2)}. ${CONVERGENCE_ADVICE}`,
  );
}
