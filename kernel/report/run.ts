import type { ErrorContent, Output } from "../execution/outputs.ts";
import { Session } from "../execution/session.ts";
import type { Cell, Notebook } from "./notebook.ts";

export interface Run {
  notebook: Notebook;
  /** The error that stopped it. */
  failure?: ErrorContent;
}

/** Runs the code cells in order, up to the first that fails. Errors count cells from 1, text cells included. */
export async function runNotebook(input: Notebook): Promise<Run> {
  const cells = input.cells.map((cell): Cell =>
    cell.cell_type === "code" ? { ...cell, outputs: [], execution_count: null } : cell,
  );
  const notebook = { ...input, cells };
  const session = new Session();
  try {
    let count = 0;
    for (const [k, cell] of cells.entries()) {
      if (cell.cell_type !== "code" || cell.source.trim() === "") continue;
      cell.execution_count = ++count;
      const emit = (output: Output): void => void cell.outputs!.push(output);
      const failure = await session.execute({ source: cell.source, label: `Cell ${k + 1}`, count, emit });
      if (failure) return { notebook, failure };
    }
    return { notebook };
  } finally {
    session.close();
  }
}
