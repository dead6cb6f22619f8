import { expect } from "vitest";
import { spls, tuneSpls, withinVariation } from "../../lib/index.ts";
import { chooseCell, decidingFigures } from "../../lib/tuning/spls/measures.ts";
import { plainName } from "../support/coxmos.ts";
import { cellsByRow, pairedCase } from "../support/multilevel.ts";
import { expectClose, referenceTest } from "../support/reference.ts";
import { foldFiguresInR } from "../support/tune-spls-in-r.ts";

function cases(prefix, names, check) {
  for (const name of names)
    referenceTest(`multilevel/${prefix}-${name}`, async (found) =>
      check(await pairedCase(found), found, { absolute: found.tolerance.absolute }),
    );
}

cases(
  "within",
  ["one-factor", "one-factor-unbalanced", "two-factors", "two-factors-unbalanced"],
  ({ Y, multilevel }, { expected }, tolerance) =>
    expectClose(cellsByRow(withinVariation(Y, multilevel)), expected.within, tolerance),
);

function expectSpls(fit, want, tolerance) {
  expectClose(fit.correlations, want.cor, tolerance, "cor");
  for (const side of ["X", "Y"]) {
    const key = side.toLowerCase();
    expectClose(fit.summary.array(`explained${side}`), want[`explained_${key}`], tolerance, "explained");
    const rows = fit.weights[side].objects();
    want[`weights_${key}`].forEach((weights, h) => {
      const wanted = new Map(Object.entries(weights).map(([name, weight]) => [plainName(name), weight]));
      expectClose(
        rows.map((row) => row[`comp_${h + 1}`]),
        rows.map(({ variable }) => wanted.get(variable) ?? 0),
        tolerance,
        "weights",
      );
    });
    if (want.sweeps) expectClose(cellsByRow(fit.scores[side]), want[`scores_${key}`], tolerance, "scores");
  }
}

const simulated = [
  "regression",
  "canonical",
  "classic",
  "invariant",
  "new-subjects",
  "single-level-unscaled",
  "sweep-limit",
  "two-factors",
];

cases(
  "spls",
  [...simulated.map((name) => `sim-${name}`), "pbcseq-missing", "liver-canonical", "vac18-forum-choice"],
  (
    { X, Y, multilevel, fresh },
    { inputs, expected, tolerance: { converged_absolute: absolute } },
    tolerance,
  ) => {
    const { keepX, keepY, mode, scale, "max.iter": maxIterations } = inputs;
    const options = { keepX, keepY, mode, scale, maxIterations, multilevel };
    const fit = spls(X, Y, options);
    expectSpls(fit, expected, tolerance);
    expect(fit.summary.array("sweeps")).toEqual(expected.sweeps);
    // R also warns of a component that converges in the last sweep allowed, as the first of "sweep-limit" does.
    expect(fit.warnings.length).toBe(Math.max(expected.unconverged_components - 1, 0));
    expectSpls(spls(X, Y, { ...options, tolerance: 1e-22, maxIterations: 10_000 }), expected.converged, {
      absolute,
    });
    if (!expected.new) return;
    const predicted = (type) => cellsByRow(fit.predict(fresh.X, { type, multilevel: fresh.multilevel }));
    expectClose(
      [predicted("scores"), predicted("Y")],
      [expected.new.scores_x, expected.new.y_hat_all_components],
      tolerance,
    );
  },
);

const searchOptions = (inputs) => ({
  components: inputs.ncomp,
  grid: { keepX: inputs["test.keepX"], keepY: inputs["test.keepY"] },
  mode: inputs.mode,
});

cases(
  "level",
  ["sim-regression", "sim-canonical-two-factors", "liver", "vac18-forum"],
  async ({ X, Y, multilevel }, { inputs, expected }, tolerance) => {
    const tuned = await tuneSpls(X, Y, { ...searchOptions(inputs), multilevel, inSample: true });
    for (const want of [expected, expected.printed_in_post ?? expected]) {
      expect(tuned.best).toEqual({ components: want["opt.ncomp"], keepX: want.X, keepY: want.Y });
      expectClose(tuned.correlations, want.cor, tolerance);
    }
    expectClose(tuned.results.array("correlationTrain"), expected["cor.value"].flat(2), tolerance);
    const unconverged = expected.X.map(() => 0);
    for (const row of tuned.results.objects()) unconverged[row.component - 1] += row.unconverged;
    expect(unconverged).toEqual(expected.unconverged_fits);
  },
);

