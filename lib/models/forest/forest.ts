// The random survival forest (Ishwaran et al. 2008). Each tree is grown on a share of the patients. At each node a few variables
// are drawn, and the cut with the largest log-rank statistic wins. A patient's hazard is that of the patients who share their leaves.
import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { didYouMean, quote, quoteList } from "../../base/text.ts";
import { causeRules, type CauseOptions } from "../../frame/cause.ts";
import { sourceOf, type Cohort } from "../../frame/cohort.ts";
import { countEvents } from "../../frame/outcome.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { QuickRandom } from "../../numeric/quick-random.ts";
import { groupsOf, indices, take, where } from "../../numeric/vectors.ts";
import { dataRows, mergeNearTies, survivalDataOf, type SurvivalData } from "../../survival/data.ts";
import { type AdjustmentOptions } from "../contract/adjustment.ts";
import { inCanonicalOrder } from "../contract/canonical-order.ts";
import { constantColumns } from "../contract/complete-rows.ts";
import { basicRecord, defineMethod } from "../contract/define-method.ts";
import type { WeightOptions } from "../contract/inputs.ts";
import { causeInputs, labelWithCause, ownInputs } from "../contract/one-cause.ts";
import { runTasks, seededRules, type SeededOptions } from "../contract/parallel.ts";
import { learnFeatures, type Feature } from "../trees/features.ts";
import { defaultLeafSize, keepUsedFeatures } from "../trees/trees.ts";
import { ForestModel, leafRatios, relativeHazards, scoresOf } from "./forest-model.ts";
import { growTrees, type FeatureGroup, type ForestJob, type GrownTrees } from "./grow.ts";
import { periodsOf, type Periods } from "./periods.ts";

export interface RandomForestOptions extends SeededOptions, AdjustmentOptions, WeightOptions, CauseOptions {
  /** The number of trees. Default 500. */
  trees?: number;
  /** How many variables are drawn at a node, from each block if there are several. Default: the square root of their number, rounded up. */
  variables?: number;
  /** The fewest rows in a leaf. Default: half the square root of the number of rows. */
  leafSize?: number;
  /** The most cuts of a variable to try at a node, spread over its values from a random start. Default 2; 62 tries all. */
  cuts?: number;
  /** The share of the patients that each tree is grown on, drawn without replacement. Default 0.632. */
  fraction?: number;
  /** The most splits from the root to a leaf. Default 30. */
  depth?: number;
  /** The blocks that are drawn from at every node, such as the clinical one. The others are at half of the nodes. Default: none. */
  favour?: readonly string[] | string;
  /** By block, what its log-rank statistics are multiplied by. Default: tuned by the out-of-bag C. A block that is not named has 1. */
  blockWeights?: Record<string, number>;
}

const rules: Rules<Omit<RandomForestOptions, keyof AdjustmentOptions | "weights">> = {
  ...seededRules,
  ...causeRules,
  trees: is.integer({ min: 1, max: 20_000 }),
  variables: is.integer({ min: 1 }),
  leafSize: is.integer({ min: 1 }),
  cuts: is.integer({ min: 1, max: 62 }),
  fraction: is.number({ above: 0, max: 1 }),
  depth: is.integer({ min: 1, max: 200 }),
  favour: is.either(is.text, is.listOf(is.text)),
  blockWeights: is.recordOf(is.number({ above: 0 })),
};

/** The random sets of block weights that are tried, and the trees for each. */
const WEIGHT_TRIALS = 24;
const TRIAL_TREES = 200;
/** A task grows about this many trees. */
const BATCH = 32;

function featureGroups(
  features: readonly Feature[],
  { blocks }: Cohort,
  options: RandomForestOptions,
): (FeatureGroup & { block?: string })[] {
  const names = blocks.flatMap(({ name }) => name ?? []);
  const favoured = [options.favour ?? []].flat();
  const unknown = [...favoured, ...Object.keys(options.blockWeights ?? {})].find(
    (name) => !names.includes(name),
  );
  if (unknown !== undefined)
    throw new SurvlabError(
      `The forest's options name the block ${quote(unknown)}, which X lacks.${didYouMean(unknown, names) || (names.length > 0 ? ` It has ${quoteList(names)}.` : " To favour columns of one table, name them in covariates.")}`,
    );
  const weights = new Map(Object.entries(options.blockWeights ?? {}));
  return groupsOf(features.map(({ block, covariate }) => (covariate === undefined ? block : null))).map(
    (members) => {
      const { block, covariate } = features[members[0]];
      const wanted =
        covariate === undefined ? (options.variables ?? Math.ceil(Math.sqrt(members.length))) : Infinity;
      return {
        block,
        features: Int32Array.from(members),
        draws: Math.min(wanted, members.length),
        weight: weights.get(block!) ?? 1,
        isFavoured: covariate !== undefined || blocks.length === 1 || favoured.includes(block!),
      };
    },
  );
}

function outOfBagC(outOfBag: Int32Array, periods: Periods, data: SurvivalData): number {
  const scores = scoresOf(relativeHazards(outOfBag, periods), periods);
  const rows = where(scores.length, (i) => Number.isFinite(scores[i]));
  return rows.length > 1 ? cIndexOf(dataRows(data, rows), take(scores, rows)) : NaN;
}

