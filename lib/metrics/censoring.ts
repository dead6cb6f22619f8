// Inverse probability of censoring weights, which the Brier score and Uno's AUC share.
import { countAtMost, countBelow, denseRanks, sorted } from "../numeric/sorting.ts";
import { take, where, type Numbers } from "../numeric/vectors.ts";
import { ofAnyCause, weightsOf, type SurvivalData } from "../survival/data.ts";
import { censoringOf, lifeTable, type LifeTable } from "../survival/life-table.ts";

/**
 * Where follow-up was cut at one of `times`, those censored there are known to be free of the event at that time, and few or none
 * are followed longer to stand for them. This gives the outcome in which they are followed a moment longer.
 */
export function followedThrough(data: SurvivalData, times: Numbers): SurvivalData {
  const { time, event } = ofAnyCause(data);
  const all = sorted(time);
  const censored = sorted(
    take(
      time,
      where(time.length, (i) => !event[i]),
    ),
  );
  const cuts = Array.from(times).filter(
    (at) => countAtMost(censored, at) - countBelow(censored, at) > all.length - countAtMost(all, at),
  );
  if (cuts.length === 0) return data;
  return {
    ...data,
    time: time.map((stop, i) => (!event[i] && cuts.includes(stop) ? stop * (1 + 2 ** -50) : stop)),
  };
}

/** The Kaplan-Meier estimate G of staying uncensored, and the weights that follow from it. */
export class CensoringWeights {
  readonly table: LifeTable;
  /** By row, its position in `table`. */
  readonly place: Int32Array;
  /** By row, its case weight. */
  readonly weights: Float64Array;
  private readonly data: SurvivalData;
  /** 1 where follow-up ended in an event of any cause. */
  private readonly ended: Uint8Array;
  private readonly curve: Float64Array;

  constructor(data: SurvivalData) {
    this.data = data;
    const anyCause = ofAnyCause(data);
    this.ended = anyCause.event;
    this.table = lifeTable(anyCause);
    this.curve = censoringOf(this.table);
    this.place = denseRanks(data.time).ranks;
    this.weights = weightsOf(data);
  }

  /** How many times of the table are at most `time`. */
  passedAt(time: number): number {
    return countAtMost(this.table.time, time);
  }

  /** 1 / G after that many times. */
  inverseAfter(passed: number): number {
    const uncensored = this.curve[passed - 1] ?? 1;
    return uncensored > 0 ? 1 / uncensored : 0;
  }

  /** By row, its case weight over G just before its event, or with `inclusive` at it; 0 for a censored row. */
  ofEvents(inclusive = false): Float64Array {
    return this.of(this.data.event, inclusive);
  }

  /** The same for the competing events, if there are any. */
  ofCompeting(inclusive = false): Float64Array | undefined {
    return this.data.competing && this.of(this.data.competing, inclusive);
  }

  private of(event: Uint8Array, inclusive: boolean): Float64Array {
    const { place, weights } = this;
    const own = new Float64Array(weights.length);
    for (let i = 0; i < own.length; i++)
      own[i] = weights[i] * event[i] * this.inverseAfter(place[i] + Number(inclusive));
    return own;
  }

  /**
   * Each row's influence on a weighted sum through the estimate of G (Gerds and Schumacher 2006): a row moves the weights of all
   * who were followed longer. `parts[k]` is the part of the sum whose weight is 1 / G after k times; it is overwritten.
   */
  influenceOn(parts: Float64Array): Float64Array {
    const { atRisk, censored } = this.table;
    for (let k = parts.length - 2; k >= 0; k--) parts[k] += parts[k + 1];
    let running = 0;
    const expected = censored.map((count, k) => (running += (parts[k + 1] * count) / atRisk[k] ** 2));
    return this.weights.map((weight, i) => {
      const k = this.place[i];
      return weight * (((1 - this.ended[i]) * parts[k + 1]) / atRisk[k] - expected[k]);
    });
  }
}
