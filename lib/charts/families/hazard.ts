import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rule, type Rules } from "../../base/options.ts";
import { formatNumber, plural, truncate } from "../../base/text.ts";
import { isTable, tableOf, type Table } from "../../frame/table.ts";
import type { Model } from "../../models/contract/model.ts";
import { HazardDesign } from "../../models/surv-pen/hazard-design.ts";
import { SmoothHazardModel } from "../../models/surv-pen/smooth-model.ts";
import { asList, extent, linearGrid } from "../../numeric/vectors.ts";
import { type Chart, type Spec } from "../chart.ts";
import { curveChart } from "../controls.ts";
import { namer, shortLabels } from "../labels.ts";
import {
  chartRules,
  colorBy,
  guideLine,
  inline,
  quantitative,
  titled,
  tooltip,
  type ChartOptions,
} from "../parts.ts";
import { HEIGHT, WIDTH } from "../theme.ts";
import {
  covariateRange,
  estimatesOf,
  extrapolationNote,
  patientNames,
  quantityTitle,
  readHazardModel,
  requireEstimates,
  timesUpTo,
  typicalNote,
  varying,
  type Quantity,
} from "./hazard-grid.ts";
import { ascendingPair } from "../style/options.ts";
import { timeTitleOf } from "../time-axis.ts";

export interface SurfaceOptions extends ChartOptions {
  /** `"expected"` is the cumulative hazard. Default "hazard". */
  type?: Quantity;
  /** For `"hazardRatio"`: the one patient to compare with. */
  reference?: Table;
  /** The end of the time axis. Default: the time that one training row in twenty outlasts. */
  until?: number;
  /** A continuous covariate to draw along, in place of time or, for a surface, besides it. */
  against?: string;
  /** The two ends of the axis of `against`. Default: its range in the training rows. */
  range?: readonly number[];
}

export interface HazardChartOptions extends SurfaceOptions {
  /** With `against`: when to predict. Default: the median event time. */
  times?: number | readonly [number];
  /** Another name for `times`. */
  time?: number;
}

export const surfaceRules: Rules<SurfaceOptions> = {
  ...chartRules,
  type: is.oneOf("hazard", "survival", "expected", "hazardRatio"),
  reference: {
    expects: "a table with one row",
    accepts: (value) => isTable(value) && value.numRows() === 1,
  } as Rule,
  until: is.number({ above: 0 }),
  against: is.text,
  range: ascendingPair,
};

const positive = is.number({ above: 0 });
const oneTime: Rule = {
  expects: "one time above 0",
  accepts: (value) => positive.accepts(Array.isArray(value) && value.length === 1 ? value[0] : value),
};
const rules: Rules<HazardChartOptions> = { ...surfaceRules, times: oneTime, time: positive };

const CURVE_POINTS = 121;
export const typicalPatient = (): Table => tableOf({ id: ["Typical patient"] });

export function checkPatients(caller: string, patients: unknown, most: number): Table {
  if (isTable(patients) && patients.numRows() >= 1 && patients.numRows() <= most) return patients;
  throw new SurvlabError(
    `${caller} takes, after the model, a table of at most ${plural(most, "patient")}, such as X.slice(0, ${Math.min(most, 2)}).`,
  );
}

/** A patient for each value of the first category whose effect changes with time. */
function defaultPatients(model: Model): Table | undefined {
  if (!(model instanceof SmoothHazardModel)) return undefined;
  const { modifiers } = new HazardDesign(model.record);
  const split = model.record.covariates.find(
    ({ name, values }) => modifiers.includes(name) && values && values.length <= 6,
  );
  return split ? tableOf([[split.name, split.values!]]) : typicalPatient();
}

/**
 * The hazard, survival or hazard ratio of up to eight patients over time, from a model with a hazard rate. A `survPen` model adds
 * 95% bands and takes typical values for the columns that `patients` lacks.
 *
 * @example
 * const smooth = survPen(gbsg, "Surv(rfstime, status) ~ smf(rfstime) + hormon + hormon:rfstime");
 * plotHazard(smooth, aq.table({ hormon: [0, 1] }));
 * plotHazard(smooth, aq.table({ hormon: [1] }), { type: "hazardRatio", reference: aq.table({ hormon: [0] }) });
 */
