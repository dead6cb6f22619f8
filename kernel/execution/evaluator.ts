import { SurvlabError } from "../../lib/base/errors.ts";
import { rFunctionHint } from "../../lib/base/r-hints.ts";
import { Checker, type Checked } from "../compiler/checker.ts";
import { installHint } from "../compiler/review.ts";
import { completedPart, namesDeclaredIn, syntaxErrors, withObjectAsValue } from "../compiler/syntax.ts";
import { RUNTIME, transpileCell } from "../compiler/transpile.ts";
import type { Interrupts } from "./interrupts.ts";
import { CellRuntime } from "./runtime.ts";
import { Scope } from "./scope.ts";
import { CompileError, Tracer, type Place, type Typed } from "./traceback.ts";

export type TypeCheck = "off" | "warn" | "error";

/** What a notebook starts with. */
export interface Prelude {
  values: Record<string, unknown>;
  declarations: string;
}

/** Code that has begun and not ended. */
interface Running {
  cell: Typed;
  code: string;
  runtime: CellRuntime;
  /** The declarations without it, and with all of it. */
  before: string;
  after: string;
}

/** Adds the cure to Node's own message on a package or a function of R that is missing. */
function withHint(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const [first, ...rest] = String(error.message).split("\n");
  const specifier = /^Cannot find (?:package|module) '([^']*)'/.exec(first)?.[1];
  const name = /^(\S+) is not defined$/.exec(first)?.[1];
  const hint = specifier ? installHint(specifier) : name ? rFunctionHint(name) : "";
  if (hint && !first.includes(hint)) error.message = [`${first}.${hint}`, ...rest].join("\n");
  return error;
}

/** Checks and runs TypeScript against the notebook's variables, and keeps their types in step with their values. */
export class Evaluator {
  typeCheck: TypeCheck = "error";
  readonly tracer = new Tracer();
  readonly checker = new Checker("");
  scope = new Scope();
  /** The names that cells have declared. */
  readonly ownNames = new Set<string>();
  private readonly prelude: Prelude;
  private readonly interrupts: Interrupts;
  /** Outermost first; there are several while a cell runs a file. */
  private running: Running[] = [];

  constructor(prelude: Prelude, interrupts: Interrupts) {
    this.prelude = prelude;
    this.interrupts = interrupts;
    this.reset();
  }

  reset(): void {
    this.scope = new Scope();
    this.scope.assign(this.prelude.values);
    this.checker.declarations = this.prelude.declarations;
    this.ownNames.clear();
  }

  get preludeNames(): string[] {
    return Object.keys(this.prelude.values);
  }

  /** Parses the library's types now, so that the first cell need not wait for that. */
  warmUp(): void {
    this.interrupts.uninterrupted(() => this.checker.check("aq.table({})"));
  }

  /** Gives the notebook the types that `code` declares, without running it. */
  declareTypes(code: string): void {
    const { checker } = this;
    checker.declarations = this.interrupts.uninterrupted(
      () => checker.check(code, { findErrors: false }).declarations,
    );
  }

  complete(code: string, position: number): ReturnType<Checker["complete"]> {
    return this.interrupts.uninterrupted(() => this.checker.complete(code, position));
  }

  inspect(code: string, position: number): ReturnType<Checker["inspect"]> {
    return this.interrupts.uninterrupted(() => this.checker.inspect(code, position));
  }

  /** Runs `expanded`, which is `cell` with its magics expanded, line for line. Imports start from `folder`. Gives its last value. */
  async evaluate(cell: Typed, expanded: string, folder: string): Promise<unknown> {
    const { checker, scope } = this;
    const { code, after, body, map, names, leftToLibrary, laterVariables } = this.interrupts.uninterrupted(
      () => this.compile(cell, expanded, folder),
    );
    const [typedLines, codeLines] = [cell.source, code].map((text) => text.split("\n"));
    const name = this.tracer.register(cell, map, (line) => typedLines[line - 1] === codeLines[line - 1]);
    scope.declare(names);
    for (const each of laterVariables) scope.reserve(each);
    const run = scope.evaluate(`(async (${RUNTIME}) => {\n${body}\n})\n//# sourceURL=${name}`) as (
      runtime: CellRuntime,
    ) => Promise<unknown>;

    const entry = {
      cell,
      code,
      runtime: new CellRuntime(folder, checker.workplace.edits),
      before: checker.declarations,
      after,
    };
    checker.declarations = after;
    for (const each of names) this.ownNames.add(each);
    this.running.push(entry);
    try {
      const value = await entry.runtime.wait(run(entry.runtime));
      this.running = this.running.filter((other) => other !== entry);
      return value;
    } catch (error) {
      // Where the library had no message of its own after all, the compiler's is the best clue.
      if (!(error instanceof SurvlabError) && leftToLibrary.length > 0)
        this.warn(new CompileError("TypeError", cell, leftToLibrary, code));
      throw withHint(error);
    }
  }

  private warn(error: CompileError): void {
    process.stderr.write(`${this.tracer.describe(error).traceback.join("\n")}\n`);
  }

  private compile(
    cell: Typed,
    expanded: string,
    folder: string,
  ): ReturnType<typeof transpileCell> &
    Pick<Checked, "leftToLibrary" | "laterVariables"> & { code: string; after: string } {
    const code = withObjectAsValue(expanded);
    const [syntaxError] = syntaxErrors(code);
    if (syntaxError) throw new CompileError("SyntaxError", cell, [syntaxError], code);
    this.checker.workplace.folder = folder;
    const { errors, declarations, ...unsettled } = this.checker.check(code, {
      findErrors: this.typeCheck !== "off",
    });
    if (errors.length > 0) {
      const error = new CompileError("TypeError", cell, errors, code);
      if (this.typeCheck === "error") {
        if (!errors.some(({ certain }) => certain))
          error.advice.push("Nothing ran. To run cells in spite of type errors, use %typecheck warn.");
        throw error;
      }
      this.warn(error);
    }
    const transpiled = transpileCell(code);
    // A `var` inside a block gets no declaration from the compiler.
    const declared = /\bvar\b/.test(code) ? namesDeclaredIn(declarations) : undefined;
    const untyped = transpiled.names
      .filter((name) => declared?.has(name) === false)
      .map((name) => `declare let ${name}: any;\n`);
    return { ...transpiled, ...unsettled, code, after: declarations + untyped.join("") };
  }

  /** After a throw or an interrupt: keeps the declarations that took effect, and says where each running cell stood, innermost first. */
  abandon(): Place[] {
    const { checker } = this;
    return this.running
      .splice(0)
      .reverse()
      .map(({ cell, code, runtime: { position, importing }, before, after }) => {
        if (checker.declarations === after && after !== before) {
          checker.declarations = before;
          if (position >= 0)
            checker.declarations = this.interrupts.uninterrupted(
              () => checker.check(completedPart(code, position), { findErrors: false }).declarations,
            );
        }
        return { cell, line: code.slice(0, position >= 0 ? position : importing).split("\n").length };
      });
  }
}
