import { Comparison, METRIC_LABELS } from "../analysis/evaluation/comparison.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatNumber, formatP } from "../base/text.ts";
import { quantile, sorted } from "../numeric/sorting.ts";
import { extent, mean } from "../numeric/vectors.ts";
import { styled, type Chart, type Spec } from "./chart.ts";
import { metricTitle } from "./evaluation.ts";
import { shortLabels } from "./labels.ts";
import {
  category,
  chartRules,
  colorBy,
  inline,
  inPixels,
  quantitative,
  thin,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { COLORS, FONT_SIZE, WIDTH } from "./theme.ts";

export interface ComparisonChartOptions extends ChartOptions {
  /** The test to show: `"anova"` (default) or `"kruskal"` over all models, `"welch"` or `"wilcoxon"` for each pair, or `"none"`. */
  test?: "anova" | "kruskal" | "welch" | "wilcoxon" | "none";
}

const rules: Rules<ComparisonChartOptions> = {
  ...chartRules,
  test: is.oneOf("anova", "kruskal", "welch", "wilcoxon", "none"),
};

const [PANEL, ROW, BRACKET, MAX_BRACKETED, MAX_BOXES] = [0.7 * WIDTH, 44, 22, 6, 24];

/**
 * A box plot of each model's values over time, with a test of their difference.
 *
 * @example
 * plotComparison(evaluateModels({ net, pls }, test.X, test.Y).compare(), { test: "wilcoxon" });
 */
export function plotComparison(comparison: Comparison, options?: ComparisonChartOptions): Chart {
  if (!(comparison instanceof Comparison))
    throw new SurvlabError("plotComparison draws the result of evaluateModels(…).compare().");
  const { metric } = comparison;
  const { title = `${METRIC_LABELS[metric]} over time, by model`, test = "anova" } = checkOptions(
    "plotComparison",
    options,
    rules,
  );
  const paired = test === "welch" || test === "wilcoxon";
  if (paired && comparison.samples.length > MAX_BRACKETED)
    throw new SurvlabError(
      `There is room for the pairs of at most ${MAX_BRACKETED} models. Read the others in .pairs.`,
    );
  const samples = comparison.samples.slice(0, MAX_BOXES);
  const byMean = test === "anova" || test === "welch";
  const boxes = shortLabels(samples.map(({ name }) => name)).map((name, m) => {
    const box = boxOf(samples[m].values);
    return {
      ...box,
      name: `${name} (${byMean ? "mean" : "median"} ${formatNumber(byMean ? mean(samples[m].values) : box.median, 3)})`,
    };
  });
  const names = boxes.map(({ name }) => name);
  const y = category("name", names, {
    axis: { title: null, ticks: false, domain: false, labelPadding: 6, labelLimit: 400 },
  });
  const domain = extent(samples.flatMap(({ values }) => extent(values)));
  const x = (field: string): Spec =>
    quantitative(field, metricTitle(metric), {
      scale: { domain, nice: false, zero: false, padding: 8 },
      axis: { tickCount: 6, labelFlush: false },
    });
  const color = colorBy("name", names, { legend: null });
  const overall = comparison.overall.object(Number(test === "kruskal")) as { test: string; p: number | null };
  const verdict = paired
    ? `p-values of ${test === "welch" ? "Welch's t-test" : "Wilcoxon's rank-sum test"}`
    : `${overall.test} p = ${formatP(overall.p ?? NaN)}`;
  const omitted = samples.length < comparison.samples.length ? `The first ${MAX_BOXES} models. ` : "";
  return styled(
    {
      title: titled(
        title,
        omitted + (test === "none" ? "" : `${verdict}; descriptive only, as all times share their patients`),
      ),
      width: PANEL,
      height: ROW * names.length,
      data: inline(boxes.map(({ outliers, ...box }) => box)),
      layer: [
        { mark: { type: "rule" }, encoding: { y, x: x("low"), x2: { field: "high" }, color } },
        {
          mark: { type: "bar", size: 20 },
          encoding: {
            y,
            x: x("first"),
            x2: { field: "third" },
            color,
            tooltip: tooltip({
              name: "Model",
              first: "Lower quartile",
              median: "Median",
              third: "Upper quartile",
            }),
          },
        },
        {
          mark: { type: "tick", size: 26, thickness: 2, color: COLORS.text, opacity: 1 },
          encoding: { y, x: x("median") },
        },
        {
          data: inline(
            boxes.flatMap(({ name, outliers }) => thin(outliers, 50).map((value) => ({ name, value }))),
          ),
          mark: { type: "point", size: 24 },
          encoding: { y, x: x("value"), color },
        },
        ...(paired ? brackets(comparison.pairs.array(`${test}P`) as (number | null)[], names.length) : []),
      ],
    },
    options,
  );
}

/** Tukey's box: the whiskers reach the last values within 1.5 box lengths. */
function boxOf(
  values: Float64Array,
): Record<"low" | "first" | "median" | "third" | "high", number> & { outliers: number[] } {
  const ascending = Array.from(sorted(values));
  const [first, median, third] = [0.25, 0.5, 0.75].map((share) => quantile(ascending, share));
  const inside = (value: number): boolean => Math.max(first - value, value - third) <= 1.5 * (third - first);
  const [low, high] = extent(ascending.filter(inside));
  return { low, first, median, third, high, outliers: ascending.filter((value) => !inside(value)) };
}

/** A bracket to the right of the panel for each pair, in pixels. */
function brackets(p: readonly (number | null)[], count: number): Spec[] {
  const pairs = Array.from({ length: count }, (_, a) =>
    Array.from({ length: count - a - 1 }, (_, k) => [a, a + k + 1]),
  ).flat();
  const rows = pairs.map(([a, b], k) => {
    const [at, top, bottom] = [PANEL + 10 + k * BRACKET, ROW * (a + 0.5), ROW * (b + 0.5)];
    return { at, top, bottom, middle: (top + bottom) / 2, p: formatP(p[k] ?? NaN) };
  });
  const corners = rows.flatMap(({ at, top, bottom }, pair) =>
    [
      [at - 4, top],
      [at, top],
      [at, bottom],
      [at - 4, bottom],
    ].map(([x, y], order) => ({ pair, order, x, y })),
  );
  return [
    {
      data: inline(corners),
      mark: { type: "line", color: COLORS.muted, strokeWidth: 1 },
      encoding: { x: inPixels("x"), y: inPixels("y"), detail: { field: "pair" }, order: { field: "order" } },
    },
    {
      data: inline(rows),
      mark: { type: "text", angle: 90, dy: -7, fontSize: FONT_SIZE - 1 },
      encoding: { x: inPixels("at"), y: inPixels("middle"), text: { field: "p" } },
    },
  ];
}
