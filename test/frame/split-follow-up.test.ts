import { expect, test } from "vitest";
import { tableOf } from "../../lib/frame/table.ts";
import { coxph, datasets, survSplit } from "../../lib/index.ts";
import { expectClose } from "../support/reference.ts";

test("a row is cut inside its follow-up, and its last stretch has the event", () => {
  const table = tableOf({ start: [0, 5], days: [10, 12], dead: [true, false] });
  expect(survSplit(table, { time: "days", event: "dead", at: [10, 5] }).objects()).toEqual([
    { id: 1, start: 0, days: 5, dead: false, episode: 1 },
    { id: 1, start: 5, days: 10, dead: true, episode: 2 },
    { id: 2, start: 5, days: 10, dead: false, episode: 2 },
    { id: 2, start: 10, days: 12, dead: false, episode: 3 },
  ]);
  expect(() => survSplit(table, { time: "start", event: "dead", at: 1 })).toThrow(/not before the stop/);
});

test("the cuts leave a Cox model as it was, and give an effect for each period", async () => {
  const veteran = await datasets.veteran();
  const rows = survSplit(veteran, { time: "time", event: "status", at: [90, 180] });
  const estimates = (table, formula) => coxph(table, formula).coefficients.select("coef", "se").objects();
  expectClose(
    estimates(rows, "Surv(start, time, status) ~ karno"),
    estimates(veteran, "Surv(time, status) ~ karno"),
    { relative: 1e-9 },
  );
  const [first] = estimates(rows, "Surv(start, time, status) ~ karno:strata(episode)");
  expectClose([first], estimates(veteran, "Surv(time, status == 1 & time <= 90) ~ karno"), {
    relative: 1e-6,
  });
});
