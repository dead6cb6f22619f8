// The ids that a run has met, and the aliases that stand for them in its outputs.
import { escapeHtml } from "../../lib/base/text.ts";
import { FEWEST_IDS, idColumnsOf, isIdName } from "../../lib/frame/id-columns.ts";
import type { IdMask } from "../../lib/frame/shown-ids.ts";
import { cellsOf, isMissing, isTable, type Table } from "../../lib/frame/table.ts";

/** Leading columns of distinct text that name the rows of a result, and no patients. */
const RESULT_LABEL =
  /^(terms?|variables?|models?|methods?|markers?|columns?|blocks?|groups?|levels?|components?|metrics?|genes?|features?|transitions?|parameters?)$/i;

/** Such an id cannot be told from a count or a word, so it is replaced only where it is known to be an id. */
const AMBIGUOUS = /^(-?\d{1,4}|.?)$/su;

/** As in `id 17`, `{ patientId: '17' }` or a dropped row. The groups are all before the value, the name, and the value. */
const LABELLED = /((?:what: 'row',\s+name|\b([A-Za-z]\w*))["']?(?:\s*[:=]\s*| )["']?)(-?\w+)(?![.,]?\w)/g;

const WORD_CHARACTER = /[\p{L}\d]/u;
const ALIAS = /^anon-[a-z]+$/;

/** a to z, then aa. Letters, since a number could be taken for an id. */
function lettersOf(count: number): string {
  const last = String.fromCharCode(97 + (count % 26));
  return count < 26 ? last : lettersOf(Math.floor(count / 26) - 1) + last;
}

export class IdAliases implements IdMask {
  /** Each id, by the ways that it may be written. */
  private readonly ids = new Map<string, string>();
  private readonly lengths = new Set<number>();
  private readonly aliases = new Map<string, string>();
  private readonly columns = new WeakMap<Table, string[]>();
  /** Whether some ids cannot be found in free text. */
  hasAmbiguousIds = false;

  private learn(id: string): void {
    if (this.ids.has(id)) return;
    for (const spelling of [id, escapeHtml(id), JSON.stringify(id).slice(1, -1)]) {
      this.ids.set(spelling, id);
      if (AMBIGUOUS.test(id)) this.hasAmbiguousIds = true;
      else this.lengths.add(spelling.length);
    }
  }

  columnsOf(table: Table): readonly string[] {
    let names = this.columns.get(table);
    if (names) return names;
    const mayBePatients = (name: string): boolean =>
      table.numRows() >= FEWEST_IDS ? !RESULT_LABEL.test(name) : this.ids.has(String(table.get(name, 0)));
    // A column's name is enough, since a table of two patients gives them away as well.
    const named = table.columnNames().filter(isIdName);
    names = [...new Set([...named, ...idColumnsOf(table).filter(mayBePatients)])];
    this.columns.set(table, names);
    for (const name of names)
      for (const cell of Array.from(cellsOf(table, name))) if (!isMissing(cell)) this.learn(String(cell));
    return names;
  }

  /** Learns the ids of the tables in a variable, such as a split. */
  search(value: unknown, depth = 3): void {
    if (isTable(value)) return void this.columnsOf(value);
    if (depth === 0 || typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return;
    // Descriptors, so that no getter runs.
    const items =
      Array.isArray(value) || value instanceof Map
        ? value.values()
        : Object.values(Object.getOwnPropertyDescriptors(value)).map((each) => each.value);
    for (const item of items) this.search(item, depth - 1);
  }

  aliasOf(value: unknown): string {
    const id = String(value);
    if (ALIAS.test(id)) return id;
    this.learn(id);
    if (!this.aliases.has(id)) this.aliases.set(id, `anon-${lettersOf(this.aliases.size)}`);
    return this.aliases.get(id)!;
  }

  /** Whether the value is an id wherever it stands. */
  isEvident(value: unknown): boolean {
    return this.ids.has(String(value)) && !AMBIGUOUS.test(String(value));
  }

  /** The text with an alias for each id that stands in it as a whole word. */
  replaceIn(text: string): string {
    const lengths = [...this.lengths].sort((a, b) => b - a);
    let result = "";
    let copied = 0;
    for (let at = 0; at < text.length; at++) {
      // In JSON, a word may follow an escape such as \n.
      if (WORD_CHARACTER.test(text[at - 1] ?? "") && text[at - 2] !== "\\") continue;
      const length = lengths.find((each) => this.standsAt(text, at, at + each));
      if (length === undefined) continue;
      result += text.slice(copied, at) + this.aliasOf(this.ids.get(text.slice(at, at + length)));
      copied = at + length;
      at = copied - 1;
    }
    return (result + text.slice(copied)).replace(LABELLED, (whole, before: string, name?: string, id = "") =>
      this.ids.has(id) && (name === undefined || isIdName(name)) ? before + this.aliasOf(id) : whole,
    );
  }

  private standsAt(text: string, start: number, end: number): boolean {
    if (end > text.length || WORD_CHARACTER.test(text[end] ?? "") || !this.isEvident(text.slice(start, end)))
      return false;
    // Digits on either side of a decimal point are part of a figure.
    return (
      !/^\d\.\d+$/.test(text.slice(Math.max(start - 2, 0), end)) &&
      !/^\d+\.\d$/.test(text.slice(start, end + 2))
    );
  }
}
