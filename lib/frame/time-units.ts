// The unit in which a table or a chart shows times, which need not be that of the data.
import { SurvlabError } from "../base/errors.ts";
import { is, isRecord, type Rules } from "../base/options.ts";
import { quote } from "../base/text.ts";
import { DAYS, type OutcomeOptions } from "./verbs/survival-outcome.ts";

const UNITS = Object.keys(DAYS) as (keyof typeof DAYS)[];

export interface TimeUnitOptions {
  /** Shows time in another unit: "years" if the time column has a unit, or else as { from: "days", to: "years" }. The times in other options are in the new unit. */
  timeUnit?: OutcomeOptions["unit"] | Record<"from" | "to", NonNullable<OutcomeOptions["unit"]>>;
}

const unitRule = is.oneOf(...UNITS);

export const timeUnitRules: Rules<TimeUnitOptions> = {
  timeUnit: is.either(unitRule, {
    expects: 'two of them, as in { from: "days", to: "years" }',
    accepts: (value) => isRecord(value) && unitRule.accepts(value.from) && unitRule.accepts(value.to),
  }),
};

/** The unit that a column's label names, if it is one of time. */
export function timeUnitIn(labelled = ""): keyof typeof DAYS | undefined {
  return UNITS.find((name) => [name, name.slice(0, -1)].includes(labelled.toLowerCase()));
}

export interface ShownTime {
  /** ", years" for a heading, or nothing if the unit is unknown. */
  readonly suffix: string;
  toData(time: number): number;
  fromData(time: number): number;
  /** "1 year", "5 years", or "Time 5". */
  label(time: number): string;
}

/** `labelled` is the unit in the label of the column of times. */
export function shownTime(labelled: string | undefined, { timeUnit }: TimeUnitOptions): ShownTime {
  const { from, to: unit } = typeof timeUnit === "object" ? timeUnit : { from: undefined, to: timeUnit };
  const own = from ?? timeUnitIn(labelled);
  if (unit !== undefined && own === undefined)
    throw new SurvlabError(
      `To show ${unit}, the table must know the unit of the data, ${labelled ? `and ${quote(labelled)} is none that it can convert` : "and the column of times has none"}. Write timeUnit: { from: "days", to: "${unit}" }, or give the column a unit with labelColumns.`,
    );
  const factor = unit === undefined ? 1 : DAYS[unit] / DAYS[own!];
  const known = unit ?? own;
  const name = known ?? labelled;
  return {
    suffix: name ? `, ${name}` : "",
    // Rounding keeps 12 months from falling just short of an event at 1 year.
    toData: (time) => (factor === 1 ? time : Number((time * factor).toPrecision(14))),
    fromData: (time) => time / factor,
    label(time) {
      const figure = Number(time.toPrecision(6));
      return name ? `${figure} ${known && time === 1 ? known.slice(0, -1) : name}` : `Time ${figure}`;
    },
  };
}
