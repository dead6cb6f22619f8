// A treatment's effect within subgroups, each from a model of those patients alone, and the test that it differs between them.
import { attempt, SurvlabError } from "../../base/errors.ts";
import { intervalHeading, journalP } from "../../base/journal.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { didYouMean, formatNumber, plural, quote, quoteList } from "../../base/text.ts";
import { Frame } from "../../frame/formula/frame.ts";
import { withLearnedValues } from "../../frame/formula/learned.ts";
import { Scope } from "../../frame/formula/scope.ts";
import { labelOf, nameInFormula, parseExpression } from "../../frame/formula/syntax.ts";
import { titleIn } from "../../frame/formula/titles.ts";
import { asFactor, recode } from "../../frame/formula/variable.ts";
import { levelTitle } from "../../frame/labels.ts";
import { hasColumn, tableFromRows, tableOf, takeRows, type Table } from "../../frame/table.ts";
import { ManuscriptTable } from "../../frame/typeset/manuscript-table.ts";
import type { TypesetTable } from "../../frame/typeset/typeset-table.ts";
import type { ModelTerm } from "../../models/contract/model-terms.ts";
import type { Model } from "../../models/contract/model.ts";
import { median } from "../../numeric/sorting.ts";
import { indices, observed, where } from "../../numeric/vectors.ts";
import { likelihoodRatioTest } from "../explanation/likelihood-ratio.ts";
import type { Imputations } from "../imputation/imputations.ts";
import {
  countText,
  effectTerms,
  estimatesOf,
  estimateWriter,
  seriesOf,
  termTest,
  type Counts,
  type Estimate,
  type EstimateRow,
  type Estimates,
} from "./estimates.ts";
import { refitRules, Refits, textOf, type RefitOptions } from "./refits.ts";

export interface SubgroupOptions extends RefitOptions {
  /** What makes the subgroups: columns, or expressions such as `"age >= 65"`. A measurement of more than eight values is cut at its median. */
  by: string | readonly string[];
  /** The term whose effect is estimated. Default: the formula's first. The others adjust it. */
  treatment?: string;
  /** The test of interaction. Default: by the `"likelihood"` ratio where the model has such a test, and otherwise `"wald"`. */
  test?: "likelihood" | "wald";
  /** The decimals of the ratios. Default 2, or more where an interval needs them. */
  decimals?: number;
  /** The caption. Default: one that names the treatment. */
  title?: string;
}

const rules: Rules<SubgroupOptions> = {
  ...refitRules,
  by: is.either(is.text, is.listOf(is.text)),
  treatment: is.text,
  test: is.oneOf("likelihood", "wald"),
  decimals: is.integer({ min: 0, max: 8 }),
  title: is.text,
};

/** Numbers with no more values than this are codes. */
const MAX_CODES = 8;
const MAX_LEVELS = 40;
/** Below this many events, a subgroup's interval is not to be trusted. */
const FEW_EVENTS = 10;

/** A row of the table. Its `counts` are by arm, or of everyone if the treatment is a number. */
export interface SubgroupRow extends EstimateRow {
  readonly counts: readonly (Partial<Counts> | undefined)[];
  readonly pInteraction?: number;
}

export interface SubgroupEstimates extends Estimates {
  readonly rows: readonly SubgroupRow[];
  readonly arms: readonly string[];
}

interface Grouping {
  readonly name: string;
  readonly title: string;
  readonly levels: readonly string[];
  /** By imputation, then row. */
  readonly codes: readonly Float64Array[];
}

function groupingOf(tables: readonly Table[], given: string): Grouping {
  const [first] = tables;
  const node = withLearnedValues(
    parseExpression(hasColumn(first, given) ? nameInFormula(given) : given),
    first,
  );
  const expression = new Scope(first, {}, []).expression(node);
  const frames = tables.map((table) => Frame.ofTable(table, "the table"));
  const variables = frames.map((frame) => frame.value(expression));
  const { levels } = asFactor(variables[0]);
  const naming = { name: labelOf(node), title: titleIn(frames[0], expression) };
  if (levels.length < 2)
    throw new SurvlabError(
      `subgroupAnalysis: ${quote(given)} has one value in all rows, so it makes no subgroups.`,
    );
  if (!variables[0].levels && levels.length > MAX_CODES) {
    const middle = Number(formatNumber(median(observed(variables[0].values))));
    const codes = variables.map(({ values }) =>
      values.map((value) => (Number.isNaN(value) ? NaN : Number(value > middle))),
    );
    return { ...naming, levels: [`≤${middle}`, `>${middle}`], codes };
  }
  if (levels.length > MAX_LEVELS)
    throw new SurvlabError(
      `subgroupAnalysis: ${quote(given)} makes ${plural(levels.length, "subgroup")}, and the limit is ${MAX_LEVELS}.`,
    );
  return {
    ...naming,
    levels,
    codes: variables.map((variable) => recode(variable, levels).map((code) => (code < 0 ? NaN : code))),
  };
}

