// Values from the R packages. Cases on open data are in test/fixtures; the others are read from ../shared where it exists.
import { existsSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import { readTable } from "../../lib/index.ts";

export const sharedFile = (path) => packageFile("../shared", path);

const caseFile = (name) =>
  [packageFile(`test/fixtures/reference/${name}.json`), sharedFile(`reference/${name}.json`)].find(
    existsSync,
  );

const dataFile = (name) =>
  [
    packageFile("lib/datasets/data"),
    packageFile("test/fixtures/data"),
    sharedFile("data/open"),
    sharedFile("data/external"),
  ]
    .map((folder) => `${folder}/${basename(name, ".csv")}.csv`)
    .find(existsSync);

export const reference = (name) => JSON.parse(readFileSync(caseFile(name), "utf8"));

const tables = new Map();

/** A data set by name ("lung") or by the path that a case gives. */
export function data(name) {
  const file = dataFile(name);
  if (!tables.has(file)) tables.set(file, readTable(file));
  return tables.get(file);
}

/** A test of one case, which skips with a reason when the case or its data cannot be shipped and is absent. */
export function referenceTest(name, check, title = `matches R: ${name}`) {
  test(title, async (context) => {
    const found = caseFile(name) && reference(name);
    if (!found || !(found.data ?? []).every(dataFile))
      context.skip(`${name} needs data that is not shipped, from ../shared`);
    await check(found);
  });
}

/**
 * Numbers within `absolute + relative × |expected|`, through arrays and objects; everything else equal.
 * Only the keys of `expected` are compared, and its null stands for any missing or infinite value.
 */
export function expectClose(actual, expected, tolerance = {}, path = "value") {
  const { absolute = 0, relative = 0 } =
    typeof tolerance === "number" ? { absolute: tolerance, relative: tolerance } : tolerance;
  if (expected === undefined) expect.fail(`${path}: nothing is expected here`);
  else if (expected === null || Number.isNaN(expected)) {
    if (actual === undefined || Number.isFinite(actual))
      expect.fail(`${path}: expected no value, got ${actual}`);
  } else if (typeof expected === "number") {
    const close =
      actual === expected ||
      (typeof actual === "number" && Math.abs(actual - expected) <= absolute + relative * Math.abs(expected));
    if (!close) expect.fail(`${path}: expected ${expected}, got ${actual}`);
  } else if (typeof expected === "object") {
    if (expected.length !== undefined) expect(actual?.length, `length of ${path}`).toBe(expected.length);
    for (const key of Object.keys(expected))
      expectClose(actual?.[key], expected[key], tolerance, `${path}.${key}`);
  } else expect(actual, path).toBe(expected);
}

/** A column-major matrix as the list of rows that cases hold. */
export const rowsOf = ({ rows, columns, data }) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => data[j * rows + i]));

/** Row numbers counted from 1, as positions. */
export const fromOne = (rows) => rows.map((row) => row - 1);

/** `{ time, event }` as typed arrays, from row objects. */
export const outcomeFrom = (rows, event = (d) => d.status, time = (d) => d.time) => ({
  time: Float64Array.from(rows, time),
  event: Uint8Array.from(rows, (d) => Number(event(d))),
});
