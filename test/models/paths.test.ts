// coxnet, coxkl and coxMDTL against their definitions.
import { readFileSync } from "node:fs";
import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import { coxph, dropLowVariance, fitModel, loadModel, pseudoBetas, saveModel } from "../../lib/index.ts";
import { cohortOf } from "../../lib/frame/cohort.ts";
import { times } from "../../lib/numeric/routines.ts";
import { likelihoodAt } from "../../lib/survival/partial-likelihood.ts";
import { RiskSets } from "../../lib/survival/risk-sets.ts";
import { caseData, plainName } from "../support/coxmos.ts";
import { scratchFolder } from "../support/programs.ts";
import { expectClose, referenceTest } from "../support/reference.ts";
import { simulate, withColumn } from "../support/simulate.ts";
import { betaPath } from "../support/transfer.ts";

const total = (values) => values.reduce((all, value) => all + value, 0);

for (const name of [
  "leukemia-alpha01-pmax40",
  "leukemia-lasso-pmax20",
  "leukemia-standardized",
  "tcga-alpha05-pmax8",
  "veteran-lasso",
  "veteran-ridge",
]) {
  const check = async (found) => {
    const {
      inputs,
      tolerance,
      expected: { tight },
    } = found;
    const { X, Y } = (await caseData(found)).train;
    const options = {
      alpha: inputs.alpha,
      scale: inputs.standardize,
      lambdaCount: 300,
      maxVariables: inputs.pmax ?? undefined,
    };
    const model = fitModel(dropLowVariance(X, { conventions: "r" }).table, Y, {
      method: "coxnet",
      ...options,
    });
    const path = model.path.slice(0, tight.steps);
    if (!inputs.pmax) expect(model.path.numRows()).toBe(tight.steps);
    expectClose(path.array("lambda"), tight.lambda, { relative: tolerance.lambda });
    expect(path.array("size")).toEqual(tight.nonZero);
    // glmnet reports β = 0 at the first step, where ridge has no zero.
    expectClose(path.array("devianceRatio").slice(1), tight.devRatio.slice(1), {
      absolute: tolerance.tightDevRatio,
    });
    for (const { step, values } of tight.beta) {
      const terms = model.pathCoefficients
        .objects()
        .filter(({ lambda }) => lambda === path.get("lambda", step - 1));
      expectClose(
        terms.map(({ term, coef }) => [term, coef]),
        Object.entries(values).map(([term, coef]) => [plainName(term), coef]),
        { absolute: tolerance.tightBeta },
      );
    }
  };
  referenceTest(`coxmos/path-${name}`, check, `coxnet matches glmnet: ${name}`);
}

/** Each row's weighted expected events, from the risk sets one by one. */
function expectedEvents(rows, lp, ties) {
  const expected = rows.map(() => 0);
  for (const own of rows.filter(({ event }) => event)) {
    const tied = rows.filter((d) => d.event && d.time === own.time && d.centre === own.centre);
    const efron = ties === "efron";
    const counts = rows.map((d) =>
      d.centre !== own.centre || d.time < own.time || d.entry >= own.time
        ? 0
        : efron && tied.includes(d)
          ? 1 - tied.indexOf(own) / tied.length
          : 1,
    );
    const risks = rows.map((d, i) => counts[i] * (d.w ?? 1) * Math.exp(lp[i]));
    const share = (efron ? total(tied.map((d) => d.w ?? 1)) / tied.length : (own.w ?? 1)) / total(risks);
    risks.forEach((risk, i) => (expected[i] += share * risk));
  }
  return expected;
}

