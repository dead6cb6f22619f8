import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";

test.each([".", "docs/site", "test/kernel/lab"])("the lock file of %s names no registry", (folder) => {
  expect(readFileSync(packageFile(folder, "package-lock.json"), "utf8")).not.toContain('"resolved"');
});
