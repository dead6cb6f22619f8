import {
  checkOptions,
  checkValue,
  conventionRules,
  is,
  withDefaults,
  type ConventionOptions,
} from "../../base/options.ts";
import { formatNumber, quote } from "../../base/text.ts";
import { TIME_NAME, timeTitle, withReaderNames } from "../../frame/labels.ts";
import { countPatients, sizeFacts } from "../../frame/patients.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { describeDropped, type Dropped } from "../../models/contract/model.ts";
import { criticalZ } from "../../numeric/distributions.ts";
import { countAtMost } from "../../numeric/sorting.ts";
import { extent, where } from "../../numeric/vectors.ts";
import { AalenJohansenEstimate, startingShares, stateRows } from "../../survival/aalen-johansen.ts";
import { smallGroupWarnings } from "../../survival/cautions.ts";
import { dataRows } from "../../survival/data.ts";
import {
  countTransitions,
  historyRules,
  stateSample,
  transitionTable,
  type HistoryOptions,
  type StateSample,
} from "../../survival/histories.ts";
import { confidenceLimits, type IntervalSettings } from "../../survival/kaplan-meier.ts";
import {
  groupingOf,
  groupReaderNames,
  groupsIn,
  rowsFrom,
  startRules,
  timeColumnOf,
  type StartOptions,
} from "./groups.ts";
import { intervalRules } from "./kaplan-meier.ts";
import { listed, numberAtRisk } from "./survival-curves.ts";

export interface AalenJohansenOptions
  extends HistoryOptions, IntervalSettings, StartOptions, ConventionOptions {
  /** Leaves the sampling error of the shares of the first states out of the errors. Default false; with `conventions: "r"`, true. */
  fixedStart?: boolean;
}

const ESTIMATES = ["probability", "se", "lower", "upper"] as const;

type Estimates = Record<(typeof ESTIMATES)[number], number>;

/** The curves of one group. Its estimates are by time and then state, and begin with those at the start. */
export interface GroupStates extends Record<keyof Estimates, Float64Array> {
  readonly group: string;
  readonly estimate: AalenJohansenEstimate;
  readonly lastTime: number;
  /** Everyone has reached a state that nobody leaves, so the curves hold for ever. */
  readonly isFinal: boolean;
}

const UNKNOWN: Estimates = { probability: NaN, se: NaN, lower: NaN, upper: NaN };

/** For each group, the probability of being in each state over time. */
export class StateCurves extends Result {
  /** The names of the states. */
  readonly states: readonly string[];
  /** The rows that were left out, each with the reason. */
  readonly dropped: readonly Dropped[];
  /** @internal */
  readonly members: readonly GroupStates[];
  /** @internal */
  readonly startTime: number;
  private readonly sample: StateSample;
  private readonly level: number;

  /** @internal */
  constructor(sample: StateSample, by: readonly string[], settings: AalenJohansenOptions) {
    super();
    const { states } = sample;
    this.states = states;
    this.dropped = sample.dropped;
    this.startTime = settings.startTime ?? 0;
    this.level = settings.level ?? 0.95;
    const kept = rowsFrom(sample.data, this.startTime);
    const data = stateRows(sample.data, kept);
    this.sample = { ...sample, data };
    const { names, codes } = groupsIn(sample.frame.rows(kept), by);
    const time = timeTitle(timeColumnOf(sample));
    withReaderNames(this, () => new Map([...groupReaderNames(names), [TIME_NAME, time]]));
    const rows = names.map((): number[] => []);
    codes.forEach((code, i) => rows[code].push(i));
    const isTransient = states.map((_, k) => data.from.includes(k));
    this.members = names.map(({ name }, code) => {
      const estimate = new AalenJohansenEstimate(
        stateRows(data, rows[code]),
        states.length,
        settings.fixedStart,
      );
      const { probability } = estimate;
      const se = estimate.errors();
      const limits = confidenceLimits(
        probability,
        se.map((error, k) => error / probability[k]),
        settings,
      );
      const certain = (limit: number, k: number): number => (se[k] === 0 ? probability[k] : limit);
      return {
        group: name,
        estimate,
        probability,
        se,
        lower: limits.lower.map(certain),
        upper: limits.upper.map(certain),
        lastTime: extent(estimate.data.time)[1],
        isFinal: probability.slice(-states.length).every((p, k) => p === 0 || !isTransient[k]),
      };
    });
  }

  /** What has too little behind it, and what else may mislead. */
  get warnings(): string[] {
    const groups = this.members.map(({ group, estimate }) => ({ name: group, data: estimate.data }));
    const unreached = this.members.flatMap(({ group, estimate: { data } }) => {
      const occursIn = ({ from, to }: typeof data, k: number): boolean => from.includes(k) || to.includes(k);
      return this.states
        .filter((_, k) => occursIn(this.sample.data, k) && !occursIn(data, k))
        .map(
          (state) =>
            `Nobody in the group ${group} reaches the state ${quote(state)}, so its probability is 0 there, with no interval.`,
        );
    });
    return [
      ...this.sample.remarks().warnings,
      ...unreached,
      ...smallGroupWarnings(groups),
      ...this.thinStarts(),
    ];
  }

