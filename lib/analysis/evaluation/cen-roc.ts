import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, isRecord } from "../../base/options.ts";
import { formatCount, formatNumber, plural, quote } from "../../base/text.ts";
import { patientColumnOf } from "../../frame/id-columns.ts";
import { idsOf } from "../../frame/ids.ts";
import { numbersOf, requireComplete } from "../../frame/numbers.ts";
import { outcomeOf, requireEvents, type Outcome } from "../../frame/outcome.ts";
import { patientCodes, resamplePatients, rowsByPatient } from "../../frame/patients.ts";
import { Result, type Description } from "../../frame/result.ts";
import { isTable, tableFromColumns, tableFromRows, tableOf, type Table } from "../../frame/table.ts";
import { thresholdsOf, youdenOf, type Youden } from "../../metrics/roc/curve.ts";
import { estimateRoc, type Estimate, type Replicate } from "../../metrics/roc/estimate.ts";
import {
  rocRules,
  rocSettings,
  type RocOptions,
  type RocSettings,
  type RocTimesOptions,
} from "../../metrics/roc/roc-options.ts";
import { eventTimes } from "../../metrics/time-grid.ts";
import { fromColumns } from "../../numeric/dense.ts";
import { Random } from "../../numeric/random.ts";
import { quantile, sorted } from "../../numeric/sorting.ts";
import { extent, indices, standardDeviation, sum } from "../../numeric/vectors.ts";
import { fewEventsWarnings } from "../../survival/cautions.ts";
import { workerRules, type WorkerOptions } from "../../tuning/executors/choose.ts";
import { runNow } from "../../tuning/executors/threads.ts";

/** A value for each patient. `event` is 0/1 or boolean, and a larger `marker` means a higher risk. */
export type MarkerData = Record<"time" | "event" | "marker", ArrayLike<unknown>>;

/** The bootstrap's standard error and percentile limits. */
export interface Interval {
  readonly se: number;
  readonly lower: number;
  readonly upper: number;
}

/** A time-dependent ROC curve. */
export class RocCurve extends Result {
  /** The area under the empirical curve; smoothing does not change it. */
  readonly auc: number;
  /** Null without `bootstrap`. */
  readonly aucInterval: Interval | null;
  /** The best `cut` by Youden's `index`, with the `sensitivity` and `specificity` of calling those above it positive. */
  readonly youden: Youden;
  /** The bandwidth that smoothed the curve; null for an empirical one. */
  readonly bandwidth: number | null;
  /** The bandwidth of Beran's weights. */
  readonly markerBandwidth: number;
  /** Each row's probability of having had the event by the horizon. */
  readonly caseWeights: readonly number[];
  readonly warnings: readonly string[];
  /** @internal */
  readonly settings: RocSettings;
  private readonly estimate: Estimate;
  private readonly band?: readonly Interval[];
  /** @internal */
  readonly sample: { outcome: Outcome; marker: Float64Array };

  /** @internal */
  constructor(
    sample: RocCurve["sample"],
    estimate: Estimate,
    replicates: readonly Replicate[],
    settings: RocSettings,
    cautions: readonly string[],
  ) {
    super();
    const { curve } = estimate;
    const over = (pick: (replicate: Replicate) => number): Interval =>
      intervalOf(replicates.map(pick), settings.level);
    const resampled = replicates.length > 1;
    this.auc = estimate.auc;
    this.aucInterval = resampled ? over(({ auc }) => auc) : null;
    this.youden = youdenOf(thresholdsOf(estimate.ranked), Float64Array.from(settings.grid), curve);
    this.bandwidth = curve.bandwidth ?? null;
    this.markerBandwidth = estimate.markerBandwidth;
    this.caseWeights = Array.from(estimate.cases);
    const failed = settings.bootstrap - replicates.length;
    this.warnings = [
      curve.warning,
      failed > 0 && `Left out ${plural(failed, "resample")} without cases or without controls.`,
      settings.caseWeights !== "beran" &&
        "Time is ignored: every event counts as a case, whenever it happened.",
      ...cautions,
    ].filter((warning) => typeof warning === "string");
    this.settings = settings;
    this.sample = sample;
    this.estimate = estimate;
    this.band = resampled
      ? settings.grid.map((_, k) => over(({ curve }) => curve.sensitivity[k]))
      : undefined;
  }

  /** A row for each point of the grid: `falsePositiveRate`, `sensitivity` and, with `bootstrap`, its limits `lower` and `upper`. */
  get curve(): Table {
    const { band } = this;
    return tableOf({
      falsePositiveRate: [...this.settings.grid],
      sensitivity: this.estimate.curve.sensitivity,
      ...(band && { lower: band.map(({ lower }) => lower), upper: band.map(({ upper }) => upper) }),
    });
  }

  /** A row for each distinct marker value: the empirical `sensitivity` and `specificity` of calling those above that `cut` positive. */
  get thresholds(): Table {
    const rows = thresholdsOf(this.estimate.ranked).filter(({ cut }, k, all) => cut !== all[k + 1]?.cut);
    return tableFromRows(rows, ["cut", "sensitivity", "specificity"]);
  }

