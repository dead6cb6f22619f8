// Reads what the user knows of an external model, and matches it to the columns of X by name.
import { attempt, SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, isRecord, type Rule, type Rules } from "../../base/options.ts";
import { formatCount, plural, quote, quoteList } from "../../base/text.ts";
import { positionsOf, type Block } from "../../frame/block.ts";
import { numbersOf } from "../../frame/numbers.ts";
import type { Outcome } from "../../frame/outcome.ts";
import type { PairedRows } from "../../frame/paired-rows.ts";
import { byRowRule, type ByRow } from "../../frame/row-values.ts";
import { cellsOf, isTable, requireColumns, type Table } from "../../frame/table.ts";
import { column, fromColumns } from "../../numeric/dense.ts";
import { need } from "../contract/abilities.ts";
import { variableEffects } from "../contract/linear-map.ts";
import { checkModel, Model, type Training } from "../contract/model.ts";
import type { Forecast } from "../contract/predict.ts";
import { riskScores } from "../contract/ranking.ts";
import { trainingRowsAmong } from "../contract/seen-rows.ts";
import { sparsePredictor } from "../penalized/path-model.ts";
import { positionsIn } from "../penalized/problem.ts";
import { kindOf, type StepSettings } from "../steps/options.ts";
import { matrixRule, precisionOf, type Precision, type SquareMatrix } from "./precision.ts";

export interface ExternalModel {
  /** Log hazard ratios in the units of X: by column name, as a table with `term` and `coef`, as a list in the order of X, or a fitted model's. */
  coefficients?: Readonly<Record<string, number>> | Table | readonly number[] | Float64Array | Model;
  /** For "coxkl", in place of `coefficients`: each row's external linear predictor. A column of X that holds it is no predictor. */
  riskScores?: ByRow;
  /** For "coxMDTL": the matrix Q of the distance, in the order of `coefficients`, or as a table with their names. Default: the identity. */
  precision?: SquareMatrix;
  /** In place of `precision`: the covariance V of the coefficients. Q is V⁻¹ / n, so that `eta: 1` weights both studies by their information. */
  covariance?: SquareMatrix;
}

/** By column of X, as plain data. A column that the external model does not know has coefficient and precision 0. */
export interface External {
  readonly coefficients?: Float64Array;
  readonly precision?: Precision;
  readonly riskScores: Float64Array;
  readonly warnings: readonly string[];
}

/** Larger is riskier in every forecast, whatever the model's coefficients mean. */
const rankingScores = (forecast: Forecast, outcome: Outcome): Float64Array =>
  forecast.timed ? riskScores(forecast, outcome) : forecast.lp;

export const externalRule: Rule = {
  expects: "a fitted model, or an object with coefficients or riskScores",
  accepts: isRecord,
};

const coefficientsRule: Rule = {
  expects: "numbers by column name, a list of numbers, a table with term and coef, or a fitted model",
  accepts: (value) =>
    value instanceof Model ||
    isTable(value) ||
    is.either(is.listOf(is.number()), is.recordOf(is.number())).accepts(value),
};

const rules: Rules<ExternalModel> = {
  coefficients: coefficientsRule,
  riskScores: byRowRule,
  precision: matrixRule,
  covariance: matrixRule,
};

/** Checks that `given` suits the method, which either measures a distance between coefficients or compares risk scores. */
export function checkExternal(
  method: string,
  given: ExternalModel | Model | undefined,
  byDistance: boolean,
): ExternalModel {
  const isModel =
    given instanceof Model || given instanceof Promise || (given !== undefined && "model" in given);
  const external = isModel
    ? { coefficients: checkModel(given, "external") }
    : checkOptions("external", given, rules);
  const { coefficients, riskScores, precision, covariance } = external;
  const fault =
    (byDistance &&
      riskScores !== undefined &&
      'takes external coefficients, not riskScores. For those use "coxkl"') ||
    (!byDistance &&
      (precision ?? covariance) &&
      'has no use for a precision or covariance. Leave it out, or use "coxMDTL"') ||
    (precision && covariance && "takes a precision or a covariance. Leave one out") ||
    (coefficients &&
      riskScores !== undefined &&
      "takes external coefficients or riskScores. Leave one out") ||
    (!coefficients &&
      riskScores === undefined &&
      "needs an external model, as in external: { coefficients: { age: 0.02 } }, or external: aFittedModel");
  if (fault) throw new SurvlabError(`The method ${quote(method)} ${fault}.`);
  return external;
}

