import type { DistributionComparison } from "../analysis/families/compare-distributions.ts";
import { checkOptions } from "../base/options.ts";
import { styled, type Chart } from "./chart.ts";
import { chartRules, guideLine, inline, quantitative, titled, tooltip, type ChartOptions } from "./parts.ts";
import { HEIGHT, PALETTE } from "./theme.ts";

/** Each distribution's curve over the observed one. */
export function extrapolationChart(
  { curves, models, observed }: DistributionComparison,
  given?: ChartOptions,
): Chart {
  const options = checkOptions("plot", given, chartRules);
  const [{ curve }] = observed.groups;
  const steps = [
    { time: 0, survival: 1 },
    ...Array.from(curve.time, (time, k) => ({ time, survival: curve.survival[k] })),
  ];
  const x = quantitative("time", "Time", { scale: { nice: false } });
  const y = quantitative("survival", "Survival", { scale: { domain: [0, 1] } });
  const color = {
    field: "distribution",
    type: "nominal",
    title: "By AIC, best first",
    scale: { domain: Object.keys(models), range: PALETTE },
  };
  return styled(
    {
      title: titled(
        "Fitted and extrapolated survival",
        "The grey steps are the observed curve, and the dashed line is the end of follow-up.",
      ),
      width: 1.6 * HEIGHT,
      height: HEIGHT,
      layer: [
        guideLine([{ time: curve.time.at(-1)! }], { x }),
        {
          data: inline(steps),
          mark: { type: "line", interpolate: "step-after", color: "#b4b9c0", strokeWidth: 5 },
          encoding: { x, y },
        },
        {
          data: inline(curves.objects() as Record<string, unknown>[]),
          mark: { type: "line", strokeWidth: 1.5 },
          encoding: {
            x,
            y,
            color,
            tooltip: tooltip({ distribution: "Distribution", time: "Time", survival: "Survival" }),
          },
        },
      ],
    },
    options,
  );
}
