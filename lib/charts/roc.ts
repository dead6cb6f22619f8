import { RocCurve } from "../analysis/evaluation/cen-roc.ts";
import { Evaluation } from "../analysis/evaluation/evaluate.ts";
import { hasOwnCurves, rocsAt, type TimedRoc } from "../analysis/evaluation/roc-at-times.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, isRecord, type Rules } from "../base/options.ts";
import { formatNumber } from "../base/text.ts";
import { formatInterval, formatLevel } from "../metrics/intervals.ts";
import { eventTimes } from "../metrics/time-grid.ts";
import { quantile } from "../numeric/sorting.ts";
import { type Chart, type Spec } from "./chart.ts";
import { curveChart, MAX_SLIDER_ROWS, Slider, sliderRules, type SliderOptions } from "./controls.ts";
import { shortLabels } from "./labels.ts";
import {
  chartRules,
  colorBy,
  guideLine,
  inline,
  niceStep,
  panelTitle,
  quantitative,
  thin,
  ticksUpTo,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { COLORS, FONT_SIZE } from "./theme.ts";

export interface RocChartOptions extends ChartOptions, SliderOptions {
  /**
   * For an evaluation, the times of the curves: by default its own, or three of them if it has over four. For a single curve,
   * the times at which its slider stops: by default about ten, among the event times.
   */
  times?: readonly number[];
  /** Marks the best point by Youden's index. Default: when there is one curve. */
  youden?: boolean;
}

const rules: Rules<RocChartOptions> = {
  ...chartRules,
  ...sliderRules,
  times: is.listOf(is.number({ above: 0 })),
  youden: is.boolean,
};

const [SIZE, MAX_CURVES] = [320, 8];

interface Point {
  falsePositiveRate: number;
  sensitivity: number;
  lower?: number;
  upper?: number;
}

const unitAxis = (field: string, title: string): Spec =>
  quantitative(field, title, { scale: { domain: [0, 1] }, axis: { tickCount: 5, format: ".1f" } });

const x = unitAxis("falsePositiveRate", "False-positive rate (1 − specificity)");
const y = (field: string): Spec => unitAxis(field, "Sensitivity");

const chanceLine = (): Spec =>
  guideLine([{ falsePositiveRate: 0, end: 1 }], {
    x,
    x2: { field: "end" },
    y: y("falsePositiveRate"),
    y2: { field: "end" },
  });

/**
 * A ROC curve with its bootstrap band and Youden's best point, and a slider for its time; or several curves, by name;
 * or the curves of an evaluation's models at several times, with the evaluation's AUCs.
 *
 * @example
 * plotROC(evaluateModels(model, test.X, test.Y), { times: [365, 1095, 1825] });
 * const data = { time: pbc.array("time"), event: pbc.array("status").map((status) => status === 2), marker: pbc.array("bili") };
 * plotROC(cenROC(data, { times: 365, bootstrap: 200 }));
 * plotROC({ "1 year": cenROC(data, { times: 365 }), "5 years": cenROC(data, { times: 1825 }) });
 */
export function plotROC(
  curves: RocCurve | Record<string, RocCurve> | Evaluation,
  options?: RocChartOptions,
): Chart {
  if (curves instanceof Evaluation) return evaluationChart(curves, checkOptions("plotROC", options, rules));
  const named: [string, RocCurve][] =
    curves instanceof RocCurve ? [["", curves]] : isRecord(curves) ? Object.entries(curves) : [];
  if (named.length === 0 || named.length > MAX_CURVES || !named.every(([, roc]) => roc instanceof RocCurve))
    throw new SurvlabError(
      `plotROC draws a result of cenROC, or up to ${MAX_CURVES} of them by name, or one of evaluateModels.`,
    );
  const alone = curves instanceof RocCurve;
  const {
    title = alone ? curves.describe().title : "ROC curves",
    youden = alone,
    ...sliding
  } = checkOptions("plotROC", options, rules);
  const names = shortLabels(named.map(([name]) => name)).map(
    (name, k) => `${name}${name && ": "}${aucText(named[k][1])}`,
  );
  const color = colorBy("curve", names, {
    legend: alone ? null : { title: null, columns: 1, labelLimit: 2 * SIZE },
  });
  const closed = named.flatMap(([, roc], k) =>
    cornersOf(roc, 300).map((point) => ({ ...point, curve: names[k] })),
  );
  const best = named.map(([, { youden: point }], k) => ({
    ...point,
    curve: names[k],
    falsePositiveRate: 1 - point.specificity,
    label: `Youden index ${formatNumber(point.index, 2)}, cut ${formatNumber(point.cut, 3)}`,
  }));
  const band = closed.filter(({ lower }) => lower !== undefined);
  const marks = [
    {
      data: inline(best),
      mark: { type: "rule", strokeWidth: 1 },
      encoding: { x, y: y("falsePositiveRate"), y2: { field: "sensitivity" }, color },
    },
    {
      data: inline(best),
      mark: { type: "circle", size: 60, opacity: 1 },
      encoding: {
        x,
        y: y("sensitivity"),
        color,
        tooltip: tooltip({ cut: "Cut", sensitivity: "Sensitivity", specificity: "Specificity" }),
      },
    },
    {
      data: inline(alone ? best : []),
      mark: { type: "text", align: "right", color: COLORS.muted, fontSize: FONT_SIZE - 1 },
      encoding: { x: { value: SIZE - 6 }, y: { value: SIZE - 12 }, text: { field: "label" } },
    },
  ];
  const slider = alone ? timeSlider(curves, sliding) : undefined;
  const otherTimes = slider
    ? [
        slider.layer(
          (roc) => cornersOf(roc, 60),
          { type: "line", color: COLORS.accent },
          { x, y: y("sensitivity") },
        ),
        slider.readout(
          (roc) => `At time ${formatNumber(roc.settings.at)}: ${aucText(roc)}`,
          SIZE - 6,
          SIZE - 30,
          "right",
        ),
      ]
    : [];
  return curveChart(
    {
      ...(slider && { params: slider.params }),
      title: titled(title, alone ? names[0] : undefined),
      width: SIZE,
      height: SIZE,
      layer: [
        chanceLine(),
        ...(band.length > 0
          ? [
              {
                data: inline(band),
                mark: { type: "area", opacity: 0.16 },
                encoding: { x, y: y("lower"), y2: { field: "upper" }, color },
              },
            ]
          : []),
        {
          data: inline(closed),
          mark: { type: "line", strokeWidth: 2 },
          encoding: { x, y: y("sensitivity"), color, tooltip: tooltip({ curve: "Curve" }) },
        },
        ...(youden ? marks : []),
        ...otherTimes,
      ],
    },
    options,
  );
}

/** The times that have an AUC, or those at their quartiles. */
function usualTimes({ times, scores }: Evaluation): readonly number[] {
  const known = times.filter((_, k) => !Number.isNaN(scores[0].aucByTime[k]));
  if (known.length === 0) return times.slice(0, 1);
  return known.length <= 4
    ? known
    : [1, 2, 3].map((quarter) => known[Math.floor((quarter * known.length) / 4)]);
}

function timedPanel(curves: readonly TimedRoc[], labels: readonly string[]): Spec {
  const names = shortLabels(labels, 24).map((label, k) => `${label}: AUC ${formatInterval(curves[k].auc)}`);
  const rows = curves.flatMap(({ points }, k) =>
    thin(points, 300).map((point, step) => ({ ...point, step, curve: names[k] })),
  );
  const color = colorBy("curve", names, {
    legend: { title: null, orient: "bottom-right", symbolType: "stroke" },
  });
  return {
    width: SIZE,
    height: SIZE,
    layer: [
      chanceLine(),
      {
        data: inline(rows),
        mark: { type: "line", strokeWidth: 2 },
        encoding: {
          x,
          y: y("sensitivity"),
          order: { field: "step" },
          color,
          tooltip: tooltip({ curve: "Curve" }),
        },
      },
    ],
  };
}

/** One model has its times in one panel. Several have a panel for each time. */
function evaluationChart(evaluation: Evaluation, options: RocChartOptions): Chart {
  const { title = `ROC curves on ${evaluation.test.label}`, youden, slider } = options;
  if (youden || slider)
    throw new SurvlabError(
      "plotROC: youden and slider apply to a result of cenROC, and not to an evaluation.",
    );
  const times = [...new Set(options.times ?? usualTimes(evaluation))];
  const models = evaluation.scores.map(({ name }) => name);
  if (Math.max(times.length, models.length) > MAX_CURVES)
    throw new SurvlabError(`plotROC draws up to ${MAX_CURVES} models at up to ${MAX_CURVES} times.`);
  const byTime = times.map((time) => rocsAt(evaluation, time));
  const labels = times.map((time) => `Time ${formatNumber(time)}`);
  const subtitle = `${hasOwnCurves(evaluation) ? "AUC" : "Uno's AUC"} with its ${formatLevel(evaluation.level)} interval`;
  if (models.length === 1)
    return curveChart({ title: titled(title, subtitle), ...timedPanel(byTime.flat(), labels) }, options);
  return curveChart(
    {
      title: titled(title, subtitle),
      concat: byTime.map((curves, k) => ({ title: panelTitle(labels[k]), ...timedPanel(curves, models) })),
      columns: times.length === 3 ? 3 : 2,
      resolve: { scale: { color: "independent", strokeDash: "independent" } },
    },
    options,
  );
}

/** At most `most` points of the curve, between its two corners. */
function cornersOf(roc: RocCurve, most: number): Point[] {
  const points = (roc.curve.objects() as Point[]).sort((a, b) => a.falsePositiveRate - b.falsePositiveRate);
  const corner = (at: number): Point => ({ falsePositiveRate: at, sensitivity: at });
  return [corner(0), ...thin(points, most), corner(1)];
}

function timeSlider(roc: RocCurve, { slider, times }: RocChartOptions): Slider<RocCurve> | undefined {
  const { outcome } = roc.sample;
  const isWanted = slider ?? (times !== undefined || outcome.time.length <= MAX_SLIDER_ROWS);
  if (!isWanted || roc.settings.caseWeights !== "beran") return undefined;
  const [from, to] = [0.1, 0.9].map((share) => quantile(eventTimes(outcome), share));
  const wanted = times ?? ticksUpTo(to, niceStep(to - from, 12)).filter((time) => time >= from);
  const stops = [...new Set([...wanted, roc.settings.at])]
    .sort((a, b) => a - b)
    .flatMap((time) => (time === roc.settings.at ? roc : roc.atTime(time)) ?? []);
  return stops.length > 1 ? new Slider("Time, in steps", stops, stops.indexOf(roc)) : undefined;
}

function aucText({ auc, aucInterval: limits, settings }: RocCurve): string {
  const interval =
    limits &&
    ` (${formatNumber(100 * settings.level)}% CI ${limits.lower.toFixed(3)} to ${limits.upper.toFixed(3)})`;
  return `AUC ${auc.toFixed(3)}${interval ?? ""}`;
}
