// Parses R's XDR serialisation, versions 2 and 3, as "R Internals" (section 1.8) describes it. Nothing in a file is ever run.
import { SurvlabError } from "../../base/errors.ts";
import { MAX_DEPTH } from "../../base/json.ts";
import { isUtf8 } from "node:buffer";
import { endianness } from "node:os";
import iconv from "iconv-lite";

type Scalar = number | boolean | string | null;

/** An R object. Whatever cannot be part of a table, such as a function, is "other". A missing number is NaN, and missing text is null. */
export type RValue = { attributes: Map<string, RValue> } & (
  | { type: "logical"; values: Float64Array }
  | { type: "number"; values: Float64Array }
  | { type: "character"; values: (string | null)[] }
  | { type: "environment"; variables: Map<string, RValue> }
  | { type: "list"; items: RValue[] }
  | { type: "pairs"; items: RValue[]; tags: string[] }
  | { type: "symbol"; name: string }
  | { type: "null" | "other" }
);

const TYPE = {
  symbol: 1,
  pairs: 2,
  closure: 3,
  environment: 4,
  promise: 5,
  call: 6,
  special: 7,
  builtin: 8,
  char: 9,
  logical: 10,
  integer: 13,
  double: 14,
  complex: 15,
  character: 16,
  dots: 17,
  list: 19,
  expression: 20,
  bytecode: 21,
  pointer: 22,
  weakReference: 23,
  raw: 24,
  s4: 25,
  compact: 238,
  persistent: 247,
  package: 248,
  namespace: 249,
  null: 254,
  reference: 255,
};
/** The marks of the calls among a compiled function's constants. */
const CODE = { pairsWithAttributes: 239, callWithAttributes: 240, repeated: 243, firstOfRepeated: 244 };
const CODE_PAIRS = [
  TYPE.pairs,
  TYPE.call,
  CODE.pairsWithAttributes,
  CODE.callWithAttributes,
  CODE.firstOfRepeated,
];
const PAIR_TYPES = [TYPE.pairs, TYPE.closure, TYPE.promise, TYPE.call, TYPE.dots];
/** The base, empty and global environments, and markers that have no content. */
const SINGLETONS = [241, 242, 250, 251, 252, 253];
const [HAS_ATTRIBUTES, HAS_TAG, LATIN1] = [1 << 9, 1 << 10, 1 << 14];
const NA_INTEGER = -(2 ** 31);

const NO_ATTRIBUTES = new Map<string, RValue>();
const [NULL, OTHER] = (["null", "other"] as const).map((type): RValue => ({
  type,
  attributes: NO_ATTRIBUTES,
}));

const damaged = (fault: string): SurvlabError => new SurvlabError(`it is damaged: ${fault}`);

class RStream {
  private readonly bytes: Buffer;
  private at: number;
  private readonly references: RValue[] = [];
  /** How many more values compact sequences such as 1:n may stand for. */
  private sequenceBudget: number;
  /** Objects cost far more memory than the 4 bytes that the smallest takes in the file. */
  private objectBudget = 2_000_000;

  constructor(bytes: Buffer, start: number) {
    this.bytes = bytes;
    this.at = start;
    this.sequenceBudget = 2 ** 22 + bytes.length;
    const version = this.integer();
    if (version !== 2 && version !== 3)
      throw new SurvlabError(`it has version ${version} of R's format, and survlab reads 2 and 3`);
    this.advance(8);
    if (version === 3) this.advance(this.length(1));
  }

  /** Moves on, and returns where it was. */
  private advance(count: number): number {
    if (count > this.bytes.length - this.at) throw new SurvlabError("it is cut short");
    return (this.at += count) - count;
  }

  private integer(): number {
    return this.bytes.readInt32BE(this.advance(4));
  }

  /** A length, checked against the bytes that are left before anything is allocated for it. */
  private length(bytesEach: number): number {
    let length = this.integer();
    if (length === -1) length = this.integer() * 2 ** 32 + (this.integer() >>> 0);
    if (length < 0) throw damaged("a length is negative");
    if (length * bytesEach > this.bytes.length - this.at) throw new SurvlabError("it is cut short");
    return length;
  }

  private many<Item>(bytesEach: number, read: () => Item): Item[] {
    return Array.from({ length: this.length(bytesEach) }, read);
  }

  private text(flags = this.integer()): string | null {
    if ((flags & 255) !== TYPE.char) throw damaged("text is missing where it must be");
    const length = this.integer();
    if (length === -1) return null;
    if (length < 0) throw damaged("a length is negative");
    const bytes = this.bytes.subarray(this.advance(length), this.at);
    // What R marks as latin1 it reads as Windows-1252.
    return flags & LATIN1 || !isUtf8(bytes) ? iconv.decode(bytes, "windows-1252") : bytes.toString();
  }

