import { SurvlabError } from "../../base/errors.ts";
import { checkOptions } from "../../base/options.ts";
import type { ReaderNames } from "../../frame/labels.ts";
import { countPatients } from "../../frame/patients.ts";
import { Result, type Description } from "../../frame/result.ts";
import { joinRemarks, tableFromRows, type Table } from "../../frame/table.ts";
import { describeDropped, type Dropped } from "../../models/contract/model.ts";
import { countAtMost } from "../../numeric/sorting.ts";
import { sum, take } from "../../numeric/vectors.ts";
import {
  competingRules,
  competingSample,
  incidenceCurve,
  type CompetingOptions,
  type CompetingSample,
  type IncidenceCurve,
} from "../../survival/competing.ts";
import { needsRobustVariance, type SurvivalData } from "../../survival/data.ts";
import { grayTest } from "../../survival/gray-test.ts";
import { confidenceLimits, isFollowedTo, type IntervalSettings } from "../../survival/kaplan-meier.ts";
import { lifeTable } from "../../survival/life-table.ts";
import {
  curveRemarks,
  dataByGroup,
  groupingOf,
  groupReaderNames,
  groupsIn,
  rowsFrom,
  sampleFrom,
  startRules,
  timeColumnOf,
  type GroupName,
  type StartOptions,
  type Timed,
} from "./groups.ts";
import { intervalRules } from "./kaplan-meier.ts";
import { listed, numberAtRisk } from "./survival-curves.ts";

export interface CumulativeIncidenceOptions extends CompetingOptions, IntervalSettings, StartOptions {}

export interface CauseCurve extends IncidenceCurve {
  readonly group: string;
  readonly naming: GroupName & StartOptions & Timed;
  readonly cause: string;
  readonly data: SurvivalData;
  /** By row of `data`, 1 for an event of this cause. */
  readonly ofCause: Uint8Array;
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
  /** What has too little behind it, and what else may mislead. */
  readonly warnings: readonly string[];
  private readonly notes: readonly string[];
  /** By cause, then group. Here `competing` marks the events of that cause. */
  private readonly byCause: readonly SurvivalData[][];
  /** @internal */
  readonly isTestable: boolean;
  /** @internal */
  readonly level: number;
  /**
   * The curves of all the groups together.
   * @internal
   */
  readonly pooled: () => CumulativeIncidence;

  /** @internal */
  constructor(sample: CompetingSample, by: readonly string[], settings: IntervalSettings & StartOptions) {
    super();
    const { names, codes } = groupsIn(sample.frame, by);
    this.causes = sample.causes;
    this.dropped = sample.dropped;
    this.level = settings.level ?? 0.95;
    this.pooled = () => new CumulativeIncidence(sample, [], settings);
    // Joining a patient's stretches keeps the last of them, so the flags of a cause can travel with the rows.
    const byCause = sample.causes.map((_, c) => {
      const ofCause = Uint8Array.from(sample.causeOf, (cause) => Number(cause === c));
      return dataByGroup({ ...sample.data, competing: ofCause }, codes, names.length);
    });
    this.byCause = byCause;
    this.isTestable = names.length > 1 && !sample.data.entry && !needsRobustVariance(sample.data);
    this.members = names.flatMap((name, code) => {
      const naming = { ...name, startTime: settings.startTime, timeColumn: timeColumnOf(sample) };
      return sample.causes.map((cause, c) => {
        const { competing: ofCause, ...data } = byCause[c][code];
        const curve = incidenceCurve(data, ofCause!);
        const sigma = curve.se.map((se, k) => se / curve.incidence[k]);
        return {
          group: name.name,
          naming,
          cause,
          data,
          ofCause: ofCause!,
          ...curve,
          ...confidenceLimits(curve.incidence, sigma, settings),
        };
      });
    });
    const groups = byCause[0].map((data, code) => ({ ...names[code], data, curve: lifeTable(data) }));
    ({ notes: this.notes, warnings: this.warnings } = joinRemarks(
      sample.remarks(),
      curveRemarks(sample.data, groups),
    ));
  }

  /** For each `cause`, Gray's test that the groups have the same cumulative incidence: `chisq`, `df` and `p`. */
  get tests(): Table {
    if (!this.isTestable)
      throw new SurvlabError(
        "Gray's test needs two or more groups, one row for each patient, no entry times, and no weights that are not whole. Otherwise use causeSpecificCox.",
      );
    const rows = this.causes.map((cause, c) => {
      const groups = this.byCause[c].map((data) => ({
        ...data,
        event: data.competing!,
        competing: data.event.map((event, i) => event - data.competing![i]),
      }));
      return { cause, ...grayTest(groups) };
    });
    return tableFromRows(rows, ["cause", "chisq", "df", "p"]);
  }

  /** A row for each `group` and `cause`: `n`, `events`, and at the group's last `time` the `incidence` with `se`, `lower` and `upper`. */
  get summary(): Table {
    const rows = this.members.map((curve) => ({
      ...estimatesAt(curve, curve.time.length - 1),
      n: countPatients(curve.data),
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
   * The curves at these times, with the columns of `curves` but for `events`. Past its last time a curve is null, unless no one is left free of all causes.
   *
   * @example
   * cumulativeIncidence(pbc, "Surv(time, status) ~ sex").at([1825, 3650]);
   */
  at(times: number | readonly number[]): Table {
    const wanted = listed("at", "times", times, { min: 0 });
    const rows = this.members.flatMap((curve) =>
      wanted.map((time) => ({
        ...estimatesAt(curve, countAtMost(curve.time, time) - 1),
        ...(isFollowedTo(curve, time) ? {} : { incidence: NaN, se: NaN, lower: NaN, upper: NaN }),
        time,
        atRisk: numberAtRisk(curve.data, time),
      })),
    );
    return tableFromRows(rows, ["group", "cause", "time", "atRisk", ...ESTIMATES]);
  }

  /** @internal */
  get readerNames(): ReaderNames {
    return groupReaderNames(this.members.map(({ naming }) => naming));
  }

  /** @internal */
  describe(): Description {
    return {
      title: "Cumulative incidence (Aalen-Johansen)",
      tables: [
        { caption: "At the end of each group's follow-up", table: this.summary },
        ...(this.isTestable ? [{ caption: "Gray's test", table: this.tests }] : []),
      ],
      notes: [...describeDropped(this.dropped), ...this.notes],
      warnings: this.warnings,
    };
  }
}

/**
 * The cumulative incidence of each of several competing causes, for the groups of a formula. The status is 0 for a censored row,
 * and otherwise its cause. One minus Kaplan-Meier would overstate it, by treating the other causes as censoring.
 *
 * @example
 * cumulativeIncidence(pbc, "Surv(time, status) ~ sex");
 * cumulativeIncidence(pbc, "Surv(time, status) ~ 1", { censored: 0 }).at([365]);
 */
export function cumulativeIncidence(
  table: Table,
  formula: string,
  options?: CumulativeIncidenceOptions,
): CumulativeIncidence {
  const settings = checkOptions<CumulativeIncidenceOptions>("cumulativeIncidence", options, {
    ...competingRules,
    ...intervalRules,
    ...startRules,
  });
  const whole = competingSample("cumulativeIncidence", table, formula, settings);
  const causeOf = take(whole.causeOf, rowsFrom(whole.data, settings.startTime ?? 0));
  const sample = { ...sampleFrom(whole, settings.startTime), causeOf };
  return new CumulativeIncidence(
    sample,
    [...groupingOf("cumulativeIncidence", sample), ...sample.formula.strata],
    settings,
  );
}
