import { SurvlabError } from "../../base/errors.ts";
import { withLazy } from "../../base/lazy.ts";
import { checkOptions, checkValue, is, type Rules } from "../../base/options.ts";
import { formatNumber, plural, quote, truncate } from "../../base/text.ts";
import { Frame } from "../../frame/formula/frame.ts";
import { followUp } from "../../frame/formula/response.ts";
import { nameInFormula } from "../../frame/formula/syntax.ts";
import type { HazardSplineTerm } from "../../frame/formula/terms/hazard-splines.ts";
import type { Id } from "../../frame/ids.ts";
import { checkMatrixSize } from "../../frame/numbers.ts";
import {
  PredictorTables,
  sourceOfTable,
  type Predictors,
  type PredictorSource,
} from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { collectRowNotes } from "../../frame/row-notes.ts";
import { checkTable, hasColumn, tableFromRows, tableOf, type Table } from "../../frame/table.ts";
import { levelRules } from "../../metrics/intervals.ts";
import { plusMatrix } from "../../numeric/algebra.ts";
import { columnsOf, submatrix } from "../../numeric/dense.ts";
import { gaussLegendre } from "../../numeric/quadrature.ts";
import { times as timesVector } from "../../numeric/routines.ts";
import { asList, indices, sum, take } from "../../numeric/vectors.ts";
import { lacking, type Abilities } from "../contract/abilities.ts";
import { coefficientTable } from "../contract/coefficients.ts";
import { Model } from "../contract/model.ts";
import {
  forecastTable,
  idsOfSource,
  markExtrapolation,
  predictRules,
  withRowNotes,
  type Forecast,
  type PredictOptions,
} from "../contract/predict.ts";
import { layersOf } from "../hazard/layers.ts";
import { riskScore } from "../hazard/risk-score.ts";
import { HazardForecast, PANEL_NODES, panelsOf } from "./forecast.ts";
import { HazardDesign } from "./hazard-design.ts";
import {
  cumulativeHazardErrors,
  exponentialOf,
  integralOf,
  limitsOf,
  standardErrorsOf,
  type Estimates,
} from "./intervals.ts";
import { nodesRule } from "./options.ts";
import type { SmoothHazardRecord } from "./record.ts";

export interface HazardRatioOptions {
  /** When to predict. Default: at each row's own value of the model's time column. */
  times?: PredictOptions["times"];
  /** Of the pointwise limits. Default 0.95. */
  level?: number;
  /** False sets the `rd()` terms to 0, for a patient of an average group, whose column is then not needed. Default true. */
  randomEffects?: boolean;
}

export interface SmoothPredictOptions extends PredictOptions, HazardRatioOptions {
  /** Adds the limits `lower` and `upper` to a hazard, a cumulative hazard, a survival or an incidence. Default false. */
  interval?: boolean;
  /** Integrates with one Gauss-Legendre rule of this many nodes, as R does with 50. Default: on fixed panels, which is more exact. */
  nodes?: number;
}

const ratioRules: Rules<HazardRatioOptions> = {
  times: predictRules.times,
  level: levelRules.level,
  randomEffects: is.boolean,
};

const rules: Rules<SmoothPredictOptions> = {
  ...predictRules,
  ...ratioRules,
  interval: is.boolean,
  nodes: nodesRule,
};

type View = Estimates & { design: HazardDesign };

/**
 * A smooth model of the hazard, or of the excess hazard, from `survPen`.
 *
 * @example
 * const model = survPen(gbsg, "Surv(rfstime, status) ~ smf(rfstime) + hormon");
 * model.predict(gbsg.slice(0, 2), { type: "hazard", times: [365, 730, 1825], interval: true });
 */
export class SmoothHazardModel extends Model<SmoothHazardRecord> {
  /** @internal */
  static readonly family = "survPen";

  /** The effective degrees of freedom of the whole model. */
  override get df(): number {
    return sum(this.record.edf);
  }

