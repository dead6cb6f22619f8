import { Readable } from "node:stream";
import Papa from "papaparse";
import { SurvlabError } from "../../base/errors.ts";
import { formatCount, plural } from "../../base/text.ts";
import { indices, where } from "../../numeric/vectors.ts";
import { checkMatrixSize } from "../numbers.ts";
import type { Cells, Table } from "../table.ts";
import { unguardFormula } from "../write/formula-guard.ts";
import { typeColumns } from "./column-types.ts";
import { decodeText } from "./decode.ts";
import { findDialect, type Dialect } from "./dialect.ts";
import { assembleTable, checkTypedNames, extentOf, findLayout, isBlank, type Layout } from "./layout.ts";
import { plainNumber } from "./number-text.ts";
import { missingMarks, type ReadOptions } from "./options.ts";

/** Hands each row of data to `visit`, a piece of the file at a time, so that its cells never all exist as text. */
function eachRow(
  { pieces, delimiter }: Dialect,
  { firstRow, names }: Layout,
  options: ReadOptions,
  visit: (cells: string[]) => void,
): Promise<void> {
  const named = extentOf(names);
  let position = 0;
  const take = (cells: string[]): void => {
    if (position++ < firstRow || (isBlank(cells[0]) && extentOf(cells) === 0)) return;
    const tooLong = cells.length > names.length && extentOf(cells) > names.length;
    if (tooLong || (cells.length < named && !options.fill)) {
      if (/^\s*#/.test(cells[0])) return;
      const advice = tooLong
        ? "Put quotes around a cell that holds the delimiter, or set the options delimiter and skip"
        : "If that line is a note, remove it; if it is a whole row, pass { fill: true } to pad it with missing cells";
      throw new SurvlabError(
        `line ${formatCount(position)} has ${plural(cells.length, "cell")}, and the header has ${formatCount(named)}. ${advice}`,
      );
    }
    visit(cells);
  };
  return new Promise((resolve, reject) => {
    const input = Readable.from(pieces(), { highWaterMark: 1 });
    Papa.parse<string[]>(input, {
      delimiter,
      newline: "\n",
      chunk({ data, errors }, parser) {
        try {
          options.signal?.throwIfAborted();
          const broken = errors.find(({ type, row = 0 }) => type === "Quotes" && row < data.length);
          if (broken)
            throw new SurvlabError(
              `line ${formatCount(position + broken.row! + 1)} has a quote that is not closed where its cell ends. Write a quote inside a cell twice`,
            );
          data.forEach(take);
        } catch (error) {
          reject(error);
          input.destroy();
          parser.abort();
        }
      },
      complete: () => resolve(),
      error: reject,
    });
  });
}

/** At least as many as there are rows of data: blank lines hold none, and a row needs its delimiters. */
function mostRows({ pieces }: Dialect, shortest: number): number {
  let count = 0;
  for (const piece of pieces()) {
    for (let start = 0, end; start < piece.length; start = end + 1) {
      end = piece.indexOf("\n", start);
      if (end < 0) end = piece.length;
      if (end > start) count += Math.min((end - start + 1) / shortest, 1);
    }
  }
  return Math.ceil(count);
}

/** Reads the columns that hold plain numbers straight into doubles. Those that do not come back undefined. */
async function readNumbers(
  dialect: Dialect,
  layout: Layout,
  options: ReadOptions,
  candidates: number[],
): Promise<{ columns: (Float64Array | undefined)[]; pointSeen: boolean }> {
  const marks = missingMarks(options);
  const numericMarks = [...marks].some((mark) => !Number.isNaN(plainNumber(mark)));
  const capacity = mostRows(dialect, options.fill ? 1 : Math.max(extentOf(layout.names), 1));
  checkMatrixSize(capacity, layout.names.length, "it");
  const values = new Float64Array(capacity * candidates.length);
  const failed = new Uint8Array(candidates.length);
  // 1.234 may be a thousand and more, until some number in the column has a point that cannot separate thousands.
  const [hasPoint, provesPoint] = [new Uint8Array(candidates.length), new Uint8Array(candidates.length)];
  let rows = 0;
  await eachRow(dialect, layout, options, (cells) => {
    if (rows === capacity) throw new Error("more rows than lines");
    for (let k = 0; k < candidates.length; k++) {
      if (failed[k]) continue;
      let text = cells[candidates[k]] ?? "";
      let value = plainNumber(text);
      if (Number.isNaN(value) || numericMarks) {
        text = text.trim();
        value = marks.has(text) ? NaN : plainNumber(text);
        if (Number.isNaN(value) && !marks.has(text)) failed[k] = 1;
      }
      values[k * capacity + rows] = value;
      if (provesPoint[k] || Number.isNaN(value) || !text.includes(".")) continue;
      hasPoint[k] = 1;
      provesPoint[k] = Number(!/^[-+]?[1-9]\d{0,2}\.\d{3}$/.test(text));
    }
    rows++;
  });
  const pointSeen = provesPoint.some((proved, k) => proved && !failed[k]);
  const columns = new Array<Float64Array | undefined>(layout.names.length).fill(undefined);
  candidates.forEach((j, k) => {
    const doubtful = hasPoint[k] && !options.decimal && !pointSeen;
    if (!failed[k] && !doubtful) columns[j] = values.subarray(k * capacity, k * capacity + rows);
  });
  return { columns, pointSeen };
}

export async function readDelimited(bytes: Buffer, extension: string, options: ReadOptions): Promise<Table> {
  const dialect = findDialect(await decodeText(bytes, options.encoding), extension, options);
  const found = findLayout(dialect.sample(), options);
  const layout = { ...found, names: found.names.map(unguardFormula) };
  const { names } = layout;
  checkTypedNames(names, options);
  const candidates =
    options.decimal === "," ? [] : where(names.length, (j) => !Object.hasOwn(options.types ?? {}, names[j]));
  const { columns: numeric, pointSeen } = await readNumbers(dialect, layout, options, candidates);
  const columns: Cells[] = numeric.map((values) => values ?? []);

  const others = indices(names.length).filter((j) => !numeric[j]);
  if (others.length > 0) {
    const written = others.map((j) => ({ name: names[j], cells: [] as (string | null)[] }));
    await eachRow(dialect, layout, options, (cells) =>
      others.forEach((j, k) => {
        written[k].cells.push((cells[j] ?? "").trim());
      }),
    );
    const context = {
      ...options,
      marksSeen: pointSeen ? ["." as const] : [],
      semicolons: dialect.delimiter === ";",
      guarded: true,
    };
    typeColumns(written, context).forEach((cells, k) => (columns[others[k]] = cells));
  }
  return assembleTable(names, columns, options);
}