const FIGURES = {
  cor_t: "stabilityX",
  cor_u: "stabilityY",
  rss_t: "rssX",
  rss_u: "rssY",
  cor_tu: "correlation",
  q2: "q2",
};
const MEASURES = { cor: "stability", RSS: "rss" };

function expectRuns(runs, want, tolerance) {
  for (const [theirs, ours] of Object.entries(FIGURES))
    if (theirs in want)
      expectClose(
        runs.map((run) => run[ours]),
        want[theirs],
        tolerance,
        theirs,
      );
}

cases(
  "sound",
  ["sim-regression-cor", "sim-canonical-rss", "vac18"],
  async ({ X, Y, multilevel }, { inputs, expected }, tolerance) => {
    const tuned = await tuneSpls(X, Y, {
      ...searchOptions(inputs),
      multilevel,
      folds: inputs.folds,
      measure: MEASURES[inputs.measure],
    });
    const runs = tuned.byRun.objects();
    for (const cell of expected.cells)
      expectRuns(
        runs.filter(
          (run) => run.component === cell.comp && run.keepX === cell.keepX && run.keepY === cell.keepY,
        ),
        cell,
        tolerance,
      );
    expect(tuned.best).toEqual({
      components: expected["choice.ncomp"],
      keepX: expected["choice.keepX"],
      keepY: expected["choice.keepY"],
    });
    expectClose(tuned.summary.array("q2"), expected.q2_of_choice, tolerance);
  },
);

cases(
  "leak",
  ["paired-noise"],
  async ({ X, Y, multilevel }, { inputs: { keepX, keepY, folds }, expected }, tolerance) => {
    const options = { components: 1, grid: { keepX: [keepX], keepY: [keepY] } };
    const sound = await tuneSpls(X, Y, { ...options, multilevel, folds: folds.by_subject });
    expectRuns(sound.byRun.objects(), expected.by_subject, tolerance);
    expectClose(sound.model.correlations, [expected.in_sample_cor], tolerance);
    await expect(tuneSpls(X, Y, { ...options, multilevel, folds: folds.by_row })).rejects.toThrow(
      "of one subject",
    );
    const leaky = await tuneSpls(withinVariation(X, multilevel), withinVariation(Y, multilevel), {
      ...options,
      folds: folds.by_row,
    });
    expectRuns(leaky.byRun.objects(), expected.by_row, tolerance);
  },
);

// Their Q² and number of components are faults through and through, and are not compared.
cases(
  "tune",
  ["sim-regression-cor", "sim-canonical-rss", "sim-classic", "sim-loo", "sim-subject-folds", "vac18"],
  ({ X, Y, multilevel }, { inputs, expected }, tolerance) => {
    const [x, y] = [X, Y].map((table) => withinVariation(table, multilevel));
    const { mode, measure, ncomp } = inputs;
    const given = Array.isArray(inputs.folds)
      ? inputs.folds
      : [Array.from({ length: X.numRows() }, (_, i) => i + 1)];
    const [keepX, keepY] = [[], []];
    for (let h = 1; h <= ncomp; h++) {
      const cells = expected.cells.filter(({ comp }) => comp === h);
      const figures = cells.map((cell) => {
        const counts = { keepX: [...keepX, cell.keepX], keepY: [...keepY, cell.keepY], mode };
        const runs = foldFiguresInR(x, y, counts, cell.folds ?? given, cell.fold_sign);
        expectRuns(runs, cell, tolerance);
        return runs;
      });
      const best = cells[chooseCell(figures, decidingFigures(MEASURES[measure], mode))];
      keepX.push(best.keepX);
      keepY.push(best.keepY);
    }
    expect([keepX, keepY]).toEqual([expected["choice.keepX"], expected["choice.keepY"]]);
  },
);
