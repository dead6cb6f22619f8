import { rFunctionHint } from "../../base/r-hints.ts";
import { didYouMean, quote, quoteList } from "../../base/text.ts";
import type { Integration } from "../../numeric/quadrature.ts";
import { idColumnsOf } from "../id-columns.ts";
import { hasColumn, type Table } from "../table.ts";
import { operandsOf } from "./constants.ts";
import { dataOf, rowFunctions } from "./expression.ts";
import { summaries } from "./summaries.ts";
import { deparse, failAt, nameInFormula, type CallNode, type Node } from "./syntax.ts";

/** The user's functions, by the name that a formula calls them. They are no part of a term's data. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- each kind of term calls its function in its own way
export type Functions = Readonly<Record<string, (...args: any[]) => unknown>>;

/** What a formula may refer to besides the table. */
export interface Surroundings {
  /** Lists of columns, by name. */
  readonly columns?: Readonly<Record<string, readonly string[]>>;
  readonly functions?: Functions;
  /** Columns that options have claimed, and that "." therefore leaves out. */
  readonly reserved?: readonly string[];
  /** The model is one of the hazard rate, in which terms may read the time itself. */
  readonly hazardRate?: boolean;
  /** The analysis takes left- and interval-censored times. */
  readonly intervals?: boolean;
  /** The model takes a frailty. */
  readonly frailty?: boolean;
  /** Defaults of the functional terms. */
  readonly integration?: Integration;
  readonly divide?: "none" | "t" | "width";
  readonly interpolation?: "previous" | "nearest";
}

export const isDot = (node: Node): boolean => node.kind === "name" && node.name === ".";

/** Checks the names in a formula against a table, and remembers the columns that are used. */
export class Scope {
  readonly used = new Set<string>();
  /** Those of the used columns that "." stands for. */
  readonly implied = new Set<string>();
  /** Every expression that was checked. */
  readonly checked: Node[] = [];
  readonly surroundings: Surroundings;
  /** The expression for the time in Surv(), once it has been read. */
  time?: string;
  private readonly table: Table;
  private readonly termNames: readonly string[];
  private readonly reserved: Set<string | undefined>;

  constructor(table: Table, surroundings: Surroundings, termNames: readonly string[]) {
    this.table = table;
    this.surroundings = surroundings;
    this.termNames = termNames;
    this.reserved = new Set([...idColumnsOf(table), ...(surroundings.reserved ?? [])]);
  }

  /** Keeps the columns used so far out of "." and of patterns. */
  reserveUsed(): void {
    for (const name of this.used) this.reserved.add(name);
  }

  /** What "." stands for. */
  freeColumns(): string[] {
    return this.table.columnNames().filter((name) => !this.reserved.has(name));
  }

  requireColumn(name: string, node: Node): string {
    if (hasColumn(this.table, name)) return name;
    const names = this.table.columnNames();
    const spelt = names.find(
      (other) => other !== name && other.startsWith(name) && node.source.startsWith(other, node.from),
    );
    const hint = spelt
      ? ` Write ${nameInFormula(spelt)}, in back quotes.`
      : didYouMean(name, names) || ` Its columns are ${quoteList(names, 8) || "none"}.`;
    return failAt(node, `The table has no column ${quote(name)}.${hint}`);
  }

  /** Checks an expression, and gives the text by which a frame knows it. */
  expression(node: Node): string {
    this.check(node);
    this.checked.push(node);
    return deparse(node);
  }

  private check(node: Node): void {
    if (node.kind === "name") this.used.add(this.requireColumn(node.name, node));
    if (node.kind === "call" && !rowFunctions.has(node.name) && !summaries.has(node.name)) {
      const known = [...rowFunctions.keys(), ...summaries.keys(), ...this.termNames];
      const message = this.termNames.includes(node.name)
        ? `${node.name}() must be a term of its own, and cannot stand here.`
        : `Formulas have no function ${quote(node.name)}.${rFunctionHint(node.name) || didYouMean(node.name, known) || ` They know ${known.join(", ")}.`}`;
      failAt({ ...node, to: node.from + node.name.length }, message);
    }
    for (const part of dataOf(node)) this.check(part);
  }

  /** The expressions that a call's unnamed arguments stand for: themselves, patterns, ranges, named lists and ".". */
  expressions(call: CallNode): string[] {
    const all = operandsOf(call).flatMap((node) => {
      const names = this.columnList(node);
      if (!names) return [this.expression(node)];
      if (names.length === 0) failAt(node, "No column of the table fits this.");
      for (const name of names) this.used.add(this.requireColumn(name, node));
      if (isDot(node)) for (const name of names) this.implied.add(name);
      return names.map(nameInFormula);
    });
    if (new Set(all).size < all.length) failAt(call, `${call.name}() is given a column twice.`);
    return all;
  }

  private columnList(node: Node): readonly string[] | undefined {
    const { columns = {} } = this.surroundings;
    if (isDot(node)) return this.freeColumns().filter((name) => !this.used.has(name));
    if (node.kind === "name" && Object.hasOwn(columns, node.name)) return columns[node.name];
    const pattern = node.kind === "pattern" ? node.name : node.kind === "literal" ? node.value : undefined;
    if (typeof pattern === "string")
      return this.freeColumns().filter((name) => fits(name, pattern.split("*")));
    if (node.kind !== "chain" || node.operators.join() !== ":") return undefined;
    const names = this.table.columnNames();
    const [first, last] = node.operands.map((end) =>
      end.kind === "name"
        ? names.indexOf(this.requireColumn(end.name, end))
        : failAt(end, "A range of columns needs a column at each end."),
    );
    return names.slice(first, last + 1);
  }

  /** Checks that the model can take a term that only a model of the hazard rate has. */
  requireHazardRate(call: CallNode, otherwise: string): void {
    if (!this.surroundings.hazardRate) failAt(call, `${call.name}() is a term of survPen. ${otherwise}`);
  }

  /** Checks that the user gave a function of this name. */
  requireFunction(name: string, node: Node, example: string): string {
    if (Object.hasOwn(this.surroundings.functions ?? {}, name)) return name;
    return failAt(
      node,
      `This term needs the function ${quote(name)}. Pass it in the options, as in ${example}.`,
    );
  }
}

/** Whether `name` is these pieces in order, with anything between them. */
function fits(name: string, pieces: readonly string[]): boolean {
  if (pieces.length === 1) return name === pieces[0];
  let position = pieces[0].length;
  for (const piece of pieces.slice(1, -1)) {
    const found = name.indexOf(piece, position);
    if (found < 0) return false;
    position = found + piece.length;
  }
  return name.startsWith(pieces[0]) && name.slice(position).endsWith(pieces.at(-1)!);
}
