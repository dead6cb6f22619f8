// The patients and variables of one block as points, and the bars that stand in for a plane when it has one component.
import { largest, linearMapOf } from "../analysis/explanation/structure.ts";
import { SurvlabError } from "../base/errors.ts";
import { formatCount, plural } from "../base/text.ts";
import { shownId } from "../frame/shown-ids.ts";
import { isMissing } from "../frame/table.ts";
import { columnFor, type LatentPart } from "../models/contract/linear-map.ts";
import type { Model } from "../models/contract/model.ts";
import { column } from "../numeric/dense.ts";
import { extent } from "../numeric/vectors.ts";
import { MAX_BARS } from "./bars.ts";
import type { Spec } from "./chart.ts";
import type { LoadingChartOptions, ScoreChartOptions } from "./components.ts";
import { weightPanel } from "./families/weights.ts";
import { shortLabels } from "./labels.ts";
import { colorBy, inline, quantitative, thin, tooltip } from "./parts.ts";
import { ellipsesOf, type Point } from "./plane.ts";
import { STATUSES } from "./status-bins.ts";
import { HEIGHT, PALETTE, STATUS_COLORS } from "./theme.ts";

export const reachOf = (points: readonly Point[]): number =>
  extent([0, ...points.map(({ x, y }) => Math.max(Math.abs(x), Math.abs(y)))])[1];

/** Each component's name, with what it adds to the R² of the response or of its block, where the method has one. */
export function axisTitles({ terms, latent: { r2, r2Of } }: LatentPart): string[] {
  return terms.map(({ name, position }) => {
    if (!r2) return name;
    const share = `${(100 * (r2[position] - (r2[position - 1] ?? 0))).toFixed(1)}%`;
    return r2Of === "block" ? `${name} (${share} of the block)` : `${name} (R² ${share})`;
  });
}

/** In median distances from the middle. A round normal cloud of 100,000 ends at about 4. */
const FAR = 5;

/** All but the few patients who lie so far out that a panel which held them would squeeze the others into a blot. */
export function withoutOutliers(points: readonly Point[]): readonly Point[] {
  const middle = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1];
  const centerX = middle(points.map(({ x }) => x));
  const centerY = middle(points.map(({ y }) => y));
  const distances = points.map(({ x, y }) => Math.hypot(x - centerX, y - centerY));
  const sorted = distances.toSorted((a, b) => a - b);
  const limit = Math.max(FAR * sorted[sorted.length >> 1], sorted[Math.floor(0.95 * sorted.length)]);
  if (limit === 0 || sorted.at(-1)! < 2 * limit) return points;
  return points.filter((_, i) => distances[i] <= limit);
}

interface PatientPoints {
  points: Point[];
  ellipses: Point[];
  color: Spec;
}

export function patientsOf(
  model: Model,
  { terms }: LatentPart,
  { groups, ellipses = true }: ScoreChartOptions,
): PatientPoints {
  const { ids, outcome } = model.training("A chart of scores");
  const scores = linearMapOf(model, "A chart of scores").trainingTerms("A chart of scores");
  if (groups && groups.length !== scores.rows)
    throw new SurvlabError(
      `groups has ${plural(groups.length, "label")}, but the model has ${formatCount(scores.rows)} training rows. Give one for each.`,
    );
  const labels = groups
    ? Array.from(groups, (label) => (isMissing(label) ? "missing" : String(label)))
    : Array.from(outcome.event, (flag) => STATUSES[flag]);
  const levels = groups ? [...new Set(labels)].sort() : STATUSES;
  if (levels.length > PALETTE.length)
    throw new SurvlabError(
      `groups has ${plural(levels.length, "level")}, and at most ${PALETTE.length} can be told apart. Merge some.`,
    );
  const names = shortLabels(levels);
  const [x, y = x] = terms.map(({ index }) => column(scores, index));
  const points = labels.map((label, i) => ({
    name: String(shownId(ids?.[i]) ?? i + 1),
    group: names[levels.indexOf(label)],
    x: x[i],
    y: y[i],
  }));
  return {
    points,
    ellipses: ellipses ? ellipsesOf(points, names) : [],
    color: colorBy("group", names, {}, groups ? PALETTE : STATUS_COLORS),
  };
}

export function variablesOf(
  { terms, latent, scaling }: LatentPart,
  { top, radius }: LoadingChartOptions,
): Record<"named" | "others", Point[]> {
  const [x, y] = terms.map((term) => columnFor(latent.loadings, term));
  const points = largest(x.map((value, j) => Math.hypot(value, y[j]))).map((j) => ({
    name: scaling.columns[j],
    x: x[j],
    y: y[j],
  }));
  const beyond =
    radius && Math.min(points.filter((point) => Math.hypot(point.x, point.y) > radius).length, MAX_BARS);
  const count = top ?? beyond ?? 15;
  return { named: points.slice(0, count), others: points.slice(count) };
}

export function loadingBars(part: LatentPart, { top }: LoadingChartOptions): Spec {
  return weightPanel(part, part.terms[0], { value: "loading", top: top || 15 });
}

/** With one component there is no plane: each patient is a bar, in order of the score. */
export function rankedScores({ points, color }: PatientPoints, part: LatentPart): Spec {
  const rows = thin(
    points.toSorted((a, b) => b.x - a.x),
    300,
  ).map(({ name, group, x }, rank) => ({ name, group, x, rank }));
  const [title] = axisTitles(part);
  return {
    width: 300,
    height: HEIGHT,
    data: inline(rows),
    mark: "bar",
    encoding: {
      x: quantitative("x", title, { axis: { tickCount: 6 } }),
      y: {
        field: "rank",
        type: "ordinal",
        axis: { title: "Patients, in order of score", labels: false, ticks: false },
      },
      color,
      tooltip: tooltip({ name: "Patient", group: "Group", x: title }),
    },
  };
}
