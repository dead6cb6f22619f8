import { order } from "../numeric/sorting.ts";
import { rowsByStratum, weightsOf, type SurvivalData } from "../survival/data.ts";
import { harrellPairs, type PairCount } from "./concordance.ts";

/** Harrell's pairs, or SurvBregDiv's: scores within 1e-4 are tied, and two events at one time are a tied pair. */
export type PairRule = "harrell" | "survbregdiv";

/** Up to this many rows, visiting every pair is faster than sorting the scores. */
const FEW_ROWS = 300;

/** The C-index of one set of rows, for many scores in turn. */
export function pairCounter(data: SurvivalData, rule: PairRule): (score: Float64Array) => PairCount {
  const { time, event, entry } = data;
  if (data.competing || (rule === "harrell" && time.length > FEW_ROWS))
    return (score) => harrellPairs(data, score);
  const [margin, weights] = [rule === "harrell" ? 0 : 1e-4, weightsOf(data)];
  const strata = rowsByStratum(data, order(time)).map((rows) =>
    rows.sort((i, j) => time[i] - time[j] || event[j] - event[i]),
  );
  return (score) => {
    let [pairs, agreement] = [0, 0];
    for (const rows of strata) {
      for (let first = 0; first < rows.length; first++) {
        const i = rows[first];
        for (let later = first + 1; event[i] && later < rows.length; later++) {
          const j = rows[later];
          const together = event[j] && time[j] === time[i];
          if ((together && rule === "harrell") || (entry && entry[j] >= time[i])) continue;
          const [weight, lead] = [weights[i] * weights[j], score[i] - score[j]];
          pairs += weight;
          agreement += together || Math.abs(lead) <= margin ? weight / 2 : lead > 0 ? weight : 0;
        }
      }
    }
    return { pairs, cIndex: agreement / pairs };
  };
}
