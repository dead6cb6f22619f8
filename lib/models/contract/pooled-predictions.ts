// Predictions are pooled on the scale on which they are nearest to normal (Marshall et al. 2009).
import { SurvlabError } from "../../base/errors.ts";
import { sameIds } from "../../frame/ids.ts";
import { numbersOf } from "../../frame/numbers.ts";
import { cellsOf, hasColumn, tableOf, type Table } from "../../frame/table.ts";
import { marginOf, poolEstimate } from "../../numeric/rubin.ts";
import { indices } from "../../numeric/vectors.ts";

interface Link {
  to(value: number): number;
  back(linked: number): number;
  /** The size of the derivative of `back`, where it gives `value`. */
  slope(value: number): number;
  readonly range: readonly [number, number];
}

const IDENTITY: Link = {
  to: (value) => value,
  back: (linked) => linked,
  slope: () => 1,
  range: [-Infinity, Infinity],
};
const LOG: Link = { to: Math.log, back: Math.exp, slope: (value) => value, range: [0, Infinity] };
const SURVIVAL: Link = {
  to: (value) => Math.log(-Math.log(value)),
  back: (linked) => Math.exp(-Math.exp(linked)),
  slope: (value) => -value * Math.log(value),
  range: [0, 1],
};
const INCIDENCE: Link = {
  to: (value) => Math.log(-Math.log1p(-value)),
  back: (linked) => -Math.expm1(-Math.exp(linked)),
  slope: (value) => -(1 - value) * Math.log1p(-value),
  range: [0, 1],
};

function linkOf(type: string): Link {
  if (type === "survival") return SURVIVAL;
  if (type === "incidence") return INCIDENCE;
  return ["lp", "location", "terms"].includes(type) ? IDENTITY : LOG;
}

export interface PooledPrediction {
  readonly value: number;
  readonly se: number;
  readonly lower: number;
  readonly upper: number;
  readonly fmi: number;
}

/** One prediction of this type, from its value and standard error in each imputation. */
export function poolPrediction(
  type: string,
  values: readonly number[],
  errors: readonly number[],
  { completeDf, level }: { completeDf: number; level: number },
): PooledPrediction {
  const usual = linkOf(type);
  // A survival of 0 or 1 has no place on its usual scale, and nor has a negative time of a Gaussian model.
  const link = values.every((value) => Number.isFinite(usual.to(value))) ? usual : IDENTITY;
  const variances = errors.map((error, m) => (error / link.slope(values[m])) ** 2);
  const pooled = poolEstimate(values.map(link.to), variances, completeDf);
  const value = link.back(pooled.estimate);
  const margin = marginOf(pooled, level);
  const limits = [link.back(pooled.estimate - margin), link.back(pooled.estimate + margin)];
  const [least, most] = values.some((own) => own < usual.range[0]) ? IDENTITY.range : usual.range;
  return {
    value,
    se: pooled.se * link.slope(value),
    lower: Math.max(Math.min(...limits), least),
    upper: Math.min(Math.max(...limits), most),
    fmi: pooled.se > 0 ? pooled.fmi : NaN,
  };
}

/** Pools the tables that the models' `predict` gave. They have the column `se` if errors or limits are wanted. */
export function poolPredictionTables(
  tables: readonly Table[],
  settings: { type: string; se: boolean; interval: boolean; level: number; completeDf: number },
): Table {
  const { type, se, interval } = settings;
  const [first] = tables;
  if (!tables.every((table) => sameIds(cellsOf(table, "id"), cellsOf(first, "id"))))
    throw new SurvlabError("The pooled models were fitted to different rows. Pass the rows to predict as X.");
  const read = (name: string): Float64Array[] =>
    tables.map((table) => numbersOf(table, name, "The predictions"));
  const values = read(type);
  const errors = se || interval ? read("se") : undefined;
  const rows = indices(first.numRows()).map((i) =>
    poolPrediction(
      type,
      values.map((own) => own[i]),
      errors?.map((own) => own[i]) ?? values.map(() => NaN),
      settings,
    ),
  );
  const column = (name: keyof PooledPrediction): number[] => rows.map((row) => row[name]);
  return first.select(first.columnNames((name) => name !== "se" && name !== "note")).assign(
    tableOf({
      [type]: column("value"),
      ...(se && { se: column("se") }),
      ...(interval && { lower: column("lower"), upper: column("upper") }),
      ...(errors && { fmi: column("fmi") }),
      ...(hasColumn(first, "note") && { note: cellsOf(first, "note") }),
    }),
  );
}
