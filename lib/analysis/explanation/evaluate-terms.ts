import {
  checkOptions,
  conventionRules,
  is,
  withDefaults,
  type ConventionOptions,
  type Rules,
} from "../../base/options.ts";
import { withReaderNames } from "../../frame/labels.ts";
import { type Predictors } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import {
  accuracySettings,
  aucRules,
  evaluationTimes,
  type AucOptions,
} from "../../metrics/accuracy-options.ts";
import type { Model } from "../../models/contract/model.ts";
import { take } from "../../numeric/vectors.ts";
import { Accuracy, scoreMarker } from "../evaluation/accuracy.ts";
import { pairTestRows, testRowRules, testRows, type TestRowOptions } from "../evaluation/test-rows.ts";
import { linearPredictorMarker, termMarkers, variableMarker, withinStrata } from "./markers.ts";
import { effectsOf } from "./pseudo-betas.ts";
import { componentRules, linearMapOf, partsOf, type ComponentOptions } from "./structure.ts";

export interface EvaluateTermsOptions
  extends AucOptions, ComponentOptions, ConventionOptions, TestRowOptions {
  /** `"term"` (default) scores the rows of `.coefficients`; `"variable"` scores the original variables behind them. */
  by?: "term" | "variable";
  /** With `by: "variable"`, how many to score: those with the largest pseudo-betas. Default 7. */
  top?: number;
  /** Whose events give the default times: those of `"Y"` (default) or, as in R, the `"training"` rows'. */
  timesFrom?: "Y" | "training";
}

const rules: Rules<EvaluateTermsOptions> = {
  ...conventionRules,
  ...aucRules,
  ...componentRules,
  ...testRowRules,
  by: is.oneOf("term", "variable"),
  top: is.integer({ min: 1 }),
  timesFrom: is.oneOf("Y", "training"),
};

/** How well each term of a model ranks patients on its own, beside the whole linear predictor. */
export class TermEvaluation extends Accuracy {
  /** A row for the linear predictor and for each `term`, with its `cIndex` and `auc`. */
  get summary(): Table {
    return tableFromRows(
      this.scores.map((scores) => ({ ...scores, term: scores.name })),
      ["term", "cIndex", "auc"],
    );
  }

  /** A row for each `term` and `time`, with its `auc`; null where that cannot be estimated. */
  get byTime(): Table {
    const rows = this.scores.flatMap(({ name: term, aucByTime }) =>
      this.times.map((time, k) => ({ term, time, auc: aucByTime[k] })),
    );
    return tableFromRows(rows, ["term", "time", "auc"]);
  }

  /** @internal */
  describe(): Description {
    return {
      title: `Evaluation by term on ${this.test.label}`,
      facts: this.facts,
      tables: [{ table: this.summary }],
      notes: [
        "Each is taken in the direction that the model gives it, with no refit; below 0.5 that direction is wrong on these rows.",
        ...this.test.notes,
      ],
      warnings: this.warnings,
    };
  }
}

/**
 * Scores each component or variable of a model on its own, by the C-index and the time-dependent AUC.
 *
 * @example
 * evaluateTerms(model, test.X, test.Y);
 * evaluateTerms(model, test.X, test.Y, { by: "variable", top: 5 });
 */
export function evaluateTerms(
  model: Model,
  X: Predictors,
  Y: Table,
  options?: EvaluateTermsOptions,
): TermEvaluation {
  const map = linearMapOf(model, "evaluateTerms");
  const given = checkOptions("evaluateTerms", options, rules);
  const settings = accuracySettings(
    withDefaults(given, { by: "term", top: 7, timesFrom: "Y" }, { timesFrom: "training" }),
  );
  const parts =
    settings.by === "term"
      ? termMarkers(map, partsOf(map, settings)).map((marker) => ({ marker, direction: 1 }))
      : effectsOf(map, settings)
          .slice(0, settings.top)
          .map(({ variable, block, beta }) => ({
            marker: variableMarker(model, map, variable, block),
            direction: Math.sign(beta),
          }));
  const markers = [{ marker: linearPredictorMarker(model), direction: 1 }, ...parts];
  const named = [["The model", model] as const];
  const paired = pairTestRows(named, X, Y, given);
  const values = markers.map(({ marker, direction }) =>
    marker.on(paired.source).map((value) => direction * value),
  );
  // A term says nothing of the baseline hazards, so with strata it is set against the same term in the row's own stratum.
  const strata = model.forecast(paired.source).strata?.();
  const known = strata ? [{ score: Float64Array.from(strata) }] : [];
  const test = testRows(
    paired,
    named,
    [...values.map((score) => ({ score, lp: values[0] })), ...known],
    given,
  );
  const outcome = { ...test.outcome, strata: strata && Int32Array.from(test.rows, (i) => strata[i]) };
  const fromTraining = settings.timesFrom === "training" && !settings.times;
  const times = evaluationTimes(
    fromTraining ? model.training('timesFrom: "training"').outcome : test.outcome,
    settings,
  );
  const scores = markers.map(({ marker }, m) => {
    const score = withinStrata(take(values[m], test.rows), outcome.strata);
    return scoreMarker(marker.name, { score }, { outcome, times, settings });
  });
  const notes = strata
    ? [...test.notes, "The model has strata, so each is taken relative to its mean in the row's stratum."]
    : test.notes;
  return withReaderNames(
    new TermEvaluation(scores, times, { ...test, notes }, settings),
    () => model.readerNames,
  );
}
