// The information matrix is Σ_steps hazard × (the risk-weighted scatter of the risk set). Backwards in time a risk set only grows,
// and each row that joins adds one outer product to its scatter (Welford 1962; Chan, Golub and LeVeque 1979, for two groups).
// So one sum of n outer products gives it, where the textbook formula takes the difference of two.
import { MERGE, type Moves } from "../numeric/routines.ts";
import type { Workspace } from "../numeric/workspace.ts";
import type { PartialLikelihood } from "./partial-likelihood.ts";
import type { RiskSets } from "./risk-sets.ts";

/** The order in which rows join. Under Efron's rule, tied events are pooled on the side and then join together. */
export interface Pooling {
  readonly codes: Int32Array;
  /** Where the moves of each stratum end, the last stratum first. */
  readonly ends: Int32Array;
}

const known = new WeakMap<RiskSets, Pooling>();

/** For risk sets without entry times or lingering rows. */
export function poolingOf(sets: RiskSets): Pooling {
  return known.get(sets) ?? known.set(sets, findPooling(sets)).get(sets)!;
}

function findPooling({ rows, exitSlot, firstSlot, tiedRows }: RiskSets): Pooling {
  const slots = firstSlot.at(-1)!;
  const [sizes, isTied, hasTies] = [new Int32Array(slots), new Uint8Array(rows), new Uint8Array(slots)];
  for (let i = 0; i < rows; i++) sizes[exitSlot[i]]++;
  for (let k = 0; k < tiedRows.length; k++) isTied[tiedRows[k]] = hasTies[exitSlot[tiedRows[k]]] = 1;

  // A slot's moves are filled in from their end: the merge, then the rows. Those of an empty slot are never at risk.
  const [next, ends] = [new Int32Array(slots), new Int32Array(firstSlot.length - 1)];
  let count = 0;
  for (let g = ends.length - 1; g >= 0; g--) {
    for (let slot = firstSlot[g + 1] - 1; slot > firstSlot[g]; slot--) {
      count += sizes[slot] + hasTies[slot];
      next[slot] = count - hasTies[slot];
    }
    ends[ends.length - 1 - g] = count;
  }
  const codes = new Int32Array(count).fill(MERGE);
  for (let i = 0; i < rows; i++) if (next[exitSlot[i]] > 0) codes[--next[exitSlot[i]]] = 2 * i + isTied[i];
  return { codes, ends };
}

/** The moves whose `pooledScatter` is the information at the linear predictor last evaluated. */
export function movesOf(space: Workspace, { codes, ends }: Pooling, likelihood: PartialLikelihood): Moves {
  const { weightedRisk, expected, hazard, total } = likelihood;
  const { tiedSteps, stepFraction } = likelihood.sets;
  const [kept, weights] = [space.rawVector(codes.length), space.rawVector(codes.length)];
  for (let g = 0, m = 0, tied = tiedSteps.length; g < ends.length; g++) {
    // The risk in each pool, and the events expected of the side one.
    for (let main = 0, side = 0, sideExpected = 0; m < ends[g]; m++) {
      const i = codes[m] >> 1;
      if (codes[m] === MERGE) {
        const share = (kept[m] = shareOf(main, side));
        let weight = share * sideExpected;
        // In their own steps the tied rows count with c < 1, and the others' share is larger.
        for (let step; stepFraction[(step = tiedSteps[--tied])] > 0;)
          weight += hazard[step] * (1 - stepFraction[step]) * side * (main / total[step] - share);
        weights[m] = weight;
        main += side;
        side = sideExpected = 0;
      } else if (codes[m] & 1) {
        weights[m] = expected[i] * (kept[m] = shareOf(side, weightedRisk[i]));
        side += weightedRisk[i];
        sideExpected += expected[i];
      } else {
        weights[m] = expected[i] * (kept[m] = shareOf(main, weightedRisk[i]));
        main += weightedRisk[i];
      }
    }
  }
  return { codes, kept, weights };
}

function shareOf(pooled: number, joining: number): number {
  return pooled > 0 ? pooled / (pooled + joining) : 0;
}
