// The lines of a decision curve, wherever it is drawn.
import type { Benefit } from "../analysis/evaluation/decision-curve.ts";
import { extent } from "../numeric/vectors.ts";
import type { Spec } from "./chart.ts";
import { shortLabels } from "./labels.ts";
import { colorBy, inline, quantitative, thin, tooltip } from "./parts.ts";
import { LINE_TYPES } from "./style/options.ts";
import { COLORS, PALETTE } from "./theme.ts";

type Point = Pick<Benefit, "model" | "threshold" | "netBenefit" | "treatAll">;

/** For a subtitle, where a line is broken. */
export function gapNote(points: readonly Point[]): string {
  return points.some(({ netBenefit }) => !Number.isFinite(netBenefit))
    ? " A line has a gap where all those above the threshold were censored before the time."
    : "";
}

/** A line for each of the `models`, beside a dashed one for treating all and a dotted one for treating none. */
export function benefitLayer(points: readonly Point[], models: readonly string[], x: Spec): Spec {
  const [all, none] = shortLabels([...models, "treat all", "treat none"]).slice(-2);
  const own = models.map((name) =>
    thin(
      points.filter(({ model }) => model === name),
      100,
    ),
  );
  const rows = [
    ...own[0].flatMap(({ threshold, treatAll }) => [
      { model: all, threshold, netBenefit: treatAll },
      { model: none, threshold, netBenefit: 0 },
    ]),
    ...own.flat().map(({ model, threshold, netBenefit }) => ({ model, threshold, netBenefit })),
  ];
  const top = 1.05 * Math.max(extent(rows.map(({ netBenefit }) => netBenefit))[1], 0.01);
  const names = [...models, all, none];
  const color = colorBy("model", names, {}, [...PALETTE.slice(0, models.length), COLORS.rule, COLORS.text]);
  const dashes = [...models.map(() => LINE_TYPES.solid), LINE_TYPES.dashed, LINE_TYPES.dotted];
  return {
    data: inline(rows),
    mark: { type: "line", strokeWidth: 1.5, clip: true, point: own[0].length < 10 },
    encoding: {
      x,
      y: quantitative("netBenefit", "Net benefit", {
        scale: { domain: [-top / 5, top], nice: false },
        axis: { tickCount: 5 },
      }),
      color,
      strokeDash: { ...color, scale: { domain: names, range: dashes } },
      tooltip: tooltip({ model: "Strategy", threshold: "Threshold", netBenefit: "Net benefit" }),
    },
  };
}
