// Sparse generalised canonical correlation with Horst's scheme (Tenenhaus et al. 2014), where the last block is one response.
import type { Dense } from "../../numeric/dense.ts";
import { leadingEigenvector } from "../../numeric/lanczos.ts";
import { axpy, dot, times } from "../../numeric/routines.ts";
import { sum } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import type { Component } from "../pls/components.ts";
import { iterate, type Convergence, type IterationOptions } from "../pls/iteration.ts";
import { Deflating, Turning, unit, type Direction } from "../pls/sparse-step.ts";
import type { Links } from "./design.ts";

export interface JointProblem extends Required<IterationOptions> {
  /** Centred, as is `response`. */
  readonly blocks: readonly Dense[];
  readonly response: Float64Array;
  readonly links: Links;
  /** What each block's score, and then the response, is multiplied by where it draws the others. */
  readonly factors: readonly number[];
  /** The unit weights that a block's sweeps start from. */
  lead(block: Deflating, response: Float64Array, b: number, h: number): Float64Array;
  /** A sign for each of those and then for the response. Default: all 1. */
  signs?(leads: readonly Float64Array[], h: number): readonly number[];
}

export interface JointComponent extends Convergence {
  readonly blocks: readonly Component[];
  /** What is left of the response, with its sign. */
  readonly response: Float64Array;
}

/** The direction that varies most with the response. */
export function responseLead(block: Deflating, response: Float64Array): Float64Array {
  return unit(block.covariances(response));
}

/** The first principal direction, turned towards the response. */
export function principalLead(block: Deflating, response: Float64Array): Float64Array {
  const score = leadingEigenvector(block.x.rows, (v) => times(block.x, block.covariances(v)));
  return unit(block.covariances(dot(score, response) < 0 ? score.map((value) => -value) : score));
}

/** `count` components with `keep[b]` variables of block b in each, or fewer when a block has nothing left. */
export function jointComponents(
  problem: JointProblem,
  keep: readonly number[],
  count: number,
): JointComponent[] {
  return withWorkspace((space) => {
    const blocks = problem.blocks.map((x) => new Deflating({ ...x, data: space.copy(x.data) }));
    const floors = blocks.map((block) => 1e-22 * block.squares());
    const response = space.copy(problem.response);
    const components: JointComponent[] = [];
    for (let h = 0; h < count; h++) {
      const { found, sign, ...convergence } = sweepBlocks(problem, blocks, response, keep, h);
      if (found.some(({ score }, b) => !(dot(score, score) > floors[b]))) break;
      const parts = found.map(({ weight, score }, b) => ({
        weight,
        score,
        loading: blocks[b].loading(score),
      }));
      components.push({ blocks: parts, response: response.map((value) => sign * value), ...convergence });
      if (h + 1 === count) break;
      parts.forEach(({ score, loading }, b) => blocks[b].deflate(score, loading));
      // The response loses the average of its projections on the blocks' scores.
      const slopes = parts.map(({ score }) => dot(score, response) / dot(score, score));
      parts.forEach(({ score }, b) => axpy(-slopes[b] / parts.length, score, response));
    }
    return components;
  });
}

/** Turns each block in turn towards the linked sum of the newest scores. The response's only weight is its sign. */
function sweepBlocks(
  problem: JointProblem,
  blocks: readonly Deflating[],
  response: Float64Array,
  keep: readonly number[],
  h: number,
): Convergence & { found: Direction[]; sign: number } {
  const last = blocks.length;
  const pull = (to: number, from: number): number => problem.links[to][from] * problem.factors[from];
  const leads = blocks.map((block, b) => problem.lead(block, response, b, h));
  const signs = problem.signs?.(leads, h) ?? [];
  let sign = signs[last] ?? 1;
  return withWorkspace((space) => {
    const directions = leads.map((lead, b) => {
      const weight = signs[b] < 0 ? lead.map((value) => -value) : lead;
      return new Turning(space, blocks[b], { weight, score: blocks[b].score(weight) }, keep[b]);
    });
    const target = space.vector(response.length);
    const convergence = iterate(() => {
      const changes = directions.map((direction, b) => {
        axpy(sign * pull(b, last), response, target.fill(0));
        directions.forEach(({ score }, c) => axpy(pull(b, c), score, target));
        return direction.towards(target);
      });
      const before = sign;
      sign = Math.sign(sum(directions.map(({ score }, b) => pull(last, b) * dot(score, response)))) || sign;
      return Math.max(...changes, (sign - before) ** 2);
    }, problem);
    return { found: directions.map((direction) => direction.settled()), sign, ...convergence };
  });
}
