// The rows of a regression table or a forest plot: a heading for each factor, its levels with the reference among them, and counts.
import { attempt, SurvlabError } from "../../base/errors.ts";
import { fixed, ratioDecimals, withLimits, type Limits } from "../../base/journal.ts";
import { formatCount } from "../../base/text.ts";
import { Frame } from "../../frame/formula/frame.ts";
import { effectOf } from "../../frame/formula/terms/kinds.ts";
import { recode } from "../../frame/formula/variable.ts";
import { levelTitle } from "../../frame/labels.ts";
import { isTable } from "../../frame/table.ts";
import { need } from "../../models/contract/abilities.ts";
import { ratioName, type Coefficient } from "../../models/contract/coefficients.ts";
import { modelTerms, type ModelTerm } from "../../models/contract/model-terms.ts";
import type { Model } from "../../models/contract/model.ts";
import { PooledModel } from "../../models/contract/pooled-model.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { columnsOf, fromColumns, submatrix } from "../../numeric/dense.ts";
import { chiSquaredTail, criticalZ } from "../../numeric/distributions.ts";
import { quantile, sorted } from "../../numeric/sorting.ts";
import { mean, sum, where } from "../../numeric/vectors.ts";
import type { SurvivalData } from "../../survival/data.ts";

export interface Counts {
  readonly patients: number;
  readonly events: number;
}

/** What one model says in one row. */
export interface Estimate extends Partial<Counts> {
  /** The coefficient's name. */
  readonly name?: string;
  readonly estimate?: number;
  readonly lower?: number;
  readonly upper?: number;
  /** The test of this row's coefficient. */
  readonly p?: number;
  /** In a term's first row, the test of all its coefficients. */
  readonly termP?: number;
  /** What stands in place of an estimate. */
  readonly status?: "reference" | "diverges" | "not estimable";
}

export interface EstimateRow {
  /** As a program knows the term, and the level in the rows under its heading. */
  readonly term: string;
  readonly level?: string;
  readonly title: string;
  /** One for each series; undefined where that has no such row. */
  readonly cells: readonly (Estimate | undefined)[];
}

/** A model, or one comparison in each of many models. */
export interface Series {
  readonly name: string;
  /** Its column in a plain table. All but "coef" are ratios. */
  readonly measure: NonNullable<ReturnType<typeof ratioName>> | "coef";
  /** As "Hazard ratio". */
  readonly title: string;
  readonly level: number;
}

export interface Estimates {
  readonly series: readonly Series[];
  readonly rows: readonly EstimateRow[];
}

const MEASURE_TITLES = {
  hazardRatio: "Hazard ratio",
  timeRatio: "Time ratio",
  oddsRatio: "Odds ratio",
  coef: "Difference",
};

/** The model itself or, if it is pooled, that of each imputation. */
export const fitsOf = (model: Model): readonly Model[] =>
  model instanceof PooledModel ? model.models : [model];

export function seriesOf(model: Model, name: string): Series {
  const { coefficients, level = 0.95 } = model.record;
  const measure =
    ratioName(coefficients) ?? (fitsOf(model)[0].abilities.fullLikelihood ? "coef" : "hazardRatio");
  const title =
    fitsOf(model)[0].record.incidenceOf !== undefined
      ? "Subdistribution hazard ratio"
      : MEASURE_TITLES[measure];
  return { name, measure, title, level };
}

/** A patient with rows in two levels counts in both. */
export function countsIn({ event, patients }: SurvivalData, rows: readonly number[]): Counts {
  return {
    patients: patients ? new Set(rows.map((i) => patients[i])).size : rows.length,
    events: sum(rows.map((i) => event[i])),
  };
}

export const countText = ({ events, patients }: Partial<Counts> = {}): string =>
  patients === undefined ? "" : `${formatCount(Math.round(events!))}/${formatCount(Math.round(patients))}`;

