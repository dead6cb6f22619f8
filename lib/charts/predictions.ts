import { predictorsRule } from "../analysis/explanation/components.ts";
import { trainingPredictions } from "../analysis/explanation/training-predictions.ts";
import { SurvlabError } from "../base/errors.ts";
import { aliasOf, checkOptions, is, withSynonyms, type Rules } from "../base/options.ts";
import { formatNumber, plural, quote } from "../base/text.ts";
import { PredictorTables, type Predictors } from "../frame/predictors.ts";
import { shownId } from "../frame/shown-ids.ts";
import { ruleOfThumb } from "../metrics/roc/marker-bandwidth.ts";
import { checkModel, type Model } from "../models/contract/model.ts";
import { predicted } from "../models/contract/predict.ts";
import { normalDensity } from "../numeric/distributions.ts";
import { linearInterpolation } from "../numeric/interpolate.ts";
import { extent, linearGrid, sum } from "../numeric/vectors.ts";
import { styled, type Chart, type Spec } from "./chart.ts";
import { extrapolationNote } from "./families/hazard-grid.ts";
import { shortLabels } from "./labels.ts";
import { chartRules, colorBy, inline, quantitative, titled, tooltip, type ChartOptions } from "./parts.ts";
import { binOf, countByStatus, STATUSES, statusHistogram } from "./status-bins.ts";
import { COLORS, FONT_SIZE, HEIGHT, STATUS_COLORS, WIDTH } from "./theme.ts";

export interface PredictionChartOptions extends ChartOptions {
  /** As in `predict`. "cumulativeHazard" is the same as "expected". Default "lp". */
  type?: "lp" | "risk" | "expected" | "cumulativeHazard" | "survival";
  /** When to take "expected" and "survival". Default: at the end of each training patient's own follow-up. */
  times?: number;
  /** The same as `times`. */
  time?: number;
  /** How the distribution of the predictions is drawn. Default "density". */
  shape?: "density" | "histogram";
  /** Of the histogram. Default 20. */
  bins?: number;
  /** Up to eight new rows of predictors, to be marked among the training patients. */
  X?: Predictors;
  /** The same as `X`. */
  patients?: Predictors;
}

const rules: Rules<PredictionChartOptions> = {
  ...chartRules,
  type: withSynonyms(is.oneOf("lp", "risk", "expected", "survival"), { cumulativeHazard: "expected" }),
  times: aliasOf("time", is.number({ min: 0 })),
  time: is.number({ min: 0 }),
  shape: is.oneOf("density", "histogram"),
  bins: is.integer({ min: 1, max: 200 }),
  X: aliasOf("patients", predictorsRule),
  patients: predictorsRule,
};

const LABELS = {
  lp: "Linear predictor",
  risk: "Relative risk",
  expected: "Expected events",
  survival: "Survival probability",
};
const [MAX_PATIENTS, POINTS] = [8, 200];

/** The distribution, its height at a value, and its greatest height. */
interface Shape {
  layer: Spec;
  heightAt(value: number): number;
  peak: number;
}

/**
 * A model's predictions for its training patients, by whether they had the event; and where new patients fall among them.
 *
 * @example
 * plotPredictions(model);
 * plotPredictions(model, { shape: "histogram", X: test.X.slice(0, 1) });
 */
