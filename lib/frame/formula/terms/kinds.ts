import type { Functions } from "../scope.ts";
import { polynomialKind, scaleKind } from "./curves.ts";
import { baselineKind, concurrentKind, historicalKind, scalarKind } from "./functional.ts";
import { hazardSplineKind } from "./hazard-splines.ts";
import { piecewiseKind, randomKind } from "./indicators.ts";
import { integralKind } from "./integral.ts";
import { factorKind, interactionKind, numberKind } from "./ordinary.ts";
import { ridgeKind } from "./ridge.ts";
import { bSplineKind, naturalSplineKind, penalizedSplineKind, restrictedSplineKind } from "./splines.ts";
import { surfaceKind } from "./surface.ts";
import type { Builder, Effect, Term, TermKind } from "./term.ts";
import { timeTransformKind } from "./time-transform.ts";

/** Every kind of term. One that has a `plan` is a function of that name in formulas. */
export const termKinds = new Map(
  Object.entries<TermKind>({
    number: numberKind,
    factor: factorKind,
    interaction: interactionKind,
    ns: naturalSplineKind,
    bs: bSplineKind,
    rcs: restrictedSplineKind,
    pspline: penalizedSplineKind,
    poly: polynomialKind,
    scale: scaleKind,
    ridge: ridgeKind,
    tt: timeTransformKind,
    integral: integralKind,
    surface: surfaceKind,
    p: scalarKind,
    bf: baselineKind,
    cf: concurrentKind,
    hf: historicalKind,
    smf: hazardSplineKind,
    tensor: hazardSplineKind,
    tint: hazardSplineKind,
    rd: randomKind,
    pwcst: piecewiseKind,
  }),
);

export function builderOf(term: Term, functions: Functions): Builder {
  return termKinds.get(term.kind)!.builder(term, functions, (part) => builderOf(part, functions));
}

/** Undefined for a term that estimates no curve or surface. */
export function effectOf(term: Term, functions: Functions): Effect | undefined {
  return termKinds.get(term.kind)!.effect?.(term, functions);
}
