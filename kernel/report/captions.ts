// Numbers a notebook's figures and tables, for its captions and its references.
import { SurvlabError } from "../../lib/base/errors.ts";
import { didYouMean, quote } from "../../lib/base/text.ts";
import { VEGA_LITE_MIME } from "../../lib/charts/chart.ts";
import type { Caption } from "../../lib/frame/typeset/document.ts";
import type { Output } from "../execution/outputs.ts";
import { readOptions, type Captions } from "./cell-options.ts";
import { Markdown } from "./markdown.ts";
import { joined, type Cell } from "./notebook.ts";
import { isShownProse, shownOutputs } from "./tags.ts";

type Kind = keyof Captions;

const KINDS = { fig: "Figure", tbl: "Table" } as const;

export interface Numbered {
  number: NonNullable<Caption["number"]>;
  /** Markdown. Without it, a table keeps its own title. */
  text?: string;
}

export interface Numbering {
  outputs: Map<Output, Numbered>;
  /** "Figure 2", by label. */
  names: Map<string, string>;
}

function kindOf(output: Output): Kind | undefined {
  if (!("data" in output)) return undefined;
  const { data } = output;
  if (data[VEGA_LITE_MIME]) return "fig";
  if (/<table\b/i.test(joined(data["text/html"] ?? ""))) return "tbl";
  if (/^[ |:]*-+[ :]*\|[ |:-]*$/m.test(joined(data["text/markdown"] ?? ""))) return "tbl";
  return Object.keys(data).some((mime) => mime.startsWith("image/")) ? "fig" : undefined;
}

/**
 * The labels of a cell's figures or tables, in order. With fig-km, the second figure is fig-km-2, and a table that has a
 * caption is tbl-km. An output with a caption and no label is numbered too, and gets undefined here.
 */
function labelsOf(cell: Cell, place: string, kind: Kind): (string | undefined)[] {
  const { label, captions } = readOptions(cell, place);
  const count = Math.max(captions[kind].length, label?.startsWith(kind) ? 1 : 0);
  return Array.from({ length: count }, (_, k) => label && kind + label.slice(3) + (k > 0 ? `-${k + 1}` : ""));
}

/** The captions with their computed values, which a run leaves in the cell's metadata. */
function captionsOf(cell: Cell, place: string): Captions {
  return (
    (cell.metadata.survlab as { captions?: Captions } | undefined)?.captions ??
    readOptions(cell, place).captions
  );
}

export function numberOutputs(cells: Cell[]): Numbering {
  const numbering: Numbering = { outputs: new Map(), names: new Map() };
  for (const kind of ["fig", "tbl"] as const) {
    let value = 0;
    for (const [k, cell] of cells.entries()) {
      const place = `Cell ${k + 1}`;
      const outputs = shownOutputs(cell).filter((output) => kindOf(output) === kind);
      for (const [i, label] of labelsOf(cell, place, kind).slice(0, outputs.length).entries()) {
        value++;
        const number = { kind: KINDS[kind], value, anchor: label ?? `${kind}.${value}` };
        numbering.outputs.set(outputs[i], { number, text: captionsOf(cell, place)[kind][i] });
        if (label) numbering.names.set(label, `${number.kind}\u00a0${value}`);
      }
    }
  }
  return numbering;
}

/** Each reference in the prose and captions that a report shows. */
function referencesIn(cells: Cell[]): { label: string; place: string }[] {
  let markdown: Markdown | undefined;
  return cells.flatMap((cell, k) => {
    const place = `Cell ${k + 1}`;
    const texts = isShownProse(cell)
      ? [cell.source]
      : Object.values(readOptions(cell, place).captions).flat();
    return texts
      .filter((text) => /@(fig|tbl)-/.test(text))
      .flatMap((text) => (markdown ??= new Markdown(".")).referencesIn(text))
      .map((label) => ({ label, place }));
  });
}

/** Fails before anything runs, since a slip in a label should not cost a long run. */
export function checkLabels(cells: Cell[]): void {
  const places = new Map<string, string>();
  for (const [k, cell] of cells.entries()) {
    const place = `Cell ${k + 1}`;
    for (const label of [...labelsOf(cell, place, "fig"), ...labelsOf(cell, place, "tbl")]) {
      if (label === undefined) continue;
      if (places.has(label))
        throw new SurvlabError(
          `${places.get(label)} and cell ${k + 1} both have the label ${quote(label)}. Change one.`,
        );
      places.set(label, place);
    }
  }
  const unknown = referencesIn(cells).find(({ label }) => !places.has(label));
  if (!unknown) return;
  const { label, place } = unknown;
  throw new SurvlabError(
    `${place} refers to @${label}, and no cell has that label.${didYouMean(label, places.keys()) || ` Put "//| label: ${label}" at the top of the cell that shows it.`}`,
  );
}

/** What is wrong with the references of a notebook that has run. */
export function brokenReferences(cells: Cell[]): string[] {
  const { names } = numberOutputs(cells);
  return referencesIn(cells)
    .filter(({ label }) => !names.has(label))
    .map(
      ({ label, place }) =>
        `${place} refers to @${label}, but the cell with that label shows no such ${label.startsWith("fig") ? "figure" : "table"} in the report.`,
    );
}
