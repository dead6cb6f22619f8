// One Cox model for each column.
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import type { Block } from "../../frame/block.ts";
import { withReaderNames } from "../../frame/labels.ts";
import { countEvents, requireEvents } from "../../frame/outcome.ts";
import type { Predictors } from "../../frame/predictors.ts";
import { byRowRule } from "../../frame/row-values.ts";
import { joinRemarks, type Table } from "../../frame/table.ts";
import { indicatorName } from "../../frame/verbs/encode-factors.ts";
import { adjustmentFacts, adjustmentOf, adjustmentRules } from "../../models/contract/adjustment.ts";
import { waldCoefficient } from "../../models/contract/coefficients.ts";
import { readCohort, rowRules, type RowOptions, type WeightOptions } from "../../models/contract/inputs.ts";
import { readerNamesOfCohort } from "../../models/contract/model-terms.ts";
import { describeDropped } from "../../models/contract/model.ts";
import { column, columnsOf, fromColumns } from "../../numeric/dense.ts";
import { adjustP, P_ADJUSTMENTS, type PAdjustment } from "../../numeric/multiple-tests.ts";
import { hasMissing, take, where, type Numbers } from "../../numeric/vectors.ts";
import { convergenceWarnings, fewEventsWarnings, HANDFUL, patientsBehind } from "../../survival/cautions.ts";
import {
  columnEffects,
  levelEffects,
  levelIndicators,
  noEffect,
  type ColumnEffect,
  type EffectSettings,
} from "../../survival/column-effects.ts";
import { fitCox } from "../../survival/cox.ts";
import {
  dataRows,
  mergeNearTies,
  needsRobustVariance,
  survivalDataOf,
  timeOrder,
} from "../../survival/data.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { univariateCox } from "../../survival/univariate.ts";
import { VariableScreen, type ScreenedVariable } from "./variable-screen.ts";

export interface ScreenVariablesOptions extends RowOptions, WeightOptions {
  /** Columns of X, from any block, that every model adjusts for. They are not screened. Default: none. */
  covariates?: readonly string[];
  /** The column of X or Y whose values each get their own baseline hazard. Default: none. */
  strata?: string;
  /** How `pAdjusted` allows for the number of tests. Default `"BH"`, the false discovery rate of Benjamini and Hochberg. */
  adjust?: PAdjustment;
  /** The rule for tied event times. Default `"efron"`. */
  ties?: "efron" | "breslow";
}

const rules: Rules<ScreenVariablesOptions> = {
  ...rowRules,
  ...adjustmentRules,
  weights: byRowRule,
  adjust: is.oneOf(...P_ADJUSTMENTS),
  ties: is.oneOf("efron", "breslow"),
};

/** The rows that have every covariate, in order of time, with the covariates on them. */
interface Base extends EffectSettings {
  readonly rows: Int32Array;
  readonly sets: RiskSets;
  readonly covariates: readonly Float64Array[];
}

type Finding = Omit<ScreenedVariable, "pAdjusted">;

const levelsIn = ({ factors = [] }: Block): Map<string, string[]> =>
  new Map(factors.map(({ column, levels }) => [column, levels.map(String)]));

/** The covariates by name, with text as indicators. */
function codedCovariates(block: Block | undefined): { name: string; values: Float64Array }[] {
  if (!block) return [];
  const factors = levelsIn(block);
  return block.columns.flatMap((name, j) => {
    const levels = factors.get(name);
    const values = column(block.values, j);
    if (!levels) return [{ name, values }];
    return levelIndicators(values, levels.length)
      .map((indicator, k) => ({ name: indicatorName(name, levels[k]), values: indicator }))
      .slice(1);
  });
}

/** The part of `base` in which a column has values. */
function withoutGaps(base: Base, values: Float64Array): Base {
  if (!hasMissing(values)) return base;
  const kept = where(base.rows.length, (k) => !Number.isNaN(values[base.rows[k]]));
  return {
    ...base,
    rows: take(base.rows, kept),
    sets: new RiskSets(dataRows(base.sets.data, kept), base.sets.ties),
    covariates: base.covariates.map((covariate) => take(covariate, kept)),
  };
}

/** The effects that the fast solver of one coefficient can give, by position. It leaves doubtful ones, and columns with gaps, to the full fit. */
function quickEffects(block: Block, all: RiskSets): Map<number, ColumnEffect> {
  const factors = levelsIn(block);
  const plain = where(block.columns.length, (j) => !factors.has(block.columns[j]));
  const effects = new Map<number, ColumnEffect>();
  univariateCox(block.values, all, plain).forEach(({ coef, z }, k) => {
    if (z !== 0) effects.set(plain[k], { coef, se: coef / z });
  });
  return effects;
}

