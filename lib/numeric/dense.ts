/** A column-major matrix: cell (i, j) is `data[j * rows + i]`. A missing cell is NaN. */
export interface Dense {
  readonly rows: number;
  readonly columns: number;
  readonly data: Float64Array;
}

export function zeros(rows: number, columns: number): Dense {
  return { rows, columns, data: new Float64Array(rows * columns) };
}

/** Column `j`, as a view that shares the matrix's memory. */
export function column(x: Dense, j: number): Float64Array {
  return x.data.subarray(j * x.rows, (j + 1) * x.rows);
}

export function columnsOf(x: Dense): Float64Array[] {
  return Array.from({ length: x.columns }, (_, j) => column(x, j));
}

export function row(x: Dense, i: number): Float64Array {
  return new Float64Array(x.columns).map((_, j) => x.data[j * x.rows + i]);
}

export function diagonal(x: Dense): Float64Array {
  return new Float64Array(x.columns).map((_, j) => x.data[j * x.rows + j]);
}

export function fromColumns(columns: readonly ArrayLike<number>[], rows = columns[0]?.length ?? 0): Dense {
  const x = zeros(rows, columns.length);
  columns.forEach((values, j) => x.data.set(values, j * rows));
  return x;
}

export function selectColumns(x: Dense, columns: ArrayLike<number>): Dense {
  return fromColumns(
    Array.from(columns, (j) => column(x, j)),
    x.rows,
  );
}

export function selectRows(x: Dense, rows: ArrayLike<number>, out = zeros(rows.length, x.columns)): Dense {
  return selectCells(x, rows, undefined, out);
}

/** The cells at these rows and, unless they are all wanted, columns. */
export function selectCells(
  x: Dense,
  rows: ArrayLike<number>,
  columns?: ArrayLike<number>,
  out = zeros(rows.length, columns?.length ?? x.columns),
): Dense {
  const [from, to, count] = [x.data, out.data, rows.length];
  const list = rows instanceof Int32Array ? rows : new Int32Array(rows);
  for (let j = 0; j < (columns?.length ?? x.columns); j++) {
    const source = (columns ? columns[j] : j) * x.rows;
    const target = j * count;
    for (let i = 0; i < count; i++) to[target + i] = from[source + list[i]];
  }
  return out;
}

export function transpose(x: Dense): Dense {
  return fromColumns(
    Array.from({ length: x.rows }, (_, i) => row(x, i)),
    x.columns,
  );
}

export function diagonalMatrix(values: ArrayLike<number>): Dense {
  const x = zeros(values.length, values.length);
  for (let j = 0; j < x.rows; j++) x.data[j * x.rows + j] = values[j];
  return x;
}

export function identity(size: number): Dense {
  return diagonalMatrix(new Float64Array(size).fill(1));
}

/** The rows and columns of a square matrix at these positions. */
export function submatrix(x: Dense, positions: ArrayLike<number>): Dense {
  return selectCells(x, positions, positions);
}

/** A ⊗ B. */
export function kronecker(a: Dense, b: Dense): Dense {
  const columns = columnsOf(a).flatMap((outer) =>
    columnsOf(b).map((inner) =>
      Array.from(outer).flatMap((scale) => Array.from(inner, (value) => scale * value)),
    ),
  );
  return fromColumns(columns, a.rows * b.rows);
}
