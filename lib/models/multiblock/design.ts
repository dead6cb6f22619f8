// The design: how strongly each block's score is drawn towards those of the others, and towards the outcome.
import { SurvlabError } from "../../base/errors.ts";
import { is, type Rule } from "../../base/options.ts";
import { plural, quote } from "../../base/text.ts";
import type { Dense } from "../../numeric/dense.ts";
import { estimatedLink } from "../block-links.ts";
import { requireBlocks } from "./blocks.ts";

export type BlockLinks =
  | number
  | "estimated"
  | Readonly<Record<string, Readonly<Record<string, number>>>>
  | readonly (readonly number[])[];

/** A symmetric matrix over the blocks and then the outcome, with 0 on its diagonal. */
export type Links = readonly (readonly number[])[];

const link = is.number({ min: 0, max: 1 });

export const designRule: Rule = {
  expects:
    'a link from 0 to 1, "estimated", links by block name as in { rna: { mirna: 0.5 } }, or a matrix of links as a list of rows',
  accepts: is.either(link, is.oneOf("estimated"), is.recordOf(is.recordOf(link)), is.listOf(is.listOf(link)))
    .accepts,
};

/** `blocks` are the prepared matrices, in the order of `names`. */
export function linksOf(design: BlockLinks, names: readonly string[], blocks: readonly Dense[]): Links {
  const count = names.length;
  const between = linkReader(design, names, blocks);
  const links = Array.from({ length: count + 1 }, () => new Array<number>(count + 1).fill(0));
  const withOutcome = Array.isArray(design) && design.length > count;
  for (let c = 1; c <= count; c++)
    for (let b = 0; b < c; b++) links[b][c] = links[c][b] = c < count || withOutcome ? between(b, c) : 1;
  const idle = links.findIndex((row) => row.every((value) => value === 0));
  if (idle < 0) return links;
  throw new SurvlabError(
    `design links ${idle < count ? `block ${quote(names[idle])}` : "the outcome"} to nothing. Give it a link above 0.`,
  );
}

function linkReader(
  design: BlockLinks,
  names: readonly string[],
  blocks: readonly Dense[],
): (b: number, c: number) => number {
  if (typeof design === "number") return () => design;
  if (design === "estimated") return (b, c) => estimatedLink(blocks[b], blocks[c]);
  const entry = isMatrix(design) ? matrixEntry(design, names) : namedEntry(design, names);
  return (b, c) => {
    const [one, other] = [entry(b, c), entry(c, b)];
    if (one === undefined || other === undefined || one === other) return one ?? other ?? 0;
    throw new SurvlabError(
      `design must be symmetric, but links ${quote(names[b])} and ${quote(names[c] ?? "the outcome")} by both ${one} and ${other}.`,
    );
  };
}

type Entry = (b: number, c: number) => number | undefined;

const isMatrix = (design: BlockLinks): design is Links => Array.isArray(design);

function matrixEntry(design: Links, names: readonly string[]): Entry {
  const size = design.length;
  if ([0, 1].includes(size - names.length) && design.every((row) => row.length === size))
    return (b, c) => design[b][c];
  throw new SurvlabError(
    `design must be a square matrix with a row for each of the ${plural(names.length, "block")}, in the order of X, and perhaps a last one for the outcome.`,
  );
}

function namedEntry(
  design: Readonly<Record<string, Readonly<Record<string, number>>>>,
  names: readonly string[],
): Entry {
  const rows = new Map(Object.entries(design).map(([name, row]) => [name, new Map(Object.entries(row))]));
  requireBlocks(
    "design",
    [...rows].flatMap(([name, row]) => [name, ...row.keys()]),
    names,
  );
  return (b, c) => rows.get(names[b])?.get(names[c]);
}
