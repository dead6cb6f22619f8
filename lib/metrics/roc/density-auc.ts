// The AUC of smoothROCtime (Martínez-Camblor and Pardo-Fernández 2018), from a kernel density of marker and event time.
import { column, zeros, type Dense } from "../../numeric/dense.ts";
import { linearInterpolation } from "../../numeric/interpolate.ts";
import { times as matrixTimes } from "../../numeric/routines.ts";
import { countAtMost, countBelow, order } from "../../numeric/sorting.ts";
import { extent, linearGrid, standardDeviation, sum, take, type Numbers } from "../../numeric/vectors.ts";
import { weightsOf, type SurvivalData } from "../../survival/data.ts";
import { areaBetween } from "./area.ts";

const NODES = 151;
/** How many bandwidths a kernel reaches. */
const SUPPORT = 3.7;
/** With more points than this, each is first shared between its two nearest nodes, as R's ks does. */
const MAX_UNBINNED = 500;

interface Axis {
  readonly nodes: Float64Array;
  /** The kernel of one value at every node. */
  spread(value: number): Float64Array;
}

function axisOf(values: Float64Array, bandwidth: number, binned: boolean): Axis {
  const [min, max] = extent(values);
  const margin = SUPPORT * bandwidth;
  const nodes = linearGrid(min - margin, max + margin, NODES);
  const step = (nodes[NODES - 1] - nodes[0]) / (NODES - 1);
  const kernel = (distance: number): number => Math.exp(-((distance / bandwidth) ** 2) / 2);
  const reach = Math.min(Math.ceil((4 * bandwidth) / step), NODES - 1);
  const byLag = nodes.map((_, lag) => (lag < reach ? kernel(lag * step) : 0));
  return {
    nodes,
    spread(value) {
      if (!binned) {
        const [first, last] = [value - margin, value + margin].map((end) => countAtMost(nodes, end) - 1);
        return nodes.map((node, k) => (k >= first && k <= last ? kernel(node - value) : 0));
      }
      const left = Math.min(Math.floor((value - nodes[0]) / step), NODES - 2);
      const share = (value - nodes[0]) / step - left;
      return nodes.map(
        (_, k) => (1 - share) * byLag[Math.abs(k - left)] + share * byLag[Math.abs(k - left - 1)],
      );
    },
  };
}

/**
 * The density up to a constant, with a row for each marker node and a column for each time node. A censored subject
 * hands its mass, with its own marker, to those who outlast it. Those censored at the end of follow-up keep theirs.
 */
function jointDensity(outcome: SurvivalData, marker: Float64Array, fixed: boolean): [Dense, Float64Array] {
  const n = marker.length;
  // R leaves equal times in row order; putting events first makes the order of the rows immaterial.
  const start = order(fixed ? outcome.time : marker);
  const eventsFirst = fixed ? start : take(start, order(take(outcome.event, start).map((flag) => 1 - flag)));
  const byTime = take(eventsFirst, order(take(outcome.time, eventsFirst)));
  const [time, markers] = [take(outcome.time, byTime), take(marker, byTime)];
  const weights = take(weightsOf(outcome), byTime);
  const holdsMass = take(outcome.event, byTime).fill(1, countBelow(time, time[n - 1]));
  let censoredSoFar = 0;
  const points = holdsMass.reduce((count, holds) => count + holds * (1 + (censoredSoFar += 1 - holds)), 0);
  const [markerAxis, timeAxis] = [markers, time.filter((_, k) => holdsMass[k])].map((values) =>
    axisOf(values, n ** (-1 / 5) * ((!fixed && standardDeviation(values)) || 1), points > MAX_UNBINNED),
  );

  const density = zeros(NODES, NODES);
  const inherited = new Float64Array(NODES);
  // By position, the weight of the rows from there on.
  const remaining = new Float64Array(n + 1);
  for (let k = n - 1; k >= 0; k--) remaining[k] = remaining[k + 1] + weights[k];
  for (let k = 0, handedOn = 0, pending = 0; k < n; k++) {
    const own = markerAxis.spread(markers[k]);
    if (holdsMass[k]) {
      timeAxis.spread(time[k]).forEach((weight, s) => {
        if (weight === 0) return;
        const cells = column(density, s);
        for (let m = 0; m < NODES; m++) cells[m] += weight * weights[k] * (own[m] + inherited[m]);
      });
    } else {
      // R has those censored at one time hand on to each other, so that the last of them takes the mass of all.
      const heirs = fixed ? k + 1 : countAtMost(time, time[k]);
      const share = (weights[k] * (1 + handedOn)) / remaining[heirs];
      pending += share;
      if (heirs === k + 1) [handedOn, pending] = [handedOn + pending, 0];
      for (let m = 0; m < NODES; m++) inherited[m] += share * own[m];
    }
  }
  return [density, timeAxis.nodes];
}

/** R's area: the curve's 151 heights over 150, which is about 0.003 too much. */
function rectangleArea(cases: Float64Array, controls: Float64Array): number {
  const [truePositive, falsePositive] = [cases, controls].map((masses) => {
    const total = sum(masses);
    let below = 0;
    return [0, ...masses.map((mass) => 1 - (below += mass) / total), 1];
  });
  const heights = linearGrid(0, 1, NODES).map(linearInterpolation(falsePositive, truePositive));
  return Math.min(sum(heights) / (NODES - 1), 1);
}

/** `fixed` is R's form, whose bandwidth is the same number on both axes whatever their units. */
export function densityAuc(
  outcome: SurvivalData,
  marker: Float64Array,
  times: Numbers,
  { fixed, incident }: { fixed: boolean; incident: boolean },
): number[] {
  const [density, nodes] = jointDensity(outcome, marker, fixed);
  const massAt = (test: (node: number) => boolean): Float64Array =>
    matrixTimes(
      density,
      nodes.map((_, s) => Number(test(s))),
    );
  return Array.from(times, (at) => {
    const passed = countAtMost(nodes, at);
    const atRisk = outcome.time.filter((stop) => stop >= at).length;
    const earlier = outcome.time.filter((stop, i) => stop * outcome.event[i] < at).length;
    if (atRisk < 2 || earlier < 2 || (!incident && (passed === 1 || passed === NODES - 1))) return NaN;
    const cases = massAt((s) => (incident ? s === passed - 1 : s < passed));
    const controls = massAt((s) => s >= passed);
    return fixed ? rectangleArea(cases, controls) : areaBetween(cases, controls);
  });
}
