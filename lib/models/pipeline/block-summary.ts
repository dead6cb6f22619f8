// What a model of several blocks shows beside its coefficients.
import type { Description } from "../../frame/result.ts";
import { tableFromRows } from "../../frame/table.ts";
import { usedColumns } from "../contract/latent.ts";
import { linkTable } from "../contract/linear-map.ts";
import { choicesOf } from "./choices.ts";
import type { PipelineRecord, Stage } from "./pipeline-model.ts";

const blockStages = ({ stages }: PipelineRecord): Stage[] => stages.filter(({ covariates }) => !covariates);

export function blockTables(record: PipelineRecord): NonNullable<Description["tables"]> {
  const { blocks } = choicesOf(record);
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
  const strengths = record.details.links as number[][] | undefined;
  const links =
    strengths &&
    linkTable(
      blocks.map(({ block }) => block),
      strengths,
    );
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
