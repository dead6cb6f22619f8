// A block of predictors, and the ways to read it that avoid copies of a large matrix.
import { withLazy } from "../base/lazy.ts";
import { quote } from "../base/text.ts";
import { selectCells, selectColumns, selectRows, zeros, type Dense } from "../numeric/dense.ts";
import type { Workspace } from "../numeric/workspace.ts";
import type { PredictorTables } from "./predictors.ts";

/** Numeric predictors with their names. */
export interface Block {
  /** Absent when X was a single table. */
  readonly name?: string;
  readonly columns: readonly string[];
  readonly values: Dense;
}

export function blockLabel({ name }: { name?: string }): string {
  return name === undefined ? "X" : `Block ${quote(name)}`;
}

/** Above this many cells, a block stays in its table until its `values` are asked for, which a single fit never does. */
const DEFERRED_CELLS = 2 ** 24;

const deferred = new WeakMap<Block, (allocate: typeof zeros) => Dense>();

/** A block whose `values` are read when they are first asked for. A `workingCopy` is read straight into its place. */
function deferredBlock(names: Omit<Block, "values">, read: (allocate?: typeof zeros) => Dense): Block {
  const block = withLazy(names, { values: () => read() });
  deferred.set(block, read);
  return block;
}

export function readBlock(
  source: PredictorTables,
  name: string | undefined,
  columns: string[],
  allocate?: typeof zeros,
): Block {
  const read = (into?: typeof zeros): Dense => source.numbers(columns, name, into);
  if (allocate || source.count * columns.length <= DEFERRED_CELLS)
    return { name, columns, values: read(allocate) };
  return deferredBlock({ name, columns }, read);
}

/** A block's values in `space`, which the caller may overwrite. */
export function workingCopy(space: Workspace, block: Block): Dense {
  const read = deferred.get(block);
  if (read) return read((rows, columns) => space.rawMatrix(rows, columns));
  return { ...block.values, data: space.copy(block.values.data) };
}

/** As a `workingCopy` in `space`, but values that already lie there are not copied. */
export function heldValues(space: Workspace, block: Block): Dense {
  return deferred.has(block) ? workingCopy(space, block) : space.holdMatrix(block.values);
}

/** Blocks that are some rows of a matrix. Copies for every fold would keep the garbage collector busy on another core. */
const views = new WeakMap<Block, { whole: Dense; rows: readonly number[] }>();

export function blockRows(block: Block, wanted: readonly number[]): Block {
  const outer = views.get(block);
  const [whole, rows] = outer ? [outer.whole, wanted.map((i) => outer.rows[i])] : [block.values, wanted];
  const { name, columns } = block;
  const view = deferredBlock({ name, columns }, (allocate = zeros) =>
    selectRows(whole, rows, allocate(rows.length, whole.columns)),
  );
  views.set(view, { whole, rows });
  return view;
}

/** A fresh matrix of a block's columns of these names. */
export function blockColumns(block: Block, names: readonly string[]): Dense {
  const known = positionsOf(block.columns);
  const positions = names.map((name) => known.get(name)!);
  const view = views.get(block);
  return view ? selectCells(view.whole, view.rows, positions) : selectColumns(block.values, positions);
}

/** All the folds of a cohort share their lists of names. */
const knownPositions = new WeakMap<readonly string[], Map<string, number>>();

function positionsOf(names: readonly string[]): Map<string, number> {
  if (!knownPositions.has(names)) knownPositions.set(names, new Map(names.map((name, j) => [name, j])));
  return knownPositions.get(names)!;
}
