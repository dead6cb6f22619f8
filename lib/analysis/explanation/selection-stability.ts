import { SurvlabError } from "../../base/errors.ts";
import { startTask, taskRules, type TaskOptions } from "../../base/host.ts";
import { checkOptions, is, type Rule, type Rules } from "../../base/options.ts";
import { formatCount, formatNumber, plural, quote } from "../../base/text.ts";
import { withReaderNames } from "../../frame/labels.ts";
import { requireEvents } from "../../frame/outcome.ts";
import { outcomeByPatient, rowsOfPatients } from "../../frame/patients.ts";
import type { Predictors } from "../../frame/predictors.ts";
import { Result, type Description } from "../../frame/result.ts";
import { strataByEvent } from "../../frame/strata.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { readCohort, splitInputs } from "../../models/contract/inputs.ts";
import { readerNamesOfCohort } from "../../models/contract/model-terms.ts";
import type { FitOptions } from "../../models/fit-model.ts";
import { methodOf, rulesOf } from "../../models/methods.ts";
import { Random } from "../../numeric/random.ts";
import { indices, mean, sum } from "../../numeric/vectors.ts";
import { survivalDataOf } from "../../survival/data.ts";
import { parallelRules, withExecutor, type ParallelOptions } from "../../tuning/executors/choose.ts";

import { type Effect } from "./pseudo-betas.ts";
import { blockColumn } from "./structure.ts";

export interface SubsampleOptions extends TaskOptions, ParallelOptions {
  /** How many subsamples to fit. Default 100. */
  resamples?: number;
  /** The share of the patients in each, drawn without replacement from those with and without the event alike. Default 0.632. */
  fraction?: number;
  /** The seed from which the resamples are drawn. Default 123. */
  seed?: number;
}

const rules: Rules<SubsampleOptions> = {
  ...taskRules,
  ...parallelRules,
  resamples: is.integer({ min: 2, max: 100_000 }),
  fraction: is.number({ above: 0, below: 1 }),
  seed: is.seed,
};

type Selected = Pick<Effect, "block" | "variable" | "beta">;

interface Tally extends Omit<Selected, "beta"> {
  frequency: number;
  positive: number;
  negative: number;
}

/** How often a method selects each variable when it is fitted to parts of the rows. */
export class SelectionStability extends Result {
  /** Of Nogueira, Sechidis and Brown (2018): 1 when every subsample selects the same variables, and about 0 when they are picked at random. */
  readonly stability: number;
  readonly warnings: readonly string[];
  /** @internal */
  readonly tallies: readonly Tally[];
  /** @internal */
  readonly resamples: number;
  private readonly label: string;
  private readonly meanSize: number;

  /** @internal */
  constructor(
    label: string,
    selections: readonly (readonly Selected[])[],
    columns: number,
    warnings: readonly string[],
  ) {
    super();
    const count = selections.length;
    const signs = new Map<string, Omit<Tally, "frequency">>();
    for (const { block, variable, beta } of selections.flat()) {
      const key = JSON.stringify([block, variable]);
      if (!signs.has(key)) signs.set(key, { block, variable, positive: 0, negative: 0 });
      signs.get(key)![beta > 0 ? "positive" : "negative"]++;
    }
    this.tallies = [...signs.values()]
      .map(({ positive, negative, ...name }) => ({
        ...name,
        frequency: (positive + negative) / count,
        positive: positive / count,
        negative: negative / count,
      }))
      .sort((a, b) => b.frequency - a.frequency);
    this.meanSize = mean(selections.map(({ length }) => length));
    const spread =
      (sum(this.tallies.map(({ frequency }) => frequency * (1 - frequency))) * count) / (count - 1);
    this.stability = 1 - spread / (this.meanSize * (1 - this.meanSize / columns));
    this.label = label;
    this.resamples = count;
    this.warnings = warnings;
  }

