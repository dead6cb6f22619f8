// What the compiler and the running callbacks both know about calls such as op.mean(d.age).
import { op } from "arquero";

/** A variable of an enclosing function that the call's arguments read. */
export interface Variable {
  readonly name: string;
  /** How many functions enclose its declaration. */
  readonly depth: number;
  /** Declared in a function's body, and so possibly worked out from the row. */
  readonly isLocal: boolean;
  /** The property that it takes, when a first parameter is destructured. */
  readonly column?: string;
}

/** A call in a cell that may be an aggregate or window function. */
export interface Site {
  readonly text: string;
  readonly variables: readonly Variable[];
}

/** Compiled code refers to a site by its position here. */
export const sites: Site[] = [];

export const ROW_OBJECT = "row_object";

const functions = op as unknown as Record<string, (...args: unknown[]) => unknown>;
const fieldCounts = new Map<string, number | undefined>([
  [ROW_OBJECT, 0],
  ["random", undefined],
]);

/** How many arguments of `op[name]` are read from each row. Undefined unless it is an aggregate or window function. */
export function fieldCount(name: string): number | undefined {
  if (!Object.hasOwn(functions, name)) return undefined;
  if (!fieldCounts.has(name)) {
    // Only those functions answer with a description of themselves. This also finds the ones that a user has added.
    let fields: unknown;
    try {
      fields = (functions[name]("a", "b", "c") as { fields?: unknown }).fields;
    } catch {
      fields = undefined;
    }
    fieldCounts.set(name, Array.isArray(fields) ? fields.length : undefined);
  }
  return fieldCounts.get(name);
}

export function isOperation(name: string, value: unknown): boolean {
  return value === functions[name];
}
