// The results of riskGroups: patients split by one marker, and by each of several.
import { SurvlabError } from "../base/errors.ts";
import { didYouMean, formatNumber, formatP, plural, quote, quoteList } from "../base/text.ts";
import type { Id } from "../frame/ids.ts";
import { outcomeRows, type Outcome } from "../frame/outcome.ts";
import { PredictorTables, type Predictors } from "../frame/predictors.ts";
import { Result, type Description } from "../frame/result.ts";
import { tableFromRows, tableOf, type Table } from "../frame/table.ts";
import type { Model } from "../models/model.ts";
import { indices, observed, where } from "../numeric/vectors.ts";
import { mergeNearTies } from "../survival/data.ts";
import type { Cut } from "./cuts.ts";
import type { Marker } from "./markers.ts";
import { rowsLabel, trainingRowsAmong } from "./seen-rows.ts";
import { SurvivalGroups } from "./survival-groups.ts";

/** The patients to be split. */
export interface Patients {
  /** The one that splits them. */
  readonly model: Model;
  readonly ids?: readonly Id[];
  readonly outcome: Outcome;
  /** True for the rows on which the cut is learned, false for those to which it is applied. */
  readonly training: boolean;
  /** How many of them the model was fitted to. */
  readonly seen: number;
}

/** A marker with the cut that the training rows gave it. */
export interface Splitter {
  readonly marker: Marker;
  readonly cut: Cut;
}

const CAUTION =
  "The model was fitted to these same rows, so even a corrected p-value overstates the evidence. Use .apply on test rows.";

const titleFor = ({ model, seen, outcome }: Patients): string =>
  `${model.record.label} risk groups, ${rowsLabel([seen], outcome.time.length)}`;

const sideOf = (value: number, cut: Cut): number => Number(value > cut.value + cut.tolerance);

function otherPatients({ model }: Patients, X: Predictors, Y: Table): [Patients, PredictorTables] {
  const source = new PredictorTables(X);
  const outcome = source.match(Y);
  const seen = trainingRowsAmong(model, source, outcome, indices(source.count));
  return [{ model, ids: source.ids, outcome, training: false, seen }, source];
}

/** Patients split at a cut of one marker. The cut is learned from the training rows. */
export class RiskGroups extends SurvivalGroups {
  /** What was split: "linear predictor", a component or a variable. */
  readonly marker: string;
  /** The second group is above this. For the linear predictor or a component, that is high risk. */
  readonly cut: number;
  /** On the training rows, the p-value that allows for the search for the cut (Lausen and Schumacher 1992). Null where nothing was searched. */
  readonly pCorrected: number | null;
  private readonly splitter: Splitter;
  private readonly patients: Patients;
  private readonly values: Float64Array;

  /** @internal */
  constructor(splitter: Splitter, patients: Patients, values: Float64Array) {
    const { marker, cut } = splitter;
    const rows = where(values.length, (i) => !Number.isNaN(values[i]));
    if (rows.length === 0)
      throw new SurvlabError(
        `No row of X has a value of ${quote(marker.name)}: each has a missing cell that it needs.`,
      );
    const names = marker.fitted
      ? ["Low risk", "High risk"]
      : ["≤", ">"].map((sign) => `${sign} ${formatNumber(cut.value)}`);
    const codes = Int32Array.from(observed(values), (value) => sideOf(value, cut));
    super(titleFor(patients), mergeNearTies(outcomeRows(patients.outcome, rows)), codes, names);
    this.marker = marker.name;
    this.cut = cut.value;
    this.pCorrected = (patients.training ? cut.pCorrected : null) ?? null;
    this.splitter = splitter;
    this.patients = patients;
    this.values = values;
  }

  /** A row for each patient: `id`, the marker's `value`, and the `group`; null where a cell is missing. */
  get assignments(): Table {
    const { values } = this;
    return tableOf({
      id: [...(this.patients.ids ?? indices(values.length).map((i) => i + 1))],
      value: values,
      group: Array.from(values, (value) =>
        Number.isNaN(value) ? null : this.groups[sideOf(value, this.splitter.cut)].name,
      ),
    });
  }

