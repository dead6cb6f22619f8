import { SurvlabError } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import { type Cohort } from "../../frame/cohort.ts";
import { termLimit } from "../../frame/epv.ts";
import { countEvents } from "../../frame/outcome.ts";
import { applyScaling, learnScaling, type Scaling } from "../../frame/scaling.ts";
import { selectRows, type Dense } from "../../numeric/dense.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import { mergeNearTies, survivalDataOf } from "../../survival/data.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { soleBlock } from "../contract/adjustment.ts";
import { completeRows } from "../contract/complete-rows.ts";
import type { Dropped } from "../contract/model.ts";
import type { PreparationSettings } from "./options.ts";
import { prepareBlock, refuseGaps } from "./prepare.ts";

/** What a method's reduction works on. All the points of a grid share one, so a reduction only reads `x`. */
export interface Problem {
  readonly space: Workspace;
  /** The name of the block that `x` is, among several. */
  readonly block?: string;
  /** Filtered and scaled, in `space`. */
  readonly x: Dense;
  readonly scaling: Scaling;
  /** The rows of `x`, unprepared. */
  readonly cohort: Cohort;
  readonly sets: RiskSets;
  readonly events: number;
  /** The most terms that the events-per-variable rule allows, beside the covariates. */
  readonly limit: number;
  readonly dropped: readonly Dropped[];
  /** The reduction adds its own. */
  readonly warnings: string[];
  /**
   * Work that other grid points can reuse: `compute` runs once for each `key`, which must name all that it depends on.
   * With `depth`, as for nested components, the value may come from a deeper call.
   */
  shared<Value>(key: string, compute: () => Value, depth?: number): Value;
}

/** What `missing: "allow"` means for a method: it copes with missing cells, or gets complete rows. */
export type MissingCells = "used" | "rowsDropped";

export function prepareProblem(
  space: Workspace,
  all: Cohort,
  method: { name: string; missingCells: MissingCells },
  settings: PreparationSettings,
  position = all.blocks.indexOf(soleBlock(all, method.name)),
): Problem {
  if (all.covariates) refuseGaps(all.covariates, settings);
  // PLS needs columns that are centred on the rows that it gets, so those that lack a covariate go first.
  const usesGaps = method.missingCells === "used";
  const early = completeRows(all, usesGaps ? [all.covariates?.values] : []);
  const block = early.cohort.blocks[position];
  const prepared = prepareBlock(space, block, settings);
  const late = completeRows(early.cohort, usesGaps ? [] : [prepared.x, all.covariates?.values]);
  const { cohort, rows } = late;
  const x = rows ? selectRows(prepared.x, rows, space.matrix(rows.length, prepared.x.columns)) : prepared.x;
  const events = countEvents(cohort.outcome);
  const limit = freeTerms(cohort, settings);
  if (limit === 0) {
    throw new SurvlabError(
      `${plural(events, "event")} cannot support even one term${besideCovariatesNote(cohort)} at minEpv = ${settings.minEpv} events each. Use more patients, or lower minEpv.`,
    );
  }
  const known = new Map<string, { value: unknown; depth: number }>();
  return {
    space,
    block: block.name,
    x,
    scaling: prepared.scaling,
    cohort,
    sets: new RiskSets(mergeNearTies(survivalDataOf(cohort)), settings.ties),
    events,
    limit,
    dropped: [...prepared.dropped, ...(position === 0 ? early.dropped : []), ...late.dropped],
    warnings: [],
    shared<Value>(key: string, compute: () => Value, depth = 0): Value {
      if (depth > (known.get(key)?.depth ?? -1)) known.set(key, { value: compute(), depth });
      return known.get(key)!.value as Value;
    },
  };
}

/** `x` with centred columns whatever `center` says, and the scaling that does both steps. */
export function centeredProblem({ space, x, scaling, shared }: Problem): Pick<Problem, "x" | "scaling"> {
  return shared("centred", () => {
    const extra = learnScaling(x, scaling.columns, { center: true, scale: false });
    const center = scaling.center.map((first, j) => first + extra.center[j] * scaling.scale[j]);
    return { x: applyScaling({ ...x, data: space.copy(x.data) }, extra), scaling: { ...scaling, center } };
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

/** The most terms that all the rows of `cohort` allow, for the range of a default grid. */
export function mostTerms(cohort: Cohort, settings: PreparationSettings): number {
  return Math.min(freeTerms(cohort, settings), cohort.blocks[0].columns.length);
}

/** The terms that the events allow, less those that the covariates take. */
export function freeTerms({ outcome, covariates }: Cohort, { minEpv }: PreparationSettings): number {
  return Math.max(termLimit(countEvents(outcome), minEpv) - (covariates?.columns.length ?? 0), 0);
}

/** For a message about that limit. */
export function besideCovariatesNote({ covariates }: Cohort): string {
  return covariates ? ` beside ${plural(covariates.columns.length, "covariate term")}` : "";
}
