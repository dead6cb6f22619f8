// Cox models that borrow from an external model. Both add a `TransferPenalty` to the penalised likelihood.
import { is, type Rules } from "../../base/options.ts";
import { withRemarks, type Cohort } from "../../frame/cohort.ts";
import { multiply, times } from "../../numeric/routines.ts";
import { linearGrid, sum } from "../../numeric/vectors.ts";
import { likelihoodAt } from "../../survival/partial-likelihood.ts";
import { soleBlock } from "../contract/adjustment.ts";
import type { InputOptions } from "../contract/inputs.ts";
import type { Method } from "../contract/method.ts";
import type { Model } from "../contract/model.ts";
import {
  groupRules,
  pathRules,
  solverRules,
  type GroupOptions,
  type PathOptions,
  type SolverOptions,
} from "../penalized/options.ts";
import { pathOf } from "../penalized/path-method.ts";
import type { PathModel } from "../penalized/path-model.ts";
import { externalTrial } from "../penalized/path-trials.ts";
import { asOneBlock, type PathRecipe } from "../penalized/problem.ts";
import { hasText } from "../steps/learn.ts";
import { splitSteps } from "../steps/options.ts";
import { etaGrid } from "./eta-grid.ts";
import {
  checkExternal,
  externalOn,
  externalPatients,
  externalRule,
  readExternal,
  type ExternalByColumn,
  type ExternalModel,
} from "./external.ts";

export interface TransferOptions extends PathOptions {
  /** The model to borrow from: a fitted or loaded one, or what is known of it. Required. */
  external?: ExternalModel | Model;
  /** Its weight; 0 ignores it. Default 0, with a warning. */
  eta?: number;
}

export interface CoxMdtlOptions extends TransferOptions, SolverOptions {}

export interface CoxKlOptions extends TransferOptions, GroupOptions {}

const rules: Rules<TransferOptions> = {
  ...pathRules,
  external: externalRule,
  eta: is.number({ min: 0 }),
};

function logGrid(largest: number, count: number, ratio: number): number[] {
  return Array.from(linearGrid(0, 1, count), (at) => largest * ratio ** at);
}

/** SurvBregDiv's grids. That of ridge spans seven powers of ten, and then has 0. */
const grid: PathRecipe["grid"] = (
  largest,
  { alpha, lambdaCount, lambdaRatio },
  { rows, columns, canEndAtZero },
) => {
  if (alpha > 0 || lambdaRatio)
    return logGrid(largest, lambdaCount, lambdaRatio ?? (rows < columns ? 0.05 : 0.001));
  return [...logGrid(largest, lambdaCount - 1, 1e-7), ...(canEndAtZero ? [0] : [])];
};

function transferMethod<Options extends TransferOptions>(
  recipe: Pick<PathRecipe, "name" | "label" | "transfer">,
  ownRules: Rules<Options>,
  { byDistance }: { byDistance: boolean },
): Method<Options, PathModel> {
  const method = pathOf<Options>(
    { ...recipe, grid, defaults: ({ alpha = 0 }) => ({ alpha, scale: alpha > 0 }) },
    ownRules,
  );
  const { tuning } = method;
  const externalOf = (given: TransferOptions): ExternalModel =>
    checkExternal(recipe.name, given.external, byDistance);
  return {
    ...method,
    inputs: {
      ...method.inputs,
      names: ["external"],
      claims: (given: TransferOptions) => [externalOf(given).riskScores],
      complete(cohort, rows, given: TransferOptions & InputOptions, prepared): Cohort {
        const [steps] = splitSteps(given.points?.[0] ?? {});
        const coded = steps.length > 0 || hasText(cohort) ? prepared().cohort : cohort;
        soleBlock(coded, recipe.name);
        const block = asOneBlock(coded);
        const external = externalOf(given);
        const { riskScores, warnings, ...rest } = readExternal(external, block, rows, { byDistance, steps });
        const { borrowed, overlap } = externalPatients(external, rows);
        const inputs = { ...cohort.inputs, ...rest, columns: block.columns, borrowed };
        return withRemarks(
          { ...cohort, byRow: { ...cohort.byRow, riskScores }, inputs },
          { warnings: [...warnings, ...overlap] },
        );
      },
    },
    tuning: {
      ...tuning,
      grid: () => ({ eta: etaGrid({ max: 50 }) }) as object,
      fitGrid: (train, points, shortcuts) =>
        "externalOnly" in points[0]
          ? points.map(() => externalTrial(train))
          : tuning.fitGrid(train, points, shortcuts),
      path: {
        ...tuning.path!,
        rPairs: "survbregdiv",
        references: [
          { label: "local only", options: { eta: 0 } },
          { label: "external only", options: { externalOnly: true, eta: 0, lambda: 0 } },
        ],
      },
    },
  };
}

/**
 * Kullback-Leibler transfer (Wang et al. 2023) replaces each event indicator δ by (δ + η e) / (1 + η), where e is the
 * number of events that the external model expects. That takes η / (1 + η) of its residuals δ - e out of the score.
 */
export const coxkl = transferMethod<CoxKlOptions>(
  {
    name: "coxkl",
    label: "Cox with KL transfer",
    transfer: {
      pull: ({ byRow }, { x, sets }) => ({
        linear: likelihoodAt(sets, byRow!.riskScores!, (at) => at.gradient(x)).map((slope) => -slope),
      }),
      strength: (eta) => eta / (1 + eta),
      localShare: (eta) => 1 / (1 + eta),
      rTuningFactor: 10_000,
    },
  },
  { ...rules, ...groupRules },
  { byDistance: false },
);

/** Mahalanobis transfer adds η (β - b)' Q (β - b) / 2 to -logLik / n, for the external coefficients b. */
export const coxMDTL = transferMethod<CoxMdtlOptions>(
  {
    name: "coxMDTL",
    label: "Cox with Mahalanobis transfer",
    transfer: {
      pull({ inputs }, { sets }, { columns, scale }) {
        const { coefficients, precision } = externalOn(columns, inputs as ExternalByColumn);
        // A scaled column's coefficient is scale × β, so its row and column of Q are divided by its scale.
        const weight = precision.isTotal ? 1 : sum(sets.weights);
        const diagonal = precision.diagonal.map((value, j) => (weight * value) / scale[j] ** 2);
        const coupling = precision.coupling && {
          ...precision.coupling,
          data: precision.coupling.data.map(
            (value, cell) =>
              (weight * value) / (scale[cell % scale.length] * scale[Math.floor(cell / scale.length)]),
          ),
        };
        const target = multiply(coefficients, scale);
        const coupled = coupling && times(coupling, target);
        return {
          diagonal,
          coupling,
          linear: target.map((value, j) => diagonal[j] * value + (coupled?.[j] ?? 0)),
        };
      },
      strength: (eta) => eta,
      localShare: () => 1,
    },
  },
  { ...rules, ...solverRules },
  { byDistance: true },
);
