import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, isRecord, type Rule } from "../base/options.ts";
import { formatCount, formatNumber, quote } from "../base/text.ts";

/** Option values by name. */
export type Point = Readonly<Record<string, unknown>>;

/** The values to try, by option. */
export type Axes = Readonly<Record<string, readonly unknown[]>>;

const MAX_POINTS = 100_000;

/** Checks each value by the rule of its option. Repeated values count once. */
export function checkGrid(caller: string, grid: Point, rules: Record<string, Rule>, fixed: Point): Axes {
  const listRules = Object.entries(rules).map(([name, rule]) => [name, is.listOf(rule)]);
  const checked = checkOptions(`The grid of ${caller}`, grid, Object.fromEntries(listRules)) as Axes;
  const twice = Object.keys(checked).find((name) => name in fixed);
  if (twice !== undefined)
    throw new SurvlabError(
      `${caller} has ${quote(twice)} both in the grid and as a fixed option. Remove one of them.`,
    );
  return Object.fromEntries(Object.entries(checked).map(([name, values]) => [name, [...new Set(values)]]));
}

export function checkPointCount(count: number): void {
  if (count > MAX_POINTS)
    throw new SurvlabError(
      `The grid has ${formatCount(count)} points, and the limit is ${formatCount(MAX_POINTS)}. Try fewer values.`,
    );
}

/** Every combination; the first axis varies slowest. No axes give one point. */
export function pointsOf(axes: Axes): Point[] {
  checkPointCount(Object.values(axes).reduce((product, values) => product * values.length, 1));
  return Object.entries(axes).reduce<Point[]>(
    (points, [name, values]) =>
      points.flatMap((point) => values.map((value) => ({ ...point, [name]: value }))),
    [{}],
  );
}

/** The axis that early stopping walks along and that a chart puts on x. */
export function mainAxis(names: readonly string[]): string | undefined {
  return names.includes("components") ? "components" : names[0];
}

export function formatValue(value: unknown): string {
  if (typeof value === "number") return String(Number(formatNumber(value)));
  if (isRecord(value) && Object.values(value).every(Number.isFinite) && !ArrayBuffer.isView(value))
    return Object.entries(value)
      .map(([block, own]) => `${block} ${formatValue(own)}`)
      .join(" / ");
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

/** "components 2, penalty 0.5". */
export function formatPoint(point: Point): string {
  return Object.entries(point)
    .map(([name, value]) => `${name} ${formatValue(value)}`)
    .join(", ");
}
