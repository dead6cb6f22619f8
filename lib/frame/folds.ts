import { SurvlabError } from "../base/errors.ts";
import { is, type Rule, type Rules } from "../base/options.ts";
import { formatCount, plural } from "../base/text.ts";
import type { Outcome } from "./outcome.ts";
import { outcomeByPatient, type PatientOutcome } from "./patients.ts";
import { strataByEvent, strataByQuantile } from "./strata.ts";
import { Random } from "../numeric/random.ts";
import { groupsOf, indices, take, where } from "../numeric/vectors.ts";

export type FoldLabel = number | string;

export interface FoldOptions {
  /**
   * The number of folds; the number of patients gives leave-one-out. Default 10. Or your own folds: a label for each row
   * of X, or a list of such lists with one for each run.
   */
  folds?: number | ArrayLike<FoldLabel> | readonly ArrayLike<FoldLabel>[];
  /** How many times the patients are dealt into folds. Default 3. */
  runs?: number;
  /** The seed from which the folds are dealt. Default 123. */
  seed?: number;
  /**
   * `"event"` (default) spreads the events evenly over the folds. `"quantiles"` gives R's folds, which nearly never do;
   * `"classes"` gives those of its cv.mb.splsdacox, which do.
   */
  stratify?: "event" | "quantiles" | "classes";
}

const isList = (value: unknown): value is unknown[] => Array.isArray(value) || ArrayBuffer.isView(value);
const isLabels = (value: unknown): value is FoldLabel[] =>
  isList(value) &&
  value.length > 0 &&
  Array.from(value).every((label) => typeof label === "string" || Number.isFinite(label));
const labels: Rule = { expects: "a list with a label (a number or text) for each row", accepts: isLabels };

export const foldRules: Rules<FoldOptions> = {
  folds: is.either(is.integer({ min: 2 }), labels, { ...is.listOf(labels), expects: "a list of such lists" }),
  runs: is.integer({ min: 1, max: 10_000 }),
  seed: is.seed,
  stratify: is.oneOf("event", "quantiles", "classes"),
};

/** One division of the rows. */
export interface Run {
  /** By row, the fold that holds it out, counted from 0. */
  readonly foldOf: Int32Array;
  /** What the tables call each fold. */
  readonly labels: readonly FoldLabel[];
}

export function foldRows({ foldOf }: Run, fold: number): { train: number[]; test: number[] } {
  return {
    train: where(foldOf.length, (i) => foldOf[i] !== fold),
    test: where(foldOf.length, (i) => foldOf[i] === fold),
  };
}

/** Deals the patients, so that the rows of one are always held out together. Folds that the user labelled are taken as they are. */
export function makeRuns(data: PatientOutcome, options: FoldOptions): Run[] {
  const byPatient = data.patients && typeof options.folds !== "object";
  const { rows, ...outcome } = outcomeByPatient(byPatient ? data : { ...data, patients: undefined });
  const folds = options.folds === data.time.length ? rows.length : options.folds;
  const runs = dealRuns(rows.length, byPatient ? "patient" : "row", { ...options, folds }, (count, random) =>
    options.stratify === "quantiles"
      ? dealAsCaret(caretStrata(outcome, count), count, random)
      : (options.stratify === "classes" ? dealAsCaret : dealEvenly)(
          strataByEvent(outcome.event),
          count,
          random,
        ),
  );
  if (!byPatient) return runs;
  const patientOf = new Int32Array(data.time.length);
  rows.forEach((own, patient) => own.forEach((i) => (patientOf[i] = patient)));
  return runs.map(({ foldOf, labels }) => ({ foldOf: take(foldOf, patientOf), labels }));
}

/** For folds that the user labelled. */
export function partedPatientWarnings(
  patients: Int32Array | undefined,
  runs: readonly Run[],
  noun = "patient",
): string[] {
  if (!patients) return [];
  const isParted = (rows: number[]): boolean =>
    runs.some(({ foldOf }) => rows.some((i) => foldOf[i] !== foldOf[rows[0]]));
  const parted = groupsOf(Array.from(patients)).filter(isParted).length;
  if (parted === 0) return [];
  return [
    `folds parts the rows of ${plural(parted, noun)}, so one row gives the other away and the scores are too good. Give the rows of a ${noun} one label, or pass the number of folds.`,
  ];
}

