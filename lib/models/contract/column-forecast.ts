// Predictions that another tool made, and that stand in columns of X, as a model for the scorer.
import { SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { rowLabel } from "../../frame/ids.ts";
import { numbersOf } from "../../frame/numbers.ts";
import { PredictorTables, type PredictorSource } from "../../frame/predictors.ts";
import { requireColumns, type Table } from "../../frame/table.ts";
import { Model, type FitRecord } from "./model.ts";
import type { Forecast } from "./predict.ts";
import { statedForecast, statedPosition } from "./stated-times.ts";
import { mean, where } from "../../numeric/vectors.ts";

export interface ColumnRecord extends FitRecord {
  /** One for each of the times, or with no times the one of the score. */
  readonly columns: readonly string[];
  readonly times: readonly number[];
}

function tableWith(source: PredictorSource, column: string): Table {
  const [first] = source instanceof PredictorTables ? source.tables.values() : [source.table()];
  const table = source.tableWith(column) ?? first;
  requireColumns(table, [column], "X");
  return table;
}

function risksIn(source: PredictorSource, column: string): Float64Array {
  const table = tableWith(source, column);
  const risks = numbersOf(table, column, "X");
  const bad = risks.findIndex((risk) => risk < 0 || risk > 1);
  if (bad < 0) return risks;
  throw new SurvlabError(
    `A risk lies between 0 and 1, but ${quote(column)} is ${risks[bad]} in ${rowLabel(table, bad)}. Divide percentages by 100, and pass a score by its name alone.`,
  );
}

export class ColumnModel extends Model<ColumnRecord> {
  static readonly family = "columns";

  protected forecastPrepared(source: PredictorSource): Forecast {
    const { label, columns, times } = this.record;
    if (times.length === 0) {
      const score = numbersOf(tableWith(source, columns[0]), columns[0], "X");
      return statedForecast(label, score, times, () => score);
    }
    const risks = columns.map((column) => risksIn(source, column));
    // Tools that model each time alone can give a few rows a falling risk.
    if (where(source.count, (i) => risks.at(-1)![i] < risks[0][i]).length > source.count / 2)
      throw new SurvlabError(
        `In most rows ${quote(columns.at(-1))} is below ${quote(columns[0])}, but a risk grows with time. If these are chances of survival, pass 1 minus each.`,
      );
    const score = risks[0].map((_, i) => mean(risks.map((own) => own[i])));
    return {
      ...statedForecast(label, score, times, (k) => risks[k].map((risk) => -Math.log1p(-risk))),
      lpAt: (time) => risks[statedPosition(times, time)] ?? score,
    };
  }
}
