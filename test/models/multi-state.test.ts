import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import {
  aalenJohansen,
  causeSpecificCox,
  cumulativeIncidence,
  datasets,
  kaplanMeier,
  multiStateCox,
  plot,
  plotStates,
} from "../../lib/index.ts";
import { data, expectClose, reference } from "../support/reference.ts";
import { withColumn } from "../support/simulate.ts";

const inR = reference("multi-state");
const { times } = inR;
const rows = await data("multi-state");
const pbc = await datasets.pbc();
const OUTCOME = "Surv(start, stop, state)";
const STATES = ["well", "ill", "dead"];
const given = { currentState: "current" };
const cells = (table, name) => Array.from(table.array(name));
const byState = (table, name) =>
  Object.fromEntries(
    STATES.map((state) => [
      state,
      table.objects().flatMap((row) => (row.state === state ? [row[name]] : [])),
    ]),
  );

describe("aalenJohansen", () => {
  test.each([
    ["plain", "1", {}],
    ["groups", "arm", { interval: "log-log" }],
    ["weights", "1", { weights: "w" }],
    ["later", "1", { startTime: 5.5 }],
  ])("matches survfit: %s", (name, groups, options) => {
    const at = aalenJohansen(rows, `${OUTCOME} ~ ${groups}`, { ...given, ...options, conventions: "r" }).at(
      times,
    );
    for (const column of ["probability", "se", "lower", "upper"])
      expectClose(byState(at, column), inR.curves[name][column], 1e-9, column);
  });

  test("matches survfit by default where all start in one state", () => {
    const first = rows.filter((d) => d.start === 0 && d.current === "well");
    const curves = aalenJohansen(rows.semijoin(first, "id"), `${OUTCOME} ~ 1`, { initial: "well" });
    expectClose(byState(curves.at(times), "se"), inR.curves.oneStart.se, 1e-9);
  });

  test("the mean times in the states match survfit", () => {
    const means = aalenJohansen(rows, `${OUTCOME} ~ arm`, given).timeInState(30);
    expectClose(Object.values(byState(means, "mean")).flat(), inR.curves.groups.mean, 1e-9);
  });

  test("the errors are those of nudging each patient's weight, also with gaps and a later start", () => {
    const some = rows.filter((d) => d.id <= 45 && d.start !== 9);
    const figures = (table) => {
      const curves = aalenJohansen(table, `${OUTCOME} ~ 1`, { ...given, weights: "w", startTime: 3 });
      const [at, means] = [curves.at([3, ...times]), curves.timeInState(30)];
      return {
        value: [...cells(at, "probability"), ...cells(means, "mean")],
        se: [...cells(at, "se"), ...cells(means, "se")],
      };
    };
    const nudged = (id, by) =>
      figures(withColumn(some, "w", (w, i) => (some.get("id", i) === id ? w * (1 + by) : w))).value;
    const { se } = figures(some);
    const variance = se.map(() => 0);
    for (const id of new Set(some.array("id"))) {
      const down = nudged(id, -1e-5);
      nudged(id, 1e-5).forEach((up, k) => (variance[k] += ((up - down[k]) / 2e-5) ** 2));
    }
    expectClose(se, variance.map(Math.sqrt), 1e-7);
  });

  test("by hand, where a state empties and fills again", () => {
    const table = aq.table({
      id: [1, 1, 1, 2, 2],
      start: [0, 1, 2, 0, 3],
      stop: [1, 2, 5, 3, 4],
      state: ["ill", "well", "censored", "ill", "dead"],
    });
    const curves = aalenJohansen(table, `${OUTCOME} ~ 1`, { initial: "well" });
    expect(byState(curves.at([0, 1, 2, 3, 4, 6]), "probability")).toEqual({
      well: [1, 0.5, 1, 0.5, 0.5, null],
      ill: [0, 0.5, 0, 0.5, 0, null],
      dead: [0, 0, 0, 0, 0.5, null],
    });
    expect(byState(curves.timeInState(), "mean")).toEqual({ well: [3.5], ill: [1], dead: [0.5] });
  });

  test("Kaplan-Meier and cumulative incidence are special cases", () => {
    const days = [1000, 3000];
    const all = aalenJohansen(pbc, "Surv(time, status) ~ 1").at(days);
    const free = kaplanMeier(pbc, "Surv(time, status > 0) ~ 1").at(days);
    const causes = cumulativeIncidence(pbc, "Surv(time, status) ~ 1").at(days);
    expectClose(
      cells(all, "probability"),
      [...cells(free, "survival"), ...cells(causes, "incidence")],
      1e-12,
    );
    expectClose(cells(all, "se"), [...cells(free, "se"), ...cells(causes, "se")], 1e-10);
  });

  test("names a state that nobody reaches, an impossible interval and an impossible transition", () => {
    const fit = (table, options) => aalenJohansen(table, `${OUTCOME} ~ 1`, { ...given, ...options });
    const transitions = { well: ["ill", "dead"], ill: ["well", "dead", "cured"] };
    expect(fit(rows, { transitions }).warnings.join()).toContain('Nobody reaches the state "cured"');
    expect(() => fit(withColumn(rows, "stop", (stop, i) => (i === 2 ? 0 : stop)))).toThrow(
      /row 3 .* is not before the stop 0/,
    );
    expect(() => fit(rows, { transitions: { ...transitions, ill: ["dead"] } })).toThrow(
      /"well" cannot follow "ill"/,
    );
    expect(() => fit(rows.concat(rows.slice(0, 1)))).toThrow(/it starts before row 1 stops/);
  });

  test("draws bands that add up to 1, or lines with limits", () => {
    const curves = aalenJohansen(rows, `${OUTCOME} ~ arm`, given);
    const last = plot(curves).spec.concat[1].data.values.slice(-3);
    expectClose(last[0].probability + last[1].probability + last[2].probability, 1, 1e-5);
    const [first] = plotStates(curves, { shape: "lines" }).spec.concat[0].data.values.slice(-1);
    expect(first.lower).toBeLessThan(first.probability);
  });
});

