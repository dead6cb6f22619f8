import { expect, test } from "vitest";
import {
  cenROC,
  coxph,
  fitModel,
  plotKaplanMeier,
  plotPredictions,
  riskGroups,
  tuneSpls,
} from "../../lib/index.ts";
import { simulate } from "../support/simulate.ts";

const { X, Y } = simulate({ rows: 60, columns: 4, effects: [1] });
const model = fitModel(X, Y, { method: "cox" });
const data = { time: Y.array("time"), event: Y.array("event"), marker: X.array("x1") };
const varying = coxph(X.join(Y), "Surv(time, event) ~ p(x1, tv = TRUE, k = 4)");
const tune = async (options) =>
  String(
    await tuneSpls(X.select("x1", "x2"), X.select("x3", "x4"), {
      components: 1,
      folds: 3,
      workers: 1,
      ...options,
    }).then(({ summary }) => summary.toCSV()),
  );

test.each([
  ["times", "at", 0.5, (options) => cenROC(data, options).auc],
  ["times", "at", [0.5, 1], (options) => varying.effect("p(x1)", options).objects()],
  ["times", "time", 0.5, (options) => plotPredictions(model, { type: "survival", ...options }).spec],
  ["X", "patients", X.slice(0, 2), (options) => plotPredictions(model, options).spec],
  ["metric", "measure", "rss", tune],
])("%s is another spelling of %s", async (name, older, value, call) => {
  expect(await call({ [name]: value })).toEqual(await call({ [older]: value }));
  await expect(async () => call({ [name]: value, [older]: value })).rejects.toThrow(
    `${name} and ${older} are the same option`,
  );
});

test('"expected" and "cumulativeHazard" are one thing', () => {
  const curves = (curve) => plotKaplanMeier(riskGroups(model), { curve }).spec;
  expect(curves("expected")).toEqual(curves("cumulativeHazard"));
  const predictions = (type) => plotPredictions(model, { type }).spec;
  expect(predictions("cumulativeHazard")).toEqual(predictions("expected"));
});
