import { checkValue, is } from "../../base/options.ts";
import { formatNumber, formatP } from "../../base/text.ts";
import { countEvents } from "../../frame/outcome.ts";
import { countPatients } from "../../frame/patients.ts";
import { joinRemarks, tableOf, type Remarks, type Table } from "../../frame/table.ts";
import { type SurvivalData } from "../../survival/data.ts";
import { restrictedMean, survivalCurve, type CurveSettings } from "../../survival/kaplan-meier.ts";
import { logRankTest, type LogRankStatistic } from "../../survival/log-rank.ts";
import { curveRemarks, dataByGroup, type GroupName, type StartOptions } from "./groups.ts";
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
    names: readonly GroupName[],
    settings: CurveSettings & StartOptions & { rho?: number } = {},
    remarks?: Partial<Remarks>,
  ) {
    const groups = dataByGroup(data, codes, names.length).map((own, code): GroupCurve => ({
      ...names[code],
      startTime: settings.startTime,
      data: own,
      curve: survivalCurve(own, settings),
    }));
    super(title, groups, joinRemarks(remarks, curveRemarks(data, groups)));
    this.test = logRankTest(data, codes, settings.rho, settings.robust || undefined);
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
