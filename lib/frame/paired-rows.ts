// The one way in for X and Y. Every fit, split, tuning, comparison and evaluation pairs its rows and finds its patients here.
import { SurvlabError } from "../base/errors.ts";
import { is, type Rules } from "../base/options.ts";
import { didYouMean, plural, quote, quoteList } from "../base/text.ts";
import { take } from "../numeric/vectors.ts";
import { outcomeOfCause, type CauseOptions } from "./cause.ts";
import { copyWarnings } from "./copies.ts";
import { idColumnsOf, isPatientName, patientColumnOf } from "./id-columns.ts";
import { idColumnOf, idsOf, matchRows, rowLabel, rowSetOf, sameIds, type Id } from "./ids.ts";
import { levelsOf } from "./levels.ts";
import { numbersOf } from "./numbers.ts";
import { collectLabels, labelsIn, type Labels } from "./labels.ts";
import { findColumn, outcomeOf, outcomeRows, type Outcome } from "./outcome.ts";
import { patientCodes, rowsOfPatientsLabel, type PatientOutcome } from "./patients.ts";
import { PredictorTables } from "./predictors.ts";
import { codesOf, type ByRow } from "./row-values.ts";
import {
  cellReader,
  cellsOf,
  hasColumn,
  isMissing,
  isTable,
  joinRemarks,
  remarksOn,
  tableFromColumns,
  type Remarks,
  type Table,
} from "./table.ts";

export interface IdOptions {
  /**
   * The column that names the patient. It pairs the rows, keeps those of one patient together, and is no predictor.
   * Default: a column `id`, or one that is an id by its name or by the values that the tables share.
   */
  id?: string;
}

export const idRules: Rules<IdOptions> = { id: { ...is.text, expects: "the name of a column" } };

/** Checking this many columns that X and Y share is enough to see that their rows are in different orders. */
const MOST_COMPARED = 20;

/** Predictors and outcome in the row order of X, with whose each row is. */
export class PairedRows {
  readonly source: PredictorTables;
  readonly outcome: Outcome;
  /** From whichever table has them. */
  readonly patientIds?: readonly Id[];
  /** Codes of the patients; absent when each has one row. */
  readonly patients?: Int32Array;
  /** With a `cause`: the column of the status, and the rows in which another cause came first. */
  readonly status?: string;
  readonly competing?: Uint8Array;
  /** For each row of X, its row in Y; absent when they are in the same order. */
  readonly order?: readonly number[];
  private readonly Y: Table;
  private readonly outcomeColumns: readonly (string | undefined)[];
  private readonly byId: boolean;

  /** The columns in `reserved` have another role, and are never taken for ids. */
  constructor(
    X: unknown,
    given: unknown,
    { id, reserved = [], ...causes }: IdOptions & CauseOptions & { reserved?: readonly unknown[] } = {},
  ) {
    // A fault of X is reported before one of Y.
    if (!isTable(given)) new PredictorTables(X);
    const ofCause = outcomeOfCause(given, causes);
    const Y = ofCause?.Y ?? given;
    this.status = ofCause?.status;
    const outcome = outcomeOf(Y);
    this.Y = Y as Table;
    this.outcomeColumns = [
      ...["time", "event", "entry"].map((name) => findColumn(this.Y, name)),
      ...(ofCause ? [ofCause.status] : []),
    ];
    const search = { Y: this.Y, outcome, id, reserved: [...reserved, ...this.outcomeColumns] };
    this.source = new PredictorTables(X, "X", search);
    const { count, keys, shared } = this.source;

    const column = shared.columns.at(-1);
    const ids = column === undefined ? undefined : idsOf(this.Y, column);
    const { time, event, entry } = outcome;
    this.order = matchRows(
      { label: "X", count, ids: keys },
      { label: "Y", count: time.length, ids },
      (a, b) =>
        time[a] === time[b] &&
        event[a] === event[b] &&
        entry?.[a] === entry?.[b] &&
        ofCause?.competing[a] === ofCause?.competing[b],
    );
    this.byId = keys !== undefined && ids !== undefined;
    this.outcome = this.order ? outcomeRows(outcome, this.order) : outcome;
    this.competing = ofCause && (this.order ? take(ofCause.competing, this.order) : ofCause.competing);
    this.patientIds = this.findPatients(id, reserved);
    this.patients = patientCodes(this.patientIds);
  }

