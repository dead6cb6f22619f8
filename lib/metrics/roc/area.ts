import { sum } from "../../numeric/vectors.ts";

/**
 * The area under the ROC curve when subject i is a case with probability `cases[i]`. Tied markers count a half,
 * so the order of the rows does not matter. `ascending` is the order of the marker. NaN without cases or controls.
 */
export function trapezoidArea(cases: Float64Array, marker: Float64Array, ascending: Int32Array): number {
  let [area, controlsBelow] = [0, 0];
  for (let first = 0, end = 0; first < ascending.length; first = end) {
    let tiedCases = 0;
    do tiedCases += cases[ascending[end++]];
    while (end < ascending.length && marker[ascending[end]] === marker[ascending[first]]);
    const tiedControls = end - first - tiedCases;
    area += tiedCases * (controlsBelow + tiedControls / 2);
    controlsBelow += tiedControls;
  }
  return area / (sum(cases) * controlsBelow);
}

/** The area as R's cenROC computes it: ties are broken by row order, and a censored subject outranks itself. */
export function placementArea(cases: Float64Array, ascending: Int32Array): number {
  let [area, controls] = [0, 0];
  for (const i of ascending) area += cases[i] * (controls += 1 - cases[i]);
  return area / (sum(cases) * controls);
}
