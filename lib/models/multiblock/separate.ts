// The "sb." and "isb." methods: a single-block model for each block, and one Cox fit on all their components.
import { attempt, SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { blockNames } from "../../frame/cohort.ts";
import type { Grid, Method } from "../contract/method.ts";
import type { Dropped } from "../contract/model.ts";
import type { BlockDetails } from "../pipeline/choices.ts";
import { withCovariates } from "../pipeline/covariates.ts";
import { fitFinalCox } from "../pipeline/final-cox.ts";
import type { CommonOptions, PipelineSettings } from "../pipeline/options.ts";
import type { PipelineModel } from "../pipeline/pipeline-model.ts";
import { recipeMethod, type PipelineMethod } from "../pipeline/pipeline.ts";
import type { Problem } from "../pipeline/problem.ts";
import {
  blockTermsOf,
  candidatesOf,
  type BlockTerms,
  type CandidateTerms,
  type Reducer,
} from "../pipeline/reducer.ts";
import { NoComponentError } from "../pls/components.ts";
import type { PlsOptions } from "../pls/options.ts";
import {
  blockComplexity,
  blockComponentGrid,
  BY_BLOCK,
  inBlock,
  optionsFor,
  prepareBlocks,
  rulesWithBlocks,
  settleVariables,
  type ByBlockName,
  type WithBlocks,
} from "./blocks.ts";

/** The blocks share `components` and `penalty`. */
export type SharedOptions<Single> = WithBlocks<Single, ByBlockName>;

/** Each block has its own `components` and `penalty` too. */
export type IndividualOptions<Single> = WithBlocks<Single, ByBlockName | "components" | "penalty">;

/** The "sb." form of a method, which is tuned as a whole. */
export function sharedBlocks<Single extends PlsOptions>({
  reducer,
}: PipelineMethod<Single>): Method<SharedOptions<Single>, PipelineModel> {
  return separateBlocks(reducer, "sb", BY_BLOCK) as Method<never, PipelineModel>;
}

/** The "isb." form of a method, in which each block is tuned alone. */
export function individualBlocks<Single extends PlsOptions>({
  reducer,
}: PipelineMethod<Single>): Method<IndividualOptions<Single>, PipelineModel> {
  const method = separateBlocks(reducer, "isb", [...BY_BLOCK, "components", "penalty"]);
  return {
    ...method,
    tuning: { ...method.tuning, blockwise: { method: reducer.name, optionsFor } },
  } as Method<never, PipelineModel>;
}

function separateBlocks<Single extends PlsOptions>(
  reducer: Reducer<Single>,
  prefix: string,
  byBlock: readonly string[],
): Method<CommonOptions, PipelineModel> {
  const name = `${prefix}.${reducer.name}`;
  return recipeMethod<CommonOptions>({
    name,
    label: `${prefix === "sb" ? "SB" : "iSB"}.${reducer.label}`,
    rules: rulesWithBlocks<CommonOptions, string>(reducer.rules, byBlock),
    supervised: true,
    complexity: blockComplexity,
    settle: settleVariables,
    grid(cohort, fixed) {
      const grids = blockNames(cohort, name).map((block): Grid<PlsOptions> =>
        reducer.grid(cohort, optionsFor(cohort, fixed, block)),
      );
      // A list of counts, one for each component, also bounds them.
      const listed = Math.min(...grids.map(({ components }) => components!.length));
      return {
        ...grids[0],
        components: blockComponentGrid(cohort, fixed).slice(0, listed),
      } as Grid<CommonOptions>;
    },
    prepare(space, cohort, preparation) {
      const problems = prepareBlocks(space, cohort, name, preparation);
      return { ...problems[0], problems, assemble: (options) => assemble(reducer, problems, options) };
    },
  });
}

function assemble<Single extends PlsOptions>(
  reducer: Reducer<Single>,
  problems: readonly Problem[],
  options: PipelineSettings,
): CandidateTerms {
  const offers: BlockTerms[] = [];
  const blocks: BlockDetails[] = [];
  const warnings: string[] = [];
  const dropped: Dropped[] = problems.flatMap((problem) => problem.dropped);
  for (const problem of problems) {
    const block = problem.block!;
    const own = optionsFor<Single & PipelineSettings>(problem.cohort, options, block);
    const reduction = attempt(() => inBlock(problem, warnings, (one) => reducer.reduce(one, own)));
    if (reduction instanceof NoComponentError) {
      dropped.push({ what: "block", name: block, reason: "no component" });
      warnings.push(`Block ${quote(block)} is left out. ${reduction.message}`);
    } else if (reduction instanceof SurvlabError) {
      throw new SurvlabError(`In block ${quote(block)}: ${reduction.message}`);
    } else {
      const offer = blockTermsOf(reduction, problem);
      // A component has to be significant within its block before it meets the others.
      const alone = own.dropNonSignificant
        ? fitFinalCox(candidatesOf(withCovariates(problem.cohort, [offer])), problem.sets, own)
        : undefined;
      const leaving = (alone?.dropped ?? []).filter(({ name }) => offer.names.includes(name));
      dropped.push(...leaving.map((entry) => ({ ...entry, reason: `${entry.reason} within its block` })));
      offers.push({ ...offer, withdrawn: leaving.map(({ name }) => offer.names.indexOf(name)) });
      blocks.push({ block, ...reduction.details });
    }
  }
  if (offers.length === 0) throw new SurvlabError(`No block gives a component. ${warnings.join(" ")}`);
  return { offers, details: { blocks }, warnings, dropped, converged: true };
}
