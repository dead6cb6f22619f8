// The "mb." methods: components that are found jointly across the blocks, then a Cox fit on all their scores.
import { blockNames, type Cohort } from "../../frame/cohort.ts";
import { columnsOf, fromColumns, type Dense } from "../../numeric/dense.ts";
import { observed, sum, variance } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import type { RiskSets } from "../../survival/risk-sets.ts";
import { sequentialProjection } from "../contract/latent.ts";
import type { Method, Tunable } from "../contract/method.ts";
import type { BlockDetails, Combination } from "../pipeline/choices.ts";
import { covariateOffset } from "../pipeline/covariates.ts";
import { pipelineSettings, preparationOf, type PipelineSettings } from "../pipeline/options.ts";
import type { PipelineModel } from "../pipeline/pipeline-model.ts";
import { recipeMethod } from "../pipeline/pipeline.ts";
import { prepareBlock } from "../pipeline/prepare.ts";
import { centeredProblem, withinLimit, type Problem } from "../pipeline/problem.ts";
import { blockTermsOf, type CandidateTerms } from "../pipeline/reducer.ts";
import { latentReduction } from "../pls/components.ts";
import { sweepWarnings } from "../pls/iteration.ts";
import { DEFAULT_COMPONENTS } from "../pls/options.ts";
import { devianceResponse, eventResponse } from "../pls/single-response.ts";
import { withinColumns } from "../pls/sparse-pls-cox.ts";
import { searchBlocks } from "../pls/variable-search.ts";
import {
  blockComplexity,
  blockComponentGrid,
  inBlock,
  optionsFor,
  prepareBlocks,
  settleVariables,
} from "./blocks.ts";
import { linksOf, type Links } from "./design.ts";
import { withExplainedVariance } from "./explained.ts";
import {
  jointComponents,
  principalLead,
  responseLead,
  type JointComponent,
  type JointProblem,
} from "./iteration.ts";
import {
  jointRules,
  jointSettings,
  type BlockOptions,
  type JointOptions,
  type JointSettings,
} from "./joint-options.ts";
import { pullsOn, swampingWarnings } from "./pull.ts";

interface Variant extends Pick<JointProblem, "lead">, Pick<Tunable<object>, "rStratify"> {
  readonly name: string;
  readonly label: string;
  response(sets: RiskSets, offset?: Float64Array): Float64Array;
  /** What the sweeps multiply the response by. Default 1. */
  readonly responseFactor?: number;
  /** R's start, where it follows a rule. */
  readonly rSigns?: JointProblem["signs"];
}

function jointMethod(variant: Variant): Method<JointOptions, PipelineModel> {
  const { name, label, rStratify } = variant;
  const method = recipeMethod<JointOptions>({
    name,
    label,
    rules: jointRules,
    rStratify,
    supervised: true,
    complexity: blockComplexity,
    settle: settleVariables,
    grid: (cohort, fixed) => ({ components: blockComponentGrid(cohort, fixed) }),
    learnFirst: (cohort, point) =>
      jointSettings(point).design === "estimated"
        ? { ...point, design: estimateFirst(cohort, name, point) }
        : point,
    prepare(space, cohort, preparation) {
      // PLS needs centred columns even under `center: false`.
      const problems = prepareBlocks(space, cohort, name, preparation).map((problem) =>
        optionsFor<PipelineSettings>(cohort, preparation, problem.block!).center
          ? problem
          : { ...problem, ...centeredProblem(problem) },
      );
      return {
        ...problems[0],
        problems,
        assemble: (options) => assemble(variant, problems, jointSettings(options)),
      };
    },
  });
  // So that the record has every option in force.
  return {
    ...method,
    fit: (cohort, options) => method.fit(cohort, jointSettings(options)),
  };
}

function estimateFirst(cohort: Cohort, method: string, point: JointOptions): Links {
  const [names, preparation] = [blockNames(cohort, method), preparationOf(pipelineSettings(point))];
  return withWorkspace((space) => {
    const blocks = cohort.blocks.map(
      (block, b) => prepareBlock(space, block, optionsFor(cohort, preparation, names[b])).x,
    );
    return linksOf("estimated", names, blocks);
  });
}

