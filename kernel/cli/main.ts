#!/usr/bin/env node
import { basename, dirname, extname, resolve } from "node:path";
import { parseArgs } from "node:util";
import { messageOf, SurvlabError } from "../../lib/base/errors.ts";
import { readBytes, writeAtomically } from "../../lib/base/files.ts";
import { reportHtml } from "../report/html.ts";
import { parseNotebook, serializeNotebook } from "../report/notebook.ts";
import { runNotebook } from "../report/run.ts";

async function main(): Promise<number> {
  const { values, positionals } = parseArgs({
    options: { out: { type: "string", multiple: true } },
    allowPositionals: true,
  });
  const [command, path] = positionals;
  if (command !== "run" || positionals.length !== 2)
    throw new SurvlabError("Usage: survlab run NOTEBOOK [--out FILE]");
  const name = basename(path, extname(path));
  const targets = (values.out ?? [`${name}.html`]).map((file) => resolve(file));
  const unknown = targets.find((file) => ![".ipynb", ".html"].includes(extname(file)));
  if (unknown) throw new SurvlabError(`Cannot write ${unknown}: the name must end in .ipynb or .html.`);
  const input = parseNotebook((await readBytes(path)).toString("utf8"), path);
  process.chdir(dirname(path));
  const { notebook, failure } = await runNotebook(input);
  if (failure) {
    console.error(failure.traceback.join("\n"));
    return 1;
  }
  for (const file of targets) {
    await writeAtomically(
      file,
      extname(file) === ".html" ? reportHtml(notebook, name) : serializeNotebook(notebook),
    );
    console.log(`Wrote ${file}`);
  }
  console.log("To work on the notebook in Jupyter, run: npx survlab lab " + path);
  return 0;
}

process.exit(await main().catch((error) => (console.error(messageOf(error)), 1)));