/** Each training row's position among the term's levels. */
function levelCodes(model: Model, { expression, levels, names, learned }: ModelTerm): Float64Array {
  const { columns } = model.training("Counting patients");
  if (columns && learned) return recode(Frame.ofColumns(columns).value(expression!), levels!);
  const source = model.trainingSource("Counting patients");
  const indicators = names.map((name) =>
    need(model, "linearMap", "Counting patients").variable(source, name),
  );
  return indicators[0].map((_, i) => indicators.findIndex((values) => values[i] === 1) + 1);
}

/** Of all rows, or of each level. For a pooled model they are means. Undefined without the training rows. */
function countsOf(model: Model, factor?: ModelTerm): Counts[] | undefined {
  const byFit = attempt(() =>
    fitsOf(model).map((fit) => {
      if (!factor) return [{ patients: fit.record.patients ?? fit.rows, events: fit.events }];
      const codes = levelCodes(fit, factor);
      const { outcome } = fit.training("Counting patients");
      return factor.levels!.map((_, code) =>
        countsIn(
          outcome,
          where(codes.length, (i) => codes[i] === code),
        ),
      );
    }),
  );
  if (byFit instanceof SurvlabError || Number.isNaN(model.rows)) return undefined;
  return byFit[0].map((_, k) => ({
    patients: mean(byFit.map((own) => own[k].patients)),
    events: mean(byFit.map((own) => own[k].events)),
  }));
}

export function estimateOf(
  row: Coefficient,
  { measure, level }: Pick<Series, "measure" | "level">,
): Estimate {
  const { term: name, coef, diverging, p } = row;
  const margin = criticalZ(level) * (row.robustSe ?? row.se ?? NaN);
  const { lower, upper } =
    measure === "coef" && margin >= 0 ? { lower: coef - margin, upper: coef + margin } : row;
  const estimate = row[measure];
  const figures = [estimate ?? NaN, lower ?? estimate!, upper ?? estimate!];
  if (diverging) return { name, status: "diverges" };
  if (!figures.every((value) => Number.isFinite(value) && (measure === "coef" || value > 0)))
    return { name, status: "not estimable" };
  return { name, estimate, lower, upper, p };
}

/** The Wald test of some coefficients together: the model's own, where it has one for the term. */
export function termTest(
  model: Model,
  { label, names }: Pick<ModelTerm, "label" | "names">,
): number | undefined {
  const { coefficients } = model.record;
  const own = coefficients.filter(({ term }) => names.includes(term));
  if (own.some(({ diverging }) => diverging)) return undefined;
  if (own.length === 1) return own[0].p;
  const { terms } = model as { terms?: unknown };
  const known =
    isTable(terms) && (terms.objects() as { term: string; p?: number }[]).find(({ term }) => term === label);
  if (known) return known.p ?? undefined;
  const variance = attempt(() => fromColumns(model.variance()));
  const positions = where(
    coefficients.length,
    (j) => own.includes(coefficients[j]) && !Number.isNaN(coefficients[j].coef),
  );
  if (variance instanceof SurvlabError || positions.length === 0) return undefined;
  const factor = new ScaledCholesky(submatrix(variance, positions));
  return chiSquaredTail(factor.quadraticForm(positions.map((j) => coefficients[j].coef)), factor.rank);
}

/** A curve in one number: the upper quartile of its covariate against the lower. */
function quartileContrast(
  model: Model,
  term: ModelTerm,
  { measure }: Series,
): [title: string, Estimate] | undefined {
  const found = attempt((): [string, Estimate] | undefined => {
    const [first] = fitsOf(model);
    const { columns } = first.training("A contrast of quartiles");
    const effect = term.learned && !term.learned.functions?.length ? effectOf(term.learned, {}) : undefined;
    if (!columns || !effect?.relative || effect.axes.length > 1) return undefined;
    const values = sorted(Frame.ofColumns(columns).numbers(term.expression!));
    const quartiles = Float64Array.of(0.75, 0.25).map((share) =>
      Number(quantile(values, share).toPrecision(3)),
    );
    if (quartiles[0] === quartiles[1]) return undefined;
    const weights = columnsOf(effect.basis([quartiles])).map(([high, low], j) => [term.names[j], high - low]);
    const row = model.contrast(Object.fromEntries(weights)).object(0) as Record<string, number>;
    return [
      `${quartiles[0]} vs ${quartiles[1]}`,
      { estimate: row[measure], lower: row.lower, upper: row.upper, p: row.p },
    ];
  });
  return found instanceof SurvlabError || found?.[1].estimate == null ? undefined : found;
}

