import { SurvlabError } from "../../base/errors.ts";
import { intervalHeading, journalP } from "../../base/journal.ts";
import { checkOptions, is, isRecord, type Rules } from "../../base/options.ts";
import { didYouMean, plural, quote, quoteList } from "../../base/text.ts";
import { nameInFormula } from "../../frame/formula/syntax.ts";
import { expressionTitle } from "../../frame/formula/titles.ts";
import { Result } from "../../frame/result.ts";
import { isTable, mergeWarnings, tableFromRows, type Table } from "../../frame/table.ts";
import { ManuscriptTable } from "../../frame/typeset/manuscript-table.ts";
import type { TypesetTable } from "../../frame/typeset/typeset-table.ts";
import { need } from "../../models/contract/abilities.ts";
import type { ModelTerm } from "../../models/contract/model-terms.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import { PooledModel } from "../../models/contract/pooled-model.ts";
import { Imputations } from "../imputation/imputations.ts";
import {
  countText,
  effectTerms,
  estimatesOf,
  estimateWriter,
  fitsOf,
  type Estimate,
  type EstimateRow,
  type Estimates,
} from "./estimates.ts";
import { refitRules, Refits, textOf, type RefitOptions } from "./refits.ts";

/** One model, a list of them, or models by the heading of their columns. A list under one heading shares its columns, as univariable models do. */
export type SideBySide = Model | readonly Model[] | Readonly<Record<string, Model | readonly Model[]>>;

export interface RegressionTableOptions {
  /** The terms to show, as the formula has them. The others are named in a note. Default: all. */
  terms?: readonly string[];
  /** One p-value for each `"term"` (default), a factor or a spline being one; one for each `"level"`; `"both"`; or none, with false. */
  p?: "term" | "level" | "both" | false;
  /** Shows the events and patients of each level. Default true. */
  counts?: boolean;
  /** The decimals of the ratios. Default 2, or more where an interval needs them. */
  decimals?: number;
  /** The caption. Default: the kind of model. */
  title?: string;
}

export interface RegressionFormulaOptions extends RegressionTableOptions, RefitOptions {
  /** Puts the model of each term alone beside that of all. Default true. */
  univariable?: boolean;
}

const rules: Rules<RegressionTableOptions> = {
  terms: is.listOf(is.text),
  p: is.oneOf("term", "level", "both", false),
  counts: is.boolean,
  decimals: is.integer({ min: 0, max: 8 }),
  title: is.text,
};

export type NamedModels = readonly (readonly [name: string, models: readonly Model[]])[];

/** A model of several causes has a column for each. */
export function sideBySide(given: unknown, caller: string): NamedModels {
  const isNamed =
    isRecord(given) && !(given instanceof Result) && !(given instanceof Promise) && !isTable(given);
  const entries: [string, unknown][] = Array.isArray(given)
    ? given.map((model, k) => [`Model ${k + 1}`, model])
    : isNamed
      ? Object.entries(given)
      : [["", given]];
  if (entries.length === 0 || entries.some(([, own]) => Array.isArray(own) && own.length === 0))
    throw new SurvlabError(`${caller} needs at least one model.`);
  return entries.flatMap(([name, own]): NamedModels => {
    const models = [own]
      .flat()
      .map((model) =>
        checkModel(model, name ? `In ${caller}, ${quote(name)}` : `The first argument of ${caller}`),
      );
    const causes = Object.keys(models[0].abilities.byCause?.() ?? {});
    if (causes.length === 0) return [[name, models]];
    return causes.map((cause) => [
      [name, `Cause ${cause}`].filter(Boolean).join(", "),
      models.map((model) => need(model, "byCause", caller)[cause]),
    ]);
  });
}

/**
 * The effects of one model or several, as a paper prints them. `plotForest` draws it.
 *
 * @example
 * regressionTable(lung, "Surv(time, status == 2) ~ age + sex").table;
 */
export class RegressionTable extends ManuscriptTable {
  /** @internal */
  readonly estimates: Estimates;

  /** @internal */
  constructor(named: NamedModels, options: RegressionTableOptions) {
    const terms = named.flatMap(([, models]) => models.flatMap(effectTerms));
    const isShown = chooser(terms, options.terms);
    const estimates = estimatesOf(named, isShown);
    if (estimates.rows.length === 0)
      throw new SurvlabError(
        "regressionTable needs a model with effects of covariates, and this one has none.",
      );
    const models = named.flatMap(([name, own]) => own.map((model) => [name, model] as const));
    const title =
      options.title ?? [...new Set(models.map(([, model]) => fitsOf(model)[0].record.label))].join("; ");
    const notes = notesOf(named, terms, isShown, options.p ?? "term");
    const warnings = mergeWarnings(models.map(([name, model]) => [name, model.warnings]));
    super(plainTable(estimates), { title, ...layOut(estimates, options), notes }, warnings);
    this.estimates = estimates;
  }
}

