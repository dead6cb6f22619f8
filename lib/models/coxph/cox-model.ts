import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, checkValue, is, type Rules } from "../../base/options.ts";
import { didYouMean, formatNumber, quote, quoteList, truncate } from "../../base/text.ts";
import { Design } from "../../frame/formula/design.ts";
import { columnsIn } from "../../frame/formula/expression.ts";
import { Frame } from "../../frame/formula/frame.ts";
import { followUp } from "../../frame/formula/response.ts";
import type { Functions } from "../../frame/formula/scope.ts";
import { parseExpression } from "../../frame/formula/syntax.ts";
import { effectOf } from "../../frame/formula/terms/kinds.ts";
import type { Effect } from "../../frame/formula/terms/term.ts";
import { type Predictors, type PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { columnsOf, fromColumns, submatrix, type Dense } from "../../numeric/dense.ts";
import { chiSquaredTail } from "../../numeric/distributions.ts";
import { sum, take, where } from "../../numeric/vectors.ts";
import type { Abilities } from "../contract/abilities.ts";
import { coefficientTable, ratioName } from "../contract/coefficients.ts";
import type { CoxModelFit } from "../contract/cox/cox-fit.ts";
import { NO_SINGLE_PREDICTOR, type Subjects } from "../contract/cox/exposure.ts";
import { CoxForecast, coxPredictions } from "../contract/cox/predict.ts";
import { plainLinearMap, type LinearMap } from "../contract/linear-map.ts";
import { Model } from "../contract/model.ts";
import { predictRules, type Forecast, type PredictOptions } from "../contract/predict.ts";
import { isScreened } from "../steps/learn.ts";
import { effectTable, linearityTest, type EffectOptions } from "./effects.ts";
import { coxEquation } from "./equation.ts";
import { effectsOfRows, frailtySummary, groupTable, type Frailty } from "./frailty/record.ts";
import { penaltyMatrix, penaltyValue } from "./penalty.ts";
import { CoxProblem } from "./problem.ts";
import { reportedVariance, type CoxRecord, type CoxTraining } from "./record.ts";
import { subjectsOf } from "./subjects.ts";

export interface CoxPredictOptions extends PredictOptions {
  /** Where `"lp"` is 0: at the means of the row's own stratum (default), of the whole `"sample"`, or at `"zero"`. `"terms"` takes the sample's by default. */
  reference?: "strata" | "sample" | "zero";
}

const frameOf = (source: PredictorSource): Frame => Frame.ofTable(source.table(), "X");

const coxPredictRules: Rules<CoxPredictOptions> = {
  ...predictRules,
  reference: is.oneOf("strata", "sample", "zero"),
};

/**
 * A Cox model fitted from a formula.
 *
 * @example
 * const model = coxph(lung, "Surv(time, status == 2) ~ age + sex");
 * model.residuals({ type: "deviance" });
 */
export class CoxModel extends Model<CoxRecord> {
  /** @internal */
  static readonly family = "coxph";

  /** @internal */
  readonly design: Design;
  /**
   * The curves and surfaces that terms estimate, by the term's label.
   * @internal
   */
  readonly effects = new Map<string, Effect>();

  /** @internal */
  constructor(record: CoxRecord, functions: Functions = {}) {
    super(record);
    this.design = new Design(record.terms, functions);
    for (const term of record.terms) {
      const effect = effectOf(term, functions);
      if (effect) this.effects.set(term.label, effect);
    }
  }

  /** The degrees of freedom: the number of estimated coefficients, or fewer under a penalty. */
  override get df(): number {
    return sum(this.record.df) + (this.record.frailty?.df ?? 0);
  }

  /** The variance of the model's frailty, with its limits and test; undefined without one. */
  get frailty(): Frailty | undefined {
    return this.record.frailty && frailtySummary(this.record.frailty);
  }

  /** A row for each group of the frailty: `group`, `events`, its log frailty `coef` with `se`, and `hazardRatio`, `lower` and `upper`. */
  get frailties(): Table {
    if (!this.record.frailty)
      throw new SurvlabError("This model has no frailty. Add frailty(centre) to its formula.");
    return groupTable(this.record.groups ?? this.training("frailties").groups!, this.record.level);
  }

  /** For each spline or polynomial in one covariate, the Wald test that its curve is a straight line: `term`, `df`, `chisq`, `p`. */
  get linearity(): Table {
    const rows = this.design.terms.flatMap(({ label }, k) => {
      const effect = this.effects.get(label);
      const test =
        effect &&
        linearityTest(
          this.record,
          effect,
          this.design.positions[k],
          this.design.terms[k].penalty && this.record.df[k],
        );
      return test ? [{ term: label, ...test }] : [];
    });
    return tableFromRows(rows, ["term", "df", "chisq", "p"]);
  }

  /** β'Pβ / 2, which the fit took off `logLik`; 0 without penalised terms. */
  get penalty(): number {
    return penaltyValue(penaltyMatrix(this.design, this.record.lambdas), this.record.beta);
  }

  /** For each coefficient, the value of its column at which the linear predictor is 0: as in R, the mean, but 0 for an indicator. */
  get means(): number[] {
    return Array.from(this.record.means);
  }

  /** Harrell's C on the training rows, with its `se` (NaN if terms change with time) and the counts of pairs. */
  get concordance(): CoxRecord["concordance"] {
    return { ...this.record.concordance };
  }

  /** The tests that all coefficients are 0 (likelihood ratio, Wald, score, robust score, as far as they apply): `test`, `chisq`, `df`, `p`. */
  get tests(): Table {
    const rows = this.record.tests.map(({ test, chisq, df = this.df }) => ({
      test,
      chisq,
      df,
      p: chiSquaredTail(chisq, df),
    }));
    return tableFromRows(rows, ["test", "chisq", "df", "p"]);
  }

  /** The number of Newton steps that the fit took. */
  get iterations(): number {
    return this.record.iterations;
  }

  /**
   * A row for each term, a factor being one: `term`, `df`, and the Wald test `chisq` and `p`. A penalised model adds `lambda`
   * (a ridge term's theta), and `lambdaTime` for a tensor product.
   */
  get terms(): Table {
    const { beta, df, lambdas, aliased } = this.record;
    const rows = this.design.positions.map((columns, k) => {
      const chisq = new ScaledCholesky(submatrix(reportedVariance(this.record), columns)).quadraticForm(
        take(beta, columns),
      );
      const [lambda, lambdaTime] = lambdas[k];
      const { label, penalty } = this.design.terms[k];
      // A free term's df falls a little short of its columns beside a penalised one, but its test does not.
      const p = chiSquaredTail(chisq, penalty ? df[k] : columns.filter((j) => !aliased[j]).length);
      return { term: label, df: df[k], chisq, p, lambda, lambdaTime };
    });
    const penalties = (["lambda", "lambdaTime"] as const).filter((name) =>
      rows.some((row) => row[name] !== undefined),
    );
    return tableFromRows(rows, ["term", "df", "chisq", "p", ...penalties]);
  }

  /**
   * The variance matrix of the coefficients, as rows. By default it is the one behind the reported intervals, which is robust
   * if the fit is. `"model"` is V, the inverse of information plus penalty, and `"frequentist"` is V I V, behind `se2`.
   *
   * @example
   * model.variance("model")[0][1];
   */
  override variance(type?: "model" | "frequentist"): number[][] {
    if (type !== undefined) checkValue("variance", "the type", type, is.oneOf("model", "frequentist"));
    const { variance, frequentistVariance = variance } = this.record;
    const chosen =
      type === undefined ? reportedVariance(this.record) : type === "model" ? variance : frequentistVariance;
    return columnsOf(chosen).map((values) => Array.from(values));
  }

  /**
   * The curve or surface that a spline or functional term estimates, on the scale of the log hazard: its arguments (`x`, `s`
   * or `t`), `estimate`, `se`, `lower`, `upper`, and `se2` under a penalty. The term may be left out if only one has an effect.
   *
   * @example
   * coxph(veteran, "Surv(time, status) ~ p(karno, tv = TRUE)").effect("p(karno)", { at: [30, 90] });
   */
  effect(term?: string, options?: EffectOptions): Table {
    const labels = [...this.effects.keys()];
    if (labels.length === 0)
      throw new SurvlabError(
        "This model has no curve to show. Add a term such as ns(x, df = 3) or p(x, linear = FALSE).",
      );
    const label = term ?? (labels.length === 1 ? labels[0] : "");
    const effect = this.effects.get(label);
    if (!effect)
      throw new SurvlabError(
        `Name one of the terms ${quoteList(labels, 12)}${term ? `, not ${quote(term)}` : ""}.${didYouMean(String(label), labels)}`,
      );
    const columns = this.design.positions[this.design.terms.findIndex((other) => other.label === label)];
    return effectTable(this.record, effect, columns, options);
  }

  /**
   * Predicts for the rows of `X`, or without it for the fitted rows. The table has `id` and a column named after the type,
   * in input order; with `times`, also `time`, and a row for each input row and time. Without `times`, a hazard or a survival is taken over each
   * row's own follow-up. A row that lacks a value is null.
   * If a time is past the end of the training follow-up, a column `note` marks those rows.
   *
   * @example
   * model.predict(lung.slice(0, 2), { type: "survival", times: [365], se: true });
   */
  override predict(X?: Predictors, options?: CoxPredictOptions): Table {
    const settings = checkOptions("predict", options, coxPredictRules);
    if (settings.type === "incidence" && this.record.cause !== undefined)
      throw new SurvlabError(
        `The model of cause ${this.record.cause} alone has no incidence, since the other causes can strike first. Use predict of the whole causeSpecificCox result.`,
      );
    if (this.method === "clogit" && !["lp", "risk", "terms", undefined].includes(settings.type))
      throw new SurvlabError(
        'Matched sets say nothing about absolute risks. Predict "lp", "risk" or "terms".',
      );
    const training = X === undefined ? this.record.training : undefined;
    return this.tabulate(X, settings, (source, own) =>
      coxPredictions(this.coxFit(), source, own, { training, followUp: this.record.followUp }),
    );
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    return new CoxForecast(this.coxFit(), source);
  }

  /** @internal */
  override get abilities(): Abilities {
    return {
      coxFit: () => this.coxFit(),
      ...(!this.design.timed && { linearMap: () => this.linearMap() }),
      ...(!this.design.timed && !this.record.preprocessing && { equation: () => coxEquation(this.record) }),
    };
  }

  private coxFit(): CoxModelFit {
    const { record, design } = this;
    const { beta, means, ties, aliased, variance, robustVariance, nullLogLik, meanOffset, offsets } = record;

    return {
      design,
      beta,
      means,
      ties,
      aliased,
      variance,
      robustVariance,
      nullLogLik,
      meanOffset,
      offsets,
      testVariance: reportedVariance(record),
      penalty: penaltyMatrix(design, record.lambdas),
      strata: record.strata?.levels,
      dependence: record.clusteredByPatient ? "patients" : robustVariance && "declared",
      isSelected: isScreened(record.preprocessing),
      hasFrailty: record.frailty !== undefined,
      exactTies: record.exactTies,
      stratumMeans: () => record.stratumMeans,
      baseline: () => record.baseline,
      rows: (purpose, own) => this.problem(purpose, own),
      subjects: (source) => this.subjects(source),
      followUp: (source) => followUp(frameOf(source), record.response),
    };
  }

  private subjects(source: PredictorSource): Subjects {
    const { frailty, training } = this.record;
    const frame = frameOf(source);
    const isTraining = frailty && training && source === this.trainingSource("predict");
    const groups = this.record.groups ?? (isTraining ? training.groups : undefined);
    const isKnown =
      groups && columnsIn(parseExpression(frailty!.expression)).every((name) => source.tableWith(name));
    return subjectsOf(
      this.record,
      this.design,
      frame,
      isKnown ? effectsOfRows(frame, frailty!.expression, groups) : undefined,
    );
  }

  /** The offset and the frailty are one more variable, whose effect is 1. */
  private linearMap(): LinearMap {
    const { record, design } = this;
    const kept = where(design.names.length, (j) => !record.aliased[j]);
    const count = kept.length + Number(record.offsets.length > 0 || record.frailty !== undefined);
    const offsetName = [record.offsets.length > 0 ? "offset" : [], record.frailty?.label ?? []]
      .flat()
      .join(" + ");
    const withOffset = <Value>(values: readonly Value[] | Float64Array, last: Value): Value[] =>
      [...kept.map((j) => values[j] as Value), last].slice(0, count);
    const padded = (matrix: Dense): Dense =>
      fromColumns(
        withOffset(
          columnsOf(matrix).map((own) => withOffset(own, 0)),
          new Array<number>(count).fill(0),
        ),
        count,
      );
    return plainLinearMap(this, {
      scaling: {
        columns: withOffset(design.names, offsetName),
        center: Float64Array.from(withOffset(record.means, record.meanOffset)),
        scale: new Float64Array(count).fill(1),
      },
      beta: withOffset(record.beta, 1),
      variance: padded(record.variance),
      testVariance: padded(reportedVariance(record)),
      p: withOffset(
        record.coefficients.map(({ p = 1 }) => p),
        1,
      ),
      columns: (source) => {
        const { columns, offset } = this.subjects(source);
        return fromColumns(
          withOffset(
            columnsOf(columns()),
            offset.map((value) => value + record.meanOffset),
          ),
          source.count,
        );
      },
    });
  }

  /** @internal */ override training(purpose: string): CoxTraining {
    const training = super.training(purpose);
    if (!this.design.timed) return training;
    return {
      ...training,
      get lp(): never {
        throw new SurvlabError(NO_SINGLE_PREDICTOR);
      },
    };
  }

  /** @internal */
  problem(purpose: string, ties = this.record.ties): CoxProblem {
    const { columns, outcome, groups = this.record.groups } = this.training(purpose);
    const { offsets, frailty } = this.record;
    const frame = Frame.ofColumns(columns);
    const frailties = groups && effectsOfRows(frame, frailty!.expression, groups);
    return new CoxProblem(this.design, frame, outcome, { ties, offsets, frailties });
  }

  /** @internal */
  override describe(): Description {
    const { label, formula, coefficients, terms, strata, robustVariance, frequentistVariance } = this.record;
    const { facts = [], notes = [], warnings } = super.describe();
    const ratios = coefficients.filter((row) => ratioName([row]));
    const tables = [
      ratios.length > 0 && { table: coefficientTable(ratios) },
      terms.some(({ names, penalty }) => names.length > 1 || penalty) && {
        caption: "By term",
        table: this.terms,
      },
      this.linearity.numRows() > 0 && { caption: "Against a straight line", table: this.linearity },
      this.frailty !== undefined && {
        caption: `The variance of ${this.record.frailty!.label}`,
        table: tableFromRows(
          [this.frailty],
          ["distribution", "groups", "theta", "lower", "upper", "df", "chisq", "p"],
        ),
      },
      this.df > 0 && { caption: "Against no effect at all", table: this.tests },
    ];
    const remarks = [
      this.record.level !== undefined
        ? `The limits are at ${formatNumber(100 * this.record.level)}%.`
        : undefined,
      robustVariance &&
        "Intervals, z and the Wald tests use the robust variance. The likelihood-ratio and plain score tests take the rows for independent.",
      frequentistVariance &&
        "Under a penalty the p-values are approximate. se allows for the shrinkage, and se2 is the sampling error alone.",
    ];
    return {
      title: `${label}: ${truncate(formula.trim().replace(/\s+/g, " "), 160)}`,
      facts: strata ? [...facts, ["strata", String(strata.levels.length)]] : facts,
      tables: tables.filter((entry) => entry !== false),
      notes: [...notes, ...remarks.filter((remark) => remark !== undefined)],
      warnings,
    };
  }
}

export function checkCoxModel(value: unknown, caller: string): CoxModel {
  if (value instanceof CoxModel) return value;
  throw new SurvlabError(
    `${caller} takes a model from coxph${value instanceof Model ? `, not one of the method ${quote(value.method)}` : ""}.`,
  );
}