  private integers(): Float64Array {
    const values = new Float64Array(this.length(4));
    for (let k = 0; k < values.length; k++) {
      const value = this.integer();
      values[k] = value === NA_INTEGER ? NaN : value;
    }
    return values;
  }

  /** Copied bit for bit, since an integer64 may look like any NaN. */
  private doubles(): Float64Array {
    const values = new Float64Array(this.length(8));
    const copy = Buffer.from(values.buffer);
    this.bytes.copy(copy, 0, this.advance(copy.length), this.at);
    if (endianness() === "LE") copy.swap64();
    return values;
  }

  private countObject(depth: number): void {
    if (depth > MAX_DEPTH) throw new SurvlabError(`its objects nest more than ${MAX_DEPTH} deep`);
    if (this.objectBudget-- === 0)
      throw new SurvlabError("it holds more than 2 million objects. Save the tables on their own");
  }

  item(depth: number, flags = this.integer()): RValue {
    this.countObject(depth);
    const type = flags & 255;
    if (type === TYPE.null) return NULL;
    if (SINGLETONS.includes(type)) return OTHER;
    if (PAIR_TYPES.includes(type)) return this.pairs(depth, flags);
    switch (type) {
      case TYPE.reference:
        return this.references[(flags >>> 8 || this.integer()) - 1] ?? OTHER;
      case TYPE.symbol:
        return this.remember({ type: "symbol", name: this.text() ?? "", attributes: NO_ATTRIBUTES });
      case TYPE.persistent:
      case TYPE.package:
      case TYPE.namespace:
        this.advance(4);
        this.many(8, () => this.text());
        return this.remember(OTHER);
      case TYPE.environment:
        return this.environment(depth);
      case TYPE.compact:
        return this.compact(depth);
    }
    const value = this.content(type, depth, flags);
    return flags & HAS_ATTRIBUTES ? { ...value, attributes: attributesOf(this.item(depth + 1)) } : value;
  }

  private remember(value: RValue): RValue {
    this.references.push(value);
    return value;
  }

  private skipItems(count: number, depth: number): RValue {
    for (let k = 0; k < count; k++) this.item(depth + 1);
    return OTHER;
  }

  /** An environment has an enclosure, then its variables in a list or a hash table, then attributes. */
  private environment(depth: number): RValue {
    this.advance(4);
    const variables = new Map<string, RValue>();
    const environment = this.remember({ type: "environment", variables, attributes: NO_ATTRIBUTES });
    this.skipItems(1, depth);
    const frame = this.item(depth + 1);
    const buckets = itemsOf(this.item(depth + 1));
    this.skipItems(1, depth);
    for (const list of [frame, ...buckets])
      attributesOf(list).forEach((value, name) => variables.set(name, value));
    return environment;
  }

  /** A compiled function has its instructions, then its constants. */
  private skipBytecode(depth: number): RValue {
    this.skipItems(1, depth);
    for (let left = this.length(4); left > 0; left--) {
      const type = this.integer();
      if (type === TYPE.bytecode) this.skipBytecode(depth + 1);
      else this.skipConstant(depth + 1, type);
    }
    return OTHER;
  }

  private skipConstant(depth: number, first: number): void {
    let type = first;
    for (; CODE_PAIRS.includes(type); type = this.integer()) {
      this.countObject(depth);
      if (type === CODE.firstOfRepeated) {
        this.advance(4);
        type = this.integer();
      }
      const hasAttributes = type === CODE.pairsWithAttributes || type === CODE.callWithAttributes;
      this.skipItems(hasAttributes ? 2 : 1, depth);
      this.skipConstant(depth + 1, this.integer());
    }
    if (type === CODE.repeated) this.advance(4);
    else this.skipItems(1, depth);
  }

  private content(type: number, depth: number, flags: number): RValue {
    const attributes = NO_ATTRIBUTES;
    switch (type) {
      case TYPE.logical:
        return { type: "logical", values: this.integers(), attributes };
      case TYPE.integer:
        return { type: "number", values: this.integers(), attributes };
      case TYPE.double:
        return { type: "number", values: this.doubles(), attributes };
      case TYPE.character:
        return { type: "character", values: this.many(8, () => this.text()), attributes };
      case TYPE.char:
        return { type: "character", values: [this.text(flags)], attributes };
      case TYPE.list:
      case TYPE.expression: {
        const length = this.length(4);
        const items: RValue[] = [];
        while (items.length < length) items.push(this.item(depth + 1));
        return { type: "list", items, attributes: NO_ATTRIBUTES };
      }
      case TYPE.complex:
        return (this.advance(16 * this.length(16)), OTHER);
      case TYPE.raw:
      case TYPE.special:
      case TYPE.builtin:
        return (this.advance(this.length(1)), OTHER);
      case TYPE.pointer:
        return (this.remember(OTHER), this.skipItems(2, depth));
      case TYPE.weakReference:
        return this.remember(OTHER);
      case TYPE.s4:
        return OTHER;
      case TYPE.bytecode:
        this.advance(4);
        return this.skipBytecode(depth);
      default:
        throw damaged(`it has an object of the unknown type ${type}`);
    }
  }

