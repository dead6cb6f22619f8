// How groups are told apart: colours, line types, shapes, greys, and the key that explains them.
import { SurvlabError } from "../../base/errors.ts";
import { isRecord } from "../../base/options.ts";
import { didYouMean, quote, quoteList } from "../../base/text.ts";
import type { Spec } from "../chart.ts";
import { LINE_SYMBOL } from "../parts.ts";
import { COLORS, PALETTE } from "../theme.ts";
import { visitParts } from "../used-fields.ts";
import { LINE_TYPES, type ChartOptions, type LegendPosition, type LineType } from "./options.ts";
import {
  copySpec,
  encodingsOf,
  isNumeric,
  isScaled,
  keyedEncodings,
  layersOf,
  markOf,
  namesOf,
  partOf,
  type Layer,
} from "./views.ts";

type ByGroup<Value> = readonly Value[] | Readonly<Record<string, Value>>;

const SHAPES = ["circle", "triangle-up", "square", "diamond", "cross", "triangle-down"];
const INK = "#000000";

const colorEncodings = (spec: Spec): Spec[] => encodingsOf(spec, "color", "fill", "stroke");

/** A value for each name. A name that `given` lacks keeps what it has. */
function rangeFor<Value>(names: readonly string[], given: ByGroup<Value>, own: readonly Value[]): Value[] {
  const chosen = new Map(
    Array.isArray(given) ? given.map((value: Value, k) => [names[k], value]) : Object.entries(given),
  );
  return names.map((name, k) => chosen.get(name) ?? own[k % own.length]);
}

/** The text in the key for each name in `given`, which may be the text from before `labels`. */
function byShownName<Value>(spec: Spec, option: string, given: ByGroup<Value>, labels = {}): ByGroup<Value> {
  if (Array.isArray(given)) return given;
  const names = [...new Set(colorEncodings(spec).flatMap(namesOf))];
  const renamed = new Map<string, string>(Object.entries(labels));
  const entries = Object.entries(given).map(([name, value]) => {
    const shown = names.includes(name) ? name : (renamed.get(name) ?? name);
    if (names.includes(shown)) return [shown, value];
    const hint =
      didYouMean(name, names) || (names.length > 0 ? ` It has ${quoteList(names, 8)}.` : " Give a list.");
    throw new SurvlabError(`${option} names ${quote(name)}, which is no group of this chart.${hint}`);
  });
  return Object.fromEntries(entries) as ByGroup<Value>;
}

/** Changes the colours that are written out in marks, encodings and the theme. */
function replaceColors(spec: Spec, change: (color: string) => string): void {
  visitParts(spec, (part) => {
    for (const [key, value] of Object.entries(part))
      if (/^(color|fill|stroke|value)$|Color$/.test(key) && typeof value === "string")
        part[key] = change(value);
  });
}

function setColors(spec: Spec, colors: ByGroup<string>): void {
  const encodings = colorEncodings(spec);
  const list = Object.values(colors);
  for (const encoding of encodings) {
    const scale = partOf(encoding, "scale");
    const names = namesOf(encoding);
    if (names.length > 0) scale.range = rangeFor(names, colors, (scale.range ?? PALETTE) as string[]);
    else scale.range = isNumeric(encoding) && list.length === 1 ? ["#ffffff", ...list] : list;
    delete scale.scheme;
  }
  if (!Array.isArray(colors)) return;
  const [primary, accent = COLORS.accent] = list;
  replaceColors(spec, (color) =>
    color === COLORS.primary ? primary : color === COLORS.accent ? accent : color,
  );
}

/** Lines with dashes of their own are guides. */
const curvesOf = (spec: Spec): Layer[] =>
  layersOf(spec).filter((layer) => layer.type === "line" && !markOf(layer).strokeDash);

const groupsOf = ({ encoding: { color } }: Layer): string[] => (isScaled(color) ? namesOf(color) : []);

/** Adds a second sign of the groups that a layer's colour shows. The two share one key. */
function addChannel(layer: Layer, channel: string, range: readonly unknown[]): void {
  const { field, type, title, legend } = layer.encoding.color!;
  const encoding = { field, type, scale: { domain: groupsOf(layer), range } };
  partOf(layer.node, "encoding")[channel] = copySpec({
    ...encoding,
    ...(title !== undefined && { title }),
    ...(legend !== undefined && { legend }),
  });
}

/** Makes the key of the groups that are drawn as lines show lines. */
export function showLinesInKey(spec: Spec): void {
  const groups = curvesOf(spec).map((layer) => groupsOf(layer).join());
  for (const encoding of keyedEncodings(spec))
    if (namesOf(encoding).length > 0 && groups.includes(namesOf(encoding).join()))
      Object.assign(partOf(encoding, "legend"), LINE_SYMBOL);
}

