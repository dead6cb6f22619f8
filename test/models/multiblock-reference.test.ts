import { expect } from "vitest";
import { cohortOf } from "../../lib/frame/cohort.ts";
import { blockDesign, componentScores, componentWeights, fitModel, tuneModel } from "../../lib/index.ts";
import { prepareBlocks } from "../../lib/models/multiblock/blocks.ts";
import { jointComponents, principalLead } from "../../lib/models/multiblock/iteration.ts";
import { jointSettings } from "../../lib/models/multiblock/joint-options.ts";
import { pipelineSettings } from "../../lib/models/pipeline/options.ts";
import { devianceResponse } from "../../lib/models/pls/single-response.ts";
import { withWorkspace } from "../../lib/numeric/workspace.ts";
import { caseOptions, plainName } from "../support/coxmos.ts";
import { expectTable, tuneOptions } from "../support/cross-validation.ts";
import { blockCase, expectNear } from "../support/multiblock.ts";
import { expectClose, referenceTest } from "../support/reference.ts";

function optionsOf(found, read = caseOptions) {
  const { method, variables, ...options } = read(found);
  const names = Object.keys(found.inputs.blocks);
  return {
    ...options,
    // R held the times of these cases in an integer column.
    ...((read !== caseOptions || /^mb|sb.splsd.cox$/.test(method)) && { timeResolution: 1 }),
    method: method.replace("cv.", ""),
    variables: Array.isArray(variables)
      ? Object.fromEntries(names.map((name, b) => [name, variables[b]]))
      : variables,
  };
}

const byTerm = (model, column) =>
  Object.fromEntries(model.coefficients.objects().map((row) => [row.term, row[column]]));
const renamed = (values) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [plainName(name), value]));

/** With `anySign`, a score and its coefficient may both be turned. */
function expectFit(model, held, want, relative, anySign = false) {
  const coef = byTerm(model, "coef");
  expect(Object.keys(coef)).toEqual(Object.keys(want.coef));
  const signs = Object.fromEntries(
    Object.keys(coef).map((term) => [term, anySign ? Math.sign(coef[term] * want.coef[term]) : 1]),
  );
  for (const term of Object.keys(coef)) coef[term] *= signs[term];
  expectNear(coef, want.coef, relative, "coef");
  expectNear([model.nullLogLik, model.logLik], want.loglik, relative, "loglik");
  if (held.Y.numRows() > 0) expectNear(model.predict(held.X).array("lp"), want.lp_new, relative, "lp_new");
  if (!want.lp) return;
  expectNear(byTerm(model, "se"), want.se, relative, "se");
  expectNear(byTerm(model, "robustSe"), want.robust_se, relative, "robust_se");
  expectNear(model.predict().array("lp"), want.lp, relative, "lp");
  expectClose([model.aic, model.cIndexTrain], [want.aic, want.concordance], relative);
  const removed = model.dropped.filter(({ reason }) => reason === "not significant").map(({ name }) => name);
  expect(removed.toSorted()).toEqual(want.removed_not_significant.toSorted());
  for (const [X, scores] of [
    [undefined, want.scores],
    ...(held.Y.numRows() > 0 ? [[held.X, want.scores_new]] : []),
  ]) {
    const table = componentScores(model, { X });
    for (const term of Object.keys(coef))
      expectNear(
        table.array(term).map((value) => value * signs[term]),
        scores[term],
        relative,
        term,
      );
  }
  if (want.printed_in_vignette) expectClose(coef, want.printed_in_vignette, { relative: 1e-6 });
}

function expectDropped(model, { dropped_columns: blocks }) {
  for (const [block, names] of Object.entries(blocks))
    expect(model.dropped.filter((entry) => entry.block === block).map(({ name }) => name)).toEqual(
      names.map(plainName),
    );
}

/** As R's matrix. */
function blockLinks(model) {
  const names = Object.keys(model.componentCount);
  const links = names.map(() => names.map(() => 0));
  for (const { block, other, link } of blockDesign(model).objects()) {
    const [b, c] = [names.indexOf(block), names.indexOf(other)];
    links[b][c] = links[c][b] = link;
  }
  return links;
}

