// Names as labels. What tells two names apart is often at the end, as the level in "diagnoses.ajcc_pathologic_stageStage IIIA".
import { variableLabel } from "../analysis/explanation/structure.ts";
import { readerNamesOf } from "../frame/labels.ts";
import { groupsOf } from "../numeric/vectors.ts";
import type { ChartOptions } from "./style/options.ts";

/** What a reader should see for a name. `shown` replaces the text that the result has for it. */
export type Namer = (name: string, shown?: string) => string;

/** The reader's names of a result, with the user's `labels` on top. Names go through it before they are shortened. */
export function namer(result: unknown, { labels = {} }: Pick<ChartOptions, "labels"> = {}): Namer {
  const known = readerNamesOf(result);
  const wanted = new Map(Object.entries(labels));
  return (name, shown = known.get(name) ?? name) => {
    const text = wanted.get(name) ?? wanted.get(shown) ?? shown;
    // The labels are applied to the finished chart as well, which would change this one twice.
    return wanted.has(text) && wanted.has(shown) ? shown : text;
  };
}

/** A variable in a reader's words, with its block if it has one. */
export function variableTitle(
  nameOf: Namer,
  { variable, block }: { variable: string; block?: string },
): string {
  return variableLabel({
    variable: nameOf(variable),
    block: block === undefined ? undefined : nameOf(block),
  });
}

const cut = (text: string, from: number, to?: number): string => text.slice(from, to).toWellFormed();

/** The start and the longer end of a name. */
export function shortLabel(name: string, length = 44): string {
  const text = name.replace(/\p{Cc}/gu, " ");
  if (text.length <= length) return text;
  const head = Math.floor(0.4 * length);
  return `${cut(text, 0, head)}…${cut(text, text.length - (length - head - 1))}`;
}

/** Names that agree at both ends, each as its start and the stretch from the word in which they begin to differ. */
function aroundDifference(names: readonly string[], length: number): string[] {
  let same = 0;
  while (same < names[0].length && names.every((name) => name[same] === names[0][same])) same++;
  const head = Math.floor(length / 4);
  const wordStart = names[0].slice(0, same).search(/[\p{L}\p{N}]{0,8}$/u);
  const from = Math.max(wordStart, head);
  return names.map((name) => {
    const rest = name.slice(from);
    const room = length - head - 2;
    return `${cut(name, 0, head)}${from > head ? "…" : ""}${rest.length > room + 1 ? `${cut(rest, 0, room)}…` : cut(rest, 0)}`;
  });
}

/** Names short enough for a label, and still distinct. */
export function shortLabels(names: readonly string[], length = 44): string[] {
  const labels = names.map((name) => shortLabel(name, length));
  for (const members of groupsOf(labels)) {
    const alike = members.map((k) => names[k].replace(/\p{Cc}/gu, " "));
    if (new Set(alike).size > 1)
      aroundDifference(alike, length).forEach((label, k) => (labels[members[k]] = label));
  }
  const seen = new Map<string, number>();
  return labels.map((label) => {
    const count = (seen.get(label) ?? 0) + 1;
    seen.set(label, count);
    return count === 1 ? label : `${label} (${count})`;
  });
}
