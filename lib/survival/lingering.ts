import { where } from "../numeric/vectors.ts";
import { dataRows, ofAnyCause } from "./data.ts";
import { censoringOf, curveBefore, lifeTable } from "./life-table.ts";
import type { RiskSets } from "./risk-sets.ts";

/**
 * The part that Fine and Gray (1999) add to risk sets: a row that had a competing event at T stays in those of later times t,
 * with the weight G(t-) / G(T-), where G is its stratum's chance of staying uncensored. As that is a product, both sums stay O(n).
 */
export class FineGrayWeights {
  private readonly sets: RiskSets;
  private readonly rows: readonly number[];
  /** 1 / G(T-) by row, and G(t-) by slot. */
  private readonly rowFactor: Float64Array;
  private readonly slotFactor: Float64Array;

  constructor(sets: RiskSets, competing: Uint8Array, strata: readonly Int32Array[]) {
    const { data, firstSlot, slotTime } = (this.sets = sets);
    this.rows = where(sets.rows, (i) => competing[i] === 1);
    this.rowFactor = new Float64Array(sets.rows);
    this.slotFactor = new Float64Array(slotTime.length);
    const anyEvent = ofAnyCause({ ...data, competing });
    strata.forEach((rows, g) => {
      const table = lifeTable(dataRows(anyEvent, rows));
      const censoring = censoringOf(table);
      for (const i of rows) this.rowFactor[i] = 1 / curveBefore(table.time, censoring, data.time[i]);
      for (let slot = firstSlot[g]; slot < firstSlot[g + 1]; slot++)
        this.slotFactor[slot] = curveBefore(table.time, censoring, slotTime[slot]);
    });
  }

  /** Adds to each step the weighted sum of `values` over those who linger in it. */
  addOverRows(values: Float64Array, out: Float64Array): void {
    const { exitSlot, firstSlot, stepSlot } = this.sets;
    const left = new Float64Array(this.slotFactor.length);
    for (const i of this.rows) left[exitSlot[i]] += values[i] * this.rowFactor[i];
    for (let g = 0; g + 1 < firstSlot.length; g++)
      for (let slot = firstSlot[g] + 1; slot < firstSlot[g + 1]; slot++) left[slot] += left[slot - 1];
    for (let k = 0; k < stepSlot.length; k++) out[k] += this.slotFactor[stepSlot[k]] * left[stepSlot[k] - 1];
  }

  /** Adds to each lingering row the weighted sum of `values` over the steps after its own time. */
  addOverSteps(values: Float64Array, out: Float64Array): void {
    const { exitSlot, firstSlot, stepSlot } = this.sets;
    const later = new Float64Array(this.slotFactor.length);
    for (let k = 0; k < stepSlot.length; k++)
      later[stepSlot[k] - 1] += values[k] * this.slotFactor[stepSlot[k]];
    for (let g = 0; g + 1 < firstSlot.length; g++)
      for (let slot = firstSlot[g + 1] - 2; slot >= firstSlot[g]; slot--) later[slot] += later[slot + 1];
    for (const i of this.rows) out[i] += this.rowFactor[i] * later[exitSlot[i]];
  }
}
