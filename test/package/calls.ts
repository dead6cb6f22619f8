// Calls that must compile and, under @ts-expect-error, calls that must not. types.test.ts checks this file, and nothing runs it.
import {
  blockDesign,
  cenROC,
  CoxModel,
  coxph,
  datasets,
  encodeFactors,
  fitModel,
  imputeMissing,
  loadModel,
  plot,
  plotForest,
  plotKaplanMeier,
  plotPredictions,
  riskGroups,
  survivalCurves,
  tuneSpls,
  type ChartOptions,
  type LearnedStep,
  type MarkerGroups,
  type MethodName,
  type Result,
  type SurvivalCurves,
  type Table,
} from "survlab";

const { rna, mirna, clinical, outcome } = await datasets.acc();
const method = "coxnet" satisfies MethodName;
const model = fitModel(rna, outcome, { method, groups: { first: ["a", "b"] } });
fitModel(rna, outcome, { method: "coxMDTL", external: model, maxIterations: 50, start: { a: 1 } });
// @ts-expect-error: there is no such method.
fitModel(rna, outcome, { method: "coxnett" });
// @ts-expect-error: the option is misspelt.
fitModel(rna, outcome, { method, lamda: 1 });

const loaded = await loadModel("cox.json");
survivalCurves(loaded) satisfies SurvivalCurves;
if (loaded instanceof CoxModel) loaded.effect("p(x)", { times: [1, 2] });
coxph(clinical, "Surv(time, event) ~ p(x, linear = FALSE, tv = TRUE)").effect("p(x)", {
  at: { x: [1], t: [2] },
});

plot(model satisfies Result);
plot(plotForest(model, { title: "Lasso" } satisfies ChartOptions));
// @ts-expect-error: a number is no result.
plot(5);
// @ts-expect-error: nor is a table.
plot(outcome);
// @ts-expect-error: internal members are not published.
model.describe();
// @ts-expect-error: nor are a model's abilities.
void model.abilities;

const marker = { time: [1], event: [1], marker: [1] };
cenROC(marker, { times: 1 });
cenROC(marker, { at: 1 });
// @ts-expect-error: the horizon is required.
cenROC(marker, {});
plotPredictions(model, { type: "cumulativeHazard", times: 1, X: rna });
plotPredictions(model, { type: "expected", time: 1, patients: rna });
plotKaplanMeier(riskGroups(model), { curve: "expected" });
await tuneSpls(rna, mirna, { metric: "rss" });

encodeFactors(clinical) satisfies LearnedStep;
imputeMissing(clinical).apply(clinical) satisfies Table;
const filled = imputeMissing({ rna, mirna });
filled.apply({ rna, mirna }).rna satisfies Table;
fitModel(filled.table, outcome, { method: "sb.splsicox" });
// @ts-expect-error: a step that was learned from blocks takes blocks.
filled.apply(rna);
blockDesign({ rna, mirna });

riskGroups(rna, outcome, { variables: ["TYMS"] }) satisfies MarkerGroups;
// @ts-expect-error: a table needs the columns to cut.
riskGroups(rna, outcome, {});
