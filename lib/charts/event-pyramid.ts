import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatNumber, plural, quote, quoteList, truncate } from "../base/text.ts";
import { columnTitle, labelsIn, levelTitle } from "../frame/labels.ts";
import { PairedRows } from "../frame/paired-rows.ts";
import { outcomeByPatient } from "../frame/patients.ts";
import { cellsOf, isMissing, requireColumns, type Table } from "../frame/table.ts";
import { extent, indices, take } from "../numeric/vectors.ts";
import { styled, type Chart, type Spec } from "./chart.ts";
import { namer, shortLabel, shortLabels } from "./labels.ts";
import {
  category,
  chartRules,
  colorBy,
  EXACT,
  inline,
  niceStep,
  panelTitle,
  quantitative,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { binLabel, countByStatus, STATUSES } from "./status-bins.ts";
import { STATUS_COLORS, WIDTH } from "./theme.ts";

export interface PyramidOptions extends ChartOptions {
  /** The column of X with two levels, which become the two sides. */
  group: string;
  /** The numeric column of X, whose bins become the rows. */
  variable: string;
  /** The width of those bins. Default: a round one that gives about ten. */
  binWidth?: number;
}

const rules: Rules<PyramidOptions> = {
  ...chartRules,
  group: is.text,
  variable: is.text,
  binWidth: is.number({ above: 0 }),
};

const MAX_BINS = 50;

/**
 * A population pyramid of the outcome: events and censorings by bins of a numeric variable, for two groups back to back.
 *
 * @example
 * plotEventPyramid(clinical, outcome, { group: "sex", variable: "age", binWidth: 10 });
 */
export function plotEventPyramid(X: Table, Y: Table, options: PyramidOptions): Chart {
  const { group, variable, binWidth, title } = checkOptions("plotEventPyramid", options, rules);
  if (group === undefined || variable === undefined)
    throw new SurvlabError(
      'plotEventPyramid needs two columns of X, as in { group: "sex", variable: "age" }.',
    );
  const { source, data } = new PairedRows(X, Y, { reserved: [group, variable] });
  requireColumns(source.table(), [group, variable], "X");
  const { event: eventOf, rows: byPatient } = outcomeByPatient(data);
  // A patient stands where their first row puts them, with the status that they end with.
  const event = new Uint8Array(source.count);
  byPatient.forEach(([first], patient) => (event[first] = eventOf[patient]));
  const cells = cellsOf(source.table(), group);
  const values = source.numbers([variable]).data;
  const rows = byPatient
    .map(([first]) => first)
    .filter((i) => !isMissing(cells[i]) && !Number.isNaN(values[i]));
  const levels = [...new Set(rows.map((i) => String(cells[i])))].sort();
  if (levels.length !== 2)
    throw new SurvlabError(
      `Column ${quote(group)} must have two levels, but has ${quoteList(levels) || "none"}. Keep the rows of two.`,
    );

  const [min, max] = extent(take(values, rows));
  const width = binWidth ?? niceStep(max - min, 10);
  const first = Math.floor(min / width);
  const count = Math.max(Math.ceil(max / width - 1e-9) - first, 1);
  if (count > MAX_BINS)
    throw new SurvlabError(
      `A binWidth of ${width} gives ${plural(count, "bin")}, and at most ${MAX_BINS} fit. Use ${formatNumber(niceStep(max - min, MAX_BINS - 1))} or more.`,
    );
  const edges = indices(count + 1).map((k) => (first + k) * width);
  const sides = levels.map((level) => {
    const own = rows.filter((i) => String(cells[i]) === level);
    return countByStatus(take(values, own), take(event, own), edges);
  });
  const names = sides[0].map(binLabel).reverse();
  const most = extent(sides.flat().flatMap(({ counts }) => counts))[1];

  const nameOf = namer(undefined, options);
  const titleOf = (name: string): string => nameOf(name, columnTitle(labelsIn(source.table()), name));
  const sideNames = shortLabels(
    levels.map((level) => nameOf(level, levelTitle(level))),
    24,
  );
  const side = (k: number): Spec => ({
    title: { ...panelTitle(`${shortLabel(titleOf(group), 20)}: ${sideNames[k]}`), anchor: "middle" },
    width: WIDTH / 2,
    height: Math.max(26 * count, 80),
    data: inline(
      sides[k].flatMap((bin) =>
        STATUSES.map((status, flag) => ({ bin: binLabel(bin), status, count: bin.counts[flag] })),
      ),
    ),
    mark: "bar",
    encoding: {
      y: category("bin", names, {
        axis:
          k === 0
            ? { title: truncate(titleOf(variable), 36), ticks: false, domain: false }
            : { title: null, labels: false, ticks: false },
      }),
      yOffset: { field: "status", scale: { domain: STATUSES } },
      x: quantitative("count", "Patients", {
        scale: { domain: [0, most], reverse: k === 0 },
        axis: { tickCount: Math.min(most, 5), format: EXACT, labelFlush: false },
      }),
      color: colorBy("status", STATUSES, {}, STATUS_COLORS),
      tooltip: tooltip({ bin: "Bin", status: "Status", count: "Patients" }),
    },
  });
  const omitted =
    rows.length < byPatient.length
      ? `; left out ${plural(byPatient.length - rows.length, data.patients ? "patient" : "row")} with missing cells`
      : "";
  return styled(
    {
      title: titled(title ?? "Events and censoring by group", plural(rows.length, "patient") + omitted),
      hconcat: [side(0), side(1)],
      spacing: 0,
      bounds: "flush",
    },
    options,
  );
}
