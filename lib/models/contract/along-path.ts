import { SurvlabError } from "../../base/errors.ts";
import { formatNumber } from "../../base/text.ts";
import { tableOf, type Table } from "../../frame/table.ts";
import { asList, extent } from "../../numeric/vectors.ts";
import { lacking, need } from "./abilities.ts";
import type { Model } from "./model.ts";

/** A lambda that was copied from a printed table has four digits. */
const TOLERANCE = 1e-3;

/** The predictions of a model at some penalties of its path. For a list, they are stacked under a column `lambda`. */
export function predictAlongPath(
  model: Model,
  lambda: number | readonly number[],
  predict: (at: Model) => Table,
): Table {
  const caller = "predict with lambda";
  const { steps, modelAt } = need(model, "path", caller);
  if (!modelAt)
    throw lacking(model, "fit for each step of its path", caller, "Fit it again with that lambda.");
  const tables = asList(lambda).map((wanted) => {
    const distances = steps.map((step) => Math.abs(step.lambda - wanted));
    const nearest = distances.indexOf(extent(distances)[0]);
    if (distances[nearest] > TOLERANCE * wanted)
      throw new SurvlabError(
        `lambda ${wanted} is not on this model's path; the nearest is ${formatNumber(steps[nearest].lambda)}. Take one from .path, or fit again with that lambda.`,
      );
    const table = predict(modelAt(nearest));
    if (typeof lambda === "number") return table;
    return tableOf({ lambda: new Float64Array(table.numRows()).fill(steps[nearest].lambda) }).assign(table);
  });
  return tables.length > 1 ? tables[0].concat(tables.slice(1)) : tables[0];
}
