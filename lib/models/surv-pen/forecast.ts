import type { Frame } from "../../frame/formula/frame.ts";
import { collectRowNotes } from "../../frame/row-notes.ts";
import { plus } from "../../numeric/algebra.ts";
import { times } from "../../numeric/routines.ts";
import { countAtMost, distinct } from "../../numeric/sorting.ts";
import { groupsOf, indices, take } from "../../numeric/vectors.ts";
import type { HazardDesign } from "./hazard-design.ts";
import type { SmoothHazardRecord } from "./record.ts";

export const PANEL_NODES = 8;

/**
 * Where to cut the integral of a prediction. One rule stretched over (0, t] errs differently at each t, and so can let survival
 * rise; fixed panels cannot. They shrink towards 0, where a hazard may be infinite, and grow past the follow-up.
 */
export function panelsOf(
  { lastTime, formula }: SmoothHazardRecord,
  { stepwise, jumps }: HazardDesign,
): number[] {
  if (stepwise) return [...jumps];
  // A term such as I(time > 2) jumps at a number in the formula.
  const mentioned = Array.from(formula.matchAll(/(?<![\w.])\d*\.?\d+/g), Number).slice(0, 60);
  const shares = [
    ...indices(12).map((k) => 4 ** -k / 16),
    ...indices(16).map((k) => (k + 1) / 16),
    ...indices(40).map((k) => 1.25 ** k),
  ];
  return Array.from(distinct([...jumps, ...mentioned, ...shares.map((share) => share * lastTime)])).filter(
    (end) => end > 0,
  );
}

/** The hazard of some rows. Those that agree in what the timed terms read share one curve, times their own factor. */
export class HazardForecast {
  private readonly design: HazardDesign;
  private readonly frame: Frame;
  private readonly timedBeta: Float64Array;
  private readonly factors: Float64Array;
  /** The first row of each curve, and the curve of each row. */
  private readonly firstRows: number[];
  private readonly curveOf: Int32Array;

  constructor(design: HazardDesign, beta: Float64Array, frame: Frame) {
    const { fixed, timed, modifiers } = design;
    this.design = design;
    this.frame = frame;
    this.timedBeta = take(beta, timed.positions);
    this.factors = times(fixed.design.matrix(frame), take(beta, fixed.positions)).map(Math.exp);
    // The timed terms are later built for other rows than these, so this is where an unseen level is noted on its own row.
    if (modifiers.length > 0) timed.design.matrix(design.at(frame, new Float64Array(frame.count).fill(1)));
    const columns = modifiers.map((name) => frame.column(name).values);
    const groups = groupsOf(indices(frame.count).map((i) => columns.map((values) => values[i]).join()));
    this.firstRows = groups.map(([first]) => first);
    this.curveOf = new Int32Array(frame.count);
    groups.forEach((rows, curve) => rows.forEach((i) => (this.curveOf[i] = curve)));
  }

  /** For each row, Σ weight × hazard over these times. */
  private weighted(at: readonly number[], weights: readonly number[]): Float64Array {
    const { design, firstRows } = this;
    const totals = new Float64Array(firstRows.length);
    const batch = Math.ceil(20_000 / firstRows.length);
    for (let first = 0; first < at.length; first += batch) {
      const own = at.slice(first, first + batch);
      const moments = new Float64Array(own.length * firstRows.length).map(
        (_, k) => own[Math.floor(k / firstRows.length)],
      );
      const rows = design.at(this.frame.rows(own.flatMap(() => firstRows)), moments);
      const [x] = collectRowNotes(() => design.timed.design.matrix(rows));
      times(x, this.timedBeta).forEach((logHazard, k) => {
        totals[k % firstRows.length] +=
          weights[first + Math.floor(k / firstRows.length)] * Math.exp(logHazard);
      });
    }
    return this.factors.map((factor, i) => factor * totals[this.curveOf[i]]);
  }

  hazard(time: number): Float64Array {
    return this.weighted([time], [1]);
  }

  /** The integral over (from, to], by one rule between each two jumps. */
  integrated(from: number, to: number, nodes: number): Float64Array {
    // An empty stretch still shows which rows lack a value.
    if (from === to) return this.hazard(to || 1).map((hazard) => (Number.isNaN(hazard) ? NaN : 0));
    const layers = this.design.layers(Float64Array.of(from), Float64Array.of(to), nodes);
    return this.weighted(
      layers.map(({ time }) => time[0]),
      layers.map(({ weight }) => weight[0]),
    );
  }

  /** The cumulative hazard, which keeps its values at the ends of the panels. */
  overPanels(ends: readonly number[]): (time: number) => Float64Array {
    const starts = [0, ...ends];
    const totals = [new Float64Array(this.frame.count) as Float64Array];
    return (time) => {
      const panel = countAtMost(ends, time);
      for (let k = totals.length; k <= panel; k++)
        totals.push(plus(totals[k - 1], this.integrated(starts[k - 1], starts[k], PANEL_NODES)));
      return plus(totals[panel], this.integrated(starts[panel], time, PANEL_NODES));
    };
  }
}
