import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatCount, formatNumber, plural, quote, quoteList } from "../../base/text.ts";
import { withReaderNames } from "../../frame/labels.ts";
import { sizeFacts } from "../../frame/patients.ts";
import type { Predictors } from "../../frame/predictors.ts";
import { Result, type Description } from "../../frame/result.ts";
import { joinRemarks, tableFromRows, type Table } from "../../frame/table.ts";
import { accuracySettings, evaluationTimes } from "../../metrics/accuracy-options.ts";
import { formatLevel, levelRules, plainInterval, type LevelOptions } from "../../metrics/intervals.ts";
import { MEASURE_LABELS, MEASURES, type Measure } from "../../metrics/measures.ts";
import { mixerOf, poolOfTables, type Pool } from "../../models/contract/mixed-rows.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import { riskScores } from "../../models/contract/ranking.ts";
import { criticalZ } from "../../numeric/distributions.ts";
import { median } from "../../numeric/sorting.ts";
import { workerRules, type WorkerOptions } from "../../tuning/executors/choose.ts";
import { runNow } from "../../tuning/executors/threads.ts";
import { judge, predictionAt, workersFor } from "../../tuning/explanation-tasks.ts";
import { errorSteps } from "../evaluation/model-scores.ts";
import { causeWarning } from "../evaluation/test-predictions.ts";
import {
  pairTestRows,
  testRowRules,
  testRows,
  type TestRowOptions,
  type TestRows,
} from "../evaluation/test-rows.ts";
import { blockColumn } from "./structure.ts";
import {
  groupedBy,
  usedVariables,
  variableFinder,
  variablesOf,
  type PoolVariable,
} from "./used-variables.ts";

export interface ImportanceOptions extends TestRowOptions, LevelOptions, WorkerOptions {
  /** What the shuffles worsen: `"cIndex"` (default), `"cIndexUno"`, `"auc"`, `"aucUno"` or `"ibs"`, as in `evaluateModels`. */
  measure?: Measure;
  /** When to take the AUC. Default: equally spaced over the events. */
  times?: readonly number[];
  /** The columns to shuffle, one at a time. Default: all that change a prediction, or none if there are `groups`. */
  variables?: readonly string[];
  /** Columns to shuffle together, by the name of their group; or `"blocks"`, for each block of X as a whole. */
  groups?: Record<string, readonly string[]> | "blocks";
  /** How often each is shuffled. Default 10. */
  repeats?: number;
  /** Of the shuffles. Default 123. */
  seed?: number;
}

const rules: Rules<ImportanceOptions> = {
  ...testRowRules,
  ...levelRules,
  ...workerRules,
  measure: is.oneOf(...MEASURES),
  times: is.listOf(is.number({ min: 0 })),
  variables: is.listOf(is.text),
  groups: is.either(is.oneOf("blocks"), is.recordOf(is.listOf(is.text))),
  repeats: is.integer({ min: 2, max: 10_000 }),
  seed: is.seed,
};

interface ImportanceRow {
  readonly variable: string;
  readonly block?: string;
  readonly importance: number;
  readonly se: number;
  readonly lower: number;
  readonly upper: number;
}

interface ImportanceParts {
  readonly rows: readonly ImportanceRow[];
  readonly test: TestRows;
  readonly measure: Measure;
  readonly baseline: number;
  readonly repeats: number;
  readonly level: number;
}

/** How much a model's accuracy depends on each variable. */
export class Importance extends Result {
  /** @internal */
  readonly parts: ImportanceParts;

  /** @internal */
  constructor(parts: ImportanceParts) {
    super();
    this.parts = parts;
  }

  /** A row for each `variable` (and `block`) or group, the most important first: `importance`, `se`, and the limits `lower` and `upper`. */
  get summary(): Table {
    const { rows } = this.parts;
    return tableFromRows(rows, [...blockColumn(rows), "variable", "importance", "se", "lower", "upper"]);
  }

  /** The measure with nothing shuffled. */
  get baseline(): number {
    return this.parts.baseline;
  }

  get warnings(): string[] {
    return [...this.parts.test.warnings];
  }

  /**
   * What `importance` is.
   * @internal
   */
  get quantity(): string {
    const { measure } = this.parts;
    return measure === "ibs" ? "Rise in the integrated Brier score" : `Fall in ${MEASURE_LABELS[measure]}`;
  }

  /** @internal */
  describe(): Description {
    const { test, measure, baseline, repeats, level } = this.parts;
    return {
      title: `Permutation importance on ${test.label}`,
      facts: [
        ...sizeFacts(test.outcome),
        [MEASURE_LABELS[measure], formatNumber(baseline, 3)],
        ["shuffles", formatCount(repeats)],
      ],
      tables: [{ caption: `${this.quantity} when shuffled`, table: this.summary }],
      notes: [
        `The ${formatLevel(level)} limits allow for the sampling of these patients and for the shuffles, and take the model as fixed.`,
        "Correlated variables hide each other, since the model can lean on one while another is shuffled. groups shuffles them together.",
        ...test.notes,
      ],
      warnings: test.warnings,
    };
  }
}

