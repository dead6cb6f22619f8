// From a table and a formula to everything that is known before fitting (Fauvernier et al. 2019, JRSS C 68:1233).
import { SurvlabError } from "../../base/errors.ts";
import { plural, quote, quoteList } from "../../base/text.ts";
import { learnTerms, type Formula } from "../../frame/formula/formula.ts";
import { deparse, failAt, nameInFormula, parseExpression, type Node } from "../../frame/formula/syntax.ts";
import type { Term } from "../../frame/formula/terms/term.ts";
import type { Table } from "../../frame/table.ts";
import { columnsOf, diagonalMatrix, type Dense } from "../../numeric/dense.ts";
import { asList, extent } from "../../numeric/vectors.ts";
import { sampleOf, type Sample } from "../../survival/sample.ts";
import type { Layer } from "../hazard/layers.ts";
import { columnsRead, HazardDesign, type HazardTerms } from "./hazard-design.ts";
import type { SurvPenSetupOptions } from "./options.ts";

export interface ScaledPenalty {
  readonly name: string;
  /** The term that it acts on. */
  readonly term: number;
  /** Of that term's size, and already multiplied by `scale`. */
  readonly matrix: Dense;
  readonly scale: number;
}

export interface HazardSetup {
  readonly sample: Sample;
  readonly terms: HazardTerms;
  readonly design: HazardDesign;
  /** At each row's last time. */
  readonly x: Dense;
  readonly nodes: number;
  readonly layers: readonly Layer[];
  readonly expected?: Float64Array;
  readonly penalties: readonly ScaledPenalty[];
}

export const INTERCEPT = "(Intercept)";
const PENALIZED = ["smf", "tensor", "tint", "rd"];
const COX_ONLY = ["strata", "ridge", "tt", "integral", "p", "bf", "cf", "hf"];

const nameOfCall = (node: Node): string => (node.kind === "call" ? node.name : "");

/** The formula with the outcome that the options name, if they do. */
function withOutcome(caller: string, formula: string, { entry, time, event }: SurvPenSetupOptions): string {
  if (typeof formula !== "string" || (entry ?? time ?? event) === undefined) return formula;
  if (!formula.trimStart().startsWith("~") || time === undefined || event === undefined)
    throw new SurvlabError(
      `${caller} takes the outcome either as Surv(…) in the formula, or as both the options time and event.`,
    );
  const names = [entry, time, event].filter((name) => name !== undefined);
  return `Surv(${names.map(nameInFormula).join(", ")}) ${formula.trim()}`;
}

function checkTerms({ terms, offsets, cluster }: Formula): void {
  const foreign = terms.flat().find((node) => COX_ONLY.includes(nameOfCall(node)));
  if (foreign)
    failAt(
      foreign,
      `This is a term of coxph, and survPen takes no ${nameOfCall(foreign)}(). Here, use smf(), tensor(), tint(), rd() or pwcst(), or multiply by the time.`,
    );
  if (offsets.length > 0 || cluster !== undefined)
    throw new SurvlabError("survPen takes no offset() or cluster(). For groups of patients, use rd().");
  const pieces = [...new Set(terms.flat())].filter((node) => nameOfCall(node) === "pwcst");
  if (pieces.length > 1) failAt(pieces[1], "A formula may have one pwcst().");
  const crossed = terms.find((term) => term.length > 1 && term.includes(pieces[0]));
  if (crossed)
    failAt(pieces[0], "pwcst() cannot be part of an interaction. Cross with cut(time, breaks) instead.");
}

