// The baseline hazard of a Cox model and what follows from it (Therneau and Grambsch 2000, chapter 10).
import { tableFromRows, type Table } from "../../../frame/table.ts";
import { columnsOf } from "../../../numeric/dense.ts";
import { dot, multiply } from "../../../numeric/routines.ts";
import { likelihoodAt } from "../../../survival/partial-likelihood.ts";
import type { CoxCoefficients, CoxModelFit, CoxRows, Piece } from "./cox-fit.ts";

/** The jumps of one stratum's hazard. */
export interface HazardSteps {
  readonly time: Float64Array;
  /**
   * By event time, sums over its steps. The first is the jump h at a linear predictor of 0. Standard errors need the others,
   * which are not saved: h / S, then h x̄ for each column.
   */
  readonly sums: readonly Float64Array[];
  /** If the columns change with time: the linear predictor that the sums refer to instead of 0, so that none overflows. */
  readonly level?: Float64Array;
}

/** The same sums by slot, for a piece's own linear predictor. */
function sumsBySlot({ x, sets, lp }: Piece, detailed: boolean): Float64Array[] {
  return likelihoodAt(sets, lp, (likelihood) => {
    const scale = Math.exp(-likelihood.shift);
    const hazard = likelihood.hazard.map((value) => value * scale);
    const details = detailed
      ? [
          likelihood.total.map((total) => scale / total),
          ...columnsOf(x).map((values) => likelihood.riskSetMean(values)),
        ]
      : [];
    return [hazard, ...details.map((values) => multiply(hazard, values))].map((byStep) => {
      const bySlot = new Float64Array(sets.slotTime.length);
      sets.stepSlot.forEach((slot, k) => (bySlot[slot] += byStep[k]));
      return bySlot;
    });
  });
}

export function hazardSteps(
  problem: CoxRows,
  estimate: CoxCoefficients,
  strata: number,
  detailed = false,
): HazardSteps[] {
  const { beta, means } = estimate;
  const byStratum = Array.from(
    { length: strata },
    () => [] as { time: number; level: number; sums: number[] }[],
  );
  for (const piece of problem.pieces(estimate)) {
    const { firstSlot, slotTime } = piece.sets;
    const all = sumsBySlot(piece, detailed);
    if (!piece.members) {
      const part = (values: Float64Array, g: number): Float64Array =>
        values.slice(firstSlot[g] + 1, firstSlot[g + 1]);
      return byStratum.map((_, g) => ({
        time: part(slotTime, g),
        sums: all.map((values) => part(values, g)),
      }));
    }
    piece.members.forEach(({ stratum, time, origin }, g) => {
      const [jump, ...details] = all.map((values) => values[firstSlot[g] + 1]);
      // The level is the linear predictor at which the jump is 1.
      const level = dot(origin, beta) - dot(means, beta) - Math.log(jump);
      const sums = [
        1,
        ...details.map((value, j) => (j === 0 ? value / jump ** 2 : value / jump + origin[j - 1])),
      ];
      byStratum[stratum].push({ time, level, sums });
    });
  }
  return byStratum.map((steps) => ({
    time: Float64Array.from(steps, ({ time }) => time),
    level: Float64Array.from(steps, ({ level }) => level),
    sums: Array.from({ length: detailed ? beta.length + 2 : 1 }, (_, c) =>
      Float64Array.from(steps, ({ sums }) => sums[c]),
    ),
  }));
}

/** The sum of each of a stratum's `sums` over its first k event times. */
export function runningSums({ time, sums }: HazardSteps): Float64Array[] {
  return sums.map((values) => {
    const running = new Float64Array(time.length + 1);
    values.forEach((value, k) => (running[k + 1] = running[k] + value));
    return running;
  });
}

/** The cumulative hazard at each event time, for a patient at the means or else with all columns 0. */
export function baselineTable(
  { baseline, strata, means, beta, meanOffset }: CoxModelFit,
  centered: boolean,
): Table {
  const lp = centered ? 0 : -dot(means, beta) - meanOffset;
  const rows = baseline().flatMap(({ time, sums: [jumps], level }, g) => {
    let total = 0;
    return Array.from(time, (at, k) => ({
      stratum: strata?.[g],
      time: at,
      cumulativeHazard: (total += jumps[k] * Math.exp(lp - (level?.[k] ?? 0))),
    }));
  });
  return tableFromRows(rows, [...(strata ? (["stratum"] as const) : []), "time", "cumulativeHazard"]);
}
