import { predictorsRule } from "../analysis/explanation/components.ts";
import {
  nomogramOf,
  tickLabel,
  type ScaleMark,
  type VariableScale,
} from "../analysis/explanation/nomogram.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import type { Predictors } from "../frame/predictors.ts";
import { timeColumnOfFit } from "../models/contract/model-terms.ts";
import { checkModel, type Model } from "../models/contract/model.ts";
import { asList, extent } from "../numeric/vectors.ts";
import { styled, type Chart } from "./chart.ts";
import { namer, shortLabel } from "./labels.ts";
import {
  chartRules,
  inline,
  inPixels,
  niceStep,
  ticksUpTo,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { widestText, wrapText } from "./text-width.ts";
import { COLORS, FONT_SIZE } from "./theme.ts";
import { roomFor } from "./style/layout.ts";

export interface NomogramOptions extends ChartOptions {
  /** The times by which the risk is read. Each gets a scale, in each stratum. */
  times: number | readonly number[];
  /** What the last scales show: the `"risk"` of the event (default), or `"survival"`. */
  type?: "risk" | "survival";
  /** Rows that give the variables their ranges. Default: the training rows. A model with steps or text, or one saved without its rows, needs it. */
  X?: Predictors;
}

const time = is.number({ above: 0 });

const rules: Rules<NomogramOptions> = {
  ...chartRules,
  times: is.either(is.listOf(time), time),
  type: is.oneOf("risk", "survival"),
  X: predictorsRule,
};

const [FULL_WIDTH, ROW, TICK, LABEL_SIZE] = [560, 46, 5, FONT_SIZE - 2];

/** In the order in which they claim room. */
const RISKS = [0.5, 0.1, 0.9, 0.3, 0.7, 0.2, 0.8, 0.4, 0.6, 0.05, 0.95, 0.01, 0.99, 0.02, 0.005, 0.001];

interface Tick {
  readonly label: string;
  readonly points: number;
  /** -1 puts it above the line. */
  readonly side: number;
}

/** One line of the figure. The panel's width stands for `full` points. */
interface Line {
  readonly name: string;
  readonly full: number;
  readonly span: readonly number[];
  readonly ticks: readonly Tick[];
  readonly isRuler?: boolean;
}

function roundValues(from: number, to: number): number[] {
  const step = niceStep(to - from, 12);
  const first = Math.ceil(from / step) * step;
  return ticksUpTo(to - first, step).map((offset) => Number((first + offset).toPrecision(12)));
}

/** Gives each mark in turn the first of `sides` that has room, and hands back those that find none. */
function place(
  marks: readonly ScaleMark[],
  full: number,
  sides: number[],
  panel: number,
): { ticks: Tick[]; left: ScaleMark[] } {
  const ticks: Tick[] = [];
  const left: ScaleMark[] = [];
  for (const mark of marks) {
    const label = shortLabel(mark.label, 24);
    const isClear = (other: Tick): boolean =>
      (Math.abs(other.points - mark.points) * panel) / full >
      (widestText([label], LABEL_SIZE) + widestText([other.label], LABEL_SIZE)) / 2 + 5;
    const side = sides.find((own) => ticks.every((other) => other.side !== own || isClear(other)));
    if (side === undefined) left.push(mark);
    else ticks.push({ label, points: mark.points, side });
  }
  return { ticks, left };
}

/** The stretches over which a curve only rises or only falls. */
function monotoneRuns(marks: readonly ScaleMark[]): ScaleMark[][] {
  const runs = [[marks[0]]];
  let direction = 0;
  for (let k = 1; k < marks.length; k++) {
    const change = marks[k].points - marks[k - 1].points;
    const next = Math.abs(change) < 1e-9 ? direction : Math.sign(change);
    if (next * direction < 0) runs.push([marks[k - 1]]);
    runs.at(-1)!.push(marks[k]);
    direction = next;
  }
  return runs;
}

const spanOf = (marks: readonly ScaleMark[]): number[] => extent(marks.map(({ points }) => points));

/** A curve that turns goes on in a new line, and so do levels for which one line has no room. */
function linesOf({ name, continuous, marks }: VariableScale, panel: number): Line[] {
  const lines: Omit<Line, "name" | "full">[] = [];
  if (continuous) {
    for (const run of monotoneRuns(marks)) {
      const round = run.slice(1, -1).filter(({ isFine }) => !isFine);
      // The ends go above the line, so that the round values keep their room.
      const ends = place([run[0], run.at(-1)!], 100, [-1, 1], panel).ticks;
      const below = ends.filter(({ side }) => side > 0);
      const inner = place([...below, ...round], 100, [1], panel).ticks.slice(below.length);
      lines.push({ span: spanOf(run), ticks: [...ends, ...inner] });
    }
  } else {
    for (let waiting = marks; waiting.length > 0;) {
      const { ticks, left } = place(waiting, 100, [1, -1], panel);
      lines.push({ span: spanOf(marks), ticks });
      waiting = left;
    }
  }
  return lines.map((line, k) => ({
    ...line,
    full: 100,
    name: `${shortLabel(name, 48)}${k > 0 ? ", continued" : ""}`,
  }));
}

function ruler(name: string, full: number, step: number): Line {
  const ticks = ticksUpTo(full, step).map((points) => ({ label: tickLabel(points), points, side: -1 }));
  return { name, full, span: [0, full], ticks, isRuler: true };
}

/**
 * A nomogram: each variable's value gives points, and their total gives the risk by each time. It takes any model with
 * proportional hazards and at most 20 variables, with their splines, factors, interactions with categories, and strata.
 *
 * @example
 * plotNomogram(coxph(lung, "Surv(time, status == 2) ~ ns(age, df = 3) + factor(sex)"), { times: [365, 730] });
 */
export function plotNomogram(model: Model, options: NomogramOptions): Chart {
  const { label } = checkModel(model, "The first argument of plotNomogram").record;
  const {
    title = `${label}: nomogram`,
    times,
    type = "risk",
    X,
  } = checkOptions("plotNomogram", options, rules);
  if (times === undefined) throw new SurvlabError("plotNomogram needs times, as in { times: [365, 1825] }.");
  const nameOf = namer(model, options);
  const { variables, risks, highestTotal } = nomogramOf(model, asList(times), X, roundValues, nameOf);
  const room = roomFor(options) ?? Infinity;
  const nameWidth = Math.min(
    widestText(["Total points, ", ...variables.map(({ name }) => name)]),
    0.28 * room,
  );
  const panel = Math.min(FULL_WIDTH, room - 1.1 * nameWidth - 40);
  const wrapped = (name: string): string[] => wrapText(name, 0.28 * room, FONT_SIZE);
  const unit = timeColumnOfFit(model.record).unit;
  const step = niceStep(1.1 * highestTotal, Math.round(panel / 40));
  const total = step * Math.ceil((1.1 * highestTotal) / step);
  const riskLines = risks.map(({ time, stratum, totalFor }): Line => {
    const marks = RISKS.map((risk) => ({
      label: tickLabel(type === "risk" ? risk : 1 - risk),
      points: totalFor(risk),
    })).filter(({ points }) => points >= 0 && points <= total);
    const name = `${type === "risk" ? "Risk by" : "Survival at"} ${tickLabel(time)}${unit ? ` ${unit}` : ""}${stratum ? `, ${shortLabel(stratum, 28)}` : ""}`;
    return { name, full: total, span: [0, total], ticks: place(marks, total, [1], panel).ticks };
  });
  const lines = [
    ruler("Points", 100, panel < 320 ? 20 : 10),
    ...variables.flatMap((scale) => linesOf(scale, panel)),
    ruler("Total points", total, step),
    ...riskLines,
  ];

  const heightOf = (k: number): number => ROW * (k + 0.5);
  const rows = lines.map(({ name, full, span, isRuler = false }, k) => ({
    name: wrapped(name).join("\n"),
    top: heightOf(k) - ((wrapped(name).length - 1) * (FONT_SIZE + 2)) / 2,
    isRuler,
    y: heightOf(k),
    x: (panel * span[0]) / full,
    end: (panel * span[1]) / full,
  }));
  const ticks = lines.flatMap(({ name, full, ticks: own }, k) =>
    own.map(({ label: text, points, side }) => ({
      name,
      label: text,
      points,
      x: (panel * points) / full,
      y: heightOf(k),
      tip: heightOf(k) + side * TICK,
      middle: heightOf(k) + side * (TICK + 7),
    })),
  );
  const overhang = Math.max(...ticks.map(({ label: text, x }) => widestText([text], LABEL_SIZE) / 2 - x), 0);
  const left = -1.1 * widestText(lines.flatMap(({ name }) => wrapped(name))) - overhang - 14;
  const totalRow = lines.findLastIndex(({ isRuler }) => isRuler);
  const guides = lines[0].ticks.map(({ points }) => ({
    x: (panel * points) / 100,
    y: heightOf(0),
    end: ROW * totalRow,
  }));
  return styled(
    {
      title: titled(
        title,
        "Read each variable's points on the top scale, add them, and read down from the total.",
      ),
      width: panel,
      height: ROW * lines.length,
      layer: [
        {
          data: inline(guides),
          mark: { type: "rule", color: COLORS.grid },
          encoding: { x: inPixels("x"), y: inPixels("y"), y2: { field: "end" } },
        },
        {
          data: inline(rows),
          mark: { type: "rule", color: COLORS.text },
          encoding: { x: inPixels("x"), x2: { field: "end" }, y: inPixels("y") },
        },
        ...[true, false].map((isBold) => ({
          data: inline(rows.filter(({ isRuler }) => isRuler === isBold)),
          mark: { type: "text", align: "left", lineBreak: "\n", fontWeight: isBold ? "bold" : "normal" },
          encoding: { x: { value: left }, y: inPixels("top"), text: { field: "name" } },
        })),
        {
          data: inline(ticks),
          mark: { type: "rule", color: COLORS.text },
          encoding: { x: inPixels("x"), y: inPixels("y"), y2: { field: "tip" } },
        },
        {
          data: inline(ticks),
          mark: { type: "text", fontSize: LABEL_SIZE },
          encoding: {
            x: inPixels("x"),
            y: inPixels("middle"),
            text: { field: "label" },
            tooltip: tooltip({ name: "Scale", label: "Value", points: "Points" }),
          },
        },
      ],
    },
    options,
    (more) => plotNomogram(model, { ...options, ...more }),
  );
}
