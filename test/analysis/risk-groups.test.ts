import { expect, test } from "vitest";
import { outcomeOf } from "../../lib/frame/outcome.ts";
import { fitModel, riskGroups, datasets, publishedModel } from "../../lib/index.ts";
import { logRankScores } from "../../lib/survival/cut-point.ts";
import { evaluationCase } from "../support/evaluation.ts";
import { expectClose, referenceTest } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";

function figuresOf(groups) {
  const [low, high] = groups.summary.objects();
  return {
    nLow: low.n,
    nHigh: high.n,
    medianLow: low.median,
    medianHigh: high.median,
    chisq: groups.test.chisq,
    p: groups.p,
  };
}

for (const name of ["leukemia", "pbc", "vignette"]) {
  referenceTest(`evaluation/km-${name}`, async (found) => {
    const { inputs, expected, tolerance } = found;
    const { fit, train, test: held } = await evaluationCase(found);
    const model = fit(inputs.fittedBy);
    const expectGroups = (groups, { train, test }) =>
      expectClose(
        [groups, groups.apply(held.X, held.Y)].map(figuresOf),
        [train, test],
        tolerance,
        groups.marker,
      );
    const leading = { top: inputs.top, ...(expected.COMP && { components: [1, 2] }) };
    const groupsBy = {
      LP: (_, options) => riskGroups(model, options),
      COMP: (marker, options) => riskGroups(model, { by: "component", ...options }).get(marker),
      VAR: (marker, options) => riskGroups(model, { by: "variable", ...leading, ...options }).get(marker),
    };
    for (const [type, markers] of Object.entries(inputs.markers)) {
      for (const [marker, { fold }] of Object.entries(markers)) {
        const want = expected[type][marker];
        const averaged = groupsBy[type](marker, { minProportion: inputs.minProp, folds: fold });
        expectClose(averaged.cut, want.cutoff, tolerance, marker);
        expectGroups(averaged, want);
        const once = groupsBy[type](marker, { minProportion: inputs.minProp });
        expectClose(
          once,
          { cut: want.allRows.cut, pCorrected: want.allRows.pLausenSchumacher },
          tolerance,
          marker,
        );
      }
    }
    const variables = Object.keys({ ...expected.VAR, ...expected.binary });
    expect(riskGroups(model, { by: "variable", ...leading }).markers.toSorted()).toEqual(variables.sort());
    for (const [marker, want] of Object.entries(expected.binary ?? {}))
      expectGroups(groupsBy.VAR(marker), want);
    if (expected.givenLpCutoff)
      expectGroups(riskGroups(model, { cut: expected.givenLpCutoff.cutoff }), expected.givenLpCutoff);
    expectClose(logRankScores(outcomeOf(train.Y)), expected.logRankScores, tolerance);
  });
}

const [training, other] = [1, 2].map((seed) => simulate({ rows: 150, effects: [1, -1], seed }));
const model = fitModel(training.X, training.Y, { method: "splsdrcox", components: 2, variables: 5 });

test("the training cut goes unchanged to other rows", () => {
  const groups = riskGroups(model);
  const wanted = model
    .predict(other.X)
    .array("lp")
    .map((lp) => (lp > groups.cut ? "High risk" : "Low risk"));
  const applied = groups.apply(other.X, other.Y);
  expect(applied.assignments.array("group")).toEqual(wanted);
  expect(applied.pCorrected).toBeNull();
  expect(applied.toString()).toContain("risk groups, test rows");
  expect(groups.apply(training.X, training.Y).toString()).toContain("risk groups, training rows");
  expect(groups.apply(other.X.slice(0, 1), other.Y.slice(0, 1)).p).toBeNull();
});

test.each(["component", "variable"])(
  "by %s, applying the cuts to the training rows gives the training groups",
  (by) => {
    const groups = riskGroups(model, { by });
    expectClose(groups.summary.objects(), groups.apply(training.X, training.Y).summary.objects());
  },
);

test("the corrected p-value keeps noise out, where the plain one does not", () => {
  const { X, Y } = simulate({ rows: 150, columns: 200 });
  const noise = fitModel(X, Y, { method: "splsdrcox", components: 1, variables: 1 });
  const rows = riskGroups(noise, { by: "variable", variables: X.columnNames().slice(1) }).summary.objects();
  const passing = (name) => rows.filter((row) => row[name] <= 0.05).length;
  expect(passing("p")).toBeGreaterThan(30);
  expect(passing("pCorrected")).toBeLessThan(15);
});

test("what is left out is said", () => {
  const strong = riskGroups(model, { by: "variable", significance: 0.001 });
  expect(strong.markers.toSorted()).toEqual(["x1", "x2"]);
  expect(strong.toString()).toContain("training p above 0.001");
  const gappy = withColumn(other.X, "x1", (value, i) => (i < 3 ? null : value));
  expect(strong.apply(gappy, other.Y).toString()).toContain(
    "Left out 3 rows with missing cells from the groups by x1",
  );
});

test("random folds follow the seed", () => {
  const cut = (seed) => riskGroups(model, { conventions: "r", seed }).cut;
  expect(cut(1)).toBe(cut(1));
  expect(new Set([1, 2, 3].map(cut)).size).toBeGreaterThan(1);
});

test("bad input is named", () => {
  expect(() => riskGroups(model, { top: 3 })).toThrow('top applies only with by: "variable"');
  expect(() => riskGroups(model, { by: "component", components: [3] })).toThrow("no component 3");
  expect(() => riskGroups(model, { by: "variable", variables: ["x11"] })).toThrow('Did you mean "x1"');
  expect(() => riskGroups(model, { by: "component", cut: { comp1: 0 } })).toThrow('cut names "comp1"');
  expect(() => riskGroups(model, { folds: [1, 2] })).toThrow("each of the 150 training rows");
  expect(() => riskGroups(fitModel(training.X, training.Y, { method: "cox" }), { by: "component" })).toThrow(
    "needs latent components",
  );
});

test("a published model and a column of its scores give the groups of that column", async () => {
  const lung = await datasets.lung();
  const Y = lung.select("time").assign(lung.derive({ event: (d) => d.status === 2 }).select("event"));
  const X = lung.select("age");
  const plain = riskGroups(X, Y, { variables: ["age"], cut: "tertiles" }).get("age");
  for (const prediction of ["age", publishedModel({ coefficients: { age: 0.02 } })]) {
    const groups = riskGroups(prediction, X, Y, { cut: "tertiles" });
    expect(groups.p).toBe(plain.p);
    expect(groups.apply(X, Y).p).toBe(plain.p);
  }
  expect(() => riskGroups("age", X, Y, { cause: 1 })).toThrow(/no option "cause"/);
});
