// Draws a forest plot: a panel of estimates with their intervals, between columns of text.
import { extent, indices, sum } from "../numeric/vectors.ts";
import type { Spec } from "./chart.ts";
import { shortLabel } from "./labels.ts";
import { colorBy, guideLine, inline, quantitative, ticksAt, tooltip, type ChartOptions } from "./parts.ts";
import { roomFor } from "./style/layout.ts";
import { textWidth, wrapText } from "./text-width.ts";
import { COLORS, FONT_SIZE } from "./theme.ts";

export interface ForestLine {
  /** The name that programs use. */
  readonly term: string;
  readonly label: string;
  readonly isHeading?: boolean;
  readonly indented?: boolean;
  /** The lines of one term share a stripe. */
  readonly startsTerm?: boolean;
  readonly series?: string;
  readonly counts?: readonly string[];
  readonly estimate?: string;
  readonly p?: string;
  readonly ratio?: number;
  readonly lower?: number;
  readonly upper?: number;
  readonly isReference?: boolean;
}

export interface ForestContent {
  readonly lines: readonly ForestLine[];
  /** Named in a key, if there are several. */
  readonly series?: readonly string[];
  readonly headings: {
    readonly label: string;
    readonly counts?: readonly string[];
    readonly estimate: string;
    readonly p?: string;
  };
  readonly axisTitle: string;
  /** Ratios are on a log axis with a guide at 1, and differences on a plain one with a guide at 0. */
  readonly isRatio: boolean;
}

const PANEL = 240;
const LEAST_PANEL = 84;
const ROW = 21;
const LINE = 13;
const GAP = 12;
const INDENT = 10;
/** Room for a browser that lacks the theme's fonts and falls back on a wider one. */
const SLACK = 1.05;

interface TextColumn {
  readonly heading: string;
  readonly texts: readonly string[];
}

const widest = (texts: readonly string[], bold = false): number =>
  SLACK *
  Math.max(0, ...texts.flatMap((text) => text.split("\n")).map((line) => textWidth(line, FONT_SIZE, bold)));

const widthOf = ({ heading, texts }: TextColumn): number =>
  GAP + Math.max(widest([heading], true), widest(texts));

const labelWidth = ({ isHeading, indented }: ForestLine, label: string): number =>
  widest([label], isHeading) + (indented ? INDENT : 0);

/** The columns that fit. Where room is short the counts go first, and then the p-values, unless a heading's line can hold them. */
function chooseColumns(
  { lines, headings }: ForestContent,
  room: number,
): { before: TextColumn[]; after: TextColumn[] } {
  const column = (heading: string, text: (line: ForestLine) => string | undefined): TextColumn => ({
    heading,
    texts: lines.map((line) => text(line) ?? ""),
  });
  const isFilled = ({ texts }: TextColumn): boolean => texts.some(Boolean);
  const counts = (headings.counts ?? [])
    .map((heading, k) => column(heading, (line) => line.counts?.[k]))
    .filter(isFilled);
  const tests = [
    column(headings.estimate, (line) => line.estimate),
    column(headings.p ?? "p", (line) => line.p),
  ].filter(isFilled);
  const labels = Math.min(Math.max(...lines.map((line) => labelWidth(line, line.label))), 0.4 * room);
  const fits = (columns: TextColumn[]): boolean =>
    labels + GAP + sum(columns.map(widthOf)) + LEAST_PANEL <= room;
  if (fits([...counts, ...tests])) return { before: counts, after: tests };
  if (fits(tests)) return { before: [], after: tests };
  const name = headings.p?.replace("\n", " ") ?? "p";
  const inHeading = ({ p }: ForestLine): string =>
    p ? (/^[<>]/.test(p) ? `${name} ${p}` : `${name} = ${p}`) : "";
  return { before: [], after: [column(headings.estimate, (line) => line.estimate || inHeading(line))] };
}

