import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { jupyterWith } from "../support/jupyter.ts";
import { sharedFile } from "../support/reference.ts";

const RUN = `
import sys, nbclient, nbformat
notebook = nbformat.read(sys.argv[1], 4)
nbformat.validate(notebook)
nbclient.NotebookClient(notebook, timeout=100).execute()
nbformat.validate(notebook)
outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
print("charts:", sum("image/png" in output.get("data", {}) for output in outputs), *(o.text for o in outputs if o.get("name") == "stderr"))`;

test.for(readdirSync(packageFile("notebooks")).filter((name) => name.endsWith(".ipynb")))(
  "%s is committed without outputs, and nbclient runs it",
  (name, context) => {
    const file = packageFile("notebooks", name);
    const text = readFileSync(file, "utf8");
    expect(JSON.parse(text).cells.flatMap((cell) => cell.outputs ?? [])).toEqual([]);
    const SURVLAB_DATA = sharedFile("data/external");
    if (text.includes("datasets.coxmos(") && !existsSync(SURVLAB_DATA))
      context.skip("needs the Coxmos files, which are not shipped, from ../shared");
    const { python, env, home } = jupyterWith(context, "nbclient");
    const { stdout, stderr } = spawnSync(python, ["-c", RUN, file], {
      cwd: home,
      env: { ...env, SURVLAB_DATA },
      encoding: "utf8",
    });
    expect(stdout, stderr).toMatch(/^charts: [1-9]\d*\n$/);
  },
);
