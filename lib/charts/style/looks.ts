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

/** Areas take greys. Lines are black, and turn a shade lighter each time that the line types start again. */
function greysFor(names: readonly string[], layers: readonly Layer[], curves: readonly Layer[]): string[] {
  const draws = (layer: Layer): boolean => groupsOf(layer).join() === names.join();
  const hasBars = layers.some((layer) => layer.type === "bar" && draws(layer));
  if (hasBars || !curves.some(draws))
    return names.map((_, k) => grey(0x30 + (0x88 * k) / Math.max(names.length - 1, 1)));
  return names.map((_, k) => grey(Math.min(70 * Math.floor(k / Object.keys(LINE_TYPES).length), 180)));
}

const inTurn = <Value>(layer: Layer, values: readonly Value[]): Value[] =>
  groupsOf(layer).map((_, k) => values[k % values.length]);

/** One key shows either dashes or shapes. Points among lines get a second, by way of a field of their own. */
function addShapes(layer: Layer, hasOwnKey: boolean): void {
  const mark = markOf(layer);
  Object.assign(mark, { type: "point", filled: mark.filled ?? layer.type === "circle" });
  addChannel(layer, "shape", inTurn(layer, SHAPES));
  const shape = partOf(partOf(layer.node, "encoding"), "shape");
  if (!hasOwnKey || shape.legend === null) return;
  const copy = { calculate: `datum[${JSON.stringify(shape.field)}]`, as: "shapeOfGroup" };
  layer.node.transform = [...((layer.node.transform ?? []) as Spec[]), copy];
  shape.field = copy.as;
  shape.legend = { title: null, symbolFillColor: INK, symbolStrokeWidth: 0 };
}

function makeBlackAndWhite(spec: Spec): void {
  replaceColors(spec, greyFor);
  const layers = layersOf(spec);
  const curves = curvesOf(spec).filter((layer) => groupsOf(layer).length > 0);
  for (const encoding of colorEncodings(spec)) {
    const scale = partOf(encoding, "scale");
    const names = namesOf(encoding);
    // From dark to light, as the colour ramp is, since the text on a cell goes by that.
    if (isNumeric(encoding)) scale.range = [grey(0x20), grey(0xf4)];
    else
      scale.range =
        names.length > 0 ? greysFor(names, layers, curves) : [0x22, 0xbb, 0x66, 0xdd, 0x44, 0x99].map(grey);
    delete scale.scheme;
  }
  showLinesInKey(spec);
  for (const layer of curves) addChannel(layer, "strokeDash", inTurn(layer, Object.values(LINE_TYPES)));
  for (const layer of layers) {
    const mark = markOf(layer);
    const names = groupsOf(layer);
    // Bands darken where they overlap, and a black bar would hide its whisker.
    const isBand = layer.type === "area" && Number(mark.opacity) < 0.3 && names.length > 1;
    if (isBand || layer.type === "bar") mark.fillOpacity = 0.7;
    // A slider's points, which have a filter, are not in a static picture.
    if (names.length < 2 || !["circle", "point"].includes(layer.type) || mark.shape || layer.node.transform)
      continue;
    addShapes(
      layer,
      curves.some((curve) => groupsOf(curve).join() === names.join()),
    );
  }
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
