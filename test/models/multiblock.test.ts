import * as aq from "arquero";
import { expect, test } from "vitest";
import * as survlab from "../../lib/index.ts";
import { expectChart, expectValidChart } from "../support/charts.ts";
import { scratchFolder } from "../support/programs.ts";
import { expectClose } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const {
  blockDesign,
  componentScores,
  evaluateModels,
  explainPatients,
  fitModel,
  plot,
  pseudoBetas,
  riskGroups,
  tuneModel,
} = survlab;

function blocksOf(seed) {
  const { X, Y } = simulate({ columns: 18, effects: [1, 0, 0, 0, 0, 0, -1], seed });
  const part = (first) => X.select(0, aq.range(first, first + 5));
  return { X: { a: part(1), b: part(7), c: part(13) }, Y };
}
const [{ X, Y }, fresh] = [1, 2].map(blocksOf);
const fit = (options, x = X) =>
  fitModel(x, Y, { method: "mb.splsdrcox", components: 2, variables: 3, ...options });
const lp = (model, x = fresh.X) => model.predict(x).array("lp");
const model = fit();

test("rows are aligned by id, and options go by block name", () => {
  expect(lp(fit({}, { ...X, b: X.b.orderby("x8") }))).toEqual(lp(model));
  expect(lp(model, { c: fresh.X.c, extra: fresh.X.a, b: fresh.X.b.orderby("x8"), a: fresh.X.a })).toEqual(
    lp(model),
  );
  const named = fit({ variables: { c: 1, a: 4, b: 2 }, scale: { b: true }, components: 1 });
  expect(["a", "b", "c"].map((block) => pseudoBetas(named, { block }).numRows())).toEqual([4, 2, 1]);
  expect(named.record.stages.map(({ scaling }) => scaling.scale[0] !== 1)).toEqual([false, true, false]);
  const partly = fit({ variables: { b: 2 }, components: 1 }).record.details.blocks;
  expect(partly.map(({ search }) => search !== undefined)).toEqual([true, false, true]);
  expect(partly[1].variables).toBe(2);
});

test("the forms of a design agree, and one without links starts as the single-block models do", () => {
  const named = fit({ design: { b: { a: 0.5 } } });
  expect(blockDesign(named).objects().map(Object.values)).toEqual([
    ["a", "b", 0.5],
    ["a", "c", 0],
    ["b", "c", 0],
  ]);
  const matrix = [
    [0, 0.5, 0],
    [0.5, 0, 0],
    [0, 0, 0],
  ];
  expect(lp(fit({ design: matrix }))).toEqual(lp(named));
  expect(lp(fit({ design: [...matrix.map((row) => [...row, 1]), [1, 1, 1, 0]] }))).toEqual(lp(named));
  expect(lp(fit({ design: [...matrix.map((row) => [...row, 0.1]), [0.1, 0.1, 0.1, 0]] }))).not.toEqual(
    lp(named),
  );
  expectClose(
    lp(fit({ design: 0, components: 1 })),
    lp(fit({ method: "sb.splsdrcox", components: 1 })),
    1e-9,
  );
});

test("by default a block's units change nothing; under R's design they drown the outcome, and it says so", () => {
  const inflated = (x) => ({
    ...x,
    c: x.c
      .columnNames()
      .slice(1)
      .reduce((table, name) => withColumn(table, name, (value) => 1e4 * value), x.c),
  });
  expectClose(lp(fit({}, inflated(X)), inflated(fresh.X)), lp(model), 1e-6);
  expect(model.warnings).toEqual([]);
  const drowned = fit({ conventions: "r", components: 1 }, inflated(X));
  expect(drowned.warnings.join()).toContain("The outcome is swamped");
  expect(drowned.record.cIndex).toBeLessThan(model.record.cIndex - 0.05);
});

test("an iteration that stops short is recorded", () => {
  const short = fit({ design: 1, maxIterations: 1, tolerance: 1e-20 });
  expect(short.converged).toBe(false);
  expect(short.warnings[0]).toMatch(/Component 1 did not converge in 2 sweeps.*Raise maxIterations/);
});

