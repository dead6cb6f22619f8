import { SurvlabError } from "../../base/errors.ts";
import type { Rules } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import { cohortRows, singleBlock, type Cohort } from "../../frame/cohort.ts";
import { termLimit } from "../../frame/epv.ts";
import { countEvents, requireEvents } from "../../frame/outcome.ts";
import { scalingOfColumns, type Scaling } from "../../frame/scaling.ts";
import { concordance } from "../../metrics/concordance.ts";
import {
  columnsOf,
  diagonal,
  fromColumns,
  row,
  selectColumns,
  selectRows,
  type Dense,
} from "../../numeric/dense.ts";
import { hasMissing, indices, where } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import { mergeNearTies } from "../../survival/data.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { waldCoefficient } from "../coefficients.ts";
import type { Method } from "../method.ts";
import type { Dropped } from "../model.ts";
import type { Latent } from "../pls/latent.ts";
import { convergenceWarnings, fitFinalCox } from "./final-cox.ts";
import { pipelineSettings, type PipelineOptions, type PipelineSettings } from "./options.ts";
import { PipelineModel, type Stage } from "./pipeline-model.ts";
import { prepareBlock } from "./prepare.ts";

/** What a method's reduction works on. */
export interface Problem {
  readonly space: Workspace;
  /** Filtered and scaled, in `space`. The reduction may overwrite it, unless it selects columns. */
  readonly x: Dense;
  readonly scaling: Scaling;
  readonly sets: RiskSets;
  readonly events: number;
  /** The most terms that the events-per-variable rule allows. */
  readonly limit: number;
  /** The reduction adds its own. */
  readonly warnings: string[];
}

/** Some columns of `x`, or latent scores with the way to get them for new rows. */
export type Reduction = { details?: Record<string, unknown> } & (
  | { columns: readonly number[] }
  | { latent: Latent; scores: Dense; /** When the reduction changed it. */ scaling?: Scaling }
);

/** All that a method has to supply. */
export interface Reducer<Options extends PipelineOptions> {
  readonly name: string;
  readonly label: string;
  readonly rules: Rules<Options>;
  /** What `missing: "allow"` means here: the reduction copes with missing cells, or gets complete rows. */
  readonly missingCells: "used" | "rowsDropped";
  /** False when the terms are the user's own choice. */
  readonly supervised: boolean;
  reduce(problem: Problem, options: Options & PipelineSettings): Reduction;
}

/** Surrounds a reduction with the preprocessing and the final Cox fit that all such methods share. */
export function pipelineMethod<Options extends PipelineOptions>(reducer: Reducer<Options>): Method<Options> {
  return {
    rules: reducer.rules,
    fit: (cohort, options) =>
      withWorkspace((space) => fitPipeline(space, reducer, cohort, pipelineSettings(options))),
  };
}

function fitPipeline<Options extends PipelineOptions>(
  space: Workspace,
  reducer: Reducer<Options>,
  all: Cohort,
  settings: Options & PipelineSettings,
): PipelineModel {
  const prepared = prepareBlock(space, singleBlock(all, reducer.name), settings);
  const { x, cohort, dropped } =
    reducer.missingCells === "used"
      ? { x: prepared.x, cohort: all, dropped: [] }
      : completeRows(space, prepared.x, all);
  const sets = new RiskSets(mergeNearTies(cohort.outcome));
  const events = countEvents(cohort.outcome);
  const limit = termLimit(events, settings.minEpv);
  if (limit === 0) {
    throw new SurvlabError(
      `${plural(events, "event")} cannot support even one term at minEpv = ${settings.minEpv} events each. Use more patients, or lower minEpv.`,
    );
  }
  const warnings: string[] = [];
  const reduction = reducer.reduce(
    { space, x, scaling: prepared.scaling, sets, events, limit, warnings },
    settings,
  );
  const { name: method, label, supervised } = reducer;
  const origin = {
    method,
    label,
    supervised,
    warnings,
    dropped: [...prepared.dropped, ...dropped],
    details: reduction.details ?? {},
  };
  return finishPipeline(origin, [candidatesOf(reduction, x, prepared.scaling)], cohort, sets, settings);
}

