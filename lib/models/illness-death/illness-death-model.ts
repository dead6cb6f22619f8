import { SurvlabError } from "../../base/errors.ts";
import { withLazy } from "../../base/lazy.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatCount, formatNumber, quote } from "../../base/text.ts";
import { Design } from "../../frame/formula/design.ts";
import { Frame } from "../../frame/formula/frame.ts";
import type { Term } from "../../frame/formula/terms/term.ts";
import { PredictorTables, type Predictors, type PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { collectRowNotes } from "../../frame/row-notes.ts";
import { tableFromRows, tableOf, type Table } from "../../frame/table.ts";
import { selectColumns } from "../../numeric/dense.ts";
import type { Descent } from "../../numeric/optimize/proximal-gradient.ts";
import { times as timesVector } from "../../numeric/routines.ts";
import { indices } from "../../numeric/vectors.ts";
import type { Abilities, PenaltyPath } from "../contract/abilities.ts";
import { incidenceForecast } from "../contract/incidence.ts";
import { Model } from "../contract/model.ts";
import {
  idsOfSource,
  markExtrapolation,
  predictRules,
  tableOverTimes,
  withRowNotes,
  type Forecast,
} from "../contract/predict.ts";
import { meanLogHazard, riskScore, type ScoredRecord } from "../hazard/risk-score.ts";
import { parameterNames } from "./baseline.ts";
import { TRANSITIONS, type IllnessDeathSettings } from "./options.ts";
import type { Criteria } from "./path.ts";
import { States, type Hazards } from "./states.ts";

/** One fit of a path. `lambda` is the largest of `lambdas`; `columns` and `beta` are its non-zero coefficients. */
export interface IllnessDeathStep extends Criteria {
  readonly lambda: number;
  readonly lambdas: readonly number[];
  readonly fusions: readonly number[];
  readonly logLik: number;
  readonly objective: number;
  readonly converged: boolean;
  readonly columns: readonly number[];
  readonly beta: readonly number[];
  /** The parameters of each baseline, and the variance of the frailty. Version 1 did not keep them. */
  readonly baselines?: readonly Float64Array[];
  readonly theta?: number;
}

/** What predictions need. All is in the data's units. */
export interface IllnessDeathHazards extends Hazards {
  readonly terms: readonly Term[];
  /** By transition: its columns among those of the terms, and their coefficients. */
  readonly effects: readonly { readonly columns: readonly number[]; readonly beta: Float64Array }[];
}

export interface IllnessDeathRecord extends ScoredRecord, IllnessDeathHazards {
  readonly family: "illnessDeath";
  readonly options: IllnessDeathSettings;
  readonly parameters: Float64Array;
  /** Of the parameters, without a penalty. */
  readonly errors?: Float64Array;
  readonly transitionEvents: readonly number[];
  /** The names of all coefficients. */
  readonly columns: readonly string[];
  readonly steps: readonly IllnessDeathStep[];
  readonly chosen: number;
  /** The λ before which the default path ended, if it did. */
  readonly end?: number;
  readonly solver: Partial<Descent> & { iterations: number; trace: number[]; gradient: number[] };
}

export interface StateOptions {
  /** When to predict. */
  times: number | readonly number[];
  /** The time at which the patients are known to be healthy; in `survivalAfterIllness`, at which they fell ill. Default 0. */
  from?: number;
  /** The patients' own frailty, which multiplies all three hazards. Default: unknown, and averaged over. */
  frailty?: number;
}

const stateRules: Rules<StateOptions> = {
  times: predictRules.times,
  from: is.number({ min: 0 }),
  frailty: is.number({ above: 0 }),
};

export function statesOf(record: IllnessDeathHazards, frame: Frame, frailty?: number): States {
  const x = new Design(record.terms).matrix(frame);
  const risks = record.effects.map(({ columns, beta }) =>
    timesVector(selectColumns(x, columns), beta).map(Math.exp),
  );
  // A patient who lacks what one transition needs has no forecast at all.
  const known = (risk: number, i: number): number => (risks.some((own) => Number.isNaN(own[i])) ? NaN : risk);
  return new States(
    record,
    risks.map((own) => own.map(known)),
    frailty,
  );
}

const brief = (values: readonly number[]): string =>
  (new Set(values).size === 1 ? values.slice(0, 1) : values)
    .map((value) => Number(formatNumber(value)))
    .join(", ");

/**
 * A model of three hazards: of illness, of death without it, and of death after it. `predict` and `evaluateModels` are about
 * death by either way, for a patient who starts healthy.
 *
 * @example
 * const outcomes = { illness: { time: "rtime", event: "recur" }, death: { time: "dtime", event: "death" } };
 * // Keeps the women whose two follow-ups agree: relapse comes before death, or both end together.
 * const cohort = rotterdam.filter((d) => (d.recur ? d.rtime < d.dtime : d.rtime === d.dtime));
 * const model = illnessDeath(cohort, { ...outcomes, covariates: ["age", "nodes"] });
 * model.stateProbabilities(cohort.slice(0, 2), { times: [365, 1825] });
 */
export class IllnessDeathModel extends Model<IllnessDeathRecord> {
  /** @internal */
  static readonly family = "illnessDeath";

  private get step(): IllnessDeathStep {
    return this.record.steps[this.record.chosen];
  }

  /** What was minimised, as a sum: minus `logLik`, plus the penalty times the number of rows. */
  get objective(): number {
    return this.step.objective;
  }

  /** The parameters of the baselines and the frailty, and the coefficients that are not 0. */
  override get df(): number {
    return this.step.df;
  }

  /** Schwarz's criterion on the training rows, with their number, or total weight, as the sample size. */
  override get bic(): number {
    return this.step.bic;
  }

  /** The strength of the penalty in each transition. */
  get lambda(): number[] {
    return [...this.step.lambdas];
  }

  /** The variance of the frailty; 0 if there is none. */
  get theta(): number {
    return this.record.theta;
  }

  /** In R's order and the data's units: the three baselines, log θ if there is a frailty, and the coefficients. */
  get parameters(): number[] {
    return Array.from(this.record.parameters);
  }

  /** For a patient whose covariates are all 0: `transition`, `parameter`, `estimate`, and `se` without a penalty. */
  get baselines(): Table {
    const { baselines, errors } = this.record;
    const rows = baselines.flatMap((baseline, g) =>
      parameterNames(baseline).map((parameter, k) => ({
        transition: TRANSITIONS[g],
        parameter,
        estimate: baseline.parameters[k],
      })),
    );
    const table = tableFromRows(rows, ["transition", "parameter", "estimate"]);
    return errors ? table.assign(tableOf({ se: errors.slice(0, rows.length) })) : table;
  }

  /** The knots of each of the three baselines, as times. */
  get knots(): number[][] {
    return this.record.baselines.map(({ knots }) => Array.from(knots));
  }

  /** A row for each fit: `lambda` and `fusion` (the largest of the three), `size`, the training figures, and whether it is the `chosen` one. */
  get path(): Table {
    const { steps, chosen } = this.record;
    const rows = steps.map((step, k) => ({
      ...step,
      fusion: Math.max(...step.fusions),
      size: step.columns.length,
      chosen: k === chosen,
    }));
    const figures = [
      "logLik",
      "objective",
      "df",
      "aic",
      "bic",
      "gcv",
      "dfUnique",
      "aicUnique",
      "bicUnique",
    ] as const;
    return tableFromRows(rows, ["lambda", "fusion", "size", ...figures, "converged", "chosen"]);
  }

  /** A row for each fit and non-zero coefficient: `lambda`, `fusion`, `term` and `coef`. */
  get pathCoefficients(): Table {
    const rows = this.record.steps.flatMap(({ lambda, fusions, columns, beta }) =>
      columns.map((j, k) => ({
        lambda,
        fusion: Math.max(...fusions),
        term: this.record.columns[j],
        coef: beta[k],
      })),
    );
    return tableFromRows(rows, ["lambda", "fusion", "term", "coef"]);
  }

  /**
   * How the chosen fit went: `iterations`, the `trace` of the objective, and the last `gradient` of its smooth part. Gradient descent
   * adds its last `step`, the number of `badSteps`, and the value of each stopping rule in `criteria`.
   */
  get solver(): IllnessDeathRecord["solver"] {
    return structuredClone(this.record.solver);
  }

  /**
   * For each row of `X` and each time, the chances to be `healthy`, `ill`, `deadAfterIllness` and `deadWithoutIllness`. They add up to 1.
   *
   * @example
   * model.stateProbabilities(cohort.slice(0, 2), { times: [730, 1825], from: 365 });
   */
  stateProbabilities(X: Predictors, options: StateOptions): Table {
    return this.overTimes("stateProbabilities", X, options, (states, from, time) =>
      states.probabilities(from, time),
    );
  }

  /**
   * For each row of `X` and each time, the `survival` of a patient who fell ill at `from`. Times count from the start of follow-up.
   *
   * @example
   * model.survivalAfterIllness(cohort.slice(0, 2), { from: 365, times: [730, 1825] });
   */
  survivalAfterIllness(X: Predictors, options: StateOptions): Table {
    return this.overTimes("survivalAfterIllness", X, options, (states, from, time) => ({
      survival: states.survivalAfterIllness(from, time),
    }));
  }

  private overTimes(
    caller: string,
    X: Predictors,
    options: StateOptions,
    at: (states: States, from: number, time: number) => Record<string, Float64Array>,
  ): Table {
    const { times, from = 0, frailty } = checkOptions(caller, options, stateRules);
    if (times === undefined) throw new SurvlabError(`${caller} needs times, as in { times: [1, 5] }.`);
    const source = new PredictorTables(X);
    const [states, notes] = collectRowNotes(() =>
      statesOf(this.record, Frame.ofTable(source.table(), "X"), frailty),
    );
    const table = tableOverTimes(idsOfSource(source), times, (time) => {
      if (time < from)
        throw new SurvlabError(
          `${caller}: the time ${time} is before from, ${from}. Times count from the start of follow-up.`,
        );
      return at(states, from, time);
    });
    return withRowNotes(markExtrapolation(table, this.record.followUp), notes, source.count);
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    const states = statesOf(this.record, Frame.ofTable(source.table(), "X"));
    const timed = {
      hazard: (time: number) => states.hazard(time),
      cumulativeHazard: (time: number) => states.cumulativeHazard(time),
    };
    return withLazy(timed, { lp: () => riskScore(this.record, states.cumulativeHazard(this.record.lpTime)) });
  }

  /** @internal */
  override get abilities(): Abilities {
    const { options, steps } = this.record;
    const hasPath = options.penalty !== "none" || steps.length > 1;
    return {
      hazard: () => this.record,
      incidence: () => (source, cause) => this.firstEvent(source, cause),
      ...(hasPath && { path: () => this.penaltyPath() }),
    };
  }

  /** Illness and death compete to be the first event. */
  private firstEvent(source: PredictorSource, cause: string): Forecast {
    const transition = [
      ["1", "illness"],
      ["2", "death"],
    ].findIndex((names) => names.includes(cause));
    if (transition < 0)
      throw new SurvlabError(
        `An illnessDeath model has no cause ${quote(cause)}. Code the first event in Y as "illness" or 1, and "death" or 2 for a death without it.`,
      );
    const states = statesOf(this.record, Frame.ofTable(source.table(), "X"));
    return incidenceForecast((time) => states.incidence(transition, time));
  }

  /** A path over fusions too is that of the chosen one. */
  private penaltyPath(): PenaltyPath {
    const { step: chosen } = this;
    const steps = this.record.steps.filter(({ fusions }) => String(fusions) === String(chosen.fusions));
    const modelAt = (k: number): Model => (steps[k] === chosen ? this : this.atStep(steps[k]));
    return {
      columns: this.record.columns,
      steps,
      chosen: steps.indexOf(chosen),
      ...(chosen.baselines && { modelAt }),
    };
  }

  /** The model at another step, as far as its predictions need. */
  private atStep(step: IllnessDeathStep): IllnessDeathModel {
    const { record } = this;
    const beta = new Float64Array(record.columns.length);
    step.columns.forEach((j, k) => (beta[j] = step.beta[k]));
    let next = 0;
    const hazards = {
      ...record,
      chosen: record.steps.indexOf(step),
      theta: step.theta!,
      baselines: record.baselines.map((baseline, g) => ({ ...baseline, parameters: step.baselines![g] })),
      effects: record.effects.map(({ columns }) => ({
        columns,
        beta: beta.slice(next, (next += columns.length)),
      })),
    };
    const lpOrigin = (): number => {
      const rows = this.trainingSource("The linear predictor at another lambda").table();
      const states = statesOf(hazards, Frame.ofTable(rows, "the training rows"));
      return meanLogHazard(states.cumulativeHazard(record.lpTime), record.training!.outcome.weights);
    };
    return new IllnessDeathModel(withLazy(hazards, { lpOrigin }));
  }

  /** The coefficients that are not 0 in some transition, side by side. */
  private sideBySide(): Table {
    const { terms, effects } = this.record;
    const names = terms.flatMap((term) => term.names);
    const cell = (g: number, j: number): number => effects[g].beta[effects[g].columns.indexOf(j)] ?? NaN;
    const used = indices(names.length).filter((j) => effects.some((_, g) => cell(g, j)));
    return tableOf([
      ["term", used.map((j) => names[j])],
      ...TRANSITIONS.map((name, g) => [name, used.map((j) => cell(g, j))] as const),
    ]);
  }

  /** @internal */
  override describe(): Description {
    const { options, steps, errors, transitionEvents, theta, end } = this.record;
    const { facts = [], notes = [], tables = [], ...rest } = super.describe();
    const { lambdas, fusions } = this.step;
    const settings = {
      "illnesses, deaths without and after": transitionEvents.map(formatCount).join(" / "),
      "frailty variance": options.frailty && formatNumber(theta),
      [`${options.penalty} lambda`]: lambdas.some(Boolean) && brief(lambdas),
      fusion: fusions.some(Boolean) && brief(fusions),
      "training BIC": formatNumber(this.bic),
    };
    const remarks: string[] = [];
    if (end !== undefined)
      remarks.push(
        `The path ends before lambda = ${formatNumber(end)}, where the coefficients grow too many for the events.`,
      );
    if (steps.length > 1)
      remarks.push(`Chosen by ${options.criterion} among the ${formatCount(steps.length)} fits in .path.`);
    if (options.frailty && theta === 0)
      remarks.push("The frailty variance went to 0, so this is the model with no frailty.");
    remarks.push("The C-index is that for death by either way.");
    return {
      ...rest,
      facts: [
        ...facts.filter(([name]) => name !== "events"),
        ...Object.entries(settings).flatMap(([name, value]) => (value ? [[name, value] as const] : [])),
      ],
      tables: errors
        ? tables
        : [{ caption: "Log hazard ratios, where one is not 0", table: this.sideBySide() }],
      notes: [...notes, ...remarks],
    };
  }
}
