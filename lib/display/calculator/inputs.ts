// The fields of a calculator. Of a table they keep only the levels, and ranges that are rounded.
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { asFactor, cellsOfVariable, variableOf } from "../../frame/formula/variable.ts";
import { columnTitle, labelsIn } from "../../frame/labels.ts";
import type { Table } from "../../frame/table.ts";
import { distinct, quantile, sorted } from "../../numeric/sorting.ts";
import { observed } from "../../numeric/vectors.ts";
import type { Value } from "./program.ts";

/** How a calculator asks for one predictor. */
export interface CalculatorInput {
  /** The words beside the input. Default: the label and unit of the column, or its name. */
  label?: string;
  /** The least and the greatest number that it takes. Default: the middle 95% of X, rounded outwards. */
  range?: readonly number[];
  /** The values to choose from, in place of a range. Default: those in X, for a factor or a number with few values. */
  levels?: readonly (number | string | boolean)[];
  /** What it starts at. Default: the rounded median, or the commonest level. */
  value?: number | string | boolean;
}

const valueRule = is.either(is.number(), is.text, is.boolean);

const rules: Rules<CalculatorInput> = {
  label: is.text,
  range: {
    expects: "two numbers, the smaller first",
    accepts: (value) =>
      Array.isArray(value) && value.length === 2 && value.every(Number.isFinite) && value[0] < value[1],
  },
  levels: is.listOf(valueRule),
  value: valueRule,
};

/** It has either a range or levels. */
export interface Field extends Pick<CalculatorInput, "range" | "levels"> {
  readonly name: string;
  readonly label: string;
  readonly value: Value;
}

const MAX_LEVELS = 50;
/** A number is a choice if it has at most this many values, with several rows for each on average. */
const FEW_VALUES = 5;
const ROWS_PER_VALUE = 5;

/** The largest of 1, 2 or 5 times a power of ten that is at most `most`. */
export function roundStep(most: number): number {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
}

export const multipleOf = (step: number, count: number): number => Number((step * count).toPrecision(12));

function roundedRange(name: string, ascending: Float64Array): number[] {
  const low = quantile(ascending, 0.025);
  const high = quantile(ascending, 0.975);
  if (!(low < high))
    throw new SurvlabError(
      `riskCalculator: ${quote(name)} hardly varies in X. Give its range or its levels in inputs.`,
    );
  const step = roundStep((high - low) / 4);
  const from = multipleOf(step, Math.floor(low / step));
  // A value that is always positive stays so, since the model may take its logarithm.
  return [from <= 0 && ascending[0] > 0 ? roundStep(low) : from, multipleOf(step, Math.ceil(high / step))];
}

function checkStart(field: Field): Field {
  const { name, value, range, levels } = field;
  const isWithin = typeof value === "number" && range && value >= range[0] && value <= range[1];
  if (isWithin || levels?.includes(value)) return field;
  throw new SurvlabError(
    `riskCalculator: ${quote(name)} cannot start at ${quote(value)}, which is outside its range or its levels.`,
  );
}

export function fieldOf(X: Table, name: string, isFactor: boolean, options?: CalculatorInput): Field {
  const given = checkOptions(`The input ${quote(name)}`, options, rules);
  const variable = variableOf(X, name, "X");
  const { label = columnTitle(labelsIn(X, [name]), name) } = given;
  const ascending = sorted(observed(variable.values));
  const codes = distinct(ascending);
  const mustChoose = Boolean(isFactor || variable.levels || variable.logical || given.levels);
  if (given.range && mustChoose)
    throw new SurvlabError(`riskCalculator: ${quote(name)} has levels, so it takes no range.`);
  const hasFew = codes.length <= Math.min(FEW_VALUES, ascending.length / ROWS_PER_VALUE);
  if (!mustChoose && (given.range || !hasFew)) {
    const range = given.range ?? roundedRange(name, ascending);
    const step = roundStep((range[1] - range[0]) / 20);
    const middle = multipleOf(step, Math.round((quantile(ascending, 0.5) || 0) / step));
    const { value = Math.min(Math.max(middle, range[0]), range[1]) } = given;
    return checkStart({ name, label, range, value });
  }
  const present = cellsOfVariable({ ...variable, values: codes }) as Value[];
  const { levels = present } = given;
  if (levels.length > MAX_LEVELS)
    throw new SurvlabError(
      `riskCalculator: ${quote(name)} has ${levels.length} levels, and a page takes ${MAX_LEVELS}. Choose some with inputs.`,
    );
  const counts = present.map(() => 0);
  for (const code of observed(asFactor(variable).values)) counts[code]++;
  const commonest = present[counts.indexOf(Math.max(...counts))];
  const { value = levels.includes(commonest) ? commonest : levels[0] } = given;
  return checkStart({ name, label, levels, value });
}