type OwnRow = Omit<EstimateRow, "cells"> & { readonly cell: Estimate };

function rowsOfTerm(
  model: Model,
  term: ModelTerm,
  series: Series,
  byName: ReadonlyMap<string, Coefficient>,
): OwnRow[] {
  const { label, title, names, titles, levels } = term;
  const head = (cell: Estimate): OwnRow => ({
    term: label,
    title,
    cell: { ...cell, termP: termTest(model, term) },
  });
  const under = (level: string, own: string, cell: Estimate): OwnRow => ({
    term: label,
    level,
    title: own,
    cell,
  });
  const estimates = names.map((name) => estimateOf(byName.get(name)!, series));
  const all = countsOf(model)?.[0];
  if (term.isCurve) {
    const contrast = quartileContrast(model, term, series);
    return contrast
      ? [head({ ...all }), under(contrast[0], ...contrast)]
      : [{ ...head({ ...all }), title: `${title}, as a curve` }];
  }
  if (levels) {
    const counts = countsOf(model, term);
    const skipped = levels.length - names.length;
    const cellOf = (k: number): Estimate => ({
      ...counts?.[k],
      ...(estimates[k - skipped] ?? { status: "reference" }),
    });
    return [head({}), ...levels.map((level, k) => under(level, levelTitle(level), cellOf(k)))];
  }
  if (names.length === 1) return [{ ...head({ ...all, ...estimates[0] }), title: titles[0] }];
  return [head({ ...all }), ...names.map((name, j) => under(name, titles[j], estimates[j]))];
}

/** The terms that describe covariates, and not the baseline. */
export function effectTerms(model: Model): ModelTerm[] {
  const { coefficients } = model.record;
  const { measure } = seriesOf(model, "");
  const shown = new Set(coefficients.filter((row) => row[measure] !== undefined).map(({ term }) => term));
  return modelTerms(model.record).filter(
    ({ names, isCurve }) => isCurve || (shown.has(names[0]) && names[0] !== "(Intercept)"),
  );
}

/** Each series is one model, or several that share no term. `keep` chooses the terms. */
export function estimatesOf(
  named: readonly (readonly [name: string, models: readonly Model[]])[],
  keep: (term: ModelTerm) => boolean = () => true,
): Estimates {
  const series = named.map(([name, [first]]) => seriesOf(first, name));
  const byTerm = new Map<
    string,
    Map<string | undefined, EstimateRow & { cells: (Estimate | undefined)[] }>
  >();
  named.forEach(([, models], s) => {
    for (const model of models) {
      const byName = new Map(model.record.coefficients.map((row) => [row.term, row]));
      for (const term of effectTerms(model).filter(keep)) {
        const rows = byTerm.get(term.label) ?? byTerm.set(term.label, new Map()).get(term.label)!;
        for (const { cell, ...row } of rowsOfTerm(model, term, series[s], byName)) {
          if (!rows.has(row.level)) rows.set(row.level, { ...row, cells: series.map(() => undefined) });
          rows.get(row.level)!.cells[s] = cell;
        }
      }
    }
  });
  return { series, rows: [...byTerm.values()].flatMap((rows) => [...rows.values()]) };
}

/** Writes the cells of one series, all with the same decimals. */
export function estimateWriter(
  { rows }: Estimates,
  s: number,
  decimals?: number,
): (cell?: Estimate) => string {
  const drawn = rows.flatMap(({ cells }) => (cells[s]?.estimate === undefined ? [] : [cells[s] as Limits]));
  const places = decimals ?? ratioDecimals(drawn);
  return (cell) => {
    if (cell?.status) return cell.status[0].toUpperCase() + cell.status.slice(1);
    return cell?.estimate === undefined ? "" : withLimits(cell as Limits, (value) => fixed(value, places));
  };
}