  /**
   * A row for each `variable` (with its `block`, if there are blocks) that was ever selected, commonest first. `frequency` is the share
   * of the subsamples that selected it, and the sum of those in which its effect on the hazard was `positive` and `negative`.
   */
  get variables(): Table {
    return tableFromRows(this.tallies, [
      ...blockColumn(this.tallies),
      "variable",
      "frequency",
      "positive",
      "negative",
    ]);
  }

  /** @internal */
  describe(): Description {
    const { tallies } = this;
    return {
      title: `Selection stability of ${this.label}`,
      facts: [
        ["subsamples", formatCount(this.resamples)],
        ["variables in a model, on average", formatNumber(this.meanSize, 3)],
        ["ever selected", formatCount(tallies.length)],
        ["selected in over half", formatCount(tallies.filter(({ frequency }) => frequency > 0.5).length)],
        ...(Number.isNaN(this.stability) ? [] : [["stability", formatNumber(this.stability, 2)] as const]),
      ],
      tables: [{ table: this.variables }],
      notes: [
        "Stability is 1 when all subsamples select the same variables, and about 0 when they pick at random. Correlated variables share out their frequency.",
      ],
      warnings: this.warnings,
    };
  }
}

/**
 * Fits a method to many subsamples of the rows, and counts how often each variable is selected and with which sign. It takes the
 * options of `fitModel`, such as a tuning's `best`. For a method with components, the sign is that of the variable's pseudo-beta.
 *
 * @example
 * const stable = await selectionStability(rna, outcome, { method: "coxEN", alpha: 0.5, maxVariables: 3, resamples: 200 });
 * stable.variables.filter((d) => d.frequency > 0.5);
 */
export async function selectionStability(
  X: Predictors,
  Y: Table,
  options: FitOptions & SubsampleOptions,
): Promise<SelectionStability> {
  const method = methodOf("selectionStability", options);
  const given = checkOptions<SubsampleOptions & { method: string }>(
    `selectionStability with method ${quote(options.method)}`,
    options,
    { ...(rulesOf("selectionStability", options) as { method: Rule }), ...rules },
  );
  const { resamples = 100, fraction = 0.632, seed = 123 } = given;
  const [inputs, fixed] = splitInputs(method, given);
  if (method.tuning.path && fixed.lambda === undefined)
    throw new SurvlabError(
      `selectionStability needs the lambda at which ${quote(given.method)} selects. Pass a tuning's .best, or set lambda.`,
    );
  const cohort = readCohort(method, X, Y, { ...inputs, points: [fixed] });
  requireEvents(cohort.outcome, "subsampling", 4);

  const random = new Random(seed);
  const { event, rows } = outcomeByPatient(survivalDataOf(cohort));
  const strata = strataByEvent(event);
  const params = indices(resamples).map(() =>
    rowsOfPatients(
      rows,
      strata.flatMap((patients) => random.sample(patients, Math.ceil(fraction * patients.length))),
    ),
  );
  const progress = startTask(`Subsampling ${given.method}`, resamples, given);
  const shared = { cohort, method: given.method, options: fixed };
  const results = await withExecutor(given, (executor) =>
    executor.run({ kind: "subsample", shared, params }, progress),
  );
  const [records, failures] = [
    results.filter((result) => typeof result !== "string"),
    results.filter((result) => typeof result === "string"),
  ];
  if (records.length === 0)
    throw new SurvlabError(`No subsample of ${plural(params[0].length, "row")} gave a model. ${failures[0]}`);

  const warned = records.filter(({ warnings }) => warnings.length > 0);
  const warnings = [
    failures.length > 0 &&
      `${plural(failures.length, "subsample")} gave no model, which counts as selecting nothing. ${failures[0]}`,
    warned.length > 0 && `${plural(warned.length, "fit")} had a warning, such as: ${warned[0].warnings[0]}`,
    ...(cohort.remarks?.warnings ?? []),
  ].filter((warning) => typeof warning === "string");

  const selections = [...records.map(({ selected }) => selected), ...failures.map(() => [])];
  const titles = readerNamesOfCohort(cohort);
  return withReaderNames(
    new SelectionStability(records[0].label, selections, records[0].candidates, warnings),
    () => titles,
  );
}
