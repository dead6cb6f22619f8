import { formatCount, listOf, plural } from "../base/text.ts";
import { countEvents } from "../frame/outcome.ts";
import { sum, where } from "../numeric/vectors.ts";
import { survivalDataOf } from "../survival/data.ts";
import type { Plan, Validation } from "./cross-validate.ts";
import type { FoldFit } from "./fold-task.ts";
import { partedPatientWarnings } from "../frame/folds.ts";
import { formatPoint } from "./grid.ts";
import { STANDARD_METRICS, type Metric } from "./options.ts";
import { predictedRows } from "./scoring.ts";
import { estimates, fittedFolds } from "./summary.ts";

function fitsOf({ results }: Validation): FoldFit[][] {
  return results.map(({ runs }) => runs.flatMap(({ fits }) => fits));
}

/** "3 of 20 fits (at alpha 0; alpha 0.1)" for those that pass `test`, or undefined when none does. */
function tally({ points }: Plan, fits: FoldFit[][], test: (fit: FoldFit) => boolean): string | undefined {
  const counts = fits.map((some) => some.filter(test).length);
  const labels = where(points.length, (k) => counts[k] > 0).map((k) => `[${formatPoint(points[k])}]`);
  if (labels.length === 0) return undefined;
  const place = points.length > 1 ? `, at ${listOf(labels, 3)},` : "";
  return `${formatCount(sum(counts))} of ${plural(fits.flat().length, "fit")}${place}`;
}

function firstFailure(fits: FoldFit[][]): string | undefined {
  return fits.flat().flatMap((fit) => (fit.status === "failed" ? [fit.reason] : []))[0];
}

/** Why no point can win. */
export function noWinnerMessage(plan: Plan, validation: Validation): string {
  const fits = fitsOf(validation);
  if (validation.results.every(({ figures }) => figures.failed > 0)) {
    const failed = tally(plan, fits, ({ status }) => status === "failed");
    return `No grid point can be fitted on every fold: ${failed} failed. More folds leave more rows for training. The first failure: ${firstFailure(fits)}`;
  }
  if (fits.flat().every(({ status }) => status !== "fitted"))
    return "No fold has a model whose terms are all significant. Turn dropNonSignificantModels off, or raise significance.";
  return (
    `${Object.keys(plan.settings.weights).join(" and ")} cannot be estimated at any grid point: there are too few held-out events up to the times. ` +
    'Use scoring: "pooled", other times, or metric: "cIndex".'
  );
}

/** What a user must know before trusting the optimum `best`. */
export function tuningWarnings(plan: Plan, validation: Validation, best: number): string[] {
  const { cohort, runs, settings } = plan;
  const fits = fitsOf(validation);
  const failed = tally(plan, fits, ({ status }) => status === "failed");
  const unconverged = tally(plan, fits, (fit) => fit.status === "fitted" && !fit.converged);
  const leftOut = tally(plan, fits, ({ status }) => status === "left out");
  const chosenRuns = validation.results[best].runs;
  const chosen = fittedFolds(chosenRuns);
  const unpredicted = Math.max(
    ...chosenRuns.map((run) => sum(fittedFolds([run]).map(({ lp }) => lp.length - predictedRows(lp).length))),
  );
  const [events, folds, rows] = [
    countEvents(cohort.outcome),
    runs[0].labels.length,
    cohort.outcome.time.length,
  ];
  const unscored = (Object.keys(settings.weights) as Metric[]).flatMap((metric) => {
    const count = chosen.length - estimates(chosenRuns, metric).length;
    return settings.scoring === "perFold" && STANDARD_METRICS.includes(metric) && count > 0
      ? [
          `${formatCount(count)} of ${plural(chosen.length, "fold")} had too few events for ${metric}. Use fewer folds, or scoring: "pooled".`,
        ]
      : [];
  });
  return [
    failed &&
      `${failed} failed, and such a point cannot win; byFold has each reason. The first: ${firstFailure(fits)}`,
    unconverged && `${unconverged} did not converge. Such a point wins only when there is no other.`,
    leftOut &&
      `${leftOut} had a term that is not significant. Without those folds, the points are compared on different rows.`,
    unpredicted > 0 &&
      `The scores leave out ${plural(unpredicted, "row")} that cannot be predicted for missing cells or a level that their training folds lack${plan.points.length > 1 ? " at some grid point, so that all the points are scored on the same rows" : ""}.`,
    events < folds &&
      folds < rows &&
      `There are only ${plural(events, "event")} for ${folds} folds, so some folds hold none. Use fewer folds.`,
    ...unscored,
    ...partedPatientWarnings(survivalDataOf(cohort).patients, runs),
    ...(cohort.remarks?.warnings ?? []),
    ...[...new Set(chosen.flatMap(({ warnings }) => warnings))]
      .slice(0, 3)
      .map((warning) => `In a fold at the optimum: ${warning}`),
  ].filter((warning) => typeof warning === "string");
}
