import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, checkValue, is, type Rules } from "../../base/options.ts";
import { formatNumber, quote } from "../../base/text.ts";
import { Design } from "../../frame/formula/design.ts";
import { Frame } from "../../frame/formula/frame.ts";
import { codesOf, type Levels } from "../../frame/formula/terms/ordinary.ts";
import type { Term } from "../../frame/formula/terms/term.ts";
import type { Predictors, PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { plus, quadraticForm } from "../../numeric/algebra.ts";
import { columnsOf, fromColumns, row, selectColumns, zeros, type Dense } from "../../numeric/dense.ts";
import { criticalZ } from "../../numeric/distributions.ts";
import { times } from "../../numeric/routines.ts";
import type { Abilities } from "../contract/abilities.ts";
import { wideTable, type ResidualOptions } from "../contract/cox/residuals.ts";
import { Model, type FitRecord, type Training } from "../contract/model.ts";
import {
  idsOfSource,
  markExtrapolation,
  predictRules,
  tableOverTimes,
  type Forecast,
  type PredictOptions,
} from "../contract/predict.ts";
import { offsetOf } from "../coxph/problem.ts";
import { familyOf, type FamilyChoice } from "./distributions.ts";
import type { Family } from "./family.ts";
import { spansOf, type ParametricRows } from "./likelihood.ts";
import { isSpecialCase } from "./nesting.ts";
import {
  RESIDUAL_TYPES,
  residualColumns,
  type FittedRows,
  type ParametricResidualOptions,
} from "./residuals.ts";
import { meanTime, restrictedMeanTime, timeAt } from "./summaries.ts";

export interface ParametricRecord extends FitRecord, FamilyChoice {
  readonly family: "survreg";
  readonly terms: readonly Term[];
  readonly intercept: boolean;
  /** The columns that have a coefficient, among the intercept's and the terms'. */
  readonly kept: readonly number[];
  readonly offsets: readonly string[];
  readonly strata?: Levels;
  readonly ancillaryNames: readonly string[];
  /** The coefficients, and then each stratum's ancillary parameters. */
  readonly parameters: Float64Array;
  /** The one behind the intervals, and the inverse of the information. */
  readonly variance: Dense;
  readonly modelVariance: Dense;
  /** The mean linear predictor of the training rows. */
  readonly origin: number;
  readonly hasIntervals?: boolean;
  readonly training?: Training & { readonly bounds?: Pick<ParametricRows, "lower" | "upper"> };
}

export interface ParametricPredictOptions extends Omit<PredictOptions, "type"> {
  /**
   * Besides every model's types: the `"quantile"` of the time at `probabilities`, its `"mean"`, its `"restrictedMean"` up to `times`,
   * and `"location"`, the linear predictor as R has it, with the intercept.
   */
  type?: PredictOptions["type"] | "quantile" | "mean" | "restrictedMean" | "location";
  /** For quantiles, the shares that have had the event. Default 0.5, the median. */
  probabilities?: number | readonly number[];
}

const share = is.number({ above: 0, below: 1 });
const OWN_TYPES = ["quantile", "mean", "restrictedMean", "location"];
const rules: Rules<ParametricPredictOptions> = {
  ...predictRules,
  type: is.either(predictRules.type, is.oneOf(...OWN_TYPES)),
  probabilities: is.either(is.listOf(share), share),
};

export function matrixOf(design: Design, frame: Frame, intercept: boolean, allocate = zeros): Dense {
  if (!intercept) return design.matrix(frame, allocate);
  const x = allocate(frame.count, design.names.length + 1);
  x.data.fill(1, 0, frame.count);
  design.matrix(frame, (rows, columns) => ({ rows, columns, data: x.data.subarray(rows) }));
  return x;
}

/** A longer time is a lower risk. */
export const riskSign = (family: Family): number => (family.ratio === "hazardRatio" ? 1 : -1);

type OfRow = (eta: number, ancillary: Float64Array) => number;

/** A prediction, on the scale on which its limits are symmetric, and the way back from there. */
interface Quantity {
  linked(at: number): OfRow;
  back(value: number): number;
}

const DELTA_STEP = 1e-4;

/**
 * A model with a distribution of the times, whose curves go on past the end of follow-up.
 *
 * @example
 * const model = survreg(lung, "Surv(time, status == 2) ~ age + sex");
 */
export class ParametricModel extends Model<ParametricRecord> {
  /** @internal */
  static readonly family = "survreg";

  private get law(): Family {
    return familyOf(this.record);
  }

  /** The scale, as in R; with `strata()`, one for each stratum. It is NaN for the Gompertz and spline models, which have none. */
  get scale(): number | number[] {
    const { ancillaryNames, parameters, kept, distribution } = this.record;
    const scales = ancillaryNames.flatMap((name, k) =>
      name.startsWith("Log(scale)") ? Math.exp(parameters[kept.length + k]) : [],
    );
    return scales.length > 1 ? scales : (scales[0] ?? (distribution === "exponential" ? 1 : NaN));
  }

  /** The parameters of the distribution besides the coefficients: `parameter`, `estimate` and `se`. */
  get ancillary(): Table {
    const { ancillaryNames, parameters, kept, variance } = this.record;
    const rows = ancillaryNames.map((parameter, k) => ({
      parameter,
      estimate: parameters[kept.length + k],
      se: Math.sqrt(variance.data[(kept.length + k) * (variance.rows + 1)]),
    }));
    return tableFromRows(rows, ["parameter", "estimate", "se"]);
  }

  /**
   * The variance matrix of the coefficients and then the ancillary parameters, as rows. It is robust if the fit is, and
   * `"model"` is the inverse of the information.
   *
   * @example
   * model.variance()[0][1];
   */
  override variance(type?: "model"): number[][] {
    if (type !== undefined) checkValue("variance", "the type", type, is.oneOf("model"));
    return columnsOf(type ? this.record.modelVariance : this.record.variance).map((values) =>
      Array.from(values),
    );
  }

  /** @internal */
  override get abilities(): Abilities {
    const { record } = this;
    return {
      hazard: () => record,
      fullLikelihood: () => {
        const own = this.fittedRows("likelihoodRatioTest");
        const terms = record.terms.map(({ label }) => label).concat(record.strata?.expression ?? []);
        return {
          label: `${this.law.label}: ${terms.join(" + ") || "1"}`,
          isRobust: record.variance.data.some((cell, k) => cell !== record.modelVariance.data[k]),
          observations: [own.lower.map((time) => Math.max(time, 0)), own.upper, own.entry, own.weights],
          isSpecialCaseOf: (other) =>
            other instanceof ParametricModel && isSpecialCase(own, other.fittedRows("likelihoodRatioTest")),
        };
      },
    };
  }

  private fittedRows(purpose: string): FittedRows & Pick<FamilyChoice, "distribution" | "knots"> {
    const { outcome, bounds = spansOf(outcome) } = this.training(purpose);
    const { x, eta, offset, ancillaryOf } = this.patientsOf(this.trainingSource(purpose));
    const { entry, weights, strata } = outcome;
    const { distribution, knots } = this.record;
    const family = this.law;
    const lower = bounds.lower.map((time) => (family.ratio && time === 0 ? -Infinity : time));
    return {
      family,
      distribution,
      knots,
      x,
      eta,
      offset,
      ancillaryOf,
      lower,
      upper: bounds.upper,
      entry,
      weights,
      strata,
    };
  }

  private patientsOf(source: PredictorSource): {
    x: Dense;
    eta: Float64Array;
    offset?: Float64Array;
    strata: Float64Array;
    ancillaryOf(i: number): Float64Array;
  } {
    const { terms, intercept, kept, offsets, parameters, strata: levels } = this.record;
    const frame = Frame.ofTable(source.table(), "X");
    const x = selectColumns(matrixOf(new Design(terms), frame, intercept), kept);
    const strata = levels ? codesOf(frame, levels) : new Float64Array(source.count);
    const offset = offsetOf(frame, offsets);
    const known = times(x, parameters.slice(0, kept.length));
    const own = this.law.names.length;
    const ancillaries = (levels?.levels ?? [""]).map((_, s) =>
      parameters.slice(kept.length + s * own, kept.length + (s + 1) * own),
    );
    return {
      x,
      strata,
      offset,
      eta: known.map((value, i) => value + (offset?.[i] ?? 0) + 0 * strata[i]),
      ancillaryOf: (i) => ancillaries[strata[i]],
    };
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    const { law, record } = this;
    const { eta, strata, ancillaryOf } = this.patientsOf(source);
    const each = (of: OfRow): Float64Array =>
      eta.map((value, i) => (Number.isNaN(value) ? NaN : of(value, ancillaryOf(i))));
    return {
      lp: eta.map((value) => riskSign(law) * (value - record.origin)),
      ...(record.strata && { strata: () => strata }),
      cumulativeHazard: (time) => each((...own) => 0 - law.logSurvival(time, ...own)),
      hazard: (time) =>
        each((...own) => Math.exp(law.logDensity(time, ...own) - law.logSurvival(time, ...own))),
    };
  }

  private quantity(type: NonNullable<ParametricPredictOptions["type"]>): Quantity {
    const { law, record } = this;
    const same = (value: number): number => value;
    const [link, unlink] = law.ratio ? [Math.log, Math.exp] : [same, same];
    const logCumulative: Quantity["linked"] =
      (time) =>
      (...own) =>
        Math.log(-law.logSurvival(time, ...own));
    switch (type) {
      case "location":
        return { linked: () => same, back: same };
      case "quantile":
        return {
          linked:
            (probability) =>
            (...own) =>
              link(timeAt(law, 1 - probability, ...own)),
          back: unlink,
        };
      case "mean":
        return {
          linked:
            () =>
            (...own) =>
              link(meanTime(law, ...own)),
          back: unlink,
        };
      case "restrictedMean":
        return {
          linked:
            (time) =>
            (...own) =>
              Math.log(restrictedMeanTime(law, time, ...own)),
          back: Math.exp,
        };
      case "expected":
        return { linked: logCumulative, back: Math.exp };
      case "survival":
        return { linked: logCumulative, back: (value) => Math.exp(-Math.exp(value)) };
      case "incidence":
        return { linked: logCumulative, back: (value) => -Math.expm1(-Math.exp(value)) };
      case "hazard":
        return {
          linked:
            (time) =>
            (...own) =>
              law.logDensity(time, ...own) - law.logSurvival(time, ...own),
          back: Math.exp,
        };
      default:
        throw new SurvlabError(
          `A ${record.label} gives no limits for the type ${quote(type)}. Ask for "location", "survival" or "quantile".`,
        );
    }
  }

  /**
   * As every model's `predict`, with quantiles and means of the time besides. Limits come from the delta method, on the scale of the
   * log time or of the log cumulative hazard. `"lp"` is larger for the riskier, as everywhere, so its sign is not that of R's.
   *
   * @example
   * model.predict(lung.slice(0, 2), { type: "quantile", probabilities: [0.25, 0.5], interval: true });
   * model.predict(lung.slice(0, 2), { type: "restrictedMean", times: 1825, interval: true });
   */
  override predict(X?: Predictors, options?: ParametricPredictOptions): Table {
    const { type = "lp", probabilities, ...settings } = checkOptions("predict", options, rules);
    if (probabilities !== undefined && type !== "quantile")
      throw new SurvlabError('predict: probabilities needs the type "quantile".');
    const common = { ...settings, type } as PredictOptions;
    if (!OWN_TYPES.includes(type) && !settings.se && !settings.interval) return super.predict(X, common);
    return this.tabulate(X, common, (source, own) => {
      const name = own.type as typeof type;
      const quantity = this.quantity(name);
      const isTimeless = ["quantile", "mean", "location"].includes(name);
      if (isTimeless !== (own.times === undefined))
        throw new SurvlabError(
          `A prediction of type ${quote(name)} ${isTimeless ? "takes no times" : "needs times, as in { times: [365] }"}.`,
        );
      const table = tableOverTimes(
        idsOfSource(source),
        own.times ?? probabilities ?? 0.5,
        this.estimator(source, name, quantity, own),
      );
      if (name === "quantile") return table.rename({ time: "probability" });
      return isTimeless
        ? table.select(table.columnNames((column) => column !== "time"))
        : markExtrapolation(table, this.record.followUp);
    });
  }

  private estimator(
    source: PredictorSource,
    name: string,
    { linked, back }: Quantity,
    { se, interval, level = 0.95 }: PredictOptions,
  ): (at: number) => Record<string, Float64Array> {
    const { x, eta, strata, ancillaryOf } = this.patientsOf(source);
    const { variance } = this.record;
    const errorOf = (of: OfRow, i: number): number => {
      const point = Float64Array.of(eta[i], ...ancillaryOf(i));
      const [slope, ...others] = point.map((_, a) => {
        const [up, down] = [1, -1].map((side) =>
          point.map((value, b) => value + (a === b ? side * DELTA_STEP : 0)),
        );
        return (of(up[0], up.subarray(1)) - of(down[0], down.subarray(1))) / (2 * DELTA_STEP);
      });
      const gradient = new Float64Array(variance.rows);
      gradient.set(row(x, i).map((value) => value * slope));
      gradient.set(others, x.columns + strata[i] * others.length);
      return Math.sqrt(quadraticForm(variance, gradient));
    };
    return (at) => {
      const of = linked(at);
      const values = eta.map((value, i) => (Number.isNaN(value) ? NaN : of(value, ancillaryOf(i))));
      if (!se && !interval) return { [name]: values.map(back) };
      const errors = values.map((value, i) => (Number.isFinite(value) ? errorOf(of, i) : NaN));
      const moved = (count: number): Float64Array =>
        values.map((value, i) => back(value + count * errors[i]));
      const [first, second] = [moved(-criticalZ(level)), moved(criticalZ(level))];
      return {
        [name]: values.map(back),
        ...(se && {
          se: plus(moved(DELTA_STEP), moved(-DELTA_STEP), -1).map(
            (change) => Math.abs(change) / (2 * DELTA_STEP),
          ),
        }),
        ...(interval && {
          lower: first.map((value, i) => Math.min(value, second[i])),
          upper: first.map((value, i) => Math.max(value, second[i])),
        }),
      };
    };
  }

  /**
   * The residuals of the training rows. `"martingale"` (default) is the events less the expected ones, and `"response"` the time less the
   * predicted median. `"deviance"` and `"working"` are R's, and positive where the linear predictor with the intercept is too low. `"dfbeta"` has
   * a column for each parameter, with what the row adds to it, and `"dfbetas"` is that in standard errors.
   *
   * @example
   * model.residuals({ type: "deviance" });
   */
  override residuals(options?: ParametricResidualOptions | ResidualOptions): Table {
    const { type = "martingale" } = checkOptions("residuals", options as ParametricResidualOptions, {
      type: is.oneOf(...RESIDUAL_TYPES),
    });
    const { record } = this;
    const columns = residualColumns(this.fittedRows("residuals"), record, type);
    const names = type.startsWith("dfbeta")
      ? [...record.coefficients.map(({ term }) => term), ...record.ancillaryNames]
      : [type];
    const id = idsOfSource(this.trainingSource("residuals"));
    return wideTable({ id }, names, fromColumns(columns));
  }

  /** @internal */
  override describe(): Description {
    const { facts = [], tables = [], notes = [], ...rest } = super.describe();
    const { scale, ancillary } = this;
    const reading =
      this.law.ratio === "timeRatio" ? ["A time ratio above 1 means a longer time to the event."] : [];
    return {
      ...rest,
      facts:
        typeof scale === "number" && !Number.isNaN(scale)
          ? [...facts, ["scale", formatNumber(scale)]]
          : facts,
      tables: [
        ...tables,
        ...(ancillary.numRows() > 0 ? [{ caption: "Distribution", table: ancillary }] : []),
      ],
      notes: [...reading, ...notes],
    };
  }
}
