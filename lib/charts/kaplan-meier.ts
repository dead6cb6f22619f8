import { SurvivalCurves, type GroupCurve } from "../analysis/curves/survival-curves.ts";
import { SurvivalGroups } from "../analysis/curves/survival-groups.ts";
import { MarkerGroups, RiskGroups } from "../analysis/explanation/marker-groups.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, withSynonyms, type Rules } from "../base/options.ts";
import { formatCount, formatNumber, formatP } from "../base/text.ts";
import { countPatients } from "../frame/patients.ts";
import { Model } from "../models/contract/model.ts";
import { extent, sum, where } from "../numeric/vectors.ts";
import { survivalMedian } from "../survival/kaplan-meier.ts";
import { type Chart, type Redraw, type Spec } from "./chart.ts";
import { curveChart, MAX_SLIDER_ROWS, Slider, sliderRules, type SliderOptions } from "./controls.ts";
import { namer, shortLabel, shortLabels } from "./labels.ts";
import {
  chartRules,
  colorBy,
  EXACT,
  guideLine,
  inline,
  inPixels,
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
import { ratioLines } from "./ratio-note.ts";
import { atRiskTable, fullTable } from "./risk-table.ts";
import { roomFor } from "./style/layout.ts";
import { widestText } from "./text-width.ts";
import { FONT_SIZE, HEIGHT, WIDTH } from "./theme.ts";
import { timeAxisRules, timeScale, timeTicks, type TimeAxisOptions } from "./time-axis.ts";

export interface KaplanMeierChartOptions extends ChartOptions, TimeAxisOptions, SliderOptions {
  /** Draws the `"survival"` S (default), the `"incidence"` 1 - S, or the `"cumulativeHazard"` -log S, which `predict` calls `"expected"`. */
  curve?: "survival" | "incidence" | "cumulativeHazard" | "expected";
  /** Draws the confidence bands. Default: for up to four groups. */
  bands?: boolean;
  /** Draws the dashed guides to the medians. Default: unless a hazard ratio is written where they would run. */
  medians?: boolean;
  /** Draws a tick on the curve for each censoring. Default: for Kaplan-Meier curves. */
  censorTicks?: boolean;
  /**
   * The counts under the axis: those `"atRisk"`, or in `"full"` also the events and the censored so far. True is full for up to
   * four groups. Default: true, unless the curves are predicted by a model.
   */
  riskTable?: boolean | "atRisk" | "full";
  /** Writes the groups' hazard ratios on the figure: those of a Cox model, or with true those of a model of the groups alone. Default false. */
  hazardRatio?: Model | boolean;
}

const CURVES = {
  survival: { label: "Survival probability", of: (s: number) => s },
  incidence: { label: "Probability of the event", of: (s: number) => 1 - s },
  cumulativeHazard: { label: "Cumulative hazard", of: (s: number) => Math.abs(Math.log(s)) },
};

export const curveChartRules: Rules<KaplanMeierChartOptions> = {
  ...chartRules,
  ...timeAxisRules,
  ...sliderRules,
  curve: withSynonyms(is.oneOf(...Object.keys(CURVES)), { expected: "cumulativeHazard" }),
  bands: is.boolean,
  medians: is.boolean,
  censorTicks: is.boolean,
  riskTable: is.oneOf(true, false, "atRisk", "full"),
  hazardRatio: is.either(is.boolean, { expects: "a Cox model", accepts: (value) => value instanceof Model }),
};

const [MAX_GROUPS, MAX_PANELS, MAX_STEPS, MAX_TICKS] = [24, 6, 600, 200];
const MAX_NAME = 56;
const LINE_HEIGHT = 15;
/** With more groups, bands and a full table crowd the figure. */
const FEW_GROUPS = 4;

/**
 * Kaplan-Meier curves with confidence bands, a tick for each censoring, guides to the medians, and the counts under the axis.
 * Risk groups get a slider for the cut, and groups by several markers a panel each.
 *
 * @example
 * plotKaplanMeier(riskGroups(model).apply(test.X, test.Y), { timeLabel: "Days" });
 * plotKaplanMeier(kaplanMeier(lung, "Surv(time, status == 2) ~ sex"), { hazardRatio: true, percent: true, width: "85mm" });
 */
export function plotKaplanMeier(
  result: SurvivalCurves | MarkerGroups,
  options?: KaplanMeierChartOptions,
): Chart {
  if (!(result instanceof SurvivalCurves || result instanceof MarkerGroups))
    throw new SurvlabError("plotKaplanMeier draws groups of patients, such as those of riskGroups(model).");
  const settings = checkOptions("plotKaplanMeier", options, curveChartRules);
  const { title = result.title } = settings;
  const redraw: Redraw = (more) => plotKaplanMeier(result, { ...settings, ...more });
  const omitted = (most: number, count: number, noun: string): string =>
    count > most ? `The first ${most} of ${count} ${noun}. ` : "";
  if (result instanceof SurvivalCurves) {
    const subtitle = omitted(MAX_GROUPS, result.groups.length, "groups") + (result.verdict ?? "");
    const slider = cutSlider(result, settings);
    return curveChart(
      {
        ...(slider && { params: slider.params }),
        title: titled(title, subtitle),
        ...figure(result, settings, 1, slider),
      },
      settings,
      redraw,
    );
  }
  const { members } = result;
  if (members.length === 0) return plotKaplanMeier(result.everyone, settings);
  const nameOf = namer(result, settings);
  const markers = shortLabels(
    result.markers.map((name) => nameOf(name)),
    40,
  );
  const panels = members.slice(0, MAX_PANELS).map((groups, m) => {
    const { cutText, p, pCorrected } = groups;
    const corrected = pCorrected === null ? "" : `, corrected ${formatP(pCorrected)}`;
    const subtitle = `Cut ${cutText}${p === null ? "" : `; log-rank p = ${formatP(p)}${corrected}`}`;
    return {
      title: panelTitle(markers[m], subtitle),
      ...figure(groups, settings, 0.6),
    };
  });
  return curveChart(
    {
      title: titled(title, omitted(MAX_PANELS, members.length, "markers").trim()),
      concat: panels,
      columns: 2,
      spacing: 28,
      resolve: { scale: { color: "independent", strokeDash: "independent" } },
    },
    settings,
    redraw,
  );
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

interface FigureOptions extends KaplanMeierChartOptions {
  /** Where all curves are of the same patients: the one group to count under the axis. */
  counted?: GroupCurve;
}

/** The curves above their table, on one time axis, at a share `size` of the full size. */
export function figure(
  result: SurvivalCurves,
  options: FigureOptions,
  size: number,
  slider?: Slider<RiskGroups>,
): Spec {
  const { title: timeLabel, unit, convert } = timeScale(result.groups[0].timeColumn, options);
  const groups = result.groups.slice(0, MAX_GROUPS).map((group) => inUnit(group, convert));
  const end = Math.max(...groups.map(({ curve }) => extent(curve.time)[1])) || 1;
  const origin = Math.min(...groups.filter(({ curve }) => curve.time.length > 0).map(originOf));
  const observed = result instanceof SurvivalGroups;
  const { riskTable = observed, censorTicks = observed, hazardRatio, counted } = options;
  const tickCount = Math.round(Math.min(8 * size, (roomFor(options) ?? Infinity) / 60));
  const { ticks, domain } = timeTicks([origin, end], Math.max(tickCount, 2), unit, options);
  const scale = { domain, nice: false, ...(domain[0] > 0 && { zero: false }) };
  const x = quantitative("time", timeLabel, {
    scale,
    axis: { ...ticksAt(ticks), grid: false, labelFlush: false },
  });

  const { names, variable } = keyText(groups, options);
  const key = { ...(colorBy("group", names).legend as Spec), title: variable ?? null };
  const look = lineLook("group", names, { legend: groups.length > 1 ? key : null });
  const rowsOf: RowsOf = (make) =>
    inline(groups.flatMap((group, g) => make(group).map((row) => ({ group: names[g], ...row }))));
  if (hazardRatio === true && !observed && !groups[0].data.competing)
    throw new SurvlabError("hazardRatio: true needs observed curves. For these, give the model itself.");
  // Interval-censored times have no limits, and no known time at which to count an event.
  const isFull = riskTable === true ? groups.length <= FEW_GROUPS && hasLimits(groups) : riskTable === "full";
  const room = roomFor(options) ?? Infinity;
  const beside = riskTable && !isFull ? Math.min(widestText(names), 0.4 * room) + 50 : 80;
  const note = hazardRatio
    ? ratioLines(hazardRatio, groups, names, Math.min(size * WIDTH, room - beside) - 12)
    : [];
  const frame = { x, look, domain, slider, names, convert, note, height: size * HEIGHT };
  const curves = curveLayers(groups, rowsOf, frame, { ...options, timeLabel, censorTicks });

  const table = (): Spec =>
    (isFull ? fullTable : atRiskTable)(counted ? [inUnit(counted, convert)] : groups, {
      names: counted ? [counted.name] : names,
      ticks,
      scale,
      look,
    });
  const panels = riskTable ? [curves, table()] : [curves];
  return { vconcat: panels.map((panel) => ({ width: size * WIDTH, ...panel })), spacing: 8 };
}

const hasLimits = (groups: readonly GroupCurve[]): boolean =>
  groups.some(({ curve }) => !curve.se.every(Number.isNaN));

function inUnit(group: GroupCurve, convert: (time: number) => number): GroupCurve {
  const { curve, data, startTime } = group;
  return {
    ...group,
    startTime: startTime && convert(startTime),
    curve: { ...curve, time: curve.time.map(convert) },
    data: { ...data, time: data.time.map(convert), entry: data.entry?.map(convert) },
  };
}

/** The variable is said once, as the title of the key, and the groups go by their levels. */
function keyText(
  groups: readonly GroupCurve[],
  options: ChartOptions,
): { names: string[]; variable?: string } {
  const nameOf = namer(undefined, options);
  const names = groups.map(({ name, level = name, levelTitle = level }) => {
    const byName = nameOf(name, levelTitle);
    return byName === levelTitle ? nameOf(level, levelTitle) : byName;
  });
  const [{ variable, variableTitle }] = groups;
  return {
    names: shortLabels(names, MAX_NAME),
    variable: variable === undefined ? undefined : shortLabel(nameOf(variable, variableTitle), 90),
  };
}

/** Data made of some rows for each group. */
type RowsOf = (make: (group: GroupCurve) => readonly object[]) => Spec;

interface Frame {
  x: Spec;
  look: ReturnType<typeof lineLook>;
  /** The ends of the time axis. */
  domain: readonly number[];
  convert: (time: number) => number;
  /** Lines of text for the corner that the curves leave free. */
  note: readonly string[];
  height: number;
  names: readonly string[];
  slider?: Slider<RiskGroups>;
}

function curveLayers(
  groups: readonly GroupCurve[],
  rowsOf: RowsOf,
  { x, look, domain: [start, end], slider, names, convert, note, height }: Frame,
  options: KaplanMeierChartOptions,
): Spec {
  const {
    curve: kind = "survival",
    bands = groups.length <= FEW_GROUPS,
    medians: hasGuides = note.length === 0,
    timeLabel = "Time",
  } = options;
  const { label, of } = CURVES[kind as keyof typeof CURVES];
  const { color } = look;
  const interpolate = groups.some(({ exactlyAt }) => exactlyAt) ? "linear" : "step-after";
  const hasBands = bands && hasLimits(groups);
  const highest = (): number =>
    extent(
      groups
        .flatMap((group) => steps(group, of))
        .filter(({ time }) => time <= end)
        .flatMap(({ value, upper }) => (hasBands ? [value, upper] : value)),
    )[1];
  const vertical =
    kind === "cumulativeHazard"
      ? {}
      : probabilityAxis(kind === "survival" || slider ? 1 : highest(), options);
  const y = (field: string): Spec => quantitative(field, label, vertical);
  const medians = groups
    .map(({ curve }) => ({ time: survivalMedian(curve.time, curve.survival), half: of(0.5), zero: 0, start }))
    .filter(({ time }) => time <= end);
  const guides = [
    guideLine(medians, { x, y: y("half"), y2: { field: "zero" } }),
    guideLine(medians.toSorted((a, b) => a.time - b.time).slice(-1), {
      x,
      x2: { field: "start" },
      y: y("half"),
    }),
  ];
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
  const noteHeight = (line: number): number =>
    kind === "survival" ? height - 10 - LINE_HEIGHT * (note.length - 1 - line) : 10 + LINE_HEIGHT * line;
  const ratios = {
    data: inline(note.map((text, line) => ({ text, y: noteHeight(line) }))),
    mark: { type: "text", align: "left", fontSize: FONT_SIZE - 1 },
    encoding: { x: { value: 8 }, y: inPixels("y"), text: { field: "text" } },
  };
  // A cut that is picked by eye has no valid p-value, so none is shown.
  const otherCuts = slider && [
    slider.layer(
      (stop) =>
        stop.groups.flatMap((group, g) =>
          thin(steps(inUnit(group, convert), of), 60).map(({ time, value }) => ({
            group: names[g],
            time,
            value,
          })),
        ),
      { type: "line", interpolate: "step-after", strokeDash: [5, 3] },
      { x, y: y("value"), color },
    ),
    slider.readout(
      ({ cut, groups }) =>
        `Dashed: cut at ${formatNumber(cut)}, with ${groups.map(({ data }) => formatCount(countPatients(data))).join(" and ")} patients`,
      8,
      noteHeight(kind === "survival" ? -1 : note.length),
      "left",
    ),
  ];
  return {
    height,
    data: rowsOf((group) => steps(group, of)),
    layer: [
      ...(hasBands ? [band] : []),
      ...(hasGuides ? guides : []),
      {
        mark: { type: "line", interpolate, strokeWidth: 2 },
        encoding: { x, y: y("value"), ...look },
      },
      {
        data: rowsOf((group) => (options.censorTicks ? censorings(group, of) : [])),
        mark: { type: "tick", orient: "vertical", size: 9, thickness: 1.3, opacity: 1 },
        encoding: { x, y: y("value"), color },
      },
      { mark: { type: "circle", size: 80, opacity: 0 }, encoding: { x, y: y("value"), tooltip: tips } },
      ...(note.length > 0 ? [ratios] : []),
      ...(otherCuts ?? []),
    ],
  };
}

/** From 0 to the round value at or above `highest`. */
function probabilityAxis(highest: number, { yLimits }: ChartOptions): Spec {
  const step = highest > 0.8 || !(highest > 0) ? 0.25 : niceStep(highest, 6);
  const top = Math.min(Math.ceil(highest / step - 1e-9) * step, 1) || 1;
  const axis = {
    values: ticksUpTo(top, step),
    format: Number.isInteger(Math.round(1000 * step) / 10) && step >= 0.01 ? ".2f" : EXACT,
  };
  return { scale: { domain: [0, top], nice: false }, axis: yLimits ? {} : axis };
}

/** When a curve starts: with late entry, not before anyone is followed. */
function originOf({ data: { entry }, startTime = 0 }: GroupCurve): number {
  return Math.max(entry ? extent(entry)[0] : 0, startTime);
}

/** The corners of a curve, from its origin to its last time. Where S falls to 0 it has no limits and no logarithm, so those end there. */
function steps(
  group: GroupCurve,
  of: (survival: number) => number,
): readonly Record<"time" | "value" | "lower" | "upper", number>[] {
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
