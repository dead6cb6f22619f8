// From a table and a formula to the rows that can be analysed. Every analysis that takes a formula starts here.
import { SurvlabError } from "../base/errors.ts";
import { inR, is, type Rules } from "../base/options.ts";
import { listOf, quote } from "../base/text.ts";
import { needsOf, readFormula, type Formula } from "../frame/formula/formula.ts";
import { Frame } from "../frame/formula/frame.ts";
import { outcomeIn, USAGE, type Response } from "../frame/formula/response.ts";
import type { Surroundings } from "../frame/formula/scope.ts";
import { labelOf, nameInFormula, parseExpression } from "../frame/formula/syntax.ts";
import { codesOf, learnLevels, type Levels } from "../frame/formula/terms/ordinary.ts";
import { idsOf, type Id } from "../frame/ids.ts";
import { checkTable, requireColumns, type Table } from "../frame/table.ts";
import { hasMissing, indices, where } from "../numeric/vectors.ts";
import { mergeNearTies, type SurvivalData } from "./data.ts";

export interface SampleOptions {
  /** The column of positive case weights. Default: every row counts once. */
  weights?: string;
  /** Treats times that differ only by rounding error (by a share of 2⁻²⁶) as tied, as R does. Default true. */
  mergeTimes?: boolean;
}

export const sampleRules: Rules<SampleOptions> = {
  weights: { ...is.text, expects: "the name of a column" },
  mergeTimes: inR(is.boolean, "timefix"),
};

export interface Sample {
  readonly formula: Formula & { readonly response: Response };
  /** The complete rows. */
  readonly frame: Frame;
  readonly data: SurvivalData;
  /** What `data.strata` codes. */
  readonly strata?: Levels;
  /** Of the complete rows: the table's ids, or else row numbers counted from 1. */
  readonly ids: readonly Id[];
  readonly dropped: readonly { what: "row"; name: string; reason: string }[];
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
  requireColumns(table, reserved, "The table");
  const formula = readFormula(caller, text, table, { ...surroundings, reserved });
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
  const rows = gaps.length > 0 ? where(all.count, (i) => !incomplete[i]) : indices(all.count);
  if (rows.length === 0)
    throw new SurvlabError(
      `No row is complete: cells are missing in ${listOf(gaps.map(({ label }) => quote(label)))}. Use fewer terms, or imputeMissing.`,
    );

  const frame = gaps.length > 0 ? all.rows(rows) : all;
  const strata = formula.strata.length > 0 ? groupsOf(frame, formula.strata) : undefined;
  const weights = options.weights === undefined ? undefined : weightsIn(frame, options.weights);
  const data = { ...readOutcome(frame, response), weights, strata: strata?.codes };
  const ids = idsOf(table);
  const idOf = (i: number): Id => ids?.[i] ?? i + 1;
  return {
    formula: { ...formula, response },
    frame,
    data: options.mergeTimes === false ? data : mergeNearTies(data, frame.rowLabel),
    strata: strata?.levels,
    ids: rows.map(idOf),
    dropped: (gaps.length > 0 ? where(all.count, (i) => incomplete[i] === 1) : []).map((i) => ({
      what: "row",
      name: String(idOf(i)),
      reason: `missing ${lacking(i)[0]}`,
    })),
  };
}

function weightsIn(frame: Frame, name: string): Float64Array {
  const weights = frame.numbers(nameInFormula(name));
  const bad = weights.findIndex((weight) => weight <= 0);
  if (bad < 0) return weights;
  throw new SurvlabError(
    `The weight ${quote(name)} is ${weights[bad]} in ${frame.rowLabel(bad)}, and must be positive. Filter out the rows that should not count.`,
  );
}
