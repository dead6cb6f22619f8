// Covariates that change with time. Each risk set gets its own copy of its rows and is a stratum of its own, so the
// ordinary partial likelihood applies. The copies are made a batch at a time: memory does not grow as rows × event times.
import { column, columnsOf, row, zeros, type Dense } from "../numeric/dense.ts";
import { axpy, times } from "../numeric/routines.ts";
import { countBelow, distinct, order } from "../numeric/sorting.ts";
import { sum, take } from "../numeric/vectors.ts";
import { withWorkspace } from "../numeric/workspace.ts";
import { isIndicator, type CoxObjective } from "./cox.ts";
import { rowsByStratum, weightsOf, type SurvivalData } from "./data.ts";
import { PartialLikelihood } from "./partial-likelihood.ts";
import { RiskSets, type Ties } from "./risk-sets.ts";

interface RiskSet {
  readonly stratum: number;
  readonly time: number;
  readonly rows: Int32Array;
}

export interface Batch {
  /** Each risk set's columns, less its `origin`. */
  readonly x: Dense;
  readonly sets: RiskSets;
  /** The row of the data that each row copies. */
  readonly rows: Int32Array;
  readonly offset?: Float64Array;
  /** For each stratum of `sets`, the risk set that it is. `origin` is the first of its rows, so a constant column is exactly 0. */
  readonly members: readonly { stratum: number; time: number; size: number; origin: Float64Array }[];
  /** The columns that hold only -1, 0 and 1. */
  readonly indicators: readonly boolean[];
}

export interface StackSource {
  readonly data: SurvivalData;
  readonly ties: Ties;
  readonly offset?: Float64Array;
  readonly columns: number;
  columnsAt(rows: Int32Array, time: number): Dense;
}

/** In doubles: the size at which a batch is closed, all that is kept between passes, and what a row takes besides its columns. */
const [BATCH_SIZE, KEPT_SIZE, ROW_OVERHEAD] = [2 ** 17, 2 ** 23, 6];

export class Stack {
  private readonly source: StackSource;
  private readonly kept: Batch[] = [];
  private keptSize = 0;

  constructor(source: StackSource) {
    this.source = source;
  }

  /** By stratum, then time. */
  private *riskSets(): Generator<RiskSet> {
    const { data } = this.source;
    for (const [stratum, rows] of rowsByStratum(data, order(data.time)).entries()) {
      const exits = take(data.time, rows);
      for (const time of distinct(exits.filter((_, k) => data.event[rows[k]]))) {
        const remaining = rows.subarray(countBelow(exits, time));
        yield {
          stratum,
          time,
          rows: data.entry ? remaining.filter((i) => data.entry![i] < time) : remaining,
        };
      }
    }
  }

  *batches(): Generator<Batch> {
    let [group, size, index] = [[] as RiskSet[], 0, 0];
    const close = (): Batch => {
      const batch = this.kept[index] ?? this.build(group);
      if (index === this.kept.length && (this.keptSize += size) <= KEPT_SIZE) this.kept.push(batch);
      [group, size, index] = [[], 0, index + 1];
      return batch;
    };
    for (const set of this.riskSets()) {
      group.push(set);
      size += set.rows.length * (this.source.columns + ROW_OVERHEAD);
      if (size >= BATCH_SIZE) yield close();
    }
    if (group.length > 0) yield close();
  }

  private build(group: readonly RiskSet[]): Batch {
    const { data, ties, offset, columns, columnsAt } = this.source;
    const count = sum(group.map(({ rows }) => rows.length));
    const [x, rows, strata, event] = [
      zeros(count, columns),
      new Int32Array(count),
      new Int32Array(count),
      new Uint8Array(count),
    ];
    const indicators = new Array<boolean>(columns).fill(true);
    let first = 0;
    const members = group.map(({ stratum, time, rows: own }, g) => {
      const block = columnsAt(own, time);
      const origin = row(block, 0);
      for (let j = 0; j < columns; j++) {
        const [values, start] = [column(block, j), j * count + first];
        indicators[j] &&= isIndicator(values);
        for (let k = 0; k < own.length; k++) x.data[start + k] = values[k] - origin[j];
      }
      for (let k = 0; k < own.length && data.time[own[k]] === time; k++)
        event[first + k] = data.event[own[k]];
      rows.set(own, first);
      strata.fill(g, first, (first += own.length));
      return { stratum, time, size: own.length, origin };
    });
    const weights = data.weights && take(data.weights, rows);
    const sets = new RiskSets({ time: new Float64Array(count), event, strata, weights }, ties);
    return { x, sets, rows, offset: offset && take(offset, rows), members, indicators };
  }

  /** The likelihood, summed over the batches. One pass gives its value and both derivatives. */
  objective(): CoxObjective {
    const { data, columns } = this.source;
    let last: { beta: Float64Array; logLik: number; gradient: Float64Array; information: Dense } | undefined;
    return {
      ...this.survey(),
      events: sum(weightsOf(data).filter((_, i) => data.event[i])),
      evaluate: (beta) => {
        if (last?.beta.every((value, j) => value === beta[j])) return last.logLik;
        const total = {
          beta,
          logLik: 0,
          gradient: new Float64Array(columns),
          information: zeros(columns, columns),
        };
        for (const batch of this.batches()) {
          withWorkspace((space) => {
            const x = space.holdMatrix(batch.x);
            const lp = times(x, beta, space.vector(x.rows));
            if (batch.offset) axpy(1, batch.offset, lp);
            const likelihood = new PartialLikelihood(space, batch.sets);
            total.logLik += likelihood.evaluate(lp);
            axpy(1, likelihood.gradient(x), total.gradient);
            axpy(1, likelihood.information(x).data, total.information.data);
          });
        }
        return (last = total).logLik;
      },
      derivatives: () => last!,
    };
  }

  private survey(): Pick<CoxObjective, "means" | "spreads"> {
    const { columns } = this.source;
    const [totals, deviations] = [new Float64Array(columns), new Float64Array(columns)];
    const centered = new Uint8Array(columns);
    let count = 0;
    for (const { x, members, indicators } of this.batches()) {
      count += x.rows;
      columnsOf(x).forEach((values, j) => {
        totals[j] += sum(values) + sum(members.map(({ size, origin }) => size * origin[j]));
        for (let i = 0; i < values.length; i++) deviations[j] += Math.abs(values[i]);
        centered[j] |= Number(!indicators[j]);
      });
    }
    return {
      means: totals.map((total, j) => (centered[j] ? total / count : 0)),
      spreads: deviations.map((total) => total / count || 1),
    };
  }
}
