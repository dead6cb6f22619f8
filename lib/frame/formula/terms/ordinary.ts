// Numbers, factors and their interactions, coded as R's model.matrix codes them.
import { SurvlabError } from "../../../base/errors.ts";
import { didYouMean, quote, quoteList } from "../../../base/text.ts";
import { zeros, type Dense } from "../../../numeric/dense.ts";
import { product } from "../../../numeric/routines.ts";
import { rowProducts } from "../../../numeric/splines.ts";
import { indices } from "../../../numeric/vectors.ts";
import { noteUnseenLevel } from "../../row-notes.ts";
import type { Frame } from "../frame.ts";
import { nameInFormula } from "../syntax.ts";
import { asFactor, cellsOfVariable, recode } from "../variable.ts";
import { orthonormalPolynomials, polynomialsAt } from "./curves.ts";
import { checkWidth, type Plan, type Term, type TermKind } from "./term.ts";

interface NumberTerm extends Term {
  readonly expression: string;
}

/** The levels that an expression had in the fitted rows. */
export interface Levels {
  readonly expression: string;
  readonly levels: readonly string[];
}

interface FactorTerm extends Term, Levels {
  /** A row for each level. Without it, the columns are indicators. */
  readonly contrasts?: Dense;
}

interface InteractionTerm extends Term {
  readonly parts: readonly Term[];
}

export function learnLevels(frame: Frame, expression: string): Levels {
  const variable = frame.value(expression);
  const { levels } = asFactor(variable);
  const reference = variable.levels?.[0];
  if (variable.chosenReference && levels[0] !== reference) {
    throw new SurvlabError(
      `In ${expression}, no fitted row has the level ${quote(reference)}.${didYouMean(reference!, levels) || ` The levels are ${quoteList(levels)}.`}`,
    );
  }
  return { expression, levels };
}

/** Each row's position among the fitted levels; NaN where it is missing, or has another level. */
export function codesOf(frame: Frame, { expression, levels }: Levels): Float64Array {
  const codes = recode(frame.value(expression), levels);
  if (!codes.includes(-1)) return codes;
  const cells = cellsOfVariable(frame.value(expression));
  return codes.map((code, i) => {
    if (code !== -1) return code;
    noteUnseenLevel(i, expression, cells[i]);
    return NaN;
  });
}

/** One "n/a" turns a measurement into text, and so into a factor with a level for each value. */
function refuseSpoiltNumbers(column: string, levels: readonly string[]): void {
  const strays = levels.filter((level) => level.trim() === "" || Number.isNaN(Number(level)));
  if (strays.length === 0 || strays.length > levels.length / 10) return;
  throw new SurvlabError(
    `Column ${column} is text, though it holds only numbers apart from ${quoteList(strays)}. Correct those cells or mark them as missing; if the values are categories, write factor(${column}).`,
  );
}

/** A plain expression: one column if it is numbers, and otherwise one for each level but the first. */
export function variablePlan(expression: string, label: string): Plan<NumberTerm | FactorTerm> {
  return {
    needs: [expression],
    learn({ frame, everyLevel }) {
      const variable = frame.value(expression);
      if (!variable.levels && !variable.logical) return { kind: "number", label, names: [label], expression };
      const levels = variable.logical ? ["FALSE", "TRUE"] : learnLevels(frame, expression).levels;
      if (expression === nameInFormula(label)) refuseSpoiltNumbers(expression, levels);
      checkWidth(levels.length, `The factor ${quote(label)}`);
      if (variable.ordered && !everyLevel && levels.length > 1) {
        const contrasts = polynomialContrasts(levels.length);
        const names = indices(contrasts.columns).map((k) => label + ([".L", ".Q", ".C"][k] ?? `^${k + 1}`));
        return { kind: "factor", label, names, expression, levels, contrasts };
      }
      // A factor with one level keeps it, and is then reported as constant.
      const names = levels.slice(everyLevel || levels.length === 1 ? 0 : 1).map((level) => label + level);
      return { kind: "factor", label, names, expression, levels };
    },
  };
}

export const numberKind: TermKind<NumberTerm> = {
  builder:
    ({ expression }) =>
    (frame) => ({ rows: frame.count, columns: 1, data: frame.numbers(expression) }),
};

/** Orthonormal polynomials in the rank of a level. */
function polynomialContrasts(count: number): Dense {
  const ranks = Float64Array.from(indices(count));
  return polynomialsAt(orthonormalPolynomials(ranks, count - 1), ranks);
}

/** An indicator for each of the last `count` levels. */
export function indicatorsOf(frame: Frame, factor: Levels, count = factor.levels.length): Dense {
  const x = zeros(frame.count, count);
  const skipped = factor.levels.length - count;
  codesOf(frame, factor).forEach((code, i) => {
    if (Number.isNaN(code)) for (let j = 0; j < x.columns; j++) x.data[j * x.rows + i] = NaN;
    else if (code >= skipped) x.data[(code - skipped) * x.rows + i] = 1;
  });
  return x;
}

export const factorKind: TermKind<FactorTerm> = {
  builder: (term) => (frame) =>
    term.contrasts
      ? product(indicatorsOf(frame, term), term.contrasts)
      : indicatorsOf(frame, term, term.names.length),
};

/** The products of the parts' columns, the first part varying fastest. */
export function interactionOf(parts: readonly Term[]): InteractionTerm {
  const label = parts.map((part) => part.label).join(":");
  const penalized = parts.find((part) => part.penalty);
  if (penalized)
    throw new SurvlabError(
      `The penalised term ${penalized.label} cannot be part of the interaction ${label}. Add it with + instead.`,
    );
  checkWidth(
    parts.reduce((count, { names }) => count * names.length, 1),
    `The term ${quote(label)}`,
  );
  return {
    kind: "interaction",
    label,
    names: parts
      .map(({ names }) => names)
      .reduce((fast, slow) => slow.flatMap((b) => fast.map((a) => `${a}:${b}`))),
    timed: parts.some((part) => part.timed),
    definedFrom: Math.max(...parts.map((part) => part.definedFrom ?? 0)),
    functions: parts.flatMap((part) => part.functions ?? []),
    parts,
  };
}

export const interactionKind: TermKind<InteractionTerm> = {
  builder({ parts }, _, builderOf) {
    const builders = parts.map(builderOf);
    return (frame) => builders.map((build) => build(frame)).reduce((fast, slow) => rowProducts(slow, fast));
  },
};
