import { numberAtRisk, SurvivalCurves, type GroupCurve } from "../analysis/survival-curves.ts";
import { SurvivalGroups } from "../analysis/survival-groups.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, inR, is, type Rules } from "../base/options.ts";
import { formatNumber } from "../base/text.ts";
import { extent, where } from "../numeric/vectors.ts";
import { survivalQuantile } from "../survival/kaplan-meier.ts";
import { Chart, type Spec } from "./chart.ts";
import {
  chartRules,
  colorBy,
  inline,
  niceStep,
  quantitative,
  shortLabels,
  thin,
  ticksUpTo,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { COLORS, FONT_SIZE, HEIGHT, WIDTH } from "./theme.ts";

export interface KaplanMeierChartOptions extends ChartOptions {
  /** Draws the confidence bands. Default: for up to four groups. */
  bands?: boolean;
  /** Shows the numbers at risk under the axis. Default: unless the curves are predicted by a model. */
  riskTable?: boolean;
  /** The distance between ticks of the time axis. */
  timeStep?: number;
  /** The title of the time axis. Default "Time". */
  timeLabel?: string;
}

const rules: Rules<KaplanMeierChartOptions> = {
  ...chartRules,
  bands: is.boolean,
  riskTable: is.boolean,
  timeStep: inR(is.number({ above: 0 }), "BREAKTIME"),
  timeLabel: is.text,
};

const [MAX_GROUPS, MAX_STEPS, MAX_TICKS] = [24, 600, 200];

/**
 * Kaplan-Meier curves with confidence bands, a tick for each censoring, guides to the medians, and the numbers at risk.
 *
 * @example
 * plotKaplanMeier(riskGroups(model).apply(test.X, test.Y), { timeLabel: "Days" });
 */
export function plotKaplanMeier(result: SurvivalCurves, options?: KaplanMeierChartOptions): Chart {
  if (!(result instanceof SurvivalCurves))
    throw new SurvlabError("plotKaplanMeier draws groups of patients, such as those of riskGroups(model).");
  const settings = checkOptions("plotKaplanMeier", options, rules);
  const observed = result instanceof SurvivalGroups;
  const groups = result.groups.slice(0, MAX_GROUPS);
  const end = Math.max(...groups.map(({ curve }) => extent(curve.time)[1])) || 1;
  const {
    title = result.title,
    bands = groups.length <= 4,
    riskTable = observed,
    timeStep = niceStep(end, 8),
    timeLabel = "Time",
  } = settings;
  if (end / timeStep > 25)
    throw new SurvlabError(
      `A timeStep of ${timeStep} gives too many ticks for times up to ${formatNumber(end)}. Use at least ${formatNumber(end / 25, 2)}.`,
    );

  const names = shortLabels(groups.map(({ name }) => name));
  const rowsOf = (make: (group: GroupCurve) => readonly object[]): Spec =>
    inline(groups.flatMap((group, g) => make(group).map((row) => ({ group: names[g], ...row }))));
  const ticks = ticksUpTo(end, timeStep);
  const scale = { domain: [0, end * 1.02], nice: false };
  const x = quantitative("time", timeLabel, {
    scale,
    axis: { values: ticks, grid: false, labelFlush: false, format: ",~r" },
  });
  const y = (field: string): Spec =>
    quantitative(field, "Survival probability", {
      scale: { domain: [0, 1] },
      axis: { values: [0, 0.25, 0.5, 0.75, 1], format: ".2f" },
    });
  const color = colorBy("group", names, groups.length > 1 ? {} : { legend: null });
  const guide = { type: "rule", color: COLORS.rule, strokeDash: [4, 3] };
  const medians = groups
    .map(({ curve }) => survivalQuantile(curve.time, curve.survival, 0.5))
    .filter(Number.isFinite);

  const curves = {
    width: WIDTH,
    height: HEIGHT,
    data: rowsOf(steps),
    layer: [
      ...(bands
        ? [
            {
              mark: { type: "area", interpolate: "step-after", opacity: 0.14 },
              encoding: { x, y: y("lower"), y2: { field: "upper" }, color },
            },
          ]
        : []),
      {
        data: inline(medians.map((time) => ({ time, half: 0.5, zero: 0 }))),
        mark: guide,
        encoding: { x, y: y("half"), y2: { field: "zero" } },
      },
      {
        data: inline(medians.length > 0 ? [{ time: Math.max(...medians), half: 0.5, zero: 0 }] : []),
        mark: guide,
        encoding: { x, x2: { field: "zero" }, y: y("half") },
      },
      {
        mark: { type: "line", interpolate: "step-after", strokeWidth: 2 },
        encoding: { x, y: y("survival"), color },
      },
      {
        data: rowsOf(observed ? censorings : () => []),
        mark: { type: "tick", orient: "vertical", size: 9, thickness: 1.3, opacity: 1 },
        encoding: { x, y: y("survival"), color },
      },
      {
        mark: { type: "circle", size: 80, opacity: 0 },
        encoding: {
          x,
          y: y("survival"),
          tooltip: tooltip({
            group: "Group",
            time: timeLabel,
            survival: "Survival",
            lower: "Lower limit",
            upper: "Upper limit",
          }),
        },
      },
    ],
  };
  const table = {
    title: { text: "Number at risk", fontSize: FONT_SIZE, fontWeight: "normal", frame: "group", offset: 4 },
    width: WIDTH,
    height: 18 * groups.length,
    data: rowsOf((group) =>
      ticks.map((time) => ({ time, count: formatNumber(numberAtRisk(group.data, time)) })),
    ),
    mark: { type: "text", fontSize: FONT_SIZE - 1 },
    encoding: {
      x: quantitative("time", null, { scale, axis: null }),
      y: {
        field: "group",
        type: "nominal",
        scale: { domain: names },
        axis: { title: null, domain: false, ticks: false, labelPadding: 28 },
      },
      text: { field: "count" },
    },
  };
  const omitted =
    groups.length < result.groups.length
      ? `The first ${MAX_GROUPS} of ${result.groups.length} groups.`
      : undefined;
  return new Chart({
    title: titled(title, [omitted, result.verdict].filter(Boolean).join(" ")),
    vconcat: riskTable ? [curves, table] : [curves],
    spacing: 8,
  });
}

/** The corners of a curve, from time 0 to its last time. Where it falls to 0 it has no limits, and the band ends there. */
function steps({ curve }: GroupCurve): readonly object[] {
  const { time, events, survival, lower, upper } = curve;
  const corners = thin(
    where(time.length, (k) => events[k] > 0 || k === time.length - 1),
    MAX_STEPS,
  );
  const points = corners.map((k) => ({
    time: time[k],
    survival: survival[k],
    lower: lower[k] || (survival[k] === 1 ? 1 : 0),
    upper: upper[k] || survival[k],
  }));
  return points.length > 0 ? [{ time: 0, survival: 1, lower: 1, upper: 1 }, ...points] : [];
}

function censorings({ curve: { time, censored, survival } }: GroupCurve): readonly object[] {
  return thin(
    where(time.length, (k) => censored[k] > 0),
    MAX_TICKS,
  ).map((k) => ({ time: time[k], survival: survival[k] }));
}
