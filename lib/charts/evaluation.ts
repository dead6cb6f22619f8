import { Evaluation } from "../analysis/evaluate.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, inR, is, type Rules } from "../base/options.ts";
import { extent } from "../numeric/vectors.ts";
import { Chart, type Spec } from "./chart.ts";
import {
  chartRules,
  colorBy,
  inline,
  quantitative,
  shortLabels,
  thin,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { COLORS, HEIGHT, WIDTH } from "./theme.ts";

export interface EvaluationChartOptions extends ChartOptions {
  /** Draws one metric. Default: both, side by side. */
  metric?: "auc" | "brier";
}

const rules: Rules<EvaluationChartOptions> = {
  ...chartRules,
  metric: inR(is.oneOf("auc", "brier"), "evaluation"),
};

/**
 * Each model's AUC and Brier score over time.
 *
 * @example
 * plotEvaluation(evaluateModels({ net, pls }, test.X, test.Y), { metric: "auc" });
 */
export function plotEvaluation(evaluation: Evaluation, options?: EvaluationChartOptions): Chart {
  if (!(evaluation instanceof Evaluation))
    throw new SurvlabError("plotEvaluation draws the result of evaluateModels.");
  const { title = "Accuracy over time, test rows", metric } = checkOptions("plotEvaluation", options, rules);
  const { scores, times } = evaluation;
  const names = shortLabels(scores.map(({ model }) => model));
  const x = quantitative("time", "Time", { scale: { zero: false }, axis: { grid: false, tickCount: 6 } });

  const panel = (shown: "auc" | "brier"): Spec => {
    const rows = scores.flatMap((score, m) =>
      thin(
        times.map((time, k) => ({ model: names[m], time, value: score[`${shown}ByTime`][k] })),
        200,
      ).filter(({ value }) => !Number.isNaN(value)),
    );
    const [low, high] = extent(rows.map(({ value }) => value));
    const domain =
      shown === "auc"
        ? [Math.min(Math.floor(low * 10) / 10, 0.4), 1]
        : [0, Math.max(Math.ceil(high * 20) / 20, 0.05)];
    const y = quantitative(
      "value",
      shown === "auc" ? "AUC (higher is better)" : "Brier score (lower is better)",
      { scale: { domain }, axis: { tickCount: 6 } },
    );
    const chance = {
      data: inline([{ value: 0.5 }]),
      mark: { type: "rule", color: COLORS.rule, strokeDash: [4, 3] },
      encoding: { y },
    };
    const lines = {
      data: inline(rows),
      mark: { type: "line", point: { size: 28 } },
      encoding: {
        x,
        y,
        color: colorBy("model", names),
        tooltip: tooltip({ model: "Model", time: "Time", value: shown === "auc" ? "AUC" : "Brier score" }),
      },
    };
    return {
      width: metric ? WIDTH : 0.6 * WIDTH,
      height: 0.85 * HEIGHT,
      layer: shown === "auc" ? [chance, lines] : [lines],
    };
  };
  return new Chart({
    title: titled(title),
    hconcat: (metric ? [metric] : (["auc", "brier"] as const)).map(panel),
    spacing: 28,
  });
}
