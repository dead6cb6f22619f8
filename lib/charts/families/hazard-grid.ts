// The predictions behind the charts of a model that has a hazard rate.
import { SurvlabError } from "../../base/errors.ts";
import { didYouMean, formatNumber, listOf, quote, quoteList } from "../../base/text.ts";
import { idsOf } from "../../frame/ids.ts";
import { hiddenColumnsOf, shownId } from "../../frame/shown-ids.ts";
import { cellsOf, hasColumn, tableOf, takeRows, type Table } from "../../frame/table.ts";
import { need } from "../../models/contract/abilities.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import type { ScoredRecord } from "../../models/hazard/risk-score.ts";
import type { CovariateSummary } from "../../models/surv-pen/record.ts";
import { SmoothHazardModel } from "../../models/surv-pen/smooth-model.ts";
import { column } from "../../numeric/dense.ts";
import { extent, indices, linearGrid } from "../../numeric/vectors.ts";
import type { Namer } from "../labels.ts";

export type Quantity = "hazard" | "survival" | "expected" | "hazardRatio";

export interface CurvePoint {
  readonly time: number;
  /** NaN for a patient who cannot be predicted. */
  readonly estimate: number;
  readonly lower?: number;
  readonly upper?: number;
  /** Why there is no estimate, where the model says. */
  readonly note?: string | null;
}

const hasSteps = ({ record }: Model): boolean => (record.preprocessing?.steps.length ?? 0) > 0;

/** The model to draw, the end of its time axis, and the time at which to draw along a covariate. */
export function readHazardModel(
  given: unknown,
  patients: unknown,
  caller: string,
): { model: Model; lastTime: number; middleTime: number } {
  const model = checkModel(given, `The first argument of ${caller}`);
  const { lastTime } = need(model, "hazard", caller);
  const { lpTime: middleTime = lastTime / 2 } = model.record as Partial<ScoredRecord>;
  if (patients !== undefined || !(model instanceof SmoothHazardModel && hasSteps(model)))
    return { model, lastTime, middleTime };
  // Its typical patient is in the units that the steps give, and must not go through them again.
  return {
    model: new SmoothHazardModel({ ...model.record, preprocessing: undefined }),
    lastTime,
    middleTime,
  };
}

/** What a survPen model knows of the columns that `predict` takes. */
function summariesOf(model: Model): readonly CovariateSummary[] | undefined {
  return model instanceof SmoothHazardModel && !hasSteps(model) ? model.record.covariates : undefined;
}

export function quantityTitle(model: Model, type: Quantity): string {
  const titles = (model.record.options as { expected?: string }).expected
    ? ["Excess hazard", "Net survival", "Cumulative excess hazard", "Excess hazard ratio"]
    : ["Hazard", "Survival probability", "Cumulative hazard", "Hazard ratio"];
  return titles[["hazard", "survival", "expected", "hazardRatio"].indexOf(type)];
}

/** A hazard may be infinite at 0, so its curve starts just after. */
export function timesUpTo(until: number, type: Quantity, count: number): number[] {
  return Array.from(linearGrid(type === "survival" || type === "expected" ? 0 : until / 200, until, count));
}

/** The ranges of the numeric columns of the training rows. */
function trainingRanges(model: Model): Pick<CovariateSummary, "name" | "range">[] {
  const {
    columns = [],
    blocks = [],
    covariates,
  } = model.training("Drawing along a covariate without a range");
  return [
    ...columns.filter(({ levels }) => !levels).map(({ name, values }) => ({ name, range: extent(values) })),
    ...[...blocks, ...(covariates ? [covariates] : [])].flatMap(({ columns: names, values }) =>
      names.map((name, j) => ({ name, range: extent(column(values, j)) })),
    ),
  ];
}

/** The ends of a covariate's axis: as `given`, or else those of the training rows. */
export function covariateRange(
  model: Model,
  patients: Table,
  name: string,
  given?: readonly number[],
): readonly number[] {
  if (given && !summariesOf(model) && hasColumn(patients, name)) return given;
  if (hasSteps(model))
    throw new SurvlabError(
      `This model's steps change its columns, so give the patients a column ${quote(name)}, and the ends of its axis, as in { range: [40, 80] }.`,
    );
  const candidates =
    summariesOf(model) ?? trainingRanges(model).filter((own) => hasColumn(patients, own.name));
  const continuous = candidates.filter(({ range }) => range);
  const found = continuous.find((covariate) => covariate.name === name);
  if (found) return given ?? found.range!;
  const names = continuous.map((covariate) => covariate.name);
  throw new SurvlabError(
    `${quote(name)} is no continuous covariate of this model.${didYouMean(name, names) || ` It has ${quoteList(names, 8) || "none"}.`}`,
  );
}

/** The columns that only random effects read. */
function groupColumns({ record: { terms, reads } }: SmoothHazardModel): string[] {
  const others = reads.filter((_, k) => terms[k].kind !== "rd").flat();
  return reads.flat().filter((name) => !others.includes(name));
}

const lacking = (model: SmoothHazardModel, patients: Table): CovariateSummary[] =>
  (summariesOf(model) ?? []).filter(
    ({ name }) => !hasColumn(patients, name) && !groupColumns(model).includes(name),
  );

