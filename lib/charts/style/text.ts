// The words of a chart: its titles, and new text for its names.
import { SurvlabError } from "../../base/errors.ts";
import { isRecord } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import type { Spec } from "../chart.ts";
import { titled } from "../parts.ts";
import { wrapText } from "../text-width.ts";
import { WIDTH } from "../theme.ts";
import { visitParts } from "../used-fields.ts";
import type { ChartOptions } from "./options.ts";
import { encodingsOf, nodesOf, oneLine } from "./views.ts";

/** Vega-Lite drops a title without text, and the subtitle with it. */
const HIDDEN = { text: " ", fontSize: 0, subtitlePadding: 0 };

export function titleOf({ title }: Spec): Spec {
  return isRecord(title) ? title : { text: title ?? "" };
}

export function setTitles(spec: Spec, { title, subtitle }: ChartOptions): void {
  if (title === undefined && subtitle === undefined) return;
  const { text, subtitle: ownSubtitle, ...rest } = titleOf(spec);
  if (rest.fontSize === 0) {
    delete rest.fontSize;
    delete rest.subtitlePadding;
  }
  const heading = (title ?? oneLine(text)).trim();
  const lines = subtitle === undefined ? ownSubtitle : subtitle && wrapText(subtitle, WIDTH);
  if (heading || lines)
    spec.title = { ...rest, ...(heading ? titled(heading) : HIDDEN), ...(lines ? { subtitle: lines } : {}) };
  else delete spec.title;
}

/** Changes the names in a spec's data, and in the scales and keys that list them. */
export function renameValues(spec: Spec, change: (name: string) => string): void {
  const changed = (value: unknown): unknown => (typeof value === "string" ? change(value) : value);
  // A count or a tick that is written as text is no name, even if a group is called "2".
  const named = encodingsOf(
    spec,
    "x",
    "y",
    "xOffset",
    "yOffset",
    "color",
    "fill",
    "stroke",
    "strokeDash",
    "shape",
  );
  const categories = new Set(named.map(({ field }) => field));
  const isName = (field: string, cell: unknown): boolean =>
    categories.has(field) || Number.isNaN(Number(cell));
  const changedRow = (row: unknown): unknown =>
    isRecord(row)
      ? Object.fromEntries(
          Object.entries(row).map(([field, cell]) => [field, isName(field, cell) ? changed(cell) : cell]),
        )
      : row;
  for (const node of nodesOf(spec)) {
    const { data } = node;
    if (isRecord(data) && Array.isArray(data.values))
      node.data = { ...data, values: data.values.map(changedRow) };
  }
  visitParts(spec, (part) => {
    for (const key of ["domain", "values", "sort"]) {
      const names: unknown = part[key];
      if (!Array.isArray(names)) continue;
      const next = names.map(changed);
      const twice = next.find((name, k) => names[next.indexOf(name)] !== names[k]);
      if (twice !== undefined)
        throw new SurvlabError(
          `labels calls two things ${quote(twice)}, which would join them. Give each its own text.`,
        );
      part[key] = next;
    }
  });
}

/** A name is also found where figures follow it, as in "age: p = 0.3" or "net (mean 0.7)". */
export function relabel(spec: Spec, labels: Readonly<Record<string, string>>): void {
  const wanted = new Map(Object.entries(labels));
  const change = (text: string): string => {
    const [, name, figures] =
      /^(.*?)((?:: (?:p |AUC|[\d.]+ df)| \((?:mean|median|[\d,]+ imputed)).*)$/s.exec(text) ?? [];
    return wanted.get(text) ?? (wanted.has(name) ? wanted.get(name)! + figures : text);
  };
  renameValues(spec, change);
  visitParts(spec, (part) => {
    const [owner, key] = isRecord(part.title) ? [part.title, "text"] : [part, "title"];
    const text = oneLine(owner[key]);
    if (text && change(text) !== text) owner[key] = change(text);
  });
}