function chooser(terms: readonly ModelTerm[], wanted?: readonly string[]): (term: ModelTerm) => boolean {
  const labels = [...new Set(terms.map(({ label }) => label))];
  const unknown = wanted?.find((name) => !labels.includes(name));
  if (unknown === undefined) return ({ label }) => wanted?.includes(label) ?? true;
  throw new SurvlabError(
    `regressionTable: there is no term ${quote(unknown)}.${didYouMean(unknown, labels) || ` The terms are ${quoteList(labels, 12)}.`}`,
  );
}

function plainTable({ series, rows }: Estimates): Table {
  const cells = series.flatMap(({ name, measure }, s) =>
    rows.flatMap(({ term, level, cells: own }): Record<string, unknown>[] => {
      const { estimate, status, name: coefficient, ...rest } = own[s] ?? {};
      return own[s]
        ? [
            {
              model: name,
              term,
              level,
              coefficient,
              ...rest,
              [measure]: estimate,
              reference: status === "reference",
            },
          ]
        : [];
    }),
  );
  const measures = [...new Set(series.map(({ measure }) => measure))];
  const lead = series.length > 1 ? ["model"] : [];
  return tableFromRows(cells, [
    ...lead,
    "term",
    "level",
    "coefficient",
    "reference",
    "patients",
    "events",
    ...measures,
    "lower",
    "upper",
    "p",
    "termP",
  ]);
}

/** The p-value that a row shows. A term of one row has only the one. */
export function shownP(row: EstimateRow, cell: Estimate | undefined, p: RegressionTableOptions["p"]): string {
  const value =
    row.level === undefined ? (p === "level" ? cell?.p : cell?.termP) : p === "term" ? undefined : cell?.p;
  return value === undefined ? "" : journalP(value);
}

function layOut(
  estimates: Estimates,
  { p = "term", counts = true, decimals }: RegressionTableOptions,
): Omit<TypesetTable, "title" | "notes"> {
  const { series, rows } = estimates;
  type Column = TypesetTable["columns"][number] & { cells: string[] };
  const countColumn = (cells: string[]): Column[] =>
    counts && cells.some(Boolean) ? [{ heading: "Events/\npatients", align: "right", cells }] : [];
  const texts = rows.map(({ cells }) => [...new Set(cells.map(countText).filter(Boolean))]);
  const isShared = texts.every((own) => own.length <= 1);
  const lead: Column[] = [
    { heading: "Characteristic", align: "left", cells: rows.map(({ title }) => title) },
    ...(isShared ? countColumn(texts.map(([text = ""]) => text)) : []),
  ];
  const groups = series.map(({ title, level }, s): Column[] => {
    const write = estimateWriter(estimates, s, decimals);
    const hasLimits = rows.some(({ cells }) => cells[s]?.lower !== undefined);
    const tests = rows.map((row) => shownP(row, row.cells[s], p));
    return [
      ...(isShared ? [] : countColumn(rows.map(({ cells }) => countText(cells[s])))),
      {
        heading: hasLimits ? `${title}\n(${intervalHeading(level)})` : title,
        align: "center",
        cells: rows.map(({ cells }) => write(cells[s])),
      },
      ...(p && tests.some(Boolean) ? [{ heading: "p", align: "right" as const, cells: tests }] : []),
    ];
  });
  const columns = [...lead, ...groups.flat()];
  const spanners = [
    { text: "", span: lead.length },
    ...groups.map((own, s) => ({ text: series[s].name, span: own.length })),
  ];
  return {
    ...(series.some(({ name }) => name) && { spanners }),
    columns: columns.map(({ heading, align }) => ({ heading, align })),
    rows: rows.map(({ level }, i) => ({
      cells: columns.map(({ cells }) => cells[i]),
      indented: level !== undefined,
    })),
  };
}

