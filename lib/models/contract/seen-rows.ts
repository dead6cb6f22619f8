// Recognises a model's training patients among other rows. Two cohorts can share ids, times and predictors by chance,
// so each kind of agreement must go beyond that.
import type { Id } from "../../frame/ids.ts";
import { rowsByPatient, type PatientOutcome } from "../../frame/patients.ts";
import { chiSquaredTail } from "../../numeric/distributions.ts";
import { denseRanks, sortingOf } from "../../numeric/sorting.ts";
import { correlation, extent, mean, sum, take, where } from "../../numeric/vectors.ts";

/** What rows are recognised by. The model's linear predictor stands in for their predictors. */
export interface KnownRows {
  readonly patientIds?: readonly Id[];
  readonly outcome: PatientOutcome;
  readonly lp?: Float64Array;
}

/** A code for each training row and each given row, equal where they agree. */
interface Codes {
  readonly trained: readonly number[];
  readonly given: readonly number[];
}

/** A fit and its prediction can differ by this share of the range of the linear predictor. */
const LP_TOLERANCE = 1e-7;
/** Fewer distinct values than this can agree because both cohorts were sorted or dealt in the same way. */
const FEWEST_VALUES = 10;

function codesOf(trained: Float64Array, given: Float64Array, tolerance = 0): Codes {
  const all = new Float64Array(trained.length + given.length);
  all.set(trained);
  all.set(given, trained.length);
  const [least, most] = extent(all.filter(Number.isFinite));
  const { order, ascending } = sortingOf(
    all.map((value) => (Number.isFinite(value) ? value : -Number.MAX_VALUE)),
  );
  const codes = new Array<number>(all.length);
  for (let k = 0, code = 0; k < order.length; k++)
    codes[order[k]] = code += Number(ascending[k] - ascending[k - 1] > tolerance * Math.max(most - least, 0));
  return { trained: codes.slice(0, trained.length), given: codes.slice(trained.length) };
}

function crossed(first: Codes, second: Codes): Codes {
  const size = first.trained.length + first.given.length;
  const side = (name: keyof Codes): number[] => first[name].map((code, i) => code * size + second[name][i]);
  return { trained: side("trained"), given: side("given") };
}

function tally(codes: readonly number[]): (code: number) => number {
  const counts = new Map<number, number>();
  for (const code of codes) counts.set(code, (counts.get(code) ?? 0) + 1);
  return (code) => counts.get(code) ?? 0;
}

/** The chance of `count` or more, where `expected` are expected. */
const poissonTail = (count: number, expected: number): number =>
  count === 0 ? 1 : 1 - chiSquaredTail(2 * expected, 2 * count);

/** The given rows with the outcome and the predictors of a training row, if there are too many for chance. */
function matchingRows(outcome: Codes, lp: Codes): number[] {
  const { trained, given } = crossed(outcome, lp);
  const [withOutcome, withLp, withBoth] = [outcome.trained, lp.trained, trained].map(tally);
  const matches = where(given.length, (i) => withBoth(given[i]) > 0);
  const amongGiven = tally(given);
  if (given.length === trained.length && trained.every((code) => amongGiven(code) === withBoth(code)))
    return matches;

  // Predictors and outcome are related, so both estimates of chance get a margin.
  const byChance = given.map(
    (code, i) => withOutcome(outcome.given[i]) * (withLp(lp.given[i]) - withBoth(code)),
  );
  // Rows that share only their predictors show how coarse those are.
  const floor = given.some((code, i) => withLp(lp.given[i]) > withBoth(code)) ? 0.05 : 0.001;
  const expected = (3 * sum(byChance)) / trained.length + floor;
  if (new Set(lp.trained).size >= FEWEST_VALUES && poissonTail(matches.length, expected) < 0.002)
    return matches;
  // Good and Turing: a new row is like a unique training row about as often as a training row has just one twin.
  const unique = new Set(given.filter((code) => withBoth(code) === 1)).size;
  const twinned = trained.filter((code) => withBoth(code) === 2).length;
  return poissonTail(unique, (2 * given.length * (twinned + 1)) / trained.length) < 1e-4 ? matches : [];
}

