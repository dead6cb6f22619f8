// Scores, loadings and the biplot: a panel for each block, on two of its components.
import {
  checkPipeline,
  columnFor,
  componentRules,
  largest,
  latentParts,
  type ComponentOptions,
  type LatentPart,
} from "../analysis/structure.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, inR, is, type Rules } from "../base/options.ts";
import { formatCount, plural } from "../base/text.ts";
import { isMissing } from "../frame/table.ts";
import type { Model } from "../models/model.ts";
import type { PipelineModel } from "../models/pipeline/pipeline-model.ts";
import { column } from "../numeric/dense.ts";
import { extent } from "../numeric/vectors.ts";
import { MAX_BARS } from "./bars.ts";
import { Chart, type Spec } from "./chart.ts";
import {
  chartRules,
  colorBy,
  inline,
  panelTitle,
  quantitative,
  shortLabels,
  thin,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { ellipsesOf, Plane, type Point } from "./plane.ts";
import { STATUSES } from "./status-bins.ts";
import { COLORS, HEIGHT, PALETTE, STATUS_COLORS } from "./theme.ts";
import { weightPanel } from "./weights.ts";

export interface ScoreChartOptions extends ChartOptions, ComponentOptions {
  /** A label for each training row, in their order, to colour by. Default: whether it had the event. */
  groups?: ArrayLike<unknown>;
  /** Draws a robust 95% ellipse around each group. Default true. */
  ellipses?: boolean;
}

export interface LoadingChartOptions extends ChartOptions, ComponentOptions {
  /** How many variables to name: those farthest from the origin. Default 15; 0 names none. */
  top?: number;
  /** Names the variables beyond this distance, and draws its circle. */
  radius?: number;
}

export interface BiplotOptions extends ScoreChartOptions, LoadingChartOptions {
  /** Leaves out the arrows of the variables that are not named. Default true. */
  onlyTop?: boolean;
}

const scoreRules: Rules<ScoreChartOptions> = {
  ...chartRules,
  ...componentRules,
  groups: inR(
    {
      expects: "a list with a label for each training row",
      accepts: (value) => Array.isArray(value) || ArrayBuffer.isView(value),
    },
    "factor",
  ),
  ellipses: is.boolean,
};
const loadingRules: Rules<LoadingChartOptions> = {
  ...chartRules,
  ...componentRules,
  top: inR(is.integer({ min: 0, max: MAX_BARS }), "names", "overlaps"),
  radius: is.number({ above: 0 }),
};
const biplotRules: Rules<BiplotOptions> = { ...scoreRules, ...loadingRules, onlyTop: is.boolean };

/**
 * The training patients on two latent components, by default the first two.
 *
 * @example
 * plotScores(model, { components: [1, 2] });
 */
export function plotScores(model: Model, options?: ScoreChartOptions): Chart {
  const settings = checkOptions("plotScores", options, scoreRules);
  return byBlock(model, "plotScores", "scores of the training patients", settings, (pipeline, part) => {
    const patients = patientsOf(pipeline, part, settings);
    if (part.terms.length === 1) return rankedScores(patients, part);
    const plane = new Plane(1.05 * reachOf([...patients.points, ...patients.ellipses]), axisTitles(part));
    return plane.panel([
      plane.points(patients.points, patients.color),
      ...plane.outlines(patients.ellipses, patients.color),
    ]);
  });
}

/**
 * The variables' loadings on two latent components, with the outermost named.
 *
 * @example
 * plotLoadings(model, { top: 10 });
 */
export function plotLoadings(model: Model, options?: LoadingChartOptions): Chart {
  const settings = checkOptions("plotLoadings", options, loadingRules);
  return byBlock(model, "plotLoadings", "loadings", settings, (_, part) => {
    if (part.terms.length === 1) return loadingBars(part, settings);
    const { named, others } = variablesOf(part, settings);
    const { radius = 0 } = settings;
    const plane = new Plane(1.2 * Math.max(reachOf([...named, ...others]), radius), axisTitles(part));
    return plane.panel([
      ...(radius > 0 ? plane.circle(radius) : []),
      plane.points(others, { value: COLORS.rule }, 0.6),
      plane.points(named, { value: COLORS.primary }),
      ...plane.labels(named),
    ]);
  });
}

/**
 * Patients and variables on the same two components. Each set is divided by its largest coordinate, which keeps all directions true.
 *
 * @example
 * plotBiplot(model, { top: 15 });
 */
export function plotBiplot(model: Model, options?: BiplotOptions): Chart {
  const settings = checkOptions("plotBiplot", options, biplotRules);
  return byBlock(model, "plotBiplot", "training patients and variables", settings, (pipeline, part) => {
    const patients = patientsOf(pipeline, part, settings);
    if (part.terms.length === 1)
      return { hconcat: [rankedScores(patients, part), loadingBars(part, settings)] };
    const { named, others } = variablesOf(part, settings);
    const shrunk = (points: readonly Point[], reach: number): Point[] =>
      points.map((point) => ({ ...point, x: point.x / reach, y: point.y / reach }));
    const [points, ellipses] = [patients.points, patients.ellipses].map((set) =>
      shrunk(set, reachOf(patients.points)),
    );
    const [bold, faint] = [named, settings.onlyTop === false ? others : []].map((set) =>
      shrunk(set, reachOf([...named, ...others])),
    );
    const plane = new Plane(
      Math.max(1.25, 1.05 * reachOf(ellipses)),
      axisTitles(part).map((title) => `${title}, rescaled`),
    );
    return plane.panel([
      ...plane.arrows(faint, COLORS.rule, false),
      ...plane.outlines(ellipses, patients.color),
      plane.points(points, patients.color, 0.55),
      ...plane.arrows(bold, COLORS.muted, true),
      ...plane.labels(bold),
    ]);
  });
}

function byBlock(
  model: Model,
  caller: string,
  subject: string,
  options: ChartOptions & ComponentOptions,
  draw: (model: PipelineModel, part: LatentPart) => Spec,
): Chart {
  const pipeline = checkPipeline(model, caller);
  const { title = `${model.record.label}: ${subject}`, components } = options;
  const panels = latentParts(pipeline, caller, options).map((part) => {
    if (components && part.terms.length > 2)
      throw new SurvlabError(
        `${caller} draws one or two components of a block, as in { components: [1, 2] }.`,
      );
    const place = ({ name, position }: LatentPart["terms"][number]): number =>
      components?.findIndex((wanted) => wanted === name || wanted === position + 1) ?? 0;
    const panel = draw(pipeline, {
      ...part,
      terms: part.terms.toSorted((a, b) => place(a) - place(b)).slice(0, 2),
    });
    return part.block === undefined ? panel : { title: panelTitle(shortLabels([part.block])[0]), ...panel };
  });
  return new Chart({ title: titled(title), concat: panels, columns: 2, spacing: 28 });
}

const reachOf = (points: readonly Point[]): number =>
  extent([0, ...points.map(({ x, y }) => Math.max(Math.abs(x), Math.abs(y)))])[1];

/** Each component's name, with what it adds to the R² of the response where the method has one. */
function axisTitles({ terms, latent: { r2 } }: LatentPart): string[] {
  return terms.map(({ name, position }) =>
    r2 ? `${name} (R² ${(100 * (r2[position] - (r2[position - 1] ?? 0))).toFixed(1)}%)` : name,
  );
}

interface PatientPoints {
  points: Point[];
  ellipses: Point[];
  color: Spec;
}

function patientsOf(
  model: PipelineModel,
  { terms }: LatentPart,
  { groups, ellipses = true }: ScoreChartOptions,
): PatientPoints {
  const { ids, outcome, terms: scores } = model.training("A chart of scores");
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
    name: String(ids?.[i] ?? i + 1),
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

function variablesOf(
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

function loadingBars(part: LatentPart, { top }: LoadingChartOptions): Spec {
  return weightPanel(part, part.terms[0], { value: "loading", top: top || 15 });
}

/** With one component there is no plane: each patient is a bar, in order of the score. */
function rankedScores({ points, color }: PatientPoints, part: LatentPart): Spec {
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