  /**
   * The same marker's curve at another time, if that has cases and controls.
   * @internal
   */
  atTime(at: number): RocCurve | undefined {
    const { outcome, marker } = this.sample;
    const settings = { ...this.settings, at, bootstrap: 0 };
    const estimate = at > extent(outcome.time)[1] ? undefined : estimateRoc(outcome, marker, settings);
    return estimate && new RocCurve(this.sample, estimate, [], settings, []);
  }

  /** @internal */
  describe(): Description {
    const { at, level, bootstrap } = this.settings;
    const { index, ...threshold } = this.youden;
    const figures = { auc: this.auc, ...this.aucInterval, youden: index, ...threshold };
    return {
      title: `ROC curve at time ${formatNumber(at)}`,
      facts: [
        ["rows", formatCount(this.caseWeights.length)],
        ["estimated cases", formatNumber(sum(this.caseWeights))],
        [
          "curve",
          this.bandwidth === null ? "empirical" : `smoothed, bandwidth ${formatNumber(this.bandwidth, 3)}`,
        ],
      ],
      tables: [{ table: tableOf(Object.entries(figures).map(([name, value]) => [name, [value]] as const)) }],
      notes: [
        ...(this.aucInterval
          ? [
              `lower and upper are the AUC's ${formatNumber(100 * level)}% limits from ${plural(bootstrap, "resample")}.`,
            ]
          : []),
        "The cut was chosen on these rows, so its sensitivity and specificity are optimistic.",
      ],
      warnings: this.warnings,
    };
  }
}

function intervalOf(values: readonly number[], level: number): Interval {
  const ascending = sorted(values);
  const [lower, upper] = [-1, 1].map((side) => quantile(ascending, (1 + side * level) / 2));
  return { se: standardDeviation(values), lower, upper };
}

function markerTable(data: unknown): Table {
  if (isTable(data)) return data;
  const columns = ["time", "event", "marker"].map((name) => {
    const cells = isRecord(data) ? data[name] : undefined;
    if (Array.isArray(cells) || ArrayBuffer.isView(cells)) return [name, cells as unknown[]] as const;
    throw new SurvlabError(
      `cenROC takes { time, event, marker }, each an array, or a table with those columns; but ${name} is ${quote(cells)}. Get a column with table.array(name).`,
    );
  });
  if (columns.every(([, cells]) => cells.length === columns[0][1].length)) return tableFromColumns(columns);
  const lengths = columns.map(([name, cells]) => `${name} has ${formatCount(cells.length)}`);
  throw new SurvlabError(`cenROC needs one value of each for every patient, but ${lengths.join(", ")}.`);
}

/**
 * The ROC curve of a marker for having had the event by a given time, under right censoring (Beyene and El Ghouch 2020).
 * Someone censored earlier counts partly as a case and partly as a control.
 *
 * @example
 * const marker = model.predict(test.X).array("lp");
 * const roc = cenROC({ time: test.Y.array("time"), event: test.Y.array("event"), marker }, { times: 1825, bootstrap: 200 });
 * roc.youden.cut;
 */
export function cenROC(
  data: MarkerData | Table,
  options: (RocOptions | RocTimesOptions) & WorkerOptions,
): RocCurve {
  const { workers, ...own } = checkOptions("cenROC", options as RocOptions & WorkerOptions, {
    ...rocRules,
    ...workerRules,
  });
  const settings = rocSettings(own);
  const table = markerTable(data);
  const outcome = outcomeOf(table, "cenROC's data");
  const marker = numbersOf(table, "marker", "cenROC's data");
  requireComplete(fromColumns([marker]), ["marker"], "cenROC's data", "Remove those rows.");
  requireEvents(outcome, "a ROC curve");
  if (outcome.entry)
    throw new SurvlabError("cenROC's estimator does not allow for entry times. Leave that column out.");

  const [firstEvent, lastTime] = [eventTimes(outcome)[0], extent(outcome.time)[1]];
  const timed = settings.caseWeights === "beran";
  const estimate = timed && settings.at > lastTime ? undefined : estimateRoc(outcome, marker, settings);
  if (!estimate) {
    throw new SurvlabError(
      timed
        ? `A ROC curve needs both cases and controls, so at must lie from the first event (${firstEvent}) to before the end of follow-up (${lastTime}), but is ${settings.at}.`
        : 'Every row has an event, so caseWeights: "event indicator" leaves no controls.',
    );
  }
  const random = new Random(settings.seed);
  const byPatient = rowsByPatient({
    ...outcome,
    patients: patientCodes(idsOf(table, patientColumnOf(table))),
  });
  const params = indices(settings.bootstrap).map(() => Int32Array.from(resamplePatients(byPatient, random)));
  const replicates = runNow({ kind: "roc", shared: { outcome, marker, settings }, params }, workers);
  return new RocCurve(
    { outcome, marker },
    estimate,
    replicates.filter((replicate) => replicate !== undefined),
    settings,
    fewEventsWarnings({
      ...outcome,
      event: outcome.event.map((event, i) => (timed && outcome.time[i] > settings.at ? 0 : event)),
    }),
  );
}
