/** Distinct and falling. */
export function fallingLambdas(given: number | readonly number[]): number[] {
  return [...new Set(typeof given === "number" ? [given] : given)].sort((a, b) => b - a);
}
