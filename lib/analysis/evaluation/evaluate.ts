import { SurvlabError } from "../../base/errors.ts";
import { lazy } from "../../base/lazy.ts";
import { checkOptions, conventionRules, is, type ConventionOptions, type Rules } from "../../base/options.ts";
import { stopwatch } from "../../base/stopwatch.ts";
import { formatCount, formatNumber, listOf } from "../../base/text.ts";
import { countPatients } from "../../frame/patients.ts";
import type { Predictors } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { joinRemarks, tableFromRows, type Table } from "../../frame/table.ts";
import {
  accuracyRules,
  accuracySettings,
  evaluationTimes,
  type AccuracyOptions,
} from "../../metrics/accuracy-options.ts";
import { lookAheadBrier } from "../../metrics/brier.ts";
import { standardErrorOf } from "../../metrics/influence.ts";
import {
  formatInterval,
  formatLevel,
  intervalCells,
  intervalColumns,
  levelRules,
  plainInterval,
  shareInterval,
  type Interval,
  type LevelOptions,
} from "../../metrics/intervals.ts";
import { byMeasure, MEASURES, NO_COVARIATES } from "../../metrics/measures.ts";
import { aucObstacles } from "../../metrics/roc/auc.ts";
import { aucOfRanks, type Scorer } from "../../metrics/scorer.ts";
import { criticalZ, twoSidedP } from "../../numeric/distributions.ts";
import { distinct } from "../../numeric/sorting.ts";
import { observed, roundHalfEven } from "../../numeric/vectors.ts";
import { workerRules, type WorkerOptions } from "../../tuning/executors/choose.ts";
import { Accuracy } from "./accuracy.ts";
import { Comparison } from "./comparison.ts";
import { scoreBaseline, scorePredictions, type ModelScores } from "./model-scores.ts";
import { pairedErrors, type Resampling } from "./paired-bootstrap.ts";
import {
  differencesAmong,
  differenceTable,
  heavyCensoringNotes,
  pairsTable,
  scaleFreeDifference,
  standingsTable,
  verdict,
  type Difference,
  type Standing,
} from "./standings.ts";
import {
  brierExtrapolation,
  predictTestRows,
  statedTimeNotes,
  statedTimesOf,
  survivalWhereStated,
  type Models,
} from "./test-predictions.ts";
import { testRowRules, type TestRowOptions, type TestRows } from "./test-rows.ts";

export interface EvaluateOptions
  extends AccuracyOptions, ConventionOptions, LevelOptions, WorkerOptions, TestRowOptions {
  /** Uno's C counts the events up to this time. Default: all. */
  unoTime?: number;
  /**
   * How many resamples of the patients give the errors of `differences`. Default 500 for up to 200 patients; for more 0,
   * which takes the bootstrap's large-sample limit at once.
   */
  bootstrap?: number;
  /** Of the bootstrap. Default 123. */
  seed?: number;
}

const rules: Rules<EvaluateOptions> = {
  ...conventionRules,
  ...accuracyRules,
  ...levelRules,
  ...workerRules,
  ...testRowRules,
  unoTime: is.number({ above: 0 }),
  bootstrap: is.either(is.oneOf(0), is.integer({ min: 20, max: 100_000 })),
  seed: is.seed,
};

export interface CompareOptions {
  /** The figure by which the models are compared. Default "auc". */
  metric?: "auc" | "brier";
}

const compareRules: Rules<CompareOptions> = { metric: is.oneOf("auc", "brier") };

/** Pairs of models are shown for up to this many; `differences` has them all. */
const MAX_SHOWN_PAIRED = 4;

/** How well some models predict the same test rows, with intervals, beside a model that has no covariates. */
export class Evaluation extends Accuracy<ModelScores> {
  /** @internal */
  readonly level: number;
  /** @internal */
  readonly baselineScores: () => ModelScores;
  private readonly resamples: number;
  private readonly pairedOnce: () => Difference[];

  /** @internal */
  constructor(
    scores: readonly ModelScores[],
    scorer: Scorer,
    test: TestRows,
    level: number,
    resampling: Resampling,
  ) {
    super(scores, scorer.times, test, scorer.settings);
    this.level = level;
    this.resamples = resampling.resamples;
    this.baselineScores = lazy(() => scoreBaseline(scorer));
    this.pairedOnce = lazy(() => {
      const all = [this.baselineScores(), ...scores];
      const errorOf = pairedErrors(all, scorer, resampling);
      const rankAucs = all.map(({ ranking }) => lazy(() => aucOfRanks(scorer, ranking)));
      return differencesAmong(this.standings, (a, b, measure) => {
        const tested = (difference: number, se: number): Interval & { p: number } => ({
          ...plainInterval(difference, se, criticalZ(level)),
          p: twoSidedP(difference / se),
        });
        const plain = tested(all[a][measure] - all[b][measure], errorOf(a, b, measure));
        if (measure !== "auc" || b === 0) return plain;
        return scaleFreeDifference(plain, () => tested(rankAucs[a]() - rankAucs[b](), plain.se));
      });
    });
  }

