// Compiles the WebAssembly routines and the TypeScript sources into dist/, unless dist/ is up to date.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const sourcesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => join(folder, file))
    .sort();

function run(tool, args) {
  const script = createRequire(import.meta.url).resolve(tool);
  const { status } = spawnSync(process.execPath, [script, ...args], { stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

/** Runs `make` when `files` differ from those that it last ran on. */
function step(name, files, make) {
  const hash = createHash("sha256");
  for (const file of files) hash.update(file).update(readFileSync(file));
  const [stamp, digest] = [`dist/.${name}`, hash.digest("hex")];
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  rmSync(stamp, { force: true });
  make();
  writeFileSync(stamp, digest);
}

step("routines", [".ci/build.js", ...sourcesIn("lib/numeric/assembly")], () => {
  const flags =
    "-O3 --noAssert --runtime stub --enable simd,threads --importMemory --sharedMemory --initialMemory 1 --maximumMemory 65536";
  run("assemblyscript/bin/asc.js", [
    "lib/numeric/assembly/index.ts",
    "-o",
    "dist/routines.wasm",
    ...flags.split(" "),
  ]);
});

step(
  "sources",
  ["tsconfig.json", "package-lock.json", ...sourcesIn("lib"), ...sourcesIn("kernel")].filter(existsSync),
  () => {
    for (const folder of ["dist/lib", "dist/kernel"]) rmSync(folder, { recursive: true, force: true });
    // Types are checked by `npm run typecheck`; leaving that out here halves the wait.
    run("typescript/bin/tsc", ["--noCheck"]);
    chmodSync("dist/kernel/cli/main.js", 0o755);
  },
);
