// Learns the steps from a cohort, block by block, and then codes whatever text is left.

import { SurvlabError } from "../../base/errors.ts";
import { lazy } from "../../base/lazy.ts";
import { didYouMean, quote } from "../../base/text.ts";
import { blockCells, blockLabel, type Block } from "../../frame/block.ts";
import type { Cohort } from "../../frame/cohort.ts";
import type { Covariate } from "../../frame/covariates.ts";
import { isMissing } from "../../frame/table.ts";
import { column, zeros } from "../../numeric/dense.ts";
import { survivalDataOf } from "../../survival/data.ts";
import { indicatorNames, type LearnedLevels } from "./levels.ts";
import { kindOf, type StepName, type StepSettings } from "./options.ts";
import { numbersIn, type StepInput } from "./step.ts";

/** What the steps learned for one block, or for the covariates. */
export interface BlockPreprocessing {
  readonly block?: string;
  /** The columns of X that hold categories. */
  readonly text: readonly string[];
  readonly steps: readonly { readonly step: StepName; readonly learned: unknown }[];
  /** What comes out. */
  readonly columns: readonly string[];
}

/** Plain data, which a model keeps. */
export interface Preprocessing {
  readonly steps: readonly StepSettings[];
  readonly blocks: readonly BlockPreprocessing[];
  readonly covariates?: BlockPreprocessing & { readonly origins: readonly Covariate[] };
}

export interface LeftOut {
  readonly name: string;
  readonly block?: string;
  readonly reason: string;
}

export interface PreprocessedCohort {
  readonly cohort: Cohort;
  readonly preprocessing: Preprocessing;
  readonly leftOut: readonly LeftOut[];
  /** The columns that stand for one of X: its indicators, itself, or none when a step left it out. */
  namesOf(column: string): readonly string[];
}

export interface LearningSettings {
  readonly steps: readonly StepSettings[];
  /** Columns that no step may leave out. */
  readonly keep: readonly string[];
  /** True for a method that codes text itself. */
  readonly takesText: boolean;
}

export function hasText({ blocks, covariates }: Cohort): boolean {
  return [...blocks, covariates].some((block) => block?.factors);
}

function columnsFor(settings: StepSettings, { columns, factors }: StepInput): readonly string[] {
  const { takes } = kindOf(settings.step);
  const isText = (name: string): boolean => typeof factors.get(name)?.[0] === "string";
  if (!settings.columns)
    return columns.filter(
      (name) => takes === "all" || (takes === "text" ? isText(name) : !factors.has(name)),
    );
  const named = new Set(settings.columns);
  const own = columns.filter((name) => named.has(name));
  const text = takes === "numbers" ? own.find((name) => factors.has(name)) : undefined;
  if (text === undefined) return own;
  throw new SurvlabError(
    `The step ${quote(settings.step)} takes numbers, and ${quote(text)} holds categories. Leave it out of columns.`,
  );
}

function learnBlock(
  block: Block,
  steps: readonly StepSettings[],
  given: Pick<StepInput, "data" | "keep">,
  leftOut: LeftOut[],
): { block: Block; learned: BlockPreprocessing } {
  const factors = new Map(block.factors?.map(({ column, levels }) => [column, levels]));
  let input: StepInput = {
    ...given,
    columns: block.columns,
    factors,
    read: (name) => blockCells(block, name),
  };
  const learnedSteps = [];
  for (const settings of steps) {
    const { step, block: _, columns: named, ...options } = settings;
    const own = columnsFor(settings, input);
    if (own.length === 0) continue;
    const kind = kindOf(step);
    const { learned, reason, ...changes } = kind.learn(input, own, options);
    const staying = new Set(changes.columns ?? input.columns);
    for (const name of reason ? own : [])
      if (!staying.has(name)) leftOut.push({ name, block: block.name, reason: reason! });
    input = { ...input, ...changes, read: kind.apply?.(learned, input.read) ?? input.read };
    if (kind.apply) learnedSteps.push({ step, learned });
  }
  const { columns, read } = input;
  const coded = [...input.factors]
    .filter(([column]) => columns.includes(column))
    .map(([column, levels]) => ({ column, levels }));
  const values = zeros(given.data.time.length, columns.length);
  columns.forEach((name, j) => {
    const levels = input.factors.get(name);
    const codeOf = (cell: unknown): number => (isMissing(cell) ? NaN : levels!.indexOf(cell as string));
    column(values, j).set(levels ? Array.from(read(name), codeOf) : numbersIn(read, name));
  });
  const learned = { block: block.name, text: [...factors.keys()], steps: learnedSteps, columns };
  const indicators = codingsOf(learned).flatMap((coding) =>
    coding.columns.map((name) => indicatorNames(coding, name)!),
  );
  return {
    block: {
      name: block.name,
      columns,
      values,
      ...(coded.length > 0 && { factors: coded }),
      ...(indicators.length > 0 && { indicators }),
    },
    learned,
  };
}

