// The likelihood of transitions that share a gamma frailty (Xu, Kalbfleisch and Tai 2010). With A a row's cumulative hazards
// added up and d its events, the frailty integrates out to (1 + θ)^[d = 2] (1 + θA)^-(1/θ + d).
import { column, type Dense } from "../../numeric/dense.ts";
import type { Smooth } from "../../numeric/optimize/smooth.ts";
import { crossTimes, dot, multiply, weightedGram } from "../../numeric/routines.ts";
import { indices, sum, take } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import { Transition, type TransitionData, type TransitionPoint } from "./transition.ts";

/** Where each parameter lies: the baselines, log θ if there is a frailty, and then the coefficients. */
export interface ParameterLayout {
  readonly baselines: readonly number[][];
  readonly logTheta?: number;
  readonly betas: readonly number[][];
  readonly size: number;
}

export function parameterLayout(transitions: readonly TransitionData[], frailty: boolean): ParameterLayout {
  let size = 0;
  const next = (count: number): number[] => indices(count).map(() => size++);
  const baselines = transitions.map(({ baseline }) => next(baseline.size));
  const [logTheta] = next(Number(frailty));
  const betas = transitions.map(({ x }) => next(x.columns));
  return { baselines, logTheta, betas, size };
}

/** Minus the log of the frailty's factor, summed over the rows with their case weights, with its derivatives in A and in log θ. */
function frailtyPart(total: Float64Array, events: Uint8Array, theta: number, weights?: Float64Array) {
  const [frailty, bend, mixed] = indices(3).map(() => new Float64Array(total.length));
  let value = 0;
  let slope = 0;
  let curvature = 0;
  let twice = 0;
  for (let i = 0; i < total.length; i++) {
    const a = total[i];
    const spread = 1 + theta * a;
    const log = Math.log1p(theta * a);
    const ratio = theta === 0 ? a : log / theta;
    const weight = weights ? weights[i] : 1;
    // The first derivative in A is the frailty that the row's data lead one to expect.
    frailty[i] = (weight * (1 + theta * events[i])) / spread;
    bend[i] = (-theta * frailty[i]) / spread;
    mixed[i] = (weight * theta * (events[i] - a)) / (spread * spread);
    value += weight * (ratio + events[i] * log);
    slope += frailty[i] * a - weight * ratio;
    curvature += a * mixed[i] - (weight * a) / spread + weight * ratio;
    if (events[i] === 2) twice += weight;
  }
  const share = theta / (1 + theta);
  return {
    frailty,
    bend,
    mixed,
    value: value - twice * Math.log1p(theta),
    slope: slope - twice * share,
    curvature: curvature - twice * share * (1 - share),
  };
}

function hessianOf(
  transitions: readonly Transition[],
  points: readonly TransitionPoint[],
  part: ReturnType<typeof frailtyPart>,
  { baselines, betas, logTheta }: ParameterLayout,
  columns: readonly number[],
): Dense {
  const places = new Map(columns.map((j, k) => [j, k]));
  const among = (positions: readonly number[]) =>
    positions.flatMap((j, own) => (places.has(j) ? [{ own, k: places.get(j)! }] : []));
  const wanted = transitions.map((_, g) => ({ baseline: among(baselines[g]), beta: among(betas[g]) }));
  return withWorkspace((space) => {
    // The derivatives of A.
    const slopes = space.matrix(part.frailty.length, columns.length);
    const frailty = space.copy(part.frailty);
    const scratch = space.vector(slopes.rows);
    wanted.forEach(({ baseline, beta }, g) => {
      const u = space.copy(points[g].u);
      for (const { own, k } of baseline) points[g].baselineSlope(own, column(slopes, k));
      for (const { own, k } of beta) multiply(column(transitions[g].x, own), u, column(slopes, k));
    });
    const hessian = weightedGram(slopes, part.bend);
    const add = (k: number, l: number, value: number): void => {
      hessian.data[k * hessian.rows + l] += value;
      if (k !== l) hessian.data[l * hessian.rows + k] += value;
    };
    wanted.forEach(({ baseline, beta }, g) => {
      const block = points[g].baselineHessian(part.frailty);
      baseline.forEach((a, at) =>
        baseline.slice(at).forEach((b) => add(a.k, b.k, column(block, a.own)[b.own])),
      );
      beta.forEach(({ own, k }, at) => {
        multiply(column(transitions[g].x, own), frailty, scratch);
        for (const other of [...baseline, ...beta.slice(at)])
          add(k, other.k, dot(scratch, column(slopes, other.k)));
      });
    });
    const last = logTheta === undefined ? undefined : places.get(logTheta);
    if (last !== undefined)
      crossTimes(slopes, part.mixed).forEach((value, k) => add(last, k, k === last ? part.curvature : value));
    return hessian;
  });
}

/** Minus the mean log-likelihood, for as long as `space` lives. */
export function likelihoodOf(
  space: Workspace,
  data: readonly TransitionData[],
  layout: ParameterLayout,
): Smooth {
  const transitions = data.map((own) => new Transition(space, own));
  const events = data[0].event.map((_, i) => data.reduce((count, { event }) => count + event[i], 0));
  const { weights } = data[0];
  const totalWeight = weights ? sum(weights) : events.length;
  const mean = (value: number): number => value / totalWeight;
  return (x) => {
    const points = transitions.map((own, g) =>
      own.at(take(x, layout.baselines[g]), take(x, layout.betas[g])),
    );
    const total = new Float64Array(events.length);
    for (const { u } of points) for (let i = 0; i < u.length; i++) total[i] += u[i];
    const theta = layout.logTheta === undefined ? 0 : Math.exp(x[layout.logTheta]);
    const part = frailtyPart(total, events, theta, weights);
    return {
      value: mean(points.reduce((value, { eventLogLik }) => value - eventLogLik, part.value)),
      gradient() {
        const gradient = new Float64Array(layout.size);
        points.forEach((point, g) => {
          const { baseline, beta } = point.gradient(part.frailty);
          gradient.set(baseline, layout.baselines[g][0]);
          gradient.set(beta, layout.betas[g][0]);
        });
        if (layout.logTheta !== undefined) gradient[layout.logTheta] = part.slope;
        return gradient.map(mean);
      },
      hessian(columns) {
        const hessian = hessianOf(transitions, points, part, layout, columns);
        return { ...hessian, data: hessian.data.map(mean) };
      },
    };
  };
}