export function readExternal(
  external: ExternalModel,
  { columns, values }: Block,
  reader: PairedRows,
  { byDistance, steps }: { byDistance: boolean; steps: readonly StepSettings[] },
): External {
  const { coefficients: given, riskScores } = external;
  if (!given) return { riskScores: reader.numbers("external.riskScores", riskScores!), warnings: [] };

  const byForecast = (model: Model): External => ({
    riskScores: reader.numbers(
      "The external model's prediction",
      rankingScores(model.forecast(reader.source), reader.outcome),
    ),
    warnings: [],
  });
  if (given instanceof Model) {
    const hasOtherUnits = transformsOf(given.record.preprocessing?.steps) !== transformsOf(steps);
    if (!byDistance && (hasOtherUnits || !given.abilities.linearMap)) return byForecast(given);
    if (hasOtherUnits)
      throw new SurvlabError(
        'The external model has other "log" or "cpm" steps, so its coefficients are in other units. Give both the same steps, or use "coxkl".',
      );
  }

  const present = new Set(columns);
  const all = namedCoefficients(given, columns);
  // A model that gave a column no part in its predictor does not need it.
  const named =
    given instanceof Model ? all.filter(([name, value]) => value !== 0 || present.has(name)) : all;
  // Terms such as splines are no columns of X, but the model can still score its rows.
  if (given instanceof Model && !byDistance && named.some(([name]) => !present.has(name)))
    return byForecast(given);

  const names = named.map(([name]) => name);
  const seen = new Set<string>();
  const fault = named.find(([name, value]) => !Number.isFinite(value) || seen.has(name) || !seen.add(name));
  if (fault)
    throw new SurvlabError(
      `The external model must have one finite coefficient for ${quote(fault[0])}. Correct it, or leave it out.`,
    );
  const positions = positionsIn(columns, names, "The external model");
  const beta = named.map(([, value]) => value);
  const coefficients = new Float64Array(columns.length);
  positions.forEach((j, k) => (coefficients[j] = beta[k]));
  const unknown = columns.filter((name) => !seen.has(name));
  const consequence = byDistance ? "Nothing is borrowed for them." : "They count as 0 in its risk scores.";
  return {
    coefficients,
    precision: byDistance ? precisionOf(external, names, positions, columns.length) : undefined,
    riskScores: sparsePredictor(values, { columns: positions, beta }),
    warnings:
      unknown.length > 0
        ? [
            `The external model has no coefficient for ${plural(unknown.length, "column")} of X: ${quoteList(unknown)}. ${consequence}`,
          ]
        : [],
  };
}

/** The patients that a fitted external model knows, and a warning if some of `rows` are among them. */
export function externalPatients(
  { coefficients: model }: ExternalModel,
  rows: PairedRows,
): { borrowed?: Training["borrowed"]; overlap: string[] } {
  if (!(model instanceof Model) || !model.record.training) return { overlap: [] };
  const { patientIds, outcome } = model.record.training;
  const lp = attempt(() => model.forecast(rows.source).lp);
  const given = {
    patientIds: rows.patientIds,
    outcome: rows.data,
    lp: lp instanceof SurvlabError ? undefined : lp,
  };
  const seen = trainingRowsAmong(model.record.training, given).length;
  const warning = `The external model was fitted to ${formatCount(seen)} of these rows, so borrowing from it looks better than it is, also in cross-validation. Fit it to other patients.`;
  return { borrowed: { patientIds, outcome }, overlap: seen > 0 ? [warning] : [] };
}

function namedCoefficients(
  given: NonNullable<ExternalModel["coefficients"]>,
  columns: readonly string[],
): [string, number][] {
  if (given instanceof Model) return coefficientsOfModel(given);
  if (isTable(given)) {
    requireColumns(given, ["term", "coef"], "external.coefficients");
    const values = numbersOf(given, "coef", "external.coefficients");
    return Array.from(cellsOf(given, "term"), (term, k) => [String(term), values[k]]);
  }
  if (!Array.isArray(given) && !(given instanceof Float64Array)) return Object.entries(given);
  if (given.length === columns.length) return columns.map((name, j) => [name, given[j]]);
  throw new SurvlabError(
    `external.coefficients has ${plural(given.length, "value")} for ${plural(columns.length, "column")} of X. Give them by name, as in { age: 0.02 }.`,
  );
}

/** Per unit of the data, with 0 for each column that the model saw and did not use. Only log hazard ratios will do. */
function coefficientsOfModel(model: Model): [string, number][] {
  const map = need(model, "linearMap", 'The external model of "coxMDTL"');
  const effects = variableEffects(map).map(({ variable, beta }): [string, number] => [variable, beta]);
  return [...(map.unused ?? []).map((name): [string, number] => [name, 0]), ...effects];
}

/** The steps that change the unit of a column, as text. */
function transformsOf(steps: readonly StepSettings[] = []): string {
  return JSON.stringify(steps.filter(({ step }) => kindOf(step).role === "transform"));
}

export type ExternalByColumn = Required<Pick<External, "coefficients" | "precision">> & {
  readonly columns: readonly string[];
};

/** What is known of the columns of one fit, whose steps may have left some out. */
export function externalOn(
  columns: readonly string[],
  all: ExternalByColumn,
): Omit<ExternalByColumn, "columns"> {
  if (columns.length === all.columns.length && columns.every((name, j) => name === all.columns[j]))
    return all;
  const known = positionsOf(all.columns);
  const pick = (values: Float64Array): Float64Array =>
    Float64Array.from(columns, (name) => values[known.get(name) ?? -1] ?? 0);
  const { diagonal, coupling, isTotal } = all.precision;
  const columnOf = (name: string): Float64Array =>
    known.has(name) ? pick(column(coupling!, known.get(name)!)) : new Float64Array(columns.length);
  return {
    coefficients: pick(all.coefficients),
    precision: {
      diagonal: pick(diagonal),
      coupling: coupling && fromColumns(columns.map(columnOf)),
      isTotal,
    },
  };
}
