/** arquero compiles an expression in text, or an aggregating callback from a module, and some ordinary JavaScript fails there. These say what works instead. */
const rewordings: [RegExp, (found: string) => string][] = [
  [
    /^Invalid variable reference:? "([^"]*)"/,
    (name) =>
      `An arquero callback cannot see the outer variable ${name}. Wrap the callback, as in table.filter(aq.escape((d) => d.x > ${name})), ` +
      `or pass the variable, as in table.params({ ${name} }).filter((d, $) => d.x > $.${name}).`,
  ],
  [
    /^(?:Unsupported expression construct: "?ChainExpression|Expression parse error: [^]*\?\.)/,
    () =>
      "An arquero callback cannot use ?. Write d.x in place of d?.x, or wrap the callback, as in aq.escape((d) => d.x?.y).",
  ],
  [
    /^Invalid function call: "([^]*?)"[.\s]/,
    (call) =>
      `An arquero callback can call only op and Math functions, and not ${call}. Use one of those, or wrap the callback, as in aq.escape((d) => ${call}).`,
  ],
];

export function withAdvice(message: string): string {
  for (const [pattern, reword] of rewordings) {
    const found = pattern.exec(message);
    if (found) return reword(found[1]);
  }
  return message;
}