/** The largest breach of the optimality conditions along a path. */
function worstBreach(model, X, Y, { method, external, penaltyFactors = {}, groups = [] }) {
  const { alpha, eta = 0, scale, ties } = model.record.options;
  const [rows, names] = [Y.objects(), model.record.columns];
  const x = names.map((name) => Array.from(X.array(name)));
  const weights = rows.map((d) => d.w ?? 1);
  const n = total(weights);
  const average = (values) => total(values.map((value, i) => value * weights[i])) / n;
  const centred = x.map((values) => ((center) => values.map((value) => value - center))(average(values)));
  const spreads = centred.map((values) =>
    scale ? Math.sqrt(average(values.map((value) => value ** 2))) : 1,
  );
  const factors = names.map((name) => penaltyFactors[name] ?? 1);
  const lpOf = (beta) => rows.map((_, i) => total(x.map((values, j) => values[i] * beta[j])));
  const prior = names.map((name) => external?.coefficients[name] ?? 0);
  const borrowed = expectedEvents(rows, lpOf(prior), ties);
  const kl = method === "coxkl" ? eta : 0;
  const response = rows.map((d, i) => (weights[i] * d.event + kl * borrowed[i]) / (1 + kl));
  const Q = (j, k) =>
    method !== "coxMDTL"
      ? 0
      : (external.precision?.[j][k] ?? Number(j === k && names[j] in external.coefficients));

  const breaches = betaPath(model).flatMap((beta, step) => {
    const [lambda, expected] = [model.path.get("lambda", step), expectedEvents(rows, lpOf(beta), ties)];
    const slopes = x.map(
      (values, j) =>
        total(values.map((value, i) => value * (response[i] - expected[i]))) / n -
        eta * total(beta.map((value, k) => Q(j, k) * (value - prior[k]))),
    );
    const singles = names.map((name, j) => {
      if (groups.flat().includes(name)) return 0;
      const [own, b] = [(lambda * factors[j] * names.length) / total(factors), beta[j] * spreads[j]];
      const slope = slopes[j] / spreads[j] - own * (1 - alpha) * b;
      return b === 0 ? Math.abs(slope) - own * alpha : Math.abs(slope - own * alpha * Math.sign(b));
    });
    // A group's lasso term is λ √size times the standard deviation of its part of the linear predictor.
    const together = groups.flatMap((group) => {
      const part = lpOf(beta.map((value, j) => (group.includes(names[j]) ? value : 0)));
      const covariance = (values) => average(values.map((value, i) => value * (part[i] - average(part))));
      const spread = Math.sqrt(covariance(part));
      return group
        .map((name) => names.indexOf(name))
        .map((j) =>
          spread === 0
            ? Math.abs(slopes[j] / spreads[j]) - lambda * Math.sqrt(group.length)
            : Math.abs(slopes[j] - (lambda * Math.sqrt(group.length) * covariance(centred[j])) / spread),
        );
    });
    return [...singles, ...together];
  });
  return Math.max(...breaches);
}

const narrow = simulate({ rows: 60, columns: 6, effects: [1, -0.7] });
const wide = simulate({ rows: 24, columns: 60, effects: [1, -1], seed: 2 });
const awkward = {
  X: withColumn(narrow.X, "x3", (value, i) => 40 * value + 30 * narrow.X.get("x1", i) + 500),
  Y: aq.from(
    narrow.Y.objects().map((d, i) => ({
      ...d,
      time: Math.ceil(6 * d.time),
      entry: i % 4 === 0 && d.time > 0.4 ? 2 : 0,
      w: 0.5 + (i % 3),
      centre: "ab"[i % 2],
    })),
  ),
};
const coefficients = { x1: 0.8, x2: -0.5, x3: 0, x4: 0.1, x5: 0, x6: 0.2 };
const precision = Object.keys(coefficients).map((_, j, all) => all.map((_, k) => 0.6 ** Math.abs(j - k)));

