import { checkOptions } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import type { RegsurvModel } from "../../models/regsurv/regsurv-model.ts";
import { basisColumns, onScale, termLayout } from "../../models/regsurv/structure.ts";
import { times } from "../../numeric/routines.ts";
import { take } from "../../numeric/vectors.ts";
import { styled, type Chart } from "../chart.ts";
import { namer, shortLabels } from "../labels.ts";
import {
  chartRules,
  guideLine,
  inline,
  panelTitle,
  quantitative,
  titled,
  tooltip,
  type ChartOptions,
} from "../parts.ts";
import { timesUpTo } from "./hazard-grid.ts";
import { timeTitleOf } from "../time-axis.ts";

const MAX_PANELS = 6;

/** The coefficients of a regsurv model that change with time; undefined if none does. Each has its own units, and so its own panel. */
export function plotChangingEffects(model: RegsurvModel, given?: ChartOptions): Chart | undefined {
  const { structure, beta, lastTime, label } = model.record;
  const { covariates, changes } = termLayout(structure);
  const changing = structure.varying.flatMap((j, k) =>
    changes[k].some((own) => beta[own] !== 0) ? [{ j, k }] : [],
  );
  if (changing.length === 0) return undefined;
  const options = checkOptions("plot", given, chartRules);
  const nameOf = namer(model, options);
  const grid = Float64Array.from(timesUpTo(lastTime, "hazard", 80));
  const basis = basisColumns(structure.change, onScale(structure, grid));
  const y = quantitative("coef", "Coefficient", { axis: { tickCount: 5 } });
  const x = quantitative("time", timeTitleOf(model), {
    scale: { domain: [0, lastTime], nice: false },
    axis: { grid: false, tickCount: 6 },
  });
  const panels = changing.slice(0, MAX_PANELS).map(({ j, k }, panel) => {
    const points = Array.from(times(basis, take(beta, changes[k])), (change, q) => ({
      time: grid[q],
      coef: beta[covariates[j]] + change,
    }));
    return {
      title: panelTitle(shortLabels(changing.map((own) => nameOf(structure.covariates[own.j])))[panel]),
      width: 250,
      height: 160,
      layer: [
        guideLine([{ coef: 0 }], { y }),
        {
          data: inline(points),
          mark: { type: "line", strokeWidth: 2 },
          encoding: { x, y, tooltip: tooltip({ time: "Time", coef: "Coefficient" }) },
        },
      ],
    };
  });
  const subtitle = [
    `The log ratio of the ${structure.cumulative ? "cumulative " : ""}hazards, per unit.`,
    changing.length > MAX_PANELS && `The first ${MAX_PANELS} of ${plural(changing.length, "variable")}.`,
  ];
  return styled(
    {
      title: titled(`${label}: effects that change with time`, subtitle.filter(Boolean).join(" ")),
      columns: 2,
      concat: panels,
    },
    options,
  );
}
