import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/manual/*.test.ts"],
    testTimeout: 120_000,
    maxWorkers: 2,
    isolate: false,
    // The kernel runs as it is built, and captures the console itself.
    server: { deps: { external: [/\/test\/manual\/runner\.js$/, /\/dist\/(lib|kernel)\//] } },
    disableConsoleIntercept: true,
  },
});
