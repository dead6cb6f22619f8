// pandas saves a frame's index among its columns, and names it in the file's metadata.
import { parseJson } from "../../base/json.ts";
import { isRecord } from "../../base/options.ts";

export interface PlacedColumn {
  /** The column's position in the file. */
  position: number;
  /** Empty for row names. */
  name: string;
}

/** The columns with those of the index first. A leading one that has pandas' stand-in for a name holds row names. */
export function withIndexFirst(names: readonly string[], index: unknown): PlacedColumn[] {
  const isIndex = ({ name }: PlacedColumn): boolean => Array.isArray(index) && index.includes(name);
  const all = names.map((name, position) => ({ name, position }));
  const leading = all.filter(isIndex);
  const others = all.filter((column) => !isIndex(column));
  if (leading.length === 1 && /^(__index_level_0__|index)$/.test(leading[0].name)) leading[0].name = "";
  return [...leading, ...others];
}

/** The index that the `pandas` entry of an Arrow or Parquet file's metadata names. */
export function indexInMetadata(entry: string | undefined): unknown {
  try {
    const metadata = parseJson(entry ?? "null");
    return isRecord(metadata) ? metadata.index_columns : undefined;
  } catch {
    // The columns are whole without it.
    return undefined;
  }
}