describe("multiStateCox", () => {
  const patients = aq.table({ age: [50, 75], arm: ["a", "b"], site: [1, 1] });
  const formulas = { "well -> ill": "~ age + arm", "ill -> well": "~ arm", "-> dead": "~ age" };

  test.each([
    ["own", "age + arm", {}],
    ["breslow", "age + arm", { ties: "breslow" }],
    ["weights", "age + arm", { weights: "w", ties: "breslow" }],
    ["strata", "age + arm + strata(site)", { ties: "breslow" }],
    ["shared", "1", { formulas, shared: { age: ["-> dead"] }, ties: "breslow" }],
  ])("matches coxph and its survfit: %s", (name, terms, options) => {
    const model = multiStateCox(rows, `${OUTCOME} ~ ${terms}`, { ...given, ...options });
    const expected = inR.models[name];
    expectClose(model.logLik, expected.logLik, 1e-9);
    for (const { transition, ...row } of expected.coefficients) {
      const own = model.coefficients
        .objects()
        .find((d) => d.term === row.term && d.transition.includes(transition));
      expectClose(own, row, 1e-7, transition);
    }
    expectClose(byState(model.predict(patients, { times }), "probability"), expected.probability, 1e-7);
  });

  test("competing risks have the coefficients of causeSpecificCox", () => {
    const formula = "Surv(time, status) ~ age + log(bili) + sex";
    expectClose(
      cells(multiStateCox(pbc, formula).coefficients, "coef"),
      cells(causeSpecificCox(pbc, formula).coefficients, "coef"),
      1e-6,
    );
  });

  test("a forecast is the mix of forecasts from each state at a time between", () => {
    const model = multiStateCox(rows, `${OUTCOME} ~ age`, given);
    const chances = (options) => byState(model.stateProbabilities(patients.slice(1), options), "probability");
    const between = chances({ times: 10 });
    const dead = STATES.map(
      (initial) => between[initial][0] * chances({ times: 30, from: 10, initial }).dead[0],
    );
    expectClose(dead[0] + dead[1] + dead[2], chances({ times: 30 }).dead[0], 1e-12);
  });

  test("an extreme row has probabilities, and an incomplete one has none", () => {
    const model = multiStateCox(rows, `${OUTCOME} ~ age`, given);
    const all = cells(model.predict(aq.table({ age: [900, null] }), { times: 20 }), "probability");
    expect(all.slice(0, 3).every((p) => p >= 0 && p <= 1 + 1e-12)).toBe(true);
    expectClose(all[0] + all[1] + all[2], 1, 1e-12);
    expect(all.slice(3)).toEqual([null, null, null]);
  });

  test("a row that lacks a covariate still moves its patient on", () => {
    const starters = new Set(
      cells(
        rows.filter((d) => d.start === 0 && d.current === "well"),
        "id",
      ),
    );
    const well = rows.filter(aq.escape((d) => starters.has(d.id)));
    const gappy = withColumn(well, "age", (age, i) => (i % 7 ? age : null));
    const [followed, told] = [{ initial: "well" }, given].map((options) =>
      multiStateCox(gappy, `${OUTCOME} ~ age`, options),
    );
    expectClose(followed.logLik, told.logLik, 1e-10);
  });

  test("names a transition, a term and a state that it lacks", () => {
    const fit = (options) => multiStateCox(rows, `${OUTCOME} ~ age`, { ...given, ...options });
    expect(() => fit({ formulas: { "dead -> well": "~ 1" } })).toThrow(
      'Nobody makes the transition "dead -> well"',
    );
    expect(() => fit({ shared: ["aeg"] })).toThrow('Did you mean "age"?');
    expect(() => fit().stateProbabilities(patients, { times: 1, initial: "cured" })).toThrow(
      'no state "cured"',
    );
  });
});
