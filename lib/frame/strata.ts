import { countBelow, distinct, quantile, sorted } from "../numeric/sorting.ts";
import { linearGrid, where, type Numbers } from "../numeric/vectors.ts";

/** The censored rows, then those with an event; an empty group is left out. */
export function strataByEvent(event: Uint8Array): number[][] {
  return [0, 1]
    .map((code) => where(event.length, (i) => event[i] === code))
    .filter((rows) => rows.length > 0);
}

/**
 * The rows between successive quantiles at `breakCount` equally spaced probabilities, lowest first, as caret forms them.
 * For a 0/1 vector this is nearly always a single stratum.
 */
export function strataByQuantile(
  values: Numbers,
  breakCount: number,
): { from: number; to: number; rows: number[] }[] {
  const ascending = sorted(values);
  const breaks = distinct(
    linearGrid(0, 1, breakCount).map((probability) => quantile(ascending, probability)),
  );
  const strata = Array.from({ length: Math.max(breaks.length - 1, 1) }, (_, k) => ({
    from: breaks[k],
    to: breaks[k + 1] ?? breaks[k],
    rows: [] as number[],
  }));
  for (let i = 0; i < values.length; i++) strata[Math.max(countBelow(breaks, values[i]) - 1, 0)].rows.push(i);
  return strata.filter(({ rows }) => rows.length > 0);
}
