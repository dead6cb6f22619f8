import { expect, test } from "vitest";
import { fitModel, plot, riskGroups } from "../../lib/index.ts";
import { expectValidChart } from "../support/charts.ts";
import { shuffled, simulate } from "../support/simulate.ts";

const { X, Y } = simulate({ rows: 240, columns: 3, effects: [1, -0.6] });
const train = [X.slice(0, 160), Y.slice(0, 160)];
const other = [X.slice(160), Y.slice(160)];
const variables = ["x1", "x2"];

test("plain columns are cut as the variables of a model are", async () => {
  const groups = riskGroups(train[0], shuffled(train[1], 2), { variables });
  const ofModel = riskGroups(fitModel(...train, { method: "cox" }), { by: "variable", variables });
  expect(groups.summary.objects()).toEqual(ofModel.summary.objects());
  expect(groups.apply(...other).summary.objects()).toEqual(ofModel.apply(...other).summary.objects());
  expect(groups.get("x1").pCorrected).toBeLessThan(0.001);
  await expectValidChart(plot(groups));
  await expectValidChart(plot(groups.get("x2").apply(...other)));
});

test("the rows that gave a cut are not passed off as test rows", () => {
  const groups = riskGroups(...train, { variables });
  expect(String(groups.apply(...other))).toContain("Risk groups, test rows");
  expect(String(groups.apply(...train))).toContain("The cut was trained on 160");
});

test("blocks are taken, and the columns must be named", () => {
  const blocks = { a: X.select("id", "x1"), b: X.select("id", "x2") };
  expect(riskGroups(blocks, Y, { variables }).summary.array("cut")).toEqual(
    riskGroups(X, Y, { variables }).summary.array("cut"),
  );
  expect(() => riskGroups(X, Y)).toThrow("variables");
  expect(() => riskGroups(X, Y, { variables: ["age"] })).toThrow('X has no column "age"');
});
