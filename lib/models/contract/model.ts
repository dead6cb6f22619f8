import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, checkValue, is } from "../../base/options.ts";
import { formatCount, formatNumber, listOf, plural, quote } from "../../base/text.ts";
import type { Block } from "../../frame/block.ts";
import type { Status } from "../../frame/cause.ts";
import { sourceOf } from "../../frame/cohort.ts";
import type { NamedVariable } from "../../frame/formula/frame.ts";
import { cellsOfVariable } from "../../frame/formula/variable.ts";
import type { Id } from "../../frame/ids.ts";
import type { Labels, ReaderNames } from "../../frame/labels.ts";
import {
  PredictorTables,
  sourceOfTable,
  type Predictors,
  type PredictorSource,
} from "../../frame/predictors.ts";
import { Result, type Description } from "../../frame/result.ts";
import { collectRowNotes } from "../../frame/row-notes.ts";
import { shownId } from "../../frame/shown-ids.ts";
import { tableOf, type Table } from "../../frame/table.ts";
import { columnsOf } from "../../numeric/dense.ts";
import type { SurvivalData } from "../../survival/data.ts";
import { applyPreprocessing } from "../steps/apply.ts";
import { isScreened, type Preprocessing } from "../steps/learn.ts";
import { need, needInference, type Abilities } from "./abilities.ts";
import { predictAlongPath } from "./along-path.ts";
import { coefficientTable, type Coefficient } from "./coefficients.ts";
import { contrastOf, type ContrastOptions } from "./contrast.ts";
import { baselineTable } from "./cox/baseline.ts";
import { coxPredictions } from "./cox/predict.ts";
import { residualRules, residualTable, SCALED_RESIDUALS, type ResidualOptions } from "./cox/residuals.ts";
import { readerNamesOfFit } from "./model-terms.ts";
import {
  expectedOverFollowUp,
  forecastTable,
  idsOfSource,
  markExtrapolation,
  predictRules,
  withRowNotes,
  type Forecast,
  type PredictOptions,
} from "./predict.ts";

/** Something that a fit left out. */
export interface Dropped {
  readonly what: "column" | "term" | "row" | "block";
  /** A row is named by its id, or else by its number counted from 1. */
  readonly name: string;
  readonly block?: string;
  readonly reason: string;
}

/** The patients that a model was fitted to. */
export interface Training {
  readonly ids?: readonly Id[];
  /** Whose each row is. */
  readonly patientIds?: readonly Id[];
  /** With its weights, strata and patients. */
  readonly outcome: SurvivalData;
  readonly lp: Float64Array;
  /** The predictors, after the model's steps. A path keeps only the columns that it uses. */
  readonly blocks?: readonly Block[];
  readonly covariates?: Block;
  /** For a formula, in place of those: the columns that it reads. */
  readonly columns?: readonly NamedVariable[];
  readonly clusters?: { readonly codes: Int32Array; readonly levels: readonly string[] };
  /** The patients of the external model that this one borrowed from. */
  readonly borrowed?: Pick<Training, "patientIds" | "outcome">;
}

/**
 * All that a model knows, as plain data (objects, arrays, typed arrays, numbers, text), which is what makes every model
 * savable and able to cross threads. A family extends it with what its predictions need.
 */
export interface FitRecord {
  /** Names the subclass of `Model` that reads this record. */
  readonly family: string;
  readonly method: string;
  /** The method as a title shows it. */
  readonly label: string;
  /** The options in force, defaults included. */
  readonly options: object;
  /** The names of the user's functions that the model calls. They are not data, so they are given to its constructor. */
  readonly functions?: readonly string[];
  /** What the steps and the coding of text learned. */
  readonly preprocessing?: Preprocessing;
  readonly coefficients: readonly Coefficient[];
  /** Under competing risks, the cause whose cumulative incidence is one less its "survival". */
  readonly incidenceOf?: string;
  /** What its columns are called for a reader. */
  readonly labels?: Labels;
  /** Of the coefficients' limits, where it is not 0.95. */
  readonly level?: number;
  readonly rows: number;
  /** Where some have several rows. */
  readonly patients?: number;
  readonly events: number;
  /** By stratum, the last training time. Past it a prediction is an extrapolation. */
  readonly followUp?: readonly number[];
  /** The column of the case weights, or true when they came from a list. */
  readonly weights?: string | true;
  /** These three are training figures, and NaN where a model has none. */
  readonly logLik: number;
  readonly aic: number;
  readonly cIndex: number;
  readonly converged: boolean;
  readonly warnings: readonly string[];
  readonly notes?: readonly string[];
  readonly dropped: readonly Dropped[];
  /** Everything with an entry for each patient goes here and nowhere else, since a saved model leaves it out by default. */
  readonly training?: Training;
}

