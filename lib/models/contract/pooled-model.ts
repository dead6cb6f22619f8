import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, checkValue, is, type Rules } from "../../base/options.ts";
import { didYouMean, formatNumber, quote, quoteList } from "../../base/text.ts";
import type { Functions } from "../../frame/formula/scope.ts";
import type { Predictors, PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { hasColumn, tableFromRows, tableOf, type Table } from "../../frame/table.ts";
import { plusMatrix } from "../../numeric/algebra.ts";
import { columnsOf } from "../../numeric/dense.ts";
import {
  marginOf,
  pooledP,
  pooledWaldTest,
  poolEstimate,
  type PooledEstimate,
  type PooledTest,
  type PooledVector,
} from "../../numeric/rubin.ts";
import { indices, mean, sum, where } from "../../numeric/vectors.ts";
import { coefficientTable, RATIOS, type Coefficient } from "./coefficients.ts";
import type { ContrastOptions } from "./contrast.ts";
import { Model, type FitRecord, type Training } from "./model.ts";
import { poolPredictionTables } from "./pooled-predictions.ts";
import { predictRules, type Forecast, type PredictOptions } from "./predict.ts";

export interface PooledCoefficient extends Coefficient, Omit<PooledEstimate, "estimate" | "se"> {}

export interface PooledRecord extends FitRecord {
  readonly family: "pooled";
  readonly coefficients: readonly PooledCoefficient[];
  readonly pooled: PooledVector;
  /** The degrees of freedom that the model would have without missing data. */
  readonly completeDf: number;
  /** Each term, with the positions of its estimated coefficients, and its degrees of freedom. */
  readonly termPositions: readonly { label: string; positions: readonly number[]; df: number }[];
  /** The fit of each imputation, without its patients. */
  readonly fits: readonly FitRecord[];
  readonly training?: Training & { readonly byFit: readonly (Training | undefined)[] };
}

export interface PooledPredictOptions extends Omit<PredictOptions, "type" | "lambda"> {
  /** Any type that the models of the imputations predict. Default "lp". */
  type?: PredictOptions["type"] | "quantile" | "mean" | "restrictedMean" | "location";
  /** For the quantiles of `survreg` models, the shares that have had the event. Default 0.5. */
  probabilities?: number | readonly number[];
  /** For `coxph` models, where `"lp"` is 0. Default "strata". */
  reference?: "strata" | "sample" | "zero";
}

/** The models themselves check the values that only some of them take. */
const rules: Rules<PooledPredictOptions> = {
  type: is.text,
  times: predictRules.times,
  se: predictRules.se,
  interval: predictRules.interval,
  level: predictRules.level,
  probabilities: is.either(is.listOf(is.number()), is.number()),
  reference: is.text,
};

const TEST_COLUMNS = ["df", "f", "denominatorDf", "riv", "p"] as const;

function meanByRow(columns: readonly Float64Array[]): Float64Array {
  return columns[0].map((_, i) => mean(columns.map((own) => own[i])));
}

function geometricMeanByRow(columns: readonly Float64Array[]): Float64Array {
  return meanByRow(columns.map((own) => own.map(Math.log))).map(Math.exp);
}

/**
 * The models of several imputations, combined by Rubin's rules.
 *
 * @example
 * const imputed = await imputeMultiple(pbc, { time: "time", event: "status", imputations: 5 });
 * const pooled = imputed.pool((table) => coxph(table, "Surv(time, status == 2) ~ age + chol + copper"));
 * pooled.terms;
 */
export class PooledModel<Fitted extends Model = Model> extends Model<PooledRecord> {
  /** @internal */
  static readonly family = "pooled";

  /** The model of each imputation. */
  readonly models: readonly Fitted[];

  /** @internal */
  constructor(
    record: PooledRecord,
    _: Functions | undefined,
    fitted: readonly Fitted[] | ((record: FitRecord) => Model),
  ) {
    super(record);
    this.models =
      typeof fitted === "function"
        ? record.fits.map((fit, m) => fitted({ ...fit, training: record.training?.byFit[m] }) as Fitted)
        : fitted;
  }

  /**
   * A row for each coefficient: `term`, `coef`, its ratio, `se`, `t`, `p` and the ratio's limits. Then come the degrees of freedom `df`,
   * the relative increase in variance `riv`, the share `lambda` of the variance that is due to missing data, and the fraction of missing information `fmi`.
   */
  override get coefficients(): Table {
    const { coefficients } = this.record;
    return coefficientTable(coefficients)
      .rename({ z: "t" })
      .assign(tableFromRows(coefficients, ["df", "riv", "lambda", "fmi"]));
  }

  /** The number of estimated coefficients, or fewer under a penalty, as a mean over the imputations. */
  override get df(): number {
    return mean(this.models.map(({ df }) => df));
  }

  /** A row for each term, a factor being one: `term`, `df`, and the pooled Wald test `f`, with `denominatorDf`, `riv` and `p`. */
  get terms(): Table {
    const rows = this.record.termPositions.map(({ label, positions }) => ({
      term: label,
      ...(positions.length === 1 ? this.testOfOne(positions[0]) : this.waldTest(positions)),
    }));
    return tableFromRows(rows, ["term", ...TEST_COLUMNS]);
  }

  /** The coefficient's own t test, so that the two tables agree. */
  private testOfOne(position: number): PooledTest {
    const { z, df, riv, p } = this.record.coefficients[position];
    return { df: 1, f: z! ** 2, denominatorDf: df, riv, p: p! };
  }

  private waldTest(positions: readonly number[]): PooledTest {
    const { pooled, termPositions, completeDf } = this.record;
    const shrinkage = termPositions
      .filter((term) => term.positions.every((j) => positions.includes(j)))
      .map((term) => term.positions.length - term.df);
    return pooledWaldTest(pooled, positions, completeDf, positions.length - sum(shrinkage));
  }

  /**
   * The pooled Wald test D1 of some terms together, or of what this model has beyond a smaller pooled one. By default it tests all terms.
   * The one row has `terms`, `df`, `f`, `denominatorDf`, `riv` and `p`.
   *
   * @example
   * pooled.test(["chol", "copper"]);
   * pooled.test(imputed.pool((table) => coxph(table, "Surv(time, status == 2) ~ age")));
   */
  test(against?: PooledModel | string | readonly string[]): Table {
    const { termPositions } = this.record;
    const positions =
      against instanceof PooledModel
        ? this.positionsBeyond(against)
        : this.positionsOf(against ?? termPositions.map(({ label }) => label));
    const tested = termPositions.filter((term) => term.positions.some((j) => positions.includes(j)));
    return tableOf({ terms: [tested.map(({ label }) => label).join(", ")] }).assign(
      tableFromRows([this.waldTest(positions)], TEST_COLUMNS),
    );
  }

  private positionsOf(terms: string | readonly string[]): number[] {
    const rule = is.either(is.text, is.listOf(is.text));
    checkValue("test", "its argument", terms, { ...rule, expects: "a pooled model, or the names of terms" });
    const { termPositions } = this.record;
    const labels = termPositions.map(({ label }) => label);
    return [...new Set([terms].flat())].flatMap((name) => {
      if (labels.includes(name)) return termPositions[labels.indexOf(name)].positions;
      throw new SurvlabError(
        `This model has no term ${quote(name)}.${didYouMean(name, labels) || ` Its terms are ${quoteList(labels, 12)}.`}`,
      );
    });
  }

  private positionsBeyond(smaller: PooledModel): number[] {
    const { coefficients, label, rows, events } = this.record;
    if (smaller.record.label !== label || smaller.rows !== rows || smaller.events !== events)
      throw new SurvlabError("test compares models of one kind, fitted to the same rows and outcome.");
    const names = coefficients.map(({ term }) => term);
    const others = smaller.record.coefficients.map(({ term }) => term);
    const foreign = others.filter((name) => !names.includes(name));
    if (foreign.length > 0)
      throw new SurvlabError(
        `The models are not nested: this one lacks ${quoteList(foreign)}. Call test on the larger model, and pass the smaller.`,
      );
    const positions = where(names.length, (j) => !others.includes(names[j]) && !isNaN(coefficients[j].coef));
    if (positions.length === 0) throw new SurvlabError("The two models have the same terms.");
    return positions;
  }

  /**
   * The total variance matrix of the coefficients, as rows: that within the imputations plus that between them.
   *
   * @example
   * pooled.variance()[0][1];
   */
  override variance(): number[][] {
    const { within, added } = this.record.pooled;
    return columnsOf(plusMatrix(within, added)).map((values) => Array.from(values));
  }

  /**
   * Pools the predictions of the imputations' models: survival and incidence on the complementary log-log scale, the linear predictor as it is,
   * and the rest on the log scale. Errors and limits bring a column `fmi`. Without `X`, each model predicts its own completed rows.
   *
   * @example
   * pooled.predict(pbc.slice(0, 2), { type: "survival", times: [1825], interval: true });
   */
  override predict(X?: Predictors, options?: PooledPredictOptions): Table {
    const { se = false, interval = false, level = 0.95, ...own } = checkOptions("predict", options, rules);
    const asked = { ...own, ...((se || interval) && { se: true }) } as PredictOptions;
    return poolPredictionTables(
      this.models.map((model) => model.predict(X, asked)),
      { type: own.type ?? "lp", se, interval, level, completeDf: this.record.completeDf },
    );
  }

  /**
   * As every model's `contrast`, pooled over the imputations. The table has `t`, `df` and `fmi` in place of `z`.
   *
   * @example
   * pooled.contrast({ age: 10 });
   */
  override contrast(of: Record<string, number> | Predictors, options?: ContrastOptions): Table {
    const tables = this.models.map((model) => model.contrast(of, options));
    const level = options?.level ?? this.record.level ?? 0.95;
    const ratio = RATIOS.find((name) => hasColumn(tables[0], name));
    const shown = (value: number): number => (ratio ? Math.exp(value) : value);
    const rows = indices(tables[0].numRows()).map((i): Record<string, unknown> => {
      const read = (name: string): number[] => tables.map((table) => table.get(name, i) ?? NaN);
      const variances = read("se").map((se) => se ** 2);
      const pooled = poolEstimate(read("coef"), variances, this.record.completeDf);
      const { estimate: coef, se, df, fmi } = pooled;
      const margin = marginOf(pooled, level);
      return {
        ...(hasColumn(tables[0], "id") && { id: tables[0].get("id", i) }),
        coef,
        ...(ratio && { [ratio]: shown(coef) }),
        se,
        t: coef / se,
        p: pooledP((coef / se) ** 2, 1, df),
        lower: shown(coef - margin),
        upper: shown(coef + margin),
        df,
        fmi,
      };
    });
    return tableFromRows(rows, Object.keys(rows[0] ?? {}));
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    const forecasts = this.models.map((model) => model.forecast(source));
    const [{ timed, strata, lpAt, hazard }] = forecasts;
    return {
      get lp() {
        return meanByRow(forecasts.map(({ lp }) => lp));
      },
      timed,
      cumulativeHazard: (time) => geometricMeanByRow(forecasts.map((own) => own.cumulativeHazard(time))),
      ...(strata && { strata: () => forecasts[0].strata!() }),
      ...(lpAt && { lpAt: (time: number) => meanByRow(forecasts.map((own) => own.lpAt!(time))) }),
      ...(hazard && {
        hazard: (time: number) => geometricMeanByRow(forecasts.map((own) => own.hazard!(time))),
      }),
    };
  }

  /** @internal */
  override trainingSource(purpose: string): never {
    throw new SurvlabError(
      `${purpose} needs the predictors of the training rows, and a pooled model has a set for each imputation. Pass X, or use one of its .models.`,
    );
  }

  /** @internal */
  override describe(): Description {
    const { facts = [], notes = [], ...rest } = super.describe();
    const hasWideTerm = this.record.termPositions.some(({ positions }) => positions.length > 1);
    const { coefficients } = this;
    const shown = coefficients.select(coefficients.columnNames((name) => !["riv", "lambda"].includes(name)));
    return {
      ...rest,
      facts: [["imputations", String(this.models.length)], ...facts],
      tables: [{ table: shown }, ...(hasWideTerm ? [{ caption: "By term", table: this.terms }] : [])],
      notes: [
        "fmi is the fraction of the information on a coefficient that the missing cells took.",
        ...(this.record.level === undefined
          ? []
          : [`The limits are at ${formatNumber(100 * this.record.level)}%.`]),
        ...notes,
      ],
    };
  }
}
