import { inspect } from "node:util";
import { SurvlabError } from "../base/errors.ts";
import { isRecord } from "../base/options.ts";
import { formatCount } from "../base/text.ts";
import { Chart, JUPYTER_DISPLAY, VEGA_LITE_MIME } from "../charts/chart.ts";
import { mainChart } from "../charts/plot.ts";
import { svgSize } from "../charts/render.ts";
import { defaultExtent, describeSize, formatTable, wholeExtent } from "../frame/preview.ts";
import { Result } from "../frame/result.ts";
import { isTable, joinRemarks, remarksOn, tableNotes, type Table } from "../frame/table.ts";
import { typesetHtml } from "../frame/typeset/html.ts";
import { ManuscriptTable } from "../frame/typeset/manuscript-table.ts";
import { forReaders } from "./for-readers.ts";
import { descriptionHtml, noteHtml, outputHtml, warningHtml } from "./html.ts";
import { PRINTED_MIME, printedDescription, printedTable, whenPrinting, type Printed } from "./printed.ts";
import { tableHtml } from "./table-html.ts";

/** One output in several forms, by MIME type. */
export type MimeBundle = Record<string, unknown>;

/** One output of a value. Where it must be drawn, `bundle` holds its place until `draw` gives the final one. */
export interface Shown {
  bundle: MimeBundle;
  draw?: () => Promise<MimeBundle>;
}

const MAX_WHOLE_CELLS = 1_000_000;

/** A longer list of tables only names them. */
const MAX_LISTED_TABLES = 20;

export function tableBundle(table: Table, { whole = false } = {}): MimeBundle {
  if (whole && table.numRows() * table.numCols() > MAX_WHOLE_CELLS) {
    throw new SurvlabError(
      `The table has ${describeSize(table)}, and a page can hold ${formatCount(MAX_WHOLE_CELLS)} cells. Show a part of it, or save it with writeTable.`,
    );
  }
  // A table's warnings were printed when it was made.
  const { notes } = joinRemarks({ notes: tableNotes.get(table) }, remarksOn(table));
  const extent = whole ? wholeExtent(table) : defaultExtent(table);
  return {
    "text/html": outputHtml(tableHtml(table, { typed: !whole, whole }) + notes.map(noteHtml).join("")),
    "text/plain": [formatTable(table, { typed: !whole, extent }), ...notes].join("\n"),
    ...whenPrinting(() => ({ tables: [printedTable(table, whole)], notes })),
  };
}

export function manuscriptHtml({ tables, warnings = [] }: Printed): string {
  return outputHtml([...tables.map(typesetHtml), ...warnings.map(warningHtml)].join("\n"));
}

function resultBundle(result: Result): MimeBundle {
  if (result instanceof ManuscriptTable) {
    const printed: Printed = { tables: [result.typeset], warnings: result.warnings, isManuscript: true };
    return { "text/html": manuscriptHtml(printed), "text/plain": result.toString(), [PRINTED_MIME]: printed };
  }
  const description = forReaders(result);
  return {
    "text/html": outputHtml(descriptionHtml(description)),
    "text/plain": result.toString(),
    ...whenPrinting(() => printedDescription(description)),
  };
}

/** The items of a list that shows each of them: an array of tables and charts, or an object or Map of them with a chart in it. */
export function listedItems(value: unknown): unknown[] {
  const isPlainObject = isRecord(value) && Object.getPrototypeOf(value) === Object.prototype;
  let items: unknown[] = [];
  if (Array.isArray(value)) items = value;
  else if (value instanceof Map) items = [...value.values()];
  // Descriptors, so that printing an object calls none of its getters.
  else if (isPlainObject)
    items = Object.keys(value).map((key) => Object.getOwnPropertyDescriptor(value, key)!.value);
  if (items.findIndex((item) => !(item instanceof Chart || isTable(item))) >= 0) return [];
  const tables = items.filter(isTable).length;
  return tables <= MAX_LISTED_TABLES && (Array.isArray(value) || tables < items.length) ? items : [];
}

