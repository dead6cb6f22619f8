// What all multiblock methods share: options by block name, a problem for each block, and the limit on components.
import { SurvlabError } from "../../base/errors.ts";
import { is, isRecord, type Rule, type Rules } from "../../base/options.ts";
import { didYouMean, plural, quote, quoteList } from "../../base/text.ts";
import { blockNames, type Cohort } from "../../frame/cohort.ts";
import { indices, mean, roundHalfEven } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import { commonest, type GridFitFigures } from "../contract/method.ts";
import type { BlockDetails } from "../pipeline/choices.ts";
import type { PreparationSettings } from "../pipeline/options.ts";
import { besideCovariatesNote, freeTerms, prepareProblem, type Problem } from "../pipeline/problem.ts";
import { DEFAULT_COMPONENTS } from "../pls/options.ts";

/** One value for all blocks, or values by block name. A block that is not named gets the default. */
export type ByBlock<Value> = Value | Readonly<Record<string, Value>>;

/** `Options`, with those in `Names` also taken by block. */
export type WithBlocks<Options, Names extends string> = {
  [Name in keyof Options]: Name extends Names ? ByBlock<NonNullable<Options[Name]>> : Options[Name];
};

/** The options that every multiblock method takes by block, where it has them. */
export const BY_BLOCK = ["center", "scale", "variables", "minVariables", "maxVariables"] as const;

export type ByBlockName = (typeof BY_BLOCK)[number];

const isByBlock = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && !ArrayBuffer.isView(value);

export function rulesWithBlocks<Options, Name extends string>(
  rules: Rules<Options>,
  names: readonly Name[],
): Rules<WithBlocks<Options, Name>> {
  const widened = (rule: Rule): Rule => ({
    ...rule,
    expects: `${rule.expects}, or an object of such values by block name`,
    accepts: is.either(rule, is.recordOf(rule)).accepts,
  });
  const entries = Object.entries<Rule>(rules).map(([name, rule]) => [
    name,
    names.includes(name as Name) ? widened(rule) : rule,
  ]);
  return Object.fromEntries(entries);
}

export function requireBlocks(option: string, named: readonly string[], blocks: readonly string[]): void {
  const unknown = named.find((name) => !blocks.includes(name));
  if (unknown === undefined) return;
  throw new SurvlabError(
    `${option} names ${quote(unknown)}, which is not a block of X.${didYouMean(unknown, blocks) || ` Its blocks are ${quoteList(blocks)}.`}`,
  );
}

/** The options as one block sees them. */
export function optionsFor<Single>(cohort: Cohort, options: object, block: string): Single {
  const names = cohort.blocks.map(({ name }) => name!);
  const entries = Object.entries(options).flatMap(([option, value]) => {
    if (option === "keep") return [[option, keptIn(cohort, value, block)]];
    if (option === "design" || !isByBlock(value)) return [[option, value]];
    requireBlocks(option, Object.keys(value), names);
    if (Object.hasOwn(value, block)) return [[option, value[block]]];
    return option === "center" || option === "scale" ? [[option, option === "center"]] : [];
  });
  return Object.fromEntries(entries);
}

function keptIn({ blocks }: Cohort, keep: readonly string[], block: string): string[] {
  const unknown = keep.find((name) => !blocks.some(({ columns }) => columns.includes(name)));
  if (unknown === undefined)
    return keep.filter((name) => blocks.find((each) => each.name === block)!.columns.includes(name));
  const hint = didYouMean(
    unknown,
    blocks.flatMap(({ columns }) => columns),
  );
  throw new SurvlabError(`keep names ${quote(unknown)}, which is not a column of any block.${hint}`);
}

/** The terms that the events allow, shared equally among the blocks and rounded as Coxmos does. */
function componentLimit(cohort: Cohort, preparation: PreparationSettings): number {
  return roundHalfEven(freeTerms(cohort, preparation) / cohort.blocks.length);
}

/** A problem for each block, whose `limit` is its share of the terms. */
export function prepareBlocks(
  space: Workspace,
  cohort: Cohort,
  name: string,
  preparation: PreparationSettings,
): Problem[] {
  const problems = blockNames(cohort, name).map((block, b) =>
    prepareProblem(space, cohort, { name, missingCells: "used" }, optionsFor(cohort, preparation, block), b),
  );
  const limit = componentLimit(problems[0].cohort, preparation);
  if (limit > 0) return problems.map((problem) => ({ ...problem, limit }));
  throw new SurvlabError(
    `${plural(problems[0].events, "event")} cannot support a component for each of ${plural(problems.length, "block")}${besideCovariatesNote(cohort)} at minEpv = ${preparation.minEpv} events each. Use fewer blocks, or lower minEpv.`,
  );
}

/** 1 to 8, or as many as the events and the smallest block allow. */
export function blockComponentGrid(cohort: Cohort, preparation: PreparationSettings): number[] {
  const sizes = cohort.blocks.map(({ columns }) => columns.length);
  const most = Math.min(8, componentLimit(cohort, preparation), ...sizes);
  return indices(Math.max(most, 1)).map((h) => h + 1);
}

/** Runs `work` on a block, and adds its warnings to `warnings` under the block's name. */
export function inBlock<Value>(
  problem: Problem,
  warnings: string[],
  work: (problem: Problem) => Value,
): Value {
  const own: string[] = [];
  const value = work({ ...problem, warnings: own });
  warnings.push(...own.map((warning) => `In block ${quote(problem.block)}: ${warning}`));
  return value;
}

/** Fewer components are simpler, then a higher penalty, then fewer variables; each as a mean over the blocks. */
export function blockComplexity(point: object): number[] {
  const {
    components = DEFAULT_COMPONENTS,
    penalty = 0,
    variables = Infinity,
  } = point as Record<string, unknown>;
  const average = (value: unknown): number =>
    typeof value === "number" ? value : mean(Object.values(value as object).map(average));
  return [average(components), -average(penalty), average(variables)];
}

/** The combination of counts that the folds' searches found most often. */
export function settleVariables(fits: readonly GridFitFigures[], point: object): object {
  const found = fits.map(({ details }) =>
    (details.blocks as BlockDetails[]).filter(({ variables }) => variables !== undefined),
  );
  if ("variables" in point || found[0].length === 0) return {};
  const labels = found.map((blocks) => blocks.map(({ variables }) => variables).join("_"));
  const winner = commonest(
    labels,
    fits.map(({ cIndexTrain }) => cIndexTrain),
  );
  return {
    variables: Object.fromEntries(
      found[labels.indexOf(winner)].map(({ block, variables }) => [block, variables]),
    ),
  };
}