function expectExplained(model, { explained }, relative) {
  const rows = model.explainedVariance.objects();
  for (const [block, shares] of Object.entries(explained))
    expectNear(
      rows.filter((row) => row.block === block).map(({ r2 }) => r2),
      [shares].flat(),
      relative,
      `explained ${block}`,
    );
}

function expectSearch(model, { keep, candidates }, metric = "auc", relative) {
  expect(model.variablesPerComponent).toEqual(keep);
  const rows = model.variableSearch.objects();
  expect(
    Object.fromEntries(rows.filter(({ chosen }) => chosen).map((row) => [row.block, row.variables])),
  ).toEqual(keep);
  const tried = [];
  for (const { candidate, variables, value } of rows) {
    tried[candidate - 1] ??= { counts: [], value };
    tried[candidate - 1].counts.push(variables);
  }
  // R fits some combinations twice.
  const once = new Map(
    candidates.map((row) => [row.keep.join(), row[{ auc: "AUC", cIndex: "C.Index", ibs: "IBS" }[metric]]]),
  );
  expect(tried.map(({ counts }) => counts.join())).toEqual([...once.keys()]);
  expectNear(
    tried.map(({ value }) => value),
    [...once.values()],
    relative,
    metric,
  );
}

/** The iteration alone, from the arbitrary signs that R's singular vectors had. */
function fromRecordedSigns(model, given, { X, Y }, { start_sign: signs, "n.comp": count }) {
  const options = pipelineSettings(jointSettings(given));
  const links = blockLinks(model).map((row) => [...row, 1]);
  return withWorkspace((space) => {
    const problems = prepareBlocks(space, cohortOf(X, Y), model.method, options);
    const problem = {
      ...options,
      blocks: problems.map(({ x }) => x),
      response: devianceResponse(problems[0].sets),
      links: [...links, [...links.map(() => 1), 0]],
      factors: signs[0].map(() => 1),
      lead: principalLead,
      signs: (_, h) => signs[h],
    };
    return jointComponents(problem, Object.values(model.variablesPerComponent), count);
  });
}

const joint = [
  ...["", "-three-blocks", "-weak-links"].flatMap((kind) => [
    `mb-da-leukemia${kind}`,
    `mb-dr-leukemia${kind}`,
  ]),
  "mb-dr-leukemia-no-links",
  "search-da-leukemia-auc",
  "search-da-leukemia-three-blocks",
  "search-dr-leukemia-ibs",
  "example-mb-da",
  "example-mb-da-help-page-defaults",
  "vignette-mb-da",
  "vignette-mb-dr",
];

for (const name of joint) {
  referenceTest(`multiblock/${name}`, async (found) => {
    const { expected, tolerance } = found;
    const { relative } = tolerance;
    const { train, test: held } = await blockCase(found);
    const options = optionsOf(found);
    const fit = (more) => fitModel(train.X, train.Y, { ...options, ...more });
    const model = fit();
    expectDropped(model, expected);
    expect(blockLinks(model)).toEqual(expected.design);
    expect(Object.values(model.componentCount)).toEqual(Object.keys(train.X).map(() => expected["n.comp"]));
    if (expected.candidates) expectSearch(model, expected, options.searchMetric, relative);

    const isResidual = options.method === "mb.splsdrcox";
    if (isResidual && expected.start_sign.flat().includes(-1)) {
      fromRecordedSigns(model, options, train, expected).forEach(({ sweeps, blocks, response }, h) => {
        expect(sweeps).toBe(expected.sweeps[h]);
        expectNear(
          response,
          expected.response_scores.map((row) => row[h]),
          relative,
          "response",
        );
        Object.keys(train.X).forEach((block, b) =>
          expectNear(blocks[b].score, expected.scores[`comp_${h + 1}_${block}`], relative, block),
        );
      });
    } else {
      expectFit(model, held, expected, relative);
      expectExplained(model, expected, relative);
      const rows = componentWeights(model)
        .objects()
        .filter(({ sparseWeight }) => sparseWeight !== 0);
      for (const term of Object.keys(expected.coef)) {
        const [, h, block] = term.split("_");
        const weights = rows
          .filter((row) => row.component === term)
          .map((row) => [row.variable, row.sparseWeight]);
        expect(weights.length).toBe(Object.keys(expected.weights[block][h - 1]).length);
        expectNear(Object.fromEntries(weights), renamed(expected.weights[block][h - 1]), relative, term);
      }
    }

    const toTheEnd = {
      variables: expected.keep ?? options.variables,
      tolerance: 1e-22,
      maxIterations: 10_000,
    };
    if (expected.converged)
      expectFit(fit(toTheEnd), held, expected.converged, tolerance.converged_relative, isResidual);
    if (expected.aligned)
      expectFit(fit({ ...toTheEnd, start: "aligned" }), held, expected.aligned, tolerance.converged_relative);
    if (expected.aligned_search) {
      const aligned = fit({ start: "aligned" });
      expectSearch(aligned, expected.aligned_search, options.searchMetric, relative, train);
      expectFit(aligned, held, expected.aligned_search, relative);
    }
  });
}

