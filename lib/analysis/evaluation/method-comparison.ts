import { formatCount, plural } from "../../base/text.ts";
import { countEvents } from "../../frame/outcome.ts";
import { sizeFacts } from "../../frame/patients.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Remarks, type Table } from "../../frame/table.ts";
import {
  formatLevel,
  intervalCells,
  intervalColumns,
  plainInterval,
  type Interval,
} from "../../metrics/intervals.ts";
import { byMeasure, MEASURES, type Measure } from "../../metrics/measures.ts";
import { criticalT, fisherTail } from "../../numeric/distributions.ts";
import { mean, observed, variance } from "../../numeric/vectors.ts";
import type { SurvivalData } from "../../survival/data.ts";
import type { Run } from "../../frame/folds.ts";
import type { OuterFit } from "../../tuning/refits.ts";
import {
  differencesAmong,
  differenceTable,
  pairsTable,
  scaleFreeDifference,
  standingsTable,
  verdict,
  type Difference,
  type Standing,
} from "./standings.ts";

interface Entrant {
  readonly name: string;
  /** By run, then fold. */
  readonly fits: readonly OuterFit[];
}

interface Contest {
  /** How many of the entrants, which come first, are baselines. The last of them is the one to beat. */
  readonly baselines: number;
  readonly runs: readonly Run[];
  readonly outcome: SurvivalData;
  readonly remarks: Remarks;
  readonly level: number;
}

/** Methods side by side on the same outer folds of a nested cross-validation. */
export class MethodComparison extends Result {
  /** @internal */
  readonly entrants: readonly Entrant[];
  /** @internal */
  readonly contest: Contest;

  /** @internal */
  constructor(entrants: readonly Entrant[], contest: Contest) {
    super();
    this.entrants = entrants;
    this.contest = contest;
  }

  /**
   * A row for each `method`, the baselines first: the means over the outer folds of `cIndex`, `cIndexUno`, `auc`, `ibs` and `aucUno`, each with
   * its limits (`aucLower`, `aucUpper`, …); the training figure `cIndexTrain`; and the number of folds in which it `failed`.
   */
  get summary(): Table {
    const { standings, extras } = this;
    const rows = standings.map((standing, m): Record<string, unknown> =>
      Object.assign(
        { method: standing.name, ...extras[m] },
        ...MEASURES.map((measure) => intervalCells(measure, standing[measure])),
      ),
    );
    return tableFromRows(rows, [
      ...new Set([
        "method",
        ...MEASURES.filter((name) => name !== "aucUno"),
        "cIndexTrain",
        "failed",
        ...intervalColumns(MEASURES),
      ]),
    ]);
  }

  /** Each `method` minus every earlier one (`versus`), paired by fold: the `metric`, `difference`, `se`, `lower`, `upper` and `p`. */
  get differences(): Table {
    return differenceTable(this.paired, "method");
  }

  /** A row for each `method`, `run` and outer `fold`: the metrics, the options that its tuning had `chosen`, and the reason for any `failure`. */
  get byFold(): Table {
    const places = this.contest.runs.flatMap(({ labels }, run) =>
      labels.map((fold) => ({ run: run + 1, fold })),
    );
    const rows = this.entrants.flatMap(({ name, fits }) =>
      fits.map((fit, k) => ({ method: name, ...places[k], ...fit })),
    );
    return tableFromRows(rows, [
      "method",
      "run",
      "fold",
      "cIndex",
      "cIndexUno",
      "auc",
      "ibs",
      "cIndexTrain",
      "chosen",
      "failure",
      "aucUno",
    ]);
  }