  /** The outcome with its patients. */
  get data(): PatientOutcome {
    return { ...this.outcome, ...(this.patients && { patients: this.patients }) };
  }

  /** How the rows were paired and grouped, what was remarked on the outcome, and any copies among the rows. */
  remarks(): Remarks {
    const { source, data } = this;
    const columns = [...source.tables].flatMap(([block, table]) =>
      source.columns(block).map((name) => ({ table, name })),
    );
    const repeats = `These are ${rowsOfPatientsLabel(data)}. A patient's rows stay together, and are one cluster in standard errors.`;
    return joinRemarks(
      this.pairingRemarks(),
      remarksOn(this.Y, [findColumn(this.Y, "event")!]),
      { notes: data.patients ? [repeats] : [] },
      { warnings: copyWarnings(data, columns.length, (k) => cellReader(columns[k].table, columns[k].name)) },
    );
  }

  /** Whether X or Y has this column. */
  has(name: string): boolean {
    return this.tables().some((table) => hasColumn(table, name));
  }

  /** An option's number for each row. */
  numbers(option: string, given: ByRow, { positive = false, orZero = false } = {}): Float64Array {
    const { table, name, label, inOrder } = this.locate(option, given);
    const values = numbersOf(table, name, label);
    const bad = positive ? values.findIndex((value) => value < 0 || (value === 0 && !orZero)) : -1;
    if (bad >= 0)
      throw new SurvlabError(
        `${option} must be ${orZero ? "0 or more" : "above 0"}, but ${rowLabel(table, bad)} has ${values[bad]}. Correct it, or remove the row.`,
      );
    return inOrder(values);
  }

  /** An option's category for each row: codes 0, 1, … and the level that each stands for. */
  categories(option: string, given: ByRow): { codes: Float64Array; levels: string[] } {
    const { table, name, inOrder } = this.locate(option, given);
    const levels = levelsOf(table, name);
    return { codes: inOrder(codesOf(table, name, levels)), levels };
  }

  /** The blocks, and then Y. */
  private tables(): Table[] {
    return [...this.source.tables.values(), this.Y];
  }

  /** The label and unit of Y's time column, under the name "time". */
  get timeLabels(): Labels | undefined {
    const [column] = this.outcomeColumns;
    return collectLabels([["time", column === undefined ? undefined : labelsIn(this.Y, [column])?.[column]]]);
  }

  private findPatients(id: string | undefined, reserved: readonly unknown[]): readonly Id[] | undefined {
    const tables = this.tables();
    const read = (t: number, name: string): readonly Id[] => {
      const ids = idsOf(tables[t], name)!;
      return t === tables.length - 1 && this.order ? this.order.map((i) => ids[i]) : ids;
    };
    if (id !== undefined) {
      this.find("id", id);
      return read(
        tables.findIndex((table) => hasColumn(table, id)),
        id,
      );
    }
    const { shared, keys } = this.source;
    const evident = tables.flatMap((table, t) => {
      const name = patientColumnOf(table);
      const isKey = name === shared.columns[t] && keys;
      return name === undefined || isKey || reserved.includes(name) ? [] : [{ name, ids: read(t, name) }];
    });
    const repeated = evident.find(({ name, ids }) => isPatientName(name) && patientCodes(ids));
    return repeated?.ids ?? (shared.certain ? keys : undefined) ?? evident[0]?.ids;
  }

