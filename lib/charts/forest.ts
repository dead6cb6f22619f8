import { screenedLabel, VariableScreen } from "../analysis/explanation/variable-screen.ts";
import {
  countText,
  effectTerms,
  estimateOf,
  estimatesOf,
  estimateWriter,
  type Estimate,
  type Estimates,
} from "../analysis/manuscript/estimates.ts";
import {
  RegressionTable,
  shownP,
  sideBySide,
  type NamedModels,
  type SideBySide,
} from "../analysis/manuscript/regression-table.ts";
import { SubgroupAnalysis } from "../analysis/manuscript/subgroup-analysis.ts";
import { SurvlabError } from "../base/errors.ts";
import { intervalHeading, journalP, withLimits, type Limits } from "../base/journal.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatNumber, formatP, plural } from "../base/text.ts";
import { isTable, type Table } from "../frame/table.ts";
import type { Coefficient } from "../models/contract/coefficients.ts";
import { Model } from "../models/contract/model.ts";
import { chiSquaredTail } from "../numeric/distributions.ts";
import { DIVERGES } from "../survival/column-effects.ts";
import { styled, type Chart } from "./chart.ts";
import { forestSpec, type ForestContent, type ForestLine } from "./forest-layout.ts";
import { tableContent, type ForestColumns } from "./forest-table.ts";
import { namer, shortLabels, type Namer } from "./labels.ts";
import { chartRules, titled, type ChartOptions } from "./parts.ts";

export interface ForestOptions extends ChartOptions {
  /** The most terms to draw; those with the strongest evidence are kept. Default 40, and 20 for a screen. */
  top?: number;
  /** The decimals of each ratio. Default 2, or more where an interval needs them. */
  decimals?: number;
  /** The significant digits of each ratio, in place of fixed decimals. */
  digits?: number;
  /** Shows the events and patients of each level. Default: where there are levels and room for them. */
  counts?: boolean;
  /** For a table: which of its columns hold what. */
  columns?: ForestColumns;
  /** For a table: its axis. Default: `"log"` if the column of estimates is named as a ratio, and otherwise `"linear"`. */
  scale?: "log" | "linear";
}

const COLUMN_ROLES = ["label", "estimate", "lower", "upper", "p", "group"];

const rules: Rules<ForestOptions> = {
  ...chartRules,
  top: is.integer({ min: 1, max: 200 }),
  decimals: is.integer({ min: 0, max: 8 }),
  digits: is.integer({ min: 1, max: 10 }),
  counts: is.boolean,
  columns: {
    expects: `an object that names the columns of ${COLUMN_ROLES.join(", ")}`,
    accepts: (value) =>
      is.recordOf(is.text).accepts(value) &&
      Object.keys(value as object).every((role) => COLUMN_ROLES.includes(role)),
  },
  scale: is.oneOf("log", "linear"),
};

/** What `plotForest` draws. */
export type ForestSource = SideBySide | RegressionTable | SubgroupAnalysis | VariableScreen | Table;

interface Figure {
  readonly title: string;
  readonly subtitle?: string;
  readonly content: ForestContent;
}

/**
 * A forest plot: each estimate with its interval. It takes a model, several models (as a list, or by name), a `regressionTable`,
 * a `subgroupAnalysis`, the result of `screenVariables`, or any table of estimates. A term with no finite estimate keeps its row, and is flagged.
 *
 * @example
 * plotForest(coxph(veteran, "Surv(time, status) ~ celltype + karno"));
 * plotForest(aq.table({ term: ["Trial A", "Trial B"], hazardRatio: [0.7, 0.9], lower: [0.5, 0.8], upper: [0.98, 1.01] }));
 */
export function plotForest(model: ForestSource, options?: ForestOptions): Chart {
  const given = checkOptions("plotForest", options, rules);
  const { title, subtitle, content } = figureOf(model, given);
  const spec = { title: titled(title, subtitle), ...forestSpec(content, given) };
  // The palest grey of the theme is too faint for a thin interval.
  const greys = given.theme === "bw" && { colors: ["#000000", "#808080", "#404040", "#a0a0a0"] };
  return styled(spec, { ...greys, ...given }, (more) => plotForest(model, { ...given, ...more }));
}

