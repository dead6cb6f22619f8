// The hazards that a set of coefficients gives some rows.
import { lazy } from "../../base/lazy.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import { innerProduct } from "../../numeric/algebra.ts";
import { column, row, selectColumns, transpose, type Dense } from "../../numeric/dense.ts";
import { gaussLegendre, unitNodes } from "../../numeric/quadrature.ts";
import { product, times } from "../../numeric/routines.ts";
import { indices, take } from "../../numeric/vectors.ts";
import { NeverFalling } from "./never-falling.ts";
import { usedCovariates } from "./path.ts";
import { basisColumns, onScale, readVariables, termLayout, type RegsurvStructure } from "./structure.ts";

/** The two bases at some times, with a column for each time. */
interface Moment {
  readonly baseline: Dense;
  readonly change: Dense;
  /** Added to the linear predictor: the offset u, or the log of the node's weight. */
  readonly offsets: Float64Array;
}

function momentOf(
  structure: RegsurvStructure,
  time: Float64Array,
  offsets: Float64Array,
  slope = false,
): Moment {
  const [baseline, change] = [structure.baseline, structure.change].map((basis) =>
    transpose(basisColumns(basis, onScale(structure, time), slope)),
  );
  return { baseline, change, offsets };
}

/** The times at which a cumulative hazard is summed. All the fits of a path are asked for the same ones, so they share these. */
export function summationOf(structure: RegsurvStructure): (time: number) => Moment {
  const nodes = unitNodes(gaussLegendre(structure.nodes));
  const known = new Map<number, Moment>();
  return (time) => {
    if (known.size > 10_000) known.clear();
    if (!known.has(time)) {
      const at = structure.cumulative
        ? Float64Array.of(time)
        : Float64Array.from(nodes, ({ left }) => left * time);
      const offsets = structure.cumulative
        ? onScale(structure, at)
        : Float64Array.from(nodes, ({ weight }) => Math.log(weight * time));
      known.set(time, momentOf(structure, at, offsets));
    }
    return known.get(time)!;
  };
}

/** Row i has exp(`levels[i]`) times a curve in time: its own if an effect changes with time, and otherwise the one that all share. */
export class HazardCurves {
  private readonly structure: RegsurvStructure;
  private readonly summation: (time: number) => Moment;
  private readonly baseline: Float64Array;
  private readonly levels: Float64Array;
  /** For each curve, the coefficients of the basis of changes. */
  private readonly changes: readonly Float64Array[];
  /** Moved from the curves to `levels`, so that neither overflows. */
  private readonly shift: number;
  private readonly guard: () => NeverFalling;

  /** `beta` is in the data's units, and `span` is the range of times over which the model was fitted. */
  constructor(
    structure: RegsurvStructure,
    beta: Float64Array,
    source: PredictorSource,
    span: readonly number[],
    summation = summationOf(structure),
  ) {
    const layout = termLayout(structure);
    const used = usedCovariates(structure, beta);
    const x = readVariables(
      structure,
      source,
      used.map((k) => structure.covariates[k]),
    );
    const changing = indices(structure.varying.length).filter((k) =>
      layout.changes[k].some((j) => beta[j] !== 0),
    );
    const weights = {
      rows: structure.change?.size ?? 0,
      columns: changing.length,
      data: take(
        beta,
        changing.flatMap((k) => layout.changes[k]),
      ),
    };
    const modifiers = selectColumns(
      x,
      changing.map((k) => used.indexOf(structure.varying[k])),
    );
    const own = changing.length > 0 ? product(modifiers, transpose(weights)) : undefined;
    this.structure = structure;
    this.summation = summation;
    this.baseline = take(beta, layout.baseline);
    this.changes = own ? indices(source.count).map((i) => row(own, i)) : [new Float64Array()];
    this.shift =
      innerProduct(this.baseline, column(summation(span[1]).baseline, 0)) + summation(span[1]).offsets[0];
    const main =
      x.columns > 0
        ? times(
            x,
            take(
              beta,
              used.map((k) => layout.covariates[k]),
            ),
          )
        : new Float64Array(source.count);
    this.levels = main.map((value) => value + beta[0] + this.shift);
    this.guard = lazy(
      () => new NeverFalling(this.changes.length, (curve, time) => this.total(curve, summation(time)), span),
    );
  }

  /** Curve c at the q-th time of a moment, without its level. */
  private predictor(curve: number, { baseline, change, offsets }: Moment, q: number): number {
    const own = this.changes[curve];
    let total = offsets[q];
    for (let k = 0; k < baseline.rows; k++) total += this.baseline[k] * baseline.data[q * baseline.rows + k];
    for (let k = 0; k < own.length; k++) total += own[k] * change.data[q * change.rows + k];
    return total;
  }

  private total(curve: number, moment: Moment): number {
    let total = 0;
    for (let q = 0; q < moment.offsets.length; q++)
      total += Math.exp(this.predictor(curve, moment, q) - this.shift);
    return total;
  }

  private byRow(ofCurve: (curve: number) => number): Float64Array {
    const values = this.changes.map((_, curve) => ofCurve(curve));
    return this.levels.map((level, i) => Math.exp(level) * (values[i] ?? values[0]));
  }

  /** As the model states it, which may fall. */
  statedCumulativeHazard(time: number): Float64Array {
    const moment = this.summation(time);
    return this.byRow((curve) => this.total(curve, moment));
  }

  cumulativeHazard(time: number): Float64Array {
    if (time === 0) return this.byRow((curve) => (this.changes[curve].includes(NaN) ? NaN : 0));
    const moment = this.summation(time);
    return this.byRow((curve) => this.guard().value(curve, time, this.total(curve, moment)));
  }

  hazard(time: number): Float64Array {
    const { structure } = this;
    const at = Float64Array.of(Math.max(time, 1e-300));
    if (!structure.cumulative) {
      const moment = momentOf(structure, at, Float64Array.of(0));
      return this.byRow((curve) => this.total(curve, moment));
    }
    const moment = this.summation(at[0]);
    const slopes = momentOf(structure, at, Float64Array.of(1), true);
    return this.byRow((curve) => {
      const total = this.total(curve, moment);
      return this.guard().slope(
        curve,
        at[0],
        total,
        (total * this.predictor(curve, slopes, 0)) / (structure.logTime ? at[0] : 1),
      );
    });
  }
}
