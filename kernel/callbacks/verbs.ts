// Replaces the verbs of arquero's tables with ones that run their callbacks as plain JavaScript.
import { agg, ColumnTable } from "arquero";
import { isRecord } from "../../lib/base/options.ts";
import { listOf, plural, quote } from "../../lib/base/text.ts";
import type { Table } from "../../lib/frame/table.ts";
import {
  Callback,
  marks,
  registered,
  ROW_INDEX,
  setRunning,
  type Role,
  type UserFunction,
} from "./callback.ts";

/** A function, bare or inside aq.desc, aq.rolling, aq.collate or aq.escape. */
type Wrapped = UserFunction & { expr?: unknown; escape?: boolean };

function functionIn(value: unknown): UserFunction | undefined {
  const inner = isRecord(value) ? value.expr : value;
  return typeof inner === "function" ? (inner as UserFunction) : undefined;
}

/** One call of a verb: finds the callbacks among its arguments, and gives arquero an expression for each. */
class Call {
  readonly callbacks: Callback[] = [];
  /** Columns that the verb can read and does not list. */
  readonly hidden: Record<string, unknown> = { [ROW_INDEX]: { at: (row: number) => row } };
  readonly table: Table;
  needsView = false;
  prefix = "";

  constructor(table: Table) {
    this.table = table;
  }

  one(value: unknown, role: Role = "value", tables = [this.table]): unknown {
    const user = functionIn(value);
    if (!user) return value;
    const callback = new Callback(user, tables, role, (value as Wrapped).escape);
    this.callbacks.push(callback);
    this.needsView = true;
    return standIn(value, () => callback.begin(this.prefix));
  }

  /** Callbacks by name, or lists of those. A bare function here selects columns, as aq.not does. */
  named(value: unknown, translate = (each: unknown): unknown => this.one(each)): unknown {
    if (Array.isArray(value)) return value.map((item) => this.named(item, translate));
    if (value instanceof Map) return new Map(Array.from(value, ([name, each]) => [name, translate(each)]));
    if (!isRecord(value) || Object.getPrototypeOf(value) !== Object.prototype) return value;
    return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, translate(each)]));
  }

  summaries(value: unknown): unknown {
    return this.named(value, (each) => this.one(each, "summary"));
  }

  /** arquero sorts and groups later, when an outer variable may have changed. So the keys are worked out now. */
  readonly key = (value: unknown): unknown => {
    if (!functionIn(value)) return value;
    const name = `__key${Object.keys(this.hidden).length}`;
    this.hidden[name] = this.table.derive({ key: value as never }, { drop: true }).column("key");
    this.needsView = true;
    return standIn(value, () => `(d) => d.${name}`);
  };

  /** A test of two rows, or the keys of each table. */
  matching(other: Table, on: unknown): unknown {
    if (!Array.isArray(on)) return this.one(on, "test", [this.table, other]);
    return [this.table, other].map((table, side) => {
      const keys = on[side] ?? on[0];
      return Array.isArray(keys)
        ? keys.map((key) => this.one(key, "value", [table]))
        : this.one(keys, "value", [table]);
    });
  }

  /** Values of a pair of rows, or a list: those of the left table, of the right, and of both. */
  joined(other: Table, values: unknown): unknown {
    const from = (tables: Table[], some: unknown): unknown =>
      this.named(some, (each) => this.one(each, "value", tables));
    const both = [this.table, other];
    return Array.isArray(values)
      ? values.map((some, k) => from(k === 1 ? [other] : both, some))
      : from(both, values);
  }

  view(table: unknown): unknown {
    if (!(table instanceof ColumnTable)) return table;
    const data = { ...table.data() };
    for (const [name, value] of Object.entries(this.hidden)) Object.defineProperty(data, name, { value });
    return Object.assign(Object.create(table), { _data: data });
  }
}

/** arquero reads the source of whatever it is given, and looks on it for the settings of aq.desc and aq.rolling. */
function standIn(value: unknown, source: () => string): unknown {
  const settings = isRecord(value) ? value : {};
  return Object.assign(() => undefined, settings, { expr: undefined, escape: false, toString: source });
}

type Translation = (call: Call, ...args: never[]) => unknown[];

