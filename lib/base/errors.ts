/**
 * A mistake in the input or a limit that was reached. The message names the cause and the next step,
 * and a notebook shows it without the library's stack.
 *
 * @example
 * try {
 *   fitModel(rna, outcome, { method: "cox" });
 * } catch (error) {
 *   if (error instanceof SurvlabError) console.log(error.message);
 * }
 */
export class SurvlabError extends Error {
  override name = "SurvlabError";
}

/** The value of `work`, or the `SurvlabError` that it throws. Any other error is a fault of ours, and passes through. */
export function attempt<Value>(work: () => Value): Value | SurvlabError {
  try {
    return work();
  } catch (error) {
    if (error instanceof SurvlabError) return error;
    throw error;
  }
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
