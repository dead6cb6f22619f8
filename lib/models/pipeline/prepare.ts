import { SurvlabError } from "../../base/errors.ts";
import { didYouMean, plural, quote } from "../../base/text.ts";
import { blockLabel, workingCopy, type Block } from "../../frame/block.ts";
import { filterColumns } from "../../frame/filters.ts";
import { requireComplete } from "../../frame/numbers.ts";
import { applyScaling, learnScaling, type Scaling } from "../../frame/scaling.ts";
import type { Dense } from "../../numeric/dense.ts";
import { where } from "../../numeric/vectors.ts";
import type { Workspace } from "../../numeric/workspace.ts";
import { GAP_ADVICE } from "../contract/complete-rows.ts";
import { describeDropped, type Dropped } from "../contract/model.ts";
import type { PreparationSettings } from "./options.ts";

export interface PreparedBlock {
  /** Filtered and scaled, in the workspace. */
  readonly x: Dense;
  readonly scaling: Scaling;
  readonly dropped: Dropped[];
}

export function refuseGaps(block: Block, { missing }: PreparationSettings): void {
  if (missing === "allow") return;

  requireComplete(block.values, block.columns, blockLabel(block), GAP_ADVICE);
}

/** The positions of the columns that pass the filters, and the others with their reasons. */
export function filterBlock(
  block: Block,
  settings: PreparationSettings,
): { kept: number[]; dropped: Dropped[] } {
  const { columns, values } = block;
  const label = blockLabel(block);
  refuseGaps(block, settings);
  const unknown = settings.keep.find((name) => !columns.includes(name));
  if (unknown !== undefined)
    throw new SurvlabError(
      `keep names ${quote(unknown)}, which is not a column of ${label}.${didYouMean(unknown, columns)}`,
    );

  const reasons = filterColumns(values, columns, settings);
  const dropped = reasons.flatMap((reason, j): Dropped[] =>
    reason
      ? [{ what: "column", name: columns[j], reason, ...(block.name !== undefined && { block: block.name }) }]
      : [],
  );
  const kept = where(columns.length, (j) => !reasons[j]);
  if (kept.length === 0) {
    throw new SurvlabError(
      `${label} has no usable predictor among its ${plural(columns.length, "column")}. ${describeDropped(dropped).join(" ")} Name any that must stay in keep.`,
    );
  }
  return { kept, dropped };
}

/** Filters and scales a block, learning both from its own rows. */
export function prepareBlock(space: Workspace, block: Block, settings: PreparationSettings): PreparedBlock {
  const { name, columns } = block;
  const values = workingCopy(space, block);
  const { kept, dropped } = filterBlock({ name, columns, values }, settings);
  const { rows, data } = values;
  kept.forEach((j, k) => j > k && data.copyWithin(k * rows, j * rows, (j + 1) * rows));
  const x = { rows, columns: kept.length, data: data.subarray(0, rows * kept.length) };
  const scaling = learnScaling(
    x,
    kept.map((j) => columns[j]),
    settings,
  );
  return { x: applyScaling(x, scaling), scaling, dropped };
}
