import { runTimes } from "../analysis/evaluation/run-times.ts";
import { checkOptions } from "../base/options.ts";
import { formatNumber } from "../base/text.ts";
import type { Result } from "../frame/result.ts";
import { sum } from "../numeric/vectors.ts";
import { styled, type Chart } from "./chart.ts";
import { shortLabels } from "./labels.ts";
import { category, chartRules, inline, quantitative, titled, tooltip, type ChartOptions } from "./parts.ts";
import { FONT_SIZE, WIDTH } from "./theme.ts";

const MAX_BARS = 60;

const duration = (seconds: number): string =>
  seconds < 1 ? `${formatNumber(1000 * seconds, 2)} ms` : `${formatNumber(seconds, 3)} s`;

/**
 * How long each fit, tuning and evaluation took, with the total.
 *
 * @example
 * plotRunTimes({ net, pls, evaluation: evaluateModels({ net, pls }, test.X, test.Y) });
 */
export function plotRunTimes(results: Record<string, Result>, options?: ChartOptions): Chart {
  const { title = "Run times" } = checkOptions("plotRunTimes", options, chartRules);
  const steps = runTimes(results).objects() as { step: string; seconds: number }[];
  const names = shortLabels(steps.slice(0, MAX_BARS).map(({ step }) => step));
  const omitted = steps.length > MAX_BARS ? `; the first ${MAX_BARS} steps are shown` : "";
  return styled(
    {
      title: titled(title, `${duration(sum(steps.map(({ seconds }) => seconds)))} in all${omitted}`),
      width: 0.7 * WIDTH,
      height: 22 * names.length,
      data: inline(
        names.map((step, k) => ({ step, seconds: steps[k].seconds, text: duration(steps[k].seconds) })),
      ),
      encoding: {
        y: category("step", names),
        x: quantitative("seconds", "Seconds", { axis: { tickCount: 5 } }),
      },
      layer: [
        { mark: { type: "bar", size: 15 }, encoding: { tooltip: tooltip({ step: "Step", text: "Time" }) } },
        {
          mark: { type: "text", align: "left", dx: 4, fontSize: FONT_SIZE - 1 },
          encoding: { text: { field: "text" } },
        },
      ],
    },
    options,
  );
}
