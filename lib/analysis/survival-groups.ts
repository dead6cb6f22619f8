import { formatNumber, formatP } from "../base/text.ts";
import { countEvents } from "../frame/outcome.ts";
import { Result, type Description } from "../frame/result.ts";
import { tableFromRows, type Table } from "../frame/table.ts";
import { indices, where } from "../numeric/vectors.ts";
import { dataRows, type SurvivalData } from "../survival/data.ts";
import {
  survivalCurve,
  survivalQuantile,
  type IntervalSettings,
  type SurvivalCurve,
} from "../survival/kaplan-meier.ts";
import { logRankTest, type LogRankStatistic } from "../survival/log-rank.ts";

export interface GroupCurve {
  readonly name: string;
  readonly data: SurvivalData;
  readonly curve: SurvivalCurve;
}

/** Kaplan-Meier curves of some groups of patients, with the log-rank test between them. */
export class SurvivalGroups extends Result {
  /** @internal */
  readonly title: string;
  /**
   * In the order of their codes; one that has no rows has an empty curve, and so keeps its colour.
   * @internal
   */
  readonly groups: readonly GroupCurve[];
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
    settings: IntervalSettings = {},
  ) {
    super();
    this.title = title;
    this.groups = names.map((name, code) => {
      const own = dataRows(
        data,
        where(codes.length, (i) => codes[i] === code),
      );
      return { name, data: own, curve: survivalCurve(own, settings) };
    });
    this.test = logRankTest(data, codes);
  }

  /** The p-value of the log-rank test; null unless two groups can be compared. */
  get p(): number | null {
    return Number.isNaN(this.test.p) ? null : this.test.p;
  }

  /** A row for each group: `group`, `n`, `events`, and the `median` time with its limits `lower` and `upper`, null where not reached. */
  get summary(): Table {
    const rows = this.groups.map(({ name, data, curve }) => {
      const [median, lower, upper] = [curve.survival, curve.lower, curve.upper].map((values) =>
        survivalQuantile(curve.time, values, 0.5),
      );
      return { group: name, n: data.time.length, events: countEvents(data), median, lower, upper };
    });
    return tableFromRows(rows, ["group", "n", "events", "median", "lower", "upper"]);
  }

  /** A row for each group and time: `group`, `time`, `atRisk`, `events`, `censored`, `survival`, `se`, `lower`, `upper`. */
  get curves(): Table {
    const names = ["time", "atRisk", "events", "censored", "survival", "se", "lower", "upper"] as const;
    const rows = this.groups.flatMap(({ name: group, curve }) =>
      indices(curve.time.length).map((k): Record<string, unknown> => ({
        group,
        ...Object.fromEntries(names.map((name) => [name, curve[name][k]])),
      })),
    );
    return tableFromRows(rows, ["group", ...names]);
  }

  /**
   * The test in a few words, for the summary and the chart.
   * @internal
   */
  get verdict(): string | undefined {
    const { chisq, df } = this.test;
    return this.p === null
      ? undefined
      : `Log-rank χ² = ${formatNumber(chisq, 3)} on ${df} df, p = ${formatP(this.p)}`.replace("= <", "<");
  }

  /** @internal */
  describe(): Description {
    return {
      title: this.title,
      tables: [{ table: this.summary }],
      notes: this.verdict ? [`${this.verdict}.`] : [],
    };
  }
}
