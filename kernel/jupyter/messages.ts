// What the socket thread and the main thread say to each other.
import type { Connection, Header, Request } from "./wire.ts";

export interface TransportData {
  connection: Connection;
  /** The memory of `Interrupts`. */
  interrupts: SharedArrayBuffer;
  heapLimit: number;
}

export type ToKernel =
  | { kind: "request"; request: Request }
  | { kind: "input"; value: string }
  | { kind: "interrupt"; heapFull?: boolean }
  /** Every request that had arrived has been passed on. */
  | { kind: "flushed" }
  | { kind: "exit"; failure?: string };

/** A `content` is JSON text, so that a value that cannot be sent fails in the cell that made it. */
export type ToTransport =
  | { kind: "publish"; type: string; parent: Header; content: string }
  | { kind: "stream"; parent: Header; name: string; text: string }
  | { kind: "ask"; request: Request; content: string }
  /** Ends a request; one of an unknown type gets no reply. */
  | { kind: "done"; request: Request; reply?: string }
  | { kind: "flush" }
  /** Lets the thread end by itself, as ZeroMQ aborts a process that exits under it. */
  | { kind: "close" };