export interface BaselineOptions {
  /** False gives the hazard of a patient with all columns 0. Default true. */
  centered?: boolean;
}

/**
 * A fitted survival model. It never changes, and it carries its preprocessing, so `predict` takes raw rows.
 *
 * @example
 * const model = fitModel(train.X, train.Y, { method: "coxEN" });
 * model.coefficients.filter((d) => d.p < 0.05);
 */
export abstract class Model<Fit extends FitRecord = FitRecord> extends Result {
  /** The fit as plain data. Its layout may change in any release, so programs should read the other members. */
  readonly record: Fit;

  /** @internal */
  constructor(record: Fit) {
    super();
    this.record = record;
  }

  /**
   * The one thing that a family must supply besides its fit. The rows have been through the model's steps.
   * @internal
   */
  protected abstract forecastPrepared(source: PredictorSource): Forecast;

  /**
   * What else it can do.
   * @internal
   */
  get abilities(): Abilities {
    return {};
  }

  /** @internal */
  prepared(source: PredictorSource): PredictorSource {
    return applyPreprocessing(this.record.preprocessing, source);
  }

  /**
   * A model of several causes forecasts the incidence of `cause`. Any other has only the one forecast.
   * @internal
   */
  forecast(source: PredictorSource, cause?: Status): Forecast {
    const incidence = cause === undefined ? undefined : this.abilities.incidence?.();
    return incidence
      ? incidence(this.prepared(source), String(cause))
      : this.forecastPrepared(this.prepared(source));
  }

  /** @internal */
  get readerNames(): ReaderNames {
    return readerNamesOfFit(this.record);
  }

  /** The name of the method, such as "coxEN". */
  get method(): string {
    return this.record.method;
  }

  /** A row for each term: `term`, `coef`, `hazardRatio`, `se`, `robustSe`, `z`, `p` and the ratio's 95% limits `lower` and `upper`, as far as they exist. */
  get coefficients(): Table {
    return coefficientTable(this.record.coefficients);
  }

  /** The log-likelihood on the training rows; for a Cox model, the partial one. */
  get logLik(): number {
    return this.record.logLik;
  }

  /** Akaike's criterion on the training rows. It does not charge for selecting variables. */
  get aic(): number {
    return this.record.aic;
  }

  /** The degrees of freedom: the number of estimated coefficients, or fewer under a penalty. Like `aic`, it does not charge for selection. */
  get df(): number {
    const df = this.aic / 2 + this.logLik;
    return Math.abs(df - Math.round(df)) < 1e-8 ? Math.round(df) : df;
  }

  /** Schwarz's criterion on the training rows, with the number of events as the sample size. */
  get bic(): number {
    return this.df * Math.log(this.events) - 2 * this.logLik;
  }

  /** For a Cox model, the log-likelihood with all coefficients 0; otherwise NaN. */
  get nullLogLik(): number {
    return this.abilities.coxFit?.().nullLogLik ?? NaN;
  }

  /** The number of training rows. */
  get rows(): number {
    return this.record.rows;
  }

  /** The number of events among them. */
  get events(): number {
    return this.record.events;
  }

  /** Harrell's C on the training rows, which flatters the model. */
  get cIndexTrain(): number {
    return this.record.cIndex;
  }

  /** False when the fit stopped short of an optimum or a coefficient diverges; `warnings` says which. */
  get converged(): boolean {
    return this.record.converged;
  }

  /** What is doubtful about the fit, a sentence for each matter. */
  get warnings(): string[] {
    return [...this.record.warnings];
  }

  /** The columns, terms and rows that were left out, each with the reason. */
  get dropped(): Dropped[] {
    return this.record.dropped.map((entry) => ({ ...entry }));
  }

