// What a model of several blocks shows beside its coefficients.
import type { Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { usedColumns } from "../pls/latent.ts";
import type { VariableSearch } from "../pls/variable-search.ts";
import type { PipelineRecord, Stage } from "./pipeline-model.ts";

/** An entry of `details.blocks`. There is one for each stage of a block. */
export interface BlockDetails {
  readonly block: string;
  /** In each component. */
  readonly variables?: number;
  readonly search?: VariableSearch;
  /** How many times as hard as the outcome the other blocks draw its first component. */
  readonly pull?: number;
}

const blockStages = ({ stages }: PipelineRecord): Stage[] => stages.filter(({ covariates }) => !covariates);

/** A row for each pair of blocks. */
export function linkTable(record: PipelineRecord): Table | undefined {
  const [stages, links] = [blockStages(record), record.details.links as number[][] | undefined];
  const rows = stages.flatMap(({ block }, b) =>
    stages.slice(b + 1).map((other, k) => ({ block, other: other.block, link: links?.[b][b + 1 + k] })),
  );
  return links && tableFromRows(rows, ["block", "other", "link"]);
}

export function blockTables(record: PipelineRecord): NonNullable<Description["tables"]> {
  const blocks = record.details.blocks as BlockDetails[] | undefined;
  if (!blocks) return [];
  const rows = blockStages(record).map(({ scaling, latent }, b) => ({
    ...blocks[b],
    columns: scaling.columns.length,
    components: latent!.weights.columns,
    used: usedColumns(latent!).length,
    searched: blocks[b].search !== undefined,
  }));
  const names = (["block", "columns", "components", "variables", "searched", "used", "pull"] as const).filter(
    (name) => rows.some((row) => row[name] !== undefined && row[name] !== false),
  );
  const links = linkTable(record);
  return [
    {
      caption: links
        ? "Blocks (pull: how many times as hard as the outcome the other blocks draw the first component)"
        : "Blocks",
      table: tableFromRows(rows, names),
    },
    ...(links ? [{ caption: "Design", table: links }] : []),
  ];
}
