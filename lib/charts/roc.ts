import { RocCurve } from "../analysis/cen-roc.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, isRecord, type Rules } from "../base/options.ts";
import { formatNumber } from "../base/text.ts";
import { Chart, type Spec } from "./chart.ts";
import { shortLabels } from "./labels.ts";
import {
  chartRules,
  colorBy,
  guideLine,
  inline,
  quantitative,
  thin,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { COLORS, FONT_SIZE } from "./theme.ts";

export interface RocChartOptions extends ChartOptions {
  /** Marks the best point by Youden's index. Default: when there is one curve. */
  youden?: boolean;
}

const rules: Rules<RocChartOptions> = { ...chartRules, youden: is.boolean };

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
 * A ROC curve with its bootstrap band and Youden's best point; or several curves, by name.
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
  const { title = alone ? curves.describe().title : "ROC curves", youden = alone } = checkOptions(
    "plotROC",
    options,
    rules,
  );
  const names = shortLabels(named.map(([name]) => name)).map(
    (name, k) => `${name}${name && ": "}${aucText(named[k][1])}`,
  );
  const x = unitAxis("falsePositiveRate", "False-positive rate (1 − specificity)");
  const y = (field: string): Spec => unitAxis(field, "Sensitivity");
  const color = colorBy("curve", names, {
    legend: alone ? null : { title: null, columns: 1, labelLimit: 2 * SIZE },
  });
  const points = named.map(([, roc], k) =>
    thin(
      (roc.curve.objects() as Point[]).sort((a, b) => a.falsePositiveRate - b.falsePositiveRate),
      300,
    ).map((point) => ({ ...point, curve: names[k] })),
  );
  const closed = points.flatMap((own, k) => {
    const corner = (at: number): object => ({ falsePositiveRate: at, sensitivity: at, curve: names[k] });
    return [corner(0), ...own, corner(1)];
  });
  const best = named.map(([, { youden: point }], k) => ({
    ...point,
    curve: names[k],
    falsePositiveRate: 1 - point.specificity,
    label: `Youden index ${formatNumber(point.index, 2)}, cut ${formatNumber(point.cut, 3)}`,
  }));
  const band = points.flat().filter(({ lower }) => lower !== undefined);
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
  return new Chart({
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
    ],
  });
}

function aucText({ auc, aucInterval: limits, settings }: RocCurve): string {
  const interval =
    limits &&
    ` (${formatNumber(100 * settings.level)}% CI ${limits.lower.toFixed(3)} to ${limits.upper.toFixed(3)})`;
  return `AUC ${auc.toFixed(3)}${interval ?? ""}`;
}
