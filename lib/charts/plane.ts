// Layers on the plane of two components, which has the same scale on both axes.
import { dataEllipse } from "../numeric/ellipse.ts";
import { extent, linearGrid } from "../numeric/vectors.ts";
import type { Spec } from "./chart.ts";
import { shortLabels } from "./labels.ts";
import { guideLine, inline, quantitative, thin, tooltip } from "./parts.ts";
import { LINE_TYPES } from "./style/options.ts";
import { textWidth } from "./text-width.ts";
import { COLORS, FONT_SIZE } from "./theme.ts";

export interface Point {
  readonly name: string;
  readonly x: number;
  readonly y: number;
  readonly group?: string;
}

const [SIZE, MAX_POINTS, LABEL_SIZE] = [380, 1500, FONT_SIZE - 1];

const AXIS_ROOM = 70;

export function ellipsesOf(points: readonly Point[], groups: readonly string[]): Point[] {
  return groups.flatMap((group) => {
    const own = points.filter((point) => point.group === group);
    return dataEllipse(
      own.map(({ x }) => x),
      own.map(({ y }) => y),
    ).map(([x, y]) => ({ name: group, group, x, y }));
  });
}

/** A square that holds the origin: its middle, and half its side. */
export interface Square {
  readonly x: number;
  readonly y: number;
  readonly reach: number;
}

/** The smallest square around the origin and the points, widened by the factor `margin`. */
export function squareAround(points: readonly Point[], margin: number): Square {
  const [left, right] = extent([0, ...points.map(({ x }) => x)]);
  const [bottom, top] = extent([0, ...points.map(({ y }) => y)]);
  return {
    x: (left + right) / 2,
    y: (bottom + top) / 2,
    reach: (margin * Math.max(right - left, top - bottom)) / 2,
  };
}

/** A square panel. */
export class Plane {
  private readonly square: Square;
  private readonly position: { x: Spec; y: Spec };
  private readonly titles: readonly string[];

  constructor(square: Square, titles: readonly string[]) {
    const axis = (middle: number): Spec => ({
      scale: { domain: [middle - square.reach, middle + square.reach], nice: false },
      axis: { tickCount: 7, labelFlush: false },
    });
    this.square = square;
    this.titles = titles;
    this.position = {
      x: quantitative("x", titles[0], axis(square.x)),
      y: quantitative("y", titles[1], axis(square.y)),
    };
  }

  holds({ x, y }: Point): boolean {
    return Math.max(Math.abs(x - this.square.x), Math.abs(y - this.square.y)) <= this.square.reach;
  }

  /** Points beyond the panel, as triangles where the ray from the origin leaves it. The tooltip has their true place. */
  beyond(points: readonly Point[], color: Spec): Spec[] {
    const inset = 0.98 * this.square.reach;
    const toEdge = (value: number, middle: number): number =>
      value === 0 ? Infinity : (middle + Math.sign(value) * inset) / value;
    const rows = thin(points, MAX_POINTS).map(({ x, y, ...rest }) => {
      const share = Math.min(toEdge(x, this.square.x), toEdge(y, this.square.y));
      return { ...rest, x: share * x, y: share * y, trueX: x, trueY: y };
    });
    const layer = {
      data: inline(rows),
      mark: { type: "point", shape: "triangle", filled: true, size: 80, opacity: 1 },
      encoding: {
        ...this.position,
        color,
        tooltip: tooltip({ name: "Name", trueX: this.titles[0], trueY: this.titles[1] }),
      },
    };
    return rows.length > 0 ? [layer] : [];
  }

  panel(layers: readonly Spec[]): Spec {
    const { x, y } = this.position;
    return {
      width: SIZE,
      height: SIZE,
      layer: [guideLine([{ x: 0 }], { x }), guideLine([{ y: 0 }], { y }), ...layers],
    };
  }

  /** A crowd is thinned, but keeps its outliers. */
  points(points: readonly Point[], color: Spec, opacity = 0.85): Spec {
    const outermost = points.toSorted((a, b) => Math.hypot(b.x, b.y) - Math.hypot(a.x, a.y));
    const shown =
      points.length <= MAX_POINTS
        ? points
        : [...outermost.slice(0, 100), ...thin(outermost.slice(100), MAX_POINTS - 100)];
    return {
      data: inline(shown),
      mark: { type: "circle", size: points.length > 400 ? 16 : 40, opacity },
      encoding: {
        ...this.position,
        color,
        tooltip: tooltip({ name: "Name", x: this.titles[0], y: this.titles[1] }),
      },
    };
  }

