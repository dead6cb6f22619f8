// Changes of coordinates that leave a penalised problem in the same form.
import { EigenvalueDecomposition } from "ml-matrix";
import { fromMatrix, toMatrix } from "../../numeric/decompositions.ts";
import { column, columnsOf, fromColumns, selectColumns, type Dense } from "../../numeric/dense.ts";
import { axpy, dot, times, weightedGram } from "../../numeric/routines.ts";
import { extent, groupsOf, indices, sum, take, where } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import type { Design } from "./objective.ts";
import type { PathStep } from "./path.ts";

/** The coefficients of `columns` are `vectors` θ, or θ itself without `vectors`. */
interface Part {
  readonly columns: readonly number[];
  readonly vectors?: Dense;
}

/** The θ of the parts, one after another, are the new coordinates. */
export type Basis = readonly Part[];

/** A design in other coordinates. Without `basis` they are the same. */
export interface Rebased {
  readonly design: Design;
  readonly basis?: Basis;
}

const widthOf = ({ columns, vectors }: Part): number => vectors?.columns ?? columns.length;

/** Rows in the new coordinates. */
export function project(x: Dense, basis: Basis): Dense {
  const parts = basis.flatMap(({ columns, vectors }) =>
    vectors
      ? withWorkspace((space) => {
          const own = space.holdMatrix(selectColumns(x, columns));
          return columnsOf(vectors).map((vector) => times(own, vector));
        })
      : columns.map((j) => column(x, j)),
  );
  return fromColumns(parts, x.rows);
}

/** Steps in the old coordinates, of which there are `count`. */
export function expand(steps: readonly PathStep[], basis: Basis, count: number): PathStep[] {
  return withWorkspace((space) => {
    const held = basis.map(({ vectors }) => vectors && space.holdMatrix(vectors));
    return steps.map((step) => {
      const [theta, beta] = [new Float64Array(sum(basis.map(widthOf))), new Float64Array(count)];
      step.columns.forEach((j, k) => (theta[j] = step.beta[k]));
      let first = 0;
      basis.forEach((part, at) => {
        const own = theta.subarray(first, (first += widthOf(part)));
        (held[at] ? times(held[at], own) : own).forEach((value, k) => (beta[part.columns[k]] = value));
      });
      const columns = where(count, (j) => beta[j] !== 0);
      return { ...step, columns, beta: columns.map((j) => beta[j]) };
    });
  });
}

/** The columns of a part with `vectors` must agree in their factor and in the pull's diagonal. */
function rebase(space: Workspace, { x, sets, factors, pull }: Design, basis: Basis): Design {
  const origins = basis.flatMap((part) => indices(widthOf(part)).map((k) => part.columns[k]));
  return {
    x: space.holdMatrix(project(x, basis)),
    sets,
    factors: take(factors, origins),
    pull: pull && {
      linear: project({ rows: 1, columns: x.columns, data: pull.linear }, basis).data,
      diagonal: pull.diagonal && take(pull.diagonal, origins),
    },
  };
}

/**
 * The n × n form of a ridge problem. Among columns that are penalised alike, the solution lies in the span of the
 * rows and the pull, so n + 1 coordinates replace any number of them. Undefined when more than `most` would remain.
 */
export function reduceToRows(space: Workspace, design: Design, most: number): Rebased | undefined {
  const { x, factors, pull } = design;
  const fits = x.columns <= most ? { design } : undefined;
  if (x.columns <= x.rows + 1 || pull?.coupling) return fits;
  const classes = groupsOf(Array.from(factors, (factor, j) => `${factor} ${pull?.diagonal?.[j]}`));
  if (classes.every(({ length }) => length <= x.rows + 1)) return fits;
  if (sum(classes.map(({ length }) => Math.min(length, x.rows + 1))) > most) return undefined;
  const basis = classes.map((columns) =>
    columns.length > x.rows + 1 ? { columns, vectors: rowSpan(design, columns) } : { columns },
  );
  return { design: rebase(space, design, basis), basis };
}

/** An orthonormal basis, by Gram and Schmidt's method done twice. */
function rowSpan({ x, pull }: Design, columns: readonly number[]): Dense {
  return withWorkspace((space) => {
    const found: Float64Array[] = [];
    for (let i = 0; i < x.rows + (pull ? 1 : 0); i++) {
      const vector = space.vector(columns.length);
      columns.forEach((j, k) => (vector[k] = i < x.rows ? x.data[j * x.rows + i] : pull!.linear[j]));
      const before = Math.sqrt(dot(vector, vector));
      for (let pass = 0; pass < 2; pass++)
        for (const other of found) axpy(-dot(other, vector), other, vector);
      const length = Math.sqrt(dot(vector, vector));
      if (!(length > 1e-10 * before)) continue;
      for (let k = 0; k < vector.length; k++) vector[k] /= length;
      found.push(vector);
    }
    return fromColumns(found, columns.length);
  });
}

/** The group lasso's coordinates (Simon and Tibshirani 2012): each group orthonormal, with √size times its mean factor. */
export function orthonormalGroups(
  space: Workspace,
  design: Design,
  groups: readonly (readonly number[])[],
): Rebased {
  const { x, sets } = design;
  const factors = design.factors.slice();
  const parts = groups.map((columns): Part => {
    const factor = sum(take(factors, columns)) / Math.sqrt(columns.length);
    for (const j of columns) factors[j] = factor;
    const gram = toMatrix(weightedGram(selectColumns(x, columns), sets.weights)).div(sum(sets.weights));
    const { realEigenvalues: values, eigenvectorMatrix } = new EigenvalueDecomposition(gram, {
      assumeSymmetric: true,
    });
    const vectors = columnsOf(fromMatrix(eigenvectorMatrix)).flatMap((vector, k) =>
      values[k] > 1e-12 * extent(values)[1] ? [vector.map((value) => value / Math.sqrt(values[k]))] : [],
    );
    return { columns, vectors: fromColumns(vectors, columns.length) };
  });
  const grouped = new Set(groups.flat());
  const basis = [...parts, { columns: where(x.columns, (j) => !grouped.has(j)) }];
  let next = 0;
  const positions = parts
    .map((part) => indices(widthOf(part)).map(() => next++))
    .filter(({ length }) => length > 0);
  return { design: { ...rebase(space, { ...design, factors }, basis), groups: positions }, basis };
}
