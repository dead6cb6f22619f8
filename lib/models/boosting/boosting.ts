// Boosting of Cox's partial likelihood (Ridgeway 1999). The linear predictor starts at the fit of the covariates. Each round adds a
// small part of the Newton step of one weak learner, a tree or a single column, and cross-validation says when to stop.
import { is, type Rules } from "../../base/options.ts";
import { formatCount } from "../../base/text.ts";
import type { Block } from "../../frame/block.ts";
import { causeRules, type CauseOptions } from "../../frame/cause.ts";
import { type Cohort } from "../../frame/cohort.ts";
import { countEvents } from "../../frame/outcome.ts";
import { column, type Dense } from "../../numeric/dense.ts";
import { positions } from "../../numeric/sorting.ts";
import { holdBinned } from "../../numeric/trees.ts";
import {
  isConstant,
  mean,
  observed,
  putBack,
  shifted,
  standardDeviation,
  sum,
} from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import { baselineHazards } from "../../survival/baseline.ts";
import { mergeNearTies, survivalDataOf } from "../../survival/data.ts";
import { likelihoodAt } from "../../survival/partial-likelihood.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import type { AdjustmentOptions } from "../contract/adjustment.ts";
import { inCanonicalOrder } from "../contract/canonical-order.ts";
import { constantColumns } from "../contract/complete-rows.ts";
import { basicRecord, defineMethod } from "../contract/define-method.ts";
import type { WeightOptions } from "../contract/inputs.ts";
import { causeInputs, labelWithCause, ownInputs } from "../contract/one-cause.ts";
import { seededRules, type SeededOptions } from "../contract/parallel.ts";
import { learnFeatures } from "../trees/features.ts";
import { defaultLeafSize, keepUsedFeatures } from "../trees/trees.ts";
import { BoostedModel, type LinearTerm } from "./boosted-model.ts";
import { findRounds } from "./early-stopping.ts";
import { Booster, type BoostingSettings } from "./learners.ts";

export interface BoostingOptions extends SeededOptions, AdjustmentOptions, WeightOptions, CauseOptions {
  /** What a round adds: a small tree, or a step in one column, which gives a sparse linear model. Default: `"linear"` with more columns than rows, and otherwise `"trees"`. */
  learner?: "trees" | "linear";
  /** The number of trees or steps. Default: found by early stopping. */
  rounds?: number;
  /** The folds of early stopping. Default 5. */
  folds?: number;
  /** The share of each Newton step that is taken. Default 0.05 for trees, and 0.1 for the linear learner. */
  learningRate?: number;
  /** The most splits from a tree's root to a leaf. 1 gives an additive model. Default 2, and 3 from 1,000 events. */
  depth?: number;
  /** The fewest rows in a leaf. Default: half the square root of the number of rows. */
  leafSize?: number;
  /** The most cuts of a variable to try at a node, spread over its values from a random start. Default 2; 62 tries all. */
  cuts?: number;
  /** How many variables are drawn at a node. Default: half of them. */
  variables?: number;
  /** The share of the patients that each tree is grown on. Default 0.5. */
  fraction?: number;
}

const rules: Rules<Omit<BoostingOptions, keyof AdjustmentOptions | "weights">> = {
  ...seededRules,
  ...causeRules,
  learner: is.oneOf("trees", "linear"),
  rounds: is.integer({ min: 0, max: 100_000 }),
  folds: is.integer({ min: 2, max: 100 }),
  learningRate: is.number({ above: 0, max: 1 }),
  depth: is.integer({ min: 1, max: 12 }),
  leafSize: is.integer({ min: 1 }),
  cuts: is.integer({ min: 1, max: 62 }),
  variables: is.integer({ min: 1 }),
  fraction: is.number({ above: 0, max: 1 }),
};

const MAX_ROUNDS = 5000;
/** With this many events, interactions of three variables can be found. */
const MANY_EVENTS = 1000;

type Standardised = Omit<LinearTerm, "beta">;

/** The blocks' columns side by side, with mean 0 and variance 1, and with 0 for a gap or a constant. */
function standardise(
  space: Workspace,
  blocks: readonly Block[],
  rows: number,
): { x: Dense; terms: Standardised[] } {
  const x = space.matrix(rows, sum(blocks.map(({ columns }) => columns.length)));
  let next = 0;
  const terms = blocks.flatMap(({ name: block, columns, values }) =>
    columns.map((name, j) => {
      const own = column(values, j);
      const known = observed(own);
      const varies = known.length > 1 && !isConstant(known);
      const center = varies ? mean(known) : (known[0] ?? 0);
      const spread = varies ? standardDeviation(known) : 1;
      const target = column(x, next++);
      for (let i = 0; i < rows; i++) target[i] = (own[i] - center) / spread || 0;
      return { column: name, ...(block !== undefined && { block }), mean: center, spread };
    }),
  );
  return { x, terms };
}

