// Finds the columns by which several tables can be paired, under whatever names they have.
import { groupsOf } from "../numeric/vectors.ts";
import { outcomeDetector } from "./disguised-outcome.ts";
import { FEWEST_IDS, idCandidates, isIdName, labelCounts, type IdCandidate } from "./id-columns.ts";
import { idColumnOf, sameIds } from "./ids.ts";
import type { Outcome } from "./outcome.ts";
import { cellReader, cellsOf, hasColumn, type Table } from "./table.ts";

export interface SharedIds {
  /** For each table, the column to pair it by. One without is paired by position. */
  readonly columns: readonly (string | undefined)[];
  /** False when the column serves to pair the rows, but may be a predictor too. */
  readonly certain: boolean;
}

export interface IdSearch {
  /** The column that the user named. */
  readonly id?: string;
  /** Columns that have another role. */
  readonly reserved?: readonly unknown[];
  /** That of the last table, if it is Y. */
  readonly outcome?: Outcome;
}

function overlap(table: Table, name: string, other: Table, otherName: string): boolean {
  const [cells, others] = [cellsOf(table, name), cellsOf(other, otherName)];
  if (sameIds(cells, others)) return true;
  const known = new Set(Array.from(others, String));
  return Array.from(cells).some((cell) => known.has(String(cell)));
}

/** The column of `table` that holds the ids which `anchor` has in `candidate`. */
function columnHolding(
  table: Table,
  anchor: Table,
  candidate: IdCandidate,
  reserved: readonly unknown[],
): string | undefined {
  const own = idColumnOf(table);
  const isEvident = (name: string): boolean => name === own || isIdName(name);
  const names = candidate.certain
    ? table.columnNames()
    : [...new Set([candidate.name, own ?? candidate.name])].filter((name) => hasColumn(table, name));
  const wanted = names.length > 0 && table.numRows() > 0 && labelCounts(anchor, candidate.name);
  if (!wanted) return undefined;

  const holders = names.filter((name) => {
    const first = cellReader(table, name)(0);
    const isLabel = isEvident(name) || typeof first === "string";
    if (reserved.includes(name) || (!isLabel && !wanted.has(String(first)))) return false;
    const counts = labelCounts(table, name);
    if (!counts) return false;
    const shared = [...counts.keys()].filter((id) => wanted.has(id)).length;
    const identical = counts.size === wanted.size && [...counts].every(([id, n]) => wanted.get(id) === n);
    // Two numberings overlap by chance, so in part they count only under one name.
    if (candidate.certain && isLabel && (name === candidate.name || typeof first === "string"))
      return 2 * shared >= Math.max(counts.size, wanted.size);
    if (isEvident(name)) return shared === wanted.size && shared === counts.size;
    return identical && shared >= FEWEST_IDS && table.numCols() > 1 && !/rank/i.test(name);
  });
  const named = holders.find((name) => name === candidate.name) ?? holders.find(isEvident);
  // Several columns that all hold 1 to n are ranks.
  return named ?? (holders.length === 1 ? holders[0] : undefined);
}

/** Columns of Y, under any name, whose repeated values behave as a patient's: one outcome, or stretches that follow each other. */
function repeatedCandidates(Y: Table, outcome: Outcome, names: readonly string[]): IdCandidate[] {
  const { time, event, entry } = outcome;
  const isOnePatient = (rows: number[]): boolean =>
    rows
      .sort((a, b) => time[a] - time[b])
      .slice(1)
      .every((i, k) =>
        entry ? entry[i] >= time[rows[k]] : time[i] === time[rows[k]] && event[i] === event[rows[k]],
      );
  return names.flatMap((name) => {
    const count = labelCounts(Y, name)?.size ?? 0;
    if (count < FEWEST_IDS || count > 0.8 * time.length) return [];
    const cell = cellReader(Y, name);
    const isLoneLabel = names.length === 1 && typeof cell(0) === "string" && count >= time.length / 5;
    const fits = isLoneLabel || groupsOf(Array.from(cellsOf(Y, name))).every(isOnePatient);
    return fits && !outcomeDetector(outcome, 1)(cell) ? [{ name, certain: true }] : [];
  });
}

/** When Y is a whole wide table, its ids are among the first columns that X has too. */
const MOST_TRIED = 50;

/** The id columns of `tables`. They are sought in the last table, and then found in the others by their values. */
export function sharedIds(tables: readonly Table[], { id, reserved = [], outcome }: IdSearch): SharedIds {
  const own = tables.map(idColumnOf);
  const named = id === undefined ? undefined : tables.findLast((table) => hasColumn(table, id));
  const anchor = named ?? tables.at(-1)!;
  const ownAgree = own.every((name, t) => name !== undefined && overlap(tables[t], name, tables[0], own[0]!));
  // Where the named column repeats, the ids of the rows themselves pair them more exactly.
  const namesRows = named && labelCounts(named, id!, { repeats: false });
  if ((ownAgree && !namesRows) || (tables.length === 1 && !named)) return { columns: own, certain: true };

  const common = anchor
    .columnNames()
    .filter(
      (name) => tables.some((table) => table !== anchor && hasColumn(table, name)) || tables[0] === anchor,
    )
    .filter((name) => !reserved.includes(name));
  const candidates = named
    ? [{ name: id!, certain: true }]
    : [
        ...idCandidates(anchor, reserved).slice(0, MOST_TRIED),
        ...(outcome ? repeatedCandidates(anchor, outcome, common.slice(0, MOST_TRIED)) : []),
      ];
  const position = tables.lastIndexOf(anchor);
  for (const candidate of candidates) {
    const found = tables.map((table, t) =>
      t === position || (named && hasColumn(table, id!))
        ? candidate.name
        : columnHolding(table, anchor, candidate, reserved),
    );
    const [holder] = found.flatMap((name, t) => (name !== undefined && t !== position ? [t] : []));
    if (holder === undefined && !named) continue;
    const moved = (): boolean =>
      !sameIds(cellsOf(tables[holder], found[holder]!), cellsOf(anchor, candidate.name));
    const certain = candidate.certain || found[holder] === own[holder] || (common.length === 1 && moved());
    return { columns: found.map((name, t) => name ?? own[t]), certain };
  }
  if (!outcome || tables.length < 3) return { columns: own, certain: true };
  // Y shares no ids, but the blocks may still share theirs.
  const blocks = sharedIds(tables.slice(0, -1), { reserved });
  const same = blocks.columns.every((name, t) => name === own[t]);
  return { ...blocks, columns: [...blocks.columns, same ? own.at(-1) : undefined] };
}
