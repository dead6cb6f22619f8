// Scores, loadings and the biplot: a panel for each block, on two of its components.
import { componentRules, latentParts, type ComponentOptions } from "../analysis/explanation/structure.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { plural } from "../base/text.ts";
import type { LatentPart } from "../models/contract/linear-map.ts";
import { checkModel, type Model } from "../models/contract/model.ts";
import { MAX_BARS } from "./bars.ts";
import { styled, type Chart, type Redraw, type Spec } from "./chart.ts";
import {
  axisTitles,
  loadingBars,
  patientsOf,
  rankedScores,
  reachOf,
  variablesOf,
  withoutOutliers,
} from "./component-points.ts";
import { withTitles } from "./families/weights.ts";
import { namer, shortLabels } from "./labels.ts";
import { chartRules, panelTitle, titled, type ChartOptions } from "./parts.ts";
import { Plane, squareAround, type Point } from "./plane.ts";
import { COLORS } from "./theme.ts";
import { roomFor } from "./style/layout.ts";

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

/** As a share of the longest arrow. The names of shorter ones would hide the patients at the origin. */
const SHORTEST_NAMED = 0.1;

const scoreRules: Rules<ScoreChartOptions> = {
  ...chartRules,
  ...componentRules,
  groups: {
    expects: "a list with a label for each training row",
    accepts: (value) => Array.isArray(value) || ArrayBuffer.isView(value),
  },
  ellipses: is.boolean,
};
const loadingRules: Rules<LoadingChartOptions> = {
  ...chartRules,
  ...componentRules,
  top: is.integer({ min: 0, max: MAX_BARS }),
  radius: is.number({ above: 0 }),
};
const biplotRules: Rules<BiplotOptions> = { ...scoreRules, ...loadingRules, onlyTop: is.boolean };

/**
 * The training patients on two latent components, by default the first two. A few who lie far beyond the rest are drawn as triangles at the edge.
 *
 * @example
 * plotScores(model, { components: [1, 2] });
 */
export function plotScores(model: Model, options?: ScoreChartOptions): Chart {
  const settings = checkOptions("plotScores", options, scoreRules);
  return byBlock(model, "plotScores", "scores of the training patients", settings, (model, part) => {
    const patients = patientsOf(model, part, settings);
    if (part.terms.length === 1) return { spec: rankedScores(patients, part) };
    const bulk = withoutOutliers(patients.points);
    const plane = new Plane(squareAround([...bulk, ...patients.ellipses], 1.1), axisTitles(part));
    const { inside, outside } = sidesOf(plane, patients.points);
    const spec = plane.panel([
      plane.points(inside, patients.color),
      ...plane.beyond(outside, patients.color),
      ...plane.outlines(patients.ellipses, patients.color),
    ]);
    return { spec, note: outsideNote(outside) };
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
  return byBlock(
    model,
    "plotLoadings",
    "loadings",
    settings,
    (_, part) => {
      if (part.terms.length === 1) return { spec: loadingBars(part, settings) };
      const { named, others } = variablesOf(part, settings);
      const { radius = 0 } = settings;
      const reach = 1.2 * Math.max(reachOf([...named, ...others]), radius);
      const plane = new Plane({ x: 0, y: 0, reach }, axisTitles(part));
      const spec = plane.panel([
        ...(radius > 0 ? plane.circle(radius) : []),
        plane.points(others, { value: COLORS.rule }, 0.6),
        plane.points(named, { value: COLORS.primary }),
        ...plane.labels(named, roomFor(settings)),
      ]);
      return { spec };
    },
    (more) => plotLoadings(model, { ...settings, ...more }),
  );
}

/**
 * Patients and variables on the same two components. Each set is divided by its largest coordinate, which keeps all directions true.
 * Far outliers do not count in that, and are drawn as in `plotScores`. An arrow too short to see is named only in its tooltip.
 *
 * @example
 * plotBiplot(model, { top: 15 });
 */
export function plotBiplot(model: Model, options?: BiplotOptions): Chart {
  const settings = checkOptions("plotBiplot", options, biplotRules);
  return byBlock(
    model,
    "plotBiplot",
    "training patients and variables",
    settings,
    (model, part) => {
      const patients = patientsOf(model, part, settings);
      if (part.terms.length === 1)
        return { spec: { hconcat: [rankedScores(patients, part), loadingBars(part, settings)] } };
      const { named, others } = variablesOf(part, settings);
      const shrunk = (points: readonly Point[], reach: number): Point[] =>
        points.map((point) => ({ ...point, x: point.x / reach, y: point.y / reach }));
      const bulk = withoutOutliers(patients.points);
      const [points, ellipses, framed] = [patients.points, patients.ellipses, bulk].map((set) =>
        shrunk(set, reachOf(bulk)),
      );
      const [bold, faint] = [named, settings.onlyTop === false ? others : []].map((set) =>
        shrunk(set, reachOf([...named, ...others])),
      );
      const plane = new Plane(
        squareAround([...framed, ...ellipses, ...bold, ...faint], 1.3),
        axisTitles(part).map((title) => `${title}, rescaled`),
      );
      const { inside, outside } = sidesOf(plane, points);
      const spec = plane.panel([
        ...plane.arrows(faint, COLORS.rule, false),
        ...plane.outlines(ellipses, patients.color),
        plane.points(inside, patients.color, 0.55),
        ...plane.beyond(outside, patients.color),
        ...plane.arrows(bold, COLORS.muted, true),
        ...plane.labels(
          bold.filter(({ x, y }) => Math.hypot(x, y) >= SHORTEST_NAMED),
          roomFor(settings),
        ),
      ]);
      return { spec, note: outsideNote(outside) };
    },
    (more) => plotBiplot(model, { ...settings, ...more }),
  );
}

function sidesOf(plane: Plane, points: readonly Point[]): Record<"inside" | "outside", Point[]> {
  return {
    inside: points.filter((point) => plane.holds(point)),
    outside: points.filter((point) => !plane.holds(point)),
  };
}

function outsideNote({ length }: readonly Point[]): string | undefined {
  return length > 0 ? `Triangles: ${plural(length, "patient")} beyond the edge.` : undefined;
}

function byBlock(
  model: Model,
  caller: string,
  subject: string,
  options: ChartOptions & ComponentOptions,
  draw: (model: Model, part: LatentPart) => { spec: Spec; note?: string },
  redraw?: Redraw,
): Chart {
  checkModel(model, `The first argument of ${caller}`);
  const { title = `${model.record.label}: ${subject}`, components } = options;
  const panels = latentParts(model, caller, options).map((part) => {
    if (components && part.terms.length > 2)
      throw new SurvlabError(
        `${caller} draws one or two components of a block, as in { components: [1, 2] }.`,
      );
    const place = ({ name, position }: LatentPart["terms"][number]): number =>
      components?.findIndex((wanted) => wanted === name || wanted === position + 1) ?? 0;
    const { spec, note } = draw(model, {
      ...withTitles(part, namer(model, options)),
      terms: part.terms.toSorted((a, b) => place(a) - place(b)).slice(0, 2),
    });
    if (part.block !== undefined) return { title: panelTitle(shortLabels([part.block])[0], note), ...spec };
    return note ? { title: panelTitle("", note), ...spec } : spec;
  });
  return styled({ title: titled(title), concat: panels, columns: 2, spacing: 28 }, options, redraw);
}
