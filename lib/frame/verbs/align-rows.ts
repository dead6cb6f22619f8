import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, isRecord } from "../../base/options.ts";
import { formatCount, plural, quote, quoteList } from "../../base/text.ts";
import { groupsOf } from "../../numeric/vectors.ts";
import { mixesBarcodes, samplesByPatient, type Tissue } from "../barcodes.ts";
import { idColumnsOf } from "../id-columns.ts";
import { idsOf, rowsById, type Id } from "../ids.ts";
import { Result, type Description } from "../result.ts";
import { sharedIds } from "../shared-ids.ts";
import { shownId } from "../shown-ids.ts";
import { cellReader, checkTable, isTable, tableFromRows, tableOf, takeRows, type Table } from "../table.ts";

/** Tables with the same patients in the same order, each under the name that it was given. */
export class Alignment extends Result {
  // Only the tables are own properties, so that the whole can be passed on as blocks.
  readonly #leftOut: Table;
  readonly #kept: number;
  readonly #samplesLeftOut: Table;
  readonly #notes: readonly string[];

  /** @internal */
  constructor(tables: [string, Table][], leftOut: Table, samplesLeftOut: Table, notes: readonly string[]) {
    super();
    Object.assign(this, Object.fromEntries(tables));
    this.#leftOut = leftOut;
    this.#samplesLeftOut = samplesLeftOut;
    this.#notes = notes;
    this.#kept = tables[0][1].numRows();
  }

  /** A row for each patient who was left out: `id`, and the tables that they are `missingFrom`. */
  get leftOut(): Table {
    return this.#leftOut;
  }

  /** Where TCGA samples were mapped to patients, a row for each that was not used: its `table`, `id` and the `reason`. */
  get samplesLeftOut(): Table {
    return this.#samplesLeftOut;
  }

  /** @internal */
  describe(): Description {
    const count = this.#leftOut.numRows();
    return {
      title: `Aligned ${Object.keys(this).join(", ")}`,
      facts: [
        ["rows kept", formatCount(this.#kept)],
        ["left out", formatCount(count)],
      ],
      tables: [this.#leftOut, this.#samplesLeftOut]
        .filter((table) => table.numRows() > 0)
        .map((table) => ({ table })),
      notes: this.#notes,
    };
  }
}

export interface AlignOptions {
  /** Which TCGA sample stands for a patient: the primary `"tumour"` (default) or the `"normal"` tissue. */
  samples?: Tissue;
}

/** A patient whose rows are all the same, as in a download with a row for each treatment, needs only one. */
function withoutCopies(table: Table, ids: readonly Id[]): { table: Table; ids: readonly Id[] } {
  const groups = groupsOf(ids.map(String));
  if (groups.length === ids.length) return { table, ids };
  const cells = table.columnNames().map((name) => cellReader(table, name));
  const isCopy = (i: number, first: number): boolean =>
    cells.every((cell) => Object.is(cell(i)?.valueOf(), cell(first)?.valueOf()));
  const rows = groups.flatMap(([first, ...rest]) => [first, ...rest.filter((i) => !isCopy(i, first))]);
  return { table: takeRows(table, rows), ids: rows.map((i) => ids[i]) };
}

/**
 * Keeps the patients who are in all the tables, by id, in the order of the first table. `.leftOut` says who was not.
 * TCGA sample barcodes are mapped to their patients when the tables differ in that, and the patient becomes the `id`.
 *
 * @example
 * const aligned = alignRows({ rna, mirna, outcome });
 * aligned.leftOut;
 * fitModel(aligned.rna, aligned.outcome, { method: "coxEN" });
 */
export function alignRows<Name extends string>(
  tables: Record<Name, Table>,
  options?: AlignOptions,
): Alignment & Record<Name, Table> {
  if (!isRecord(tables) || isTable(tables) || Object.keys(tables).length === 0)
    throw new SurvlabError("alignRows takes tables by name, as in alignRows({ rna, outcome }).");
  const { samples } = checkOptions("alignRows", options, { samples: is.oneOf("tumour", "normal") });
  const given = Object.entries<Table>(tables).map(([name, table]) =>
    checkTable(table, `Table ${quote(name)}`),
  );
  const { columns } = sharedIds(given, {});
  const named = Object.entries<Table>(tables).map(([name, table], t) => {
    const label = `Table ${quote(name)}`;
    if (name in Alignment.prototype)
      throw new SurvlabError(
        `alignRows uses the name ${quote(name)} itself. Call that table something else.`,
      );
    const column = columns[t] ?? idColumnsOf(table)[0];
    const ids = idsOf(table, column);
    if (!ids)
      throw new SurvlabError(
        `${label} has no ids. Rename its id column to "id", for example with rename({ patient: "id" }).`,
      );
    const own = withoutCopies(table, ids);
    return { name, column, ...own, copies: ids.length - own.ids.length, rows: rowsById(own.ids, label) };
  });
  const byPatient = samples !== undefined || mixesBarcodes(named.map(({ ids }) => ids));
  const sides = named.map((side) => {
    if (!byPatient) return { ...side, unused: [] };
    const { rows, leftOut } = samplesByPatient(side.ids, samples ?? "tumour");
    return {
      ...side,
      rows,
      ids: [...rows.keys()],
      unused: leftOut.map((sample) => ({ table: side.name, ...sample })),
    };
  });
  const everyone = new Map(sides.flatMap(({ ids }) => ids.map((id) => [String(id), id] as const)));
  const people = [...everyone].map(([key, id]) => ({
    key,
    id,
    missingFrom: sides
      .filter(({ rows }) => !rows.has(key))
      .map(({ name }) => name)
      .join(", "),
  }));
  const [kept, leftOut] = [
    people.filter(({ missingFrom }) => missingFrom === ""),
    people.filter(({ missingFrom }) => missingFrom !== ""),
  ];
  if (kept.length === 0) {
    const examples = sides.map(
      ({ name, ids }) => `${name} has ${quoteList(ids.map(shownId), 2) || plural(0, "row")}`,
    );
    throw new SurvlabError(`No id is in all the tables: ${examples.join("; ")}. Spell the ids the same way.`);
  }
  const aligned = sides.map(({ name, table, rows, column }): [string, Table] => {
    const taken = takeRows(
      table,
      kept.map(({ key }) => rows.get(key)!),
    );
    if (!byPatient) return [name, taken];
    const others = taken.columnNames().filter((own) => own !== column && own !== "id");
    return [name, tableOf({ id: kept.map(({ id }) => id) }).assign(taken.select(others))];
  });
  const notes = sides
    .filter(({ copies }) => copies > 0)
    .map(
      ({ name, copies }) => `Left out ${plural(copies, "exact copy", "exact copies")} of a row in ${name}.`,
    );
  if (byPatient)
    notes.push(`TCGA barcodes were mapped to patients, with one ${samples ?? "tumour"} sample for each.`);
  const samplesLeftOut = tableFromRows(
    sides.flatMap(({ unused }) => unused),
    ["table", "id", "reason"],
  );
  return new Alignment(
    aligned,
    tableFromRows(leftOut, ["id", "missingFrom"]),
    samplesLeftOut,
    notes,
  ) as Alignment & Record<Name, Table>;
}
