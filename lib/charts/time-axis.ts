// The time axis of curves: its unit, title and ticks.
import { SurvlabError } from "../base/errors.ts";
import { is, type Rules } from "../base/options.ts";
import { formatNumber } from "../base/text.ts";
import { readerNamesOf, TIME_NAME, timeTitle } from "../frame/labels.ts";
import type { ColumnLabel } from "../frame/table.ts";
import { timeUnitIn, timeUnitRules } from "../frame/time-units.ts";
import { DAYS } from "../frame/verbs/survival-outcome.ts";
import { niceStep, ticksUpTo } from "./parts.ts";
import type { ChartOptions } from "./style/options.ts";

export type TimeUnit = "days" | "weeks" | "months" | "years";

export interface TimeAxisOptions {
  /** The distance between ticks of the time axis. Default: a round one. */
  timeStep?: number;
  /** The title of the time axis. Default: the label and unit of the time column, or "Time". */
  timeLabel?: string;
  /** Shows time in another unit: "years" if the time column has a unit, or else as { from: "days", to: "years" }. Ticks and limits are in the new unit. */
  timeUnit?: TimeUnit | { from: TimeUnit; to: TimeUnit };
}

export const timeAxisRules: Rules<TimeAxisOptions> = {
  timeStep: is.number({ above: 0 }),
  timeLabel: is.text,
  ...timeUnitRules,
};

/** The title of the time axis for a model, or for a result that has a model's names. */
export function timeTitleOf(result: unknown): string {
  return readerNamesOf(result).get(TIME_NAME) ?? "Time";
}

interface TimeScale {
  readonly title: string;
  readonly unit?: TimeUnit;
  /** From the data's unit to that of the axis. */
  readonly convert: (time: number) => number;
}

export function timeScale(column: ColumnLabel = {}, { timeUnit, timeLabel }: TimeAxisOptions): TimeScale {
  const own = timeUnitIn(column.unit);
  if (timeUnit === undefined)
    return { title: timeLabel ?? timeTitle(column), unit: own, convert: (time) => time };
  const { from, to } = typeof timeUnit === "string" ? { from: own, to: timeUnit } : timeUnit;
  if (from === undefined)
    throw new SurvlabError(
      `The unit of these times is not known. Write timeUnit: { from: "days", to: "${to}" }, or give the column its unit with labelColumns.`,
    );
  // A label such as "Days to relapse" would now be false.
  const label = column.label?.toLowerCase().includes(from.slice(0, -1)) ? undefined : column.label;
  return {
    title: timeLabel ?? timeTitle({ label, unit: to }),
    unit: to,
    convert: (time) => (time * DAYS[from]) / DAYS[to],
  };
}

const MONTH_STEPS = [1, 2, 3, 6, 12, 24, 36, 60, 120];

/** About `count` ticks, and the ends of the axis, for curves that run from `origin` to `last`. */
export function timeTicks(
  [origin, last]: readonly number[],
  count: number,
  unit: TimeUnit | undefined,
  { timeStep, xLimits, xTicks }: TimeAxisOptions & ChartOptions,
): { ticks: number[]; domain: readonly number[] } {
  const [from, end] = xLimits ?? [origin, last];
  const span = end - from;
  const inMonths =
    unit === "months" && span >= 3 ? MONTH_STEPS.find((step) => step * count >= span) : undefined;
  const step = timeStep ?? inMonths ?? niceStep(span, count);
  const most = 25;
  if (span / step > most)
    throw new SurvlabError(
      `A timeStep of ${step} gives too many ticks for times up to ${formatNumber(end)}. Use at least ${formatNumber(niceStep(span, most))}.`,
    );
  const start = (xLimits ? Math.ceil(from / step - 1e-9) : Math.floor(from / step)) * step;
  const even = ticksUpTo(end - start, step).map((tick) => Number((start + tick).toPrecision(12)));
  const domain = xLimits ?? [
    Math.min(even[0], ...(xTicks ?? [])),
    Math.max(even[0] + (end - start) * 1.02, ...(xTicks ?? [])),
  ];
  return {
    domain,
    ticks: Array.from(xTicks ?? even).filter((tick) => tick >= domain[0] && tick <= domain[1]),
  };
}
