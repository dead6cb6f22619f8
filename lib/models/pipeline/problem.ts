import { SurvlabError } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import { cohortRows, singleBlock, type Cohort } from "../../frame/cohort.ts";
import { termLimit } from "../../frame/epv.ts";
import { countEvents, requireEvents } from "../../frame/outcome.ts";
import { applyScaling, learnScaling, type Scaling } from "../../frame/scaling.ts";
import { row, selectRows, type Dense } from "../../numeric/dense.ts";
import { hasMissing, indices, where } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import { mergeNearTies } from "../../survival/data.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import type { Dropped } from "../model.ts";
import type { PreparationSettings } from "./options.ts";
import { prepareBlock } from "./prepare.ts";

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
  /** The most terms that the events-per-variable rule allows. */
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

export function poseProblem(
  space: Workspace,
  all: Cohort,
  method: { name: string; missingCells: MissingCells },
  settings: PreparationSettings,
  block = singleBlock(all, method.name),
): Problem {
  const prepared = prepareBlock(space, block, settings);
  const { x, cohort, dropped } =
    method.missingCells === "used"
      ? { x: prepared.x, cohort: all, dropped: [] }
      : completeRows(space, prepared.x, all);
  const events = countEvents(cohort.outcome);
  const limit = termLimit(events, settings.minEpv);
  if (limit === 0) {
    throw new SurvlabError(
      `${plural(events, "event")} cannot support even one term at minEpv = ${settings.minEpv} events each. Use more patients, or lower minEpv.`,
    );
  }
  const known = new Map<string, { value: unknown; depth: number }>();
  return {
    space,
    block: block.name,
    x,
    scaling: prepared.scaling,
    cohort,
    sets: new RiskSets(mergeNearTies(cohort.outcome)),
    events,
    limit,
    dropped: [...prepared.dropped, ...dropped],
    warnings: [],
    shared<Value>(key: string, compute: () => Value, depth = 0): Value {
      if (depth > (known.get(key)?.depth ?? -1)) known.set(key, { value: compute(), depth });
      return known.get(key)!.value as Value;
    },
  };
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
export function mostTerms(cohort: Cohort, { minEpv }: PreparationSettings): number {
  return Math.min(termLimit(countEvents(cohort.outcome), minEpv), cohort.blocks[0].columns.length);
}
