import * as aq from "arquero";
import { expect, test } from "vitest";
import {
  componentScores,
  componentWeights,
  explainPatients,
  fitModel,
  plotPseudoBetas,
  pseudoBetas,
  riskGroups,
} from "../../lib/index.ts";
import { evaluationCase } from "../support/evaluation.ts";
import { expectClose, referenceTest } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

const total = (values) => values.reduce((a, b) => a + b, 0);

/** A column by variable. R also lists the variables whose effect is 0 but for rounding. */
const byVariable = (table, name) => {
  const values = new Map(table.objects().map((row) => [row.variable, row[name]]));
  return new Proxy({}, { get: (_, variable) => values.get(variable) ?? 0 });
};

function expectEffects(model, { top, ...options }, want, tolerance) {
  const table = pseudoBetas(model, { ...options, conventions: "r" });
  const ends = (pick) =>
    Object.fromEntries(
      Object.keys(want.beta).map((name) => [name, pick(want.barMinus[name], want.barPlus[name])]),
    );
  expectClose(
    ["beta", "percent", "lower", "upper"].map((name) => byVariable(table, name)),
    [want.beta, want.percent, ends(Math.min), ends(Math.max)],
    tolerance,
  );
  const shown = pseudoBetas(model, { ...options, top });
  expect(shown.array("variable").toSorted()).toEqual(want.shown.toSorted());
  expectClose(total(shown.array("percent")), want.shareShown, tolerance);
  if (top)
    expect(plotPseudoBetas(model, { ...options, top }).spec.title.subtitle[0]).toContain(
      `${want.sharePrinted}%`,
    );
}

for (const name of ["leukemia", "vignette"]) {
  referenceTest(`evaluation/pseudobeta-${name}`, async (found) => {
    const { inputs, expected, tolerance } = found;
    const {
      fit,
      test: { X },
    } = await evaluationCase(found);
    const model = fit(inputs.fittedBy);
    for (const run of expected.runs) {
      const { onlySig, alpha = [0.05], top, selected_variables: chosen } = run.options;
      expectEffects(
        model,
        { top, significance: onlySig ? alpha[0] : undefined, components: chosen && [chosen] },
        run,
        tolerance,
      );
    }
    expectClose(byVariable(pseudoBetas(model), "se"), expected.deltaMethodSe, tolerance);
    inputs.weights.components.forEach((component, h) => {
      const weights = byVariable(componentWeights(model, { components: [component] }), "weight");
      expectClose(
        inputs.weights.variables.map((variable) => weights[variable]),
        inputs.weights.wStar.map((row) => row[h]),
        tolerance,
      );
    });

    const { firstTestRow: first, firstFiveTestRows: five } = expected;
    expectClose(
      byVariable(explainPatients(model, X.slice(0, 1)).contributions.slice(0, 20), "contribution"),
      first.top20,
      tolerance,
    );
    for (const [type, value] of Object.entries(first.prediction))
      expectClose(model.predict(X.slice(0, 1), { type, times: first.time }).get(type, 0), value, tolerance);
    const { contributions, totals } = explainPatients(model, X.slice(0, 5));
    for (const [variable, values] of Object.entries(five.top10))
      expectClose(
        contributions
          .objects()
          .filter((row) => row.variable === variable)
          .map((row) => row.contribution),
        values,
        tolerance,
      );
    expectClose(totals.array("total"), five.total, tolerance);
  });
}

