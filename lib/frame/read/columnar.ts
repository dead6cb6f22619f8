// Arrow and Parquet, whose columns come with their types.
import { CompressionType, Endianness, setCompressionCodec, tableFromIPC, Type } from "@uwdata/flechette";
import { parquetMetadata, parquetRead, parquetSchema } from "hyparquet";
import { compressors, decompressZstd } from "hyparquet-compressors";
import { SurvlabError } from "../../base/errors.ts";
import { checkMatrixSize } from "../numbers.ts";
import { declaredLevels, type Cells, type Table } from "../table.ts";
import { assembleTable, chosenColumns } from "./assemble.ts";
import { decodeLz4Frame } from "./lz4.ts";
import type { ReadOptions } from "./options.ts";
import { indexInMetadata, withIndexFirst } from "./pandas-index.ts";
import { checkUnpackedSize } from "./unpack.ts";

/** 64-bit integers become numbers, or text where one of them has more digits than a double holds. NaN is missing. */
function plainCells(cells: unknown[]): unknown[] {
  const tooLong = cells.some((cell) => typeof cell === "bigint" && !Number.isSafeInteger(Number(cell)));
  return cells.map((cell) =>
    typeof cell === "bigint"
      ? (tooLong ? String : Number)(cell)
      : cell === undefined || Number.isNaN(cell)
        ? null
        : cell,
  );
}

/** Counts what a file unpacks to, piece by piece, before each piece is made. */
function budget(bytes: Buffer, options: ReadOptions): (size: number) => number {
  let total = 0;
  return (size) => (checkUnpackedSize((total += size), bytes.length, options), size);
}

export function readArrow(bytes: Buffer, options: ReadOptions): Table {
  const spend = budget(bytes, options);
  const encode = (data: Uint8Array): Uint8Array => data;
  setCompressionCodec(CompressionType.LZ4_FRAME, {
    encode,
    decode: (data, size) => decodeLz4Frame(data, spend(size!)),
  });
  setCompressionCodec(CompressionType.ZSTD, {
    encode,
    decode: (data, size) => decompressZstd(data, new Uint8Array(spend(size!))),
  });
  // A copy, since typed views need an aligned start.
  const arrow = tableFromIPC(new Uint8Array(bytes), { useDate: true, useBigInt: true });
  if (arrow.schema.endianness === Endianness.Big)
    throw new SurvlabError(
      "it is a big-endian Arrow file. Save it again on a little-endian machine, or as Parquet",
    );
  // Runs and null columns take no room in the file.
  checkUnpackedSize(arrow.numRows * arrow.numCols, bytes.length, options);
  const placed = withIndexFirst(
    arrow.names.map(String),
    indexInMetadata(arrow.schema.metadata?.get("pandas")),
  );
  const names = placed.map(({ name }) => name);
  const chosen = chosenColumns(names, options);
  checkMatrixSize(arrow.numRows, chosen.length, "it");
  const columns = names.map((): Cells => []);
  for (const j of chosen) {
    const column = arrow.children[placed[j].position];
    if (column.length !== arrow.numRows) throw new Error("its columns differ in length");
    if (column.type.typeId === Type.Float) {
      columns[j] = Float64Array.from(column as Iterable<number | null>, (cell) => cell ?? NaN);
      continue;
    }
    columns[j] = plainCells([...column]);
    const { dictionary } = (column.data[0] ?? {}) as { dictionary?: Iterable<unknown> };
    if (dictionary) declaredLevels.set(columns[j], Array.from(dictionary, String));
  }
  return assembleTable(names, columns, options);
}

export async function readParquet(bytes: Buffer, options: ReadOptions): Promise<Table> {
  const file = new Uint8Array(bytes).buffer;
  const metadata = parquetMetadata(file);
  const fields = parquetSchema(metadata).children.map(({ element }) => element);
  const pandas = metadata.key_value_metadata?.find(({ key }) => key === "pandas")?.value;
  const placed = withIndexFirst(
    fields.map(({ name }) => name),
    indexInMetadata(pandas),
  );
  const names = placed.map(({ name }) => name);
  const chosen = chosenColumns(names, options).map((j) => fields[placed[j].position]);
  const rows = Number(metadata.num_rows);
  checkUnpackedSize(rows * names.length, bytes.length, options);
  const spend = budget(bytes, options);
  const guarded = Object.entries(compressors).map(([codec, decode]) => [
    codec,
    (data: Uint8Array, size: number) => decode(data, spend(size)),
  ]);
  checkMatrixSize(rows, chosen.length, "it");
  const columns = new Map(
    chosen.map(({ name, type, repetition_type }) => {
      const doubles = (type === "DOUBLE" || type === "FLOAT") && repetition_type !== "REPEATED";
      return [name, doubles ? new Float64Array(rows).fill(NaN) : new Array<unknown>(rows).fill(null)];
    }),
  );
  await parquetRead({
    file,
    metadata,
    columns: [...columns.keys()],
    compressors: Object.fromEntries(guarded),
    onChunk({ columnName, columnData, rowStart }) {
      const cells = columns.get(columnName)!;
      for (let i = 0; i < columnData.length; i++) cells[rowStart + i] = columnData[i] ?? NaN;
    },
  });
  const read = placed.map(({ position }) => columns.get(fields[position].name) ?? []);
  return assembleTable(
    names,
    read.map((cells) => (Array.isArray(cells) ? plainCells(cells) : cells)),
    options,
  );
}
