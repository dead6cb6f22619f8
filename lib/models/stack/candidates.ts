// The models that a stack tries, and the shapes of data that each suits.
import { formatNumber, plural } from "../../base/text.ts";
import type { Cohort } from "../../frame/cohort.ts";
import type { BoostedModel } from "../boosting/boosted-model.ts";
import { boosting } from "../boosting/boosting.ts";
import type { Method } from "../contract/method.ts";
import type { Model } from "../contract/model.ts";
import { forest } from "../forest/forest.ts";
import { survregMethod } from "../parametric/survreg.ts";
import { coxnet } from "../penalized/coxnet.ts";
import { cox } from "../pipeline/cox.ts";
import { splsdrcox } from "../pls/sparse-pls-cox.ts";
import type { ViewName } from "./views.ts";

export type CandidateName = "cox" | "splines" | "aft" | "elasticNet" | "spls" | "forest" | "boosting";

export interface Shape {
  readonly events: number;
  /** Those that vary, with an indicator for each level of a factor. */
  readonly columns: number;
  readonly hasCurves: boolean;

  readonly hasWeights: boolean;
}

export interface Candidate {
  readonly label: string;
  readonly method: Method<object>;
  readonly view: ViewName;
  /** Its share of the weight before any evidence, relative to the others. */
  readonly prior: number;
  /** Why it does not suit the data, if it does not. */
  unsuited?(shape: Shape): string | undefined;
  /** The options to cross-validate. The best of them are fitted to all rows. */
  points(cohort: Cohort, shape: Shape, seed: number): object[];
  /** For one that tunes itself: its one point in the folds, from its fit to all rows. */
  inFolds?(whole: Model, point: object): object;
  describe(point: never, whole: Model): string;
}

/** Fewer events than this for each coefficient, and an unpenalised fit is mostly noise. */
const MIN_EVENTS = 5;

export const isWide = ({ events, columns }: Pick<Shape, "events" | "columns">): boolean =>
  columns * MIN_EVENTS > events;

const tooWide = (shape: Shape): string | undefined =>
  isWide(shape) ? `too few events for ${plural(shape.columns, "coefficient")}` : undefined;

function pathPoints(cohort: Cohort, paths: readonly object[]): object[] {
  return coxnet.tuning
    .path!.lambdas(cohort, paths)
    .flatMap((lambdas, k) => lambdas.map((lambda) => ({ ...paths[k], lambda })));
}

export const CANDIDATES: Record<CandidateName, Candidate> = {
  cox: {
    label: "Cox",
    method: cox,
    prior: 3,
    view: "plain",
    unsuited: tooWide,
    points: () => [{ minEpv: 0, varianceFilter: false }],
    describe: () => "no penalty",
  },
  splines: {
    label: "Additive splines",
    method: coxnet,
    prior: 1,
    view: "additive",
    unsuited: (shape) => tooWide(shape) ?? (shape.hasCurves ? undefined : "no measurement to bend"),
    // The penalty is that of a normal prior on the size of the bends, from 0.03 up to 2 on the scale of the log hazard.
    points: ({ outcome }) =>
      [0.03, 0.06, 0.12, 0.25, 0.5, 1, 2].map((size) => ({
        alpha: 0,
        scale: false,
        ties: "efron",
        lambda: 1 / (outcome.time.length * size ** 2),
      })),
    describe: ({ lambda }: { lambda: number }) => `lambda ${formatNumber(lambda, 2)}`,
  },
  aft: {
    label: "Accelerated failure time",
    method: survregMethod,
    prior: 1.5,
    view: "plain",
    unsuited: tooWide,
    points: () => ["lognormal", "loglogistic"].map((distribution) => ({ distribution })),
    describe: ({ distribution }: { distribution: string }) => distribution,
  },
  elasticNet: {
    label: "Elastic net",
    prior: 1,
    method: coxnet,
    view: "linear",
    points: (cohort, shape) =>
      pathPoints(
        cohort,
        (isWide(shape) ? [0.9, 0.05] : [0.3]).map((alpha) => ({
          alpha,
          ties: "efron",
          lambdaCount: 12,
          lambdaRatio: isWide(shape) ? 0.03 : 0.003,
        })),
      ),
    describe: ({ alpha, lambda }: { alpha: number; lambda: number }) =>
      `alpha ${alpha}, lambda ${formatNumber(lambda, 2)}`,
  },
  spls: {
    label: "Sparse PLS",
    prior: 1,
    method: splsdrcox,
    view: "linear",
    unsuited: (shape) =>
      !isWide(shape)
        ? "few columns, so nothing to reduce"
        : shape.hasWeights
          ? "takes no weights"
          : undefined,
    points: ({ blocks: [{ columns }] }) =>
      [...new Set([10, 50, 250].map((count) => Math.min(count, columns.length)))].flatMap((variables) =>
        [1, 2].map((components) => ({ variables, components, scale: true, minEpv: 0 })),
      ),
    describe: ({ components, variables }: { components: number; variables: number }) =>
      `${plural(components, "component")} of ${plural(variables, "variable")}`,
  },
  forest: {
    label: "Random forest",
    prior: 1,
    method: forest,
    view: "raw",
    points: (_, __, seed) => [{ seed }],
    inFolds: (whole, point) => {
      const weights = (whole.record as { blockWeights?: readonly { block: string; weight: number }[] })
        .blockWeights;
      return {
        ...point,
        trees: 200,
        ...(weights && {
          blockWeights: Object.fromEntries(weights.map(({ block, weight }) => [block, weight])),
        }),
      };
    },
    describe: () => "500 trees",
  },
  boosting: {
    label: "Boosting",
    prior: 1,
    method: boosting,
    view: "raw",
    points: (_, __, seed) => [{ seed }],
    inFolds: ({ record }) => record.options,
    describe: (_, whole) =>
      plural(
        (whole as BoostedModel).rounds,
        (whole as BoostedModel).record.ensemble ? "tree" : "linear step",
      ),
  },
};
