import { bundlesOf } from "../../lib/display/bundles.ts";
import type { Output } from "./outputs.ts";

/** What a cell can call besides the library. */
export interface CellHelpers {
  /** Shows a value now, as if it were a cell's last. */
  display(value: unknown): void;
}

/** @internal */
export async function displayOutputs(value: unknown): Promise<Output[]> {
  return (await bundlesOf(value)).map((data) => ({ output_type: "display_data", data, metadata: {} }));
}
