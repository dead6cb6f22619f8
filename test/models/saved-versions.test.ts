import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { packageFile } from "../../lib/base/files.ts";
import * as survlab from "../../lib/index.ts";

import { FORMAT_VERSION } from "../../lib/models/saving/save-model.ts";
import { examples, predictionsOf } from "../fixtures/models/examples.js";
import { scratchFolder } from "../support/programs.ts";
import { expectClose } from "../support/reference.ts";

const known = await examples(survlab);
const fileOf = (version, name) => packageFile("test/fixtures/models", String(version), name);
const read = (file) => JSON.parse(readFileSync(file, "utf8"));
const versions = Array.from({ length: FORMAT_VERSION }, (_, k) => k + 1);

test.each(versions)(
  "models of format version %i load, show themselves and predict as they did",
  async (version) => {
    for (const [name, expected] of Object.entries(read(fileOf(version, "predictions.json")))) {
      const model = await survlab.loadModel(fileOf(version, `${name}.model.json`));
      expectClose(predictionsOf(model, known[name].rows), expected, 1e-12, name);
      expect(model.toString()).toContain(name === "published" ? "Baseline" : "rows: 70");
    }
  },
);

const layoutOf = (value, path = "") =>
  typeof value !== "object" || value === null
    ? [path]
    : Object.entries(value).flatMap(([key, inner]) =>
        layoutOf(inner, Array.isArray(value) ? path : `${path}.${key}`),
      );

test.each(Object.keys(known))(
  "%s is saved in the layout of its fixture, or else needs a migration",
  async (name) => {
    const [model, file] = [known[name].fit(), `${scratchFolder()}/model.json`];
    await survlab.saveModel(model, file, { trainingRows: true });
    expect(new Set(layoutOf(read(file)))).toEqual(
      new Set(layoutOf(read(fileOf(FORMAT_VERSION, `${name}.model.json`)))),
    );
    await survlab.saveModel(model, file);
    expect(predictionsOf(await survlab.loadModel(file), known[name].rows)).toEqual(
      predictionsOf(model, known[name].rows),
    );
  },
);

test("every family has a fixture", () => {
  const saved = readdirSync(fileOf(FORMAT_VERSION, "")).filter((name) => name.endsWith(".model.json"));
  expect(new Set(saved.map((name) => read(fileOf(FORMAT_VERSION, name)).model.family))).toEqual(
    new Set(Object.values(survlab).flatMap((value) => value.family ?? [])),
  );
});
