import { numberAtRisk, SurvivalCurves, type GroupCurve } from "../analysis/curves/survival-curves.ts";
import { SurvivalGroups } from "../analysis/curves/survival-groups.ts";
import { MarkerGroups, RiskGroups } from "../analysis/explanation/marker-groups.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, withSynonyms, type Rules } from "../base/options.ts";
import { formatCount, formatNumber, formatP } from "../base/text.ts";
import { countPatients } from "../frame/patients.ts";
import { extent, sum, where } from "../numeric/vectors.ts";
import { survivalMedian } from "../survival/kaplan-meier.ts";
import { Chart, type Spec } from "./chart.ts";
import { curveChart, MAX_SLIDER_ROWS, Slider, sliderRules, type SliderOptions } from "./controls.ts";
import { shortLabel, shortLabels } from "./labels.ts";
import {
  category,
  chartRules,
  colorBy,
  guideLine,
  inline,
  lineLook,
  niceStep,
  panelTitle,
  quantitative,
  thin,
  ticksAt,
  ticksUpTo,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { FONT_SIZE, HEIGHT, WIDTH } from "./theme.ts";

export interface KaplanMeierChartOptions extends ChartOptions, SliderOptions {
  /** Draws the `"survival"` S (default), the `"incidence"` 1 - S, or the `"cumulativeHazard"` -log S, which `predict` calls `"expected"`. */
  curve?: "survival" | "incidence" | "cumulativeHazard" | "expected";
  /** Draws the confidence bands. Default: for up to four groups. */
  bands?: boolean;
  /** Shows the numbers at risk under the axis. Default: unless the curves are predicted by a model. */
  riskTable?: boolean;
  /** The distance between ticks of the time axis. Default: a round one. */
  timeStep?: number;
  /** The title of the time axis. Default "Time". */
  timeLabel?: string;
}

const CURVES = {
  survival: { label: "Survival probability", of: (s: number) => s },
  incidence: { label: "Probability of the event", of: (s: number) => 1 - s },
  cumulativeHazard: { label: "Cumulative hazard", of: (s: number) => Math.abs(Math.log(s)) },
};

export const curveChartRules: Rules<KaplanMeierChartOptions> = {
  ...chartRules,
  ...sliderRules,
  curve: withSynonyms(is.oneOf(...Object.keys(CURVES)), { expected: "cumulativeHazard" }),
  bands: is.boolean,
  riskTable: is.boolean,
  timeStep: is.number({ above: 0 }),
  timeLabel: is.text,
};

const [MAX_GROUPS, MAX_PANELS, MAX_STEPS, MAX_TICKS] = [24, 6, 600, 200];
const [MAX_NAME, MAX_LEVEL] = [28, 56];

/**
 * Kaplan-Meier curves with confidence bands, a tick for each censoring, guides to the medians, and the numbers at risk.
 * Risk groups get a slider for the cut, and groups by several markers a panel each.
 *
 * @example
 * plotKaplanMeier(riskGroups(model).apply(test.X, test.Y), { timeLabel: "Days" });
 */
export function plotKaplanMeier(
  result: SurvivalCurves | MarkerGroups,
  options?: KaplanMeierChartOptions,
): Chart {
  if (!(result instanceof SurvivalCurves || result instanceof MarkerGroups))
    throw new SurvlabError("plotKaplanMeier draws groups of patients, such as those of riskGroups(model).");
  const settings = checkOptions("plotKaplanMeier", options, curveChartRules);
  const { title = result.title } = settings;
  const omitted = (most: number, count: number, noun: string): string =>
    count > most ? `The first ${most} of ${count} ${noun}. ` : "";
  if (result instanceof SurvivalCurves) {
    const subtitle = omitted(MAX_GROUPS, result.groups.length, "groups") + (result.verdict ?? "");
    const slider = cutSlider(result, settings);
    return curveChart({
      ...(slider && { params: slider.params }),
      title: titled(title, subtitle),
      ...figure(result, settings, 1, slider),
    });
  }
  const { members } = result;
  if (members.length === 0) return plotKaplanMeier(result.everyone, settings);
  const panels = members.slice(0, MAX_PANELS).map((groups, m) => {
    const { cutText, p, pCorrected } = groups;
    const corrected = pCorrected === null ? "" : `, corrected ${formatP(pCorrected)}`;
    const subtitle = `Cut ${cutText}${p === null ? "" : `; log-rank p = ${formatP(p)}${corrected}`}`;
    return {
      title: panelTitle(shortLabels(result.markers, 40)[m], subtitle),
      ...figure(groups, settings, 0.6),
    };
  });
  return new Chart({
    title: titled(title, omitted(MAX_PANELS, members.length, "markers").trim()),
    concat: panels,
    columns: 2,
    spacing: 28,
    resolve: { scale: { color: "independent" } },
  });
}

function cutSlider(
  result: SurvivalCurves,
  { slider, curve }: KaplanMeierChartOptions,
): Slider<RiskGroups> | undefined {
  // An axis of cumulative hazards has no fixed end, and would jump with the slider.
  if (!(result instanceof RiskGroups) || curve === "cumulativeHazard") return undefined;
  const rows = sum(result.groups.map(({ data }) => data.time.length));
  const stops = (slider ?? rows <= MAX_SLIDER_ROWS) ? result.alongCuts() : [];
  return stops.length > 1
    ? new Slider("Cut, in tenths of the patients", stops, stops.indexOf(result))
    : undefined;
}

/** The curves above their table, on one time axis, at a share `size` of the full size. */
export function figure(
  result: SurvivalCurves,
  options: KaplanMeierChartOptions,
  size: number,
  slider?: Slider<RiskGroups>,
): Spec {
  const groups = result.groups.slice(0, MAX_GROUPS);
  const end = Math.max(...groups.map(({ curve }) => extent(curve.time)[1])) || 1;
  const origin = Math.min(...groups.filter(({ curve }) => curve.time.length > 0).map(originOf));
  const observed = result instanceof SurvivalGroups;
  const {
    riskTable = observed,
    timeStep = niceStep(end - origin, Math.round(8 * size)),
    timeLabel = "Time",
  } = options;
  if ((end - origin) / timeStep > 25 * size) {
    throw new SurvlabError(
      `A timeStep of ${timeStep} gives too many ticks for times up to ${formatNumber(end)}. Use at least ${formatNumber(niceStep(end - origin, 25 * size))}.`,
    );
  }
  // A long name is mostly the variable, which is then said once, as the title of the key.
  const variable = groups.some(({ name }) => name.length > MAX_NAME) ? groups[0].variable : undefined;
  const names = shortLabels(
    groups.map(({ name, level }) => (variable === undefined ? name : level!)),
    MAX_LEVEL,
  );
  const rowsOf: RowsOf = (make) =>
    inline(groups.flatMap((group, g) => make(group).map((row) => ({ group: names[g], ...row }))));
  const start = Math.floor(origin / timeStep) * timeStep;
  const ticks = ticksUpTo(end - start, timeStep).map((tick) => Number((start + tick).toPrecision(12)));
  const scale = {
    domain: [ticks[0], ticks[0] + (end - start) * 1.02],
    nice: false,
    ...(start > 0 && { zero: false }),
  };
  const x = quantitative("time", timeLabel, {
    scale,
    axis: { ...ticksAt(ticks), grid: false, labelFlush: false },
  });
  const { legend } = colorBy("group", names);
  const key = { ...(legend as Spec), title: variable === undefined ? null : shortLabel(variable, 90) };
  const look = lineLook("group", names, { legend: groups.length > 1 ? key : null });
  const curves = {
    width: size * WIDTH,
    height: size * HEIGHT,
    ...curveLayers(groups, rowsOf, { x, look, observed, start: ticks[0], slider, names }, options),
  };
  const table = {
    title: { text: "Number at risk", fontSize: FONT_SIZE, fontWeight: "normal", frame: "group", offset: 4 },
    width: size * WIDTH,
    height: 18 * groups.length,
    data: rowsOf((group) =>
      ticks.map((time) => ({
        time,
        count: time < (group.startTime ?? 0) ? "" : formatNumber(numberAtRisk(group.data, time)),
      })),
    ),
    mark: { type: "text", fontSize: FONT_SIZE - 1 },
    encoding: {
      x: quantitative("time", null, { scale, axis: null }),
      y: category("group", names, { axis: { title: null, domain: false, ticks: false, labelPadding: 28 } }),
      text: { field: "count" },
    },
  };
  return { vconcat: riskTable ? [curves, table] : [curves], spacing: 8 };
}

/** Data made of some rows for each group. */
type RowsOf = (make: (group: GroupCurve) => readonly object[]) => Spec;

interface Frame {
  x: Spec;
  look: ReturnType<typeof lineLook>;
  observed: boolean;
  /** Where the time axis starts. */
  start: number;
  names: readonly string[];
  slider?: Slider<RiskGroups>;
}

function curveLayers(
  groups: readonly GroupCurve[],
  rowsOf: RowsOf,
  { x, look, observed, start, slider, names }: Frame,
  options: KaplanMeierChartOptions,
): Spec {
  const { curve: kind = "survival", bands = groups.length <= 4, timeLabel = "Time" } = options;
  const { label, of } = CURVES[kind as keyof typeof CURVES];
  const { color } = look;
  const interpolate = groups.some(({ exactlyAt }) => exactlyAt) ? "linear" : "step-after";
  const unit = { scale: { domain: [0, 1] }, axis: { values: [0, 0.25, 0.5, 0.75, 1], format: ".2f" } };
  const y = (field: string): Spec => quantitative(field, label, kind === "cumulativeHazard" ? {} : unit);
  const medians = groups
    .map(({ curve }) => ({ time: survivalMedian(curve.time, curve.survival), half: of(0.5), zero: 0, start }))
    .filter(({ time }) => Number.isFinite(time));
  const band = {
    mark: { type: "area", interpolate, opacity: 0.14 },
    encoding: { x, y: y("lower"), y2: { field: "upper" }, color },
  };
  const tips = tooltip({
    group: "Group",
    time: timeLabel,
    value: label,
    lower: "Lower limit",
    upper: "Upper limit",
  });
  // A cut that is picked by eye has no valid p-value, so none is shown.
  const otherCuts = slider && [
    slider.layer(
      (stop) =>
        stop.groups.flatMap((group, g) =>
          thin(steps(group, of), 60).map(({ time, value }) => ({ group: names[g], time, value })),
        ),
      { type: "line", interpolate: "step-after", strokeDash: [5, 3] },
      { x, y: y("value"), color },
    ),
    slider.readout(
      ({ cut, groups }) =>
        `Dashed: cut at ${formatNumber(cut)}, with ${groups.map(({ data }) => formatCount(countPatients(data))).join(" and ")} patients`,
      8,
      kind === "survival" ? HEIGHT - 10 : 10,
      "left",
    ),
  ];
  return {
    data: rowsOf((group) => steps(group, of)),
    layer: [
      ...(bands && groups.some(({ curve }) => !curve.se.every(Number.isNaN)) ? [band] : []),
      guideLine(medians, { x, y: y("half"), y2: { field: "zero" } }),
      guideLine(medians.toSorted((a, b) => a.time - b.time).slice(-1), {
        x,
        x2: { field: "start" },
        y: y("half"),
      }),
      {
        mark: { type: "line", interpolate, strokeWidth: 2 },
        encoding: { x, y: y("value"), ...look },
      },
      {
        data: rowsOf((group) => (observed ? censorings(group, of) : [])),
        mark: { type: "tick", orient: "vertical", size: 9, thickness: 1.3, opacity: 1 },
        encoding: { x, y: y("value"), color },
      },
      { mark: { type: "circle", size: 80, opacity: 0 }, encoding: { x, y: y("value"), tooltip: tips } },
      ...(otherCuts ?? []),
    ],
  };
}

/** When a curve starts: with late entry, not before anyone is followed. */
function originOf({ data: { entry }, startTime = 0 }: GroupCurve): number {
  return Math.max(entry ? extent(entry)[0] : 0, startTime);
}

/** The corners of a curve, from its origin to its last time. Where S falls to 0 it has no limits and no logarithm, so those end there. */
function steps(
  group: GroupCurve,
  of: (survival: number) => number,
): readonly { time: number; value: number }[] {
  const { time, events, survival, lower, upper } = group.curve;
  if (time.length === 0) return [];
  let last = { time: originOf(group), value: of(1), lower: of(1), upper: of(1) };
  const corners = thin(
    where(time.length, (k) => events[k] > 0 || k === time.length - 1 || group.exactlyAt !== undefined),
    MAX_STEPS,
  );
  return [
    last,
    ...corners.map((k) => {
      const limits = [lower[k] || (survival[k] === 1 ? 1 : 0), upper[k] || survival[k]].map(of);
      const point = { value: of(survival[k]), lower: Math.min(...limits), upper: Math.max(...limits) };
      return (last = { ...(Number.isFinite(point.value) ? point : last), time: time[k] });
    }),
  ];
}

function censorings(
  { curve: { time, censored, survival } }: GroupCurve,
  of: (survival: number) => number,
): readonly object[] {
  return thin(
    where(time.length, (k) => censored[k] > 0),
    MAX_TICKS,
  ).map((k) => ({ time: time[k], value: of(survival[k]) }));
}
