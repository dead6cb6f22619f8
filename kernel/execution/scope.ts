import { runInThisContext } from "node:vm";

type Evaluate = (code: string) => unknown;

const EVALUATE = "(__code) => eval(__code)";

/**
 * The variables that all cells share. Each is declared once, in a chain of closures, and a cell that declares it again
 * only assigns to it. So a function sees the latest value, loops run at the speed of local variables, and no global is touched.
 */
export class Scope {
  private readonly declared = new Set<string>();
  // One realm for cells and library, so that `instanceof` holds between them.
  private evaluateInside = runInThisContext(`"use strict"; ${EVALUATE}`) as Evaluate;

  declare(names: Iterable<string>): void {
    const fresh = [...names].filter((name) => !this.declared.has(name));
    if (fresh.length === 0) return;
    this.evaluateInside = this.evaluateInside(`let ${fresh.join(", ")}; ${EVALUATE}`) as Evaluate;
    for (const name of fresh) this.declared.add(name);
  }

  has(name: string): boolean {
    return this.declared.has(name);
  }

  get(name: string): unknown {
    return this.has(name) ? this.evaluate(name) : undefined;
  }

  assign(values: Record<string, unknown>): void {
    const names = Object.keys(values);
    this.declare(names);
    (this.evaluate(`(__values) => ({ ${names.join(", ")} } = __values)`) as (values: object) => void)(values);
  }

  evaluate(code: string): unknown {
    return this.evaluateInside(code);
  }
}
