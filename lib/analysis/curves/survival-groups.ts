import { SurvlabError } from "../../base/errors.ts";
import { lazy } from "../../base/lazy.ts";
import { checkValue, is } from "../../base/options.ts";
import { formatNumber, formatP } from "../../base/text.ts";
import { countEvents } from "../../frame/outcome.ts";
import { countPatients, dependenceOf, rowsByPatient } from "../../frame/patients.ts";
import { joinRemarks, tableOf, type Remarks, type Table } from "../../frame/table.ts";
import { type SurvivalData } from "../../survival/data.ts";
import {
  restrictedMean,
  survivalCurve,
  type CurveSettings,
  type SurvivalCurve,
} from "../../survival/kaplan-meier.ts";
import { logRankTest, type LogRankStatistic } from "../../survival/log-rank.ts";
import { differencesOf, pairwiseTests, trendTest } from "./group-contrasts.ts";
import { curveRemarks, dataByGroup, type GroupName, type StartOptions, type Timed } from "./groups.ts";
import { SurvivalCurves, type GroupCurve } from "./survival-curves.ts";

/** Kaplan-Meier curves of some groups of patients, with the log-rank test between them. */
export class SurvivalGroups extends SurvivalCurves {
  /** @internal */
  readonly test: LogRankStatistic;
  private readonly pairsOnce: () => Table;
  /** @internal */
  readonly level: number;
  /** @internal */
  readonly testName: string = "Log-rank test";
  /**
   * The one curve of all the groups together.
   * @internal
   */
  readonly pooled: () => SurvivalGroups;
  /** Some patient has rows in two groups. */
  private readonly isCrossed: () => boolean;

  /**
   * Row i is in the group `names[codes[i]]`.
   * @internal
   */
  constructor(
    title: string,
    data: SurvivalData,
    codes: Int32Array,
    names: readonly GroupName[],
    settings: CurveSettings &
      StartOptions &
      Timed & { rho?: number; curveOf?(code: number): SurvivalCurve } = {},
    remarks?: Partial<Remarks>,
  ) {
    const groups = dataByGroup(data, codes, names.length).map((own, code): GroupCurve => ({
      ...names[code],
      startTime: settings.startTime,
      timeColumn: settings.timeColumn,
      data: own,
      curve: settings.curveOf?.(code) ?? survivalCurve(own, settings),
    }));
    super(title, groups, joinRemarks(remarks, curveRemarks(data, groups)));
    this.test = logRankTest(data, codes, settings.rho, settings.robust || undefined);
    this.level = settings.level ?? 0.95;
    this.pooled = () => {
      if (settings.curveOf)
        throw new SurvlabError(
          "Curves of interval-censored times have no limits to tabulate. Use their .at(times), or survreg.",
        );
      return new SurvivalGroups(title, data, new Int32Array(codes.length), [{ name: "All" }], settings);
    };
    this.pairsOnce = lazy(() =>
      pairwiseTests(
        names.map(({ name }) => name),
        data,
        codes,
        settings.rho,
        settings.robust || undefined,
      ),
    );
    this.isCrossed = () =>
      dependenceOf(data) !== undefined &&
      rowsByPatient(data).some((rows) => rows.some((i) => codes[i] !== codes[rows[0]]));
  }

  /** @internal */
  protected requireTest(what: string): void {
    if (this.p === null)
      throw new SurvlabError(
        `${what} needs groups that the log-rank test can compare, and these curves have no such test.`,
      );
  }

  /** The log-rank test of each `group` `versus` every earlier one: `chisq`, `p`, and `pAdjusted` by Holm's method. */
  get pairs(): Table {
    this.requireTest("pairs");
    return this.pairsOnce();
  }

  /**
   * The log-rank test for a trend over the groups in their order: `chisq`, `df` and `p`. The `scores` are 0, 1, 2, … by default.
   *
   * @example
   * kaplanMeier(lung, "Surv(time, status == 2) ~ ph.ecog").trend();
   */
  trend(scores?: readonly number[]): { chisq: number; df: number; p: number } {
    if (scores !== undefined) checkValue("trend", "the scores", scores, is.listOf(is.number()));
    this.requireTest("trend");
    return trendTest(this.test, scores);
  }

  /**
   * The survival at `time` of each `group` less that of every earlier one (`versus`): `difference`, `se`, `lower`, `upper` and `p`.
   *
   * @example
   * kaplanMeier(lung, "Surv(time, status == 2) ~ sex").survivalDifferences(365);
   */
  survivalDifferences(time: number): Table {
    checkValue("survivalDifferences", "the time", time, is.number({ min: 0 }));
    return this.differencesIn(this.at(time), "survival");
  }

  /**
   * The same differences, of the restricted means up to `horizon`.
   *
   * @example
   * kaplanMeier(lung, "Surv(time, status == 2) ~ sex").restrictedMeanDifferences(730);
   */
  restrictedMeanDifferences(horizon: number): Table {
    return this.differencesIn(this.restrictedMean(horizon), "mean");
  }

  private differencesIn(estimates: Table, name: string): Table {
    if (this.isCrossed())
      throw new SurvlabError(
        "Some patients have rows in two groups, so the curves are not independent. Use coxph with cluster().",
      );
    const cells = this.groups.map((_, g) =>
      [name, "se"].map((column): number => estimates.get(column, g) ?? NaN),
    );
    return differencesOf(
      this.groups.map((group) => group.name),
      cells,
      this.level,
    );
  }

  /** The p-value of the log-rank test; null unless two groups can be compared. */
  get p(): number | null {
    return Number.isNaN(this.test.p) ? null : this.test.p;
  }

  /** A row for each group: `group`, the patients `n`, `events`, and the `median` time with its limits `lower` and `upper`, null where not reached. */
  override get summary(): Table {
    const counts = {
      n: this.groups.map(({ data }) => countPatients(data)),
      events: this.groups.map(({ data }) => countEvents(data)),
    };
    return super.summary.assign(tableOf(counts)).select("group", "n", "events", "median", "lower", "upper");
  }

  /**
   * The mean time without the event up to `horizon`, which is the area under each curve: `group`, `mean`, `se`.
   * It is null for a curve that ends before the horizon, above 0.
   *
   * @example
   * kaplanMeier(lung, "Surv(time, status == 2) ~ sex").restrictedMean(730);
   */
  restrictedMean(horizon: number): Table {
    checkValue("restrictedMean", "horizon", horizon, is.number({ above: 0 }));
    return this.byGroup(["mean", "se"], (curve, data) => [restrictedMean(curve, horizon, data)]);
  }

  /** @internal */
  override get verdict(): string | undefined {
    const { chisq, df } = this.test;
    return this.p === null
      ? undefined
      : `Log-rank χ² = ${formatNumber(chisq, 3)} on ${df} df, p = ${formatP(this.p)}`.replace("= <", "<");
  }
}
