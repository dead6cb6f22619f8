// Reads the cases of reference/roc.
import { data, fromOne, outcomeFrom } from "./reference.ts";

/** `{ time, event, marker }` for the rows of a case. */
export async function markerCase({ data: [file], inputs: { rows: numbers, time, event, marker } }) {
  const all = (await data(file)).objects();
  const rows = fromOne(numbers).map((i) => all[i]);
  return {
    ...outcomeFrom(
      rows,
      (d) => d[event.column] === event.equals,
      (d) => d[time.column] / time.divideBy,
    ),
    marker: Float64Array.from(marker.column ? rows.map((d) => d[marker.column] * marker.times) : marker),
  };
}
