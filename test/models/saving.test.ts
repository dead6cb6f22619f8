import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fitModel, loadModel, riskGroups, saveModel, SurvlabError } from "../../lib/index.ts";
import { decode, encode } from "../../lib/models/saving/encoding.ts";
import { Random } from "../../lib/numeric/random.ts";
import { scratchFolder } from "../support/programs.ts";
import { simulate, withColumn } from "../support/simulate.ts";
import { mutated } from "../support/tables.ts";

const { X, Y } = simulate({ rows: 40, columns: 3, effects: [1] });
const model = fitModel(
  withColumn(X, "x1", (value, i) => (i === 6 ? null : value)),
  Y,
  { method: "cox", missing: "allow" },
);

async function saved(options) {
  const file = `${scratchFolder()}/model.json`;
  await saveModel(model, file, options);
  return { file, text: readFileSync(file, "utf8") };
}

test("a saved model names no patient unless asked, and then has all that it had", async () => {
  const { file, text } = await saved();
  expect(text).not.toMatch(/"p\d+"/);
  expect(text).not.toContain(String(X.get("x2", 0)));
  const loaded = await loadModel(file);
  expect(() => riskGroups(loaded)).toThrow("{ trainingRows: true }");
  expect((await loadModel((await saved({ trainingRows: true })).file)).record).toEqual(model.record);
});

test("values that JSON lacks come back to the bit", () => {
  const value = {
    $: "x",
    a: [NaN, -0, undefined, Infinity],
    b: Float64Array.of(-Infinity, 0.1, -0),
    c: Int32Array.of(-1),
    d: new Date(5),
    ["__proto__"]: 1,
  };
  expect(decode(JSON.parse(JSON.stringify(encode(value, "value"))))).toStrictEqual(value);
  expect(() => encode({ a: { f: () => 1 } }, "model")).toThrow("model.a.f is [Function: f]");
});

const resealed = (text, change) => {
  const json = JSON.parse(text);
  change(json.model);
  return JSON.stringify({
    ...json,
    sha256: createHash("sha256").update(JSON.stringify(json.model)).digest("hex"),
  });
};

test.each([
  ["truncated", (text) => text.slice(0, 300), "cut short"],
  ["foreign", () => '{"cells":[]}', "not a model that saveModel wrote"],
  [
    "newer",
    (text) => text.replace(/"formatVersion":\d+/, '"formatVersion":99'),
    "format version 99, from the newer",
  ],
  ["edited", (text) => text.replace('"rows":39', '"rows":38'), "checksum does not match"],
  ["nested", () => "[".repeat(1e6), "nest more than 200 deep"],
  [
    "of an unknown family",
    (text) => resealed(text, (record) => (record.family = "constructor")),
    'family "constructor"',
  ],
  [
    "with a false matrix size",
    (text) => resealed(text, (record) => (record.cox.variance.rows = 1e9)),
    "does not have the size",
  ],
  ["without its coefficients", (text) => resealed(text, (record) => delete record.coefficients), "damaged"],
])("a file that is %s gets a clear error", async (_, change, message) => {
  const { file, text } = await saved();
  writeFileSync(file, change(text));
  await expect(loadModel(file)).rejects.toThrow(new RegExp(`Cannot read .*model.json: .*${message}`));
});

test("a reformatted file loads; mutated bytes give the same model or our own error", async () => {
  const { file, text } = await saved();
  writeFileSync(file, `\ufeff${JSON.stringify(JSON.parse(text), null, 2).replaceAll("\n", "\r\n")}`);
  const expected = (await loadModel(file)).predict(X).objects();
  const random = new Random(5);
  for (let round = 0; round < 400; round++) {
    writeFileSync(file, mutated(Buffer.from(text), random));
    const result = await loadModel(file).catch((error) => error);
    if (!(result instanceof SurvlabError)) expect(result.predict(X).objects()).toEqual(expected);
  }
});