  /**
   * A row for each `model`: Harrell's `cIndex`, `cIndexUno`, `auc`, `aucUno` and `ibs` on the test rows, each with its limits
   * (`aucLower`, `aucUpper`, …), and the training figures `cIndexTrain` and `aic`.
   */
  get summary(): Table {
    return this.summaryOf(this.scores);
  }

  /** The row of `summary` for a model without covariates, which gives everyone the Kaplan-Meier curve of the test rows. */
  get baseline(): Table {
    return this.summaryOf([this.baselineScores()]);
  }

  /**
   * A row for each `model` and `time`: `auc`, `brier` and `aucUno` with their limits, and `brierBaseline`, the score without covariates.
   * What cannot be estimated at a time is null, and `note` says why.
   */
  get byTime(): Table {
    const [z, obstacles] = [criticalZ(this.level), aucObstacles(this.test.outcome, this.times)];
    const rows = this.scores.flatMap(({ name: model, aucByTime, aucUnoByTime, brierByTime, uncertainty }) =>
      this.times.map((time, k): Record<string, unknown> => ({
        model,
        time,
        ...intervalCells("auc", shareInterval(aucByTime[k], uncertainty().seByTime.auc[k], z)),
        ...intervalCells("brier", shareInterval(brierByTime[k], uncertainty().seByTime.brier[k], z)),
        ...intervalCells("aucUno", shareInterval(aucUnoByTime[k], uncertainty().seByTime.aucUno[k], z)),
        brierBaseline: this.baselineScores().brierByTime[k],
        note: !Number.isNaN(aucByTime[k])
          ? null
          : this.test.outcome.entry
            ? "entry times"
            : (obstacles[k] ?? "no one is left free of the event"),
      })),
    );
    return tableFromRows(rows, [
      "model",
      "time",
      ...intervalColumns(["auc", "brier"]),
      "brierBaseline",
      "note",
      ...intervalColumns(["aucUno"]),
    ]);
  }

  /**
   * Each `model` minus the one that it stands `versus`: the baseline, and every earlier model. A row has the `metric`, the
   * `difference`, and its `se`, `lower`, `upper` and `p` from a paired bootstrap of the rows. No allowance is made for their number.
   */
  get differences(): Table {
    return differenceTable(this.paired, "model");
  }

  /**
   * Tests whether the models' values over time differ: by ANOVA and Kruskal-Wallis overall, and by Welch and Wilcoxon in pairs.
   * Those values share their patients, so the p-values are descriptive; `differences` has the tests that hold for new patients.
   *
   * @example
   * evaluateModels({ net, pls }, test.X, test.Y).compare({ metric: "brier" });
   */
  compare(options?: CompareOptions): Comparison {
    const { metric = "auc" } = checkOptions("compare", options, compareRules);
    const { outcome } = this.test;
    const { brier, roundAuc } = this.settings;
    const partial = this.scores.find(
      ({ statedTimes, brierByTime }) => statedTimes && (brier === "coxmos" || brierByTime.some(Number.isNaN)),
    );
    if (metric === "brier" && partial)
      throw new SurvlabError(
        `${partial.name} lacks a Brier score at some of the times. Compare by "auc", or evaluate without it.`,
      );
    const samples = this.scores.map((scores) => {
      const values =
        metric === "brier" && brier === "coxmos" && !outcome.entry
          ? lookAheadBrier(outcome, scores.survival, distinct(outcome.time))
          : observed(scores[`${metric}ByTime`]);
      return {
        name: scores.name,
        values: values.map((value) => (roundAuc ? roundHalfEven(value, 4) : value)),
      };
    });
    return new Comparison(metric, samples);
  }

  /**
   * The baseline first.
   * @internal
   */
  get standings(): Standing[] {
    return [this.baselineScores(), ...this.scores].map((scores) => this.standingOf(scores));
  }

  /** @internal */
  get paired(): Difference[] {
    return this.pairedOnce();
  }

  private standingOf(scores: ModelScores): Standing {
    const [{ influence }, z] = [scores.uncertainty(), criticalZ(this.level)];
    return {
      name: scores.name,
      ...byMeasure((measure) =>
        shareInterval(scores[measure], standardErrorOf(influence[measure], this.test.outcome), z),
      ),
    };
  }

  private summaryOf(models: readonly ModelScores[]): Table {
    const rows = models.map((scores): Record<string, unknown> => {
      const standing = this.standingOf(scores);
      const cells = MEASURES.map((measure) => intervalCells(measure, standing[measure]));
      return Object.assign(
        { model: scores.name, cIndexTrain: scores.cIndexTrain, aic: scores.aic },
        ...cells,
      );
    });
    return tableFromRows(rows, [
      ...new Set([
        "model",
        "cIndex",
        "cIndexTrain",
        "auc",
        "ibs",
        "aic",
        "cIndexUno",
        ...intervalColumns(MEASURES),
      ]),
    ]);
  }