referenceTest("evaluation/pseudobeta-leukemia-two-blocks", async (found) => {
  const {
    inputs: { top },
    expected,
    tolerance,
  } = found;
  const { train, test: held } = await evaluationCase(found);
  const names = train.X.columnNames().slice(1);
  const halves = (X) => ({ first: X.select(names.slice(0, 250)), second: X.select(names.slice(250)) });
  const model = fitModel(halves(train.X), train.Y, {
    method: "sb.splsdrcox",
    components: 2,
    variables: { first: 8, second: 6 },
    conventions: "r",
  });
  const totals = explainPatients(model, halves(held.X.slice(0, 5))).totals.objects();
  for (const [block, want] of Object.entries(expected.blocks)) {
    expectEffects(model, { block, top }, want, tolerance);
    expectClose(
      totals.filter((row) => row.block === block).map((row) => row.total),
      expected.firstFiveTestRowsTotalByBlock[block],
      tolerance,
    );
  }
  const pooled = pseudoBetas(model, { top }).orderby(aq.desc("beta"));
  expectClose(
    [pooled.array("variable"), pooled.array("percent")],
    [expected.pooled.shown, expected.pooled.percent],
    tolerance,
  );
});

const [training, other] = [1, 2].map((seed) => {
  const { X, Y } = simulate({ effects: [1, -1], seed });
  return { X: withColumn(X, "x1", (value) => 10 + 3 * value), Y };
});
const methods = [
  { method: "cox" },
  { method: "coxEN", maxVariables: 4 },
  { method: "coxSW" },
  { method: "splsicox", components: 3, penalty: 0.5 },
  { method: "splsdrcox", components: 3, variables: 4, dropNonSignificant: true },
  { method: "splsdrcox_penalty", components: 2, penalty: 0.5 },
  { method: "splsdacox", components: 2, variables: 4 },
];

test.each(methods)("the pseudo-betas of $method add up to its linear predictor", (options) => {
  for (const preprocessing of [{}, { scale: true }, { center: false }, { center: false, scale: true }]) {
    const model = fitModel(training.X, training.Y, { ...options, ...preprocessing });
    const effects = pseudoBetas(model).objects();
    const lp = model.predict(other.X).array("lp");
    const sums = other.X.objects().map((row) =>
      total(effects.map(({ variable, beta, center, scale }) => (beta * (row[variable] - center)) / scale)),
    );
    expectClose([sums, explainPatients(model, other.X).totals.array("total")], [lp, lp], 1e-9);
  }
});

const pls = fitModel(training.X, training.Y, { method: "splsdrcox", components: 2, variables: 4 });

test("scores of new rows are those that the Cox fit takes", () => {
  expectClose(componentScores(pls, { X: training.X }).objects(), componentScores(pls).objects(), 1e-10);
  const [first, second] = pls.coefficients.array("coef");
  const lp = componentScores(pls, { X: other.X })
    .objects()
    .map((row) => first * row.comp_1 + second * row.comp_2);
  expectClose(lp, pls.predict(other.X).array("lp"), 1e-10);
});

test("blocks are told apart by their exact names, also when they share columns", () => {
  const options = { method: "sb.splsdrcox", components: 1, variables: 2 };
  const model = fitModel({ mirna: other.X, rna: training.X }, training.Y, options);
  expect(pseudoBetas(model, { block: "rna" }).array("variable").toSorted()).toEqual(["x1", "x2"]);
  expect(componentScores(model, { block: "rna" }).columnNames()).toEqual(["id", "comp_1_rna"]);
  expect(riskGroups(model, { by: "component" }).markers).toEqual(["comp_1_rna", "comp_1_mirna"]);
  expect(riskGroups(model, { by: "variable", variables: ["x1"] }).markers).toEqual([
    "x1 (rna)",
    "x1 (mirna)",
  ]);
  expect(() => pseudoBetas(model, { block: "dna" })).toThrow('no block "dna"');
});

test("a sum that falls short is pointed out, and bad input is named", () => {
  const gappy = withColumn(other.X.slice(0, 2), "x1", (value, i) => (i === 0 ? null : value));
  expect(explainPatients(pls, gappy).toString()).toContain("For 1 patient the contributions do not add up");
  expect(explainPatients(pls, other.X.slice(0, 2)).toString()).not.toContain("Warning");
  expect(() => pseudoBetas(pls, { significance: 1e-200 })).toThrow("Raise significance");
  expect(() => pseudoBetas(pls, { onlySig: true })).toThrow('use "significance"');
  expect(() => explainPatients(pls, other.X.slice(0, 0))).toThrow("no rows");
});
