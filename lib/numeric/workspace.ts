import { readFileSync } from "node:fs";
import { SurvlabError } from "../base/errors.ts";
import { packageFile } from "../base/files.ts";
import type { Dense } from "./dense.ts";

/** The exports of assembly/index.ts. */
interface Assembly {
  heapBase(): number;
  dot(a: number, b: number, n: number): number;
  axpy(scale: number, x: number, y: number, n: number): void;
  multiply(a: number, b: number, out: number, n: number): void;
  largest(x: number, n: number): number;
  reciprocal(x: number, out: number, n: number): void;
  outliving(weights: number, events: number, n: number, atRisk: number): number;
  exp(x: number, scale: number, shift: number, out: number, n: number): void;
  times(x: number, rows: number, columns: number, v: number, out: number): void;
  crossTimes(x: number, rows: number, columns: number, v: number, out: number): void;
  weightedGram(x: number, rows: number, columns: number, w: number, out: number, scratch: number): void;
  pooledScatter(...sizesAndAddresses: number[]): void;
  gramScratch(columns: number): number;
  radixOrder(x: number, n: number, list: number, out: number, scratch: number): void;
  radixScratch(n: number): number;
  gather(x: number, list: number, out: number, n: number): void;
  recenter(x: number, center: number, w: number, n: number): number;
  timesAt(x: number, rows: number, list: number, count: number, v: number, out: number): void;
  solveFactored(factor: number, n: number, x: number): void;
  screen(...sizesAndAddresses: number[]): number;
  standardize(...sizesAndAddresses: number[]): void;
  sweep(...sizesAndAddresses: number[]): number;
  bestSplit(...sizesAndAddresses: number[]): void;
  partition(...sizesAndAddresses: number[]): number;
  gatherStatistics(...sizesAndAddresses: number[]): void;
  sumPeriods(...sizesAndAddresses: number[]): void;
  logRankStatistics(...sizesAndAddresses: number[]): void;
  addLeafValues(...sizesAndAddresses: number[]): void;
  addLeafCounts(...sizesAndAddresses: number[]): void;
}

interface Memory {
  buffer: SharedArrayBuffer;
  grow(pages: number): number;
}

// Node has this global, but its types come only with the DOM library.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number; maximum: number; shared: true }) => Memory;
  Instance: new (module: object, imports: object) => { exports: Assembly };
};

const PAGE = 65_536;
const MAX_PAGES = 65_536;
/** A heap that has grown past this is given back to the system after so many idle milliseconds, and so not between two folds. */
const [KEPT_BYTES, IDLE] = [256 * 2 ** 20, 500];

let compiled: object | undefined;

function reserveMemory(): Memory {
  try {
    return new WebAssembly.Memory({ initial: 64, maximum: MAX_PAGES, shared: true });
  } catch (error) {
    throw new SurvlabError(
      "Cannot reserve working memory: WebAssembly asks for 10 GiB of addresses on each thread, though it uses few of them. " +
        'Lift the limit on virtual memory ("ulimit -v unlimited"), or set NODE_OPTIONS=--disable-wasm-trap-handler, with which it asks for 4 GiB.',
      { cause: error },
    );
  }
}

/** WebAssembly memory, handed out as a stack. It is shared memory because only that can grow without detaching views. */
class Heap {
  readonly memory = reserveMemory();
  readonly assembly: Assembly;
  buffer = this.memory.buffer;
  /** Growing gives a new buffer object over the same bytes; views on the earlier ones stay valid. */
  readonly earlierBuffers = new Set<ArrayBufferLike>();
  top: number;

  constructor() {
    compiled ??= new WebAssembly.Module(readFileSync(packageFile("dist", "routines.wasm")));
    this.assembly = new WebAssembly.Instance(compiled, { env: { memory: this.memory } }).exports;
    this.top = this.assembly.heapBase();
  }

  allocate(length: number): Float64Array {
    const start = Math.ceil(this.top / 16) * 16;
    const end = start + 8 * length;
    if (end > this.buffer.byteLength) this.growTo(end);
    this.top = end;
    return new Float64Array(this.buffer, start, length);
  }

