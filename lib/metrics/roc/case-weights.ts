import { axpy, exp, multiply, outliving } from "../../numeric/routines.ts";
import { countAtMost, order } from "../../numeric/sorting.ts";
import { extent, take, where, type Numbers } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { eventsFirstOrder, type SurvivalData } from "../../survival/data.ts";

/** Replaces differences between markers by their weights. */
type MarkerKernel = (differences: Float64Array, bandwidth: number) => void;

const withinOne =
  (weight: (distance: number) => number): MarkerKernel =>
  (differences, bandwidth) => {
    for (let k = 0; k < differences.length; k++) {
      const distance = Math.abs(differences[k]) / bandwidth;
      differences[k] = distance > 1 ? 0 : weight(distance);
    }
  };

export const MARKER_KERNELS = {
  normal: (d, bandwidth) => void exp(multiply(d, d, d), { scale: -0.5 / bandwidth ** 2 }, d),
  epanechnikov: withinOne((u) => 1 - u * u),
  tricube: withinOne((u) => (1 - u ** 3) ** 3),
  boxcar: withinOne(() => 1),
  triangular: withinOne((u) => 1 - u),
  quartic: withinOne((u) => (1 - u * u) ** 2),
} satisfies Record<string, MarkerKernel>;

/** Past this many kernel values, curves are computed on a grid of the marker, so that the cost stays linear in the rows. */
const MAX_EXACT_WORK = 5e7;
const NODES_PER_BANDWIDTH = 8;

/** The censored subjects who take a share of their weight from the curve at one marker value, earliest first. */
type Readers = { position: number; share: number }[];

/**
 * For each horizon, each subject's probability of having had the event by then (Beyene and El Ghouch 2020).
 * It is 0 or 1 where that is known. For someone censored earlier it comes from Beran's (1981) Kaplan-Meier curve
 * of those with a similar marker. One pass for each curve serves all horizons.
 */
export function caseWeights(
  outcome: SurvivalData,
  marker: Float64Array,
  horizons: Numbers,
  bandwidth: number,
  kernel: MarkerKernel = MARKER_KERNELS.normal,
  maxExactWork = MAX_EXACT_WORK,
): Float64Array[] {
  const n = marker.length;
  const byTime = eventsFirstOrder(outcome);
  const time = take(outcome.time, byTime);
  const event = take(outcome.event, byTime);
  const markers = take(marker, byTime);
  const rowWeights = outcome.weights && take(outcome.weights, byTime);
  const byHorizon = order(horizons);
  const ends = Int32Array.from(byHorizon, (h) => countAtMost(time, horizons[h]));
  const weights = Array.from(horizons, (at) => {
    const known = new Float64Array(n);
    for (let k = 0; k < n && time[k] <= at; k++) known[byTime[k]] = event[k];
    return known;
  });
  const lastHorizon = extent(horizons)[1];
  const censored = where(n, (k) => !event[k] && time[k] <= lastHorizon);
  // The chance of surviving from each horizon's predecessor to it.
  const stretch = new Float64Array(ends.length + 1);

  withWorkspace((space) => {
    const curve = { weights: space.vector(n), events: space.copy(event), atRisk: space.vector(1) };
    const [held, ones, counts] = [
      space.copy(markers),
      space.vector(n).fill(1),
      rowWeights && space.copy(rowWeights),
    ];
    for (const [center, readers] of curvesFor(censored, markers, bandwidth, maxExactWork / n)) {
      const first = readers[0].position;
      const nearness = curve.weights.subarray(first);
      nearness.set(held.subarray(first));
      axpy(-center, ones.subarray(first), nearness);
      kernel(nearness, bandwidth);
      if (counts) multiply(nearness, counts.subarray(first), nearness);
      // Time runs backwards: late on the risk set may hold only tiny weights, which subtraction would lose.
      curve.atRisk[0] = 0;
      for (let r = readers.length - 1, end = n, next = ends.length, toNext = 1; r >= 0; r--) {
        const { position, share } = readers[r];
        for (; next > 0 && ends[next - 1] > position; toNext = 1) {
          stretch[next] = toNext * outliving(curve, ends[next - 1], end);
          end = ends[--next];
        }
        toNext *= outliving(curve, position + 1, end);
        end = position + 1;
        for (let h = next, survival = toNext; h < ends.length; survival *= stretch[++h])
          weights[byHorizon[h]][byTime[position]] += share * (1 - survival);
      }
    }
  });
  return weights;
}

/** A curve for each distinct marker; or, when those are too many, for the two nodes of a fine grid around each. */
function curvesFor(
  censored: readonly number[],
  markers: Float64Array,
  bandwidth: number,
  most: number,
): Map<number, Readers> {
  const collect = (sources: (marker: number) => [center: number, share: number][]): Map<number, Readers> => {
    const curves = new Map<number, Readers>();
    for (const position of censored) {
      for (const [center, share] of sources(markers[position])) {
        if (!curves.has(center)) curves.set(center, []);
        curves.get(center)!.push({ position, share });
      }
    }
    return curves;
  };
  const exact = collect((marker) => [[marker, 1]]);
  if (exact.size <= most) return exact;
  const step = bandwidth / NODES_PER_BANDWIDTH;
  const gridded = collect((marker) => {
    const node = Math.floor(marker / step);
    const above = marker / step - node;
    return [
      [node * step, 1 - above],
      [(node + 1) * step, above],
    ];
  });
  return gridded.size < exact.size ? gridded : exact;
}
