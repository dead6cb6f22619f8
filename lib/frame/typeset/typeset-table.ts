// A table as it is printed: plain data, whose every cell is text. The writers of HTML, Word, PDF, LaTeX and Markdown all read this.

export interface TypesetRow {
  readonly cells: readonly string[];
  /** A level under the heading of its variable. */
  readonly indented?: boolean;
}

export interface TypesetTable {
  /** The default caption. */
  readonly title?: string;
  /** Headings over several columns, from left to right. Their spans add up to the number of columns. */
  readonly spanners?: readonly { readonly text: string; readonly span: number }[];
  /** A heading may have line breaks. */
  readonly columns: readonly { readonly heading: string; readonly align: "left" | "right" | "center" }[];
  readonly rows: readonly TypesetRow[];
  /** Printed under the table. */
  readonly notes?: readonly string[];
}
