// From a table and a formula to the rows that can be analysed. Every analysis that takes a formula starts here.
import { attempt, SurvlabError } from "../base/errors.ts";
import { lazy } from "../base/lazy.ts";
import { is, type Rules } from "../base/options.ts";
import { listOf, quote } from "../base/text.ts";
import { copyWarnings } from "../frame/copies.ts";
import { disguiseWarnings, outcomeDetector, type Disguise } from "../frame/disguised-outcome.ts";
import { valueRemarks } from "../frame/formula/absent-values.ts";
import { columnsIn } from "../frame/formula/expression.ts";
import { needsOf, readFormula, type Formula } from "../frame/formula/formula.ts";
import { Frame } from "../frame/formula/frame.ts";
import { outcomeIn, USAGE, type Response } from "../frame/formula/response.ts";
import type { Surroundings } from "../frame/formula/scope.ts";
import { labelOf, nameInFormula, parseExpression } from "../frame/formula/syntax.ts";
import { codesOf, learnLevels, type Levels } from "../frame/formula/terms/ordinary.ts";
import { idColumnsOf, patientColumnOf } from "../frame/id-columns.ts";
import { idColumnOf, idsOf, type Id } from "../frame/ids.ts";
import { requireEvents } from "../frame/outcome.ts";
import { idRules, type IdOptions } from "../frame/paired-rows.ts";
import { patientCodes } from "../frame/patients.ts";
import {
  cellReader,
  checkTable,
  joinRemarks,
  remarksOn,
  requireColumns,
  type Remarks,
  type Table,
} from "../frame/table.ts";
import { hasMissing, indices, where } from "../numeric/vectors.ts";
import { mergeNearTies, type SurvivalData } from "./data.ts";

export interface SampleOptions extends IdOptions {
  /** The column of case weights. A row of weight 0 is left out. Default: every row counts once. */
  weights?: string;
  /** Treats times that differ only by rounding error (by a share of 2⁻²⁶) as tied, as R does. Default true. */
  mergeTimes?: boolean;
}

export const sampleRules: Rules<SampleOptions> = {
  ...idRules,
  weights: { ...is.text, expects: "the name of a column" },
  mergeTimes: is.boolean,
};

export interface Sample {
  readonly formula: Formula & { readonly response: Response };
  /** The complete rows. */
  readonly frame: Frame;
  /** Their positions in the table. */
  readonly rows: readonly number[];
  readonly data: SurvivalData;
  /** What `data.strata` codes. */
  readonly strata?: Levels;
  /** Of the complete rows: the table's ids, or else row numbers counted from 1. */
  readonly ids: readonly Id[];
  /** Of the complete rows: their positions in the table. */
  readonly tableRows: readonly number[];
  /** Whose each complete row is, and the column that says so. */
  readonly patientIds?: readonly Id[];
  readonly patientColumn?: string;
  readonly dropped: readonly { what: "row" | "column"; name: string; reason: string }[];
  /** What was noticed about the table and the formula. It takes passes over the rows, so it waits until it is asked for. */
  remarks(): Remarks;
}

/** The factor of all combinations of `expressions` in the frame, and each row's code. */
export function groupsOf(
  frame: Frame,
  expressions: readonly string[],
): { levels: Levels; codes: Int32Array } {
  const levels = learnLevels(frame, `strata(${expressions.join(", ")})`);
  return { levels, codes: new Int32Array(codesOf(frame, levels)) };
}

/** `surroundings.reserved` names further columns that the analysis reads, which must be complete too. */
export function sampleOf(
  caller: string,
  given: Table,
  text: string,
  options: SampleOptions,
  surroundings: Surroundings = {},
  readOutcome = outcomeIn,
): Sample {
  const table = checkTable(given, `The first argument of ${caller}`);
  if (table.numRows() === 0) throw new SurvlabError("The table has no rows.");
  const reserved = [options.weights, ...(surroundings.reserved ?? [])].filter((name) => name !== undefined);
  requireColumns(table, [...reserved, ...(options.id === undefined ? [] : [options.id])], "The table");
  const patientColumn = options.id ?? patientColumnOf(table);
  const read = (without: readonly string[]): Formula =>
    readFormula(caller, text, table, { ...surroundings, reserved: [...reserved, ...without] });
  const named = options.id === undefined ? [] : [options.id];
  const whole = completeSample(
    caller,
    table,
    read(named),
    { ...options, reserved, patientColumn },
    readOutcome,
  );

  // What "." stands for was not chosen by the user, so the outcome in disguise is taken out of it.
  const { implied } = whole.formula;
  const leaked = disguisedColumns(whole, implied);
  if (leaked.length === 0 || leaked.length === implied.length) return whole;
  const names = leaked.map(({ name }) => name);
  const rest = completeSample(
    caller,
    table,
    read([...named, ...names]),
    { ...options, reserved, patientColumn },
    readOutcome,
  );
  const warnings = disguiseWarnings(leaked, true, "name it in the formula");
  return {
    ...rest,
    dropped: [
      ...names.map((name) => ({ what: "column" as const, name, reason: "the outcome in disguise" })),
      ...rest.dropped,
    ],
    remarks: () => joinRemarks({ warnings }, rest.remarks()),
  };
}

/** Those of the `columns` of a sample that give away its outcome. */
export function disguisedColumns(
  { frame, data }: Pick<Sample, "frame" | "data">,
  columns: readonly string[],
): Disguise[] {
  if (columns.length === 0) return [];
  const detect = outcomeDetector(data, columns.length);
  return columns.flatMap((name) => {
    const { values } = frame.column(name);
    const of = detect((row) => values[row]);
    return of ? [{ name, of }] : [];
  });
}

