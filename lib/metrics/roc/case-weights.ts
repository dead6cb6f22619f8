import { exp, multiply } from "../../numeric/routines.ts";
import { order } from "../../numeric/sorting.ts";
import { extent, take, where, type Numbers } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import type { SurvivalData } from "../../survival/data.ts";

/** Replaces distances between markers, in bandwidths, by their weights. */
type MarkerKernel = (distances: Float64Array) => void;

const withinOne =
  (weight: (distance: number) => number): MarkerKernel =>
  (distances) => {
    for (let k = 0; k < distances.length; k++) distances[k] = distances[k] > 1 ? 0 : weight(distances[k]);
  };

export const MARKER_KERNELS = {
  normal: (u) => void exp(multiply(u, u, u), { scale: -1 / 2 }, u),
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
  const byTime = order(outcome.time);
  const time = take(outcome.time, byTime);
  const event = take(outcome.event, byTime);
  const markers = take(marker, byTime);
  const rowWeights = outcome.weights && take(outcome.weights, byTime);
  const byHorizon = order(horizons);
  const ends = Float64Array.from(byHorizon, (h) => horizons[h]);
  const weights = Array.from(horizons, (at) => {
    const known = new Float64Array(n);
    for (let k = 0; k < n && time[k] <= at; k++) known[byTime[k]] = event[k];
    return known;
  });
  const lastHorizon = extent(horizons)[1];
  const censored = where(n, (k) => !event[k] && time[k] <= lastHorizon);
  // The chance of surviving from each horizon's predecessor to it.
  const stretch = new Float64Array(ends.length + 1);

  const follow = (readers: Readers, nearness: Float64Array): void => {
    // Time runs backwards: late on the risk set may hold only tiny weights, which subtraction would lose.
    let k = n - 1;
    let next = ends.length;
    let atRisk = 0;
    let events = 0;
    let toNext = 1;
    for (let r = readers.length - 1; r >= 0; r--) {
      const { position, share } = readers[r];
      for (; ; k--) {
        for (; next > 0 && ends[next - 1] >= time[k]; toNext = 1) stretch[next--] = toNext;
        if (time[k] === time[position]) break;
        atRisk += nearness[k];
        events += nearness[k] * event[k];
        if (time[k - 1] === time[k] || events === 0) continue;
        toNext *= 1 - events / atRisk;
        events = 0;
      }
      for (let h = next, survival = toNext; h < ends.length; survival *= stretch[++h])
        weights[byHorizon[h]][byTime[position]] += share * (1 - survival);
    }
  };

  withWorkspace((space) => {
    const nearness = space.vector(n);
    for (const [center, readers] of curvesFor(censored, markers, bandwidth, maxExactWork / n)) {
      const first = readers[0].position;
      for (let k = first; k < n; k++) nearness[k] = Math.abs(markers[k] - center) / bandwidth;
      kernel(nearness.subarray(first));
      if (rowWeights) for (let k = first; k < n; k++) nearness[k] *= rowWeights[k];
      follow(readers, nearness);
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