  get warnings(): string[] {
    const failed = this.entrants.flatMap(({ name, fits }) => {
      const failures = fits.flatMap(({ failure }) => failure ?? []);
      return failures.length > 0
        ? [
            `${name} found no model in ${failures.length} of ${plural(fits.length, "outer fold")}, where it is scored as one without covariates. ${failures[0]}`,
          ]
        : [];
    });
    const gaps = new Set(this.entrants[0].fits.flatMap((fit) => fit.gaps)).size;
    const leftOut = `All entrants are scored without ${plural(gaps, "row")} that some cannot predict, for missing cells or a rare level. The rest may not be typical; steps: ["impute", "poolLevels"] keeps them all.`;
    return [...failed, ...(gaps > 0 ? [leftOut] : []), ...this.contest.remarks.warnings];
  }

  /** @internal */
  get level(): number {
    return this.contest.level;
  }

  /** @internal */
  get standings(): Standing[] {
    return this.entrants.map(({ name, fits }) => ({
      name,
      ...byMeasure((measure) => {
        const { estimate, se, lower, upper } = this.overFolds(fits.map((fit) => fit[measure]));
        return { estimate, se, lower: Math.max(lower, 0), upper: Math.min(upper, 1) };
      }),
    }));
  }

  /** @internal */
  get paired(): Difference[] {
    const { entrants } = this;
    return differencesAmong(this.standings, (a, b, measure) => {
      const differ = (figure: Measure | "aucOfRanks"): Interval & { p: number } =>
        this.overFolds(entrants[a].fits.map((fit, k) => fit[figure] - entrants[b].fits[k][figure]));
      return measure === "auc" && b > 0
        ? scaleFreeDifference(differ("auc"), () => differ("aucOfRanks"))
        : differ(measure);
    });
  }

  /**
   * The baseline to beat.
   * @internal
   */
  get reference(): string {
    return this.entrants[this.contest.baselines - 1].name;
  }

  private get extras(): { cIndexTrain: number; failed: number }[] {
    return this.entrants.map(({ fits }) => ({
      cIndexTrain: mean(observed(Float64Array.from(fits, ({ cIndexTrain }) => cIndexTrain))),
      failed: fits.filter(({ failure }) => failure).length,
    }));
  }

  /**
   * The corrected resampled t (Nadeau and Bengio 2003; Bouckaert and Frank 2004). Training sets overlap, so the variance of the
   * mean has a part, test rows / training rows of the folds' variance, that no number of runs removes.
   */
  private overFolds(byFold: readonly number[]): Interval & { p: number } {
    const { runs } = this.contest;
    const values = observed(Float64Array.from(byFold));
    const [estimate, df, folds] = [
      mean(values),
      values.length - 1,
      mean(runs.map(({ labels }) => labels.length)),
    ];
    if (df < 1) return { ...plainInterval(estimate, NaN, NaN), p: NaN };
    const se = Math.sqrt((1 / values.length + 1 / (folds - 1)) * variance(values));
    return {
      ...plainInterval(estimate, se, criticalT(this.level, df)),
      p: fisherTail((estimate / se) ** 2, 1, df),
    };
  }

  /** @internal */
  describe(): Description {
    const { runs, outcome, level } = this.contest;
    const { paired, reference } = this;
    const training = this.extras.map(({ cIndexTrain }) => cIndexTrain);
    return {
      title: "Methods compared by nested cross-validation",
      facts: [
        ...sizeFacts(outcome),
        ["events", formatCount(countEvents(outcome))],
        ["outer folds", `${plural(runs.length, "run")} of ${runs[0].labels.length}`],
      ],
      tables: [
        {
          caption: `Means over the outer folds, with ${formatLevel(level)} intervals`,
          table: standingsTable(this.standings, "method", training),
        },
        pairsTable(
          paired.filter(({ versus }) => versus === reference),
          "Differences, paired by fold",
        ),
      ],
      notes: [
        verdict(paired, reference, level),
        "The intervals allow for the overlap of the training sets. Higher cIndex and auc are better, and lower ibs. cIndexTrain is a training figure.",
        ...this.contest.remarks.notes,
      ],
      warnings: this.warnings,
    };
  }
}
