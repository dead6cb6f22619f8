import { Result, type Description } from "../result.ts";
import { checkTable, type Table } from "../table.ts";

/** A change to a table that was learned from its rows, and can be made to others in just the same way. */
export class LearnedStep extends Result {
  // Own properties that hold tables would make this look like a record of blocks.
  readonly #table: Table;
  readonly #summary: Table;
  readonly #title: string;
  readonly #change: (table: Table) => Table;

  /** @internal */
  constructor(title: string, summary: Table, training: Table, change: (table: Table) => Table) {
    super();
    this.#title = title;
    this.#change = change;
    this.#summary = summary;
    this.#table = change(training);
  }

  /** The table that it was learned from, changed. */
  get table(): Table {
    return this.#table;
  }

  /** What was learned: a row for each column concerned. */
  get summary(): Table {
    return this.#summary;
  }

  /**
   * Makes the same change to other rows, learning nothing from them.
   *
   * @example
   * const filled = imputeMissing(train.X);
   * evaluateModels({ model }, filled.apply(test.X), test.Y);
   */
  apply(table: Table): Table {
    return this.#change(checkTable(table, "The argument of apply"));
  }

  /** @internal */
  describe(): Description {
    const tables = this.summary.numRows() > 0 ? [{ table: this.summary }] : [];
    return {
      title: this.#title,
      tables,
      notes: ["The result is .table, and .apply(other) changes other rows in the same way."],
    };
  }
}
