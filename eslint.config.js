import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

/** The folders of lib/, lowest first. Each may import only from those before it. */
const layers = [
  "base",
  "numeric",
  "frame",
  "survival",
  "metrics",
  "models",
  "tuning",
  "analysis",
  "charts",
  "display",
  "datasets",
];

const forbid = (...patterns) => ({ "no-restricted-imports": ["error", { patterns }] });
const compiler = {
  regex: "^(tslab|typescript|@tslab)(/|$)",
  message: "Only kernel/compiler and kernel/callbacks touch the compiler.",
};
/** The folders of lib/models that belong to no family. */
const shared = ["contract", "steps", "paths", "saving"];
const families = {
  regex: `^(\\.\\./)+models/(?!(${shared.join("|")})/)[^/]+/`,
  message: "Ask a model for an ability, and not for its family (see docs/architecture.md).",
};
const kernel = { regex: "^(\\.\\./)+kernel/", message: "lib/ never imports kernel/." };
const above = (layer) => ({
  regex: `^(\\.\\./)+(${[...layers.slice(layers.indexOf(layer) + 1).map((name) => `${name}/`), "index\\.ts"].join("|")})`,
  message: `lib/${layer} imports only from the layers below it (see docs/architecture.md).`,
});

export default defineConfig(
  { ignores: ["dist", "output", "docs/site/.work", "**/node_modules"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    rules: {
      eqeqeq: ["error", "smart"],
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
    },
  },
  {
    files: ["**/*.js"],
    languageOptions: { globals: { console: false, process: false, performance: false, URL: false } },
  },
  {
    files: ["lib/**/*.ts", "kernel/**/*.ts"],
    // A magic's handlers get their types from its table, which the rule cannot see through a list.
    ignores: ["kernel/magics/**"],
    rules: { "@typescript-eslint/explicit-module-boundary-types": "error" },
  },
  { files: ["lib/index.ts"], rules: forbid(kernel, compiler) },
  layers.map((layer) => ({ files: [`lib/${layer}/**`], rules: forbid(above(layer), kernel, compiler) })),
  ["tuning", "analysis", "charts"].map((layer) => ({
    files: [`lib/${layer}/**`],
    // spls has no outcome, and so is not a Model.
    ignores: ["lib/analysis/families/**", "lib/charts/families/**", "lib/tuning/spls/**"],
    rules: forbid(above(layer), families, kernel, compiler),
  })),
  { files: ["kernel/**"], ignores: ["kernel/compiler/**", "kernel/callbacks/**"], rules: forbid(compiler) },
);