/** The models of one treatment. */
class Analysis {
  readonly whole: Model;
  readonly treatment: ModelTerm;
  readonly warnings: string[] = [];
  readonly tests = new Set<string>();
  private readonly refits: Refits;
  private readonly terms: readonly string[];
  private readonly treatmentText: string;

  constructor(refits: Refits, wanted?: string) {
    const labels = refits.terms.map((term) => term.map(labelOf).join(":"));
    const position = wanted === undefined ? 0 : labels.indexOf(wanted);
    if (position < 0)
      throw new SurvlabError(
        `subgroupAnalysis: the formula has no term ${quote(wanted)}.${didYouMean(wanted!, labels) || ` Its terms are ${quoteList(labels, 12)}.`}`,
      );
    this.refits = refits;
    this.terms = refits.terms.map(textOf);
    this.treatmentText = this.terms[position];
    this.whole = refits.fit(this.terms);
    const terms = effectTerms(this.whole);
    const treatment = terms.find(({ label }) => label === labels[position]);
    const isCrossed = terms.some(({ parts }) => parts?.includes(labels[position]));
    if (
      !treatment ||
      treatment.isCurve ||
      treatment.parts ||
      isCrossed ||
      (!treatment.levels && treatment.names.length > 1)
    )
      throw new SurvlabError(
        `subgroupAnalysis needs a treatment that is a factor or one number, in no interaction, and one ratio for each of its levels. ${quote(labels[position])} is not that in this model.`,
      );
    this.treatment = treatment;
  }

  /** The cells and counts of a model's treatment. Without the reference arm there is nothing to compare with. */
  figures(model?: Model): Pick<SubgroupRow, "cells" | "counts"> {
    const { label, names, levels } = this.treatment;
    const rows = model ? estimatesOf([["", [model]]], (term) => term.label === label).rows : [];
    const cellAt = (level?: string): Estimate | undefined =>
      rows.find((row) => row.level === level)?.cells[0];
    const none: Estimate = { status: "not estimable" };
    if (!levels) return { cells: [cellAt() ?? none], counts: [cellAt()] };
    const hasReference = cellAt(levels[0])?.status === "reference";
    return {
      cells: names.map((_, j) => (hasReference && cellAt(levels[j + 1])) || none),
      counts: levels.map((level) => cellAt(level) ?? (model && { patients: 0, events: 0 })),
    };
  }

  rowsOf(grouping: Grouping, test: SubgroupOptions["test"]): SubgroupRow[] {
    const { name, title, levels, codes } = grouping;
    const under = levels.map((level, code): SubgroupRow => {
      const rowsIn = (m: number): number[] => where(codes[m].length, (i) => codes[m][i] === code);
      const model = attempt(() => this.refits.fit(this.terms, (table, m) => takeRows(table, rowsIn(m))));
      const subgroup = `${title}: ${levelTitle(level)}`;
      if (model instanceof SurvlabError) this.warnings.push(`${subgroup} has no estimate. ${model.message}`);
      else if (model.events < FEW_EVENTS)
        this.warnings.push(
          `${subgroup} has only ${plural(model.events, "event")}, so its interval is rough.`,
        );
      return {
        term: name,
        level,
        title: levelTitle(level),
        ...this.figures(model instanceof SurvlabError ? undefined : model),
      };
    });
    const p = attempt(() => this.interactionP(grouping, test));
    if (p instanceof SurvlabError) this.warnings.push(`${title} has no test of interaction. ${p.message}`);
    return [
      { term: name, title, cells: [], counts: [], pInteraction: p instanceof SurvlabError ? undefined : p },
      ...under,
    ];
  }

  private interactionP({ codes }: Grouping, test: SubgroupOptions["test"]): number | undefined {
    let column = "subgroup";
    while (hasColumn(this.refits.tables[0], column)) column += "_";
    const withGroups = (table: Table, m: number): Table =>
      takeRows(table, indices(table.numRows())).assign(
        tableOf([[column, Array.from(codes[m], (code) => (Number.isNaN(code) ? null : `g${code}`))]]),
      );
    const additive = [...this.terms, column];
    const crossed = this.refits.fit([...additive, `${this.treatmentText}:${column}`], withGroups);
    if (test !== "wald") {
      const ratio = attempt(() => likelihoodRatioTest(this.refits.fit(additive, withGroups), crossed));
      if (!(ratio instanceof SurvlabError)) {
        this.tests.add("likelihood-ratio");
        return ratio.get("testDf", 1) > 0 ? ratio.get("p", 1) : undefined;
      }
      if (test) throw ratio;
    }
    this.tests.add("Wald");
    return termTest(
      crossed,
      effectTerms(crossed).find(({ parts }) => parts?.includes(column))!,
    );
  }
}

/**
 * A treatment's effect in subgroups. It shows itself as a table and a forest plot.
 *
 * @example
 * subgroupAnalysis(veteran, "Surv(time, status) ~ factor(trt)", { by: "celltype" }).table;
 */
export class SubgroupAnalysis extends ManuscriptTable {
  /** @internal */
  readonly estimates: SubgroupEstimates;

  /** @internal */
  constructor(
    estimates: SubgroupEstimates,
    table: Table,
    typeset: TypesetTable,
    warnings: readonly string[],
  ) {
    super(table, typeset, warnings);
    this.estimates = estimates;
  }
}

