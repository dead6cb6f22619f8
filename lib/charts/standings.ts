import { Evaluation } from "../analysis/evaluation/evaluate.ts";
import { MethodComparison } from "../analysis/evaluation/method-comparison.ts";
import { measuresIn } from "../analysis/evaluation/standings.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { truncate } from "../base/text.ts";
import { formatLevel, type Interval } from "../metrics/intervals.ts";
import { MEASURE_LABELS, MEASURES, NO_COVARIATES, type Measure } from "../metrics/measures.ts";
import { extent } from "../numeric/vectors.ts";
import { styled, type Chart, type Spec } from "./chart.ts";
import { shortLabels } from "./labels.ts";
import {
  category,
  chartRules,
  guideLine,
  inline,
  quantitative,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { COLORS, WIDTH } from "./theme.ts";

export interface AccuracyChartOptions extends ChartOptions {
  /** The measures to draw. Default "cIndex" and "ibs". */
  metrics?: readonly Measure[];
}

const rules: Rules<AccuracyChartOptions> = { ...chartRules, metrics: is.listOf(is.oneOf(...MEASURES)) };

const [PANEL, ROW, MAX_ROWS] = [0.45 * WIDTH, 26, 40];

/**
 * Each model's or method's accuracy with its interval, and beside it the paired difference from the baseline that it must beat.
 *
 * @example
 * plotAccuracy(evaluateModels({ net, pls }, test.X, test.Y), { metrics: ["cIndex", "auc"] });
 */
export function plotAccuracy(result: Evaluation | MethodComparison, options?: AccuracyChartOptions): Chart {
  if (!(result instanceof Evaluation || result instanceof MethodComparison))
    throw new SurvlabError("plotAccuracy draws the result of evaluateModels or compareMethods.");
  const nested = result instanceof MethodComparison;
  const {
    title = nested ? "Accuracy by nested cross-validation" : `Accuracy, ${result.test.label}`,
    metrics = ["cIndex", "ibs"],
  } = checkOptions("plotAccuracy", options, rules);
  const [standings, { paired }] = [result.standings.slice(0, MAX_ROWS), result];
  const reference = nested ? result.reference : NO_COVARIATES;
  const [labels, last] = [
    shortLabels(standings.map(({ name }) => name)),
    standings.findIndex(({ name }) => name === reference),
  ];
  const available = metrics.filter((metric) => measuresIn(standings).includes(metric));
  if (available.length === 0)
    throw new SurvlabError(`There is no ${MEASURE_LABELS[metrics[0]]} to draw. Use metrics: ["cIndex"].`);

  const rows = available.map((metric) => {
    const own = standings.map((standing, m) => ({
      ...standing[metric],
      label: labels[m],
      baseline: m <= last,
    }));
    const differences = standings.flatMap(({ name }, m) => {
      const found = paired.find(
        (row) => row.name === name && row.versus === reference && row.metric === metric,
      );
      return found ? [{ ...found, label: labels[m], baseline: false }] : [];
    });
    const better = `${metric === "ibs" ? "lower" : "higher"} is better`;
    return {
      hconcat: [
        whiskers(
          own,
          labels,
          `${MEASURE_LABELS[metric]} (${better})`,
          standings[last][metric].estimate,
          true,
        ),
        whiskers(differences, labels, `Difference from ${truncate(reference, 24)}`, 0, false),
      ],
      spacing: 24,
    };
  });
  const cut = result.standings.length > MAX_ROWS ? ` The first ${MAX_ROWS} only.` : "";
  return styled(
    {
      title: titled(
        title,
        `${formatLevel(result.level)} intervals. A difference whose interval crosses the dashed line may be chance.${cut}`,
      ),
      vconcat: rows,
    },
    options,
  );
}

function whiskers(
  rows: readonly (Interval & { label: string; baseline: boolean })[],
  labels: readonly string[],
  title: string,
  guide: number,
  named: boolean,
): Spec {
  const domain = extent([guide, ...rows.flatMap(({ estimate, lower, upper }) => [estimate, lower, upper])]);
  const x = (field: string): Spec =>
    quantitative(field, title, {
      scale: { domain, zero: false, nice: false, padding: 10 },
      axis: { tickCount: 5, labelFlush: false },
    });
  const y = category("label", labels, named ? {} : { axis: null });
  const color = { condition: { test: "datum.baseline", value: COLORS.muted }, value: COLORS.primary };
  const points = rows.map(({ label, baseline, estimate, lower, upper }) => ({
    label,
    baseline,
    estimate,
    lower,
    upper,
  }));
  return {
    width: PANEL,
    height: ROW * labels.length,
    layer: [
      guideLine([{ value: guide }], { x: x("value") }),
      {
        data: inline(points.filter(({ lower }) => !Number.isNaN(lower))),
        mark: { type: "rule", strokeWidth: 1.5 },
        encoding: { y, x: x("lower"), x2: { field: "upper" }, color },
      },
      {
        data: inline(points),
        mark: { type: "circle", size: 64, opacity: 1 },
        encoding: {
          y,
          x: x("estimate"),
          color,
          tooltip: tooltip({ label: "Name", estimate: "Estimate", lower: "Lower", upper: "Upper" }),
        },
      },
    ],
  };
}
