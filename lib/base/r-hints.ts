// Turns the table of R's names into the sentence that ends an error. Each function gives "" when it has nothing to say.
import { R_PACKAGES, type RArgument } from "./r-names.ts";
import { quote } from "./text.ts";

const withoutMarkup = (text: string): string => text.replaceAll("`", "");
const plain = (name: string): string => name.toLowerCase().replace(/[._]/g, "");

/** For a function of R, such as survfit or cox.zph. */
export function rFunctionHint(name: string): string {
  const rows = R_PACKAGES.flatMap(({ calls }) => calls).filter(([r]) =>
    [...r.matchAll(/`([\w.]+)[(`]/g)].some(([, called]) => called === name),
  );
  const lines = rows.map(([r, ours]) => withoutMarkup(`\n  ${r}  →  ${ours}`));
  return rows.length > 0 ? ` That name is R's. From R to survlab:${lines.join("")}` : "";
}

/** For an argument of R that was passed to `caller`, whose own options are `rules`. */
export function rArgumentHint(
  caller: string,
  name: string,
  value: unknown,
  rules: ReadonlyMap<string, { expects: string }>,
): string {
  const callerWords = caller.split(/[\s"]+/);
  const spelling = ({ r }: RArgument): string | undefined => r.find((each) => plain(each) === plain(name));
  const rows = R_PACKAGES.flatMap((each) => each.arguments).filter(
    (row) =>
      spelling(row) &&
      (row.option === undefined || rules.has(row.option)) &&
      (row.callers?.some((each) => callerWords.includes(each)) ?? true) &&
      (row.given?.includes(value as string) ?? true),
  );
  // A row for this caller or value comes first. The others go by the order of the caller's options.
  const row =
    rows.find(({ callers, given }) => callers ?? given) ??
    [...rules.keys(), undefined].map((option) => rows.find((each) => each.option === option)).find(Boolean);
  if (!row) return "";
  const note = row.note && withoutMarkup(row.note);
  if (row.option === undefined) return ` R's ${spelling(row)} is no option here: ${note}.`;
  return ` For R's ${spelling(row)}, use ${quote(row.option)}: ${note ?? rules.get(row.option)!.expects}.`;
}

/** For a value as R spells it, such as the method "splsdrcox_dynamic". */
export function rValueHint(value: unknown, accepts: (ours: string) => boolean): string {
  const [, ours] = R_PACKAGES.flatMap(({ values = [] }) => values).find(([r]) => r === value) ?? [];
  return ours !== undefined && accepts(ours) ? ` For R's ${quote(value)}, use ${quote(ours)}.` : "";
}
