import { readdirSync } from "node:fs";
import { expect } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { cohortOf } from "../../lib/frame/cohort.ts";
import { fitModel, tuneModel } from "../../lib/index.ts";
import { naturalBSplines } from "../../lib/models/regsurv/bases.ts";
import { regsurvSettings } from "../../lib/models/regsurv/options.ts";
import { fitRegsurvPath } from "../../lib/models/regsurv/path.ts";
import { RegsurvProblem } from "../../lib/models/regsurv/problem.ts";
import { learnStructure } from "../../lib/models/regsurv/structure.ts";
import { column, fromColumns } from "../../lib/numeric/dense.ts";
import { restrictedCubicSplines, basisAt, slopesAt } from "../../lib/numeric/splines.ts";
import { withWorkspace } from "../../lib/numeric/workspace.ts";
import { caseTable } from "../support/hazard-models.ts";
import { data, expectClose, referenceTest, rowsOf } from "../support/reference.ts";

/** A case's call in our terms. `terms` are ours, in R's order. */
async function callOf(found) {
  const { tte, delta, X: names, survprep: prep, regsurv: call } = found.inputs;
  const own = await caseTable(found);
  const table = found.data.length > 1 ? own.assign((await data(found.data[1])).select(names)) : own;
  const varying = [prep.tv ?? []].flat().map((j) => names[j - 1]);
  const numbered = (stem, count) => Array.from({ length: count }, (_, k) => `${stem}${k + 1}`);
  const terms = [
    "(Intercept)",
    ...numbered("baseline", prep.ntimebasis),
    ...names,
    ...varying.flatMap((name) => numbered(`${name}:time`, prep.nitimebasis)),
  ];
  // With one such covariate, R puts its first column last.
  if (varying.length === 1) terms.push(...terms.splice(-prep.nitimebasis, 1));
  const groups = (call.groups ?? terms.map((_, j) => [j + 1])).map((members) =>
    members.map((j) => terms[j - 1]),
  );
  const nameOf = (g) => (call.groups ? `group ${g}` : terms[g]);
  const asTimes = (knots) => knots && (prep["time.scale"] === "time" ? knots : knots.map(Math.exp));
  const options = {
    method: "regsurv",
    hazardScale: prep["model.scale"] === "loghazard" ? "hazard" : "cumulative",
    timeScale: prep["time.scale"] === "time" ? "time" : "logTime",
    ...{
      spline: prep["spline.type"],
      baselineDf: prep.ntimebasis,
      baselineKnots: asTimes(prep["time.knots"]),
      nodes: prep.qpoints,
    },
    ...{
      timeVarying: varying,
      timeVaryingDf: prep.nitimebasis,
      timeVaryingKnots: asTimes(prep["itime.knots"]),
    },
    groups: call.groups && Object.fromEntries(groups.map((members, g) => [nameOf(g), members]).slice(1)),
    penalties: Object.fromEntries(
      groups.map((_, g) => [nameOf(g), { weight: call.penpars[g], alpha: call.l1l2[g] }]).slice(1),
    ),
    ...{
      lambda: call["lambda.grid"],
      logLambdaStep: call["lambda.incr"],
      nonNegativeHazard: call["force.nnhazards"],
    },
    minLambda: call["lambda.init"] && Math.exp(call["lambda.init"]),
  };
  return {
    X: table.select(names),
    Y: table.select({ [tte]: "time", [delta]: "event" }),
    options,
    terms,
    asTimes,
  };
}

