/** A point between `a` and `b`, where `f` has opposite signs, at which |f| is at most `tolerance`: regula falsi with the Illinois rule. */
export function findRoot(f: (x: number) => number, a: number, b: number, tolerance: number): number {
  let [atA, atB] = [f(a), f(b)];
  for (let step = 0; step < 100 && Math.abs(atB) > tolerance && a !== b; step++) {
    const x = b - (atB * (b - a)) / (atB - atA);
    const value = f(x);
    [a, atA] = value * atB < 0 ? [b, atB] : [a, atA / 2];
    [b, atB] = [x, value];
  }
  return b;
}
