import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { didYouMean, plural, quote } from "../../base/text.ts";
import { indices } from "../../numeric/vectors.ts";
import { univariateCox } from "../../survival/univariate.ts";
import { covariateOffset, widenedProblem } from "./covariates.ts";
import { fitFinalCox } from "./final-cox.ts";
import { weightedRules, type PipelineSettings, type WeightedOptions } from "./options.ts";
import { reduceThenCox } from "./pipeline.ts";
import { mostTerms, withinLimit, type Problem } from "./problem.ts";
import { blockTermsOf } from "./reducer.ts";
import { stepwise } from "./stepwise.ts";

export interface CoxSWOptions extends WeightedOptions {
  /** The most variables in the model. Default: as many as `minEpv` allows. */
  maxVariables?: number;
  /** Where the search starts: `"backward"` (default) from as many of the best single variables as fit, `"forward"` from the best one. */
  direction?: "backward" | "forward";
  /** The variables that the start is taken from; any other can still enter. Default: all. */
  initial?: readonly string[];
  /** Variables that are in the model from the start and never leave. Default: none. */
  forced?: readonly string[];
  /** A variable enters when its likelihood-ratio p is at most this, and the AIC does not rise. Default 0.1. */
  enterP?: number;
  /** A variable leaves when its likelihood-ratio p is above this, and the AIC falls. Default 0.15. */
  leaveP?: number;
}

const probability = is.number({ min: 0, max: 1 });

const rules: Rules<CoxSWOptions> = {
  ...weightedRules,
  maxVariables: is.integer({ min: 1 }),
  direction: is.oneOf("backward", "forward"),
  initial: is.listOf(is.text),
  forced: is.listOf(is.text, { empty: true }),
  enterP: probability,
  leaveP: probability,
};

/** Stepwise selection, then a Cox fit on the selected columns. */
export const coxSW = reduceThenCox<CoxSWOptions>({
  name: "coxSW",
  label: "Stepwise Cox",
  rules,
  missingCells: "rowsDropped",
  supervised: true,
  unitFree: true,
  grid(cohort, fixed) {
    const most = mostTerms(cohort, fixed);
    const sizes = [1, 2, 3, 5, 8, 12, 20].map((size) => Math.min(size + (fixed.forced?.length ?? 0), most));
    return { maxVariables: [...new Set(sizes)].filter((size) => size > 0) };
  },
  complexity: ({ maxVariables = Infinity, enterP = 0.1, leaveP = 0.15 }) => [maxVariables, enterP, leaveP],
  reduce(problem, options) {
    const { enterP = 0.1, leaveP = 0.15 } = options;
    const most = withinLimit(problem, "maxVariables", options.maxVariables, problem.x.columns);
    const forced = columnsNamed(problem, "forced", options.forced ?? []);
    if (forced.length > most) {
      throw new SurvlabError(
        `forced names ${plural(forced.length, "variable")}, but the model may have only ${most}. Force fewer, raise maxVariables or lower minEpv.`,
      );
    }
    // The search takes the covariates as further columns, which never leave.
    const wide = widenedProblem(problem, "prepared");
    const given = indices(wide.x.columns).slice(problem.x.columns);
    const staying = [...given.map((j) => wide.scaling.columns[j]), ...(options.forced ?? [])];
    const settings = { ...options, forced: staying };
    const start = survivors(wide, [...given, ...startingColumns(problem, options, forced, most)], {
      ...settings,
      dropNonSignificant: false,
    });
    const { columns: all, steps } = stepwise(wide, start, {
      most: most + start.filter((j) => given.includes(j)).length,
      enterP,
      leaveP,
      forced: [...given, ...forced],
    });
    // R lists the terms in order of entry, but in column order once it has dropped one that is not significant.
    const reordered = options.dropNonSignificant && survivors(wide, all, settings).length < all.length;
    const columns = all.filter((j) => !given.includes(j));
    return {
      columns: reordered ? columns.toSorted((a, b) => a - b) : columns,
      forced: options.forced,
      details: { steps },
    };
  },
});

/** The positions of these names, ascending. */
function columnsNamed({ scaling, dropped }: Problem, option: string, names: readonly string[]): number[] {
  const absent = names.find((name) => !scaling.columns.includes(name));
  if (absent === undefined)
    return indices(scaling.columns.length).filter((j) => names.includes(scaling.columns[j]));
  const filtered = dropped.find(({ what, name }) => what === "column" && name === absent);
  throw new SurvlabError(
    filtered
      ? `${option} names ${quote(absent)}, which was set aside for ${filtered.reason}. Name it in keep too.`
      : `${option} names ${quote(absent)}, which is not a column of X.${didYouMean(absent, scaling.columns)}`,
  );
}

function startingColumns(
  problem: Problem,
  { initial, direction }: CoxSWOptions,
  forced: number[],
  most: number,
): number[] {
  const { x, sets } = problem;
  const named = initial ? columnsNamed(problem, "initial", initial) : indices(x.columns);
  const pool = named.filter((j) => !forced.includes(j));
  const room = (direction === "forward" ? Math.max(forced.length, 1) : most) - forced.length;
  if (pool.length <= room) return [...forced, ...pool];
  const alone = problem.shared("univariate", () =>
    univariateCox(x, sets, indices(x.columns), covariateOffset(problem)),
  );
  const ranked = pool.toSorted((a, b) => Math.abs(alone[b].z) - Math.abs(alone[a].z));
  return [...forced, ...ranked.slice(0, room)];
}

/** The columns that a final fit would keep. */
function survivors(
  problem: Problem,
  columns: readonly number[],
  options: CoxSWOptions & PipelineSettings,
): number[] {
  const { cox } = fitFinalCox(
    blockTermsOf({ columns, forced: options.forced }, problem),
    problem.sets,
    options,
  );
  return cox.positions.map((position) => columns[position]);
}
