import { RocCurve } from "../analysis/evaluation/cen-roc.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, isRecord, type Rules } from "../base/options.ts";
import { formatNumber } from "../base/text.ts";
import { eventTimes } from "../metrics/time-grid.ts";
import { quantile } from "../numeric/sorting.ts";
import type { Chart, Spec } from "./chart.ts";
import { curveChart, MAX_SLIDER_ROWS, Slider, sliderRules, type SliderOptions } from "./controls.ts";
import { shortLabels } from "./labels.ts";
import {
  chartRules,
  colorBy,
  guideLine,
  inline,
  niceStep,
  quantitative,
  thin,
  ticksUpTo,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { COLORS, FONT_SIZE } from "./theme.ts";

export interface RocChartOptions extends ChartOptions, SliderOptions {
  /** The times at which the slider of a single curve stops. Default: about ten, among the event times. */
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

/**
 * A ROC curve with its bootstrap band and Youden's best point, and a slider for its time; or several curves, by name.
 *
 * @example
 * plotROC(cenROC(data, { at: 365, bootstrap: 200 }));
 * plotROC({ "1 year": cenROC(data, { at: 365 }), "5 years": cenROC(data, { at: 1825 }) });
 */
export function plotROC(curves: RocCurve | Record<string, RocCurve>, options?: RocChartOptions): Chart {
  const named: [string, RocCurve][] =
    curves instanceof RocCurve ? [["", curves]] : isRecord(curves) ? Object.entries(curves) : [];
  if (named.length === 0 || named.length > MAX_CURVES || !named.every(([, roc]) => roc instanceof RocCurve))
    throw new SurvlabError(`plotROC draws a result of cenROC, or up to ${MAX_CURVES} of them by name.`);
  const alone = curves instanceof RocCurve;
  const {
    title = alone ? curves.describe().title : "ROC curves",
    youden = alone,
    ...sliding
  } = checkOptions("plotROC", options, rules);
  const names = shortLabels(named.map(([name]) => name)).map(
    (name, k) => `${name}${name && ": "}${aucText(named[k][1])}`,
  );
  const x = unitAxis("falsePositiveRate", "False-positive rate (1 − specificity)");
  const y = (field: string): Spec => unitAxis(field, "Sensitivity");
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
  return curveChart({
    ...(slider && { params: slider.params }),
    title: titled(title, alone ? names[0] : undefined),
    width: SIZE,
    height: SIZE,
    layer: [
      guideLine([{ falsePositiveRate: 0, end: 1 }], {
        x,
        x2: { field: "end" },
        y: y("falsePositiveRate"),
        y2: { field: "end" },
      }),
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
  });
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
