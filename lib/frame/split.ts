import { SurvlabError } from "../base/errors.ts";
import {
  checkOptions,
  conventionRules,
  is,
  withDefaults,
  type ConventionOptions,
  type Rules,
} from "../base/options.ts";
import { plural } from "../base/text.ts";
import { Random } from "../numeric/random.ts";
import { indices, take, where } from "../numeric/vectors.ts";
import { patientColumnOf } from "./id-columns.ts";
import type { MatrixLike } from "./matrix.ts";
import { countEvents, findColumn, outcomeRows } from "./outcome.ts";
import { idRules, PairedRows, type IdOptions } from "./paired-rows.ts";
import { countPatients, outcomeByPatient, rowsOfPatients, type PatientOutcome } from "./patients.ts";
import type { Predictors } from "./predictors.ts";
import { Result, type Description } from "./result.ts";
import { strataByEvent, strataByQuantile } from "./strata.ts";
import { cellsOf, hasColumn, tableOf, takeRows, type Remarks, type Table } from "./table.ts";

export interface SplitOptions extends ConventionOptions, IdOptions {
  /** The share of patients for training, rounded up among the events and among the censored. Default 0.8. */
  fraction?: number;
  /** Default 123. The same seed gives the same rows as R. */
  seed?: number;
  /** Makes this many splits from one random stream, and returns them as an array. */
  repeats?: number;
  /**
   * `"event"` (default) gives both parts the same share of events. `"quantiles"` is what R does with an event coded 0/1,
   * and nearly always amounts to no stratification.
   */
  stratify?: "event" | "quantiles";
}

const rules: Rules<SplitOptions> = {
  ...conventionRules,
  ...idRules,
  fraction: is.number({ above: 0, below: 1 }),
  seed: is.seed,
  repeats: is.integer({ min: 1, max: 10_000 }),
  stratify: is.oneOf("event", "quantiles"),
};

/** Predictors and outcome of the same rows, in the same order. */
export interface SplitPart<X> {
  readonly X: X;
  readonly Y: Table;
}

/** Training and test rows. */
export class Split<X = Table> extends Result {
  readonly train: SplitPart<X>;
  readonly test: SplitPart<X>;
  readonly #outcomes: readonly PatientOutcome[];
  readonly #remarks: Remarks;

  /** @internal */
  constructor([train, test]: readonly SplitPart<X>[], outcomes: readonly PatientOutcome[], remarks: Remarks) {
    super();
    this.train = train;
    this.test = test;
    this.#outcomes = outcomes;
    this.#remarks = remarks;
  }

  /** What is doubtful about the rows, such as exact copies. */
  get warnings(): string[] {
    return [...this.#remarks.warnings];
  }

  /** @internal */
  describe(): Description {
    const outcomes = this.#outcomes;
    const table = tableOf({
      part: ["train", "test"],
      rows: outcomes.map(({ time }) => time.length),
      ...(outcomes[0].patients && { patients: outcomes.map(countPatients) }),
      events: outcomes.map(countEvents),
    });
    return { title: "Training and test rows", tables: [{ table }], ...this.#remarks };
  }
}

/** Y in the order of X. Ids that were found elsewhere become its column `id`, so that later calls find the same patients. */
function outcomeTable(Y: Table, { order, patientIds, source }: PairedRows, id?: string): Table {
  const ordered = order ? takeRows(Y, order) : Y;
  const [first] = source.tables.values();
  const column = id ?? source.shared.columns.at(-1);
  const isEvident = column === undefined || [Y, first].some((table) => patientColumnOf(table) === column);
  if (isEvident || !patientIds || hasColumn(Y, "id")) return ordered;
  const plain = order ? ordered : takeRows(Y, indices(Y.numRows()));
  return plain.assign(tableOf({ id: patientIds }));
}

export type Splittable<X> = X extends Table | MatrixLike ? Table : X;

/**
 * Splits patients at random into training and test rows, with the same share of events in both.
 * `X` is a table, or an object of tables by block name; every block gets the same patients, and the rows of one patient stay together.
 *
 * @example
 * const { rna, outcome } = await datasets.acc();
 * const { train, test } = splitTrainTest(rna, outcome, { fraction: 0.7, seed: 123 });
 */
export function splitTrainTest<X extends Predictors>(
  X: X,
  Y: Table,
  options: SplitOptions & { repeats: number },
): Split<Splittable<X>>[];
export function splitTrainTest<X extends Predictors>(
  X: X,
  Y: Table,
  options?: SplitOptions,
): Split<Splittable<X>>;
export function splitTrainTest(
  X: Predictors,
  Y: Table,
  options?: SplitOptions,
): Split<unknown> | Split<unknown>[] {
  const given = checkOptions("splitTrainTest", options, rules);
  const paired = new PairedRows(X, Y, given);
  const { source, data } = paired;
  const { event, rows: byPatient } = outcomeByPatient(data);
  const outcomes = outcomeTable(Y, paired, given.id);
  const remarks = paired.remarks();
  const logical = typeof cellsOf(Y, findColumn(Y, "event")!)[0] === "boolean";
  const { fraction, seed, stratify, repeats } = withDefaults(
    given,
    { fraction: 0.8, seed: 123, stratify: "event" },
    { stratify: logical ? "event" : "quantiles" },
  );

  const part = (rows: number[]): SplitPart<unknown> => {
    const blocks = [...source.tables].map(([name, table]) => [name, takeRows(table, rows)] as const);
    return {
      X: source.tables.has(undefined) ? blocks[0][1] : Object.fromEntries(blocks),
      Y: takeRows(outcomes, rows),
    };
  };
  const strata =
    stratify === "event" ? strataByEvent(event) : strataByQuantile(event, 5).map(({ rows }) => rows);
  const random = new Random(seed);
  const splits = Array.from({ length: repeats ?? 1 }, () => {
    const training = new Set(
      strata.flatMap((rows) =>
        rows.length === 1 ? rows : random.sample(rows, Math.ceil(rows.length * fraction)),
      ),
    );
    if (training.size === byPatient.length) {
      throw new SurvlabError(
        `A fraction of ${fraction} leaves none of the ${plural(byPatient.length, data.patients ? "patient" : "row")} for testing. Lower it.`,
      );
    }
    const parts = [true, false].map((wanted) =>
      rowsOfPatients(
        byPatient,
        where(byPatient.length, (patient) => training.has(patient) === wanted),
      ),
    );
    const partOutcomes = parts.map((rows) => ({
      ...outcomeRows(data, rows),
      patients: data.patients && take(data.patients, rows),
    }));
    return new Split(parts.map(part), partOutcomes, remarks);
  });
  return repeats === undefined ? splits[0] : splits;
}