function figureOf(drawn: ForestSource, options: ForestOptions): Figure {
  const name = namer(drawn, options);
  if (isTable(drawn))
    return {
      title: "Forest plot",
      content: tableContent(drawn, options.columns ?? {}, name, options.scale, options.decimals),
    };
  if (drawn instanceof SubgroupAnalysis)
    return { title: drawn.typeset.title!, content: subgroupContent(drawn, name, options) };
  if (drawn instanceof RegressionTable)
    return { title: drawn.typeset.title!, content: contentOf(drawn.estimates, name, options) };
  if (drawn instanceof VariableScreen) return screenFigure(drawn, name, options);
  return modelFigure(
    sideBySide(drawn, "plotForest"),
    name,
    options,
    drawn instanceof Model ? drawn : undefined,
  );
}

const evidence = ({ z, coef }: Coefficient): number => Math.abs(z ?? coef) || 0;

const strongestNote = (shown: number, all: number): string =>
  shown < all ? `. The ${shown} strongest of ${plural(all, "term")}.` : "";

function modelFigure(named: NamedModels, name: Namer, options: ForestOptions, single?: Model): Figure {
  const { top = 40 } = options;
  const strength = new Map<string, number>();
  for (const model of named.flatMap(([, models]) => models)) {
    const byName = new Map(model.record.coefficients.map((row) => [row.term, evidence(row)]));
    for (const { label, names } of effectTerms(model))
      strength.set(label, Math.max(strength.get(label) ?? 0, ...names.map((own) => byName.get(own)!)));
  }
  if (strength.size === 0)
    throw new SurvlabError(
      "This model has no hazard ratios to draw. plotForest needs a model with coefficients; for any other, use permutationImportance.",
    );
  const kept = new Set(
    [...strength.keys()].sort((a, b) => strength.get(b)! - strength.get(a)!).slice(0, top),
  );
  const estimates = estimatesOf(named, ({ label }) => kept.has(label));
  const content = contentOf(estimates, name, options);
  const ratios = `${content.axisTitle}s`;
  return {
    title: single ? `${single.record.label}: ${ratios.toLowerCase()}` : ratios,
    subtitle: ((single ? trainingFigures(single) : "") + strongestNote(kept.size, strength.size)).replace(
      /^\. /,
      "",
    ),
    content,
  };
}

function screenFigure(screen: VariableScreen, name: Namer, options: ForestOptions): Figure {
  const { top = 20 } = options;
  const series = { name: "", measure: "hazardRatio", title: "Hazard ratio", level: 0.95 } as const;
  const kept = new Set(
    screen.variables.toSorted((a, b) => evidence(b.estimate) - evidence(a.estimate)).slice(0, top),
  );
  const rows = screen.variables
    .filter((one) => kept.has(one))
    .map((one) => {
      const cell = estimateOf({ ...one.estimate, diverging: one.note === DIVERGES }, series);
      const title = screenedLabel({ ...one, estimate: { ...one.estimate, term: name(one.estimate.term) } });
      return { term: screenedLabel(one), title, cells: [{ ...cell, termP: cell.p }] };
    });
  const content = contentOf({ series: [series], rows }, name, options);
  // Among thousands of tests, the size of a tiny p matters.
  const lines = content.lines.map((line, k) => ({ ...line, p: line.p && formatP(rows[k].cells[0].p!) }));
  return {
    title: "Hazard ratios, from one model for each variable",
    subtitle: `${screen.verdict()}. The p-values here are not adjusted${strongestNote(kept.size, screen.variables.length)}`,
    content: { ...content, lines },
  };
}

type LineParts = (row: number, series: number) => Pick<ForestLine, "counts" | "p">;

/** A line for each row and series. A reference has only one. */
function linesOf(
  estimates: Estimates,
  name: Namer,
  { decimals, digits }: ForestOptions,
  parts: LineParts,
): ForestLine[] {
  const { series, rows } = estimates;
  const writers = series.map((_, s) => estimateWriter(estimates, s, decimals));
  const write = (cell: Estimate | undefined, s: number): string =>
    digits && cell?.estimate !== undefined
      ? withLimits(cell as Limits, (value) => formatNumber(value, digits))
      : writers[s](cell);
  const titles = rows.map(({ term, level, title, cells }) =>
    name(cells.find(Boolean)?.name ?? level ?? term, title),
  );
  const distinct = [...new Set(titles)];
  const labels = shortLabels(distinct);
  return rows.flatMap(({ term, level, cells }, r) => {
    const isHeading = level === undefined && rows[r + 1]?.level !== undefined;
    const present = series.flatMap((_, s) => (cells[s] ? [s] : []));
    const isOneLine =
      present.length === 0 || isHeading || present.every((s) => cells[s]!.status === "reference");
    const own = { term: cells.find(Boolean)?.name ?? term, isHeading, indented: level !== undefined };
    const label = labels[distinct.indexOf(titles[r])];
    return (isOneLine ? [present[0] ?? 0] : present).map((s, k) => ({
      ...own,
      label: k === 0 ? label : "",
      startsTerm: level === undefined && k === 0,
      series: series[s].name,
      estimate: write(cells[s], s),
      ratio: cells[s]?.estimate,
      lower: cells[s]?.lower,
      upper: cells[s]?.upper,
      isReference: cells[s]?.status === "reference",
      // One line cannot hold the figures of several models.
      ...((!isOneLine || present.length < 2) && parts(r, s)),
    }));
  });
}

