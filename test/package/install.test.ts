import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { notebookText } from "../support/notebooks.ts";
import { scratchFolder } from "../support/programs.ts";

const node = (args, cwd) => execFileSync(process.execPath, args, { cwd, encoding: "utf8" });

/** The files that `npm pack` ships, laid out as an install would, with only the declared dependencies beside them. */
function install() {
  const folder = scratchFolder();
  const listing = execFileSync("npm pack --dry-run --json --ignore-scripts", {
    cwd: packageFile(),
    encoding: "utf8",
    shell: true,
  });
  for (const { path } of JSON.parse(listing)[0].files)
    cpSync(packageFile(path), `${folder}/node_modules/survlab/${path}`);
  for (const name of Object.keys(
    JSON.parse(readFileSync(packageFile("package.json"), "utf8")).dependencies,
  )) {
    mkdirSync(dirname(`${folder}/node_modules/${name}`), { recursive: true });
    symlinkSync(packageFile("node_modules", name), `${folder}/node_modules/${name}`, "junction");
  }
  return folder;
}

test("the packed files run a notebook, with types that last from cell to cell", () => {
  const folder = install();
  const cells = [
    "const { rna, outcome } = await datasets.acc();\nconst { train } = splitTrainTest(rna, outcome);",
    "// @ts-expect-error\nif (false) train.nothing;\nfitModel(train.X, train.Y, { method: 'coxEN' })",
  ];
  writeFileSync(`${folder}/in.ipynb`, notebookText(cells));
  node(["node_modules/survlab/dist/kernel/cli/main.js", "run", "in.ipynb", "--out", "out.html"], folder);
  expect(readFileSync(`${folder}/out.html`, "utf8")).toContain("hazard ratios");
});

test("a script imports it with sound types, and loads neither the compiler, ZeroMQ nor Vega", () => {
  const folder = install();
  writeFileSync(
    `${folder}/script.mts`,
    `import { datasets, fitModel, type Model } from "survlab";
    const { rna, outcome } = await datasets.acc();
    const model: Model = fitModel(rna, outcome, { method: "splsdrcox", components: 2, variables: 5 });
    // @ts-expect-error
    export const wrong = () => fitModel(rna, outcome, { method: "cox", components: 2 });
    console.log(model.coefficients.array("term"));`,
  );
  node(
    [
      packageFile("node_modules/typescript/bin/tsc"),
      "--strict",
      "--module",
      "nodenext",
      "--types",
      "node",
      "--skipLibCheck",
      "script.mts",
    ],
    folder,
  );
  writeFileSync(
    `${folder}/guard.mjs`,
    `export const resolve = (name, context, next) => /^(typescript|tslab|zeromq|vega)/.test(name) ? Promise.reject(new Error(name)) : next(name, context);`,
  );
  writeFileSync(
    `${folder}/register.mjs`,
    `import { register } from "node:module"; register("./guard.mjs", import.meta.url);`,
  );
  expect(node(["--import", "./register.mjs", "script.mjs"], folder)).toBe("[ 'comp_1', 'comp_2' ]\n");
});
