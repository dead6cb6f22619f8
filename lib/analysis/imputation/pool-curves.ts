// Kaplan-Meier curves of groups that were imputed, pooled at each time on the complementary log-log scale (Morisot et al. 2015).
import { isDeepStrictEqual } from "node:util";
import { SurvlabError } from "../../base/errors.ts";
import { quoteList } from "../../base/text.ts";
import { poolPrediction, type PooledPrediction } from "../../models/contract/pooled-predictions.ts";
import { countAtMost } from "../../numeric/sorting.ts";
import { weightsOf, type SurvivalData } from "../../survival/data.ts";
import type { SurvivalCurve } from "../../survival/kaplan-meier.ts";
import { lifeTable } from "../../survival/life-table.ts";
import type { KaplanMeier } from "../curves/kaplan-meier.ts";
import { SurvivalCurves, type GroupCurve } from "../curves/survival-curves.ts";

/** The rows of all the imputations, weighted so that counts are means over them. */
function stacked(all: readonly SurvivalData[]): SurvivalData {
  const joined = (part: (data: SurvivalData) => ArrayLike<number>): Float64Array =>
    Float64Array.from(all.flatMap((data) => Array.from(part(data))));
  return {
    time: joined(({ time }) => time),
    event: Uint8Array.from(joined(({ event }) => event)),
    weights: joined(weightsOf).map((weight) => weight / all.length),
    ...(all[0].entry && { entry: joined(({ entry }) => entry!) }),
  };
}

function poolGroup(versions: readonly GroupCurve[], completeDf: number): GroupCurve {
  const data = stacked(versions.map((group) => group.data));
  const counts = lifeTable(data);
  const pooled = (type: string, value: keyof SurvivalCurve, error: keyof SurvivalCurve): PooledPrediction[] =>
    Array.from(counts.time, (time) => {
      const read = (name: keyof SurvivalCurve): number[] =>
        versions.map(
          ({ curve }) => curve[name][countAtMost(curve.time, time) - 1] ?? Number(name === "survival"),
        );
      return poolPrediction(type, read(value), read(error), { completeDf, level: 0.95 });
    });
  const survival = pooled("survival", "survival", "se");
  const hazard = pooled("expected", "cumulativeHazard", "cumulativeHazardSe");
  // Where an imputation's curve leaves 1 or reaches 0 the scale of pooling changes, which must not turn the curve back.
  let lowest = 1;
  let highest = 0;
  const curve = {
    ...counts,
    survival: Float64Array.from(survival, ({ value }) => (lowest = Math.min(lowest, value))),
    se: Float64Array.from(survival, ({ se }) => se),
    lower: Float64Array.from(survival, ({ lower }) => lower),
    upper: Float64Array.from(survival, ({ upper }) => upper),
    cumulativeHazard: Float64Array.from(hazard, ({ value }) => (highest = Math.max(highest, value))),
    cumulativeHazardSe: Float64Array.from(hazard, ({ se }) => se),
  };
  return { ...versions[0], data, curve };
}

export function poolCurves(estimates: readonly KaplanMeier[], completeDf = Infinity): SurvivalCurves {
  const [first] = estimates;
  const namesOf = ({ groups }: KaplanMeier): string[] => groups.map(({ name }) => name);
  const odd = estimates.findIndex((estimate) => !isDeepStrictEqual(namesOf(estimate), namesOf(first)));
  if (odd >= 0)
    throw new SurvlabError(
      `Imputation 1 has the groups ${quoteList(namesOf(first))} and imputation ${odd + 1} has ${quoteList(namesOf(estimates[odd]))}, so their curves cannot be pooled. Use fixed cut points, or merge rare groups.`,
    );
  const groups = first.groups.map((_, g) =>
    poolGroup(
      estimates.map((estimate) => estimate.groups[g]),
      completeDf,
    ),
  );
  return new SurvivalCurves(`${first.title}, pooled over imputations`, groups, {
    notes: [
      "The limits are at 95%, and counts are means over the imputations. To test the groups, pool a coxph model.",
    ],
  });
}
