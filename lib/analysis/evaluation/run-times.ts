import { SurvlabError } from "../../base/errors.ts";
import { isRecord } from "../../base/options.ts";
import { secondsFor } from "../../base/stopwatch.ts";
import { quote } from "../../base/text.ts";
import { Result } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { Evaluation } from "./evaluate.ts";

/**
 * How long each result of `fitModel`, `tuneModel` or `evaluateModels` took: a table of `step` and `seconds`. An evaluation
 * has a row for each model. Nothing else shows a run time, so only a report that asks for them changes from run to run.
 *
 * @example
 * runTimes({ net, pls, evaluation: evaluateModels({ net, pls }, test.X, test.Y) });
 */
export function runTimes(results: Record<string, Result>): Table {
  if (!isRecord(results) || results instanceof Result || Object.keys(results).length === 0)
    throw new SurvlabError("Run times are given for results by name, as in { tuned, net, evaluation }.");
  const rows = Object.entries(results).flatMap(([step, result]) => {
    if (result instanceof Evaluation)
      return result.scores.map((scores) => ({
        step: `${step}: ${scores.name}`,
        seconds: secondsFor(scores),
      }));
    const seconds = secondsFor(result);
    if (seconds !== undefined) return [{ step, seconds }];
    throw new SurvlabError(
      `${quote(step)} has no run time. Only what fitModel, tuneModel or evaluateModels returned in this session has one.`,
    );
  });
  return tableFromRows(rows, ["step", "seconds"]);
}
