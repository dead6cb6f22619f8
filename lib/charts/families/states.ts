import { StateCurves } from "../../analysis/curves/state-curves.ts";
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatNumber, plural } from "../../base/text.ts";
import { statusRule, type Status } from "../../frame/cause.ts";
import type { Table } from "../../frame/table.ts";
import { IllnessDeathModel } from "../../models/illness-death/illness-death-model.ts";
import { MultiStateCox } from "../../models/multi-state/multi-state-model.ts";
import { countAtMost } from "../../numeric/sorting.ts";
import { extent, indices, linearGrid } from "../../numeric/vectors.ts";
import { styled, type Chart, type Spec } from "../chart.ts";
import { namer, shortLabels } from "../labels.ts";
import {
  chartRules,
  colorBy,
  inline,
  lineLook,
  panelTitle,
  quantitative,
  titled,
  tooltip,
  type ChartOptions,
} from "../parts.ts";
import { HEIGHT, PALETTE, WIDTH } from "../theme.ts";
import { extrapolationNote, patientNames, unpredictable } from "./hazard-grid.ts";
import { checkPatients } from "./hazard.ts";
import { timeTitleOf } from "../time-axis.ts";

export interface StateCurveChartOptions extends ChartOptions {
  /** `"stacked"` bands that add up to 1 (default), or `"lines"`, which have confidence bands where there are limits. */
  shape?: "stacked" | "lines";
  /** The end of the time axis. Default: the end of follow-up, or for `illnessDeath` the time that one training row in twenty outlasts. */
  until?: number;
  /** The title of the time axis. Default: the label and unit of the time column, or "Time". */
  timeLabel?: string;
}

export interface StateChartOptions extends StateCurveChartOptions {
  /** When the patients are known to be healthy, or in the state `initial`. Default 0. */
  from?: number;
  /** For `illnessDeath`, the patients' own frailty. Default: unknown, and averaged over. */
  frailty?: number;
  /** For `multiStateCox`, the state that the patients start in. Default: the training patients' mix of first states. */
  initial?: Status;
}

const positive = is.number({ above: 0 });
const curveRules: Rules<StateCurveChartOptions> = {
  ...chartRules,
  shape: is.oneOf("stacked", "lines"),
  until: positive,
  timeLabel: is.text,
};
const modelRules = { ...curveRules, from: is.number({ min: 0 }) };

interface StatePoint {
  readonly time: number;
  /** The position of the state. */
  readonly rank: number;
  readonly probability: number;
  readonly lower?: number;
  readonly upper?: number;
}

/** What is drawn, whatever estimated it. */
interface StatePanels extends StateCurveChartOptions {
  readonly states: readonly string[];
  readonly fills?: readonly string[];
  readonly panels: readonly { readonly name?: string; readonly points: readonly StatePoint[] }[];
  readonly span: readonly [from: number, until: number];
  readonly isStepped: boolean;
  /** The chart's own subtitle. */
  readonly note?: string;
}

const MAX_PANELS = 12;
/** A step function with more jumps is drawn on a grid of this many times. */
const MOST_STEPS = 200;

function checkSpan(from: number, until: number): [number, number] {
  if (until > from) return [from, until];
  throw new SurvlabError(`plotStates: until, ${until}, must be after from, ${from}.`);
}

function stepTimes(jumps: Iterable<number>, from: number, until: number): number[] {
  const inside = [...new Set(jumps)].filter((time) => from < time && time < until).sort((a, b) => a - b);
  return inside.length > MOST_STEPS
    ? Array.from(linearGrid(from, until, MOST_STEPS))
    : [from, ...inside, until];
}

