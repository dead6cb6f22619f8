import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatCount, plural } from "../base/text.ts";
import { sorted } from "../numeric/sorting.ts";
import { extent, groupsOf } from "../numeric/vectors.ts";
import { formatPoint, formatValue, mainAxis } from "../tuning/grid.ts";
import { METRICS, type Metric } from "../tuning/options.ts";
import { PathTuning } from "../tuning/path-tuning.ts";
import { SplsTuning } from "../tuning/spls/spls-tuning.ts";
import { estimates } from "../tuning/summary.ts";
import { Tuning } from "../tuning/tuning.ts";
import type { Chart, Spec } from "./chart.ts";
import { curveChart } from "./controls.ts";
import { plotSplsGrid, SPLS_METRICS, type SplsMetric } from "./families/spls.ts";
import { shortLabels } from "./labels.ts";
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
} from "./parts.ts";
import { pathTuningLayers } from "./path-tuning.ts";
import { COLORS, HEIGHT, PALETTE, WIDTH } from "./theme.ts";

export interface TuningChartOptions<Name = Metric> extends ChartOptions {
  /** The metric to draw. Default: the metric with the most weight in the choice. */
  metric?: Name;
}

const rules: Rules<TuningChartOptions> = { ...chartRules, metric: is.oneOf(...METRICS) };

export const AXIS_TITLES: Record<Metric, string> = {
  auc: "Out-of-fold AUC (higher is better)",
  cIndex: "Out-of-fold C-index (higher is better)",
  ibs: "Out-of-fold integrated Brier (lower is better)",
  aic: "Training AIC (lower is better)",
  cIndexTrain: "Training C-index (higher is better)",
  vvh: "Cross-validated deviance (lower is better)",
  linPred: "Deviance of held-out scores (lower is better)",
  cIndexPooled: "Within-fold C, pooled (higher is better)",
  cIndexFoldAverage: "Within-fold C, averaged (higher is better)",
  logLik: "Held-out log-likelihood (higher is better)",
  squaredDeviance: "Held-out squared deviance (lower is better)",
};

const MAX_SERIES = 12;
const MAX_POSITIONS = 100;
const MAX_DOTS = 2400;
/** Up to this many values stand evenly spaced, with the series side by side. */
const MAX_CATEGORIES = 15;

export const ring = {
  type: "point",
  size: 260,
  filled: false,
  color: COLORS.text,
  strokeWidth: 1.5,
  opacity: 1,
};
/** Sets the series side by side. The channel of the same name would break the lines. */
const xOffset = { expr: "datum.shift" };
export const valueScale = { scale: { zero: false, padding: 16, nice: false }, axis: { tickCount: 6 } };

/** At most about `most` of the groups, always with the one that holds `chosen`. */
function thinAround(groups: number[][], most: number, chosen: number): number[][] {
  const kept = new Set(thin(groups, most - 1));
  return groups.length <= most ? groups : groups.filter((group) => kept.has(group) || group.includes(chosen));
}

/**
 * A cross-validated metric over the grid, with a faint dot for each run or fold and a ring around the chosen point.
 * For `tuneSpls`, a heat map of each component's grid.
 *
 * @example
 * const tuned = await tuneModel(train.X, train.Y, { method: "splsdrcox", grid: { components: [1, 2], variables: [10, 30, 100] } });
 * plotTuning(tuned, { metric: "ibs" });
 */
export function plotTuning(tuning: Tuning, options?: TuningChartOptions): Chart;
export function plotTuning(tuning: SplsTuning, options?: TuningChartOptions<SplsMetric>): Chart;
export function plotTuning(tuning: Tuning | SplsTuning, given?: TuningChartOptions<string>): Chart {
  const options = given as TuningChartOptions<never> | undefined;
  if (tuning instanceof SplsTuning)
    return plotSplsGrid(
      tuning,
      checkOptions("plotTuning", options, { ...rules, metric: is.oneOf(...SPLS_METRICS) }),
    );
  if (!(tuning instanceof Tuning))
    throw new SurvlabError(
      "plotTuning draws the result of tuneModel or tuneSpls. Put await before that call.",
    );
  const [[heaviest]] = Object.entries(tuning.plan.settings.weights).sort((a, b) => b[1] - a[1]);
  const { title = `Cross-validation of ${tuning.model.record.label}`, metric = heaviest as Metric } =
    checkOptions<TuningChartOptions>("plotTuning", options, rules);
  if (!tuning.blocks)
    return curveChart(
      tuningPanel(tuning, metric, WIDTH, (subtitle) => titled(title, subtitle)),
      options,
    );
  const width = 0.6 * WIDTH;
  return curveChart(
    {
      title: titled(title, "Each block alone."),
      concat: Object.entries(tuning.blocks).map(([block, own]) =>
        tuningPanel(own, metric, width, (subtitle) => panelTitle(shortLabels([block])[0], subtitle, width)),
      ),
      columns: 2,
      spacing: 28,
      resolve: { scale: { y: "shared" } },
    },
    options,
  );
}

