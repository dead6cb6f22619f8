// The results of riskGroups: patients split by one marker, and by each of several.
import { attempt, SurvlabError } from "../../base/errors.ts";
import { checkOptions } from "../../base/options.ts";
import { didYouMean, formatNumber, formatP, plural, quote, quoteList } from "../../base/text.ts";
import type { Id } from "../../frame/ids.ts";
import type { ReaderNames } from "../../frame/labels.ts";
import { countPatients, dependenceOf } from "../../frame/patients.ts";
import { PredictorTables, type Predictors } from "../../frame/predictors.ts";
import { Result, type Description } from "../../frame/result.ts";
import { joinRemarks, tableFromRows, tableOf, type Remarks, type Table } from "../../frame/table.ts";
import { waldCoefficient } from "../../models/contract/coefficients.ts";
import type { Model } from "../../models/contract/model.ts";
import { trainingRowsAmong, type KnownRows } from "../../models/contract/seen-rows.ts";
import { distinct, sorted } from "../../numeric/sorting.ts";
import { indices, observed, sum, where } from "../../numeric/vectors.ts";
import { levelEffects } from "../../survival/column-effects.ts";
import { searchedP } from "../../survival/cut-point.ts";
import { dataRows, mergeNearTies, needsRobustVariance, type SurvivalData } from "../../survival/data.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { SurvivalGroups } from "../curves/survival-groups.ts";
import { rowsLabel, seenBy, seenRemarks, type Seen } from "../evaluation/seen-rows.ts";
import { pairTestRows, testRowRules, testWeights, type TestRowOptions } from "../evaluation/test-rows.ts";
import { valuesOfCut, type Cut } from "./cuts.ts";
import { withinStrata, type Marker } from "./markers.ts";

/** The patients to be split. */
export interface Patients {
  /** The one that splits them; absent when plain columns do. */
  readonly model?: Model;
  /** Without a model, the rows that gave the cuts, with the marker whose values serve as their `lp`. */
  readonly learnedFrom?: { readonly rows: KnownRows; readonly marker: Marker };
  readonly ids?: readonly Id[];
  /** With the weights and patients, and the strata of the model. */
  readonly outcome: SurvivalData;
  /** By row, its stratum, or NaN for one that the model does not know. */
  readonly strata?: ArrayLike<number>;
  readonly remarks?: Partial<Remarks>;
  /** True for the rows on which the cut is learned, false for those to which it is applied. */
  readonly training: boolean;
  readonly seen: Seen;
}

/** A marker with the cut that the training rows gave it. */
export interface Splitter {
  readonly marker: Marker;
  readonly cut: Cut;
  /** In a stratified model, the training means by stratum, which are taken off the marker. */
  readonly means?: Map<number, number>;
}

const cautionFor = ({ model }: Patients): string =>
  model
    ? "The model was fitted to these same rows, so even a corrected p-value overstates the evidence. Use .apply on test rows."
    : "A cut that was searched for on these same rows makes p too small. Read pCorrected, or use .apply on test rows.";

const titleFor = ({ model, seen, outcome }: Patients): string =>
  `${model ? `${model.record.label} risk` : "Risk"} groups, ${rowsLabel([seen], outcome.time.length)}`;

const sideOf = (value: number, cut: Cut): number =>
  valuesOfCut(cut).filter((limit) => value > limit + cut.tolerance).length;

function groupNames({ fitted }: Marker, cuts: readonly number[]): string[] {
  if (fitted && cuts.length <= 2)
    return ["Low risk", ...cuts.slice(1).map(() => "Intermediate risk"), "High risk"];
  if (fitted) return ["Lowest risk", ...cuts.slice(1).map((_, k) => `Risk group ${k + 2}`), "Highest risk"];
  const brief = cuts.map((value) => formatNumber(value));
  const limits = new Set(brief).size === cuts.length ? brief : cuts.map(String);
  const between = limits.slice(1).map((limit, k) => `> ${limits[k]}, ≤ ${limit}`);
  return [`≤ ${limits[0]}`, ...between, `> ${limits.at(-1)}`];
}

const RATIO_COLUMNS = ["group", "versus", "hazardRatio", "lower", "upper", "p", "note"] as const;

type RatioRow = Partial<Record<(typeof RATIO_COLUMNS)[number], string | number>>;

function otherPatients(
  { model, learnedFrom }: Patients,
  X: Predictors,
  Y: Table,
  options?: TestRowOptions,
): [Patients, PredictorTables] {
  const given = checkOptions("apply", options, testRowRules);
  if (!model) return otherPlainPatients(learnedFrom!, X, Y, given);
  const named = [["The model", model] as const];
  const paired = pairTestRows(named, X, Y, given);
  const { source, patientIds } = paired;
  const { weights, ...weighting } = testWeights(paired, named, given.weights);
  // Splitting by one variable needs neither the model's other columns nor its strata.
  const found = attempt(() => {
    const forecast = model.forecast(source);
    return { lp: forecast.lp, strata: forecast.strata?.() };
  });
  const { lp, strata } =
    found instanceof SurvlabError ? ({} as Partial<Exclude<typeof found, SurvlabError>>) : found;
  const outcome = { ...paired.data, weights };
  const seen = seenBy(model, { patientIds, outcome, lp });
  const remarks = joinRemarks(seenRemarks("The model", seen), weighting, paired.remarks());
  return [{ model, ids: source.ids, outcome, strata, training: false, seen, remarks }, source];
}