describe("every step of a path is optimal", () => {
  const methods = {
    coxnet: { method: "coxnet" },
    coxkl: { method: "coxkl", eta: 2, external: { coefficients } },
    coxMDTL: { method: "coxMDTL", eta: 0.3, external: { coefficients } },
  };
  const layouts = {
    "more columns than rows": [wide, {}],
    "more columns than rows, some unpenalised": [wide, { penaltyFactors: { x2: 0, x5: 3 } }],
    "strata, weights, entry times and Breslow's ties": [awkward, { strata: "centre", weights: "w" }],
    "the same with Efron's ties and unpenalised columns": [
      awkward,
      { strata: "centre", weights: "w", ties: "efron", penaltyFactors: { x3: 0, x4: 2 } },
    ],
  };
  const check = ({ X, Y }, options) => {
    const model = fitModel(X, Y, { lambdaCount: 12, ...options });
    expect([model.converged, model.path.numRows() > 7]).toEqual([true, true]);
    expect(worstBreach(model, X, Y, options)).toBeLessThan(2e-6);
  };
  for (const [name, method] of Object.entries(methods))
    for (const [layout, [data, options]] of Object.entries(layouts))
      test(`${name}: ${layout}`, () =>
        [0, 0.4, 1].forEach((alpha) => check(data, { ...method, ...options, alpha })));

  test("with a full precision matrix, scaled or not", () => {
    for (const alpha of [0, 0.7])
      for (const scale of [true, false])
        check(narrow, { ...methods.coxMDTL, external: { coefficients, precision }, alpha, scale });
  });

  test("with groups", () =>
    check(
      { ...awkward, Y: narrow.Y },
      {
        method: "coxnet",
        groups: [
          ["x1", "x3"],
          ["x4", "x5", "x6"],
        ],
      },
    ));

  test("on a lasso large enough for screening and the looser tolerance to matter", () => {
    const { X, Y } = simulate({ rows: 120, columns: 400, effects: [1, -1, 0.5] });
    const model = fitModel(X, Y, { method: "coxnet", lambdaCount: 12 });
    expect(worstBreach(model, X, Y, { method: "coxnet" })).toBeLessThan(0.02 * model.lambda);
  });
});

