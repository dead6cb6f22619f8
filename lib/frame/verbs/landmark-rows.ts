import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { distinct } from "../../numeric/sorting.ts";
import { censoredCell, stretchesByPatient, stretchRules, type StretchOptions } from "../stretches.ts";
import { cellsOf, checkTable, hasColumn, tableOf, takeRows, type Table } from "../table.ts";

export interface LandmarkOptions extends StretchOptions {
  /** The column of the events, or of a status with several causes. */
  event: string;
  /** The landmark times. */
  at: number | readonly number[];
  /** Censors follow-up this long after each landmark. Default: it runs to its end. */
  horizon?: number;
  /** The name of the new column of landmark times. Default "landmark". */
  landmark?: string;
}

const moment = is.number({ min: 0 });
const rules: Rules<LandmarkOptions> = {
  ...stretchRules,
  event: is.text,
  at: is.either(is.listOf(moment), moment),
  horizon: is.number({ above: 0 }),
  landmark: is.text,
};

/**
 * For each landmark, a row for each patient who is still followed then, with the covariates as they stood. The row starts at the landmark,
 * and ends at the patient's next event, the end of unbroken follow-up or the horizon. Times keep their origin.
 *
 * @example
 * const stacked = landmarkRows(heart, { time: "stop", event: "event", at: [30, 90], horizon: 365 });
 * coxph(stacked, "Surv(start, stop, event) ~ transplant + strata(landmark) + cluster(id)");
 */
export function landmarkRows(table: Table, options: LandmarkOptions): Table {
  checkTable(table, "The first argument of landmarkRows");
  const settings = checkOptions("landmarkRows", options, rules);
  const { time, event, at, start = "start", horizon = Infinity, landmark = "landmark" } = settings;
  if (time === undefined || event === undefined || at === undefined)
    throw new SurvlabError(
      'landmarkRows needs time, event and at, as in { time: "days", event: "dead", at: [365] }.',
    );
  if (hasColumn(table, landmark))
    throw new SurvlabError(
      `The table has a column ${quote(landmark)} already. Give the option landmark another name.`,
    );
  const { starts, stops, idColumn, patients } = stretchesByPatient(table, settings);
  const none = censoredCell(table, event, settings.censored);
  const statuses = cellsOf(table, event);
  const stacked = Array.from(distinct([at].flat())).flatMap((from) => {
    const followed = patients.flatMap((rows) => {
      const first = rows.findIndex((row) => starts[row] <= from && from < stops[row]);
      if (first < 0) return [];
      const last = rows.find(
        (row, k) => k >= first && (statuses[row] !== none || starts[rows[k + 1]] !== stops[row]),
      )!;
      const to = Math.min(stops[last], from + horizon);
      return { row: rows[first], from, to, status: to === stops[last] ? statuses[last] : none };
    });
    if (followed.length > 0) return followed;
    throw new SurvlabError(`Nobody is followed past the landmark ${from}. Check its unit, or leave it out.`);
  });
  const rows = stacked.map(({ row }) => row);
  return takeRows(table, rows).assign(
    tableOf({
      ...(idColumn === undefined && { id: rows.map((row) => row + 1) }),
      [start]: stacked.map(({ from }) => from),
      [time]: stacked.map(({ to }) => to),
      [event]: stacked.map(({ status }) => status),
      [landmark]: stacked.map(({ from }) => from),
    }),
  );
}
