import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { sharedKernel } from "../support/kernel.ts";
import { notebookText } from "../support/notebooks.ts";

const { kernel, run, fail } = await sharedKernel();
const load = "const { rna, outcome } = await datasets.acc(), { train } = splitTrainTest(rna, outcome);";

test("what only looks like a magic stays code", async () => {
  await run("const flag = false, n = 4");
  expect(await run("!flag")).toBe("true");
  expect(
    await run(
      "const a = 9\n%n\nconst b = `\n%pwd\n!ls\n`;\n/*\n%nothing\n*/\nconst c = (true &&\n!Number.isNaN(1));\nconst d = c?\n1 : 2;\n[a, b.length, c, d]",
    ),
  ).toBe("[ 1, 10, true, 1 ]");
  expect(await run("const own = 0;\n!own")).toBe("true");
});

test("help", async () => {
  expect(await run("fitModel?")).toContain("Fits a survival model");
  expect(await run("%help datasets.acc")).toContain("Adrenocortical");
  expect(await run("%%bash?")).toContain("Runs the cell in bash");
  expect(await run("%help")).toMatch(/readTable[^]*%%writefile/);
  expect(await run("%lsmagic")).toContain("%read NAME FILE");
  expect(await run("%versions")).toMatch(/typescript +6\.0\.3/);
  expect(await fail("fitModle?")).toContain('Did you mean "fitModel"?');
});

test("%who and %reset", async () => {
  expect(await run("const lung = await datasets.lung(), plot = 3", "%who")).toMatch(
    /lung +Table +228 rows × 10 columns\nplot +number +3/,
  );
  expect(await run("%reset\ntypeof plot")).toBe("'function'");
  expect(await fail("lung")).toContain("Cannot find name 'lung'");
});

