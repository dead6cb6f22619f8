import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { sharedKernel } from "../support/kernel.ts";

const { kernel, run, fail } = await sharedKernel();

function write(files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(kernel.folder, name)), { recursive: true });
    writeFileSync(join(kernel.folder, name), text);
  }
}

describe("variables", () => {
  test.each([
    [
      "a function and later cells share a let",
      ["let n = 0; function inc() { n++ }", "inc()", "n = 10; inc(); ({ n })"],
      "{ n: 11 }",
    ],
    ["a function sees a redeclared const", ["const k = 1; const f = () => k", "const k = 2", "f()"], "2"],
    [
      "a redeclared function replaces the old one",
      ["function a() { return 1 } function b() { return a() }", "function a() { return 2 }", "b()"],
      "2",
    ],
    [
      "patterns",
      ["const { a, b: [c, , d = 4, ...e], ...f } = { a: 1, b: [2, 3], z: 5 }", "[a, c, d, e, f]"],
      "[ 1, 2, 4, [], { z: 5 } ]",
    ],
    [
      "hoisting, and var in a loop",
      [
        "const early = late(); function late() { return 1 }\nfor (var i = 0; i < 3; i++) { var j = i }",
        "[early, i, j]",
      ],
      "[ 1, 3, 2 ]",
    ],
    [
      "classes, enums and types",
      [
        "class A { #x = 1; get x() { return this.#x } }\nenum E { P, Q }\ninterface I { a: A }",
        "const v: I = { a: new A() }; v.a.x + E.Q",
      ],
      "2",
    ],
    [
      "an anonymous class with private members",
      ["const B = class { private y = 2; z = this.y }", "new B().z"],
      "2",
    ],
    ["export", ["export const x = 1; export function g() { return x }", "g()"], "1"],
    [
      "names of the prelude and of globals may be reused",
      ["const plot = 1, URL = 2, performance = 3", "(await datasets.lung()).numRows() + plot + URL"],
      "231",
    ],
    ["for await", ["let sum = 0; for await (const k of [Promise.resolve(1), 2]) sum += k;\nsum"], "3"],
    ["an object on its own", ["{ a: 1, b: 2 }"], "{ a: 1, b: 2 }"],
    ["one realm", ["(await datasets.lung()).columnNames() instanceof Array"], "true"],
  ])("%s", async (_, cells, shown) => {
    expect(await run(...cells)).toBe(shown);
  });

  test("a cell that throws keeps what it had declared, typed, and nothing else", async () => {
    await run("const old = 'text'");
    await fail("const done = 1;\nthrow new Error('half');\nconst old = 2, unreached = 3;");
    expect(await run("done.toFixed(1) + old.toUpperCase()")).toBe("'1.0TEXT'");
    expect(await fail("unreached")).toContain("Cannot find name 'unreached'");
  });

  test("types last from cell to cell, also those of current declaration files", async () => {
    await run(
      "const values = new Float64Array(2).slice(), keys = new Map([[1, 2]]).keys();\nconst { train } = splitTrainTest(aq.table({ x: [1, 2, 3, 4, 5] }), aq.table({ time: [1, 2, 3, 4, 5], event: [1, 1, 1, 1, 1] }))",
    );
    for (const name of ["values", "keys", "train"])
      expect(await fail(`${name}.nothing`)).toContain("Property 'nothing' does not exist");
  });
});

test("a traceback gives each cell and line as typed, and no library stack", async () => {
  await run(
    "type T = 1;\n\nfunction inner(x: number) {\n  return fitModel(aq.table({ x: [x] }), aq.table({ time: [-1], event: [1] }), { method: 'cox' });\n}",
  );
  const lines = (await fail("%pwd\nclass C { constructor(private a: number) {} }\n\ninner(1)")).split("\n");
  expect(
    lines
      .filter((line) => !line.startsWith("    "))
      .map((line) => line.replace(/Cell \d+/, "Cell m").slice(0, 37)),
  ).toEqual(['SurvlabError: Column "time" of Y has ', "Cell m, line 4, in inner:", "Cell n, line 4:"]);
  expect(await fail("\nthrow 'text'")).toContain("Uncaught: text\nCell n, line 2");
});

