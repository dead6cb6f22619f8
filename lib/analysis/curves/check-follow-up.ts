import { SurvlabError } from "../../base/errors.ts";
import { checkOptions } from "../../base/options.ts";
import { formatCount, plural } from "../../base/text.ts";
import { readFormula } from "../../frame/formula/formula.ts";
import { Result, type Description } from "../../frame/result.ts";
import { checkTable, tableFromRows, type Table } from "../../frame/table.ts";
import {
  countTransitions,
  historyRules,
  readHistories,
  transitionTable,
  type Histories,
  type HistoryOptions,
  type HistoryProblem,
} from "../../survival/histories.ts";

export type FollowUpCheckOptions = Omit<HistoryOptions, "weights" | "mergeTimes">;

const { weights, mergeTimes, ...rules } = historyRules;

const FAULTS: Record<HistoryProblem["problem"], string> = {
  missing: "a missing time or state",
  interval: "an impossible interval",
  overlap: "an overlap",
  gap: "a gap",
  jump: "a change of state without a transition",
  transition: "an impossible transition",
};

/** What is wrong with the (start, stop] rows of a table, and the transitions that they hold. */
export class FollowUpCheck extends Result {
  private readonly histories: Histories;

  /** @internal */
  constructor(histories: Histories) {
    super();
    this.histories = histories;
  }

  /** True if no row has a problem. */
  get ok(): boolean {
    return this.histories.problems.length === 0;
  }

  /**
   * A row for each `problem`, with the patient's `id`, the `row` counted from 1, and the `detail` in words. A problem is "missing",
   * "interval", "overlap", "gap", "jump" or "transition".
   */
  get problems(): Table {
    return tableFromRows(this.histories.problems, ["id", "row", "problem", "detail"]);
  }

  /** The number of `events` for each transition `from` one state `to` another. */
  get transitions(): Table {
    const { states } = this.histories;
    return transitionTable(countTransitions(this.histories, states.length), states);
  }

  /** @internal */
  describe(): Description {
    const { from, patients, problems, warnings } = this.histories;
    const found = Object.entries(FAULTS).flatMap(([kind, fault]) => {
      const own = problems.filter(({ problem }) => problem === kind);
      const affected = new Set(own.map(({ id }) => id)).size;
      return own.length > 0
        ? `There is ${fault} in ${plural(own.length, "row")} of ${plural(affected, "patient")}.`
        : [];
    });
    return {
      title: "Check of follow-up",
      facts: [
        ["rows", formatCount(from.length)],
        ["patients", formatCount(patients)],
        ["problems", formatCount(problems.length)],
      ],
      tables: [
        ...(this.ok ? [] : [{ caption: "Problems", table: this.problems }]),
        { caption: "Transitions", table: this.transitions },
      ],
      warnings: [...found, ...warnings],
    };
  }
}

/**
 * Lists the overlaps, gaps, impossible intervals and impossible transitions in (start, stop] rows, by patient and row.
 * It reads only the left side of the formula, and does the job of R's `survcheck`.
 *
 * @example
 * checkFollowUp(heart, "Surv(start, stop, event) ~ 1", { transitions: { initial: [1] } }).problems;
 */
export function checkFollowUp(table: Table, formula: string, options?: FollowUpCheckOptions): FollowUpCheck {
  checkTable(table, "The first argument of checkFollowUp");
  if (table.numRows() === 0) throw new SurvlabError("The table has no rows.");
  const settings = checkOptions<FollowUpCheckOptions>("checkFollowUp", options, rules);
  const { response } = readFormula("checkFollowUp", formula, table);
  if (response?.event === undefined)
    throw new SurvlabError('checkFollowUp needs an outcome, as in "Surv(start, stop, status) ~ 1".');
  return new FollowUpCheck(readHistories(table, response, settings));
}