function notesOf(
  named: NamedModels,
  terms: readonly ModelTerm[],
  isShown: (term: ModelTerm) => boolean,
  p: RegressionTableOptions["p"],
): string[] {
  const notes = ["CI, confidence interval."];
  const titles = (own: readonly ModelTerm[]): string =>
    [...new Set(own.map(({ title }) => title))].join(", ");
  const shown = terms.filter(isShown);
  if ((p === "term" || p === "both") && shown.some(({ names }) => names.length > 1))
    notes.push("The p-value beside a variable is the Wald test of all its levels, or of its whole curve.");
  const curves = shown.filter(({ isCurve, parts }) => isCurve && !parts);
  if (curves.length > 0)
    notes.push(
      `Fitted as a curve: ${titles(curves)}. A ratio under a curve compares its upper quartile with its lower.`,
    );
  const crossed = terms.filter(({ label }) => terms.some(({ parts }) => parts?.includes(label)));
  if (crossed.some(isShown))
    notes.push(
      `Part of an interaction: ${titles(crossed)}. The effect of each holds where the other is at its reference level or 0.`,
    );
  for (const [name, models] of named)
    notes.push(
      ...modelNotes(models, isShown).map((note) =>
        named.length > 1 ? `${name}: ${note}` : note[0].toUpperCase() + note.slice(1),
      ),
    );
  return [notes.join(" ")];
}

/** What a reader must know of the models in one column. */
function modelNotes(models: readonly Model[], isShown: (term: ModelTerm) => boolean): string[] {
  const [model] = models;
  const [first] = fitsOf(model);
  const fit = first.abilities.coxFit?.();
  const { strata, frailty } = first.record as {
    strata?: { expression?: string; column?: string };
    frailty?: { expression: string };
  };
  const inWords = (expression: string): string => expressionTitle(expression, first.record.labels);
  const others = models.length === 1 ? effectTerms(model).filter((term) => !isShown(term)) : [];
  const lacking = models.length === 1 ? model.dropped.filter(({ what }) => what === "row").length : 0;
  const facts = [];
  if (others.length > 0) facts.push(`also adjusted for ${others.map(({ title }) => title).join(", ")}`);
  if (strata) facts.push(`stratified by ${inWords(strata.expression ?? nameInFormula(strata.column!))}`);
  if (frailty) facts.push(`with a random effect of ${inWords(frailty.expression)}`);
  if (first.record.weights) facts.push("weighted, with unweighted counts");
  if (first.record.coefficients.some(({ robustSe }) => robustSe !== undefined))
    facts.push("with robust standard errors");
  if (model instanceof PooledModel)
    facts.push(`pooled over ${plural(model.models.length, "imputation")}, with mean counts`);
  if (lacking > 0) facts.push(`${plural(lacking, "row")} with missing values left out`);
  if (fit?.isSelected)
    facts.push(
      "the terms were selected on these patients, so the intervals and p-values overstate the evidence",
    );
  return facts.length > 0 ? [`${facts.join("; ")}.`] : [];
}

/**
 * The effects of one model or of several side by side, with reference rows, the events and patients of each level, and one p-value for
 * a factor or a spline. Given a table (or its imputations) and a formula, it fits each term alone and then all together.
 *
 * @example
 * regressionTable(veteran, "Surv(time, status) ~ celltype + karno + factor(trt)");
 * regressionTable({ Crude: coxph(lung, "Surv(time, status == 2) ~ sex"), Adjusted: coxph(lung, "Surv(time, status == 2) ~ sex + age") });
 */
export function regressionTable(models: SideBySide, options?: RegressionTableOptions): RegressionTable;
export function regressionTable(
  table: Table | Imputations,
  formula: string,
  options?: RegressionFormulaOptions,
): RegressionTable;
export function regressionTable(
  first: unknown,
  second?: unknown,
  third?: RegressionFormulaOptions,
): RegressionTable {
  if (!isTable(first) && !(first instanceof Imputations)) {
    if (isRecord(second) && "univariable" in second)
      throw new SurvlabError(
        "For univariable models, give regressionTable the table and the formula in place of the model.",
      );
    return new RegressionTable(
      sideBySide(first, "regressionTable"),
      checkOptions("regressionTable", second as RegressionTableOptions, rules),
    );
  }
  const { univariable = true, ...options } = checkOptions("regressionTable", third, {
    ...rules,
    ...refitRules,
    univariable: is.boolean,
  });
  const refits = new Refits("regressionTable", first, second as string, options);
  const whole = refits.fit(refits.terms.map(textOf));
  if (!univariable || refits.terms.length === 1)
    return new RegressionTable(sideBySide(whole, "regressionTable"), options);
  const alone = refits.terms.filter((term) => term.length === 1).map((term) => refits.fit([textOf(term)]));
  const models = { ...(alone.length > 0 && { Univariable: alone }), Multivariable: whole };
  return new RegressionTable(sideBySide(models, "regressionTable"), options);
}
