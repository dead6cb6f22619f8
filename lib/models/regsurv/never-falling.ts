// A spline of the log cumulative hazard can fall, for a patient or a time that the fit never saw; so can a coarse quadrature.
// Survival must not rise, so such a curve is held at its last peak until it gets back there.
import { minimizeOnInterval } from "../../numeric/minimize.ts";
import { distinct } from "../../numeric/sorting.ts";
import { indices, linearGrid } from "../../numeric/vectors.ts";

interface Turn {
  readonly time: number;
  readonly value: number;
}

interface Repair {
  /** Where a curve that falls from the start is lowest. Up to there it is replaced by a constant hazard. */
  readonly trough?: Turn;
  readonly peaks: readonly Turn[];
}

function gridOver([first, last]: readonly number[]): Float64Array {
  const logs = linearGrid(Math.log(first), Math.log(last), 48).map(Math.exp);
  const outer = indices(12).flatMap((k) => [first / 2 ** (k + 1), last * 1.1 ** ((k + 1) ** 2)]);
  // The even steps stop short of the ends, since two points that differ only by rounding would look like a turn.
  const all = distinct([...logs, ...linearGrid(first, last, 42).subarray(1, -1), ...outer]);
  return all.filter((time, k) => !(time < all[k - 1] * 1.0001));
}

export class NeverFalling {
  private readonly repairs: readonly Repair[];

  /** `span` is the range of times in which the curves have their detail. */
  constructor(count: number, curveAt: (curve: number, time: number) => number, span: readonly number[]) {
    const grid = gridOver(span);
    this.repairs = indices(count).map((curve) => {
      const values = grid.map((time) => curveAt(curve, time));
      let start = 0;
      while (values[start + 1] < values[start] && grid[start] < span[1]) start++;
      const peakNear = (k: number): Turn => {
        const low = grid[Math.max(k - 1, start)];
        const time = minimizeOnInterval((at) => -curveAt(curve, at), low, grid[k + 1], 1e-9 * low);
        return { time, value: curveAt(curve, time) };
      };
      const tops = indices(grid.length).filter(
        (k) => k > start && values[k] >= values[k - 1] && values[k + 1] < values[k],
      );
      const trough = start > 0 ? { time: grid[start], value: values[start] } : undefined;
      return { trough, peaks: [...(trough ? [trough] : []), ...tops.map(peakNear)] };
    });
  }

  /** What stands for the curve's `own` value at `time`. */
  value(curve: number, time: number, own: number): number {
    const { trough, peaks } = this.repairs[curve];
    if (trough && time < trough.time) return (trough.value * time) / trough.time;
    return peaks.reduce(
      (highest, peak) => (peak.time <= time ? Math.max(highest, peak.value) : highest),
      own,
    );
  }

  /** What stands for its slope. */
  slope(curve: number, time: number, own: number, ownSlope: number): number {
    const { trough } = this.repairs[curve];
    if (trough && time < trough.time) return trough.value / trough.time;
    return this.value(curve, time, own) > own ? 0 : Math.max(ownSlope, 0);
  }
}
