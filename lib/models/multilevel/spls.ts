import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { plural, quoteList } from "../../base/text.ts";
import type { MatrixLike } from "../../frame/matrix.ts";
import type { Table } from "../../frame/table.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { columnsOf, fromColumns, transpose, type Dense } from "../../numeric/dense.ts";
import { crossProduct, dot } from "../../numeric/routines.ts";
import { hasMissing, indices, isConstant, observed } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { sequentialProjection } from "../contract/latent.ts";
import { sweepWarnings } from "../pls/iteration.ts";
import { bothSides, MatrixPair, pairScaling, type Sides } from "../pls/matrix-pair.ts";
import {
  analysedValues,
  componentCount,
  NO_COVARIANCE,
  pairedData,
  pairRules,
  pairSettings,
  requireCounts,
  SIDE_NAMES,
  type PairedData,
  type PairOptions,
  type PairSettings,
} from "./paired-data.ts";
import { Spls } from "./spls-model.ts";

export interface SplsOptions extends PairOptions {
  /** The number of components. Default 2, or as many as `keepX` or `keepY` lists if that is more. */
  components?: number;
  /** How many columns of X each component keeps: one number, or a list. Default, also beyond a list's end: all. */
  keepX?: number | readonly number[];
  /** The same for Y. */
  keepY?: number | readonly number[];
}

const count = is.integer({ min: 1 });
const counts = is.either(count, is.listOf(count));

const rules: Rules<SplsOptions> = {
  ...pairRules,
  components: count,
  keepX: counts,
  keepY: counts,
};

/**
 * Sparse partial least squares of two tables with the same rows: pairs of scores, each from a few columns, that vary
 * together. With `multilevel`, it looks only at the variation within subjects. Missing cells are skipped, as in NIPALS.
 *
 * @example
 * const fit = spls(rna, mirna, { keepX: [20, 10], keepY: [4, 4], mode: "canonical" });
 * fit.correlations;
 * fit.weights.X;
 * const visits = pbcseq.groupby("id").filter(() => op.count() > 1).ungroup();
 * spls(visits.select("bili", "ast"), visits.select("albumin", "protime"), { multilevel: visits.select("id") });
 */
export function spls(X: Table | MatrixLike, Y: Table | MatrixLike, options?: SplsOptions): Spls {
  const { components, keepX = [], keepY = [], multilevel, ...rest } = checkOptions("spls", options, rules);
  const [data, settings, given] = [pairedData(X, Y, multilevel), pairSettings(rest), { x: keepX, y: keepY }];
  const listed = Math.max(...[keepX, keepY].map((keep) => (typeof keep === "number" ? 0 : keep.length)));
  const keeps = indices(
    componentCount(data, settings.mode, components ?? (listed > 2 ? listed : undefined), 2),
  ).map((h) =>
    bothSides((side) => {
      const keep = given[side];
      const kept = typeof keep === "number" ? keep : (keep[h] ?? data.values[side].columns);
      requireCounts(data, side, [kept]);
      return kept;
    }),
  );
  return fitSpls(data, keeps, settings);
}

export function fitSpls(data: PairedData, keeps: readonly Sides<number>[], settings: PairSettings): Spls {
  const values = analysedValues(data);
  const scaling = pairScaling(values, settings.scale, data.columns);
  return withWorkspace((space) => {
    const whole = new MatrixPair(space, values, scaling);
    const components = new MatrixPair(space, values, scaling).extract(keeps, settings);
    if (components.length === 0) throw new SurvlabError(NO_COVARIANCE);
    const sides = bothSides((side) => ({
      scaling: scaling[side],
      weights: fromColumns(components.map((component) => component[side].weight)),
      scores: fromColumns(components.map((component) => component[side].score)),
      explained: components.map(({ [side]: { score } }) => {
        const covariances = whole[side].covariances(score);
        return dot(covariances, covariances) / dot(score, score) / whole.totals[side];
      }),
    }));
    const { weights, scores } = sides.x;
    const loadings = fromColumns(components.map((component) => component.loadings.x));
    const shortage = `The model stops at ${plural(components.length, "component")}: nothing more in X varies with Y.`;
    return new Spls({
      ...sides,
      settings,
      ids: data.ids,
      design: data.design,
      latent: {
        weights,
        loadings,
        projection: sequentialProjection(weights, loadings),
        incompleteRows: "observedCells",
      },
      slopes: leastSquares(scores, whole.y.x),
      convergence: components.map(({ sweeps, change, converged }) => ({ sweeps, change, converged })),
      missingCells: hasMissing(values.x.data) || hasMissing(values.y.data),
      warnings: [
        ...constantWarnings(data, values),
        ...(components.length < keeps.length ? [shortage] : []),
        ...sweepWarnings(components),
      ],
    });
  });
}

/** (T'T)⁻¹ T'F. */
function leastSquares(scores: Dense, y: Dense): Dense {
  const gram = new ScaledCholesky(crossProduct(scores, scores));
  return fromColumns(columnsOf(transpose(crossProduct(y, scores))).map((products) => gram.solve(products)));
}

function constantWarnings({ columns, design }: PairedData, values: Sides<Dense>): string[] {
  return (["x", "y"] as const).flatMap((side) => {
    const names = columnsOf(values[side]).flatMap((cells, j) =>
      isConstant(observed(cells)) ? columns[side][j] : [],
    );
    return names.length === 0
      ? []
      : `${SIDE_NAMES[side]} has ${plural(names.length, "column")} with no variation${design ? " within subjects" : ""}, and so no weight: ${quoteList(names)}.`;
  });
}
