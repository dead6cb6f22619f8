// The counts under the time axis of curves, as Morris et al. (2019, KMunicate) advise.
import { numberAtRisk, type GroupCurve } from "../analysis/curves/survival-curves.ts";
import type { SurvivalData } from "../survival/data.ts";
import type { Spec } from "./chart.ts";
import { category, inline, inPixels, quantitative } from "./parts.ts";
import { STRIP } from "./style/views.ts";
import { widestText } from "./text-width.ts";
import { COLORS, FONT_SIZE } from "./theme.ts";

const SIZE = FONT_SIZE - 1;
const KEY_LENGTH = 24;
const GAP = 6;

export interface TableFrame {
  readonly names: readonly string[];
  readonly ticks: readonly number[];
  /** Of the time axis. */
  readonly scale: Spec;
  /** The encodings that give each group's line its look. */
  readonly look: Spec;
}

/** Rows that end at the time itself are still at risk then, so the counts of a group add up to its size. */
function endedBefore({ time, weights }: SurvivalData, at: number, counts: (row: number) => unknown): number {
  return time.reduce((total, own, i) => (own < at && counts(i) ? total + (weights?.[i] ?? 1) : total), 0);
}

const COUNTS: Record<string, (data: SurvivalData, at: number) => number> = {
  "At risk": numberAtRisk,
  Events: (data, at) => endedBefore(data, at, (i) => data.event[i]),
  Competing: (data, at) => endedBefore(data, at, (i) => data.competing?.[i]),
  Censored: (data, at) => endedBefore(data, at, (i) => !data.event[i] && !data.competing?.[i]),
};

function countsOf(
  { data, startTime = 0 }: GroupCurve,
  kind: string,
  ticks: readonly number[],
): { time: number; count: string }[] {
  return ticks.map((time) => ({
    time,
    count:
      time < startTime ? "" : COUNTS[kind](data, time).toLocaleString("en-US", { maximumFractionDigits: 1 }),
  }));
}

/** How far the first counts reach to the left of the axis. */
const overhang = (cells: readonly { time: number; count: string }[]): number =>
  widestText(
    cells.filter(({ time }) => time === cells[0].time).map(({ count }) => count),
    SIZE,
  ) /
    2 +
  GAP;

function countLayer(cells: readonly object[], y: Spec, scale: Spec): Spec {
  return {
    data: inline(cells),
    mark: { type: "text", fontSize: SIZE },
    encoding: { x: quantitative("time", null, { scale, axis: null }), y, text: { field: "count" } },
  };
}

/** A stretch of each group's line, from `left` pixels on. */
function keyLayer(rows: readonly object[], y: Spec, left: number, look: Spec): Spec {
  return {
    data: inline(rows.flatMap((row) => [left, left + KEY_LENGTH].map((at) => ({ ...row, at })))),
    mark: { type: "line", strokeWidth: 2 },
    encoding: { x: inPixels("at"), y, ...look },
  };
}

/** One row for each group. */
export function atRiskTable(groups: readonly GroupCurve[], { names, ticks, scale, look }: TableFrame): Spec {
  const cells = groups.flatMap((group, g) =>
    countsOf(group, "At risk", ticks).map((cell) => ({ group: names[g], ...cell })),
  );
  const hasKeys = groups.length > 1;
  const reach = overhang(cells) + (hasKeys ? KEY_LENGTH : 0);
  const axis = { title: null, domain: false, ticks: false, labelPadding: reach + GAP };
  const y = category("group", names, { axis });
  const rows = names.map((group) => ({ group }));
  return {
    description: STRIP,
    title: { text: "Number at risk", fontSize: FONT_SIZE, fontWeight: "normal", frame: "group", offset: 4 },
    height: 18 * groups.length,
    layer: [countLayer(cells, y, scale), ...(hasKeys ? [keyLayer(rows, y, -reach, look)] : [])],
  };
}

/** For each group a heading, and rows of those at risk, the events and the censored. */
export function fullTable(groups: readonly GroupCurve[], { names, ticks, scale, look }: TableFrame): Spec {
  const kinds = Object.keys(COUNTS).filter(
    (kind) => kind !== "Competing" || groups.some(({ data }) => data.competing?.includes(1)),
  );
  const hasHeadings = groups.length > 1;
  const rowHeight = SIZE + 3;
  const blockHeight = rowHeight * (kinds.length + (hasHeadings ? 1.4 : 0));
  const middle = (g: number, row: number): number => g * blockHeight + (row + 0.5) * rowHeight;
  const rows = groups.flatMap((group, g) =>
    kinds.map((kind, k) => ({ group, kind, y: middle(g, k + Number(hasHeadings)) })),
  );
  const cells = rows.flatMap(({ group, kind, y }) =>
    countsOf(group, kind, ticks).map((cell) => ({ y, ...cell })),
  );
  const left = -overhang(cells) - widestText(kinds, SIZE) - 2;
  const y = inPixels("y");
  const words = (texts: readonly object[], field: string, x: number, mark: Spec): Spec => ({
    data: inline(texts),
    mark: { type: "text", align: "left", fontSize: SIZE, ...mark },
    encoding: { x: { value: x }, y, text: { field } },
  });
  const headings = names.map((group, g) => ({ group, y: middle(g, 0) }));
  const kindRows = rows.map(({ group, ...row }) => row);
  return {
    description: STRIP,
    height: rows.at(-1)!.y + rowHeight / 2,
    layer: [
      countLayer(cells, y, scale),
      words(kindRows, "kind", left, { color: COLORS.muted }),
      ...(hasHeadings
        ? [
            keyLayer(headings, y, left, look),
            words(headings, "group", left + KEY_LENGTH + GAP, { fontWeight: "bold" }),
          ]
        : []),
    ],
  };
}
