export type DecimalMark = "." | ",";

const POWERS_OF_TEN = Array.from({ length: 16 }, (_, k) => Number(`1e${k}`));

const WITH_POINT = /^[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;

/** A number as programs write it, or NaN. A code with leading zeros, or with more digits than a double holds, is none. */
export function plainNumber(text: string): number {
  // Up to 15 digits divided by a power of ten is exact (Clinger 1990), and several times faster than Number().
  const first = text.charCodeAt(0) === 45 ? 1 : 0;
  if (text.length - first <= 15) {
    let [digits, point, k] = [0, -1, first];
    for (; k < text.length; k++) {
      const digit = text.charCodeAt(k) - 48;
      if (digit >= 0 && digit <= 9) digits = 10 * digits + digit;
      else if (digit === -2 && point < 0) point = k;
      else break;
    }
    const whole = (point < 0 ? k : point) - first;
    if (k === text.length && whole > 0 && (whole === 1 || text.charCodeAt(first) !== 48)) {
      const size = point < 0 ? digits : digits / POWERS_OF_TEN[k - point - 1];
      return first ? -size : size;
    }
  }
  if (!WITH_POINT.test(text))
    return /^[-+]?inf(inity)?$/i.test(text) ? (text[0] === "-" ? -Infinity : Infinity) : NaN;
  const value = Number(text);
  return Math.abs(value) > Number.MAX_SAFE_INTEGER && !/[.e]/i.test(text) ? NaN : value;
}

const GROUPED = {
  ".": /^[-+]?[1-9]\d{0,2}(([ '’\u00a0\u202f\u2009,]\d{3})+|(,\d{2})+,\d{3})(\.\d*)?$/,
  ",": /^[-+]?[1-9]\d{0,2}([ '’\u00a0\u202f\u2009.]\d{3})+(,\d*)?$/,
};

/** A number as people write it with this decimal mark, thousands separators and all, or NaN. */
export function numberWithMark(written: string, mark: DecimalMark): number {
  const text = written
    .replace(/^[\u2212\u2013]/, "-")
    .replace(/[\uff0b-\uff19]/g, (wide) => wide.normalize("NFKC"));
  if (GROUPED[mark].test(text))
    return plainNumber(text.replace(mark === "." ? /[^-+\d.]/g : /[^-+\d,]/g, "").replace(",", "."));
  if (mark === ".") return plainNumber(text);
  return text.includes(".") ? NaN : plainNumber(text.replace(",", "."));
}

export const withoutLeadingZeros = (text: string): string => text.replace(/^([-+]?)0+(?=\d)/, "$1");
