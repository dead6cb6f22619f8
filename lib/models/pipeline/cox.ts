import { SurvlabError } from "../../base/errors.ts";
import { formatNumber, plural } from "../../base/text.ts";
import { indices } from "../../numeric/vectors.ts";
import { weightedRules, type WeightedOptions } from "./options.ts";
import { reduceThenCox } from "./pipeline.ts";
import { besideCovariatesNote } from "./problem.ts";

export type CoxOptions = WeightedOptions;

/** The Cox model on all columns. */
export const cox = reduceThenCox<CoxOptions>({
  name: "cox",
  label: "Cox",
  rules: weightedRules,
  missingCells: "rowsDropped",
  supervised: false,
  unitFree: true,
  grid: () => ({}),
  complexity: () => [],
  reduce({ x, events, limit, cohort }, { minEpv }) {
    if (x.columns <= limit) return { columns: indices(x.columns) };
    throw new SurvlabError(
      `Too many variables for "cox": ${plural(x.columns, "variable")} and ${plural(events, "event")} make ${formatNumber(events / x.columns, 2)} events per variable, ` +
        `and minEpv = ${minEpv} allows at most ${plural(limit, "variable")}${besideCovariatesNote(cohort)}. Select variables with method "coxEN" or "coxSW", reduce them with "splsdrcox", or lower minEpv.`,
    );
  },
});
