import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { plainNumber } from "../../lib/frame/read/number-text.ts";
import { tableNotes } from "../../lib/frame/table.ts";
import { fitModel, readTable } from "../../lib/index.ts";
import { Random } from "../../lib/numeric/random.ts";
import { contentOf, readContent } from "../support/tables.ts";

const lines = [
  "id,dose,ok,seen,note",
  "007,1234.5,TRUE,2020-01-13,Zoë’s €5",
  "010,NA,FALSE,2020-02-03,",
  "011,-0.25,NA,NA,plain",
];
const clean = lines.join("\n");
const expected = [
  ["id", ["007", "010", "011"]],
  ["dose", [1234.5, null, -0.25]],
  ["ok", [true, false, null]],
  ["seen", [new Date("2020-01-13"), new Date("2020-02-03"), null]],
  ["note", ["Zoë’s €5", null, "plain"]],
];
const eachLine = (change) => lines.map(change).join("\n");
const eachCell = (change, delimiter = ",") => eachLine((line) => line.split(",").map(change).join(delimiter));
const dates = (first, second) => clean.replace("2020-01-13", first).replace("2020-02-03", second);
const german = clean.replaceAll(",", ";").replaceAll(".", ",");

test.each(
  Object.entries({
    clean,
    "a byte-order mark": `\ufeff${clean}`,
    "UTF-16 with a mark": iconv.encode(clean, "utf-16be", { addBOM: true }),
    "UTF-16 with none": iconv.encode(clean, "utf-16le"),
    "Windows-1252": iconv.encode(clean, "windows-1252"),
    gzip: gzipSync(clean),
    "CR LF": `${lines.join("\r\n")}\r\n`,
    CR: lines.join("\r"),
    "mixed line ends": `${lines[0]}\r\n${lines[1]}\n${lines[2]}\r${lines[3]}`,
    tabs: clean.replaceAll(",", "\t"),
    bars: clean.replaceAll(",", "|"),
    "semicolons and decimal commas": german,
    "German thousands": german.replace("1234", "1.234"),
    "French thousands": german.replace("1234", "1\u202f234"),
    "English thousands": clean.replace("1234.5", '"1,234.5"'),
    "sep=": `sep=;\n${german}`,
    "a title": `Study export\n\n${clean}`,
    "a title with commas": `Export, January\nSite: A\n${clean}`,
    "a padded title": `Study export,,,,\n,,,,\n${clean}`,
    "pairs of key and value": `Study:,ACC,,,\nSite:,A,B,C\nDate:,2020-01-01,x,y\n\n${clean}`,
    "a title as wide as the table": `Study,ACC,of,site,A\n\n${clean}`,
    comments: `# made by a, b, c, d, e\n# version 2\n${clean}`,
    "empty rows": `\n${lines.join("\n\n,,,,\n")}\n\n`,
    "trailing empty columns": eachLine((line) => `${line},,`),
    "a delimiter after each row of data": eachLine((line, k) => (k > 0 ? `${line},` : line)),
    padding: eachCell((cell) => ` ${cell}\u00a0`),
    quotes: eachCell((cell) => `"${cell}"`),
    "padded quotes": eachCell((cell) => `"${cell}"`, ", "),
    "other missing marks": clean.replace("NA", "#N/A").replace("NA", ".").replace("NA", "NaN"),
    "lower-case booleans": clean.replace("TRUE", "true").replace("FALSE", "False"),
    "day first": dates("13/01/2020", "03/02/2020"),
    "month first": dates("1/13/2020", "2/3/2020"),
    "dotted dates": dates("13.01.2020", "03.02.2020"),
    "month names": dates("13-Jan-2020", '"February 3, 2020"'),
    "SAS and midnight": dates("13JAN2020", "2020-02-03 00:00:00"),
    "R's row numbers": eachLine((line, k) => `"${k || ""}",${line}`),
    "R's row names": clean.replace("id", '""'),
    "R's short header": clean.replace("id,", ""),
  }),
)("%s gives the clean table", async (_, content) => {
  expect(contentOf(await readContent(content))).toEqual(expected);
});

test.each([
  ["Study\na,b\nx,m\ny,f", "line 1 may be a title", { skip: 1 }, "x"],
  ["a,b,c\n1,2,3\n4,5,6\n7,8", "line 4 has 2 cells, and the header has 3", { fill: true }, 1],
  [
    iconv.encode("a,b\nМосква,1", "windows-1251"),
    "line 2 is neither UTF-8 nor Windows-1252",
    { encoding: "windows-1251" },
    "Москва",
  ],
])("an ambiguous file names the option that settles it: %s", async (content, message, options, first) => {
  await expect(readContent(content)).rejects.toThrow(message);
  expect((await readContent(content, options)).get("a", 0)).toEqual(first);
});

