import { screenVariables } from "../../../dist/lib/index.js";
import { agreement, measure } from "../measure.js";
import { simulate, tablesOf } from "../simulate.js";

export const once = true;

const [ROWS, COLUMNS, COLUMNS_IN_R] = [500, 20_000, 200];

export default async function* () {
  const simulation = simulate(ROWS, COLUMNS);
  const { X, Y } = tablesOf(simulation);
  const cases = [
    ["Screen of 20,000 columns × 500 rows", [], "", 100],
    ["the same, with two covariates", ["x1", "x2"], " + x[, 1] + x[, 2]"],
  ];
  for (const [name, covariates, terms, aim] of cases) {
    const first = covariates.length + 1;
    const last = covariates.length + COLUMNS_IN_R;
    const { inR, value, ...times } = await measure(
      () => screenVariables(X, Y, { covariates }).summary,
      3,
      () => ({
        library: "survival",
        inputs: { x: simulation.x.data.subarray(0, ROWS * last), ...simulation.outcome },
        setup: `x <- matrix(x, nrow = ${ROWS}); y <- Surv(time, event)`,
        call: `sapply(${first}:${last}, function(j) coef(coxph(y ~ x[, j]${terms}))[[1]])`,
        check: "result",
      }),
    );
    const byName = new Map(value.objects().map(({ variable, coef }) => [variable, coef]));
    const ours = Array.from({ length: COLUMNS_IN_R }, (_, k) => byName.get(`x${first + k}`));
    yield {
      name,
      ...times,
      ...(inR && {
        peer: { name: "a loop of coxph", seconds: (inR.seconds * value.numRows()) / COLUMNS_IN_R },
        aim,
        note: `R's time is scaled from ${COLUMNS_IN_R} columns; ${agreement("coefficients", ours, inR)}`,
      }),
    };
  }
}
