import { createRequire } from "node:module";
import type TypeScript from "typescript";

/** Loaded by `require`, since `import` would first scan its 9 MB for named exports. */
export const ts = createRequire(import.meta.url)("typescript") as typeof TypeScript;
