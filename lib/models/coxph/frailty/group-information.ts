// The information about the groups' effects, Z'WZ, where Z has an indicator for each group. Neither Z nor W is ever formed.
// It is diag(expected events) - Σ over steps of stepWeight × p p', where p has each group's share of the risk set.
import { diagonalMatrix, type Dense } from "../../../numeric/dense.ts";
import { order } from "../../../numeric/sorting.ts";
import { take } from "../../../numeric/vectors.ts";
import type { Workspace } from "../../../numeric/workspace.ts";
import type { PartialLikelihood } from "../../../survival/partial-likelihood.ts";

/** What a sweep back through time meets. */
interface Visitor {
  /** A row of group g joins the risk set with this risk, or leaves it with a negative one. */
  change(g: number, risk: number): void;
  /**
   * An event time. With u = stepWeight / total², and f the share of their risk that Efron's rule takes from the tied events,
   * it has Σ u, Σ u f and Σ u f² over its steps. `tied` are the rows of those events, if f is ever above 0.
   */
  events(plain: number, once: number, twice: number, tied: readonly number[]): void;
}

/** It reads the likelihood as it was last evaluated, and lives as long as its workspace. */
export class GroupInformation {
  private readonly likelihood: PartialLikelihood;
  private readonly codes: Int32Array;
  private readonly count: number;
  private readonly spread: Float64Array;
  private readonly product: Float64Array;
  /** The rows in order of the last slot in which they are at risk, and of the slot before their first, with those slots. */
  private readonly exits: { rows: Int32Array; slots: Int32Array };
  private readonly entries: { rows: Int32Array; slots: Int32Array };

  /** `codes` has each row's group, from 0 to `count` - 1. */
  constructor(space: Workspace, likelihood: PartialLikelihood, codes: Int32Array, count: number) {
    const { exitSlot, entrySlot, firstSlot, data } = likelihood.sets;
    const bySlot = (slots: Int32Array): { rows: Int32Array; slots: Int32Array } => {
      const rows = order(slots);
      return { rows, slots: take(slots, rows) };
    };
    this.likelihood = likelihood;
    this.codes = codes;
    this.count = count;
    this.spread = space.vector(codes.length);
    this.product = space.vector(codes.length);
    this.exits = bySlot(exitSlot);
    this.entries = bySlot(entrySlot ?? exitSlot.map((_, i) => firstSlot[data.strata?.[i] ?? 0]));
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

  /** Z'WZ effects, in O(rows). */
  times(effects: Float64Array): Float64Array {
    const { codes, spread } = this;
    for (let i = 0; i < codes.length; i++) spread[i] = effects[codes[i]];
    return this.crossTimes(spread);
  }

  /** In O(rows), since a group's risk changes only where one of its rows comes or goes. */
  diagonal(): Float64Array {
    const { codes, count } = this;
    const { weightedRisk, expected } = this.likelihood;
    const diagonal = this.sumByGroup(expected);
    const risk = new Float64Array(count);
    const tiedRisk = new Float64Array(count);
    const passedAtChange = new Float64Array(count);
    let passed = 0;
    this.sweep({
      change(g, added) {
        diagonal[g] -= risk[g] ** 2 * (passed - passedAtChange[g]);
        passedAtChange[g] = passed;
        risk[g] += added;
      },
      events(plain, once, twice, tied) {
        passed += plain;
        for (const i of tied) tiedRisk[codes[i]] += weightedRisk[i];
        for (const i of tied) {
          const g = codes[i];
          diagonal[g] += tiedRisk[g] * (2 * risk[g] * once - tiedRisk[g] * twice);
          tiedRisk[g] = 0;
        }
      },
    });
    // Where risks span many orders of magnitude, rounding can leave less than nothing.
    return diagonal.map((value) => Math.max(value, 0));
  }

  /** The whole matrix, in O(rows × groups). */
  matrix(): Dense {
    const { codes, count } = this;
    const { weightedRisk, expected } = this.likelihood;
    const matrix = diagonalMatrix(this.sumByGroup(expected));
    const { data } = matrix;
    const risk = new Float64Array(count);
    const tiedRisk = new Float64Array(count);
    // Σ u × risk over the steps so far. A row is charged its growth while the row is at risk.
    const passed = new Float64Array(count);
    this.sweep({
      change(g, added) {
        // The upper triangle is enough.
        for (let h = 0, cell = g * count; h <= g; h++) data[cell++] += added * passed[h];
        risk[g] += added;
      },
      events(plain, once, twice, tied) {
        for (let h = 0; h < count; h++) passed[h] += plain * risk[h];
        if (tied.length === 0) return;
        for (const i of tied) tiedRisk[codes[i]] += weightedRisk[i];
        for (const i of tied)
          for (let h = 0, cell = codes[i] * count; h <= codes[i]; h++)
            data[cell++] += weightedRisk[i] * (once * risk[h] - twice * tiedRisk[h]);
        for (let h = 0; h < count; h++) passed[h] -= once * tiedRisk[h];
        tiedRisk.fill(0);
      },
    });
    for (let g = 0; g < count; g++) for (let h = 0; h < g; h++) data[h * count + g] = data[g * count + h];
    return matrix;
  }

  private sweep(visitor: Visitor): void {
    const { codes, exits, entries } = this;
    const { sets, hazard, total, weightedRisk } = this.likelihood;
    let exit = codes.length - 1;
    let entry = codes.length - 1;
    for (let slot = sets.slotTime.length - 1, step = sets.steps - 1; slot >= 0; slot--) {
      const last = exit;
      for (; exit >= 0 && exits.slots[exit] === slot; exit--)
        visitor.change(codes[exits.rows[exit]], weightedRisk[exits.rows[exit]]);
      for (; entry >= 0 && entries.slots[entry] === slot; entry--)
        visitor.change(codes[entries.rows[entry]], -weightedRisk[entries.rows[entry]]);
      let plain = 0;
      let once = 0;
      let twice = 0;
      for (; step >= 0 && sets.stepSlot[step] === slot; step--) {
        const weight = hazard[step] / total[step];
        plain += weight;
        once += weight * sets.stepFraction[step];
        twice += weight * sets.stepFraction[step] ** 2;
      }
      const tied =
        once > 0 ? Array.from(exits.rows.subarray(exit + 1, last + 1)).filter((i) => sets.data.event[i]) : [];
      visitor.events(plain, once, twice, tied);
    }
  }
}
