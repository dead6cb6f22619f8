import { taskRules, type TaskOptions } from "../../base/host.ts";
import { is, type Rules } from "../../base/options.ts";
import { byRowRule, type ByRow } from "../../frame/row-values.ts";
import { levelRules, type LevelOptions } from "../../metrics/intervals.ts";
import { VALIDATION_MEASURES, type ValidationMeasure } from "../../metrics/validation.ts";
import { parallelRules, type ParallelOptions } from "../../tuning/executors/choose.ts";
import { testRowRules, type TestRowOptions } from "../evaluation/test-rows.ts";

export interface ValidateOptions extends TestRowOptions, LevelOptions, TaskOptions, ParallelOptions {
  /** The time by which the risk of the event is predicted, in the units of Y. */
  time: number;
  /** The risk at which one would act, for the net benefit. Default: none, and no net benefit in the table. */
  threshold?: number;
  /** Each row's centre or study: a column of X or Y, which is then no predictor, or a list. Default: none. */
  centre?: ByRow;
  /** The rows of the table. Default: all. */
  measures?: readonly ValidationMeasure[];
  /** How many bootstrap resamples of the patients, for the optimism and for the limits of ICI, E50, E90 and net benefit. Default 200. */
  resamples?: number;
  /** Seeds the resamples. Default 123. */
  seed?: number;
}

export const validateRules: Rules<ValidateOptions> = {
  ...testRowRules,
  ...levelRules,
  ...taskRules,
  ...parallelRules,
  time: is.number({ above: 0 }),
  threshold: is.number({ above: 0, below: 1 }),
  centre: byRowRule,
  measures: is.listOf(is.oneOf(...VALIDATION_MEASURES)),
  resamples: is.integer({ min: 2, max: 100_000 }),
  seed: is.seed,
};
