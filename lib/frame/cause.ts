// One cause among several: from a status column to the event of interest and the events that compete with it.

import { SurvlabError } from "../base/errors.ts";
import { is, type Rule, type Rules } from "../base/options.ts";
import { didYouMean, quote, quoteList } from "../base/text.ts";
import { findColumn, requirePresent } from "./outcome.ts";
import { isUnknownCode } from "./status-codes.ts";
import { cellsOf, checkTable, tableOf, type Table } from "./table.ts";

/** A value of the status column. */
export type Status = number | string;

export const statusRule: Rule = is.either(is.number(), is.text);

export interface CauseOptions {
  /** Under competing risks, the status of the event of interest. Y then has `time`, and the status in a column `event` or `status`. */
  cause?: Status;
  /** With `cause`, the status that means censored. Default 0, or the text "censored". */
  censored?: Status;
}

export const causeRules: Rules<CauseOptions> = { cause: statusRule, censored: statusRule };

/** The status that means censored, among the `levels` of the column `name`. */
export function censoredLevel(name: string, levels: readonly string[], censored?: Status): string {
  const none =
    censored === undefined
      ? levels.find((level) => /^(0|false|censor(ed)?)$/i.test(level))
      : String(censored);
  if (none !== undefined && (censored === 0 || levels.includes(none))) return none;
  const fault = none === undefined ? "" : `None is ${quote(censored)}.${didYouMean(none, levels)} `;
  throw new SurvlabError(
    `${quote(name)} holds ${quoteList(levels, 8)}. ${fault}Say which means censored, as in { censored: ${quote(levels[0])} }; if none does, pass 0.`,
  );
}

export interface OutcomeOfCause {
  /** Its `event` is 1 for the cause. */
  readonly Y: Table;
  /** The column that held the status. */
  readonly status: string;
  /** 1 where another cause came first. */
  readonly competing: Uint8Array;
}

export function outcomeOfCause(
  given: unknown,
  { cause, censored }: CauseOptions,
): OutcomeOfCause | undefined {
  if (cause === undefined) {
    if (censored === undefined) return undefined;
    throw new SurvlabError("The option censored belongs to competing risks. Say which cause is of interest.");
  }
  const table = checkTable(given, "Y");
  const status = findColumn(table, "status") ?? findColumn(table, "event");
  if (status === undefined)
    throw new SurvlabError(
      `With a cause, Y needs a column "status" or "event" that gives each row's cause. Its columns are ${quoteList(table.columnNames(), 8)}.`,
    );
  if (findColumn(table, "entry"))
    throw new SurvlabError(
      "Risks of one cause cannot be judged on rows with entry times. Leave that column out.",
    );
  requirePresent(table, status, "Y");
  const cells = Array.from(cellsOf(table, status), (cell) =>
    String(typeof cell === "boolean" ? Number(cell) : cell),
  );
  const levels = [...new Set(cells)].sort();
  const none = censoredLevel(status, levels, censored);
  const causes = levels.filter((level) => level !== none);
  const wanted = String(cause);
  if (!causes.includes(wanted))
    throw new SurvlabError(
      `${quote(status)} of Y has no cause ${quote(cause)}.${didYouMean(wanted, causes)} The causes are ${quoteList(causes, 8)}.`,
    );
  const unknown = causes.find(isUnknownCode);
  if (unknown !== undefined)
    throw new SurvlabError(
      `${quote(status)} of Y holds ${quote(unknown)}, which would count as a competing cause. Remove those rows, or find out their status.`,
    );
  const event = Uint8Array.from(cells, (cell) => Number(cell === wanted));
  return {
    Y: table.assign(tableOf({ [findColumn(table, "event") ?? "event"]: event })),
    status,
    competing: Uint8Array.from(cells, (cell) => Number(cell !== wanted && cell !== none)),
  };
}
