import { ProportionalHazards, proportionalHazards } from "../analysis/explanation/proportional-hazards.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatP, plural } from "../base/text.ts";
import type { Model } from "../models/contract/model.ts";
import { column } from "../numeric/dense.ts";
import { linearInterpolation } from "../numeric/interpolate.ts";
import { order } from "../numeric/sorting.ts";
import { extent, indices, linearGrid } from "../numeric/vectors.ts";
import { styled, type Chart, type Spec } from "./chart.ts";
import { namer, shortLabels } from "./labels.ts";
import { chartRules, inline, quantitative, thin, titled, tooltip, type ChartOptions } from "./parts.ts";
import { COLORS, FONT_SIZE } from "./theme.ts";
import { timeTitleOf } from "./time-axis.ts";

export interface SchoenfeldOptions extends ChartOptions {
  /** The most terms to draw; those with the smallest p-values are kept. Default 8. */
  top?: number;
  /** The title of the time axis. Default: the label and unit of the time column, or "Time". */
  timeLabel?: string;
}

const rules: Rules<SchoenfeldOptions> = {
  ...chartRules,
  top: is.integer({ min: 1, max: 24 }),
  timeLabel: is.text,
};

const [PANEL_WIDTH, PANEL_HEIGHT, MAX_POINTS] = [290, 170, 300];

const withP = (label: string, p: number | null): string =>
  `${label}p = ${formatP(p ?? NaN)}`.replace("= <", "<");

/**
 * Each effect of a Cox model over time: scaled Schoenfeld residuals, their trend with two standard errors, and a dashed
 * line at the constant effect that the model assumes. Takes a model, or the result of `proportionalHazards`.
 *
 * @example
 * plotSchoenfeld(coxph(veteran, "Surv(time, status) ~ karno + age"), { timeLabel: "Days" });
 */
export function plotSchoenfeld(source: Model | ProportionalHazards, options?: SchoenfeldOptions): Chart {
  const {
    title = "Effects over time",
    top = 8,
    timeLabel = timeTitleOf(source),
    xLimits,
    xTicks,
  } = checkOptions("plotSchoenfeld", options, rules);
  const test = source instanceof ProportionalHazards ? source : proportionalHazards(source);
  const { names, drift, levels, transform } = test;
  const p = test.tests.array("p") as number[];
  const shown = indices(names.length)
    .sort((a, b) => p[a] - p[b])
    .slice(0, top)
    .sort((a, b) => a - b);
  const nameOf = namer(source, options);
  const labels = shortLabels(
    names.map((name) => nameOf(name)),
    30,
  );
  const trends = test.trends.objects() as { term: string }[];
  const events = thin(Array.from(order(drift.time)), MAX_POINTS);
  const x = quantitative(
    "scaledTime",
    transform === "identity"
      ? timeLabel
      : `${timeLabel} (${transform === "km" ? "Kaplan-Meier" : transform} scale)`,
    {
      scale: { domain: extent(drift.scaledTime), nice: false, zero: false, padding: 6 },
      axis: { grid: false, ...(transform !== "identity" && realTimeTicks(drift, xTicks)) },
    },
  );

  const panel = (k: number): Spec => {
    const y = (field: string): Spec =>
      quantitative(field, drift.tests[k].df > 1 ? "Multiple of the fitted effect" : "Log hazard ratio", {
        scale: { zero: false, nice: false, padding: 8 },
        axis: { tickCount: 5 },
      });
    const effects = column(drift.effects, k);
    return {
      title: { text: withP(`${labels[k]}: `, p[k]), fontSize: FONT_SIZE, frame: "group", offset: 6 },
      width: PANEL_WIDTH,
      height: PANEL_HEIGHT,
      data: inline(
        trends.filter(({ term }) => term === names[k]).map((point) => ({ ...point, term: undefined })),
      ),
      layer: [
        {
          data: inline(
            events.map((i) => ({ scaledTime: drift.scaledTime[i], time: drift.time[i], effect: effects[i] })),
          ),
          mark: { type: "circle", size: 16, opacity: 0.55, color: COLORS.rule },
          encoding: { x, y: y("effect"), tooltip: tooltip({ time: timeLabel, effect: "Residual" }) },
        },
        { mark: { type: "area", opacity: 0.2 }, encoding: { x, y: y("lower"), y2: { field: "upper" } } },
        { mark: { type: "line", strokeWidth: 2 }, encoding: { x, y: y("effect") } },
        {
          data: inline([{ effect: levels[k] }]),
          mark: { type: "rule", color: COLORS.accent, strokeDash: [4, 3] },
          encoding: { y: y("effect") },
        },
      ],
    };
  };
  // The user's limits and ticks are times, and the axis is on the scale of the test.
  const [first, last] = extent(drift.time);
  const toScale = linearInterpolation(drift.time, drift.scaledTime);
  const limits = xLimits?.map((time) => toScale(Math.min(Math.max(time, first), last)));
  const style = transform === "identity" ? options : { ...options, xLimits: limits, xTicks: undefined };
  const subtitle = [
    `${withP("Global test: ", test.p)}. Dashed: the constant effect of the model.`,
    shown.length < names.length &&
      `The ${shown.length} least proportional of ${plural(names.length, "term")}.`,
    events.length < drift.time.length &&
      `${events.length} of ${plural(drift.time.length, "event")} are drawn.`,
  ];
  return styled(
    {
      title: titled(title, subtitle.filter(Boolean).join(" ")),
      columns: 2,
      concat: shown.map(panel),
    },
    style,
    (more) => plotSchoenfeld(test, { ...options, ...more }),
  );
}

/** Ticks at round times, placed where the transform puts them. Only numbers enter the expression. */
function realTimeTicks({ time, scaledTime }: ProportionalHazards["drift"], wanted?: readonly number[]): Spec {
  const [toTime, toScale] = [linearInterpolation(scaledTime, time), linearInterpolation(time, scaledTime)];
  const spots = linearGrid(...extent(scaledTime), 11).filter((_, k) => k % 2 === 1);
  const round = [...new Set(wanted ?? spots.map((at) => Number(toTime(at).toPrecision(2))))].filter(
    (at) => !Number.isNaN(toScale(at)),
  );
  const values = round.map(toScale);
  return { values, labelExpr: `${JSON.stringify(round)}[indexof(${JSON.stringify(values)}, datum.value)]` };
}
