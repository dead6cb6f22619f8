import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is } from "../../base/options.ts";
import { formatCount, quote } from "../../base/text.ts";
import type { Functions } from "../../frame/formula/scope.ts";
import { type Predictors, type PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { distinct } from "../../numeric/sorting.ts";
import { asList, sum } from "../../numeric/vectors.ts";
import { lacking } from "../contract/abilities.ts";
import { describeDropped, Model, type FitRecord, type Training } from "../contract/model.ts";
import { idsOfSource, markExtrapolation, predictRules, type PredictOptions } from "../contract/predict.ts";
import { CoxModel } from "./cox-model.ts";
import type { CoxRecord, CoxTraining } from "./record.ts";

export interface CauseSpecificRecord extends FitRecord {
  readonly family: "causeSpecificCox";
  /** Each cause's fit, without its rows. */
  readonly fits: readonly { readonly cause: string; readonly fit: CoxRecord }[];
  readonly training?: Training & { readonly byCause: readonly CoxTraining[] };
}

/** The record of the fits of all the causes. Their likelihoods multiply. */
export function causeSpecificRecord(fits: readonly { cause: string; fit: CoxRecord }[]): CauseSpecificRecord {
  const records = fits.map(({ fit }) => fit);
  const [{ options, functions, rows, patients, followUp, weights, notes, dropped, training }] = records;
  const total = (name: "events" | "logLik" | "aic"): number => sum(records.map((fit) => fit[name]));
  const isCommon = (warning: string): boolean => records.every(({ warnings }) => warnings.includes(warning));
  const warnings = fits.flatMap(({ cause, fit }) =>
    fit.warnings.map((warning) => (isCommon(warning) ? warning : `For cause ${cause}: ${warning}`)),
  );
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
    warnings: [...new Set(warnings)],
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
  protected forecastPrepared(): never {
    throw new SurvlabError(
      "causeSpecificCox gives a risk of each cause, and no single one to rank patients by. Use its predict, or fineGray for one cause.",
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
   * causeSpecificCox(pbc, "Surv(time, status) ~ age + bili").predict(patients, { times: [1825] });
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
    const [causes, byTime] = [Object.keys(this.models), this.incidences(source, wanted)];
    const rows = idsOfSource(source).flatMap((id, i) =>
      wanted.flatMap((time) =>
        causes.map((cause, c) => ({ id, time, cause, incidence: byTime.get(time)![c][i] })),
      ),
    );
    const [model] = Object.values(this.models);
    const table = tableFromRows(rows, ["id", "time", "cause", "incidence"]);
    return markExtrapolation(table, model.record.followUp, model.forecast(source));
  }

  /** The product integral of the hazards: by time, then cause, then row. */
  private incidences(source: PredictorSource, times: readonly number[]): Map<number, Float64Array[]> {
    const models = Object.values(this.models);
    const forecasts = models.map((model) => model.forecast(source));
    const jumps = models.flatMap(({ record }) => record.baseline.flatMap(({ time }) => Array.from(time)));
    const [last, found] = [Math.max(...times), new Map<number, Float64Array[]>()];
    const [free, totals] = [
      new Float64Array(source.count).fill(1),
      models.map(() => new Float64Array(source.count)),
    ];
    let before: Float64Array[] = models.map(() => new Float64Array(source.count));
    for (const time of distinct([...jumps, ...times]).filter((at) => at <= last)) {
      const now = forecasts.map((forecast) => forecast.cumulativeHazard(time).slice());
      for (let i = 0; i < free.length; i++) {
        const jump = now.reduce((total, hazard, c) => total + hazard[i] - before[c][i], 0);
        // A jump of more than 1, as for an extreme row, takes all who are left and no more.
        const share = free[i] / Math.max(jump, 1);
        totals.forEach((total, c) => (total[i] += share * (now[c][i] - before[c][i])));
        free[i] -= share * jump;
      }
      before = now;
      if (times.includes(time))
        found.set(
          time,
          totals.map((total) => total.slice()),
        );
    }
    return found;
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
