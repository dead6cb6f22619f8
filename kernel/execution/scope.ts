import { runInThisContext } from "node:vm";

type Evaluate = (code: string) => unknown;

const EVALUATE = "(__code) => eval(__code)";

/**
 * The variables that all cells share. Each is declared once, in a chain of closures, and a cell that declares it again
 * only assigns to it. So a function sees the latest value, loops run at the speed of local variables, and no global is touched.
 */
export class Scope {
  private readonly declared = new Set<string>();
  /** Variables that a function names before any cell has declared them, each with what brings it to life. */
  private readonly reserved = new Map<string, () => void>();
  // One realm for cells and library, so that `instanceof` holds between them.
  private evaluateInside = runInThisContext(`"use strict"; ${EVALUATE}`) as Evaluate;

  declare(names: Iterable<string>): void {
    const fresh = [...names].filter((name) => !this.declared.has(name));
    const unseen = fresh.filter((name) => !this.reserved.has(name));
    if (unseen.length > 0)
      this.evaluateInside = this.evaluateInside(`let ${unseen.join(", ")}; ${EVALUATE}`) as Evaluate;
    for (const name of fresh) {
      this.reserved.get(name)?.();
      this.declared.add(name);
    }
  }

  /** Lets code from now on see a variable that is declared later. Until then, to read it is a ReferenceError. */
  reserve(name: string): void {
    if (this.declared.has(name) || this.reserved.has(name)) return;
    // The generator pauses before its `let`, which leaves the variable uninitialised.
    const steps = this.evaluateInside(
      `(function* () { yield ${EVALUATE}; let ${name}; })()`,
    ) as Generator<Evaluate>;
    this.evaluateInside = steps.next().value;
    this.reserved.set(name, () => steps.next());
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
