// The hazard ratios that are written on curves.
import type { GroupCurve } from "../analysis/curves/survival-curves.ts";
import { SurvlabError } from "../base/errors.ts";
import { fixed, intervalHeading, ratioDecimals } from "../base/journal.ts";
import { quote, quoteList } from "../base/text.ts";
import { columnsIn } from "../frame/formula/expression.ts";
import { parseExpression } from "../frame/formula/syntax.ts";
import { waldCoefficient, type Coefficient } from "../models/contract/coefficients.ts";
import { modelTerms } from "../models/contract/model-terms.ts";
import type { Model } from "../models/contract/model.ts";
import { levelEffects } from "../survival/column-effects.ts";
import { mergeNearTies, needsRobustVariance, type SurvivalData } from "../survival/data.ts";
import { RiskSets } from "../survival/risk-sets.ts";
import { shortLabel, shortLabels } from "./labels.ts";
import { widestText } from "./text-width.ts";
import { FONT_SIZE } from "./theme.ts";

const SIZE = FONT_SIZE - 1;

/** The ratio of one group against another, each by its position. */
interface GroupRatio {
  readonly group: number;
  readonly versus: number;
  readonly ratio: Coefficient;
}

/** The rows of all groups in turn. A competing event counts as censoring. */
function pooled(groups: readonly GroupCurve[]): SurvivalData {
  const columns = (["time", "event", "entry", "weights", "strata", "patients"] as const).flatMap((name) => {
    const first = groups[0].data[name];
    const cells = groups.flatMap(({ data }) => Array.from(data[name] ?? []));
    return first ? [[name, (first.constructor as Float64ArrayConstructor).from(cells)]] : [];
  });
  return Object.fromEntries(columns) as SurvivalData;
}

function fittedRatios(groups: readonly GroupCurve[]): GroupRatio[] {
  const data = mergeNearTies(pooled(groups));
  const codes = groups.flatMap((group, g) => Array.from(group.data.time, () => g));
  const effects = levelEffects(codes, groups.length, new RiskSets(data), {
    robust: needsRobustVariance(data),
  });
  return effects.map(({ coef, se, flaw }, k) => ({
    group: k + 1,
    versus: 0,
    ratio: waldCoefficient(groups[k + 1].name, flaw ? NaN : coef, se),
  }));
}

function modelRatios({ record }: Model, groups: readonly GroupCurve[]): GroupRatio[] {
  const { variable } = groups[0];
  const terms = modelTerms(record);
  const reads = (expression?: string): boolean =>
    expression !== undefined && columnsIn(parseExpression(expression)).join() === variable;
  const term =
    terms.find(({ label }) => label === variable) ?? terms.find(({ expression }) => reads(expression));
  if (!term)
    throw new SurvlabError(
      `The model of hazardRatio has no term for the groups of these curves${variable === undefined ? "" : `, ${quote(variable)}`}. Add it to the model, or write hazardRatio: true.`,
    );
  if (terms.some(({ parts }) => parts?.includes(term.label)))
    throw new SurvlabError(
      `${quote(term.label)} is part of an interaction in the model of hazardRatio, so it has no single ratio.`,
    );
  const own = groups.map(({ level }) => level!);
  // A number is a comparison of two groups if they are one unit apart.
  const isStep = term.label === variable && own.length === 2 && Number(own[1]) - Number(own[0]) === 1;
  const isLogical = own.join() === "FALSE,TRUE" && term.label === variable;
  const levels = term.levels ?? (isStep || isLogical ? own : []);
  const positions = levels.map((level) => own.indexOf(level));
  const ratios = term.names.map((name) => record.coefficients.find((row) => row.term === name)!);
  if (
    levels.length !== ratios.length + 1 ||
    positions[0] < 0 ||
    !own.every((level) => levels.includes(level))
  )
    throw new SurvlabError(
      `The term ${quote(term.label)} of the model does not compare the groups ${quoteList(own, 6)}. Make it a factor with these levels, or write hazardRatio: true.`,
    );
  if (ratios.every(({ hazardRatio }) => hazardRatio === undefined))
    throw new SurvlabError("The model of hazardRatio has no hazard ratios. Give a Cox model.");
  return ratios
    .map((ratio, k) => ({ group: positions[k + 1], versus: positions[0], ratio }))
    .filter(({ group }) => group >= 0);
}

/** A heading, and a line for each group against the reference, at most `width` pixels long. With `true`, a Cox model of the groups alone is fitted. */
export function ratioLines(
  source: Model | true,
  groups: readonly GroupCurve[],
  names: readonly string[],
  width: number,
): string[] {
  if (groups.length < 2)
    throw new SurvlabError("hazardRatio needs two or more groups, and these curves have one.");
  const isGiven = source !== true;
  const ratios = isGiven ? modelRatios(source, groups) : fittedRatios(groups);
  const known = ratios.flatMap(({ ratio: { hazardRatio: estimate, lower, upper, diverging } }) =>
    estimate && !diverging ? [{ estimate, lower: lower!, upper: upper! }] : [],
  );
  const decimals = ratioDecimals(known);
  const figures = ratios.map(({ ratio: { hazardRatio, lower, upper, diverging } }) => {
    const limits = lower === undefined ? "" : ` (${fixed(lower, decimals)} to ${fixed(upper, decimals)})`;
    return hazardRatio && !diverging ? fixed(hazardRatio, decimals) + limits : "not estimable";
  });
  const pairs = ratios.map(({ group, versus }, k) => `${names[group]} vs ${names[versus]}: ${figures[k]}`);
  // Where names are long, the reference is said once, and they are shortened.
  const letters = (taken: string): number =>
    Math.max(Math.floor((width - widestText([taken], SIZE)) / (SIZE / 2)), 8);
  const short = shortLabels(names, letters(`: ${figures[0]}`));
  const lines =
    widestText(pairs, SIZE) <= width
      ? pairs
      : [
          `against ${shortLabel(names[ratios[0].versus], letters("against "))}`,
          ...ratios.map(({ group }, k) => `${short[group]}: ${figures[k]}`),
        ];
  const words = [
    ...(isGiven && modelTerms(source.record).length > 1 ? ["adjusted"] : []),
    ...(isGiven && source.method === "fineGray" ? ["subdistribution"] : []),
    ...(!isGiven && groups[0].data.competing ? ["cause-specific"] : []),
    "hazard ratio",
    ...(ratios.some(({ ratio }) => ratio.lower !== undefined)
      ? [`(${intervalHeading(isGiven ? source.record.level : undefined)})`]
      : []),
  ].join(" ");
  return [words[0].toUpperCase() + words.slice(1), ...lines];
}