/** The columns that some expressions read. */
function columnsRead(expressions: readonly (string | undefined)[]): string[] {
  return expressions.flatMap((expression) =>
    expression === undefined ? [] : columnsIn(parseExpression(expression)),
  );
}

/** The columns that the terms read, apart from those of the outcome, which a hazard model may use. */
function predictorColumns({ response, plans }: Sample["formula"]): string[] {
  const own = columnsRead([response.entry, response.time, response.interval]);
  return [...new Set(columnsRead([...plans.values()].flatMap(({ needs }) => needs)))].filter(
    (name) => !own.includes(name),
  );
}

function completeSample(
  caller: string,
  table: Table,
  formula: Formula,
  {
    reserved,
    patientColumn,
    ...options
  }: SampleOptions & { reserved: readonly string[]; patientColumn?: string },
  readOutcome: typeof outcomeIn,
): Sample {
  const { response } = formula;
  if (!response) throw new SurvlabError(`${caller} needs an outcome on the left of "~": ${USAGE}.`);

  const all = Frame.ofTable(table, "the table");
  const gaps = [...new Set([...needsOf(formula), ...reserved.map(nameInFormula)])]
    .filter((expression) => hasMissing(all.value(expression).values))
    .map((expression) => ({
      values: all.value(expression).values,
      label: labelOf(parseExpression(expression)),
    }));
  const lacking = (i: number): string[] =>
    gaps.filter(({ values }) => Number.isNaN(values[i])).map(({ label }) => label);
  const incomplete = new Uint8Array(all.count);
  for (const { values } of gaps) values.forEach((value, i) => (incomplete[i] |= Number(Number.isNaN(value))));
  const allWeights = options.weights === undefined ? undefined : all.numbers(nameInFormula(options.weights));
  const isWeightless = (i: number): boolean => allWeights?.[i] === 0;
  const isWhole = gaps.length === 0 && !allWeights?.includes(0);
  const rows = isWhole ? indices(all.count) : where(all.count, (i) => !incomplete[i] && !isWeightless(i));
  if (rows.length === 0 && incomplete.includes(0))
    throw new SurvlabError(`The weight ${quote(options.weights)} is 0 in every complete row.`);
  if (rows.length === 0)
    throw new SurvlabError(
      `No row is complete: cells are missing in ${listOf(gaps.map(({ label }) => quote(label)))}. Use fewer terms, or imputeMissing.`,
    );

  const frame = isWhole ? all : all.rows(rows);
  const strata = formula.strata.length > 0 ? groupsOf(frame, formula.strata) : undefined;
  const weights = options.weights === undefined ? undefined : weightsIn(frame, options.weights);
  const everyone = patientColumn === undefined ? undefined : idsOf(table, patientColumn);
  const patientIds = everyone && !isWhole ? rows.map((i) => everyone[i]) : everyone;
  const patients = patientCodes(patientIds);
  const data = {
    ...readOutcome(frame, response),
    weights,
    strata: strata?.codes,
    ...(patients && { patients }),
  };
  const ids = patientColumn === idColumnOf(table) ? everyone : idsOf(table);
  const idOf = (i: number): Id => ids?.[i] ?? i + 1;
  const remarks = (): Remarks => {
    // Counted among the predictors, the outcome would make every tie in a narrow table look like a copy.
    const outcomeColumns = columnsRead([response.entry, response.time, response.event, response.interval]);
    const apart = [...idColumnsOf(table), patientColumn, ...outcomeColumns];
    const cells = table.columnNames().filter((name) => !apart.includes(name));
    const copies = copyWarnings(data, cells.length, (k) => {
      const cell = cellReader(table, cells[k]);
      return (i) => cell(rows[i]);
    });
    const disguised = disguisedColumns({ frame, data }, predictorColumns({ ...formula, response }));
    return joinRemarks(valueRemarks(formula, all), remarksOn(table, formula.columns), {
      warnings: [...disguiseWarnings(disguised, false), ...copies],
    });
  };
  return {
    formula: { ...formula, response },
    frame,
    rows,
    patientIds,
    patientColumn,
    remarks: lazy(remarks),
    data: options.mergeTimes === false ? data : mergeNearTies(data, frame.rowLabel),
    strata: strata?.levels,
    ids: rows.map(idOf),
    tableRows: rows,
    dropped: (isWhole ? [] : where(all.count, (i) => incomplete[i] === 1 || isWeightless(i))).map((i) => ({
      what: "row",
      name: String(idOf(i)),
      reason: incomplete[i] ? `missing ${lacking(i)[0]}` : "weight 0",
    })),
  };
}

/** As `requireEvents`, with what the formula may have got wrong. */
export function requireSampleEvents(sample: Sample, purpose: string): void {
  const refusal = attempt(() => requireEvents(sample.data, purpose));
  if (refusal) throw new SurvlabError([refusal.message, ...sample.remarks().warnings].join(" "));
}

function weightsIn(frame: Frame, name: string): Float64Array {
  const weights = frame.numbers(nameInFormula(name));
  const bad = weights.findIndex((weight) => weight < 0);
  if (bad < 0) return weights;
  throw new SurvlabError(
    `The weight ${quote(name)} is ${weights[bad]} in ${frame.rowLabel(bad)}, and must be positive, or 0 for a row that should not count.`,
  );
}
