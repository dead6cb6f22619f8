// From held-out scores to the figures of a cell, and from those to the choice.
import { bothSides, type Mode, type Sides } from "../../models/pls/matrix-pair.ts";
import { welchP } from "../../numeric/sample-tests.ts";
import { correlation, linearGrid, mean, sum } from "../../numeric/vectors.ts";
import { foldRows, type Run } from "../../frame/folds.ts";
import type { HeldOutFit } from "./task.ts";

export const FIGURES = ["correlation", "q2", "stabilityX", "stabilityY", "rssX", "rssY"] as const;

export type Figure = (typeof FIGURES)[number];

/** One cell in one run. */
export type RunFigures = Record<Figure, number>;

export type Measure = "correlation" | "stability" | "rss";

/** How the held-out scores agree with each other, and with the scores `full` of the fit on all rows. */
export function agreement(heldOut: Sides<Float64Array>, full: Sides<Float64Array>): Omit<RunFigures, "q2"> {
  const stability = bothSides((side) => correlation(heldOut[side], full[side]));
  const rss = bothSides(
    (side) => sum(heldOut[side].map((value, i) => (value - full[side][i]) ** 2)) / (full[side].length - 1),
  );
  return {
    correlation: correlation(heldOut.x, heldOut.y),
    stabilityX: stability.x,
    stabilityY: stability.y,
    rssX: rss.x,
    rssY: rss.y,
  };
}

/** Pools the folds of a run. */
export function runFigures(run: Run, folds: readonly HeldOutFit[], full: Sides<Float64Array>): RunFigures {
  const pooled = bothSides(() => new Float64Array(run.foldOf.length));
  folds.forEach(({ scores }, fold) =>
    foldRows(run, fold).test.forEach((i, k) => ([pooled.x[i], pooled.y[i]] = [scores.x[k], scores.y[k]])),
  );
  return {
    ...agreement(pooled, full),
    q2: sum(folds.map(({ gain }) => gain)) / sum(folds.map(({ squares }) => squares)),
  };
}

/** The figures on which a cell has to win. */
export function decidingFigures(measure: Measure, mode: Mode): Figure[] {
  if (measure === "correlation") return [measure];
  return mode === "canonical" ? [`${measure}Y`, `${measure}X`] : [`${measure}Y`];
}

/**
 * Goes through the cells, smallest first. One takes over when it beats the holder: by its mean or, with three runs or
 * more, by a one-sided Welch test at 5%, as in mixOmics.
 */
export function chooseCell(cells: readonly (readonly RunFigures[])[], figures: readonly Figure[]): number {
  const beats = (challenger: number, holder: number, figure: Figure): boolean => {
    const sign = figure.startsWith("rss") ? -1 : 1;
    // The offsets keep the test defined when all runs agree.
    const offsets = linearGrid(1e-6, 2e-6, cells[0].length);
    const [a, b] = [challenger, holder].map((k) => cells[k].map((run, r) => run[figure] + offsets[r]));
    if (Number.isNaN(mean(b))) return !Number.isNaN(mean(a));
    return (
      sign * (mean(a) - mean(b)) > 1e-12 * Math.abs(mean(b)) && (a.length < 3 || welchP(a, b) / 2 < 0.05)
    );
  };
  return cells.reduce(
    (holder, _, k) => (figures.every((figure) => beats(k, holder, figure)) ? k : holder),
    0,
  );
}
