import { SurvlabError } from "../../base/errors.ts";
import {
  checkOptions,
  conventionRules,
  is,
  withDefaults,
  type ConventionOptions,
  type Rules,
} from "../../base/options.ts";
import { formatCount, listOf, plural, quote, quoteList } from "../../base/text.ts";
import { isMatrix } from "../../frame/matrix.ts";
import { requireEvents } from "../../frame/outcome.ts";
import { type PairedRows } from "../../frame/paired-rows.ts";
import { rowsByPatient } from "../../frame/patients.ts";
import { isBlocks, type Predictors } from "../../frame/predictors.ts";
import { Result } from "../../frame/result.ts";
import { isTable, type Table } from "../../frame/table.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import { Random } from "../../numeric/random.ts";
import { asList, take, where } from "../../numeric/vectors.ts";
import { dataRows, type SurvivalData } from "../../survival/data.ts";
import { modelOrColumns, type ModelOrColumns } from "../evaluation/test-predictions.ts";
import { pairTestRows, testRowRules, testWeights, type TestRowOptions } from "../evaluation/test-rows.ts";
import { learnCut } from "./cuts.ts";
import { MarkerGroups, RiskGroups, type Patients } from "./marker-groups.ts";
import {
  columnMarkers,
  leadingVariables,
  linearPredictorMarker,
  meansByStratum,
  namedVariables,
  termMarkers,
  withinStrata,
  type Marker,
} from "./markers.ts";
import { componentRules, latentParts, linearMapOf, type ComponentOptions } from "./structure.ts";

export interface RiskGroupOptions extends ComponentOptions, ConventionOptions {
  /** What to split by: the linear predictor `"lp"` (default), each `"component"`, or each leading `"variable"`. */
  by?: "lp" | "component" | "variable";
  /** The smallest share of the training rows that a group may have. Default 0.2. */
  minProportion?: number;
  /**
   * Where to cut: at the `"median"`, `"tertiles"` or `"quartiles"` of the training rows, or at your own value or values, which may be
   * given by marker name. Default: the one value with the largest log-rank statistic.
   */
  cut?:
    | "median"
    | "tertiles"
    | "quartiles"
    | number
    | readonly number[]
    | Record<string, number | readonly number[]>;
  /** In place of `cut`: the shares of the training rows at which to cut, as in `[0.16, 0.5, 0.84]`. */
  quantiles?: readonly number[];
  /** With `by: "variable"`: how many to take from each component, by weight, or from a model without components, by p-value. Default 10. */
  top?: number;
  /** With `by: "variable"`: these columns of the training rows, in place of the leading ones. */
  variables?: readonly string[];
  /** Keeps only the components or variables whose training p-value, the corrected one where there is one, is at most this. Default 1. */
  significance?: number;
  /** Averages the best cuts without each of this many random folds, as Coxmos does with 5; or each training row's fold. Default 1: one cut on all rows. */
  folds?: number | readonly number[];
  /** For random `folds`. Default 123. */
  seed?: number;
}

const NAMED_QUANTILES = { median: [1 / 2], tertiles: [1 / 3, 2 / 3], quartiles: [1 / 4, 1 / 2, 3 / 4] };

const cutValues = is.either(is.number(), is.listOf(is.number()));

const rules: Rules<RiskGroupOptions> = {
  ...conventionRules,
  ...componentRules,
  by: is.oneOf("lp", "component", "variable"),
  minProportion: is.number({ above: 0, max: 0.5 }),
  cut: is.either(cutValues, is.oneOf(...Object.keys(NAMED_QUANTILES)), is.recordOf(cutValues)),
  quantiles: is.listOf(is.number({ above: 0, below: 1 })),
  top: is.integer({ min: 1 }),
  variables: is.listOf(is.text),
  significance: is.number({ above: 0, max: 1 }),
  folds: is.either(is.integer({ min: 1 }), is.listOf(is.integer())),
  seed: is.seed,
};

export interface ColumnGroupOptions
  extends
    Omit<RiskGroupOptions, "by" | "top" | "components" | "variables">,
    Omit<TestRowOptions, "cause" | "censored"> {
  /** The numeric columns to split by, each in turn. */
  variables: readonly string[];
}

export type PredictionGroupOptions = Omit<ColumnGroupOptions, "variables" | "block" | "significance">;

const { by, top, components, ...cutRules } = rules;
// Kaplan-Meier curves would take competing events for censoring.
const { cause, censored, ...rowRules } = testRowRules;
const columnRules: Rules<ColumnGroupOptions> = { ...cutRules, ...rowRules };
const { variables, block, significance, ...predictionRules } = columnRules;

/** The options that only some kinds of marker take. */
const ONLY_FOR = {
  top: ["variable"],
  variables: ["variable"],
  components: ["component", "variable"],
  block: ["component", "variable"],
  significance: ["component", "variable"],
};