function completeRows(
  space: Workspace,
  x: Dense,
  cohort: Cohort,
): { x: Dense; cohort: Cohort; dropped: Dropped[] } {
  if (!hasMissing(x.data)) return { x, cohort, dropped: [] };
  const incomplete = indices(x.rows).map((i) => hasMissing(row(x, i)));
  const rows = where(x.rows, (i) => !incomplete[i]);
  if (rows.length === 0)
    throw new SurvlabError(
      "Every row of X has a missing cell. Fill them in with imputeMissing, or leave out the sparse columns.",
    );
  const complete = cohortRows(cohort, rows);
  requireEvents(complete.outcome, "a model of the complete rows");
  const dropped = where(x.rows, (i) => incomplete[i]).map((i): Dropped => ({
    what: "row",
    name: String(cohort.ids?.[i] ?? i + 1),
    reason: "missing cells",
  }));
  return { x: selectRows(x, rows, space.matrix(rows.length, x.columns)), cohort: complete, dropped };
}

/** One block's offer to the final fit. */
export interface Candidates {
  readonly stage: Stage;
  readonly names: readonly string[];
  readonly values: Dense;
}

export function candidatesOf(reduction: Reduction, x: Dense, scaling: Scaling): Candidates {
  if ("columns" in reduction) {
    const stage = { scaling: scalingOfColumns(scaling, reduction.columns) };
    return { stage, names: stage.scaling.columns, values: selectColumns(x, reduction.columns) };
  }
  const { latent, scores } = reduction;
  return {
    stage: { scaling: reduction.scaling ?? scaling, latent },
    names: indices(scores.columns).map((h) => `comp_${h + 1}`),
    values: scores,
  };
}

type Origin = Pick<
  PipelineModel["record"],
  "method" | "label" | "supervised" | "warnings" | "dropped" | "details"
>;

/** The final Cox fit on the candidates of all blocks, and the model made of it. */
export function finishPipeline(
  origin: Origin,
  offers: readonly Candidates[],
  cohort: Cohort,
  sets: RiskSets,
  settings: PipelineSettings,
): PipelineModel {
  const candidates = fromColumns(offers.flatMap(({ values }) => columnsOf(values)));
  const { cox, fit, terms, lp, dropped } = fitFinalCox(
    candidates,
    offers.flatMap(({ names }) => names),
    sets,
    settings,
  );
  const units = offers.flatMap(({ stage, names }) =>
    names.map((_, j) =>
      stage.latent || settings.coefficientUnits === "scaled" ? 1 : stage.scaling.scale[j],
    ),
  );
  const [se, robustSe] = [cox.variance, cox.robustVariance].map((variance) =>
    diagonal(variance).map(Math.sqrt),
  );
  const coefficients = cox.terms.map((term, j) => {
    const unit = units[cox.positions[j]];
    return {
      ...waldCoefficient(term, cox.beta[j] / unit, se[j] / unit, robustSe[j] / unit),
      diverging: fit.diverging[j],
    };
  });
  const troubles = convergenceWarnings(fit, cox.terms);
  return new PipelineModel({
    ...origin,
    family: "pipeline",
    options: settings,
    supervised: origin.supervised || settings.dropNonSignificant,
    stages: offers.map(({ stage }) => stage),
    cox,
    coefficients,
    rows: sets.rows,
    events: sets.eventRows.length,
    logLik: fit.logLik,
    aic: 2 * (cox.terms.length - fit.logLik),
    cIndex: concordance(sets.data, lp).cIndex,
    converged: troubles.length === 0,
    warnings: [...origin.warnings, ...troubles],
    dropped: [...origin.dropped, ...dropped],
    training: { ids: cohort.ids, outcome: cohort.outcome, lp, terms, blocks: cohort.blocks },
  });
}

/** `wanted`, or the most that the problem allows. Lowering what the user asked for is worth a warning; lowering a default is not. */
export function withinLimit(
  problem: Problem,
  option: string,
  wanted: number | undefined,
  fallback: number,
): number {
  const { limit, events, x, warnings } = problem;
  const most = Math.min(limit, x.columns);
  if (wanted !== undefined && wanted > most) {
    const cause =
      limit < x.columns
        ? `${plural(events, "event")} allow no more terms (see minEpv)`
        : `there are only ${plural(x.columns, "usable column")}`;
    warnings.push(`${option} was lowered from ${wanted} to ${most}: ${cause}.`);
  }
  return Math.min(wanted ?? fallback, most);
}
