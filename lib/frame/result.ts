import { inspect } from "node:util";
import { formatTable } from "./preview.ts";
import type { Table } from "./table.ts";

/** What a result says about itself. It is plain text and tables; the display turns it into HTML. */
export interface Description {
  title: string;
  /** Short labelled figures, shown on one line. */
  facts?: readonly (readonly [label: string, value: string])[];
  tables?: readonly { caption?: string; table: Table }[];
  /** How to read the figures. */
  notes?: readonly string[];
  warnings?: readonly string[];
}

/** A value that shows itself: as text in a script, and as tables and its chart in a notebook. */
export abstract class Result {
  /** Keeps any other value with a `toString` from passing for a result. It exists only in the types. */
  declare private readonly resultBrand: never;

  /** @internal */
  abstract describe(): Description;

  /**
   * The summary as plain text.
   *
   * @example
   * const { writeFile } = await import("node:fs/promises");
   * await writeFile("model.txt", model.toString());
   */
  toString(): string {
    const { title, facts = [], tables = [], notes = [], warnings = [] } = this.describe();
    return [
      [title, facts.map(([label, value]) => `${label}: ${value}`).join("; ")].join("\n").trim(),
      ...tables.map(({ caption, table }) => [caption, formatTable(table)].filter(Boolean).join("\n")),
      [...notes, ...warnings.map((warning) => `Warning: ${warning}`)].join("\n"),
    ]
      .filter(Boolean)
      .join("\n\n");
  }

  /** @internal */
  [inspect.custom](): string {
    return this.toString();
  }
}