function axisOf({
  series,
  rows,
}: Estimates): Pick<ForestContent, "series" | "axisTitle" | "isRatio"> & { heading: string } {
  const titles = new Set(series.map(({ title }) => title));
  const measures = new Set(series.map(({ measure }) => measure));
  if (measures.size > 1)
    throw new SurvlabError(
      `plotForest cannot put a ${[...titles].join(" and a ").toLowerCase()} on one axis. Draw each model alone, and join the charts with plotPanels.`,
    );
  const axisTitle = titles.size > 1 ? "Hazard ratio" : series[0].title;
  const hasLimits = rows.some(({ cells }) => cells.some((cell) => cell?.lower !== undefined));
  const interval = series.every(({ level }) => level === series[0].level)
    ? intervalHeading(series[0].level)
    : "CI";
  return {
    series: series.map(({ name }) => name),
    axisTitle,
    isRatio: !measures.has("coef"),
    heading: hasLimits ? `${axisTitle}\n(${interval})` : axisTitle,
  };
}

function contentOf(estimates: Estimates, name: Namer, options: ForestOptions): ForestContent {
  const { rows, series } = estimates;
  const { counts = rows.some(({ cells }) => cells.some((cell) => cell?.status === "reference")) } = options;
  const { heading, ...axis } = axisOf(estimates);
  const lines = linesOf(estimates, name, options, (r, s) => ({
    counts: [countText(rows[r].cells[s])],
    p: shownP(rows[r], rows[r].cells[s], series.length > 1 ? "level" : "term"),
  }));
  return {
    ...axis,
    lines,
    headings: { label: "Characteristic", counts: counts ? ["Events/\npatients"] : [], estimate: heading },
  };
}

function subgroupContent(
  { estimates }: SubgroupAnalysis,
  name: Namer,
  options: ForestOptions,
): ForestContent {
  const { rows, series, arms } = estimates;
  const { heading, ...axis } = axisOf(estimates);
  const lines = linesOf(estimates, name, options, (r, s) => {
    const { counts, cells, pInteraction } = rows[r];
    return {
      counts: (arms.length > 1 ? [s + 1, 0] : [0]).map((arm) => countText(counts[arm])),
      p: cells.length > 0 ? "" : journalP(pInteraction),
    };
  });
  const names = arms.length > 1 ? [series.length > 1 ? "Treated" : name(arms[1]), name(arms[0])] : [""];
  const counts = options.counts === false ? [] : names.map((arm) => `${shortLabels([arm], 20)[0]}\nevents/n`);
  const axisTitle = series.length > 1 ? axis.axisTitle : `${axis.axisTitle}, ${series[0].name}`;
  return {
    ...axis,
    axisTitle,
    lines,
    headings: { label: "Subgroup", counts, estimate: heading, p: "p for\ninteraction" },
  };
}

/** The likelihood-ratio test is left out for terms that were chosen by the outcome, and for rows that are not independent patients, since it would mean nothing. */
function trainingFigures(model: Model): string {
  if (Number.isNaN(model.rows)) return "As published, without intervals";
  const { rows, patients, weights, events, aic, cIndex, logLik } = model.record;
  const fit = model.abilities.coxFit?.();
  const isTestable =
    fit?.variance &&
    !fit.penalty &&
    !fit.hasFrailty &&
    !fit.isSelected &&
    !fit.dependence &&
    !patients &&
    !weights;
  return [
    `${plural(rows, "row")}${patients ? ` of ${plural(patients, "patient")}` : ""}, ${plural(events, "event")}`,
    Number.isFinite(aic) && `AIC ${formatNumber(aic)}`,
    Number.isFinite(cIndex) && `training C-index ${formatNumber(cIndex, 2)}`,
    isTestable && `global p ${formatP(chiSquaredTail(2 * (logLik - fit.nullLogLik), model.df))}`,
  ]
    .filter(Boolean)
    .join("; ");
}
