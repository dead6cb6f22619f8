// Sparse PLS of two matrices (Lê Cao et al. 2008). E and F are what is left of X and Y; t = Ea and u = Fb.
import { applyScaling, learnScaling, type Scaling } from "../../frame/scaling.ts";
import type { Dense } from "../../numeric/dense.ts";
import { leadingEigenvector } from "../../numeric/lanczos.ts";
import { dot, times } from "../../numeric/routines.ts";
import { extent } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import { iterate, type Convergence, type IterationOptions } from "./iteration.ts";
import { Deflating, Turning, unit, type Direction } from "./sparse-step.ts";

export type Mode = "regression" | "canonical" | "classic" | "invariant";

export interface Sides<Side> {
  readonly x: Side;
  readonly y: Side;
}

export function bothSides<Side>(make: (side: "x" | "y") => Side): Sides<Side> {
  return { x: make("x"), y: make("y") };
}

export type PairedComponent = Sides<Direction> & Convergence;

/** Centres the columns of both matrices, and with `scale` divides them by their standard deviations. */
export function pairScaling(
  data: Sides<Dense>,
  scale: boolean,
  names?: Sides<readonly string[]>,
): Sides<Scaling> {
  return bothSides((side) => learnScaling(data[side], names?.[side] ?? [], { center: true, scale }));
}

/** Scaled copies of two matrices with the same rows, which components are taken out of. */
export class MatrixPair implements Sides<Deflating> {
  readonly x: Deflating;
  readonly y: Deflating;
  /** The sums of squares before any deflation. */
  readonly totals: Sides<number>;

  constructor(space: Workspace, data: Sides<Dense>, scaling: Sides<Scaling>) {
    ({ x: this.x, y: this.y } = bothSides(
      (side) =>
        new Deflating(applyScaling({ ...data[side], data: space.copy(data[side].data) }, scaling[side])),
    ));
    this.totals = bothSides((side) => this[side].squares());
  }

  /** The leading singular vectors of E'F, which is never formed. Undefined when the two no longer vary together. */
  start(): Sides<Direction> | undefined {
    const { x, y, totals } = this;
    const toX = (b: Float64Array): Float64Array => x.covariances(times(y.x, b));
    const b = leadingEigenvector(y.x.columns, (v) => y.covariances(times(x.x, toX(v))));
    const a = toX(b);
    if (!(dot(a, a) > 1e-22 * totals.x * totals.y)) return undefined;
    const weights = { x: unit(a), y: b };
    return bothSides((side) => ({ weight: weights[side], score: this[side].score(weights[side]) }));
  }

  /** The next component, with `keep` variables on each side. Its largest weight in X is positive. */
  component(
    start: Sides<Direction>,
    keep: Sides<number>,
    limits: Required<IterationOptions>,
  ): PairedComponent {
    const { found, convergence } = withWorkspace((space) => {
      const { x, y } = bothSides((side) => new Turning(space, this[side], start[side], keep[side]));
      const convergence = iterate(() => Math.max(x.towards(y.score), y.towards(x.score)), limits);
      return { found: { x: x.settled(), y: y.settled() }, convergence };
    });
    const [lowest, highest] = extent(found.x.weight);
    const turned = (values: Float64Array): Float64Array =>
      highest >= -lowest ? values : values.map((value) => 0 - value);
    return {
      ...bothSides((side) => ({ weight: turned(found[side].weight), score: turned(found[side].score) })),
      ...convergence,
    };
  }

  /** What each side loses for each unit of the score that deflates it. */
  loadings({ x, y }: Sides<Direction>, mode: Mode): Sides<Float64Array> {
    const ofY = {
      regression: () => this.y.loading(x.score),
      canonical: () => this.y.loading(y.score),
      classic: () => y.weight,
      invariant: () => new Float64Array(y.weight.length),
    };
    return { x: this.x.loading(x.score), y: ofY[mode]() };
  }

  /** These rows on the weights of a component, which may come from other rows. */
  project(component: Sides<Direction>): Sides<Direction> {
    return bothSides((side) => ({
      weight: component[side].weight,
      score: this[side].score(component[side].weight),
    }));
  }

  deflate({ x, y }: Sides<Direction>, loadings: Sides<Float64Array>, mode: Mode): void {
    this.x.deflate(x.score, loadings.x);
    this.y.deflate((mode === "canonical" ? y : x).score, loadings.y);
  }

  /** Takes out a component for each entry of `keeps`, or as many as there are. */
  extract(
    keeps: readonly Sides<number>[],
    settings: Required<IterationOptions> & { mode: Mode },
  ): (PairedComponent & { loadings: Sides<Float64Array> })[] {
    const components = [];
    for (const keep of keeps) {
      const start = this.start();
      if (!start) break;
      const component = this.component(start, keep, settings);
      const loadings = this.loadings(component, settings.mode);
      this.deflate(component, loadings, settings.mode);
      components.push({ ...component, loadings });
    }
    return components;
  }
}
