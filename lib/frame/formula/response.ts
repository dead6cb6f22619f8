import { SurvlabError } from "../../base/errors.ts";
import { quote, quoteList } from "../../base/text.ts";
import type { Outcome } from "../outcome.ts";
import { likelyEvent } from "../status-codes.ts";
import { operandsOf } from "./constants.ts";
import type { Frame } from "./frame.ts";
import type { Scope } from "./scope.ts";
import { failAt, type Node, type CallNode } from "./syntax.ts";
import { asFactor } from "./variable.ts";

/** The expressions in Surv(). Without `event`, every row has one. */
export interface Response {
  readonly entry?: string;
  readonly time: string;
  readonly event?: string;
  /** For censoring on both sides: the expression of the upper ends, where `time` is that of the lower ones. */
  readonly interval?: string;
  /** A row may stop when it starts. It is in no risk set, but a hazard rate has a value there. */
  readonly instants?: boolean;
}

export const USAGE = "Surv(time, event), or Surv(start, stop, event)";

/** Surv() with a `type`. */
function readCensoring(call: CallNode, scope: Scope): Response {
  const type = call.args.find(({ name }) => name === "type")!.value;
  const rest = { ...call, args: call.args.filter(({ name }) => name !== "type") };
  const kind = type.kind === "literal" ? type.value : undefined;
  if (kind === "right" || kind === "counting") return readResponse(rest, scope);
  const usage = 'Surv(lower, upper, type = "interval2")';
  if (kind !== "interval2" || rest.args.length !== 2)
    failAt(call, `For left or interval censoring write ${usage}, where a missing end is an open one.`);
  if (!scope.surroundings.intervals)
    failAt(call, "Only survreg and kaplanMeier take left- or interval-censored times.");
  const { time, event } = readResponse(rest, scope);
  return { time, interval: event };
}

/** The ends of each row's interval, checked. An open end is infinite, and equal ends are an exact time. */
export function boundsIn(
  frame: Frame,
  { time, interval }: Response,
): { lower: Float64Array; upper: Float64Array } {
  const [lower, upper] = [time, interval!].map((expression, side) =>
    followUp(frame, { time: expression }).time.map((end) =>
      Number.isNaN(end) ? (side ? Infinity : -Infinity) : end,
    ),
  );
  const bad = lower.findIndex(
    (start, i) => start > upper[i] || (start === -Infinity && upper[i] === Infinity),
  );
  if (bad < 0) return { lower, upper };
  const fault =
    lower[bad] > upper[bad]
      ? `the interval from ${lower[bad]} to ${upper[bad]} is impossible`
      : "both ends of the interval are missing";
  throw new SurvlabError(`In ${frame.rowLabel(bad)}, ${fault}. Correct the row, or remove it.`);
}

export function readResponse(left: Node, scope: Scope): Response {
  if (left.kind !== "call" || left.name !== "Surv") return failAt(left, `The left side must be ${USAGE}.`);
  if (left.args.some(({ name }) => name === "type")) return readCensoring(left, scope);
  const unnamed = operandsOf(left);
  const slots = ["time", "time2", "event"].map(
    (slot) => left.args.find(({ name }) => name === slot)?.value ?? unnamed.shift(),
  );
  const given = slots.filter((node) => node !== undefined);
  if (!slots[0] || given.length !== left.args.length) failAt(left, `Write ${USAGE}.`);
  const [first, second, third] = given.map((node) => scope.expression(node));
  scope.time = third === undefined ? first : second;
  if (third === undefined) return { time: first, event: second };
  return { entry: first, time: second, event: third, instants: scope.surroundings.hazardRate };
}

/** Each row's follow-up, checked. A missing cell stays NaN. */
export function followUp(frame: Frame, response: Response): Pick<Outcome, "time" | "entry"> {
  const read = (expression: string): Float64Array => {
    const values = frame.numbers(expression);
    const negative = values.findIndex((value) => value < 0);
    if (negative < 0) return values;
    throw new SurvlabError(
      `${quote(expression)} is the negative time ${values[negative]} in ${frame.rowLabel(negative)}. Times count from the start of follow-up: correct the row, or remove it.`,
    );
  };
  const time = read(response.time);
  if (response.entry === undefined) return { time };
  const entry = read(response.entry);
  const late = entry.findIndex((start, i) => (response.instants ? start > time[i] : start >= time[i]));
  if (late < 0) return { time, entry };
  throw new SurvlabError(
    `In ${frame.rowLabel(late)}, the start ${entry[late]} is not before the stop ${time[late]}. Correct the row, or remove it.`,
  );
}

/** The outcome of complete rows. */
export function outcomeIn(frame: Frame, response: Response): Outcome {
  if (response.interval) {
    // The middles serve to count, to check and to start from. The estimates read `boundsIn`.
    const { lower, upper } = boundsIn(frame, response);
    return {
      time: lower.map((start, i) => (upper[i] === Infinity ? start : (Math.max(start, 0) + upper[i]) / 2)),
      event: Uint8Array.from(upper, (end) => Number(end < Infinity)),
    };
  }
  if (response.event === undefined)
    return { ...followUp(frame, response), event: new Uint8Array(frame.count).fill(1) };
  const status = frame.value(response.event);
  if (status.levels || status.values.some((value) => value !== 0 && value !== 1)) {
    const { levels } = asFactor(status);
    const codes = status.levels ? levels : levels.map(Number);
    throw new SurvlabError(
      `The event ${quote(response.event)} must be 0/1 or true/false, but holds ${quoteList(codes)}. Say which value is the event, as in Surv(…, ${response.event} == ${likelyEvent(response.event, codes)}).`,
    );
  }
  return { ...followUp(frame, response), event: new Uint8Array(status.values) };
}