function setLineTypes(spec: Spec, given: ByGroup<LineType>): void {
  showLinesInKey(spec);
  const curves = curvesOf(spec);
  const grouped = curves.filter((layer) => groupsOf(layer).length > 0);
  for (const layer of grouped) {
    const types = rangeFor<LineType>(groupsOf(layer), given, ["solid"]);
    addChannel(
      layer,
      "strokeDash",
      types.map((type) => LINE_TYPES[type]),
    );
  }
  if (grouped.length > 0) return;
  for (const layer of curves) markOf(layer).strokeDash = LINE_TYPES[Object.values(given)[0] ?? "solid"];
}

const grey = (level: number): string => `#${Math.round(level).toString(16).padStart(2, "0").repeat(3)}`;

/** The two main colours are about equally dark, so they are set apart. Any other keeps its lightness. */
function greyFor(color: string): string {
  if (color === COLORS.primary) return grey(0x22);
  if (color === COLORS.accent) return grey(0x88);
  if (!/^#[\da-f]{6}$/i.test(color)) return color;
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));
  return grey(0.299 * red + 0.587 * green + 0.114 * blue);
}

function makeBlackAndWhite(spec: Spec): void {
  replaceColors(spec, greyFor);
  const types = Object.keys(LINE_TYPES) as LineType[];
  const lined = new Set(curvesOf(spec).map((layer) => groupsOf(layer).join()));
  for (const encoding of colorEncodings(spec)) {
    const scale = partOf(encoding, "scale");
    const names = namesOf(encoding);
    delete scale.scheme;
    if (isNumeric(encoding)) scale.range = [grey(0x20), grey(0xf4)];
    else if (names.length === 0) scale.range = [0x22, 0xbb, 0x66, 0xdd, 0x44, 0x99].map(grey);
    // Lines turn a shade lighter each time that the line types start again.
    else if (lined.has(names.join()))
      scale.range = names.map((_, k) =>
        k < types.length ? INK : grey(50 + 40 * Math.floor(k / types.length)),
      );
    else scale.range = names.map((_, k) => grey(0x30 + (0x90 * k) / Math.max(names.length - 1, 1)));
  }
  showLinesInKey(spec);
  const cycle = <Value>(layer: Layer, values: readonly Value[]): Value[] =>
    groupsOf(layer).map((_, k) => values[k % values.length]);
  for (const layer of curvesOf(spec).filter((own) => groupsOf(own).length > 0))
    addChannel(layer, "strokeDash", cycle(layer, Object.values(LINE_TYPES)));
  for (const layer of layersOf(spec)) {
    const mark = markOf(layer);
    if (groupsOf(layer).length < 2) continue;
    // Grey bands darken where they overlap.
    if (layer.type === "area" && Number(mark.opacity) < 0.3) mark.fillOpacity = 0.6;
    if (!["circle", "point"].includes(layer.type) || mark.shape) continue;
    Object.assign(mark, { type: "point", filled: mark.filled ?? layer.type === "circle" });
    addChannel(layer, "shape", cycle(layer, SHAPES));
  }
  // A key shows either dashes or shapes, and the points of a chart of lines need their own.
  for (const encoding of encodingsOf(spec, "shape"))
    if (lined.has(namesOf(encoding).join())) encoding.legend = null;
}

function placeKey(spec: Spec, position: LegendPosition): void {
  for (const encoding of keyedEncodings(spec)) {
    if (position === "none") {
      encoding.legend = null;
      continue;
    }
    const legend = partOf(encoding, "legend");
    legend.orient = position;
    if (position !== "top" && position !== "bottom") delete legend.columns;
  }
  // Only the key of a single panel can stand inside it.
  const [first] = (spec.vconcat ?? []) as Spec[];
  if (position.includes("-") && isRecord(first)) keepKeyInFirstPanel(spec);
}

function keepKeyInFirstPanel(spec: Spec): void {
  const [, ...below] = spec.vconcat as Spec[];
  for (const encoding of below.flatMap(keyedEncodings)) encoding.legend = null;
  partOf(spec, "resolve").legend = { color: "independent", strokeDash: "independent", shape: "independent" };
}

export function styleLooks(spec: Spec, { theme, colors, lineTypes, legend, labels }: ChartOptions): void {
  if (theme === "bw") makeBlackAndWhite(spec);
  if (colors) setColors(spec, byShownName(spec, "colors", colors, labels));
  if (lineTypes) setLineTypes(spec, byShownName(spec, "lineTypes", lineTypes, labels));
  if (legend) placeKey(spec, legend);
}