  /** The effective degrees of freedom of each coefficient, which add up to `df`. */
  get dfByCoefficient(): number[] {
    return Array.from(this.record.edf);
  }

  /** An upper bound on `df` that allows for the bias of smoothing, which R calls edf1. */
  get upperDf(): number {
    return this.record.upperEdf;
  }

  /** The `iterations` of the search for λ, and the criterion's `hessian` in log λ where it ended. Undefined if there was no search. */
  get smoothingSearch(): { iterations: number; hessian: number[][] } | undefined {
    const { search } = this.record;
    return (
      search && {
        iterations: search.iterations,
        hessian: columnsOf(search.hessian).map((values) => Array.from(values)),
      }
    );
  }

  /** β'Sβ / 2, which the fit took off `logLik`. */
  get penalty(): number {
    return this.record.penalty;
  }

  /** The negative log marginal likelihood, by Laplace's approximation; smaller is better. Undefined without penalised terms. */
  get laml(): number | undefined {
    return this.record.laml;
  }

  /** The likelihood cross-validation criterion, `df - logLik`. Undefined without penalised terms. */
  get lcv(): number | undefined {
    return this.record.lcv;
  }

  /** AIC that also charges for choosing λ, and is the one to compare models by. Undefined unless LAML chose λ. */
  get correctedAic(): number | undefined {
    const { correctedEdf } = this.record;
    return correctedEdf === undefined ? undefined : 2 * (correctedEdf - this.logLik);
  }

  /** A row for each penalised term, and for each level of its `by`: `term`, `columns` and the effective `df`. */
  get terms(): Table {
    let next = 0;
    const rows = this.record.terms.flatMap((term) => {
      const { copies = [term.label] } = term as Partial<HazardSplineTerm>;
      const columns = term.names.length / copies.length;
      const own = copies.map((copy) => ({
        term: copy,
        columns,
        df: sum(this.record.edf.subarray(next, (next += columns))),
      }));
      return term.penalty ? own : [];
    });
    return tableFromRows(rows, ["term", "columns", "df"]);
  }

  /** A row for each penalty: `penalty` and `lambda`; for a random effect also its `sd` and, if LAML chose it, `logSdSe`. */
  get smoothing(): Table {
    const { smoothing } = this.record;
    const optional = (["sd", "logSdSe"] as const).filter((name) =>
      smoothing.some((row) => row[name] !== undefined),
    );
    return tableFromRows(smoothing, ["penalty", "lambda", ...optional]);
  }

  /**
   * The variance matrix of the coefficients, as rows. The `"bayesian"` one (default) is behind all intervals. `"corrected"` adds
   * the uncertainty of λ, and `"firstOrder"` only its leading term; they exist if LAML chose λ.
   *
   * @example
   * model.variance("corrected")[0][0];
   */
  override variance(type: keyof SmoothHazardRecord["variances"] = "bayesian"): number[][] {
    checkValue("variance", "the type", type, is.oneOf("bayesian", "frequentist", "corrected", "firstOrder"));
    const chosen = this.record.variances[type];
    if (!chosen)
      throw new SurvlabError(`The ${quote(type)} variance exists only when LAML chose the smoothing.`);
    return columnsOf(chosen).map((values) => Array.from(values));
  }

  /**
   * Predicts for the rows of `X`, at `times` or else at each row's own time. Without `X` it predicts for the training rows, and
   * without `times` too, over each one's own follow-up. A model of the excess hazard gives that hazard, and
   * net survival. `"lp"` is the log cumulative hazard at the median event time, less its training mean.
   *
   * @example
   * model.predict(gbsg.slice(0, 2), { type: "survival", times: [365, 1825], interval: true });
   */
  override predict(X?: Predictors, options?: SmoothPredictOptions): Table {
    return this.tabulate(X, checkOptions("predict", options, rules), (source, settings) =>
      this.predictRows(source, settings, X === undefined),
    );
  }

  /** @internal */
  override get abilities(): Abilities {
    return { hazard: () => this.record };
  }

