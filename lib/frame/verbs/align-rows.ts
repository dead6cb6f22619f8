import { SurvlabError } from "../../base/errors.ts";
import { isRecord } from "../../base/options.ts";
import { formatCount, plural, quote, quoteList } from "../../base/text.ts";
import { idColumnsOf } from "../id-columns.ts";
import { idsOf, rowsById } from "../ids.ts";
import { Result, type Description } from "../result.ts";
import { sharedIds } from "../shared-ids.ts";
import { shownId } from "../shown-ids.ts";
import { checkTable, isTable, tableFromRows, takeRows, type Table } from "../table.ts";

/** Tables with the same patients in the same order, each under the name that it was given. */
export class Alignment extends Result {
  // Only the tables are own properties, so that the whole can be passed on as blocks.
  readonly #leftOut: Table;
  readonly #kept: number;

  /** @internal */
  constructor(tables: [string, Table][], leftOut: Table) {
    super();
    Object.assign(this, Object.fromEntries(tables));
    this.#leftOut = leftOut;
    this.#kept = tables[0][1].numRows();
  }

  /** A row for each patient who was left out: `id`, and the tables that they are `missingFrom`. */
  get leftOut(): Table {
    return this.#leftOut;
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
      tables: count > 0 ? [{ table: this.#leftOut }] : [],
    };
  }
}

/**
 * Keeps the patients who are in all the tables, by id, in the order of the first table. `.leftOut` says who was not.
 *
 * @example
 * const aligned = alignRows({ rna, mirna, outcome });
 * aligned.leftOut;
 * fitModel(aligned.rna, aligned.outcome, { method: "coxEN" });
 */
export function alignRows<Name extends string>(tables: Record<Name, Table>): Alignment & Record<Name, Table> {
  if (!isRecord(tables) || isTable(tables) || Object.keys(tables).length === 0)
    throw new SurvlabError("alignRows takes tables by name, as in alignRows({ rna, outcome }).");
  const given = Object.entries<Table>(tables).map(([name, table]) =>
    checkTable(table, `Table ${quote(name)}`),
  );
  const { columns } = sharedIds(given, {});
  const sides = Object.entries<Table>(tables).map(([name, table], t) => {
    const label = `Table ${quote(name)}`;
    if (name in Alignment.prototype)
      throw new SurvlabError(
        `alignRows uses the name ${quote(name)} itself. Call that table something else.`,
      );
    const ids = idsOf(table, columns[t] ?? idColumnsOf(table)[0]);
    if (!ids)
      throw new SurvlabError(
        `${label} has no ids. Rename its id column to "id", for example with rename({ patient: "id" }).`,
      );
    return { name, table, ids, rows: rowsById(ids, label) };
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
  const aligned = sides.map(({ name, table, rows }): [string, Table] => [
    name,
    takeRows(
      table,
      kept.map(({ key }) => rows.get(key)!),
    ),
  ]);
  return new Alignment(aligned, tableFromRows(leftOut, ["id", "missingFrom"])) as Alignment &
    Record<Name, Table>;
}
