// The columns of a regsurv model: the intercept, the baseline, the covariates, and their products with a second basis.
import { SurvlabError } from "../../base/errors.ts";
import { didYouMean, plural, quote } from "../../base/text.ts";
import { sourceOf, type Cohort } from "../../frame/cohort.ts";
import { covariateTerms, covariateValues, type Covariate } from "../../frame/covariates.ts";
import { requireComplete } from "../../frame/numbers.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { Scaling } from "../../frame/scaling.ts";
import { shownId } from "../../frame/shown-ids.ts";
import { column, columnsOf, fromColumns, selectColumns, zeros, type Dense } from "../../numeric/dense.ts";
import { distinct } from "../../numeric/sorting.ts";
import { basisAt, restrictedCubicSplines, rowProducts, slopesAt, type Basis } from "../../numeric/splines.ts";
import { indices, isConstant, where } from "../../numeric/vectors.ts";
import { adjustmentOf, soleBlock } from "../contract/adjustment.ts";
import type { Dropped } from "../contract/model.ts";
import { eventQuantiles } from "../hazard/risk-score.ts";
import { learnWeightedScaling } from "../hazard/weighted-scaling.ts";
import { naturalBSplines } from "./bases.ts";
import type { RegsurvSettings } from "./options.ts";

/** Plain data. A basis that is absent has no columns. */
export interface RegsurvStructure {
  readonly cumulative: boolean;
  readonly logTime: boolean;
  readonly nodes: number;
  readonly baseline?: Basis;
  readonly change?: Basis;
  /** As times. */
  readonly knots: { readonly baseline: number[]; readonly timeVarying: number[] };
  /** The variables: first the terms of `unpenalized`, and then the other columns of X. */
  readonly covariates: readonly string[];
  /** What the option `covariates` named. */
  readonly unpenalized?: readonly Covariate[];
  /** The block that has the other columns, if X had blocks. */
  readonly block?: string;
  /** The positions among them of those whose effects change. */
  readonly varying: readonly number[];
}

/** How many of the first variables came from the option `covariates`. */
export function unpenalizedCount({ covariates, unpenalized = [] }: RegsurvStructure): number {
  const terms = new Set(covariateTerms(unpenalized));
  return terms.size === 0 ? 0 : covariates.filter((name) => terms.has(name)).length;
}

/** A column for each of `names`, which are in the order of the structure's variables. The caller must not change it. */
export function readVariables(
  { unpenalized, block }: Pick<RegsurvStructure, "unpenalized" | "block">,
  source: PredictorSource,
  names: readonly string[],
): Dense {
  if (!unpenalized) return source.numbers(names, block);
  const terms = covariateTerms(unpenalized);
  const wanted = where(terms.length, (j) => names.includes(terms[j]));
  const given = selectColumns(covariateValues(source, unpenalized), wanted);
  const others = source.numbers(names.slice(wanted.length), block);
  return fromColumns([...columnsOf(given), ...columnsOf(others)], source.count);
}

/** The names of all that could be a variable, constant columns included. */
export function offeredVariables({ covariates, blocks }: Cohort): string[] {
  return [...(covariates?.columns ?? []), ...blocks[0].columns];
}

export const onScale = ({ logTime }: Pick<RegsurvStructure, "logTime">, time: Float64Array): Float64Array =>
  logTime ? time.map(Math.log) : time;

export function basisColumns(basis: Basis | undefined, u: Float64Array, slope = false): Dense {
  return !basis ? zeros(u.length, 0) : slope ? slopesAt(basis, u) : basisAt(basis, [u]);
}

/** The positions of each kind of coefficient, and all their names. */
export function termLayout({ baseline, change, covariates, varying }: RegsurvStructure): {
  baseline: number[];
  covariates: number[];
  changes: number[][];
  names: string[];
} {
  const names = ["(Intercept)"];
  const add = (name: string): number => names.push(name) - 1;
  const numbered = (stem: string, basis?: Basis): number[] =>
    indices(basis?.size ?? 0).map((k) => add(`${stem}${k + 1}`));
  return {
    baseline: numbered("baseline", baseline),
    covariates: covariates.map(add),
    changes: varying.map((j) => numbered(`${covariates[j]}:time`, change)),
    names,
  };
}

/** The unscaled columns that involve time, or their derivatives in u. `x` has the covariates. */
export function timedColumns(
  structure: RegsurvStructure,
  x: Dense,
  time: Float64Array,
  slope = false,
): Float64Array[] {
  const u = onScale(structure, time);
  const changes = rowProducts(selectColumns(x, structure.varying), basisColumns(structure.change, u, slope));
  return [...columnsOf(basisColumns(structure.baseline, u, slope)), ...columnsOf(changes)];
}

