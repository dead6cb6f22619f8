// Whether the outcome still has a say in a joint component.
import { formatNumber, quote } from "../../base/text.ts";
import { axpy } from "../../numeric/routines.ts";
import { standardDeviation } from "../../numeric/vectors.ts";
import type { Links } from "./design.ts";
import type { JointComponent, JointProblem } from "./iteration.ts";

/** A block is swamped when the others draw it this many times as hard as the outcome does. */
const SWAMPED = 3;

/** For each block, the standard deviation of the other blocks' part in its target, over that of the outcome's part. */
export function pullsOn({ blocks, response }: JointComponent, { links, factors }: JointProblem): number[] {
  const last = blocks.length;
  return blocks.map((_, b) => {
    const others = new Float64Array(response.length);
    blocks.forEach(({ score }, c) => axpy(links[b][c] * factors[c], score, others));
    return standardDeviation(others) / (links[b][last] * factors[last] * standardDeviation(response));
  });
}

export function swampingWarnings(pulls: readonly number[], names: readonly string[], links: Links): string[] {
  const swamped = pulls.flatMap((pull, b) =>
    pull > SWAMPED && links[b].at(-1)! > 0 ? `${quote(names[b])} ${formatNumber(pull, 2)} times` : [],
  );
  if (swamped.length === 0) return [];
  return [
    `The outcome is swamped: the other blocks draw ${swamped.join(", and ")} as hard as it does, so such a component mostly follows them. Use scaleBlocks: true, or a weaker design such as 0.1.`,
  ];
}
