import type { Cell } from "./notebook.ts";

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
