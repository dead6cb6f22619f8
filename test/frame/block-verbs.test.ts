import * as aq from "arquero";
import { expect, test } from "vitest";
import {
  blockDesign,
  datasets,
  dropLowVariance,
  encodeFactors,
  fitModel,
  imputeMissing,
} from "../../lib/index.ts";
import { withColumn } from "../support/simulate.ts";
import { contentOf } from "../support/tables.ts";

const id = ["a", "b", "c", "d"];
const clinic = aq.table({ id, sex: ["f", "m", null, "f"], age: [50, null, 70, 63] });
const genes = aq.table({ id, flat: [1, 1, 1, 1], g: [0.5, 2, null, 9] });

test.each([encodeFactors, imputeMissing, dropLowVariance])(
  "$name treats each block as it does a table",
  (verb) => {
    const blocks = { clinic: verb === dropLowVariance ? clinic.select("id", "age") : clinic, genes };
    const step = verb(blocks);
    const applied = step.apply({ genes: genes.slice(1, 3), clinic: blocks.clinic.slice(1, 3) });
    for (const [block, table] of Object.entries(blocks)) {
      const alone = verb(table);
      expect(contentOf(step.table[block])).toEqual(contentOf(alone.table));
      expect(contentOf(applied[block])).toEqual(contentOf(alone.apply(table.slice(1, 3))));
      expect(step.summary.objects().filter((row) => row.block === block)).toEqual(
        alone.summary.objects().map((row) => ({ block, ...row })),
      );
    }
    expect(step.summary.numRows()).toBeGreaterThan(0);
    expect(() => step.apply({ genes })).toThrow('no block "clinic"');
  },
);

test("an option's columns are sought in every block, and an error names its block", () => {
  const blocks = { clinic, genes };
  const { table } = imputeMissing(blocks, { columns: ["g"] });
  expect(table.genes.get("g", 2)).toBe(2);
  expect(table.clinic.get("age", 1)).toBeNull();
  expect(() => imputeMissing(blocks, { columns: ["agee"] })).toThrow(/No block has a column "agee".*"age"/);
  const step = encodeFactors(blocks, { levels: { sex: ["m", "f"] }, dropFirst: true });
  expect(step.table.clinic.array("sex_f")).toEqual([1, 0, null, 1]);
  expect(() => step.apply({ genes, clinic: withColumn(clinic, "sex", () => "x") })).toThrow(
    /Block "clinic".*"x"/,
  );
});

test("blockDesign of data gives the links that a fit estimates", async () => {
  const { rna, mirna, outcome } = await datasets.acc();
  const options = { method: "mb.splsdrcox", components: 1, variables: 10, design: "estimated" };
  const links = blockDesign({ rna, mirna }).objects();
  expect(links).toEqual(blockDesign(fitModel({ rna, mirna }, outcome, options)).objects());
  expect(links[0].link).toBeGreaterThan(0.5);
  expect(() => blockDesign(rna)).toThrow("at least two blocks");
});
