import { checkOptions, inR, is, type Rules } from "../base/options.ts";
import { formatNumber, plural } from "../base/text.ts";
import { countEvents, outcomeOf } from "../frame/outcome.ts";
import type { Table } from "../frame/table.ts";
import { extent } from "../numeric/vectors.ts";
import { Chart } from "./chart.ts";
import {
  chartRules,
  colorBy,
  inline,
  niceStep,
  quantitative,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { HEIGHT, STATUS_COLORS, WIDTH } from "./theme.ts";

export interface EventChartOptions extends ChartOptions {
  /** The most bins. Default 20. */
  bins?: number;
}

const rules: Rules<EventChartOptions> = {
  ...chartRules,
  bins: inR(is.integer({ min: 1, max: 200 }), "max.breaks"),
};

/**
 * When events and censorings happen: stacked counts in bins of time.
 *
 * @example
 * const { outcome } = await datasets.acc();
 * plotEvents(outcome);
 */
export function plotEvents(Y: Table, options?: EventChartOptions): Chart {
  const { title = "Events and censoring", bins = 20 } = checkOptions("plotEvents", options, rules);
  const outcome = outcomeOf(Y);
  const last = extent(outcome.time)[1];
  const width = niceStep(last, bins);
  const binOf = (time: number): number => Math.max(Math.ceil(time / width - 1e-9) - 1, 0);
  const counts = Array.from({ length: binOf(last) + 1 }, () => [0, 0]);
  outcome.time.forEach((time, i) => counts[binOf(time)][outcome.event[i]]++);

  const statuses = ["Censored", "Event"];
  const rows = counts.flatMap(([censored, events], k) => {
    const bin = {
      from: k * width,
      to: (k + 1) * width,
      bin: `${formatNumber(k * width)} to ${formatNumber((k + 1) * width)}`,
    };
    return [
      { ...bin, status: statuses[1], count: events, base: 0, top: events },
      { ...bin, status: statuses[0], count: censored, base: events, top: events + censored },
    ].filter(({ count }) => count > 0);
  });
  const [total, events] = [outcome.time.length, countEvents(outcome)];
  return new Chart({
    title: titled(
      title,
      `${plural(total, "patient")}: ${plural(events, "event")} (${Math.round((100 * events) / total)}%), ${total - events} censored`,
    ),
    width: WIDTH,
    height: HEIGHT,
    data: inline(rows),
    mark: { type: "rect", stroke: "white", strokeWidth: 1 },
    encoding: {
      x: quantitative("from", "Time", {
        scale: { domain: [0, counts.length * width], nice: false },
        axis: { grid: false },
      }),
      x2: { field: "to" },
      y: quantitative("top", "Patients", { scale: { zero: true }, axis: { tickMinStep: 1, format: ",d" } }),
      y2: { field: "base" },
      color: colorBy("status", statuses, {}, STATUS_COLORS),
      tooltip: tooltip({ bin: "Time", status: "Status", count: "Patients" }),
    },
  });
}
