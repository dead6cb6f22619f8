// Fits a whole grid to one training set. Preparation is done once, and tables and robust variances not at all.
import { attempt, SurvlabError } from "../../base/errors.ts";
import type { Cohort } from "../../frame/cohort.ts";
import { concordance } from "../../metrics/concordance.ts";
import { selectColumns } from "../../numeric/dense.ts";
import { groupsOf, indices } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import type { Shortcuts, Trial, Tunable } from "../method.ts";
import { usedColumns } from "../pls/latent.ts";
import { convergenceWarnings, fitFinalCox, robustPValues } from "./final-cox.ts";
import { pipelineSettings, preparationOf, type PipelineOptions, type PipelineSettings } from "./options.ts";
import { forecastOf } from "./pipeline-model.ts";
import { filterBlock } from "./prepare.ts";
import { poseProblem, type Problem } from "./problem.ts";
import { offerOf, type Reducer } from "./reducer.ts";

type Point<Options> = Options & PipelineSettings & { components?: number };

export function pipelineTuning<Options extends PipelineOptions>(reducer: Reducer<Options>): Tunable<Options> {
  const { complexity, settle, minImprovement } = reducer;
  return {
    complexity,
    settle,
    minImprovement,
    filter: filterCohort,
    grid: (cohort, fixed) => reducer.grid(cohort, pipelineSettings(fixed)),
    fitGrid: (train, points, shortcuts) => fitGrid(reducer, train, points.map(pipelineSettings), shortcuts),
  };
}

function filterCohort(cohort: Cohort, points: readonly PipelineOptions[]): Cohort {
  const preparations = points.map((point) => preparationOf(pipelineSettings(point)));
  const distinct = groupsOf(preparations.map((settings) => JSON.stringify(settings)));
  const blocks = cohort.blocks.map((block) => {
    // When the grid varies the filters, only what all its points set aside can go.
    const passing = new Set(distinct.flatMap(([k]) => filterBlock(block, preparations[k]).kept));
    const kept = indices(block.columns.length).filter((j) => passing.has(j));
    return {
      ...block,
      columns: kept.map((j) => block.columns[j]),
      values: selectColumns(block.values, kept),
    };
  });
  return { ...cohort, blocks };
}

function fitGrid<Options extends PipelineOptions>(
  reducer: Reducer<Options>,
  train: Cohort,
  points: readonly Point<Options>[],
  { filterFirst, cutComponents }: Shortcuts,
): (Trial | SurvlabError)[] {
  const trials = new Array<Trial | SurvlabError>(points.length);
  for (const group of groupsOf(points.map((point) => JSON.stringify(preparationOf(point))))) {
    const preparation = preparationOf(points[group[0]]);
    if (filterFirst && reducer.filtersOnce && preparation.varianceFilter === "nearZero")
      preparation.varianceFilter = "zero";
    // The most components go first, so that the fewer find theirs ready.
    const members = group.toSorted((a, b) => (points[b].components ?? 0) - (points[a].components ?? 0));
    const most = cutComponents ? points[members[0]].components : undefined;
    withWorkspace((space) => {
      const problem = attempt(() => poseProblem(space, train, reducer, preparation));
      for (const k of members)
        trials[k] =
          problem instanceof SurvlabError
            ? problem
            : attempt(() => fitTrial(reducer, problem, points[k], most));
    });
  }
  return trials;
}

/** With `cutFrom`, the terms are the first of the components that stay in a model with that many. */
function fitTrial<Options extends PipelineOptions>(
  reducer: Reducer<Options>,
  problem: Problem,
  point: Point<Options>,
  cutFrom: number | undefined,
): Trial {
  const { sets } = problem;
  const reduceAndFit = (settings: Point<Options>) => {
    const warnings: string[] = [];
    const reduction = reducer.reduce({ ...problem, warnings }, settings);
    const offer = offerOf(reduction, problem);
    return { warnings, details: reduction.details ?? {}, offer, final: fitFinalCox(offer, sets, settings) };
  };
  const uncut = { ...point, components: cutFrom };
  const { warnings, details, offer, final } =
    cutFrom === undefined
      ? reduceAndFit(point)
      : problem.shared(JSON.stringify(uncut), () => reduceAndFit(uncut));
  const positions = final.cox.positions.slice(0, point.components);
  const { cox, fit, terms, lp } =
    positions.length < final.cox.positions.length ? fitFinalCox(offer, sets, point, positions) : final;
  const { stage } = offer;
  const troubles = convergenceWarnings(fit, cox.terms);
  return {
    figures: {
      aic: 2 * (cox.terms.length - fit.logLik),
      cIndexTrain: concordance(sets.data, lp).cIndex,
      size: stage.latent ? usedColumns(stage.latent, cox.positions.at(-1)! + 1).length : cox.terms.length,
      converged: troubles.length === 0,
      warnings: [...warnings, ...troubles],
      details,
    },
    forecast: (source) => forecastOf({ stages: [stage], cox }, source),
    significant: () => robustPValues(terms, sets, fit).every((p) => p <= point.significance),
  };
}
