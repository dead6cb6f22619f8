// Numbers as journals print them: fixed decimals, "1.45 (1.10 to 1.92)" and "<0.001".

/** What stands for a figure that does not exist. */
export const NO_FIGURE = "–";

/** With a true minus sign, commas from 10,000, and no "−0.00". */
export function fixed(value: number | null | undefined, decimals: number): string {
  if (value == null || Number.isNaN(value)) return NO_FIGURE;
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "−∞";
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const text = Math.abs(value).toLocaleString("en-US", { ...digits, useGrouping: Math.abs(value) >= 10_000 });
  return value < 0 && /[1-9]/.test(text) ? `−${text}` : text;
}

/** Two decimals from 0.1, three below, and "<0.001". */
export function journalP(p: number | null | undefined): string {
  if (p == null || Number.isNaN(p)) return NO_FIGURE;
  if (p < 0.001) return "<0.001";
  return p > 0.99 ? ">0.99" : fixed(p, p < 0.0995 ? 3 : 2);
}

export interface Limits {
  readonly estimate: number;
  readonly lower?: number;
  readonly upper?: number;
}

/** "1.45 (1.10 to 1.92)", or the estimate alone where there are no limits. */
export function withLimits({ estimate, lower, upper }: Limits, write: (value: number) => string): string {
  return lower === undefined || upper === undefined
    ? write(estimate)
    : `${write(estimate)} (${write(lower)} to ${write(upper)})`;
}

/** The decimals of a column of ratios: two, or up to four where an interval would otherwise shrink to a point. */
export function ratioDecimals(ratios: readonly Limits[]): number {
  const widths = ratios.map(
    ({ estimate, lower = Math.min(estimate, 1), upper = Math.max(estimate, 1) }) => upper - lower,
  );
  const narrowest = Math.min(...widths.filter((width) => width > 0));
  return narrowest >= 0.01 ? 2 : narrowest >= 0.001 ? 3 : 4;
}

/** "95% CI". */
export function intervalHeading(level = 0.95): string {
  return `${Number((100 * level).toPrecision(10))}% CI`;
}
