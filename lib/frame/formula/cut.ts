// The groups that cut() makes of a measurement.
import { countAtMost, countBelow, distinct } from "../../numeric/sorting.ts";
import { linearGrid, roundHalfEven } from "../../numeric/vectors.ts";
import { asList, type Scalar } from "./constants.ts";
import { deparse, failAt, labelOf, type CallNode } from "./syntax.ts";

export interface CutSettings {
  breaks?: Scalar | Scalar[];
  right?: boolean;
  "include.lowest"?: boolean;
  /** With a number of groups as `breaks`: the range of the values at the fit. */
  learned?: number[];
}

interface Groups {
  readonly edges: Float64Array;
  readonly levels: string[];
  /** The group of a value, or NaN. */
  codeOf(value: number): number;
}

const MAX_GROUPS = 1000;

/** As C's %g, which R's labels use. */
function significant(value: number, digits: number): string {
  if (value === 0 || !Number.isFinite(value)) return String(value);
  const rounded = roundHalfEven(value, digits - 1 - Math.floor(Math.log10(Math.abs(value))));
  const [mantissa, exponent] = rounded
    .toExponential(digits - 1)
    .split("e")
    .map(Number);
  if (exponent >= -4 && exponent < digits) return String(Number(rounded.toPrecision(digits)));
  return `${mantissa}e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
}

/** With three digits, or as many more as tell the edges apart. */
function briefly(edges: Float64Array, digits = 3): string[] {
  const shown = Array.from(edges, (edge) => significant(edge, digits));
  return new Set(shown).size === shown.length || digits === 17 ? shown : briefly(edges, digits + 1);
}

/** Groups of equal width. As in R, the outer edges lie a thousandth of the range past the values. */
function evenEdges(count: number, [least, most]: readonly number[], call: CallNode): Float64Array {
  if (!Number.isInteger(count) || count < 2 || count > MAX_GROUPS)
    failAt(call, `cut() needs from 2 to ${MAX_GROUPS} groups, or its breaks, such as c(0, 50, 70, Inf).`);
  if (least === most) failAt(call, `This is ${least} in every row, so it cannot be cut into groups.`);
  const edges = linearGrid(least, most, count + 1);
  edges[0] -= (most - least) / 1000;
  edges[count] += (most - least) / 1000;
  return edges;
}

export function cutGroups(call: CallNode, settings: CutSettings): Groups {
  const { breaks = [], right = true, "include.lowest": isClosed, learned } = settings;
  const given = asList(breaks).map(Number);
  const edges = learned ? evenEdges(given[0], learned, call) : distinct(given);
  if (edges.length < 2 || edges.includes(NaN))
    failAt(call, "cut() needs its breaks as numbers, such as c(0, 50, 70, Inf).");
  const last = edges.length - 2;
  const isFromData = labelOf(call) !== deparse(call);
  const shown = (isFromData ? briefly(edges) : Array.from(edges, String)).map((edge) =>
    edge.replace("Infinity", "Inf"),
  );
  const levels = shown.slice(1).map((end, k) => {
    const opening = !right || (isClosed && k === 0) ? "[" : "(";
    const closing = right || (isClosed && k === last) ? "]" : ")";
    return `${opening}${shown[k]},${end}${closing}`;
  });
  // Nobody chose the outer edges of even groups, so a new value past them joins the nearest group.
  if (learned) {
    edges[0] = -Infinity;
    edges[last + 1] = Infinity;
  }
  const codeOf = (value: number): number => {
    if (isClosed && value === edges[right ? 0 : last + 1]) return right ? 0 : last;
    const code = (right ? countBelow : countAtMost)(edges, value) - 1;
    return code >= 0 && code <= last ? code : NaN;
  };
  return { edges, levels, codeOf };
}
