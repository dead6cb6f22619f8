// A table's callback is plain JavaScript. The counts of lung, pbc and veteran are R's.
import { expect, test } from "vitest";
import { Random } from "../../lib/numeric/random.ts";
import { sharedKernel } from "../support/kernel.ts";

const { run, fail } = await sharedKernel();
const DATA = `%typecheck off
const [lung, pbc] = [await datasets.lung(), await datasets.pbc()];
const t = aq.table({ g: ["a", "a", "b", "b"], x: [1, 3, 10, 30], "y.z": [4, 3, 2, 1] });
const values = (table, name = "v") => JSON.stringify(Array.from(table.array(name)));`;

test.each([
  [`lung.filter(d => [1, 2].includes(d["ph.ecog"])).numRows()`, "163"],
  [`pbc.filter(d => ![3, 4].includes(d.stage)).numRows()`, "119"],
  [`const wanted = new Set([1]); lung.filter(d => wanted.has(d.sex)).numRows()`, "138"],
  [
    `const groups = ["f"]; pbc.params({ groups }).filter((d, $) => $.groups.includes(d.sex)).numRows()`,
    "374",
  ],
  [`const groups = ["f"]; pbc.params({ groups }).filter((d) => groups.includes(d.sex)).numRows()`, "374"],
  [`pbc.filter(({ sex }) => (sex as string)!.includes("f")).numRows()`, "374"],
  [`function isWoman(d) { return d.sex?.startsWith("f") }\npbc.filter(isWoman).numRows()`, "374"],
  [`pbc.derive({ k: d => [d.sex, d.stage].join("-") }).get("k", 0)`, "f-4"],
  [`const log = x => Math.log2(x + 1); values(t.derive({ v: d => log(d.x) }).slice(0, 2))`, "[1,2]"],
  [
    `const own = { mean: x => -x }, sum = x => x; values(t.derive({ v: d => own.mean(sum(d.x)) }))`,
    "[-1,-3,-10,-30]",
  ],
  [`values(t.derive({ v: d => Object.values({ ...d }).join("") }).slice(0, 1))`, '["a14"]'],
  [`let n = 0; values(t.derive({ v: () => n++, w: d => op.mean(d.x) }))`, "[0,1,2,3]"],
  // Aggregates and windows.
  [
    `const k = "x", f = Math.abs; values(t.groupby("g").derive({ v: d => f(d[k] - op.mean(d[k])).toFixed(0) }))`,
    '["1","1","10","10"]',
  ],
  [`values(t.derive({ v: ({ x, "y.z": y }) => x > 5 ? op.max(x * y) : op.lag(x, 1, -1) }))`, "[-1,1,30,30]"],
  [`values(t.derive({ v: d => ["x", "y.z"].map(c => op.sum(d[c])).join() }).slice(0, 1))`, '["44,10"]'],
  [
    `const centred = (d, c) => d[c] - aq.op.min(d[c]); values(t.derive({ v: d => centred(d, "x") + centred(d, "y.z") }))`,
    "[3,4,10,29]",
  ],
  [
    `const s = new Set([1, 30]); values(t.groupby("g").rollup({ v: d => op.sum(s.has(d.x) ? d.x : 0) / op.count() }))`,
    "[0.5,15]",
  ],
  [`const p = 0.5; values(t.rollup({ v: ({ x }) => op.quantile(x, p).toFixed(1) }))`, '["6.5"]'],
  [`values(t.derive({ v: aq.rolling(d => op.sum([d.x].at(0)), [-1, 0]) }))`, "[1,4,13,40]"],
  [`values(t.groupby("g").filter(d => d.x === op.max(d.x) && op.row_number() > 0), "x")`, "[3,30]"],
  [`values(t.rollup({ v: () => op.array_agg(op.row_object("x")).length }))`, "[4]"],
  [`const k = 2; aq.agg(t, d => op.sum(d.x * k))`, "88"],
  [
    `values(t.derive({ v: d => t.filter(e => e.g === d.g).rollup({ n: op.sum("x") }).get("n") }))`,
    "[4,4,40,40]",
  ],
  [`const has = (k) => t.filter(d => d.x > op.mean(d.x)).numRows() >= k; has(1)`, "true"],
  // The other verbs.
  [
    `let k = "x"; const o = t.orderby(aq.desc(d => d[k])); k = "y.z"; values(o, "x") + o.columnNames()`,
    "[30,10,3,1]g,x,y.z",
  ],
  [`const big = [10, 30, 3]; values(t.groupby({ v: d => big.includes(d.x) }).count(), "count")`, "[1,3]"],
  [`values(t.dedupe({ k: d => d.g.toUpperCase() }), "x")`, "[1,10]"],
  [`const k = 2; values(t.pivot({ k: d => d.g.toUpperCase() }, { v: d => k * op.sum(d.x) }), "B")`, "[80]"],
  [
    `const u = aq.table({ h: ["A"], v: [7] }); values(t.join(u, (a, b) => b.h.toLowerCase().includes(a.g)))`,
    "[7,7]",
  ],
  [
    `const u = aq.table({ h: ["A"], v: [7] }); values(t.join_left(u, [d => d.g.toUpperCase(), "h"], [["x"], { v: d => d.v ?? 0 }]))`,
    "[7,7,0,0]",
  ],
  [
    `const u = aq.table({ h: ["B"], w: [7] }); values(t.lookup(u, [d => d.g.toUpperCase(), "h"], { v: d => d.w.toFixed(1) }))`,
    '[null,null,"7.0","7.0"]',
  ],
  [`values(t.antijoin(t, (a, b) => [b.x * 3].includes(a.x)), "x")`, "[1,10]"],
  [
    `const k = 1; values(aq.table({ a: [1, 2], b: [1, 2], v: [2, 4] }).impute({ v: d => op.mean(d.v) + k }, { expand: ["a", "b"] }))`,
    "[2,4,4,4]",
  ],
  [`values(t.slice(0, 1).unroll({ v: d => "p q".split(" ").map(s => s + d.x) }))`, '["p1","q1"]'],
  [`values(t.sample(1, { weight: d => Number([10].includes(d.x)) }), "x")`, "[10]"],
  // arquero's own dialect.
  [`const cut = 0; values(t.params({ cut: 5 }).filter(d => d.x > cut), "x")`, "[10,30]"],
  [`values(t.derive({ v: d => abs(d.x - mean(d.x)) }))`, "[10,8,1,19]"],
  [
    `const draw = () => (aq.seed(1), values(t.derive({ v: () => Math.random() }))); draw() === draw()`,
    "true",
  ],
  [`values(t.filter("d.x > 5").derive({ v: aq.escape(d => d.absent ?? d.x) }))`, "[10,30]"],
  [`const f = (r) => r.x > 2; new Function("return " + f)()({ x: 3 })`, "true"],
])("%s", async (cell, expected) => {
  expect((await run(DATA, cell)).replace(/^'|'$/g, "")).toBe(expected);
});

