// The ROC curves behind an evaluation's AUCs.
import { SurvlabError } from "../../base/errors.ts";
import { formatNumber } from "../../base/text.ts";
import { standardErrorOf } from "../../metrics/influence.ts";
import { shareInterval, type Interval } from "../../metrics/intervals.ts";
import { aucObstacles, evaluatorFor, SHARE_EVALUATORS } from "../../metrics/roc/auc.ts";
import { empiricalRoc, type RocPoint } from "../../metrics/roc/empirical-curve.ts";
import { aucInfluences, aucsOf, withIpcw } from "../../metrics/scorer.ts";
import { criticalZ } from "../../numeric/distributions.ts";
import { isConstant } from "../../numeric/vectors.ts";
import type { Evaluation } from "./evaluate.ts";

export interface TimedRoc {
  readonly model: string;
  readonly time: number;
  readonly auc: Interval;
  readonly points: readonly RocPoint[];
}

const DIAGONAL = [0, 1].map((end) => ({ falsePositiveRate: end, sensitivity: end }));

/** Whether the curves have the area `auc`. The incident and smooth evaluators have none, and then it is `aucUno`. */
export function hasOwnCurves({ test, settings }: Evaluation): boolean {
  return [...SHARE_EVALUATORS, "ipcw"].includes(evaluatorFor(test.outcome, settings));
}

/** Each model's curve at one time. */
export function rocsAt(evaluation: Evaluation, time: number): TimedRoc[] {
  const { test, settings, level } = evaluation;
  const { outcome } = test;
  const own = { outcome, times: Float64Array.of(time), settings };
  const scorer = hasOwnCurves(evaluation) ? own : withIpcw(own);
  return evaluation.scores.map(({ name, ranking, survival }) => {
    const score = ranking.risks
      ? (ranking.risks[evaluation.times.indexOf(time)] ?? survival(time).map((free) => 1 - free))
      : ranking.score;
    const aucs = aucsOf(scorer, { score });
    const [influence] = aucInfluences(scorer, { score }, aucs);
    if (!influence) {
      const reason = outcome.entry
        ? "the rows have entry times"
        : `it is ${aucObstacles(outcome, [time])[0] ?? "when no one is left free of the event"}`;
      throw new SurvlabError(`There is no ROC curve at time ${formatNumber(time)}: ${reason}.`);
    }
    return {
      model: name,
      time,
      auc: shareInterval(aucs[0], standardErrorOf(influence, outcome), criticalZ(level)),
      points: isConstant(score) ? DIAGONAL : empiricalRoc(outcome, score, time, scorer.settings),
    };
  });
}
