// Reads the cases of reference/evaluation: their rows, and the R call that fitted each model.
import * as aq from "arquero";
import { takeRows } from "../../lib/frame/table.ts";
import { fitModel } from "../../lib/index.ts";
import { caseOptions } from "./coxmos.ts";
import { data, fromOne } from "./reference.ts";

/** The training and test rows of a case, and `fit`, which repeats an R call on the former. */
export async function evaluationCase({ data: files, inputs }) {
  const [outcomes, predictors = outcomes] = await Promise.all(files.map(data));
  const { column, equals } = inputs.event;
  const Y = aq.table({
    time: outcomes.array(inputs.time),
    event: outcomes.array(column).map((code) => code === equals),
  });
  const [train, test] = [inputs.trainRows, inputs.testRows]
    .map(fromOne)
    .map((rows) => ({ X: takeRows(predictors, rows), Y: takeRows(Y, rows) }));
  function fit(call) {
    const [, method] = call.match(/^(?:coxmos\(")?(\w+)/);
    const columns = call.match(/X\[c\((.*?)\)\]/)?.[1];
    const given = [...call.matchAll(/([\w.]+) = ([\w.]+)/g)].filter(([, name]) => name !== "n.cut_points");
    const options = Object.fromEntries(
      given.map(([, name, value]) => [name, value === "TRUE" || Number(value)]),
    );
    return fitModel(
      columns ? train.X.select(JSON.parse(`[${columns}]`)) : train.X,
      train.Y,
      caseOptions({ inputs: { method, options } }),
    );
  }
  return { train, test, fit };
}
