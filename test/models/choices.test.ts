import * as aq from "arquero";
import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { fitModel, loadModel, plotBiplot, plotScores, saveModel } from "../../lib/index.ts";
import { mean, sum } from "../../lib/numeric/vectors.ts";
import { expectValidChart } from "../support/charts.ts";
import { scratchFolder } from "../support/programs.ts";
import { data, expectClose } from "../support/reference.ts";

const X = await data("leukemia-expression");
const Y = await data("leukemia-outcome");
const genes = X.columnNames().slice(1);
const blocks = { left: X.select("id", genes.slice(0, 250)), right: X.select("id", genes.slice(250, 500)) };
const r = { conventions: "r" } as const;
const joint = fitModel(blocks, Y, {
  method: "mb.splsdacox",
  components: 2,
  variables: { left: 8, right: 12 },
  ...r,
});

const centered = (values) => Array.from(values, (value: number) => value - mean(values));
const squares = (values) => sum(values.map((value) => value ** 2));
const event = centered(Y.array("event").map(Number));

function fittedBy(rows) {
  const fitted = event.map(() => 0);
  for (const { variable, coef } of rows)
    centered(X.array(variable)).forEach((value, i) => (fitted[i] += coef * value));
  return fitted;
}

test("coxEN gives and prints Coxmos's lambda, and has none of the other choices", () => {
  const model = fitModel(X, Y, { method: "coxEN", alpha: 0.5, maxVariables: 8, ...r });
  expectClose(model.lambda, 0.42365577, { relative: 1e-7 });
  expect(model.toString()).toContain("lambda: 0.4237");
  const tables = [model.stepwise, model.variableSearch, model.explainedVariance, model.plsCoefficients];
  expect(tables.map((table) => table.numRows())).toEqual([0, 0, 0, 0]);
  expect([model.componentCount, model.variablesPerComponent, joint.lambda]).toEqual([0, null, null]);
});

test("PLS's coefficients leave the residual sum of squares that the model reports", () => {
  const model = fitModel(X, Y, { method: "splsdacox", components: 3, variables: [4, 9, 6], scale: true });
  expect([model.componentCount, model.variablesPerComponent]).toEqual([3, [4, 9, 6]]);
  const expected = [1, 2, 3].map((count) => {
    const fitted = fittedBy(model.plsCoefficients.objects().filter((row) => row.components === count));
    return {
      residualSquares: squares(event.map((value, i) => value - fitted[i])),
      totalSquares: squares(event),
    };
  });
  expectClose(model.explainedVariance.select("residualSquares", "totalSquares").objects(), expected, 1e-9);
});

test("a block's coefficients project the event indicator on that block's scores", () => {
  for (const block of Object.keys(blocks)) {
    const fitted = fittedBy(
      joint.plsCoefficients.objects().filter((row) => row.block === block && row.components === 2),
    );
    expect(squares(fitted)).toBeGreaterThan(0.1);
    expectClose(sum(fitted.map((value, i) => value * event[i])), squares(fitted), 1e-9);
  }
});

test("a joint model has Coxmos's shares by block, in its file and on its axes", async () => {
  const file = `${scratchFolder()}/joint.json`;
  await saveModel(joint, file);
  for (const model of [joint, await loadModel(file)])
    expectClose(model.explainedVariance.array("r2"), [0.2010983, 0.0591248, 0.2448841, 0.0654153], {
      absolute: 1e-7,
    });
  expect(JSON.stringify(plotScores(joint).spec)).toContain("comp_1_right (24.5% of the block)");
});

test("separate blocks list a search for each block that had one", () => {
  const model = fitModel(blocks, Y, {
    method: "sb.splsdrcox",
    components: 1,
    variables: { left: 5 },
    maxVariables: 9,
  });
  const rows = model.variableSearch.objects();
  expect(new Set(rows.map(({ block }) => block))).toEqual(new Set(["right"]));
  const [best, ...others] = rows.filter(({ chosen }) => chosen);
  expect([model.variablesPerComponent, others]).toEqual([{ left: 5, right: best.variables }, []]);
});

test("a model of version 1 gives what it kept, and says what it lacks", async () => {
  const saved = (name) => loadModel(packageFile("test/fixtures/models/1", `${name}.model.json`));
  const [pls, multiblock] = [await saved("pls"), await saved("multiblock")];
  expect(pls.explainedVariance.array("totalSquares")).toEqual([null, null]);
  expect(pls.explainedVariance.get("r2", 0)).toBeGreaterThan(0);
  expect(() => pls.plsCoefficients).toThrow("did not keep its plsCoefficients. Fit it again.");
  expect(() => multiblock.explainedVariance).toThrow("did not keep its explainedVariance. Fit it again.");
  expect(multiblock.variablesPerComponent).toEqual({ a: 2, b: 2 });
});

test.each([plotScores, plotBiplot])(
  "one far patient goes to the edge, and the others fill the panel",
  async (draw) => {
    const columns = genes
      .slice(0, 30)
      .map((name) => [name, X.array(name).map((value, i) => (i === 0 ? 30 * value : value))]);
    const model = fitModel(aq.table({ id: X.array("id"), ...Object.fromEntries(columns) }), Y, {
      method: "splsdrcox",
      components: 2,
      variables: 30,
    });
    const chart = draw(model);
    await expectValidChart(chart);
    const [{ title, layer }] = chart.spec.concat;
    expect(JSON.stringify(title)).toContain("1 patient beyond the edge");
    const { data: patients, encoding } = layer.find(({ mark }) => mark.type === "circle");
    expect(patients.values).toHaveLength(87);
    const span = (values) => Math.max(...values) - Math.min(...values);
    const shares = ["x", "y"].map(
      (axis) => span(patients.values.map((point) => point[axis])) / span(encoding[axis].scale.domain),
    );
    // A biplot's panel also holds the arrows.
    expect(Math.max(...shares)).toBeGreaterThan(draw === plotScores ? 0.4 : 0.25);
  },
);