function otherPlainPatients(
  learnedFrom: NonNullable<Patients["learnedFrom"]>,
  X: Predictors,
  Y: Table,
  options: TestRowOptions,
): [Patients, PredictorTables] {
  const paired = pairTestRows([], X, Y, options);
  const { source, patientIds } = paired;
  const outcome = { ...paired.data, weights: testWeights(paired, [], options.weights).weights };
  const values = attempt(() => learnedFrom.marker.on(source));
  const lp = values instanceof SurvlabError ? undefined : values;
  const seen = {
    trained: trainingRowsAmong(learnedFrom.rows, { patientIds, outcome, lp }).length,
    borrowed: 0,
  };
  const remarks = joinRemarks(seenRemarks("The cut", seen), paired.remarks());
  return [{ learnedFrom, ids: source.ids, outcome, training: false, seen, remarks }, source];
}

/** What may mislead in the groups of some `rows`. */
function groupRemarks(
  { marker, means, cut }: Splitter,
  { model, outcome, strata, remarks }: Patients,
  rows: number,
): Remarks {
  const missing = outcome.time.length - rows;
  const warnings = [];
  if (missing > 0)
    warnings.push(
      `Left out ${plural(missing, "row")} with missing cells${strata ? " or an unknown stratum" : ""} from the groups by ${marker.name}.`,
    );
  if (cut.asked)
    warnings.push(
      `Tied values of ${marker.name} allow only ${valuesOfCut(cut).length + 1} of the ${cut.asked} groups.`,
    );
  if (model?.record.incidenceOf !== undefined)
    warnings.push(
      "The curves take the competing causes as censoring, so they overstate the risk. Draw the groups in .assignments with cumulativeIncidence.",
    );
  const within = means
    ? "The marker is taken relative to its training mean in the row's stratum, and the"
    : "The";
  return joinRemarks({ warnings, notes: strata ? [`${within} test is stratified.`] : [] }, remarks);
}

/** Patients split at a cut of one marker. The cut is learned from the training rows. */
export class RiskGroups extends SurvivalGroups {
  /** What was split: "linear predictor", a component or a variable. */
  readonly marker: string;
  /** The second group is above this. For the linear predictor or a component, that is a higher risk. */
  readonly cut: number;
  /** All the cuts, ascending. A value on a cut is in the group below it. */
  readonly cuts: readonly number[];
  /** On the training rows, the p-value that allows for the search for the cut (Lausen and Schumacher 1992). Null where nothing was searched. */
  readonly pCorrected: number | null;
  private readonly splitter: Splitter;
  private readonly patients: Patients;
  private readonly values: Float64Array;
  private readonly grouped: { readonly data: SurvivalData; readonly codes: Int32Array };

  /** @internal */
  constructor(splitter: Splitter, patients: Patients, raw: Float64Array) {
    const { marker, cut, means } = splitter;
    const { strata, outcome } = patients;
    if (means && !strata)
      throw new SurvlabError(
        "The cut is within the model's strata, and X does not have their column. Add it to X.",
      );
    const values = means ? withinStrata(raw, strata, means) : raw;
    const rows = where(values.length, (i) => !Number.isNaN(values[i] + (strata?.[i] ?? 0)));
    if (rows.length === 0)
      throw new SurvlabError(
        `No row of X has a value of ${quote(marker.name)}: each has a missing cell that it needs.`,
      );
    const names = groupNames(marker, valuesOfCut(cut));
    const codes = Int32Array.from(rows, (i) => sideOf(values[i], cut));
    const data = { ...dataRows(outcome, rows), strata: strata && Int32Array.from(rows, (i) => strata[i]) };
    const robust = data.weights !== undefined || dependenceOf(data) !== undefined;
    super(
      titleFor(patients),
      mergeNearTies(data),
      codes,
      names.map((name) => ({ name })),
      { robust },
      groupRemarks(splitter, patients, rows.length),
    );
    this.marker = marker.name;
    this.cut = cut.value;
    this.cuts = valuesOfCut(cut);
    this.grouped = { data, codes };
    // The search takes the rows for independent, so otherwise its allowance is made on the robust statistic.
    const searched = patients.training && cut.pCorrected !== undefined;
    this.pCorrected = !searched
      ? null
      : robust
        ? searchedP(Math.sqrt(this.test.chisq), cut.minProportion!)
        : cut.pCorrected!;
    this.splitter = splitter;
    this.patients = patients;
    this.values = values;
  }

