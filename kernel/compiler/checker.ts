import { diagnosticOf, type Diagnostic } from "./diagnostics.ts";
import type { Workplace } from "./program.ts";
import { CELL_PREFIX, createConverter, type Converter, type Help } from "./tslab.ts";
import { keepCompiledCode } from "./typescript.ts";

export type { Help };

/** The converter exports every name of a cell, which clashes with an `export` that the user wrote. */
const REDECLARED_EXPORT = 2323;

/** Type-checks cells, and carries their declarations from one to the next. */
export class Checker {
  /** The types of everything declared so far, as the text of a declaration file. */
  declarations: string;
  readonly workplace: Workplace = { folder: ".", edits: 0 };
  private readonly converter: Converter;
  /** Set while errors are wanted, since finding them is most of the work. */
  private wanted?: { length: number; errors: Diagnostic[] };

  constructor(declarations: string) {
    this.declarations = declarations;
    this.converter = createConverter({
      workplace: this.workplace,
      checked: (program, cell) => {
        const { wanted } = this;
        if (!wanted) return;
        wanted.errors = program
          .getSemanticDiagnostics(cell)
          .filter(
            ({ code, start = 0 }) =>
              code !== REDECLARED_EXPORT && start <= CELL_PREFIX.length + wanted.length,
          )
          .map(diagnosticOf)
          .map((error) => ({ ...error, line: error.line - 1 }));
      },
    });
  }

  /** The cell's type errors, and what `declarations` would be after it. Changes nothing. */
  check(source: string, { findErrors = true } = {}): { errors: Diagnostic[]; declarations: string } {
    const wanted = { length: source.length, errors: [] };
    this.wanted = findErrors ? wanted : undefined;
    const { declOutput } = this.converter.convert(this.declarations, source);
    if (findErrors) keepCompiledCode();
    return { errors: wanted.errors, declarations: declOutput };
  }

  /** Positions are offsets in UTF-16 units. */
  complete(source: string, position: number): { start: number; end: number; candidates: string[] } {
    const { start, end, candidates } = this.converter.complete(this.declarations, source, position);
    return { start, end, candidates };
  }

  inspect(source: string, position: number): Help | undefined {
    return this.converter.inspect(this.declarations, source, position);
  }
}
