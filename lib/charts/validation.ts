// The figure of a validation: calibration above the distribution of the risks, the decision curve, and a forest of the centres.
import { Calibration } from "../analysis/evaluation/calibration.ts";
import { DecisionCurve } from "../analysis/evaluation/decision-curve.ts";
import type { Risks } from "../analysis/evaluation/predicted-risks.ts";
import { Validation } from "../analysis/validation/validation.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions } from "../base/options.ts";
import { formatNumber } from "../base/text.ts";
import { countEvents } from "../frame/outcome.ts";
import { formatLevel } from "../metrics/intervals.ts";
import { VALIDATION_LABELS, type ValidationMeasure } from "../metrics/validation.ts";
import { extent, indices, linearGrid } from "../numeric/vectors.ts";
import { weightsOf } from "../survival/data.ts";
import type { Chart, Spec } from "./chart.ts";
import { curveChart } from "./controls.ts";
import { shortLabels } from "./labels.ts";
import { benefitLayer, gapNote } from "./net-benefit.ts";
import {
  category,
  chartRules,
  guideLine,
  inline,
  panelTitle,
  quantitative,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { STRIP } from "./style/views.ts";
import { COLORS, PALETTE } from "./theme.ts";

const SIZE = 260;
const BINS = 40;
const MAX_CENTRES = 40;
const OWN_KEYS = { legend: { color: "independent", strokeDash: "independent" } };

/** The tenth above the highest of some risks. */
function axisEnd(risks: ArrayLike<number>): number {
  return Math.min(Math.max(Math.ceil(10 * extent(risks)[1]), 1) / 10, 1);
}

function riskAxis(field: string, title: string | null, end: number): Spec {
  return quantitative(field, title, { scale: { domain: [0, end], nice: false }, axis: { tickCount: 5 } });
}

function calibrationPanel(risks: Risks, level: number, title: string): Spec {
  const groupCount = Math.min(Math.max(Math.floor(countEvents(risks.outcome) / 20), 2), 10);
  const calibration = new Calibration(risks, groupCount, level);
  const [{ risk, groups }] = calibration.figures;
  const end = axisEnd([...risk, ...groups.map(({ observed }) => observed.upper || observed.estimate)]);
  const x = (field: string): Spec => riskAxis(field, null, end);
  const y = (field: string): Spec => riskAxis(field, "Observed risk", end);
  const bins = indices(BINS).map((k) => ({
    from: (k * end) / BINS,
    to: ((k + 1) * end) / BINS,
    patients: 0,
  }));
  weightsOf(risks.outcome).forEach((weight, i) => {
    bins[Math.min(Math.floor((risk[i] / end) * BINS), BINS - 1)].patients += weight;
  });
  const points = inline(calibration.groups.objects());
  const color = PALETTE[0];
  const curve = {
    title: panelTitle(title),
    width: SIZE,
    height: SIZE,
    layer: [
      guideLine([{ from: 0, to: end }], {
        x: x("from"),
        y: y("from"),
        x2: { field: "to" },
        y2: { field: "to" },
      }),
      {
        data: inline(calibration.curve.objects()),
        mark: { type: "line", color, clip: true },
        encoding: { x: x("predicted"), y: y("observed") },
      },
      {
        data: points,
        mark: { type: "rule", color, opacity: 0.6 },
        encoding: { x: x("predicted"), y: y("lower"), y2: { field: "upper" } },
      },
      {
        data: points,
        mark: { type: "circle", color, size: 45, opacity: 1 },
        encoding: {
          x: x("predicted"),
          y: y("observed"),
          tooltip: tooltip({ rows: "Rows", predicted: "Predicted", observed: "Observed" }),
        },
      },
    ],
  };
  const distribution = {
    description: STRIP,
    width: SIZE,
    height: 40,
    data: inline(bins),
    mark: { type: "rect", color: COLORS.muted },
    encoding: {
      x: riskAxis("from", "Predicted risk", end),
      x2: { field: "to" },
      y: quantitative("patients", "Patients", { axis: { tickCount: 2, grid: false } }),
      y2: { datum: 0 },
    },
  };
  return { vconcat: [curve, distribution], spacing: 8 };
}

function decisionPanel(risks: Risks, chosen: number, title: string): Spec {
  const end = axisEnd([...risks.predictions[0].risk, chosen || 0]);
  const { benefits } = new DecisionCurve(risks, linearGrid(0, Math.min(end, 0.95), 81));
  const x = riskAxis("threshold", "Threshold risk", end);
  const lines = benefitLayer(benefits, risks.models, x);
  const marks = Number.isNaN(chosen) ? [] : [guideLine([{ threshold: chosen }], { x })];
  return {
    title: panelTitle(title, gapNote(benefits).trim(), SIZE),
    width: SIZE,
    height: SIZE,
    layer: [...marks, lines],
  };
}

function forestPanels({ findings, settings }: Validation): Spec[] {
  const centres = findings.centres!.slice(0, MAX_CENTRES);
  const labels = shortLabels([...centres.map(({ centre }) => centre), "pooled"]);
  const usual: ValidationMeasure[] = ["auc", "ratio", "slope"];
  const { measures } = settings;
  const drawn = usual.every((measure) => measures.includes(measure)) ? usual : measures.slice(0, 3);
  return drawn.map((measure, position) => {
    const rows = [...centres, findings].map(({ figures }, k) => {
      const { estimate, lower, upper } = figures[measure]!;
      return { centre: labels[k], estimate, lower, upper };
    });
    const x = (field: string): Spec =>
      quantitative(field, VALIDATION_LABELS[measure], { scale: { zero: false }, axis: { tickCount: 4 } });
    const y = category("centre", labels, position > 0 ? { axis: null } : {});
    const points = (own: object[], mark: Spec): Spec => ({
      data: inline(own),
      mark: { type: "point", filled: true, opacity: 1, ...mark },
      encoding: { x: x("estimate"), y, tooltip: tooltip({ centre: "Centre", estimate: "Estimate" }) },
    });
    const isOneIdeal = measure === "ratio" || measure === "slope";
    return {
      width: 0.65 * SIZE,
      height: 20 * labels.length,
      layer: [
        ...(isOneIdeal ? [guideLine([{ ideal: 1 }], { x: x("ideal") })] : []),
        {
          data: inline(rows),
          mark: { type: "rule", color: COLORS.muted },
          encoding: { x: x("lower"), x2: { field: "upper" }, y },
        },
        points(rows.slice(0, -1), { color: PALETTE[0], size: 45 }),
        points(rows.slice(-1), { color: PALETTE[1], size: 130, shape: "diamond" }),
      ],
    };
  });
}

/**
 * The figure of a validation: the calibration curve above the distribution of the predicted risks, and the decision curve.
 * With centres, a forest shows each one's AUC, observed against expected, and slope.
 *
 * @example
 * plotValidation(await validateModel(model, test.X, test.Y, { time: 1826, threshold: 0.2 }));
 */
export function plotValidation(result: Validation, options?: ChartOptions): Chart {
  if (!(result instanceof Validation))
    throw new SurvlabError("plotValidation draws the result of validateModel. Await it first.");
  const { design, rows, centres = [] } = result.findings;
  const { time, threshold, level } = result.settings;
  const { title = result.findings.title } = checkOptions("plotValidation", options, chartRules);
  const risks: Risks = {
    outcome: rows.outcome,
    label: title,
    models: ["model"],
    times: [time],
    predictions: [{ model: "model", time, risk: rows.risk }],
    notes: [],
    warnings: [],
  };
  const suffix = { external: "", optimism: ", apparent", centres: ", all centres" }[design];
  const curves = [
    calibrationPanel(risks, level, `Calibration${suffix}`),
    decisionPanel(risks, threshold, `Decision curve${suffix}`),
  ];
  const subtitle = [`Risks by time ${formatNumber(time)}, with ${formatLevel(level)} intervals.`];
  if (design === "optimism") subtitle.push("The curves are not corrected for optimism; the table is.");
  if (centres.length > MAX_CENTRES) subtitle.push(`The first ${MAX_CENTRES} centres are drawn.`);
  const forest = design === "centres" ? [{ hconcat: forestPanels(result), spacing: 24 }] : [];
  return curveChart(
    {
      title: titled(title, subtitle.join(" "), 2 * SIZE),
      vconcat: [{ hconcat: curves, spacing: 32, resolve: OWN_KEYS }, ...forest],
      spacing: 24,
      resolve: OWN_KEYS,
    },
    options,
  );
}
