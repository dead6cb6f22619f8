import * as aq from "arquero";
import { describe, expect, test } from "vitest";
import { checkFollowUp, datasets, landmarkRows, mergeOverTime } from "../../lib/index.ts";
import { reference } from "../support/reference.ts";

const inR = reference("multi-state");
const columnsOf = (table, ...names) => names.map((name) => Array.from(table.array(name)));

describe("mergeOverTime", () => {
  test.each(inR.merged)("matches tmerge with a delay of $delay", ({ delay, counts, rows }) => {
    const merged = mergeOverTime(aq.table(inR.base), aq.table(inR.updates), {
      time: "stop",
      event: [],
      at: "day",
      covariates: ["x"],
      totals: { seen: true },
      events: { visit: true },
      numberedEvents: { nth: true },
      delay,
    });
    expect(columnsOf(merged.table, "id", "start", "stop", "x", "seen", "visit", "nth")).toEqual(
      ["id", "tstart", "tstop", "x", "seen", "visit", "nth"].map((name) => rows[name]),
    );
    expect(merged.counts.object(0)).toEqual({
      column: "x",
      before: counts.early,
      atStart: counts.leading,
      within: counts.within,
      boundary: counts.boundary,
      inGap: counts.gap,
      atEnd: counts.trailing,
      after: counts.late,
      tied: counts.tied,
      missing: 1,
      unknownId: counts.missid,
    });
  });

  const patients = aq.table({ id: ["a", "b"], days: [10, 8], state: ["dead", "censored"], dose: [5, 7] });
  const options = { time: "days", event: "state", at: "day" };

  test("keeps events on the last piece through several merges, and starts from the table's own values", () => {
    const relapses = aq.table({ id: ["a"], day: [6], state: ["relapse"] });
    const first = mergeOverTime(patients, relapses, { ...options, events: ["state"] });
    const { table } = mergeOverTime(first.table, aq.table({ id: ["a", "b"], day: [3, 8], dose: [1, 2] }), {
      time: "days",
      at: "day",
      covariates: { dose: "dose", changed: true },
      totals: { taken: "dose" },
      initial: { taken: 100 },
    });
    expect(columnsOf(table, "start", "days", "state", "dose", "changed", "taken")).toEqual([
      [0, 3, 6, 0],
      [3, 6, 10, 8],
      ["censored", "relapse", "dead", "censored"],
      [5, 1, 1, 7],
      [0, 1, 1, 0],
      [100, 101, 101, 100],
    ]);
  });

  test("warns of lost events, and refuses mixed codes and overlaps", () => {
    const relapses = aq.table({ id: ["a", "b"], day: [10, 9], state: ["relapse", "relapse"] });
    const merge = (table, events) => mergeOverTime(table, relapses, { ...options, events });
    expect(merge(patients, ["state"]).warnings.join()).toMatch(/leaves out 1 event outside.*loses 1 event/);
    expect(() => merge(patients, { state: true })).toThrow("would mix values");
    expect(() => merge(patients.concat(patients), ["state"])).toThrow(
      'Rows 1 and 3 of the patient "a" overlap',
    );
  });
});

describe("landmarkRows", () => {
  test("takes the covariates of the landmark, and the next event, gap or horizon", () => {
    const table = aq.table({
      id: [1, 1, 2, 2, 3],
      start: [0, 4, 0, 7, 3],
      stop: [4, 9, 5, 12, 4],
      dead: [false, true, false, true, true],
      x: [10, 11, 20, 21, 30],
    });
    const stacked = landmarkRows(table, { time: "stop", event: "dead", at: [4, 2], horizon: 5 });
    expect(columnsOf(stacked, "landmark", "id", "start", "stop", "dead", "x")).toEqual([
      [2, 2, 4, 4],
      [1, 2, 1, 2],
      [2, 2, 4, 4],
      [7, 5, 9, 5],
      [false, false, true, false],
      [10, 20, 11, 20],
    ]);
    expect(() => landmarkRows(table, { time: "stop", event: "dead", at: 12 })).toThrow("Nobody is followed");
  });
});

describe("checkFollowUp", () => {
  test("names each problem by patient and row", () => {
    const table = aq.from(
      [
        ["a", 0, 5, "well", "ill"],
        ["a", 4, 8, "ill", "censored"],
        ["b", 6, 9, "well", "dead"],
        ["b", 0, 3, "well", "censored"],
        ["b", 9, 10, "dead", "censored"],
        ["c", 0, 0.1 + 0.2, "well", "ill"],
        ["c", 0.3, 2, "well", "censored"],
        ["d", 3, 3, "well", "dead"],
        ["e", 0, null, "well", "dead"],
        ["f", 0, 1, "ill", "well"],
      ].map(([id, start, stop, current, state]) => ({ id, start, stop, current, state })),
    );
    const check = checkFollowUp(table, "Surv(start, stop, state) ~ 1", {
      currentState: "current",
      transitions: { well: ["ill", "dead"], ill: ["dead"] },
    });
    expect(columnsOf(check.problems, "id", "row", "problem")).toEqual([
      ["a", "b", "b", "c", "d", "e", "f"],
      [2, 3, 5, 7, 8, 9, 10],
      ["overlap", "gap", "transition", "jump", "interval", "missing", "transition"],
    ]);
    expect(String(check)).toContain("an impossible transition in 2 rows of 2 patients");
  });

  test("passes sound rows", async () => {
    const check = checkFollowUp(await datasets.heart(), "Surv(start, stop, event) ~ 1");
    expect([check.ok, check.transitions.objects()]).toEqual([
      true,
      [{ from: "initial", to: "1", events: 75 }],
    ]);
  });
});
