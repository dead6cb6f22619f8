// Tests of independence in a table of counts, which is given as a list of its rows.
import { chiSquaredTail, logGamma } from "./distributions.ts";
import { Random } from "./random.ts";
import { countAtMost } from "./sorting.ts";
import { indices, sum } from "./vectors.ts";

type Counts = readonly (readonly number[])[];

const rowTotals = (counts: Counts): number[] => counts.map((row) => sum(row));
const transposed = (counts: Counts): number[][] => counts[0].map((_, j) => counts.map((row) => row[j]));

/** Without the rows and columns that hold only zeros. */
export function occupied(counts: Counts): number[][] {
  const totals = rowTotals(transposed(counts));
  return counts.filter((row) => sum(row) > 0).map((row) => row.filter((_, j) => totals[j] > 0));
}

export function expectedCounts(counts: Counts): number[][] {
  const columns = rowTotals(transposed(counts));
  const total = sum(columns);
  return rowTotals(counts).map((row) => columns.map((column) => (row * column) / total));
}

/** The p-value of Pearson's test, with no continuity correction. */
export function pearsonP(counts: Counts): number {
  const terms = expectedCounts(counts).flatMap((row, i) =>
    row.map((expected, j) => (counts[i][j] - expected) ** 2 / expected),
  );
  return chiSquaredTail(sum(terms), (counts.length - 1) * (counts[0].length - 1));
}

/** Tables whose log probabilities are this close are equally likely. */
const TIE = 1e-7;
/** The work after which the exact sum is given up, in units of one listed row. Storing a path costs `STORING` of them. */
const MAX_WORK = 30_000_000;
const STORING = 15;
export const FISHER_DRAWS = 100_000;

/** The partial tables that leave the same column totals to fill. */
interface Stage {
  readonly left: readonly number[];
  /** By rounded score. */
  readonly paths: Map<number, { score: number; probability: number }>;
}

/**
 * Fisher's test by the network of Mehta and Patel (1983), which fills in one row at a time. A row's score is the logarithm of
 * its multinomial coefficient, and given the margins a table's probability is proportional to exp(the sum of its scores).
 */
class FisherNetwork {
  private readonly rows: number[];
  private readonly columns: number[];
  private readonly logFactorial: Float64Array;
  private readonly limit: number;
  private readonly ranges = new Map<string, [least: number, most: number]>();
  private work = 0;

  constructor(counts: Counts) {
    // The largest row comes last, where the others determine it.
    this.rows = rowTotals(counts).sort((a, b) => a - b);
    this.columns = rowTotals(transposed(counts));
    this.logFactorial = new Float64Array(sum(this.rows) + 1).map((_, k) => logGamma(k + 1));
    this.limit = sum(counts.map((row) => this.score(row))) + TIE;
  }

  private score(cells: readonly number[]): number {
    let total = 0;
    let score = 0;
    for (const cell of cells) {
      total += cell;
      score -= this.logFactorial[cell];
    }
    return score + this.logFactorial[total];
  }

  /** Visits each way to fill row k from the totals `left`, with the row's score and what it leaves. */
  private eachRow(k: number, left: readonly number[], visit: (score: number, rest: number[]) => void): void {
    const rest = [...left];
    const fill = (j: number, needed: number, room: number, score: number): void => {
      const later = room - left[j];
      const most = Math.min(needed, left[j]);
      for (let cell = Math.max(needed - later, 0); cell <= most && this.work <= MAX_WORK; cell++) {
        rest[j] = left[j] - cell;
        this.work++;
        if (j + 1 < left.length) fill(j + 1, needed - cell, later, score - this.logFactorial[cell]);
        else visit(score - this.logFactorial[cell], rest);
      }
    };
    fill(0, this.rows[k], sum(left), this.logFactorial[this.rows[k]]);
  }

  private keyOf(left: readonly number[]): string {
    this.work += STORING;
    return left.toSorted((a, b) => a - b).join();
  }

  /** The least and the most that the rows from k on can score. */
  private range(k: number, left: readonly number[]): [least: number, most: number] {
    const key = this.keyOf(left);
    const known = this.ranges.get(key);
    if (known) return known;
    let least = Infinity;
    let most = -Infinity;
    this.eachRow(k, left, (score, rest) => {
      const later = k + 2 < this.rows.length ? this.range(k + 1, rest) : undefined;
      const last = later ? 0 : this.score(rest);
      least = Math.min(least, score + (later?.[0] ?? last));
      most = Math.max(most, score + (later?.[1] ?? last));
    });
    this.ranges.set(key, [least, most]);
    return [least, most];
  }

