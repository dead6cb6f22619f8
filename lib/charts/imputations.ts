import { Imputations, type ImputedColumn } from "../analysis/imputation/imputations.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { didYouMean, formatCount, quote, quoteList, truncate } from "../base/text.ts";
import { columnTitle } from "../frame/labels.ts";
import { quantile, sorted } from "../numeric/sorting.ts";
import { indices, observed } from "../numeric/vectors.ts";
import { styled, type Chart, type Spec } from "./chart.ts";
import { namer, shortLabels } from "./labels.ts";
import {
  category,
  chartRules,
  colorBy,
  inline,
  panelTitle,
  quantitative,
  thin,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { COLORS } from "./theme.ts";

export interface ImputationChartOptions extends ChartOptions {
  /** `"distribution"` (default) sets the imputed values beside the observed, and `"trace"` follows the chains. */
  type?: "distribution" | "trace";
  /** Which to draw. Default: the 12 with the most imputed values. */
  columns?: readonly string[];
}

const rules: Rules<ImputationChartOptions> = {
  ...chartRules,
  type: is.oneOf("distribution", "trace"),
  columns: is.listOf(is.text),
};

const PANEL = { width: 170, height: 110 };
const MOST_PANELS = 12;
const MOST_CHAINS = 10;
const MOST_LEVELS = 8;
const MOST_POINTS = 50;
const SOURCES = ["Observed", "Imputed"];
const color = colorBy("source", SOURCES, {}, [COLORS.primary, COLORS.accent]);

/** The distribution function of the observed values, and of each imputation's. */
function numberPanel({ variable, draws }: ImputedColumn): Spec {
  const points = (values: Float64Array, source: string, line: number): object[] => {
    const ascending = sorted(values);
    return indices(MOST_POINTS + 1).map((k) => {
      const share = k / MOST_POINTS;
      return { source, line, share, value: quantile(ascending, share) };
    });
  };
  const encoding = {
    x: quantitative("value", null, { scale: { zero: false }, axis: { tickCount: 3 } }),
    y: quantitative("share", "Cumulative share", { axis: { tickCount: 3 } }),
    order: { field: "share" },
    detail: { field: "line" },
    color,
  };
  const imputed = draws.slice(0, MOST_CHAINS).flatMap((own, m) => points(own.imputed, SOURCES[1], m));
  const known = points(observed(variable.values), SOURCES[0], 0);
  return {
    layer: [
      { data: inline(imputed), mark: { type: "line", strokeWidth: 1, strokeOpacity: 0.6 }, encoding },
      { data: inline(known), mark: { type: "line", strokeWidth: 2.5 }, encoding },
    ],
  };
}

/** The shares of the commonest levels, among the observed values and those of all imputations. */
function categoryPanel({ variable, draws }: ImputedColumn): Spec {
  const textOf = (code: number): string => String(variable.cellOf(code));
  const codes = indices(Math.min(variable.levels!, MOST_LEVELS)).sort((a, b) =>
    textOf(a).localeCompare(textOf(b), "en", { numeric: true }),
  );
  const labels = shortLabels(codes.map(textOf));
  const samples = [
    Array.from(observed(variable.values)),
    draws.flatMap(({ imputed }) => Array.from(imputed)),
  ];
  const bars = samples.flatMap((values, s) =>
    codes.map((code, k) => ({
      source: SOURCES[s],
      level: labels[k],
      share: values.filter((value) => value === code).length / values.length,
    })),
  );
  return {
    data: inline(bars),
    mark: "bar",
    encoding: {
      y: category("level", labels),
      yOffset: { field: "source", type: "nominal", sort: SOURCES },
      x: quantitative("share", "Share", { axis: { tickCount: 3 } }),
      color,
      tooltip: tooltip({ level: "Level", source: "Values", share: "Share" }),
    },
  };
}

function tracePanel({ variable, draws }: ImputedColumn): Spec {
  const rows = draws.slice(0, MOST_CHAINS).flatMap(({ trace }, m) =>
    thin(
      trace.map((mean, k) => ({ chain: m + 1, iteration: k + 1, mean })),
      MOST_POINTS,
    ),
  );
  const title = variable.levels ? `Share of ${truncate(String(variable.cellOf(0)), 10)}` : "Mean";
  return {
    data: inline(rows),
    mark: { type: "line", strokeWidth: 1, strokeOpacity: 0.6, color: COLORS.accent },
    encoding: {
      x: quantitative("iteration", "Iteration", {
        scale: { zero: false, nice: false },
        axis: { tickCount: Math.min(draws[0].trace.length - 1, 4) || 1, tickMinStep: 1 },
      }),
      y: quantitative("mean", title, { scale: { zero: false }, axis: { tickCount: 3 } }),
      detail: { field: "chain" },
      tooltip: tooltip({ chain: "Imputation", iteration: "Iteration", mean: title }),
    },
  };
}

function chosenColumns(drawn: readonly ImputedColumn[], wanted?: readonly string[]): ImputedColumn[] {
  if (!wanted) return drawn.toSorted((a, b) => b.rows.length - a.rows.length).slice(0, MOST_PANELS);
  const names = drawn.map(({ variable }) => variable.name);
  return wanted.map((name) => {
    if (names.includes(name)) return drawn[names.indexOf(name)];
    throw new SurvlabError(
      `No value of ${quote(name)} was drawn.${didYouMean(name, names) || ` Choose among ${quoteList(names, 8)}.`}`,
    );
  });
}

/**
 * Checks of a multiple imputation, with a panel for each column: the imputed values beside the observed, or the course of the chains.
 *
 * @example
 * plotImputations(await imputeMultiple(pbc), { type: "trace" });
 */
export function plotImputations(imputed: Imputations, options?: ImputationChartOptions): Chart {
  if (!(imputed instanceof Imputations))
    throw new SurvlabError("plotImputations draws the result of imputeMultiple; put await before that call.");
  const { type, columns, title } = checkOptions("plotImputations", options, rules);
  const { drawn } = imputed;
  if (drawn.length === 0)
    throw new SurvlabError("No value was drawn from a model, so there is nothing to plot.");
  const shown = chosenColumns(drawn, columns);
  const nameOf = namer(imputed, options);
  const isTrace = type === "trace";
  const panels = shown.map((column) => {
    const distribution = column.variable.levels ? categoryPanel : numberPanel;
    const { name, words = {} } = column.variable;
    const count = formatCount(column.draws[0].imputed.length);
    return {
      title: panelTitle(
        `${truncate(nameOf(name, columnTitle({ [name]: words }, name)), 24)} (${count} imputed)`,
      ),
      ...PANEL,
      ...(isTrace ? tracePanel(column) : distribution(column)),
    };
  });
  const lines = `A thin line is one of the first ${Math.min(drawn[0].draws.length, MOST_CHAINS)} imputations.`;
  const reading = isTrace
    ? "The lines should mingle, with no trend."
    : "The two may differ, if the incomplete rows differ in other ways.";
  const part = shown.length < drawn.length ? ` These are ${shown.length} of ${drawn.length} columns.` : "";
  return styled(
    {
      title: titled(
        title ?? (isTrace ? "The imputed values over the iterations" : "Imputed and observed values"),
        `${lines} ${reading}${part}`,
      ),
      columns: 3,
      concat: panels,
      resolve: { scale: { yOffset: "independent" } },
    },
    options,
  );
}
