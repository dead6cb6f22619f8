import type { SurvlabError } from "../../base/errors.ts";
import type { Rules } from "../../base/options.ts";
import type { Cohort } from "../../frame/cohort.ts";
import type { Functions } from "../../frame/formula/scope.ts";
import type { PairedRows } from "../../frame/paired-rows.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { PairRule } from "../../metrics/pairs.ts";
import type { Ties } from "../../survival/risk-sets.ts";
import type { PreprocessedCohort } from "../steps/learn.ts";
import type { FitRecord, Model } from "./model.ts";
import type { Forecast } from "./predict.ts";

/**
 * What a method can handle beyond one table of complete numbers. `readCohort` refuses the rest by name, but for text, which is
 * coded for it, and missing cells, whose rows `missing: "allow"` leaves out.
 */
export type Feature = "entry" | "weights" | "strata" | "covariates" | "blocks" | "missing" | "text";

/** A subclass of `Model`. It reads the records of its `family`. */
export interface ModelClass<Fitted extends Model = Model> {
  readonly family: string;
  /** `restore` makes the model of a record that this one holds. */
  new (record: never, functions: Functions, restore: (record: FitRecord) => Model): Fitted;
}

/** A way to fit a model, as `fitModel` and tuning see it. Make one with `defineMethod`, and list it in methods.ts. */
export interface Method<Options extends object, Fitted extends Model = Model> {
  readonly name: string;
  readonly model: ModelClass<Fitted>;
  readonly takes: readonly Feature[];
  readonly rules: Rules<Options>;
  /** `options` have passed `rules`; the method fills in its defaults. Throws a `SurvlabError` when it finds no model. */
  fit(cohort: Cohort, options: Options): Fitted;
  readonly tuning: Tunable<Options>;
  readonly inputs?: Inputs;
}

/** What a method adds to the reading of its cohort. Ids, covariates, strata and weights are read for it, in inputs.ts. */
export interface Inputs {
  /** Further options that hold data, such as an external model. `fit` does not get them. */
  readonly names?: readonly string[];
  /** Whether a single fit may overwrite its predictors, which saves a copy of them. */
  readonly overwrites?: boolean;
  /** The columns of X that those options claim. */
  claims?(given: object): readonly unknown[];
  /** For a formula: whether the method may read a column, under any of these options. */
  reads?(points: readonly object[]): (column: string) => boolean;
  /** `prepared` gives the cohort with its text coded and its values transformed, and all its columns. */
  complete?(cohort: Cohort, rows: PairedRows, given: object, prepared: () => PreprocessedCohort): Cohort;
}

/** What tuning must know of a method that fits a whole path of `lambda` at once. Its points come path by path, λ falling. */
export interface TunablePath<Options> {
  /** For each point, the λ to try where the user gave none. */
  lambdas(cohort: Cohort, points: readonly Options[]): number[][];
  /** The tie rule of the likelihood criteria. */
  ties(fixed: Options): Ties;
  /** Its trials report `logLik` and `squaredDeviance`, and the first decides by default. */
  readonly hasLikelihood?: boolean;
  /** How its R package counts pairs, where not as Harrell does. */
  readonly rPairs?: PairRule;
  /** Models to judge the grid against, each as the options that it overrides. */
  readonly references?: readonly { readonly label: string; readonly options: object }[];
}

/** The values to try, by option. Every combination is a grid point, and the first option varies slowest. */
export type Grid<Options> = { [Name in keyof Options]?: readonly NonNullable<Options[Name]>[] };

/** What a fit on one training set reports, as plain data. */
export interface GridFitFigures {
  /** These two are training figures. */
  readonly aic: number;
  readonly cIndexTrain: number;
  /** Of the held-out rows, for a model with a full likelihood. */
  readonly logLik?: number;
  readonly squaredDeviance?: number;
  /** How many columns of X it uses. */
  readonly size: number;
  readonly converged: boolean;
  readonly warnings: readonly string[];
  /** What the method found on its way, for `Tunable.settle`. */
  readonly details: Readonly<Record<string, unknown>>;
}

/** A fit with only what cross-validation needs. */
export interface GridFit {
  readonly figures: GridFitFigures;
  forecast(source: PredictorSource): Forecast;
  /** The partial log-likelihood of the training rows under the path's `ties`, where the fit has it anyway. */
  readonly trainingLogLik?: number;
  /** Whether every term is significant. Absent for methods that give no p-values. */
  significant?(): boolean;
}

/** Coxmos's shortcuts, as `TuningOptions` describes them. */
export interface CoxmosTuning {
  readonly filterFirst: boolean;
  readonly cutComponents: boolean;
  /** The metrics that will be read. A figure that is not among them may be left as NaN. */
  readonly metrics?: readonly string[];
}

/** What a method tells the one tuning loop. A *point* holds all the options of one fit, the fixed ones included. */
export interface Tunable<Options> {
  /** The default grid. It may look at all rows, but only to find a sensible range. */
  grid(cohort: Cohort, fixed: Options): Grid<Options>;
  /** Compared entry by entry; the smaller is the simpler model, and wins a tie. */
  complexity(point: Options): readonly number[];
  /** Fits every point to one training set, sharing what work it can. A point with no model gives the reason. */
  fitGrid(
    train: Cohort,
    points: readonly Options[],
    shortcuts: CoxmosTuning,
    heldOut?: Cohort,
  ): (GridFit | SurvlabError)[];
  /** Options that the fits of a point chose for themselves, as the values to refit with. */
  settle?(fits: readonly GridFitFigures[], point: Options): Partial<Options>;
  /** The cohort without the columns that the filters set aside, for `filterFirst`. */
  filter?(cohort: Cohort, points: readonly Options[]): Cohort;
  /** The point with whatever else R learns from all rows, for `filterFirst`. */
  learnFirst?(cohort: Cohort, point: Options): Options;
  /** For a method whose blocks are each tuned alone: the method that tunes one, and the options as that block sees them. */
  readonly blockwise?: { method: string; optionsFor(cohort: Cohort, options: object, block: string): object };
  readonly path?: TunablePath<Options>;
  /** `stratify` under R's conventions, where it is not "quantiles". */
  readonly rStratify?: "classes";
  /** The default `minImprovement` of early stopping, where it is not 0.01. */
  readonly minImprovement?: number;
}

/** The commonest of `values`. A tie goes to the highest mean `merit`, and then to the smallest. */
export function commonest<Value extends number | string>(
  values: readonly Value[],
  merit: readonly number[] = [],
): Value {
  const tallies = new Map<Value, { value: Value; count: number; merit: number }>();
  values.forEach((value, k) => {
    const tally = tallies.get(value) ?? { value, count: 0, merit: 0 };
    tallies.set(value, { value, count: tally.count + 1, merit: tally.merit + (merit[k] ?? 0) });
  });
  return [...tallies.values()].sort(
    (a, b) => b.count - a.count || b.merit - a.merit || (a.value < b.value ? -1 : 1),
  )[0].value;
}
