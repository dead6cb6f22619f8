import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, dirname, join } from "node:path";
import { messageOf } from "../../lib/base/errors.ts";
import { KERNELSPEC } from "../jupyter/kernelspec.ts";
import { kernelCommand, kernelFolder } from "./install.ts";
import { findFrontEnd, HOW_TO_GET_JUPYTER } from "./lab.ts";

interface Check {
  name: string;
  /** Says what it found, or throws what is wrong. */
  run(): string | Promise<string>;
  remedy: string;
}

const REINSTALL = "Install survlab again on this machine, with optional dependencies.";

function fail(fault: string): never {
  throw new Error(fault);
}

/** The registration that Jupyter would use: the first along its search path. */
function checkKernelspec(): string {
  const frontEnd = findFrontEnd();
  const prefixes = [frontEnd && dirname(dirname(frontEnd)), "/usr/local", "/usr"].filter(
    (prefix) => prefix !== undefined,
  );
  const listed = (process.env.JUPYTER_PATH ?? "")
    .split(delimiter)
    .filter(Boolean)
    .map((folder) => join(folder, "kernels", KERNELSPEC.name));
  const folder =
    [...listed, kernelFolder({}), ...prefixes.map((prefix) => kernelFolder({ prefix }))].find((each) =>
      existsSync(join(each, "kernel.json")),
    ) ?? fail("not registered");
  const { argv } = JSON.parse(readFileSync(join(folder, "kernel.json"), "utf8"));
  const gone = [argv[0], argv.at(-3)].find((file) => !existsSync(file));
  if (gone) fail(`${folder} starts ${gone}, which no longer exists`);
  return argv.at(-3) === kernelCommand().at(-3) ? folder : `${folder}, which starts another copy of survlab`;
}

const checks: Check[] = [
  {
    name: "Node",
    run() {
      const [major, minor] = process.versions.node.split(".").map(Number);
      return major > 20 || (major === 20 && minor >= 19)
        ? process.versions.node
        : fail(`${process.versions.node} is too old`);
    },
    remedy: "Install Node 20.19 or later.",
  },
  {
    name: "Numerics",
    async run() {
      const { dot } = await import("../../lib/numeric/routines.ts");
      return dot(Float64Array.of(3, 4), Float64Array.of(3, 4)) === 25
        ? "WebAssembly SIMD"
        : fail("wrong result");
    },
    remedy: REINSTALL,
  },
  {
    name: "Compiler",
    async run() {
      const { Checker } = await import("../compiler/checker.ts");
      const { errors } = new Checker("").check(
        'import { fitModel } from "survlab"; const wrong: number = fitModel;',
      );
      return errors.length === 1 && errors[0].message.includes("'number'")
        ? "TypeScript through tslab"
        : fail(errors[0]?.message ?? "types are lost");
    },
    remedy: REINSTALL,
  },
  {
    name: "Charts",
    async run() {
      const { Chart } = await import("../../lib/charts/chart.ts");
      await new Chart({ data: { values: [{}] }, mark: "point" }).toPNG();
      return "SVG and PNG";
    },
    remedy: REINSTALL,
  },
  {
    name: "ZeroMQ",
    run: () => createRequire(import.meta.url)("zeromq").version,
    remedy: `${REINSTALL} Only Jupyter needs it; "survlab run" does not.`,
  },
  { name: "Kernelspec", run: checkKernelspec, remedy: 'Run "survlab install".' },
  {
    name: "Jupyter",
    run: () => findFrontEnd() ?? fail("neither JupyterLab nor Notebook is on the PATH"),
    remedy: HOW_TO_GET_JUPYTER,
  },
];

export async function doctor(): Promise<number> {
  let status = 0;
  for (const { name, run, remedy } of checks) {
    try {
      console.log(`ok       ${name}: ${await run()}`);
    } catch (error) {
      console.log(`missing  ${name}: ${messageOf(error).split("\n")[0].replace(/\.$/, "")}. ${remedy}`);
      status = 1;
    }
  }
  return status;
}
