// Installs the locked dependencies unless they are already there, so that `npm start` and `npm test` need no other step.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const read = (file) => JSON.parse(readFileSync(file, "utf8"));

function installed() {
  const { packages } = read("package-lock.json");
  return Object.entries(packages).every(
    ([folder, { version, optional }]) =>
      folder === "" ||
      optional ||
      (existsSync(`${folder}/package.json`) && read(`${folder}/package.json`).version === version),
  );
}

if (!installed()) {
  console.log("Installing dependencies…");
  const { status } = spawnSync("npm ci --include=dev --ignore-scripts", { shell: true, stdio: "inherit" });
  process.exitCode = status ?? 1;
}