function growForest(job: ForestJob, count: number, workers?: number): GrownTrees {
  // A batch returns sums for all rows, so large data gets few batches.
  const size = workers === 1 ? count : Math.max(BATCH, job.x.rows > 20_000 ? Math.ceil(count / 8) : 0);
  const batches = indices(Math.ceil(count / size)).map(
    (k) => [k * size, Math.min((k + 1) * size, count)] as const,
  );
  const [first, ...others] = runTasks(growTrees, job, batches, workers);
  for (const { outOfBag } of others)
    for (let k = 0; k < outOfBag.length; k++) first.outOfBag[k] += outOfBag[k];
  return { trees: [first, ...others].flatMap(({ trees }) => trees), outOfBag: first.outOfBag };
}

/** One trial of block weights. */
export function tryBlockWeights(
  { job, periods }: { job: ForestJob & { outcome: SurvivalData }; periods: Periods },
  groups: readonly FeatureGroup[],
): number {
  // Trees other than the final forest's, so that its own luck is not chosen.
  return outOfBagC(growTrees({ ...job, groups }, [-TRIAL_TREES, 0]).outOfBag, periods, job.outcome);
}

/** A random search, as in Hornung and Wright (2019): the largest weight is 1, and equal weights are the first trial. */
function tuneBlockWeights<Group extends FeatureGroup & { block?: string }>(
  job: ForestJob & { outcome: SurvivalData },
  groups: readonly Group[],
  periods: Periods,
  workers?: number,
): readonly Group[] {
  const random = new QuickRandom(job.settings.seed, -TRIAL_TREES - 1);
  const trials = indices(WEIGHT_TRIALS).map((trial) => {
    const drawn = groups.map(({ block }) =>
      block === undefined ? 0 : trial === 0 ? 1 : 1 - random.uniform(),
    );
    return groups.map((group, g) => ({ ...group, weight: drawn[g] / Math.max(...drawn) || 1 }));
  });
  const scores = runTasks(tryBlockWeights, { job, periods }, trials, workers);
  return trials[scores.reduce((best, score, k) => (score > scores[best] ? k : best), 0)];
}

function fitForest(given: Cohort, { workers, ...options }: RandomForestOptions): ForestModel {
  const { cohort } = inCanonicalOrder(given);
  const data = mergeNearTies(survivalDataOf(cohort));
  const {
    trees: count = 500,
    leafSize = defaultLeafSize(data.time.length),
    cuts = 2,
    fraction = 0.632,
    depth = 30,
    seed = 123,
  } = options;

  const { features, x, isCategory } = learnFeatures(cohort);
  const { periods, rows: periodRows } = periodsOf(data);
  // A leaf expects at least a quarter of the events that its size would hold on average.
  const leafEvents = (leafSize * countEvents(data)) / data.time.length / 4;
  const plain = featureGroups(features, cohort, options);
  const job = {
    x,
    isCategory,
    groups: plain,
    outcome: data,
    periodRows,
    fullExposure: periods.fullExposure,
    settings: { leafSize, leafEvents, cuts, fraction, depth, seed },
  };
  const isTuned = cohort.blocks.length > 1 && !options.blockWeights && fraction < 1;
  const groups = isTuned ? tuneBlockWeights(job, plain, periods, workers) : plain;
  const { trees, outOfBag } = growForest({ ...job, groups }, count, workers);
  const used = keepUsedFeatures(features, trees);
  const label = labelWithCause(cohort.blocks.length > 1 ? "Block forest" : "Random survival forest", cohort);
  const settings = { ...options, trees: count, leafSize, cuts, fraction, depth, seed };
  const record = basicRecord(
    given,
    () => scoresOf(leafRatios(used, trees, periods, sourceOf(given)), periods),
    {
      method: "forest",
      label,
      options: structuredClone(settings),
    },
  );
  return new ForestModel(
    Object.assign(record, {
      ...ownInputs(cohort),
      family: "forest" as const,
      features: used,
      dropped: constantColumns(cohort),
      trees,
      periods,
      cIndexOutOfBag: outOfBagC(outOfBag, periods, data),
      ...(cohort.blocks.length > 1 && {
        blockWeights: groups.flatMap(({ block, weight }) => (block === undefined ? [] : [{ block, weight }])),
      }),
      notes: isTuned
        ? ["The block weights were chosen by the out-of-bag C, which is therefore a little too good."]
        : [],
      warnings:
        used.length > 0
          ? []
          : [
              "No tree has a split, so all patients get the same prediction. Lower leafSize, or check that the predictors vary.",
            ],
    }),
  );
}

export const forest = defineMethod<RandomForestOptions, ForestModel>({
  name: "forest",
  model: ForestModel,
  rules,
  takes: ["entry", "weights", "strata", "covariates", "blocks", "missing"],
  inputs: causeInputs,
  fit: fitForest,
  tuning: {
    grid: ({ outcome }, fixed) => {
      const size = defaultLeafSize(outcome.time.length);
      return fixed.leafSize === undefined
        ? { leafSize: [4 * size, 2 * size, size, Math.ceil(size / 2)] }
        : {};
    },
    complexity: ({ leafSize = 0, variables = 0 }) => [-leafSize, variables],
  },
});
