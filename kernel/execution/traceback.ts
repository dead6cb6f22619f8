import { SourceMap, type SourceMapPayload } from "node:module";
import { inspect, types } from "node:util";
import { SurvlabError } from "../../lib/base/errors.ts";
import { packageFile } from "../../lib/base/files.ts";
import { truncate, withoutPasswords } from "../../lib/base/text.ts";
import type { Diagnostic } from "../compiler/diagnostics.ts";
import { withAdvice } from "./advice.ts";
import type { ErrorContent } from "./outputs.ts";

/** Source text as typed, and what to call it: "Cell 3", or a file's name. */
export interface Typed {
  readonly label: string;
  readonly source: string;
}

export interface Place {
  readonly cell: Typed;
  readonly line: number;
  readonly column?: number;
  readonly within?: string;
}

/** A cell that the compiler refused. */
export class CompileError extends Error {
  readonly faults: readonly (Place & { message: string })[];
  /** Lines that follow the faults. */
  readonly advice: string[] = [];

  /** `code` is what was compiled. On a line where that is not what was typed, a column would mislead. */
  constructor(
    name: "SyntaxError" | "TypeError" | "MagicError",
    cell: Typed,
    diagnostics: readonly Diagnostic[],
    code = cell.source,
  ) {
    super(diagnostics[0].message);
    this.name = name;
    const [typed, compiled] = [cell.source, code].map((text) => text.split("\n"));
    this.faults = diagnostics.slice(0, 10).map(({ message, line, column }) => ({
      message,
      cell,
      line,
      column: typed[line - 1] === compiled[line - 1] ? column : undefined,
    }));
  }
}

function showPlace({ cell, line, column, within }: Place): string[] {
  const text = cell.source.split("\n")[line - 1] ?? "";
  const pointer =
    column !== undefined && column <= Math.min(text.length + 1, 160)
      ? [`    ${text.slice(0, column - 1).replace(/[^\t]/g, " ")}^`]
      : [];
  return [
    `${cell.label}, line ${line}${within ? `, in ${within}` : ""}:`,
    `    ${truncate(withoutPasswords(text.slice(0, 1000)), 160)}`,
    ...pointer,
  ];
}

const SCRIPT = "survlab-cell-";

/** Remembers every cell that ran, to turn a stack into the cells and lines that the user typed. */
export class Tracer {
  private readonly scripts: { cell: Typed; map: SourceMapPayload; exactLines: (line: number) => boolean }[] =
    [];

  /**
   * Returns the name to run the script under. Its first line is the kernel's, and `map` covers the rest.
   * `exactLines` says which lines ran as typed, so that a column in them means something.
   */
  register(cell: Typed, map: SourceMapPayload, exactLines: (line: number) => boolean): string {
    return SCRIPT + (this.scripts.push({ cell, map, exactLines }) - 1);
  }

  /** `running` is where the cells stood, innermost first, for a stack that does not reach them. */
  describe(error: unknown, running: readonly Place[] = []): ErrorContent {
    const isError = error instanceof Error || types.isNativeError(error);
    const ename = isError ? String(error.name) : "Uncaught";
    const evalue = isError
      ? withAdvice(String(error.message))
      : typeof error === "string"
        ? error
        : inspect(error);
    const frames = isError
      ? String(error.stack)
          .split("\n")
          .filter((line) => /^\s+at /.test(line))
      : [];
    const places = error instanceof CompileError ? error.faults : frames.map((frame) => this.placeOf(frame));
    const callers = running
      .filter(({ cell }) => !places.some((place) => place?.cell === cell))
      .flatMap(showPlace);
    if (error instanceof CompileError) {
      return {
        ename,
        evalue,
        traceback: [
          ...error.faults.flatMap((fault) => [`${ename}: ${fault.message}`, ...showPlace(fault)]),
          ...callers,
          ...error.advice,
        ],
      };
    }
    const entries = frames.flatMap((frame, k) => {
      const place = places[k];
      if (place) return [showPlace(place)];
      return isForeign(frame, error) ? [[frame.trim().replace(/\?\d*(?=:\d+:\d+)/, "")]] : [];
    });
    // Recursion repeats one frame.
    const shown = entries.filter((entry, k) => entry[0] !== entries[k - 1]?.[0]).flat();
    return { ename, evalue, traceback: [`${ename}: ${evalue}`, ...shown, ...callers, ...causeLines(error)] };
  }

  private placeOf(frame: string): Place | undefined {
    const [, name, id, row, offset] =
      frame.match(new RegExp(`at (?:async )?(?:(.*) \\()?${SCRIPT}(\\d+):(\\d+):(\\d+)`)) ?? [];
    const script = this.scripts[Number(id)];
    if (!script) return undefined;
    const entry = new SourceMap(script.map).findEntry(Number(row) - 2, Number(offset) - 1);
    if (!("originalLine" in entry)) return undefined;
    const line = entry.originalLine + 1;
    const within = /^(eval|<anonymous>|Object\.eval)?$/.test(name ?? "") ? undefined : name;
    return {
      cell: script.cell,
      line,
      column: script.exactLines(line) ? entry.originalColumn + 1 : undefined,
      within,
    };
  }
}

const MAX_CAUSES = 10;

/** What lies behind an error: its `cause`, and the `errors` of an AggregateError. The library's messages state their own. */
function causeLines(error: unknown, seen = new Set([error]), indent = ""): string[] {
  if (!types.isNativeError(error) || error instanceof SurvlabError) return [];
  const causes: unknown[] =
    error instanceof AggregateError && Array.isArray(error.errors) ? [...error.errors] : [];
  if (error.cause !== undefined) causes.push(error.cause);
  const lines: string[] = [];
  for (const cause of causes) {
    if (seen.has(cause)) continue;
    if (seen.size > MAX_CAUSES) return [...lines, `${indent}Further causes are left out.`];
    seen.add(cause);
    const text = cause instanceof Error ? `${cause.name}: ${cause.message}` : inspect(cause);
    lines.push(`${indent}Caused by ${withoutPasswords(text)}`, ...causeLines(cause, seen, `${indent}  `));
  }
  return lines;
}

/** Whether a frame outside the cells is worth showing: the user's own files are; Node, packages and the kernel are not. */
function isForeign(frame: string, error: unknown): boolean {
  const inLibrary = frame.includes(packageFile("dist", "lib"));
  if (inLibrary) return !(error instanceof SurvlabError);
  return /[\\/]/.test(frame) && !/node:|node_modules/.test(frame) && !frame.includes(packageFile("dist"));
}
