import { checkOptions, is, type Rules } from "../../base/options.ts";
import { plural, truncate } from "../../base/text.ts";
import type { Effect } from "../../frame/formula/terms/term.ts";
import { checkCoxModel, type CoxModel } from "../../models/coxph/cox-model.ts";
import { SURFACE_POINTS } from "../../models/coxph/effects.ts";
import { extent } from "../../numeric/vectors.ts";
import { styled, type Chart, type Spec } from "../chart.ts";
import { namer, shortLabels } from "../labels.ts";
import { chartRules, inline, quantitative, titled, tooltip, type ChartOptions } from "../parts.ts";
import { COLORS, FONT_SIZE, HEIGHT, WIDTH } from "../theme.ts";

export interface EffectChartOptions extends ChartOptions {
  /** The one term to draw, as `model.terms` names it. Default: the first six that estimate a curve or surface. */
  term?: string;
}

const rules: Rules<EffectChartOptions> = { ...chartRules, term: is.text };

const MAX_PANELS = 6;

type Point = Record<string, number>;

const axisOf = ({ name, title }: Effect["axes"][number], domain: readonly number[]): Spec =>
  quantitative(name, truncate(title, 40), {
    scale: { domain, nice: false, zero: false },
    axis: { grid: false, tickCount: 7 },
  });

function curve({ axes: [axis], relative }: Effect, points: Point[]): Spec {
  const x = axisOf(axis, axis.range);
  const y = (field: string): Spec =>
    quantitative(field, relative ? "Log hazard ratio against the average" : `Coefficient β(${axis.name})`, {
      axis: { tickCount: 6 },
    });
  const tips = tooltip({
    [axis.name]: axis.title,
    estimate: "Estimate",
    lower: "Lower limit",
    upper: "Upper limit",
  });
  return {
    data: inline(points),
    layer: [
      { mark: { type: "area", opacity: 0.18 }, encoding: { x, y: y("lower"), y2: { field: "upper" } } },
      {
        data: inline([{ zero: 0 }]),
        mark: { type: "rule", color: COLORS.rule, strokeDash: [4, 3] },
        encoding: { y: y("zero") },
      },
      { mark: { type: "line", strokeWidth: 2 }, encoding: { x, y: y("estimate") } },
      { mark: { type: "circle", size: 80, opacity: 0 }, encoding: { x, y: y("estimate"), tooltip: tips } },
    ],
  };
}

function surface({ axes }: Effect, points: Point[]): Spec {
  const { name, title } = axes[0];
  const isCovariate = name === "x";
  const [across, up] = axes.map(({ range: [low, high] }) => (high - low) / (SURFACE_POINTS - 1) / 2);
  // Each cell reaches a little under its neighbours, which closes the hairlines between them.
  const cells = points.map(({ [name]: position, t, estimate, se }) => ({
    [name]: position,
    t,
    estimate,
    se,
    left: position - across,
    right: position + 1.2 * across,
    bottom: t - up,
    top: t + 1.2 * up,
  }));
  const reach = extent(points.map(({ estimate }) => Math.abs(estimate)))[1] || 1;
  const [x, y] = [across, up].map((half, d) =>
    axisOf(axes[d], [axes[d].range[0] - half, axes[d].range[1] + half]),
  );
  const scale = { scheme: "blueorange", domain: [-reach, reach] };
  const shade = quantitative("estimate", isCovariate ? "Log hazard ratio" : "β(s, t)", {
    scale,
    legend: { orient: "right" },
  });
  return {
    layer: [
      {
        data: inline(cells),
        mark: { type: "rect", clip: true },
        encoding: {
          x: { ...x, field: "left" },
          x2: { field: "right" },
          y: { ...y, field: "bottom" },
          y2: { field: "top" },
          fill: shade,
          tooltip: tooltip({
            [name]: isCovariate ? title : name,
            t: "t",
            estimate: "Estimate",
            se: "Standard error",
          }),
        },
      },
      {
        data: inline(
          points
            .filter(({ lower, upper }) => lower > 0 || upper < 0)
            .map((point) => ({ [name]: point[name], t: point.t })),
        ),
        mark: { type: "circle", size: 4, opacity: 0.7, color: COLORS.text },
        encoding: { x, y },
      },
    ],
  };
}

/**
 * What the spline and functional terms of a Cox model estimate: curves with 95% bands, and surfaces as heat maps.
 *
 * @example
 * plotEffects(coxph(pbc, "Surv(time, status == 2) ~ age + p(bili, linear = FALSE)"));
 */
export function plotEffects(model: CoxModel, options?: EffectChartOptions): Chart {
  const { effects, record } = checkCoxModel(model, "plotEffects");
  const { title = `${record.label}: estimated effects`, term } = checkOptions("plotEffects", options, rules);
  // With nothing to draw, or a wrong name, effect() explains.
  const labels =
    term !== undefined || effects.size === 0 ? [term ?? ""] : [...effects.keys()].slice(0, MAX_PANELS);
  const size = labels.length === 1 ? { width: WIDTH - 80, height: HEIGHT } : { width: 290, height: 210 };
  const nameOf = namer(model, options);
  const headings = shortLabels(labels.map((label) => nameOf(label)));
  const panels = labels.map((label) => {
    const points = model.effect(label).objects() as Point[];
    const { axes, ...shape } = effects.get(label)!;
    const effect = { ...shape, axes: axes.map((axis) => ({ ...axis, title: nameOf(axis.title) })) };
    const df = record.df[record.terms.findIndex((other) => other.label === label)];
    const text = `${headings[labels.indexOf(label)]}: ${Number(df.toFixed(1))} df`;
    return {
      title: { text, fontSize: FONT_SIZE, frame: "group", offset: 6 },
      ...size,
      ...(effect.axes.length === 1 ? curve : surface)(effect, points),
    };
  });
  const dimensions = labels.map((label) => effects.get(label)!.axes.length);
  const subtitle = [
    dimensions.includes(1) && "Bands are pointwise 95% intervals.",
    dimensions.includes(2) && "A dot marks where the pointwise 95% interval excludes 0.",
    term === undefined &&
      effects.size > labels.length &&
      `The first ${MAX_PANELS} of ${plural(effects.size, "term")}.`,
  ];
  return styled(
    {
      title: titled(title, subtitle.filter(Boolean).join(" ")),
      columns: 2,
      concat: panels,
      resolve: { scale: { fill: "independent" } },
    },
    options,
  );
}
