import { checkValue, is } from "../base/options.ts";
import { formatNumber, formatP } from "../base/text.ts";
import { countEvents } from "../frame/outcome.ts";
import { tableOf, type Table } from "../frame/table.ts";
import { where } from "../numeric/vectors.ts";
import { dataRows, type SurvivalData } from "../survival/data.ts";
import { restrictedMean, survivalCurve, type IntervalSettings } from "../survival/kaplan-meier.ts";
import { logRankTest, type LogRankStatistic } from "../survival/log-rank.ts";
import { SurvivalCurves, type GroupCurve } from "./survival-curves.ts";

/** Kaplan-Meier curves of some groups of patients, with the log-rank test between them. */
export class SurvivalGroups extends SurvivalCurves {
  /** @internal */
  readonly test: LogRankStatistic;

  /**
   * Row i is in the group `names[codes[i]]`.
   * @internal
   */
  constructor(
    title: string,
    data: SurvivalData,
    codes: Int32Array,
    names: readonly string[],
    settings: IntervalSettings & { rho?: number } = {},
  ) {
    const groups = names.map((name, code): GroupCurve => {
      const rows = where(codes.length, (i) => codes[i] === code);
      const own = dataRows(data, rows);
      return { name, data: own, curve: survivalCurve(own, settings) };
    });
    super(title, groups);
    this.test = logRankTest(data, codes, settings.rho);
  }

  /** The p-value of the log-rank test; null unless two groups can be compared. */
  get p(): number | null {
    return Number.isNaN(this.test.p) ? null : this.test.p;
  }

  /** A row for each group: `group`, `n`, `events`, and the `median` time with its limits `lower` and `upper`, null where not reached. */
  override get summary(): Table {
    const counts = {
      n: this.groups.map(({ data }) => data.time.length),
      events: this.groups.map(({ data }) => countEvents(data)),
    };
    return super.summary.assign(tableOf(counts)).select("group", "n", "events", "median", "lower", "upper");
  }

  /**
   * The mean time without the event up to `horizon`, which is the area under each curve: `group`, `mean`, `se`.
   *
   * @example
   * kaplanMeier(lung, "Surv(time, status == 2) ~ sex").restrictedMean(730);
   */
  restrictedMean(horizon: number): Table {
    checkValue("restrictedMean", "horizon", horizon, is.number({ above: 0 }));
    return this.byGroup(["mean", "se"], (curve) => [restrictedMean(curve, horizon)]);
  }

  /** @internal */
  override get verdict(): string | undefined {
    const { chisq, df } = this.test;
    return this.p === null
      ? undefined
      : `Log-rank χ² = ${formatNumber(chisq, 3)} on ${df} df, p = ${formatP(this.p)}`.replace("= <", "<");
  }
}
