import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { countAtMost, countBelow, distinct } from "../../numeric/sorting.ts";
import { idColumnsOf } from "../id-columns.ts";
import { eventsOf } from "../outcome.ts";
import { stretchesIn } from "../stretches.ts";
import { checkTable, hasColumn, requireColumns, tableOf, takeRows, type Table } from "../table.ts";

export interface SurvSplitOptions {
  /** The column of the times. It becomes each stretch's stop. */
  time: string;
  /** The column of the events, 0/1 or boolean. Only a row's last stretch keeps its event. */
  event: string;
  /** Where to cut. */
  at: number | readonly number[];
  /** The column of the starts. If the table lacks it, it is made, and follow-up starts at 0. Default "start". */
  start?: string;
  /** The name of the new column that numbers the periods between the cuts from 1. Default "episode". */
  episode?: string;
}

const cut = is.number({ min: 0 });
const rules: Rules<SurvSplitOptions> = {
  time: is.text,
  event: is.text,
  at: is.either(is.listOf(cut), cut),
  start: is.text,
  episode: is.text,
};

/**
 * Cuts each row's follow-up into (start, stop] rows at some times, so that an effect can differ between the periods.
 * A table without ids gains a column `id`, which keeps a patient's rows together.
 *
 * @example
 * const rows = survSplit(veteran, { time: "time", event: "status", at: [90, 180] });
 * coxph(rows, "Surv(start, time, status) ~ karno:strata(episode)");
 */
export function survSplit(table: Table, options: SurvSplitOptions): Table {
  checkTable(table, "The first argument of survSplit");
  const { time, event, at, start = "start", episode = "episode" } = checkOptions("survSplit", options, rules);
  if (time === undefined || event === undefined || at === undefined)
    throw new SurvlabError(
      'survSplit needs time, event and at, as in { time: "days", event: "dead", at: [90] }.',
    );
  requireColumns(table, [time, event], "The table");
  if (hasColumn(table, episode))
    throw new SurvlabError(
      `The table has a column ${quote(episode)} already. Give the option episode another name.`,
    );
  const { starts, stops } = stretchesIn(table, time, start);
  const events = eventsOf(table, event, "the table");
  const cuts = distinct([at].flat());
  const stretches = Array.from(stops).flatMap((stop, row) => {
    const first = countAtMost(cuts, starts[row]);
    const ends = [...cuts.subarray(first, countBelow(cuts, stop)), stop];
    return ends.map((end, k) => ({
      row,
      from: ends[k - 1] ?? starts[row],
      end,
      period: first + k + 1,
      hasEvent: end === stop && events[row] === 1,
    }));
  });
  const rows = stretches.map(({ row }) => row);
  const isBoolean = typeof table.get(event, 0) === "boolean";
  return takeRows(table, rows).assign(
    tableOf({
      ...(idColumnsOf(table).length === 0 && { id: rows.map((row) => row + 1) }),
      [start]: stretches.map(({ from }) => from),
      [time]: stretches.map(({ end }) => end),
      [event]: stretches.map(({ hasEvent }) => (isBoolean ? hasEvent : Number(hasEvent))),
      [episode]: stretches.map(({ period }) => period),
    }),
  );
}
