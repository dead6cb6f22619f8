/** The minimiser of `f` on [low, high] to within `tolerance`, by parabolic steps and golden sections (Brent 1973, chapter 5). */
export function minimizeOnInterval(
  f: (x: number) => number,
  low: number,
  high: number,
  tolerance: number,
): number {
  const golden = (3 - Math.sqrt(5)) / 2;
  const at = (x: number): { x: number; y: number } => ({ x, y: f(x) });
  let best = at(low + golden * (high - low));
  let [second, third] = [best, best];
  let [step, earlierStep] = [0, 0];
  for (;;) {
    const middle = (low + high) / 2;
    const least = Math.sqrt(Number.EPSILON) * Math.abs(best.x) + tolerance / 3;
    // Written so that an interval of NaN ends the search too.
    if (!(Math.abs(best.x - middle) > 2 * least - (high - low) / 2)) return best.x;

    const r = (best.x - second.x) * (best.y - third.y);
    const q = (best.x - third.x) * (best.y - second.y);
    const toVertex = ((best.x - third.x) * q - (best.x - second.x) * r) / (2 * (r - q));
    const vertex = best.x + toVertex;
    if (
      Math.abs(earlierStep) > least &&
      Math.abs(toVertex) < Math.abs(earlierStep) / 2 &&
      vertex > low &&
      vertex < high
    ) {
      const nearEnd = Math.min(vertex - low, high - vertex) < 2 * least;
      [earlierStep, step] = [step, nearEnd ? (best.x < middle ? least : -least) : toVertex];
    } else {
      earlierStep = (best.x < middle ? high : low) - best.x;
      step = golden * earlierStep;
    }

    const tried = at(best.x + (Math.abs(step) >= least ? step : step > 0 ? least : -least));
    const [winner, loser] = tried.y <= best.y ? [tried, best] : [best, tried];
    if (loser.x < winner.x) low = loser.x;
    else high = loser.x;
    if (winner === tried) [best, second, third] = [tried, best, second];
    else if (tried.y <= second.y || second === best) [second, third] = [tried, second];
    else if (tried.y <= third.y || third === best || third === second) third = tried;
  }
}
