import { SurvlabError } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import { fromColumns, type Dense } from "../../numeric/dense.ts";
import { projectionOf, type Latent } from "../contract/latent.ts";
import type { Problem } from "../pipeline/problem.ts";

export interface Component {
  readonly weight: Float64Array;
  readonly loading: Float64Array;
  readonly score: Float64Array;
  /** Where there is a response. */
  readonly fit?: {
    /** Whose sum of squares `totalSquares` is. */
    readonly of: NonNullable<Latent["r2Of"]>;
    readonly totalSquares: number;
    /** The share of it that this and the earlier components explain. */
    readonly r2: number;
    /** Of the response on the score. */
    readonly slope: number;
  };
}

/** A block has nothing to offer. Among several blocks, the others can go on. */
export class NoComponentError extends SurvlabError {}

export function scoresOf(components: readonly Component[]): Dense {
  return fromColumns(components.map(({ score }) => score));
}

/** The components as a reduction. It says so when there are fewer than `wanted`, for the reason `shortage`. */
export function latentReduction(
  { warnings }: Problem,
  components: readonly Component[],
  rules: {
    wanted: number;
    incompleteRows: Latent["incompleteRows"];
    shortage?: string;
    projection?: typeof projectionOf;
  },
): { latent: Latent; scores: Dense } {
  const {
    wanted,
    incompleteRows,
    shortage = "no column of X varies with what is left of the outcome",
    projection = projectionOf,
  } = rules;
  if (components.length === 0) throw new NoComponentError(`No component can be formed: ${shortage}.`);
  if (components.length < wanted)
    warnings.push(`The model stops at ${plural(components.length, "component")}: ${shortage}.`);
  const weights = fromColumns(components.map(({ weight }) => weight));
  const loadings = fromColumns(components.map(({ loading }) => loading));
  const [{ fit }] = components;
  return {
    latent: {
      weights,
      loadings,
      projection: projection(weights, loadings),
      incompleteRows,
      ...(fit && {
        r2: Float64Array.from(components, ({ fit }) => fit!.r2),
        r2Of: fit.of,
        totalSquares: fit.totalSquares,
        slopes: Float64Array.from(components, ({ fit }) => fit!.slope),
      }),
    },
    scores: scoresOf(components),
  };
}
