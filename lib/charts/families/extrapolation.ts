import type { DistributionComparison } from "../../analysis/families/compare-distributions.ts";
import { checkOptions } from "../../base/options.ts";
import { timeTitle } from "../../frame/labels.ts";
import type { Distribution } from "../../models/parametric/distributions.ts";
import type { Chart } from "../chart.ts";
import { curveChart } from "../controls.ts";
import { namer } from "../labels.ts";
import {
  chartRules,
  colorBy,
  guideLine,
  inline,
  quantitative,
  titled,
  tooltip,
  type ChartOptions,
} from "../parts.ts";
import { HEIGHT, MORE_COLORS, PALETTE } from "../theme.ts";

/** In the order of their colours, which are the same in every chart. */
const TITLES: Record<Distribution, string> = {
  weibull: "Weibull",
  exponential: "Exponential",
  lognormal: "Log-normal",
  loglogistic: "Log-logistic",
  gompertz: "Gompertz",
  gengamma: "Generalised gamma",
  spline: "Spline",
  gaussian: "Gaussian",
  logistic: "Logistic",
};

/** Each distribution's curve over the observed one. */
export function extrapolationChart(
  { curves, models, observed }: DistributionComparison,
  given?: ChartOptions,
): Chart {
  const options = checkOptions("plot", given, chartRules);
  const [{ curve, timeColumn }] = observed.groups;
  const steps = [
    { time: 0, survival: 1 },
    ...Array.from(curve.time, (time, k) => ({ time, survival: curve.survival[k] })),
  ];
  const x = quantitative("time", timeTitle(timeColumn), { scale: { nice: false } });
  const y = quantitative("survival", "Survival", { scale: { domain: [0, 1] } });
  const ranked = Object.keys(models) as Distribution[];
  const order = Object.keys(TITLES);
  const colors = ranked.map((name) => [...PALETTE, ...MORE_COLORS][order.indexOf(name)]);
  const nameOf = namer(undefined, options);
  const titleOf = (name: Distribution): string => nameOf(name, TITLES[name]);
  const legend = { title: "By AIC, best first", columns: 4 };
  const color = colorBy("distribution", ranked.map(titleOf), { legend }, colors);
  const rows = (curves.objects() as { distribution: Distribution }[]).map((row) => ({
    ...row,
    distribution: titleOf(row.distribution),
  }));
  return curveChart(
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
          data: inline(rows),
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
