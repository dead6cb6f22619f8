// Doubts about how an event is coded. Outcome tables and formulas share them.
import { didYouMean, formatCount, listOf, quote, quoteList } from "../base/text.ts";
import type { Remarks } from "./table.ts";

/** A code without its letter case, spaces, punctuation and width. A number stays as it is, since -1 is not 1. */
function plainCode(code: string): string {
  const folded = code.normalize("NFKC").toLowerCase().trim();
  return Number.isNaN(Number(folded))
    ? folded.replace(/[^\p{L}\p{N}<>=+]|\p{Cf}/gu, "")
    : String(Number(folded));
}

/** The first of the `present` codes that is none of `wanted`, but differs from one only in its spelling. */
export function nearMiss(wanted: readonly string[], present: readonly string[]): string | undefined {
  const plain = new Set(wanted.map(plainCode));
  return present.find((code) => !wanted.includes(code) && plain.has(plainCode(code)));
}

/** ` Did you mean …?`, also for a code that holds the word, as "1:DECEASED" does; or else a list of the codes. */
export function suggestCode(wanted: string, present: readonly string[]): string {
  const word = plainCode(wanted);
  const holder = word.length > 2 ? present.find((code) => plainCode(code).includes(word)) : undefined;
  if (holder !== undefined) return ` Did you mean ${quote(holder)}?`;
  return (word.length > 2 && didYouMean(wanted, present)) || ` It holds ${quoteList(present, 8)}.`;
}

/** CDISC's CNSR and its kin are 0 for an event. */
export function isCensoringName(name: string): boolean {
  return /(^|[^a-z])(cnsr|censor(ed|ing)?)([^a-z]|$)/i.test(name.replace(/([a-z])([A-Z])/g, "$1_$2"));
}

/** `cure` shows how to say that 0 is the event. */
export function censoringFlagWarnings(name: string, cure: string): string[] {
  if (!isCensoringName(name)) return [];
  return [
    `${quote(name)} is named like a flag of censoring, but its 1 was taken as the event. If 1 means censored, write ${cure}; if not, name 1 as the event in the same way.`,
  ];
}

/** The code to show as the event in an error's example. Only of two numbers is the larger a safe guess. */
export function likelyEvent(name: string, codes: readonly unknown[]): string {
  if (isCensoringName(name) && codes.includes(0)) return "0";
  const guessable = codes.length <= 2 && codes.every((code) => typeof code === "number");
  return guessable ? quote(Math.max(...(codes as number[]))) : "…";
}

const UNKNOWN =
  /^(unk(nown)?|missing|na|nan|null|nd|nr|undetermined|indeterminate|pending|discrepancy|blanks?|not(known|reported|available|applicable|evaluated|recorded|stated|specified|assessed|documented)|-9|-?9{2,4}|)$/;

export function isUnknownCode(code: string): boolean {
  return UNKNOWN.test(plainCode(code)) || /unknown/i.test(code);
}

/** What a user must know when all the codes of column `name` but those `named` count as the `rest`. `counts` has each code's rows. */
export function censoredCodeRemarks(
  name: string,
  counts: ReadonlyMap<string, number>,
  named: readonly string[],
  rest: "censored" | "an event" = "censored",
): Remarks {
  const censored = [...counts.keys()].filter((code) => !named.includes(code)).sort();
  const tally = (codes: string[]): string =>
    listOf(
      codes.map((code) => `${quote(code)} (${formatCount(counts.get(code)!)})`),
      8,
    );
  const unknown = censored.filter(isUnknownCode);
  // With one code beside the event's, that one is the censoring, whatever it is called.
  if (censored.length < 2) return { notes: [], warnings: [] };
  if (unknown.length === 0)
    return {
      notes: rest === "censored" ? [`Taken as censored in ${quote(name)}: ${tally(censored)}.`] : [],
      warnings: [],
    };
  return {
    notes: [],
    warnings: [
      `An unknown status counts as ${rest}: ${quote(name)} has ${tally(unknown)}. Remove those rows, or find out their status.`,
    ],
  };
}
