import type { MatrixLike } from "./matrix.ts";
import { countEvents } from "./outcome.ts";
import { PairedRows } from "./paired-rows.ts";
import { type Predictors } from "./predictors.ts";
import type { Table } from "./table.ts";

/**
 * The number of events for each predictor column; for blocks, by block name. An unpenalised Cox model
 * needs about 5 to 10 (Concato et al. 1995); below that, select or reduce the variables.
 *
 * @example
 * const { rna, outcome } = await datasets.acc();
 * eventsPerVariable(rna, outcome); // 28 deaths / 198 genes = 0.14
 */
export function eventsPerVariable(X: Table | MatrixLike, Y: Table): number;
export function eventsPerVariable<Name extends string>(
  X: Record<Name, Table>,
  Y: Table,
): Record<Name, number>;
export function eventsPerVariable(X: Predictors, Y: Table): number | Record<string, number> {
  const { source, outcome } = new PairedRows(X, Y);
  const events = countEvents(outcome);
  const ratios = [...source.tables.keys()].map(
    (block) => [block, events / source.columns(block).length] as const,
  );
  return source.tables.has(undefined) ? ratios[0][1] : Object.fromEntries(ratios);
}

/** The most terms that leave each at least `minEpv` events. */
export function termLimit(events: number, minEpv: number): number {
  return minEpv === 0 ? Infinity : Math.floor(events / minEpv + 1e-9);
}
