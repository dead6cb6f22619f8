// Cox's (1972) likelihood for discrete time, which is that of conditional logistic regression. Given that d of a risk set had
// the event, each subset of d has a chance in proportion to exp(Σ η). Gail, Lubin and Rubinstein (1981) sum over the subsets
// row by row. Here the sums are kept as a log total, a mean and a covariance, so that none overflows.
import { SurvlabError } from "../base/errors.ts";
import { formatCount } from "../base/text.ts";
import { row, zeros, type Dense } from "../numeric/dense.ts";
import type { FixedObjective } from "./cox.ts";
import type { RiskSets } from "./risk-sets.ts";

/** In multiplications, for one evaluation: about half a minute. */
const MAX_WORK = 3e10;

/** Σ x over a random subset of the rows added so far, for each size of subset up to `largest`. */
class Subsets {
  readonly logTotal: Float64Array;
  readonly means: Float64Array[];
  /** Lower triangles, row by row. */
  readonly covariances: Float64Array[];
  private count = 0;
  private readonly gap: Float64Array;

  constructor(largest: number, columns: number) {
    const each = (length: number): Float64Array[] =>
      Array.from({ length: largest + 1 }, () => new Float64Array(length));
    this.logTotal = new Float64Array(largest + 1);
    this.means = each(columns);
    this.covariances = each((columns * (columns + 1)) / 2);
    this.gap = new Float64Array(columns);
  }

  clear(): void {
    for (let size = Math.min(this.count, this.means.length - 1); size >= 1; size--) {
      this.means[size].fill(0);
      this.covariances[size].fill(0);
    }
    this.count = 0;
  }

  /** Only subsets of up to `needed` rows are kept up to date. */
  add(eta: number, x: Float64Array, needed: number): void {
    const { logTotal, gap } = this;
    this.count++;
    for (let size = Math.min(this.count, needed); size >= 1; size--) {
      const mean = this.means[size];
      const covariance = this.covariances[size];
      const smallerMean = this.means[size - 1];
      const smaller = this.covariances[size - 1];
      const including = logTotal[size - 1] + eta;
      const without = size === this.count ? -Infinity : logTotal[size];
      const odds = Math.exp(-Math.abs(including - without));
      // The chance that the subset holds the new row.
      const share = including > without ? 1 / (1 + odds) : odds / (1 + odds);
      logTotal[size] = Math.max(including, without) + Math.log1p(odds);
      for (let j = 0, cell = 0; j < gap.length; j++) {
        gap[j] = smallerMean[j] + x[j] - mean[j];
        mean[j] += share * gap[j];
        const spread = share * (1 - share) * gap[j];
        for (let k = 0; k <= j; k++, cell++)
          covariance[cell] += share * (smaller[cell] - covariance[cell]) + spread * gap[k];
      }
    }
  }
}

/** An event time. Its risk set is that of the one before in the list and `joining`, unless it `restarts`. */
interface EventTime {
  readonly joining: readonly number[];
  readonly events: readonly number[];
  readonly restarts: boolean;
  /** The most events here and at the times that follow before a restart. */
  needed: number;
}

/** Backwards in time, since a risk set then only grows until someone's entry is passed. */
function eventTimesOf(sets: RiskSets): EventTime[] {
  const { exitSlot, entrySlot, firstSlot } = sets;
  const exits = Array.from(sets.slotTime, (): number[] => []);
  exitSlot.forEach((slot, i) => exits[slot].push(i));
  const times: EventTime[] = [];
  for (let g = 0; g + 1 < firstSlot.length; g++) {
    let atRisk: number[] = [];
    for (let slot = firstSlot[g + 1] - 1; slot > firstSlot[g]; slot--) {
      const staying = entrySlot ? atRisk.filter((i) => entrySlot[i] < slot) : [];
      const restarts = slot === firstSlot[g + 1] - 1 || staying.length < atRisk.length;
      if (entrySlot) atRisk = staying.concat(exits[slot]);
      const events = exits[slot].filter((i) => sets.data.event[i]);
      times.push({
        joining: restarts && entrySlot ? atRisk : exits[slot],
        events,
        restarts,
        needed: events.length,
      });
    }
  }
  for (let k = times.length - 1; k > 0; k--)
    if (!times[k].restarts) times[k - 1].needed = Math.max(times[k - 1].needed, times[k].needed);
  return times;
}

/** Replaces the likelihood of `plain`, whose centred columns are `x`, by the exact one. The rows have no weights. */
export function exactObjective(plain: FixedObjective, x: Dense): FixedObjective {
  const { sets } = plain.likelihood;
  const times = eventTimesOf(sets);
  const work = times.reduce((total, { joining, needed }) => total + joining.length * needed, 0);
  const largest = times.reduce((most, { needed }) => Math.max(most, needed), 0);
  if (work * (x.columns ** 2 / 2 + 20) > MAX_WORK)
    throw new SurvlabError(
      `With ${formatCount(largest)} events at one time in ${formatCount(x.rows)} rows, exact ties would take too long. Use ties: "efron".`,
    );
  const rows = Array.from(plain.lp, (_, i) => row(x, i));
  const subsets = new Subsets(largest, x.columns);
  const gradient = new Float64Array(x.columns);
  const information = zeros(x.columns, x.columns);
  return {
    ...plain,
    evaluate(beta) {
      plain.evaluate(beta);
      let logLik = 0;
      gradient.fill(0);
      information.data.fill(0);
      for (const { joining, events, restarts, needed } of times) {
        if (restarts) subsets.clear();
        for (const i of joining) subsets.add(plain.lp[i], rows[i], needed);
        logLik -= subsets.logTotal[events.length];
        for (const i of events) logLik += plain.lp[i];
        for (let j = 0, cell = 0; j < x.columns; j++) {
          gradient[j] -= subsets.means[events.length][j];
          for (const i of events) gradient[j] += rows[i][j];
          for (let k = 0; k <= j; k++, cell++)
            information.data[k * x.columns + j] = information.data[j * x.columns + k] +=
              subsets.covariances[events.length][cell];
        }
      }
      return logLik;
    },
    derivatives: () => ({ gradient, information }),
  };
}
