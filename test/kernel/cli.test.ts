import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { packageFile, packageVersion } from "../../lib/base/files.ts";
import { scratchFolder, survlab } from "../support/programs.ts";

/** Runs in an empty folder that is also the PATH and Jupyter's data folder. */
function sandbox() {
  const folder = scratchFolder();
  return {
    folder,
    run: (...args) => survlab(args, { cwd: folder, env: { PATH: folder, JUPYTER_DATA_DIR: folder } }),
  };
}

test("install and uninstall, for the user and under a prefix", () => {
  const { folder, run } = sandbox();
  for (const [args, place] of [
    [[], "kernels/survlab"],
    [["--prefix", "env"], "env/share/jupyter/kernels/survlab"],
  ]) {
    expect(run("install", ...args).status).toBe(0);
    expect(JSON.parse(readFileSync(`${folder}/${place}/kernel.json`, "utf8"))).toMatchObject({
      language: "typescript",
      interrupt_mode: "message",
    });
    expect(readdirSync(`${folder}/${place}`)).toContain("logo-64x64.png");
    expect([run("uninstall", ...args).status, existsSync(`${folder}/${place}`)]).toEqual([0, false]);
  }
});

test("lab and doctor say how to get Jupyter, and use it once it is there", () => {
  const { folder, run } = sandbox();
  expect(run("lab")).toMatchObject({ status: 1, stderr: expect.stringContaining("pip install jupyterlab") });
  expect(run("doctor")).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/^(ok .*\n){6}missing {2}Jupyter: .*\n$/),
  });
  writeFileSync(`${folder}/jupyter-lab`, '#!/bin/sh\necho "opened $1"', { mode: 0o755 });
  writeFileSync(`${folder}/a.ipynb`, "");
  expect(run("lab", "a.ipynb")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("opened a.ipynb"),
  });
  expect(run("doctor").status).toBe(0);
});

test("init copies the tutorials, and keeps one that is already there", () => {
  const { folder, run } = sandbox();
  run("init", "study");
  writeFileSync(`${folder}/study/01-pipeline.ipynb`, "mine");
  expect(run("init", "study").stdout).toContain("Kept your study/01-pipeline.ipynb");
  expect([readdirSync(`${folder}/study`), readFileSync(`${folder}/study/01-pipeline.ipynb`, "utf8")]).toEqual(
    [readdirSync(packageFile("notebooks")), "mine"],
  );
});

test("help and version", () => {
  expect(survlab(["--version"]).stdout).toBe(`${packageVersion()}\n`);
  expect(survlab(["--help"]).stdout).toMatch(/run NOTEBOOK[^]*doctor/);
  expect(survlab(["run", "--help"]).stdout).toContain("--param NAME=VALUE");
});

test.each([
  [["instal"], 2, 'Did you mean "install"?'],
  [["run"], 2, "Usage: survlab run NOTEBOOK"],
  [["run", "a.ipynb", "--hidecode"], 2, 'Did you mean "--hide-code"?'],
  [["run", "absent.ipynb"], 1, "there is no such file"],
  [["run", "a.ipynb", "--out", "a.odt"], 1, "must end in .html, .docx, .pdf or .ipynb"],
  [["run", "a.ipynb", "--timeout", "soon"], 1, "number of seconds"],
  [["run", "a.ipynb"], 1, "Cannot read a.ipynb: it is not valid JSON"],
])("%j is refused with its cause", (args, status, message) => {
  const { folder, run } = sandbox();
  writeFileSync(`${folder}/a.ipynb`, '{ "cells": [');
  expect(run(...args)).toMatchObject({ status, stderr: expect.stringContaining(message) });
});
