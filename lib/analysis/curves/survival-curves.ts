import { checkValue, is } from "../../base/options.ts";
import type { ReaderNames } from "../../frame/labels.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Remarks, type Table } from "../../frame/table.ts";
import { countAtMost, countBelow } from "../../numeric/sorting.ts";
import { asList, indices } from "../../numeric/vectors.ts";
import type { SurvivalData } from "../../survival/data.ts";
import {
  isFollowedTo,
  survivalMedian,
  survivalQuantile,
  type SurvivalCurve,
} from "../../survival/kaplan-meier.ts";
import { groupReaderNames, type GroupName, type StartOptions, type Timed } from "./groups.ts";

export interface GroupCurve extends GroupName, StartOptions, Timed {
  /** The rows that the curve was estimated from. */
  readonly data: SurvivalData;
  readonly curve: SurvivalCurve;
  /** The end of a path of covariates, which may come after the curve's last step. */
  readonly end?: number;
  /** For a curve that is no step function: its values at one time. */
  exactlyAt?(time: number): SurvivalCurve;
}

/** Each estimate's value before the first time. */
const ESTIMATES = { survival: 1, se: 0, lower: 1, upper: 1, cumulativeHazard: 0, cumulativeHazardSe: 0 };
const estimates = Object.keys(ESTIMATES) as (keyof typeof ESTIMATES)[];

/** Survival curves with their confidence limits, observed or predicted. */
export class SurvivalCurves extends Result {
  /** @internal */
  readonly title: string;
  /**
   * One that has no rows has an empty curve, and so keeps its colour.
   * @internal
   */
  readonly groups: readonly GroupCurve[];
  /** What has too little behind it, and what else may mislead. */
  readonly warnings: readonly string[];
  private readonly notes: readonly string[];

  /** @internal */
  constructor(
    title: string,
    groups: readonly GroupCurve[],
    { notes = [], warnings = [] }: Partial<Remarks> = {},
  ) {
    super();
    this.title = title;
    this.groups = groups;
    this.notes = notes;
    this.warnings = warnings;
  }

  /** @internal */
  get readerNames(): ReaderNames {
    return groupReaderNames(this.groups);
  }

  /** A row for each curve: `group`, and the `median` time with its limits `lower` and `upper`, null where not reached. */
  get summary(): Table {
    return this.byGroup(["median", "lower", "upper"], ({ time, survival, lower, upper }) => [
      [survival, lower, upper].map((values) => survivalMedian(time, values)),
    ]);
  }

  /**
   * A row for each group and time: `group`, `time`, `atRisk`, `events`, `censored`, `survival` with its `se`, `lower` and
   * `upper`, and `cumulativeHazard` with `cumulativeHazardSe`.
   */
  get curves(): Table {
    const names = ["time", "atRisk", "events", "censored", ...estimates] as const;
    return this.byGroup(names, (curve) =>
      indices(curve.time.length).map((k) => names.map((name) => curve[name][k])),
    );
  }

  /**
   * The curves at these times, with the columns of `curves` but for `events` and `censored`. Past its last time a curve is null, unless it has reached 0.
   *
   * @example
   * kaplanMeier(lung, "Surv(time, status == 2) ~ sex").at([365, 730]);
   */
  at(times: number | readonly number[]): Table {
    const wanted = listed("at", "times", times, { min: 0 });
    return this.byGroup(["time", "atRisk", ...estimates], (curve, data, { end = -Infinity, exactlyAt }) =>
      wanted.map((time) => {
        const exact = isFollowedTo(curve, time) ? exactlyAt?.(time) : undefined;
        return [
          time,
          data.entry ? numberAtRisk(data, time) : (curve.atRisk[countBelow(curve.time, time)] ?? 0),
          ...estimates.map((name) =>
            time <= end || isFollowedTo(curve, time)
              ? (exact?.[name][0] ?? curve[name][countAtMost(curve.time, time) - 1] ?? ESTIMATES[name])
              : NaN,
          ),
        ];
      }),
    );
  }

  /**
   * The times by which these shares have had the event: `group`, `probability`, `time`, `lower`, `upper`; null where not reached.
   *
   * @example
   * kaplanMeier(lung, "Surv(time, status == 2) ~ sex").quantiles([0.25, 0.5, 0.75]);
   */
  quantiles(probabilities: number | readonly number[] = [0.25, 0.5, 0.75]): Table {
    const wanted = listed("quantiles", "probabilities", probabilities, { above: 0, below: 1 });
    return this.byGroup(["probability", "time", "lower", "upper"], ({ time, survival, lower, upper }) =>
      wanted.map((p) => [p, ...[survival, lower, upper].map((values) => survivalQuantile(time, values, p))]),
    );
  }

  /** @internal */
  protected byGroup(
    names: readonly string[],
    rowsOf: (curve: SurvivalCurve, data: SurvivalData, group: GroupCurve) => number[][],
  ): Table {
    const rows = this.groups.flatMap((group) =>
      rowsOf(group.curve, group.data, group).map((cells): Record<string, unknown> => ({
        group: group.name,
        ...Object.fromEntries(names.map((column, j) => [column, cells[j]])),
      })),
    );
    return tableFromRows(rows, ["group", ...names]);
  }

  /**
   * A few words for the summary and the chart.
   * @internal
   */
  get verdict(): string | undefined {
    return undefined;
  }

  /** @internal */
  describe(): Description {
    return {
      title: this.title,
      tables: [{ table: this.summary }],
      notes: [...(this.verdict ? [`${this.verdict}.`] : []), ...this.notes],
      warnings: this.warnings,
    };
  }
}

export function listed(
  caller: string,
  name: string,
  given: number | readonly number[],
  range: object,
): number[] {
  checkValue(caller, name, given, is.either(is.listOf(is.number(range)), is.number(range)));
  return asList(given);
}

/** Those who enter at time 0 are counted at 0, as a reader expects. */
export function numberAtRisk({ time, entry, weights }: SurvivalData, at: number): number {
  return indices(time.length).reduce(
    (count, i) =>
      time[i] >= at && (!entry || entry[i] < at || entry[i] === 0) ? count + (weights?.[i] ?? 1) : count,
    0,
  );
}
