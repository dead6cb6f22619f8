// The charts of `spls` and `tuneSpls`.
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions } from "../../base/options.ts";
import { formatNumber } from "../../base/text.ts";
import type { Spls } from "../../models/multilevel/spls-model.ts";
import { column } from "../../numeric/dense.ts";
import { extent, indices } from "../../numeric/vectors.ts";
import { decidingFigures, FIGURES, type Figure } from "../../tuning/spls/measures.ts";
import type { SplsTuning } from "../../tuning/spls/spls-tuning.ts";
import { styled, type Chart, type Spec } from "../chart.ts";
import { shortLabels } from "../labels.ts";
import {
  chartRules,
  colorBy,
  inline,
  panelTitle,
  quantitative,
  thin,
  titled,
  tooltip,
  type ChartOptions,
} from "../parts.ts";
import { COLORS, FONT_SIZE, PALETTE } from "../theme.ts";

const [MAX_PANELS, MAX_POINTS, MAX_COUNTS, PANEL] = [6, 1000, 25, 220];

const panelsNote = (count: number): string =>
  count > MAX_PANELS ? ` The first ${MAX_PANELS} of ${count} components.` : "";

/** For each component, the score of Y against that of X, coloured by the design's factors. */
export function plotPairedScores(fit: Spls, given?: ChartOptions): Chart {
  const options = checkOptions("plot", given, chartRules);
  const { x, y, ids, design } = fit.record;
  const { correlations } = fit;
  const factors = design?.labels.slice(1) ?? [];
  const groups = indices(x.scores.rows).map((i) => factors.map((labels) => labels[i]).join(", "));
  const levels = [...new Set(groups)];
  const names = shortLabels(levels, 24);
  const colored = levels.length > 1 && levels.length <= PALETTE.length;
  const axis = { axis: { tickCount: 5 }, scale: { padding: 10, nice: false } };
  const panels = correlations.slice(0, MAX_PANELS).map((value, h): Spec => {
    const [t, u] = [column(x.scores, h), column(y.scores, h)];
    const rows = thin(indices(t.length), MAX_POINTS).map((i) => ({
      id: ids?.[i] ?? i + 1,
      t: t[i],
      u: u[i],
      ...(colored && { group: names[levels.indexOf(groups[i])] }),
    }));
    return {
      title: panelTitle(`Component ${h + 1}`, `Training correlation ${formatNumber(value, 3)}`),
      width: PANEL,
      height: PANEL,
      data: inline(rows),
      mark: { type: "circle", size: rows.length > 400 ? 14 : 36, opacity: 0.85 },
      encoding: {
        x: quantitative("t", "Score of X", axis),
        y: quantitative("u", "Score of Y", axis),
        ...(colored && { color: colorBy("group", names) }),
        tooltip: tooltip({ id: "Row", t: "Score of X", u: "Score of Y" }),
      },
    };
  });
  const thinned = x.scores.rows > MAX_POINTS ? ` ${MAX_POINTS} of the rows are drawn.` : "";
  return styled(
    {
      title: titled(`${fit.label}: scores`, (panelsNote(correlations.length) + thinned).trim()),
      concat: panels,
      columns: panels.length > 4 ? 3 : 2,
      spacing: 28,
    },
    options,
  );
}

export type SplsMetric = Figure | "correlationTrain";

export const SPLS_METRICS: readonly SplsMetric[] = [...FIGURES, "correlationTrain"];

const LEGENDS: Record<SplsMetric, string> = {
  correlation: "Held-out correlation of the scores of X and Y",
  q2: "Held-out Q²",
  stabilityX: "Correlation of X's held-out and full scores",
  stabilityY: "Correlation of Y's held-out and full scores",
  rssX: "RSS of X's held-out scores (lower is better)",
  rssY: "RSS of Y's held-out scores (lower is better)",
  correlationTrain: "In-sample correlation of the scores of X and Y",
};

/** A heat map of the grid for each component, on one colour scale, with the chosen cell framed. */
export function plotSplsGrid(tuning: SplsTuning, options: ChartOptions & { metric?: SplsMetric }): Chart {
  const { inSample, plan, rows: all } = tuning;
  const {
    title = tuning.describe().title,
    metric = inSample ? "correlationTrain" : decidingFigures(plan.measure, plan.settings.mode)[0],
  } = options;
  if (inSample && metric !== "correlationTrain")
    throw new SurvlabError(
      `An in-sample search has no ${metric} to draw. Leave metric out, or tune without inSample.`,
    );
  const [across, up] = (["keepX", "keepY"] as const).map((name) => {
    const counts = [...new Set(all.map((row) => row[name]))];
    const kept = new Set([...thin(counts, MAX_COUNTS), ...tuning.best[name].slice(0, MAX_PANELS)]);
    return counts.filter((count) => kept.has(count));
  });
  const rows = all.filter(
    ({ component, keepX, keepY }) => component <= MAX_PANELS && across.includes(keepX) && up.includes(keepY),
  );
  const [low, high] = extent(rows.map((row) => row[metric]));
  const reverse = metric.startsWith("rss");
  const [width, height] = [across, up].map(({ length }) => Math.min(44 * length, PANEL + 20));
  const labelled = width / across.length >= 34 && height / up.length >= 16;
  const position = (field: string, domain: number[]): Spec => ({
    field,
    type: "ordinal",
    scale: { domain },
    axis: { labelAngle: 0, labelOverlap: true, ticks: false, domain: false, labelPadding: 5 },
  });
  const color = quantitative("value", LEGENDS[metric], {
    scale: {
      scheme: "viridis",
      domain: high > low ? [low, high] : [low - 0.01 || 0, low + 0.01 || 1],
      reverse,
    },
    legend: { orient: "bottom", gradientLength: 260, titleLimit: 320, tickCount: 4 },
  });
  const panels = indices(rows.at(-1)!.component).map((h): Spec => {
    const cells = rows
      .filter(({ component }) => component === h + 1)
      .map(({ keepX, keepY, chosen, [metric]: value }) => ({
        keepX,
        keepY,
        chosen,
        value,
        dark: high > low && value < (low + high) / 2 !== reverse,
      }));
    const text = {
      mark: { type: "text", fontSize: FONT_SIZE - 2 },
      encoding: {
        text: { field: "value", type: "quantitative", format: Math.max(-low, high) < 10 ? ".2f" : ".2~s" },
        color: { condition: { test: "datum.dark", value: "#ffffff" }, value: COLORS.text },
      },
    };
    return {
      title: panelTitle(`Component ${h + 1}`),
      width,
      height,
      data: inline(cells),
      encoding: { x: position("keepX", across), y: position("keepY", up.toReversed()) },
      layer: [
        {
          mark: "rect",
          encoding: { color, tooltip: tooltip({ keepX: "keepX", keepY: "keepY", value: LEGENDS[metric] }) },
        },
        ...(labelled ? [text] : []),
        {
          transform: [{ filter: { field: "chosen", equal: true } }],
          mark: { type: "rect", filled: false, stroke: COLORS.accent, strokeWidth: 3 },
        },
      ],
    };
  });
  const subtitle = [
    "Framed: the chosen counts.",
    inSample ? " No row was held out, so this validates nothing." : "",
    !inSample && plan.runs.length > 2 ? " Larger counts must win by more than the runs vary." : "",
    across.length * up.length < plan.cells.length ? " The grid is thinned." : "",
    panelsNote(all.at(-1)!.component),
  ];
  return styled(
    {
      title: titled(title, subtitle.join("")),
      concat: panels,
      columns: panels.length === 4 ? 2 : 3,
      spacing: 24,
    },
    options,
  );
}
