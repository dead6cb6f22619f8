import { afterAll, beforeEach, expect } from "vitest";
import { KernelClient } from "./kernel-client.js";

/** One kernel for a test file, in an empty folder, with no variables at the start of each test. */
export async function sharedKernel() {
  const kernel = await (await KernelClient.start()).ready();
  afterAll(() => kernel.close());
  beforeEach(() => kernel.execute(`%reset\n%typecheck error\n%cd ${kernel.folder}`));

  /** Runs cells that must succeed, and gives the text of the last. */
  const run = async (...cells) => {
    let text;
    for (const cell of cells) {
      const result = await kernel.execute(cell);
      expect(result.reply.status, result.text).toBe("ok");
      text = result.text;
    }
    return text;
  };
  /** Runs a cell that must fail, and gives its traceback, with "Cell n" for its own number. */
  const fail = async (cell) => {
    const { reply, text } = await kernel.execute(cell);
    expect(reply.status, text).toBe("error");
    return reply.traceback.join("\n").replaceAll(`Cell ${reply.execution_count},`, "Cell n,");
  };
  return { kernel, run, fail };
}