/** Of every coefficient's column, from the rows at their own times. The intercept's is left as it is. */
export function learnTermScaling(
  structure: RegsurvStructure,
  x: Dense,
  time: Float64Array,
  scale: boolean,
  weights?: Float64Array,
): Scaling {
  const { baseline, covariates, changes, names } = termLayout(structure);
  const whole = {
    columns: names,
    center: new Float64Array(names.length),
    scale: new Float64Array(names.length).fill(1),
  };
  const learn = (own: Dense, positions: readonly number[], divide: boolean): void => {
    const learned = learnWeightedScaling(own, [], { center: true, scale: divide }, weights);
    positions.forEach((j, k) => {
      whole.center[j] = learned.center[k];
      whole.scale[j] = learned.scale[k];
    });
  };
  learn(x, covariates, scale);
  learn(fromColumns(timedColumns(structure, x, time), x.rows), [...baseline, ...changes.flat()], true);
  return whole;
}

function learnBasis(what: "baseline" | "timeVarying", settings: RegsurvSettings, { outcome, byRow }: Cohort) {
  const df = settings[`${what}Df`];
  const given = settings[`${what}Knots`];
  const logTime = settings.timeScale === "logTime";
  if (!given && df <= 1)
    return {
      basis: df === 0 ? undefined : restrictedCubicSplines(Float64Array.of(0, 1)),
      knots: [],
      warnings: [],
    };
  const quantileAt = eventQuantiles({
    time: onScale({ logTime }, outcome.time),
    event: outcome.event,
    weights: byRow?.weights,
  });
  const wanted = given
    ? onScale({ logTime }, Float64Array.from(given))
    : indices(df + 1).map((k) => quantileAt(k / df));
  const knots = distinct(wanted);
  if (knots.length < 2 || !knots.every(Number.isFinite))
    throw new SurvlabError(
      given
        ? `${what}Knots needs at least two different times${logTime ? ", all above 0" : ""}.`
        : `All events are at one time, so there is no place for knots. Use ${what}Df: 1.`,
    );
  const merged = wanted.length - knots.length;
  return {
    basis: (settings.spline === "ns" && knots.length > 2 ? naturalBSplines : restrictedCubicSplines)(knots),
    knots: Array.from(logTime ? knots.map(Math.exp) : knots),
    warnings:
      merged > 0
        ? [
            `Some ${what} knots were equal and have been merged, which leaves ${plural(knots.length - 1, "column")}.`,
          ]
        : [],
  };
}

function checkOutcome(
  { outcome, ids }: Cohort,
  { hazardScale, timeScale, baselineDf, baselineKnots }: RegsurvSettings,
): void {
  const zero = timeScale === "logTime" ? outcome.time.indexOf(0) : -1;
  if (zero >= 0)
    throw new SurvlabError(
      `The time is 0 in ${ids ? `the row with id ${quote(shownId(ids[zero]))}` : `row ${zero + 1}`}, and has no log. Give it a small positive time, or use timeScale: "time".`,
    );
  if (hazardScale !== "cumulative") return;
  if (outcome.entry)
    throw new SurvlabError(
      'On the cumulative scale, regsurv takes no entry times. Use hazardScale: "hazard".',
    );
  if (baselineDf === 0 && !baselineKnots)
    throw new SurvlabError(
      "A cumulative hazard must grow with time, so it needs a baselineDf of at least 1.",
    );
}

export function learnStructure(
  cohort: Cohort,
  settings: RegsurvSettings,
): { structure: RegsurvStructure; dropped: Dropped[]; warnings: string[] } {
  const { name: block } = soleBlock(cohort, "regsurv");
  const { covariates: unpenalized } = adjustmentOf(cohort);
  const origin = { ...(unpenalized && { unpenalized }), ...(block !== undefined && { block }) };
  const columns = offeredVariables(cohort);
  const values = unpenalized ? readVariables(origin, sourceOf(cohort), columns) : cohort.blocks[0].values;
  requireComplete(values, columns, "X", "Fill them in with imputeMissing, or remove those rows.");
  checkOutcome(cohort, settings);
  const constant = columns.map((_, j) => isConstant(column(values, j)));
  const covariates = columns.filter((_, j) => !constant[j]);
  const { timeVarying = false } = settings;
  const named = new Set(timeVarying === true ? columns : timeVarying || []);
  const stray = timeVarying === true ? undefined : [...named].find((name) => !columns.includes(name));
  if (stray !== undefined)
    throw new SurvlabError(
      `timeVarying names ${quote(stray)}, which is no column of X.${didYouMean(stray, columns)}`,
    );
  const varying = where(covariates.length, (j) => named.has(covariates[j]));

  const baseline = learnBasis("baseline", settings, cohort);
  const change = varying.length > 0 ? learnBasis("timeVarying", settings, cohort) : undefined;
  const structure = {
    cumulative: settings.hazardScale === "cumulative",
    logTime: settings.timeScale === "logTime",
    nodes: settings.nodes,
    baseline: baseline.basis,
    change: change?.basis,
    covariates,
    varying,
    ...origin,
    knots: { baseline: baseline.knots, timeVarying: change?.knots ?? [] },
  };
  return {
    structure,
    dropped: columns
      .filter((_, j) => constant[j])
      .map((name) => ({ what: "column", name, reason: "zero variance" })),
    warnings: [...baseline.warnings, ...(change?.warnings ?? [])],
  };
}
