import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, checkValue, is } from "../../base/options.ts";
import { didYouMean, quote, quoteList, truncate } from "../../base/text.ts";
import { Design } from "../../frame/formula/design.ts";
import { Frame } from "../../frame/formula/frame.ts";
import type { Functions } from "../../frame/formula/scope.ts";
import { effectOf } from "../../frame/formula/terms/kinds.ts";
import type { Effect } from "../../frame/formula/terms/term.ts";
import { PredictorTables, type Predictors, type PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { tableFromRows, tableOf, type Table } from "../../frame/table.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { columnsOf, submatrix } from "../../numeric/dense.ts";
import { chiSquaredTail } from "../../numeric/distributions.ts";
import { dot } from "../../numeric/routines.ts";
import { asList, sum, take } from "../../numeric/vectors.ts";
import type { Ties } from "../../survival/risk-sets.ts";
import { coefficientTable } from "../coefficients.ts";
import { Model } from "../model.ts";
import { forecastTable, idsOfSource, markExtrapolation } from "../predict.ts";
import { effectTable, type EffectOptions } from "./effects.ts";
import { hazardSteps } from "./hazard.ts";
import { penaltyMatrix, penaltyValue } from "./penalty.ts";
import { CoxForecast, coxPredictRules, type CoxPredictOptions } from "./predict.ts";
import { CoxProblem } from "./problem.ts";
import { reportedVariance, type CoxRecord, type CoxTraining } from "./record.ts";
import { martingaleOf, residualRules, residualTable, type ResidualOptions } from "./residuals.ts";
import { baselineOf, NO_SINGLE_PREDICTOR, type Baseline } from "./subjects.ts";

/**
 * A Cox model fitted from a formula.
 *
 * @example
 * const model = coxph(lung, "Surv(time, status == 2) ~ age + sex");
 * model.residuals({ type: "deviance" });
 */
export class CoxModel extends Model<CoxRecord> {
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
  get df(): number {
    return sum(this.record.df);
  }

  /** The log-likelihood with all coefficients 0. */
  get nullLogLik(): number {
    return this.record.nullLogLik;
  }

  /** Schwarz's criterion on the training rows, with the number of events as the sample size. */
  get bic(): number {
    return this.df * Math.log(this.record.events) - 2 * this.logLik;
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
    const rows = this.record.tests.map((test) => ({
      ...test,
      df: this.df,
      p: chiSquaredTail(test.chisq, this.df),
    }));
    return tableFromRows(rows, ["test", "chisq", "df", "p"]);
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
  variance(type?: "model" | "frequentist"): number[][] {
    if (type !== undefined) checkValue("variance", "the type", type, is.oneOf("model", "frequentist"));
    const { variance, frequentistVariance = variance } = this.record;
    const chosen =
      type === undefined ? reportedVariance(this.record) : type === "model" ? variance : frequentistVariance;
    return columnsOf(chosen).map((values) => Array.from(values));
  }

  /**
   * The cumulative hazard at each event time, for a patient at the `means`, or with all columns 0 if not `centered`:
   * `time`, `cumulativeHazard`, and first `stratum` if there are strata.
   *
   * @example
   * model.baselineHazard({ centered: false });
   */
  baselineHazard(options?: { centered?: boolean }): Table {
    const { centered = true } = checkOptions("baselineHazard", options, { centered: is.boolean });
    const { baseline, strata, means, beta, meanOffset } = this.record;
    const lp = centered ? 0 : -dot(means, beta) - meanOffset;
    const rows = baseline.flatMap(({ time, sums: [jumps], level }, g) => {
      let total = 0;
      return Array.from(time, (at, k) => ({
        stratum: strata?.levels[g],
        time: at,
        cumulativeHazard: (total += jumps[k] * Math.exp(lp - (level?.[k] ?? 0))),
      }));
    });
    return tableFromRows(rows, [...(strata ? (["stratum"] as const) : []), "time", "cumulativeHazard"]);
  }

  /**
   * Residuals of the fitted rows. After `id` comes a column named after the type or, for the types that have several, one
   * for each coefficient (each term for "partial"). Schoenfeld residuals have a row for each event, and also `time`.
   *
   * @example
   * model.residuals({ type: "dfbeta" });
   */
  residuals(options?: ResidualOptions): Table {
    const settings = checkOptions("residuals", options, residualRules);
    return residualTable(this.record, this.problem("residuals"), this.training("residuals"), settings);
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
   * in input order; with `times`, also `time`, and a row for each input row and time. A row that lacks a value is null.
   * If a time is past the end of the training follow-up, a column `note` marks those rows.
   *
   * @example
   * model.predict(patients, { type: "survival", times: [365], se: true });
   */
  override predict(X?: Predictors, options?: CoxPredictOptions): Table {
    const settings = checkOptions("predict", options, coxPredictRules);
    const { type = "lp", times, se = false, reference = type === "terms" ? "sample" : "strata" } = settings;
    if (type === "incidence" && this.record.cause !== undefined)
      throw new SurvlabError(
        `The model of cause ${this.record.cause} alone has no incidence, since the other causes can strike first. Use predict of the whole causeSpecificCox result.`,
      );
    const source = X === undefined ? undefined : new PredictorTables(X);
    const training = source ? undefined : this.training("Predicting without X");
    const frame = source ? Frame.ofTable(source.table(), "X") : Frame.ofColumns(training!.columns);
    const ids = source ? idsOfSource(source) : training!.ids;
    const forecast = this.forecastOf(frame, reference, se);
    const grid = times === undefined ? [undefined] : asList(times);
    if (type === "terms") {
      if (grid.length > 1) throw new SurvlabError(`A prediction of type "terms" takes one time at most.`);
      return forecast.termTable(ids, se, grid[0]);
    }
    if (training) {
      // Under Efron's rule, a fitted row whose event is tied was not at risk for the whole jump.
      const expected = (): Float64Array =>
        martingaleOf(this.problem("predict"), this.record).data.map(
          (residual, i) => training.outcome.event[i] - residual,
        );
      forecast.expectedAtOwnTime = expected;
    }
    const table = forecastTable(forecast, ids, { type, times });
    const isConstant = (type === "lp" || type === "risk") && !this.design.timed;
    const marked = (all: Table): Table =>
      isConstant ? all : markExtrapolation(all, this.record.followUp, forecast);
    if (!se) return marked(table);
    const errors = grid.map((time) => forecast.standardErrors(type === "lp" || type === "risk", time));
    const column = Array.from(table.array(type) as (number | null)[], (value, n) => {
      const slope =
        value === null
          ? NaN
          : type === "risk" || type === "survival"
            ? value
            : type === "incidence"
              ? 1 - value
              : 1;
      return slope * errors[n % grid.length][Math.floor(n / grid.length)];
    });
    return marked(table.assign(tableOf({ se: column })));
  }

  /** @internal */
  forecast(source: PredictorSource): CoxForecast {
    return this.forecastOf(Frame.ofTable(source.table(), "X"), "sample", false);
  }

  private forecastOf(frame: Frame, reference: CoxPredictOptions["reference"], se: boolean): CoxForecast {
    let baselines: Baseline[] | undefined;
    const supply = (): Baseline[] =>
      (baselines ??= se ? this.detailedBaselines() : this.record.baseline.map(baselineOf));
    return new CoxForecast(this.record, this.design, frame, supply, reference);
  }

  /**
   * With what the standard error of a cumulative hazard needs.
   * @internal
   */
  detailedBaselines(ties?: Ties): Baseline[] {
    const problem = this.problem("The standard error of a survival curve", ties);
    return hazardSteps(problem, this.record, this.record.strata?.levels.length ?? 1, true).map(baselineOf);
  }

  /** @internal */
  override training(purpose: string): CoxTraining {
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
    const { columns, outcome } = this.training(purpose);
    return new CoxProblem(this.design, Frame.ofColumns(columns), outcome, {
      ties,
      offsets: this.record.offsets,
    });
  }

  /** @internal */
  override describe(): Description {
    const { label, formula, coefficients, terms, strata, robustVariance, frequentistVariance } = this.record;
    const { facts = [], notes = [], warnings } = super.describe();
    const ratios = coefficients.filter(({ hazardRatio }) => hazardRatio !== undefined);
    const tables = [
      ratios.length > 0 && { table: coefficientTable(ratios) },
      terms.some(({ names, penalty }) => names.length > 1 || penalty) && {
        caption: "By term",
        table: this.terms,
      },
      this.df > 0 && { caption: "Against no effect at all", table: this.tests },
    ];
    const remarks = [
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
