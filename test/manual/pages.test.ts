// Runs every page of the manual and compares its outputs. The markers are described in runner.js.
import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { runPage, withOutputs } from "./runner.js";

const pages = readdirSync(packageFile("docs")).filter((name) => name.endsWith(".md"));

test.each(pages)("docs/%s", async (name) => {
  const file = packageFile("docs", name);
  const markdown = readFileSync(file, "utf8");
  const blocks = await runPage(markdown, `docs/${name}`);
  await expect(withOutputs(markdown, blocks)).toMatchFileSnapshot(file);
});

test("README.md", async () => {
  const [{ charts }] = await runPage(readFileSync(packageFile("README.md"), "utf8"), "README.md");
  expect(charts.at(-1)).toContain("High risk");
});
