import { inspect } from "node:util";

/** A value as an error message shows it: short, on one line, text in quotes. */
export function quote(value: unknown): string {
  const text =
    typeof value === "string" ? JSON.stringify(value) : inspect(value, { depth: 0, breakLength: Infinity });
  return truncate(withoutPasswords(text.slice(0, 400)), 80);
}

export function truncate(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).toWellFormed()}…`;
}

/** "a, b, c and 12 more". */
export function listOf(items: readonly string[], most = 5): string {
  const shown = items.slice(0, most).join(", ");
  return items.length > most ? `${shown} and ${formatCount(items.length - most)} more` : shown;
}

export function quoteList(values: readonly unknown[], most = 5): string {
  return listOf(
    values.map((value, i) => (i < most ? quote(value) : "")),
    most,
  );
}

export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** "1 row", "1,200 rows". */
export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : nouns}`;
}

/** A number to `digits` significant digits. Whole numbers and digits before the point are never rounded away. */
export function formatNumber(value: number, digits = 4): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "NA" : value > 0 ? "∞" : "-∞";
  const size = Math.abs(value);
  if (Number.isSafeInteger(value)) return String(value);
  if (size < 1e-4 || size >= 1e9) return value.toExponential(Math.min(digits - 1, 2));
  return size >= 10 ** (digits - 1) ? value.toFixed(0) : value.toPrecision(digits);
}

export function formatP(p: number): string {
  if (p === 0) return "< 1e-300";
  return p < 0.001 ? p.toExponential(1) : formatNumber(p, 2);
}

/** Makes text safe inside HTML or SVG, in content and in quoted attributes. */
export function escapeHtml(text: string): string {
  const entities: Record<string, string> = { "&": "amp", "<": "lt", ">": "gt", '"': "quot", "'": "#39" };
  return text.replace(/[&<>"']/g, (character) => `&${entities[character]};`);
}

/** ` Did you mean "x"?` for the candidate nearest to `name`, or nothing when none is near. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const plain = (text: string): string => text.toLowerCase().replace(/[\s._-]/g, "");
  const wanted = plain(name).slice(0, 100);
  let best: string | undefined;
  let limit = Math.floor(wanted.length / 3) + 1;
  for (const candidate of candidates) {
    const other = plain(candidate);
    if (Math.abs(other.length - wanted.length) >= limit) continue;
    const distance = editDistance(wanted, other);
    if (distance < limit) [best, limit] = [candidate, distance];
  }
  return best === undefined ? "" : ` Did you mean ${quote(best)}?`;
}

/** Insertions, deletions, substitutions and swaps of neighbours that turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  const cost = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    cost[i] = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      cost[i][j] = Math.min(
        cost[i - 1][j] + 1,
        cost[i][j - 1] + 1,
        cost[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]),
        swapped ? cost[i - 2][j - 2] + 1 : Infinity,
      );
    }
  }
  return cost[a.length][b.length];
}

/** The text with the password of each URL in it replaced by asterisks. */
export function withoutPasswords(text: string): string {
  return text.replace(/(?<=:\/\/[^\s:/@]*:)[^\s"'`/]*(?=@)|(?<=[?&]password=)[^\s"'`&]*/g, "***");
}
