import { attempt, SurvlabError } from "../../base/errors.ts";
import { didYouMean, quote } from "../../base/text.ts";
import { blocksOf, isBlocks } from "../predictors.ts";
import { Result, type Description } from "../result.ts";
import { checkTable, hasColumn, tableFromRows, type Table } from "../table.ts";

/** A change to a table, or to blocks, that was learned from its rows, and can be made to others in just the same way. */
export class LearnedStep<Data = Table> extends Result {
  // Own properties that hold tables would make this look like a record of blocks.
  readonly #table: Data;
  readonly #summary: Table;
  readonly #title: string;
  readonly #change: (data: Data) => Data;

  /** @internal */
  constructor(title: string, summary: Table, training: Data, change: (data: Data) => Data) {
    super();
    this.#title = title;
    this.#change = change;
    this.#summary = summary;
    this.#table = change(training);
  }

  /** The table or blocks that it was learned from, changed. */
  get table(): Data {
    return this.#table;
  }

  /** What was learned: a row for each column concerned, with its `block` if there are blocks. */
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
  apply(table: Data): Data {
    return this.#change(table);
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

/** What a step gives back for `Data`: a table for a table, and blocks of the same names for blocks. */
export type Changed<Data> = Data extends Table ? Table : Record<keyof Data, Table>;

/** What a verb learns from one table. */
export interface TableChange {
  readonly title: string;
  readonly summary: Table;
  change(rows: Table): Table;
}

/** Narrows the columns that an option names to those of the block in hand. */
export type OwnColumns = (names: readonly string[]) => readonly string[];

/** Learns a step from a table, or from each block on its own. `named` are the columns that the options name. */
export function learnStep<Data>(
  caller: string,
  data: Data,
  named: readonly string[],
  learn: (table: Table, own: OwnColumns) => TableChange,
): LearnedStep<Changed<Data>> {
  const label = `The first argument of ${caller}`;
  if (isBlocks(data)) return learnFromBlocks(blocksByName(data), named, learn) as never;
  const table = checkTable(data, label);
  const { title, summary, change } = learn(table, (names) => names);
  const apply = (rows: Table): Table => change(checkTable(rows, "The argument of apply"));
  return new LearnedStep(title, summary, table, apply) as never;
}

type Blocks = Record<string, Table>;

const blocksByName = (data: unknown): Blocks => Object.fromEntries(blocksOf(data, "X"));

function learnFromBlocks(
  blocks: Blocks,
  named: readonly string[],
  learn: (table: Table, own: OwnColumns) => TableChange,
): LearnedStep<Blocks> {
  const tables = Object.values(blocks);
  const absent = named.find((name) => !tables.some((table) => hasColumn(table, name)));
  if (absent !== undefined) {
    const columns = tables.flatMap((table) => table.columnNames());
    throw new SurvlabError(`No block has a column ${quote(absent)}.${didYouMean(absent, columns)}`);
  }
  const steps = Object.entries(blocks).map(([block, table]) => ({
    block,
    ...inBlock(block, () => learn(table, (names) => names.filter((name) => hasColumn(table, name)))),
  }));
  const apply = (data: Blocks): Blocks => {
    const given = isBlocks(data) ? blocksByName(data) : {};
    const changed = steps.map(({ block, change }) => {
      if (Object.hasOwn(given, block)) return [block, inBlock(block, () => change(given[block]))];
      throw new SurvlabError(
        `This step was learned from blocks, and the argument of apply has no block ${quote(block)}. Pass the blocks as an object of tables by name.`,
      );
    });
    return { ...given, ...Object.fromEntries(changed) };
  };
  const rows = steps.flatMap(({ block, summary }) =>
    summary.objects().map((row): Record<string, unknown> => ({ block, ...row })),
  );
  return new LearnedStep(
    steps.map(({ block, title }) => `${title} (${block})`).join("; "),
    tableFromRows(rows, ["block", ...steps[0].summary.columnNames()]),
    blocks,
    apply,
  );
}

/** Names the block in any error of `work`. */
function inBlock<Value>(block: string, work: () => Value): Value {
  const outcome = attempt(work);
  if (outcome instanceof SurvlabError) throw new SurvlabError(`Block ${quote(block)}: ${outcome.message}`);
  return outcome;
}
