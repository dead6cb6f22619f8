// The grid's simulated study, for survlab and for R.
import * as aq from "arquero";
import { withLazy } from "../../../dist/lib/base/lazy.js";
import { coxph, fitModel } from "../../../dist/lib/index.js";
import { simulate, tablesOf } from "../simulate.js";

/** What a call takes is made when it first asks, which is in its untimed first run. */
export function studyOf(rows, columns) {
  const simulated = simulate(rows, columns);
  const { X, Y } = tablesOf(simulated);
  const { time, event } = simulated.outcome;
  const byRow = (cell) => Array.from({ length: rows }, (_, i) => cell(i));
  const design = {
    cause: byRow((i) => event[i] * (i % 3 ? 1 : 2)),
    group: byRow((i) => "abc"[(i % 7) % 3]),
    arm: byRow((i) => i % 2),
    centre: byRow((i) => i % Math.ceil(rows / 50)),
    set: byRow((i) => Math.floor(i / 5)),
  };
  const names = X.columnNames();
  const formula = `Surv(time, event) ~ ${names.join(" + ")}`;
  const half = (side) => X.select(names.filter((_, j) => j % 2 === side));
  const study = withLazy(
    { X, Y, formula, simulated, design },
    {
      table: () => X.assign(Y, aq.table({ ...design, patient: byRow((i) => i + 1) })),
      blocks: () => ({ first: half(0), second: half(1) }),
      external: () => ({
        coefficients: Object.fromEntries(names.map((name, j) => [name, j < 10 ? (j % 2 ? -0.2 : 0.2) : 0])),
      }),
      cox: () => coxph(study.table, formula),
      model: () => fitModel(X, Y, { method: "cox" }),
      gaps: () =>
        X.assign(
          Y,
          aq.table(
            Object.fromEntries(
              ["x1", "x2"].map((name, j) => [name, byRow((i) => (i % 10 === j ? null : X.get(name, i)))]),
            ),
          ),
        ),
      illness: () => ({
        table: X.assign(
          Y,
          aq.table({
            onset: byRow((i) => (i % 3 ? time[i] : time[i] * (0.1 + (i % 8) / 10))),
            ill: byRow((i) => Number(i % 3 === 0)),
          }),
        ),
        options: {
          illness: { time: "onset", event: "ill" },
          death: { time: "time", event: "event" },
          covariates: names.slice(0, 3),
        },
      }),
    },
  );
  return study;
}

/** The arguments of `startR` for a call's peer. */
export function studyInR({ simulated: { x, outcome }, design }, [library, call]) {
  return {
    library,
    call,
    inputs: { x: x.data, ...outcome, ...design, group: design.group.map((level) => level.charCodeAt(0)) },
    setup: `suppressMessages(library(survival)); options(warn = -1)
      x <- matrix(x, ${x.rows}, dimnames = list(NULL, paste0("x", 1:${x.columns}))); y <- Surv(time, event)
      d <- data.frame(x, time, event, cause, group = factor(group), centre, set)
      f <- reformulate(colnames(x), quote(Surv(time, event)))
      if (ncol(x) < 100) m <- coxph(f, d, x = TRUE)
      gaps <- data.frame(x, time, event); gaps$x1[c(TRUE, logical(9))] <- NA; gaps$x2[c(FALSE, TRUE, logical(8))] <- NA`,
    check: "0",
  };
}
