import { expect, test } from "vitest";
import { cIndexOf, concordance } from "../../lib/metrics/concordance.ts";
import { Random } from "../../lib/numeric/random.ts";
import { data, expectClose, outcomeFrom, referenceTest } from "../support/reference.ts";

function expectConcordance(
  { cIndex, se, concordant, discordant, tiedScore, tiedTime, tiedBoth },
  expected,
  tolerance,
) {
  const count = { concordant, discordant, "tied.x": tiedScore, "tied.y": tiedTime, "tied.xy": tiedBoth };
  expectClose({ concordance: cIndex, se, count }, expected, tolerance);
}

referenceTest("cox/concordance-lung", async ({ expected, tolerance }) => {
  const rows = (await data("lung")).objects();
  for (const [timeWeight, want] of Object.entries(expected.timewt)) {
    expectConcordance(
      concordance(
        outcomeFrom(rows, (d) => d.status === 2),
        Float64Array.from(rows, (d) => d.age),
        { timeWeight },
      ),
      want,
      tolerance,
    );
  }
});

referenceTest("cox/concordance-veteran", async ({ expected, tolerance }) => {
  const rows = (await data("veteran")).objects();
  const [outcome, score] = [outcomeFrom(rows), Float64Array.from(rows, (d) => -d.karno)];
  for (const [timeWeight, want] of Object.entries(expected.timewt))
    expectConcordance(concordance(outcome, score, { timeWeight }), want, tolerance);
  expectConcordance(concordance(outcome, score, { maxTime: 200 }), expected.ymax_200, tolerance);
  expectConcordance(
    concordance({ ...outcome, weights: score.map((_, i) => 0.5 + ((i + 1) % 4) / 4) }, score),
    expected.weighted,
    tolerance,
  );
  const strata = Int32Array.from(rows, (d) =>
    ["adeno", "large", "smallcell", "squamous"].indexOf(d.celltype),
  );
  expectConcordance(concordance({ ...outcome, strata }, score), expected.strata_celltype, tolerance);
});

test.each([1, 2, 3, 4])("equals a count of all pairs, with ties and late entry (seed %i)", (seed) => {
  const random = new Random(seed);
  const rows = Array.from({ length: 50 }, () => {
    const entry = random.index(6);
    return { entry, time: entry + 1 + random.index(6), status: random.index(2), score: random.index(5) };
  });
  const pairs = rows.flatMap((a) =>
    rows
      .filter((b) => a.status && b.entry < a.time && (b.time > a.time || (b.time === a.time && !b.status)))
      .map((b) => (Math.sign(a.score - b.score) + 1) / 2),
  );
  const { cIndex } = concordance(
    { ...outcomeFrom(rows), entry: Float64Array.from(rows, (d) => d.entry) },
    Float64Array.from(rows, (d) => d.score),
  );
  expectClose(cIndex, pairs.reduce((a, b) => a + b) / pairs.length, 1e-14);
});

test("the C-index alone is the same, with ties, weights and strata", () => {
  const random = new Random(9);
  const draw = (count) => Float64Array.from({ length: 200 }, () => random.index(count));
  const [outcome, score] = [{ time: draw(30), event: Uint8Array.from(draw(2)) }, draw(15)];
  for (const data of [
    outcome,
    { ...outcome, weights: draw(3).map((w) => w + 0.5), strata: Int32Array.from(draw(3)) },
  ])
    expect(cIndexOf(data, score)).toBeCloseTo(concordance(data, score).cIndex, 14);
});
