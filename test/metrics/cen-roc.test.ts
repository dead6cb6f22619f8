import * as aq from "arquero";
import { expect, test } from "vitest";
import { cenROC } from "../../lib/index.ts";
import { markerCase } from "../support/markers.ts";
import { data, expectClose, referenceTest } from "../support/reference.ts";
import { simulate } from "../support/simulate.ts";

const optionsOf = ({ t, U, h, bw, method, ktype, ktype1 }) => ({
  at: t,
  grid: U,
  markerBandwidth: h,
  bandwidth: bw,
  method,
  kernel: ktype,
  markerKernel: ktype1,
});

function expectRun(sample, run, tolerance) {
  const options = optionsOf(run.options);
  const roc = cenROC(sample, { ...options, conventions: "r" });
  const check = (actual, expected) =>
    expected !== undefined && expectClose(actual, expected, tolerance, JSON.stringify(run.options));
  // The ends of R's empirical curve hinge on its rounding errors.
  const inner = (values) => (options.method === "emp" ? values?.slice(1, -1) : values);
  // The cases hold 12 significant digits, which for a sum above 1,000 is coarser than their tolerance.
  const cases = Number(roc.caseWeights.reduce((a, b) => a + b).toPrecision(12));
  check([roc.auc, roc.markerBandwidth, cases], [run.auc, run.h, run.sumWeights]);
  check(roc.caseWeights, run.weights);
  check(roc.bandwidth, run.bw);
  check(inner(roc.curve.array("sensitivity")), inner(run.roc));
  check({ ...roc.youden, sens: roc.youden.sensitivity, spec: roc.youden.specificity }, run.youden);
  check(cenROC(sample, { ...options, method: "emp" }).auc, run.aucTrapezoid);
}

for (const name of [
  "lung-tied-marker",
  "lung-tied-marker-rows-by-time",
  "pbc-beran-kernels",
  "pbc-cv-bandwidth",
  "pbc-default",
  "pbc-smoothing",
  "rotterdam-large",
]) {
  referenceTest(`roc/cenroc-${name}`, async (found) => {
    const sample = await markerCase(found);
    for (const run of found.expected.runs) expectRun(sample, run, found.tolerance);
  });
}

referenceTest("roc/cenroc-pbc-bootstrap", async (found) => {
  const { inputs, expected, tolerance } = found;
  // R drew the case's resamples after set.seed(1).
  const options = { at: inputs.t, bootstrap: inputs.B, level: 1 - inputs.alpha, seed: 1, conventions: "r" };
  const { aucInterval, curve } = cenROC(await markerCase(found), options);
  expectClose(
    aucInterval,
    { se: expected.sd, lower: expected.limits[0], upper: expected.limits[1] },
    tolerance,
  );
  expectClose(
    ["sensitivity", "lower", "upper"].map((name) => curve.array(name)),
    [expected.roc, expected.lower, expected.upper],
    tolerance,
  );
});

referenceTest("roc/cenroc-python-readme", async ({ data: [file], inputs, expected, tolerance }) => {
  const table = await data(file);
  const [first, second] = ["example1", "example2"].map((name) => {
    const sample = table.select({ t: "time", E: "event", [inputs[name].marker]: "marker" });
    expectRun(sample, expected.beran[name], tolerance);
    const roc = cenROC(sample, { ...optionsOf(inputs[name]), ...inputs.pythonOptions });
    expectClose(
      { auc: roc.auc, bw: roc.bandwidth, roc: roc.curve.array("sensitivity") },
      expected.python[name],
      tolerance,
    );
    return roc;
  });
  expectClose(first.curve.array("sensitivity").slice(0, 11), expected.readme.example1Roc, {
    absolute: tolerance.readmeRoc,
  });
  expectClose(second.auc, expected.readme.example2Auc, tolerance);
});

const { X, Y } = simulate({ rows: 200, columns: 1, effects: [1] });
const sample = Y.assign(aq.table({ marker: X.array("x1") }));
const tied = sample.derive({ marker: (d) => aq.op.round(d.marker) });

test.each(["emp", "untra", "tra"])(
  "under tied markers the %s curve does not depend on the order of the rows",
  (method) => {
    const [a, b] = [tied, tied.orderby("time")].map((rows) => cenROC(rows, { at: 0.7, method }));
    expectClose([a.auc, a.youden, a.curve.objects()], [b.auc, b.youden, b.curve.objects()], 1e-10);
  },
);

test("under tied markers the empirical curve passes through every threshold, and encloses the AUC", () => {
  const { thresholds, auc } = cenROC(tied, { at: 0.7 });
  const rates = thresholds.array("specificity").map((share) => 1 - share);
  const sensitivities = (grid) => cenROC(tied, { at: 0.7, method: "emp", grid }).curve.array("sensitivity");
  expectClose(sensitivities(rates).slice(0, -2), thresholds.array("sensitivity").slice(0, -2), 1e-10);
  const heights = sensitivities(Array.from({ length: 2000 }, (_, k) => (k + 0.5) / 2000));
  expectClose(heights.reduce((a, b) => a + b) / 2000, auc, 1e-5);
});

test("a perfect marker and few cases fall back, and say so", () => {
  const time = [1, 2, 3, 4, 5, 6, 7, 8];
  const event = time.map(() => true);
  const perfect = cenROC({ time, event, marker: time.map((value) => -value) }, { at: 4 });
  expectClose(perfect, { auc: 1, bandwidth: null, youden: { index: 1, cut: -5 } });
  expect(perfect.warnings[0]).toContain("the curve is empirical");
  const few = cenROC({ time, event, marker: [9, 3, 1, 2, 4, 5, 6, 7] }, { at: 2, bootstrap: 50 });
  expect(few.bandwidth).toBeGreaterThan(0);
  expect(few.warnings.join()).toMatch(/standard deviation alone.*resamples without cases/);
});

test("bad input is named", () => {
  const columns = { time: [1, 2, 3], event: [1, 0, 1], marker: [3, 2, 1] };
  expect(() => cenROC(columns, {})).toThrow("{ at: 365 }");
  expect(() => cenROC(columns, { t: 2 })).toThrow('use "at"');
  expect(() => cenROC(columns, { at: 0.5 })).toThrow("from the first event (1)");
  expect(() => cenROC(columns, { at: 9 })).toThrow("end of follow-up (3)");
  expect(() => cenROC({ ...columns, marker: [1, 2] }, { at: 2 })).toThrow("marker has 2");
  expect(() => cenROC({ ...columns, marker: [1, null, 2] }, { at: 2 })).toThrow('"marker" (1 row)');
  expect(() => cenROC({ ...columns, event: [1, 2, 2] }, { at: 2 })).toThrow("coded 0/1");
  expect(() => cenROC({ ...columns, marker: "age" }, { at: 2 })).toThrow('marker is "age"');
});
