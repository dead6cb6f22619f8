// How evaluateModels and compareMethods report a contest: each entrant's measures, and the differences between entrants.
import { formatNumber, listOf, quote } from "../../base/text.ts";
import type { Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { formatInterval, formatLevel, type Interval } from "../../metrics/intervals.ts";
import { byMeasure, MEASURE_LABELS, MEASURES, type Measure } from "../../metrics/measures.ts";
import { evaluatorFor } from "../../metrics/roc/auc.ts";
import type { Scorer } from "../../metrics/scorer.ts";
import { extent, groupsOf, mean } from "../../numeric/vectors.ts";

export interface Standing extends Record<Measure, Interval> {
  readonly name: string;
}

/** `name` minus `versus`. */
export interface Difference extends Interval {
  readonly name: string;
  readonly versus: string;
  readonly metric: Measure;
  readonly p: number;
}

/**
 * The difference of the AUC to report. A smoothing estimator moves a little with the scale of the marker, which no standard error
 * shows. Where that is a real part of the difference, the one between the markers' ranks takes its place.
 */
export function scaleFreeDifference<Tested extends Interval>(plain: Tested, ofRanks: () => Tested): Tested {
  if (plain.estimate === 0 || Number.isNaN(plain.estimate)) return plain;
  const ranked = ofRanks();
  const isScale = Math.abs(ranked.estimate) < 1e-12 || Math.abs(plain.estimate - ranked.estimate) > plain.se;
  return isScale ? ranked : plain;
}

/** An error of 0 says only that the rows cannot tell, so it gives no p-value, unless there is no difference either. */
function withHonestP<Tested extends Interval & { p: number }>(tested: Tested): Tested {
  if (tested.se > 1e-12) return tested;
  return Math.abs(tested.estimate) < 1e-12
    ? { ...tested, p: 1 }
    : { ...tested, p: NaN, lower: NaN, upper: NaN };
}

/** Every entrant against each earlier one, in every measure that both have. Those in Uno's AUC come last. */
export function differencesAmong(
  standings: readonly Standing[],
  differ: (later: number, earlier: number, metric: Measure) => Interval & { p: number },
): Difference[] {
  return standings
    .flatMap(({ name: versus }, earlier) =>
      standings.flatMap(({ name }, later) =>
        later > earlier
          ? MEASURES.map((metric) => ({
              name,
              versus,
              metric,
              ...withHonestP(differ(later, earlier, metric)),
            }))
          : [],
      ),
    )
    .filter(({ estimate }) => !Number.isNaN(estimate))
    .sort((a, b) => Number(a.metric === "aucUno") - Number(b.metric === "aucUno"));
}

/** `noun` is the name of the first column. */
export function differenceTable(differences: readonly Difference[], noun: string): Table {
  const rows = differences.map((row): Record<string, unknown> => ({
    ...row,
    [noun]: row.name,
    difference: row.estimate,
  }));
  return tableFromRows(rows, [noun, "versus", "metric", "difference", "se", "lower", "upper", "p"]);
}

const SHOWN_ORDER: readonly Measure[] = ["cIndex", "cIndexUno", "auc", "aucUno", "ibs"];

/** The measures that some entrant has. */
export function measuresIn(standings: readonly Standing[]): Measure[] {
  return SHOWN_ORDER.filter((measure) =>
    standings.some((standing) => !Number.isNaN(standing[measure].estimate)),
  );
}

/** The standings as text, with each one's training C beside its honest one. */
export function standingsTable(
  standings: readonly Standing[],
  noun: string,
  cIndexTrain: readonly number[],
): Table {
  const [first, ...others] = measuresIn(standings).toSorted(
    (a, b) => Number(a === "cIndexUno") - Number(b === "cIndexUno"),
  );
  // A third decimal means nothing in a small sample.
  const decimals = standings.some(({ cIndex }) => cIndex.se > 0.01) ? 2 : 3;
  const rows = standings.map((standing, k): Record<string, unknown> => ({
    [noun]: standing.name,
    ...byMeasure((measure) => formatInterval(standing[measure], measure === "ibs" ? 3 : decimals)),
    cIndexTrain: k === 0 ? "" : Number.isNaN(cIndexTrain[k]) ? null : cIndexTrain[k].toFixed(decimals),
  }));
  return tableFromRows(rows, [noun, first ?? "cIndex", "cIndexTrain", ...others]);
}

/** A row of text for each pair. */
export function pairsTable(
  differences: readonly Difference[],
  caption: string,
): NonNullable<Description["tables"]>[number] {
  const measures = MEASURES.filter(
    (measure) => !measure.endsWith("Uno") && differences.some(({ metric }) => metric === measure),
  );
  const rows = groupsOf(differences.map(({ name, versus }) => JSON.stringify([name, versus]))).map(
    (members): Record<string, unknown> => {
      const pair = members.map((k) => differences[k]);
      return {
        difference: `${pair[0].name} − ${pair[0].versus}`,
        ...Object.fromEntries(pair.map((row) => [row.metric, formatInterval(row)])),
      };
    },
  );
  return { caption, table: tableFromRows(rows, ["difference", ...measures]) };
}

/** In words, who ranks the rows better or worse than `versus` does. */
export function verdict(differences: readonly Difference[], versus: string, level: number): string {
  const against = differences.filter((row) => row.versus === versus && row.metric === "cIndex");
  const names = (test: (row: Difference) => boolean): string =>
    listOf(
      against.filter(test).map(({ name }) => name),
      8,
    );
  const groups = [
    ["Better", names(({ lower }) => lower > 0)],
    ["Worse", names(({ upper }) => upper < 0)],
    ["Not shown to differ", names(({ lower, upper }) => !(lower > 0 || upper < 0))],
  ].filter(([, members]) => members);
  return `Against ${quote(versus)}, by the ${formatLevel(level)} interval of the difference in ${MEASURE_LABELS.cIndex}. ${groups.map(([label, members]) => `${label}: ${members}.`).join(" ")}`;
}

/** Above this share of rows censored before the last time, the smoothing of the default AUC shows. */
const HEAVY_CENSORING = 0.5;

/** Which AUC to trust. */
export function heavyCensoringNotes({ outcome, times, settings }: Scorer): string[] {
  if (outcome.entry || evaluatorFor(outcome, settings) !== "cenROC") return [];
  const last = extent(times)[1];
  const share = mean(outcome.time.map((time, i) => Number(time < last && !outcome.event[i])));
  if (share <= HEAVY_CENSORING) return [];
  return [
    `${Math.round(100 * share)}% of the rows are censored before time ${formatNumber(last)}. With so many, auc runs low and depends on the scale of the marker, so trust aucUno.`,
  ];
}