  /**
   * Predicts for the rows of `X`, whose columns are found by name, or without it for the training rows. The table has `id` and a column
   * named after the type, in input order; with `times`, also `time`, and a row for each input row and time. A row that cannot be
   * predicted is null. A column `note` marks a level that training did not have, and a time past the end of its follow-up.
   *
   * @example
   * model.predict(test.X); // the linear predictor: larger is riskier
   * model.predict(test.X, { type: "survival", times: [365, 1825], interval: true });
   */
  predict(X?: Predictors, options?: PredictOptions): Table {
    return this.tabulate(X, checkOptions("predict", options, predictRules), (source, settings) => {
      const { type = "lp", times, se, interval } = settings;
      const { followUp } = this.record;
      const training = X === undefined ? this.record.training : undefined;
      const isLinear = type === "lp" || type === "risk";
      const isOwnTime = training !== undefined && !isLinear && times === undefined;
      if (se || interval)
        return coxPredictions(
          needInference(this, `predict with ${se ? "se" : "interval"}`),
          source,
          settings,
          { training, followUp },
        );
      if (type === "terms" || (isOwnTime && this.abilities.coxFit))
        return coxPredictions(need(this, "coxFit", 'A prediction of type "terms"'), source, settings, {
          training,
          followUp,
        });
      const forecast = this.forecastPrepared(source);
      if (isOwnTime)
        Object.assign(forecast, {
          expectedAtOwnTime: () => expectedOverFollowUp(forecast, training.outcome),
        });
      const table = forecastTable(forecast, idsOfSource(source), settings);
      return isLinear ? table : markExtrapolation(table, followUp, forecast);
    });
  }

  /**
   * What every `predict` shares: the rows, a step of the path, the other name of "expected", and the notes on rows.
   * @internal
   */
  protected tabulate<Options extends PredictOptions>(
    X: Predictors | undefined,
    options: Options,
    make: (source: PredictorSource, options: Options) => Table,
  ): Table {
    const { lambda, ...rest } = options;
    if (lambda !== undefined) return predictAlongPath(this, lambda, (model) => model.predict(X, rest));
    if (options.type === "cumulativeHazard")
      return this.tabulate(X, { ...options, type: "expected" }, make).rename({
        expected: "cumulativeHazard",
      });
    const source =
      X === undefined ? this.trainingSource("Predicting without X") : this.prepared(new PredictorTables(X));
    const [table, notes] = collectRowNotes(() => make(source, options));
    return withRowNotes(table, notes, source.count);
  }

  /**
   * The variance matrix of the coefficients, as rows. By default it is the one behind the reported intervals, which is robust
   * if the fit is. `"model"` is the inverse of the information.
   *
   * @example
   * model.variance()[0][1];
   */
  variance(type?: string): number[][] {
    if (type !== undefined) checkValue("variance", "the type", type, is.oneOf("model"));
    const fit = needInference(this, "variance");
    return columnsOf(type ? fit.variance : fit.testVariance).map((values) => Array.from(values));
  }

  /**
   * A weighted sum of coefficients or, with a `reference`, each patient's hazard against that patient's. The table has `coef`,
   * the ratio, `se`, `z`, `p`, `lower` and `upper`.
   *
   * @example
   * const cox = coxph(lung, "Surv(time, status == 2) ~ age + sex");
   * cox.contrast({ age: 10 }); // per ten years
   * cox.contrast(aq.table({ age: [50, 70], sex: [1, 1] }), { reference: aq.table({ age: [60], sex: [1] }) });
   */
  contrast(of: Record<string, number> | Predictors, options?: ContrastOptions): Table {
    return contrastOf(this, of, options);
  }

  /**
   * A Cox model's cumulative hazard at each event time, for a patient whose `lp` is 0, or with all columns 0 if not `centered`:
   * `time`, `cumulativeHazard`, and first `stratum` if there are strata.
   *
   * @example
   * model.baselineHazard({ centered: false });
   */
  baselineHazard(options?: BaselineOptions): Table {
    const { centered = true } = checkOptions("baselineHazard", options, { centered: is.boolean });
    return baselineTable(need(this, "coxFit", "baselineHazard"), centered);
  }

  /**
   * A Cox model's residuals on the training rows. After `id` comes a column named after the type or, for the types that have several, one
   * for each coefficient (each term for "partial"). Schoenfeld residuals have a row for each event, and also `time`.
   *
   * @example
   * model.residuals({ type: "deviance" });
   */
  residuals(options?: ResidualOptions): Table {
    const settings = checkOptions("residuals", options, residualRules);
    const fit = SCALED_RESIDUALS.includes(settings.type)
      ? needInference(this, `A residual of type ${quote(settings.type)}`)
      : need(this, "coxFit", "residuals");
    return residualTable(fit, fit.rows("residuals"), this.training("residuals"), settings);
  }

