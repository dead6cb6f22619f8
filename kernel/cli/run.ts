import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, extname, resolve } from "node:path";
import { SurvlabError } from "../../lib/base/errors.ts";
import { writeAtomically } from "../../lib/base/files.ts";
import { quote } from "../../lib/base/text.ts";
import { DOCUMENT_FORMATS } from "../../lib/frame/typeset/formats.ts";
import type { ReportSettings } from "../report/html.ts";
import type { Notebook } from "../report/notebook.ts";
import type { Flags } from "./command.ts";
import { supervise, takeStopPipe } from "./supervise.ts";

/** As a shell reports a program that SIGTERM ended. */
const TERMINATED = 143;

function parametersOf(assignments: string[]): Map<string, string> {
  return new Map(
    assignments.map((text) => {
      const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
      if (!name) throw new SurvlabError(`--param takes NAME=VALUE, but got ${quote(text)}.`);
      return [name, value];
    }),
  );
}

async function contentOf(
  file: string,
  notebook: Notebook,
  settings: ReportSettings,
): Promise<string | Uint8Array> {
  const extension = extname(file).toLowerCase();
  if (extension === ".ipynb") return (await import("../report/notebook.ts")).serializeNotebook(notebook);
  const write = DOCUMENT_FORMATS.get(extension);
  if (write) return write((await import("../report/document.ts")).reportDocument(notebook, settings));
  return (await import("../report/html.ts")).reportHtml(notebook, settings);
}

export async function run(path: string, flags: Flags): Promise<number> {
  const name = basename(path, extname(path));
  const targets = ((flags.out as string[] | undefined) ?? [`${name}.html`]).map((file) => resolve(file));
  const unknown = targets.find((file) => !/\.(ipynb|html?|docx|pdf)$/i.test(file));
  if (unknown)
    throw new SurvlabError(`Cannot write ${unknown}: the name must end in .html, .docx, .pdf or .ipynb.`);
  const timeout = flags.timeout === undefined ? undefined : Number(flags.timeout);
  if (timeout !== undefined && !(timeout > 0))
    throw new SurvlabError(`--timeout takes a number of seconds above 0, but got ${quote(flags.timeout)}.`);
  const parameters = parametersOf((flags.param as string[] | undefined) ?? []);
  const stopPipe = takeStopPipe();
  if (stopPipe === undefined) return supervise(flags);
  // A batch system signals every process of a job. This one hears of it through the pipe.
  process.on("SIGTERM", () => undefined);

  const { readNotebook } = await import("../report/notebook-file.ts");
  const input = await readNotebook(path);
  const [source, folder] = [realpathSync(path), resolve(dirname(path))];
  if (flags["hide-ids"] && targets.some((file) => existsSync(file) && realpathSync(file) === source))
    throw new SurvlabError(
      `--hide-ids also changes ids in code, so it does not write over ${path}. Give --out another name.`,
    );
  process.chdir(folder);
  const { runNotebook } = await import("../report/run.ts");
  // Bound now, since the session turns whatever is printed into a cell's output.
  const print = process.stdout.write.bind(process.stdout);
  const { notebook, errors, stopped, terminated, caution } = await runNotebook(input, {
    parameters,
    timeout,
    allowErrors: flags["allow-errors"] === true,
    hideIds: flags["hide-ids"] === true,
    printing: targets.some((file) => DOCUMENT_FORMATS.has(extname(file).toLowerCase())),
    stopPipe,
    log: (line) => void (flags.quiet || print(`${line}\n`)),
  });
  for (const { traceback } of errors) console.error(`${traceback.join("\n")}\n`);
  if (caution) console.error(caution);
  const { brokenReferences } = await import("../report/captions.ts");
  const broken = stopped ? [] : brokenReferences(notebook.cells);
  for (const message of broken) console.error(message);

  for (const file of targets) {
    if (stopped && existsSync(file) && realpathSync(file) === source) {
      console.error(`${file} is left as it was.`);
      continue;
    }
    const isNotebook = /\.ipynb$/i.test(file);
    const settings = { name, folder, stopped, hideCode: flags["hide-code"] === true };
    await writeAtomically(file, await contentOf(file, notebook, settings));
    console.log(`Wrote ${stopped ? "the incomplete " : "the "}${isNotebook ? "notebook" : "report"} ${file}`);
  }
  if (!stopped && /\.ipynb$/i.test(path))
    console.log(
      `To open the notebook in Jupyter: npx survlab lab ${/\s/.test(path) ? JSON.stringify(path) : path}`,
    );
  if (terminated) return TERMINATED;
  return stopped || (broken.length > 0 && !flags["allow-errors"]) ? 1 : 0;
}
