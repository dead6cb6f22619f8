import { SelectionStability } from "../analysis/explanation/selection-stability.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatCount, plural } from "../base/text.ts";
import { BAR_ROW, MAX_BARS } from "./bars.ts";
import { styled, type Chart, type Spec } from "./chart.ts";
import { namer, shortLabels, variableTitle } from "./labels.ts";
import {
  category,
  chartRules,
  colorBy,
  guideLine,
  inline,
  quantitative,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { COLORS } from "./theme.ts";

export interface StabilityChartOptions extends ChartOptions {
  /** How many variables to draw. Default 20. */
  top?: number;
}

const rules: Rules<StabilityChartOptions> = { ...chartRules, top: is.integer({ min: 1, max: MAX_BARS }) };

const SIGNS = ["Raises the hazard", "Lowers the hazard"];

/**
 * How often the commonest variables were selected, each bar split by the sign of the effect.
 *
 * @example
 * plotStability(await selectionStability(rna, outcome, { method: "coxEN", maxVariables: 3 }), { top: 10 });
 */
export function plotStability(result: SelectionStability, options?: StabilityChartOptions): Chart {
  if (!(result instanceof SelectionStability))
    throw new SurvlabError(
      "plotStability draws the result of selectionStability; put await before that call.",
    );
  const { title = "How often each variable is selected", top = 20 } = checkOptions(
    "plotStability",
    options,
    rules,
  );
  const nameOf = namer(result, options);
  const shown = result.tallies.slice(0, top);
  const labels = shortLabels(shown.map((tally) => variableTitle(nameOf, tally)));
  const bars = shown.flatMap(({ positive, negative, frequency }, k) => [
    { name: labels[k], sign: SIGNS[0], share: positive, from: 0, to: positive },
    { name: labels[k], sign: SIGNS[1], share: negative, from: positive, to: frequency },
  ]);
  const x = (field: string): Spec =>
    quantitative(field, `Share of ${formatCount(result.resamples)} subsamples`, {
      scale: { domain: [0, 1] },
      axis: { tickCount: 5 },
    });
  return styled(
    {
      title: titled(
        title,
        `${formatCount(shown.length)} of the ${plural(result.tallies.length, "variable")} ever selected`,
      ),
      width: 340,
      height: BAR_ROW * Math.max(shown.length, 2),
      layer: [
        {
          data: inline(bars.filter(({ share }) => share > 0)),
          mark: { type: "bar", size: BAR_ROW - 4 },
          encoding: {
            y: category("name", labels),
            x: x("from"),
            x2: { field: "to" },
            color: colorBy("sign", SIGNS, {}, [COLORS.accent, COLORS.primary]),
            tooltip: tooltip({ name: "Variable", sign: "Effect", share: "Share" }),
          },
        },
        guideLine([{ value: 0.5 }], { x: x("value") }),
      ],
    },
    options,
  );
}