  /** Their dashes are fixed, so that the key shows the points and not these lines. */
  outlines(corners: readonly Point[], color: Spec): Spec[] {
    const data = inline(corners.map(({ group, x, y }, order) => ({ group, x, y, order })));
    const encoding = { ...this.position, color, order: { field: "order" } };
    return corners.length > 0
      ? [
          {
            data,
            mark: { type: "line", strokeDash: LINE_TYPES.solid, strokeWidth: 1.2, opacity: 0.8 },
            encoding,
          },
        ]
      : [];
  }

  circle(radius: number): Spec[] {
    const corners = Array.from(linearGrid(0, 2 * Math.PI, 73), (angle) => ({
      name: "",
      x: radius * Math.cos(angle),
      y: radius * Math.sin(angle),
    }));
    return this.outlines(corners, { value: COLORS.rule });
  }

  /** Arrows from the origin. */
  arrows(tips: readonly Point[], color: string, heads: boolean): Spec[] {
    const data = inline(
      thin(tips, MAX_POINTS).map((tip) => ({
        ...tip,
        origin: 0,
        angle: 90 - (Math.atan2(tip.y, tip.x) * 180) / Math.PI,
      })),
    );
    const shafts = {
      data,
      mark: { type: "rule", color, strokeWidth: heads ? 1 : 0.5 },
      encoding: {
        ...this.position,
        x2: { field: "origin" },
        y2: { field: "origin" },
        tooltip: tooltip({ name: "Variable" }),
      },
    };
    const points = {
      data,
      mark: { type: "point", shape: "wedge", filled: true, size: 110, color, opacity: 1 },
      encoding: { ...this.position, angle: { field: "angle", type: "quantitative", scale: null } },
    };
    return tips.length === 0 ? [] : heads ? [shafts, points] : [shafts];
  }

  /** Each name goes to the nearest free place on the outer side of its point, with a leader if that is far. One with no room is left to its tooltip. `room` is the width of the figure. */
  labels(points: readonly Point[], room = Infinity): Spec[] {
    const side = Math.min(SIZE, room - AXIS_ROOM);
    const unit = side / (2 * this.square.reach);
    const taken = points.map(({ x, y }) => ({ x: x * unit, y: y * unit, width: 7, height: 7 }));
    const names = shortLabels(
      points.map(({ name }) => name),
      20,
    );
    const rows = points.flatMap((point, k) => {
      const [width, height] = [textWidth(names[k], LABEL_SIZE) + 4, LABEL_SIZE + 1];
      const outwards = Math.atan2(point.y, point.x);
      for (const gap of [5, 14, 24, 36, 50, 66]) {
        for (const turn of [0, 1, -1, 2, -2, 3, -3]) {
          const [cos, sin] = [Math.cos, Math.sin].map((part) => part(outwards + (turn * Math.PI) / 6));
          const toEdge = Math.min(width / 2 / Math.abs(cos), height / 2 / Math.abs(sin));
          const box = {
            x: point.x * unit + (gap + toEdge) * cos,
            y: point.y * unit + (gap + toEdge) * sin,
            width,
            height,
          };
          const outside =
            2 * Math.abs(box.x - this.square.x * unit) + width > side ||
            2 * Math.abs(box.y - this.square.y * unit) + height > side;
          if (
            outside ||
            taken.some(
              (other) =>
                2 * Math.abs(other.x - box.x) < other.width + width &&
                2 * Math.abs(other.y - box.y) < other.height + height,
            )
          )
            continue;
          taken.push(box);
          const leader = {
            x: point.x,
            y: point.y,
            toX: point.x + (gap * cos) / unit,
            toY: point.y + (gap * sin) / unit,
          };
          return [
            { label: { name: names[k], x: box.x / unit, y: box.y / unit }, leader: gap > 5 ? [leader] : [] },
          ];
        }
      }
      return [];
    });
    return [
      {
        data: inline(rows.flatMap(({ leader }) => leader)),
        mark: { type: "rule", color: COLORS.rule, strokeWidth: 0.6 },
        encoding: { ...this.position, x2: { field: "toX" }, y2: { field: "toY" } },
      },
      {
        data: inline(rows.map(({ label }) => label)),
        mark: { type: "text", fontSize: LABEL_SIZE },
        encoding: { ...this.position, text: { field: "name" } },
      },
    ];
  }
}
