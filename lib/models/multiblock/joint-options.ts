import { is, withDefaults, type Rules } from "../../base/options.ts";
import { iterationRules, type IterationOptions } from "../pls/iteration.ts";
import { plsRules, type PlsOptions } from "../pls/options.ts";
import { searchRules, type SearchOptions } from "../pls/variable-search.ts";
import { BY_BLOCK, rulesWithBlocks, type ByBlockName, type WithBlocks } from "./blocks.ts";
import { designRule, type BlockLinks } from "./design.ts";

/** As one block sees them. */
export interface BlockOptions extends PlsOptions, SearchOptions, IterationOptions {
  /** The number of variables in each component. Default: found by a search on the training rows. */
  variables?: number;
  /**
   * How strongly the blocks' scores are drawn to each other, where the outcome draws each with 1. It is one link for all
   * pairs; `"estimated"` from the correlation of each pair, as in R; links by name, as in `{ rna: { mirna: 0.5 } }`, where
   * other pairs get 0; or a matrix in the order of X, perhaps with the outcome last. Default 0.1.
   */
  design?: BlockLinks;
  /**
   * Gives each block, and the outcome, a total variance of 1 in the links, so that a block's size and units do not decide
   * how hard it draws. Default true; R does not.
   */
  scaleBlocks?: boolean;
  /**
   * `"aligned"` (default) starts every block turned towards the outcome. `"firstColumn"` takes R's signs for
   * "mb.splsdacox", which make the result depend on the order of the columns.
   */
  start?: "aligned" | "firstColumn";
  /** The links during the search for `variables`: those of the `"design"` (default) or, as in R, `"full"` links of 1. */
  searchLinks?: "design" | "full";
}

export type JointOptions = WithBlocks<BlockOptions, ByBlockName>;

const blockRules: Rules<BlockOptions> = {
  ...plsRules,
  ...searchRules,
  ...iterationRules,
  variables: is.integer({ min: 1 }),
  design: designRule,
  scaleBlocks: is.boolean,
  start: is.oneOf("aligned", "firstColumn"),
  searchLinks: is.oneOf("design", "full"),
};

export const jointRules = rulesWithBlocks(blockRules, BY_BLOCK);

const defaults = {
  design: 0.1,
  scaleBlocks: true,
  start: "aligned",
  searchLinks: "design",
  tolerance: 1e-6,
  maxIterations: 200,
} satisfies JointOptions;

const rDefaults: JointOptions = {
  design: "estimated",
  scaleBlocks: false,
  start: "firstColumn",
  searchLinks: "full",
};

export type JointSettings = JointOptions & Required<Pick<JointOptions, keyof typeof defaults>>;

export function jointSettings(options: JointOptions): JointSettings {
  return withDefaults(options, defaults, rDefaults);
}
