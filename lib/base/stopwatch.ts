// Run times are kept beside results, not in them, so that equal inputs give equal results and equal reports.
const elapsed = new WeakMap<object, number>();

/** Starts the clock. The function that it returns notes the time so far for a result, and hands the result back. */
export function stopwatch(): <Value extends object>(result: Value) => Value {
  const start = performance.now();
  return (result) => {
    elapsed.set(result, (performance.now() - start) / 1000);
    return result;
  };
}

/** The wall time that it took to make `result`, if that was noted. */
export function secondsFor(result: object): number | undefined {
  return elapsed.get(result);
}
