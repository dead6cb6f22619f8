// Makes a method of a function that takes a table and a formula. The outcome comes from Y, so the formula has no left side.

import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { blockLabel, tableOfBlocks } from "../../frame/block.ts";
import type { CauseOptions } from "../../frame/cause.ts";
import type { Cohort } from "../../frame/cohort.ts";
import { requireComplete } from "../../frame/numbers.ts";
import { tableOf, type Table } from "../../frame/table.ts";
import { indices } from "../../numeric/vectors.ts";
import { GAP_ADVICE } from "./complete-rows.ts";
import { defineMethod } from "./define-method.ts";
import type { WeightOptions } from "./inputs.ts";
import type { Method, ModelClass } from "./method.ts";
import type { Model } from "./model.ts";

export interface FormulaOptions {
  /** The terms, as in "~ ns(age, df = 3) + stage". Y's times are called `time`. Default "~ .", which is every column. */
  formula?: string;
  /** A row that lacks a value is left out and listed, unless this is `"error"`. Default "allow". */
  missing?: "error" | "allow";
}

/** The columns of the table that `fit` gets. */
export interface FormulaColumns {
  readonly id?: string;
  readonly weights?: string;
}

const [PATIENT, WEIGHTS] = ["patient_id", "case_weights"];

function termsOf(formula = "~ ."): string {
  const [left, ...right] = formula.split("~");
  if (right.length === 0) return left;
  if (/^\s*(Surv\(\s*(entry\s*,\s*)?time\s*,\s*event\s*\))?\s*$/.test(left)) return right.join("~");
  throw new SurvlabError(
    `The outcome comes from Y, so leave ${quote(left.trim())} out of the formula: ${quote(`~${right.join("~")}`)}.`,
  );
}

/** A formula leaves the other columns alone, so they may be dates or free text. */
function readerOf(points: readonly object[]): (column: string) => boolean {
  const given = (points as readonly FormulaOptions[]).flatMap(({ formula }) => formula ?? []);
  const text = JSON.stringify(points) + given.join();
  const takesAll =
    given.length === 0 || given.some((formula) => /(^|[^\w.`])\.($|[^\w.`])|\*\s*[,)]/.test(formula));
  const words = new Set(text.match(/[\p{L}\p{N}_.]+/gu));
  return (column) =>
    takesAll || words.has(column) || text.includes(`\`${column}\``) || text.includes(JSON.stringify(column));
}

/** What a method for competing risks reads into its cohort. */
interface CauseInputs {
  readonly cause?: string;
}

/** Under competing risks the status names the cause, and the other causes are one. */
function statusOf({ outcome, byRow, inputs }: Cohort): Uint8Array | string[] {
  const { cause } = (inputs ?? {}) as CauseInputs;
  if (cause === undefined) return outcome.event;
  return Array.from(outcome.event, (event, i) => (event ? cause : byRow!.competing![i] ? "any other" : "0"));
}

function cohortTable(cohort: Cohort): [Table, FormulaColumns] {
  const { blocks, outcome, ids, patientIds, byRow } = cohort;
  const hasPatients = patientIds !== undefined && !patientIds.every((id, i) => id === ids?.[i]);
  const own = tableOf({
    id: ids ?? indices(outcome.time.length).map((i) => i + 1),
    ...(hasPatients && { [PATIENT]: patientIds }),
    ...(outcome.entry && { entry: outcome.entry }),
    time: outcome.time,
    event: statusOf(cohort),
    ...(byRow?.weights && { [WEIGHTS]: byRow.weights }),
  });
  const table = blocks.length > 0 ? own.assign(tableOfBlocks(blocks), own) : own;
  return [table, { ...(hasPatients && { id: PATIENT }), ...(byRow?.weights && { weights: WEIGHTS }) }];
}

export function formulaMethod<Options extends object, Fitted extends Model>(definition: {
  name: string;
  model: ModelClass<Fitted>;
  rules: Rules<Options>;
  fit(table: Table, formula: string, options: Options & FormulaColumns): Fitted;
}): Method<Options & FormulaOptions & WeightOptions, Fitted> {
  const rules = { ...definition.rules, formula: is.text, missing: is.oneOf("error", "allow") };
  return defineMethod<Options & FormulaOptions & WeightOptions, Fitted>({
    name: definition.name,
    model: definition.model,
    rules: rules as never,
    takes: ["entry", "weights", "blocks", "missing", "text"],
    inputs: {
      reads: readerOf,
      complete(cohort, _, { cause }: CauseOptions) {
        if (!("cause" in rules)) return cohort;
        if (cause === undefined)
          throw new SurvlabError(`The method ${quote(definition.name)} needs the option cause.`);
        return { ...cohort, inputs: { ...cohort.inputs, cause: String(cause) } };
      },
    },
    fit(cohort, { formula, missing, ...options }) {
      if (missing === "error")
        for (const block of cohort.blocks)
          requireComplete(block.values, block.columns, blockLabel(block), GAP_ADVICE);
      const [table, columns] = cohortTable(cohort);
      const outcome = cohort.outcome.entry ? "Surv(entry, time, event)" : "Surv(time, event)";
      return definition.fit(table, `${outcome} ~ ${termsOf(formula).trim()}`, {
        ...(options as Options),
        ...columns,
        ...("cause" in rules && { cause: (cohort.inputs as CauseInputs).cause, censored: 0 }),
      });
    },
  });
}
