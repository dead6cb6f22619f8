import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatCount } from "../../base/text.ts";
import { countEvents } from "../../frame/outcome.ts";
import { sizeFacts } from "../../frame/patients.ts";
import type { Predictors } from "../../frame/predictors.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { meanOver, netBenefits } from "../../metrics/calibration.ts";
import { distinct } from "../../numeric/sorting.ts";
import { indices } from "../../numeric/vectors.ts";
import { horizonRules, predictRisks, type HorizonOptions, type Risks } from "./predicted-risks.ts";
import type { Models } from "./test-predictions.ts";

export interface DecisionCurveOptions extends HorizonOptions {
  /** The risks at which one would act. Default 0.01, 0.02, …, 0.8. */
  thresholds?: readonly number[];
}

const rules: Rules<DecisionCurveOptions> = {
  ...horizonRules,
  thresholds: is.listOf(is.number({ min: 0, below: 1 })),
};

export interface Benefit {
  readonly model: string;
  readonly time: number;
  readonly threshold: number;
  readonly netBenefit: number;
  readonly treatAll: number;
  readonly treated: number;
}

/** What acting on a model's risks would gain, over a range of thresholds. */
export class DecisionCurve extends Result {
  readonly warnings: readonly string[];
  /** @internal */
  readonly risks: Risks;
  /** @internal */
  readonly benefits: readonly Benefit[];

  /** @internal */
  constructor(risks: Risks, thresholds: Float64Array) {
    super();
    const { outcome, times, predictions } = risks;
    const everyone = times.map((time) =>
      netBenefits(
        outcome,
        outcome.time.map(() => 1),
        time,
        thresholds,
      ),
    );
    this.risks = risks;
    this.warnings = risks.warnings;
    this.benefits = predictions.flatMap(({ model, time, risk }) =>
      Array.from(netBenefits(outcome, risk, time, thresholds), (netBenefit, k) => ({
        model,
        time,
        threshold: thresholds[k],
        netBenefit,
        treatAll: everyone[times.indexOf(time)][k],
        treated: meanOver(
          outcome,
          risk.map((value) => Number(value >= thresholds[k])),
        ),
      })),
    );
  }

  /**
   * A row for each `model`, `time` and `threshold`: the `netBenefit` of treating those with at least that risk, that of `treatAll`, and
   * the share `treated`. Treating no one has a net benefit of 0. It is null where all the treated were censored before the time.
   */
  get curve(): Table {
    return tableFromRows(this.benefits, ["model", "time", "threshold", "netBenefit", "treatAll", "treated"]);
  }

  /** @internal */
  describe(): Description {
    const { outcome, label } = this.risks;
    return {
      title: `Decision curves on ${label}`,
      facts: [...sizeFacts(outcome), ["events", formatCount(countEvents(outcome))]],
      notes: [
        "Net benefit is true positives per patient, less false ones weighted by the odds of the threshold. A model helps only at thresholds where it beats treating all and treating none. The values are in .curve.",
        ...this.risks.notes,
      ],
      warnings: this.warnings,
    };
  }
}

/**
 * Decision curves: the net benefit of treating those whose predicted risk reaches a threshold, against treating all or none.
 * It allows for censoring. Use rows that the models have not seen.
 *
 * @example
 * decisionCurve({ net, pls }, test.X, test.Y, { times: 1825 });
 */
export function decisionCurve(
  models: Models,
  X: Predictors,
  Y: Table,
  options?: DecisionCurveOptions,
): DecisionCurve {
  const { thresholds = indices(80).map((k) => (k + 1) / 100), ...rest } = checkOptions(
    "decisionCurve",
    options,
    rules,
  );
  return new DecisionCurve(predictRisks(models, X, Y, rest), distinct(thresholds));
}