describe("arquero callbacks", () => {
  const setUp = "const t = aq.table({ x: [1, 2, 3], s: ['a', 'b', 'c'] }), cut = 1";

  test("work as typed, also with a parameter from an earlier cell", async () => {
    expect(
      await run(
        setUp,
        "t.params({ cut }).filter((d) => d.x > cut).derive({ y: (d: any) => (d.x ?? 0) - op.mean(d.x) }).array('y')",
      ),
    ).toBe("[ -0.5, 0.5 ]");
  });

  test.each([
    ["t.filter('d.x > cut')", "table.filter(aq.escape((d) => d.x > cut))"],
    ["t.derive({ y: 'd?.x' })", "cannot use ?."],
  ])("%s says what works", async (code, advice) => {
    await run(setUp);
    expect(await fail(code)).toContain(advice);
  });
});

test("using at the top of a cell disposes when the cell ends or fails, last first", async () => {
  await run("const log = []; const open = (name) => ({ name, [Symbol.dispose]: () => void log.push(name) })");
  expect(await run("using a = open('a'), b = open('b');\nconst kept = 1;\na.name + log.length")).toBe("'a0'");
  await fail("await using c = { [Symbol.asyncDispose]: async () => void log.push('c') };\nthrow new Error()");
  expect(await run("[kept, ...log]")).toBe("[ 1, 'b', 'a', 'c' ]");
});

describe("imports", () => {
  test("a name that a module lacks is an error, and an edited CommonJS file loads again", async () => {
    expect(await fail('import { nope } from "d3-array"')).toContain('no export "nope"');
    write({ "edited.cjs": "exports.a = 1;" });
    expect(await run('import { a } from "./edited.cjs"; a')).toBe("1");
    write({ "edited.cjs": "exports.a = 2;" });
    expect(await run('import { a } from "./edited.cjs"; [a, require("./edited.cjs").a]')).toBe("[ 2, 2 ]");
  });

  test("ESM, CommonJS, built-in and JSON modules, the notebook's own before the kernel's", async () => {
    write({
      "node_modules/esm-only/package.json": '{ "type": "module", "exports": { "import": "./index.js" } }',
      "node_modules/esm-only/index.js": "export const a = await Promise.resolve(1);",
      "node_modules/yaml/index.js": "Object.assign(module.exports, { b: 2 });",
      "settings.json": '{ "c": 3 }',
    });
    await run(
      'import { a } from "esm-only"; import { b } from "yaml"; import settings from "./settings.json"; import * as path from "node:path";',
    );
    expect(
      await run(
        '[a, b, settings.c, path.extname("a.b"), require("yaml").b, typeof (await import("vega-lite")).compile]',
      ),
    ).toBe("[ 1, 2, 3, '.b', 2, 'function' ]");
  });

  test("local TypeScript is typed, resolves as from a script, shares the library, and reloads when edited", async () => {
    write({
      "lib/factor.ts": "export const factor: number = 2;",
      "lib/tools.ts":
        'import { factor } from "./factor.js";\nexport { fitModel as fit } from "survlab";\n\nexport function scale(x: number): number {\n  if (x < 0) throw new Error("negative");\n  return factor * x;\n}',
      "study/.keep": "",
    });
    expect(
      await run("%cd study", 'import { scale, fit } from "../lib/tools";\n[scale(4), fit === fitModel]'),
    ).toBe("[ 8, true ]");
    expect(await fail("scale('4')")).toContain("not assignable");
    expect(await fail("scale(-1)")).toMatch(/lib\/tools.ts:5:\d+\)\nCell n, line 1/);
    write({ "lib/factor.ts": "export const factor = 3;" });
    expect(await run('import { scale } from "../lib/tools.ts";\nscale(4)')).toBe("12");
  });

  test("a module that is not there is named", async () => {
    expect(await fail('\nimport { x } from "no-such-package"')).toMatch(
      /Cannot find module 'no-such-package'.*\nCell n, line 2/,
    );
  });
});
