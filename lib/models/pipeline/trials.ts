// Fits a whole grid to one training set. Preparation is done once, and tables and robust variances not at all.
import { attempt, SurvlabError } from "../../base/errors.ts";
import type { Cohort } from "../../frame/cohort.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { selectColumns } from "../../numeric/dense.ts";
import { crossTimes } from "../../numeric/routines.ts";
import { groupsOf, indices, sum } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { convergenceWarnings } from "../../survival/cautions.ts";
import { adjustmentOf } from "../contract/adjustment.ts";
import { usedColumns } from "../contract/latent.ts";
import type { CoxmosTuning, GridFit, Tunable } from "../contract/method.ts";
import { withCovariates } from "./covariates.ts";
import { fitFinalCox, waldPValues, type Candidates } from "./final-cox.ts";
import {
  pipelineSettings,
  preparationOf,
  type CommonOptions,
  type PipelineSettings,
  type PreparationSettings,
} from "./options.ts";
import { forecastOf } from "./pipeline-model.ts";
import { filterBlock } from "./prepare.ts";
import { candidatesOf, type BlockTerms, type PreparedData, type Recipe } from "./reducer.ts";

type Point<Options> = Options & PipelineSettings & { components?: unknown };

/** The number of components, where it is one for all blocks. */
const depthOf = ({ components }: { components?: unknown }): number | undefined =>
  typeof components === "number" ? components : undefined;

export function pipelineTuning<Options extends CommonOptions>(recipe: Recipe<Options>): Tunable<Options> {
  const { name, label, rules, supervised, unitFree, prepare, ...hooks } = recipe;
  return {
    ...hooks,
    filter: filterCohort,
    grid: (cohort, fixed) => recipe.grid(cohort, pipelineSettings(fixed)),
    fitGrid: (train, points, shortcuts) => fitGrid(recipe, train, points.map(pipelineSettings), shortcuts),
  };
}

function filterCohort(cohort: Cohort, points: readonly CommonOptions[]): Cohort {
  const preparations = points.map((point) => preparationOf(pipelineSettings(point)));
  const distinct = groupsOf(preparations.map((settings) => JSON.stringify(settings)));
  const blocks = cohort.blocks.map((block) => {
    // Among several blocks, another may have a column that is to be kept.
    const own = ({ keep, ...rest }: PreparationSettings): PreparationSettings => ({
      ...rest,
      keep: keep.filter((name) => cohort.blocks.length === 1 || block.columns.includes(name)),
    });
    // When the grid varies the filters, only what all its points set aside can go.
    const passing = new Set(distinct.flatMap(([k]) => filterBlock(block, own(preparations[k])).kept));
    const kept = indices(block.columns.length).filter((j) => passing.has(j));
    return {
      ...block,
      columns: kept.map((j) => block.columns[j]),
      values: selectColumns(block.values, kept),
    };
  });
  return { ...cohort, blocks };
}

function fitGrid<Options extends CommonOptions>(
  recipe: Recipe<Options>,
  train: Cohort,
  points: readonly Point<Options>[],
  { filterFirst, cutComponents }: CoxmosTuning,
): (GridFit | SurvlabError)[] {
  const trials = new Array<GridFit | SurvlabError>(points.length);
  for (const group of groupsOf(points.map((point) => JSON.stringify(preparationOf(point))))) {
    const preparation = preparationOf(points[group[0]]);
    // The most components go first, so that the fewer find theirs ready.
    const members = group.toSorted((a, b) => (depthOf(points[b]) ?? 0) - (depthOf(points[a]) ?? 0));
    const most = cutComponents ? depthOf(points[members[0]]) : undefined;
    withWorkspace((space) => {
      const prepared = attempt(() => recipe.prepare(space, train, preparation, filterFirst));
      for (const k of members)
        trials[k] =
          prepared instanceof SurvlabError ? prepared : attempt(() => fitTrial(prepared, points[k], most));
    });
  }
  return trials;
}

/** With `cutFrom`, the terms are each block's first of the components that stay in a model with that many. */
function fitTrial<Options extends CommonOptions>(
  { cohort, sets, shared, assemble }: PreparedData<Options>,
  point: Point<Options>,
  cutFrom: number | undefined,
): GridFit {
  // Many points of a grid come to the same terms, and then share one model.
  const finalModel = (
    offers: readonly BlockTerms[],
    candidates: Candidates,
    positions: readonly number[],
  ) => {
    const { dropNonSignificant, significance, robust, conventions } = point;
    const stages = offers.map(({ stage }) => stage);
    const probe = shared("probe", () => new Float64Array(sets.rows).map((_, i) => Math.sin(i + 1)));
    const key = JSON.stringify([
      [dropNonSignificant, significance, robust, conventions, positions, candidates.names, candidates.forced],
      stages.map(({ latent }, b) => latent && usedColumns(latent, offers[b].names.length)),
      Array.from(crossTimes(candidates.values, probe)),
    ]);
    return shared(key, () => {
      const final = fitFinalCox(candidates, sets, point, positions);
      const parts = { stages, cox: final.cox, strata: adjustmentOf(cohort).strata };
      return {
        ...final,
        cIndex: cIndexOf(sets.data, final.lp),
        forecast: (source: PredictorSource) => forecastOf(parts, source),
      };
    });
  };
  const assembleAndFit = (settings: Point<Options>) => {
    const assembly = assemble(settings);
    const offers = withCovariates(cohort, assembly.offers);
    const candidates = candidatesOf(offers);
    return {
      ...assembly,
      offers,
      candidates,
      final: finalModel(offers, candidates, candidates.positions),
    };
  };
  const [depth, uncut] = [depthOf(point), { ...point, components: cutFrom }];
  const { warnings, details, converged, offers, candidates, final } =
    cutFrom === undefined || depth === undefined
      ? assembleAndFit(point)
      : shared(JSON.stringify(uncut), () => assembleAndFit(uncut));
  const ofOffer = (all: readonly number[], b: number): number[] =>
    all.filter((j) => candidates.owners[j] === b);
  const positions = offers.flatMap(({ stage }, b) =>
    ofOffer(final.cox.positions, b).slice(0, stage.covariates ? undefined : depth),
  );
  const { cox, fit, terms, cIndex, forecast } =
    positions.length < final.cox.positions.length ? finalModel(offers, candidates, positions) : final;
  const stages = offers.map(({ stage }) => stage);
  const sizes = stages.map(({ latent, covariates }, b) => {
    const own = covariates ? [] : ofOffer(cox.positions, b);
    return latent && own.length > 0
      ? usedColumns(latent, own.at(-1)! - candidates.owners.indexOf(b) + 1).length
      : own.length;
  });
  const troubles = convergenceWarnings(fit, cox.terms);
  return {
    figures: {
      aic: 2 * (cox.terms.length - fit.logLik),
      cIndexTrain: cIndex,
      size: sum(sizes),
      converged: converged && troubles.length === 0,
      warnings: [...warnings, ...troubles],
      details,
    },
    forecast,
    significant: () =>
      waldPValues(terms, sets, fit, point).every(
        (p, j) => p <= point.significance || stages[candidates.owners[cox.positions[j]]].covariates,
      ),
  };
}
