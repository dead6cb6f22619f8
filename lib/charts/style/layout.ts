// Lays a chart out for a size. `layOut` goes by estimates, since Vega is not loaded yet; `fitToSize` corrects them by measuring.
import { isRecord } from "../../base/options.ts";
import { sum } from "../../numeric/vectors.ts";
import type { Spec } from "../chart.ts";
import { widestText, wrapText } from "../text-width.ts";
import { FONT_SIZE, HEIGHT, WIDTH } from "../theme.ts";
import { visitParts } from "../used-fields.ts";
import { pixelsOf, type ChartOptions } from "./options.ts";
import { renameValues, titleOf } from "./text.ts";
import {
  asView,
  axisTitleOwner,
  childrenOf,
  copySpec,
  encodingsOf,
  isNumeric,
  isStrip,
  keyedEncodings,
  layersOf,
  namesOf,
  nodesOf,
  oneLine,
  panelsOf,
  partOf,
  type Channel,
} from "./views.ts";

/** 7 points in pixels, which is the least that journals take. */
const SMALLEST_ON_PAPER = 9.35;
const PAPER_FONT_SIZE = (SMALLEST_ON_PAPER * FONT_SIZE) / (FONT_SIZE - 1);
const SMALLEST_PANEL = 36;
const PADDING = 4;
/** What a numeric axis with its title takes, at the usual size of text. */
const AXIS_ROOM = 56;
const SPACING = 20;

interface Size {
  width?: number;
  height?: number;
  /** In a figure of lettered panels, the width that each is fitted to. */
  cell?: number;
}

type Measure = (spec: Spec) => Promise<{ width: number; height: number }>;

const widthOf = ({ width }: Spec): number => (typeof width === "number" ? width : WIDTH);
const heightOf = ({ height }: Spec): number => (typeof height === "number" ? height : HEIGHT);

/** How large the text is, against the usual size. */
function textScale({ config }: Spec): number {
  const size = isRecord(config) && isRecord(config.axis) ? config.axis.titleFontSize : undefined;
  return typeof size === "number" ? size / FONT_SIZE : 1;
}

export function fontSizeFor({ width, fontSize }: ChartOptions): number | undefined {
  return fontSize ?? (typeof width === "string" ? PAPER_FONT_SIZE : undefined);
}

/** The figure's width, in pixels of a chart with text of the usual size. A chart that places its own labels plans with it. */
export function roomFor(options: ChartOptions = {}): number | undefined {
  const scale = (fontSizeFor(options) ?? FONT_SIZE) / FONT_SIZE;
  return options.width === undefined ? undefined : (pixelsOf(options.width) - 2 * PADDING) / scale;
}

/** Moves what a panel places in pixels. */
function movePixels(panel: Spec, channel: Channel, move: (at: number) => number): void {
  const channels = [channel, `${channel}2`];
  for (const { encoding } of nodesOf(panel))
    for (const end of channels.map((name) => (encoding as Record<string, Spec> | undefined)?.[name]))
      if (typeof end?.value === "number") end.value = move(end.value);
  for (const { node, data, encoding } of layersOf(panel)) {
    if (encoding[channel]?.scale !== null || !Array.isArray(data?.values)) continue;
    const fields = channels.flatMap((name) => (encoding[name]?.field as string | undefined) ?? []);
    const moved = (row: Record<string, number>): Spec => ({
      ...row,
      ...Object.fromEntries(fields.map((field) => [field, row[field] === null ? null : move(row[field])])),
    });
    node.data = { ...data, values: data.values.map(moved) };
  }
}

/** What lies inside the panel stretches with it. What lies outside keeps its distance, times `outer`. */
function setSide(panel: Spec, channel: Channel, length: number, outer = 1): void {
  const old = channel === "x" ? widthOf(panel) : heightOf(panel);
  movePixels(panel, channel, (at) =>
    at < 0 ? at * outer : at > old ? length + (at - old) * outer : (at * length) / old,
  );
  panel[channel === "x" ? "width" : "height"] = length;
}

/** Such a panel's height is set by its lines of text. */
const hasRows = (panel: Spec): boolean => isStrip(panel) || !encodingsOf(panel, "y").some(isNumeric);

/** Changes the widths of a view's panels by one factor. Squares stay square, and panels that share an axis stay level. */
function stretch(view: Spec, factor: number): void {
  for (const panel of panelsOf(view)) {
    const isSquare = panel.width !== undefined && panel.width === panel.height;
    const width = Math.max(widthOf(panel) * factor, Math.min(SMALLEST_PANEL, widthOf(panel)));
    if (!hasRows(panel)) setSide(panel, "y", isSquare ? width : heightOf(panel) * Math.sqrt(factor));
    setSide(panel, "x", width);
  }
}

