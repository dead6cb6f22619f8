// The arguments of a callback. A row reads its cells on demand, so a callback costs the same however wide the table is.
import { inspect } from "node:util";
import { SurvlabError } from "../../lib/base/errors.ts";
import { didYouMean, quote } from "../../lib/base/text.ts";
import { isMissing, type Table } from "../../lib/frame/table.ts";

export type Row = Record<string, unknown>;

/** Names that `await` and `JSON.stringify` look for on any object. */
const PROBED = ["then", "toJSON"];

class Position {
  readonly index: number | undefined;

  constructor(index: number | undefined) {
    this.index = index;
  }

  /** Node calls this with the row in place of its position. */
  [inspect.custom](): object {
    return { ...this };
  }
}

/** A cell where a callback gives one value for a whole group. It can go into an aggregate, and nowhere else. */
export class WholeColumn {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }

  misuse(): SurvlabError {
    const cell = /^[\w$]+$/.test(this.name) ? `d.${this.name}` : `d[${quote(this.name)}]`;
    return new SurvlabError(
      `This callback gives one value for a group of rows, so it can read ${quote(this.name)} only inside an aggregate, as in op.mean(${cell}).`,
    );
  }
}

/** Makes the rows of one table. */
export class Rows implements ProxyHandler<Position> {
  /** The columns in which a missing cell was read. Whoever wants to know empties it. */
  readonly gaps: string[] = [];
  readonly table: Table;
  private readonly isStrict: boolean;
  private readonly wholeColumns = new Map<string, WholeColumn>();

  /** With `isStrict`, a name that is no column is an error. */
  constructor(table: Table, isStrict: boolean) {
    this.table = table;
    this.isStrict = isStrict;
  }

  /** Without an index, the row stands for a whole group. */
  at(index?: number): Row {
    return new Proxy(new Position(index), this) as unknown as Row;
  }

  get({ index }: Position, name: string | symbol): unknown {
    if (typeof name === "symbol") return undefined;
    const column = this.table.column(name);
    if (!column?.at) return this.absent(name);
    if (index === undefined) return this.wholeColumn(name);
    const cell: unknown = column.at(index);
    if (isMissing(cell) && !this.gaps.includes(name)) this.gaps.push(name);
    return cell;
  }

  has(_: unknown, name: string | symbol): boolean {
    return Object.hasOwn(this.table.data(), name);
  }

  ownKeys(): string[] {
    return this.table.columnNames();
  }

  getOwnPropertyDescriptor(position: Position, name: string | symbol): PropertyDescriptor | undefined {
    if (!this.has(position, name)) return undefined;
    return { get: () => this.get(position, name), enumerable: true, configurable: true };
  }

  getPrototypeOf(): object {
    return Object.prototype;
  }

  set(_: Position, name: string | symbol): never {
    throw new SurvlabError(
      `A callback cannot change its row. To set ${quote(String(name))}, return the value from a callback of derive.`,
    );
  }

  private absent(name: string): unknown {
    if (!this.isStrict || name in Object.prototype || PROBED.includes(name)) return ({} as Row)[name];
    const hint = didYouMean(name, this.table.columnNames());
    const dotted = this.table.columnNames().find((column) => column.startsWith(`${name}.`));
    throw new SurvlabError(
      `The table has no column ${quote(name)}.${dotted ? ` Write a name with a dot as d[${quote(dotted)}].` : hint}`,
    );
  }

  private wholeColumn(name: string): WholeColumn {
    if (!this.wholeColumns.has(name)) {
      const guard: ProxyHandler<WholeColumn> = {
        get(column, key) {
          if (key === "misuse") return () => column.misuse();
          throw column.misuse();
        },
      };
      this.wholeColumns.set(name, new Proxy(new WholeColumn(name), guard));
    }
    return this.wholeColumns.get(name)!;
  }
}

/** The table's params, as a callback's last argument. An array's callback has the index there, which is a likely slip. */
export function paramsArgument(params: object): object {
  return new Proxy(params, {
    get(target, name) {
      if (name === Symbol.toPrimitive)
        throw new SurvlabError(
          "A callback's second argument holds the table's params, and is no index. Count rows with op.row_number(), which starts at 1.",
        );
      if (typeof name === "string" && !(name in target) && !PROBED.includes(name))
        throw new SurvlabError(
          `The table has no param ${quote(name)}. A callback can read a variable directly.`,
        );
      return Reflect.get(target, name);
    },
  });
}
