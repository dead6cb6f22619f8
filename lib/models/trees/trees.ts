// Trees as plain data, and the one way to grow them.
import { SurvlabError } from "../../base/errors.ts";
import { rowsByPatient, type PatientOutcome } from "../../frame/patients.ts";
import type { QuickRandom } from "../../numeric/quick-random.ts";
import { positions } from "../../numeric/sorting.ts";
import { SPLIT_SIZE, type SplitSearch } from "../../numeric/trees.ts";
import type { Feature } from "./features.ts";

/** A node is a split's number, or the complement of a leaf's. Both are counted within the tree. */
export interface Tree<Leaves> {
  readonly root: number;
  /** `SPLIT_SIZE` numbers for each. */
  readonly splits: Int32Array;
  readonly leaves: Leaves;
}

/** What makes a forest's tree or a boosted one. A node is the stretch of the search's rows from `from` up to `to`. */
export interface Grower {
  /** Looks at a node, and says whether it may be split. If so, it has set the node's statistics and offered its candidates. */
  prepare(from: number, to: number, depth: number): boolean;
  /** Records the node that was last prepared as the next leaf. */
  addLeaf(): void;
}

/** Grows a tree on the first `count` of the search's rows. */
export function growTree(search: SplitSearch, count: number, grower: Grower): Omit<Tree<never>, "leaves"> {
  const splits: number[] = [];
  let leaves = 0;
  const grow = (from: number, to: number, depth: number): number => {
    const at = splits.length;
    const middle = grower.prepare(from, to, depth) ? search.split(from, to, splits) : -1;
    if (middle < 0) {
      grower.addLeaf();
      return ~leaves++;
    }
    splits[at + 4] = grow(from, middle, depth + 1);
    splits[at + 3] = grow(middle, to, depth + 1);
    return at / SPLIT_SIZE;
  };
  return { root: grow(0, count, 0), splits: Int32Array.from(splits) };
}

/** Survival times are noisy, so leaves grow with the data. Past 60,000 rows they grow in proportion, which bounds a tree's size. */
export function defaultLeafSize(rows: number): number {
  return Math.max(Math.round(Math.sqrt(rows) / 2), Math.ceil(rows / 500), 3);
}

/** Draws whole patients, so that none is both in a tree's sample and out of it. */
export class PatientSampler {
  private readonly patientOf: Int32Array;
  private readonly isDrawn: Uint8Array;

  constructor(outcome: PatientOutcome) {
    const groups = outcome.patients && rowsByPatient(outcome);
    this.patientOf = positions(outcome.time.length);
    groups?.forEach((rows, patient) => rows.forEach((i) => (this.patientOf[i] = patient)));
    this.isDrawn = new Uint8Array(groups?.length ?? outcome.time.length);
  }

  /** Puts the rows of a share of the patients at the front of `rows`, in order, and the others at its end. Gives the number drawn. */
  draw(share: number, random: QuickRandom, rows: Int32Array): number {
    const { patientOf, isDrawn } = this;
    // Knuth's selection sampling, which keeps the order.
    for (let k = 0, wanted = Math.max(Math.round(share * isDrawn.length), 1); k < isDrawn.length; k++)
      wanted -= isDrawn[k] = Number(random.uniform() * (isDrawn.length - k) < wanted);
    let drawn = 0;
    for (let i = 0, last = patientOf.length - 1; i < patientOf.length; i++) {
      const own = isDrawn[patientOf[i]];
      rows[own ? drawn : last] = i;
      drawn += own;
      last -= 1 - own;
    }
    return drawn;
  }
}

/** Leaves only the features that some split reads, so that a new row needs no others. The trees are changed in place. */
export function keepUsedFeatures(features: readonly Feature[], trees: readonly Tree<unknown>[]): Feature[] {
  const isUsed = new Uint8Array(features.length);
  for (const { splits } of trees)
    for (let at = 0; at < splits.length; at += SPLIT_SIZE) isUsed[splits[at]] = 1;
  let next = 0;
  const places = Int32Array.from(isUsed, (used) => (used ? next++ : -1));
  for (const { splits } of trees)
    for (let at = 0; at < splits.length; at += SPLIT_SIZE) splits[at] = places[splits[at]];
  return features.filter((_, f) => isUsed[f]);
}

/** The routines follow a tree's numbers unchecked, so those of a loaded one must lead only forward, and stay inside. */
export function checkTrees(
  trees: readonly Tree<ArrayLike<number>>[],
  features: number,
  leafSize: number,
): void {
  const isSound = ({ root, splits, leaves }: Tree<ArrayLike<number>>): boolean => {
    const leadsOn = (node: number, from: number): boolean =>
      node < 0
        ? (~node + 1) * leafSize <= leaves.length
        : node > from && (node + 1) * SPLIT_SIZE <= splits.length;
    for (let at = 0; at < splits.length; at += SPLIT_SIZE) {
      const own = at / SPLIT_SIZE;
      if (!(
        splits[at] >= 0 &&
        splits[at] < features &&
        leadsOn(splits[at + 3], own) &&
        leadsOn(splits[at + 4], own)
      ))
        return false;
    }
    return Number.isInteger(root) && leadsOn(root, -1);
  };
  if (!trees.every(isSound)) throw new SurvlabError("it is damaged: a tree leads nowhere");
}
