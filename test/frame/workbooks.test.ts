import { readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import * as sheetJs from "@e965/xlsx";
import { unzipSync, zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { tableNotes } from "../../lib/frame/table.ts";
import { readTables } from "../../lib/index.ts";
import { fuzzFiles } from "../support/fuzz.ts";
import { scratchFolder } from "../support/programs.ts";
import { contentOf, fixtureFile, readContent } from "../support/tables.ts";

function workbook(sheets, { bookType = "xlsx", merged = [] } = {}) {
  const book = sheetJs.utils.book_new();
  for (const [name, rows] of Object.entries(sheets)) {
    const sheet = { ...sheetJs.utils.aoa_to_sheet(rows), "!merges": merged.map(sheetJs.utils.decode_range) };
    sheetJs.utils.book_append_sheet(book, sheet, name);
  }
  return sheetJs.write(book, { type: "buffer", bookType });
}

function saved(bytes, name) {
  const file = `${scratchFolder()}/${name}`;
  writeFileSync(file, bytes);
  return file;
}

const columnsOf = (table) => Object.fromEntries(contentOf(table));
const read = async (bytes, options = {}, name = "file") => columnsOf(await readContent(bytes, options, name));
const PATIENTS = [
  ["id", "age"],
  ["a", 61],
  ["b", 999],
];
const COLUMNS = { id: ["a", "b"], age: [61, 999] };

describe.each(["xlsx", "xls"])("%s", (bookType) => {
  test("dates in any format, errors and a number that marks a gap", async () => {
    const day = (z) => ({ t: "n", v: 42005, z });
    const rows = [
      ["seen", "age", "dose"],
      [day('yyyy"年"m"月"d"日"'), 999, { t: "e", v: 0x2a }],
      [day('d"."m"."yyyy'), 61, day('0 "days"')],
    ];
    expect(await read(workbook({ rows }, { bookType }), { missing: ["999", "#N/A"] })).toEqual({
      seen: [new Date("2015-01-01"), new Date("2015-01-01")],
      age: [null, 61],
      dose: [null, 42005],
    });
  });

  test("merged cells are filled and footnotes passed over, but a bare id stays", async () => {
    const rows = [
      ["Table 1"],
      ["id", "arm", "age"],
      ["a", "x", 1],
      ["b", null, 2],
      ["c"],
      [],
      ["* At entry"],
    ];
    const table = await readContent(
      workbook({ rows }, { bookType, merged: ["A1:C1", "B3:B4", "A7:C7"] }),
      {},
      "file",
    );
    expect(columnsOf(table)).toEqual({ id: ["a", "b", "c"], arm: ["x", "x", null], age: [1, 2, null] });
    expect(tableNotes.get(table).join()).toMatch(
      /1 footnote below the table, from row 7.*Filled 1 merged cell/,
    );
  });
});

test("a range picks the table from among other cells", async () => {
  const bytes = workbook({
    rows: [["x", "y", "z", "w"], ...PATIENTS.map((row) => [0, ...row, 0]), [0, "total", 1060]],
  });
  expect(await read(bytes, { range: "B2:C4" })).toEqual(COLUMNS);
  expect((await read(bytes, { range: "b2:c" })).id).toEqual(["a", "b", "total"]);
  await expect(read(bytes, { range: "H9:K20" })).rejects.toThrow("the range holds no cells");
  await expect(read(bytes, { range: "C4:B2" })).rejects.toThrow("B3:H200");
  await expect(read("a,b\n1,2\n", { range: "A1:B2" })).rejects.toThrow("no workbook");
});

test("a far cell is stray only if it has a value", async () => {
  const withFarCell = (cell) => {
    const parts = unzipSync(workbook({ PATIENTS }));
    const xml = Buffer.from(parts["xl/worksheets/sheet1.xml"]).toString();
    const far = xml.replace("</sheetData>", `<row r="1048576">${cell}</row>$&`);
    return zipSync({ ...parts, "xl/worksheets/sheet1.xml": Buffer.from(far) });
  };
  const stray = withFarCell('<c r="XFD1048576"><v>1</v></c>');
  expect(await read(withFarCell('<c r="XFD1048576" s="0"/>'))).toEqual(COLUMNS);
  await expect(read(stray)).rejects.toThrow("stray cell");
  expect(await read(stray, { range: "A1:B9" })).toEqual(COLUMNS);
});

test("an unnamed column that counts the rows is dropped, and a fault names its sheet", async () => {
  const bytes = workbook({
    Outcomes: PATIENTS.map((row, k) => [k || null, ...row]),
    Extra: [
      ["n", "n"],
      [1, 2],
    ],
  });
  expect(await read(bytes, { sheet: 1 })).toEqual(COLUMNS);
  await expect(read(bytes, { sheet: 2, duplicateNames: "error" })).rejects.toThrow(
    'in sheet "Extra", columns 1 and 2',
  );
});

describe("zip archives", () => {
  const csv = Buffer.from("id,age\na,61\nb,999\n");
  const files = {
    "study/clinical.csv": csv,
    "study/packed.csv.gz": gzipSync(csv),
    "study/book.xlsx": workbook({ First: PATIENTS, Second: PATIENTS }),
    "study/frame.rds": readFileSync(fixtureFile("frame-gzip.rds")),
  };
  const clutter = { "__MACOSX/study/._clinical.csv": csv, "README.txt": csv, "plot.png": csv };

  test("one table needs no option", async () => {
    expect(await read(zipSync({ "a.csv": csv, ...clutter }), {}, "a.zip")).toEqual(COLUMNS);
    expect(await read(zipSync({ "a.xlsx": files["study/book.xlsx"] }), { sheet: 2 })).toEqual(COLUMNS);
  });

  test("several are chosen by name, or read together", async () => {
    const bytes = zipSync({ ...files, ...clutter });
    await expect(read(bytes)).rejects.toThrow('Choose one with { object: "clinical" }');
    for (const object of ["clinical", "clinical.csv", "study/packed.csv.gz", "book$Second"])
      expect(await read(bytes, { object })).toEqual(COLUMNS);
    expect(Object.keys(await readTables(saved(bytes, "a.zip")))).toEqual([
      "clinical",
      "packed",
      "First",
      "Second",
      "frame",
    ]);
  });

  test("a fault names its file, and bombs are refused", async () => {
    const zeros = Buffer.alloc(2 ** 23);
    await expect(read(zipSync({ "a.json": csv }))).rejects.toThrow('in "a.json", ');
    await expect(read(zipSync(clutter))).rejects.toThrow("no file of a table's format");
    await expect(read(zipSync({ "a.csv": zeros }))).rejects.toThrow("compression bomb");
    await expect(read(zipSync({ "a.csv.gz": gzipSync(zeros) }))).rejects.toThrow("unpacks to more than");
    const understated = Buffer.from(zipSync({ "a.csv": zeros }));
    understated.writeUInt32LE(100, understated.lastIndexOf("PK\x01\x02") + 24);
    await expect(read(understated)).rejects.toThrow("damaged");
  });

  test("broken archives and workbooks give a table or our own error", async () => {
    const paths = [
      saved(zipSync(files), "a.zip"),
      saved(workbook({ PATIENTS }, { bookType: "xls" }), "a.xls"),
    ];
    const { refused, faults } = await fuzzFiles(paths, { copies: 150 });
    expect(faults).toEqual([]);
    expect(refused).toBeGreaterThan(20);
  });
});