const shown = (value: unknown): string =>
  typeof value === "number"
    ? formatNumber(value, 3)
        .replace(/(\.\d*?)0+$/, "$1")
        .replace(/\.$/, "")
    : String(value);

/** Says which values were filled in. */
export function typicalNote(model: Model, patients: Table): string {
  const filled = model instanceof SmoothHazardModel ? lacking(model, patients) : [];
  return filled.length > 0
    ? `At ${listOf(
        filled.map(({ name, typical }) => `${model.readerNames.get(name) ?? name} = ${shown(typical)}`),
        6,
      )}.`
    : "";
}

/** Their ids or, for a few columns, their values. */
export function patientNames(patients: Table, nameOf: Namer): string[] {
  const ids = idsOf(patients)?.map(shownId);
  const names = patients.columnNames();
  const hidden = hiddenColumnsOf(patients);
  const cell = (name: string, i: number): unknown =>
    hidden.includes(name) ? shownId(cellsOf(patients, name)[i]) : cellsOf(patients, name)[i];
  const values = (i: number): string =>
    names.map((name) => `${nameOf(name)} = ${shown(cell(name, i))}`).join(", ");
  return indices(patients.numRows()).map((i) =>
    ids && hasColumn(patients, "id")
      ? String(ids[i])
      : names.length <= 3
        ? values(i)
        : String(ids?.[i] ?? `Row ${i + 1}`),
  );
}

/** Each patient at each of the `values` of one column. */
export function varying(patients: Table, name: string, values: ArrayLike<number>): Table {
  const rows = indices(patients.numRows() * values.length);
  const repeated = takeRows(
    patients,
    rows.map((k) => Math.floor(k / values.length)),
  );
  return repeated.assign(
    tableOf([
      ["id", rows],
      [name, rows.map((k) => values[k % values.length])],
    ]),
  );
}

/** Why a patient has no prediction. */
export function unpredictable(who: string, note?: unknown): SurvlabError {
  return new SurvlabError(
    typeof note === "string" && !note.startsWith("extrapolated")
      ? `${who} cannot be drawn: ${note}. Change that value, or remove the row.`
      : `${who} lacks a value that the model needs. Fill it in, or remove the row.`,
  );
}

/** Each of the patients, who are called `names`, has an equal share of `estimates`, and must have a value in it. */
export function requireEstimates(estimates: readonly CurvePoint[], names: readonly string[]): void {
  const each = estimates.length / names.length;
  names.forEach((name, i) => {
    const own = estimates.slice(i * each, (i + 1) * each);
    if (own.every(({ estimate }) => Number.isNaN(estimate)))
      throw unpredictable(`The patient ${name}`, own[0].note);
  });
}

/** For each patient and, fastest, each time. A survPen model takes typical values for the columns that are not given. */
export function estimatesOf(
  model: Model,
  patients: Table,
  {
    type,
    times,
    reference,
    interval = true,
  }: { type: Quantity; times: number[]; reference?: Table; interval?: boolean },
): CurvePoint[] {
  const renamed = (table: Table): CurvePoint[] =>
    (table.objects() as (CurvePoint & Record<Quantity, number | null>)[]).map((row) => ({
      ...row,
      estimate: row[type] ?? NaN,
    }));
  if ((type === "hazardRatio") !== (reference !== undefined))
    throw new SurvlabError('A reference patient goes with the type "hazardRatio", and that type needs one.');
  if (reference) {
    const [{ estimate, note }] = estimatesOf(model, reference, {
      type: "hazard",
      times: times.slice(-1),
      interval: false,
    });
    if (Number.isNaN(estimate)) throw unpredictable("The reference patient", note);
  }
  if (!(model instanceof SmoothHazardModel)) {
    if (type !== "hazardRatio") return renamed(model.predict(patients, { type, times }));
    const [own, base] = [patients, reference!].map((side) =>
      estimatesOf(model, side, { type: "hazard", times }),
    );
    return own.map(({ time, estimate, note }, k) => ({
      time,
      note,
      estimate: estimate / base[k % base.length].estimate,
    }));
  }
  const completed = (table: Table): Table => {
    const rows = indices(table.numRows());
    return table.assign(
      tableOf([
        ["id", rows],
        ...lacking(model, table).map(({ name, typical }) => [name, rows.map(() => typical)] as const),
      ]),
    );
  };
  const randomEffects = groupColumns(model).every((name) => hasColumn(patients, name));
  return renamed(
    type === "hazardRatio"
      ? model.hazardRatio(completed(patients), completed(reference!), { times, randomEffects })
      : model.predict(completed(patients), { type, times, randomEffects, interval }),
  );
}

/** For a subtitle, after `lead`, when a chart goes on `until` after the training follow-up. */
export function extrapolationNote({ record: { followUp } }: Model, until: number, lead = ""): string {
  const end = followUp ? extent(followUp)[1] : Infinity;
  return until > end
    ? `${lead}Extrapolated past ${formatNumber(end)}, where the training follow-up ends.`
    : "";
}