test("components stop at the smallest block, and where a block is used up", () => {
  const narrow = fit({ components: 3, variables: 2 }, { ...X, c: X.c.select(0, 1, 2) });
  expect(narrow.warnings).toEqual([
    'In block "c": components was lowered from 3 to 2: there are only 2 usable columns.',
  ]);
  const twins = fit(
    { variables: 2 },
    { ...X, c: withColumn(X.c.select(0, 1), "twin", (_, i) => X.c.get("x13", i)) },
  );
  expect(twins.warnings[0]).toContain("stops at 1 component");
});

test("a block with no component is left out, and then not needed", () => {
  const without = fitModel(X, Y, { method: "sb.splsicox", components: 1, penalty: 0.9999 });
  expect(without.dropped).toEqual([{ what: "block", name: "c", reason: "no component" }]);
  expect(lp(without, { a: fresh.X.a, b: fresh.X.b })).toEqual(lp(without));
  expect(String(without)).toContain('Block "c" is left out');
});

const variants = [
  { method: "mb.splsdrcox" },
  { method: "mb.splsdacox", center: false, scale: { a: true } },
  { method: "mb.splsdrcox", dropNonSignificant: true, variables: 1 },
  { method: "sb.splsdrcox", dropNonSignificant: true },
  { method: "isb.splsicox", variables: undefined, components: { a: 1, b: 3 }, penalty: 0.2 },
];

test.each(variants)("$method is saved, explained and evaluated by block and pooled", async (options) => {
  const fitted = fit(options);
  const file = `${scratchFolder()}/model.json`;
  await survlab.saveModel(fitted, file);
  const loaded = await survlab.loadModel(file);
  const survival = (one) => one.predict(fresh.X, { type: "survival", times: [0.5, 1] }).objects();
  expect([survival(loaded), String(loaded)]).toEqual([survival(fitted), String(fitted)]);
  expectClose(componentScores(fitted, { X }).objects(), componentScores(fitted).objects(), 1e-9);

  const rows = Object.fromEntries(Object.entries(fresh.X).map(([block, table]) => [block, table.objects()]));
  const effects = pseudoBetas(loaded).objects();
  const sums = rows.a.map((_, i) =>
    effects.reduce(
      (total, { block, variable, beta, center, scale }) =>
        total + (beta * (rows[block][i][variable] - center)) / scale,
      0,
    ),
  );
  expectClose(sums, lp(fitted), 1e-9);
  const totals = explainPatients(fitted, fresh.X)
    .totals.groupby("id")
    .rollup({ lp: aq.op.sum("total") });
  expectClose(totals.array("lp"), lp(fitted), 1e-9);
  expect(evaluateModels({ fitted, loaded }, fresh.X, fresh.Y).summary.get("cIndex", 1)).toBeGreaterThan(0.72);
  const terms = survlab.evaluateTerms(fitted, fresh.X, fresh.Y, { block: "a" }).summary.array("term");
  expect(terms.slice(1).every((term) => term.endsWith("_a"))).toBe(true);
  for (const by of ["component", "variable"])
    expect(
      riskGroups(fitted, { by, block: "b" })
        .apply(fresh.X, fresh.Y)
        .markers.every((name) => /b\)?$/.test(name)),
    ).toBe(true);
});

test("the charts draw where a block has lost some or all of its components", async () => {
  const pruned = fit({ method: "sb.splsdrcox", dropNonSignificant: true, significance: 1e-4 });
  expect(pruned.coefficients.array("term")).toEqual(["comp_1_a", "comp_1_b"]);
  for (const draw of ["plotBiplot", "plotWeights", "plotPseudoBetas"])
    await expectValidChart(survlab[draw](pruned));
  expect(() => survlab.plotScores(pruned, { block: "c" })).toThrow('block "c" has none');
});

test("missing cells are named, or used when allowed", () => {
  const gappy = { ...X, b: withColumn(X.b, "x7", (value, i) => (i === 4 ? null : value)) };
  expect(() => fit({}, gappy)).toThrow('Block "b" has missing cells in 1 column: "x7"');
  const allowed = fit({ missing: "allow" }, gappy);
  expectClose(lp(allowed, gappy), allowed.record.training.lp, 1e-9);
});