  private predictRows(source: PredictorSource, settings: SmoothPredictOptions, isTraining: boolean): Table {
    const {
      type = "lp",
      times,
      se,
      interval,
      level = 0.95,
      nodes = this.record.options.predictionNodes,
    } = settings;
    if (type === "terms")
      throw lacking(
        this,
        "Cox fit",
        'A prediction of type "terms"',
        "For the effect of a covariate, use hazardRatio or plotHazard.",
      );
    const view = this.view(settings.randomEffects);
    const isRelative = type === "lp" || type === "risk";
    if (isRelative && (interval || se))
      throw new SurvlabError(
        `${interval ? "An interval" : "A standard error"} needs the type "hazard", "expected", "survival" or "incidence". For a ratio, use hazardRatio.`,
      );
    if (isRelative || (times !== undefined && !interval && !se)) {
      const table = forecastTable(this.forecastOf(source, view, nodes), idsOfSource(source), { type, times });
      return isRelative ? table : markExtrapolation(table, this.record.followUp);
    }

    const { frame, time, keys, rows } = this.moments(source, times);
    const { design } = view;
    const entry = isTraining && times === undefined ? this.record.training!.outcome.entry : undefined;
    const layers = () =>
      nodes || design.stepwise
        ? design.layers(entry, time, nodes ?? 1)
        : layersOf(entry, time, gaussLegendre(PANEL_NODES), panelsOf(this.record, design));
    const [estimate] = collectRowNotes(() =>
      type === "hazard"
        ? exponentialOf(design.all.matrix(design.at(frame, time)), view)
        : integralOf(design, frame, layers(), view),
    );
    // At time 0 nothing is integrated, so the rows that lack a value must be found apart.
    const known = this.logHazards(source, view);
    for (const [k, i] of rows.entries()) if (Number.isNaN(known[i])) estimate.value[k] = NaN;

    const isProbability = type === "survival" || type === "incidence";
    const asType = (hazards: Float64Array): Float64Array => {
      if (type === "survival") return hazards.map((hazard) => Math.exp(-hazard));
      return type === "incidence" ? hazards.map((hazard) => -Math.expm1(-hazard)) : hazards;
    };
    const columns: Record<string, Float64Array> = { [type]: asType(estimate.value) };
    if (se) {
      const errors = standardErrorsOf(estimate, view);
      columns.se = isProbability ? errors.map((error, k) => error * Math.exp(-estimate.value[k])) : errors;
    }
    if (interval) {
      const limits = limitsOf(estimate, view, level).map(asType);
      [columns.lower, columns.upper] = type === "survival" ? limits.toReversed() : limits;
    }
    return markExtrapolation(tableOf({ ...keys, ...columns }), this.record.followUp);
  }

  /** Each row's log hazard at a time that training saw. It is NaN where a value is lacking, and an unseen level is noted. */
  private logHazards(source: PredictorSource, { design, beta }: View): Float64Array {
    const time = new Float64Array(source.count).fill(this.record.lpTime);
    return timesVector(design.all.matrix(design.at(Frame.ofTable(source.table(), "X"), time)), beta);
  }

  /**
   * The hazard of each row of `X` over that of `reference`, which has one row or as many as `X`, at the same time: `id`, `time`,
   * `hazardRatio`, `lower` and `upper`.
   *
   * @example
   * model.hazardRatio(aq.table({ hormon: [1] }), aq.table({ hormon: [0] }), { times: [365, 730, 1825] });
   */
  hazardRatio(X: Predictors, reference: Table, options?: HazardRatioOptions): Table {
    const { times, level = 0.95, randomEffects } = checkOptions("hazardRatio", options, ratioRules);
    const source = this.prepared(new PredictorTables(X));
    const view = this.view(randomEffects);
    const others = Frame.ofTable(
      this.prepared(sourceOfTable(checkTable(reference, "The reference"))).table(),
      "the reference",
    );
    if (others.count !== 1 && others.count !== source.count)
      throw new SurvlabError(
        `The reference has ${plural(others.count, "row")}. Give it one, or one for each of the ${source.count} of X.`,
      );
    const { frame, time, keys, rows } = this.moments(source, times);
    const [own, base] = [frame, others.rows(rows.map((i) => i % others.count))].map((side) =>
      view.design.all.matrix(view.design.at(side, time)),
    );
    const ratio = exponentialOf(plusMatrix(own, base, -1), view);
    const [lower, upper] = limitsOf(ratio, view, level);
    const table = tableOf({ ...keys, hazardRatio: ratio.value, lower, upper });
    const [, notes] = collectRowNotes(() => this.logHazards(source, view));
    return withRowNotes(markExtrapolation(table, this.record.followUp), notes, source.count);
  }