  /**
   * The training rows, for what cannot be done without them.
   * @internal
   */
  training(purpose: string): NonNullable<Fit["training"]> {
    if (this.record.training) return this.record.training;
    throw new SurvlabError(
      `${purpose} needs the model's training rows, and it was saved without them. Save it with { trainingRows: true }, or fit it again.`,
    );
  }

  /**
   * The training rows as something to predict for.
   * @internal
   */
  trainingSource(purpose: string): PredictorSource {
    const training = this.training(purpose);
    const stored = this.record.training!;
    if (!trainingSources.has(stored))
      trainingSources.set(stored, { ...sourceOfTraining(training, purpose), isPrepared: true });
    return trainingSources.get(stored)!;
  }

  /** @internal */
  describe(): Description {
    const { label, rows, patients, events, logLik, aic, cIndex, warnings, notes = [], dropped } = this.record;
    const figures = [
      ["training log-likelihood", logLik],
      ["training AIC", aic],
      ["training C-index", cIndex],
    ] as const;
    return {
      title: label,
      facts: [
        ["rows", formatCount(rows)],
        ...(patients === undefined ? [] : [["patients", formatCount(patients)] as const]),
        ["events", formatCount(events)],
        ...figures
          .filter(([, value]) => !Number.isNaN(value))
          .map(([name, value]) => [name, formatNumber(value)] as const),
      ],
      tables:
        this.record.coefficients.length > 0 || this.abilities.coxFit ? [{ table: this.coefficients }] : [],
      notes: [
        ...stepNotes(this.record.preprocessing),
        ...describeDropped(dropped),
        ...imputationAdvice(this.record),
        ...notes,
      ],
      warnings,
    };
  }
}

const trainingSources = new WeakMap<Training, PredictorSource>();

function sourceOfTraining(
  { ids, outcome, blocks, covariates, columns }: Training,
  purpose: string,
): PredictorSource {
  if (columns)
    return sourceOfTable(
      tableOf(columns.map((variable) => [variable.name, cellsOfVariable(variable)] as const)),
      ids,
    );
  if (blocks)
    return sourceOf({
      ids,
      outcome,
      blocks,
      covariates,
      byRow: { strata: outcome.strata && Float64Array.from(outcome.strata) },
    });
  throw new SurvlabError(
    `${purpose} needs the predictors of the training rows, and the release that saved this model did not keep them. Fit it again.`,
  );
}

function stepNotes(preprocessing?: Preprocessing): string[] {
  const steps =
    preprocessing?.steps.map(({ step, block }) => (block === undefined ? step : `${step} (${block})`)) ?? [];
  if (steps.length === 0) return [];
  const caution = isScreened(preprocessing)
    ? " The screen saw these same outcomes, so p-values overstate the evidence."
    : "";
  return [
    `Steps: ${steps.join(", ")}. The terms are in the units that these give, and predict takes raw rows.${caution}`,
  ];
}

/** A loss of this share of the rows is worth the trouble of imputing. */
const NOTABLE_LOSS = 0.1;

function imputationAdvice({ dropped, rows }: FitRecord): string[] {
  const lost = dropped.filter(({ what, reason }) => what === "row" && reason.startsWith("missing")).length;
  return lost > NOTABLE_LOSS * (rows + lost)
    ? ["To keep the rows that lack a covariate, use imputeMultiple."]
    : [];
}

/** A sentence for each reason. */
export function describeDropped(dropped: readonly Dropped[]): string[] {
  const groups = new Map<string, Dropped[]>();
  for (const entry of dropped) {
    const key = `${entry.what} ${entry.reason}`;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(entry);
  }
  return [...groups.values()].map((group) => {
    const names = group.map(({ what, name, block }) => {
      if (what === "row") return shownId(name);
      return block === undefined ? name : `${name} (${block})`;
    });
    return `Left out ${plural(group.length, group[0].what)} (${group[0].reason}): ${listOf(names, 8)}.`;
  });
}

export function checkModel(value: unknown, label: string): Model {
  if (value instanceof Model) return value;
  const holdsOne = (value as { model?: unknown } | null | undefined)?.model instanceof Model;
  const hint = holdsOne
    ? "Pass its .model."
    : value instanceof Promise
      ? "Put await before the call that gives it."
      : "Get one from fitModel.";
  throw new SurvlabError(`${label} must be a fitted model. ${hint}`);
}
