import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { scratchFolder, survlab } from "./programs.ts";

/** A notebook of these cells: a string is code, and an object is laid over a code cell. */
export function notebookText(cells) {
  const cellOf = (cell) => ({
    cell_type: "code",
    metadata: {},
    ...(typeof cell === "string" ? { source: cell } : cell),
  });
  return JSON.stringify({ cells: cells.map(cellOf), metadata: {}, nbformat: 4, nbformat_minor: 4 });
}

/** What a cell showed, as text. */
export const textOf = ({ outputs = [] }) =>
  outputs
    .map((output) => output.text ?? output.traceback?.join("\n") ?? output.data["text/plain"])
    .join("\n");

/** Runs the cells with `survlab run`, in a folder with no package.json. */
export function runCells(cells, { args = [], folder = scratchFolder() } = {}) {
  writeFileSync(`${folder}/in.ipynb`, notebookText(cells));
  const result = survlab(["run", "in.ipynb", "--out", "out.ipynb", ...args], { cwd: folder });
  const notebook = existsSync(`${folder}/out.ipynb`)
    ? JSON.parse(readFileSync(`${folder}/out.ipynb`, "utf8"))
    : undefined;
  return { ...result, folder, notebook, texts: notebook?.cells.map(textOf) };
}
