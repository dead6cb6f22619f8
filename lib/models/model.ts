import { SurvlabError } from "../base/errors.ts";
import { formatCount, formatNumber, listOf, plural } from "../base/text.ts";
import type { Id } from "../frame/ids.ts";
import type { Predictors, PredictorSource } from "../frame/predictors.ts";
import { Result, type Description } from "../frame/result.ts";
import { shownId } from "../frame/shown-ids.ts";
import type { Table } from "../frame/table.ts";
import type { SurvivalData } from "../survival/data.ts";
import { coefficientTable, type Coefficient } from "./coefficients.ts";
import { predictionTable, type Forecast, type PredictOptions } from "./predict.ts";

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
  readonly coefficients: readonly Coefficient[];
  readonly rows: number;
  /** Where some have several rows. */
  readonly patients?: number;
  readonly events: number;
  /** By stratum, the last training time. Past it a prediction is an extrapolation. */
  readonly followUp?: readonly number[];
  /** The column of the case weights, or true when they came from a list. */
  readonly weights?: string | true;
  /** These three are training figures. */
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

/**
 * A fitted survival model. It never changes, and it carries its preprocessing, so `predict` takes raw rows.
 *
 * @example
 * const model = fitModel(train.X, train.Y, { method: "coxEN" });
 * model.coefficients.filter((d) => d.p < 0.05);
 */
export abstract class Model<Fit extends FitRecord = FitRecord> extends Result {
  /** The fit as plain data. Its layout is not part of the public API. */
  readonly record: Fit;

  /** @internal */
  constructor(record: Fit) {
    super();
    this.record = record;
  }

  /**
   * The one thing that a family supplies besides its fit.
   * @internal
   */
  abstract forecast(source: PredictorSource): Forecast;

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

  /** False when the fit stopped short of an optimum or a coefficient diverges; `warnings` says which. */
  get converged(): boolean {
    return this.record.converged;
  }

  get warnings(): string[] {
    return [...this.record.warnings];
  }

  /** The columns, terms and rows that were left out, each with the reason. */
  get dropped(): Dropped[] {
    return this.record.dropped.map((entry) => ({ ...entry }));
  }

  /**
   * Predicts for the rows of `X`, whose columns are found by name. The table has `id` and a column named after the type,
   * in input order; with `times`, also `time`, and a row for each input row and time. A row that cannot be predicted is null.
   * If a time is past the end of the training follow-up, a column `note` marks those rows.
   *
   * @example
   * model.predict(test.X); // the linear predictor: larger is riskier
   * model.predict(test.X, { type: "survival", times: [365, 1825] });
   */
  predict(X: Predictors, options?: PredictOptions): Table {
    return predictionTable((source) => this.forecast(source), X, options, this.record.followUp);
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
      tables: [{ table: this.coefficients }],
      notes: [...describeDropped(dropped), ...notes],
      warnings,
    };
  }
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
