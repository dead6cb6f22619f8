import { outcomeRows, type Outcome } from "../../frame/outcome.ts";
import { order } from "../../numeric/sorting.ts";
import { take } from "../../numeric/vectors.ts";
import { placementArea, trapezoidArea } from "./area.ts";
import { caseWeights, MARKER_KERNELS } from "./case-weights.ts";
import { rocCurve, type Curve, type Ranked } from "./curve.ts";
import { markerBandwidth } from "./marker-bandwidth.ts";
import type { RocSettings } from "./roc-options.ts";

export interface Estimate {
  readonly cases: Float64Array;
  readonly markerBandwidth: number;
  readonly ranked: Ranked;
  readonly auc: number;
  readonly curve: Curve;
}

/** Undefined without cases or controls. */
export function estimateRoc(
  outcome: Outcome,
  marker: Float64Array,
  settings: RocSettings,
): Estimate | undefined {
  const bandwidth = settings.markerBandwidth ?? markerBandwidth(marker);
  const [cases] =
    settings.caseWeights === "beran"
      ? caseWeights(outcome, marker, [settings.at], bandwidth, MARKER_KERNELS[settings.markerKernel])
      : [Float64Array.from(outcome.event)];
  const ascending = order(marker);
  const auc =
    settings.aucArea === "trapezoid"
      ? trapezoidArea(cases, marker, ascending)
      : placementArea(cases, ascending);
  if (Number.isNaN(auc)) return undefined;
  const ranked = { markers: take(marker, ascending), cases: take(cases, ascending) };
  const curve = rocCurve(ranked, Float64Array.from(settings.grid), settings);
  return { cases, markerBandwidth: bandwidth, ranked, auc, curve };
}

export type Replicate = Pick<Estimate, "auc" | "curve">;

/** The estimate on one bootstrap sample of the rows. */
export function resampleRoc(
  { outcome, marker, settings }: { outcome: Outcome; marker: Float64Array; settings: RocSettings },
  rows: Int32Array,
): Replicate | undefined {
  const found = estimateRoc(outcomeRows(outcome, rows), take(marker, rows), settings);
  return found && { auc: found.auc, curve: found.curve };
}
