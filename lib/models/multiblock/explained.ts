// How much of a block its joint components explain, and how they predict the response.
import type { Dense } from "../../numeric/dense.ts";
import { axpy, dot } from "../../numeric/routines.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import type { Component } from "../pls/components.ts";
import { Deflating } from "../pls/sparse-step.ts";

/** The components of the centred block `x`, each with its R² of that block and the slope of `response` on its score. */
export function withExplainedVariance(
  components: readonly Component[],
  x: Dense,
  response: Float64Array,
): Component[] {
  return withWorkspace((space) => {
    const block = new Deflating({ ...x, data: space.copy(x.data) });
    const residual = space.copy(response);
    const totalSquares = block.squares();
    return components.map((component) => {
      const { score, loading } = component;
      const slope = dot(score, residual) / dot(score, score);
      axpy(-slope, score, residual);
      block.deflate(score, loading);
      return {
        ...component,
        fit: { of: "block", r2: 1 - block.squares() / totalSquares, totalSquares, slope },
      };
    });
  });
}