async function checkCase(found) {
  const { X, Y, options, terms, asTimes } = await callOf(found);
  const { design, tight } = found.expected;
  const model = fitModel(X, Y, options);
  expect(model.warnings).toEqual([]);
  if (design.knots?.length > 2) expectClose(model.knots.baseline, asTimes(design.knots), 1e-9);
  if (design.iknots?.length > 2) expectClose(model.knots.timeVarying, asTimes(design.iknots), 1e-9);
  const path = model.path.orderby("lambda");
  expectClose(path.array("lambda"), tight.lambda, { relative: 1e-10 });
  expectClose(path.array("objective"), tight.objective, { absolute: 1e-7 });
  expectClose(path.array("logLik"), tight.loglik, 1e-6);
  const coefficients = model.pathCoefficients.objects();
  path.array("lambda").forEach((lambda, k) => {
    const beta = terms.map(
      (term) => coefficients.find((row) => row.lambda === lambda && row.term === term)?.coef ?? 0,
    );
    expectClose(beta, tight.beta_without_offset[k], 1e-6);
    expectClose(
      design.scales.map((scale, j) => scale * beta[j + 1]),
      tight.beta_scaled[k].slice(1),
      1e-6,
    );
    expect(beta.filter(Boolean).length).toBe(tight.nonzero[k]);
  });

  const { lambda_index, covariates_of_rows, times } = found.inputs.predict;
  const single = fitModel(X, Y, { ...options, lambda: tight.lambda[lambda_index - 1] });
  const predicted = (type) =>
    single.predict(X.slice(0, covariates_of_rows.length), { type, times }).array(type);
  expectClose({ cumhazard: predicted("expected"), surv: predicted("survival") }, tight.predictions, 1e-6);
  if (tight.cv) await checkTuning(X, Y, options, found.inputs.fold, tight);
}

async function checkTuning(X, Y, options, folds, { cv, lambda }) {
  const tuned = await tuneModel(X, Y, { ...options, folds, report: ["squaredDeviance"] });
  const [results, byFold] = [tuned.results.orderby("lambda"), tuned.byFold.orderby("lambda", "fold")];
  expectClose([results.array("logLik"), results.array("se")], [cv.cvm, cv.cvse], 1e-6);
  expectClose(
    [byFold.array("logLik"), byFold.array("squaredDeviance")],
    [cv.oosll.flat(), cv.msdr.flat()],
    1e-6,
  );
  expectClose(tuned.best.lambda, lambda[cv.lambda_min_index - 1], { relative: 1e-10 });
}

const apart = ["spline-bases", "veteran-ns-three-knots"];
const shipped = readdirSync(packageFile("test/fixtures/reference/regularized-parametric")).map((file) =>
  file.replace(".json", ""),
);
for (const name of [...shipped, "simdata-help-example", "simdata-readme-cv"])
  if (!apart.includes(name)) referenceTest(`regularized-parametric/${name}`, checkCase);

/** R's basis on three knots, which is natural only when they span exactly 1. */
function basisOfR(knots) {
  const basis = naturalBSplines(knots);
  if (knots.length > 3) return basis;
  const weights = [
    0,
    ...[knots[1] - knots[0], Infinity, knots[2] - knots[1]].map((gap) => 1 / (1 + 1 / gap)),
    0,
  ];
  const first = weights.map((weight) => weight / weights.reduce((a, b) => a + b));
  return { ...basis, transform: fromColumns([first, column(basis.transform, 1)]) };
}

referenceTest("regularized-parametric/spline-bases", ({ inputs, expected }) => {
  const x = Float64Array.from(inputs.x);
  inputs.knots.forEach((knots, k) => {
    const [rcs, ns] = [restrictedCubicSplines, basisOfR].map((make) => make(Float64Array.from(knots)));
    const matrices = {
      rcs: basisAt(rcs, [x]),
      rcs_derivative: slopesAt(rcs, x),
      ns: basisAt(ns, [x]),
      ns_derivative: slopesAt(ns, x),
    };
    for (const [name, matrix] of Object.entries(matrices))
      expectClose(rowsOf(matrix), expected[k][name], { absolute: 1e-10 });
  });
});

referenceTest("regularized-parametric/veteran-ns-three-knots", async (found) => {
  const { X, Y, options } = await callOf(found);
  const { design, tight } = found.expected;
  // Given R's basis, the solver finds R's numbers.
  const defined = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  const [cohort, settings] = [cohortOf(X, Y), regsurvSettings(defined)];
  const structure = {
    ...learnStructure(cohort, settings).structure,
    baseline: basisOfR(Float64Array.from(design.knots)),
  };
  const { fits } = withWorkspace((space) =>
    fitRegsurvPath(new RegsurvProblem(space, cohort, structure, settings), tight.lambda.toReversed()),
  );
  expectClose(fits.map(({ x }) => x).toReversed(), tight.beta_scaled, 1e-6);
  // Ours is a natural spline, so with an unpenalised baseline it is the same model as "rcs".
  const [natural, restricted] = ["ns", "rcs"].map((spline) =>
    fitModel(X, Y, { ...options, spline }).path.array("objective"),
  );
  expectClose(natural, restricted, 1e-9);
});
