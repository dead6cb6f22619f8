// Adjusted survival at some times, with each group against the first, as a paper prints it.
import {
  fixed,
  intervalHeading,
  journalP,
  NO_FIGURE,
  ratioDecimals,
  withLimits,
  type Limits,
} from "../../../base/journal.ts";
import { tableFromRows, type Table } from "../../../frame/table.ts";
import { ManuscriptTable } from "../../../frame/typeset/manuscript-table.ts";
import { asList } from "../../../numeric/vectors.ts";
import { shownTime, type TimeUnitOptions } from "../../../frame/time-units.ts";
import type { Adjustment } from "./estimates.ts";

/** What the table needs of `AdjustedCurves`, which shows itself with it. */
interface Curves {
  readonly adjustment: Adjustment;
  readonly level: number;
  readonly times: readonly number[];
  at(time: number): Table;
  survivalDifferences(time: number): Table;
  riskRatios(time: number): Table;
}

type Figure = Required<Limits> & { readonly statistic: string; readonly p: number };

function figureIn(table: Table, column: string, row: number, statistic = column): Figure {
  const cell = (name: string): number => (table.column(name)?.at(row) as number | null) ?? NaN;
  return { statistic, estimate: cell(column), lower: cell("lower"), upper: cell("upper"), p: cell("p") };
}

/** `origin` less the figure. */
function mirrored({ estimate, lower, upper, p }: Figure, origin: number, statistic: string): Figure {
  return { statistic, estimate: origin - estimate, lower: origin - upper, upper: origin - lower, p };
}

function printed(figure: Figure, write: (value: number) => string): string {
  if (Number.isNaN(figure.estimate)) return NO_FIGURE;
  return figure.lower < figure.upper ? withLimits(figure, write) : write(figure.estimate);
}

export function adjustedTable(
  curves: Curves,
  options: TimeUnitOptions & { times?: number | readonly number[]; percentDigits?: number },
): ManuscriptTable {
  const { title, groups, cause, notes, warnings } = curves.adjustment;
  const shown = shownTime(groups[0].timeColumn?.unit, options);
  const times = asList(options.times ?? curves.times.map(shown.fromData));
  const lines = times.flatMap((time) => {
    const at = shown.toData(time);
    const survivals = curves.at(at);
    const differences = curves.survivalDifferences(at);
    const ratios = curves.riskRatios(at);
    return groups.map((group, g) => {
      const survival = figureIn(survivals, "survival", g);
      const figures = [cause === undefined ? survival : mirrored(survival, 1, "incidence")];
      if (g === 0) return { time, group, figures };
      // The pairs with the first group come first.
      const difference = figureIn(differences, "difference", g - 1);
      figures.push(cause === undefined ? difference : mirrored(difference, 0, "difference"));
      figures.push(figureIn(ratios, "ratio", g - 1, "riskRatio"));
      return { time, group, figures };
    });
  });

  const percent = (value: number): string => fixed(100 * value, options.percentDigits ?? 1);
  const decimals = ratioDecimals(lines.flatMap(({ figures }) => figures.slice(2)));
  const rows = lines.flatMap(({ time, group, figures: [own, difference, ratio] }) => {
    const cells = [group.levelTitle!, printed(own, percent)];
    if (!difference)
      return [
        { cells: [shown.label(time), "", "", "", ""] },
        { cells: [...cells, "Reference", "", "Reference"], indented: true },
      ];
    cells.push(printed(difference, percent), journalP(difference.p));
    cells.push(printed(ratio, (value) => fixed(value, decimals)));
    return [{ cells, indented: true }];
  });
  const interval = `(${intervalHeading(curves.level)})`;
  const headings = [
    `${cause === undefined ? "Survival" : "Cumulative incidence"}, %\n${interval}`,
    `Difference, points\n${interval}`,
    "P-value",
    `Risk ratio\n${interval}`,
  ];
  return new ManuscriptTable(
    tableFromRows(
      lines.flatMap(({ time, group, figures }) =>
        figures.map((figure) => ({ group: group.name, time, ...figure })),
      ),
      ["group", "statistic", "time", "estimate", "lower", "upper", "p"],
    ),
    {
      title,
      columns: [
        { heading: groups[0].variableTitle!, align: "left" },
        ...headings.map((heading) => ({ heading, align: "right" as const })),
      ],
      rows,
      notes,
    },
    warnings,
  );
}
