// Finds the subjects of repeated measures that were passed without their design.
import { patientColumnOf } from "../../frame/id-columns.ts";
import { idsOf } from "../../frame/ids.ts";
import { patientCodes } from "../../frame/patients.ts";
import type { Table } from "../../frame/table.ts";
import { largestSize } from "../../numeric/algebra.ts";
import { column, type Dense } from "../../numeric/dense.ts";
import { order } from "../../numeric/sorting.ts";

/** The subject of each stored row, by the columns that `withinVariation` made. */
export const withinSubjectsOf = new WeakMap<object, readonly string[]>();

function recordedSubjects(table: Table): readonly (string | number)[] | undefined {
  const labels = table
    .columnNames()
    .map((name) => withinSubjectsOf.get(table.column(name)!))
    .find(Boolean);
  return labels ? Array.from(table.indices(), (i) => labels[i]) : idsOf(table, patientColumnOf(table));
}

/** Once its mean is taken off, a subject's rows add up to 0. This finds such rows where they are neighbours, or mirrored pairs. */
function centredSubjects(x: Dense): number[] | undefined {
  const sums = new Float64Array(x.rows);
  for (let j = 0; j < x.columns; j++)
    column(x, j).forEach((value, i) => (sums[i] += (value || 0) * (2 + Math.sin(j))));
  // A file may have kept only some digits.
  const tolerance = 1e-6 * largestSize(sums);
  let [running, subject] = [0, 0];
  const neighbours = Array.from(sums, (value) =>
    Math.abs((running += value)) > tolerance ? subject : subject++,
  );
  if (Math.abs(running) > tolerance) return undefined;
  if (subject >= 5 && subject <= x.rows / 2) return neighbours;

  const ascending = order(sums);
  const pairs = new Array<number>(x.rows);
  ascending.forEach((i, k) => (pairs[i] = Math.min(k, x.rows - 1 - k)));
  const isMirrored = ascending.every(
    (i, k) => Math.abs(sums[i] + sums[ascending[x.rows - 1 - k]]) <= tolerance,
  );
  return isMirrored && x.rows >= 10 && x.columns > 2 && new Set(sums).size > x.rows / 2 ? pairs : undefined;
}

/** A code for each row's subject, if ids repeat or the subjects' means were taken off. `values` are those of the tables. */
export function hiddenSubjects(tables: readonly Table[], values: readonly Dense[]): Int32Array | undefined {
  return [...tables.map(recordedSubjects), ...values.map(centredSubjects)].map(patientCodes).find(Boolean);
}