test("block names are opaque", async () => {
  const renamed = ({ a, b, c }) =>
    Object.fromEntries([
      ["__proto__", a],
      ["constructor", b],
      ["</text>.x", c],
    ]);
  const tuned = await tuneModel(renamed(X), Y, {
    method: "isb.splsdrcox",
    grid: { components: [1], variables: [1, 3] },
    runs: 1,
    folds: 3,
  });
  expect(Object.keys(tuned.best.variables)).toEqual(Object.keys(renamed(X)));
  await expectValidChart(plot(tuned));
  expect(lp(fit({}, renamed(X)), renamed(fresh.X))).toEqual(lp(model));
});

test("tuning shares work without changing a fit, on any number of threads", async () => {
  const options = {
    method: "mb.splsdacox",
    grid: { components: [1, 2], design: [0, "estimated"], variables: [2, { a: 1, b: 4, c: 2 }] },
    runs: 1,
    folds: 3,
  };
  const tuned = await tuneModel(X, Y, { ...options, workers: 1 });
  expect((await tuneModel(X, Y, { ...options, workers: 2 })).results.objects()).toEqual(
    tuned.results.objects(),
  );
  const folds = tuned.predictions.array("fold");
  const outside = (table) =>
    withColumn(table, "fold", (_, i) => folds[i])
      .filter((d) => d.fold !== 1)
      .select(aq.not("fold"));
  const train = Object.fromEntries(Object.entries(X).map(([name, table]) => [name, outside(table)]));
  for (const { components, design, variables, aic } of tuned.byFold.filter((d) => d.fold === 1).objects())
    expectClose(
      fitModel(train, outside(Y), { method: options.method, components, design, variables }).aic,
      aic,
      1e-10,
    );
});

test("isb tunes each block as its own method would, then their combination", async () => {
  const common = { grid: { components: [1, 2], penalty: [0.3, 0.8] }, runs: 2, folds: 3 };
  const steps = [];
  const tuned = await tuneModel(X, Y, {
    method: "isb.splsdrcox_penalty",
    ...common,
    onProgress: (step) => steps.push(step),
  });
  const alone = await tuneModel(X.b, Y, { method: "splsdrcox_penalty", ...common });
  expect(tuned.results.filter((d) => d.block === "b").array("auc")).toEqual(alone.results.array("auc"));
  expect([tuned.best.components.b, tuned.best.penalty.b]).toEqual([
    alone.best.components,
    alone.best.penalty,
  ]);
  expect(tuned.byRun.get("cIndex")).toBeGreaterThan(alone.results.get("cIndex") + 0.03);
  expect(steps.at(-1)).toEqual({ done: steps.length, total: steps.length });
  await expectChart("tuning-by-block", plot(tuned));
});

test("the search is drawn by block", () =>
  expectChart(
    "variable-search-blocks",
    survlab.plotVariableSearch(fit({ variables: { c: 2 }, searchPoints: 3 })),
  ));

test.each([
  [() => fit({}, X.a), 'takes two or more blocks, as in { rna, mirna }. For one table, use "splsdrcox"'],
  [() => fit({}, { ...X, b: X.b.slice(1) }), 'block "b" lacks 1 id of block "a": "p1"'],
  [() => model.predict({ a: X.a, c: X.c }), 'X has no block "b"'],
  [() => fit({ variables: { d: 2 } }), 'variables names "d", which is not a block of X'],
  [() => fit({ variables: [2, 3, 4] }), "by block name"],
  [() => fit({ keep: ["x99"] }), "not a column of any block"],
  [
    () =>
      fit({
        design: [
          [0, 1],
          [1, 0],
        ],
      }),
    "a row for each of the 3 blocks",
  ],
  [() => fit({ design: { a: { b: 0.2 }, b: { a: 0.3 } } }), "by both 0.2 and 0.3"],
  [() => fit({ design: { a: { z: 0.2 } } }), 'design names "z"'],
  [() => fit({ design: 2 }), "a link from 0 to 1"],
  [() => fit({ minEpv: 60 }), "a component for each of 3 blocks"],
  [() => fit({ method: "sb.splsdrcox", components: { a: 1 } }), "components must be a whole number"],
  [() => blockDesign(fit({ method: "sb.splsdrcox" })), "link their blocks"],
  [
    () => tuneModel(X, Y, { method: "isb.splsicox", grid: { minEpv: [2, 5] } }),
    "cannot differ between blocks",
  ],
])("bad input is named: %#", (call, message) => expect(async () => call()).rejects.toThrow(message));
