// A cell's values as plain data that V8 can write, and back, to the bit. Shared and circular references are kept.
import { createHash } from "node:crypto";
import { types } from "node:util";
import { CumulativeIncidence } from "../../../lib/analysis/curves/cumulative-incidence.ts";
import { KaplanMeier, LogRank } from "../../../lib/analysis/curves/kaplan-meier.ts";
import { Calibration } from "../../../lib/analysis/evaluation/calibration.ts";
import { RocCurve } from "../../../lib/analysis/evaluation/cen-roc.ts";
import { Comparison } from "../../../lib/analysis/evaluation/comparison.ts";
import { DecisionCurve } from "../../../lib/analysis/evaluation/decision-curve.ts";
import { MethodComparison } from "../../../lib/analysis/evaluation/method-comparison.ts";
import { TermEvaluation } from "../../../lib/analysis/explanation/evaluate-terms.ts";
import { SelectionStability } from "../../../lib/analysis/explanation/selection-stability.ts";
import { Chart } from "../../../lib/charts/chart.ts";
import {
  cellsOf,
  columnRemarks,
  declaredLevels,
  isTable,
  tableFromColumns,
  type Cells,
  type Remarks,
  type Table,
} from "../../../lib/frame/table.ts";
import { Model } from "../../../lib/models/contract/model.ts";
import { modelOfRecord } from "../../../lib/models/methods.ts";
import { Spls } from "../../../lib/models/multilevel/spls-model.ts";
import { BlockwiseTuning } from "../../../lib/tuning/blockwise.ts";
import { PathTuning } from "../../../lib/tuning/path-tuning.ts";
import { SplsTuning } from "../../../lib/tuning/spls/spls-tuning.ts";
import { Tuning } from "../../../lib/tuning/tuning.ts";

/** The classes whose objects are no more than their fields. */
const CLASSES: Record<string, { prototype: object }> = {
  Object,
  BlockwiseTuning,
  Calibration,
  Chart,
  Comparison,
  CumulativeIncidence,
  DecisionCurve,
  KaplanMeier,
  LogRank,
  MethodComparison,
  PathTuning,
  RocCurve,
  SelectionStability,
  Spls,
  SplsTuning,
  TermEvaluation,
  Tuning,
};

/** Stands for an object. Primitives, dates and typed arrays stand for themselves. */
interface Node {
  kind: string;
  parts: unknown[];
}

type Column = [name: string, cells: Cells, levels?: readonly string[], remarks?: Remarks];

const isLeaf = (value: unknown): boolean =>
  (Object(value) !== value && typeof value !== "symbol") ||
  types.isTypedArray(value) ||
  types.isDate(value) ||
  types.isRegExp(value);

function columnsOf(table: Table): Column[] {
  return table.columnNames().map((name) => {
    const stored = table.column(name)!;
    return [name, cellsOf(table, name), declaredLevels.get(stored), columnRemarks.get(stored)];
  });
}

/** Each row's group is kept, since grouping a sorted table again would give its groups in another order. */
type Grouping = [names: string[], keys: number[]];

function groupingOf(table: Table): Grouping {
  if (!table.isGrouped()) return [[], []];
  const { names, keys } = table.groups();
  return [names, Array.from(table.indices(), (row) => keys[row])];
}

function tableWith(columns: Column[], [names, keys]: Grouping): Table {
  for (const [, cells, levels, remarks] of columns) {
    if (levels) declaredLevels.set(cells, levels);
    if (remarks) columnRemarks.set(cells, remarks);
  }
  const table = tableFromColumns(columns.map(([name, cells]) => [name, cells]));
  if (names.length === 0) return table;
  const groups = table.groupby(names).groups();
  const rows: number[] = [];
  keys.forEach((key, row) => (rows[key] ??= row));
  return table.create({ groups: { ...groups, rows, keys: Uint32Array.from(keys) } });
}

