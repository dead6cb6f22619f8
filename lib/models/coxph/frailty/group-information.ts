// The information about the groups' effects, Z'WZ, where Z has an indicator for each group. Neither Z nor W is ever formed.
import type { Workspace } from "../../../numeric/workspace.ts";
import type { PartialLikelihood } from "../../../survival/partial-likelihood.ts";

/** It reads the likelihood as it was last evaluated, and lives as long as its workspace. */
export class GroupInformation {
  private readonly likelihood: PartialLikelihood;
  private readonly codes: Int32Array;
  private readonly count: number;
  private readonly spread: Float64Array;
  private readonly product: Float64Array;
  /** By slot, the rows that are last at risk in it, and those that are first at risk in the next. */
  private changes?: { leaving: number[]; entering: number[] }[];

  /** `codes` has each row's group, from 0 to `count` - 1. */
  constructor(space: Workspace, likelihood: PartialLikelihood, codes: Int32Array, count: number) {
    this.likelihood = likelihood;
    this.codes = codes;
    this.count = count;
    this.spread = space.vector(codes.length);
    this.product = space.vector(codes.length);
  }

  /** Z' values. */
  sumByGroup(values: Float64Array): Float64Array {
    const { codes } = this;
    const sums = new Float64Array(this.count);
    for (let i = 0; i < codes.length; i++) sums[codes[i]] += values[i];
    return sums;
  }

  /** Z'W values. */
  crossTimes(values: Float64Array): Float64Array {
    return this.sumByGroup(this.likelihood.curvatureTimes(values, this.product));
  }

  /** Z'WZ effects. */
  times(effects: Float64Array): Float64Array {
    const { codes, spread } = this;
    for (let i = 0; i < codes.length; i++) spread[i] = effects[codes[i]];
    return this.crossTimes(spread);
  }

  /**
   * The diagonal: a group's expected events, less Σ over steps of stepWeight × (its share of the risk set)². A group's
   * risk changes only where one of its rows comes or goes, so one sweep back through time serves all groups.
   */
  diagonal(): Float64Array {
    const { codes, count } = this;
    const { sets, hazard, total, weightedRisk, expected } = this.likelihood;
    const diagonal = this.sumByGroup(expected);
    const risk = new Float64Array(count);
    const tied = new Float64Array(count);
    const passedAtChange = new Float64Array(count);
    let passed = 0;
    const change = (i: number, sign: number): void => {
      const g = codes[i];
      diagonal[g] -= risk[g] ** 2 * (passed - passedAtChange[g]);
      passedAtChange[g] = passed;
      risk[g] += sign * weightedRisk[i];
    };
    const changes = (this.changes ??= this.listChanges());
    for (let slot = changes.length - 1, step = sets.steps - 1; slot >= 0; slot--) {
      const { leaving, entering } = changes[slot];
      for (const i of leaving) change(i, 1);
      for (const i of entering) change(i, -1);
      let first = 0;
      let second = 0;
      for (; step >= 0 && sets.stepSlot[step] === slot; step--) {
        const weight = hazard[step] / total[step];
        passed += weight;
        first += weight * sets.stepFraction[step];
        second += weight * sets.stepFraction[step] ** 2;
      }
      if (first === 0) continue;
      // Under Efron's rule a group counts with its risk less a fraction of that of its tied events.
      for (const i of leaving) tied[codes[i]] += sets.data.event[i] * weightedRisk[i];
      for (const i of leaving) {
        const g = codes[i];
        diagonal[g] += tied[g] * (2 * risk[g] * first - tied[g] * second);
        tied[g] = 0;
      }
    }
    // Where risks span many orders of magnitude, rounding can leave less than nothing.
    return diagonal.map((value) => Math.max(value, 0));
  }

  private listChanges(): { leaving: number[]; entering: number[] }[] {
    const { slotTime, exitSlot, entrySlot, firstSlot, data } = this.likelihood.sets;
    const changes = Array.from(slotTime, () => ({ leaving: [] as number[], entering: [] as number[] }));
    exitSlot.forEach((slot, i) => {
      changes[slot].leaving.push(i);
      changes[entrySlot?.[i] ?? firstSlot[data.strata?.[i] ?? 0]].entering.push(i);
    });
    return changes;
  }
}
