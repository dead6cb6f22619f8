// A record as JSON, and back, to the bit. What JSON cannot hold is written as { "$": kind, "value": … }.
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { SurvlabError } from "../../base/errors.ts";
import { isRecord } from "../../base/options.ts";
import { quote } from "../../base/text.ts";

const TYPED_ARRAYS = { Float64Array, Int32Array, Uint8Array, Uint16Array, Uint32Array };
/** From this length, whole numbers are written as their deflated bytes (little-endian) in base 64. A forest has millions. */
const PACKED_LENGTH = 128;
const MAX_PACKED_BYTES = 2 ** 28;
const SPECIAL_NUMBERS = new Map([
  ["NaN", NaN],
  ["Infinity", Infinity],
  ["-Infinity", -Infinity],
  ["-0", -0],
]);

const spelled = (value: number): number | string =>
  Object.is(value, -0) ? "-0" : Number.isFinite(value) ? value : String(value);
const mapValues = (
  object: object,
  change: (value: unknown, key: string) => unknown,
): Record<string, unknown> =>
  Object.fromEntries(
    Object.entries(object)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => [key, change(value, key)]),
  );

/** `path` names the value in an error. With `aside`, arrays of doubles are put there, and only referred to. */
export function encode(value: unknown, path: string, aside?: Float64Array[]): unknown {
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (value === undefined) return { $: "undefined" };
  if (typeof value === "number")
    return spelled(value) === value ? value : { $: "number", value: spelled(value) };
  if (Array.isArray(value)) return Array.from(value, (item) => encode(item, path, aside));
  if (value instanceof Date) return { $: "Date", value: spelled(value.getTime()) };
  if (aside && value instanceof Float64Array) return { $: "aside", value: aside.push(value) - 1 };
  const typed = Object.entries(TYPED_ARRAYS).find(([, type]) => value instanceof type);
  if (typed && !(value instanceof Float64Array) && (value as Int32Array).length >= PACKED_LENGTH)
    return { $: typed[0], packed: deflateRawSync(value as Int32Array).toString("base64") };
  if (typed) return { $: typed[0], value: Array.from(value as Float64Array, spelled) };
  if (typeof value !== "object" || ![Object.prototype, null].includes(Object.getPrototypeOf(value))) {
    throw new SurvlabError(
      `The model cannot be saved: ${path} is ${quote(value)}, and a saved model holds only data.`,
    );
  }
  const fields = mapValues(value, (field, key) => encode(field, `${path}.${key}`, aside));
  return "$" in fields ? { $: "object", value: fields } : fields;
}

const damaged = (what: string): SurvlabError => new SurvlabError(`it is damaged: ${what}`);

function numberOf(json: unknown): number {
  const value = typeof json === "number" ? json : SPECIAL_NUMBERS.get(json as string);
  if (value === undefined) throw damaged(`${quote(json)} stands where a number must`);
  return value;
}

function unpacked(Kind: new (buffer: ArrayBuffer) => unknown, text: string): unknown {
  try {
    return new Kind(
      new Uint8Array(inflateRawSync(Buffer.from(text, "base64"), { maxOutputLength: MAX_PACKED_BYTES }))
        .buffer,
    );
  } catch {
    throw damaged("a packed array cannot be read");
  }
}

export function decode(json: unknown, aside: Float64Array[] = []): unknown {
  const inner = (part: unknown): unknown => decode(part, aside);
  if (Array.isArray(json)) return json.map(inner);
  if (!isRecord(json)) return json;
  const { $: kind, value } = json;
  if (kind === undefined) return checkedMatrix(mapValues(json, inner));
  if (kind === "undefined") return undefined;
  if (kind === "aside" && aside[Number(value)]) return aside[Number(value)];
  if (kind === "number") return numberOf(value);
  if (kind === "Date") return new Date(numberOf(value));
  if (kind === "object" && isRecord(value)) return mapValues(value, inner);
  const isTyped = typeof kind === "string" && Object.hasOwn(TYPED_ARRAYS, kind);
  if (isTyped && typeof json.packed === "string")
    return unpacked(TYPED_ARRAYS[kind as keyof typeof TYPED_ARRAYS], json.packed);
  if (!isTyped || !Array.isArray(value)) throw damaged(`it has a value of the unknown kind ${quote(kind)}`);
  return new TYPED_ARRAYS[kind as keyof typeof TYPED_ARRAYS](value.map(numberOf));
}

/** A matrix's stated size decides how much is later allocated and read, so it must be its real one. */
function checkedMatrix(fields: Record<string, unknown>): Record<string, unknown> {
  const { rows, columns, data } = fields;
  if (!(data instanceof Float64Array) || rows === undefined) return fields;
  const sizes = [rows, columns] as number[];
  if (
    sizes.every((size) => Number.isInteger(size) && size >= 0 && size <= 2 ** 24) &&
    sizes[0] * sizes[1] === data.length
  )
    return fields;
  throw damaged("a matrix does not have the size that it states");
}