/** Whether nearly all the `shared` rows agree with a training row of their id, which chance would not bring about. */
function agreesById(
  { trained, given }: Codes,
  shared: readonly [number, number[]][],
  fewest: number,
): boolean {
  const withCode = tally(trained);
  const agreeing = shared.filter(([i, own]) => own.some((k) => trained[k] === given[i]));
  const logChances = agreeing.map(([i, own]) => {
    const others = withCode(given[i]) - own.filter((k) => trained[k] === given[i]).length;
    return Math.log(Math.min(((others + 0.01) * own.length) / trained.length, 1));
  });
  const values = new Set(agreeing.map(([i]) => given[i])).size;
  return (
    agreeing.length >= 0.9 * shared.length &&
    values >= Math.min(fewest, shared.length) &&
    sum(logChances) < Math.log(1e-3)
  );
}

/** Whether the rows of one id are alike on the two sides, as a patient's samples or visits are. */
function correlatesById(
  trained: Float64Array,
  given: Float64Array,
  patients: readonly [number[], number[]][],
): boolean {
  const [first, second] = [given, trained].map(
    (values, side) => denseRanks(patients.map((rows) => mean(take(values, rows[side])) || 0)).ranks,
  );
  const r = correlation(first, second);
  return r > 0.3 && r * Math.sqrt(patients.length - 1) > 3.3;
}

/** Such ids are given out anew in each cohort. */
const isNumbering = (id: Id): boolean => /^\D*\d+$/.test(String(id));

/** The given rows whose id is a training patient's, if the two sets of ids mean the same people. */
function rowsOfTrainingPatients(trained: KnownRows, given: KnownRows, outcome: Codes, lp: Codes): number[] {
  if (!trained.patientIds || !given.patientIds) return [];
  const ids = given.patientIds;
  const byId = new Map(
    rowsByPatient(trained.outcome).map((rows) => [String(trained.patientIds![rows[0]]), rows]),
  );
  const patients = rowsByPatient(given.outcome).flatMap((rows): [number[], number[]][] => {
    const own = ids[rows[0]] == null ? undefined : byId.get(String(ids[rows[0]]));
    return own ? [[rows, own]] : [];
  });
  const shared = patients.flatMap(([rows, own]) => rows.map((i): [number, number[]] => [i, own]));
  if (shared.length === 0) return [];
  const repeats = Boolean(trained.outcome.patients ?? given.outcome.patients);
  const isSame =
    shared.some(([i]) => !isNumbering(ids[i])) ||
    agreesById(outcome, shared, FEWEST_VALUES) ||
    agreesById(lp, shared, repeats ? 2 : FEWEST_VALUES) ||
    (repeats && correlatesById(trained.outcome.time, given.outcome.time, patients)) ||
    (repeats && trained.lp && given.lp && correlatesById(trained.lp, given.lp, patients));
  return isSame ? shared.map(([i]) => i) : [];
}

/** The positions of the `given` rows that are `trained` rows, or other rows of the same patients. */
export function trainingRowsAmong(trained: KnownRows, given: KnownRows): number[] {
  const times = codesOf(trained.outcome.time, given.outcome.time, 1e-12);
  const outcome = {
    trained: times.trained.map((code, i) => 2 * code + trained.outcome.event[i]),
    given: times.given.map((code, i) => 2 * code + given.outcome.event[i]),
  };
  const hasLp = trained.lp?.some(Number.isFinite) && given.lp;
  const lp = hasLp
    ? codesOf(trained.lp!, given.lp!, LP_TOLERANCE)
    : { trained: outcome.trained.map(() => 0), given: outcome.given.map(() => 0) };
  return [...new Set([...rowsOfTrainingPatients(trained, given, outcome, lp), ...matchingRows(outcome, lp)])];
}