function expectSeparate(model, held, { expected, tolerance }) {
  expectDropped(model, expected);
  expectFit(model, held, expected, tolerance.relative, true);
}

const separate = [
  ...["da-leukemia", "dr-leukemia", "dr-leukemia-search", "dr-penalty-leukemia", "icox-leukemia"].map(
    (name) => `sb-${name}`,
  ),
  ...["da", "dr", "icox", "icox-significant"].map((name) => `vignette-sb-${name}`),
];

for (const name of separate) {
  referenceTest(`multiblock/${name}`, async (found) => {
    const { train, test: held } = await blockCase(found);
    expectSeparate(fitModel(train.X, train.Y, optionsOf(found)), held, found);
  });
}

const rowsFrom = (columns) =>
  Object.values(columns)[0].map((_, k) =>
    Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[k]])),
  );

function expectValidation(tuned, want, { relative }) {
  expect(tuned.predictions.array("fold")).toEqual(want.folds?.flat() ?? expect.anything());
  const tolerance = {
    AIC: 100 * relative,
    "C.Index": relative / 2,
    IBS: relative / 10,
    AUC: relative / 2,
    score: relative,
  };
  expectTable(tuned.byFold.objects(), rowsFrom(want.by_fold), tolerance, "byFold");
  expectTable(tuned.byRun.objects(), rowsFrom(want.by_run), tolerance, "byRun");
  expectTable(tuned.results.objects(), rowsFrom(want.by_component), tolerance, "results");
  const { components, penalty = null, variables = null } = tuned.best;
  expect([components, penalty, variables]).toEqual([want["opt.comp"], want["opt.penalty"], want["opt.nvar"]]);
  if (want.design) expect(blockLinks(tuned.model)).toEqual(want.design);
  if (tuned.byFold.columnNames().includes("variables"))
    expect(tuned.byFold.array("variables").map((counts) => Object.values(counts).join("_"))).toEqual(
      want.by_fold["n.var"],
    );
}

for (const name of [
  "cv-mb-da-leukemia",
  "cv-mb-dr-leukemia-search",
  "cv-sb-da-leukemia",
  "cv-sb-dr-penalty-leukemia",
  "vignette-cv-mb-da",
]) {
  referenceTest(`multiblock/${name}`, async (found) => {
    const { X, Y } = (await blockCase(found)).train;
    const { expected, tolerance } = found;
    const options = optionsOf(found, tuneOptions);
    expectValidation(await tuneModel(X, Y, options), expected, tolerance);
    if (expected.aligned)
      expectValidation(await tuneModel(X, Y, { ...options, start: "aligned" }), expected.aligned, tolerance);
  });
}

for (const name of ["isb-dr-leukemia", "isb-icox-leukemia"]) {
  referenceTest(`multiblock/${name}`, async (found) => {
    const { train, test: held } = await blockCase(found);
    const tuned = await tuneModel(train.X, train.Y, optionsOf(found, tuneOptions));
    expectSeparate(tuned.model, held, found);
    for (const [block, want] of Object.entries(found.expected.cv))
      expectValidation(tuned.blocks[block], want, found.tolerance);
  });
}
