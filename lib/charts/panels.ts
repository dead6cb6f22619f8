import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import type { Result } from "../frame/result.ts";
import { styled, type Chart, type Spec } from "./chart.ts";
import { withoutControls } from "./controls.ts";
import { chartRules, type ChartOptions } from "./parts.ts";
import { plot } from "./plot.ts";
import { fontSizeFor, noteSize, roomFor } from "./style/layout.ts";
import { pixelsOf } from "./style/options.ts";
import { setTitles, titleOf } from "./style/text.ts";
import { asView, oneLine, STRIP } from "./style/views.ts";
import { FONT_SIZE } from "./theme.ts";

export interface PanelOptions extends ChartOptions {
  /** How many panels stand side by side. Default: two, or one where `width` has no room for more. */
  columns?: number;
  /** What marks the panels: capitals (`"A"`, the default), small letters (`"a"`), a text for each, or nothing (false). */
  letters?: "A" | "a" | readonly string[] | false;
}

const rules: Rules<PanelOptions> = {
  ...chartRules,
  columns: is.integer({ min: 1 }),
  letters: is.either(is.oneOf("A", "a", false), is.listOf(is.text)),
};

const MAX_PANELS = 26;
const SPACING = 20;
/** The narrowest that most charts can be, with text of the usual size. */
const NARROWEST = 280;
const CHANNELS = [
  "x",
  "y",
  "xOffset",
  "yOffset",
  "color",
  "fill",
  "stroke",
  "strokeDash",
  "shape",
  "size",
  "opacity",
];

const OWN_SCALES = { scale: Object.fromEntries(CHANNELS.map((channel) => [channel, "independent"])) };

function lettersFor(count: number, letters: NonNullable<PanelOptions["letters"]>): readonly string[] {
  if (typeof letters === "string")
    return Array.from({ length: count }, (_, k) => String.fromCharCode(letters.charCodeAt(0) + k));
  if (letters === false) return [];
  if (letters.length === count) return letters;
  throw new SurvlabError(
    `plotPanels: letters must have one text for each of the ${count} charts, but has ${letters.length}.`,
  );
}

function lettered(chart: Chart, letter: string | undefined): Chart {
  if (!letter) return chart;
  // Plain spaces would collapse into one.
  return chart.with({ title: `${letter}\u2003${oneLine(titleOf(chart.spec).text).trim()}` });
}

/**
 * Vega lines views up by their plotting areas, which would scatter the letters. With empty views above it and to its left, a chart
 * is placed by its outer corner.
 */
function asCell(spec: Spec): Spec {
  const empty = { description: STRIP, width: 0, height: 0, data: { values: [] }, mark: "point" };
  return { concat: [empty, empty, empty, asView(spec)], columns: 2, spacing: 0, resolve: OWN_SCALES };
}

/**
 * Several charts, or results with a chart, as the lettered panels of one figure. Each keeps its own scales and key. `width`,
 * `height`, `title` and `subtitle` are the whole figure's, and the other options go to every panel.
 *
 * @example
 * plotPanels([kaplanMeier(lung, "Surv(time, status == 2) ~ sex"), plotEvents(outcome)], { width: "175mm" });
 */
export function plotPanels(charts: readonly (Chart | Result)[], options?: PanelOptions): Chart {
  if (!Array.isArray(charts) || charts.length === 0 || charts.length > MAX_PANELS)
    throw new SurvlabError(
      `plotPanels takes a list of 1 to ${MAX_PANELS} charts, as in plotPanels([first, second]).`,
    );
  const settings = checkOptions("plotPanels", options, rules);
  const { width, height, title, subtitle, letters = "A", columns: wanted, ...shared } = settings;
  const fitting = Math.floor((roomFor(settings) ?? Infinity) / NARROWEST);
  const columns = Math.min(wanted ?? Math.max(Math.min(fitting, 2), 1), charts.length);
  const fontSize = fontSizeFor(settings);
  const cell = width === undefined ? undefined : Math.floor((pixelsOf(width) + SPACING) / columns - SPACING);
  if (cell !== undefined && cell < 100)
    throw new SurvlabError(
      `plotPanels: a width of ${width} has no room for ${columns} columns. Lower columns.`,
    );
  const marks = lettersFor(charts.length, letters);
  const specs = charts.map((chart: Chart | Result, k) =>
    withoutControls(lettered(plot(chart, { ...shared, fontSize, width: cell }), marks[k]).spec),
  );
  const params = specs.flatMap((own) => (own.params ?? []) as Spec[]);
  const datasets = Object.assign({}, ...specs.map((own) => own.datasets)) as Spec;
  const spec: Spec = {
    config: specs[0].config,
    ...(params.length > 0 && { params }),
    ...(Object.keys(datasets).length > 0 && { datasets }),
    concat: specs.map(asCell),
    columns,
    spacing: SPACING,
    resolve: OWN_SCALES,
  };
  setTitles(spec, { title, subtitle });
  if (title) Object.assign(spec.title as Spec, { fontSize: ((fontSize ?? FONT_SIZE) * 4) / 3 });
  if (width !== undefined || height !== undefined) noteSize(spec, settings, cell);
  return styled(spec, {}, (more) => plotPanels(charts, { ...settings, ...more }));
}