function markersFor(model: Model, options: RiskGroupOptions): Marker[] {
  const { by = "lp", top = 10, variables, block } = options;
  for (const [name, kinds] of Object.entries(ONLY_FOR)) {
    if (name in options && !kinds.includes(by))
      throw new SurvlabError(`riskGroups: ${name} applies only with by: ${kinds.map(quote).join(" or ")}.`);
  }
  if (by === "lp") return [linearPredictorMarker(model)];
  const caller = `riskGroups by ${by}`;
  const map = linearMapOf(model, caller);
  if (by === "component") return termMarkers(map, latentParts(model, caller, options));
  return variables
    ? namedVariables(model, map, variables, block, caller)
    : leadingVariables(model, map, top, options);
}

function foldsOf(
  folds: number | readonly number[],
  outcome: SurvivalData,
  seed: number,
): Float64Array | undefined {
  if (folds === 1) return undefined;
  const rows = outcome.time.length;
  const dealt = (count: number): number[] => {
    const byPatient = rowsByPatient(outcome);
    const labels = new Array<number>(rows);
    new Random(seed)
      .sample(byPatient.map((_, k) => k % count))
      .forEach((fold, k) => byPatient[k].forEach((i) => (labels[i] = fold)));
    return labels;
  };
  const labels = typeof folds === "number" ? dealt(folds) : folds;
  if (labels.length === rows && new Set(labels).size > 1) return Float64Array.from(labels);
  throw new SurvlabError(
    `riskGroups: folds must put each of the ${formatCount(rows)} training rows in one of at least two folds.`,
  );
}

function givenCuts(cut: RiskGroupOptions["cut"], markers: readonly Marker[]): Map<string, number[]> {
  if (cut === undefined || typeof cut === "string") return new Map();
  const names = markers.map(({ name }) => name);
  const byName: [string, number | readonly number[]][] = cutValues.accepts(cut)
    ? names.map((name) => [name, cut as number | readonly number[]])
    : Object.entries(cut);
  const cuts = new Map(byName.map(([name, values]) => [name, asList(values)]));
  const unknown = [...cuts.keys()].find((name) => !names.includes(name));
  if (unknown === undefined) return cuts;
  throw new SurvlabError(
    `riskGroups: cut names ${quote(unknown)}, but the markers are ${quoteList(names, 8)}.`,
  );
}

/**
 * Splits a model's training rows in two, at the cut of the linear predictor with the largest log-rank statistic; or likewise by
 * each component or leading variable. `cut` and `quantiles` make two or more groups without a search. `.apply` takes the cuts to test rows. With strata, the cut and the test are within them.
 * Given a table and its outcome in place of a model, it cuts the columns that `variables` names. A published model, or a
 * column of scores or risks, is followed by the rows on which to learn its cuts.
 *
 * @example
 * riskGroups(model).apply(test.X, test.Y);
 * riskGroups(model, { cut: "tertiles" }).hazardRatios;
 * riskGroups(model, { by: "variable", top: 3 }).summary;
 * riskGroups(clinical, outcome, { variables: ["age"] }).get("age");
 * riskGroups(model, test.X, test.Y, { cut: "median" });
 */
export function riskGroups(model: Model, options?: RiskGroupOptions & { by?: "lp" }): RiskGroups;
export function riskGroups(
  model: Model,
  options: RiskGroupOptions & { by: "component" | "variable" },
): MarkerGroups;
export function riskGroups(X: Predictors, Y: Table, options: ColumnGroupOptions): MarkerGroups;
export function riskGroups(model: Model, options?: RiskGroupOptions): RiskGroups | MarkerGroups;
export function riskGroups(
  prediction: ModelOrColumns,
  X: Predictors,
  Y: Table,
  options?: PredictionGroupOptions,
): RiskGroups;
export function riskGroups(
  first: unknown,
  second?: unknown,
  third?: unknown,
  fourth?: PredictionGroupOptions,
): RiskGroups | MarkerGroups {
  if (isTable(third)) return groupsByPrediction(first, second, third, fourth);
  if (!(first instanceof Result) && (isTable(first) || isBlocks(first) || isMatrix(first)))
    return groupsByColumns(first, second, third as ColumnGroupOptions | undefined);
  const model = checkModel(first, "The first argument of riskGroups");
  const { ids, outcome } = model.training("riskGroups");
  const given = checkOptions("riskGroups", second as RiskGroupOptions | undefined, rules);
  const patients = { model, ids, outcome, strata: outcome.strata, ...asTrainingRows(outcome) };
  return splitPatients(patients, markersFor(model, given), given);
}

function asTrainingRows({ time }: SurvivalData): Pick<Patients, "training" | "seen"> {
  return { training: true, seen: { trained: time.length, borrowed: 0 } };
}

