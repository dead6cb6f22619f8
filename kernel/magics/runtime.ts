/** The variable through which expanded magics reach the kernel. */
export const MAGIC = "__magic";

export interface MagicRuntime {
  /** Calls the handler of the magic `name`. */
  run<Value = unknown>(name: string, args: string, body: string, ...values: unknown[]): Promise<Value>;
  /** The library, whatever names the notebook has declared over it. */
  library: typeof import("../../lib/index.ts");
  now(): number;
}
