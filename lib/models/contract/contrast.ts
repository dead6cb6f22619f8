// A weighted sum of a model's coefficients, with its test and limits.
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, checkValue, is, type Rules } from "../../base/options.ts";
import { didYouMean, plural, quote, quoteList } from "../../base/text.ts";
import { PredictorTables, type Predictors } from "../../frame/predictors.ts";
import { isTable, tableOf, type Table } from "../../frame/table.ts";
import { quadraticForm, rowErrors } from "../../numeric/algebra.ts";
import { columnsOf, fromColumns } from "../../numeric/dense.ts";
import { criticalZ, twoSidedP } from "../../numeric/distributions.ts";
import { times } from "../../numeric/routines.ts";
import { lacking, need } from "./abilities.ts";
import { ratioName } from "./coefficients.ts";
import type { Model } from "./model.ts";
import { idsOfSource } from "./predict.ts";

export interface ContrastOptions {
  /** For a contrast of patients: the one to compare each with, or a row for each. */
  reference?: Predictors;
  /** Of the limits. Default: the model's, which is 0.95 unless it was given another. */
  level?: number;
}

const rules: Rules<ContrastOptions> = {
  reference: {
    expects: "a table of patients",
    accepts: (value) => typeof value === "object" && value !== null,
  },
  level: is.number({ above: 0, below: 1 }),
};

function waldColumns(
  coef: Float64Array,
  se: Float64Array,
  level: number,
  ratio?: string,
): Record<string, Float64Array> {
  const z = coef.map((value, i) => value / se[i]);
  const at = (side: number): Float64Array => {
    const limits = coef.map((value, i) => value + side * criticalZ(level) * se[i]);
    return ratio ? limits.map(Math.exp) : limits;
  };
  return { coef, ...(ratio && { [ratio]: at(0) }), se, z, p: z.map(twoSidedP), lower: at(-1), upper: at(1) };
}

function ofCoefficients(model: Model, weights: Record<string, number>, level: number): Table {
  const { coefficients } = model.record;
  const names = coefficients.map(({ term }) => term);
  const variance = fromColumns(model.variance());
  const sparse = new Float64Array(variance.rows);
  let coef = 0;
  for (const [name, weight] of Object.entries(weights)) {
    const j = names.indexOf(name);
    if (j < 0)
      throw new SurvlabError(
        `contrast: the model has no coefficient ${quote(name)}.${didYouMean(name, names) || ` It has ${quoteList(names, 12)}.`}`,
      );
    sparse[j] = weight;
    coef += weight * coefficients[j].coef;
  }
  const se = Number.isNaN(coef) ? NaN : Math.sqrt(quadraticForm(variance, sparse));
  const ratio = ratioName(coefficients) ?? (model.abilities.coxFit && "hazardRatio");
  return tableOf(waldColumns(Float64Array.of(coef), Float64Array.of(se), level, ratio));
}

function ofPatients(model: Model, X: Predictors, reference: Predictors, level: number): Table {
  const map = need(model, "linearMap", "A contrast of patients");
  if (!map.testVariance)
    throw lacking(
      model,
      "variance of the coefficients",
      "contrast",
      "Take the ratio of two predicted risks.",
    );
  const [own, base] = [X, reference].map((rows) => new PredictorTables(rows));
  if (base.count !== 1 && base.count !== own.count)
    throw new SurvlabError(
      `contrast: the reference has ${plural(base.count, "row")}, and must have one, or ${own.count}.`,
    );
  const baseTerms = columnsOf(map.terms(base));
  const differences = fromColumns(
    columnsOf(map.terms(own)).map((values, j) =>
      values.map((value, i) => value - baseTerms[j][i % base.count]),
    ),
    own.count,
  );
  const strata = [own, base].map(
    (source) => model.abilities.coxFit?.().subjects(model.prepared(source)).strata,
  );
  if (strata[0]?.some((code, i) => Math.abs(code - strata[1]![i % base.count]) > 0))
    throw new SurvlabError(
      "contrast: these patients are in different strata, whose hazards have no fixed ratio. Give them the same stratum.",
    );
  const ratio = ratioName(model.record.coefficients) === "oddsRatio" ? "oddsRatio" : "hazardRatio";
  const columns = waldColumns(
    times(differences, map.beta),
    rowErrors(differences, map.testVariance),
    level,
    ratio,
  );
  return tableOf({ id: idsOfSource(own), ...columns });
}

export function contrastOf(
  model: Model,
  of: Record<string, number> | Predictors,
  options?: ContrastOptions,
): Table {
  const { reference, level = model.record.level ?? 0.95 } = checkOptions("contrast", options, rules);
  if (reference) return ofPatients(model, of as Predictors, reference, level);
  if (isTable(of))
    throw new SurvlabError("contrast: a table of patients needs a reference to compare them with.");
  checkValue("contrast", "the first argument", of, {
    expects: "weights by coefficient, such as { age: 10 }",
    accepts: (value) => is.recordOf(is.number()).accepts(value) && Object.keys(value as object).length > 0,
  });
  return ofCoefficients(model, of as Record<string, number>, level);
}
