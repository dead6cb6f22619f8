import { SurvlabError } from "../base/errors.ts";
import { checkOptions } from "../base/options.ts";
import { Result, type Description } from "../frame/result.ts";
import { tableFromRows, type Table } from "../frame/table.ts";
import { describeDropped, type Dropped } from "../models/model.ts";
import { countAtMost } from "../numeric/sorting.ts";
import { sum, where } from "../numeric/vectors.ts";
import {
  competingRules,
  competingSample,
  incidenceCurve,
  type CompetingOptions,
  type CompetingSample,
  type IncidenceCurve,
} from "../survival/competing.ts";
import { dataRows, hasFractionalWeights, type SurvivalData } from "../survival/data.ts";
import { confidenceLimits, type IntervalSettings } from "../survival/kaplan-meier.ts";
import { groupingOf, groupsIn, intervalRules } from "./kaplan-meier.ts";
import { listed, numberAtRisk } from "./survival-curves.ts";

export interface CumulativeIncidenceOptions extends CompetingOptions, IntervalSettings {}

export interface CauseCurve extends IncidenceCurve {
  readonly group: string;
  readonly cause: string;
  readonly data: SurvivalData;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

const ESTIMATES = ["incidence", "se", "lower", "upper"] as const;

/** The estimates at the k-th time of a curve, which are 0 before its first. */
function estimatesAt(
  curve: CauseCurve,
  k: number,
): Record<(typeof ESTIMATES)[number], number> & Pick<CauseCurve, "group" | "cause"> {
  const [incidence, se, lower, upper] = ESTIMATES.map((name) =>
    curve.incidence[k] > 0 ? curve[name][k] : 0,
  );
  return { group: curve.group, cause: curve.cause, incidence, se, lower, upper };
}

/** For each group and cause, the probability of having had that event first. */
export class CumulativeIncidence extends Result {
  /** The values of the status other than censored. */
  readonly causes: readonly string[];
  /** The rows that were left out, each with the reason. */
  readonly dropped: readonly Dropped[];
  /**
   * By group, then cause.
   * @internal
   */
  readonly members: readonly CauseCurve[];

  /** @internal */
  constructor(sample: CompetingSample, by: readonly string[], settings: IntervalSettings) {
    super();
    const { names, codes } = groupsIn(sample.frame, by);
    this.causes = sample.causes;
    this.dropped = sample.dropped;
    this.members = names.flatMap((group, code) => {
      const rows = where(codes.length, (i) => codes[i] === code);
      const data = dataRows(sample.data, rows);
      return sample.causes.map((cause, c) => {
        const curve = incidenceCurve(
          data,
          Uint8Array.from(rows, (i) => Number(sample.causeOf[i] === c)),
        );
        const sigma = curve.se.map((se, k) => se / curve.incidence[k]);
        return { group, cause, data, ...curve, ...confidenceLimits(curve.incidence, sigma, settings) };
      });
    });
  }

  /** A row for each `group` and `cause`: `n`, `events`, and at the group's last `time` the `incidence` with `se`, `lower` and `upper`. */
  get summary(): Table {
    const rows = this.members.map((curve) => ({
      ...estimatesAt(curve, curve.time.length - 1),
      n: curve.data.time.length,
      events: sum(curve.events),
      time: curve.time.at(-1),
    }));
    return tableFromRows(rows, ["group", "cause", "n", "events", "time", ...ESTIMATES]);
  }

  /** A row for each `group`, `cause` and `time`: `atRisk`, the cause's `events`, and `incidence` with `se`, `lower` and `upper`. */
  get curves(): Table {
    const rows = this.members.flatMap((curve) =>
      Array.from(curve.time, (time, k) => ({
        ...estimatesAt(curve, k),
        time,
        atRisk: curve.atRisk[k],
        events: curve.events[k],
      })),
    );
    return tableFromRows(rows, ["group", "cause", "time", "atRisk", "events", ...ESTIMATES]);
  }

  /**
   * The curves at these times, with the columns of `curves` but for `events`. Past its last time a curve stays flat.
   *
   * @example
   * cumulativeIncidence(pbc, "Surv(time, status) ~ sex").at([1825, 3650]);
   */
  at(times: number | readonly number[]): Table {
    const wanted = listed("at", "times", times, { min: 0 });
    const rows = this.members.flatMap((curve) =>
      wanted.map((time) => ({
        ...estimatesAt(curve, countAtMost(curve.time, time) - 1),
        time,
        atRisk: numberAtRisk(curve.data, time),
      })),
    );
    return tableFromRows(rows, ["group", "cause", "time", "atRisk", ...ESTIMATES]);
  }

  /** @internal */
  describe(): Description {
    return {
      title: "Cumulative incidence (Aalen-Johansen)",
      tables: [{ caption: "At the end of each group's follow-up", table: this.summary }],
      notes: describeDropped(this.dropped),
    };
  }
}

/**
 * The cumulative incidence of each of several competing causes, for the groups of a formula. The status is 0 for a censored row,
 * and otherwise its cause. One minus Kaplan-Meier would overstate it, by treating the other causes as censoring.
 *
 * @example
 * cumulativeIncidence(pbc, "Surv(time, status) ~ sex");
 * cumulativeIncidence(cohort, "Surv(days, outcome) ~ 1", { censored: "alive" }).at([365]);
 */
export function cumulativeIncidence(
  table: Table,
  formula: string,
  options?: CumulativeIncidenceOptions,
): CumulativeIncidence {
  const settings = checkOptions<CumulativeIncidenceOptions>("cumulativeIncidence", options, {
    ...competingRules,
    ...intervalRules,
  });
  const sample = competingSample("cumulativeIncidence", table, formula, settings);
  if (hasFractionalWeights(sample.data))
    throw new SurvlabError("cumulativeIncidence takes weights as counts of patients, so they must be whole.");
  return new CumulativeIncidence(
    sample,
    [...groupingOf("cumulativeIncidence", sample), ...sample.formula.strata],
    settings,
  );
}
