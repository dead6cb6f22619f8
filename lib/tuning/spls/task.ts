// One component's whole grid on one training set. The earlier components and the start are the same in every cell.
import { analysedValues, type PairedData, type PairSettings } from "../../models/multilevel/paired-data.ts";
import {
  bothSides,
  MatrixPair,
  pairScaling,
  type PairedComponent,
  type Sides,
} from "../../models/pls/matrix-pair.ts";
import { selectRows } from "../../numeric/dense.ts";
import { dot } from "../../numeric/routines.ts";
import { take } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { foldRows, type Run } from "../../frame/folds.ts";

export interface GridJob {
  readonly data: PairedData;
  readonly settings: PairSettings;
  /** The counts of the earlier components. */
  readonly chosen: readonly Sides<number>[];
}

/** The numbers of variables to try. */
type Cells = readonly Sides<number>[];

export interface SplsFoldJob extends GridJob {
  readonly cells: Cells;
  readonly runs: readonly Run[];
  /** By cell, the score of X in the fit on all rows, which sets the sign. */
  readonly guides: readonly Float64Array[];
}

export interface CellFit {
  /** Of all rows, or of the held-out ones. */
  readonly scores: Sides<Float64Array>;
  readonly converged: boolean;
}

export interface HeldOutFit extends CellFit {
  /** The held-out sum of squares of Y (in canonical mode, of X) before this component, and how much of it that takes away. */
  readonly squares: number;
  readonly gain: number;
}

/** Deflates `pair` by the earlier components, and fits each cell. Undefined when the rows hold no such component. */
function fitCells(
  pair: MatrixPair,
  { chosen, settings }: GridJob,
  cells: Cells,
  heldOut?: MatrixPair,
): PairedComponent[] | undefined {
  const earlier = pair.extract(chosen, settings);
  for (const component of earlier)
    heldOut?.deflate(heldOut.project(component), component.loadings, settings.mode);
  const start = pair.start();
  return start && cells.map((keep) => pair.component(start, keep, settings));
}

/** Fits every cell to all the rows. */
export function runSplsGrid(job: GridJob, cells: Cells): CellFit[] | undefined {
  const values = analysedValues(job.data);
  return withWorkspace((space) =>
    fitCells(new MatrixPair(space, values, pairScaling(values, job.settings.scale)), job, cells)?.map(
      (component) => ({
        scores: bothSides((side) => component[side].score),
        converged: component.converged,
      }),
    ),
  );
}

/** Fits every cell without one fold, and scores that fold. Scaling and the factors' means come from the training rows. */
export function runSplsFold(
  job: SplsFoldJob,
  { run, fold }: { run: number; fold: number },
): HeldOutFit[] | undefined {
  const { data, settings, runs, guides } = job;
  const rows = foldRows(runs[run], fold);
  const values = analysedValues(data, (row) => runs[run].foldOf[row] !== fold);
  const [train, test] = [rows.train, rows.test].map((some) =>
    bothSides((side) => selectRows(values[side], some)),
  );
  const scaling = pairScaling(train, settings.scale);
  const target = settings.mode === "canonical" ? "x" : "y";
  return withWorkspace((space) => {
    const [pair, heldOut] = [train, test].map((part) => new MatrixPair(space, part, scaling));
    const components = fitCells(pair, job, job.cells, heldOut);
    const squares = heldOut[target].squares();
    return components?.map((component, k) => {
      const projected = heldOut.project(component);
      const sign = dot(component.x.score, take(guides[k], rows.train)) < 0 ? -1 : 1;
      return {
        scores: bothSides((side) => projected[side].score.map((value) => sign * value)),
        converged: component.converged,
        squares,
        gain: heldOut[target].gain(projected.x.score, pair[target].loading(component.x.score)),
      };
    });
  });
}
