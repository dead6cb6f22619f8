// Every method and public analysis with its default options, beside the R call that does the same job.
// A call takes the data of data.js. `wide` says that it suits more columns than rows, and `repeats` that it makes hundreds of fits.
// In R, `d` is the table, `x` its numeric
// columns, `y` the outcome, `f` the formula with all of `x`, `m` its Cox fit and `lp` that fit's predictor.
import * as survlab from "../../../dist/lib/index.js";
import { methodNames } from "../../../dist/lib/models/methods.js";

const BY_GROUP = "Surv(time, event) ~ group";
const BY_CAUSE = "Surv(time, cause) ~ group";
const TIME = 1;
const one = { workers: 1 };

const METHOD_PEERS = {
  cox: ["survival", "coxph(f, d)"],
  coxnet: ["glmnet", 'glmnet(x, y, family = "cox")'],
  forest: ["ranger", "ranger(f, d, num.threads = 1)"],
  boosting: [
    "gbm",
    'capture.output(gbm(f, data = d, distribution = "coxph", interaction.depth = 3, cv.folds = 5, n.cores = 1))',
  ],
};
const NARROW_METHODS = ["cox", "coxSW", "regsurv"];
/** These are timed through their own functions. */
const BY_FORMULA = ["coxph", "survreg", "survPen", "fineGray", "causeSpecificCox"];

/** What a method cannot do without. */
function inputsOf(method, { X, blocks, external }) {
  if (/^(i?sb|mb)\./.test(method)) return [blocks, {}];
  if (["coxkl", "coxMDTL"].includes(method)) return [X, { external }];

  return [X, ["forest", "boosting", "stack"].includes(method) ? one : {}];
}

const ofMethods = (verb, name, peers, extra) =>
  methodNames
    .filter((method) => !BY_FORMULA.includes(method))
    .map((method) => [
      `${name} ${method}`,
      {
        wide: !NARROW_METHODS.includes(method),
        peer: peers[method],
        repeats: verb === survlab.tuneModel,
        run(data) {
          const [X, options] = inputsOf(method, data);
          return verb(X, data.Y, { method, ...options, ...extra });
        },
      },
    ]);

const call = (run, library, inR) => ({ run, peer: library && [library, inR] });
const wide = (...parts) => ({ ...call(...parts), wide: true });
const evaluation = (evaluator) => [
  `evaluateModels ${evaluator}`,
  call(({ model, X, Y }) => survlab.evaluateModels({ model }, X, Y, { evaluator }).summary),
];

