import { SurvlabError } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import { fromColumns, type Dense } from "../../numeric/dense.ts";
import { projectionOf, type Latent } from "../contract/latent.ts";
import type { Problem } from "../pipeline/problem.ts";

export interface Component {
  readonly weight: Float64Array;
  readonly loading: Float64Array;
  readonly score: Float64Array;
  /** The share of the response that this and the earlier components explain, where there is a response. */
  readonly r2?: number;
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
  const r2 = components[0].r2 === undefined ? undefined : Float64Array.from(components, ({ r2 }) => r2!);
  return {
    latent: {
      weights,
      loadings,
      projection: projection(weights, loadings),
      incompleteRows,
      ...(r2 && { r2 }),
    },
    scores: scoresOf(components),
  };
}
