import { sum, take } from "../../numeric/vectors.ts";

/**
 * The chance that a case outranks a control, given the mass of each in ascending order of the marker. Masses at one
 * position, or with equal `markers`, tie and count a half. NaN without cases or controls.
 */
export function areaBetween(cases: Float64Array, controls: Float64Array, markers?: Float64Array): number {
  let [area, controlsBelow, tiedCases, tiedControls] = [0, 0, 0, 0];
  for (let k = 0; k < cases.length; k++) {
    tiedCases += cases[k];
    tiedControls += controls[k];
    if (markers && k + 1 < cases.length && markers[k + 1] === markers[k]) continue;
    area += tiedCases * (controlsBelow + tiedControls / 2);
    controlsBelow += tiedControls;
    tiedCases = tiedControls = 0;
  }
  return area / (sum(cases) * controlsBelow);
}

/**
 * The area under the ROC curve when subject i is a case with probability `cases[i]`. Tied markers count a half,
 * so the order of the rows does not matter. `ascending` is the order of the marker.
 */
export function trapezoidArea(
  cases: Float64Array,
  marker: Float64Array,
  ascending: Int32Array,
  weights?: Float64Array,
): number {
  const asCase = new Float64Array(ascending.length);
  const asControl = new Float64Array(ascending.length);
  for (let k = 0; k < ascending.length; k++) {
    const i = ascending[k];
    const weight = weights ? weights[i] : 1;
    asCase[k] = cases[i] * weight;
    asControl[k] = (1 - cases[i]) * weight;
  }
  return areaBetween(asCase, asControl, take(marker, ascending));
}

/** DeLong's influence of each row on the area, given its mass as a case and as a control, and the ranks of the marker. */
export function delongInfluence(
  asCase: Float64Array,
  asControl: Float64Array,
  { ranks, count }: { ranks: Int32Array; count: number },
): Float64Array {
  const cases = new Float64Array(count);
  const controls = new Float64Array(count);
  for (let i = 0; i < ranks.length; i++) {
    cases[ranks[i]] += asCase[i];
    controls[ranks[i]] += asControl[i];
  }
  const [allCases, allControls] = [sum(cases), sum(controls)];
  const controlsBelow = new Float64Array(count);
  const casesAbove = new Float64Array(count);
  let auc = 0;
  for (
    let rank = 0, below = 0, above = allCases;
    rank < count;
    below += controls[rank], above -= cases[rank++]
  ) {
    controlsBelow[rank] = (below + controls[rank] / 2) / allControls;
    casesAbove[rank] = (above - cases[rank] / 2) / allCases;
    auc += (cases[rank] * controlsBelow[rank]) / allCases;
  }
  const influence = new Float64Array(ranks.length);
  for (let i = 0; i < ranks.length; i++) {
    influence[i] =
      (asCase[i] * (controlsBelow[ranks[i]] - auc)) / allCases +
      (asControl[i] * (casesAbove[ranks[i]] - auc)) / allControls;
  }
  return influence;
}

/** The area as R's cenROC computes it: ties are broken by row order, and a censored subject outranks itself. */
export function placementArea(cases: Float64Array, ascending: Int32Array): number {
  let allCases = 0;
  let allControls = 0;
  for (let i = 0; i < cases.length; i++) {
    allCases += cases[i];
    allControls += 1 - cases[i];
  }
  // R's order of operations, and a sum as exact as its own, decide how an AUC such as 489/800 rounds.
  let above = 0;
  for (let k = 0, lost = 0, controls = 0; k < ascending.length; k++) {
    const share = cases[ascending[k]];
    const term = share * (1 - (controls += 1 - share) / allControls) - lost;
    const next = above + term;
    lost = next - above - term;
    above = next;
  }
  return 1 - above / allCases;
}
