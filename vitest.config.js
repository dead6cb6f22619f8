import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

/** The kernel's tests take longest, so they start first and the workers finish together. */
class KernelFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => Number(!moduleId.includes("/test/kernel/"));
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["**/node_modules/**", "test/manual/**"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    isolate: false,
    sequence: { sequencer: KernelFirst },
  },
});
