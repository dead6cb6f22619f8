// The loop down a path of penalties, and its progress. The solver and the rule for ending early are each family's own.
import { currentHost, type Progress, type TaskOptions } from "../../base/host.ts";

let report: ((progress: Progress) => void) | undefined;

/**
 * Runs a fit that the user asked for, and reports the steps of its path to `onProgress`, or else to the notebook's bar.
 * The paths of a tuning are followed outside this, since a tuning reports its folds.
 */
export function withPathProgress<Value>(
  label: string,
  { onProgress }: Pick<TaskOptions, "onProgress">,
  fit: () => Value,
): Value {
  const outer = report;
  let listener = onProgress;
  let hasSteps = false;
  report = (progress) => {
    hasSteps = true;
    if (progress.total > 1) listener ??= currentHost().progressBar?.(label);
    listener?.(progress);
  };
  try {
    const value = fit();
    if (!hasSteps) onProgress?.({ done: 1, total: 1 });
    return value;
  } finally {
    report = outer;
  }
}

export interface FollowedPath<Fit> {
  readonly fits: Fit[];
  /** The fit at which the path ended early. It is not among `fits`. */
  readonly rejected?: Fit;
}

/** Fits each of the `penalties` in turn, with the `earlier` fits to start from, until one of them `endsPath`. */
export function followPath<Penalty, Fit>(
  penalties: readonly Penalty[],
  fitAt: (penalty: Penalty, earlier: readonly Fit[]) => Fit,
  endsPath: (fit: Fit, earlier: readonly Fit[]) => boolean,
): FollowedPath<Fit> {
  const total = penalties.length;
  const fits: Fit[] = [];
  for (const penalty of penalties) {
    const fit = fitAt(penalty, fits);
    if (endsPath(fit, fits)) {
      report?.({ done: total, total });
      return { fits, rejected: fit };
    }
    fits.push(fit);
    report?.({ done: fits.length, total });
  }
  return { fits };
}
