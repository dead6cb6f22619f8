import { existsSync, readFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { SurvlabError } from "../../lib/base/errors.ts";
import { packageFile, writeAtomically } from "../../lib/base/files.ts";
import { NODE_FLAG } from "../execution/interrupts.ts";
import { KERNELSPEC } from "../jupyter/kernelspec.ts";
import type { Flags } from "./command.ts";
import { heapFlags } from "./memory.ts";

/** Where Jupyter keeps a user's data, by its own rules. */
function userDataFolder(): string {
  const { JUPYTER_DATA_DIR, XDG_DATA_HOME, APPDATA } = process.env;
  if (JUPYTER_DATA_DIR) return JUPYTER_DATA_DIR;
  if (process.platform === "darwin") return join(homedir(), "Library", "Jupyter");
  if (process.platform === "win32")
    return APPDATA ? join(APPDATA, "jupyter") : join(homedir(), ".jupyter", "data");
  return join(XDG_DATA_HOME || join(homedir(), ".local", "share"), "jupyter");
}

export function kernelFolder({ user, prefix }: Flags): string {
  if (user && prefix) throw new SurvlabError("Give --user or --prefix, not both.");
  return resolve(
    prefix ? join(String(prefix), "share", "jupyter") : userDataFolder(),
    "kernels",
    KERNELSPEC.name,
  );
}

/** Absolute paths, since Jupyter may be started with another PATH. */
export const kernelCommand = (flags: Flags = {}): string[] => [
  process.execPath,
  NODE_FLAG,
  ...heapFlags(flags),
  packageFile("dist", "kernel", "cli", "main.js"),
  "kernel",
  "{connection_file}",
];

export async function install(flags: Flags): Promise<number> {
  const folder = kernelFolder(flags);
  const { display_name, language } = KERNELSPEC;
  for (const logo of ["logo-32x32.png", "logo-64x64.png", "logo-svg.svg"])
    await writeAtomically(join(folder, logo), readFileSync(packageFile("kernel", "assets", logo)));
  await writeAtomically(
    join(folder, "kernel.json"),
    `${JSON.stringify({ argv: kernelCommand(flags), display_name, language, interrupt_mode: "message" }, null, 2)}\n`,
  );
  console.log(`Registered the kernel "${display_name}" in ${folder}`);
  return 0;
}

export async function uninstall(flags: Flags): Promise<number> {
  const folder = kernelFolder(flags);
  console.log(existsSync(folder) ? `Removed ${folder}` : `No kernel is registered in ${folder}`);
  await rm(folder, { recursive: true, force: true });
  return 0;
}
