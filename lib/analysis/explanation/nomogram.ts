// The scales of a nomogram: points for each variable's values, and the risk for a total of points.
import { SurvlabError } from "../../base/errors.ts";
import { formatNumber, quote } from "../../base/text.ts";
import { levelTitle } from "../../frame/labels.ts";
import type { Predictors } from "../../frame/predictors.ts";
import { isMissing } from "../../frame/table.ts";
import type { Model } from "../../models/contract/model.ts";
import { risksByTime } from "../../models/contract/ranking.ts";
import { distinct } from "../../numeric/sorting.ts";
import { extent, groupsOf, indices, linearGrid, sum, take } from "../../numeric/vectors.ts";
import { additiveEffects, type AdditiveEffect } from "./additive-effects.ts";
import { variableLabel } from "./structure.ts";

export interface ScaleMark {
  readonly label: string;
  /** True on the fine grid that traces a curve between its ticks. */
  readonly isFine?: boolean;
  readonly points: number;
}

export interface VariableScale {
  readonly name: string;
  /** True for a measurement, between whose ticks one may interpolate. */
  readonly continuous: boolean;
  /** In order of value. */
  readonly marks: readonly ScaleMark[];
}

export interface RiskScale {
  readonly time: number;
  readonly stratum?: string;
  /** The total of points that gives this risk. */
  totalFor(risk: number): number;
}

export interface Nomogram {
  readonly variables: readonly VariableScale[];
  readonly risks: readonly RiskScale[];
  /** The largest total among the rows. */
  readonly highestTotal: number;
}

const CALLER = "plotNomogram";
const [MAX_VARIABLES, MAX_RISK_SCALES, MAX_STEPS, GRID] = [20, 24, 8, 201];

/** Round values within a range. */
type Ticks = (from: number, to: number) => number[];

/** What a reader should see for a column. */
type NameOf = (name: string) => string;

/** A value with no trailing zeros. */
export function tickLabel(value: number, digits = 5): string {
  return formatNumber(value, digits).replace(/(\.\d*[1-9])0+$|\.0+$/, "$1");
}

/** A variable's marks, with points still on the scale of the linear predictor. */
function scaleOf(effect: AdditiveEffect, ticksIn: Ticks, nameOf: NameOf): VariableScale {
  const name =
    variableLabel({ ...effect, variable: nameOf(effect.variable) }) +
    (effect.condition ? ` if ${effect.condition}` : "");
  const present = Array.from(effect.cells).filter((cell) => !isMissing(cell));
  if (present.some((cell) => typeof cell !== "number")) {
    const levels: readonly unknown[] = effect.levels?.filter((level) => present.includes(level)) ?? [
      ...new Set(present),
    ];
    const marks = Array.from(effect.at(levels), (points, k) => ({
      label: levelTitle(String(levels[k])),
      points,
    }));
    return { name, continuous: false, marks };
  }
  const values = distinct(present as number[]);
  const shares = effect.at(values);
  const [from, to] = extent(values);
  const ticks = new Set([from, ...ticksIn(from, to), to]);
  const grid = distinct([...linearGrid(from, to, GRID), ...ticks]);
  const starts = indices(values.length).filter((k) => k === 0 || Math.abs(shares[k] - shares[k - 1]) > 1e-12);
  const curve = starts.length > MAX_STEPS ? effect.at(grid) : undefined;
  // Numbers that are the codes of a factor have no effect between them.
  if (curve?.every(Number.isFinite)) {
    const marks = Array.from(grid, (value, k) => ({
      points: curve[k],
      label: tickLabel(value, ticks.has(value) ? 5 : 3),
      isFine: !ticks.has(value),
    }));
    return { name, continuous: true, marks };
  }
  const marks = starts.map((first, k) => {
    const ends = distinct([values[first], values[(starts[k + 1] ?? values.length) - 1]]);
    return { label: Array.from(ends, (value) => tickLabel(value)).join(" to "), points: shares[first] };
  });
  return { name, continuous: false, marks };
}

/** The variable with the widest effect runs from 0 to 100 points, and the lowest risk of each has 0. */
export function nomogramOf(
  model: Model,
  times: readonly number[],
  X: Predictors | undefined,
  ticksIn: Ticks,
  nameOf: NameOf,
): Nomogram {
  if (model.abilities.incidence)
    throw new SurvlabError(
      `${CALLER} needs one linear predictor, and the risks of this ${quote(model.method)} model depend on several. For one cause, use fineGray.`,
    );
  const { effects, origin, forecast } = additiveEffects(model, X, MAX_VARIABLES, CALLER);
  const scales = effects.map((effect) => scaleOf(effect, ticksIn, nameOf));
  // The scales of an interaction are alternatives, and share one range.
  const alternatives = groupsOf(effects.map((effect) => variableLabel(effect)));
  const ranges = alternatives.map((own) =>
    extent(own.flatMap((j) => scales[j].marks.map(({ points }) => points))),
  );
  const lowestOf = (j: number): number => ranges[alternatives.findIndex((own) => own.includes(j))][0];
  const perPoint = extent(ranges.map(([low, high]) => high - low))[1] / 100;
  const lpAtZero = origin + sum(ranges.map(([low]) => low));

  const { lp } = forecast;
  const codes = Array.from(forecast.strata?.() ?? new Float64Array(lp.length));
  const strata = groupsOf(codes)
    .filter(([i]) => !Number.isNaN(codes[i]))
    .sort(([a], [b]) => codes[a] - codes[b]);
  if (strata.length * times.length > MAX_RISK_SCALES)
    throw new SurvlabError(
      `${CALLER} has room for ${MAX_RISK_SCALES} scales of risk, one for each time and stratum. Ask for fewer times, or pass rows of fewer strata as X.`,
    );
  const risks = strata.flatMap((rows) => {
    const code = codes[rows[0]];
    const stratum = forecast.strata && (model.abilities.coxFit?.().strata?.[code] ?? `stratum ${code + 1}`);
    const place = stratum ? ` in ${stratum}` : "";
    const end = model.record.followUp?.[code] ?? Infinity;
    const byTime = risksByTime(
      { lp: take(lp, rows), cumulativeHazard: (time) => take(forecast.cumulativeHazard(time), rows) },
      times,
    );
    if (!("baseline" in byTime))
      throw new SurvlabError(
        `${CALLER} needs proportional hazards, so that a total of points gives one risk, and this model's are not.`,
      );
    return times.map((time, k): RiskScale => {
      const baseline = byTime.baseline[k];
      if (time > end || !(baseline > 0)) {
        const fault =
          time > end ? `the training follow-up ends at ${formatNumber(end)}` : "no event comes so early";
        throw new SurvlabError(`${CALLER} has no risk at time ${formatNumber(time)}${place}: ${fault}.`);
      }
      return {
        time,
        stratum,
        totalFor: (risk) => (Math.log(-Math.log1p(-risk) / baseline) - lpAtZero) / perPoint,
      };
    });
  });
  return {
    variables: scales.map((scale, j) => ({
      ...scale,
      marks: scale.marks.map((mark) => ({ ...mark, points: (mark.points - lowestOf(j)) / perPoint })),
    })),
    risks,
    highestTotal: (extent(lp)[1] - lpAtZero) / perPoint,
  };
}
