// A fit that draws rows and columns at random would change with their order in the user's table. These give one order for any.
import { blockColumns, type Block } from "../../frame/block.ts";
import { cohortRows, type Cohort } from "../../frame/cohort.ts";
import { columnsOf } from "../../numeric/dense.ts";
import { indices } from "../../numeric/vectors.ts";

/** Rows that agree in their outcome and in this many columns keep their order. */
const TIE_BREAKERS = 12;

export const byName = (a = "", b = ""): number => Number(a > b) - Number(a < b);

export const blocksByName = ({ blocks }: Cohort): Block[] =>
  blocks.toSorted((a, b) => byName(a.name, b.name));

/** The rows in order of stratum and time, and the cohort of them. */
export function inCanonicalOrder(given: Cohort): { order: number[]; cohort: Cohort } {
  const { outcome, byRow } = given;
  const predictors = blocksByName(given).flatMap((block) =>
    columnsOf(blockColumns(block, block.columns.toSorted(byName).slice(0, TIE_BREAKERS))),
  );
  const keys = [
    byRow?.strata,
    outcome.time,
    Float64Array.from(outcome.event),
    outcome.entry,
    ...predictors,
  ].filter((key) => key !== undefined);
  const order = indices(outcome.time.length).sort((a, b) => {
    for (const key of keys) {
      const difference = key[a] - key[b] || Number(Number.isNaN(key[a])) - Number(Number.isNaN(key[b]));
      if (difference) return difference;
    }
    return 0;
  });
  return { order, cohort: cohortRows(given, order) };
}
