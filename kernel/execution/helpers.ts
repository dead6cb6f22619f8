// What a cell can call besides the library. These are the types and the help; the session supplies the values.
import type { Progress } from "../../lib/base/host.ts";
import type { Table } from "../../lib/frame/table.ts";

/** An output that can be replaced in place. */
export interface Display {
  /**
   * Shows another value where this one is.
   *
   * @example
   * const status = display("starting");
   * status.update("done");
   */
  update(value: unknown): void;
}

/**
 * Shows a value now, as if it were a cell's last.
 *
 * @example
 * for (const model of [net, pls]) display(plotForest(model));
 * display.markdown("**Done**");
 * display.table(model.coefficients);
 */
export declare const display: {
  (value: unknown): Display;
  /** Shows HTML as it is. */
  html(html: string): Display;
  /** Shows Markdown, with $maths$. */
  markdown(text: string): Display;
  /** Shows every row and column of a table, with no row of types. */
  table(table: Table): Display;
  /** Shows a PNG, JPEG, GIF or SVG image, from its path or its bytes. */
  image(source: string | URL | Uint8Array): Display;
  /** Shows the text of an SVG image. */
  svg(svg: string): Display;
  /** Shows data by MIME type, as in `{ "image/png": bytes }`. */
  raw(bundle: Record<string, unknown>): Display;
};

/**
 * Clears the cell's output; with `wait`, only when the next output comes, so that nothing flickers.
 *
 * @example
 * clearOutput({ wait: true });
 */
export declare function clearOutput(options?: {
  /** Clears only when the next output comes. Default false. */
  wait?: boolean;
}): void;

/**
 * Asks the user for a line of text.
 *
 * @example
 * // Needs someone to answer.
 * const token = await input("Token:", { password: true });
 */
export declare function input(
  prompt?: string,
  options?: {
    /** Hides what is typed. Default false. */
    password?: boolean;
  },
): Promise<string>;

/**
 * Shows a progress bar, and gives the function that moves it.
 *
 * @example
 * const report = progressBar("Simulating");
 * for (let done = 1; done <= 100; done++) report({ done, total: 100 });
 */
export declare function progressBar(label: string): (progress: Progress) => void;

export type CellHelpers = typeof import("./helpers.ts");
