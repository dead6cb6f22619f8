// What a fit chose on its way to the Cox model, and the tables that show it.
import { SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { column } from "../../numeric/dense.ts";
import { axpy } from "../../numeric/routines.ts";
import { componentName, usedColumns, type Latent } from "../contract/latent.ts";
import type { PipelineSettings } from "./options.ts";
import type { PipelineRecord, Stage } from "./pipeline-model.ts";
import type { Step } from "./stepwise.ts";

export interface VariableSearch {
  readonly metric: "auc" | "cIndex" | "ibs";
  /** Ascending in `variables`. In an "mb." model, each value is the best over the other blocks' counts. */
  readonly tried: readonly { readonly variables: number; readonly value: number }[];
}

/** A count for each block, and how it did. */
export interface Combination {
  readonly counts: readonly number[];
  readonly value: number;
}

/** An entry of `details.blocks`. There is one for each stage of a block. */
export interface BlockDetails {
  readonly block: string;
  /** In each component. */
  readonly variables?: number;
  readonly search?: VariableSearch;
  /** How many times as hard as the outcome the other blocks draw its first component. */
  readonly pull?: number;
}

/** What the methods put in `details`. */
export interface Choices {
  readonly lambda?: number;
  readonly steps?: readonly Step[];
  readonly variables?: number | readonly number[];
  readonly search?: VariableSearch;
  readonly blocks?: readonly BlockDetails[];
  /** The candidates of a joint search, in the order of the fits. */
  readonly tried?: readonly Combination[];
}

export const choicesOf = ({ details }: PipelineRecord): Choices => details;

type LatentStage = Stage & { readonly latent: Latent };

const latentStages = ({ stages }: PipelineRecord): LatentStage[] =>
  stages.filter((stage): stage is LatentStage => stage.latent !== undefined);

const blockColumn = (record: PipelineRecord): "block"[] => (choicesOf(record).blocks ? ["block"] : []);

export function componentCount(record: PipelineRecord): number | Record<string, number> {
  const counts = latentStages(record).map(({ block, latent }) => [block, latent.weights.columns] as const);
  return choicesOf(record).blocks ? Object.fromEntries(counts) : (counts[0]?.[1] ?? 0);
}

export type VariableCount = number | number[];

export function variablesPerComponent(
  record: PipelineRecord,
): VariableCount | Record<string, VariableCount> | null {
  const { blocks, variables } = choicesOf(record);
  if (!blocks) return structuredClone(variables as VariableCount | undefined) ?? null;
  if (blocks[0].variables === undefined) return null;
  return Object.fromEntries(blocks.map(({ block, variables }) => [block, structuredClone(variables!)]));
}

export function stepwiseTable(record: PipelineRecord): Table {
  return tableFromRows(choicesOf(record).steps ?? [], ["action", "term", "aic"]);
}

/** The blocks whose number of variables came from a search. A model of one table is one block with no name. */
export function searchedBlocks(record: PipelineRecord): Partial<BlockDetails>[] {
  const choices = choicesOf(record);
  return (choices.blocks ?? [choices as Partial<BlockDetails>]).filter(({ search }) => search);
}

export function variableSearchTable(record: PipelineRecord): Table {
  const { blocks = [], tried } = choicesOf(record);
  const searched = searchedBlocks(record);
  const rows = tried
    ? tried.flatMap(({ counts, value }, k) =>
        blocks.map(({ block }, b) => ({
          candidate: k + 1,
          block,
          variables: counts[b],
          metric: searched[0].search!.metric,
          value,
          chosen: blocks.every(({ variables }, c) => variables === counts[c]),
        })),
      )
    : searched.flatMap(({ block, search, variables: chosen }) =>
        search!.tried.map(({ variables, value }, k) => ({
          candidate: k + 1,
          block,
          variables,
          metric: search!.metric,
          value,
          chosen: variables === chosen,
        })),
      );
  return tableFromRows(rows, ["candidate", ...blockColumn(record), "variables", "metric", "value", "chosen"]);
}

/** The stages whose components were fitted to a response, which those of sPLS-ICOX are not. */
function responseStages(record: PipelineRecord): LatentStage[] {
  const isJoint = record.details.links !== undefined;
  return latentStages(record).filter(({ latent }) => isJoint || latent.r2);
}

function notSaved({ method }: PipelineRecord, member: string): SurvlabError {
  return new SurvlabError(
    `The release that saved this ${quote(method)} model did not keep its ${member}. Fit it again.`,
  );
}

export function explainedVarianceTable(record: PipelineRecord): Table {
  const rows = responseStages(record).flatMap(
    ({ block, latent: { r2, r2Of = "response", totalSquares } }) => {
      if (!r2) throw notSaved(record, "explainedVariance");
      return Array.from(r2, (cumulativeR2, h) => ({
        block,
        component: componentName(h, block),
        of: r2Of,
        r2: cumulativeR2 - (r2[h - 1] ?? 0),
        cumulativeR2,
        residualSquares: totalSquares === undefined ? null : totalSquares * (1 - cumulativeR2),
        totalSquares: totalSquares ?? null,
      }));
    },
  );
  return tableFromRows(rows, [
    ...blockColumn(record),
    "component",
    "of",
    "r2",
    "cumulativeR2",
    "residualSquares",
    "totalSquares",
  ]);
}

/** B = W* c, where c holds the slopes of the response on the scores. */
export function plsCoefficientTable(record: PipelineRecord): Table {
  const { coefficientUnits } = record.options as Partial<PipelineSettings>;
  const rows = responseStages(record).flatMap(({ block, scaling, latent }) => {
    if (!latent.slopes) throw notSaved(record, "plsCoefficients");
    const beta = new Float64Array(latent.projection.rows);
    return Array.from(latent.slopes).flatMap((slope, h) => {
      axpy(slope, column(latent.projection, h), beta);
      return usedColumns(latent, h + 1).map((j) => ({
        block,
        components: h + 1,
        variable: scaling.columns[j],
        coef: coefficientUnits === "scaled" ? beta[j] : beta[j] / scaling.scale[j],
      }));
    });
  });
  return tableFromRows(rows, [...blockColumn(record), "components", "variable", "coef"]);
}
