import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

/** The kernel's tests take longest, so they start first and the workers finish together. */
class KernelFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => Number(!moduleId.includes("/test/kernel/"));
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

/** These start whole programs again and again: the command line, Jupyter, Chromium, Redis and npm. */
const programs = [
  ...["cli", "documents", "hide-ids", "jupyter", "long-runs", "protocol", "report"].map(
    (name) => `test/kernel/${name}.test.ts`,
  ),
  "test/package/install.test.ts",
  "test/tuning/redis.test.ts",
];
const tutorials = ["test/kernel/tutorials.test.ts"];

const project = (name, include, exclude = []) => ({
  extends: true,
  test: { name, include, exclude: ["**/node_modules/**", "test/manual/**", ...exclude] },
});

export default defineConfig({
  test: {
    projects: [
      project("quick", ["test/**/*.test.ts"], [...programs, ...tutorials]),
      project("programs", programs),
      project("tutorials", tutorials),
    ],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    isolate: false,
    sequence: { sequencer: KernelFirst },
  },
});