/** Sets the size of all text, and of the room that was left for it. With no `fontSize` nothing changes. */
export function setFontSize(spec: Spec, options: ChartOptions): void {
  const size = fontSizeFor(options);
  if (size === undefined) return;
  const factor = size / FONT_SIZE / textScale(spec);
  const least = size === PAPER_FONT_SIZE ? SMALLEST_ON_PAPER : 0;
  visitParts(spec, (part) => {
    for (const [key, value] of Object.entries(part)) {
      if (typeof value !== "number" || value === 0) continue;
      if (/fontSize$/i.test(key)) part[key] = Math.max(value * factor, least);
      if (/^(label|title)Padding$|^d[xy]$/.test(key)) part[key] = value * factor;
    }
  });
  for (const panel of panelsOf(spec)) {
    if (typeof panel.width === "number") setSide(panel, "x", panel.width, factor);
    if (typeof panel.height === "number")
      setSide(panel, "y", panel.height * (hasRows(panel) ? factor : 1), factor);
  }
}

function columnsOf(view: Spec): number {
  const { length } = childrenOf(view);
  return view.vconcat ? 1 : Math.min(Number(view.columns ?? length), length);
}

/** The widths or heights of the panels that lie end to end, which is the part of the figure that can give way. */
function panelSpan(view: Spec, channel: Channel): number {
  const children = childrenOf(view);
  if (children.length === 0) return channel === "x" ? widthOf(view) : isStrip(view) ? 0 : heightOf(view);
  const columns = columnsOf(view);
  const longest: number[] = [];
  children.forEach((child, k) => {
    const track = channel === "x" ? k % columns : Math.floor(k / columns);
    longest[track] = Math.max(longest[track] ?? 0, panelSpan(child, channel));
  });
  return sum(longest);
}

const labelledAxes = (view: Spec): Spec[] =>
  encodingsOf(view, "y").filter(({ axis }) => axis !== null && (axis as Spec | undefined)?.labels !== false);

/** An estimate of the room to the left of a view's first panel. */
function leftMargin(view: Spec, scale: number): number {
  const lines = labelledAxes(panelsOf(view)[0])
    .flatMap(namesOf)
    .flatMap((name) => name.split("\n"));
  return scale * Math.max(AXIS_ROOM, widestText(lines) + 8);
}

/** Panels that are read against the vertical axis of the first cannot be stacked. */
const sharesAxis = (view: Spec): boolean =>
  Array.isArray(view.hconcat) &&
  view.hconcat.slice(1).every((child: Spec) => labelledAxes(child).length === 0);

/** Gives a view `room` from the left edge of its first panel on, with as many columns as stay legible. */
function reflow(view: Spec, room: number, scale: number): void {
  const children = childrenOf(view);
  if (children.length === 0 || sharesAxis(view)) {
    const gaps = Math.max(children.length - 1, 0) * Number(view.spacing ?? SPACING);
    return stretch(view, Math.max(room - gaps, SMALLEST_PANEL) / panelSpan(view, "x"));
  }
  const gap = SPACING + Math.max(...children.map((child) => leftMargin(child, scale)));
  const natural = Math.max(...children.map((child) => panelSpan(child, "x")));
  const least = scale * Math.min(Math.max(0.6 * natural, 130), 220);
  const columns = Math.max(Math.min(Math.floor((room + gap) / (least + gap)), columnsOf(view)), 1);
  if (columns < columnsOf(view)) {
    delete view.hconcat;
    Object.assign(view, { concat: children, columns });
  }
  for (const child of children) reflow(child, (room + gap) / columns - gap, scale);
}

/** Breaks the long names of an axis or a key into lines. */
function wrapNames(spec: Spec, width: number, scale: number): void {
  const size = scale * (FONT_SIZE - 1);
  const axes = labelledAxes(spec);
  const keys = keyedEncodings(spec);
  const wrapped = new Map<string, string>();
  for (const [encodings, room] of [
    [keys, width - scale * 110],
    [axes, 0.4 * width],
  ] as const)
    for (const name of encodings.flatMap(namesOf))
      wrapped.set(name, wrapText(name.replaceAll("\n", " "), room, size).join("\n"));
  if ([...wrapped].every(([name, lines]) => name === lines)) return;
  renameValues(spec, (name) => wrapped.get(name) ?? name);
  const mostLines = (encoding: Spec): number =>
    Math.max(1, ...namesOf(encoding).map((name) => name.split("\n").length));
  const labelExpr = String.raw`split(datum.label, '\n')`;
  const labelOffset = { expr: `(1 - length(${labelExpr})) * ${(size + 2) / 2}` };
  for (const encoding of keys.filter((own) => mostLines(own) > 1))
    Object.assign(partOf(encoding, "legend"), { labelExpr });
  for (const encoding of axes.filter((own) => mostLines(own) > 1))
    Object.assign(partOf(encoding, "axis"), { labelExpr, labelOffset });
  for (const panel of panelsOf(spec)) {
    const needed = encodingsOf(panel, "y").map(
      (own) => namesOf(own).length * (mostLines(own) * (size + 2) + 3),
    );
    if (encodingsOf(panel, "y").some((own) => mostLines(own) > 1))
      setSide(panel, "y", Math.max(heightOf(panel), ...needed));
  }
}

