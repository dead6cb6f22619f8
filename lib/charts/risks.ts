// Charts of predicted risks: a panel for each time, and a colour for each model.
import { Calibration } from "../analysis/evaluation/calibration.ts";
import { DecisionCurve, type Benefit } from "../analysis/evaluation/decision-curve.ts";
import type { Risks } from "../analysis/evaluation/predicted-risks.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions } from "../base/options.ts";
import type { Table } from "../frame/table.ts";
import { formatLevel } from "../metrics/intervals.ts";
import { extent } from "../numeric/vectors.ts";
import { type Chart, type Spec } from "./chart.ts";
import { curveChart } from "./controls.ts";
import { shortLabels } from "./labels.ts";
import { benefitLayer, gapNote } from "./net-benefit.ts";
import {
  chartRules,
  colorBy,
  guideLine,
  inline,
  niceStep,
  panelTitle,
  quantitative,
  thin,
  ticksAt,
  ticksUpTo,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { HEIGHT, PALETTE } from "./theme.ts";

const [MAX_PANELS, MAX_MODELS] = [9, PALETTE.length];

type Row = Record<string, number> & { model: string };

interface Panel {
  readonly labels: string[];
  /** The rows of a table that belong to this panel, with their model's label. */
  rowsOf(table: Table): Row[];
}

function byTime(
  { times, models }: Risks,
  title: string,
  subtitle: string,
  options: ChartOptions | undefined,
  draw: (panel: Panel) => Spec[],
): Chart {
  const labels = shortLabels(models.slice(0, MAX_MODELS));
  const size = times.length === 1 ? 1.15 * HEIGHT : 0.8 * HEIGHT;
  const cut =
    times.length > MAX_PANELS || models.length > MAX_MODELS
      ? ` At most ${MAX_PANELS} times and ${MAX_MODELS} models are drawn.`
      : "";
  const panels = thin(times, MAX_PANELS).map((time) => {
    const rowsOf = (table: Table): Row[] =>
      (table.objects() as Row[])
        .filter((row) => row.time === time && models.indexOf(row.model) < MAX_MODELS)
        .map((row) => ({ ...row, model: labels[models.indexOf(row.model)] }) as Row);
    return {
      title: panelTitle(`By time ${Number(time.toPrecision(6))}`),
      width: size,
      height: size,
      layer: draw({ labels, rowsOf }),
    };
  });
  return curveChart(
    {
      title: titled(title, subtitle + cut, size * Math.min(times.length, 3) + 60),
      columns: 3,
      concat: panels,
      spacing: 24,
    },
    options,
  );
}

/**
 * Observed against predicted risk: a smooth curve, and a point with its interval for each group. A calibrated model follows the diagonal.
 *
 * @example
 * plotCalibration(calibration({ net, pls }, test.X, test.Y, { times: [365, 1825] }));
 */
export function plotCalibration(result: Calibration, options?: ChartOptions): Chart {
  if (!(result instanceof Calibration))
    throw new SurvlabError("plotCalibration draws the result of calibration.");
  const { title = `Calibration, ${result.risks.label}` } = checkOptions(
    "plotCalibration",
    options,
    chartRules,
  );
  const subtitle = `Points are groups, with ${formatLevel(result.level)} intervals; lines are smoothed. Above the diagonal, risk is underestimated.`;
  const tables = { groups: result.groups, curve: result.curve };
  return byTime(result.risks, title, subtitle, options, ({ labels, rowsOf }) => {
    const [groups, curve] = [rowsOf(tables.groups), rowsOf(tables.curve)];
    const highest = extent(
      [...groups, ...curve].flatMap(({ predicted, observed, upper }) => [predicted, observed, upper ?? 0]),
    )[1];
    const step = niceStep(highest, 5);
    const end = Math.min(Math.max(Math.ceil(highest / step), 1) * step, 1);
    const axis =
      (name: string) =>
      (field: string): Spec =>
        quantitative(field, name, {
          scale: { domain: [0, end], nice: false },
          axis: ticksAt(ticksUpTo(end, step)),
        });
    const [x, y, color] = [axis("Predicted risk"), axis("Observed risk"), colorBy("model", labels)];
    return [
      guideLine([{ from: 0, to: end }], {
        x: x("from"),
        y: y("from"),
        x2: { field: "to" },
        y2: { field: "to" },
      }),
      {
        data: inline(curve),
        mark: { type: "line", strokeWidth: 1.5 },
        encoding: { x: x("predicted"), y: y("observed"), color },
      },
      {
        data: inline(groups),
        mark: { type: "rule", opacity: 0.6 },
        encoding: { x: x("predicted"), y: y("lower"), y2: { field: "upper" }, color },
      },
      {
        data: inline(groups),
        mark: { type: "circle", size: 45, opacity: 1 },
        encoding: {
          x: x("predicted"),
          y: y("observed"),
          color,
          tooltip: tooltip({ model: "Model", rows: "Rows", predicted: "Predicted", observed: "Observed" }),
        },
      },
    ];
  });
}

/**
 * Net benefit against the threshold for acting: each model beside treating all and treating none.
 *
 * @example
 * plotDecisionCurve(decisionCurve({ net, pls }, test.X, test.Y, { times: 1825 }));
 */
export function plotDecisionCurve(result: DecisionCurve, options?: ChartOptions): Chart {
  if (!(result instanceof DecisionCurve))
    throw new SurvlabError("plotDecisionCurve draws the result of decisionCurve.");
  const { title = `Decision curves, ${result.risks.label}` } = checkOptions(
    "plotDecisionCurve",
    options,
    chartRules,
  );
  const { curve } = result;
  const x = quantitative("threshold", "Threshold risk", {
    scale: { nice: false },
    axis: { tickCount: 5, grid: false },
  });
  const subtitle = `A model helps where its line is above those of treating all and none.${gapNote(result.benefits)}`;
  return byTime(result.risks, title, subtitle, options, ({ labels, rowsOf }) => [
    benefitLayer(rowsOf(curve) as unknown as Benefit[], labels, x),
  ]);
}
