import { datasets, evaluateModels, fitModel, survivalOutcome } from "../../../dist/lib/index.js";
import { measure, peerOf } from "../measure.js";

export default async function* ({ workers }) {
  const rotterdam = await datasets.rotterdam();
  const part = (keep) => {
    const rows = rotterdam.reify(Array.from(rotterdam.indices()).filter(keep));
    return [
      rows.select("age", "nodes", "pgr", "er", "grade"),
      survivalOutcome(rows, { time: "dtime", event: "death" }),
    ];
  };
  const model = fitModel(...part((i) => i % 3 !== 2), { method: "cox" });
  const test = part((i) => i % 3 === 2);
  const { value, ...times } = await measure(() => evaluateModels(model, ...test, { workers }).summary, 50);
  yield {
    name: "evaluating one model on 994 rows at 15 times",
    ...times,
    peer: peerOf("Coxmos", undefined, "evaluate-rotterdam-994"),
    aim: 100,
    note: `with intervals; mean AUC ${value.get("auc", 0).toFixed(3)}`,
  };
}
