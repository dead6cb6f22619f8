// How closely two blocks are related, which both the "mb." methods and blockDesign estimate.
import type { Dense } from "../numeric/dense.ts";
import { correlation, roundHalfEven } from "../numeric/vectors.ts";
import { withWorkspace } from "../numeric/workspace.ts";
import { MatrixPair, pairScaling } from "./pls/matrix-pair.ts";

/** The correlation of the first PLS scores of two standardised blocks, to one decimal, as in Coxmos. */
export function estimatedLink(x: Dense, y: Dense): number {
  return withWorkspace((space) => {
    const start = new MatrixPair(space, { x, y }, pairScaling({ x, y }, true)).start();
    return start ? Math.max(roundHalfEven(correlation(start.x.score, start.y.score), 1), 0) : 0;
  });
}
