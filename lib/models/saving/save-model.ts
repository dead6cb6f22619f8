import { createHash } from "node:crypto";
import { SurvlabError } from "../../base/errors.ts";
import { checkPath, namingFile, packageVersion, readBytes, writeAtomically } from "../../base/files.ts";
import { taskRules, taskSignal, type TaskOptions } from "../../base/host.ts";
import { parseJson } from "../../base/json.ts";
import { checkOptions, is, isRecord, type Rules } from "../../base/options.ts";
import { quote, quoteList } from "../../base/text.ts";
import type { Functions } from "../../frame/formula/scope.ts";

import { checkModel, type FitRecord, type Model } from "../contract/model.ts";
import { modelOfRecord } from "../methods.ts";
import { decode, encode } from "./encoding.ts";
import { toVersion2 } from "./migrations.ts";

const FORMAT = "survlab-model";

/**
 * `migrations[k]` takes a record from version k + 1 to k + 2. When the layout of any record changes, add one,
 * and run test/fixtures/models/make.js.
 */
const migrations: ((record: Record<string, unknown>) => Record<string, unknown>)[] = [toVersion2];

export const FORMAT_VERSION = migrations.length + 1;

export interface SaveOptions extends TaskOptions {
  /** Also saves the training patients' ids, outcomes and predictors, which residuals, risk groups and some charts need. Default false. */
  trainingRows?: boolean;
  /** Saves a model that calls your functions, as with `tt()`, although the file cannot hold them. Default false. */
  withoutFunctions?: boolean;
}

export interface LoadOptions extends TaskOptions {
  /** The functions that the model was fitted with, by name: `{ tt }`. Default: none. */
  functions?: Functions;
}

const loadRules: Rules<LoadOptions> = { ...taskRules, functions: is.recordOf(is.callback) };

const loadExample = (names: readonly string[]): string =>
  `loadModel(path, { functions: { ${names.join(", ")} } })`;

const saveRules: Rules<SaveOptions> = {
  ...taskRules,
  trainingRows: is.boolean,
  withoutFunctions: is.boolean,
};

/** Of the model's JSON without white space, so that a reformatted file still loads. */
const checksumOf = (model: unknown): string =>
  createHash("sha256").update(JSON.stringify(model)).digest("hex");

export function withoutPatients(record: FitRecord): FitRecord {
  return {
    ...record,
    training: undefined,
    dropped: record.dropped.map((entry) => (entry.what === "row" ? { ...entry, name: "unnamed" } : entry)),
  };
}

/**
 * Saves any model as JSON. Loaded again, by this or a later version of survlab, it gives identical predictions.
 * The file holds no patient's row unless you ask.
 *
 * @example
 * await saveModel(model, "model.json");
 */
export async function saveModel(model: Model, path: string | URL, options?: SaveOptions): Promise<void> {
  const { record } = checkModel(model, "The first argument of saveModel");
  const file = checkPath("saveModel", path);
  const { trainingRows = false, withoutFunctions, ...task } = checkOptions("saveModel", options, saveRules);
  if (record.functions?.length && !withoutFunctions) {
    throw new SurvlabError(
      `This model calls your function ${quoteList(record.functions)}, and a saved model holds no code. Save it with { withoutFunctions: true }, keep the code, and give it back with ${loadExample(record.functions)}.`,
    );
  }
  const encoded = encode(trainingRows ? record : withoutPatients(record), "model");
  const json = {
    format: FORMAT,
    formatVersion: FORMAT_VERSION,
    writtenBy: `survlab ${packageVersion()}`,
    sha256: checksumOf(encoded),
    model: encoded,
  };
  await writeAtomically(file, `${JSON.stringify(json)}\n`, taskSignal(task));
  task.onProgress?.({ done: 1, total: 1 });
}

function recordOf(json: unknown): Record<string, unknown> {
  if (!isRecord(json) || json.format !== FORMAT)
    throw new SurvlabError("it is not a model that saveModel wrote");
  const { formatVersion: version, writtenBy, sha256, model } = json;
  if (typeof version !== "number" || !Number.isInteger(version) || version < 1)
    throw new SurvlabError(`it is damaged: its format version is ${quote(version)}`);
  if (version > FORMAT_VERSION) {
    throw new SurvlabError(
      `it has format version ${version}, from the newer ${quote(writtenBy)}, and this survlab reads up to ${FORMAT_VERSION}. Update survlab`,
    );
  }
  if (!isRecord(model) || sha256 !== checksumOf(model))
    throw new SurvlabError(
      "it has changed since it was saved: its checksum does not match. Restore it from a copy",
    );
  return migrations
    .slice(version - 1)
    .reduce((record, migrate) => migrate(record), decode(model) as Record<string, unknown>);
}

/** The model in the text of a saved file. */
export function parseModel(text: string, functions: Functions = {}): Model {
  const record = recordOf(parseJson(text.replace(/^\ufeff/, "")));
  const needed = (record.functions ?? []) as string[];
  if (needed.some((name) => !Object.hasOwn(functions, name)))
    throw new SurvlabError(`its model calls your function ${quoteList(needed)}. Use ${loadExample(needed)}`);
  const model = modelOfRecord(record as unknown as FitRecord, functions);
  // Describing it reads what every model must have, so that a record of the wrong shape fails here and not later.
  model.describe();
  return model;
}

/**
 * Loads a model that `saveModel` wrote. The file is only data: loading runs no code from it.
 *
 * @example
 * await saveModel(model, "model.json");
 * const loaded = await loadModel("model.json");
 * loaded.predict(test.X, { type: "survival", times: [365] });
 */
export async function loadModel(path: string | URL, options?: LoadOptions): Promise<Model> {
  const file = checkPath("loadModel", path);
  const { functions, ...task } = checkOptions("loadModel", options, loadRules);
  const bytes = await readBytes(file, taskSignal(task));
  const model = await namingFile(file, () => parseModel(bytes.toString(), functions));
  task.onProgress?.({ done: 1, total: 1 });
  return model;
}
