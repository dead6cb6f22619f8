import { SurvlabError } from "./errors.ts";
import { rArgumentHint, rValueHint } from "./r-hints.ts";
import { didYouMean, quote } from "./text.ts";

/** What one option accepts. */
export interface Rule {
  /** Completes "must be …". */
  expects: string;
  accepts(value: unknown): boolean;
  /** The option of which this one is another spelling. */
  aliasOf?: string;
  /** Other spellings of its values, each with the value that it stands for. */
  synonyms?: ReadonlyMap<unknown, string>;
}

/** A rule for every option of `Options`; the type checker keeps the two in step. */
export type Rules<Options> = { [Name in keyof Required<Options>]: Rule };

export interface ConventionOptions {
  /**
   * `"r"` switches every default that differs from the R package to R's, so that its numbers come out
   * digit for digit. Options that you set yourself still win.
   */
  conventions?: "survlab" | "r";
}

interface Range {
  min?: number;
  max?: number;
  above?: number;
  below?: number;
}

function ranged(noun: string, isKind: (value: unknown) => boolean, range: Range): Rule {
  const { min = -Infinity, max = Infinity, above = -Infinity, below = Infinity } = range;
  const words = { min: "at least", above: "above", max: "at most", below: "below" };
  const bounds = Object.entries(range).map(([bound, limit]) => `${words[bound as keyof Range]} ${limit}`);
  return {
    expects: bounds.length > 0 ? `${noun} (${bounds.join(" and ")})` : noun,
    accepts: (value) =>
      typeof value === "number" &&
      isKind(value) &&
      value >= min &&
      value <= max &&
      value > above &&
      value < below,
  };
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The vocabulary of rules. */
export const is = {
  boolean: { expects: "true or false", accepts: (value) => typeof value === "boolean" } as Rule,
  text: { expects: "text", accepts: (value) => typeof value === "string" } as Rule,
  callback: { expects: "a function", accepts: (value) => typeof value === "function" } as Rule,
  signal: { expects: "an AbortSignal", accepts: (value) => value instanceof AbortSignal } as Rule,
  seed: ranged("a whole number", Number.isInteger, { above: -(2 ** 31), below: 2 ** 31 }),
  number: (range: Range = {}): Rule => ranged("a number", Number.isFinite, range),
  integer: (range: Range = {}): Rule => ranged("a whole number", Number.isInteger, range),
  oneOf: (...choices: readonly unknown[]): Rule => ({
    expects: choices.length === 1 ? quote(choices[0]) : `one of ${choices.map(quote).join(", ")}`,
    accepts: (value) => choices.includes(value),
  }),
  listOf: (item: Rule, { empty = false } = {}): Rule => ({
    expects: `a ${empty ? "" : "non-empty "}list, each item ${item.expects}`,
    accepts: (value) =>
      (Array.isArray(value) || value instanceof Float64Array) &&
      (empty || value.length > 0) &&
      Array.from(value).every(item.accepts),
  }),
  recordOf: (item: Rule): Rule => ({
    expects: `an object by name, each value ${item.expects}`,
    accepts: (value) => isRecord(value) && Object.values(value).every(item.accepts),
  }),
  either: (...rules: Rule[]): Rule => ({
    expects: rules.map((rule) => rule.expects).join(", or "),
    accepts: (value) => rules.some((rule) => rule.accepts(value)),
  }),
};

/** The rule of another spelling of `option`. `checkOptions` hands its value on under that name. */
export function aliasOf(option: string, rule: Rule): Rule {
  return { ...rule, aliasOf: option };
}

/** `rule`, with other spellings of its values. `checkOptions` hands on the value that each stands for. */
export function withSynonyms(rule: Rule, spellings: Record<string, string>): Rule {
  const synonyms = new Map<unknown, string>(Object.entries(spellings));
  return { ...rule, synonyms, accepts: (value) => synonyms.has(value) || rule.accepts(value) };
}

export const conventionRules: Rules<ConventionOptions> = { conventions: is.oneOf("survlab", "r") };

/** Checks one argument or option of the public function `caller`. */
export function checkValue(caller: string, name: string, value: unknown, rule: Rule): void {
  if (!rule.accepts(value))
    throw new SurvlabError(
      `${caller}: ${name} must be ${rule.expects}, but is ${quote(value)}.${rValueHint(value, rule.accepts)}`,
    );
}

/** Checks the options given to the public function `caller`, and returns those that are not `undefined`, in one spelling. */
export function checkOptions<Options extends object>(
  caller: string,
  given: Options | undefined,
  rules: Rules<Options>,
): Options {
  if (given === undefined) return {} as Options;
  if (!isRecord(given))
    throw new SurvlabError(`${caller} takes its options as an object, but got ${quote(given)}.`);
  const known = new Map<string, Rule>(Object.entries(rules));
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  const checked = new Map<string, unknown>();
  for (const [name, value] of entries) {
    const rule = known.get(name);
    if (!rule)
      throw new SurvlabError(
        `${caller} has no option ${quote(name)}.${suggestOption(caller, name, value, known)}`,
      );
    checkValue(caller, name, value, rule);
    if (rule.aliasOf !== undefined && given[rule.aliasOf] !== undefined)
      throw new SurvlabError(
        `${caller}: ${name} and ${rule.aliasOf} are the same option. Give only one of them.`,
      );
    checked.set(rule.aliasOf ?? name, rule.synonyms?.get(value) ?? value);
  }
  return Object.fromEntries(checked) as Options;
}

function suggestOption(caller: string, name: string, value: unknown, rules: Map<string, Rule>): string {
  return (
    rArgumentHint(caller, name, value, rules) ||
    didYouMean(name, rules.keys()) ||
    ` Its options are ${[...rules.keys()].join(", ")}.`
  );
}

/** Fills in defaults. Under `conventions: "r"`, those of `rDefaults` come first. */
export function withDefaults<Options extends ConventionOptions, Defaults extends Partial<Options>>(
  options: Options,
  defaults: Defaults,
  rDefaults: Partial<Options> = {},
): Options & Required<Pick<Options, keyof Defaults & keyof Options>> {
  return { ...defaults, ...(options.conventions === "r" ? rDefaults : {}), ...options } as never;
}