function curvePanels(curves: StateCurves, options?: StateCurveChartOptions): StatePanels {
  const settings = checkOptions("plotStates", options, curveRules);
  const { members, states, startTime } = curves;
  const span = checkSpan(startTime, settings.until ?? extent(members.map(({ lastTime }) => lastTime))[1]);
  const nameOf = namer(curves, settings);
  const names = shortLabels(members.map(({ group }) => nameOf(group)));
  const panels = members.slice(0, MAX_PANELS).map((member, g) => {
    const { time: jumps } = member.estimate;
    const end = member.isFinal ? span[1] : Math.min(span[1], member.lastTime);
    const points = stepTimes(jumps, startTime, end).flatMap((time) =>
      states.map((_, rank) => {
        const { se, ...estimates } = curves.estimatesAt(member, countAtMost(jumps, time), rank);
        return { time, rank, ...estimates };
      }),
    );
    return { name: members.length > 1 ? names[g] : undefined, points };
  });
  const note =
    members.length > MAX_PANELS
      ? `The first ${MAX_PANELS} of ${plural(members.length, "group")}.`
      : undefined;
  return { timeLabel: timeTitleOf(curves), ...settings, states, panels, span, note, isStepped: true };
}

function coxPanels(model: MultiStateCox, patients: Table, options?: StateChartOptions): StatePanels {
  const names = shortLabels(patientNames(checkPatients("plotStates", patients, 6), namer(model)));
  const { from, initial, ...settings } = checkOptions<Omit<StateChartOptions, "frailty">>(
    "plotStates",
    options,
    {
      ...modelRules,
      initial: statusRule,
    },
  );
  const { states, transitions, followUp } = model.record;
  const span = checkSpan(from ?? 0, settings.until ?? extent(followUp!)[1]);
  const jumps = transitions.flatMap(({ baseline }) => baseline.flatMap(({ time }) => Array.from(time)));
  const times = stepTimes(jumps, ...span);
  const rows = model.stateProbabilities(patients, { times, from, initial }).objects() as Record<
    string,
    number
  >[];
  const count = times.length * states.length;
  const panels = names.map((name, i) => {
    const own = rows.slice(i * count, (i + 1) * count);
    if (own[0].probability === null) throw unpredictable(`The patient ${name}`, own[0].note);
    return {
      name,
      points: own.map(({ time, probability }, n) => ({ time, rank: n % states.length, probability })),
    };
  });
  const start =
    initial === undefined ? "" : `For a patient in the state ${initial} at time ${formatNumber(span[0])}.`;
  const late =
    span[1] > extent(followUp!)[1] ? `Follow-up ends at ${formatNumber(extent(followUp!)[1])}.` : "";
  return {
    timeLabel: timeTitleOf(model),
    ...settings,
    states,
    panels,
    span,
    isStepped: true,
    note: `${start} ${late}`.trim(),
  };
}

/** From the bottom up, so that the top of the second band is the survival curve. */
const STATES = {
  healthy: "Healthy",
  ill: "Ill",
  deadAfterIllness: "Dead after illness",
  deadWithoutIllness: "Dead without illness",
};
const FILLS = [PALETTE[5], PALETTE[4], PALETTE[1], PALETTE[6]];
const POINTS = 50;

function illnessPanels(model: IllnessDeathModel, patients: Table, options?: StateChartOptions): StatePanels {
  const names = shortLabels(patientNames(checkPatients("plotStates", patients, 6), namer(model)));
  const {
    from = 0,
    until = model.record.lastTime,
    frailty,
    ...settings
  } = checkOptions<Omit<StateChartOptions, "initial">>("plotStates", options, {
    ...modelRules,
    frailty: positive,
  });
  const span = checkSpan(from, until);
  // The curves bend most at the start.
  const times = indices(POINTS).map((k) => from + (until - from) * (k / (POINTS - 1)) ** 1.5);
  const rows = model.stateProbabilities(patients, { times, from, frailty }).objects() as Record<
    string,
    number
  >[];
  const panels = names.map((name, i) => {
    const own = rows.slice(i * POINTS, (i + 1) * POINTS);
    if (own[0].healthy === null) throw unpredictable(`The patient ${name}`, own[0].note);
    const points = own.flatMap((row) =>
      Object.keys(STATES).map((key, rank) => ({ time: row.time, rank, probability: row[key] })),
    );
    return { name, points };
  });
  const given =
    frailty === undefined
      ? model.theta > 0
        ? ", averaged over the frailty"
        : ""
      : `, with frailty ${formatNumber(frailty)}`;
  const note = `For a patient who is healthy at time ${formatNumber(from)}${given}.${extrapolationNote(model, until, " ")}`;
  return {
    ...settings,
    states: Object.values(STATES),
    fills: FILLS,
    panels,
    span,
    note,
    isStepped: false,
  };
}