/** In survPen's order: the intercept, main effects, pwcst, interactions, and the penalised terms by kind. */
function termsOf({ formula, frame, data }: Sample): Term[] {
  const rank = (term: readonly Node[]): number => {
    const name = nameOfCall(term[0]);
    return term.length > 1
      ? 2
      : name === "pwcst"
        ? 1
        : PENALIZED.includes(name)
          ? 3 + PENALIZED.indexOf(name)
          : 0;
  };
  const ordered = formula.terms.toSorted((a, b) => rank(a) - rank(b));
  const intercept = formula.intercept && !ordered.some((term) => rank(term) === 1);
  const lesson = { frame, weights: data.weights, eventTimes: () => new Float64Array() };
  const constant = { kind: "number", label: INTERCEPT, names: [INTERCEPT], expression: "1" };
  const terms = [
    ...(intercept ? [constant] : []),
    ...learnTerms({ ...formula, terms: ordered }, lesson, intercept),
  ];
  if (terms.length === 0) throw new SurvlabError("The formula has no terms, and no intercept.");
  const twice = terms.find(({ label }, k) => terms.findIndex((other) => other.label === label) < k);
  if (twice) throw new SurvlabError(`The formula has ${twice.label} twice. Keep one of them.`);
  return terms;
}

function largestRowSum(x: Dense): number {
  const sums = new Float64Array(x.rows);
  for (const values of columnsOf(x)) for (let i = 0; i < x.rows; i++) sums[i] += Math.abs(values[i]);
  return extent(sums)[1];
}

/** Scaled to the size of X'X, so that λ means much the same in every model. */
function penaltiesOf(terms: readonly Term[], x: Dense): ScaledPenalty[] {
  const size = largestRowSum(x) ** 2;
  return terms.flatMap(({ penalty }, term) =>
    (penalty?.matrices ?? []).map((given, m) => {
      const own = given instanceof Float64Array ? diagonalMatrix(given) : given;
      const scale = size / largestRowSum(own);
      return {
        name: penalty!.names![m],
        term,
        scale,
        matrix: { ...own, data: own.data.map((cell) => scale * cell) },
      };
    }),
  );
}

function expectedOf({ frame }: Sample, name: string): Float64Array {
  const rates = frame.numbers(nameInFormula(name));
  const negative = rates.findIndex((rate) => rate < 0);
  if (negative < 0) return rates;
  throw new SurvlabError(
    `The expected hazard ${quote(name)} is ${rates[negative]} in ${frame.rowLabel(negative)}. It is a rate, in deaths per unit of time, and cannot be negative.`,
  );
}

export function buildSetup(
  caller: string,
  table: Table,
  formula: string,
  options: SurvPenSetupOptions,
): HazardSetup {
  const { expected, nodes = 20 } = options;
  const surroundings = { hazardRate: true, reserved: expected === undefined ? [] : [expected] };
  const sample = sampleOf(
    caller,
    table,
    withOutcome(caller, formula, options),
    { mergeTimes: false, id: options.id, weights: options.weights },
    surroundings,
  );
  checkTerms(sample.formula);
  const time = parseExpression(sample.formula.response.time);
  if (time.kind !== "name")
    throw new SurvlabError(
      `${caller} integrates over a column of times, so ${quote(deparse(time))} must be a column of its own. Add it with table.derive.`,
    );
  const learned = termsOf(sample);
  const terms = {
    terms: learned,
    time: time.name,
    reads: learned.map((term) => columnsRead(term, sample.frame)),
  };
  const design = new HazardDesign(terms);
  const x = design.all.matrix(sample.frame);
  return {
    sample,
    terms,
    design,
    x,
    nodes,
    layers: design.layers(sample.data.entry, sample.data.time, nodes),
    expected: expected === undefined ? undefined : expectedOf(sample, expected),
    penalties: penaltiesOf(learned, x),
  };
}

/** An option with a value for each penalty. */
export function perPenalty(
  { penalties }: HazardSetup,
  option: string,
  given: number | readonly number[],
): Float64Array {
  const values = asList(given);
  if (penalties.length === 0)
    throw new SurvlabError(`${option} is given, but the formula has no smf(), tensor(), tint() or rd().`);
  if (values.length === 1 || values.length === penalties.length)
    return Float64Array.from(penalties, (_, m) => values[m] ?? values[0]);
  const names = quoteList(
    penalties.map(({ name }) => name),
    8,
  );
  throw new SurvlabError(
    `${option} has ${plural(values.length, "value")}, and the model ${plural(penalties.length, "penalty", "penalties")}: ${names}.`,
  );
}
