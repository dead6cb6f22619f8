import { readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import * as aq from "arquero";
import { unzipSync, zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import writeXlsx from "write-excel-file/node";
import { levelsOf } from "../../lib/frame/levels.ts";
import { readRTables } from "../../lib/frame/read/r-tables.ts";
import { tableFromColumns } from "../../lib/frame/table.ts";
import { checkUnpackedSize } from "../../lib/frame/read/unpack.ts";
import { readTable, readTables, SurvlabError, writeTable } from "../../lib/index.ts";
import { Random } from "../../lib/numeric/random.ts";
import { scratchFolder } from "../support/programs.ts";
import { contentOf, fixtureFile, mutated, readContent } from "../support/tables.ts";

function randomTable(random) {
  const pick = (items) => items[random.index(items.length)];
  const words = ["a", "é", "漢", ",", ";", '"', "'", "\n", " ", "|", "\t", "<b>", "&", "=", "1", "#"];
  const text = () =>
    pick(["x", "=", "-", "@", "'=", "+"]) +
    Array.from({ length: random.index(5) }, () => pick(words)).join("") +
    "z";
  const kinds = [
    () => random.normal() * 10 ** (random.index(40) - 20),
    () => random.index(2000) - 1000,
    () => (1001 + random.index(8000)) / 1000,
    () => random.uniform() < 0.5,
    () => new Date(86_400_000 * (random.index(30_000) - 10_000)),
    () => new Date(1000 * random.index(2e9)),
    () => `00${random.index(99)}`,
    text,
  ];
  const rows = 1 + random.index(12);
  const names = random.sample(["840", "7", "a b", "x,y", "=sum", "time", "é", 'q"'], 1 + random.index(6));
  return tableFromColumns(
    names.map((name, _, __, cell = pick(kinds)) => [
      name,
      Array.from({ length: rows }, () => (random.uniform() < 0.2 ? null : cell())),
    ]),
  );
}

test.each(["csv", "tsv", "csv.gz", "json", "jsonl", "arrow", "xlsx"])(
  "a table written as %s reads back the same",
  async (extension) => {
    const [random, file] = [new Random(7), `${scratchFolder()}/table.${extension}`];
    for (let round = 0; round < (extension === "xlsx" ? 30 : 150); round++) {
      const table = randomTable(random);
      await writeTable(table, file);
      expect(contentOf(await readTable(file))).toEqual(contentOf(table));
    }
  },
);

test("text that a spreadsheet would run stays text, and negative numbers stay numbers", async () => {
  const folder = scratchFolder();
  const table = aq.table({ note: ["=1+1", "@x"], change: [-1, 2] }).orderby("change");
  for (const name of ["t.csv", "t.xlsx"]) await writeTable(table, `${folder}/${name}`);
  expect(readFileSync(`${folder}/t.csv`, "utf8")).toBe("note,change\n'=1+1,-1\n'@x,2\n");
  expect(
    Buffer.from(unzipSync(readFileSync(`${folder}/t.xlsx`))["xl/worksheets/sheet1.xml"]).toString(),
  ).not.toContain("<f");
});

test("a failed write leaves the old file whole", async () => {
  const file = `${scratchFolder()}/t.arrow`;
  writeFileSync(file, "old");
  await expect(writeTable(aq.table({ x: [1, "a"] }), file)).rejects.toThrow('Column "x" mixes types');
  await expect(writeTable(aq.table({ x: [1] }), file, { signal: AbortSignal.abort() })).rejects.toThrow(
    "aborted",
  );
  expect(readFileSync(file, "utf8")).toBe("old");
});

test("a workbook with a title, a margin, numbers as text and several sheets", async () => {
  const file = `${scratchFolder()}/study.xlsx`;
  const visits = [
    ["Visits in 2020"],
    [],
    [null, "id", "dose"],
    [null, "a", 1.5],
    [],
    [null, "b", " 2 "],
    [null, "c", "#N/A"],
  ].map((row, k) => (k === 0 ? [null, ...row] : row));
  await writeXlsx([
    { sheet: "Empty", data: [] },
    { sheet: "Visits", data: visits },
    { sheet: "Notes", data: [["note"], ["x"]] },
  ]).toFile(file);
  await expect(readTable(file)).rejects.toThrow(
    'it holds 2 tables: "Visits", "Notes". Choose one with { sheet: "Visits" }',
  );
  for (const sheet of ["Visits", 2])
    expect(contentOf(await readTable(file, { sheet }))).toEqual([
      ["id", ["a", "b", "c"]],
      ["dose", [1.5, 2, null]],
    ]);
  expect(Object.keys(await readTables(file))).toEqual(["Visits", "Notes"]);
});

test.each([
  '[{"id":"a","840":1},{"id":"b"}]',
  '{"id":["a","b"],"840":[1,null]}',
  '{"columns":["id","840"],"data":[["a",1],["b",null]]}',
  '{"schema":{},"data":{"id":["a","b"],"840":[1,null]}}',
  '\ufeff{"id":"a","840":1}\r\n\r\n{"id":"b"}',
])("JSON as %j", async (text) => {
  expect(contentOf(await readContent(text, {}, "t.json"))).toEqual([
    ["id", ["a", "b"]],
    ["840", [1, null]],
  ]);
});

test("Parquet, and Arrow as R and pandas compress it", async () => {
  expect(contentOf(await readTable(fixtureFile("table.parquet")))).toEqual([
    ["id", ["p1", "p2", "p3"]],
    ["840", [1.5, null, 3]],
    ["n", [1, 2, null]],
    ["ok", [true, false, null]],
    ["seen", [new Date("2020-02-29"), null, null]],
  ]);
  const feather = await readTable(fixtureFile("lz4.feather"));
  expect(feather.array("x")).toEqual(Array.from({ length: 2000 }, (_, i) => (i % 7) / 2));
  expect(levelsOf(feather, "stage")).toEqual(["low", "high"]);
});

describe("R files", () => {
  test.each(["gzip", "bzip2", "xz", "plain", "version2"])("a data frame: %s", async (kind) => {
    const table = await readTable(fixtureFile(`frame-${kind}.rds`));
    expect(contentOf(table)).toEqual([
      ["id", ["p1", "p2", "p3"]],
      ["age", [61.5, null, 70]],
      ["n", [1, 2, 3]],
      ["ok", [true, null, false]],
      ["note", ["a", null, "Zoë"]],
      ["stage", ["low", "high", null]],
      ["seen", [new Date("2020-02-29"), null, new Date("1969-12-31")]],
      ["at", [new Date("2020-01-01T12:30Z"), null, null]],
    ]);
    expect(levelsOf(table, "stage")).toEqual(["low", "high"]);
  });

  test("matrices and lists, among objects that are no tables", async () => {
    const file = fixtureFile("workspace.rda");
    const { rna, clinical, m } = await readTables(file);
    expect(contentOf(rna)).toEqual([
      ["id", ["p1", "p2"]],
      ["840", [1.5, 2]],
      ["7", [3, 4]],
    ]);
    expect([contentOf(m), contentOf(await readTable(file, { object: "blocks$rna" }))]).toEqual([
      contentOf(rna),
      contentOf(rna),
    ]);
    expect(contentOf(clinical)).toEqual([
      ["code", ["1", "2"]],
      ["sorted", [1, 3]],
    ]);
    await expect(readTable(file)).rejects.toThrow('Choose one with { object: "blocks$rna" }');
    await expect(readTable(fixtureFile("frame-ascii.rds"))).rejects.toThrow("ascii = TRUE");
  });

  test.each(["frame-plain.rds", "workspace.rda"])(
    "mutated bytes of %s give a table or our own error",
    (name) => {
      const [bytes, random] = [readFileSync(fixtureFile(name)), new Random(3)];
      const ends = { read: 0, refused: 0 };
      for (let round = 0; round < 3000; round++) {
        try {
          for (const make of readRTables(mutated(bytes, random), {}).values()) make().objects({ limit: 5 });
          ends.read++;
        } catch (error) {
          if (!(error instanceof SurvlabError)) throw error;
          ends.refused++;
        }
      }
      expect(Math.min(ends.read, ends.refused)).toBeGreaterThan(100);
    },
  );
});

test.each(["frame-gzip.rds", "frame-bzip2.rds", "frame-xz.rds", "table.parquet", "lz4.feather"])(
  "half of %s is refused",
  async (name) => {
    const bytes = readFileSync(fixtureFile(name));
    await expect(readContent(bytes.subarray(0, bytes.length / 2), {}, name)).rejects.toThrow(
      /Cannot read .*(damaged|cut short)/,
    );
  },
);

describe("bombs", () => {
  const zeros = Buffer.alloc(40 * 2 ** 20);
  const workbook = (sheet) =>
    zipSync(
      { "xl/workbook.xml": Buffer.from("<workbook/>"), "xl/worksheets/sheet1.xml": Buffer.from(sheet) },
      { level: 4 },
    );
  const integers = (...values) => Buffer.from(Int32Array.from(values).buffer).swap32();
  const rds = (...values) => Buffer.concat([Buffer.from("X\n"), integers(2, 0, 0, ...values)]);

  test.each([
    ["gzip", () => Buffer.concat(Array(100).fill(gzipSync(zeros))), "compression bomb"],
    ["xz", () => readFileSync(fixtureFile("bomb.xz")), "compression bomb"],
    ["bzip2", () => readFileSync(fixtureFile("bomb.bz2")), "compression bomb"],
    ["zip", () => workbook(zeros), "compression bomb"],
    ["nested XML", () => workbook("<a>".repeat(5000)), "nests more than 200 deep"],
    ["nested JSON", () => '[{"a":'.repeat(100_000), "nest more than 200 deep"],
    ["nested R lists", () => rds(...Array(5000).fill([19, 1]).flat()), "nest more than 200 deep"],
    ["a huge R vector", () => rds(14, 2 ** 31 - 1), "cut short"],
  ])("%s is refused", async (_, make, message) => {
    await expect(readContent(make(), {}, "file")).rejects.toThrow(message);
  });
});

test("a loosely packed bomb is stopped at 256 MiB", () => {
  expect(() => checkUnpackedSize(2 ** 28, 2 ** 28 / 230, {})).not.toThrow();
  expect(() => checkUnpackedSize(2 ** 28 + 1, 2 ** 28 / 230, {})).toThrow("100 times its size");
});