  /**
   * Splits other patients at the same cut. Nothing is estimated from them, so their log-rank p-value is valid.
   *
   * @example
   * plotKaplanMeier(riskGroups(model).apply(test.X, test.Y));
   */
  apply(X: Predictors, Y: Table): RiskGroups {
    return this.applyTo(...otherPatients(this.patients, X, Y));
  }

  /** @internal */
  applyTo(patients: Patients, source: PredictorTables): RiskGroups {
    return new RiskGroups(this.splitter, patients, this.splitter.marker.on(source));
  }

  /** @internal */
  override get verdict(): string {
    const corrected =
      this.pCorrected === null
        ? ""
        : `; allowing for the search for the cut, p = ${formatP(this.pCorrected)}`;
    return `Cut of ${this.marker} at ${formatNumber(this.cut)}. ${super.verdict ?? "The groups cannot be compared"}${corrected}`;
  }

  /** @internal */
  get warnings(): string[] {
    const missing = this.values.length - observed(this.values).length;
    return missing > 0
      ? [`Left out ${plural(missing, "row")} with missing cells from the groups by ${this.marker}.`]
      : [];
  }

  /** @internal */
  override describe(): Description {
    const { notes = [], ...rest } = super.describe();
    return { ...rest, notes: this.patients.seen > 0 ? [...notes, CAUTION] : notes, warnings: this.warnings };
  }
}

/** Patients split by each of a model's components or variables in turn. */
export class MarkerGroups extends Result {
  /** The names of the markers, in order of their evidence on the training rows. */
  readonly markers: readonly string[];
  /** @internal */
  readonly members: readonly RiskGroups[];
  private readonly patients: Patients;
  private readonly omissions: readonly string[];

  /** @internal */
  constructor(members: readonly RiskGroups[], patients: Patients, omissions: readonly string[]) {
    super();
    this.markers = members.map(({ marker }) => marker);
    this.members = members;
    this.patients = patients;
    this.omissions = omissions;
  }

  /** A row for each `marker`: its `cut`, how many patients are `below` (or on) and `above` it, the log-rank `p` and, on the training rows, `pCorrected`. */
  get summary(): Table {
    const rows = this.members.map(({ marker, cut, groups, p, pCorrected }) => {
      const [below, above] = groups.map(({ data }) => data.time.length);
      return { marker, cut, below, above, p, pCorrected };
    });
    return tableFromRows(rows, [
      "marker",
      "cut",
      "below",
      "above",
      "p",
      ...(this.patients.training ? (["pCorrected"] as const) : []),
    ]);
  }

  /**
   * The groups by one marker.
   *
   * @example
   * plotKaplanMeier(riskGroups(model, { by: "component" }).get("comp_1"));
   */
  get(marker: string): RiskGroups {
    const found = this.members[this.markers.indexOf(marker)];
    if (found) return found;
    const hint =
      didYouMean(String(marker), this.markers) || ` The markers are ${quoteList(this.markers, 8) || "none"}.`;
    throw new SurvlabError(`There are no groups by ${quote(marker)}.${hint}`);
  }

  /**
   * Splits other patients at the same cuts.
   *
   * @example
   * riskGroups(model, { by: "variable", top: 3 }).apply(test.X, test.Y).summary;
   */
  apply(X: Predictors, Y: Table): MarkerGroups {
    const [patients, source] = otherPatients(this.patients, X, Y);
    return new MarkerGroups(
      this.members.map((groups) => groups.applyTo(patients, source)),
      patients,
      this.omissions,
    );
  }

  /** @internal */
  get title(): string {
    return titleFor(this.patients);
  }

  /**
   * All patients as one group, which is what is left to draw when no marker is.
   * @internal
   */
  get everyone(): SurvivalGroups {
    const { outcome } = this.patients;
    const title = "All patients: no marker is left to split them by";
    return new SurvivalGroups(title, mergeNearTies(outcome), new Int32Array(outcome.time.length), ["All"]);
  }

  /** @internal */
  describe(): Description {
    return {
      title: this.title,
      tables: [{ table: this.summary }],
      notes: [
        ...this.omissions,
        this.patients.seen > 0 ? CAUTION : "The p-values are not adjusted for the number of markers.",
      ],
      warnings: this.members.flatMap(({ warnings }) => warnings),
    };
  }
}
