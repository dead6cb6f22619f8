import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { didYouMean, quote, quoteList } from "../../base/text.ts";
import { statusRule, type Status } from "../../frame/cause.ts";
import { Design } from "../../frame/formula/design.ts";
import { Frame } from "../../frame/formula/frame.ts";
import { codesOf, type Levels } from "../../frame/formula/terms/ordinary.ts";
import type { Term } from "../../frame/formula/terms/term.ts";
import { levelLabel } from "../../frame/formula/variable.ts";
import type { Predictors, PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { checkMatrixSize } from "../../frame/numbers.ts";
import { tableFromRows, tableOf, type Table } from "../../frame/table.ts";
import { columnsOf, type Dense } from "../../numeric/dense.ts";
import { times as timesVector } from "../../numeric/routines.ts";
import { distinct } from "../../numeric/sorting.ts";
import { asList, extent, where } from "../../numeric/vectors.ts";
import { transitionTable, type TransitionCount } from "../../survival/histories.ts";
import { lacking, type Abilities } from "../contract/abilities.ts";
import { coefficientTable } from "../contract/coefficients.ts";
import type { HazardSteps } from "../contract/cox/baseline.ts";
import { incidenceForecast } from "../contract/incidence.ts";
import { Model, type FitRecord, type Training } from "../contract/model.ts";
import {
  idsOfSource,
  markExtrapolation,
  predictRules,
  type Forecast,
  type PredictOptions,
} from "../contract/predict.ts";
import { offsetOf } from "../coxph/problem.ts";
import { StateSweep, type TransitionHazard } from "./state-sweep.ts";

/** The hazard of one transition is its baseline times exp(x'β + offset - origin). */
export interface TransitionFit extends TransitionCount {
  readonly terms: readonly Term[];
  readonly beta: Float64Array;
  readonly offsets: readonly string[];
  readonly strata?: Levels;
  /** By stratum. */
  readonly baseline: readonly HazardSteps[];
}

export interface MultiStateRecord extends FitRecord {
  readonly family: "multiStateCox";
  readonly states: readonly string[];
  /** The share of each state at the start of follow-up. */
  readonly shares: Float64Array;
  /** The same for each stratum of the main formula. */
  readonly byStratum?: { readonly strata: Levels; readonly shares: readonly Float64Array[] };
  readonly transitions: readonly TransitionFit[];
  readonly origin: number;
  /** For each coefficient, its transitions and its own name. */
  readonly origins: readonly { readonly transition: string; readonly term: string }[];
  readonly variance: Dense;
  readonly modelVariance: Dense;
}

export interface StateProbabilityOptions {
  /** When to predict. */
  times: number | readonly number[];
  /** The time at which the patients are known to be in the state `initial`. Default: the start of follow-up. */
  from?: number;
  /** The state that they are in then. Default: the training patients' mix of first states, in the row's stratum. */
  initial?: Status;
}

const stateRules: Rules<StateProbabilityOptions> = {
  times: predictRules.times,
  from: is.number({ min: 0 }),
  initial: statusRule,
};

/**
 * A Cox model for each transition between states, and the probabilities of the states that they give together.
 *
 * @example
 * const model = multiStateCox(stays, "Surv(start, dtime, state) ~ age + nodes");
 * model.stateProbabilities(rotterdam.slice(0, 2), { times: [365, 1825] });
 */
export class MultiStateCox extends Model<MultiStateRecord> {
  /** @internal */
  static readonly family = "multiStateCox";

  /** The names of the states. */
  get states(): string[] {
    return [...this.record.states];
  }

  /** The number of `events` for each transition `from` one state `to` another. */
  get transitions(): Table {
    return transitionTable(this.record.transitions, this.record.states);
  }

  /** The coefficients, each row with its `transition`. A shared one names all of its transitions. */
  override get coefficients(): Table {
    const { origins, coefficients } = this.record;
    const own = coefficients.map((row, j) => ({ ...row, term: origins[j].term }));
    return tableOf({ transition: origins.map(({ transition }) => transition) }).assign(coefficientTable(own));
  }

  /**
   * The variance matrix of all the coefficients, as rows. By default it is the one behind the reported intervals.
   * `"model"` is the inverse of the information.
   *
   * @example
   * model.variance()[0][1];
   */
  override variance(type?: "model"): number[][] {
    checkOptions("variance", { type }, { type: is.oneOf("model") });
    return columnsOf(type ? this.record.modelVariance : this.record.variance).map((values) =>
      Array.from(values),
    );
  }

  /**
   * For each row of `X`, each time and each state: `id`, `time`, `state` and `probability`, which is null for a row that lacks a value.
   * The covariates are taken to stay as they are.
   *
   * @example
   * model.stateProbabilities(rotterdam.slice(0, 2), { times: [1825], from: 365, initial: "relapse" });
   */
  stateProbabilities(X: Predictors | undefined, options: StateProbabilityOptions): Table {
    const { times, from, initial } = checkOptions("stateProbabilities", options, stateRules);
    if (times === undefined)
      throw new SurvlabError("The probabilities of the states need times, as in { times: [365] }.");
    const { states, followUp } = this.record;
    const wanted = asList(times);
    const [earliest] = extent(wanted);
    if (from !== undefined && earliest < from)
      throw new SurvlabError(
        `stateProbabilities: the time ${earliest} is before from, ${from}. Times count from the start of follow-up.`,
      );
    const state = initial === undefined ? undefined : this.codeOf(levelLabel(initial));
    return this.tabulate(X, {}, (source) => {
      checkMatrixSize(source.count * wanted.length, 4 * states.length, "The table of predictions");
      const sweep = new StateSweep(this.hazards(source), states.length, this.starts(source, state), from);
      const byTime = new Map(Array.from(distinct(wanted), (time) => [time, sweep.at(time)]));
      const rows = idsOfSource(source).flatMap((id, i) =>
        wanted.flatMap((time) =>
          states.map((state, k) => ({ id, time, state, probability: byTime.get(time)![k][i] })),
        ),
      );
      return markExtrapolation(tableFromRows(rows, ["id", "time", "state", "probability"]), followUp);
    });
  }

  /**
   * Without a `type`, the same as `stateProbabilities`. The types "survival", "incidence" and "expected" are about reaching
   * any state that nobody leaves, such as death by either way.
   *
   * @example
   * model.predict(rotterdam.slice(0, 2), { times: [365] });
   * model.predict(rotterdam.slice(0, 2), { type: "survival", times: [365] });
   */
  override predict(X?: Predictors, options?: PredictOptions): Table {
    const { type, ...rest } = checkOptions("predict", options, predictRules);
    if (type === undefined && !rest.se && !rest.interval && rest.lambda === undefined)
      return this.stateProbabilities(X, { times: rest.times! });
    return super.predict(X, options);
  }

  private codeOf(state: string): number {
    const { states } = this.record;
    if (states.includes(state)) return states.indexOf(state);
    throw new SurvlabError(
      `This model has no state ${quote(state)}.${didYouMean(state, states)} Its states are ${quoteList(states, 12)}.`,
    );
  }

  /** By row, the chances of the states at the start: all in `state`, or else as among the training patients of its stratum. */
  private starts(source: PredictorSource, state?: number): Float64Array[] {
    const { shares, byStratum } = this.record;
    if (state === undefined && byStratum) {
      const codes = codesOf(Frame.ofTable(source.table(), "X"), byStratum.strata);
      return Array.from(codes, (code) => byStratum.shares[code] ?? shares.map(() => NaN));
    }
    const start = state === undefined ? shares : shares.map((_, k) => Number(k === state));
    return new Array<Float64Array>(source.count).fill(start);
  }

  private hazards(source: PredictorSource): TransitionHazard[] {
    const frame = Frame.ofTable(source.table(), "X");
    return this.record.transitions.map(({ from, to, terms, beta, offsets, strata, baseline }) => {
      const zeros = new Float64Array(source.count);
      const lp = beta.length > 0 ? timesVector(new Design(terms).matrix(frame), beta) : zeros;
      const offset = offsetOf(frame, offsets) ?? zeros;
      const risk = lp.map((value, i) => Math.exp(value + offset[i] - this.record.origin));
      return { from, to, baseline, risk, strata: strata ? codesOf(frame, strata) : zeros };
    });
  }

  /** The chance to be in one of the `targets`, as the incidence of a forecast. */
  private forecastOf(sweep: StateSweep, targets: readonly number[]): Forecast {
    const incidenceAt = (time: number): Float64Array => {
      const all = sweep.at(time);
      return all[0].map((_, i) => targets.reduce((total, k) => total + all[k][i], 0));
    };
    return this.withoutPredictor(incidenceForecast(incidenceAt, (time) => sweep.stepAt(time)));
  }

  /** Makes `lp` a refusal. */
  private withoutPredictor<Holder extends object>(holder: Holder): Holder {
    const refuse = (): never => {
      throw lacking(
        this,
        "single linear predictor",
        "Ranking patients",
        "Each transition has its own. Use stateProbabilities.",
      );
    };
    return Object.defineProperty(holder, "lp", { get: refuse, enumerable: false });
  }

  /** @internal */
  override training(purpose: string): Training {
    return this.withoutPredictor({ ...super.training(purpose) });
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    const { states, transitions } = this.record;
    const isFinal = (k: number): boolean =>
      transitions.some(({ to }) => to === k) && !transitions.some(({ from, to }) => from === k && to !== k);
    const final = where(states.length, isFinal);
    if (final.length === 0)
      throw lacking(this, "state that nobody leaves", "A forecast of survival", "Use stateProbabilities.");
    return this.forecastOf(new StateSweep(this.hazards(source), states.length, this.starts(source)), final);
  }

  /** The transitions out of the commonest first state compete to be the first event. */
  private firstEvent(source: PredictorSource, cause: string): Forecast {
    const { shares } = this.record;
    const start = shares.indexOf(extent(shares)[1]);
    const hazards = this.hazards(source).filter(({ from }) => from === start);
    return this.forecastOf(new StateSweep(hazards, shares.length, this.starts(source, start)), [
      this.codeOf(cause),
    ]);
  }

  /** @internal */
  override get abilities(): Abilities {
    return { incidence: () => (source, cause) => this.firstEvent(source, cause) };
  }

  /** @internal */
  override describe(): Description {
    const { notes = [], ...rest } = super.describe();
    return {
      ...rest,
      tables: [
        ...(this.record.coefficients.length > 0 ? [{ table: this.coefficients }] : []),
        { caption: "Transitions", table: this.transitions },
      ],
      notes: [
        "A ratio is of the rate of a transition among those in its first state. For the chance of each state, use stateProbabilities.",
        ...notes,
      ],
    };
  }
}
