import { expect, test } from "vitest";
import { fitModel } from "../../lib/index.ts";
import { simulate } from "../support/simulate.ts";

const external = { coefficients: { x1: 0.8, x2: -0.4 } };
const betas = (model) =>
  Object.fromEntries(model.coefficients.objects().map(({ term, coef }) => [term, coef]));

test.each([{ method: "coxnet" }, { method: "coxkl", external, eta: 1, alpha: 1 }])(
  "$method takes groups by name",
  (method) => {
    const { X, Y } = simulate({ effects: [1, -0.5] });
    const groups = { first: ["x1", "x5"], second: ["x2", "x3"] };
    const fit = (given) => betas(fitModel(X, Y, { ...method, lambda: 0.1, groups: given }));
    expect(fit(groups)).toEqual(fit(Object.values(groups)));
    expect(Math.abs(fit(groups).x5)).toBeGreaterThan(0);
  },
);

test.each([
  { alpha: 0, columns: 8 },
  { alpha: 0, columns: 90 },
  { alpha: 1, columns: 8 },
])(
  "coxMDTL needs few iterations from a good start (alpha $alpha, $columns columns)",
  ({ alpha, columns }) => {
    const { X, Y } = simulate({ rows: 60, columns, effects: [1, -0.5] });
    const fit = (options) =>
      betas(fitModel(X, Y, { method: "coxMDTL", external, eta: 0.1, lambda: 0.05, alpha, ...options }));
    const solution = fit();
    expect(() => fit({ maxIterations: 2 })).toThrow("does not converge in 2 iterations");
    for (const options of [
      { start: solution, maxIterations: 2 },
      { start: { x1: 0.5, x7: 0.01 } },
      { start: { x1: 1e4 } },
    ]) {
      const found = fit(options);
      expect(Object.keys(found)).toEqual(Object.keys(solution));
      for (const term in solution) expect(found[term]).toBeCloseTo(solution[term], 6);
    }
    expect(() => fit({ start: { age: 1 } })).toThrow('start names "age"');
  },
);