function tuningPanel(
  tuning: Tuning,
  metric: Metric,
  width: number,
  heading: (subtitle: string) => Spec,
): Spec {
  const {
    plan: { points, settings },
    validation: { results, best },
  } = tuning.scoredBy(metric);
  const { label } = tuning.model.record;
  const alongPaths =
    tuning instanceof PathTuning &&
    pathTuningLayers(tuning, metric, quantitative("value", AXIS_TITLES[metric], valueScale), ring);
  if (alongPaths)
    return { title: heading(alongPaths.subtitle), width, height: HEIGHT, layer: alongPaths.layer };

  const axis = mainAxis(Object.keys(points[0]));
  const others = Object.keys(points[0]).filter((name) => name !== axis);
  const places = points.map((point) => (axis === undefined ? label : point[axis]));
  const seriesOf = points.map((point) => others.map((name) => formatValue(point[name])).join(", "));
  const series = thinAround(groupsOf(seriesOf), MAX_SERIES, best);
  const positions = thinAround(groupsOf(places), MAX_POSITIONS, best);
  const names = shortLabels(series.map(([k]) => seriesOf[k]));
  const { x, valueAt } = horizontal(
    axis,
    positions.map(([k]) => places[k]),
  );
  const positionOf = new Map(positions.flatMap((group, at) => group.map((k) => [k, at])));

  const dodge = x.type === "ordinal" ? Math.min(8, (0.6 * width) / (positions.length * series.length)) : 0;
  const rows = series.flatMap((group, s) =>
    group.flatMap((k) => {
      const { [metric]: value, [`${metric}Sd` as const]: sd, failed } = results[k].figures;
      if (!positionOf.has(k) || failed > 0 || Number.isNaN(value)) return [];
      const place = valueAt(positionOf.get(k)!);
      return [
        {
          place,
          series: names[s],
          shift: dodge * (s - (series.length - 1) / 2),
          options: formatPoint(points[k]),
          value,
          sd,
          repeats: estimates(results[k].runs, metric),
          chosen: k === best,
        },
      ];
    }),
  );
  if (rows.length === 0)
    throw new SurvlabError(`This tuning has no ${metric} to draw. Choose another metric.`);

  const y = quantitative("value", AXIS_TITLES[metric], valueScale);
  const color = others.length > 0 ? { color: seriesColor(names, others.join(", ")) } : {};
  const spread =
    settings.scoring === "pooled" && metric !== "aic" && metric !== "cIndexTrain" ? "runs" : "folds";
  // Runs deal the same patients again, so their spread is no confidence interval and is not drawn as one.
  const most = Math.max(Math.floor(MAX_DOTS / rows.length), 2);
  const dots = rows.flatMap(({ place, series: name, shift, repeats }) =>
    repeats.length > 1
      ? thin(Array.from(sorted(repeats)), most).map((value) => ({ place, series: name, shift, value }))
      : [],
  );
  const subtitle = [
    tuning.bestLabel && `Ringed: ${tuning.bestLabel}.`,
    dots.length > 0 && `Faint dots: single ${spread}.`,
    rows.length < points.length &&
      `${formatCount(rows.length)} of ${plural(points.length, "point")} are drawn.`,
  ];
  return {
    title: heading(subtitle.filter(Boolean).join(" ")),
    width: positions.length * series.length < 4 ? 0.6 * WIDTH : width,
    height: HEIGHT,
    data: inline(rows.map(({ repeats, ...row }) => row)),
    encoding: { x },
    layer: [
      ...(dots.length > 0
        ? [
            {
              data: inline(dots),
              mark: { type: "point", filled: true, size: 14, opacity: 0.35, xOffset },
              encoding: { y, ...color },
            },
          ]
        : []),
      {
        mark: { type: "line", strokeWidth: 1.5, xOffset },
        encoding: { y, ...color },
      },
      {
        mark: { type: "point", filled: true, size: 40, opacity: 1, xOffset },
        encoding: {
          y,
          ...color,
          tooltip: tooltip({ options: "Options", value: AXIS_TITLES[metric], sd: "Standard deviation" }),
        },
      },
      {
        transform: [{ filter: { field: "chosen", equal: true } }],
        mark: { ...ring, xOffset },
        encoding: { y },
      },
    ],
  };
}

/** The x encoding for these values of an option, and the value that stands for each in the data. */
function horizontal(
  axis: string | undefined,
  places: readonly unknown[],
): { x: Spec; valueAt(at: number): unknown } {
  const numeric = places.every((place): place is number => typeof place === "number");
  if (numeric && places.length > MAX_CATEGORIES) {
    const [low, high] = extent(places);
    const scale = {
      ...(low > 0 && high > 100 * low ? { type: "log" } : { zero: false }),
      nice: false,
      padding: 14,
    };
    return { x: quantitative("place", axis!, { scale, axis: { grid: false } }), valueAt: (at) => places[at] };
  }
  const labels = shortLabels(places.map(formatValue), places.length > 3 ? 24 : 30);
  const domain = numeric ? labels.toSorted((a, b) => parseFloat(a) - parseFloat(b)) : labels;
  const scale = { type: "point", domain, padding: 0.5 };
  return {
    x: {
      field: "place",
      type: "ordinal",
      title: axis ?? null,
      scale,
      axis: { labelAngle: 0, labelOverlap: true },
    },
    valueAt: (at) => labels[at],
  };
}

function seriesColor(names: readonly string[], title: string): Spec {
  const legend = { title, orient: "right" };
  const graded = { scale: { domain: names, scheme: { name: "viridis", extent: [0, 0.9] } } };
  return colorBy("series", names, { legend, ...(names.length > PALETTE.length && graded) });
}