function plainTable({ series, rows }: SubgroupEstimates, { names, levels }: ModelTerm): Table {
  const { measure } = series[0];
  const tests = new Map(
    rows.filter(({ cells }) => cells.length === 0).map(({ term, pInteraction }) => [term, pInteraction]),
  );
  const cells = rows.flatMap(({ term, level, cells: own, counts }) =>
    own.map((cell, s): Record<string, unknown> => ({
      ...cell,
      variable: term,
      level,
      term: names[s],
      ...(levels && {
        ...counts[s + 1],
        referencePatients: counts[0]?.patients,
        referenceEvents: counts[0]?.events,
      }),
      [measure]: cell?.estimate,
      pInteraction: tests.get(term),
    })),
  );
  const reference = levels ? ["referencePatients", "referenceEvents"] : [];
  return tableFromRows(cells, [
    "variable",
    "level",
    "term",
    "patients",
    "events",
    ...reference,
    measure,
    "lower",
    "upper",
    "p",
    "pInteraction",
  ]);
}

function layOut(estimates: SubgroupEstimates, decimals?: number): Omit<TypesetTable, "title" | "notes"> {
  const { series, rows, arms } = estimates;
  const writers = series.map((_, s) => estimateWriter(estimates, s, decimals));
  return {
    spanners: [
      { text: "", span: 1 },
      { text: "Events/patients", span: arms.length },
      { text: `${series[0].title} (${intervalHeading(series[0].level)})`, span: series.length },
      { text: "", span: 1 },
    ],
    columns: [
      { heading: "Subgroup", align: "left" },
      ...arms.map((heading) => ({ heading, align: "right" as const })),
      ...series.map(({ name }) => ({ heading: name, align: "center" as const })),
      { heading: "p for\ninteraction", align: "right" },
    ],
    rows: rows.map(({ title, level, cells, counts, pInteraction }) => ({
      cells: [
        title,
        ...arms.map((_, k) => countText(counts[k])),
        ...writers.map((write, s) => write(cells[s])),
        cells.length > 0 ? "" : journalP(pInteraction),
      ],
      indented: level !== undefined,
    })),
  };
}

/**
 * The effect of a treatment in each subgroup, with the test of interaction that says whether it differs between them.
 * The treatment is the formula's first term, and any others adjust it. It takes a table or its imputations.
 *
 * @example
 * subgroupAnalysis(veteran, "Surv(time, status) ~ factor(trt)", { by: ["celltype", "age >= 60", "karno"] });
 */
export function subgroupAnalysis(
  table: Table | Imputations,
  formula: string,
  options: SubgroupOptions,
): SubgroupAnalysis {
  const given = checkOptions("subgroupAnalysis", options, rules);
  if (given.by === undefined)
    throw new SurvlabError(
      'subgroupAnalysis needs what makes the subgroups, as in { by: ["sex", "age >= 65"] }.',
    );
  const refits = new Refits("subgroupAnalysis", table, formula, given);
  const groupings = [...new Set([given.by].flat())].map((own) => groupingOf(refits.tables, own));
  const analysis = new Analysis(refits, given.treatment);
  const { whole, treatment } = analysis;
  const rows: SubgroupRow[] = [
    { term: "all", title: "All patients", ...analysis.figures(whole) },
    ...groupings.flatMap((grouping) => analysis.rowsOf(grouping, given.test)),
  ];
  const arms = treatment.levels?.map(levelTitle) ?? ["All"];
  const comparisons = treatment.levels
    ? arms.slice(1).map((arm) => `${arm} vs ${arms[0]}`)
    : [treatment.title];
  const estimates = { series: comparisons.map((name) => seriesOf(whole, name)), rows, arms };

  const adjusters = effectTerms(whole).filter(({ label }) => label !== treatment.label);
  const unknown = groupings.flatMap(({ title, codes: [codes] }) => {
    const count = codes.length - observed(codes).length;
    return count > 0 ? [`${title} in ${plural(count, "row")}`] : [];
  });
  const notes = ["CI, confidence interval. Each estimate is from a model of that subgroup alone."];
  if (adjusters.length > 0) notes.push(`Adjusted for ${adjusters.map(({ title }) => title).join(", ")}.`);
  if (refits.tables.length > 1)
    notes.push(`Pooled over ${plural(refits.tables.length, "imputation")}, with mean counts.`);
  if (analysis.tests.size > 0)
    notes.push(
      `The p-values are ${[...analysis.tests].join(" and ")} tests of interaction${groupings.length > 1 ? ", not adjusted for their number" : ""}.`,
    );
  if (unknown.length > 0) notes.push(`Missing: ${unknown.join("; ")}.`);
  const { title = `Effect of ${treatment.title} by subgroup` } = given;
  const typeset = { title, ...layOut(estimates, given.decimals), notes: [notes.join(" ")] };
  return new SubgroupAnalysis(estimates, plainTable(estimates, treatment), typeset, [
    ...whole.warnings,
    ...analysis.warnings,
  ]);
}