  private growTo(bytes: number): void {
    if (bytes > PAGE * MAX_PAGES) {
      throw new SurvlabError(
        `This computation needs ${(bytes / 2 ** 30).toFixed(1)} GiB of working memory, and the limit is 4 GiB. Use fewer rows or columns.`,
      );
    }
    const pages = this.buffer.byteLength / PAGE;
    try {
      this.memory.grow(Math.min(Math.max(Math.ceil(bytes / PAGE), 2 * pages), MAX_PAGES) - pages);
    } catch (error) {
      throw new SurvlabError(
        `This computation needs ${(bytes / 2 ** 30).toFixed(1)} GiB of working memory, which the system refuses. Use fewer rows, columns or workers.`,
        { cause: error },
      );
    }
    this.earlierBuffers.add(this.buffer);
    this.buffer = this.memory.buffer;
  }
}

let heap: Heap | undefined;
let innermost: Workspace | undefined;
let sweepPending = false;
let release: NodeJS.Timeout | undefined;

function currentHeap(): Heap {
  return (heap ??= new Heap());
}

/** Hands out arrays that the SIMD routines use in place. They are valid until its `withWorkspace` returns. */
export class Workspace {
  vector(length: number): Float64Array {
    return this.allocate(length).fill(0);
  }

  matrix(rows: number, columns: number): Dense {
    return { rows, columns, data: this.vector(rows * columns) };
  }

  /** A vector that holds leftovers, for a caller that writes every cell. */
  rawVector(length: number): Float64Array {
    return this.allocate(length);
  }

  /** A matrix that holds leftovers, for a caller that writes every cell. */
  rawMatrix(rows: number, columns: number): Dense {
    return { rows, columns, data: this.allocate(rows * columns) };
  }

  integers(length: number): Int32Array {
    const { buffer, byteOffset } = this.vector(Math.ceil(length / 2));
    return new Int32Array(buffer, byteOffset, length);
  }

  /** Zeros of any other kind. */
  array<Values>(
    Kind: {
      new (buffer: ArrayBufferLike, offset: number, length: number): Values;
      BYTES_PER_ELEMENT: number;
    },
    length: number,
  ): Values {
    const { buffer, byteOffset } = this.vector(Math.ceil((length * Kind.BYTES_PER_ELEMENT) / 8));
    return new Kind(buffer, byteOffset, length);
  }

  copy(values: ArrayLike<number>): Float64Array {
    const result = this.allocate(values.length);
    result.set(values);
    return result;
  }

  copyIntegers(values: Int32Array): Int32Array {
    const result = this.integers(values.length);
    result.set(values);
    return result;
  }

  /** `values` themselves if they already lie in a workspace, otherwise a copy. For data that is only read. */
  hold(values: Float64Array): Float64Array {
    return isResident(values) ? values : this.copy(values);
  }

  holdMatrix(x: Dense): Dense {
    return { ...x, data: this.hold(x.data) };
  }

  private allocate(length: number): Float64Array {
    if (innermost !== this) throw new Error("Only the innermost open workspace can allocate.");
    return currentHeap().allocate(length);
  }
}

/**
 * Runs synchronous `work` with a workspace, and releases the workspace however `work` ends.
 * Whatever is returned must be copied out of it first, with `slice()`.
 */
export function withWorkspace<Value>(work: (space: Workspace) => Value): Value {
  const [outer, used] = [innermost, currentHeap()];
  const mark = used.top;
  if (!sweepPending) {
    clearTimeout(release);
    setImmediate(sweep).unref();
  }
  sweepPending = true;
  try {
    return work((innermost = new Workspace()));
  } finally {
    innermost = outer;
    used.top = mark;
  }
}

/** An interrupt skips `finally` blocks. No workspace is open between turns of the event loop, so all is released here. */
function sweep(): void {
  sweepPending = false;
  innermost = undefined;
  if (heap && heap.buffer.byteLength > KEPT_BYTES)
    release = setTimeout(() => (heap = undefined), IDLE).unref();
  if (heap) heap.top = heap.assembly.heapBase();
}

/** Whether `values` lie in WebAssembly memory, where their `byteOffset` is their address. */
export function isResident(values: Float64Array): boolean {
  const { buffer } = values;
  return heap !== undefined && (buffer === heap.buffer || heap.earlierBuffers.has(buffer));
}

export function assembly(): Assembly {
  return currentHeap().assembly;
}
