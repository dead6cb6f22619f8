import type { Output } from "../execution/outputs.ts";
import type { Cell } from "./notebook.ts";
import { isProgressBar } from "./recorder.ts";

/** Tools spell a tag with a hyphen or an underscore. */
export function hasTag({ metadata }: Cell, ...names: string[]): boolean {
  return (metadata.tags ?? []).some((tag) => names.includes(String(tag).replaceAll("_", "-")));
}

/** Whether a report leaves out this part of the cell. */
export function isHidden(cell: Cell, part: "input" | "output"): boolean {
  const folded = (cell.metadata.jupyter as Record<string, unknown> | undefined)?.[
    part === "input" ? "source_hidden" : "outputs_hidden"
  ];
  return folded === true || hasTag(cell, "remove-cell", "hide-cell", `remove-${part}`, `hide-${part}`);
}

export function isShownProse(cell: Cell): boolean {
  return cell.cell_type === "markdown" && !hasTag(cell, "remove-cell", "hide-cell");
}

/** The outputs that a report shows. An error that was not expected is never hidden. */
export function shownOutputs(cell: Cell): Output[] {
  return (cell.outputs ?? []).filter(
    (output) =>
      (output.output_type === "error" && !hasTag(cell, "raises-exception")) ||
      !(isHidden(cell, "output") || isProgressBar(output)),
  );
}
