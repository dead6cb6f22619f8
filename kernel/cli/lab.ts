import { accessSync, constants, existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { SurvlabError } from "../../lib/base/errors.ts";
import type { Flags } from "./command.ts";
import { runInForeground } from "./foreground.ts";
import { install } from "./install.ts";

export const HOW_TO_GET_JUPYTER =
  'Install one with "pip install jupyterlab", "conda install jupyterlab" or your system\'s package manager, or use VS Code with its Jupyter extension.';

function isProgram(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** JupyterLab if it is on the PATH, or else Notebook. */
export function findFrontEnd(): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  const ending = process.platform === "win32" ? ".exe" : "";
  return ["jupyter-lab", "jupyter-notebook", "jupyter-nbclassic"]
    .flatMap((name) => folders.map((folder) => join(folder, name + ending)))
    .find(isProgram);
}

export async function lab(notebook: string | undefined, flags: Flags): Promise<number> {
  if (notebook !== undefined && !existsSync(notebook))
    throw new SurvlabError(`There is no file ${notebook}. "survlab init" copies the tutorials here.`);
  await install(flags);
  const frontEnd = findFrontEnd();
  if (!frontEnd)
    throw new SurvlabError(
      `Neither JupyterLab nor Jupyter Notebook is on the PATH. ${HOW_TO_GET_JUPYTER} "survlab run" needs neither.`,
    );
  return runInForeground(frontEnd, notebook === undefined ? [] : [notebook]);
}
