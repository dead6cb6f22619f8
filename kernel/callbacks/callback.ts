// Runs a user's function as it is, inside one of arquero's verbs. arquero gets the expression `op.__call(id, row, aggregates…)`.
// The aggregates that a function needs show only as it runs, so the verb is run again until none is new.
import { addFunction, op } from "arquero";
import { SurvlabError } from "../../lib/base/errors.ts";
import { isMissing, type Table } from "../../lib/frame/table.ts";
import { dialectSource } from "./dialect.ts";
import { paramsArgument, Rows, WholeColumn, type Row } from "./rows.ts";
import { fieldCount, isOperation, ROW_OBJECT, sites, type Site } from "./sites.ts";

export type UserFunction = (...args: unknown[]) => unknown;

/** The hidden column of row indices. */
export const ROW_INDEX = "__row";

/** A callback tests a row, gives a value for it, gives one for a group of rows, or is the argument of an aggregate. */
export type Role = "test" | "value" | "summary" | "argument";

/** An aggregate or window function, with the values that its arguments took from outside the row. */
interface Operation {
  readonly site: Site;
  readonly captured: readonly unknown[];
  readonly source: string;
}

/** The callbacks of the verbs that are running, by id. */
export const registered: Callback[] = [];
let running: Callback | undefined;

addFunction("__call", (id: number, ...args: unknown[]) => registered[id].call(args), { override: true });

/** What `op.mean("age")` gives: a description for a verb, and no number. */
const Description = op.count().constructor;
const strayAggregate = (): SurvlabError =>
  new SurvlabError(
    "An aggregate or window function must read the callback's row, as in (d) => d.age - op.mean(d.age). Give a function of your own the whole row, not a cell.",
  );
Description.prototype.valueOf = function (this: object): object {
  if (running) throw strayAggregate();
  return this;
};

export class Callback {
  /** False once the latest run of the verb has met something that its expression lacked. */
  isSettled = true;
  /** How many rows compared a missing cell in a way that mattered, and in which columns. */
  readonly missing = { rows: 0, columns: new Set<string>() };
  readonly role: Role;
  private readonly id = registered.push(this) - 1;
  private readonly user: UserFunction;
  private readonly tables: readonly Rows[];
  private readonly params: object;
  private readonly paramsArgument: object;
  private dialect?: string;
  private readonly operations: Operation[] = [];
  /** The results of a first run that needed no aggregate, so that the function is called once for each row. */
  private results: unknown[] = [];
  private isKnown?: Uint8Array;
  // The state of one call.
  private readonly rows: Row[] = [];
  private values: unknown[] = [];
  private firstValue = 0;
  private next = 0;
  private isGuess = false;
  private comparedMissing = false;

  /** An escaped function is never in arquero's dialect, and reads an unknown column as undefined. */
  constructor(user: UserFunction, tables: readonly Table[], role: Role, isEscaped = false) {
    this.user = user;
    this.role = role;
    this.tables = tables.map((table) => new Rows(table, !isEscaped));
    this.params = Object.assign({}, ...tables.toReversed().map((table) => table.params()));
    this.paramsArgument = isEscaped ? this.params : paramsArgument(this.params);
    if (role === "value" && tables.length === 1) {
      this.results = new Array(tables[0].totalRows());
      this.isKnown = new Uint8Array(tables[0].totalRows());
    }
    this.dialect = isEscaped || role === "argument" ? undefined : dialectSource(user, this.params);
  }

  /** The expression for the next run of the verb, with `prefix` before its value. */ begin(
    prefix = "",
  ): string {
    this.isSettled = true;
    if (this.operations.length > 0 || !this.isKnown) this.missing.rows = 0;
    return this.dialect ?? `(${this.tables.length > 1 ? "a, b" : "a"}) => ${prefix}${this.expression()}`;
  }

  private expression(): string {
    const rows = this.role === "summary" ? [] : ["a", "b"].slice(0, this.tables.length);
    const args = [
      ...rows.map((row) => `${row}.${ROW_INDEX}`),
      ...this.operations.map(({ source }) => source),
    ];
    return `op.__call(${[this.id, ...args].join(", ")})`;
  }

  call(args: unknown[]): unknown {
    // This runs for every cell of a column, so it spares what allocations it can.
    const { tables } = this;
    const indexCount = this.role === "summary" ? 0 : tables.length;
    const row = indexCount === 1 ? (args[0] as number) : -1;
    if (row >= 0 && this.operations.length === 0 && this.isKnown?.[row]) return this.results[row];
    for (let k = 0; k < tables.length; k++) {
      this.rows[k] = tables[k].at(k < indexCount ? (args[k] as number) : undefined);
      if (tables[k].gaps.length > 0) tables[k].gaps.length = 0;
    }
    this.values = args;
    this.firstValue = indexCount;
    this.isGuess = false;
    this.comparedMissing = false;
    const result = this.run();
    if (this.comparedMissing && (result || this.role !== "test")) {
      this.missing.rows++;
      for (const name of this.tables.flatMap(({ gaps }) => gaps)) this.missing.columns.add(name);
    }
    if (row >= 0 && this.isKnown) {
      this.results[row] = result;
      this.isKnown[row] = 1;
    }
    return result;
  }

