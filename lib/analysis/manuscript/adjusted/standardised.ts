// The g-formula: the mean of a model's predicted survival over a population, with one treatment given to everyone.
import { attempt, SurvlabError } from "../../../base/errors.ts";
import { listOf, plural, quote } from "../../../base/text.ts";
import { columnsIn } from "../../../frame/formula/expression.ts";
import { Frame } from "../../../frame/formula/frame.ts";
import type { Response } from "../../../frame/formula/response.ts";
import { nameInFormula, parseExpression } from "../../../frame/formula/syntax.ts";
import { cellsOfVariable } from "../../../frame/formula/variable.ts";
import { idColumnsOf } from "../../../frame/id-columns.ts";
import { columnTitle, labelsIn } from "../../../frame/labels.ts";
import { dependenceOf, rowsOfPatientsLabel } from "../../../frame/patients.ts";
import { cellsOf, tableOf, takeRows, type Table } from "../../../frame/table.ts";
import { need } from "../../../models/contract/abilities.ts";
import { checkModel, type Model } from "../../../models/contract/model.ts";
import { survivalAt } from "../../../models/contract/predict.ts";
import { innerProduct } from "../../../numeric/algebra.ts";
import { Random } from "../../../numeric/random.ts";
import { countAtMost, countBelow, distinct, median } from "../../../numeric/sorting.ts";
import { extent, groupsOf, indices, isSameValues, mean, take, where } from "../../../numeric/vectors.ts";
import { dataRows, joinStretches, type SurvivalData } from "../../../survival/data.ts";
import {
  confidenceLimits,
  type IntervalSettings,
  type SurvivalCurve,
} from "../../../survival/kaplan-meier.ts";
import { lifeTable } from "../../../survival/life-table.ts";
import { numberAtRisk, type GroupCurve } from "../../curves/survival-curves.ts";
import { coxEstimates, fitWithInfluence } from "./cox-influence.ts";
import { treatmentsIn, type Adjustment, type Estimate } from "./estimates.ts";
import {
  patientKeys,
  populationOf,
  treatedWith,
  type Population,
  type PopulationOptions,
} from "./population.ts";

interface Settings extends PopulationOptions, IntervalSettings {
  readonly resamples?: number;
  readonly seed?: number;
}

type Refit = (table: Table) => Model;

/** A curve has a point at every event unless rows × times would pass this. It then has `FEWER_POINTS`. */
const MOST_PREDICTIONS = 10_000_000;
const FEWER_POINTS = 100;

/** The mean survival under each of the `treatments`. */
function meanSurvival(
  model: Model,
  population: Population,
  treatments: readonly unknown[],
  { by, cause }: Settings,
): (time: number) => number[] {
  const forecasts = treatments.map((value) => model.forecast(treatedWith(population, by, value), cause));
  return (time) =>
    forecasts.map((forecast) => Math.min(innerProduct(population.shares, survivalAt(forecast, time)), 1));
}

/** A bootstrap sample of the patients, in which each copy has an id of its own. */
function resampled(
  table: Table,
  patients: readonly number[][],
  id: string | undefined,
  random: Random,
): Table {
  const drawn = patients.map(() => patients[random.index(patients.length)]);
  const copies = drawn.flatMap((rows, k) => rows.map(() => k + 1));
  const ids = id === undefined ? idColumnsOf(table) : [id];
  const rows = takeRows(table, drawn.flat());
  return ids.length > 0 ? rows.assign(tableOf(ids.map((name) => [name, copies] as const))) : rows;
}

function bootstrap(
  refit: Refit,
  table: Table,
  treatments: readonly unknown[],
  time: number,
  settings: Settings,
) {
  const { resamples = 200, seed = 1, id } = settings;
  const random = new Random(seed);
  const patients = groupsOf(patientKeys(table, id));
  const outcomes = indices(resamples).map(() =>
    attempt(() => {
      const rows = resampled(table, patients, id, random);
      const model = refit(rows);
      const means = meanSurvival(model, populationOf(model, rows, time, settings), treatments, settings);
      if (means(time).includes(NaN)) throw new SurvlabError("The sample lacks one of the treatments.");
      return means;
    }),
  );
  const fits = outcomes.filter((outcome) => typeof outcome === "function");
  const failure = outcomes.find((outcome) => outcome instanceof SurvlabError);
  const failed = `The model failed in ${resamples - fits.length} of ${resamples} bootstrap samples. ${failure?.message}`;
  if (fits.length <= resamples / 2) throw new SurvlabError(failed);
  return {
    note: `Errors are from ${plural(fits.length, "bootstrap sample")} of the patients, with the model fitted again to each (seed ${seed}).`,
    warnings: failure ? [failed] : [],
    influenceAt(at: number): Float64Array[] {
      const draws = fits.map((means) => means(at));
      return treatments.map((_, g) => {
        const own = Float64Array.from(draws, (draw) => draw[g]);
        const center = mean(own);
        return own.map((value) => (value - center) / Math.sqrt(own.length - 1));
      });
    },
  };
}