  /** With late entry the first few patients decide where the curves start. */
  private thinStarts(): string[] {
    return this.members.flatMap(({ group, estimate: { data } }) => {
      const early = startingShares(data, this.states.length).rows.length;
      if (early >= Math.min(10, countPatients(data) / 2)) return [];
      return `The curves of ${group} start from only ${early} at risk, since the others enter later. Start them later, with startTime.`;
    });
  }

  /**
   * The estimates of a state after some steps.
   * @internal
   */
  estimatesAt(member: GroupStates, steps: number, state: number): Estimates {
    const at = steps * this.states.length + state;
    return {
      probability: member.probability[at],
      se: member.se[at],
      lower: member.lower[at],
      upper: member.upper[at],
    };
  }

  /** The number of `events` for each transition `from` one state `to` another. */
  get transitions(): Table {
    return transitionTable(countTransitions(this.sample.data, this.states.length), this.states);
  }

  /** A row for each `group`, `state` and `time` of a transition: `atRisk` in the state, and its `probability` with `se`, `lower` and `upper`. */
  get curves(): Table {
    const rows = this.members.flatMap((member) =>
      this.states.flatMap((state, k) =>
        Array.from(member.estimate.time, (time, step) => ({
          group: member.group,
          state,
          time,
          atRisk: member.estimate.atRisk[step * this.states.length + k],
          ...this.estimatesAt(member, step + 1, k),
        })),
      ),
    );
    return tableFromRows(rows, ["group", "state", "time", "atRisk", ...ESTIMATES]);
  }

  /**
   * The curves at these times, with the columns of `curves`. Before their start and past the end of follow-up they are null.
   *
   * @example
   * aalenJohansen(stays, "Surv(start, dtime, state) ~ meno").at([365, 1825]);
   */
  at(times: number | readonly number[]): Table {
    const wanted = listed("at", "times", times, { min: 0 });
    const rows = this.members.flatMap((member) =>
      this.states.flatMap((state, k) => {
        const { data, time: steps } = member.estimate;
        const inState = dataRows(
          data,
          where(data.from.length, (i) => data.from[i] === k),
        );
        return wanted.map((time) => ({
          group: member.group,
          state,
          time,
          atRisk: numberAtRisk(inState, time),
          ...(this.isKnown(member, time) ? this.estimatesAt(member, countAtMost(steps, time), k) : UNKNOWN),
        }));
      }),
    );
    return tableFromRows(rows, ["group", "state", "time", "atRisk", ...ESTIMATES]);
  }

  private isKnown({ lastTime, isFinal }: GroupStates, time: number): boolean {
    return time >= this.startTime && (time <= lastTime || isFinal);
  }

  /** The last time to which every group is followed. */
  private get commonEnd(): number {
    return Math.min(...this.members.map(({ lastTime }) => lastTime));
  }

  /**
   * The restricted `mean` time that each `group` spends in each `state` from the start up to the `horizon`, with `se`, `lower` and `upper`.
   * By default the horizon is the last time to which every group is followed. A group that is not followed so long is null.
   *
   * @example
   * aalenJohansen(stays, "Surv(start, dtime, state) ~ meno").timeInState(1825);
   */
  timeInState(horizon: number = this.commonEnd): Table {
    checkValue("timeInState", "the horizon", horizon, is.number({ min: this.startTime }));
    const z = criticalZ(this.level);
    const rows = this.members.flatMap((member) => {
      const times = this.isKnown(member, horizon)
        ? member.estimate.timeInState(this.startTime, horizon)
        : undefined;
      return this.states.map((state, k) => {
        const mean = times?.mean[k] ?? NaN;
        const se = times?.se[k] ?? NaN;
        const lower = Math.max(mean - z * se, 0);
        const upper = Math.min(mean + z * se, horizon - this.startTime);
        return { group: member.group, state, horizon, mean, se, lower, upper };
      });
    });
    return tableFromRows(rows, ["group", "state", "horizon", "mean", "se", "lower", "upper"]);
  }

  /** @internal */
  describe(): Description {
    return {
      title: "Probability of each state (Aalen-Johansen)",
      facts: sizeFacts(this.sample.data),
      tables: [
        { caption: "Transitions", table: this.transitions },
        {
          caption: `Mean time in each state, from time ${formatNumber(this.startTime)}`,
          table: this.timeInState(),
        },
      ],
      notes: [...describeDropped(this.dropped), ...this.sample.remarks().notes],
      warnings: this.warnings,
    };
  }
}

/**
 * The probability of being in each of several states over time, for the groups of a formula. A row's status is the state that it
 * ends in, or censored. States may be entered again, and patients may enter late or start in different states. Errors are by patient.
 *
 * @example
 * const curves = aalenJohansen(stays, "Surv(start, dtime, state) ~ meno", { initial: "well" });
 * curves.at([365, 1825]);
 */
export function aalenJohansen(table: Table, formula: string, options?: AalenJohansenOptions): StateCurves {
  const given = checkOptions<AalenJohansenOptions>("aalenJohansen", options, {
    ...historyRules,
    ...intervalRules,
    ...startRules,
    ...conventionRules,
    fixedStart: is.boolean,
  });
  const settings = withDefaults(given, { fixedStart: false }, { fixedStart: true });
  const sample = stateSample("aalenJohansen", table, formula, settings);
  return new StateCurves(
    sample,
    [...groupingOf("aalenJohansen", sample), ...sample.formula.strata],
    settings,
  );
}
