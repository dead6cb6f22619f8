import { SurvlabError } from "../base/errors.ts";
import {
  checkOptions,
  conventionRules,
  inR,
  is,
  withDefaults,
  type ConventionOptions,
  type Rules,
} from "../base/options.ts";
import { plural } from "../base/text.ts";
import { Random } from "../numeric/random.ts";
import { where } from "../numeric/vectors.ts";
import { matchRows, rowSetOf } from "./ids.ts";
import type { MatrixLike } from "./matrix.ts";
import { countEvents, findColumn, outcomeOf } from "./outcome.ts";
import { PredictorTables, type Predictors } from "./predictors.ts";
import { Result, type Description } from "./result.ts";
import { strataByEvent, strataByQuantile } from "./strata.ts";
import { cellsOf, tableOf, takeRows, type Table } from "./table.ts";

export interface SplitOptions extends ConventionOptions {
  /** The share of rows for training, rounded up among the events and among the censored. Default 0.8. */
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
  fraction: inR(is.number({ above: 0, below: 1 }), "p"),
  seed: is.seed,
  repeats: inR(is.integer({ min: 1, max: 10_000 }), "times"),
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

  /** @internal */
  constructor(train: SplitPart<X>, test: SplitPart<X>) {
    super();
    this.train = train;
    this.test = test;
  }

  /** @internal */
  describe(): Description {
    const outcomes = [this.train, this.test].map(({ Y }) => outcomeOf(Y));
    const table = tableOf({
      part: ["train", "test"],
      rows: outcomes.map(({ time }) => time.length),
      events: outcomes.map(countEvents),
    });
    return { title: "Training and test rows", tables: [{ table }] };
  }
}

type Splittable<X> = X extends Table | MatrixLike ? Table : X;

/**
 * Splits patients at random into training and test rows, with the same share of events in both.
 * `X` is a table, or an object of tables by block name; every block gets the same patients.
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
  const source = new PredictorTables(X);
  const { event } = source.match(Y);
  const order = matchRows(source, rowSetOf(Y, "Y"));
  const outcomes = order ? takeRows(Y, order) : Y;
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
    if (training.size === source.count) {
      throw new SurvlabError(
        `A fraction of ${fraction} leaves none of the ${plural(source.count, "row")} for testing. Lower it.`,
      );
    }
    return new Split(
      part(where(source.count, (i) => training.has(i))),
      part(where(source.count, (i) => !training.has(i))),
    );
  });
  return repeats === undefined ? splits[0] : splits;
}
