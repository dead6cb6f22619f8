import { existsSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";
import { packageFile } from "../../dist/lib/base/files.js";
import { contents, filesIn, headingsOf, linksOf, manualPages, proseOf } from "./links.js";

function isBroken(link, page) {
  const [path, anchor] = link.split("#");
  const file = path ? posix.join(posix.dirname(page), path) : page;
  if (!existsSync(packageFile(file))) return true;
  return anchor !== undefined && !headingsOf(proseOf(file)).some((heading) => heading.anchor === anchor);
}

const brokenLinks = (markdown, page) => linksOf(markdown).filter((link) => isBroken(link, page));

test("every link of the manual and the tutorials leads to a file, and to a heading in it", () => {
  const broken = [...manualPages(), ...filesIn("notebooks", ".ipynb")].flatMap((page) =>
    brokenLinks(proseOf(page), page).map((link) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test("a missing file, picture or heading is found", () => {
  const page = "[a](none.md) ![b](none.png) [c](../README.md#none) [d](../README.md#limits) `[e](code.md)`";
  expect(brokenLinks(page, "docs/reference.md")).toEqual(["none.md", "none.png", "../README.md#none"]);
});

test("the README lists each page of the manual once, which is also the site's menu", () => {
  const listed = contents().flatMap(({ pages }) => pages.map(({ file }) => file));
  expect(listed.filter((file) => file.startsWith("docs/")).sort()).toEqual(filesIn("docs", ".md").sort());
});