/** The training rows that had a treatment; all of them where the model does not keep the column. */
function rowsTreated(model: Model, by: string, value: unknown): SurvivalData {
  const { outcome, columns } = model.training("adjustedCurves");
  const column = columns?.find(({ name }) => name === by);
  const cells = column ? cellsOfVariable(column) : [];
  const rows = where(cells.length, (i) => cells[i] === value);
  return joinStretches(rows.length > 0 ? dataRows(outcome, rows) : outcome);
}

/** `events` are those of the whole cohort since the previous time, as every curve steps at them. */
function curveOf(
  time: Float64Array,
  estimates: readonly Estimate[],
  data: SurvivalData,
  events: Float64Array,
  settings: IntervalSettings,
): SurvivalCurve {
  const survival = Float64Array.from(estimates, (estimate) => estimate.survival);
  const se = Float64Array.from(estimates, ({ influence }) => Math.sqrt(innerProduct(influence, influence)));
  const sigma = se.map((value, k) => value / survival[k]);
  const censored = new Float64Array(time.length);
  const own = lifeTable(data);
  own.time.forEach((at, k) => (censored[Math.min(countBelow(time, at), time.length - 1)] += own.censored[k]));
  return {
    time,
    atRisk: time.map((at) => numberAtRisk(data, at)),
    events,
    censored,
    survival,
    se,
    ...confidenceLimits(survival, sigma, settings),
    cumulativeHazard: survival.map((value) => Math.abs(Math.log(value))),
    cumulativeHazardSe: sigma,
  };
}

/** Only a model of a formula has one. */
function responseOf({ record }: Model): Response | undefined {
  return (record as { response?: Response }).response;
}

function methodNote(model: Model, { patients }: Population, by: string, byTitle: string): string {
  const { label, labels, training } = model.record;
  const { entry, time, event } = responseOf(model) ?? {};
  const apart = [
    by,
    ...[entry, time, event].flatMap((own) => (own === undefined ? [] : columnsIn(parseExpression(own)))),
  ];
  const covariates = (training?.columns ?? []).flatMap(({ name }) =>
    apart.includes(name) ? [] : columnTitle(labels, name),
  );
  const adjusted =
    time !== undefined && covariates.length > 0 ? `, adjusted for ${listOf(covariates, 20)}` : "";
  return `${label}${adjusted}. The predictions are averaged over ${plural(new Set(patients).size, "patient")}, with each value of ${byTitle} given to all.`;
}