test.each([
  [`lung.filter(d => d.agee > 1)`, 'no column "agee". Did you mean "age"'],
  [`lung.filter(d => d.ph.ecog > 1)`, 'd["ph.ecog"]'],
  [`t.filter((d, i) => i < 2)`, "op.row_number()"],
  [`t.rollup({ v: d => d.x })`, "op.mean(d.x)"],
  [`t.rollup({ v: d => d.x + op.sum(d.x) })`, "op.mean(d.x)"],
  [`t.derive({ v: d => { const w = d.x / 2; return op.sum(d.x * w) } })`, "cannot use w"],
  [`const centre = x => x - op.mean(x); t.derive({ v: d => centre(d.x) })`, "must read the callback's row"],
  [`t.derive({ v: () => op.mean("x") })`, "must read the callback's row"],
  [`t.derive({ v: d => op.mean(d.x - op.mean(d.x)) })`, "inside another aggregate"],
  [`t.derive({ v: d => op.mean(d.x) + d.absent })`, 'no column "absent"'],
  [`t.filter(async d => d.x > 1)`, "cannot be async"],
  [`t.filter(d => d.x = 1)`, "cannot change its row"],
  [`t.filter(d => d.x > nowhere)`, "nowhere is not defined"],
])("%s says how to write it", async (cell, message) => {
  await run(DATA);
  expect(await fail(cell)).toContain(message);
});

