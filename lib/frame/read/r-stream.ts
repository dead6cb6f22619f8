// Parses R's XDR serialisation, versions 2 and 3, as "R Internals" (section 1.8) describes it. Nothing in a file is ever run.
import { SurvlabError } from "../../base/errors.ts";
import { MAX_DEPTH } from "../../base/json.ts";
import { isUtf8 } from "node:buffer";

type Scalar = number | boolean | string | null;

/** An R object. Whatever cannot be part of a table, such as a function, is "other". Missing values are null. */
export type RValue = { attributes: Map<string, RValue> } & (
  | { type: "logical" | "integer" | "double" | "character"; values: Scalar[] }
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
    return bytes.toString(flags & LATIN1 || !isUtf8(bytes) ? "latin1" : "utf8");
  }

  item(depth: number, flags = this.integer()): RValue {
    if (depth > MAX_DEPTH) throw new SurvlabError(`its objects nest more than ${MAX_DEPTH} deep`);
    if (this.objectBudget-- === 0)
      throw new SurvlabError("it holds more than 2 million objects. Save the tables on their own");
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
        this.advance(4);
        this.remember(OTHER);
        return this.skipItems(4, depth);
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

  private content(type: number, depth: number, flags: number): RValue {
    const vector = (kind: "logical" | "integer" | "double" | "character", values: Scalar[]): RValue => ({
      type: kind,
      values,
      attributes: NO_ATTRIBUTES,
    });
    const unlessMissing = (convert: (value: number) => Scalar) => (): Scalar => {
      const value = this.integer();
      return value === NA_INTEGER ? null : convert(value);
    };
    switch (type) {
      case TYPE.logical:
        return vector("logical", this.many(4, unlessMissing(Boolean)));
      case TYPE.integer:
        return vector("integer", this.many(4, unlessMissing(Number)));
      case TYPE.double:
        return vector(
          "double",
          this.many(8, () => {
            const value = this.bytes.readDoubleBE(this.advance(8));
            return Number.isNaN(value) ? null : value;
          }),
        );
      case TYPE.character:
        return vector(
          "character",
          this.many(8, () => this.text()),
        );
      case TYPE.char:
        return vector("character", [this.text(flags)]);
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
        throw new SurvlabError(
          "it holds compiled R functions, as a fitted model or a whole workspace does. Save the tables on their own",
        );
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
        values: inner.values.map((value) =>
          value === null ? null : String(Number(Number(value).toPrecision(15))),
        ),
        attributes,
      };
    }
    if (!/^compact_(int|real)seq$/.test(name) || !("values" in state)) return OTHER;
    const [length, start, step] = state.values.map(Number);
    if (!(Number.isInteger(length) && length >= 0 && (this.sequenceBudget -= length) >= 0))
      throw new SurvlabError("it holds a sequence far longer than the file can account for");
    return { type: "integer", values: Array.from({ length }, (_, k) => start + k * step), attributes };
  }
}

function attributesOf(list: RValue): Map<string, RValue> {
  return list.type === "pairs" ? new Map(list.tags.map((tag, k) => [tag, list.items[k]])) : NO_ATTRIBUTES;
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