function fitBoosting(
  given: Cohort,
  { workers, rounds: fixedRounds, folds = 5, ...options }: BoostingOptions,
): BoostedModel {
  const { order, cohort } = inCanonicalOrder(given);
  const data = mergeNearTies(survivalDataOf(cohort));
  const n = order.length;
  const { learner = sum(cohort.blocks.map(({ columns }) => columns.length)) > n ? "linear" : "trees" } =
    options;
  const { features, x, isCategory } = learnFeatures({
    ...cohort,
    covariates: undefined,
    ...(learner === "linear" && { blocks: [] }),
  });
  const settings: BoostingSettings = {
    learningRate: learner === "trees" ? 0.05 : 0.1,
    depth: countEvents(data) < MANY_EVENTS ? 2 : 3,
    leafSize: defaultLeafSize(n),
    cuts: 2,
    fraction: 0.5,
    seed: 123,
    ...options,
    learner,
    variables: Math.min(options.variables ?? Math.ceil(features.length / 2), features.length),
  };
  return withWorkspace((space) => {
    const covariates = standardise(space, cohort.covariates ? [cohort.covariates] : [], n);
    const columns = standardise(space, learner === "linear" ? cohort.blocks : [], n);
    const problem = {
      data,
      settings,
      covariates: covariates.x,
      columns: columns.x,
      binned: holdBinned(space, x),
      isCategory,
    };
    const stopping = fixedRounds === undefined ? findRounds(problem, folds, MAX_ROUNDS) : undefined;
    // Where the folds cannot tell, a few trees still rank patients better than a constant does, and they hardly move the risks.
    const rounds =
      fixedRounds ??
      Math.max(stopping!.rounds, learner === "trees" ? Math.round(1 / settings.learningRate) : 0);
    const booster = new Booster(space, problem, positions(n), 0);
    for (let round = 0; round < rounds; round++) booster.round();

    const linear = [
      ...covariates.terms.map((term, j) => ({ ...term, covariate: j, beta: booster.fixed[j] / term.spread })),
      ...columns.terms
        .map((term, j) => ({ ...term, beta: booster.beta[j] / term.spread }))
        .filter(({ beta }) => beta !== 0),
    ];
    // The columns are centred already, so this is the mean of the trees.
    const origin = learner === "trees" ? mean(booster.lp) : 0;
    const ordered = shifted(booster.lp, origin);
    const lp = putBack(ordered, order);
    const sets = new RiskSets(data);
    const label = labelWithCause(learner === "trees" ? "Boosted trees" : "Componentwise boosting", given);
    const { trees } = booster;
    const isCutShort =
      stopping !== undefined &&
      stopping.gains.length * stopping.every > MAX_ROUNDS &&
      rounds > 0.9 * MAX_ROUNDS;
    return new BoostedModel({
      ...basicRecord(given, lp, { method: "boosting", label, options: { ...settings, rounds } }),
      ...ownInputs(given),
      family: "boosting",
      linear,
      ...(learner === "trees" && {
        ensemble: { features: keepUsedFeatures(features, trees), trees, mean: origin },
      }),
      rounds,
      ...(stopping && { stopping }),
      coefficients: linear.map(({ column: term, beta }) => ({
        term,
        coef: beta,
        hazardRatio: Math.exp(beta),
      })),
      logLik: booster.evaluate(),
      nullLogLik: likelihoodAt(sets, new Float64Array(n), ({ logLik }) => logLik),
      baseline: baselineHazards(sets, ordered),
      converged: !isCutShort,
      dropped: constantColumns(cohort),
      warnings: [
        ...(isCutShort
          ? [
              `The held-out likelihood still rose after ${formatCount(MAX_ROUNDS)} rounds. Raise learningRate.`,
            ]
          : []),
        ...(stopping?.rounds === 0
          ? ["No round predicted held-out patients better than none, so the columns show no signal."]
          : []),
      ],
    });
  });
}

export const boosting = defineMethod<BoostingOptions, BoostedModel>({
  name: "boosting",
  model: BoostedModel,
  rules,
  takes: ["entry", "weights", "strata", "covariates", "blocks", "missing"],
  inputs: causeInputs,
  fit: fitBoosting,
  tuning: {
    grid: ({ blocks, outcome }, { depth, learner }) => {
      const isLinear = learner
        ? learner === "linear"
        : sum(blocks.map(({ columns }) => columns.length)) > outcome.time.length;
      return depth === undefined && !isLinear ? { depth: [1, 2, 4] } : {};
    },
    complexity: ({ depth = 0, rounds = 0 }) => [depth, rounds],
  },
});
