// A spreadsheet runs a cell of a text file that starts with one of these, unless an apostrophe comes first.
// Text that already starts with apostrophes gets one more, so that reading undoes exactly what writing did.
const FORMULA = /^'*\s*[=+\-@]/;

export function guardFormula(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}

export function unguardFormula(text: string): string {
  return text[0] === "'" && FORMULA.test(text) ? text.slice(1) : text;
}
