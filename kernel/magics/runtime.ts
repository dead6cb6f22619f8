/** The variable through which expanded magics reach the kernel. */
export const MAGIC = "__magic";

/** What %%capture keeps. */
export interface Captured {
  stdout: string;
  stderr: string;
  /** What was displayed, each by MIME type. */
  outputs: Record<string, unknown>[];
  /** Shows it all, in its order. */
  show(): void;
}

export interface MagicRuntime {
  /** Calls the handler of the magic `name`. */
  run<Value = unknown>(name: string, args: string, body: string, ...values: unknown[]): Promise<Value>;
  /** The library, whatever names the notebook has declared over it. */
  library: typeof import("../../lib/index.ts");
  now(): number;
  /** Never set. It lets expanded code name the type. */
  captured?: Captured;
}