  /** Each row at each of `times`, or at its own. */
  private moments(source: PredictorSource, times: PredictOptions["times"]) {
    const table = source.table();
    const ids = idsOfSource(source);
    const all = Frame.ofTable(table, "X");
    if (times === undefined && !hasColumn(table, this.record.time))
      throw new SurvlabError(
        `This prediction needs times, as in { times: [1, 5] }, or the column ${quote(this.record.time)} in X.`,
      );
    const grid = times === undefined ? undefined : asList(times);
    const each = grid?.length ?? 1;
    checkMatrixSize(all.count * each, this.record.beta.length, "The matrix of these predictions");
    const rows = indices(all.count * each).map((k) => Math.floor(k / each));
    const time = grid
      ? Float64Array.from(rows, (_, k) => grid[k % each])
      : followUp(all, { time: nameInFormula(this.record.time) }).time;
    return { frame: all.rows(rows), rows, time, keys: { id: rows.map((i): Id => ids[i]), time } };
  }

  private view(randomEffects = true): View {
    const { terms, reads, time, beta, variances } = this.record;
    // Random effects come last.
    const kept = terms.filter(({ kind }) => randomEffects || kind !== "rd");
    const design = new HazardDesign({ terms: kept, time, reads: reads.slice(0, kept.length) });
    const columns = indices(design.all.names.length);
    return { design, beta: take(beta, columns), variance: submatrix(variances.bayesian, columns) };
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    return this.forecastOf(source, this.view(), this.record.options.predictionNodes);
  }

  private forecastOf(source: PredictorSource, view: View, nodes?: number): Forecast {
    const { record } = this;
    const { design, beta } = view;
    const frame = Frame.ofTable(source.table(), "X");
    const curves = new HazardForecast(design, beta, frame);
    const panels = nodes ? [] : panelsOf(record, design);
    const timed = {
      hazard: (time: number) => curves.hazard(time),
      cumulativeHazard: nodes
        ? (time: number) => curves.integrated(0, time, nodes)
        : curves.overPanels(panels),
      standardError: cumulativeHazardErrors(design, frame, panels, nodes ?? PANEL_NODES, view),
    };
    return withLazy(timed, {
      lp: () => riskScore(record, curves.integrated(0, record.lpTime, record.nodes)),
    });
  }

  /** @internal */
  override describe(): Description {
    const { label, formula, coefficients, smoothing, options, search } = this.record;
    const { facts = [], notes = [], warnings } = super.describe();
    const figures = { "effective df": this.df, "corrected training AIC": this.correctedAic };
    const tested = coefficients.filter(({ z }) => z !== undefined);
    const chosen = search ? `chosen by ${options.criterion}` : "as given";
    return {
      title: `${label}: ${truncate(formula.trim().replace(/\s+/g, " "), 160)}`,
      facts: [
        ...facts,
        ...Object.entries(figures).flatMap(([name, value]) =>
          value === undefined ? [] : [[name, formatNumber(value)] as const],
        ),
      ],
      tables: [
        ...(tested.length > 0 ? [{ table: coefficientTable(tested) }] : []),
        ...(smoothing.length > 0
          ? [
              { caption: "Penalised terms", table: this.terms },
              { caption: `Smoothing, ${chosen}`, table: this.smoothing },
            ]
          : []),
      ],
      notes,
      warnings,
    };
  }
}
