import { Design } from "../../frame/formula/design.ts";
import { Frame } from "../../frame/formula/frame.ts";
import type { PiecewiseTerm } from "../../frame/formula/terms/indicators.ts";
import type { Term } from "../../frame/formula/terms/term.ts";
import { gaussLegendre } from "../../numeric/quadrature.ts";
import { layersOf, type Layer } from "../hazard/layers.ts";

/** The terms of a log hazard, as plain data. */
export interface HazardTerms {
  readonly terms: readonly Term[];
  /** The name of the column of times. */
  readonly time: string;
  /** The columns that each term reads. */
  readonly reads: readonly (readonly string[])[];
}

/** Some of the terms, and the positions of their columns among all. */
export interface TermSubset {
  readonly design: Design;
  readonly positions: readonly number[];
}

/** The columns of `frame` that a term reads, found by building it. */
export function columnsRead(term: Term, frame: Frame): string[] {
  const names = new Set<string>();
  const first = frame.rows([0]);
  new Design([term]).matrix(Frame.reading(1, (name) => first.column((names.add(name), name))));
  return [...names];
}

/** The matrix of a log hazard, at any times. */
export class HazardDesign {
  readonly all: Design;
  /** The terms that do not read the time, and those that do. */
  readonly fixed: TermSubset;
  readonly timed: TermSubset;
  /** The other columns that the timed terms read. */
  readonly modifiers: readonly string[];
  /** Where a piecewise constant term jumps. */
  readonly jumps: readonly number[];
  /** The hazard changes nowhere else. */
  readonly stepwise: boolean;
  private readonly time: string;

  constructor({ terms, time, reads }: HazardTerms) {
    this.all = new Design(terms);
    this.time = time;
    [this.fixed, this.timed] = [false, true].map((timed) => {
      const own = (_: unknown, k: number): boolean => reads[k].includes(time) === timed;
      return { design: new Design(terms.filter(own)), positions: this.all.positions.filter(own).flat() };
    });
    const beside = reads.filter((names) => names.includes(time)).flat();
    this.modifiers = [...new Set(beside)].filter((name) => name !== time);
    const piecewise = terms.find(({ kind }) => kind === "pwcst") as PiecewiseTerm | undefined;
    this.jumps = piecewise?.breaks.slice(1, -1) ?? [];
    this.stepwise = this.timed.design.terms.every((term) => term === piecewise);
  }

  /** The rows of `frame` with the time set to `times`. */
  at(frame: Frame, times: Float64Array): Frame {
    const read = (name: string) => (name === this.time ? { values: times } : frame.column(name));
    return Frame.reading(frame.count, read, frame.rowLabel);
  }

  /** One Gauss-Legendre rule between each two jumps. A stepwise hazard needs one node. */
  layers(from: Float64Array | undefined, to: Float64Array, nodes: number): Layer[] {
    return layersOf(from, to, gaussLegendre(this.stepwise ? 1 : nodes), this.jumps);
  }
}
