// From a model to a calculator's program. A model with an equation is written out. Any other is taken to be a sum of
// one effect for each input, which are read off its predictions. Either way, the program is then tested against the model.
import { SurvlabError } from "../../base/errors.ts";
import { didYouMean, quote, quoteList } from "../../base/text.ts";
import { dataOf } from "../../frame/formula/expression.ts";
import { parseExpression, type Node } from "../../frame/formula/syntax.ts";
import { levelLabel } from "../../frame/formula/variable.ts";
import { sourceOfTable } from "../../frame/predictors.ts";
import { cellsOf, isMissing, tableOf, type Table } from "../../frame/table.ts";
import type { Equation, EquationPart } from "../../models/contract/equation.ts";
import type { Model } from "../../models/contract/model.ts";
import { predicted, type Forecast } from "../../models/contract/predict.ts";
import { Random } from "../../numeric/random.ts";
import { extent, indices, observed } from "../../numeric/vectors.ts";
import { fieldOf, type CalculatorInput, type Field } from "./inputs.ts";
import { call, constant, curveOperation, FACTOR_FUNCTIONS, operationOf } from "./operations.ts";
import { compute, risksOf, type Operation, type Patient, type Program, type Value } from "./program.ts";

const MAX_INPUTS = 30;
const TRIAL_PATIENTS = 600;
const RISK_TOLERANCE = 1e-6;

type Forecaster = (patients: readonly Patient[]) => Forecast;

function checkCount(names: readonly string[]): void {
  if (names.length <= MAX_INPUTS) return;
  throw new SurvlabError(
    `riskCalculator takes a model of at most ${MAX_INPUTS} predictors, and this one has more: ${quoteList(names, 4)}. Fit a sparser one.`,
  );
}

/** The columns that an equation reads, and whether each is read as a factor. */
function columnsOfEquation({ terms, strata }: Equation): Map<string, boolean> {
  const columns = new Map<string, boolean>();
  const visit = (node: Node, isFactor: boolean): void => {
    if (node.kind === "name") columns.set(node.name, isFactor || Boolean(columns.get(node.name)));
    for (const part of dataOf(node))
      visit(part, node.kind === "call" && FACTOR_FUNCTIONS.includes(node.name));
  };
  for (const { expression, byLevel } of terms.flatMap(({ parts }) => parts))
    visit(parseExpression(expression), Boolean(byLevel));
  if (strata) visit(parseExpression(strata), true);
  return columns;
}

const someCell = (X: Table, name: string): unknown =>
  Array.prototype.find.call(cellsOf(X, name), (cell) => !isMissing(cell)) ?? null;

/** The columns whose values change the predictions for X, found by halving; and whether each chooses the stratum. */
function columnsThatMatter(model: Model, X: Table): Map<string, boolean> {
  const standIn = (name: string): unknown[] => {
    const cell = someCell(X, name);
    const varies = Array.prototype.some.call(cellsOf(X, name), (own) => !isMissing(own) && own !== cell);
    const other = typeof cell === "number" ? cell + 1 : typeof cell === "boolean" ? !cell : `not ${cell}`;
    return new Array<unknown>(X.numRows()).fill(varies || cell === null ? cell : other);
  };
  const standIns = tableOf(X.columnNames().map((name) => [name, standIn(name)] as const));
  const whole = model.forecast(sourceOfTable(X));
  const differ = (before: ArrayLike<number> = [], after: ArrayLike<number> = []): boolean =>
    Array.from(before).some((value, i) => !Number.isNaN(value) && !(Math.abs(value - after[i]) < 1e-12));
  const found = new Map<string, boolean>();
  const search = (names: string[]): void => {
    const changed = model.forecast(sourceOfTable(X.assign(standIns.select(names))));
    const isStratum = differ(whole.strata?.(), changed.strata?.());
    if (!isStratum && !differ(whole.lp, changed.lp)) return;
    if (names.length === 1) return checkCount([...found.set(names[0], isStratum).keys()]);
    const half = names.length >> 1;
    search(names.slice(0, half));
    search(names.slice(half));
  };
  search(X.columnNames());
  return found;
}

/** The starting patient, and then random ones. Every other of those is at the ends of the ranges. */
function trialPatients(fields: readonly Field[]): Patient[] {
  const random = new Random(1);
  const steps = 2 ** 20;
  const draw = ({ range = [], levels, value }: Field, k: number): Value => {
    if (k === 0) return value;
    if (levels) return levels[random.index(levels.length)];
    return k % 2 ? range[random.index(2)] : range[0] + ((range[1] - range[0]) * random.index(steps)) / steps;
  };
  return indices(TRIAL_PATIENTS).map((k) =>
    Object.fromEntries(fields.map((field) => [field.name, draw(field, k)])),
  );
}