/** Given a function that fits the model, the errors are from the bootstrap. */
export function standardise(source: Model | Refit, table: Table, settings: Settings): Adjustment {
  const { by } = settings;
  const refit = typeof source === "function" ? source : undefined;
  const model = checkModel(
    refit ? refit(table) : source,
    refit ? "What the function returns" : "The first argument of adjustedCurves",
  );
  const { outcome } = model.training("adjustedCurves");
  if (model.method === "clogit")
    throw new SurvlabError("Matched sets say nothing about absolute risks, so a clogit model has no curves.");
  if (settings.cause !== undefined) need(model, "incidence", "adjustedCurves with a cause");
  const cause = settings.cause === undefined ? (outcome.competing ? "" : undefined) : String(settings.cause);
  const eventTimes = distinct(outcome.time.filter((_, i) => outcome.event[i]));
  const middle = median(eventTimes);
  const population = populationOf(model, table, middle, settings);
  const { names, codes } = treatmentsIn(Frame.ofTable(population.table, "the table"), by);
  const cells = cellsOf(population.table, by);
  const treatments = names.map((_, code) => cells[codes.indexOf(code)]);
  const treated = treatments.map((value) => treatedWith(population, by, value));
  const predictions = treated.map((rows) => survivalAt(model.forecast(rows, settings.cause), middle));
  const notes = [];
  const warnings = [...model.warnings, ...population.warnings];
  if (dependenceOf(outcome) === "overlap")
    warnings.push(
      `These are ${rowsOfPatientsLabel(outcome)}, which overlap in time, and each counts in the curves. Keep one row for each patient, unless that is meant.`,
    );
  if (predictions.every((own) => isSameValues(own, predictions[0])))
    throw new SurvlabError(
      `The model's predictions do not depend on ${quote(by)}, so the curves would be the same. Add it to the model, as a term or in strata().`,
    );
  if (predictions.some((own) => own.includes(NaN)))
    throw new SurvlabError(
      `The model cannot predict every patient under every value of ${quote(by)}, since some stratum lacks one. Use fewer strata.`,
    );

  notes.push(methodNote(model, population, by, names[0].variableTitle!));
  if (cause !== undefined)
    notes.push(
      `The risk is the cumulative incidence of ${cause ? `the cause ${quote(cause)}` : "the model's cause"}.`,
    );

  const fit = refit || settings.cause !== undefined ? undefined : fitWithInfluence(model);
  let estimatesAt: Adjustment["estimatesAt"];
  if (fit) {
    estimatesAt = coxEstimates(
      model,
      fit,
      population,
      treated.map((rows) => model.prepared(rows)),
    );
    notes.push(
      `Errors are from the influence function${outcome.patients || model.record.training!.clusters ? ", summed within each patient or cluster" : ""}.`,
    );
    if (fit.isSelected) warnings.push("The limits take the chosen terms as known, and so are too narrow.");
  } else {
    const means = meanSurvival(model, population, treatments, settings);
    const errors = refit && bootstrap(refit, table, treatments, middle, settings);
    if (errors) notes.push(errors.note);
    warnings.push(
      ...(errors?.warnings ?? [
        "The curves have no limits, since this model must be fitted again to bootstrap samples. Pass a function that fits it, as in adjustedCurves((rows) => survreg(rows, formula), table, { by }).",
      ]),
    );
    estimatesAt = (time) => {
      const influence = errors?.influenceAt(time);
      return means(time).map((survival, g) => ({
        survival,
        influence: influence?.[g] ?? Float64Array.of(NaN),
      }));
    };
  }

  const isStepwise = fit !== undefined && population.shares.length * eventTimes.length <= MOST_PREDICTIONS;
  const stride = isStepwise ? 1 : Math.ceil(eventTimes.length / FEWER_POINTS);
  const datas = treatments.map((value) => rowsTreated(model, by, value));
  const ends = datas.map(({ time }) => extent(time)[1]);
  const grid = distinct([...eventTimes.filter((_, k) => k % stride === 0), ...ends]);
  const cohort = lifeTable(outcome);
  const events = new Float64Array(grid.length);
  cohort.time.forEach(
    (at, k) => (events[Math.min(countBelow(grid, at), grid.length - 1)] += cohort.events[k]),
  );
  // Only the size of each influence is kept, since all of them would take rows × times of memory.
  const byTime = Array.from(grid, (time) =>
    estimatesAt(time).map(({ survival, influence }) => ({
      survival,
      influence: Float64Array.of(Math.sqrt(innerProduct(influence, influence))),
    })),
  );
  const timeName = table.columnNames().find((name) => nameInFormula(name) === responseOf(model)?.time);
  const timeColumn = timeName === undefined ? undefined : labelsIn(table, [timeName])?.[timeName];
  const groups = names.map((name, g): GroupCurve => {
    const kept = indices(countAtMost(grid, ends[g]));
    const data = datas[g];
    const exactlyAt = (time: number): SurvivalCurve =>
      curveOf(Float64Array.of(time), [estimatesAt(time)[g]], data, Float64Array.of(0), settings);
    return {
      ...name,
      timeColumn,
      data,
      curve: curveOf(
        take(grid, kept),
        kept.map((k) => byTime[k][g]),
        data,
        take(events, kept),
        settings,
      ),
      ...(!isStepwise && { exactlyAt }),
    };
  });
  return {
    title: cause === undefined ? "Standardised survival" : "Standardised risk of one cause",
    groups,
    estimatesAt,
    cause,
    notes: [...notes, ...population.notes],
    warnings,
  };
}