export function plotHazard(fitted: Model, patients?: Table, options?: HazardChartOptions): Chart {
  const { model, lastTime, middleTime } = readHazardModel(fitted, patients, "plotHazard");
  const given = checkPatients("plotHazard", patients ?? defaultPatients(model), 8);
  const settings = checkOptions("plotHazard", options, rules);
  const nameOf = namer(model, settings);
  const { title, type = "hazard", reference, until = lastTime, against } = settings;
  if (settings.time !== undefined && settings.times !== undefined)
    throw new SurvlabError("plotHazard takes either times or time, which mean the same.");
  const [time] = asList(settings.times ?? settings.time ?? middleTime);
  const range = against === undefined ? [0, until] : covariateRange(model, given, against, settings.range);
  const grid =
    against === undefined
      ? timesUpTo(until, type, CURVE_POINTS)
      : Array.from(linearGrid(range[0], range[1], CURVE_POINTS));
  const rows = against === undefined ? given : varying(given, against, grid);
  const names = shortLabels(patientNames(given, nameOf));
  const estimates = estimatesOf(model, rows, {
    type,
    reference,
    times: against === undefined ? grid : [time],
  });
  requireEstimates(estimates, names);
  const points = estimates.map(({ estimate, lower, upper }, k) => ({
    x: grid[k % grid.length],
    patient: names[Math.floor(k / grid.length)],
    estimate,
    lower,
    upper,
  }));
  const scale = scaleOf(type, points);
  // Renderers drop a shape that reaches absurdly far out of the panel.
  const shaded = points.map((point) => ({
    ...point,
    top: Math.min(point.upper!, 2 * scale.domain[1]),
    bottom: Math.max(point.lower!, scale.domain[0] / 2),
  }));
  const label = quantityTitle(model, type);
  const banded = model instanceof SmoothHazardModel;
  const subtitle = [
    names.length === 1 && patients && `${names[0]}.`,
    reference && `Against ${patientNames(reference, nameOf)[0]}.`,
    against !== undefined && `Time ${formatNumber(time, 3)}.`,
    typicalNote(model, rows),
    extrapolationNote(model, against === undefined ? until : time),
    banded && "Bands are pointwise 95% intervals.",
  ];
  const across = against === undefined ? timeTitleOf(model) : truncate(nameOf(against), 40);
  const x = quantitative("x", across, {
    scale: { domain: range, nice: false, zero: false },
    axis: { grid: false, tickCount: 8 },
  });
  const y = (field: string): Spec => quantitative(field, label, { scale, axis: { tickCount: 6 } });
  const color = colorBy("patient", names, names.length === 1 ? { legend: null } : {});
  const tips = tooltip({
    patient: "Patient",
    x: across,
    estimate: label,
    ...(banded && { lower: "Lower limit", upper: "Upper limit" }),
  });
  return curveChart(
    {
      title: titled(
        title ?? `${model.record.label}: ${label.toLowerCase()}`,
        subtitle.filter(Boolean).join(" "),
      ),
      width: WIDTH,
      height: HEIGHT,
      data: inline(banded ? shaded : points),
      layer: [
        banded && {
          mark: { type: "area", opacity: 0.15, clip: true },
          encoding: { x, y: y("bottom"), y2: { field: "top" }, color },
        },
        type === "hazardRatio" && guideLine([{ one: 1 }], { y: y("one") }),
        { mark: { type: "line", strokeWidth: 2, clip: true }, encoding: { x, y: y("estimate"), color } },
        {
          mark: { type: "circle", size: 80, opacity: 0, clip: true },
          encoding: { x, y: y("estimate"), tooltip: tips },
        },
      ].filter(Boolean),
    },
    options,
  );
}

/** Where few are at risk a band can be huge, so the curves set the axis. */
function scaleOf(
  type: Quantity,
  points: readonly { estimate: number; lower?: number; upper?: number }[],
): { type?: string; domain: number[] } {
  if (type === "survival") return { domain: [0, 1] };
  const valid = points.filter(({ estimate }) => Number.isFinite(estimate));
  if (valid.length === 0)
    throw new SurvlabError(
      "The predictions for these patients are infinite, so there is nothing to draw. Check their values.",
    );
  const [low, high] = extent(valid.map(({ estimate }) => estimate));
  const [least, most] = extent(
    valid.flatMap(({ estimate, lower = estimate, upper = estimate }) => [lower, upper]),
  );
  if (type !== "hazardRatio") return { domain: [0, Math.min(1.05 * most, 1.8 * high)] };
  return {
    type: "log",
    domain: [Math.min(Math.max(least, low / 3), 0.9), Math.max(Math.min(most, 3 * high), 1.1)],
  };
}
