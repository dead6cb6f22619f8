import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { expandRoss, expandRuns } from "../../lib/frame/read/statistical/sas-compression.ts";
import { columnLabels, declaredLevels, tableNotes } from "../../lib/frame/table.ts";
import { readTable, readTables } from "../../lib/index.ts";
import { fuzzFiles } from "../support/fuzz.ts";
import { scratchFolder } from "../support/programs.ts";
import { bigEndianSpss, bigEndianStata, sasDataSet } from "../support/statistical-files.ts";
import { contentOf, fixtureFile, readContent } from "../support/tables.ts";

const fixture = (name) => fixtureFile(`statistical/${name}`);
const bytesOf = (name) => readFileSync(fixture(name));
const columnsOf = (table) => Object.fromEntries(contentOf(table));
const dates = (...texts) => texts.map((text) => text && new Date(text));

const SPSS = ["plain.sav", "bytecode.sav", "zlib.zsav"];
const STATA = ["114.dta", "115.dta", "117.dta", "118.dta", "119.dta"];
const SAS_VARIANTS = [4, 8].flatMap((word) =>
  [true, false].flatMap((littleEndian) =>
    ["none", "runs", "ross"].map((compression) => ({ word, littleEndian, compression })),
  ),
);

test.each([...SPSS, ...STATA, "5.xpt", "8.xpt", "plain.sas7bdat"])(
  "%s has the values that R wrote, whatever its name",
  async (name) => {
    const table = await readContent(bytesOf(name), {}, "export.bin");
    expect(columnsOf(table)).toMatchObject({
      id: ["p1", "p2", "p3", "p4"],
      dose: [0.1, -1234.5678, null, 0],
      site: ["Zürich", "Lyon", null, "Lyon"],
      seen: dates("2015-01-02", "1959-12-31", null, "2020-02-29"),
      drawn: dates("2015-01-02T03:04:05Z", null, "1950-06-01T12:00:00Z", "2020-02-29T23:59:59Z"),
    });
    expect(columnLabels.get(table.column("dose"))).toEqual({ label: "Dose in µg" });
  },
);

test.each([...SPSS, ...STATA])("%s has factors, and gaps for its missing codes", async (name) => {
  const table = await readTable(fixture(name));
  expect(columnsOf(table)).toMatchObject({
    stage_at_diagnosis: ["advanced", "early", "3", null],
    age: [61, null, null, 47],
  });
  expect(declaredLevels.get(table.column("stage_at_diagnosis"))).toEqual(["early", "late", "3", "advanced"]);
  expect(tableNotes.get(table).join()).toMatch(/read as missing in .*age.*Only some codes have labels/);
  const codes = await readTable(fixture(name), { valueLabels: false });
  expect(columnsOf(codes).stage_at_diagnosis).toEqual([10, 1, 3, null]);
});

test.each([...SPSS, ...STATA.slice(2)])("%s keeps a long text whole", async (name) => {
  expect(columnsOf(await readTable(fixture(name))).note).toEqual([
    `${"añb ".repeat(600)}end`,
    "short",
    null,
    "short",
  ]);
});

describe("SPSS", () => {
  test("texts have labels and missing codes too", async () => {
    expect(columnsOf(await readTable(fixture("plain.sav")))).toMatchObject({
      arm: ["control", "treated", null, "treated"],
      ward: ["North", "south wing", null, "North"],
    });
  });

  test("the option encoding overrules the file", async () => {
    expect(columnsOf(await readTable(fixture("plain.sav"), { encoding: "latin1" })).site[0]).toBe("ZÃ¼rich");
  });

  test("a big-endian file with no count of rows", async () => {
    expect(columnsOf(await readContent(bigEndianSpss()))).toEqual({ X: [5, 1.5, null] });
  });

  test("zlib blocks obey maxUnpackedBytes", async () => {
    await expect(readTable(fixture("zlib.zsav"), { maxUnpackedBytes: 10 })).rejects.toThrow(
      /maxUnpackedBytes/,
    );
  });
});

