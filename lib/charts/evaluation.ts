import { Accuracy, type Metric } from "../analysis/accuracy.ts";
import { METRIC_LABELS } from "../analysis/comparison.ts";
import type { TermEvaluation } from "../analysis/evaluate-terms.ts";
import { Evaluation } from "../analysis/evaluate.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, inR, is, type Rules } from "../base/options.ts";
import { summarizeAuc } from "../metrics/accuracy-options.ts";
import { extent, observed, standardDeviation } from "../numeric/vectors.ts";
import { Chart, type Spec } from "./chart.ts";
import {
  category,
  chartRules,
  colorBy,
  guideLine,
  inline,
  quantitative,
  shortLabels,
  thin,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { HEIGHT, WIDTH } from "./theme.ts";

export interface EvaluationChartOptions extends ChartOptions {
  /** Draws one metric. Default: both, side by side, where there are both. */
  metric?: "auc" | "brier";
  /** The `"lines"` over time, each one's `"summary"` (mean or median, ± sd), or `"both"` (default). */
  show?: "both" | "lines" | "summary";
  /** The lower end of the vertical axis, unless a value lies below it. Default: 0.4 for the AUC and 0 for the Brier score. */
  minimum?: number;
}

const rules: Rules<EvaluationChartOptions> = {
  ...chartRules,
  metric: inR(is.oneOf("auc", "brier"), "evaluation"),
  show: inR(is.oneOf("both", "lines", "summary"), "type"),
  minimum: inR(is.number({ min: 0, below: 1 }), "y.min"),
};

const MAX_LINES = 24;

export const metricTitle = (metric: Metric): string =>
  `${METRIC_LABELS[metric]} (${metric === "auc" ? "higher" : "lower"} is better)`;

/**
 * The AUC and Brier score of each model over time, or the AUC of each term, with their averages beside them.
 *
 * @example
 * plotEvaluation(evaluateModels({ net, pls }, test.X, test.Y), { metric: "auc" });
 */
export function plotEvaluation(
  evaluation: Evaluation | TermEvaluation,
  options?: EvaluationChartOptions,
): Chart {
  if (!(evaluation instanceof Accuracy))
    throw new SurvlabError("plotEvaluation draws the result of evaluateModels or evaluateTerms.");
  const settings = checkOptions("plotEvaluation", options, rules);
  const available: Metric[] = evaluation instanceof Evaluation ? ["auc", "brier"] : ["auc"];
  const { title = `Accuracy over time, ${evaluation.test.label}`, metric } = settings;
  if (metric && !available.includes(metric))
    throw new SurvlabError(
      'A single term predicts no survival curve, so it has no Brier score. Use metric: "auc".',
    );
  const metrics = metric ? [metric] : available;
  const count = evaluation.scores.length;
  return new Chart({
    title: titled(
      title,
      `Dashed: no covariates.${count > MAX_LINES ? ` The first ${MAX_LINES} of ${count}.` : ""}`,
    ),
    hconcat: metrics.map((shown) =>
      metricPanels(evaluation, shown, metrics.length === 1 ? 0.85 * WIDTH : WIDTH / 2, settings),
    ),
    spacing: 28,
  });
}

function metricPanels(
  evaluation: Accuracy,
  metric: Metric,
  width: number,
  { show = "both", minimum }: EvaluationChartOptions,
): Spec {
  const { times, settings } = evaluation;
  const series = evaluation.scores.slice(0, MAX_LINES).map((scores) => scores[`${metric}ByTime`]!);
  const names = shortLabels(evaluation.scores.slice(0, MAX_LINES).map(({ name }) => name));
  const points = series.flatMap((values, m) =>
    thin(
      times.map((time, k) => ({ name: names[m], time, value: values[k] })),
      200,
    ).filter(({ value }) => !Number.isNaN(value)),
  );
  const summaries = series
    .map((values, m) => {
      const [value, sd] = [summarizeAuc(values, settings), standardDeviation(observed(values)) || 0];
      return { name: names[m], value, sd, lower: Math.max(value - sd, 0), upper: Math.min(value + sd, 1) };
    })
    .sort((a, b) => b.value - a.value);

  const plain =
    metric === "brier" && evaluation instanceof Evaluation ? evaluation.baselineScores().brierByTime : [];
  const baseline = thin(
    Array.from(plain, (value, k) => ({ time: times[k], value })),
    200,
  );
  const [low, high] = extent([
    ...baseline.map(({ value }) => value),
    ...points.map(({ value }) => value),
    ...summaries.flatMap(({ lower, upper }) => [lower, upper]),
  ]);
  const domain = [
    Math.min(Math.floor(low * 10) / 10, minimum ?? (metric === "auc" ? 0.4 : 0)),
    metric === "auc" ? 1 : Math.max(Math.ceil(high * 20) / 20, 0.05),
  ];
  const color = colorBy("name", names);
  const panel = (leading: boolean, size: number, layers: (y: (field: string) => Spec) => Spec[]): Spec => {
    const axis = { tickCount: 6, ...(!leading && { labels: false, ticks: false, domain: false }) };
    const y = (field: string): Spec =>
      quantitative(field, leading ? metricTitle(metric) : null, { scale: { domain }, axis });
    const chance =
      metric === "auc" && domain[0] <= 0.5 ? [guideLine([{ value: 0.5 }], { y: y("value") })] : [];
    return { width: size, height: 0.85 * HEIGHT, layer: [...chance, ...layers(y)] };
  };

  const time = quantitative("time", "Time", { scale: { zero: false }, axis: { grid: false, tickCount: 5 } });
  const lines = panel(true, width, (y) => [
    ...(baseline.length > 1 ? [guideLine(baseline, { x: time, y: y("value") }, "line")] : []),
    {
      data: inline(points),
      mark: { type: "line", point: { size: 28 } },
      encoding: {
        x: time,
        y: y("value"),
        color,
        tooltip: tooltip({ name: "Name", time: "Time", value: METRIC_LABELS[metric] }),
      },
    },
  ]);
  const average = settings.aucSummary === "mean" ? "Mean" : "Median";
  const x = category(
    "name",
    summaries.map(({ name }) => name),
    { axis: { title: `${average} ± sd`, labels: false, ticks: false, titlePadding: 26 } },
  );
  const data = inline(summaries.filter(({ value }) => !Number.isNaN(value)));
  const summary = panel(
    show === "summary",
    Math.max((show === "summary" ? 48 : 16) * names.length, 60),
    (y) => [
      {
        data,
        mark: { type: "rule", strokeWidth: 1.5 },
        encoding: { x, y: y("lower"), y2: { field: "upper" }, color },
      },
      {
        data,
        mark: { type: "circle", size: 60, opacity: 1 },
        encoding: { x, y: y("value"), color, tooltip: tooltip({ name: "Name", value: average, sd: "sd" }) },
      },
    ],
  );
  return { hconcat: { both: [lines, summary], lines: [lines], summary: [summary] }[show], spacing: 10 };
}