function wrapInto(owner: Spec, key: string, width: number, size: number): void {
  if (!owner[key] || isRecord(owner[key]) || owner[key] === " ") return;
  const lines = wrapText(oneLine(owner[key]), width, size);
  owner[key] = lines.length > 1 ? lines : lines[0];
}

function wrapTitle(view: Spec, width: number, scale: number): void {
  if (!view.title) return;
  const title = titleOf(view);
  // Bold letters are about a tenth wider.
  wrapInto(title, "text", width, 1.1 * Number(title.fontSize ?? scale * (FONT_SIZE + 2)));
  wrapInto(title, "subtitle", width, scale * (FONT_SIZE - 1));
  view.title = title;
}

function fitKey(encoding: Spec, room: number, scale: number): void {
  const legend = partOf(encoding, "legend");
  const { orient = "top" } = legend;
  if (orient !== "top" && orient !== "bottom") return;
  wrapInto(legend, "title", room, scale * FONT_SIZE);
  if (isNumeric(encoding)) {
    legend.gradientLength = Math.min(room, 200);
    return;
  }
  const symbol = legend.symbolType === "stroke" ? 42 : 26;
  const widths = namesOf(encoding).map(
    (name) => scale * widestText(name.split("\n"), FONT_SIZE - 1) + symbol,
  );
  if (widths.length === 0) return;
  legend.columns = sum(widths) <= room + 10 ? 0 : Math.max(Math.floor((room + 10) / Math.max(...widths)), 1);
}

/** Wraps the titles and keys, and thins the ticks, for the sizes that the panels now have. */
function fitText(spec: Spec, width: number, scale: number): void {
  const visit = (view: Spec, room: number, keyRoom: number): void => {
    const span = panelSpan(view, "x");
    const isFramed = titleOf(view).frame === "group";
    wrapTitle(view, isFramed && view !== spec ? span : room, scale);
    const children = childrenOf(view);
    const ownKeys = JSON.stringify(view.resolve ?? {}).includes('"color":"independent"');
    const cell = (room + SPACING) / columnsOf(view) - SPACING;
    for (const child of children) visit(child, cell, ownKeys ? panelSpan(child, "x") : keyRoom);
    if (children.length > 0) return;
    for (const encoding of keyedEncodings(view)) fitKey(encoding, keyRoom, scale);
    for (const [channel, side, apart] of [
      ["x", widthOf(view), 55],
      ["y", heightOf(view), 36],
    ] as const)
      for (const encoding of encodingsOf(view, channel).filter(({ axis }) => axis !== null)) {
        wrapInto(axisTitleOwner(encoding), "title", side + 16, scale * FONT_SIZE);
        if (!isNumeric(encoding)) continue;
        const axis = partOf(encoding, "axis");
        const most = Math.max(Math.round(side / (apart * scale)), 2);
        Object.assign(axis, { labelOverlap: true, labelSeparation: channel === "x" ? 5 : 1 });
        if (!axis.values) axis.tickCount = Math.min(Number(axis.tickCount) || most, most);
      }
  };
  visit(spec, width, panelSpan(spec, "x"));
}

export function sizeOf({ usermeta }: Spec): Size {
  return isRecord(usermeta) && isRecord(usermeta.figureSize) ? usermeta.figureSize : {};
}

/** Notes the size of the whole figure in the spec, for `fitToSize`. */
export function noteSize(spec: Spec, { width, height }: ChartOptions, cell?: number): void {
  partOf(spec, "usermeta").figureSize = {
    ...sizeOf(spec),
    ...(cell !== undefined && { cell }),
    ...(width !== undefined && { width: pixelsOf(width) }),
    ...(height !== undefined && { height: pixelsOf(height) }),
  };
  spec.padding = PADDING;
  if (cell !== undefined) wrapTitle(spec, pixelsOf(width!) - 2 * PADDING, textScale(spec));
}

function stretchHeights(spec: Spec, factor: number): void {
  for (const panel of panelsOf(spec).filter((own) => !isStrip(own)))
    setSide(panel, "y", Math.max(heightOf(panel) * factor, SMALLEST_PANEL));
}