const valuesFirst = (call: Call, values: unknown, ...rest: unknown[]): unknown[] => [
  call.named(values),
  ...rest,
];
const join = (call: Call, other: Table, on: unknown, values: unknown, options: unknown): unknown[] => [
  other,
  call.matching(other, on),
  call.joined(other, values),
  options,
];
const filterJoin = (call: Call, other: Table, on: unknown): unknown[] => [other, call.matching(other, on)];

/** For each verb, its arguments with the callbacks replaced. */
const translations: Record<string, Translation> = {
  filter: (call, test: unknown) => [call.one(test, "test")],
  derive: valuesFirst,
  impute: (call, values: unknown) => {
    // arquero's impute gives an expression the table's columns only if it has an aggregate.
    call.prefix = "op.count() < 0 ? null : ";
    return [call.named(values)];
  },
  fold: valuesFirst,
  spread: valuesFirst,
  unroll: valuesFirst,
  rollup: (call, values: unknown) => [call.summaries(values)],
  pivot: (call, keys: unknown, values: unknown, options: unknown) => [
    call.named(keys),
    call.summaries(values),
    options,
  ],
  groupby: (call, ...keys: unknown[]) => keys.map((key) => call.named(key, call.key)),
  dedupe: (call, ...keys: unknown[]) => keys.map((key) => call.named(key, call.key)),
  orderby: (call, ...keys: unknown[]) =>
    keys.flat().map((key) => (functionIn(key) ? call.key(key) : call.named(key, call.key))),
  sample: (call, size: unknown, options: { weight?: unknown } = {}) => [
    call.one(size, "summary"),
    { ...options, weight: call.one(options.weight) },
  ],
  lookup: (call, other: Table, on: unknown, ...values: unknown[]) => [
    other,
    call.matching(other, on),
    ...values.map((some) => call.named(some, (each) => call.one(each, "value", [other]))),
  ],
  join,
  join_left: join,
  join_right: join,
  join_full: join,
  cross: (call, other: Table, values: unknown, options: unknown) => [
    other,
    call.joined(other, values),
    options,
  ],
  semijoin: filterJoin,
  antijoin: filterJoin,
};

export const VERB_NAMES = Object.keys(translations);

function warnOfMissing(verb: string, { role, missing }: Callback): void {
  if (missing.rows === 0) return;
  const columns = [...missing.columns];
  const rows = plural(missing.rows, "row");
  const harm =
    role === "test"
      ? `${verb} let ${rows} through by comparing a missing ${listOf(columns.map(quote))}`
      : `${verb} compared a missing ${listOf(columns.map(quote))} in ${rows}`;
  process.stderr.write(
    `Warning: ${harm}. JavaScript takes null for 0, and for unequal to any value. Test for it first, as in d[${quote(columns[0])}] != null && …\n`,
  );
}

function runVerb(verb: string, original: UserFunction, table: Table, given: unknown[]): unknown {
  const first = registered.length;
  const outer = setRunning(undefined);
  try {
    const call = new Call(table);
    const args = translations[verb](call, ...(given as never[]));
    if (!call.needsView) return original.apply(table, given);
    const [self, other] = [call.view(table), call.view(args[0])];
    for (;;) {
      const result = original.call(self, other, ...args.slice(1));
      if (!call.callbacks.every(({ isSettled }) => isSettled)) continue;
      for (const callback of registered.slice(first)) warnOfMissing(verb, callback);
      return result;
    }
  } finally {
    registered.length = first;
    setRunning(outer);
  }
}

const verbs = ColumnTable.prototype as unknown as Record<string, UserFunction>;
for (const verb of VERB_NAMES) {
  const original = verbs[verb];
  verbs[verb] = function (this: Table, ...given: unknown[]): unknown {
    const options = verb === "impute" ? (given[1] as { expand?: unknown } | undefined) : undefined;
    if (!options?.expand) return runVerb(verb, original, this, given);
    // The rows that `expand` adds must be there before a callback can read them.
    return runVerb(verb, original, original.call(this, {}, options) as Table, [given[0]]);
  };
}

/** What compiled code calls. */
export const callbackHooks = {
  ...marks,
  translated: (callee: unknown): unknown =>
    callee === agg
      ? (table: Table, value: never): unknown => table.ungroup().rollup({ value }).get("value", 0)
      : callee,
};

/** An interrupt skips `finally` blocks, so each cell starts afresh. */
export function forgetCallbacks(): void {
  setRunning(undefined);
  registered.length = 0;
}
