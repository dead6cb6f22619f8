import { Importance } from "../analysis/explanation/importance.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { plural } from "../base/text.ts";
import { formatLevel } from "../metrics/intervals.ts";
import { extent } from "../numeric/vectors.ts";
import { MAX_BARS, signedBars } from "./bars.ts";
import { styled, type Chart } from "./chart.ts";
import { namer, variableTitle } from "./labels.ts";
import { chartRules, titled, type ChartOptions } from "./parts.ts";
import { COLORS } from "./theme.ts";

export interface ImportanceChartOptions extends ChartOptions {
  /** How many variables to draw. Default 20. */
  top?: number;
}

const rules: Rules<ImportanceChartOptions> = { ...chartRules, top: is.integer({ min: 1, max: MAX_BARS }) };

/**
 * The most important variables as bars, with their confidence limits.
 *
 * @example
 * plotImportance(permutationImportance(model, test.X, test.Y), { top: 10 });
 */
export function plotImportance(result: Importance, options?: ImportanceChartOptions): Chart {
  if (!(result instanceof Importance))
    throw new SurvlabError("plotImportance draws the result of permutationImportance(model, X, Y).");
  const { rows, test, level } = result.parts;
  const { title = `Permutation importance on ${test.label}`, top = 20 } = checkOptions(
    "plotImportance",
    options,
    rules,
  );
  const nameOf = namer(result, options);
  const bars = rows.slice(0, top).map((row) => ({
    name: variableTitle(nameOf, row),
    value: row.importance,
    lower: row.lower,
    upper: row.upper,
  }));
  const [low, high] = extent([
    0,
    ...bars.flatMap(({ lower, upper }) => [lower, upper]).filter(Number.isFinite),
  ]);
  const margin = 0.04 * (high - low) || 0.01;
  const notes = [
    bars.length < rows.length && `The first ${bars.length} of ${plural(rows.length, "variable")}.`,
    `Lines are ${formatLevel(level)} limits.`,
  ];
  return styled(
    {
      title: titled(title, notes.filter(Boolean).join(" ")),
      ...signedBars(bars, {
        xTitle: `${result.quantity} when shuffled`,
        color: { value: COLORS.primary },
        domain: [low - margin, high + margin],
      }),
    },
    options,
  );
}