  private run(): unknown {
    const outer = setRunning(this);
    try {
      const { rows, user, paramsArgument } = this;
      const result = rows.length === 1 ? user(rows[0], paramsArgument) : user(...rows, paramsArgument);
      if (typeof result !== "object" || result === null) return result;
      if (result instanceof WholeColumn) throw result.misuse();
      if (result instanceof Description) throw strayAggregate();
      if (result instanceof Promise)
        throw new SurvlabError(
          "A table's callback cannot be async. Await the values first, and read them in the callback.",
        );
      return this.rows.includes(result as Row) ? { ...result } : result;
    } catch (error) {
      const undeclared = error instanceof ReferenceError && /^(\S+) is not defined/.exec(error.message)?.[1];
      if (undeclared) this.dialect ??= dialectSource(this.user, this.params, undeclared);
      // A stand-in for an aggregate may well make the function fail. The next run has the real value.
      if (!this.isGuess && this.dialect === undefined) throw error;
      this.isSettled = false;
      return undefined;
    } finally {
      setRunning(outer);
    }
  }

  compared(result: boolean, passing: boolean | undefined, isOrdering: boolean, reads: unknown[]): void {
    const matters = this.role === "test" ? passing !== !result : isOrdering;
    if (matters && reads.some(isMissing) && this.tables.some(({ gaps }) => gaps.length > 0))
      this.comparedMissing = true;
  }

  /** The value for this row of `op[name](…)`. Each of `readers` gives an argument from the site's variables. */
  operation(site: Site, name: string, variables: unknown[], readers: UserFunction[]): unknown {
    const args = (): unknown[] => readers.map((read) => read(...variables));
    if (name === ROW_OBJECT) return this.rowObject(args());
    const fromRow = this.variablesFromRow(site, variables);
    const fields = fieldCount(name)!;
    const readsRow = fromRow.includes(true) || site.text.includes(ROW_OBJECT);
    if (fields > 0 && !readsRow && (variables.length > 0 || typeof args()[0] === "string"))
      return (op as unknown as Record<string, UserFunction>)[name](...args());

    const captured = variables.map((value, k) => (fromRow[k] ? undefined : value));
    const position = this.find(site, captured);
    if (position >= 0 && this.firstValue + position < this.values.length)
      return this.values[this.firstValue + position];
    if (position < 0 && !this.isStale(captured)) {
      this.checkArguments(site, fromRow);
      const sources = readers.map((read, k) => {
        if (k >= fields) return this.constant(read(...variables));
        const rebind = (row: Row): unknown[] =>
          site.variables.map(({ column }, j) =>
            !fromRow[j] ? captured[j] : column === undefined ? row : row[column],
          );
        return new Callback(
          (row) => read(...rebind(row as Row)),
          [this.tables[0].table],
          "argument",
        ).expression();
      });
      this.operations.push({ site, captured, source: `op.${name}(${sources.join(", ")})` });
    }
    this.isGuess = true;
    this.isSettled = false;
    return NaN;
  }

  /** After a stand-in, a captured NaN comes from it, and will not come again. */
  private isStale(captured: unknown[]): boolean {
    return this.isGuess && captured.some(Number.isNaN);
  }

  /** Operations come in the same order for every row, so the search starts after the last one found. */
  private find(site: Site, captured: unknown[]): number {
    const { operations } = this;
    for (let step = 0; step < operations.length; step++) {
      const k = (this.next + step) % operations.length;
      if (
        operations[k].site !== site ||
        !operations[k].captured.every((value, j) => isSame(value, captured[j]))
      )
        continue;
      this.next = k + 1;
      return k;
    }
    return -1;
  }

  /** Which variables are the row, or cells destructured from it. */
  private variablesFromRow(site: Site, variables: unknown[]): boolean[] {
    if (variables.some((value) => this.rows.includes(value as Row)))
      return variables.map((value) => this.rows.includes(value as Row));
    const [row] = this.rows;
    return site.variables.map(
      ({ column }, k) => column !== undefined && column in row && isSame(row[column], variables[k]),
    );
  }

  private checkArguments(site: Site, fromRow: boolean[]): void {
    this.isGuess = false;
    if (this.role === "argument")
      throw new SurvlabError(
        `${site.text} is inside another aggregate. Derive it as a column first, and aggregate that column.`,
      );
    const rowDepth = site.variables.find((_, k) => fromRow[k])?.depth ?? Infinity;
    const local = site.variables.find(({ isLocal, depth }) => isLocal && depth >= rowDepth);
    if (local)
      throw new SurvlabError(
        `${site.text} reads every row, so it cannot use ${local.name}, which the callback works out for one. Write that expression inside the call, or derive it as a column first.`,
      );
  }

  private constant(value: unknown): string {
    return `op.__call(${new Callback(() => value, [], "argument").id})`;
  }

  private rowObject(columns: unknown[]): Row {
    const [{ table }] = this.tables;
    const names = columns
      .flat()
      .map((name) => (typeof name === "number" ? table.columnName(name) : String(name)));
    const cells = (names.length > 0 ? names : table.columnNames()).map((name) => [name, this.rows[0][name]]);
    if (cells[0]?.[1] instanceof WholeColumn) throw cells[0][1].misuse();
    return Object.fromEntries(cells);
  }
}

/** A Date or a list that is made anew for each row is still the same argument. */
function isSame(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (a instanceof Date && b instanceof Date) return Object.is(+a, +b);
  return (
    Array.isArray(a) && Array.isArray(b) && a.length === b.length && a.every((item, k) => isSame(item, b[k]))
  );
}

/** Gives the callback that was running. */
export function setRunning(callback: Callback | undefined): Callback | undefined {
  const outer = running;
  running = callback;
  return outer;
}

/** What the marks of instrument.ts call. */
export const marks = {
  isRunning: (): boolean => running !== undefined,
  isOperation,
  operation: (site: number, name: string, variables: unknown[], readers: UserFunction[]): unknown =>
    running!.operation(sites[site], name, variables, readers),
  compared(result: boolean, passing: boolean | undefined, isOrdering: boolean, ...reads: unknown[]): boolean {
    running!.compared(result, passing, isOrdering, reads);
    return result;
  },
};