  /** The probability of the tables that go through a stage with two rows to fill, and are no likelier than the observed one. */
  private finish({ left, paths }: Stage): number {
    const ascending = [...paths.values()].sort((a, b) => a.score - b.score);
    const scores = Float64Array.from(ascending, ({ score }) => score);
    const cumulative = [0];
    for (const { probability } of ascending) cumulative.push(cumulative.at(-1)! + probability);
    const whole = this.score(left);
    let p = 0;
    this.eachRow(this.rows.length - 2, left, (score, rest) => {
      const both = score + this.score(rest);
      p += Math.exp(both - whole) * cumulative[countAtMost(scores, this.limit - both)];
    });
    return p;
  }

  /** Undefined if the table is too large. */
  exactP(): number | undefined {
    let stages: Stage[] = [{ left: this.columns, paths: new Map([[0, { score: 0, probability: 1 }]]) }];
    let p = 0;
    for (let k = 0; k < this.rows.length - 2; k++) {
      const next = new Map<string, Stage>();
      for (const { left, paths } of stages) {
        const whole = this.score(left);
        this.eachRow(k, left, (own, rest) => {
          const [least, most] = this.range(k + 1, rest);
          const chance = Math.exp(own + this.score(rest) - whole);
          const key = this.keyOf(rest);
          const stage: Stage = next.get(key) ?? { left: [...rest], paths: new Map() };
          for (const path of paths.values()) {
            const score = path.score + own;
            const probability = path.probability * chance;
            this.work++;
            if (score + most <= this.limit) p += probability;
            else if (score + least <= this.limit) {
              const rounded = Math.round(score * 1e9);
              const same = stage.paths.get(rounded);
              if (same) same.probability += probability;
              else stage.paths.set(rounded, { score, probability });
              this.work += STORING;
            }
          }
          if (stage.paths.size > 0) next.set(key, stage);
        });
      }
      stages = [...next.values()];
    }
    for (const stage of stages) p += this.finish(stage);
    return this.work > MAX_WORK ? undefined : Math.min(p, 1);
  }

  /** From random tables with the same margins. Each cell is hypergeometric, given those before it. */
  simulatedP(): number {
    const random = new Random(1);
    let asExtreme = 0;
    for (let draw = 0; draw < FISHER_DRAWS; draw++) {
      const left = [...this.columns];
      let score = 0;
      for (let needed of this.rows) {
        let others = sum(left);
        const cells = indices(left.length).map((j) => {
          others -= left[j];
          const cell = this.hypergeometric(left[j], others, needed, random.uniform());
          left[j] -= cell;
          needed -= cell;
          return cell;
        });
        score += this.score(cells);
      }
      if (score <= this.limit) asExtreme++;
    }
    return (asExtreme + 1) / (FISHER_DRAWS + 1);
  }

  /** How many of `drawn` are `marked`, by inversion of `uniform` from the mode outwards. */
  private hypergeometric(marked: number, others: number, drawn: number, uniform: number): number {
    const log = this.logFactorial;
    const least = Math.max(drawn - others, 0);
    const most = Math.min(drawn, marked);
    if (least === most) return least;
    const total = marked + others;
    const front = log[marked] + log[others] + log[drawn] + log[total - drawn] - log[total];
    const mode = Math.floor(((drawn + 1) * (marked + 1)) / (total + 2));
    for (let step = 0; step <= 2 * (most - least); step++) {
      const k = step % 2 === 0 ? mode - step / 2 : mode + (step + 1) / 2;
      if (k < least || k > most) continue;
      uniform -= Math.exp(front - log[k] - log[marked - k] - log[drawn - k] - log[others - drawn + k]);
      if (uniform <= 0) return k;
    }
    return mode;
  }
}

/** The two-sided p-value of Fisher's exact test. For a table too large to sum, it is simulated with a fixed seed. */
export function fisherExact(counts: Counts): { p: number; isSimulated: boolean } {
  const network = new FisherNetwork(counts.length >= counts[0].length ? counts : transposed(counts));
  const exact = network.exactP();
  return { p: exact ?? network.simulatedP(), isSimulated: exact === undefined };
}
