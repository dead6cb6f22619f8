import { is, type Rules } from "../base/options.ts";
import { formatNumber } from "../base/text.ts";

export interface LevelOptions {
  /** Of the confidence intervals. Default 0.95. */
  level?: number;
}

export const levelRules: Rules<LevelOptions> = { level: is.number({ above: 0, below: 1 }) };

/** An estimate with its confidence limits. What is unknown is NaN. */
export interface Interval {
  readonly estimate: number;
  readonly se: number;
  readonly lower: number;
  readonly upper: number;
}

/** `estimate` ± `critical` standard errors. */
export function plainInterval(estimate: number, se: number, critical: number): Interval {
  return { estimate, se, lower: estimate - critical * se, upper: estimate + critical * se };
}

/** For a value between 0 and 1: symmetric on the logit scale. A standard error of 0 comes of too few rows, and gives no limits. */
export function shareInterval(estimate: number, se: number, critical: number): Interval {
  const spread = se > 1e-12 ? Math.exp((critical * se) / (estimate * (1 - estimate))) : NaN;
  const limit = (factor: number): number => 1 / (1 + (factor * (1 - estimate)) / estimate);
  return { estimate, se, lower: limit(spread), upper: limit(1 / spread) };
}

/** For a positive value: symmetric on the log scale. */
export function ratioInterval(estimate: number, se: number, critical: number): Interval {
  const spread = se > 0 ? Math.exp((critical * se) / estimate) : NaN;
  return { estimate, se, lower: estimate / spread, upper: estimate * spread };
}

/** The columns `auc`, `aucLower` and `aucUpper`, for the name "auc". */
export function intervalCells(name: string, { estimate, lower, upper }: Interval): Record<string, number> {
  return { [name]: estimate, [`${name}Lower`]: lower, [`${name}Upper`]: upper };
}

export function intervalColumns(names: readonly string[]): string[] {
  return names.flatMap((name) => [name, `${name}Lower`, `${name}Upper`]);
}

/** As in "0.712 (0.581, 0.815)"; null without an estimate. */
export function formatInterval({ estimate, lower, upper }: Interval, decimals = 3): string | null {
  const [middle, from, to] = [estimate, lower, upper].map((value) =>
    value.toFixed(decimals).replace(/^-(?=[0.]*$)/, ""),
  );
  return Number.isNaN(estimate) ? null : lower < upper ? `${middle} (${from}, ${to})` : middle;
}

export function formatLevel(level: number): string {
  return `${formatNumber(100 * level)}%`;
}
