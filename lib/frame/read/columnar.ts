// Arrow and Parquet, whose columns come with their types.
import { CompressionType, setCompressionCodec, tableFromIPC } from "@uwdata/flechette";
import { parquetMetadata, parquetRead, parquetSchema } from "hyparquet";
import { compressors, decompressZstd } from "hyparquet-compressors";
import { declaredLevels, type Table } from "../table.ts";
import { assembleTable } from "./layout.ts";
import { decodeLz4Frame } from "./lz4.ts";
import type { ReadOptions } from "./options.ts";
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
  // Runs and null columns take no room in the file.
  checkUnpackedSize(arrow.numRows * arrow.numCols, bytes.length, options);
  const columns = arrow.children.map((column) => {
    const cells = plainCells([...column]);
    const { dictionary } = (column.data[0] ?? {}) as { dictionary?: Iterable<unknown> };
    if (dictionary) declaredLevels.set(cells, Array.from(dictionary, String));
    return cells;
  });
  return assembleTable(arrow.names.map(String), columns, options);
}

export async function readParquet(bytes: Buffer, options: ReadOptions): Promise<Table> {
  const file = new Uint8Array(bytes).buffer;
  const metadata = parquetMetadata(file);
  const names = parquetSchema(metadata).children.map(({ element }) => element.name);
  const rows = Number(metadata.num_rows);
  checkUnpackedSize(rows * names.length, bytes.length, options);
  const spend = budget(bytes, options);
  const guarded = Object.entries(compressors).map(([codec, decode]) => [
    codec,
    (data: Uint8Array, size: number) => decode(data, spend(size)),
  ]);
  const columns = new Map(names.map((name) => [name, new Array<unknown>(rows).fill(null)]));
  await parquetRead({
    file,
    metadata,
    compressors: Object.fromEntries(guarded),
    onChunk({ columnName, columnData, rowStart }) {
      const cells = columns.get(columnName)!;
      for (let i = 0; i < columnData.length; i++) cells[rowStart + i] = columnData[i];
    },
  });
  return assembleTable(names, [...columns.values()].map(plainCells), options);
}