/** Jupyter takes an image as base64, and anything else as text or JSON. */
function encoded(mime: string, content: unknown): unknown {
  const bytes = content instanceof ArrayBuffer ? new Uint8Array(content) : content;
  if (!ArrayBuffer.isView(bytes)) return content;
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  if (/[/+]json$/.test(mime)) return JSON.parse(buffer.toString());
  return buffer.toString(/^text\/|\+xml$|javascript$/.test(mime) ? "utf8" : "base64");
}

function ownDisplay(value: unknown, method: () => unknown): Shown {
  const complete = (bundle: unknown): MimeBundle => {
    const entries = Object.entries(isRecord(bundle) ? bundle : {});
    const given = Object.fromEntries(entries.map(([mime, content]) => [mime, encoded(mime, content)]));
    return { ...given, "text/plain": given["text/plain"] ?? plainText(value) };
  };
  const bundle = method.call(value);
  if (!(bundle instanceof Promise)) return { bundle: complete(bundle) };
  const drawn = bundle.then(complete);
  // Its failure matters only to whoever still waits for it.
  drawn.catch(() => undefined);
  return { bundle: { "text/plain": "" }, draw: () => drawn };
}

function chartDisplay(chart: Chart): Shown {
  const bundle = chart.undrawnBundle();
  // It is drawn as it is now, though the cell may change it first.
  const copy = new Chart((bundle[VEGA_LITE_MIME] ?? chart.spec) as Chart["spec"]);
  return { bundle, draw: () => copy[JUPYTER_DISPLAY]() };
}

/** How a value shows itself: one output, or for a result with a chart, its summary and then the chart. A list shows each item. */
export function outputsOf(value: unknown): Shown[] {
  const own: unknown = (value as Record<symbol, unknown> | null | undefined)?.[JUPYTER_DISPLAY];
  if (own === Chart.prototype[JUPYTER_DISPLAY] && value instanceof Chart) return [chartDisplay(value)];
  if (typeof own === "function") return [ownDisplay(value, own as () => unknown)];
  if (isTable(value)) return [{ bundle: tableBundle(value) }];
  if (value instanceof Result) {
    const chart = mainChart(value);
    const bundle = resultBundle(value);
    return chart ? [{ bundle }, chartDisplay(chart)] : [{ bundle }];
  }
  const items = listedItems(value);
  return items.length > 0 ? items.flatMap(outputsOf) : [{ bundle: { "text/plain": plainText(value) } }];
}

/** The outputs of a value, once all are drawn. */
export function bundlesOf(value: unknown): Promise<MimeBundle[]> {
  return Promise.all(outputsOf(value).map(({ bundle, draw }) => draw?.() ?? bundle));
}

const isDrawnChart = (bundle: MimeBundle): boolean =>
  [VEGA_LITE_MIME, "image/svg+xml", "image/png"].every((mime) => mime in bundle);

/** A chart's PNG has more pixels than the chart, so front ends are told its size. */
export function metadataOf(bundle: MimeBundle): object {
  return isDrawnChart(bundle)
    ? { "image/png": { width: svgSize(String(bundle["image/svg+xml"])).width } }
    : {};
}

/** An output as a notebook keeps it. A chart's SVG is for HTML reports: it is large, and nbconvert needs Inkscape once it sees one. */
export function forNotebook<Output extends object>(output: Output): Output {
  const { data } = output as { data?: MimeBundle };
  if (data?.[PRINTED_MIME] && !(data[PRINTED_MIME] as Printed).isManuscript) {
    const { [PRINTED_MIME]: printed, ...rest } = data;
    return { ...output, data: rest };
  }
  if (!data || !isDrawnChart(data)) return output;
  const { "image/svg+xml": svg, ...rest } = data;
  return { ...output, data: rest };
}

const plainText = (value: unknown): string => inspect(value, { depth: 3 });
