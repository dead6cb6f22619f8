/**
 * A mistake in the input or a limit that was reached. The message names the cause and the next step,
 * and a notebook shows it without the library's stack.
 *
 * @example
 * try {
 *   fitModel(X, Y, { method: "cox" });
 * } catch (error) {
 *   if (error instanceof SurvlabError) console.log(error.message);
 * }
 */
export class SurvlabError extends Error {
  override name = "SurvlabError";
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