test.each([
  ["a,b\n01/02/2020,1\n03/04/2020,2", "dateOrder", { dateOrder: "mdy" }, new Date("2020-01-02")],
  ["a,b\n13/02/29,1", "firstYear", { firstYear: 1925, dateOrder: "dmy" }, new Date("1929-02-13")],
  ['a,b\n"1,234",1\n"2,500",2', "may be 1234 or 1.234", { decimal: "." }, 1234],
  ["a;b\n1.234;1\n2.500;2", "may be 1.234 or 1234", { decimal: "," }, 1234],
  ["a,b,a\n1,2,3", 'numbered: "a_2"', { duplicateNames: "number" }, 1],
])("a doubt about one column is a note: %s", async (content, note, options, first) => {
  expect(tableNotes.get(await readContent(content)).join()).toContain(note);
  expect((await readContent(content, options)).get("a", 0)).toEqual(first);
});

test.each([
  ["", "it is empty"],
  ["\n\n", "holds no table"],
  ["a,b\n1,2\n3,4,5\n6,7", "line 3 has 3 cells"],
  ['a,b\n1,2\n3,"four\n5,6', "line 3 has a quote that is not closed"],
  [Buffer.from([1, 0, 0, 7, 0, 0, 9, 3]), "neither text .byte 2 is zero. nor a format"],
])("%j is refused, naming the file", async (content, message) => {
  await expect(readContent(content)).rejects.toThrow(new RegExp(`Cannot read .*table.csv: .*${message}`));
});

test("one column settles another's dates and decimal mark", async () => {
  const table = await readContent("from;to;count;share\n01/02/2020;25/02/2020;1.234;0,5");
  expect(table.object()).toEqual({
    from: new Date("2020-02-01"),
    to: new Date("2020-02-25"),
    count: 1234,
    share: 0.5,
  });
});

test("types come from whole columns, across the pieces of a large file", async () => {
  const rows = Array.from({ length: 40_000 }, (_, i) => `${i % 2},1.50,"line\r\nbreak"`);
  const table = await readContent(["flag,code,note", ...rows, "3.5,x,end"].join("\r\n"));
  expect([table.numRows(), table.object(0), table.object(40_000)]).toEqual([
    40_001,
    { flag: 0, code: "1.50", note: "line\nbreak" },
    { flag: 3.5, code: "x", note: "end" },
  ]);
});

test("a stray word is named when its column is used, and the outcome is found in any case", async () => {
  const table = await readContent("ID,Time,EVENT,age\na,5,1,61\nb,7,0,unknown\nc,9,1,70");
  expect(() => fitModel(table.select("ID", "age"), table, { method: "cox" })).toThrow(
    'row 2 (id "b") has the text "unknown"',
  );
});

test("a single column keeps its decimal commas", async () => {
  expect(contentOf(await readContent("x\n1,5\n2,5\n3"))).toEqual([["x", [1.5, 2.5, 3]]]);
});

test("odd but whole tables", async () => {
  const read = async (...args) => contentOf(await readContent(...args));
  expect(await read("a,b\n")).toEqual([
    ["a", []],
    ["b", []],
  ]);
  expect(await read("name\nvan Dam\nde Wit")).toEqual([["name", ["van Dam", "de Wit"]]]);
  expect(await read("840,7,__proto__\n1,2,12345678901234567890")).toEqual([
    ["840", [1]],
    ["7", [2]],
    ["__proto__", ["12345678901234567890"]],
  ]);
  expect(await read('"x" "y"\n"p 1" 1 2\n"p2"  3  4', {}, "r.txt")).toEqual([
    ["id", ["p 1", "p2"]],
    ["x", [1, 3]],
    ["y", [2, 4]],
  ]);
  expect(await read("1,-99\n2,5", { header: false, missing: ["-99"], types: { V1: "text" } })).toEqual([
    ["V1", ["1", "2"]],
    ["V2", [null, 5]],
  ]);
  expect(await read("#id,x\na,1\nb,2")).toEqual([
    ["#id", ["a", "b"]],
    ["x", [1, 2]],
  ]);
});

test("a missing file suggests its neighbour", async () => {
  await expect(readTable("package.jsn")).rejects.toThrow('Did you mean "package.json"?');
});

test("the fast number parser gives the bits of Number()", () => {
  const random = new Random(1);
  const texts = Array.from({ length: 20_000 }, () =>
    (random.normal() * 10 ** random.index(8)).toFixed(random.index(12)),
  );
  expect(texts.filter((text) => !Object.is(plainNumber(text), Number(text)))).toEqual([]);
});
