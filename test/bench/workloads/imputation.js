import * as aq from "arquero";
import { imputeMultiple } from "../../../dist/lib/index.js";
import { columnsOf } from "../../../dist/lib/numeric/dense.js";
import { Random } from "../../../dist/lib/numeric/random.js";
import { measure, peerOf } from "../measure.js";
import { simulate } from "../simulate.js";

/** Of twelve columns, six lack a fifth of their cells: three of numbers, two of two levels and one of four. */
export default async function* ({ workers }) {
  const { x, outcome } = simulate(2000, 12);
  const random = new Random(2);
  const cuts = { 3: [0], 4: [0.5], 5: [-0.7, 0, 0.7] };
  const columns = columnsOf(x).map((values, j) =>
    values.map((value) => {
      if (j < 6 && random.uniform() < 0.2) return NaN;
      return cuts[j]?.filter((cut) => cut < value).length ?? value;
    }),
  );
  const table = aq.table({ ...outcome, ...Object.fromEntries(columns.map((own, j) => [`x${j + 1}`, own])) });
  const options = { categories: ["x6"], imputations: 5, iterations: 10, workers };
  const impute = async () => (await imputeMultiple(table, options)).tables;
  const inMice = () => ({
    library: "mice",
    inputs: { x: columns.flatMap((own) => [...own]), ...outcome },
    setup: `d <- data.frame(matrix(ifelse(is.nan(x), NA, x), ncol = 12), event)
      d[4:6] <- lapply(d[4:6], factor)
      d$hazard <- nelsonaalen(data.frame(time, event), time, event)`,
    call: 'complete(mice(d, m = 5, maxit = 10, printFlag = FALSE), "all")',
    check: "length(result)",
  });
  const { inR, ...times } = await measure(impute, 3, workers && inMice);
  yield { name: "5 imputations of 2,000 × 12", ...times, peer: inR && peerOf("mice", inR), aim: 10 };
}
