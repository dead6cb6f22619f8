import { extname } from "node:path";
import { SurvlabError } from "../../base/errors.ts";
import { checkPath, writeAtomically } from "../../base/files.ts";
import { Result, type Description } from "../result.ts";
import { tableOf, type Table } from "../table.ts";
import { TYPESET_FORMATS } from "./formats.ts";
import type { TypesetTable } from "./typeset-table.ts";

/**
 * A table for a paper. It shows itself as a journal would print it, and holds its plain numbers in `.table`.
 *
 * @example
 * const table = regressionTable(coxph(lung, "Surv(time, status == 2) ~ age + sex"));
 * await table.save("table-2.docx");
 */
export class ManuscriptTable extends Result {
  /** The plain numbers, with the names that programs use. */
  readonly table: Table;
  /** What may mislead. It is shown in a notebook, and is no part of the printed table. */
  readonly warnings: readonly string[];
  /** @internal */
  readonly typeset: TypesetTable;

  /** @internal */
  constructor(table: Table, typeset: TypesetTable, warnings: readonly string[] = []) {
    super();
    this.table = table;
    this.typeset = typeset;
    this.warnings = warnings;
  }

  /** The cells as they are printed, as a table of text. */
  get text(): Table {
    const { spanners = [], columns, rows } = this.typeset;
    const above = spanners.flatMap(({ text, span }) => new Array<string>(span).fill(text));
    const seen = new Set<string>();
    return tableOf(
      columns.map(({ heading }, j) => {
        let name = [above[j], heading.replaceAll("\n", " ")].filter(Boolean).join(": ") || " ";
        while (seen.has(name)) name += " ";
        seen.add(name);
        return [
          name,
          rows.map(({ cells, indented }) => (indented && j === 0 ? `  ${cells[j]}` : cells[j])),
        ] as const;
      }),
    );
  }

  /**
   * Writes the table as it is printed: `.docx`, `.pdf`, `.html`, `.tex` or `.md`, by the extension.
   *
   * @example
   * await regressionTable(model).save("table-2.docx");
   */
  async save(path: string | URL): Promise<void> {
    const file = checkPath("save", path);
    const write = TYPESET_FORMATS.get(extname(file).toLowerCase());
    if (!write)
      throw new SurvlabError(
        `Cannot save the table as ${file}: the name must end in one of ${[...TYPESET_FORMATS.keys()].join(", ")}. For a spreadsheet, give its .text or .table to writeTable.`,
      );
    await writeAtomically(file, await write(this.typeset));
  }

  /** @internal */
  describe(): Description {
    const { title = "Table", notes } = this.typeset;
    return { title, tables: [{ table: this.text }], notes, warnings: this.warnings };
  }
}