/** An object's kind and contents, and whether it can be made again from these. */
function takeApart(value: object): Node & { isWhole: boolean } {
  if (typeof value !== "object") return { kind: typeof value, parts: [String(value)], isWhole: false };
  if (Array.isArray(value)) return { kind: "Array", parts: value, isWhole: true };
  if (types.isSet(value)) return { kind: "Set", parts: [...value], isWhole: true };
  if (types.isMap(value)) return { kind: "Map", parts: [...value].flat(), isWhole: true };
  if (types.isAnyArrayBuffer(value))
    return { kind: "ArrayBuffer", parts: [new Uint8Array(value)], isWhole: false };
  if (isTable(value)) {
    const grouping = groupingOf(value);
    const isWhole = grouping[0].every((name) => value.columnIndex(name) >= 0);
    return { kind: "Table", parts: [columnsOf(value), grouping], isWhole };
  }
  if (value instanceof Model)
    return { kind: "Model", parts: [value.record], isWhole: !value.record.functions?.length };
  const prototype = Object.getPrototypeOf(value) ?? Object.prototype;
  const known = Object.keys(CLASSES).find((name) => CLASSES[name].prototype === prototype);
  const kind = known ?? prototype.constructor?.name ?? "object";
  return { kind, parts: Object.entries(value).flat(), isWhole: known !== undefined };
}

/** `lost` names the kinds of value in it that `restore` cannot make again, such as functions. */
export function snapshotOf(root: unknown): { snapshot: unknown; lost: Set<string> } {
  const nodes = new Map<unknown, Node>();
  const lost = new Set<string>();
  const visit = (value: unknown): unknown => {
    if (isLeaf(value)) return value;
    if (nodes.has(value)) return nodes.get(value);
    const { kind, parts, isWhole } = takeApart(value as object);
    if (!isWhole) lost.add(kind);
    const node: Node = { kind, parts: [] };
    nodes.set(value, node);
    node.parts = Array.from(parts, visit);
    return node;
  };
  return { snapshot: visit(root), lost };
}

export function restore(snapshot: unknown): unknown {
  const made = new Map<unknown, unknown>();
  const build = (node: Node): unknown => {
    const { kind, parts } = node;
    if (kind === "Table") return tableWith(visit(parts[0]) as Column[], visit(parts[1]) as Grouping);
    if (kind === "Model") {
      const record = visit(parts[0]) as Model["record"];
      return modelOfRecord(record);
    }
    // A container is known before it is filled, since it may hold itself.
    const empty =
      { Array: [], Set: new Set(), Map: new Map() }[kind] ?? Object.create(CLASSES[kind].prototype);
    made.set(node, empty);
    const items = parts.map(visit);
    items.forEach((item, k) => {
      if (kind === "Array") empty.push(item);
      else if (kind === "Set") empty.add(item);
      else if (k % 2 === 0) return;
      else if (kind === "Map") empty.set(items[k - 1], item);
      else
        Object.defineProperty(empty, items[k - 1] as string, {
          value: item,
          enumerable: true,
          writable: true,
          configurable: true,
        });
    });
    return empty;
  };
  const visit = (value: unknown): unknown => {
    if (Object(value) !== value) return value;
    if (!made.has(value)) {
      // A typed array that V8 has read is a view on the whole file, so it is copied.
      const isView = types.isTypedArray(value) && !Buffer.isBuffer(value);
      made.set(value, isView ? value.slice() : isLeaf(value) ? value : build(value as Node));
    }
    return made.get(value);
  };
  return visit(snapshot);
}

/** Equal for equal contents, whichever objects share them. V8's own bytes would depend on how it happens to store a number. */
export function digestOf(snapshot: unknown): string {
  const digests = new Map<unknown, string>();
  const visit = (value: unknown): string => {
    if (typeof value === "string") return JSON.stringify(value);
    if (types.isDate(value)) return `Date ${value.getTime()}`;
    if (types.isTypedArray(value)) {
      const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
      return `${value[Symbol.toStringTag]} ${createHash("sha256").update(bytes).digest("hex")}`;
    }
    if (isLeaf(value)) return Object.is(value, -0) ? "-0" : `${typeof value} ${String(value)}`;
    if (!digests.has(value)) {
      digests.set(value, "cycle");
      const { kind, parts } = value as Node;
      const hash = createHash("sha256").update(kind);
      for (let first = 0; first < parts.length; first += 4096)
        hash.update(
          `,${parts
            .slice(first, first + 4096)
            .map(visit)
            .join()}`,
        );
      digests.set(value, hash.digest("hex"));
    }
    return digests.get(value)!;
  };
  return visit(snapshot);
}
