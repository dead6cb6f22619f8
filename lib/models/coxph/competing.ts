// Cox models for competing risks. Each is an ordinary `coxph` fit, on other events or other risk sets.
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, inR, type Rules } from "../../base/options.ts";
import { didYouMean, formatCount, quote, quoteList } from "../../base/text.ts";
import { levelLabel } from "../../frame/formula/variable.ts";
import { PredictorTables, type Predictors } from "../../frame/predictors.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { distinct } from "../../numeric/sorting.ts";
import { asList } from "../../numeric/vectors.ts";
import {
  competingRules,
  competingSample,
  statusRule,
  type CompetingOptions,
  type CompetingSample,
  type Status,
} from "../../survival/competing.ts";
import { describeDropped } from "../model.ts";
import { idsOfSource, predictRules } from "../predict.ts";
import type { CoxModel } from "./cox-model.ts";
import { coxphSetup, fitSample, type CoxphSetup } from "./coxph.ts";
import { coxphRules, type CoxphOptions } from "./options.ts";

export interface CauseSpecificOptions extends CoxphOptions, CompetingOptions {}

export interface FineGrayOptions extends CauseSpecificOptions {
  /** The status of the event to model. */
  cause: Status;
}

const rules: Rules<CauseSpecificOptions> = { ...coxphRules, ...competingRules };

function readCompeting(
  caller: string,
  table: Table,
  formula: string,
  options: CauseSpecificOptions,
): [CompetingSample, CoxphSetup] {
  const setup = coxphSetup(options);
  return [competingSample(caller, table, formula, options, setup.surroundings), setup];
}

const rowsWhere = ({ causeOf }: CompetingSample, test: (cause: number) => boolean): Uint8Array =>
  Uint8Array.from(causeOf, (cause) => Number(test(cause)));

/** A Cox model for each cause, and the absolute risks that they give together. */
export class CauseSpecificCox extends Result {
  /** By cause, an ordinary Cox model in which the other causes count as censoring. Its "survival" is no one's real chance. */
  readonly models: Readonly<Record<string, CoxModel>>;

  /** @internal */
  constructor(models: Record<string, CoxModel>) {
    super();
    this.models = models;
  }

  /** The coefficients of all the models, each row with its `cause`. */
  get coefficients(): Table {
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
  predict(X: Predictors, options: { times: number | readonly number[] }): Table {
    const { times } = checkOptions("predict", options, { times: predictRules.times });
    if (times === undefined) throw new SurvlabError("The incidence needs times, as in { times: [365] }.");
    const [source, wanted] = [new PredictorTables(X), asList(times)];
    const [causes, byTime] = [Object.keys(this.models), this.incidences(source, wanted)];
    const rows = idsOfSource(source).flatMap((id, i) =>
      wanted.flatMap((time) =>
        causes.map((cause, c) => ({ id, time, cause, incidence: byTime.get(time)![c][i] })),
      ),
    );
    return tableFromRows(rows, ["id", "time", "cause", "incidence"]);
  }

  /** The product integral of the hazards: by time, then cause, then row. */
  private incidences(source: PredictorTables, times: readonly number[]): Map<number, Float64Array[]> {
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
  describe(): Description {
    const entries = Object.entries(this.models);
    const { rows, dropped } = entries[0][1].record;
    return {
      title: "Cause-specific Cox models",
      facts: [
        ["rows", formatCount(rows)],
        ...entries.map(
          ([cause, { record }]) => [`events of cause ${cause}`, formatCount(record.events)] as const,
        ),
      ],
      tables: [{ table: this.coefficients }],
      notes: [
        "A ratio is of the rate of that cause among those still free of all. For the chance of it, use predict.",
        ...describeDropped(dropped),
      ],
      warnings: entries.flatMap(([cause, { warnings }]) =>
        warnings.map((warning) => `For cause ${cause}: ${warning}`),
      ),
    };
  }
}

/**
 * Fits a Cox model to the rate of each competing cause. The status is 0 for a censored row, and otherwise its cause.
 * The formula and the options are those of `coxph`.
 *
 * @example
 * causeSpecificCox(pbc, "Surv(time, status) ~ age + log(bili)").coefficients;
 */
export function causeSpecificCox(
  table: Table,
  formula: string,
  options?: CauseSpecificOptions,
): CauseSpecificCox {
  const [sample, setup] = readCompeting(
    "causeSpecificCox",
    table,
    formula,
    checkOptions("causeSpecificCox", options, rules),
  );
  const models = sample.causes.map((cause, c) => {
    const data = { ...sample.data, event: rowsWhere(sample, (own) => own === c) };
    return [
      cause,
      fitSample({ ...sample, data }, setup, { method: "coxph", label: `Cox model of cause ${cause}` }),
    ];
  });
  return new CauseSpecificCox(Object.fromEntries(models));
}

/**
 * Fits Fine and Gray's model of one cause's cumulative incidence. Its ratios are of the subdistribution hazard: above 1, the event
 * becomes more likely. The status is 0 for a censored row, and otherwise its cause. The formula and the options are those of `coxph`.
 *
 * @example
 * const model = fineGray(pbc, "Surv(time, status) ~ age + log(bili)", { cause: 2 });
 * model.predict(patients, { type: "incidence", times: [1825] });
 */
export function fineGray(table: Table, formula: string, options: FineGrayOptions): CoxModel {
  const { cause, ...rest } = checkOptions<FineGrayOptions>("fineGray", options, {
    ...rules,
    cause: inR(statusRule, "etype", "failcode"),
  });
  const [sample, setup] = readCompeting("fineGray", table, formula, { robust: true, ...rest });
  const c = cause === undefined ? -1 : sample.causes.indexOf(levelLabel(cause));
  if (c < 0) {
    const fault = cause === undefined ? "needs the option cause" : `finds no cause ${quote(cause)}`;
    throw new SurvlabError(
      `fineGray ${fault}.${didYouMean(String(cause), sample.causes)} The causes are ${quoteList(sample.causes, 8)}.`,
    );
  }
  if (sample.data.entry)
    throw new SurvlabError("fineGray does not allow for entry times. Use causeSpecificCox, which does.");
  const data = {
    ...sample.data,
    event: rowsWhere(sample, (own) => own === c),
    competing: rowsWhere(sample, (own) => own >= 0 && own !== c),
  };
  return fitSample({ ...sample, data }, setup, {
    method: "fineGray",
    label: `Fine-Gray model of cause ${sample.causes[c]}`,
  });
}
