// Standard errors and limits of predictions, from those of the linear predictor or the cumulative hazard.

import { numbersOf } from "../../frame/numbers.ts";
import { tableOf, type Table } from "../../frame/table.ts";
import { criticalZ } from "../../numeric/distributions.ts";

/** Each type as a function of one of those two, with its inverse and the size of its slope. */
const SCALES = {
  plain: { of: (base: number) => base, base: (value: number) => value, slope: () => 1 },
  risk: { of: Math.exp, base: Math.log, slope: (value: number) => value },
  survival: {
    of: (hazard: number) => Math.exp(-hazard),
    base: (value: number) => -Math.log(value),
    slope: (value: number) => value,
  },
  incidence: {
    of: (hazard: number) => -Math.expm1(-hazard),
    base: (value: number) => -Math.log1p(-value),
    slope: (value: number) => 1 - value,
  },
};

/** Adds `se`, or `lower` and `upper`, to a table of predictions. `errors` are on the base scale, where the limits are symmetric. */
export function withUncertainty(
  table: Table,
  type: string,
  errors: Float64Array,
  { se, interval, level = 0.95 }: { se?: boolean; interval?: boolean; level?: number },
): Table {
  const scale = type in SCALES ? SCALES[type as keyof typeof SCALES] : SCALES.plain;
  const values = numbersOf(table, type, "The predictions");
  const floor = type === "lp" || type === "risk" ? -Infinity : 0;
  const z = criticalZ(level);
  const [first, second] = [-z, z].map((side) =>
    values.map((value, n) => scale.of(Math.max(scale.base(value) + side * errors[n], floor))),
  );
  return table.assign(
    tableOf({
      ...(se && {
        se: values.map((value, n) => (Number.isNaN(value) ? NaN : scale.slope(value) * errors[n])),
      }),
      ...(interval && {
        lower: first.map((limit, n) => Math.min(limit, second[n])),
        upper: first.map((limit, n) => Math.max(limit, second[n])),
      }),
    }),
  );
}
