import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { plural } from "../base/text.ts";
import { patientColumnOf } from "../frame/id-columns.ts";
import { idsOf } from "../frame/ids.ts";
import { labelOfColumn, labelsIn, timeTitle } from "../frame/labels.ts";
import { countEvents, outcomeOf } from "../frame/outcome.ts";
import { outcomeByPatient, patientCodes } from "../frame/patients.ts";
import type { Table } from "../frame/table.ts";
import { extent, indices, sum } from "../numeric/vectors.ts";
import { styled, type Chart } from "./chart.ts";
import { shortLabels } from "./labels.ts";
import { chartRules, niceStep, titled, type ChartOptions } from "./parts.ts";
import { countByStatus, STATUSES, statusHistogram, type HistogramStyle } from "./status-bins.ts";
import { HEIGHT, WIDTH } from "./theme.ts";

export interface EventChartOptions extends Omit<ChartOptions, "labels"> {
  /** The most bins. Default 20. */
  bins?: number;
  /** Bins as Coxmos does: from the first time, with edges at multiples of this, and one bin more. Default: round bins from 0. */
  roundTo?: number;
  /** Draws percentages of `"all"` patients, of each `"status"` (side by side) or of each `"bin"`. Default: counts. */
  percentOf?: "all" | "status" | "bin";
  /** What to call the two statuses. Default ["Censored", "Event"]. It also takes new text by old, as other charts do. */
  labels?: readonly [censored: string, event: string] | ChartOptions["labels"];
  /** The title of the time axis. Default: the label and unit of the time column, or "Time". */
  timeLabel?: string;
  /** The title of the vertical axis. Default "Patients", or what the percentages are of. */
  countLabel?: string;
}

const rules: Rules<EventChartOptions> = {
  ...chartRules,
  bins: is.integer({ min: 1, max: 200 }),
  roundTo: is.number({ above: 0 }),
  percentOf: is.oneOf("all", "status", "bin"),
  labels: is.either(is.listOf(is.text), chartRules.labels),
  timeLabel: is.text,
  countLabel: is.text,
};

const COUNT_LABELS = {
  all: "Percent of all patients",
  status: "Percent of each status",
  bin: "Percent of each bin",
};

function timeEdges(time: Float64Array, bins: number, roundTo?: number): number[] {
  const [first, last] = extent(time);
  const [start, width] = roundTo
    ? [
        Math.floor(first / roundTo + 1e-9) * roundTo,
        Math.max(Math.ceil((last - first) / (bins + 1) / roundTo), 1) * roundTo,
      ]
    : [0, niceStep(last, bins)];
  return indices(Math.max(Math.ceil((last - start) / width - 1e-9), 1) + 1).map((k) => start + k * width);
}

/**
 * When events and censorings happen: stacked counts in bins of time.
 *
 * @example
 * const { outcome } = await datasets.acc();
 * plotEvents(outcome, { labels: ["Alive", "Dead"], timeLabel: "Days" });
 */
export function plotEvents(Y: Table, options?: EventChartOptions): Chart {
  const settings = checkOptions("plotEvents", options, rules);
  const {
    title = "Events and censoring",
    bins = 20,
    roundTo,
    percentOf,
    timeLabel = timeTitle(labelOfColumn(labelsIn(Y), "time")),
  } = settings;
  const isPair = Array.isArray(settings.labels);
  const labels = isPair ? (settings.labels as readonly string[]) : STATUSES;
  const style = { ...settings, labels: isPair ? undefined : (settings.labels as ChartOptions["labels"]) };
  if (labels.length !== 2)
    throw new SurvlabError('plotEvents: labels must be two names, as in ["Alive", "Dead"].');
  const rows = { ...outcomeOf(Y), patients: patientCodes(idsOf(Y, patientColumnOf(Y))) };
  const outcome = outcomeByPatient(rows);
  const [total, events] = [outcome.time.length, countEvents(outcome)];
  const wholes: Record<string, HistogramStyle["whole"]> = {
    all: () => total,
    status: (_, status) => (status ? events : total - events),
    bin: ({ counts }) => sum(counts),
  };
  return styled(
    {
      title: titled(
        title,
        `${plural(total, "patient")}: ${plural(events, "event")} (${Math.round((100 * events) / total)}%), ${total - events} censored${rows.patients ? `. From ${plural(rows.time.length, "row")}: each patient's last time, and whether any row has the event.` : ""}`,
      ),
      width: WIDTH,
      height: HEIGHT,
      ...statusHistogram(countByStatus(outcome.time, outcome.event, timeEdges(outcome.time, bins, roundTo)), {
        xTitle: timeLabel,
        yTitle: settings.countLabel ?? (percentOf && COUNT_LABELS[percentOf]),
        statuses: shortLabels(labels),
        whole: percentOf && wholes[percentOf],
        sideBySide: percentOf === "status",
      }),
    },
    style,
  );
}