function groupsByColumns(X: unknown, Y: unknown, options?: ColumnGroupOptions): RiskGroups | MarkerGroups {
  const given = checkOptions("riskGroups", options, columnRules);
  if (!given.variables)
    throw new SurvlabError(
      'riskGroups takes a fitted model, or a table with its outcome and the columns to cut, as in riskGroups(X, Y, { variables: ["age"] }).',
    );
  const paired = pairTestRows([], X, Y, given);
  const markers = columnMarkers(paired.source, given.variables, given.block);
  return splitPatients(patientsOf(paired, markers[0], given), markers, { ...given, by: "variable" });
}

function groupsByPrediction(
  prediction: unknown,
  X: unknown,
  Y: unknown,
  options?: PredictionGroupOptions,
): RiskGroups | MarkerGroups {
  const given = checkOptions("riskGroups", options, predictionRules);
  const model = modelOrColumns(prediction, "The first argument of riskGroups");
  const paired = pairTestRows([["The model", model]], X, Y, given);
  const own = linearPredictorMarker(model);
  if (model.forecast(paired.source).strata)
    throw new SurvlabError(
      "A model with strata learns its cuts from its own rows. Use riskGroups(model).apply(X, Y).",
    );
  const marker = {
    ...own,
    ...(typeof prediction === "string" && { name: prediction }),
    onTrainingRows: () => own.on(paired.source),
  };
  return splitPatients(patientsOf(paired, marker, given), [marker], given);
}

/** The rows from which cuts are learned, where they are no model's own. */
function patientsOf(paired: PairedRows, marker: Marker, { weights }: TestRowOptions): Patients {
  const { source, patientIds } = paired;
  const outcome = { ...paired.data, weights: testWeights(paired, [], weights).weights };
  requireEvents(outcome, "risk groups");
  const learnedFrom = { marker, rows: { patientIds, outcome, lp: marker.on(source) } };
  return { learnedFrom, ids: source.ids, outcome, remarks: paired.remarks(), ...asTrainingRows(outcome) };
}

/** Learns each marker's cut from these patients. */
function splitPatients(
  patients: Patients,
  markers: readonly Marker[],
  given: RiskGroupOptions,
): RiskGroups | MarkerGroups {
  const { outcome, strata } = patients;
  const settings = withDefaults(
    given,
    { by: "lp", minProportion: 0.2, significance: 1, folds: 1, seed: 123 },
    { folds: 5 },
  );
  const { minProportion, significance } = settings;
  if (given.cut !== undefined && given.quantiles)
    throw new SurvlabError("riskGroups: cut and quantiles both say where to cut. Give only one of them.");
  const quantiles = typeof given.cut === "string" ? NAMED_QUANTILES[given.cut] : given.quantiles;
  const [cuts, folds] = [givenCuts(settings.cut, markers), foldsOf(settings.folds, outcome, settings.seed)];

  const split = markers.map((marker) => {
    const raw = marker.onTrainingRows("riskGroups");
    // A linear predictor compares patients only within a stratum. A cut that the user gave is on its own scale.
    const means = strata && marker.fitted && !cuts.has(marker.name) ? meansByStratum(raw, strata) : undefined;
    const values = means ? withinStrata(raw, strata, means) : raw;
    const rows = where(values.length, (i) => !Number.isNaN(values[i]));
    const cut = learnCut(dataRows(outcome, rows), take(values, rows), {
      minProportion,
      given: cuts.get(marker.name),
      quantiles,
      folds: folds && take(folds, rows),
    });
    return cut && new RiskGroups({ marker, cut, means }, patients, raw);
  });
  const noCut = quantiles
    ? "all rows have the same value"
    : `no cut leaves a share of ${minProportion} on each side`;
  if (settings.by === "lp") {
    if (split[0]) return split[0];
    throw new SurvlabError(
      `The linear predictor has too few distinct values: ${noCut}.${quantiles ? "" : " Lower minProportion."}`,
    );
  }

  const evidence = ({ pCorrected, p }: RiskGroups): number => pCorrected ?? p ?? 1;
  const found = split.filter((groups) => groups !== undefined).sort((a, b) => evidence(a) - evidence(b));
  const omitted = (names: string[], reason: string): string[] =>
    names.length > 0 ? [`Left out ${plural(names.length, "marker")} (${reason}): ${listOf(names, 8)}.`] : [];
  return new MarkerGroups(
    found.filter((groups) => evidence(groups) <= significance),
    patients,
    [
      ...omitted(
        markers.filter((_, m) => !split[m]).map(({ name }) => name),
        noCut,
      ),
      ...omitted(
        found.filter((groups) => evidence(groups) > significance).map(({ marker }) => marker),
        `training p above ${significance}`,
      ),
    ],
  );
}
