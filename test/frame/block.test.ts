import { expect, test } from "vitest";
import { blockColumns, blockRows, workingCopy } from "../../lib/frame/block.ts";
import { filterColumns, filterDefaults } from "../../lib/frame/filters.ts";
import { fromColumns } from "../../lib/numeric/dense.ts";
import { indices } from "../../lib/numeric/vectors.ts";
import { withWorkspace } from "../../lib/numeric/workspace.ts";

test("rows of rows of a block read the same in every way, and writing to a copy leaves them alone", () => {
  const values = fromColumns([
    [1, 2, 3, 4],
    [5, 6, 7, 8],
  ]);
  const inner = blockRows(blockRows({ name: "rna", columns: ["a", "b"], values }, [3, 1, 0]), [2, 0]);
  const copy = withWorkspace((space) => {
    const { data } = workingCopy(space, inner);
    const before = [...data];
    data.fill(0);
    return before;
  });
  expect(copy).toEqual([1, 4, 5, 8]);
  expect([...blockColumns(inner, ["b"]).data]).toEqual([5, 8]);
  expect(structuredClone(inner)).toEqual({
    name: "rna",
    columns: ["a", "b"],
    values: fromColumns([
      [1, 4],
      [5, 8],
    ]),
  });
});

test.each([1e-12, 1, 1e12])(
  "a column in units of %d is nearly constant up to a tenth of distinct values",
  (unit) => {
    const withDistinct = (count) => indices(200).map((i) => unit * (i < count ? i / 7 : 0));
    expect(filterColumns(fromColumns([20, 21].map(withDistinct)), ["a", "b"], filterDefaults)).toEqual([
      "near-zero variance",
      undefined,
    ]);
  },
);