function assemble(variant: Variant, problems: readonly Problem[], options: JointSettings): CandidateTerms {
  const warnings: string[] = [];
  const [{ shared }] = problems;
  const names = problems.map(({ block }) => block!);
  const smallest = problems.reduce((least, problem) =>
    problem.x.columns < least.x.columns ? problem : least,
  );
  const wanted = inBlock(smallest, warnings, (problem) =>
    withinLimit(problem, "components", options.components, DEFAULT_COMPONENTS),
  );
  const joint = jointProblem(variant, problems, options);
  const fit = (links: Links, keep: readonly number[]): JointComponent[] => {
    const { scaleBlocks, start, tolerance, maxIterations } = options;
    const key = JSON.stringify([links, keep, scaleBlocks, start, tolerance, maxIterations]);
    return shared(key, () => jointComponents({ ...joint, links }, keep, wanted), wanted).slice(0, wanted);
  };
  const searchLinks = options.searchLinks === "full" ? linksOf(1, names, joint.blocks) : joint.links;
  const { blocks, tried } = variableCounts(problems, options, warnings, (keep) => {
    const components = fit(searchLinks, keep);
    return fromColumns(names.flatMap((_, b) => components.map((component) => component.blocks[b].score)));
  });
  const components = fit(
    joint.links,
    blocks.map(({ variables }) => variables!),
  );
  const response = joint.response.map((value) => value / (variant.responseFactor ?? 1));
  const offers = problems.map((problem, b) => {
    const reduction = latentReduction(
      { ...problem, warnings: b === 0 ? warnings : [] },
      withExplainedVariance(
        components.map((component) => component.blocks[b]),
        problem.x,
        response,
      ),
      {
        wanted,
        incompleteRows: options.missing === "allow" ? "observedCells" : "unscored",
        projection: sequentialProjection,
        shortage: "a block has nothing left that varies with the outcome or the other blocks",
      },
    );
    return blockTermsOf(reduction, problem);
  });
  const pulls = pullsOn(components[0], joint);
  return {
    offers,
    details: {
      blocks: blocks.map((block, b) => ({ ...block, pull: pulls[b] })),
      links: joint.links,
      ...(tried && { tried }),
    },
    warnings: [...warnings, ...sweepWarnings(components), ...swampingWarnings(pulls, names, joint.links)],
    dropped: problems.flatMap(({ dropped }) => dropped),
    converged: components.every(({ converged }) => converged),
  };
}

function jointProblem(variant: Variant, problems: readonly Problem[], options: JointSettings): JointProblem {
  const { design, scaleBlocks, start, tolerance, maxIterations } = options;
  const [{ shared, sets }] = problems;
  const [names, blocks] = [problems.map(({ block }) => block!), problems.map(({ x }) => x)];
  const response = shared("response", () =>
    variant
      .response(sets, covariateOffset(problems[0]))
      .map((value) => value * (variant.responseFactor ?? 1)),
  );
  const factors = scaleBlocks
    ? shared("factors", () =>
        [...blocks, fromColumns([response])].map((x) => 1 / Math.sqrt(totalVariance(x) || 1)),
      )
    : new Array<number>(blocks.length + 1).fill(1);
  return {
    blocks,
    response,
    factors,
    tolerance,
    maxIterations,
    links: shared(`design ${JSON.stringify(design)}`, () => linksOf(design, names, blocks)),
    lead: (block, y, b, h) =>
      h === 0 ? shared(`lead ${b}`, () => variant.lead(block, y, b, h)) : variant.lead(block, y, b, h),
    signs: start === "firstColumn" ? variant.rSigns : undefined,
  };
}

function totalVariance(x: Dense): number {
  return sum(columnsOf(x).map((values) => variance(observed(values)) || 0));
}

/** The counts that were given, and a search for the others. */
function variableCounts(
  problems: readonly Problem[],
  options: JointSettings,
  warnings: string[],
  scoresFor: (keep: readonly number[]) => Dense,
): { blocks: BlockDetails[]; tried?: Combination[] } {
  const own = problems.map(({ cohort, block }) => optionsFor<BlockOptions>(cohort, options, block!));
  const given = own.map(
    ({ variables }, b) =>
      variables && (inBlock(problems[b], warnings, (problem) => withinColumns(problem, variables)) as number),
  );
  const blocks = problems.map(({ block }, b) => ({ block: block!, variables: given[b] }));
  if (!given.includes(undefined)) return { blocks };
  const ranges = given.map((count, b) => ({
    ...own[b],
    columns: problems[b].x.columns,
    ...(count && { minVariables: count, maxVariables: count }),
  }));
  const found = searchBlocks({ ...problems[0], warnings }, ranges, options, scoresFor);
  return {
    blocks: blocks.map((block, b) => (given[b] ? block : { ...block, ...found.blocks[b] })),
    tried: found.tried,
  };
}

/** The response is the deviance residuals. */
export const mbSplsdrcox = jointMethod({
  name: "mb.splsdrcox",
  label: "MB.sPLS-DRCOX",
  response: devianceResponse,
  lead: principalLead,
});

/** The response is the event indicator, as in DIABLO (Singh et al. 2019). */
export const mbSplsdacox = jointMethod({
  name: "mb.splsdacox",
  label: "MB.sPLS-DACOX",
  response: eventResponse,
  // The indicators of both classes, under unit weights, add up to this multiple of one.
  responseFactor: Math.SQRT2,
  lead: responseLead,
  rStratify: "classes",
  rSigns: (leads) => [...leads, leads[0]].map(([first]) => (first > 0 ? -1 : 1)),
});
