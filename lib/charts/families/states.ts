import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatNumber } from "../../base/text.ts";
import type { Table } from "../../frame/table.ts";
import { IllnessDeathModel } from "../../models/illness-death/illness-death-model.ts";
import { indices } from "../../numeric/vectors.ts";
import { Chart } from "../chart.ts";
import { shortLabels } from "../labels.ts";
import {
  chartRules,
  colorBy,
  inline,
  panelTitle,
  quantitative,
  titled,
  tooltip,
  type ChartOptions,
} from "../parts.ts";
import { HEIGHT, PALETTE, WIDTH } from "../theme.ts";
import { extrapolationNote, patientNames, unpredictable } from "./hazard-grid.ts";
import { checkPatients } from "./hazard.ts";

export interface StateChartOptions extends ChartOptions {
  /** When the patients are known to be healthy. Default 0. */
  from?: number;
  /** The end of the time axis. Default: the time that one training row in twenty outlasts. */
  until?: number;
  /** The patients' own frailty. Default: unknown, and averaged over. */
  frailty?: number;
}

const positive = is.number({ above: 0 });
const rules: Rules<StateChartOptions> = {
  ...chartRules,
  from: is.number({ min: 0 }),
  until: positive,
  frailty: positive,
};

/** From the bottom up, so that the top of the second band is the survival curve. */
const STATES = {
  healthy: "Healthy",
  ill: "Ill",
  deadAfterIllness: "Dead after illness",
  deadWithoutIllness: "Dead without illness",
};
const FILLS = [PALETTE[5], PALETTE[4], PALETTE[1], PALETTE[6]];
const POINTS = 50;

/**
 * The chances of up to six patients to be healthy, ill or dead, stacked over time, from an `illnessDeath` model.
 *
 * @example
 * plotStates(model, cohort.slice(0, 2), { until: 5 });
 */
export function plotStates(model: IllnessDeathModel, patients: Table, options?: StateChartOptions): Chart {
  if (!(model instanceof IllnessDeathModel))
    throw new SurvlabError("plotStates takes a model from illnessDeath.");
  const names = shortLabels(patientNames(checkPatients("plotStates", patients, 6)));
  const {
    title = "Probability of each state",
    from = 0,
    until = model.record.lastTime,
    frailty,
  } = checkOptions("plotStates", options, rules);
  if (until <= from) throw new SurvlabError(`plotStates: until, ${until}, must be after from, ${from}.`);
  // The curves bend most at the start.
  const times = indices(POINTS).map((k) => from + (until - from) * (k / (POINTS - 1)) ** 1.5);
  const rows = model.stateProbabilities(patients, { times, from, frailty }).objects() as Record<
    string,
    number
  >[];
  const size = names.length === 1 ? { width: WIDTH, height: HEIGHT } : { width: 270, height: 190 };
  const panels = names.map((name, i) => {
    const own = rows.slice(i * POINTS, (i + 1) * POINTS);
    if (own[0].healthy === null) throw unpredictable(`The patient ${name}`, own[0].note);
    const points = own.flatMap((row) =>
      Object.entries(STATES).map(([key, state], rank) => ({
        time: row.time,
        state,
        rank,
        probability: row[key],
      })),
    );
    return {
      title: panelTitle(name),
      ...size,
      data: inline(points),
      mark: { type: "area", clip: true },
      encoding: {
        x: quantitative("time", "Time", {
          scale: { domain: [from, until], nice: false },
          axis: { grid: false, tickCount: 6 },
        }),
        y: quantitative("probability", "Probability", {
          stack: "zero",
          scale: { domain: [0, 1] },
          axis: { tickCount: 5 },
        }),
        color: colorBy("state", Object.values(STATES), {}, FILLS),
        order: { field: "rank", type: "ordinal" },
        tooltip: tooltip({ state: "State", time: "Time", probability: "Probability" }),
      },
    };
  });
  const given =
    frailty === undefined
      ? model.theta > 0
        ? ", averaged over the frailty"
        : ""
      : `, with frailty ${formatNumber(frailty)}`;
  return new Chart({
    title: titled(
      title,
      `For a patient who is healthy at time ${formatNumber(from)}${given}.${extrapolationNote(model, until, " ")}`,
    ),
    columns: 2,
    concat: panels,
  });
}