  /**
   * A row for each `group` and each lower one that it stands `versus`, from one Cox model of the groups: `hazardRatio`, its 95% limits
   * `lower` and `upper`, and `p`. Where there is no finite ratio, `note` says why.
   */
  get hazardRatios(): Table {
    return tableFromRows(this.ratioRows(), RATIO_COLUMNS);
  }

  /** @internal */
  ratioRows(): RatioRow[] {
    const { data, codes } = this.grouped;
    const sets = new RiskSets(mergeNearTies(data));
    const robust = needsRobustVariance(data);
    const names = this.groups.map(({ name }) => name);
    return names.slice(0, -1).flatMap((versus, reference) => {
      // Turning the codes puts the reference first, and the higher groups after it.
      const turned = codes.map((code) => (code - reference + names.length) % names.length);
      const effects = levelEffects(turned, names.length, sets, { robust });
      return names.slice(reference + 1).map((group, k) => {
        const { hazardRatio, lower, upper, p } = waldCoefficient(group, effects[k].coef, effects[k].se);
        return { group, versus, hazardRatio, lower, upper, p, note: effects[k].flaw };
      });
    });
  }

  /** @internal */
  override get readerNames(): ReaderNames {
    return new Map([[this.marker, this.splitter.marker.title ?? this.marker]]);
  }

  /**
   * As in "at 1.5, 3".
   * @internal
   */
  get cutText(): string {
    return `at ${this.cuts.map((value) => formatNumber(value)).join(", ")}`;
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
  apply(X: Predictors, Y: Table, options?: TestRowOptions): RiskGroups {
    return this.applyTo(...otherPatients(this.patients, X, Y, options));
  }

  /**
   * The same patients split at each tenth of the marker, and at this cut, in ascending order.
   * @internal
   */
  alongCuts(): RiskGroups[] {
    if (this.cuts.length > 1) return [this];
    const ascending = sorted(observed(this.values));
    const tenths = indices(9).map((k) => ascending[Math.floor(((k + 1) * (ascending.length - 1)) / 10)]);
    // The values are already relative to their strata.
    const { marker, cut } = this.splitter;
    return Array.from(
      distinct([...tenths.filter((value) => value < ascending.at(-1)!), this.cut]),
      (value) =>
        value === this.cut
          ? this
          : new RiskGroups({ marker, cut: { value, tolerance: cut.tolerance } }, this.patients, this.values),
    );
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
    return `Cut of ${this.splitter.marker.title ?? this.marker} ${this.cutText}. ${super.verdict ?? "The groups cannot be compared"}${corrected}`;
  }

  /** @internal */
  override describe(): Description {
    const { notes = [], tables = [], ...rest } = super.describe();
    const ratios = { caption: "Hazard ratios", table: this.hazardRatios };
    return {
      ...rest,
      tables: [...tables, ratios],
      notes: this.patients.seen.trained ? [...notes, cautionFor(this.patients)] : notes,
    };
  }
}

/** Patients split by each of a model's components or variables, or by each of some columns, in turn. */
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

  /** A row for each `marker`: its (lowest) `cut`, how many patients are `below` (or on) and `above` it, the log-rank `p` and, on the training rows, `pCorrected`. */
  get summary(): Table {
    const rows = this.members.map(({ marker, cut, groups, p, pCorrected }) => {
      const [below, ...higher] = groups.map(({ data }) => countPatients(data));
      return { marker, cut, below, above: sum(higher), p, pCorrected };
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

  /** The `hazardRatios` between the groups of every `marker`. */
  get hazardRatios(): Table {
    const rows = this.members.flatMap((groups) =>
      groups.ratioRows().map((row) => ({ marker: groups.marker, ...row })),
    );
    return tableFromRows(rows, ["marker", ...RATIO_COLUMNS]);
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
  apply(X: Predictors, Y: Table, options?: TestRowOptions): MarkerGroups {
    const [patients, source] = otherPatients(this.patients, X, Y, options);
    return new MarkerGroups(
      this.members.map((groups) => groups.applyTo(patients, source)),
      patients,
      this.omissions,
    );
  }

  /** @internal */
  get readerNames(): ReaderNames {
    return new Map(this.members.flatMap((groups) => [...groups.readerNames]));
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
    return new SurvivalGroups(title, mergeNearTies(outcome), new Int32Array(outcome.time.length), [
      { name: "All" },
    ]);
  }

  /** @internal */
  describe(): Description {
    return {
      title: this.title,
      tables: [{ table: this.summary }],
      notes: [
        ...this.omissions,
        this.patients.seen.trained
          ? cautionFor(this.patients)
          : "The p-values are not adjusted for the number of markers.",
      ],
      warnings: [...new Set(this.members.flatMap(({ warnings }) => warnings))],
    };
  }
}
