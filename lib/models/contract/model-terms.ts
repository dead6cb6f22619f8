// A model's coefficients as a reader thinks of them: grouped by variable, with a factor's reference level among its levels.
import type { Cohort } from "../../frame/cohort.ts";
import { nameInFormula } from "../../frame/formula/syntax.ts";
import { termKinds } from "../../frame/formula/terms/kinds.ts";
import type { Term } from "../../frame/formula/terms/term.ts";
import { termTitles, type ReadingTerm } from "../../frame/formula/titles.ts";
import {
  columnTitle,
  labelOfColumn,
  levelTitle,
  TIME_NAME,
  timeTitle,
  type Labels,
  type ReaderNames,
} from "../../frame/labels.ts";
import type { ColumnLabel } from "../../frame/table.ts";
import { indicatorName } from "../../frame/verbs/encode-factors.ts";
import type { LearnedLevels } from "../steps/levels.ts";
import type { FitRecord } from "./model.ts";

export interface ModelTerm {
  /** As a program knows it. */
  readonly label: string;
  readonly title: string;
  /** Its coefficients, and their titles. */
  readonly names: readonly string[];
  readonly titles: readonly string[];
  /** Its coefficients describe a curve together, and mean nothing one by one. */
  readonly isCurve?: boolean;
  /** Of a number, a factor or a curve: what it reads. */
  readonly expression?: string;
  /** Of a factor. The last ones are those of `names`, and any other is the reference. */
  readonly levels?: readonly string[];
  /** In a model of a formula. */
  readonly learned?: Term;
  /** Of an interaction: the labels of its parts. */
  readonly parts?: readonly string[];
}

function ofFormula(term: ReadingTerm, labels?: Labels): ModelTerm {
  const { title, columns } = termTitles(term, labels);
  const isCurve = (own: Term): boolean =>
    Boolean(own.smooth ?? (termKinds.get(own.kind)!.effect && own.names.length > 1));
  const parts = term.kind === "interaction" ? term.parts! : undefined;
  return {
    label: term.label,
    title,
    names: term.names,
    titles: columns,
    isCurve: (parts ?? [term]).some(isCurve),
    expression: term.timed ? undefined : term.expression,
    levels: term.kind === "factor" && !term.contrasts ? term.levels : undefined,
    learned: term,
    parts: parts?.map(({ label }) => label),
  };
}

/** The columns of text that a method of `fitModel` coded. */
function codedColumns({ preprocessing, labels }: FitRecord): ModelTerm[] {
  const { blocks = [], covariates } = preprocessing ?? {};
  const steps = [...blocks, ...(covariates ? [covariates] : [])].flatMap((part) => part.steps);
  return steps
    .filter(({ step }) => step === "encodeFactors")
    .map(({ learned }) => learned as LearnedLevels)
    .flatMap(({ columns, levels }) =>
      columns.map((column, j) => {
        const title = columnTitle(labels, column);
        return {
          label: column,
          title,
          names: levels[j].slice(1).map((level) => indicatorName(column, level)),
          titles: levels[j].slice(1).map((level) => `${title}: ${levelTitle(level)}`),
          expression: nameInFormula(column),
          levels: levels[j],
        };
      }),
    );
}

/** A model that is made of several fits has the terms of the first. */
function innerFit(record: FitRecord): FitRecord {
  const [first] = (record as { fits?: readonly (FitRecord | { fit: FitRecord })[] }).fits ?? [];
  return first === undefined ? record : "fit" in first ? first.fit : first;
}

function knownTerms(given: FitRecord): ModelTerm[] {
  const record = innerFit(given);
  const { terms = [] } = record as { terms?: readonly Term[] };
  const labels = given.labels ?? record.labels;
  return [...terms.map((term) => ofFormula(term, labels)), ...codedColumns(record)];
}

/** In the order of the coefficients. One that belongs to no known term stands alone. */
export function modelTerms(record: FitRecord): ModelTerm[] {
  const names = record.coefficients.map(({ term }) => term);
  const present = new Set(names);
  const whole = knownTerms(record).filter((term) => term.names.every((name) => present.has(name)));
  const byName = new Map(whole.flatMap((term) => term.names.map((name) => [name, term] as const)));
  const titles = readerNamesOfFit(record);
  const alone = (name: string): ModelTerm => {
    const title = titles.get(name) ?? name;
    return { label: name, title, names: [name], titles: [title] };
  };
  return [...new Set(names.map((name) => byName.get(name) ?? alone(name)))];
}

/** The label and unit of the column that the model's times are from. */
export function timeColumnOfFit(given: FitRecord): ColumnLabel {
  const record = innerFit(given);
  const { response } = record as { response?: { time: string } };
  return labelOfColumn(given.labels ?? record.labels, response?.time ?? "time");
}

/** For the model's columns, terms and coefficients, also where a cause or a transition is written before them. */
export function readerNamesOfFit(record: FitRecord): ReaderNames {
  const { labels = innerFit(record).labels } = record;
  const titles = new Map(Object.keys(labels ?? {}).map((name) => [name, columnTitle(labels, name)]));
  if (labels) titles.set(TIME_NAME, timeTitle(timeColumnOfFit(record)));
  for (const term of knownTerms(record)) {
    titles.set(term.label, term.title);
    term.names.forEach((name, j) => titles.set(name, term.titles[j]));
  }
  for (const { term } of record.coefficients) {
    const [, lead, own] = /^(.*?: )(.*)$/s.exec(term) ?? [];
    if (!titles.has(term) && titles.has(own)) titles.set(term, lead + titles.get(own));
  }
  return titles;
}

/** For the columns of a cohort, with each level of its text. */
export function readerNamesOfCohort({ blocks, covariates, remarks }: Cohort): ReaderNames {
  const labels = remarks?.labels;
  const factors = [...blocks, covariates].flatMap((block) => block?.factors ?? []);
  return new Map([
    ...Object.keys(labels ?? {}).map((name) => [name, columnTitle(labels, name)] as const),
    ...factors.flatMap(({ column, levels }) =>
      levels
        .map(String)
        .map(
          (level) =>
            [indicatorName(column, level), `${columnTitle(labels, column)}: ${levelTitle(level)}`] as const,
        ),
    ),
  ]);
}
