// Grows some of a forest's trees. Each tree has its own random stream, so it is the same whichever thread grows it.
import type { PatientOutcome } from "../../frame/patients.ts";
import { QuickRandom } from "../../numeric/quick-random.ts";
import {
  addLeafCounts,
  holdBinned,
  PERIODS,
  SplitSearch,
  type Binned,
  type PeriodRows,
} from "../../numeric/trees.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import { growTree, PatientSampler, type Tree } from "../trees/trees.ts";

/** A leaf's events and exposures are kept per unit of its weight, as whole numbers up to this. */
export const LEAF_SCALE = 65_535;
export const LEAF_SIZE = 2 * PERIODS;

/** Features that are drawn together. */
export interface FeatureGroup {
  readonly features: Int32Array;
  /** How many are drawn at a node. */
  readonly draws: number;
  /** Multiplies the gain of their splits. */
  readonly weight: number;
  /** It is drawn from at every node, and not only at half of them. */
  readonly isFavoured: boolean;
}

export interface ForestJob {
  readonly x: Binned;
  readonly isCategory: Uint8Array;
  readonly groups: readonly FeatureGroup[];
  readonly outcome: PatientOutcome;
  readonly periodRows: PeriodRows;
  readonly fullExposure: Float64Array;
  readonly settings: {
    readonly leafSize: number;
    readonly leafEvents: number;
    readonly cuts: number;
    readonly fraction: number;
    readonly depth: number;
    readonly seed: number;
  };
}

export interface GrownTrees {
  readonly trees: Tree<Uint16Array>[];
  /** By row, the sum of its leaves in the trees that it is no part of. */
  readonly outOfBag: Int32Array;
}

/** Offers the candidates of one node: as in the block forest, from each block with chance one half (Hornung and Wright 2019). */
function offerCandidates(
  search: SplitSearch,
  groups: readonly FeatureGroup[],
  isCategory: Uint8Array,
  random: QuickRandom,
): void {
  for (let isEmpty = groups.length > 0; isEmpty;) {
    for (const { features, draws, weight, isFavoured } of groups) {
      if (!isFavoured && random.uniform() < 0.5) continue;
      isEmpty = false;
      random.shuffle(features, draws);
      for (let k = 0; k < draws; k++)
        search.offer(features[k], isCategory[features[k]] === 1, weight, random.uniform());
    }
  }
}

/** Adds the leaves of the listed rows to their `sums`. Everything but the tree lies in a workspace. */
export function addTree(
  x: Binned,
  { root, splits, leaves }: Tree<Uint16Array>,
  rows: Int32Array,
  sums: Int32Array,
): void {
  withWorkspace((space) => {
    const held = space.array(Uint16Array, leaves.length);
    held.set(leaves);
    addLeafCounts(x, space.copyIntegers(splits), root, held, rows, sums);
  });
}

function holdSingles(space: Workspace, values: Float32Array): Float32Array {
  const held = space.array(Float32Array, values.length);
  held.set(values);
  return held;
}

export function growTrees(job: ForestJob, [first, end]: readonly [number, number]): GrownTrees {
  const { isCategory, fullExposure, settings } = job;
  return withWorkspace((space) => {
    const x = holdBinned(space, job.x);
    const rows = {
      exposure: holdSingles(space, job.periodRows.exposure),
      outcome: holdSingles(space, job.periodRows.outcome),
    };
    const search = new SplitSearch(space, x, {
      minRows: settings.leafSize,
      minVariance: settings.leafEvents,
      ridge: 0,
      cuts: settings.cuts,
    });
    const totals = search.periodTotals;
    const sampler = new PatientSampler(job.outcome);
    const outOfBag = space.integers(LEAF_SIZE * x.rows);
    const leaves = new Uint16Array(LEAF_SIZE * Math.ceil(x.rows / settings.leafSize));
    const trees = [];
    for (let t = first; t < end; t++) {
      const random = new QuickRandom(settings.seed, t);
      const groups = job.groups.map((group) => ({ ...group, features: group.features.slice() }));
      const count = sampler.draw(settings.fraction, random, search.rows);
      let filled = 0;
      const shape = growTree(search, count, {
        prepare(from, to, depth) {
          search.sumPeriods(rows, from, to);
          if (to - from < 2 * settings.leafSize || depth >= settings.depth) return false;
          search.setLogRank(rows, from, to);
          offerCandidates(search, groups, isCategory, random);
          return true;
        },
        addLeaf() {
          const scale = LEAF_SCALE / totals[2 * PERIODS];
          for (let k = 0; k < fullExposure.length; k++) {
            leaves[filled + k] = Math.min(Math.round(totals[k] * scale), LEAF_SCALE);
            leaves[filled + PERIODS + k] = Math.min(
              Math.round((totals[PERIODS + k] * scale) / fullExposure[k]),
              LEAF_SCALE,
            );
          }
          filled += LEAF_SIZE;
        },
      });
      const tree = { ...shape, leaves: leaves.slice(0, filled) };
      addTree(x, tree, search.rows.subarray(count), outOfBag);
      trees.push(tree);
    }
    return { trees, outOfBag: outOfBag.slice() };
  });
}
