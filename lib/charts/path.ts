import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatCount, formatNumber, plural } from "../base/text.ts";
import { need, type PathPoint, type PenaltyPath } from "../models/contract/abilities.ts";
import { checkModel, type Model } from "../models/contract/model.ts";
import { extent, indices, where } from "../numeric/vectors.ts";
import { Tuning } from "../tuning/tuning.ts";
import type { Chart, Spec } from "./chart.ts";
import { curveChart, Slider, sliderRules, type SliderOptions } from "./controls.ts";
import { namer, shortLabels } from "./labels.ts";
import {
  chartRules,
  colorBy,
  guideLine,
  inline,
  quantitative,
  thin,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { COLORS, HEIGHT, PALETTE, WIDTH } from "./theme.ts";

export interface PathChartOptions extends ChartOptions, SliderOptions {
  /** How many terms get a colour and a name: those that grow largest. Default 6, and at most 8. */
  top?: number;
}

const rules: Rules<PathChartOptions> = {
  ...chartRules,
  ...sliderRules,
  top: is.integer({ min: 1, max: PALETTE.length }),
};

const [MAX_TERMS, MAX_STEPS] = [60, 100];

/** λ falls from left to right, so that models grow in reading order. */
export function lambdaAxis(): Spec {
  return quantitative("lambda", "lambda (log scale; the penalty weakens to the right)", {
    scale: { type: "log", reverse: true, nice: false, padding: 10 },
    axis: {
      grid: false,
      format: ".6~g",
      tickCount: 6,
      labelOverlap: true,
      labelSeparation: 8,
      labelFlush: false,
    },
  });
}

/** A log axis has no place for λ = 0. */
const stepsOf = ({ steps }: PenaltyPath): readonly PathPoint[] => steps.filter(({ lambda }) => lambda > 0);

export function hasPath(model: Model): boolean {
  const { path } = model.abilities;
  return path !== undefined && stepsOf(path()).length > 1;
}

/**
 * The coefficients of "coxnet", "coxkl", "coxMDTL", "regsurv" or `illnessDeath` along the path of penalties, in the data's units.
 * A slider reads off each lambda. For a tuning or its model, a line marks the tuned one.
 *
 * @example
 * plotPath(fitModel(train.X, train.Y, { method: "coxnet", maxVariables: 20 }), { top: 8 });
 */
export function plotPath(fitted: Model | Tuning, options?: PathChartOptions): Chart {
  const model = checkModel(
    fitted instanceof Tuning ? fitted.model : fitted,
    "The first argument of plotPath",
  );
  const path = need(model, "path", "plotPath");
  if (stepsOf(path).length < 2)
    throw new SurvlabError(
      'plotPath needs a path. Fit "coxnet", "coxkl", "coxMDTL", "regsurv" or a penalised illnessDeath without lambda, or with a list of them.',
    );
  const { columns, chosen, firstEffect = 0, steps: all } = path;
  const { label } = model.record;
  const {
    title = `${label}: coefficient path`,
    top = 6,
    slider: hasSlider = true,
  } = checkOptions("plotPath", options, rules);
  const steps = thin(stepsOf(path), MAX_STEPS);
  const marked = chosen !== undefined && all[chosen]?.lambda > 0 ? [{ lambda: all[chosen].lambda }] : [];
  const reach = new Float64Array(columns.length);
  for (const step of steps)
    step.columns.forEach((j, k) => (reach[j] = Math.max(reach[j], Math.abs(step.beta[k]))));
  const used = where(columns.length, (j) => j >= firstEffect && reach[j] > 0).sort(
    (a, b) => reach[b] - reach[a],
  );
  const nameOf = namer(model, options);
  const terms = used.slice(0, MAX_TERMS);
  const names = shortLabels(
    terms.map((j) => nameOf(columns[j])),
    30,
  );
  const curves = terms.map((j, k) =>
    steps.map(({ lambda, columns: own, beta }) => ({
      lambda,
      term: names[k],
      coef: beta[own.indexOf(j)] ?? 0,
    })),
  );

  const y = quantitative("coef", "Coefficient (log hazard ratio per unit)", {
    axis: { tickCount: 6 },
    scale: { domain: extent([0, ...curves.flat().map(({ coef }) => coef)]), nice: true },
  });
  // The slider's layers start empty, so Vega must not look for the domains in them.
  const axis = lambdaAxis();
  const x = {
    ...axis,
    scale: { ...(axis.scale as Spec), domain: extent(steps.map(({ lambda }) => lambda)) },
  };
  const lines = (some: object[][], mark: Spec, encoding: Spec): Spec[] =>
    some.length === 0
      ? []
      : [
          {
            data: inline(some.flat()),
            mark: { type: "line", ...mark },
            encoding: {
              x,
              y,
              tooltip: tooltip({ term: "Term", lambda: "lambda", coef: "Coefficient" }),
              ...encoding,
            },
          },
        ];
  const subtitle = [
    `Non-zero along the path: ${formatCount(used.length)} of ${plural(columns.length - firstEffect, "term")}.`,
    used.length > MAX_TERMS && `The ${MAX_TERMS} largest are drawn.`,
    used.length > top && `The ${top} largest are named.`,
    marked.length > 0 && "The upright line marks the chosen lambda.",
  ];
  const color = colorBy("term", names.slice(0, top), { legend: { title: null, orient: "right" } });
  const start = Math.max(
    steps.findIndex(({ lambda }) => lambda === marked[0]?.lambda),
    0,
  );
  const slider = new Slider("lambda, in steps", indices(steps.length), start);
  const size = (k: number): string => plural(steps[k].columns.filter((j) => j >= firstEffect).length, "term");
  const otherSteps = [
    slider.layer((k) => [{ lambda: steps[k].lambda }], { type: "rule", color: COLORS.text }, { x }),
    slider.layer(
      (k) => curves.slice(0, top).map((curve) => curve[k]),
      { type: "circle", size: 50, opacity: 1 },
      { x, y, color },
    ),
    slider.readout((k) => `lambda ${formatNumber(steps[k].lambda, 3)}: ${size(k)}`, 8, 10, "left"),
  ];
  return curveChart(
    {
      ...(hasSlider && { params: slider.params }),
      title: titled(title, subtitle.filter(Boolean).join(" ")),
      width: WIDTH,
      height: HEIGHT,
      layer: [
        guideLine([{ coef: 0 }], { y }),
        ...marked.map((step) => guideLine([step], { x })),
        ...lines(
          curves.slice(top),
          { color: COLORS.rule, opacity: 0.45, strokeWidth: 1 },
          { detail: { field: "term" } },
        ),
        ...lines(curves.slice(0, top), { strokeWidth: 1.8 }, { color }),
        ...(hasSlider ? otherSteps : []),
      ],
    },
    options,
  );
}