  /** A linked list, read in a loop so that its length costs no depth. */
  private pairs(depth: number, first: number): RValue {
    const [items, tags]: [RValue[], string[]] = [[], []];
    let flags = first;
    for (; PAIR_TYPES.includes(flags & 255); flags = this.integer()) {
      if (flags & HAS_ATTRIBUTES) this.item(depth + 1);
      const tag = flags & HAS_TAG ? this.item(depth + 1) : NULL;
      tags.push(tag.type === "symbol" ? tag.name : "");
      items.push(this.item(depth + 1));
    }
    const last = this.item(depth + 1, flags);
    if (last !== NULL) items.push(last);
    return (first & 255) === TYPE.pairs ? { type: "pairs", items, tags, attributes: NO_ATTRIBUTES } : OTHER;
  }

  /** A vector in one of R's alternative representations: a sequence, numbers yet to become text, or a wrapper. */
  private compact(depth: number): RValue {
    const [info, state, attributes] = [
      this.item(depth + 1),
      this.item(depth + 1),
      attributesOf(this.item(depth + 1)),
    ];
    const name = info.type === "pairs" && info.items[0].type === "symbol" ? info.items[0].name : "";
    const inner = "items" in state ? state.items[0] : undefined;
    if (name.startsWith("wrap_") && inner) return { ...inner, attributes };
    if (name === "deferred_string" && inner && "values" in inner) {
      return {
        type: "character",
        values: valuesOf(inner).map((value) =>
          value === null ? null : String(Number(Number(value).toPrecision(15))),
        ),
        attributes,
      };
    }
    if (!/^compact_(int|real)seq$/.test(name) || !("values" in state)) return OTHER;
    const [length, start, step] = valuesOf(state).map(Number);
    if (!(Number.isInteger(length) && length >= 0 && (this.sequenceBudget -= length) >= 0))
      throw new SurvlabError("it holds a sequence far longer than the file can account for");
    return { type: "number", values: Float64Array.from({ length }, (_, k) => start + k * step), attributes };
  }
}

function attributesOf(list: RValue): Map<string, RValue> {
  return list.type === "pairs" ? new Map(list.tags.map((tag, k) => [tag, list.items[k]])) : NO_ATTRIBUTES;
}

/** The values of a vector, with null where one is missing. Any other object has none. */
export function valuesOf(value: RValue | undefined): Scalar[] {
  if (!value || !("values" in value)) return [];
  if (value.type === "character") return value.values;
  const convert = value.type === "logical" ? Boolean : Number;
  return Array.from(value.values, (number) => (Number.isNaN(number) ? null : convert(number)));
}

export const itemsOf = (value: RValue | undefined): RValue[] => (value?.type === "list" ? value.items : []);
export const attribute = (value: RValue | undefined, name: string): Scalar[] =>
  valuesOf(value?.attributes.get(name));
export const inherits = (value: RValue, name: string): boolean => attribute(value, "class").includes(name);

/** The variables of an environment, or the items of a list. An item with no name has its position. */
export function namedItems(value: RValue | undefined): Map<string, RValue> {
  if (value?.type === "environment") return value.variables;
  const names = attribute(value, "names");
  return new Map(itemsOf(value).map((item, k) => [String(names[k] || k + 1), item]));
}

/** Follows the slots of S4 objects, which are stored as attributes. */
export function slotAt(value: RValue | undefined, ...path: string[]): RValue | undefined {
  return path.reduce((object, name) => object?.attributes.get(name), value);
}

/** The objects of an unpacked .rda file by name, or the one object of an .rds file under "". */
export function parseRData(bytes: Buffer): Map<string, RValue> {
  const [header, workspace, format] =
    /^(RD[XAB][23]\n)?([XAB])\r?\n/.exec(bytes.toString("latin1", 0, 8)) ?? [];
  if (!header) throw new SurvlabError("it is not a file that R's save or saveRDS wrote");
  if (format !== "X")
    throw new SurvlabError("it was saved with ascii = TRUE or xdr = FALSE. Save it again with R's defaults");
  const value = new RStream(bytes, header.length).item(0);
  return workspace ? attributesOf(value) : new Map([["", value]]);
}
