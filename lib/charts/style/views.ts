// The parts of a Vega-Lite spec that styling works on: views hold panels, and a panel holds layers of marks.
import { isRecord } from "../../base/options.ts";
import type { Spec } from "../chart.ts";

export type Channel = "x" | "y";

/** The `description` of a panel that only follows the horizontal axis of the one above it, as the numbers at risk do. */
export const STRIP = "Aligned with the panel above";

export const isStrip = (panel: Spec): boolean => panel.description === STRIP;

/** A copy in which no two parts are the same object, so that each can be changed in place. Rows of data stay shared. */
export function copySpec<Part>(part: Part): Part {
  if (Array.isArray(part)) return part.map(copySpec) as Part;
  if (!isRecord(part) || part instanceof Date) return part;
  const entries = Object.entries(part).map(([key, value]) => [
    key,
    key === "data" || key === "datasets" ? value : copySpec(value),
  ]);
  return Object.fromEntries(entries) as Part;
}

/** The object under `key`, which is made if there is none. */
export function partOf(owner: Spec, key: string): Spec {
  if (!isRecord(owner[key])) owner[key] = {};
  return owner[key] as Spec;
}

export function childrenOf(view: Spec): Spec[] {
  const repeated = isRecord(view.spec) ? [view.spec] : [];
  return (view.concat ?? view.hconcat ?? view.vconcat ?? repeated) as Spec[];
}

export function panelsOf(view: Spec): Spec[] {
  const children = childrenOf(view);
  return children.length > 0 ? children.flatMap(panelsOf) : [view];
}

/** The view, and all the views and layers in it. */
export function nodesOf(view: Spec): Spec[] {
  return [view, ...[...childrenOf(view), ...((view.layer ?? []) as Spec[])].flatMap(nodesOf)];
}

/** One kind of mark, with the data and encodings that it has or inherits. */
export interface Layer {
  readonly node: Spec;
  readonly type: string;
  readonly data?: Spec;
  readonly encoding: Record<string, Spec | undefined>;
}

export function layersOf(view: Spec, outer?: Pick<Layer, "data" | "encoding">): Layer[] {
  const data = (view.data ?? outer?.data) as Spec | undefined;
  const encoding = { ...outer?.encoding, ...(view.encoding as Layer["encoding"]) };
  const { mark, layer = [] } = view;
  if (mark) return [{ node: view, type: String(isRecord(mark) ? mark.type : mark), data, encoding }];
  return [...childrenOf(view), ...(layer as Spec[])].flatMap((part) => layersOf(part, { data, encoding }));
}

/** The layer's mark as an object that can be changed. */
export function markOf({ node, type }: Layer): Spec {
  if (!isRecord(node.mark)) node.mark = { type };
  return node.mark as Spec;
}

/** Whether an encoding maps data through a scale, and is neither a constant nor a place in pixels. */
export function isScaled(encoding: Spec | undefined): encoding is Spec {
  return isRecord(encoding) && ("field" in encoding || "aggregate" in encoding) && encoding.scale !== null;
}

export const isNumeric = ({ type, aggregate }: Spec): boolean =>
  type === "quantitative" || aggregate !== undefined;

/** Every scaled encoding of these channels in a view. */
export function encodingsOf(view: Spec, ...channels: string[]): Spec[] {
  return nodesOf(view)
    .flatMap(({ encoding }) => channels.map((channel) => (encoding as Layer["encoding"])?.[channel]))
    .filter(isScaled);
}

/** The encodings that have a key. */
export function keyedEncodings(view: Spec): Spec[] {
  const channels = ["color", "fill", "stroke", "strokeDash", "shape", "size"];
  return encodingsOf(view, ...channels).filter(({ legend }) => legend !== null);
}

/** The categories of an encoding in their order, where its scale lists them. */
export function namesOf({ scale }: Spec): string[] {
  const domain = isRecord(scale) && Array.isArray(scale.domain) ? scale.domain : [];
  return domain.filter((name) => typeof name === "string");
}

/** A title's text, which may be in several lines, as one. */
export const oneLine = (text: unknown): string => [text ?? ""].flat().join(" ");

/** The object that holds the title of an encoding's axis. */
export function axisTitleOwner(encoding: Spec): Spec {
  return isRecord(encoding.axis) && "title" in encoding.axis ? encoding.axis : encoding;
}

/** The part of a spec that can stand inside another. */
export function asView(spec: Spec): Spec {
  const { $schema, config, padding, usermeta, autosize, background, datasets, params, ...view } = spec;
  return view;
}
