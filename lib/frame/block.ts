// A block of predictors, and the ways to read it that avoid copies of a large matrix.
import { withLazy } from "../base/lazy.ts";
import { quote } from "../base/text.ts";
import { selectCells, selectColumns, zeros, type Dense } from "../numeric/dense.ts";
import { hasMissing, indices } from "../numeric/vectors.ts";
import type { Workspace } from "../numeric/workspace.ts";
import { matrixOf } from "./numbers.ts";
import type { PredictorTables } from "./predictors.ts";
import { codesOf } from "./row-values.ts";
import { declaredLevels, tableOf, type Table } from "./table.ts";

/** A column whose values are positions among its `levels`. */
export interface CodedColumn {
  readonly column: string;
  readonly levels: readonly (string | boolean)[];
}

/** Predictors as numbers, with their names. */
export interface Block {
  /** Absent when X was a single table. */
  readonly name?: string;
  readonly columns: readonly string[];
  readonly values: Dense;
  /** The columns that hold categories. A method gets them coded, unless it takes text. */
  readonly factors?: readonly CodedColumn[];
  /** Once text is coded: for each such column, the indicators that stand for it. */
  readonly indicators?: readonly (readonly string[])[];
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
  factors: readonly CodedColumn[] = [],
): Block {
  const names = { name, columns, ...(factors.length > 0 && { factors }) };
  const given = source.table(name);
  const codes = factors.map(
    ({ column, levels }) => [column, codesOf(given, column, levels.map(String))] as const,
  );
  const table = factors.length > 0 ? given.assign(tableOf(codes)) : given;
  const read = (some: readonly string[], into?: typeof zeros): Dense =>
    matrixOf(table, some, source.labelOf(name), into);
  const isSmall = source.count * columns.length <= DEFERRED_CELLS;
  const block =
    allocate || isSmall
      ? { ...names, values: read(columns, allocate) }
      : deferredBlock(names, (into = sharedZeros) => read(columns, into));
  origins.set(block, read);
  if (!allocate && !isSmall) inTable.set(block, piecesOf(read, columns, source.count));
  return block;
}

/** Threads read such a matrix where it lies. */
const sharedZeros: typeof zeros = (rows, columns) => ({
  rows,
  columns,
  data: new Float64Array(new SharedArrayBuffer(8 * rows * columns)),
});

/** Yields the columns at `positions`, a few at a time. Each piece is valid until the next, and starts at `positions[first]`. */
type Pieces = (positions: readonly number[]) => Iterable<{ piece: Dense; first: number }>;

/** Large blocks, which their folds read from the table, so that cross-validation needs no second whole copy. */
const inTable = new WeakMap<Block, Pieces>();
const PIECE_CELLS = 2 ** 18;

function piecesOf(
  read: (some: readonly string[], into: typeof zeros) => Dense,
  names: readonly string[],
  rows: number,
): Pieces {
  return function* (positions) {
    const width = Math.ceil(PIECE_CELLS / rows);
    const data = new Float64Array(width * rows);
    for (let first = 0; first < positions.length; first += width) {
      const some = positions.slice(first, first + width).map((j) => names[j]);
      yield {
        first,
        piece: read(some, (_, columns) => ({ rows, columns, data: data.subarray(0, rows * columns) })),
      };
    }
  };
}

export function hasGaps(block: Block): boolean {
  const pieces = inTable.get(block);
  if (!pieces) return hasMissing(block.values.data);
  for (const { piece } of pieces(indices(block.columns.length))) if (hasMissing(piece.data)) return true;
  return false;
}

/** These `rows` of the columns at `positions` of a block that is no view. */
function readCells(block: Block, rows: readonly number[], positions: readonly number[], out: Dense): Dense {
  const pieces = inTable.get(block);
  if (!pieces) return selectCells(block.values, rows, positions, out);
  const list = new Int32Array(rows);
  for (const { piece, first } of pieces(positions))
    selectCells(piece, list, undefined, { ...out, data: out.data.subarray(first * out.rows) });
  return out;
}

const origins = new WeakMap<Block, (columns: readonly string[]) => Dense>();

/** Some columns of a block as they were read, although a fit may have overwritten its values. */
export function originalColumns(block: Block, columns: readonly string[]): Block {
  return { name: block.name, columns, values: origins.get(block)?.(columns) ?? blockColumns(block, columns) };
}

/** One column: numbers, or a factor's cells with null for a gap. */
export function blockCells(block: Block, name: string): Float64Array | (string | boolean | null)[] {
  const { data } = blockColumns(block, [name]);
  const levels = block.factors?.find(({ column }) => column === name)?.levels;
  if (!levels) return data;
  const cells = new Array<string | boolean | null>(data.length);
  for (let i = 0; i < data.length; i++) cells[i] = data[i] >= 0 ? (levels[data[i] | 0] ?? null) : null;
  return cells;
}

/** The blocks side by side, with their factors' levels in order. */
export function tableOfBlocks(blocks: readonly Block[]): Table {
  const table = tableOf(
    blocks.flatMap((block) => block.columns.map((name) => [name, blockCells(block, name)] as const)),
  );
  for (const { column, levels } of blocks.flatMap(({ factors = [] }) => factors))
    declaredLevels.set(table.column(column)!, levels.map(String));
  return table;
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
const views = new WeakMap<Block, { whole: Block; rows: readonly number[] }>();

export function blockRows(block: Block, wanted: readonly number[]): Block {
  const outer = views.get(block);
  const [whole, rows] = outer ? [outer.whole, wanted.map((i) => outer.rows[i])] : [block, wanted];
  const { name, columns, factors, indicators } = block;
  const view = deferredBlock(
    { name, columns, ...(factors && { factors }), ...(indicators && { indicators }) },
    (allocate = zeros) =>
      readCells(whole, rows, indices(columns.length), allocate(rows.length, columns.length)),
  );
  views.set(view, { whole, rows });
  return view;
}

/** A fresh matrix of a block's columns of these names. */
export function blockColumns(block: Block, names: readonly string[]): Dense {
  const known = positionsOf(block.columns);
  const positions = names.map((name) => known.get(name)!);
  const view = views.get(block);
  if (view) return readCells(view.whole, view.rows, positions, zeros(view.rows.length, names.length));
  return inTable.has(block) ? origins.get(block)!(names) : selectColumns(block.values, positions);
}

/** All the folds of a cohort share their lists of names. */
const knownPositions = new WeakMap<readonly string[], Map<string, number>>();

export function positionsOf(names: readonly string[]): Map<string, number> {
  if (!knownPositions.has(names)) knownPositions.set(names, new Map(names.map((name, j) => [name, j])));
  return knownPositions.get(names)!;
}
