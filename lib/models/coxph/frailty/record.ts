// What a model keeps of its frailty, and how it reports and uses that.
import { plural } from "../../../base/text.ts";
import type { FrailtyTerm } from "../../../frame/formula/frailty.ts";
import type { Frame } from "../../../frame/formula/frame.ts";
import { recode } from "../../../frame/formula/variable.ts";
import { tableOf, type Remarks, type Table } from "../../../frame/table.ts";
import { chiSquaredTail, criticalZ } from "../../../numeric/distributions.ts";
import { MOST } from "./theta.ts";

/** By group. */
export interface GroupEffects {
  readonly levels: readonly string[];
  readonly b: Float64Array;
  readonly se: Float64Array;
  readonly events: Float64Array;
}

export interface FrailtyFit extends FrailtyTerm {
  readonly theta: number;
  readonly df: number;
  readonly groups: number;
  /** The groups are the patients. Their effects are then kept with the training rows, and new rows never get one. */
  readonly isOfPatients: boolean;
  /** Where theta is estimated. */
  readonly inference?: { readonly chisq: number; readonly lower: number; readonly upper: number };
}

/** The random effect of a Cox model. */
export interface Frailty {
  distribution: "gamma" | "gaussian";
  /** The variance of the hazard ratios of the groups if they are gamma, and of their logs if Gaussian. */
  theta: number;
  /** Its limits by profile likelihood. These two, `chisq` and `p` are NaN where theta was not estimated. */
  lower: number;
  upper: number;
  /** The likelihood-ratio test of theta = 0. The p-value is halved, since theta cannot be negative. */
  chisq: number;
  p: number;
  /** The effective number of parameters. */
  df: number;
  /** The number of groups. */
  groups: number;
}

export function frailtySummary({ distribution, theta, df, groups, inference }: FrailtyFit): Frailty {
  const { chisq = NaN, lower = NaN, upper = NaN } = inference ?? {};
  const p = chisq > 0 ? chiSquaredTail(chisq, 1) / 2 : chisq === 0 ? 1 : NaN;
  return { distribution, theta, lower, upper, chisq, p, df, groups };
}

export function groupTable({ levels, b, se, events }: GroupEffects, level = 0.95): Table {
  const limit = (z: number): Float64Array => b.map((value, g) => Math.exp(value + z * se[g]));
  const z = criticalZ(level);
  return tableOf({
    group: levels,
    events,
    coef: b,
    se,
    hazardRatio: limit(0),
    lower: limit(-z),
    upper: limit(z),
  });
}

/** Each row's b, which is 0 in a group that training did not have. */
export function effectsOfRows(frame: Frame, expression: string, { levels, b }: GroupEffects): Float64Array {
  return recode(frame.value(expression), levels).map((code) => b[code] ?? 0);
}

export function frailtyRemarks({ label, expression, theta, groups, isOfPatients }: FrailtyFit): Remarks {
  const use = isOfPatients
    ? "New rows are predicted at a frailty of 1."
    : `A prediction uses the frailty of the row's ${expression} if training had it, and otherwise a frailty of 1.`;
  const warnings = [];
  if (theta === MOST)
    warnings.push(
      `The variance of ${label} is heading for infinity: the groups alone tell who has the event first.`,
    );
  if (groups < 5)
    warnings.push(
      `The variance of ${label} rests on ${plural(groups, "group")}. With so few, use a factor or strata(${expression}).`,
    );
  return { notes: [`The hazard ratios compare rows of the same frailty. ${use}`], warnings };
}