export function plotPredictions(model: Model, options?: PredictionChartOptions): Chart {
  const { event, patients: repeats } = checkModel(model, "The first argument of plotPredictions").training(
    "plotPredictions",
  ).outcome;
  const settings = checkOptions("plotPredictions", options, rules);
  const {
    title = `${model.record.label}: predictions by status`,
    time,
    shape = "density",
    bins = 20,
  } = settings;
  const type = (settings.type ?? "lp") as keyof typeof LABELS;
  const timed = type === "expected" || type === "survival";
  if (!timed && time !== undefined)
    throw new SurvlabError(`plotPredictions: time applies only with type: "expected" or "survival".`);
  const values = trainingPredictions(model, type, time);
  const patients = settings.patients ? newPatients(model, settings.patients, type, time) : [];
  const label =
    LABELS[type] +
    (!timed ? "" : time === undefined ? " over own follow-up" : ` at time ${formatNumber(time)}`);

  const widened = ([min, max]: number[]): [number, number] =>
    min < max ? [min, max] : [min - 0.5, max + 0.5];
  const domain = widened(extent([...extent(values), ...patients.map(({ value }) => value)]));
  const scale = { domain, nice: false };
  const x = quantitative("value", label, { scale, axis: { grid: false } });
  const { layer, heightAt, peak } =
    shape === "density"
      ? density(values, event, domain, x)
      : histogram(values, event, linearGrid(...widened(extent(values)), bins + 1), label, domain);

  // Stems get shorter to the right, so that no name meets another name or stem.
  const stems = patients
    .toSorted((a, b) => b.value - a.value)
    .map((patient, k) => ({
      ...patient,
      top: patients.length === 1 ? heightAt(patient.value) + 0.08 * peak : peak * (1.08 + 0.09 * k),
    }));
  const y = (field: string): Spec => quantitative(field, shape === "density" ? "Density" : "Patients");
  const stem = {
    x: { field: "value", type: "quantitative" },
    y: y("top"),
    tooltip: tooltip({ name: "Patient", value: label }),
  };
  const data = inline(stems);
  const pins = [
    {
      data,
      mark: { type: "rule", color: COLORS.text, strokeWidth: 1.5 },
      encoding: { ...stem, y2: { datum: 0 } },
    },
    { data, mark: { type: "circle", color: COLORS.text, size: 60, opacity: 1 }, encoding: stem },
  ];
  const names = {
    data,
    mark: { type: "text", align: "left", dx: 7, fontSize: FONT_SIZE - 1 },
    encoding: { ...stem, text: { field: "name" } },
  };
  const marked =
    stems.length === 1 ? `; the stem is ${stems[0].name}, at ${formatNumber(stems[0].value, 3)}` : "";
  return styled(
    {
      title: titled(
        title,
        `${plural(values.length, repeats ? "training row" : "training patient")}${marked}${time === undefined ? "" : extrapolationNote(model, time, ". ")}`,
      ),
      width: WIDTH,
      height: HEIGHT,
      layer: [layer, ...(stems.length > 0 ? pins : []), ...(stems.length > 1 ? [names] : [])],
    },
    options,
  );
}

function newPatients(
  model: Model,
  X: Predictors,
  type: keyof typeof LABELS,
  time?: number,
): { name: string; value: number }[] {
  const source = new PredictorTables(X, "patients");
  if (source.count > MAX_PATIENTS)
    throw new SurvlabError(
      `patients has ${plural(source.count, "row")}, and at most ${MAX_PATIENTS} can be marked. Choose some with .slice.`,
    );
  if ((type === "expected" || type === "survival") && time === undefined)
    throw new SurvlabError(
      `To compare new patients by ${quote(type)}, give one time for all, as in { time: 365 }.`,
    );
  const values = predicted(model.forecast(source), type, time);
  return shortLabels(
    Array.from(values, (_, i) => String(shownId(source.ids?.[i]) ?? `patient ${i + 1}`)),
  ).map((name, i) => {
    if (Number.isFinite(values[i])) return { name, value: values[i] };
    throw new SurvlabError(
      `${quote(name)} cannot be predicted, for a missing cell. Fill it in with imputeMissing.`,
    );
  });
}

function density(values: Float64Array, event: Uint8Array, domain: [number, number], x: Spec): Shape {
  const grid = linearGrid(...domain, POINTS);
  const curves = STATUSES.flatMap((status, flag) => {
    const own = values.filter((_, i) => event[i] === flag);
    if (own.length === 0) return [];
    // A bandwidth below the grid's spacing, as for equal predictions, would fall between its points.
    const bandwidth = Math.max(ruleOfThumb(own) || 0, grid[1] - grid[0]);
    const heights = grid.map(
      (at) =>
        own.reduce((total, value) => total + normalDensity((at - value) / bandwidth), 0) /
        (own.length * bandwidth),
    );
    return [{ status, heights }];
  });
  const envelope = grid.map((_, k) => Math.max(...curves.map(({ heights }) => heights[k])));
  const layer = {
    data: inline(
      curves.flatMap(({ status, heights }) =>
        Array.from(grid, (value, k) => ({ status, value, density: heights[k] })),
      ),
    ),
    mark: { type: "area", fillOpacity: 0.45, line: { strokeWidth: 1.5 } },
    encoding: {
      x,
      y: quantitative("density", "Density", { stack: null }),
      color: colorBy("status", STATUSES, {}, STATUS_COLORS),
      tooltip: tooltip({ status: "Status" }),
    },
  };
  return { layer, heightAt: linearInterpolation(grid, envelope), peak: extent(envelope)[1] };
}

function histogram(
  values: Float64Array,
  event: Uint8Array,
  edges: Float64Array,
  xTitle: string,
  domain: [number, number],
): Shape {
  const bins = countByStatus(values, event, edges);
  const heights = bins.map(({ counts }) => sum(counts));
  return {
    layer: statusHistogram(bins, { xTitle, domain: extent([...domain, ...edges]) }),
    heightAt: (value) => (value < edges[0] || value > edges.at(-1)! ? 0 : heights[binOf(edges, value)]),
    peak: Math.max(...heights),
  };
}
