import { plural, quoteList } from "../../base/text.ts";
import type { Solution } from "../../numeric/optimize/smooth.ts";

/** A coefficient that heads for infinity stops where the likelihood is flat, which shows in its standard error. `spread` is that of its column. */
export function isDiverging(se: number, spread: number): boolean {
  return se * spread > 100;
}

export function fitWarnings(
  { converged, iterations }: Pick<Solution, "converged" | "iterations">,
  diverging: readonly string[],
): string[] {
  const warnings: string[] = [];
  if (!converged)
    warnings.push(
      `The fit stopped short of the optimum after ${plural(iterations, "iteration")}. Raise maxIterations, or simplify the model.`,
    );
  if (diverging.length > 0)
    warnings.push(
      `The estimate for ${quoteList(diverging)} is heading for infinity, as when a group or a stretch of time has no events. Merge it with another, or leave the term out.`,
    );
  return warnings;
}
