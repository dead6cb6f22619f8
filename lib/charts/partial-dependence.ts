import {
  PartialDependence,
  type DependencePoint,
  type Varied,
} from "../analysis/explanation/partial-dependence.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions } from "../base/options.ts";
import { formatNumber, plural } from "../base/text.ts";
import { extent, indices } from "../numeric/vectors.ts";
import { styled, type Chart, type Spec } from "./chart.ts";
import { namer, shortLabel, variableTitle, type Namer } from "./labels.ts";
import {
  chartRules,
  colorBy,
  inline,
  panelTitle,
  quantitative,
  thin,
  ticksAt,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { widestText } from "./text-width.ts";
import { COLORS, PALETTE } from "./theme.ts";

const MOST_PANELS = 12;
const MOST_INDIVIDUALS = 50;
const MOST_RUG_MARKS = 200;
/** Of a second measurement, the values that get a line. */
const SECOND_VALUES = 4;
/** A measurement with no more values than this gets a point at each. */
const FEW_VALUES = 6;
const HEIGHT = 170;

interface Panel {
  readonly along: Varied;
  readonly title?: string;
  readonly points: readonly (DependencePoint & { readonly line: string })[];
}

const timeLabel = (time?: number): string => (time === undefined ? "" : `By time ${formatNumber(time)}`);

const valueLabel = (value: unknown, nameOf: Namer): string =>
  typeof value === "number" ? formatNumber(value) : nameOf(String(value));

/** A panel for each variable with a line for each time; or for two together, a panel for each time with lines for the second. */
function panelsOf({ dependences, times }: PartialDependence, nameOf: Namer): Panel[] {
  return dependences.flatMap(({ varied: [along, second], points }): Panel[] => {
    if (!second)
      return [{ along, points: points.map((point) => ({ ...point, line: timeLabel(point.time) })) }];
    const shown = thin(second.grid, second.observed ? SECOND_VALUES : PALETTE.length);
    return (times ?? [undefined]).map((time) => ({
      along,
      title: times && times.length > 1 ? timeLabel(time) : undefined,
      points: points
        .filter((point) => point.time === time && shown.includes(point.values[1]))
        .map((point) => ({
          ...point,
          line: `${shortLabel(variableTitle(nameOf, second), 24)} = ${valueLabel(point.values[1], nameOf)}`,
        })),
    }));
  });
}

interface PanelStyle {
  readonly nameOf: Namer;
  readonly width: number;
  readonly y: Spec;
  readonly color: Spec;
  /** The rows whose own curves are drawn. */
  readonly individuals: readonly number[];
}

function panelSpec({ along, title, points }: Panel, style: PanelStyle): Spec {
  const { nameOf, width, y, color, individuals } = style;
  const { observed, grid } = along;
  const name = shortLabel(variableTitle(nameOf, along));
  const place = (value: unknown): unknown => (observed ? value : valueLabel(value, nameOf));
  const [from, to] = observed ? extent(grid as number[]) : [];
  const isDiscrete = !observed || grid.length <= FEW_VALUES;
  const levels = grid.map((value) => valueLabel(value, nameOf));
  const x = observed
    ? quantitative("value", name, {
        scale: { zero: false, nice: false, padding: 8 },
        axis: isDiscrete && grid.every(Number.isInteger) ? ticksAt(grid as number[]) : { tickCount: 5 },
      })
    : {
        field: "value",
        type: "nominal",
        title: name,
        scale: { domain: levels },
        axis: { labelAngle: (widestText(levels) + 6) * levels.length > width ? -45 : 0 },
      };
  const means = inline(points.map(({ values, line, mean }) => ({ value: place(values[0]), line, y: mean })));
  const own = points.flatMap(({ values, line, byRow }) =>
    individuals.map((row) => ({ value: place(values[0]), line, row, y: byRow![row] })),
  );
  const rug = thin(
    Array.from(observed ?? []).filter((value) => value >= from! && value <= to!),
    MOST_RUG_MARKS,
  );
  const encoding = { x, y, color, tooltip: tooltip({ value: "Value", y: "Mean prediction" }) };
  const layer = [
    own.length > 0 && {
      data: inline(own),
      mark: { type: "line", strokeWidth: 0.6, opacity: 0.25 },
      encoding: { x, y, color, detail: { field: "row" } },
    },
    observed && { data: means, mark: { type: "line", strokeWidth: 2 }, encoding },
    isDiscrete && { data: means, mark: { type: "point", filled: true, size: 60, opacity: 1 }, encoding },
    rug.length > 0 && {
      data: inline(rug.map((value) => ({ value }))),
      mark: {
        type: "tick",
        orient: "vertical",
        size: 6,
        thickness: 1,
        yOffset: -3,
        color: COLORS.text,
        opacity: 0.35,
      },
      encoding: { x, y: { value: "height" } },
    },
  ];
  return { ...(title && { title: panelTitle(title) }), width, height: HEIGHT, layer: layer.filter(Boolean) };
}

/**
 * The mean prediction against each variable, on one scale, over a rug of the values in the data.
 *
 * @example
 * const cox = coxph(veteran, "Surv(time, status) ~ ns(age, df = 3) + karno + celltype");
 * plotPartialDependence(partialDependence(cox, veteran, { variables: ["age"], individual: true }));
 */
export function plotPartialDependence(result: PartialDependence, options?: ChartOptions): Chart {
  if (!(result instanceof PartialDependence))
    throw new SurvlabError("plotPartialDependence draws the result of partialDependence(model, X).");
  const { title = "Partial dependence" } = checkOptions("plotPartialDependence", options, chartRules);
  const { ids, times } = result;
  const nameOf = namer(result, options);
  const all = panelsOf(result, nameOf);
  const panels = all.slice(0, MOST_PANELS);
  const points = panels.flatMap((panel) => panel.points);
  const lines = [...new Set(points.map(({ line }) => line))];
  const individuals = points[0].byRow ? thin(indices(ids.length), MOST_INDIVIDUALS) : [];
  const heights = points.flatMap(({ mean, byRow }) => [mean, ...individuals.map((row) => byRow![row])]);
  const [low, high] = extent(heights.filter(Number.isFinite));
  const margin = 0.08 * (high - low) || 0.1;
  const risk = times?.length === 1 ? `Risk by time ${formatNumber(times[0])}` : "Risk";
  const style = {
    nameOf,
    individuals,
    width: panels.length === 1 ? 380 : 230,
    color: lines.length > 1 ? colorBy("line", lines) : { value: COLORS.primary },
    y: quantitative("y", times ? risk : "Linear predictor", {
      scale: {
        domain: [times ? 0 : low - margin, Math.min(high + margin, times ? 1 : Infinity)],
        nice: false,
      },
      axis: { tickCount: 5 },
    }),
  };
  const notes = [
    `The mean prediction of ${plural(ids.length, "row")}.`,
    individuals.length > 0 && `Thin lines are ${individuals.length} of them.`,
    panels.length < all.length && `The first ${panels.length} of ${plural(all.length, "panel")}.`,
  ];
  return styled(
    {
      title: titled(title, notes.filter(Boolean).join(" ")),
      ...(panels.length === 1
        ? panelSpec(panels[0], style)
        : { columns: 2, concat: panels.map((panel) => panelSpec(panel, style)) }),
    },
    options,
  );
}
