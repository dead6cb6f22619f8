import { Accuracy, type Metric } from "../analysis/evaluation/accuracy.ts";
import { METRIC_LABELS } from "../analysis/evaluation/comparison.ts";
import { Evaluation } from "../analysis/evaluation/evaluate.ts";
import type { TermEvaluation } from "../analysis/explanation/evaluate-terms.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatLevel, plainInterval, shareInterval, type Interval } from "../metrics/intervals.ts";
import { criticalZ } from "../numeric/distributions.ts";
import { extent } from "../numeric/vectors.ts";
import { type Chart, type Spec } from "./chart.ts";
import { curveChart } from "./controls.ts";
import { namer, shortLabels } from "./labels.ts";
import {
  category,
  chartRules,
  guideLine,
  inline,
  lineLook,
  quantitative,
  thin,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { HEIGHT, WIDTH } from "./theme.ts";
import { timeTitleOf } from "./time-axis.ts";

export interface EvaluationChartOptions extends ChartOptions {
  /** Draws one metric. Default: both, side by side, where there are both. */
  metric?: "auc" | "brier";
  /** The `"lines"` over time, each one's `"summary"` over all times, or `"both"` (default). A single time has only the summary. */
  show?: "both" | "lines" | "summary";
  /** The lower end of the vertical axis, unless a value lies below it. Default: 0.4 for the AUC and 0 for the Brier score. */
  minimum?: number;
}

const rules: Rules<EvaluationChartOptions> = {
  ...chartRules,
  metric: is.oneOf("auc", "brier"),
  show: is.oneOf("both", "lines", "summary"),
  minimum: is.number({ min: 0, below: 1 }),
};

const [MAX_LINES, MAX_BANDS] = [24, 3];

export const metricTitle = (metric: Metric): string =>
  `${METRIC_LABELS[metric]} (${metric === "auc" ? "higher" : "lower"} is better)`;

/**
 * The AUC and Brier score of each model over time, or the AUC of each term, with their averages beside them.
 * Bars and bands are the confidence intervals of `summary` and `byTime`.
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
  const hasBrier =
    evaluation instanceof Evaluation &&
    evaluation.scores.some(({ brierByTime }) => brierByTime.some(Number.isFinite));
  const available: Metric[] = hasBrier ? ["auc", "brier"] : ["auc"];
  const {
    title = `Accuracy${evaluation.times.length > 1 ? " over time" : ""}, ${evaluation.test.label}`,
    metric,
  } = settings;
  if (metric && !available.includes(metric))
    throw new SurvlabError(
      'A single term or a score predicts no survival curve, so it has no Brier score. Use metric: "auc".',
    );
  const metrics = metric ? [metric] : available;
  const count = evaluation.scores.length;
  const hasBands = count <= MAX_BANDS && evaluation.times.length > 1 && settings.show !== "summary";
  const limits =
    evaluation instanceof Evaluation
      ? `${hasBands ? "Bands and bars" : "Bars"} are ${formatLevel(evaluation.level)} intervals. `
      : "";
  return curveChart(
    {
      title: titled(
        title,
        `${limits}Dashed: no covariates.${count > MAX_LINES ? ` The first ${MAX_LINES} of ${count}.` : ""}`,
      ),
      hconcat: metrics.map((shown) =>
        metricPanels(evaluation, shown, metrics.length === 1 ? 0.85 * WIDTH : WIDTH / 2, settings),
      ),
      spacing: 28,
    },
    options,
  );
}

/** One model's figure at each time, and over all of them. Limits are NaN where there are none. */
interface Series {
  readonly byTime: readonly Interval[];
  readonly overall: Interval;
}

/** With a single time, the figure over all times is that at the time. */
function seriesOf(evaluation: Accuracy, metric: Metric): { models: Series[]; baseline?: Series } {
  const bare = (estimate: number): Interval => plainInterval(estimate, NaN, NaN);
  if (!(evaluation instanceof Evaluation))
    return {
      models: evaluation.scores.map(({ aucByTime, auc }) => ({
        byTime: Array.from(aucByTime, bare),
        overall: bare(auc),
      })),
    };
  const z = criticalZ(evaluation.level);
  const { standings } = evaluation;
  const [baseline, ...models] = [evaluation.baselineScores(), ...evaluation.scores].map(
    (scores, m): Series => {
      const errors = scores.uncertainty().seByTime[metric];
      const byTime = Array.from(scores[`${metric}ByTime`], (value, k) => shareInterval(value, errors[k], z));
      return {
        byTime,
        overall: byTime.length === 1 ? byTime[0] : standings[m][metric === "auc" ? "auc" : "ibs"],
      };
    },
  );
  return { models, baseline: metric === "brier" ? baseline : undefined };
}

function metricPanels(
  evaluation: Accuracy,
  metric: Metric,
  width: number,
  options: EvaluationChartOptions,
): Spec {
  const { times, settings } = evaluation;
  const isSingle = times.length === 1;
  const show = isSingle ? "summary" : (options.show ?? "both");
  const { models, baseline } = seriesOf(evaluation, metric);
  const nameOf = namer(evaluation, options);
  const names = shortLabels(evaluation.scores.slice(0, MAX_LINES).map(({ name }) => nameOf(name)));
  const rowOf = ({
    estimate: value,
    lower,
    upper,
  }: Interval): Record<"value" | "lower" | "upper", number> => ({ value, lower, upper });
  const overTime = ({ byTime }: Series): (ReturnType<typeof rowOf> & { time: number })[] =>
    thin(
      byTime.map((interval, k) => ({ time: times[k], ...rowOf(interval) })),
      200,
    ).filter(({ value }) => !Number.isNaN(value));
  const points = names.flatMap((name, m) => overTime(models[m]).map((point) => ({ name, ...point })));
  const summaries = names
    .map((name, m) => ({ name, ...rowOf(models[m].overall) }))
    .filter(({ value }) => !Number.isNaN(value));
  const plain = baseline ? overTime(baseline).map(({ time, value }) => ({ time, value })) : [];
  const plainOverall = baseline
    ? [{ value: baseline.overall.estimate }].filter(({ value }) => value >= 0)
    : [];

  // A band at the ends of follow-up can be huge, so it is cut off and does not set the axis.
  const [low, high] = extent([
    ...[...plain, ...plainOverall, ...points].map(({ value }) => value),
    ...summaries.flatMap(({ value, lower, upper }) => [value, lower, upper]),
  ]);
  const domain = [
    Math.min(Math.floor(low * 10) / 10, options.minimum ?? (metric === "auc" ? 0.4 : 0)),
    metric === "auc" ? 1 : Math.max(Math.ceil(high * 20) / 20, 0.05),
  ];
  const look = lineLook("name", names);
  const { color } = look;
  const panel = (leading: boolean, size: number, layers: (y: (field: string) => Spec) => Spec[]): Spec => {
    const axis = { tickCount: 6, ...(!leading && { labels: false, ticks: false, domain: false }) };
    const y = (field: string): Spec =>
      quantitative(field, leading ? metricTitle(metric) : null, { scale: { domain }, axis });
    const chance =
      metric === "auc" && domain[0] <= 0.5 ? [guideLine([{ value: 0.5 }], { y: y("value") })] : [];
    return { width: size, height: 0.85 * HEIGHT, layer: [...chance, ...layers(y)] };
  };
  const withLimits = <Row extends { lower: number }>(rows: readonly Row[]): Row[] =>
    rows.filter(({ lower }) => !Number.isNaN(lower));
  const limitTips =
    evaluation instanceof Evaluation ? { lower: "Lower limit", upper: "Upper limit" } : undefined;

  const time = quantitative("time", timeTitleOf(evaluation), {
    scale: { domain: extent(times), zero: false },
    axis: { grid: false, tickCount: 5 },
  });
  const banded = names.length <= MAX_BANDS ? withLimits(points) : [];
  const lines = panel(true, width, (y) => [
    ...(banded.length > 0
      ? [
          {
            data: inline(banded),
            mark: { type: "area", opacity: 0.12, clip: true },
            encoding: { x: time, y: y("lower"), y2: { field: "upper" }, color },
          },
        ]
      : []),
    ...(plain.length > 0 ? [guideLine(plain, { x: time, y: y("value") }, "line")] : []),
    { data: inline(points), mark: "line", encoding: { x: time, y: y("value"), ...look } },
    {
      data: inline(points),
      mark: { type: "circle", size: 28, opacity: 1 },
      encoding: {
        x: time,
        y: y("value"),
        color,
        tooltip: tooltip({ name: "Name", time: "Time", value: METRIC_LABELS[metric], ...limitTips }),
      },
    },
  ]);

  const average = metric === "brier" ? "Integrated" : settings.aucSummary === "mean" ? "Mean" : "Median";
  const heading = isSingle ? `At time ${Number(times[0].toPrecision(6))}` : average;
  const x = category("name", names, {
    axis: { title: heading, labels: false, ticks: false, titlePadding: isSingle ? 8 : 26 },
  });
  const summary = panel(
    show === "summary",
    Math.max((show === "summary" ? 48 : 16) * names.length, show === "summary" ? 140 : 60),
    (y) => [
      ...plainOverall.map((row) => guideLine([row], { y: y("value") })),
      ...(withLimits(summaries).length > 0
        ? [
            {
              data: inline(withLimits(summaries)),
              mark: { type: "rule", strokeWidth: 1.5 },
              encoding: { x, y: y("lower"), y2: { field: "upper" }, color },
            },
          ]
        : []),
      {
        data: inline(summaries),
        mark: { type: "circle", size: 60, opacity: 1 },
        encoding: {
          x,
          y: y("value"),
          color,
          tooltip: tooltip({ name: "Name", value: heading, ...limitTips }),
        },
      },
    ],
  );
  return { hconcat: { both: [lines, summary], lines: [lines], summary: [summary] }[show], spacing: 10 };
}
