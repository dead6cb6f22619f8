import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatNumber, formatP } from "../../base/text.ts";
import { boundsIn } from "../../frame/formula/response.ts";
import type { Description } from "../../frame/result.ts";
import { tableOf, type Table } from "../../frame/table.ts";
import { levelRules } from "../../metrics/intervals.ts";
import { describeDropped, type Dropped } from "../../models/contract/model.ts";
import { columnsOf } from "../../numeric/dense.ts";
import { take, where } from "../../numeric/vectors.ts";
import { hasFractionalWeights, weightsOf } from "../../survival/data.ts";
import { type IntervalSettings, type SurvivalCurve } from "../../survival/kaplan-meier.ts";
import { sampleOf, sampleRules, type Sample, type SampleOptions } from "../../survival/sample.ts";
import { turnbullCurve } from "../../survival/turnbull.ts";
import { groupingOf, groupsIn, sampleFrom, startRules, timeColumnOf, type StartOptions } from "./groups.ts";
import { SurvivalGroups } from "./survival-groups.ts";

export interface KaplanMeierOptions extends SampleOptions, IntervalSettings, StartOptions {}

export interface LogRankOptions extends SampleOptions {
  /** Weighs each event time by the pooled survival to this power: 0 (default) is the log-rank test, and 1 that of Peto and Peto. A negative one stresses late events. */
  rho?: number;
}

export const intervalRules: Rules<IntervalSettings> = {
  level: levelRules.level,
  interval: is.oneOf("log", "plain", "log-log", "logit", "arcsin"),
};

/** Kaplan-Meier curves for the groups of a formula. */
export class KaplanMeier extends SurvivalGroups {
  /** The rows that were left out, each with the reason. */
  readonly dropped: readonly Dropped[];

  /** @internal */
  constructor(
    title: string,
    sample: Sample,
    by: readonly string[],
    settings: IntervalSettings & { rho?: number; curveOf?(code: number): SurvivalCurve },
  ) {
    const { frame, data, dropped } = sample;
    const { names, codes } = groupsIn(frame, by);
    super(title, data, codes, names, { ...settings, timeColumn: timeColumnOf(sample) }, sample.remarks());
    this.dropped = dropped;
  }

  /** The p-value of the log-rank test; null unless two groups can be compared, and with weights that are not whole. */
  override get p(): number | null {
    return this.groups.some(({ data }) => hasFractionalWeights(data)) ? null : super.p;
  }

  /** @internal */
  override describe(): Description {
    const { notes = [], ...rest } = super.describe();
    return { ...rest, notes: [...notes, ...describeDropped(this.dropped)] };
  }
}

/** Curves of interval-censored times. They have no limits and no test. */
class Turnbull extends KaplanMeier {
  private readonly converged: boolean;

  constructor(sample: Sample, by: readonly string[]) {
    const { lower, upper } = boundsIn(sample.frame, sample.formula.response);
    const { names, codes } = groupsIn(sample.frame, by);
    const curves = names.map((_, code) => {
      const rows = where(codes.length, (i) => codes[i] === code);
      return turnbullCurve(take(lower, rows), take(upper, rows), take(weightsOf(sample.data), rows));
    });
    super("Turnbull's estimate", sample, by, { curveOf: (code) => curves[code] });
    this.converged = curves.every(({ converged }) => converged);
  }

  override get p(): null {
    return null;
  }

  override restrictedMean(horizon: number): Table {
    return super.restrictedMean(horizon).derive({ se: () => null });
  }

  override describe(): Description {
    const { notes = [], warnings = [], ...rest } = super.describe();
    return {
      ...rest,
      notes: [
        "The data do not say where in an interval the curve falls, so it steps in the middle. For limits and tests, use survreg.",
        ...notes,
      ],
      warnings: this.converged ? warnings : ["The estimate did not converge.", ...warnings],
    };
  }
}

/** A log-rank test, with the curves that it compares. */
export class LogRank extends KaplanMeier {
  /** @internal */
  override readonly testName: string;

  /** @internal */
  constructor(sample: Sample, by: readonly string[], rho: number) {
    const name = `${sample.strata ? "Stratified l" : "L"}og-rank test${rho === 0 ? "" : ` with rho = ${rho}`}`;
    super(name, sample, by, { rho });
    this.testName = name;
  }

  /** The statistic of the test. */
  get chisq(): number {
    return this.test.chisq;
  }

  /** Its degrees of freedom: one fewer than the groups that are ever at risk. */
  get df(): number {
    return this.test.df;
  }

  /** The variance matrix of observed minus expected events, as rows. */
  get variance(): number[][] {
    return columnsOf(this.test.variance).map((values) => Array.from(values));
  }

  /** A row for each group: `group`, `n`, and the `observed` and `expected` events, weighted if `rho` is not 0. */
  override get summary(): Table {
    const { observed, expected } = this.test;
    return super.summary.select("group", "n").assign(tableOf({ observed, expected }));
  }

  /** @internal */
  override get verdict(): string {
    if (this.p === null) return "No two groups are at risk at an event, so there is no test";
    return `${this.testName}: χ² = ${formatNumber(this.chisq, 3)} on ${this.df} df, p = ${formatP(this.p)}`.replace(
      "= <",
      "<",
    );
  }
}

/**
 * Kaplan-Meier curves, one for each combination of the variables on the right of the formula, with medians and the log-rank test.
 * A patient counts once, also with several (start, stop] rows. With `Surv(lower, upper, type = "interval2")` the curves are Turnbull's.
 *
 * @example
 * kaplanMeier(lung, "Surv(time, status == 2) ~ sex");
 * kaplanMeier(lung, "Surv(time, status == 2) ~ 1", { interval: "log-log" }).at([365]);
 */
export function kaplanMeier(table: Table, formula: string, options?: KaplanMeierOptions): KaplanMeier {
  const settings = checkOptions<KaplanMeierOptions>("kaplanMeier", options, {
    ...sampleRules,
    ...intervalRules,
    ...startRules,
  });
  const whole = sampleOf("kaplanMeier", table, formula, settings, {
    intervals: settings.startTime === undefined,
  });
  const sample = sampleFrom(whole, settings.startTime);
  // As in R, strata are groups like any other.
  const by = [...groupingOf("kaplanMeier", sample), ...sample.formula.strata];
  if (sample.formula.response.interval) return new Turnbull(sample, by);
  return new KaplanMeier(
    "Kaplan-Meier estimate",
    { ...sample, data: { ...sample.data, strata: undefined } },
    by,
    settings,
  );
}

/**
 * Tests whether groups differ in survival, within `strata()` if the formula has them.
 *
 * @example
 * logRank(veteran, "Surv(time, status) ~ trt + strata(celltype)").p;
 */
export function logRank(table: Table, formula: string, options?: LogRankOptions): LogRank {
  const settings = checkOptions<LogRankOptions>("logRank", options, {
    ...sampleRules,
    rho: is.number(),
  });
  const sample = sampleOf("logRank", table, formula, settings);
  if (hasFractionalWeights(sample.data))
    throw new SurvlabError(
      "logRank takes weights as counts of patients, so they must be whole. For others, use the robust score test of coxph.",
    );
  const result = new LogRank(sample, groupingOf("logRank", sample), settings.rho ?? 0);
  if (result.groups.length < 2)
    throw new SurvlabError(
      `logRank needs two or more groups, and the formula makes one. Name a column with several values after "~".`,
    );
  return result;
}
