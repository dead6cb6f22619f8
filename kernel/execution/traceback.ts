import { SourceMap, type SourceMapPayload } from "node:module";
import { inspect, types } from "node:util";
import { SurvlabError } from "../../lib/base/errors.ts";
import { packageFile } from "../../lib/base/files.ts";
import { truncate } from "../../lib/base/text.ts";
import type { Diagnostic } from "../compiler/diagnostics.ts";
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

  constructor(
    name: "SyntaxError" | "TypeError" | "MagicError",
    cell: Typed,
    diagnostics: readonly Diagnostic[],
  ) {
    super(diagnostics[0].message);
    this.name = name;
    this.faults = diagnostics.slice(0, 10).map((diagnostic) => ({ ...diagnostic, cell }));
  }
}

function showPlace({ cell, line, column, within }: Place): string[] {
  const text = cell.source.split(/\r\n?|\n/)[line - 1] ?? "";
  const pointer =
    column !== undefined && column <= Math.min(text.length + 1, 160)
      ? [`    ${text.slice(0, column - 1).replace(/[^\t]/g, " ")}^`]
      : [];
  return [
    `${cell.label}, line ${line}${within ? `, in ${within}` : ""}:`,
    `    ${truncate(text, 160)}`,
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

  /** `fallback` is where the cell stood, for errors whose stack does not reach it. */
  describe(error: unknown, fallback?: Place): ErrorContent {
    if (error instanceof CompileError) {
      const traceback = error.faults.flatMap((fault) => [
        `${error.name}: ${fault.message}`,
        ...showPlace(fault),
      ]);
      return { ename: error.name, evalue: error.message, traceback };
    }
    const isError = error instanceof Error || types.isNativeError(error);
    const [ename, evalue] = isError
      ? [String(error.name), String(error.message)]
      : ["Uncaught", typeof error === "string" ? error : inspect(error)];
    const frames = isError
      ? String(error.stack)
          .split("\n")
          .filter((line) => /^\s+at /.test(line))
      : [];
    const places = frames.map((frame) => this.placeOf(frame));
    const lines = frames.flatMap((frame, k) => {
      const place = places[k];
      if (place) return [showPlace(place)];
      return isForeign(frame, error) ? [[frame.trim().replace(/\?[\w.]*(?=:\d+:\d+)/, "")]] : [];
    });
    // Recursion repeats one frame.
    const shown = lines.filter((entry, k) => entry[0] !== lines[k - 1]?.[0]).flat();
    const reached = places.some((place) => place?.cell === fallback?.cell);
    return {
      ename,
      evalue,
      traceback: [`${ename}: ${evalue}`, ...shown, ...(fallback && !reached ? showPlace(fallback) : [])],
    };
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

/** Whether a frame outside the cells is worth showing: the user's own files are; Node, packages and the kernel are not. */
function isForeign(frame: string, error: unknown): boolean {
  const inLibrary = frame.includes(packageFile("dist", "lib"));
  if (inLibrary) return !(error instanceof SurvlabError);
  return /[\\/]/.test(frame) && !/node:|node_modules/.test(frame) && !frame.includes(packageFile("dist"));
}
