import type { Diagnostic } from "./diagnostics.ts";
import type { Help } from "./explain.ts";
import type { Workplace } from "./program.ts";
import { review, type Verdict } from "./review.ts";
import { CELL_PREFIX, createConverter, type Converter } from "./tslab.ts";
import { keepCompiledCode } from "./typescript.ts";

export type { Help };

export interface Checked {
  errors: (Diagnostic & { certain?: boolean })[];
  /** Complaints about arguments that the library checks itself. */
  leftToLibrary: Diagnostic[];
  /** The names that the cell's functions use and no cell has declared yet. */
  laterVariables: string[];
  /** What the declarations would be after the cell. */
  declarations: string;
}

/** A verdict, and its offset in the cell. */
type Finding = Verdict & { start: number };

/** Under this prefix a cell's types reach an earlier cell's variable that it declares again. */
const EARLIER = "__earlier_";

/** Type-checks cells, and carries their declarations from one to the next. */
export class Checker {
  /** The types of everything declared so far, as the text of a declaration file. */
  declarations: string;
  readonly workplace: Workplace = { folder: ".", edits: 0, withDocs: false };
  private readonly converter: Converter;
  /** Set while errors are wanted, since finding them is most of the work. */
  private wanted?: { length: number; findings: Finding[] };

  constructor(declarations: string) {
    this.declarations = declarations;
    this.converter = createConverter({
      workplace: this.workplace,
      checked: (program, cell) => {
        const { wanted } = this;
        if (!wanted) return;
        wanted.findings = program
          .getSemanticDiagnostics(cell)
          .map((diagnostic) => ({ diagnostic, start: (diagnostic.start ?? 0) - CELL_PREFIX.length }))
          .filter(({ start }) => start <= wanted.length)
          .map(({ diagnostic, start }) => ({ ...review(diagnostic, program.getTypeChecker()), start }));
      },
    });
  }

  /** Changes nothing. */
  check(source: string, { findErrors = true } = {}): Checked {
    const first = this.convert(this.declarations, source, findErrors);
    const reads = first.findings.filter((finding) => finding.kind === "earlierVariable");
    const { findings, declarations } = reads.length > 0 ? this.convertWithEarlier(source, reads) : first;
    const placed = <Found extends { start: number; message: string }>(found: Found): Found & Diagnostic => {
      const lines = source.slice(0, Math.max(found.start, 0)).split("\n");
      const message = found.message.replaceAll(EARLIER, "");
      return { ...found, message, line: lines.length, column: lines.at(-1)!.length + 1 };
    };
    return {
      errors: findings.filter((finding) => finding.kind === "error").map(placed),
      leftToLibrary: findings.filter((finding) => finding.kind === "leftToLibrary").map(placed),
      laterVariables: findings.filter((finding) => finding.kind === "laterVariable").map(({ name }) => name),
      declarations,
    };
  }

  private convert(
    before: string,
    source: string,
    findErrors: boolean,
  ): { findings: Finding[]; declarations: string } {
    const wanted = { length: source.length, findings: [] };
    this.wanted = findErrors ? wanted : undefined;
    const { declOutput } = this.converter.convert(before, source);
    if (findErrors) keepCompiledCode();
    return { findings: wanted.findings, declarations: declOutput };
  }

  /** Checks `const t = t.filter(…)` as `const t = __earlier_t.filter(…)`, so that the new variable has a type. */
  private convertWithEarlier(
    source: string,
    reads: Extract<Finding, { kind: "earlierVariable" }>[],
  ): ReturnType<Checker["convert"]> {
    const insertions = reads
      .map(({ start, name, shorthand }) => ({ start, text: shorthand ? `${name}: ${EARLIER}` : EARLIER }))
      .toSorted((a, b) => a.start - b.start);
    const renamed = insertions.reduceRight(
      (code, { start, text }) => code.slice(0, start) + text + code.slice(start),
      source,
    );
    const aliases = [...new Set(reads.map(({ name }) => name))].map(
      (name) => `declare let ${EARLIER}${name}: typeof ${name};\n`,
    );
    const { findings, declarations } = this.convert(this.declarations + aliases.join(""), renamed, true);
    const asTyped = (offset: number): number =>
      insertions.reduce(
        (at, { start, text }) => (at > start ? Math.max(start, at - text.length) : at),
        offset,
      );
    return {
      findings: findings.map((finding) => ({ ...finding, start: asTyped(finding.start) })),
      declarations: aliases.reduce((text, alias) => text.replace(alias, ""), declarations),
    };
  }

  /** Positions are offsets in UTF-16 units. `kinds` says what each candidate is, such as "function" or "property". */
  complete(
    source: string,
    position: number,
  ): { start: number; end: number; candidates: string[]; kinds: Map<string, string> } {
    const { start, end, candidates, original } = this.converter.complete(this.declarations, source, position);
    return {
      start,
      end,
      candidates,
      kinds: new Map(original?.entries.map(({ name, kind }) => [name, kind])),
    };
  }

  inspect(source: string, position: number): Help | undefined {
    this.workplace.withDocs = true;
    return this.converter.inspect(this.declarations, source, position);
  }
}