function equationOperation({ terms }: Equation, patients: readonly Patient[]): Operation {
  const partOperation = ({ expression, byLevel, curve }: EquationPart): Operation => {
    const of = operationOf(parseExpression(expression));
    if (byLevel) return { kind: "levels", of, values: byLevel };
    if (!curve) return of;
    const [low, high] = extent(observed(Float64Array.from(patients, (own) => Number(compute(of, own)))));
    // The trial patients may just miss the extremes of an expression.
    const margin = (high - low) / 10 || 1;
    return curveOperation(of, curve, [low - margin, high + margin]);
  };
  return call("+", ...terms.map(({ beta, parts }) => call("*", constant(beta), ...parts.map(partOperation))));
}

function additiveOperation(fields: readonly Field[], start: Patient, forecastOf: Forecaster): Operation {
  const [origin] = forecastOf([start]).lp;
  const effects = fields.map(({ name, range, levels }): Operation => {
    const of: Operation = { kind: "input", name };
    const effect = (values: ArrayLike<Value>): Float64Array =>
      forecastOf(Array.from(values, (value) => ({ ...start, [name]: value }))).lp.map((lp) => lp - origin);
    if (!levels) return curveOperation(of, effect, range!);
    const values = Array.from(effect(levels), (value, k) => [levelLabel(levels[k]), value] as const);
    return { kind: "levels", of, values: values.filter(([, value]) => !Number.isNaN(value)) };
  });
  return call("+", ...effects);
}

/** Adds the baselines that make `lp` agree with the model, and refuses if there are none. */
function completed(
  model: Model,
  { lp, stratum, times }: Omit<Program, "baselines">,
  patients: readonly Patient[],
  forecast: Forecast,
): Program {
  const centered = call("-", lp, constant(compute(lp, patients[0])));
  const hazards = times.map((time) => forecast.cumulativeHazard(time));
  const strata = forecast.strata?.();
  const endOf = (i: number): number => model.record.followUp?.[strata?.[i] ?? 0] ?? Infinity;
  const baselines = new Map<Value, (number | null)[]>();
  patients.forEach((patient, i) => {
    const key = compute(stratum, patient);
    const relative = Math.exp(Number(compute(centered, patient)));
    if (baselines.has(key) || !Number.isFinite(hazards.at(-1)![i] / relative)) return;
    baselines.set(
      key,
      times.map((time, k) => (time > endOf(i) ? null : hazards[k][i] / relative)),
    );
  });
  const program = { lp: centered, stratum, times, baselines: [...baselines] };

  const expected = times.map((time) => predicted(forecast, "incidence", time));
  const agrees = (patient: Patient, i: number): boolean =>
    risksOf(program, patient).every((risk, k) =>
      times[k] > endOf(i) || Number.isNaN(expected[k][i])
        ? Number.isNaN(risk)
        : Math.abs(risk - expected[k][i]) <= RISK_TOLERANCE,
    );
  if (patients.every(agrees)) return program;
  throw new SurvlabError(
    `riskCalculator cannot reproduce the predictions of this ${quote(model.method)} model. A page carries proportional hazards, and interactions only from coxph, fineGray and publishedModel, without steps.`,
  );
}

export function compileModel(
  model: Model,
  X: Table,
  inputs: Readonly<Record<string, CalculatorInput>>,
  times: readonly number[],
): { fields: Field[]; program: Program } {
  const equation = model.abilities.equation?.();
  const columns = equation ? columnsOfEquation(equation) : columnsThatMatter(model, X);
  const names = [...columns.keys()];
  checkCount(names);
  if (names.length === 0) throw new SurvlabError("riskCalculator needs a model with a predictor.");
  const unknown = Object.keys(inputs).find((name) => !columns.has(name));
  if (unknown !== undefined)
    throw new SurvlabError(
      `riskCalculator: inputs has ${quote(unknown)}, which the model does not use.${didYouMean(unknown, names) || ` It uses ${quoteList(names, 8)}.`}`,
    );
  const given = new Map(Object.entries(inputs));
  const fields = names.map((name) => fieldOf(X, name, columns.get(name)!, given.get(name)));

  // A model may read columns that have no effect.
  const idle = equation ? [] : X.columnNames().filter((name) => !columns.has(name));
  const forecastOf: Forecaster = (patients) => {
    const table = tableOf([
      ...names.map((name) => [name, patients.map((patient) => patient[name])] as const),
      ...idle.map((name) => [name, new Array<unknown>(patients.length).fill(someCell(X, name))] as const),
    ]);
    return model.forecast(sourceOfTable(table));
  };
  const patients = trialPatients(fields);
  const forecast = forecastOf(patients);
  if (Number.isNaN(forecast.cumulativeHazard(times.at(-1)!)[0]))
    throw new SurvlabError(
      `riskCalculator: the model has no prediction for the starting values, ${quote(patients[0])}. Check the levels, or set others with inputs.`,
    );
  const lp = equation
    ? equationOperation(equation, patients)
    : additiveOperation(fields, patients[0], forecastOf);
  const strata = equation ? [] : names.filter((name) => columns.get(name));
  const stratum = equation?.strata
    ? operationOf(parseExpression(equation.strata))
    : call("label", ...strata.map((name): Operation => ({ kind: "input", name })));
  return { fields, program: completed(model, { lp, stratum, times }, patients, forecast) };
}