function effectsOf(values: Float64Array, levels: readonly string[] | undefined, own: Base): ColumnEffect[] {
  if (own.rows.length === 0) return (levels?.slice(1) ?? [""]).map(() => noEffect("no values"));
  const present = take(values, own.rows);
  return levels
    ? levelEffects(present, levels.length, own.sets, own)
    : columnEffects([present], own.sets, own);
}

/** Only a finding can mislead, so the patients behind the other columns are not counted. */
const FINDING = 0.05;

function fewPatientsNote(values: Float64Array, level: number | undefined, own: Base): string | undefined {
  if (own.sets.eventRows.length <= HANDFUL) return `rests on ${plural(own.sets.eventRows.length, "event")}`;
  const present = take(values, own.rows);
  const contrasts =
    level === undefined ? [present] : [0, level].map((k) => levelIndicators(present, k + 1)[k]);
  const behind = Math.min(...contrasts.map((one) => patientsBehind(fromColumns([one]), own.sets.data)[0]));
  return behind <= HANDFUL ? `rests on ${plural(behind, "patient")}` : undefined;
}

function screenBlock(block: Block, base: Base, quick?: Map<number, ColumnEffect>): Finding[] {
  const factors = levelsIn(block);
  return columnsOf(block.values).flatMap((values, j) => {
    const name = block.columns[j];
    const known = factors.get(name);
    const levels = known && known.length > 1 ? known : undefined;
    const ready = quick?.get(j);
    const own = ready ? base : withoutGaps(base, values);
    return (ready ? [ready] : effectsOf(values, levels, own)).map(({ coef, se, flaw }, k) => {
      const estimate = waldCoefficient(levels ? indicatorName(name, levels[k + 1]) : name, coef, se);
      const isFinding = estimate.p! <= FINDING;
      return {
        estimate,
        block: block.name,
        rows: own.rows.length,
        events: own.sets.eventRows.length,
        note: flaw ?? (isFinding ? fewPatientsNote(values, levels && k + 1, own) : undefined),
      };
    });
  });
}

function completeRows(order: Numbers, covariates: readonly { values: Float64Array }[]): Int32Array {
  return Int32Array.from(order).filter((i) => covariates.every(({ values }) => !Number.isNaN(values[i])));
}

/**
 * Fits one Cox model for each column of X, adjusted for the `covariates`, and allows for the number of tests. Each model takes
 * the rows that have its column. A column that is constant, or whose coefficient diverges, gets a note and no p-value.
 *
 * @example
 * const screen = screenVariables(rna.join(clinical.select("id", "age")), outcome, { covariates: ["age"] });
 * plotVolcano(screen);
 */
export function screenVariables(X: Predictors, Y: Table, options?: ScreenVariablesOptions): VariableScreen {
  const { adjust = "BH", ties, ...inputs } = checkOptions("screenVariables", options, rules);
  const cohort = readCohort({ name: "screenVariables", takes: ["entry", "missing"] }, X, Y, inputs);
  const all = mergeNearTies(survivalDataOf(cohort));
  requireEvents(all, "a screen");
  const coded = codedCovariates(cohort.covariates);
  const rows = completeRows(timeOrder(all), coded);
  const data = dataRows(all, rows);
  if (countEvents(data) === 0)
    throw new SurvlabError("No row with an event has all the covariates. Fill in their gaps, or name fewer.");

  const sets = new RiskSets(data, ties);
  const covariates = coded.map(({ values }) => take(values, rows));
  const alone = covariates.length > 0 ? fitCox(fromColumns(covariates), sets) : undefined;
  const robust = needsRobustVariance(data);
  const base = {
    rows,
    sets,
    covariates,
    robust,
    start: alone?.diverging.includes(true) ? undefined : alone?.beta,
  };
  const findings = cohort.blocks.flatMap((block) =>
    screenBlock(block, base, alone || robust ? undefined : quickEffects(block, new RiskSets(all, ties))),
  );
  const adjusted = adjustP(
    findings.map(({ estimate }) => estimate.p!),
    adjust,
  );

  const lacking = all.time.length - rows.length;
  const names = coded.map(({ name }) => name);
  const remarks = joinRemarks(cohort.remarks, {
    notes: [
      ...describeDropped((cohort.remarks?.setAside ?? []).map((entry) => ({ what: "column", ...entry }))),
      ...(robust ? ["The limits and p-values use the robust variance."] : []),
    ],
    warnings: [
      ...(lacking > 0
        ? [`Left out ${plural(lacking, "row")} with a missing covariate from every model.`]
        : []),
      ...(alone ? convergenceWarnings(alone, names) : []),
      ...fewEventsWarnings(data),
    ],
  });
  const titles = readerNamesOfCohort(cohort);
  const screen = new VariableScreen(
    findings.map((finding, k) => Object.assign(finding, { pAdjusted: adjusted[k] })),
    { adjust, data, facts: adjustmentFacts(adjustmentOf(cohort)), remarks },
  );
  return withReaderNames(screen, () => titles);
}