test.each([
  [`filter(d => d["wt.loss"] < 1)`, 'let 14 rows through by comparing a missing "wt.loss"'],
  [`filter(d => !(Math.abs(d["wt.loss"] - 1) > 5))`, "let 14 rows through"],
  [`filter(({ "ph.ecog": ecog }) => ecog !== 3)`, "let 1 row through"],
  [`filter(aq.escape(d => d["wt.loss"] <= 0))`, "let 14 rows through"],
  [`derive({ v: d => d["wt.loss"] > 10 ? "loss" : "stable" })`, 'compared a missing "wt.loss" in 14 rows'],
  [`filter(d => d["wt.loss"] > 1 || d.sex === 1)`],
  [`filter(d => d["wt.loss"] == null || d["wt.loss"] < 1)`],
  [`filter(d => (d["wt.loss"] ?? 0) < 1 && d.age > 1)`],
  [`filter(d => d["wt.loss"] < 1 && d["wt.loss"] !== null)`],
])("a comparison with a missing cell: %s", async (verb, warning) => {
  const text = await run(DATA, `void lung.${verb}`);
  if (warning) expect(text).toContain(warning);
  else expect(text).toBe("");
});

test("generated callbacks give the rows and values that an array gives", async () => {
  const random = new Random(7);
  const pick = (choices) => choices[random.index(choices.length)];
  const number = (depth) =>
    pick([
      () => pick(["d.a", "d[name]", "d['b.c']", "cut", "2", "d.s?.length", "MEAN"]),
      ...(depth > 0
        ? [
            () => `(${number(depth - 1)} ${pick(["+", "*", "-", "??"])} ${number(depth - 1)})`,
            () => `${pick(["log", "round", "own.max", "Math.abs"])}(${number(depth - 1)})`,
            () => `(${condition(depth - 1)} ? ${number(depth - 1)} : ${number(depth - 1)})`,
            () => `(({ a }) => a)(d)`,
          ]
        : []),
    ])();
  const condition = (depth) =>
    pick([
      () => `${number(depth)} ${pick(["<", ">=", "!==", "=="])} ${number(depth)}`,
      () => `${pick(["[1, 2].includes", "wanted.has"])}(${number(depth)})`,
      () => `d.s?.${pick(["includes", "startsWith"])}("b")`,
      () => (depth > 0 ? `!(${condition(depth - 1)} ${pick(["&&", "||"])} ${condition(depth - 1)})` : "true"),
    ])();
  const pairs = Array.from({ length: 150 }, (_, k) => (k % 2 ? number : condition)(3)).map(
    (body) =>
      `[(d) => ${body.replaceAll("MEAN", "op.mean(d.i)")}, (d) => ${body.replaceAll("MEAN", "14.5")}]`,
  );
  const text = await run(
    `%typecheck off
const rows = Array.from({ length: 30 }, (_, i) => ({ i, a: i % 7 ? i % 4 : null, "b.c": i / 4, s: ["ab", "b", null][i % 3] }));
const [table, name, cut, wanted] = [aq.from(rows), "a", 3, new Set([0, 3])];
const [log, round, own] = [(x) => x + 1, (x) => -x, { max: (x) => x / 2 }];`,
    `const differs = (a, b) => a.length !== b.length || a.some((value, k) => !Object.is(value, b[k]));
const wrong = [${pairs.join(",\n")}].filter(([inTable, inArray]) =>
  differs(table.derive({ v: inTable }).array("v"), rows.map(inArray)) ||
  differs(table.filter(inTable).array("i"), rows.filter(inArray).map(({ i }) => i)));`,
    "wrong.map(String)",
  );
  expect(text).toBe("[]");
});

test("a callback for each column reads each cell a fixed number of times", async () => {
  const cell = `let reads = 0;
const names = Array.from({ length: 300 }, (_, j) => "g" + j);
const wide = aq.table(Object.fromEntries(names.map((name) => [name, { length: 10, at: (i) => (reads++, i) }])));
wide.derive(Object.fromEntries(names.map((name) => [name, (d) => d[name] - op.mean(d[name])])));
reads / 3000`;
  expect(await run("%typecheck off", cell)).toBe("3");
});
