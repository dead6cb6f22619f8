import { writeFileSync } from "node:fs";
import * as aq from "arquero";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { SurvlabError } from "../../lib/base/errors.ts";
import { tableBundle } from "../../lib/display/bundles.ts";
import { assembleTable } from "../../lib/frame/read/assemble.ts";
import { decodeLz4Frame } from "../../lib/frame/read/lz4.ts";
import { columnLabels, declaredLevels, tableFromColumns, tableNotes } from "../../lib/frame/table.ts";
import { describeTable, readTable, readTables, survivalOutcome, writeTable } from "../../lib/index.ts";
import { Random } from "../../lib/numeric/random.ts";
import { scratchFolder } from "../support/programs.ts";
import { contentOf, fixtureFile, mutated, readContent } from "../support/tables.ts";

const tabs = (...lines) => `${lines.join("\n").replaceAll("|", "\t")}\n`;
const columnsOf = (table) => Object.fromEntries(contentOf(table));
const read = async (...args) => columnsOf(await readContent(...args));
const notesOf = (table) => (tableNotes.get(table) ?? []).join("\n");

function readAll(content) {
  const file = `${scratchFolder()}/matrix.txt`;
  writeFileSync(file, content);
  return readTables(file);
}

const portal = tabs(
  "#Patient Identifier|Form date|Disease Free (Months)",
  '#Identifier|"Form" date|Months',
  "#STRING|STRING|NUMBER",
  "#1|1|1",
  "PATIENT_ID|FORM_DATE|DFS_MONTHS",
  "C1|7/16/14|[Not Available]",
  "C2|3/29/13|8.2",
);
const geo = tabs(
  '!Series_title|"A 5" tumour"',
  "",
  '!Sample_title|"a"|"b"',
  '!Sample_geo_accession|"GSM1"|"GSM2"',
  '!Sample_characteristics_ch1|"stage: II"|"months: 30"',
  '!Sample_characteristics_ch1|"months: 12"|""',
  "!series_matrix_table_begin",
  '"ID_REF"|"GSM1"|"GSM2"',
  '"p1_at"|7.1|null',
  '"p2_at"|5.5|6',
  "!series_matrix_table_end",
);
const gct = tabs(
  "#1.3",
  "2|2|1|2",
  "id|symbol|s1|s2",
  "age|na|61|70",
  "arm|na|A|B",
  "g1|TP53|1.5|2",
  "g2|MYC|3|NaN",
);