export function layOut(spec: Spec, options: ChartOptions): void {
  if (options.width !== undefined || options.height !== undefined) noteSize(spec, options);
  const { width } = sizeOf(spec);
  if (width === undefined) return;
  const scale = textScale(spec);
  const inner = width - 2 * PADDING;
  if (options.width !== undefined) {
    // A key at the side would take the room of a narrow panel.
    for (const encoding of keyedEncodings(spec)) {
      const legend = partOf(encoding, "legend");
      if (legend.orient === "right" && !options.legend && inner < scale * WIDTH) legend.orient = "top";
    }
    wrapNames(spec, inner, scale);
    reflow(spec, inner - leftMargin(spec, scale) - 8, scale);
  }
  fitText(spec, inner, scale);
}

/** Vega-Lite ignores a `width` and `height` beside a concatenation. Here they go to the largest panel, and the others keep in proportion. */
export function withSizeInPanels(given: Spec): Spec {
  const { width, height, ...rest } = given;
  const isSized = typeof width === "number" || typeof height === "number";
  if (!isSized || !(given.concat ?? given.hconcat ?? given.vconcat)) return given;
  const spec = copySpec(rest);
  const panels = panelsOf(spec);
  const widest = Math.max(...panels.map(widthOf));
  const tallest = Math.max(...panels.filter((panel) => !isStrip(panel)).map(heightOf));
  if (typeof width === "number")
    for (const panel of panels) setSide(panel, "x", (widthOf(panel) * width) / widest);
  if (typeof height === "number") stretchHeights(spec, height / tallest);
  return spec;
}

const MOST_ROUNDS = 6;

/** Changes a view until `spareIn` finds that it has next to no room to spare. */
async function settle(spareIn: () => Promise<number>, change: (spare: number) => void): Promise<void> {
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const spare = await spareIn();
    if (spare >= 0 && (spare <= 4 || round >= MOST_ROUNDS / 2)) return;
    change(spare - 2);
  }
}

/** A copy that is drawn `width` wide. Where text alone is wider, the panels are left as they are and not crushed in vain. */
async function withWidth(given: Spec, width: number, measure: Measure): Promise<Spec> {
  // The title is wrapped to the full width, and would hide that the panels fall short of it.
  const { title, ...view } = copySpec(given);
  let spare = 0;
  await settle(
    async () => (spare = width - (await measure(view)).width),
    (change) => {
      stretch(view, Math.max(1 + change / panelSpan(view, "x"), 0.3));
      fitText(view, width - 2 * PADDING, textScale(view));
    },
  );
  return spare < -PADDING ? copySpec(given) : { ...view, ...(title !== undefined && { title }) };
}

async function withCellWidths(given: Spec, cell: number, measure: Measure): Promise<Spec> {
  const spec = copySpec(given);
  const { config, datasets, params } = spec;
  for (const { concat } of childrenOf(spec) as { concat: Spec[] }[]) {
    const alone = { ...concat.pop(), config, datasets, params, padding: PADDING };
    concat.push(asView(await withWidth(alone, cell, measure)));
  }
  return spec;
}

/** The spec with its panels changed until the drawing has the size that was asked for. A size that cannot be met adds to `warnings`. */
export async function fitToSize(given: Spec, measure: Measure, warnings: string[]): Promise<Spec> {
  const wanted = sizeOf(given);
  const { width, height, cell } = wanted;
  if (width === undefined && height === undefined) return given;
  let fitted = copySpec(given);
  if (cell !== undefined) fitted = await withCellWidths(given, cell, measure);
  else if (width !== undefined) fitted = await withWidth(given, width, measure);
  if (height !== undefined)
    await settle(
      async () => height - (await measure(fitted)).height,
      (spare) => {
        stretchHeights(fitted, Math.max(1 + spare / panelSpan(fitted, "y"), 0.3));
        if (width !== undefined && cell === undefined)
          fitText(fitted, width - 2 * PADDING, textScale(fitted));
      },
    );
  const drawn = await measure(fitted);
  const [right, bottom] = (["width", "height"] as const).map((side) => {
    const spare = (wanted[side] ?? drawn[side]) - drawn[side];
    if (spare < -PADDING)
      warnings.push(
        `Its text does not fit a ${side} of ${wanted[side]} pixels. Shorten the labels, or lower fontSize.`,
      );
    return PADDING + (spare < -PADDING ? 0 : spare);
  });
  const { figureSize, ...usermeta } = fitted.usermeta as Spec;
  return { ...fitted, usermeta, padding: { left: PADDING, top: PADDING, right, bottom } };
}
