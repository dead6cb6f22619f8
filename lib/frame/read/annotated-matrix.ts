// Text files that hold an expression matrix together with facts on its samples: GEO's series matrix, and GCT 1.2 and 1.3.
import { SurvlabError } from "../../base/errors.ts";
import { formatCount, plural } from "../../base/text.ts";
import type { Table } from "../table.ts";
import { assembleTable, finalNames } from "./assemble.ts";
import { typeColumns, type WrittenColumn } from "./column-types.ts";
import type { TextPieces } from "./decode.ts";
import { unquoted } from "./dialect.ts";
import type { ReadOptions } from "./options.ts";

export interface AnnotatedMatrix {
  /** The file's text with all but the matrix blanked, so that lines keep their numbers. */
  text: TextPieces;
  /** The number of lines above the matrix's header. */
  skip: number;
  /** What the format writes for a gap. */
  marks: string[];
  /** The number of rows that the file says it has. */
  rows?: number;
  /** A column for each fact, the ids first. It is empty when the file has only ids. */
  samples: WrittenColumn[];
  note: string;
}

export const GEO_END = "!series_matrix_table_end";
const GEO_BEGIN = "!series_matrix_table_begin";
const SAMPLES_HINT = 'readTables gives the samples too, as does { object: "samples" }.';

function* linesOf(text: TextPieces): Generator<string> {
  for (const piece of text()) yield* piece.replace(/\n$/, "").split("\n");
}

const cellsOf = (line: string): string[] => line.split("\t").map((cell) => unquoted(cell.trim()).trim());

/** The text with the lines from `start` up to `end` made empty. */
function blanked(text: TextPieces, start: number, end: number): TextPieces {
  return function* () {
    let first = 0;
    for (const piece of text()) {
      if (first >= end) {
        yield piece;
        continue;
      }
      const lines = piece.split("\n");
      yield lines.map((line, k) => (first + k >= start && first + k < end ? "" : line)).join("\n");
      first += lines.length - 1;
    }
  };
}

/** A characteristic is "name: value", and is found by its name, since a sample that lacks one has the later ones moved up. */
function geoSamples(lines: readonly string[][]): WrittenColumn[] {
  const ids = lines.find(([field]) => field === "!Sample_geo_accession")?.slice(1) ?? [];
  const characteristics = new Map<string, unknown[]>();
  const others: WrittenColumn[] = [];
  for (const [field, ...cells] of lines) {
    const name = field.slice("!Sample_".length);
    const channel = /^characteristics_(ch\d)$/.exec(name)?.[1];
    if (!channel) {
      if (name !== "geo_accession") others.push({ name, cells: ids.map((_, i) => cells[i] ?? null) });
      continue;
    }
    cells.slice(0, ids.length).forEach((cell, i) => {
      if (cell === "") return;
      const colon = cell.indexOf(":");
      const key = colon > 0 ? cell.slice(0, colon).trim() + (channel === "ch1" ? "" : `_${channel}`) : name;
      const value = cell.slice(colon + 1).trim();
      if (!characteristics.has(key))
        characteristics.set(
          key,
          ids.map(() => null),
        );
      const column = characteristics.get(key)!;
      column[i] = column[i] === null ? value : `${column[i]}; ${value}`;
    });
  }
  if (ids.length === 0) return [];
  return [
    { name: "", cells: ids },
    ...Array.from(characteristics, ([name, cells]) => ({ name, cells })),
    ...others,
  ];
}

function geoSeries(text: TextPieces): AnnotatedMatrix {
  const sampleLines: string[][] = [];
  let skip = 0;
  for (const line of linesOf(text)) {
    skip++;
    if (line.includes(GEO_BEGIN)) break;
    if (/^"?!Sample_/.test(line)) sampleLines.push(cellsOf(line));
  }
  let ends = false;
  for (const piece of text()) ends ||= piece.includes(GEO_END);
  if (!ends) throw new SurvlabError(`it is a GEO series matrix that is cut short: it has no line ${GEO_END}`);
  return {
    text: blanked(text, 0, skip),
    skip,
    marks: ["null"],
    samples: geoSamples(sampleLines),
    note: `Read the expression table of a GEO series matrix, below line ${formatCount(skip)}. ${SAMPLES_HINT}`,
  };
}

/** Line 2 counts the rows and samples, and in version 1.3 also the annotations of each. Those of the samples follow the header. */
function gct(text: TextPieces): AnnotatedMatrix {
  const lines = linesOf(text);
  const nextCells = (): string[] => {
    const { done, value } = lines.next();
    if (done) throw new SurvlabError("it is a GCT file that is cut short");
    return cellsOf(value);
  };
  const [version] = nextCells();
  const sizes = nextCells().join(" ").trim().split(/ +/);
  if (sizes.length < 2 || !sizes.every((size) => /^\d+$/.test(size)))
    throw new SurvlabError("line 2 of a GCT file must give the numbers of its rows and samples");
  const [rows, count, rowFacts = 1, sampleFacts = 0] = sizes.map(Number);
  const ids = nextCells().slice(1 + rowFacts, 1 + rowFacts + count);
  const samples: WrittenColumn[] = [];
  while (samples.length < sampleFacts) {
    const cells = nextCells();
    samples.push({ name: cells[0], cells: ids.map((_, i) => cells[1 + rowFacts + i] ?? null) });
  }
  const note = `Read the expression table of a GCT ${version.slice(1)} file.`;
  return {
    text: blanked(text, 3, 3 + sampleFacts),
    skip: 2,
    marks: ["na"],
    rows,
    samples: sampleFacts > 0 ? [{ name: "", cells: ids }, ...samples] : [],
    note:
      sampleFacts > 0
        ? `${note} Passed over ${plural(sampleFacts, "line")} on the samples. ${SAMPLES_HINT}`
        : note,
  };
}

export function findAnnotatedMatrix(text: TextPieces): AnnotatedMatrix | undefined {
  const [first = ""] = linesOf(text);
  if (/^"?!Series_\w+"?\t/.test(first)) return geoSeries(text);
  return /^#1\.[23]\s*$/.test(first) ? gct(text) : undefined;
}

/** The options of the two tables. Each gets the `types` of its own columns, and `columns` goes to the one that was asked for. */
export function optionsByTable(
  { samples, marks }: AnnotatedMatrix,
  options: ReadOptions,
): { expression: ReadOptions; samples: ReadOptions } {
  const facts = new Set(finalNames(samples.map(({ name }) => name)));
  const types = Object.entries(options.types ?? {});
  const alsoMissing = [...(options.missing ? [] : marks), ...(options.alsoMissing ?? [])];
  const wantsSamples = options.object === "samples";
  const own = (ofSamples: boolean): ReadOptions => ({
    ...options,
    types: Object.fromEntries(types.filter(([name]) => facts.has(name) === ofSamples)),
    columns: ofSamples === wantsSamples ? options.columns : undefined,
  });
  return { expression: { ...own(false), alsoMissing }, samples: own(true) };
}

export function samplesTable({ samples }: AnnotatedMatrix, options: ReadOptions): Table {
  const written = samples.map(({ name }) => name);
  const names = finalNames(written);
  const columns = samples.map(({ cells }, j) => ({ name: names[j], cells }));
  return assembleTable(written.with(0, names[0]), typeColumns(columns, options), options);
}