export const CALLS = {
  ...Object.fromEntries(ofMethods(survlab.fitModel, "fitModel", METHOD_PEERS)),
  ...Object.fromEntries(
    ofMethods(
      survlab.tuneModel,
      "tuneModel",
      { coxnet: ["glmnet", 'cv.glmnet(x, y, family = "cox")'] },
      { ...one, runs: 1 },
    ),
  ),
  kaplanMeier: call(
    ({ table }) => survlab.kaplanMeier(table, BY_GROUP),
    "survival",
    "list(survfit(y ~ group, d), survdiff(y ~ group, d))",
  ),
  logRank: call(({ table }) => survlab.logRank(table, BY_GROUP), "survival", "survdiff(y ~ group, d)"),
  survivalTable: call(({ table }) => survlab.survivalTable(table, BY_GROUP, { times: [TIME] })),
  cumulativeIncidence: call(
    ({ table }) => survlab.cumulativeIncidence(table, BY_CAUSE).tests,
    "cmprsk",
    "cuminc(time, cause, group)",
  ),
  aalenJohansen: call(
    ({ table }) => survlab.aalenJohansen(table, BY_CAUSE),
    "survival",
    "survfit(Surv(time, factor(cause)) ~ group, d)",
  ),
  pseudoValues: call(
    ({ table }) => survlab.pseudoValues(table, "Surv(time, event) ~ 1", { times: TIME }),
    "survival",
    "pseudo(survfit(y ~ 1, data = d), times = 1)",
  ),
  concordance: call(
    ({ table }) => survlab.concordance(table, "Surv(time, event) ~ x1").summary,
    "survival",
    "concordance(y ~ x1, d)",
  ),
  coxph: call(({ table, formula }) => String(survlab.coxph(table, formula)), "survival", "coxph(f, d)"),
  "coxph with clusters": call(
    ({ table, formula }) => survlab.coxph(table, `${formula} + cluster(centre)`).coefficients,
    "survival",
    "coxph(f, d, cluster = centre)",
  ),
  "coxph with a frailty": call(
    ({ table, formula }) => survlab.coxph(table, `${formula} + frailty(centre)`),
    "survival",
    "coxph(update(f, . ~ . + frailty(centre)), d)",
  ),
  "coxph with a pspline": call(
    ({ table }) => survlab.coxph(table, "Surv(time, event) ~ pspline(x1) + x2"),
    "survival",
    "coxph(y ~ pspline(x1) + x2, d)",
  ),
  clogit: call(
    ({ table }) => survlab.clogit(table, "event ~ x1 + x2 + strata(set)"),
    "survival",
    "clogit(event ~ x1 + x2 + strata(set), d)",
  ),
  proportionalHazards: call(({ cox }) => String(survlab.proportionalHazards(cox)), "survival", "cox.zph(m)"),
  survivalCurves: call(
    ({ cox, X }) => survlab.survivalCurves(cox, X.slice(0, 5)),
    "survival",
    "survfit(m, d[1:5, ])",
  ),
  predict: call(
    ({ cox, X }) => cox.predict(X, { type: "survival", times: [TIME] }),
    "riskRegression",
    'predictCox(m, newdata = d, times = 1, type = "survival")',
  ),
  fineGray: call(
    ({ table }) => survlab.fineGray(table, "Surv(time, cause) ~ x1 + x2", { cause: 1 }).coefficients,
    "cmprsk",
    "crr(time, cause, x[, 1:2])",
  ),
  causeSpecificCox: call(
    ({ table }) => survlab.causeSpecificCox(table, "Surv(time, cause) ~ x1 + x2").coefficients,
    "riskRegression",
    "CSC(prodlim::Hist(time, cause) ~ x1 + x2, d)",
  ),
  multiStateCox: call(
    ({ table }) => survlab.multiStateCox(table, "Surv(time, cause) ~ x1 + x2").coefficients,
    "survival",
    "coxph(Surv(time, factor(cause)) ~ x1 + x2, d, id = seq_along(time))",
  ),
  survreg: call(({ table, formula }) => survlab.survreg(table, formula), "survival", "survreg(f, d)"),
  compareDistributions: call(({ table }) => survlab.compareDistributions(table, BY_GROUP)),
  survPen: call(({ table }) => survlab.survPen(table, "Surv(time, event) ~ smf(time) + x1")),
  illnessDeath: call(({ illness }) => survlab.illnessDeath(illness.table, illness.options)),
  survSplit: call(
    ({ table }) => survlab.survSplit(table, { time: "time", event: "event", at: [0.5, TIME] }),
    "survival",
    "survSplit(Surv(time, event) ~ ., d, cut = c(0.5, 1))",
  ),
  landmarkRows: call(({ table }) =>
    survlab.landmarkRows(table, { time: "time", event: "event", at: [0.5, TIME] }),
  ),
  checkFollowUp: call(
    ({ table }) => survlab.checkFollowUp(table, "Surv(time, event) ~ 1", { id: "patient" }),
    "survival",
    "survcheck(y ~ 1, d, id = seq_along(time))",
  ),
  imputeMultiple: call(
    ({ gaps }) => survlab.imputeMultiple(gaps, { time: "time", event: "event", imputations: 5, ...one }),
    "mice",
    "mice(gaps, printFlag = FALSE)",
  ),
  baselineTable: call(({ table }) => survlab.baselineTable(table, { by: "group", exclude: ["patient"] })),
  regressionTable: call(({ table, formula }) => survlab.regressionTable(table, formula)),
  subgroupAnalysis: call(({ table }) =>
    survlab.subgroupAnalysis(table, "Surv(time, event) ~ arm", { by: ["group", "x1 > 0"] }),
  ),
  adjustedCurves: call(({ table }) =>
    survlab.adjustedCurves(table, "Surv(time, event) ~ arm + x1 + x2", { by: "arm", times: [TIME] }),
  ),
  describeTable: wide(({ X }) => survlab.describeTable(X)),
  splitTrainTest: wide(({ X, Y }) => survlab.splitTrainTest(X, Y)),
  dropLowVariance: wide(({ X }) => survlab.dropLowVariance(X)),
  imputeMissing: call(({ gaps }) => survlab.imputeMissing(gaps)),
  screenVariables: wide(
    ({ X, Y }) => survlab.screenVariables(X, Y),
    "survival",
    "apply(x, 2, function(v) coxph(y ~ v)$loglik)",
  ),
  ...Object.fromEntries(["cenROC", "risksetROC", "survivalROC", "nsROC", "smoothROCtime_C"].map(evaluation)),
  "evaluateModels ipcw": {
    ...evaluation("ipcw")[1],
    peer: ["riskRegression", "Score(list(m), Surv(time, event) ~ 1, d, times = seq(0.1, 2, length = 15))"],
  },
  cenROC: call(
    ({ X, Y }) =>
      survlab.cenROC(
        { time: Y.array("time"), event: Y.array("event"), marker: X.array("x1") },
        { times: TIME },
      ).auc,
  ),
  calibration: call(({ model, X, Y }) => survlab.calibration({ model }, X, Y, { times: [TIME] })),
  decisionCurve: call(({ model, X, Y }) => survlab.decisionCurve({ model }, X, Y, { times: TIME })),
  recalibrate: call(({ model, X, Y }) => survlab.recalibrate(model, X, Y)),
  validateModel: call(({ model, X, Y }) => survlab.validateModel(model, X, Y, { time: TIME, ...one })),
  "validateModel by optimism": call(
    ({ X, Y }) => survlab.validateModel({ method: "cox" }, X, Y, { time: TIME, ...one }),
    "rms",
    "validate(cph(f, d, x = TRUE, y = TRUE), B = 200)",
  ),
  riskGroups: call(({ model }) => survlab.riskGroups(model).summary),
  evaluateTerms: call(({ model, X, Y }) => survlab.evaluateTerms(model, X, Y)),
  explainPatients: call(({ model, X }) => survlab.explainPatients(model, X).contributions),
  permutationImportance: call(({ model, X, Y }) => survlab.permutationImportance(model, X, Y, one)),
  partialDependence: call(({ model, X }) => survlab.partialDependence(model, X, { variables: ["x1"] })),
  selectionStability: {
    ...wide(({ X, Y }) => survlab.selectionStability(X, Y, { method: "coxEN", ...one })),
    repeats: true,
  },
  compareMethods: {
    ...wide(({ X, Y }) => survlab.compareMethods(X, Y, { cox: "coxEN" }, one)),
    repeats: true,
  },
  spls: wide(({ blocks }) => survlab.spls(blocks.first, blocks.second)),
  "a Kaplan-Meier chart": call(({ table }) => survlab.plotKaplanMeier(survlab.kaplanMeier(table, BY_GROUP))),
};