  private pairingRemarks(): Partial<Remarks> {
    const { source, Y } = this;
    const sides = this.tables().map((table, t) => ({
      label: t === source.tables.size ? "Y" : source.labelOf([...source.tables.keys()][t]),
      paired: source.shared.columns[t],
      id: source.shared.columns[t] ?? idColumnsOf(table)[0],
    }));
    if (this.byId && sides.every(({ paired }) => paired !== undefined)) {
      const unusual = sides.some(({ paired }, t) => paired !== idColumnOf(this.tables()[t]));
      const names = quoteList([...new Set(sides.map(({ paired }) => paired))]);
      return { notes: unusual ? [`Rows were paired by the ids in ${names}.`] : [] };
    }
    const cure = "Give each table a column with the same ids, and name it with the option id if need be.";
    const [first] = source.tables.values();
    const differing = Y.columnNames()
      .filter((name) => !this.byId && hasColumn(first, name) && !this.outcomeColumns.includes(name))
      .slice(0, MOST_COMPARED)
      .find((name) => {
        const [inX, inY] = [first, Y].map((table) => Array.from(cellsOf(table, name), String));
        return !sameIds(inX, inY) && sameIds(inX.sort(), inY.sort());
      });
    if (differing !== undefined)
      return {
        warnings: [
          `Rows were paired by position, but X and Y have the values of ${quote(differing)} in different orders. ${cure}`,
        ],
      };
    const lacking = sides.filter(({ id }) => id === undefined).map(({ label }) => label);
    if (lacking.length === sides.length) return {};
    if (lacking.length > 0)
      return { notes: [`Rows were paired by position, since there are no ids in ${lacking.join(" or ")}.`] };
    const columns = sides.map(({ label, id }) => `${quote(id)} of ${label}`).join(" and ");
    return { warnings: [`Rows were paired by position, since the ids in ${columns} do not match. ${cure}`] };
  }

  private locate(
    option: string,
    given: ByRow,
  ): { table: Table; name: string; label: string; inOrder(values: Float64Array): Float64Array } {
    const [table, name, label] = this.find(option, given);
    const order = typeof given === "string" ? label === "Y" && this.order : this.orderOf(table, label);
    const gap = Array.from(cellsOf(table, name)).findIndex(isMissing);
    if (gap >= 0)
      throw new SurvlabError(
        `${option} has no value in ${rowLabel(table, gap)}. Fill it in, or remove the row.`,
      );
    return { table, name, label, inOrder: (values) => (order ? take(values, order) : values) };
  }

  /** For each row of X, its row in a table that an option holds. */
  private orderOf(table: Table, label: string): number[] | undefined {
    const other = rowSetOf(table, label);
    // `predict` numbers the rows of an X whose ids are not in their usual place.
    const [first] = this.source.tables.values();
    const numbered = idColumnOf(first) === undefined && other.ids?.every((id, i) => id === i + 1);
    return matchRows(this.source, numbered ? { ...other, ids: undefined } : other);
  }

  private find(option: string, given: ByRow): [table: Table, name: string, label: string] {
    if (typeof given === "string") {
      const tables = this.tables();
      const t = tables.findIndex((candidate) => hasColumn(candidate, given));
      if (t >= 0) return [tables[t], given, t === tables.length - 1 ? "Y" : "X"];
      const hint = didYouMean(
        given,
        tables.flatMap((candidate) => candidate.columnNames()),
      );
      throw new SurvlabError(`${option} names ${quote(given)}, which is a column of neither X nor Y.${hint}`);
    }
    if (!isTable(given)) return [tableFromColumns([[option, given]]), option, option];
    const id = idColumnOf(given);
    const names = given.columnNames().filter((name) => name !== id);
    if (names.length === 1) return [given, names[0], option];
    throw new SurvlabError(
      `The table in ${option} has ${plural(names.length, "column")} beside its ids. Select the one to use.`,
    );
  }
}
