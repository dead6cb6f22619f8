/** A rectangle of a sheet, with its edges included and counted from 0. */
export interface CellRange {
  top: number;
  left: number;
  bottom: number;
  right: number;
}

function columnIndex(letters: string): number {
  return [...letters].reduce((column, letter) => 26 * column + letter.charCodeAt(0) - 64, 0) - 1;
}

/** Reads "B3:H200", or "B3:H" for all rows from the third. Anything else is undefined. */
export function parseRange(text: string): CellRange | undefined {
  const match = /^([A-Z]{1,3})([1-9]\d*):([A-Z]{1,3})([1-9]\d*)?$/.exec(
    text.toUpperCase().replaceAll("$", ""),
  );
  if (!match) return undefined;
  const range = {
    top: Number(match[2]) - 1,
    left: columnIndex(match[1]),
    bottom: Number(match[4] ?? Infinity) - 1,
    right: columnIndex(match[3]),
  };
  return range.top <= range.bottom && range.left <= range.right ? range : undefined;
}