describe("Stata", () => {
  test("a period is its first day, leap seconds go, and codes that share a label stay apart", async () => {
    expect(columnsOf(await readTable(fixture("periods.dta")))).toEqual({
      week: dates("2015-01-08"),
      month: dates("1959-12-01"),
      quarter: dates("2015-04-01"),
      half: dates("2015-07-01"),
      year: [2015],
      leap: dates("2017-01-01"),
      shared: ["other (3)"],
    });
  });

  test("each integer type has its own missing value", async () => {
    expect(columnsOf(await readTable(fixture("integers.dta")))).toEqual({
      byte: [-5, null],
      int: [30000, null],
      long: [100000, null],
    });
  });

  test.each([118, 119])("a big-endian file of release %i", async (release) => {
    expect(columnsOf(await readContent(bigEndianStata(release)))).toEqual({ x: [1.5], note: ["long"] });
  });

  test("an older release is refused by name", async () => {
    await expect(readContent(Buffer.from([110, 2, 1, 0]))).rejects.toThrow(/Stata's format 110/);
  });
});

describe("SAS", () => {
  test("a transport file gives each member, without the blanks that pad it", async () => {
    const file = `${scratchFolder()}/study.xpt`;
    writeFileSync(file, Buffer.concat([bytesOf("narrow.xpt"), bytesOf("5.xpt").subarray(240)]));
    const tables = await readTables(file);
    expect(Object.keys(tables)).toEqual(["NARROW", "COHORT"]);
    expect(columnsOf(tables.NARROW)).toEqual({ n: [1, null, 3] });
    expect((await readTable(file, { object: "COHORT" })).numRows()).toBe(4);
  });

  test("version 8 has long names and labels", async () => {
    const { cohort_at_entry: table } = await readTables(fixture("8.xpt"));
    expect(columnLabels.get(table.column("weeks_since_diagnosis")).label).toBe(
      "Weeks from the first diagnosis to the entry into the study",
    );
  });

  test.each(SAS_VARIANTS)("a data set with %o", async (variant) => {
    expect(columnsOf(await readContent(sasDataSet(variant)))).toEqual({
      x: [1.5, -2],
      s: ["aaaaaaaa", "aaaaaaaa"],
    });
  });

  test.each([
    [expandRuns, "\x40\x01z\x60\x00\xd1\xf0", `${"z".repeat(19)}${" ".repeat(17)}@@@\0\0`],
    [expandRuns, `\x00\x01${"q".repeat(65)}\x21${"r".repeat(97)}`, "q".repeat(65) + "r".repeat(97)],
    [expandRoss, "\x1c\x00abc\x50\x00\x11\x01z\x20\x00\x01", `abcabcab${"z".repeat(36 + 17)}`],
  ])("long runs and patterns expand (%#)", (expand, packed, expected) => {
    const row = Buffer.alloc(expected.length);
    expand(Buffer.from(packed, "latin1"), row);
    expect(row.toString("latin1")).toBe(expected);
  });
});

test.each([...SPSS, "118.dta", "5.xpt", "plain.sas7bdat"])(
  "%s is refused when it is cut short",
  async (name) => {
    await expect(readContent(bytesOf(name).subarray(0, -30))).rejects.toThrow(/cut short/);
  },
);

test("a broken file is read, or refused with a SurvlabError", async () => {
  const folder = scratchFolder();
  const built = [...SAS_VARIANTS.map(sasDataSet), bigEndianSpss(), bigEndianStata(119)].map((bytes, k) => {
    writeFileSync(`${folder}/built-${k}`, bytes);
    return `${folder}/built-${k}`;
  });
  const written = readdirSync(fixture("")).filter((name) => name !== "make.R");
  const { read, refused, faults } = await fuzzFiles([...written.map(fixture), ...built], {
    copies: 60,
    strict: true,
  });
  expect(faults).toEqual([]);
  expect(Math.min(read, refused)).toBeGreaterThan(100);
});
