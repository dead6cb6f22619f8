// Puts the steps, the coding of text and the rule for missing cells in front of a method, in its fit and in every fold.

import { attempt, SurvlabError } from "../../base/errors.ts";
import { is, isRecord } from "../../base/options.ts";
import { blockLabel } from "../../frame/block.ts";
import type { Cohort } from "../../frame/cohort.ts";
import { requireComplete } from "../../frame/numbers.ts";
import { groupsOf } from "../../numeric/vectors.ts";
import { applyPreprocessing, preparedCohort } from "../steps/apply.ts";
import { hasText, learnPreprocessing, type PreprocessedCohort, type Preprocessing } from "../steps/learn.ts";
import { splitSteps, stepRules, type StepOptions, type StepSettings } from "../steps/options.ts";
import { soleBlock } from "./adjustment.ts";
import { completeRows, GAP_ADVICE, weightedRows } from "./complete-rows.ts";
import { rowRules } from "./inputs.ts";
import type { GridFit, Method, Tunable } from "./method.ts";
import type { Dropped } from "./model.ts";

export interface MissingOptions {
  /** Missing cells are an `"error"` by default. With `"allow"`, incomplete rows are left out, unless the method can use them. */
  missing?: "error" | "allow";
}

type Point = Record<string, unknown>;

/** A method's view of a cohort. */
interface Prepared {
  readonly cohort: Cohort;
  readonly preprocessing?: Preprocessing;
  readonly dropped: readonly Dropped[];
  /** A point's options as the method takes them. */
  optionsOf(point: object): object;
}

const listed = (value: unknown): string[] => (Array.isArray(value) ? value : []);

/** Options that name a column of text then mean its indicators, and pass over one that a step left out. */
function withCodedNames(options: Point, namesOf: PreprocessedCohort["namesOf"]): Point {
  const { groups, penaltyFactors } = options;
  const coded = (names: unknown): string[] => listed(names).flatMap(namesOf);
  const changed = Object.fromEntries(
    ["keep", "forced", "initial"]
      .filter((name) => name in options)
      .map((name) => [name, coded(options[name])]),
  );
  const isFilled = (names: string[]): boolean => names.length > 0;
  return {
    ...options,
    ...changed,
    ...(Array.isArray(options.timeVarying) && { timeVarying: coded(options.timeVarying) }),
    ...(Array.isArray(groups) && { groups: groups.map(coded).filter(isFilled) }),
    ...(isRecord(groups) && {
      groups: Object.fromEntries(
        Object.entries(groups)
          .map(([name, own]) => [name, coded(own)] as const)
          .filter(([, own]) => isFilled(own)),
      ),
    }),
    ...(isRecord(penaltyFactors) && {
      penaltyFactors: Object.fromEntries(
        Object.entries(penaltyFactors).flatMap(([name, factor]) => namesOf(name).map((own) => [own, factor])),
      ),
    }),
  };
}

function needsPreprocessing(
  { takes }: Method<object>,
  cohort: Cohort,
  steps: readonly StepSettings[],
): boolean {
  // A formula reads one table, so blocks are put side by side for it.
  return (
    steps.length > 0 ||
    (takes.includes("text") ? cohort.blocks.some(({ name }) => name !== undefined) : hasText(cohort))
  );
}

function withoutGaps(cohort: Cohort, { missing }: MissingOptions): Pick<Prepared, "cohort" | "dropped"> {
  if (cohort.isComplete) return { cohort, dropped: [] };
  const blocks = [...cohort.blocks, ...(cohort.covariates ? [cohort.covariates] : [])];
  if (missing === "allow")
    return completeRows(
      cohort,
      blocks.map(({ values }) => values),
    );
  for (const block of blocks) requireComplete(block.values, block.columns, blockLabel(block), GAP_ADVICE);
  return { cohort, dropped: [] };
}

function prepare(method: Method<object>, whole: Cohort, point: object): Prepared {
  const { cohort: given, dropped: weightless } = weightedRows(whole);
  const [steps, options] = splitSteps(point);
  const keep = [...listed(options.keep), ...listed(options.forced)];
  const takesText = method.takes.includes("text");
  const learned = needsPreprocessing(method, given, steps)
    ? learnPreprocessing(given, { steps, keep, takesText })
    : undefined;
  const coded = learned?.cohort ?? given;
  if (!method.takes.includes("blocks")) soleBlock(coded, method.name);
  const { cohort, dropped } = method.takes.includes("missing")
    ? { cohort: coded, dropped: [] }
    : withoutGaps(coded, options);
  const columns = (learned?.leftOut ?? []).map(({ block, ...rest }): Dropped => ({
    what: "column",
    ...rest,
    ...(block !== undefined && { block }),
  }));
  return {
    cohort,
    preprocessing: learned?.preprocessing,
    dropped: [...columns, ...weightless, ...dropped],
    optionsOf(own) {
      const taken = Object.entries(own).filter(
        ([name]) =>
          !Object.hasOwn(stepRules, name) && (name in method.rules || !["keep", "missing"].includes(name)),
      );
      return learned ? withCodedNames(Object.fromEntries(taken), learned.namesOf) : Object.fromEntries(taken);
    },
  };
}