  /** With one time, the usual case, the Brier score at that time is the figure that was asked for. */
  private oneTimeTable(): NonNullable<Description["tables"]> {
    if (this.times.length > 1 || this.test.outcome.entry) return [];
    const z = criticalZ(this.level);
    const rows = [this.baselineScores(), ...this.scores].map(({ name, brierByTime, uncertainty }) => ({
      model: name,
      brier: formatInterval(shareInterval(brierByTime[0], uncertainty().seByTime.brier[0], z)),
    }));
    return [
      {
        caption: `Brier score at time ${formatNumber(this.times[0])}`,
        table: tableFromRows(rows, ["model", "brier"]),
      },
    ];
  }

  /** How to read the AUC of these models on these rows. */
  private aucNotes(): string[] {
    const byRisk = this.scores
      .filter(({ ranking, statedTimes }) => ranking.risks && !statedTimes)
      .map(({ name }) => name);
    const notes = heavyCensoringNotes({
      outcome: this.test.outcome,
      times: Float64Array.from(this.times),
      settings: this.settings,
    });
    if (byRisk.length === 0) return notes;
    return [
      ...notes,
      `The hazards of ${listOf(byRisk)} are not proportional, so each AUC ranks by the risk predicted for its time. A C-index has one score for all times.`,
    ];
  }

  /** @internal */
  describe(): Description {
    const { scores, level, resamples } = this;
    const differences = this.paired;
    const shown = differences.filter(
      ({ versus }) => versus === NO_COVARIATES || scores.length <= MAX_SHOWN_PAIRED,
    );
    const training = [NaN, ...scores.map(({ cIndexTrain }) => cIndexTrain)];
    const blank = this.times.filter((_, k) => scores.every(({ aucByTime }) => Number.isNaN(aucByTime[k])));
    return {
      title: `Evaluation on ${this.test.label}`,
      facts: this.facts,
      tables: [
        {
          caption: `With ${formatLevel(level)} intervals`,
          table: standingsTable(this.standings, "model", training),
        },
        ...this.oneTimeTable(),
        pairsTable(
          shown,
          `Paired differences${resamples > 0 ? `, from ${formatCount(resamples)} bootstrap samples` : ""}`,
        ),
      ],
      notes: [
        verdict(differences, NO_COVARIATES, level),
        "Higher cIndex and auc are better (Uno's forms weight by the censoring), and 0.5 is chance; lower ibs (integrated Brier score) is better. cIndexTrain is a training figure.",
        ...this.aucNotes(),
        ...this.test.notes,
        ...(blank.length > 0 && blank.length < this.times.length
          ? [`There is no AUC at time ${listOf(blank.map((time) => formatNumber(time)))}; byTime says why.`]
          : []),
      ],
      warnings: this.warnings,
    };
  }
}

/**
 * Scores models on rows that they were not fitted to: Harrell's and Uno's C-index, the time-dependent AUC and the Brier score,
 * with intervals. All are scored on the same rows, and set against each other and against a model without covariates.
 * In place of a model, name a column of X with a score, or give `{ risks: { 5: "risk5" } }`. Stated times are then the default.
 *
 * @example
 * const evaluation = evaluateModels({ "Cox-EN": net, "sPLS-DRCOX": pls }, test.X, test.Y);
 * evaluation.summary;
 * evaluation.differences;
 */
export function evaluateModels(
  models: Models,
  X: Predictors,
  Y: Table,
  options?: EvaluateOptions,
): Evaluation {
  const {
    level = 0.95,
    bootstrap,
    seed = 123,
    workers,
    id,
    weights,
    cause,
    censored,
    ...given
  } = accuracySettings(checkOptions("evaluateModels", options, rules));
  const { test, predicted } = predictTestRows(models, X, Y, { id, weights, cause, censored });
  const { outcome } = test;
  const settings = { ...given, times: given.times ?? statedTimesOf(predicted) };
  const scorer = { outcome, times: evaluationTimes(outcome, settings), settings };
  const scores = predicted.map((own) => {
    const { name, model, rankingAt, statedTimes } = own;
    const survival = survivalWhereStated(own, test.rows.length);
    const timed = stopwatch();
    return timed({
      ...scorePredictions(name, rankingAt(scorer.times), survival, scorer),
      cIndexTrain: model.record.cIndex,
      aic: model.aic,
      statedTimes,
    });
  });
  const remarks = brierExtrapolation(predicted, scorer);
  const resamples = bootstrap ?? (countPatients(outcome) <= 200 ? 500 : 0);
  return new Evaluation(
    scores,
    scorer,
    { ...test, ...joinRemarks(test, remarks, { notes: statedTimeNotes(predicted) }) },
    level,
    {
      resamples,
      seed,
      workers,
    },
  );
}
