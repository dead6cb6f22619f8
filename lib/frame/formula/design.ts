import { zeros, type Dense } from "../../numeric/dense.ts";
import { checkMatrixSize } from "../numbers.ts";
import type { Frame } from "./frame.ts";
import type { Functions } from "./scope.ts";
import { builderOf } from "./terms/kinds.ts";
import { checkWidth, type Builder, type Term } from "./terms/term.ts";

/** The terms of a model side by side: its matrix, for any rows. */
export class Design {
  readonly terms: readonly Term[];
  readonly names: readonly string[];
  /** The columns of each term. */
  readonly positions: readonly number[][];
  readonly timed: boolean;
  private readonly builders: readonly Builder[];

  constructor(terms: readonly Term[], functions: Functions = {}) {
    this.terms = terms;
    this.names = terms.flatMap(({ names }) => names);
    checkWidth(this.names.length, "The formula");
    let next = 0;
    this.positions = terms.map(({ names }) => names.map(() => next++));
    this.timed = terms.some(({ timed }) => timed);
    this.builders = terms.map((term) => builderOf(term, functions));
  }

  /** A fresh matrix, with NaN in a row that lacks what a term needs. */
  matrix(frame: Frame, allocate: (rows: number, columns: number) => Dense = zeros): Dense {
    checkMatrixSize(frame.count, this.names.length, "The model's matrix");
    const x = allocate(frame.count, this.names.length);
    this.builders.forEach((build, k) => x.data.set(build(frame).data, this.positions[k][0] * x.rows));
    return x;
  }

  termOfColumn(column: number): Term {
    return this.terms[this.positions.findIndex((columns) => columns.includes(column))];
  }
}
