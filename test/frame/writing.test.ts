import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import * as aq from "arquero";
import { unzipSync } from "fflate";
import { expect, test } from "vitest";
import { levelsOf } from "../../lib/frame/levels.ts";
import { GappedNumbers } from "../../lib/frame/number-column.ts";
import { declaredLevels, tableFromColumns } from "../../lib/frame/table.ts";
import { readTable, writeTable } from "../../lib/index.ts";
import { scratchFolder } from "../support/programs.ts";

async function written(table, extension) {
  const file = `${scratchFolder()}/table.${extension}`;
  await writeTable(table, file);
  return file;
}

test("Arrow keeps the order of a factor's levels", async () => {
  const stage = ["high", null, "low", "mid"];
  declaredLevels.set(stage, ["mid", "low", "high"]);
  const table = await readTable(await written(tableFromColumns([["stage", stage]]), "arrow"));
  expect(table.array("stage")).toEqual(stage);
  expect(levelsOf(table, "stage")).toEqual(["mid", "low", "high"]);
});

test("a workbook's date format has an id that is not built in", async () => {
  const file = await written(aq.table({ seen: [new Date("2015-01-01")] }), "xlsx");
  const styles = Buffer.from(unzipSync(readFileSync(file))["xl/styles.xml"]).toString();
  expect(styles).toContain('<numFmt numFmtId="164" formatCode="yyyy-mm-dd"');
  expect(styles).toContain('<xf numFmtId="164"');
});

test("a workbook keeps control characters, and text that looks like their escapes", async () => {
  const text = ["a\x01b", "_x000D_", "a\rb", "_x005F_x0041_", "&lt;"];
  expect((await readTable(await written(aq.table({ text }), "xlsx"))).array("text")).toEqual(text);
});

test.each(["csv", "json", "jsonl", "arrow", "xlsx"])(
  "%s gets the gaps of a large column",
  async (extension) => {
    const table = tableFromColumns([["x", new GappedNumbers(Float64Array.of(1.5, NaN, 3))]]);
    expect([...(await readTable(await written(table, extension))).array("x")]).toEqual([1.5, null, 3]);
  },
);

test.skipIf(process.platform === "win32")("Ctrl-C in a write ends the script and leaves no file", () => {
  const folder = scratchFolder();
  const script = `
    import { writeAtomically } from ${JSON.stringify(new URL("../../dist/lib/base/files.js", import.meta.url).href)};
    function* lines() {
      process.kill(process.pid, "SIGINT");
      for (let k = 0; k < 1e5; k++) yield "line";
    }
    await writeAtomically(process.argv[1], lines());`;
  const { signal } = spawnSync(
    process.execPath,
    ["--input-type=module", "--eval", script, `${folder}/t.csv`],
    { timeout: 30_000 },
  );
  expect([signal, readdirSync(folder)]).toEqual(["SIGINT", []]);
});