describe("a penalised model", () => {
  const { X, Y } = narrow;

  test("with no penalty is coxph, in its coefficients, AIC and stratified curves", () => {
    const table = awkward.X.assign(awkward.Y.select(aq.not("id")));
    const model = fitModel(table.select(aq.not("time", "event", "entry")), awkward.Y, {
      method: "coxnet",
      lambda: 0,
      strata: "centre",
      weights: "w",
      ties: "efron",
    });
    const plain = coxph(table, "Surv(entry, time, event) ~ x1 + x2 + x3 + x4 + x5 + x6 + strata(centre)", {
      weights: "w",
    });
    const figures = (fit) => [
      fit.coefficients.array("coef"),
      fit.aic,
      fit
        .predict(table.select(aq.not("time", "event", "entry")), { type: "survival", times: [2, 5] })
        .array("survival"),
    ];
    expectClose(figures(model), figures(plain), 1e-6);
    expect(model.predict(X).numRows()).toBe(60);
    expect(() => model.predict(X, { type: "survival", times: 1 })).toThrow('X has no column "centre"');
  });

  test("at one lambda is that step of the path", () => {
    const path = fitModel(wide.X, wide.Y, { method: "coxnet" });
    const one = fitModel(wide.X, wide.Y, { method: "coxnet", lambda: path.path.get("lambda", 40) });
    expectClose(betaPath(one)[0], betaPath(path)[40], 1e-6);
  });

  test("honours lambdaRatio, and leaves 0 out of a grid where it has no solution", () => {
    const lambdas = ({ X, Y }, more) =>
      fitModel(X, Y, {
        method: "coxkl",
        external: { coefficients },
        eta: 1,
        lambdaCount: 5,
        ...more,
      }).path.array("lambda");
    const [first, , , , last] = lambdas(narrow, { lambdaRatio: 0.01 });
    expectClose(last / first, 0.01, 1e-12);
    expect([lambdas(narrow).at(-1), lambdas(wide).includes(0)]).toEqual([0, false]);
  });

  test("keeps what is good when its path stops early, and says where", () => {
    const perfect = withColumn(X, "x6", (_, i) => -Y.get("time", i));
    for (const data of [wide, { X: perfect, Y }]) {
      const model = fitModel(data.X, data.Y, {
        method: "coxnet",
        alpha: 0,
        lambda: [1, 0.1, 0],
        keep: ["x6"],
      });
      expect([model.converged, model.lambda]).toEqual([false, 0.1]);
      expect(model.warnings[0]).toContain("The path stops at lambda = 0.1");
      expect(() => fitModel(data.X, data.Y, { method: "coxnet", lambda: 0, keep: ["x6"] })).toThrow(
        "There is no model at this lambda",
      );
    }
    expect(String(fitModel(X, Y, { method: "coxnet", maxVariables: 2 }))).toContain(
      "more than 2 coefficients are non-zero",
    );
  });

  test("predicts alike for everyone when it selects nothing", () => {
    const model = fitModel(X, Y, { method: "coxnet", lambda: 5 });
    expect([model.coefficients.numRows(), new Set(model.predict(X).array("lp"))]).toEqual([0, new Set([0])]);
    expect(String(model)).toContain("non-zero: 0 of 6");
  });

  test("warns of collinear columns without a penalty", () => {
    const twice = withColumn(X, "x6", (_, i) => 2 * X.get("x1", i));
    expect(fitModel(twice, Y, { method: "coxnet", lambda: 0 }).warnings[0]).toContain("not unique");
  });

  test.each([
    [{ method: "coxkl" }, "needs an external model"],
    [
      { method: "coxkl", external: { coefficients: { x1: 1, X2: 1 } } },
      'names "X2", which X lacks. Did you mean "x2"?',
    ],
    [{ method: "coxkl", external: { coefficients: [1, 2] } }, "2 values for 6 columns"],
    [{ method: "coxkl", external: { riskScores: [1, 2] } }, "X has 60 rows and external.riskScores has 2"],
    [{ method: "coxkl", external: { beta: coefficients } }, 'use "coefficients"'],
    [{ method: "coxkl", external: { coefficients, precision } }, "no use for a precision"],
    [{ method: "coxMDTL", external: { riskScores: "x1" } }, "not riskScores"],
    [{ method: "coxMDTL", external: { coefficients, precision: [[1]] } }, "must be 6 × 6"],
    [
      {
        method: "coxMDTL",
        external: {
          coefficients: { x1: 1, x2: 1 },
          precision: [
            [1, 2],
            [2, 1],
          ],
        },
      },
      'positive semi-definite, and fails to be at "x2"',
    ],
    [
      {
        method: "coxMDTL",
        external: {
          coefficients: { x1: 1, x2: 1 },
          covariance: [
            [1, 0],
            [0.5, 1],
          ],
        },
      },
      "symmetric",
    ],
    [{ method: "coxMDTL", external: { coefficients }, eta: -1 }, "eta must be"],
    [{ method: "coxnet", strata: "site" }, "a column of neither X nor Y"],
    [{ method: "coxnet", weights: "x1" }, "weights must be 0 or more, but row"],
    [{ method: "coxnet", penaltyFactors: { age: 0 } }, 'penaltyFactors names "age"'],
    [{ method: "coxnet", groups: [["x1", "x2"], ["x2"]] }, '"x2" twice'],
    [{ method: "coxnet", nlambda: 5 }, 'use "lambdaCount"'],
  ])("refuses bad input, case %#", (options, message) =>
    expect(() => fitModel(X, Y, options)).toThrow(message),
  );
});