function namedVariables(pool: Pool, { variables = [], groups = {} }: ImportanceOptions): PoolVariable[] {
  const find = variableFinder(pool);
  const all = variablesOf(pool);
  if (groups === "blocks" && all.some(({ block }) => block === undefined))
    throw new SurvlabError(
      'groups: "blocks" needs X as tables by name, and it is one table. Name the groups, as in { groups: { size: ["height", "weight"] } }.',
    );
  const members =
    groups === "blocks"
      ? [...groupedBy(all, ({ block }) => block!)]
      : Object.entries(groups).map(([name, own]) => [name, own.map((one) => find(one, "groups"))] as const);
  return [
    ...[...new Set(variables)].map((name) => find(name, "variables")),
    ...members.map(([variable, own]) => ({ variable, columns: own.flatMap(({ columns }) => columns) })),
  ];
}

/**
 * How much worse a model of any kind predicts held-out rows when a variable is shuffled among their patients, with confidence
 * limits. A text column is one variable, and the rows of one patient all take their values from one other patient.
 *
 * @example
 * permutationImportance(model, test.X, test.Y).summary;
 * permutationImportance(model, test.X, test.Y, { measure: "ibs", groups: { akt: ["AKT1", "AKT2", "AKT3"] } });
 */
export function permutationImportance(
  model: Model,
  X: Predictors,
  Y: Table,
  options?: ImportanceOptions,
): Importance {
  checkModel(model, "The first argument of permutationImportance");
  const given = checkOptions("permutationImportance", options, rules);
  const { measure = "cIndex", repeats = 10, seed = 123, level = 0.95, cause } = given;
  const named = [["The model", model] as const];
  const paired = pairTestRows(named, X, Y, given);
  const whole = model.forecast(paired.source, cause);
  const scores = { score: riskScores(whole, paired.outcome), lp: whole.timed ? undefined : whole.lp };
  const test = testRows(paired, named, [scores], given);
  const { rows, outcome } = test;
  if (outcome.entry && measure !== "cIndex")
    throw new SurvlabError(`The measure ${quote(measure)} does not allow for entry times. Use "cIndex".`);

  const stated = whole.statedTimes?.length ? whole.statedTimes : undefined;
  const settings = accuracySettings({ times: given.times ?? stated });
  const scorer = { outcome, times: evaluationTimes(outcome, settings), settings };
  const judging = { scorer, measure, steps: errorSteps(scorer) };
  const pool = poolOfTables(paired.source);
  const unshuffled = judge(
    judging,
    model.forecast(
      mixerOf(pool)(rows.length, () => rows),
      cause,
    ),
  );
  if (Number.isNaN(unshuffled.value))
    throw new SurvlabError(
      `${MEASURE_LABELS[measure]} cannot be estimated on these rows. It needs events, and patients who are followed for longer.`,
    );

  const isNamed = given.variables !== undefined || given.groups !== undefined;
  const readsCurves = !measure.startsWith("cIndex") && !whole.statedTimes;
  const variables = isNamed
    ? namedVariables(pool, given)
    : usedVariables(pool, rows, (source) => {
        const forecast = model.forecast(source, cause);
        const risks = readsCurves ? [predictionAt(forecast, median(scorer.times))] : [];
        return [riskScores(forecast, outcome), ...risks];
      });
  if (variables.length === 0)
    throw new SurvlabError(
      isNamed
        ? "groups is empty, so there is nothing to shuffle."
        : "permutationImportance: no variable changes this model's predictions for these rows.",
    );

  const shared = { ...judging, record: model.record, pool, cause, seed, rows, unshuffled, repeats };
  const params = variables.map(({ columns }) => columns);
  const results = runNow({ kind: "shuffles", shared, params }, workersFor(model, given.workers))
    .map(({ loss, se }, v) => ({
      ...variables[v],
      importance: loss,
      ...plainInterval(loss, se, criticalZ(level)),
    }))
    .sort((a, b) => b.importance - a.importance || Number(isNaN(a.importance)) - Number(isNaN(b.importance)));

  const unused = isNamed ? 0 : variablesOf(pool).length - variables.length;
  const failed = results.filter(({ importance }) => Number.isNaN(importance)).map(({ variable }) => variable);
  const remarks = joinRemarks(
    test,
    { warnings: [causeWarning("The model", model, cause) ?? []].flat() },
    {
      notes:
        unused > 0 ? [`Not listed: ${plural(unused, "column")} of X with no effect on any prediction.`] : [],
      warnings:
        failed.length > 0
          ? [
              `Shuffling ${quoteList(failed)} gives rows that the model cannot predict. Shuffle related columns as one of groups.`,
            ]
          : [],
    },
  );
  const parts = { rows: results, test: { ...test, ...remarks }, baseline: unshuffled.value };
  return withReaderNames(new Importance({ ...parts, measure, repeats, level }), () => model.readerNames);
}
