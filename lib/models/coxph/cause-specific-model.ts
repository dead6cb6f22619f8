import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is } from "../../base/options.ts";
import { formatCount, quote, quoteList } from "../../base/text.ts";
import type { Functions } from "../../frame/formula/scope.ts";
import type { Predictors, PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { mergeWarnings, tableFromRows, type Table } from "../../frame/table.ts";
import { distinct } from "../../numeric/sorting.ts";
import { asList, sum } from "../../numeric/vectors.ts";
import { lacking, type Abilities } from "../contract/abilities.ts";
import { incidenceForecast } from "../contract/incidence.ts";
import { describeDropped, Model, type FitRecord, type Training } from "../contract/model.ts";
import {
  idsOfSource,
  markExtrapolation,
  predictRules,
  type Forecast,
  type PredictOptions,
} from "../contract/predict.ts";
import { CoxModel } from "./cox-model.ts";
import { IncidenceSweep } from "./incidence-sweep.ts";
import type { CoxRecord, CoxTraining } from "./record.ts";

export interface CauseSpecificRecord extends FitRecord {
  readonly family: "causeSpecificCox";
  /** The cause that it forecasts unless asked for another. Only `fitModel` and `tuneModel` set it. */
  readonly cause?: string;
  /** Each cause's fit, without its rows. */
  readonly fits: readonly { readonly cause: string; readonly fit: CoxRecord }[];
  readonly training?: Training & { readonly byCause: readonly CoxTraining[] };
}

/** The record of the fits of all the causes. Their likelihoods multiply. */
export function causeSpecificRecord(fits: readonly { cause: string; fit: CoxRecord }[]): CauseSpecificRecord {
  const records = fits.map(({ fit }) => fit);
  const [{ options, functions, rows, patients, followUp, weights, notes, dropped, training }] = records;
  const total = (name: "events" | "logLik" | "aic"): number => sum(records.map((fit) => fit[name]));
  const byCause = records.map((fit) => fit.training!);
  const { ids, patientIds, outcome, columns } = training!;
  const event = outcome.event.map((_, i) => Number(byCause.some((own) => own.outcome.event[i])));
  return {
    family: "causeSpecificCox",
    method: "causeSpecificCox",
    label: "Cause-specific Cox models",
    options,
    functions,
    fits: fits.map(({ cause, fit }) => ({
      cause,
      fit: { ...fit, training: undefined, dropped: fit.dropped.filter(({ what }) => what === "term") },
    })),
    coefficients: fits.flatMap(({ cause, fit }) =>
      fit.coefficients.map((row) => ({ ...row, term: `Cause ${cause}: ${row.term}` })),
    ),
    rows,
    patients,
    followUp,
    weights,
    events: total("events"),
    logLik: total("logLik"),
    aic: total("aic"),
    cIndex: NaN,
    converged: records.every(({ converged }) => converged),
    warnings: mergeWarnings(fits.map(({ cause, fit }) => [`For cause ${cause}`, fit.warnings])),
    notes,
    dropped: dropped.filter(({ what }) => what !== "term"),
    training: {
      ids,
      patientIds,
      columns,
      outcome: { ...outcome, event },
      lp: outcome.time.map(() => NaN),
      byCause,
    },
  };
}

/** A Cox model for each cause, and the absolute risks that they give together. */
export class CauseSpecificCox extends Model<CauseSpecificRecord> {
  /** @internal */
  static readonly family = "causeSpecificCox";

  /** By cause, an ordinary Cox model in which the other causes count as censoring. Its "survival" is no one's real chance, and it refuses "incidence". */
  readonly models: Readonly<Record<string, CoxModel>>;

  /** @internal */
  constructor(record: CauseSpecificRecord, functions: Functions = {}) {
    super(record);
    const models = record.fits.map(({ cause, fit }, c) => {
      const own = {
        ...fit,
        dropped: [...record.dropped, ...fit.dropped],
        training: record.training?.byCause[c],
      };
      return [cause, new CoxModel(own, functions)];
    });
    this.models = Object.fromEntries(models);
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    if (this.record.cause !== undefined) return this.forecastOf(source, this.record.cause);
    throw new SurvlabError(
      `causeSpecificCox gives a risk of each cause, and no single one to rank patients by. Use its predict, or judge it with the option cause, which is one of ${quoteList(Object.keys(this.models), 8)}.`,
    );
  }

  /** @internal */
  override get abilities(): Abilities {
    return { incidence: () => (source, cause) => this.forecastOf(source, cause), byCause: () => this.models };
  }

  private forecastOf(source: PredictorSource, cause: string): Forecast {
    const causes = Object.keys(this.models);
    const c = causes.indexOf(cause);
    if (c < 0)
      throw new SurvlabError(
        `This causeSpecificCox model has no cause ${quote(cause)}. Its causes are ${quoteList(causes, 8)}: code the status as in its training rows.`,
      );
    const sweep = new IncidenceSweep(Object.values(this.models), source);
    return incidenceForecast(
      (time) => sweep.at(time)[c],
      (time) => sweep.stepAt(time),
    );
  }

  /** The coefficients of all the models, each row with its `cause`. */
  override get coefficients(): Table {
    const tables = Object.entries(this.models).map(([cause, { coefficients }]) => ({ cause, coefficients }));
    const rows = tables.flatMap(({ cause, coefficients }) =>
      coefficients.objects().map((row): Record<string, unknown> => ({ cause, ...row })),
    );
    return tableFromRows(rows, ["cause", ...tables[0].coefficients.columnNames()]);
  }

  /**
   * The probability of having had each event first: `id`, `time`, `cause` and `incidence`, which is null for a row that lacks a value.
   *
   * @example
   * causeSpecificCox(pbc, "Surv(time, status) ~ age + bili").predict(pbc.slice(0, 2), { times: [1825] });
   */
  override predict(X?: Predictors, options?: Pick<PredictOptions, "type" | "times">): Table {
    if (
      options?.type !== undefined &&
      options.type !== "incidence" &&
      predictRules.type.accepts(options.type)
    )
      throw lacking(
        this,
        "single kind of event",
        `A prediction of type ${quote(options.type)}`,
        'Its type must be "incidence", which is given for each cause.',
      );
    const settings = checkOptions("predict", options, {
      times: predictRules.times,
      type: is.oneOf("incidence"),
    });
    return this.tabulate(X, settings, (source, { times }) => this.incidenceTable(source, times));
  }

  private incidenceTable(source: PredictorSource, times: PredictOptions["times"]): Table {
    if (times === undefined) throw new SurvlabError("The incidence needs times, as in { times: [365] }.");
    const wanted = asList(times);
    const causes = Object.keys(this.models);
    const sweep = new IncidenceSweep(Object.values(this.models), source);
    const byTime = new Map(Array.from(distinct(wanted), (time) => [time, sweep.at(time)]));
    const rows = idsOfSource(source).flatMap((id, i) =>
      wanted.flatMap((time) =>
        causes.map((cause, c) => ({ id, time, cause, incidence: byTime.get(time)![c][i] })),
      ),
    );
    const [model] = Object.values(this.models);
    const table = tableFromRows(rows, ["id", "time", "cause", "incidence"]);
    return markExtrapolation(table, model.record.followUp, model.forecast(source));
  }

  /** @internal */
  override describe(): Description {
    const entries = Object.entries(this.models);
    const { rows, patients, dropped, notes = [] } = this.record;
    return {
      title: "Cause-specific Cox models",
      facts: [
        ["rows", formatCount(rows)],
        ...(patients === undefined ? [] : [["patients", formatCount(patients)] as const]),
        ...entries.map(
          ([cause, { record }]) => [`events of cause ${cause}`, formatCount(record.events)] as const,
        ),
      ],
      tables: [{ table: this.coefficients }],
      notes: [
        "A ratio is of the rate of that cause among those still free of all. For the chance of it, use predict.",
        ...describeDropped(dropped),
        ...notes,
      ],
      warnings: this.warnings,
    };
  }
}