function domainOf({ lines, isRatio }: ForestContent): number[] {
  const values = lines
    .flatMap(({ ratio, lower, upper }) => [ratio, lower, upper])
    .filter((value) => value !== undefined);
  const [low, high] = extent([0, ...(isRatio ? values.map(Math.log) : values)]);
  const margin = (high - low || 1) * 0.05;
  return [low - margin, high + margin].map((end) => (isRatio ? Math.exp(end) : end));
}

export function forestSpec(content: ForestContent, options: ChartOptions): Spec {
  const { lines, series = [], headings, axisTitle, isRatio } = content;
  const room = roomFor(options) ?? Infinity;
  const { before, after } = chooseColumns(content, room);
  const taken = sum([...before, ...after].map(widthOf)) + GAP;
  const labelRoom = Math.max(room - taken - LEAST_PANEL - INDENT, 60) / 1.1;
  const labels = lines.map(({ label }) => {
    const [first, ...rest] = wrapText(label, labelRoom, FONT_SIZE);
    return rest.length > 0
      ? `${first}\n${shortLabel(rest.join(" "), Math.max(Math.floor(labelRoom / 6), 8))}`
      : first;
  });
  const labelsWidth = Math.max(
    widest([headings.label], true),
    ...lines.map((line, k) => labelWidth(line, labels[k])),
  );
  const panel = room < Infinity ? Math.max(room - taken - labelsWidth, LEAST_PANEL) : PANEL;
  const left = -labelsWidth - sum(before.map(widthOf)) - GAP;
  const right = panel + sum(after.map(widthOf));

  const domain = options.xLimits ?? domainOf(content);
  const x = (field: string): Spec =>
    quantitative(field, isRatio ? `${axisTitle} (log scale)` : axisTitle, {
      scale: { ...(isRatio ? { type: "log" } : { zero: false }), domain, nice: false },
      axis: {
        ...(isRatio ? ticksAt(ratioTicks(domain, panel)) : { tickCount: 5 }),
        grid: false,
        labelFlush: false,
      },
    });
  const y = { field: "line", type: "nominal", scale: { domain: indices(lines.length) }, axis: null };
  const color = series.length > 1 && { color: colorBy("series", series) };
  let stripe = 0;
  const rows = lines.map(({ counts, ...line }, k) => ({
    ...line,
    line: k,
    label: labels[k],
    shaded: (stripe += Number(line.startsTerm ?? true)) % 2 === 1,
  }));
  const marked = rows.filter(({ ratio }) => ratio !== undefined);

  const text = (at: number, own: readonly { line: number; text: string }[], look: Spec = {}): Spec[] => {
    const lineCount = (row: { text: string }): number => row.text.split("\n").length;
    return [1, 2].flatMap((count) => {
      const shown = own.filter((row) => row.text && lineCount(row) === count);
      const mark = {
        type: "text",
        align: "left",
        ...(count > 1 && { lineBreak: "\n", lineHeight: LINE - 2, dy: 1 - LINE / 2 }),
        ...look,
      };
      return shown.length > 0
        ? [{ data: inline(shown), mark, encoding: { y, x: { value: at }, text: { field: "text" } } }]
        : [];
    });
  };
  const heading = (at: number, words: string, align: string): Spec[] =>
    words
      .split("\n")
      .reverse()
      .map((part, k) => ({
        data: inline([{ text: part }]),
        mark: { type: "text", align, fontWeight: "bold" },
        encoding: { y: { value: -10 - LINE * k }, x: { value: at }, text: { field: "text" } },
      }));
  const columnLayers = (columns: readonly TextColumn[], from: number): Spec[] =>
    columns.flatMap((column, c) => {
      const at = from + sum(columns.slice(0, c + 1).map(widthOf));
      return [
        ...text(
          at,
          column.texts.map((own, line) => ({ line, text: own })),
          { align: "right" },
        ),
        ...heading(at, column.heading, "right"),
      ];
    });
  const labelled = (test: (line: ForestLine) => boolean | undefined): { line: number; text: string }[] =>
    rows.filter(test).map(({ line, label }) => ({ line, text: label }));
  // An interval that goes on past a limit of the axis ends in an arrow.
  const arrows = (side: 0 | 1): Spec[] => {
    const beyond = marked.filter(({ lower, upper }) => (side ? upper! > domain[1] : lower! < domain[0]));
    const mark = {
      type: "point",
      shape: side ? "triangle-right" : "triangle-left",
      filled: true,
      size: 45,
      opacity: 1,
      // It stands on the end of the axis.
      clip: false,
    };
    return beyond.length > 0
      ? [
          {
            data: inline(beyond.map((row) => ({ ...row, end: domain[side] }))),
            mark,
            encoding: { y, x: x("end"), ...color },
          },
        ]
      : [];
  };

  return {
    width: panel,
    height: (labels.some((label) => label.includes("\n")) ? ROW + 4 : ROW) * rows.length,
    data: inline(rows),
    layer: [
      {
        transform: [{ filter: "datum.shaded" }],
        mark: { type: "rect", color: COLORS.band },
        encoding: { y, x: { value: left - 4 }, x2: { value: right + 4 } },
      },
      guideLine([{ ratio: Number(isRatio) }], { x: x("ratio") }),
      {
        data: inline(marked.filter(({ lower }) => lower !== undefined)),
        mark: { type: "rule", color: COLORS.primary, strokeWidth: 1.5 },
        encoding: { y, x: x("lower"), x2: { field: "upper" }, ...color },
      },
      {
        data: inline(marked),
        mark: { type: "point", filled: true, ...(!color && { shape: "square" }), size: 60, opacity: 1 },
        encoding: {
          y,
          x: x("ratio"),
          ...color,
          tooltip: tooltip({ label: headings.label, estimate: headings.estimate.replace("\n", " ") }),
        },
      },
      ...(rows.some(({ isReference }) => isReference)
        ? [
            {
              data: inline(
                rows
                  .filter(({ isReference }) => isReference)
                  .map(({ line }) => ({ line, ratio: Number(isRatio) })),
              ),
              mark: {
                type: "point",
                shape: "square",
                size: 36,
                color: COLORS.muted,
                fill: "#ffffff",
                strokeWidth: 1,
                opacity: 1,
              },
              encoding: { y, x: x("ratio") },
            },
          ]
        : []),
      ...arrows(0),
      ...arrows(1),
      ...text(
        left,
        labelled(({ isHeading }) => isHeading),
        { fontWeight: "bold" },
      ),
      ...text(
        left,
        labelled(({ isHeading, indented }) => !isHeading && !indented),
      ),
      ...text(
        left + INDENT,
        labelled(({ indented }) => indented),
      ),
      ...heading(left, headings.label, "left"),
      ...columnLayers(before, left + labelsWidth),
      ...columnLayers(after, panel),
    ],
  };
}

/** Round values that include 1 and stay apart on the log axis. */
function ratioTicks([low, high]: readonly number[], panel: number): number[] {
  const span = Math.log(high / low);
  const step = 10 ** Math.floor(Math.log10((high - low) / 2));
  const decades = Array.from(
    { length: Math.ceil(Math.log10(high)) - Math.floor(Math.log10(low)) + 1 },
    (_, k) => 10 ** (Math.floor(Math.log10(low)) + k),
  );
  const tiers =
    high / low < 6
      ? [1, 0.5].map((share) => Array.from({ length: 81 }, (_, k) => 1 + (k - 40) * step * share))
      : [[1], [2, 5], [3]].map((factors) =>
          decades.flatMap((decade) => factors.map((factor) => factor * decade)),
        );
  const ticks = [1];
  for (const value of tiers.flatMap((tier) => tier.toSorted((a, b) => Math.abs(a - 1) - Math.abs(b - 1)))) {
    if (
      value >= low &&
      value <= high &&
      ticks.every((tick) => (Math.abs(Math.log(value / tick)) / span) * panel > 30)
    )
      ticks.push(Number(value.toPrecision(6)));
  }
  return ticks.sort((a, b) => a - b);
}
