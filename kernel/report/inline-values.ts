// Computed values in prose. `{ts} km.p` becomes <span data-ts="km.p">0.03</span>, which Jupyter shows and a later run renews.
import { SurvlabError } from "../../lib/base/errors.ts";
import { fixed } from "../../lib/base/journal.ts";
import { escapeHtml, quote } from "../../lib/base/text.ts";
import { formatDate } from "../../lib/frame/preview.ts";
import { parseMarkup, textContent } from "../../lib/frame/typeset/markup.ts";
import { printable } from "../../lib/frame/typeset/printable.ts";

/** Fenced code, comments and other spans of code are matched too, so that nothing inside them is taken for a value. */
const PROSE_PARTS = new RegExp(
  [
    /^[ \t>]*(?<fence>`{3,}|~{3,})[^`\n]*\n[^]*?(?:^[ \t>]*\k<fence>|(?![^]))/,
    /<!--[^]*?-->|\\[\\`]/,
    /<span data-ts="(?<quoted>[^"]*)">[^<]*<\/span>/,
    /`\{(?:ts|typescript)\}\s+(?<code>[^`]+)`/,
    /(?<ticks>`+)(?!`)(?:(?!\n\s*\n)[^])*?(?<!`)\k<ticks>(?!`)/,
  ]
    .map(({ source }) => source)
    .join("|"),
  "gm",
);

const SIGNIFICANT_DIGITS = 3;

function numberText(value: number): string {
  if (Number.isInteger(value) || !Number.isFinite(value)) return fixed(value, 0);
  const [digits, power] = value
    .toExponential(SIGNIFICANT_DIGITS - 1)
    .split("e")
    .map(Number);
  if (power < -4)
    return `${fixed(digits, 1)} × 10⁻${String(-power).replace(/\d/g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)])}`;
  const decimals = Math.max(SIGNIFICANT_DIGITS - 1 - power, 0);
  // Zeros at the end are kept only where they stand for digits that were rounded away.
  const exact = String(value).split(".")[1].length;
  return fixed(value, Math.min(decimals, exact));
}

/** A value as a sentence would have it. What is missing is refused, since a report must not say "undefined". */
export function proseText(value: unknown, expression: string): string {
  if (typeof value === "string") return value;
  if (typeof value === "number" && !Number.isNaN(value)) return numberText(value);
  if (typeof value === "boolean" || typeof value === "bigint") return String(value);
  if (value instanceof Date) return formatDate(value);
  if (Array.isArray(value) || value instanceof Float64Array) {
    const items = Array.from(value, (item) => proseText(item, expression));
    return new Intl.ListFormat("en-GB").format(items);
  }
  const found = typeof value === "object" && value !== null ? "an object" : quote(value);
  throw new SurvlabError(
    `{ts} ${expression} gives ${found}. Prose can quote a number, text, a date or a list of them.`,
  );
}

/** Entities, since Jupyter looks for maths and table cells before it reads any backslash. */
function inert(text: string, signs: RegExp): string {
  return escapeHtml(printable(text)).replace(signs, (sign) => `&#${sign.charCodeAt(0)};`);
}

function expressionOf({ quoted, code }: Record<string, string | undefined>): string | undefined {
  return quoted === undefined ? code?.trim() : textContent(parseMarkup(quoted));
}

export function expressionsIn(prose: string): string[] {
  return Array.from(prose.matchAll(PROSE_PARTS)).flatMap(({ groups }) => expressionOf(groups!) ?? []);
}

/** `values` go with the expressions in their order. One without a value goes back to code, so that no old figure stays. */
export function withValues(prose: string, values: readonly (string | undefined)[]): string {
  let count = 0;
  return prose.replace(PROSE_PARTS, (whole, ...rest) => {
    const expression = expressionOf(rest.at(-1));
    if (expression === undefined) return whole;
    const value = values[count++]?.replace(/\s*\n\s*/g, " ");
    if (value === undefined) return `\`{ts} ${expression}\``;
    return `<span data-ts="${inert(expression, /[$|`\\\n]/g)}">${inert(value, /[$|`\\*_[\]~@:]/g)}</span>`;
  });
}
