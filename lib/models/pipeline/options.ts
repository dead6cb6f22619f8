import { conventionRules, is, withDefaults, type ConventionOptions, type Rules } from "../../base/options.ts";
import { filterDefaults, filterRules, rFilterDefaults, type FilterOptions } from "../../frame/filters.ts";
import { byRowRule } from "../../frame/row-values.ts";
import { adjustmentRules, type AdjustmentOptions } from "../contract/adjustment.ts";
import type { WeightOptions } from "../contract/inputs.ts";

/** Options of every method that filters and scales, reduces the columns to a few terms, and ends in a Cox fit. */
export interface PipelineOptions extends ConventionOptions, FilterOptions, AdjustmentOptions {
  /** Subtracts each column's training mean. Default true. */
  center?: boolean;
  /** Divides each column by its training standard deviation. Default false. */
  scale?: boolean;
  /** The fewest events for each term of the final Cox fit, covariates included. Default 5; 0 lifts the limit. */
  minEpv?: number;
  /** Drops the least significant term and refits, until all have p ≤ `significance` or one is left. Default false. */
  dropNonSignificant?: boolean;
  /**
   * Tests with the sandwich error of Lin and Wei, as Coxmos does, with each patient as one cluster. A term that rests on fewer
   * than ten patients gets the model's error, unless `conventions` is "r". False gives that error to every term. Default true.
   */
  robust?: boolean;
  /** How tied event times are handled. Default "efron". */
  ties?: "efron" | "breslow";
  /** The level at which a term counts as significant. Default 0.05. */
  significance?: number;
  /**
   * Missing cells are an `"error"` by default. With `"allow"`, as in R, the PLS methods use the cells that are there,
   * and the others leave out incomplete rows.
   */
  missing?: "error" | "allow";
  /** With `scale`, a variable's coefficient is per unit of the `"data"` (default) or, as in R, per `"scaled"` unit. */
  coefficientUnits?: "data" | "scaled";
}

/** For the methods whose selection can weigh the rows. */
export type WeightedOptions = PipelineOptions & WeightOptions;

/** Without the options that a multiblock method also takes by block. */
export type CommonOptions = Omit<PipelineOptions, "center" | "scale">;

export type PipelineSettings = Required<Omit<PipelineOptions, "conventions" | keyof AdjustmentOptions>>;

export type PreparationSettings = Omit<
  PipelineSettings,
  "dropNonSignificant" | "significance" | "coefficientUnits" | "robust"
>;

/** The settings that decide the prepared matrix. Grid points that agree on them share it. */
export function preparationOf(settings: PipelineSettings): PreparationSettings {
  const { varianceFilter, frequencyRatio, minCoefficientOfVariation, keep } = settings;
  const { center, scale, minEpv, missing, ties } = settings;
  return {
    varianceFilter,
    frequencyRatio,
    minCoefficientOfVariation,
    keep,
    center,
    scale,
    minEpv,
    missing,
    ties,
  };
}

export const pipelineRules: Rules<PipelineOptions> = {
  ...conventionRules,
  ...filterRules,
  ...adjustmentRules,
  center: is.boolean,
  scale: is.boolean,
  minEpv: is.number({ min: 0 }),
  dropNonSignificant: is.boolean,
  robust: is.boolean,
  ties: is.oneOf("efron", "breslow"),
  significance: is.number({ above: 0, max: 1 }),
  missing: is.oneOf("error", "allow"),
  coefficientUnits: is.oneOf("data", "scaled"),
};

export const weightedRules: Rules<WeightedOptions> = { ...pipelineRules, weights: byRowRule };

export function pipelineSettings<Options extends CommonOptions>(
  options: Options,
): Options & PipelineSettings {
  const defaults: PipelineSettings = {
    ...filterDefaults,
    center: true,
    scale: false,
    minEpv: 5,
    dropNonSignificant: false,
    significance: 0.05,
    robust: true,
    ties: "efron",
    missing: "error",
    coefficientUnits: "data",
  };
  const rDefaults: PipelineOptions = { ...rFilterDefaults, missing: "allow", coefficientUnits: "scaled" };
  return withDefaults<PipelineOptions, PipelineSettings>(options, defaults, rDefaults) as Options &
    PipelineSettings;
}
