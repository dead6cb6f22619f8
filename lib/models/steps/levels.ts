// Steps for columns of categories.

import { SurvlabError } from "../../base/errors.ts";
import { lazy } from "../../base/lazy.ts";
import { is } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { indicatorsOf } from "../../frame/levels.ts";
import { isMissing } from "../../frame/table.ts";
import { indicatorName } from "../../frame/verbs/encode-factors.ts";
import { distinct } from "../../numeric/sorting.ts";
import { observed } from "../../numeric/vectors.ts";
import { changing, type StepInput, type StepKind } from "./step.ts";

export interface PoolOptions {
  /** A level with fewer training rows than this joins the level "other". Default 10. */
  minCount?: number;
}

export interface LearnedLevels {
  readonly columns: readonly string[];
  /** By column. */
  readonly levels: readonly (readonly string[])[];
}

const POOLED = "other";

/** The levels that occur in the training rows, in order, with their counts. Numbers are taken as codes. */
function countLevels({ read, factors }: StepInput, name: string): Map<string, number> {
  const cells = read(name);
  const ordered = factors.get(name) ?? Array.from(distinct(observed(cells as Float64Array)));
  const counts = new Map(ordered.map((level) => [String(level), 0]));
  for (const cell of Array.from(cells))
    if (!isMissing(cell)) counts.set(String(cell), counts.get(String(cell))! + 1);
  return new Map([...counts].filter(([, count]) => count > 0));
}

/** Where some level is rare, a level that training never saw joins it. */
export const poolLevelsStep: StepKind<PoolOptions, LearnedLevels> = {
  rules: { minCount: is.integer({ min: 1 }) },
  takes: "text",
  role: "repair",
  learn(input, columns, { minCount = 10 }) {
    const levels = columns.map((name) => {
      const counts = [...countLevels(input, name)];
      const common = counts.filter(([, count]) => count >= minCount).map(([level]) => level);
      return common.length < counts.length ? [...new Set([...common, POOLED])] : common;
    });
    const factors = new Map([...input.factors, ...columns.map((name, j) => [name, levels[j]] as const)]);
    return { learned: { columns, levels }, factors };
  },
  apply: ({ columns, levels }, read) =>
    changing(columns, read, (cells, j) => {
      const known = new Set(levels[j]);
      const pooled = (level: string): string => (known.has(level) || !known.has(POOLED) ? level : POOLED);
      return Array.from(cells, (cell) => (isMissing(cell) ? null : pooled(String(cell))));
    }),
};

/** The names that stand for a coded column. */
export function indicatorNames({ columns, levels }: LearnedLevels, name: string): string[] | undefined {
  return levels[columns.indexOf(name)]?.slice(1).map((level) => indicatorName(name, level));
}

/** A column of 0 and 1 for each level but the first, named as `encodeFactors` does. */
export const encodeFactorsStep: StepKind<object, LearnedLevels> = {
  rules: {},
  takes: "text",
  role: "repair",
  learn(input, own) {
    const learned = { columns: own, levels: own.map((name) => [...countLevels(input, name).keys()]) };
    const columns = input.columns.flatMap((name) => indicatorNames(learned, name) ?? name);
    const seen = new Set<string>();
    const clash = columns.find((name) => seen.size === seen.add(name).size);
    if (clash !== undefined)
      throw new SurvlabError(
        `Coding the text would give two columns named ${quote(clash)}. Rename a column or a level.`,
      );
    return { learned, columns, factors: new Map([...input.factors].filter(([name]) => !own.includes(name))) };
  },
  apply(learned, read) {
    const indicators = new Map(
      learned.columns.flatMap((column, j) => {
        const all = lazy(() => indicatorsOf(read(column), column, learned.levels[j]));
        return indicatorNames(learned, column)!.map((name, k) => [name, () => all()[k]] as const);
      }),
    );
    return (name) => indicators.get(name)?.() ?? read(name);
  },
};
