// Outcomes with several causes, of which only the first to strike is seen.
import { SurvlabError } from "../base/errors.ts";
import { type Rules } from "../base/options.ts";
import { quote } from "../base/text.ts";
import { censoredLevel, statusRule, type Status } from "../frame/cause.ts";
import type { Frame } from "../frame/formula/frame.ts";
import { followUp, type Response } from "../frame/formula/response.ts";
import type { Surroundings } from "../frame/formula/scope.ts";
import { asFactor } from "../frame/formula/variable.ts";
import { isUnknownCode } from "../frame/status-codes.ts";
import { joinRemarks, type Table } from "../frame/table.ts";
import { take } from "../numeric/vectors.ts";
import { needsRobustVariance, type SurvivalData } from "./data.ts";
import { jackknifeVariance } from "./jackknife.ts";
import { lifeTable, survivalOf, type LifeTable } from "./life-table.ts";
import { sampleOf, sampleRules, type Sample, type SampleOptions } from "./sample.ts";

export interface CompetingOptions extends SampleOptions {
  /** The status that means censored; every other value is a cause. Default 0, or the text "censored". */
  censored?: Status;
}

export const competingRules: Rules<CompetingOptions> = {
  ...sampleRules,
  censored: statusRule,
};

/** Its `data` counts an event of any cause. */
export interface CompetingSample extends Sample {
  readonly causes: readonly string[];
  /** By row, a position in `causes`, or -1 if censored. */
  readonly causeOf: Int32Array;
}

const MAX_CAUSES = 20;

export function causesIn(
  frame: Frame,
  { event }: Response,
  censored: Status | undefined,
): Pick<CompetingSample, "causes" | "causeOf"> {
  if (event === undefined)
    throw new SurvlabError(
      "Competing risks need a status that gives each row's cause, as in Surv(time, status).",
    );
  const { values, levels } = asFactor(frame.value(event));
  const none = censoredLevel(event, levels, censored);
  const causes = levels.filter((level) => level !== none);
  if (causes.length === 0 || causes.length > MAX_CAUSES)
    throw new SurvlabError(
      `${quote(event)} holds ${causes.length} causes, and there must be from 1 to ${MAX_CAUSES}. Check that it is the status column.`,
    );
  const codes = levels.map((level) => causes.indexOf(level));
  return { causes, causeOf: take(Int32Array.from(codes), new Int32Array(values)) };
}

export function competingSample(
  caller: string,
  table: Table,
  formula: string,
  options: CompetingOptions,
  surroundings?: Surroundings,
): CompetingSample {
  const sample = sampleOf(caller, table, formula, options, surroundings, (frame, response) => ({
    ...followUp(frame, response),
    event: new Uint8Array(
      causesIn(frame, response, options.censored).causeOf.map((cause) => Number(cause >= 0)),
    ),
  }));
  const { causes, causeOf } = causesIn(sample.frame, sample.formula.response, options.censored);
  const warnings = causes
    .filter(isUnknownCode)
    .map(
      (cause) =>
        `An unknown status counts as a cause of its own: ${quote(cause)}. Remove those rows, or find out their status.`,
    );
  return { ...sample, causes, causeOf, remarks: () => joinRemarks(sample.remarks(), { warnings }) };
}

export interface IncidenceCurve extends LifeTable {
  readonly incidence: Float64Array;
  readonly se: Float64Array;
  /** The chance of no event of any cause. */
  readonly survival: Float64Array;
}

/**
 * Aalen and Johansen's estimate for the events that `ofCause` marks among those of `data`, with the variance of the delta method
 * (Marubini and Valsecchi 1995). That is a quadratic in the estimate, whose coefficients are running sums.
 */
export function incidenceCurve(data: SurvivalData, ofCause: Uint8Array): IncidenceCurve {
  const all = lifeTable(data);
  const [survival, { events }] = [survivalOf(all), lifeTable({ ...data, event: ofCause }, all.time)];
  const [incidence, se] = [new Float64Array(events.length), new Float64Array(events.length)];
  for (let [k, value, square, linear, constant] = [0, 0, 0, 0, 0]; k < events.length; k++) {
    const [n, before] = [all.atRisk[k], survival[k - 1] ?? 1];
    const jump = (before * events[k]) / n;
    const greenwood = survival[k] > 0 ? all.events[k] / (n * (n - all.events[k])) : 0;
    incidence[k] = value += jump;
    square += greenwood;
    linear += greenwood * value + jump / n;
    constant += greenwood * value ** 2 + (2 * value * jump) / n + (jump * (before - jump)) / n;
    se[k] = Math.sqrt(Math.max(square * value ** 2 - 2 * linear * value + constant, 0));
  }
  const curve = { ...all, events, incidence, se, survival };
  return needsRobustVariance(data)
    ? { ...curve, se: clusteredErrors(data, ofCause, curve, all.events) }
    : curve;
}

/** The jackknife's errors. A row acts through the hazard of the cause, and through that of `anyCause` on all later steps. */
function clusteredErrors(
  data: SurvivalData,
  ofCause: Uint8Array,
  { time, atRisk, events, incidence, survival }: IncidenceCurve,
  anyCause: Float64Array,
): Float64Array {
  const ownJump = atRisk.map((n, k) => (survival[k - 1] ?? 1) / n);
  const anyJump = atRisk.map((n, k) => (survival[k] > 0 ? 1 / (n - anyCause[k]) : 0));
  const cumulative = (term: (k: number) => number): Float64Array => {
    let running = 0;
    return atRisk.map((n, k) => (running += term(k) / n));
  };
  const lost = cumulative((k) => anyJump[k] * anyCause[k]);
  const gained = cumulative((k) => ownJump[k] * events[k] + incidence[k] * anyJump[k] * anyCause[k]);
  const atEntry = (first: number): number[] => [gained[first - 1] ?? 0, -(lost[first - 1] ?? 0)];
  return jackknifeVariance(data, time, {
    basis: [time.map(() => 1), incidence, incidence.map((value, k) => value * lost[k] - gained[k])],
    atRisk: (first) => [...atEntry(first), 1],
    ended(i, first, last) {
      const [constant, slope] = atEntry(first);
      const jump = data.event[i] * anyJump[last];
      return [
        constant - gained[last] + ofCause[i] * ownJump[last] + incidence[last] * jump,
        slope + lost[last] - jump,
        0,
      ];
    },
  }).map(Math.sqrt);
}