function drawStates(drawn: StatePanels): Chart {
  const { title = "Probability of each state", shape = "stacked", timeLabel = "Time", fills, panels } = drawn;
  const states = shortLabels(drawn.states);
  const size = panels.length === 1 ? { width: WIDTH, height: HEIGHT } : { width: 270, height: 190 };
  const mark = { clip: true, ...(drawn.isStepped && { interpolate: "step-after" }) };
  const x = quantitative("time", timeLabel, {
    scale: { domain: drawn.span, nice: false },
    axis: { grid: false, tickCount: 6 },
  });
  const y = (field: string, stack: "zero" | null): Spec =>
    quantitative(field, "Probability", { stack, scale: { domain: [0, 1] }, axis: { tickCount: 5 } });
  const color = colorBy("state", states, {}, fills);
  const tips = tooltip({ state: "State", time: "Time", probability: "Probability" });
  const stacked = {
    mark: { type: "area", ...mark },
    encoding: {
      x,
      y: y("probability", "zero"),
      color,
      order: { field: "rank", type: "ordinal" },
      tooltip: tips,
    },
  };
  const bands = {
    mark: { type: "area", opacity: 0.15, ...mark },
    encoding: { x, y: y("lower", null), y2: { field: "upper" }, color },
  };
  const lines = {
    mark: { type: "line", ...mark },
    encoding: {
      x,
      y: y("probability", null),
      ...(fills ? { color } : lineLook("state", states)),
      tooltip: tips,
    },
  };
  const concat = panels.map(({ name, points }) => ({
    ...(name !== undefined && { title: panelTitle(name) }),
    ...size,
    data: inline(
      points.map(({ time, rank, probability, ...limits }) => ({
        time,
        state: states[rank],
        rank,
        probability,
        ...(shape === "lines" && limits),
      })),
    ),
    ...(shape === "stacked" ? stacked : { layer: points[0].lower === undefined ? [lines] : [bands, lines] }),
  }));
  return styled({ title: titled(title, drawn.note), columns: 2, concat }, drawn);
}

/**
 * The probability of each state over time, stacked or as lines: for the groups of `aalenJohansen`, or for up to six patients
 * from a `multiStateCox` or `illnessDeath` model.
 *
 * @example
 * plotStates(aalenJohansen(stays, "Surv(start, dtime, state) ~ meno", { initial: "well" }), { shape: "lines" });
 * const states = multiStateCox(stays, "Surv(start, dtime, state) ~ age + nodes", { initial: "well" });
 * plotStates(states, rotterdam.slice(0, 2), { until: 3650 });
 */
export function plotStates(curves: StateCurves, options?: StateCurveChartOptions): Chart;
/**
 * The probability of each state over time, for up to six patients, from a `multiStateCox` or `illnessDeath` model.
 *
 * @example
 * const states = multiStateCox(stays, "Surv(start, dtime, state) ~ age + nodes", { initial: "well" });
 * plotStates(states, rotterdam.slice(0, 2), { until: 3650 });
 */
export function plotStates(
  model: IllnessDeathModel | MultiStateCox,
  patients: Table,
  options?: StateChartOptions,
): Chart;
export function plotStates(
  source: StateCurves | IllnessDeathModel | MultiStateCox,
  second?: Table | StateCurveChartOptions,
  options?: StateChartOptions,
): Chart {
  if (source instanceof StateCurves) return drawStates(curvePanels(source, second as StateCurveChartOptions));
  if (source instanceof MultiStateCox) return drawStates(coxPanels(source, second as Table, options));
  if (source instanceof IllnessDeathModel) return drawStates(illnessPanels(source, second as Table, options));
  throw new SurvlabError(
    "plotStates takes a model from illnessDeath or multiStateCox, or the result of aalenJohansen.",
  );
}
