import { SurvlabError } from "../../base/errors.ts";
import { checkOptions } from "../../base/options.ts";
import { truncate } from "../../base/text.ts";
import type { Table } from "../../frame/table.ts";
import type { Model } from "../../models/contract/model.ts";
import { HazardDesign } from "../../models/surv-pen/hazard-design.ts";
import { SmoothHazardModel } from "../../models/surv-pen/smooth-model.ts";
import { quantile, sorted } from "../../numeric/sorting.ts";
import { linearGrid } from "../../numeric/vectors.ts";
import { styled, type Chart, type Spec } from "../chart.ts";
import { inline, quantitative, titled, tooltip } from "../parts.ts";
import { HEIGHT, WIDTH } from "../theme.ts";
import {
  covariateRange,
  estimatesOf,
  extrapolationNote,
  patientNames,
  quantityTitle,
  readHazardModel,
  requireEstimates,
  typicalNote,
  varying,
  type Quantity,
} from "./hazard-grid.ts";
import { checkPatients, surfaceRules, typicalPatient, type SurfaceOptions } from "./hazard.ts";
import { namer } from "../labels.ts";
import { timeTitleOf } from "../time-axis.ts";

const SURFACE_POINTS = 36;

/** A corner with no data can be wild, and would leave all the rest one colour. */
function shadesOf(type: Quantity, estimates: readonly number[]): { scale: Spec; capped: boolean } {
  const sizes = sorted(
    type === "hazardRatio" ? estimates.map((ratio) => Math.max(ratio, 1 / ratio)) : estimates,
  );
  const top = Math.min(sizes.at(-1)!, 1.5 * quantile(sizes, 0.95));
  const scale =
    type === "hazardRatio"
      ? { type: "log", scheme: "blueorange", domain: [1 / top, top] }
      : { scheme: "viridis", domain: [0, type === "survival" ? 1 : top] };
  return { scale: { ...scale, clamp: true }, capped: type !== "survival" && top < sizes.at(-1)! };
}

/** The first continuous covariate whose effect changes with time. */
export function surfaceCovariate({ record }: SmoothHazardModel): string | undefined {
  const { modifiers } = new HazardDesign(record);
  return record.covariates.find(({ name, range }) => range && modifiers.includes(name))?.name;
}

/**
 * The hazard, survival or hazard ratio over time and one covariate, as a heat map, from a model with a hazard rate.
 * `patient` sets the other covariates. For a `survPen` model they are typical by default.
 *
 * @example
 * const smooth = survPen(gbsg, "Surv(rfstime, status) ~ smf(rfstime) + smf(age) + hormon");
 * plotHazardSurface(smooth, aq.table({ hormon: [1] }), { against: "age", type: "survival" });
 */
export function plotHazardSurface(fitted: Model, patient?: Table, options?: SurfaceOptions): Chart {
  const { model, lastTime } = readHazardModel(fitted, patient, "plotHazardSurface");
  const isSmooth = model instanceof SmoothHazardModel;
  const given = checkPatients("plotHazardSurface", patient ?? (isSmooth ? typicalPatient() : undefined), 1);
  const settings = checkOptions("plotHazardSurface", options, surfaceRules);
  const nameOf = namer(model, settings);
  const {
    title,
    type = "hazard",
    reference,
    until = lastTime,
    against = isSmooth ? surfaceCovariate(model) : undefined,
  } = settings;
  if (against === undefined)
    throw new SurvlabError('Name the covariate of the surface, as in { against: "age" }.');
  const range = covariateRange(model, given, against, settings.range);
  const across = until / SURFACE_POINTS;
  const up = (range[1] - range[0]) / SURFACE_POINTS;
  const times = Array.from(linearGrid(across / 2, until - across / 2, SURFACE_POINTS));
  const values = linearGrid(range[0] + up / 2, range[1] - up / 2, SURFACE_POINTS);
  const rows = varying(given, against, values);
  const estimates = estimatesOf(model, rows, { type, times, reference, interval: false });
  requireEstimates(estimates, patientNames(given, nameOf));
  // Each cell reaches a little under its neighbours, which closes the hairlines between them.
  const cells = estimates.map(({ time, estimate }, k) => {
    const value = values[Math.floor(k / times.length)];
    return {
      time,
      value,
      estimate,
      left: time - across / 2,
      right: time + 0.6 * across,
      bottom: value - up / 2,
      top: value + 0.6 * up,
    };
  });
  const label = quantityTitle(model, type);
  const axis = (field: string, name: string, domain: readonly number[]): Spec =>
    quantitative(field, name, {
      scale: { domain, nice: false, zero: false },
      axis: { grid: false, tickCount: 8 },
    });
  const { scale, capped } = shadesOf(
    type,
    cells.map(({ estimate }) => estimate),
  );
  const subtitle = [
    patient && `${patientNames(given, nameOf)[0]}.`,
    reference && `Against ${patientNames(reference, nameOf)[0]}.`,
    typicalNote(model, rows),
    extrapolationNote(model, until),
    capped && "The most extreme cells lie beyond the colour scale.",
  ];
  return styled(
    {
      title: titled(
        title ?? `${model.record.label}: ${label.toLowerCase()}`,
        subtitle.filter(Boolean).join(" "),
      ),
      width: WIDTH - 80,
      height: HEIGHT,
      data: inline(cells),
      mark: { type: "rect", clip: true },
      encoding: {
        x: axis("left", timeTitleOf(model), [0, until]),
        x2: { field: "right" },
        y: axis("bottom", truncate(nameOf(against), 40), range),
        y2: { field: "top" },
        fill: quantitative("estimate", label, {
          scale,
          legend: { orient: "right", gradientLength: HEIGHT - 30, tickCount: 6 },
        }),
        tooltip: tooltip({ time: "Time", value: truncate(nameOf(against), 40), estimate: label }),
      },
    },
    options,
  );
}
