import { screenedLabel, VariableScreen } from "../analysis/explanation/variable-screen.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatNumber, formatP, plural } from "../base/text.ts";
import { ratioName, type Coefficient } from "../models/contract/coefficients.ts";
import { checkModel, type Model } from "../models/contract/model.ts";
import { chiSquaredTail } from "../numeric/distributions.ts";
import { extent } from "../numeric/vectors.ts";
import { DIVERGES } from "../survival/column-effects.ts";
import { Chart, type Spec } from "./chart.ts";
import { shortLabels } from "./labels.ts";
import {
  chartRules,
  guideLine,
  inline,
  quantitative,
  ticksAt,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { widestText } from "./text-width.ts";
import { COLORS, FONT_SIZE } from "./theme.ts";

export interface ForestOptions extends ChartOptions {
  /** The most terms to draw; those with the strongest evidence are kept. Default 40, and 20 for a screen. */
  top?: number;
  /** The significant digits of each ratio. Default 3, or more where a ratio lies close to 1. */
  digits?: number;
}

const rules: Rules<ForestOptions> = {
  ...chartRules,
  top: is.integer({ min: 1, max: 200 }),
  digits: is.integer({ min: 1, max: 10 }),
};

const [PANEL, ROW, GAP] = [300, 24, 16];
/** Room for a browser that lacks the theme's fonts and falls back on a wider one. */
const SLACK = 1.1;

/**
 * A forest plot: each term's hazard ratio and 95% interval on a log axis. A term with no finite estimate keeps its row, and is flagged.
 * It takes a model, or the one model for each variable of `screenVariables`.
 *
 * @example
 * plotForest(fitModel(train.X, train.Y, { method: "coxEN" }));
 */
export function plotForest(model: Model | VariableScreen, options?: ForestOptions): Chart {
  const given = checkOptions("plotForest", options, rules);
  if (model instanceof VariableScreen) {
    const estimates = model.variables.map((one) => ({
      ...one.estimate,
      term: screenedLabel(one),
      diverging: one.note === DIVERGES,
    }));
    const title = "Hazard ratios, from one model for each variable";
    return forestOf(estimates, `${model.verdict()}. The p-values here are not adjusted`, {
      title,
      top: 20,
      ...given,
    });
  }
  const { label, coefficients } = checkModel(model, "The first argument of plotForest").record;
  const title = `${label}: ${ratioTitle(coefficients).toLowerCase()}s`;
  return forestOf(coefficients, trainingFigures(model), { title, ...given }, model.record.level);
}

const ratioTitle = (coefficients: readonly Coefficient[]): string =>
  ({ hazardRatio: "Hazard ratio", timeRatio: "Time ratio", oddsRatio: "Odds ratio" })[
    ratioName(coefficients) ?? "hazardRatio"
  ];

function forestOf(
  coefficients: readonly Coefficient[],
  subtitle: string,
  { title, top = 40, digits }: ForestOptions & { title: string },
  level = 0.95,
): Chart {
  const ratio = ratioTitle(coefficients);
  const all = coefficients
    .map((row) => ({ ...row, hazardRatio: row.hazardRatio ?? row.timeRatio ?? row.oddsRatio }))
    .filter(({ hazardRatio }) => hazardRatio !== undefined);
  if (all.length === 0) throw new SurvlabError("This model has no hazard ratios to draw.");
  const strongest = new Set(
    all.toSorted((a, b) => (Math.abs(b.z ?? b.coef) || 0) - (Math.abs(a.z ?? a.coef) || 0)).slice(0, top),
  );
  const terms = all.filter((term) => strongest.has(term));
  const labels = shortLabels(terms.map(({ term }) => term));
  const rows = terms.map((term, k) => ({
    label: labels[k],
    shaded: k % 2 === 0,
    ...forestRow(term, digits),
  }));

  const domain = ratioDomain(
    rows.flatMap(({ ratio, lower, upper }) => [ratio, lower, upper].filter((value) => value !== undefined)),
  );
  const x = (field: string): Spec =>
    quantitative(field, `${ratio} (log scale)`, {
      scale: { type: "log", domain, nice: false },
      axis: { ...ticksAt(ratioTicks(domain)), grid: false, labelFlush: false },
    });
  const heading = rows.some(({ lower }) => lower !== undefined)
    ? `${ratio} (${formatNumber(100 * level)}% CI)`
    : ratio;
  const left = -SLACK * widestText([...labels, "Term"]) - GAP;
  const columns = [
    { field: "label", heading: "Term", at: left },
    { field: "estimate", heading, at: PANEL + GAP },
    {
      field: "p",
      heading: "p",
      at:
        PANEL +
        2 * GAP +
        SLACK * widestText([heading, ...rows.map(({ estimate }) => estimate)], FONT_SIZE + 1),
    },
  ].filter(({ field }) => field !== "p" || rows.some(({ p }) => p !== ""));
  const right =
    columns.at(-1)!.at +
    widestText(rows.map(({ p, estimate }) => (columns.length > 2 ? p : estimate))) +
    GAP / 2;
  const y = { field: "label", type: "nominal", scale: { domain: labels }, axis: null };
  const drawn = inline(rows.filter(({ ratio }) => ratio !== undefined));

  const shown =
    terms.length < all.length ? `. The ${terms.length} strongest of ${plural(all.length, "term")}.` : "";
  return new Chart({
    title: titled(title, subtitle + shown),
    width: PANEL,
    height: ROW * rows.length,
    data: inline(rows),
    layer: [
      {
        transform: [{ filter: "datum.shaded" }],
        mark: { type: "rect", color: COLORS.band },
        encoding: { y, x: { value: columns[0].at - GAP / 2 }, x2: { value: right } },
      },
      guideLine([{ ratio: 1 }], { x: x("ratio") }),
      {
        data: inline(rows.filter(({ lower }) => lower !== undefined)),
        mark: { type: "rule", color: COLORS.primary, strokeWidth: 1.5 },
        encoding: { y, x: x("lower"), x2: { field: "upper" } },
      },
      {
        data: drawn,
        mark: { type: "square", size: 70, opacity: 1 },
        encoding: { y, x: x("ratio"), tooltip: tooltip({ term: "Term", estimate: heading, p: "p" }) },
      },
      ...columns.flatMap(({ field, heading: text, at }) => [
        { mark: { type: "text", align: "left" }, encoding: { y, x: { value: at }, text: { field } } },
        {
          data: inline([{ text }]),
          mark: { type: "text", align: "left", fontWeight: "bold" },
          encoding: { y: { value: -10 }, x: { value: at }, text: { field: "text" } },
        },
      ]),
    ],
  });
}

/** The likelihood-ratio test is left out for terms that were chosen by the outcome, and for rows that are not independent patients, since it would mean nothing. */
function trainingFigures(model: Model): string {
  if (Number.isNaN(model.rows)) return "As published, without intervals";
  const { rows, patients, weights, events, aic, cIndex, logLik } = model.record;
  const fit = model.abilities.coxFit?.();
  const isTestable =
    fit?.variance &&
    !fit.penalty &&
    !fit.hasFrailty &&
    !fit.isSelected &&
    !fit.dependence &&
    !patients &&
    !weights;
  return [
    `${plural(rows, "training row")}${patients ? ` of ${plural(patients, "patient")}` : ""}, ${plural(events, "event")}`,
    Number.isFinite(aic) && `AIC ${formatNumber(aic)}`,
    Number.isFinite(cIndex) && `training C-index ${formatNumber(cIndex, 2)}`,
    isTestable && `global p ${formatP(chiSquaredTail(2 * (logLik - fit.nullLogLik), model.df))}`,
  ]
    .filter(Boolean)
    .join("; ");
}

function forestRow(
  { term, hazardRatio: ratio, lower, upper, p, diverging }: Coefficient,
  wanted?: number,
): {
  term: string;
  estimate: string;
  p: string;
  ratio?: number;
  lower?: number;
  upper?: number;
} {
  const values = [ratio, lower, upper].filter((value) => value !== undefined);
  if (diverging || !values.every((value) => value > 0 && value < Infinity))
    return { term, estimate: diverging ? "diverges" : "not estimable", p: "" };
  // A ratio per small unit lies close to 1, and needs more digits to differ from it.
  const digits = Math.min(
    Math.max(2 - Math.floor(Math.log10(Math.abs((upper ?? ratio!) - (lower ?? 1)) || 1)), 3),
    7,
  );
  const [text, from, to] = values.map((value) => formatNumber(value, wanted ?? digits));
  return {
    term,
    ratio,
    lower,
    upper,
    estimate: from ? `${text} (${from} to ${to})` : text,
    p: p === undefined ? "" : formatP(p),
  };
}

function ratioDomain(values: number[]): [number, number] {
  const [low, high] = extent([1, ...values]).map(Math.log);
  const margin = (high - low || 1) * 0.05;
  return [Math.exp(low - margin), Math.exp(high + margin)];
}

/** Round values that include 1 and stay apart on the log axis. */
function ratioTicks([low, high]: [number, number]): number[] {
  const span = Math.log(high / low);
  const step = 10 ** Math.floor(Math.log10((high - low) / 2));
  const decades = Array.from(
    { length: Math.ceil(Math.log10(high)) - Math.floor(Math.log10(low)) + 1 },
    (_, k) => 10 ** (Math.floor(Math.log10(low)) + k),
  );
  const tiers =
    high / low < 4
      ? [1, 0.5].map((share) => Array.from({ length: 81 }, (_, k) => 1 + (k - 40) * step * share))
      : [[1], [2, 5], [3]].map((factors) =>
          decades.flatMap((decade) => factors.map((factor) => factor * decade)),
        );
  const ticks = [1];
  for (const value of tiers.flatMap((tier) => tier.toSorted((a, b) => Math.abs(a - 1) - Math.abs(b - 1)))) {
    if (
      value >= low &&
      value <= high &&
      ticks.every((tick) => (Math.abs(Math.log(value / tick)) / span) * PANEL > 40)
    )
      ticks.push(Number(value.toPrecision(6)));
  }
  return ticks.sort((a, b) => a - b);
}
