import { inspect } from "node:util";
import { isRecord } from "../base/options.ts";
import { Chart, JUPYTER_DISPLAY } from "../charts/chart.ts";
import { mainChart } from "../charts/plot.ts";
import { formatTable } from "../frame/preview.ts";
import { Result } from "../frame/result.ts";
import { isTable, remarksOn } from "../frame/table.ts";
import { descriptionHtml, noteHtml, outputHtml, tableHtml } from "./html.ts";

/** One output in several forms, by MIME type. */
export type MimeBundle = Record<string, unknown>;

/**
 * How a value shows itself: one bundle, or for a result with a chart, its summary and then the chart. A list of charts shows each.
 * It is a promise only where something must be drawn, so that plain output can appear during a loop.
 */
export function bundlesOf(value: unknown): MimeBundle[] | Promise<MimeBundle[]> {
  const own: unknown = (value as Record<symbol, unknown> | null | undefined)?.[JUPYTER_DISPLAY];
  if (typeof own === "function") {
    const withText = (bundle: unknown): MimeBundle[] => {
      const given = isRecord(bundle) ? bundle : {};
      return [{ ...given, "text/plain": given["text/plain"] ?? plainText(value) }];
    };
    const bundle: unknown = own.call(value);
    return bundle instanceof Promise ? bundle.then(withText) : withText(bundle);
  }
  if (isTable(value)) {
    // A table's warnings were printed when it was made.
    const { notes } = remarksOn(value);
    return [
      {
        "text/html": outputHtml(tableHtml(value, { typed: true }) + notes.map(noteHtml).join("")),
        "text/plain": [formatTable(value, { typed: true }), ...notes].join("\n"),
      },
    ];
  }
  if (value instanceof Result) {
    const chart = mainChart(value);
    const summary = {
      "text/html": outputHtml(descriptionHtml(value.describe())),
      "text/plain": value.toString(),
    };
    return chart ? Promise.resolve(bundlesOf(chart)).then((drawn) => [summary, ...drawn]) : [summary];
  }
  const isPlainObject = isRecord(value) && Object.getPrototypeOf(value) === Object.prototype;
  const items = Array.isArray(value) ? value : isPlainObject ? Object.values(value) : [];
  if (items.length > 0 && items.every((item) => item instanceof Chart))
    return Promise.all(items.map(bundlesOf)).then((all) => all.flat());
  return [{ "text/plain": plainText(value) }];
}

/** As Node prints it, but a table inside an object or array is only named. */
function plainText(value: unknown): string {
  const brief = (item: unknown): unknown =>
    isTable(item)
      ? { [inspect.custom]: () => `Table(${item.numRows()} rows × ${item.numCols()} columns)` }
      : item;
  const plain =
    isRecord(value) &&
    Object.getPrototypeOf(value) === Object.prototype &&
    Object.values(value).some(isTable);
  const shown = plain
    ? Object.fromEntries(Object.entries(value).map(([name, item]) => [name, brief(item)]))
    : Array.isArray(value) && value.some(isTable)
      ? value.map(brief)
      : value;
  return inspect(shown, { depth: 3 });
}
