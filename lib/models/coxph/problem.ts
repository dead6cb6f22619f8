import { SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import type { Design } from "../../frame/formula/design.ts";
import type { Frame } from "../../frame/formula/frame.ts";
import { type Dense } from "../../numeric/dense.ts";
import { axpy, permuteRows } from "../../numeric/routines.ts";
import { positions } from "../../numeric/sorting.ts";
import { mean, take } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import { fixedObjective, type CoxObjective, type FixedObjective } from "../../survival/cox.ts";
import { dataRows, timeOrder, type SurvivalData } from "../../survival/data.ts";
import { exactObjective } from "../../survival/exact-ties.ts";
import { linearPredictor } from "../../survival/linear-predictor.ts";
import { RiskSets, type Ties } from "../../survival/risk-sets.ts";
import { Stack } from "../../survival/stack.ts";
import type { CoxCoefficients, Piece } from "../contract/cox/cox-fit.ts";

/** The rows in the order that the fit has them, with the linear predictor that was last evaluated. */
export interface InOrder {
  readonly rows: Int32Array;
  readonly data: SurvivalData;
  readonly lp: Float64Array;
}

/** The sum of these expressions, or undefined when there are none. */
export function offsetOf(frame: Frame, offsets: readonly string[]): Float64Array | undefined {
  if (offsets.length === 0) return undefined;
  return offsets.map((offset) => frame.numbers(offset)).reduce((a, b) => a.map((value, i) => value + b[i]));
}

interface ProblemSettings {
  readonly ties: Ties;
  readonly offsets: readonly string[];
  /** The coefficients maximise the exact likelihood of tied times. All else follows `ties`. */
  readonly exact?: boolean;
  /** By row, its group's effect, once that is known. */
  readonly frailties?: Float64Array;
}

/** A model's terms on its training rows. What is done with them is written once, over `pieces`. */
export class CoxProblem {
  readonly design: Design;
  readonly data: SurvivalData;
  readonly meanOffset: number;
  private readonly frame: Frame;
  private readonly offset?: Float64Array;
  private readonly ties: Ties;
  private readonly exact: boolean;
  private readonly stack?: Stack;

  constructor(
    design: Design,
    frame: Frame,
    data: SurvivalData,
    { ties, offsets, exact = false, frailties }: ProblemSettings,
  ) {
    this.design = design;
    this.frame = frame;
    this.data = data;
    const offset = offsetOf(frame, offsets);
    this.meanOffset = offset ? mean(offset) : 0;
    this.offset = offset?.map((value, i) => value - this.meanOffset + (frailties?.[i] ?? 0)) ?? frailties;
    this.exact = exact;
    this.ties = ties;
    if (!design.timed) return;
    const build = design.overTime(frame);
    const columnsAt = (rows: Int32Array, time: number): Dense =>
      this.complete(build(rows, { time, wholeRiskSet: true }), rows, time);
    this.stack = new Stack({ data, ties, offset: this.offset, columns: design.names.length, columnsAt });
  }

  private complete(x: Dense, rows: Int32Array, time: number): Dense {
    const gap = x.data.includes(NaN) ? x.data.findIndex(Number.isNaN) : -1;
    if (gap < 0) return x;
    const { label } = this.design.termOfColumn(Math.floor(gap / x.rows));
    throw new SurvlabError(
      `The term ${quote(label)} needs a measurement that is missing in ${this.frame.rowLabel(rows[gap % x.rows])}, which is at risk at time ${time}. Fill the gap, for instance with the last value before it, or remove the row.`,
    );
  }

  /** It lives as long as `space`. */
  objective(space: Workspace): CoxObjective & { inOrder?(): InOrder } {
    if (this.stack) return this.stack.objective();
    const { plain, x, rows } = this.inTimeOrder(space);
    const objective = this.exact ? exactObjective(plain, x) : plain;
    return {
      ...objective,
      inOrder: () => ({ rows, data: plain.likelihood.sets.data, lp: plain.lp.slice() }),
    };
  }

  /** The likelihood and the centred columns of these `rows`, for terms that do not change with time. */
  inTimeOrder(space: Workspace): { plain: FixedObjective; x: Dense; rows: Int32Array } {
    const { design, data, offset } = this;
    const rows = timeOrder(data);
    const x = design.matrix(this.frame, (count, columns) => space.rawMatrix(count, columns));
    permuteRows(x, rows);
    const plain = fixedObjective(space, x, new RiskSets(dataRows(data, rows), this.ties), {
      offset: offset && take(offset, rows),
      // R leaves the weights out of the means of a penalised model.
      plainMeans: design.terms.some(({ penalty }) => penalty),
    });
    return { plain, x, rows };
  }

  *pieces({ beta, means }: CoxCoefficients): Generator<Piece> {
    const predictor = (x: Dense, origin: Float64Array, offset?: Float64Array): Float64Array => {
      const lp = linearPredictor(x, { beta, means: origin });
      if (offset) axpy(1, offset, lp);
      return lp;
    };
    if (this.stack) {
      const origin = means.map(() => 0);
      for (const batch of this.stack.batches())
        yield { ...batch, lp: predictor(batch.x, origin, batch.offset) };
    } else {
      const x = this.design.matrix(this.frame);
      yield {
        x,
        sets: new RiskSets(this.data, this.ties),
        rows: positions(x.rows),
        lp: predictor(x, means, this.offset),
      };
    }
  }
}
