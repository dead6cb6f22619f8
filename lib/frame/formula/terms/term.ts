// Every term carries what it learned in fitting, as plain data, and its kind turns that into the function that builds its
// columns. Fitting, prediction and plotting call that function and never ask which kind it is.
import { SurvlabError } from "../../../base/errors.ts";
import { formatCount, plural } from "../../../base/text.ts";
import type { Dense } from "../../../numeric/dense.ts";
import type { Frame } from "../frame.ts";
import type { Functions, Scope } from "../scope.ts";
import type { CallNode } from "../syntax.ts";

export interface Term {
  /** Its key in the table of kinds. */
  readonly kind: string;
  readonly label: string;
  /** Of its columns. */
  readonly names: readonly string[];
  /** Its columns change with time, so it needs a frame with a moment. */
  readonly timed?: boolean;
  /** It has no value before this time. */
  readonly definedFrom?: number;
  /** Its coefficients describe a function together, and mean nothing one by one. */
  readonly smooth?: boolean;
  readonly penalty?: Penalty;
  /** The user's functions that it calls. */
  readonly functions?: readonly string[];
}

/** Σ λ β'Rβ / 2. With neither `lambda` nor `df`, the model chooses λ. */
export interface Penalty {
  /** Each R, or its diagonal. */
  readonly matrices: readonly (Dense | Float64Array)[];
  /** One for each matrix, as are `lambda`. */
  readonly names?: readonly string[];
  readonly lambda?: readonly number[];
  readonly df?: number;
}

/** What a term learns from. */
export interface Lesson {
  /** The rows that are fitted. */
  readonly frame: Frame;
  /** Distinct and ascending. */
  eventTimes(): Float64Array;
  /** Case weights, where knots and constraints should be those of repeated rows. */
  readonly weights?: Float64Array;
  /** A factor gets a column for its first level too. */
  readonly everyLevel?: boolean;
}

/** A term as the formula states it, before it has seen data. */
export interface Plan<Learned extends Term = Term> {
  /** Expressions without which a row cannot be fitted. */
  readonly needs: readonly string[];
  learn(lesson: Lesson): Learned;
}

export type Builder = (frame: Frame) => Dense;

/** The function that a term estimates. */
export interface Effect {
  /** `name` is the argument's column in a table: "x", "s" or "t". */
  readonly axes: readonly { name: string; title: string; range: readonly number[] }[];
  /** True for a function of a covariate, which is known only up to a constant; false for a coefficient. */
  readonly relative: boolean;
  /** At these points, the rows that give the function when multiplied by the term's coefficients. */
  basis(points: readonly Float64Array[]): Dense;
  /** Whether the model uses the function at a point; everywhere by default. */
  covers?(point: readonly number[]): boolean;
}

export interface TermKind<Learned extends Term = Term> {
  /** Reads a call of this kind's name. `label` is the call without its settings, if that tells it from the others. */
  plan?(call: CallNode, scope: Scope, label: string): Plan;
  builder(term: Learned, functions: Functions, builderOf: (part: Term) => Builder): Builder;
  effect?(term: Learned, functions: Functions): Effect | undefined;
}

/** Newton's method takes time as the cube of this. */
export const MAX_COLUMNS = 5000;

export function checkWidth(columns: number, label: string): void {
  if (columns <= MAX_COLUMNS) return;
  throw new SurvlabError(
    `${label} makes ${plural(columns, "column")}, and the limit is ${formatCount(MAX_COLUMNS)}. Check for text that should be numbers; for very many predictors, use fitModel.`,
  );
}

/** "stem1", "stem2", …; a lone column is "stem", as in R. */
export function numbered(stem: string, count: number, separator = ""): string[] {
  return count === 1 ? [stem] : Array.from({ length: count }, (_, j) => `${stem}${separator}${j + 1}`);
}
