// The likelihood of some rows, in the scaled coefficients. On the cumulative scale, log H = x'β + u, and the hazard is
// H g (over t, for log time), where g = 1 + x′'β is the slope in u.
import { checkMatrixSize } from "../../frame/numbers.ts";
import type { Outcome } from "../../frame/outcome.ts";
import type { Scaling } from "../../frame/scaling.ts";
import { weightedMean, weightedTotal } from "../../numeric/case-weights.ts";
import { column, zeros, type Dense } from "../../numeric/dense.ts";
import { gaussLegendre } from "../../numeric/quadrature.ts";
import { extent, sum } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import { LayeredDesign, type DesignColumns, type RowLoss } from "../hazard/layered-design.ts";
import { layersOf } from "../hazard/layers.ts";
import { onScale, termLayout, timedColumns, type RegsurvStructure } from "./structure.ts";

/** Covariates in the data's units, with their outcome. */
export interface RegsurvRows {
  readonly x: Dense;
  readonly outcome: Outcome;
  readonly weights?: Float64Array;
}

export interface LikelihoodFigures {
  readonly logLik: number;
  /** The mean squared deviance residual. */
  readonly squaredDeviance: number;
  /** The events whose hazard is not positive. `logLik` gives them the lowest log hazard among the others. */
  readonly impossible: number;
}

function timedPart(
  space: Workspace,
  structure: RegsurvStructure,
  scaling: Scaling,
  x: Dense,
  moments: readonly Float64Array[],
  slope: boolean,
): DesignColumns {
  const { baseline, changes } = termLayout(structure);
  const positions = [...baseline, ...changes.flat()];
  checkMatrixSize(x.rows * moments.length, positions.length, "The matrix of the terms that change with time");
  const stack = space.rawMatrix(x.rows * moments.length, positions.length);
  moments.forEach((time, q) =>
    timedColumns(structure, x, time, slope).forEach((values, k) => {
      const center = slope ? 0 : scaling.center[positions[k]];
      const scale = scaling.scale[positions[k]];
      const target = column(stack, k);
      for (let i = 0; i < x.rows; i++) target[q * x.rows + i] = (values[i] - center) / scale;
    }),
  );
  return { x: stack, positions };
}

/** Its rows times β are g - 1. */
export function slopeDesign(
  space: Workspace,
  structure: RegsurvStructure,
  scaling: Scaling,
  { x, outcome }: RegsurvRows,
): LayeredDesign {
  const timed = timedPart(space, structure, scaling, x, [outcome.time], true);
  return new LayeredDesign(space, { x: zeros(x.rows, 0), positions: [] }, timed, scaling.columns.length);
}

export class RegsurvLikelihood {
  /** Its last layer has the rows at their own times. */
  readonly design: LayeredDesign;
  readonly slopes?: LayeredDesign;
  /** A row's cumulative hazard is the sum over its layers of exp(x'β + logWeight). */
  private readonly logWeights: Float64Array;
  private readonly event: Uint8Array;
  private readonly caseWeights?: Float64Array;
  /** `logWeights` with the log case weights added, and each row's event times its case weight. */
  private readonly logExposures: Float64Array;
  private readonly eventWeights: Float64Array;
  /** What an event's log hazard has besides x'β and log g. */
  private readonly offsets: Float64Array;

  constructor(space: Workspace, structure: RegsurvStructure, scaling: Scaling, rows: RegsurvRows) {
    const { x, outcome, weights } = rows;
    const { cumulative, logTime, nodes } = structure;
    const { covariates } = termLayout(structure);
    const fixed = space.rawMatrix(x.rows, x.columns + 1);
    column(fixed, 0).fill(1);
    covariates.forEach((j, k) =>
      column(fixed, k + 1).set(column(x, k).map((value) => (value - scaling.center[j]) / scaling.scale[j])),
    );
    const layers = cumulative ? [] : layersOf(outcome.entry, outcome.time, gaussLegendre(nodes));
    const moments = [...layers.map(({ time }) => time), outcome.time];
    this.design = new LayeredDesign(
      space,
      { x: fixed, positions: [0, ...covariates] },
      timedPart(space, structure, scaling, x, moments, false),
    );
    this.slopes = cumulative ? slopeDesign(space, structure, scaling, rows) : undefined;
    this.logWeights = new Float64Array(this.design.rows).fill(-Infinity);
    layers.forEach(({ weight }, q) => this.logWeights.set(weight.map(Math.log), q * x.rows));
    if (cumulative) this.logWeights.set(onScale(structure, outcome.time));
    this.event = outcome.event;
    this.caseWeights = weights;
    this.logExposures = weights
      ? this.logWeights.map((own, k) => own + Math.log(weights[k % x.rows]))
      : this.logWeights;
    this.eventWeights = Float64Array.from(outcome.event, (event, i) => event * (weights?.[i] ?? 1));
    this.offsets = outcome.time.map((time) => (cumulative && !logTime ? time : 0));
  }

  /** All of minus the log-likelihood but the logs of g, and a constant. */
  readonly loss: RowLoss = (predictor, slope, curvature) => {
    const { logExposures, eventWeights } = this;
    let loss = 0;
    for (let k = 0; k < predictor.length; k++)
      loss += slope[k] = curvature[k] = Math.exp(predictor[k] + logExposures[k]);
    for (let i = 0, k = predictor.length - eventWeights.length; i < eventWeights.length; i++, k++) {
      loss -= eventWeights[i] * predictor[k];
      slope[k] -= eventWeights[i];
    }
    return loss;
  };

  /** For the rows of `slopes`. */
  readonly slopeLoss: RowLoss = (predictor, slope, curvature) => {
    let loss = 0;
    this.eventWeights.forEach((weight, i) => {
      if (weight === 0) return;
      const g = 1 + predictor[i];
      loss -= weight * Math.log(g);
      slope[i] = -weight / g;
      curvature[i] = weight / (g * g);
    });
    return loss;
  };

  private cumulativeHazards(predictor: Float64Array): Float64Array {
    const totals = new Float64Array(this.event.length);
    for (let k = 0; k < predictor.length; k++)
      totals[k % totals.length] += Math.exp(predictor[k] + this.logWeights[k]);
    return totals;
  }

  /** The change of the intercept after which as many events are expected as were seen. */
  calibration(beta: Float64Array): number {
    const expected = this.cumulativeHazards(this.design.times(beta));
    return Math.log(sum(this.eventWeights) / weightedTotal(expected, this.caseWeights));
  }

  figures(beta: Float64Array): LikelihoodFigures {
    const { event, offsets, caseWeights } = this;
    const predictor = this.design.times(beta);
    const slopes = this.slopes?.times(beta);
    const expected = this.cumulativeHazards(predictor);
    const logHazards = predictor
      .slice(-event.length)
      .map((own, i) => own + offsets[i] + Math.log1p(slopes?.[i] ?? 0))
      .filter((_, i) => event[i]);
    const valid = logHazards.filter(Number.isFinite);
    const impossible = logHazards.length - valid.length;
    const substitute = impossible === 0 ? 0 : valid.length === 0 ? -Infinity : extent(valid)[0];
    const eventLogLik = weightedTotal(
      logHazards.map((own) => (Number.isFinite(own) ? own : substitute)),
      caseWeights?.filter((_, i) => event[i]),
    );
    const deviances = expected.map((own, i) => 2 * (own - (event[i] ? 1 + Math.log(own) : 0)));
    return {
      logLik: eventLogLik - weightedTotal(expected, caseWeights),
      squaredDeviance: weightedMean(deviances, caseWeights),
      impossible,
    };
  }
}