describe("an external model", () => {
  const { X, Y } = narrow;
  const large = simulate({ rows: 200, columns: 6, effects: [1, -0.7], seed: 9 });
  const borrow = (method, external, eta = 1) => fitModel(X, Y, { method, external, eta, lambda: 0 });

  test.each([
    { method: "splsdrcox", components: 2, variables: 3, scale: true },
    { method: "coxEN", alpha: 0, scale: true },
    { method: "coxnet", lambda: 0.1 },
  ])("may be a loaded $method model, whose predictions a large eta gives back", async (options) => {
    const file = `${scratchFolder()}/model.json`;
    await saveModel(fitModel(large.X, large.Y, options), file);
    const external = await loadModel(file);
    const differences = (model) =>
      model
        .predict(X)
        .array("lp")
        .map((lp, _, all) => lp - all[0]);
    for (const method of ["coxkl", "coxMDTL"]) {
      const model = borrow(method, external, 1e8);
      expectClose(differences(model), differences(external), 1e-6);
      expect(model.warnings).toEqual([]);
    }
    if (options.components) {
      const [{ variable, beta, scale }] = pseudoBetas(external).objects();
      expectClose(
        borrow("coxMDTL", external, 1e8)
          .coefficients.objects()
          .find(({ term }) => term === variable).coef,
        beta / scale,
        1e-6,
      );
    }
  });

  test("gives the same fit as scores in a column, in a shuffled table, or from a formula's terms", () => {
    const external = coxph(large.X.assign(large.Y), "Surv(time, event) ~ x1 + exp(x2)");
    const scores = external.predict(X);
    const wanted = betaPath(borrow("coxkl", external));
    expectClose(betaPath(borrow("coxkl", { riskScores: scores.orderby("lp") })), wanted, 1e-9);
    expectClose(
      betaPath(
        fitModel(X.assign(scores), Y, { method: "coxkl", external: { riskScores: "lp" }, eta: 1, lambda: 0 }),
      ),
      wanted,
      1e-9,
    );
    expect(() => borrow("coxMDTL", external)).toThrow('"exp(x2)", which X lacks');
  });

  test("is matched by name, as is its precision, and the columns that it lacks are reported", () => {
    const [forward, backward] = [
      { x1: 1, x2: -1 },
      { x2: -1, x1: 1 },
    ];
    const model = borrow("coxMDTL", {
      coefficients: forward,
      precision: [
        [2, 1],
        [1, 5],
      ],
    });
    const table = aq.table({ term: ["x2", "x1"], x1: [1, 2], x2: [5, 1] });
    expectClose(
      betaPath(borrow("coxMDTL", { coefficients: backward, precision: table })),
      betaPath(model),
      1e-12,
    );
    expect(model.warnings).toEqual([
      'The external model has no coefficient for 4 columns of X: "x3", "x4", "x5", "x6". Nothing is borrowed for them.',
    ]);
    expect(fitModel(X, Y, { method: "coxkl", external: { coefficients } }).warnings[0]).toContain(
      "eta was not given",
    );
  });

  test("leaves no patient's value in a saved file", async () => {
    const [riskScores, weights] = [
      X.array("x1").map((value) => value + 0.123456),
      X.array("x2").map(Math.exp),
    ];
    const model = fitModel(X, awkward.Y, {
      method: "coxkl",
      external: { riskScores },
      weights,
      strata: "centre",
      eta: 1,
      lambda: 0.1,
    });
    const file = `${scratchFolder()}/model.json`;
    await saveModel(model, file);
    const text = readFileSync(file, "utf8");
    expect([riskScores[0], weights[0], '"p1"'].filter((value) => text.includes(String(value)))).toEqual([]);
    const rows = X.assign(awkward.Y.select("centre"));
    const curves = (fit) => fit.predict(rows, { type: "survival", times: 3 }).objects();
    expect(curves(await loadModel(file))).toEqual(curves(model));
  });
});

test("on tall data with nearly equal columns, each step of the path meets the conditions of an optimum", () => {
  const { X: plain, Y } = simulate({ rows: 400, columns: 5, effects: [0.8, -0.5] });
  const X = plain.derive({ x3: (d) => d.x1 + 0.01 * d.x3, x4: (d) => d.x2 });
  const { blocks, outcome } = cohortOf(X, Y);
  const [{ values: x }] = blocks;
  const sets = new RiskSets(outcome, "breslow");
  for (const alpha of [1, 0.3]) {
    const { steps } = fitModel(X, Y, {
      method: "coxnet",
      alpha,
      scale: false,
      lambda: [0.2, 0.05, 0.01, 1e-3, 1e-5],
    }).record;
    expect(steps).toHaveLength(5);
    for (const { lambda, columns, beta, logLik } of steps) {
      const all = new Float64Array(5).map((_, j) => beta[columns.indexOf(j)] ?? 0);
      likelihoodAt(sets, times(x, all), (likelihood) => {
        expectClose(logLik, likelihood.logLik, 1e-12);
        likelihood.gradient(x).forEach((slope, j) => {
          const pull = slope / 400 - lambda * (1 - alpha) * all[j];
          const excess =
            all[j] === 0
              ? Math.abs(pull) - lambda * alpha
              : Math.abs(pull - lambda * alpha * Math.sign(all[j]));
          expect(excess).toBeLessThan(1e-7);
        });
      });
    }
  }
});