/** Runs in which the rows of a subject, whose number is `subjectOf[row]`, are always held out together. */
export function makeSubjectRuns(subjectOf: Int32Array, noun: string, options: FoldOptions): Run[] {
  const given = typeof options.folds === "object";
  const subjects = given ? subjectOf.length : new Set(subjectOf).size;
  const runs = dealRuns(subjects, noun, options, (count, random) =>
    dealEvenly([indices(subjects)], count, random),
  );
  if (!given) return runs.map(({ foldOf, labels }) => ({ foldOf: take(foldOf, subjectOf), labels }));
  for (const { foldOf } of runs) {
    for (const [first, ...others] of groupsOf(Array.from(subjectOf))) {
      const stray = others.find((i) => foldOf[i] !== foldOf[first]);
      if (stray === undefined) continue;
      throw new SurvlabError(
        `folds parts rows ${first + 1} and ${stray + 1}, which are of one subject, so the one would give the other away. Give all the rows of a subject one label.`,
      );
    }
  }
  return runs;
}

function dealRuns(
  members: number,
  noun: string,
  { folds, runs, seed = 123 }: FoldOptions,
  deal: (count: number, random: Random) => Int32Array,
): Run[] {
  if (typeof folds === "object")
    return givenRuns(isLabels(folds) ? [folds] : (folds as FoldLabel[][]), members, runs);
  const count = folds ?? Math.min(10, members);
  if (count > members) {
    throw new SurvlabError(
      `${plural(members, noun)} cannot fill ${formatCount(count)} folds. Use fewer; folds: ${members} leaves one ${noun} out at a time.`,
    );
  }
  const labels = indices(count).map((fold) => fold + 1);
  if (count === members) return [{ foldOf: Int32Array.from(indices(members)), labels }];
  const random = new Random(seed);
  return Array.from({ length: runs ?? 3 }, () => ({ foldOf: deal(count, random), labels }));
}

function givenRuns(lists: readonly FoldLabel[][], rows: number, runs = lists.length): Run[] {
  if (runs !== lists.length)
    throw new SurvlabError(
      `runs is ${runs}, but folds gives the labels of ${plural(lists.length, "run")}. Leave runs out.`,
    );
  return lists.map((list, run) => {
    const name = lists.length > 1 ? `Run ${run + 1} of folds` : "folds";
    if (list.length !== rows)
      throw new SurvlabError(
        `${name} has ${plural(list.length, "label")} for ${plural(rows, "row")}. Give one for each row of X, in its order.`,
      );
    const labels = [...new Set(list)].sort((a, b) => (a < b ? -1 : 1));
    if (labels.length < 2)
      throw new SurvlabError(`${name} puts every row in one fold. Use at least two labels.`);
    const position = new Map(labels.map((label, fold) => [label, fold]));
    return { foldOf: Int32Array.from(list, (label) => position.get(label)!), labels };
  });
}

/** Deals the shuffled members of each stratum in turn, so that folds differ by at most one, in all and in each stratum. */
export function dealEvenly(
  strata: readonly (readonly number[])[],
  count: number,
  random: Random,
): Int32Array {
  const members = strata.flatMap((stratum) => random.sample(stratum));
  const foldOf = new Int32Array(members.length);
  members.forEach((member, k) => (foldOf[member] = k % count));
  return foldOf;
}

/** Draws as caret's `createFolds` does. */
function dealAsCaret(strata: readonly (readonly number[])[], count: number, random: Random): Int32Array {
  const foldOf = new Int32Array(strata.flat().length);
  for (const rows of strata) {
    const spare = random.sample(indices(count), rows.length % count);
    const whole = indices(rows.length - spare.length).map((k) => k % count);
    const folds = whole.length > 0 ? random.sample([...whole, ...spare]) : spare;
    rows.forEach((i, k) => (foldOf[i] = folds[k]));
  }
  return foldOf;
}

/** caret visits its strata in the text order of their labels, such as "(0.5,1]" and then "[0,0.5]". */
function caretStrata({ time, event }: Outcome, count: number): number[][] {
  const values = event.every((code) => code === event[0]) ? time : event;
  const threeDigits = (value: number): string =>
    value < 999.5 ? String(Number(value.toPrecision(3))) : value.toExponential(2).replace(/\.?0*e/, "e");
  return strataByQuantile(values, Math.min(Math.max(Math.floor(time.length / count), 2), 5))
    .map(({ from, to, rows }, k) => ({
      rows,
      label: `${k === 0 ? "[" : "("}${threeDigits(from)},${threeDigits(to)}]`,
    }))
    .sort((a, b) => Number(a.label > b.label) - Number(a.label < b.label))
    .map(({ rows }) => rows);
}
