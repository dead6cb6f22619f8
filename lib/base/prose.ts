// Figures for a sentence, in the style of the manuscript's tables.
import { SurvlabError } from "./errors.ts";
import { fixed, journalP, ratioDecimals, withLimits } from "./journal.ts";
import { checkOptions, checkValue, is, isRecord, type Rules } from "./options.ts";
import { quote } from "./text.ts";

/**
 * A p-value with its sign, as "p = 0.032" or "p < 0.001".
 *
 * @example
 * formatPValue(logRank(lung, "Surv(time, status == 2) ~ sex").p); // "p = 0.001"
 */
export function formatPValue(p: number | null | undefined): string {
  checkValue("formatPValue", "p", p, is.number({ min: 0, max: 1 }));
  const [, sign, figure] = /^([<>]?)(.*)$/.exec(journalP(p))!;
  return `p\u00a0${sign || "="}\u00a0${figure}`;
}

export interface EstimateFormat {
  /** Default 2, or more where the interval would shrink to a point. With `percent` it is 0. */
  decimals?: number;
  /** Writes a share as a percentage. Default false. */
  percent?: boolean;
}

const formatRules: Rules<EstimateFormat> = { decimals: is.integer({ min: 0, max: 10 }), percent: is.boolean };

/** The columns of results that `lower` and `upper` belong to. */
const ESTIMATES = [
  "estimate",
  "hazardRatio",
  "timeRatio",
  "oddsRatio",
  "survival",
  "incidence",
  "median",
  "difference",
];

/**
 * An estimate with its interval, as "1.45 (1.10 to 1.92)". It takes a row of a result's table, or `{ estimate, lower, upper }`.
 *
 * @example
 * formatEstimate(model.coefficients.object(0));
 * formatEstimate({ estimate: 0.634, lower: 0.58, upper: 0.69 }, { percent: true }); // "63% (58% to 69%)"
 */
export function formatEstimate(row: object, options?: EstimateFormat): string {
  const { decimals, percent = false } = checkOptions("formatEstimate", options, formatRules);
  const name = isRecord(row) && "lower" in row && "upper" in row && ESTIMATES.find((each) => each in row);
  const figures = name
    ? [name, "lower", "upper"].map((key) => (row as Record<string, unknown>)[key] ?? NaN)
    : [];
  if (!name || !figures.every((figure) => typeof figure === "number"))
    throw new SurvlabError(
      `formatEstimate needs a row with the numbers lower, upper and one of ${ESTIMATES.join(", ")}, but got ${quote(row)}.`,
    );
  const [estimate, lower, upper] = figures;
  const limits = { estimate, lower, upper };
  const digits = decimals ?? (percent ? 0 : ratioDecimals([limits]));
  return withLimits(limits, (value) => {
    if (Number.isNaN(value)) return name === "median" ? "not reached" : fixed(value, digits);
    return percent ? `${fixed(100 * value, digits)}%` : fixed(value, digits);
  });
}