test("timing keeps values and declarations", async () => {
  expect(await run("%time 6 * 7 // answer")).toMatch(/^Wall time: [\d.]+ .?s\n42$/);
  expect(
    await run("%time const timed = await Promise.resolve(1)", "%%time\nconst more = timed + 1;\nmore"),
  ).toMatch(/^Wall time: .*\n2$/);
  expect(await run("let calls = 0", "%timeit -n 5 -r 3 calls++\ncalls")).toMatch(
    /per loop \(3 runs of 5 loops\)\n15$/,
  );
  expect(await run("%timeit Math.sqrt(calls)")).toMatch(/± .* per loop \(7 runs of/);
});

test("%typecheck takes effect from the next line", async () => {
  expect(await run("%typecheck off\nconst wrong: string = 1;\nwrong")).toBe("1");
  expect(await run("%typecheck warn", "wrong * 2")).toMatch(/^TypeError: .*\nCell \d+, line 1:[^]*2$/);
  expect(await fail("%typecheck error\nwrong * 2")).toContain("Cell n, line 2");
});

test("files, folders and the environment", async () => {
  mkdirSync(`${kernel.folder}/my data`);
  await run(
    "%cd my data",
    "%%writefile a b.csv\nx;y\n1,5;2",
    "%%writefile -a a b.csv\n3;4",
    "%env SURVLAB_TEST_TOKEN=a b",
  );
  expect(await run("%pwd")).toMatch(/my data$/);
  expect(readFileSync(`${kernel.folder}/my data/a b.csv`, "utf8")).toBe("x;y\n1,5;2\n3;4\n");
  expect(await run('%read t "a b.csv" { skip: 0 }', "t.array('x')")).toBe("[ 1.5, 3 ]");
  expect(await run("!echo $SURVLAB_TEST_TOKEN; ls")).toBe("a b\na b.csv\n");
  expect(await run("%env")).toContain("SURVLAB_TEST_TOKEN=(hidden)");
  expect(await run('%%bash\nfor i in 1 2; do\n  echo "`echo $i`" >&2\ndone')).toBe("1\n2\n");
});

test("%npm installs beside the notebook, for the next line to import", async () => {
  mkdirSync(`${kernel.folder}/tiny`);
  writeFileSync(`${kernel.folder}/tiny/package.json`, '{ "name": "tiny", "version": "1.0.0" }');
  writeFileSync(`${kernel.folder}/tiny/index.js`, "exports.answer = 42;");
  expect(
    await run('%npm install --offline --silent --no-audit ./tiny\nimport { answer } from "tiny";\nanswer'),
  ).toBe("42");
});

test("%run brings in a script's or a notebook's variables, and errors name that file", async () => {
  mkdirSync(`${kernel.folder}/steps`);
  writeFileSync(`${kernel.folder}/steps/base.ts`, "export const base = 20;");
  writeFileSync(
    `${kernel.folder}/steps/one.ts`,
    'import { base } from "./base";\n// %%\nconst one = base + 1;',
  );
  writeFileSync(`${kernel.folder}/two.ipynb`, notebookText(["const two = 2 * one"]));
  writeFileSync(`${kernel.folder}/bad.ts`, "const kept = 1;\n// %%\n\nthrow new Error('here')");
  writeFileSync(`${kernel.folder}/loop.ts`, "%run loop.ts");
  expect(await run("%run steps/one.ts\n%run two.ipynb\ntwo.toFixed(1)")).toBe("'42.0'");
  expect(await fail("\n%run bad.ts")).toMatch(/bad.ts, line 4:[^]*Cell n, line 2/);
  expect(await run("kept")).toBe("1");
  expect(await fail("%run loop.ts")).toContain("runs itself");
});

test("%%html, %%markdown, %%csv and %%vegalite", async () => {
  const dataOf = async (cell) =>
    (await kernel.execute(cell)).published.find(({ type }) => type === "execute_result").content.data;
  expect((await dataOf("%%html\n<b>`${x}`</b>"))["text/html"]).toBe("<b>`${x}`</b>");
  expect((await dataOf("%%markdown\n# Title"))["text/markdown"]).toBe("# Title");
  await run("%%csv doses\narm\tph.dose\tunused\na\t1\t0\nb\t2.5\t0");
  const yaml = await dataOf(
    "%%vegalite doses\nmark: bar\nencoding:\n  x: { field: arm }\n  y: { field: ph.dose, type: quantitative }",
  );
  expect(yaml["application/vnd.vegalite.v5+json"].data.values).toEqual([
    { arm: "a", "ph.dose": 1 },
    { arm: "b", "ph.dose": 2.5 },
  ]);
  expect(yaml["application/vnd.vegalite.v5+json"].encoding.y.field).toBe("ph\\.dose");
  expect(Object.keys(await dataOf('%%vegalite\n{ "data": { "values": [{}] }, "mark": "point" }'))).toContain(
    "image/png",
  );
  expect(await fail("%%vegalite doses\nmark: bar\nencoding: { x: { field: arms } }")).toContain(
    'Did you mean "arm"?',
  );
});

test("%%fit and %%tune give typed variables", async () => {
  expect(await run(load, "%%fit net train.X train.Y\nmethod: coxEN\nmaxVariables: 2")).toContain(
    "Cox elastic net",
  );
  expect(
    await run("net.logLik === fitModel(train.X, train.Y, { method: 'coxEN', maxVariables: 2 }).logLik"),
  ).toBe("true");
  await run(
    "%%tune tuned train.X.select(0, 1, 2, 3) train.Y\nmethod: splsdrcox\nvariables: 2\ngrid: { components: [1, 2] }\nruns: 1\nfolds: 3",
  );
  expect(await run("tuned.results.numRows()")).toBe("2");
  for (const name of ["net", "tuned"]) expect(await fail(`${name}.nothing`)).toContain("does not exist");
});

test("%%cox and %%km take a formula, and options after ---", async () => {
  await run(
    "const lung = await datasets.lung()",
    "%%cox fit lung\nSurv(time, status == 2) ~\n  age + sex\n---\nties: breslow",
  );
  expect(
    await run(
      "fit.logLik === coxph(lung, 'Surv(time, status == 2) ~ age + sex', { ties: 'breslow' }).logLik",
    ),
  ).toBe("true");
  expect(await run("%%km curves lung\nSurv(time, status == 2) ~ sex", "curves.summary.array('median')")).toBe(
    "[ 270, 426 ]",
  );
  expect(await fail("%%cox fit lung\nSurv(time, status == 2) ~ aeg")).toContain('Did you mean "age"?');
  expect(await fail("%%cox fit lung\nSurv(time, status == 2) ~ age\n---\na: 1\na: 2")).toContain(
    "Cell n, line 5",
  );
});

test.each([
  ["1;\n%tiem 1", 'There is no magic %tiem. Did you mean "%time"?', 2],
  ["%bash", "Did you mean %%bash?", 1],
  ["1;\n%%bash\nls", "must be the first line", 2],
  ["%read t", "Write it as: %read NAME FILE", 1],
  ["%read class a.csv", "cannot be the name of a variable", 1],
  ["\n\n%read t absent.csv", "Cannot read absent.csv", 3],
  ["1;\n%cd absent", "There is no folder", 2],
  ["\n!exit 3", "exit status 3", 2],
  ["%%bash\nfalse", "exit status 1", 1],
  ["%%fit m rna outcome\nmethod: cox\nmethod: coxEN", "keys must be unique", 3],
  ["%%fit m rna outcome\nmethod: splsdrcox\nn.comp: 2", 'use "components"', 1],
  ["%%fit m rnaa outcome\nmethod: cox", "Cannot find name 'rnaa'", 1],
  ["%%time\n1;\nthrow new Error('late')", "late", 3],
])("%j fails as code does", async (cell, message, line) => {
  await run(load);
  const traceback = await fail(cell);
  expect(traceback).toContain(message);
  expect(traceback).toContain(`Cell n, line ${line}:`);
});

test("a variable in a shell line stays text, and the shell keeps its own braces", async () => {
  const text = `a b; $(echo c) "d" 'e' *`;
  await run(`const text = ${JSON.stringify(text)}, list = [1, "x y"], HOME = "mine", print = 1`);
  expect(await run(`!printf '[%s]' {text} "<{text}>" {list} {list[1]} "$(printf %s {text})"`)).toBe(
    `[${text}][<${text}>][1][x y][x y][${text}]`,
  );
  expect(await run("!echo a b | awk '{print $1}' | awk '{print}'")).toBe("a\n");
  expect(await run("!echo ${HOME} {other} {} \\{text} {plot}")).toBe(
    `${process.env.HOME} {other} {} {text} {plot}\n`,
  );
  expect(await fail("const none = null\n!echo {none}")).toContain("{none} must be text");
});

test("a command's lines can be assigned, and a negation stays one", async () => {
  expect(
    await run(
      "files = !printf 'a\\nb c\\n'\nconst none = !true\nconst empty = !cat /dev/null\n[files, none, empty]",
    ),
  ).toBe("[ [ 'a', 'b c' ], false, [] ]");
  expect(
    await run("for (const file of files) {\n  const echoed = !echo {file}\n  console.log(echoed[0])\n}"),
  ).toBe("a\nb c\n");
  expect(await run("function f() {\n  const no = !later\n  return no\n}\nconst later = 0\nf()")).toBe("true");
});

test("%%capture keeps outputs and variables, and lets errors through", async () => {
  expect(await run("%%capture kept\nconst n = 2; console.log('out'); console.error('err'); n + 1")).toBe("");
  expect(await run("JSON.stringify([n, kept.stdout, kept.stderr, kept.outputs[0]['text/plain']])")).toContain(
    String.raw`[2,"out\\n","err\\n","3"]`,
  );
  expect(await run("kept.show()")).toMatch(/out\s+err\s+3/);
  expect(await fail("kept.nothing")).toContain("does not exist");
  expect(await fail("%%capture\nthrow new Error('no')")).toContain("Cell n, line 2");
  expect(await run("console.log('back')")).toBe("back\n");
});

test("%load and %history", async () => {
  writeFileSync(`${kernel.folder}/loaded.ts`, "const loaded = 1;\n");
  expect((await kernel.execute("%load loaded.ts")).reply.payload).toEqual([
    { source: "set_next_input", text: "// Loaded from loaded.ts\nconst loaded = 1;", replace: true },
  ]);
  expect(await fail("%load loaded.ts\n1")).toContain("must be alone");
  const count = (await kernel.execute("'first'")).reply.execution_count;
  expect(await run("'second'", "%history -l 2")).toBe("'first'\n'second'");
  expect(await run(`%history -n ${count}-${count + 1} -g sec`)).toBe(`// Cell ${count + 1}\n'second'`);
});