describe("the layouts of the field", () => {
  test("cBioPortal's clinical file has labels, and its display accounts for the reading", async () => {
    const table = await readContent(portal);
    expect(columnsOf(table)).toEqual({
      PATIENT_ID: ["C1", "C2"],
      FORM_DATE: ["7/16/14", "3/29/13"],
      DFS_MONTHS: [null, 8.2],
    });
    expect(describeTable(table).array("label")).toEqual([
      "Patient Identifier",
      "Form date",
      "Disease Free (Months)",
    ]);
    for (const shown of Object.values(tableBundle(table)))
      expect(shown).toMatch(
        /Passed over lines 1 to 4.*Taken as missing: .*Not Available.*1 cell.*FORM_DATE.* was left as text/s,
      );
  });

  test("a GEO series matrix gives its expression, and its samples' characteristics by name", async () => {
    const { expression, samples } = await readAll(geo);
    expect(columnsOf(expression)).toEqual({ ID_REF: ["p1_at", "p2_at"], GSM1: [7.1, 5.5], GSM2: [null, 6] });
    expect(columnsOf(samples)).toEqual({
      id: ["GSM1", "GSM2"],
      stage: ["II", null],
      months: [12, 30],
      title: ["a", "b"],
    });
    expect(await read(geo)).toEqual(columnsOf(expression));
    expect(await read(geo, { object: "samples", columns: ["months"], types: { months: "text" } })).toEqual({
      months: ["12", "30"],
    });
  });

  test("GCT 1.3 gives its samples apart", async () => {
    const { expression, samples } = await readAll(gct);
    expect(columnsOf(expression)).toEqual({
      id: ["g1", "g2"],
      symbol: ["TP53", "MYC"],
      s1: [1.5, 3],
      s2: [2, null],
    });
    expect(columnsOf(samples)).toEqual({ id: ["s1", "s2"], age: [61, 70], arm: ["A", "B"] });
  });

  test.each([
    [
      "cBioPortal's samples",
      tabs("#Patient|Sample", "#STRING|STRING", "#1|1", "PATIENT_ID|SAMPLE_ID", "P1|P1-01"),
      { PATIENT_ID: ["P1"], SAMPLE_ID: ["P1-01"] },
    ],
    [
      "cBioPortal's matrix",
      tabs("Hugo_Symbol|Entrez_Gene_Id|S-01", "|10|1.5", "MYC||NA"),
      { Hugo_Symbol: [null, "MYC"], Entrez_Gene_Id: [10, null], "S-01": [1.5, null] },
    ],
    [
      "GDC",
      tabs("case_id|days|stage", "C1|'--|--", "C2|410|I"),
      { case_id: ["C1", "C2"], days: [null, 410], stage: [null, "I"] },
    ],
    [
      "Xena",
      tabs("sample|OS|OS.time|Redaction", "S-01|1|35|", "T-01|0||"),
      { sample: ["S-01", "T-01"], OS: [1, 0], "OS.time": [35, null], Redaction: [null, null] },
    ],
    [
      "GCT 1.2",
      tabs("#1.2", "1|1", "Name|Description|s1", "g1|na|2"),
      { Name: ["g1"], Description: [null], s1: [2] },
    ],
    [
      "featureCounts",
      tabs(
        '# Program:featureCounts v2.0.1; Command:"featureCounts" "-a" "x.gtf" ',
        "Geneid|Chr|Start|a.bam",
        "g1|1;1|5;9|0",
        "g2|2|7|12",
      ),
      { Geneid: ["g1", "g2"], Chr: ["1;1", "2"], Start: ["5;9", "7"], "a.bam": [0, 12] },
    ],
    [
      "SEER",
      "Patient ID,Survival months,Grade\n001,0009,Blank(s)\n002,Unknown,II",
      { "Patient ID": ["001", "002"], "Survival months": [9, null], Grade: [null, "II"] },
    ],
    [
      "REDCap",
      "\ufeffRecord ID,Complete?,Complete?\n1,Complete,Incomplete",
      { "Record ID": [1], "Complete?": ["Complete"], "Complete?_2": ["Incomplete"] },
    ],
    [
      "row names above words",
      ",crp,psa\nx,low,<0.1\ny,1,2\nz,2,3",
      { id: ["x", "y", "z"], crp: ["low", "1", "2"], psa: ["<0.1", "2", "3"] },
    ],
    [
      "a short header above words",
      "crp,psa\nx,low,low\ny,1,2\nz,2,3",
      { id: ["x", "y", "z"], crp: ["low", "1", "2"], psa: ["low", "2", "3"] },
    ],
    [
      "a header that starts with #",
      "#id,g\na,high\nb,1\nc,2",
      { "#id": ["a", "b", "c"], g: ["high", "1", "2"] },
    ],
    [
      "stray quotes between tabs",
      tabs("id|note|time", 'a|"large|5', 'b|"ok"|6', 'c|size 5"|7'),
      { id: ["a", "b", "c"], note: ['"large', "ok", 'size 5"'], time: [5, 6, 7] },
    ],
    [
      "a quoted line break between tabs",
      tabs("id|note", 'a|"two\nlines"'),
      { id: ["a"], note: ["two\nlines"] },
    ],
    [
      "both decimal marks",
      "kg;days;version\n71,5;1.231;7.1\n72,5;982;7.1",
      { kg: [71.5, 72.5], days: ["1.231", "982"], version: [7.1, 7.1] },
    ],
  ])("%s", async (_, content, expected) => {
    expect(await read(content)).toEqual(expected);
  });
});

describe.each(["csv", "xlsx", "json", "jsonl", "arrow"])("the options in %s", (extension) => {
  async function reread(options) {
    const file = `${scratchFolder()}/table.${extension}`;
    const columns = {
      age: [61.5, 999],
      race: ["[Not Available]", "other"],
      months: ["0009", "0120"],
      dead: [0, 1],
      day: [20150302, 42005],
    };
    await writeTable(aq.table(columns), file);
    return readTable(file, options);
  }

  test("choose, clear and convert columns", async () => {
    const table = await reread({
      columns: ["day", "dead", "months", "race", "age"],
      alsoMissing: [999],
      types: { months: "number", dead: "boolean", day: "date" },
    });
    expect(contentOf(table)).toEqual([
      ["day", [new Date("2015-03-02"), new Date("2015-01-01")]],
      ["dead", [false, true]],
      ["months", [9, 120]],
      ["race", [null, "other"]],
      ["age", [61.5, null]],
    ]);
    expect(notesOf(table)).toContain('"999" (1 cell)');
  });

  test("missing replaces the defaults", async () => {
    expect(columnsOf(await reread({ missing: ["other"], columns: ["race"] }))).toEqual({
      race: ["[Not Available]", null],
    });
  });

  test("are refused where they cannot be met", async () => {
    await expect(reread({ types: { agee: "text" } })).rejects.toThrow('Did you mean "age"?');
    await expect(reread({ columns: ["agee"] })).rejects.toThrow('columns names "agee"');
    await expect(reread({ types: { race: "number" } })).rejects.toThrow('row 2 has "other"');
  });
});

test("a mark is found by its value, and as it is shown", async () => {
  expect(await read("a,b\n-99.0,'-x\n1,2", { missing: ["-99", "-x"] })).toEqual({
    a: [null, 1],
    b: [null, 2],
  });
});

