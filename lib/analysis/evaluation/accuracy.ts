// What the evaluation of models and that of one model's terms have in common.
import { formatCount, formatNumber } from "../../base/text.ts";
import { countEvents } from "../../frame/outcome.ts";
import { sizeFacts } from "../../frame/patients.ts";
import { Result, type Description } from "../../frame/result.ts";
import { summarizeAuc, type AccuracySettings } from "../../metrics/accuracy-options.ts";
import { cIndexOf } from "../../metrics/concordance.ts";
import { evaluatorFor } from "../../metrics/roc/auc.ts";
import { aucsOf, type Ranking, type Scorer } from "../../metrics/scorer.ts";
import { extent } from "../../numeric/vectors.ts";
import type { TestRows } from "./test-rows.ts";

export type Metric = "auc" | "brier";

/** How well one marker ranks the patients. Values by time follow the evaluation's times. */
export interface MarkerScores {
  readonly name: string;
  readonly cIndex: number;
  readonly auc: number;
  readonly aucByTime: Float64Array;
  readonly brierByTime?: Float64Array;
}

export function scoreMarker(name: string, ranking: Ranking, scorer: Scorer): MarkerScores {
  const aucByTime = aucsOf(scorer, ranking);
  return {
    name,
    cIndex: cIndexOf(scorer.outcome, ranking.score),
    auc: summarizeAuc(aucByTime, scorer.settings),
    aucByTime,
  };
}

/** The accuracy of several markers on the same rows, over time. */
export abstract class Accuracy<Scores extends MarkerScores = MarkerScores> extends Result {
  /** The times of `byTime`. */
  readonly times: readonly number[];
  readonly warnings: readonly string[];
  /** @internal */
  readonly scores: readonly Scores[];
  /** @internal */
  readonly test: TestRows;
  /** @internal */
  readonly settings: AccuracySettings;

  /** @internal */
  constructor(scores: readonly Scores[], times: Float64Array, test: TestRows, settings: AccuracySettings) {
    super();
    this.scores = scores;
    this.times = Array.from(times);
    this.test = test;
    this.settings = settings;
    const blank = !test.outcome.entry && scores.every(({ auc }) => Number.isNaN(auc));
    this.warnings = blank
      ? [
          ...test.warnings,
          "No time has an AUC. Choose times between the second event and the end of follow-up.",
        ]
      : test.warnings;
  }

  /** @internal */
  protected get facts(): Description["facts"] {
    const { outcome } = this.test;
    const [first, last] = extent(this.times).map((time) => formatNumber(time));
    return [
      ...sizeFacts(outcome),
      ["events", formatCount(countEvents(outcome))],
      ["times", this.times.length === 1 ? first : `${this.times.length}, from ${first} to ${last}`],
      ["AUC", `${this.settings.aucSummary} of ${evaluatorFor(outcome, this.settings)}`],
    ];
  }
}
