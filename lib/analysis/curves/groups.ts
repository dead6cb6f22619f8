// The groups of patients that a formula makes, for the estimators of curves.
import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import { formatNumber, plural } from "../../base/text.ts";
import { isPlain } from "../../frame/formula/formula.ts";
import { deparse, failAt, labelOf, parseExpression } from "../../frame/formula/syntax.ts";
import { titleIn } from "../../frame/formula/titles.ts";
import { cellsOfVariable, levelLabel } from "../../frame/formula/variable.ts";
import { levelTitle, type ReaderNames } from "../../frame/labels.ts";
import { dependenceOf, rowsOfPatientsLabel } from "../../frame/patients.ts";
import { joinRemarks, type ColumnLabel, type Remarks } from "../../frame/table.ts";
import { extent, where } from "../../numeric/vectors.ts";
import { fewEventsWarnings, lateEntryWarnings, smallGroupWarnings } from "../../survival/cautions.ts";
import { dataRows, joinStretches, type SurvivalData } from "../../survival/data.ts";
import type { LifeTable } from "../../survival/life-table.ts";
import { groupsOf, type Sample } from "../../survival/sample.ts";

export interface StartOptions {
  /** Starts the curves at this time, among those who are still followed then. With late entry, choose one by which enough are at risk. Default 0. */
  startTime?: number;
}

/** The label and unit of the time column, for the axis of a chart. */
export interface Timed {
  readonly timeColumn?: ColumnLabel;
}

export function timeColumnOf({ frame, formula }: Pick<Sample, "frame" | "formula">): ColumnLabel | undefined {
  const node = parseExpression(formula.response.time);
  return node.kind === "name" ? frame.column(node.name).words : undefined;
}

export const startRules: Rules<StartOptions> = { startTime: is.number({ min: 0 }) };

/** The positions of the rows that last until `startTime`. */
export function rowsFrom({ time }: SurvivalData, startTime: number): number[] {
  const rows = where(time.length, (i) => time[i] >= startTime);
  if (rows.length > 0) return rows;
  throw new SurvlabError(
    `startTime is ${formatNumber(startTime)}, but follow-up ends at ${formatNumber(extent(time)[1])}. Lower it.`,
  );
}

/** The sample without the rows that end before `startTime`. */
export function sampleFrom<Rows extends Sample>(sample: Rows, startTime: number | undefined): Rows {
  if (startTime === undefined) return sample;
  const rows = rowsFrom(sample.data, startTime);
  const notes = [`The curves are of those who were free of the event at time ${formatNumber(startTime)}.`];
  return {
    ...sample,
    frame: sample.frame.rows(rows),
    rows: rows.map((i) => sample.rows[i]),
    data: dataRows(sample.data, rows),
    remarks: () => joinRemarks(sample.remarks(), { notes }),
  };
}

/** The rows of each of `count` groups, with the stretches of a patient joined. */
export function dataByGroup(data: SurvivalData, codes: Int32Array, count: number): SurvivalData[] {
  const rows = Array.from({ length: count }, (): number[] => []);
  codes.forEach((code, i) => rows[code].push(i));
  return rows.map((own) => joinStretches(dataRows(data, own)));
}

/** What a reader of these curves must know. `all` has the rows of all the groups. */
export function curveRemarks(
  all: SurvivalData,
  groups: readonly { name: string; data: SurvivalData; curve: LifeTable }[],
  lateCure = "Start the curves later, with startTime.",
): Remarks {
  const dependence = dependenceOf(all);
  const repeats = `These are ${rowsOfPatientsLabel(all)}. Errors and tests take each patient as one cluster.`;
  const overlaps = groups.some(({ data }) => dependenceOf(data) === "overlap");
  return {
    notes: dependence && !overlaps ? [repeats] : [],
    warnings: [
      ...(overlaps
        ? [
            `${repeats} But rows of a patient overlap in time, and each counts in the curve. Keep one row for each patient, unless that is meant.`,
          ]
        : []),
      ...smallGroupWarnings(groups),
      ...fewEventsWarnings(all),
      ...groups.flatMap(({ name, data, curve }) =>
        lateEntryWarnings(groups.length > 1 ? name : undefined, data, curve, lateCure),
      ),
    ],
  };
}

export interface GroupName {
  /** As "sex=1, stage=II". */
  readonly name: string;
  /** Where it has that form, its two halves: "sex, stage" and "1, II". */
  readonly variable?: string;
  readonly level?: string;
  /** The two halves for a reader: "Sex, Stage" and "Male, II". */
  readonly variableTitle?: string;
  readonly levelTitle?: string;
}

/** "rx=Obs" is "Treatment: Observation" where it stands alone, as in a table. */
export function groupReaderNames(groups: readonly GroupName[]): ReaderNames {
  return new Map(
    groups.flatMap((group) =>
      group.levelTitle === undefined ? [] : [[group.name, `${group.variableTitle}: ${group.levelTitle}`]],
    ),
  );
}

const MAX_GROUPS = 200;

/** The combinations of the expressions `by`, and each row's. */
export function groupsIn(
  frame: Sample["frame"],
  by: readonly string[],
): { names: GroupName[]; codes: Int32Array } {
  if (by.length === 0) return { names: [{ name: "All" }], codes: new Int32Array(frame.count) };
  const {
    levels: { levels: names },
    codes,
  } = groupsOf(frame, by);
  if (names.length <= MAX_GROUPS) {
    const variable = by.map((expression) => labelOf(parseExpression(expression))).join(", ");
    const variableTitle = by.map((expression) => titleIn(frame, expression)).join(", ");
    const nameOf = (name: string, code: number): GroupName => {
      const row = frame.rows([codes.indexOf(code)]);
      const levels = by.map((expression) => levelLabel(cellsOfVariable(row.value(expression))[0]!));
      return {
        name,
        variable,
        level: levels.join(", "),
        variableTitle,
        levelTitle: levels.map(levelTitle).join(", "),
      };
    };
    return { names: names.map(nameOf), codes };
  }
  throw new SurvlabError(
    `The formula makes ${plural(names.length, "group")}, and the limit is ${MAX_GROUPS}. Group a measurement first, as in cut(age, c(0, 60, Inf)).`,
  );
}

/** The expressions on the right side, outside strata(). */
export function groupingOf(caller: string, { formula }: Sample): string[] {
  if (formula.offsets.length > 0 || formula.cluster !== undefined)
    throw new SurvlabError(
      `${caller} takes neither offset() nor cluster(). Name the patient with the option id, or use coxph.`,
    );
  const variables = [...new Set(formula.terms.flat())];
  const stray = variables.find((node) => !isPlain(node));
  if (stray)
    failAt(
      stray,
      `${caller} compares groups, and this term makes none. Use coxph, or group a measurement with cut().`,
    );
  return variables.filter((node) => node.kind !== "call" || node.name !== "strata").map(deparse);
}