/** Runs `work` once for each set of points that share their preparation, and gives a value for each point. */
function byPreparation<Value>(
  points: readonly object[],
  work: (some: readonly object[]) => readonly Value[],
): Value[] {
  const deciding = [...Object.keys(stepRules), "missing", "keep", "forced"];
  const values = new Array<Value>(points.length);
  for (const group of groupsOf(
    points.map((point) => JSON.stringify(deciding.map((name) => (point as Point)[name]))),
  )) {
    work(group.map((k) => points[k])).forEach((value, at) => (values[group[at]] = value));
  }
  return values;
}

function preprocessedTuning(method: Method<object>): Tunable<object> {
  const { tuning } = method;
  const { path, filter, learnFirst, blockwise } = tuning;
  const isPlain = (cohort: Cohort, point: object): boolean =>
    !needsPreprocessing(method, cohort, splitSteps(point)[0]);
  return {
    ...tuning,
    grid(cohort, fixed) {
      const prepared = prepare(method, cohort, fixed);
      return tuning.grid(prepared.cohort, prepared.optionsOf(fixed));
    },
    complexity: (point: StepOptions) => [
      ...tuning.complexity(point),
      point["screen.top"] ?? 0,
      point["mostVariable.top"] ?? 0,
    ],
    fitGrid: (train, points, shortcuts, heldOut) =>
      byPreparation(points, (some) => {
        const prepared = attempt(() => prepare(method, train, some[0]));
        if (prepared instanceof SurvlabError) return some.map(() => prepared);
        const { cohort, preprocessing, optionsOf } = prepared;
        const others = heldOut && preprocessing ? preparedCohort(preprocessing, cohort, heldOut) : heldOut;
        const fits = tuning.fitGrid(cohort, some.map(optionsOf), shortcuts, others);
        if (!preprocessing) return fits;
        // Fits that share a forecast still do.
        const wrapped = new Map<GridFit["forecast"], GridFit["forecast"]>();
        return fits.map((fit) => {
          if (fit instanceof SurvlabError) return fit;
          if (!wrapped.has(fit.forecast))
            wrapped.set(fit.forecast, (source) => fit.forecast(applyPreprocessing(preprocessing, source)));
          return { ...fit, forecast: wrapped.get(fit.forecast)! };
        });
      }),
    // R's filters see all the rows. They come after the steps, which must not.
    filter:
      filter &&
      ((cohort, points) =>
        points.every((point) => isPlain(cohort, point)) ? filter(cohort, points) : cohort),
    learnFirst:
      learnFirst && ((cohort, point) => (isPlain(cohort, point) ? learnFirst(cohort, point) : point)),
    blockwise: blockwise && {
      ...blockwise,
      optionsFor(cohort, { steps, ...options }: StepOptions, name) {
        const own =
          steps &&
          splitSteps({ steps })[0].flatMap(({ block = name, ...step }) => (block === name ? [step] : []));
        return { ...blockwise.optionsFor(cohort, options, name), ...(own && { steps: own }) };
      },
    },
    path: path && {
      ...path,
      lambdas: (all, points) =>
        byPreparation(points, (some) => {
          const { cohort, optionsOf } = prepare(method, all, some[0]);
          return path.lambdas(cohort, some.map(optionsOf));
        }),
    },
  };
}

export function withPreprocessing(method: Method<object>): Method<object> {
  return {
    ...method,
    rules: { missing: is.oneOf("error", "allow"), keep: rowRules.keep, ...method.rules, ...stepRules },
    tuning: preprocessedTuning(method),
    fit(given, options) {
      const { cohort, preprocessing, dropped, optionsOf } = prepare(method, given, options);
      const model = method.fit(cohort, optionsOf(options));
      const { training } = model.record;
      if (training && !training.blocks && !training.columns)
        Object.assign(training, { blocks: cohort.blocks, covariates: cohort.covariates });
      if (preprocessing) Object.assign(model.record, { preprocessing: structuredClone(preprocessing) });

      if (dropped.length > 0) Object.assign(model.record, { dropped: [...dropped, ...model.record.dropped] });
      return model;
    },
  };
}
