import { Cholesky } from "./decompositions.ts";
import { zeros } from "./dense.ts";
import { axpy, dot } from "./routines.ts";
import type { Workspace } from "./workspace.ts";

const MEMORY = 8;

/**
 * Anderson's acceleration of an iteration x → g(x) (Walker and Ni 2011): the mix of the last few g(x) whose moves
 * g(x) - x cancel best. It lives as long as its workspace.
 */
export class Anderson {
  /** The caller writes g(x) and g(x) - x here. `mix` replaces `image`. */
  readonly image: Float64Array;
  readonly move: Float64Array;
  private readonly images: Float64Array[];
  private readonly moves: Float64Array[];
  private readonly products = new Float64Array(MEMORY * MEMORY);
  private seen = 0;

  constructor(space: Workspace, length: number) {
    [this.image, this.move] = [space.vector(length), space.vector(length)];
    this.images = Array.from({ length: MEMORY }, () => space.vector(length));
    this.moves = Array.from({ length: MEMORY }, () => space.vector(length));
  }

  forget(): void {
    this.seen = 0;
  }

  mix(): void {
    const { image, move, images, moves, products } = this;
    const slot = this.seen++ % MEMORY;
    const count = Math.min(this.seen, MEMORY);
    axpy(1, image, images[slot].fill(0));
    axpy(1, move, moves[slot].fill(0));
    for (let k = 0; k < count; k++)
      products[slot * MEMORY + k] = products[k * MEMORY + slot] = dot(move, moves[k]);
    if (count < 2) return;

    // The shares minimise the mixed move, subject to adding up to 1. The moves are scaled to length 1 for the solve.
    const [gram, inverseLengths] = [zeros(count, count), new Float64Array(count)];
    for (let k = 0; k < count; k++) inverseLengths[k] = 1 / Math.sqrt(products[k * MEMORY + k]);
    for (let j = 0; j < count; j++)
      for (let k = 0; k < count; k++)
        gram.data[j * count + k] =
          j === k ? 1 + 1e-9 : products[j * MEMORY + k] * inverseLengths[j] * inverseLengths[k];
    const shares = new Cholesky(gram).solve(inverseLengths);
    let total = 0;
    for (let k = 0; k < count; k++) total += shares[k] *= inverseLengths[k];
    if (!(total > 0)) return;
    image.fill(0);
    for (let k = 0; k < count; k++) axpy(shares[k] / total, images[k], image);
  }
}
