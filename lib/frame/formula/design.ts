import { selectRows, zeros, type Dense } from "../../numeric/dense.ts";
import type { Numbers } from "../../numeric/vectors.ts";
import { checkMatrixSize } from "../numbers.ts";
import type { Frame, Moment } from "./frame.ts";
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
    this.builders.forEach((build, k) => this.blockOf(x, k).data.set(build(frame).data));
    return x;
  }

  /** The matrix of some rows of `frame` at a moment. Terms that do not change with time are built only once. */
  overTime(frame: Frame): (rows: Numbers, moment: Moment) => Dense {
    const fixed = this.terms.map(({ timed }, k) => (timed ? undefined : this.builders[k](frame)));
    return (rows, moment) => {
      const [x, then] = [zeros(rows.length, this.names.length), frame.rows(rows, moment)];
      fixed.forEach((own, k) => {
        if (own) selectRows(own, rows, this.blockOf(x, k));
        else this.blockOf(x, k).data.set(this.builders[k](then).data);
      });
      return x;
    };
  }

  /** A view of the columns of term k. */
  private blockOf({ rows, data }: Dense, k: number): Dense {
    const [first, columns] = [this.positions[k][0], this.positions[k].length];
    return { rows, columns, data: data.subarray(first * rows, (first + columns) * rows) };
  }

  termOfColumn(column: number): Term {
    return this.terms[this.positions.findIndex((columns) => columns.includes(column))];
  }
}
