// The settings that all of pcox's smooth terms share: the basis, its size and range, and how much to smooth.
import { is, type Rule, type Rules } from "../../../base/options.ts";
import { plural } from "../../../base/text.ts";
import { pSplines, tensorProduct, type Basis } from "../../../numeric/splines.ts";
import { thinPlateSplines } from "../../../numeric/thin-plate.ts";
import { extent } from "../../../numeric/vectors.ts";
import { asList } from "../constants.ts";
import { failAt, type CallNode } from "../syntax.ts";
import { numbered, type Penalty, type Term } from "./term.ts";

export interface SmoothSettings {
  bs?: "tp" | "ps";
  k?: number | number[];
  lambda?: number | number[];
  df?: number;
  /** The ends of a P-spline in the covariate or in s, and in time. */
  range?: number[];
  trange?: number[];
}

export const MAX_SURFACE_FUNCTIONS = 1000;

const pair = (item: Rule): Rule => ({
  expects: `two of ${item.expects}`,
  accepts: (value) => Array.isArray(value) && value.length === 2 && value.every(item.accepts),
});
const [size, lambda] = [is.integer({ min: 4, max: 200 }), is.number({ min: 0 })];

export const smoothRules: Rules<SmoothSettings> = {
  bs: is.oneOf("tp", "ps"),
  k: is.either(size, pair(size)),
  lambda: is.either(lambda, pair(lambda)),
  df: is.number({ above: 0 }),
  range: pair(is.number()),
  trange: pair(is.number()),
};

/** The basis for a function of the `axes`, which is evaluated at these distinct `points`. */
export function smoothBasis(
  call: CallNode,
  { bs = "tp", k, range, trange }: SmoothSettings,
  axes: readonly string[],
  points: readonly Float64Array[],
): Basis {
  const sizes = asList(k ?? (axes.length === 1 ? 10 : bs === "tp" ? 30 : 5));
  if (sizes.length > (bs === "tp" ? 1 : axes.length))
    failAt(call, 'Two values of k need a surface with bs = "ps".');
  if (bs === "tp" && (range ?? trange)) failAt(call, 'A range applies only with bs = "ps".');
  if (axes.includes("t") ? range && axes.length === 1 : trange)
    failAt(
      call,
      "range gives the ends in the covariate or in s, and trange those in time. This term lacks the one given.",
    );
  const ranges = axes.map((axis, d) => extent((axis === "t" ? trange : range) ?? points[d]));
  if (ranges.some(([low, high]) => !(low < high)))
    failAt(call, "This term is evaluated at a single value or at none, so there is no curve to estimate.");
  if (bs === "ps") {
    const margins = ranges.map((ends, d) => pSplines(ends, sizes[d] ?? sizes[0]));
    if (margins.length === 2 && margins[0].size * margins[1].size > MAX_SURFACE_FUNCTIONS)
      failAt(call, "A surface may have 1,000 functions. Lower k.");
    return margins.length === 1 ? margins[0] : tensorProduct(margins);
  }
  if (points[0].length < sizes[0])
    failAt(
      call,
      `This term has ${plural(points[0].length, "distinct value")} for ${sizes[0]} basis functions. Lower k, or use bs = "ps".`,
    );
  return thinPlateSplines(points, sizes[0]);
}

/** What every smooth term has. */
export function smoothParts(
  call: CallNode,
  settings: SmoothSettings,
  label: string,
  basis: Basis,
): Pick<Term, "names" | "smooth" | "penalty"> {
  return {
    names: numbered(label, basis.size, "."),
    smooth: true,
    penalty: smoothPenalty(call, settings, basis),
  };
}

function smoothPenalty(call: CallNode, { lambda, df }: SmoothSettings, { penalties }: Basis): Penalty {
  if (lambda === undefined) return { matrices: penalties, df };
  if (df !== undefined) failAt(call, `Give ${call.name}() either lambda or df, not both.`);
  const given = asList(lambda);
  if (given.length > penalties.length) failAt(call, 'Two values of lambda need a surface with bs = "ps".');
  return { matrices: penalties, lambda: penalties.map((_, d) => given[d] ?? given[0]) };
}

/** Fails if a term that is not smooth was given the settings of one. */
export function refuseSmoothing(call: CallNode, settings: object, remedy: string): void {
  const given = Object.keys(settings).find((name) => Object.hasOwn(smoothRules, name));
  if (given) failAt(call, `${given} applies only to a smooth term. Add ${remedy}.`);
}
