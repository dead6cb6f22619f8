import { currentHost } from "../../lib/base/host.ts";
import { Modules } from "./modules.ts";

const never = (): Promise<never> => new Promise(() => undefined);

/** What compiled code calls; see compiler/hoist.ts. */
export class CellRuntime extends Modules {
  /** The offsets of the import and of the statement that the cell has reached. */
  importing = 0;
  position = -1;

  /** `value`, unless the running cell is interrupted meanwhile: then the code that waits for it never goes on. */
  wait(value: unknown): Promise<unknown> {
    const { signal } = currentHost();
    return Promise.resolve(value).then(
      (result) => (signal?.aborted ? never() : result),
      (error) => (signal?.aborted ? never() : Promise.reject(error)),
    );
  }

  async *waitEach(items: AsyncIterable<unknown>): AsyncGenerator {
    const { signal } = currentHost();
    for await (const item of items) {
      if (signal?.aborted) break;
      yield item;
    }
    if (signal?.aborted) await never();
  }
}