function checkScopes({ blocks, covariates }: Cohort, steps: readonly StepSettings[]): void {
  const names = blocks.flatMap(({ name }) => name ?? []);
  const known = lazy(() => new Set([...blocks, covariates].flatMap((block) => block?.columns ?? [])));
  for (const { step, block, columns = [] } of steps) {
    if (block !== undefined && !names.includes(block))
      throw new SurvlabError(
        `The step ${quote(step)} is for the block ${quote(block)}, which X lacks.${didYouMean(block, names)}`,
      );
    const unknown = columns.find((name) => !known().has(name));
    if (unknown !== undefined)
      throw new SurvlabError(
        `The step ${quote(step)} names ${quote(unknown)}, which is no predictor in X.${didYouMean(unknown, known())}`,
      );
  }
}

function codingsOf({ steps }: BlockPreprocessing): LearnedLevels[] {
  return steps.filter(({ step }) => step === "encodeFactors").map(({ learned }) => learned as LearnedLevels);
}

/** The covariates with the levels that these rows have. */
function codedCovariates(origins: readonly Covariate[], learned: BlockPreprocessing): Covariate[] {
  return origins.flatMap(({ levels: _, ...covariate }) => {
    const coding = codingsOf(learned).find(({ columns }) => columns.includes(covariate.column));
    if (coding) return [{ ...covariate, levels: coding.levels[coding.columns.indexOf(covariate.column)] }];
    return learned.columns.includes(covariate.column) ? [covariate] : [];
  });
}

export function learnPreprocessing(
  cohort: Cohort,
  { steps, keep, takesText }: LearningSettings,
): PreprocessedCohort {
  checkScopes(cohort, steps);
  const given = { data: survivalDataOf(cohort), keep: new Set(keep) };
  const all: StepSettings[] = takesText ? [...steps] : [...steps, { step: "encodeFactors" }];
  const leftOut: LeftOut[] = [];
  const blocks = cohort.blocks.map((block) => {
    const result = learnBlock(
      block,
      all.filter((own) => own.block === undefined || own.block === block.name),
      given,
      leftOut,
    );
    if (result.block.columns.length > 0) return result;
    throw new SurvlabError(
      `${blockLabel(block)} has no column left: ${steps.length > 0 ? "the steps kept none. Loosen them" : "its text has the same value in every row. Add a predictor"}.`,
    );
  });

  // Covariates enter as they are, so they take only repairs, and the transforms that name them.
  const { covariates: origins = [], ...inputs } = (cohort.inputs ?? {}) as {
    covariates?: readonly Covariate[];
  };
  const forCovariates = all.flatMap((settings) => {
    const { role } = kindOf(settings.step);
    if (role === "selection" || (role === "transform" && !settings.columns)) return [];
    if (settings.block === undefined) return [settings];
    const inBlock = origins.filter(({ block }) => block === settings.block).map(({ column }) => column);
    const isTaken = (name: string): boolean =>
      settings.columns?.includes(name) ??
      (kindOf(settings.step).takes === "all" ||
        origins.some(({ column, levels }) => column === name && levels));
    return [{ ...settings, columns: inBlock.filter(isTaken) }];
  });
  const covariates = cohort.covariates && learnBlock(cohort.covariates, forCovariates, given, leftOut);
  const hasCovariates = covariates !== undefined && covariates.block.columns.length > 0;

  const parts = [...blocks, ...(covariates ? [covariates] : [])].map(({ learned }) => learned);
  const gone = new Set(leftOut.map(({ name }) => name));
  const present = lazy(() => new Set(parts.flatMap(({ columns }) => columns)));
  return {
    cohort: {
      ...cohort,
      blocks: blocks.map(({ block }) => block),
      covariates: hasCovariates ? covariates.block : undefined,
      inputs: cohort.inputs && {
        ...inputs,
        ...(hasCovariates && { covariates: codedCovariates(origins, covariates.learned) }),
      },
      isComplete: undefined,
    },
    preprocessing: {
      steps,
      blocks: blocks.map(({ learned }) => learned),
      ...(hasCovariates && { covariates: { ...covariates.learned, origins } }),
    },
    leftOut,
    namesOf(name) {
      const indicators = parts
        .flatMap(codingsOf)
        .map((coding) => indicatorNames(coding, name))
        .find(Boolean);
      return (
        indicators?.filter((own) => present().has(own)) ??
        (gone.has(name) && !present().has(name) ? [] : [name])
      );
    },
  };
}

/** Whether columns were chosen with the help of the outcome. */
export function isScreened(preprocessing?: Preprocessing): boolean {
  return preprocessing?.steps.some(({ step }) => step === "screen") ?? false;
}