test("a column that loses a level keeps its label and its other levels", async () => {
  const stage = ["low", "refused", "high"];
  declaredLevels.set(stage, ["low", "high", "refused"]);
  columnLabels.set(stage, { label: "Stage" });
  const column = assembleTable(["stage"], [stage], { alsoMissing: ["refused"] }).column("stage");
  expect([column, declaredLevels.get(column), columnLabels.get(column)]).toEqual([
    ["low", null, "high"],
    ["low", "high"],
    { label: "Stage" },
  ]);
});

test("stray quotes in CSV are pointed out, and can be turned off", async () => {
  const content = 'id,note,time\na,"large,5\nb,ok,6\nc,size 5",7';
  expect(notesOf(await readContent(content))).toContain("line 2 holds what look like whole rows");
  expect((await read(content, { quote: false })).time).toEqual([5, 6, 7]);
});

test("ids come whole from JSON and from pandas", async () => {
  const json = (text) => read(text, {}, "table.json");
  expect(await json('[{"id":12345678901234567891},{"id":7}]')).toEqual({ id: ["12345678901234567891", "7"] });
  expect(await json('{"columns":["x"],"index":[105,101],"data":[[1],[2]]}')).toEqual({
    id: [105, 101],
    x: [1, 2],
  });
  const schema = '"schema":{"primaryKey":["index"],"pandas_version":"1.4.0"}';
  expect(await json(`{${schema},"data":[{"index":"a","x":1}]}`)).toEqual({ id: ["a"], x: [1] });
  const names = (await readTable(fixtureFile("pandas-index.parquet"))).columnNames();
  expect([names[0], names.includes("__index_level_0__")]).toEqual(["id", false]);
});

test("describeTable points at a word among numbers, however often it stands", () => {
  const table = tableFromColumns([["days", ["?", "?", "?", "410"]]]);
  expect(describeTable(table).get("note", 0)).toBe('numbers, but row 1 has "?"');
});

test.each([
  [iconv.encode("id,sex\na,男\nb,女", "gbk"), "Name the file's encoding"],
  [iconv.encode("id,sex\na,남\nb,남", "euc-kr"), "Name the file's encoding"],
  [iconv.encode("id,sex\na,男\nb,男", "shift_jis"), "Name the file's encoding"],
  [iconv.encode("id,town\na,扉関表グゲ", "cp932"), "Name the file's encoding"],
  [iconv.encode("id,town\na,앎볜왼 귤벋", "cp949"), "Name the file's encoding"],
  [iconv.encode("id,town\na,Zürich\nb,Liège", "macintosh"), 'encoding: "macintosh"'],
  ["version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 5\n", "Git LFS pointer"],
  ["<html><table><tr><td>1</td></tr></table></html>", "web page"],
  [geo.slice(0, -30), "cut short"],
  [gct.slice(0, gct.indexOf("g2")), "promises 2 rows"],
])("what is no whole table is refused: %#", async (content, message) => {
  await expect(readContent(content)).rejects.toThrow(message);
});

test("a URL is not looked for as a file", async () => {
  await expect(readTable("https://example.org/x.csv")).rejects.toThrow("Download the file first");
});

test.each([
  ["portal.txt", portal],
  ["geo.txt", geo],
  ["matrix.gct", gct],
  ["table.csv", 'a;b;c\n"x";1,5;01.02.2020\ny;2.000;13.02.2020'],
  [
    "table.json",
    '{"columns":["x","7"],"index":["a","b"],"data":[[1,"2020-01-01"],[12345678901234567891,null]]}',
  ],
])("a broken %s gives a table or a refusal that names a cause", async (name, content) => {
  const random = new Random(7);
  for (let trial = 0; trial < 40; trial++) {
    const result = await readContent(mutated(Buffer.from(content), random), {}, name).catch((error) => error);
    if (result instanceof Error) expect(result.cause).toBeInstanceOf(SurvlabError);
    else expect(new Set(contentOf(result).map(([, cells]) => cells.length)).size).toBeLessThanOrEqual(1);
  }
});

test("a broken LZ4 frame ends, with its stated size or an error", () => {
  const frame = Buffer.from("04224d18604082" + "0a000000" + "2e61620200" + "4063646566" + "00000000", "hex");
  expect(Buffer.from(decodeLz4Frame(frame, 24)).toString()).toBe(`${"ab".repeat(10)}cdef`);
  const random = new Random(7);
  for (let trial = 0; trial < 2000; trial++) {
    let result;
    try {
      result = decodeLz4Frame(mutated(frame, random), 24);
    } catch (error) {
      result = error;
    }
    expect(result instanceof Error || result.length === 24).toBe(true);
  }
});

test("an outcome says once which rows it left out", () => {
  const outcome = survivalOutcome(aq.table({ time: [3, null, 5], event: [1, 0, 0] }), { missing: "drop" });
  expect(tableBundle(outcome)["text/plain"].match(/Left out 1 row/g)).toHaveLength(1);
});
