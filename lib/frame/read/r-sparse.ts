// The sparse matrices of R's Matrix package, stored by column, by row or as triplets.
import { columnName, checkedSize, wrongSize, type Column } from "./r-columns.ts";
import type { ReadOptions } from "./options.ts";
import { attribute, itemsOf, valuesOf, type RValue } from "./r-stream.ts";
import { checkUnpackedSize, FREE_R_BYTES } from "./unpack.ts";

/** The letters of a class such as dgCMatrix give the type of the cells, the shape and the storage. */
const classLetters = (value: RValue): string[] =>
  /^([dln])([gst])([CRT])Matrix$/.exec(String(attribute(value, "class")[0]))?.slice(1) ?? [];

export const isSparse = (value: RValue): boolean => classLetters(value).length > 0;

function slotNumbers(value: RValue, name: string): Float64Array {
  const slot = value.attributes.get(name);
  return slot && "values" in slot && slot.type !== "character" ? slot.values : new Float64Array(0);
}

/** The column (or row) of each stored cell, from where each column starts. */
function expandStarts(starts: Float64Array, count: number, name: string): Float64Array {
  if (
    starts[0] !== 0 ||
    starts.at(-1) !== count ||
    starts.some((start, k) => !(start >= (starts[k - 1] ?? 0)))
  )
    throw wrongSize(name);
  const positions = new Float64Array(count);
  for (let k = 1; k < starts.length; k++) positions.fill(k - 1, starts[k - 1], starts[k]);
  return positions;
}

/** Logical and pattern matrices give 0 and 1. */
export function sparseColumns(value: RValue, name: string, fileSize: number, options: ReadOptions): Column[] {
  const [type, shape, storage] = classLetters(value);
  const [rows, columns] = checkedSize(attribute(value, "Dim"), name);
  checkUnpackedSize(8 * rows * columns, fileSize, options, FREE_R_BYTES);
  const [i, j, starts, x] = ["i", "j", "p", "x"].map((slot) => slotNumbers(value, slot));
  const rowOf = storage === "R" ? expandStarts(starts, j.length, name) : i;
  const columnOf = storage === "C" ? expandStarts(starts, i.length, name) : j;
  if ((shape !== "g" && rows !== columns) || (type !== "n" && x.length !== rowOf.length))
    throw wrongSize(name);

  const dense = Array.from({ length: columns }, () => new Float64Array(rows));
  rowOf.forEach((row, k) => {
    const column = columnOf[k];
    if (dense[column]?.[row] === undefined) throw wrongSize(name);
    // Triplets that name one cell add up.
    const sum = dense[column][row] + (type === "n" ? 1 : x[k]);
    dense[column][row] = type === "d" ? sum : Math.min(sum, 1);
    if (shape === "s") dense[row][column] = dense[column][row];
  });
  if (shape === "t" && attribute(value, "diag")[0] === "U") dense.forEach((cells, k) => (cells[k] = 1));
  const names = valuesOf(itemsOf(value.attributes.get("Dimnames"))[1]);
  return dense.map((cells, k) => [columnName(names, k), cells]);
}
