import { inspect, type InspectOptions } from "node:util";
import { Table as BaseTable } from "arquero";
import { Chart } from "../../lib/charts/chart.ts";
import { listedItems } from "../../lib/display/bundles.ts";
import { describeSize, formatTable } from "../../lib/frame/preview.ts";
import { isTable, type Table } from "../../lib/frame/table.ts";

const showsItself = (value: unknown): boolean =>
  isTable(value) || value instanceof Chart || listedItems(value).length > 0;

/** A table prints as its preview, and inside another value only as its size. */
function inspectTable(this: Table, depth: number | null, options: InspectOptions): string {
  return depth === options.depth ? formatTable(this, { typed: true }) : `Table(${describeSize(this)})`;
}

/** Makes `console.log` show tables and charts, and keeps a table's internals out of all printing. Returns the function that undoes this. */
export function showInConsole(display: (value: unknown) => void): () => void {
  const { log, info } = console;
  console.log = console.info = (...values: unknown[]): void => {
    const hasFormat = typeof values[0] === "string" && /%[sdifjoOc]/.test(values[0]);
    if (hasFormat || !values.some(showsItself)) return log(...values);
    const words: unknown[] = [];
    for (const value of values) {
      if (!showsItself(value)) {
        words.push(value);
        continue;
      }
      if (words.length > 0) log(...words.splice(0));
      display(value);
    }
    if (words.length > 0) log(...words);
  };
  Object.defineProperty(BaseTable.prototype, inspect.custom, { value: inspectTable, configurable: true });
  return () => {
    Object.assign(console, { log, info });
    Reflect.deleteProperty(BaseTable.prototype, inspect.custom);
  };
}
