import { currentHost } from "../../lib/base/host.ts";
import { callbackHooks, forgetCallbacks } from "../callbacks/verbs.ts";
import { Modules } from "./modules.ts";

const never = (): Promise<never> => new Promise(() => undefined);

/** What compiled code calls; see compiler/hoist.ts. */
export class CellRuntime extends Modules {
  /** The offsets of the import and of the statement that the cell has reached. */
  importing = 0;
  position = -1;
  readonly callbacks = callbackHooks;
  private readonly disposers: (() => unknown)[] = [];

  constructor(folder: string, edits: number) {
    super(folder, edits);
    forgetCallbacks();
  }

  /** Keeps the value of a top-level `using` until `dispose`. */
  using(resource: Record<symbol, (() => unknown) | undefined> | null | undefined): unknown {
    if (resource === null || resource === undefined) return resource;
    const close = resource[Symbol.asyncDispose] ?? resource[Symbol.dispose];
    if (!close) throw new TypeError("The value of a using declaration needs a Symbol.dispose method.");
    this.disposers.push(() => close.call(resource));
    return resource;
  }

  async dispose(): Promise<void> {
    try {
      await this.disposers.pop()?.();
    } finally {
      if (this.disposers.length > 0) await this.dispose();
    }
  }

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
