import { SurvlabError } from "../../base/errors.ts";
import { quote, quoteList } from "../../base/text.ts";
import type { Numbers } from "../../numeric/vectors.ts";
import { rowLabel } from "../ids.ts";
import type { Table } from "../table.ts";
import { evaluate } from "./expression.ts";
import { nameInFormula, parseExpression } from "./syntax.ts";
import { variableOf, variableRows, type Variable } from "./variable.ts";

/** When the rows of a frame are looked at, for terms that change with time. */
export interface Moment {
  readonly time: number;
  /** The rows are exactly those at risk then. */
  readonly wholeRiskSet?: boolean;
}

export type NamedVariable = Variable & { readonly name: string };

/** Some rows, and the value on them of any expression, computed once. Terms read their data from here and nowhere else. */
export class Frame {
  readonly count: number;
  /** Names a row in an error. */
  readonly rowLabel: (row: number) => string;
  readonly moment?: Moment;
  private readonly compute: (expression: string) => Variable;
  private readonly known = new Map<string, Variable>();

  private constructor(count: number, label: Frame["rowLabel"], compute: Frame["compute"], moment?: Moment) {
    this.count = count;
    this.rowLabel = label;
    this.compute = compute;
    this.moment = moment;
  }

  /** The rows whose columns `read` supplies. */
  static reading(
    count: number,
    read: (name: string) => Variable,
    label = (row: number): string => `row ${row + 1}`,
  ): Frame {
    const frame: Frame = new Frame(count, label, (expression) => {
      const node = parseExpression(expression);
      return node.kind === "name" ? read(node.name) : evaluate(node, frame);
    });
    return frame;
  }

  static ofTable(table: Table, label: string): Frame {
    return Frame.reading(
      table.numRows(),
      (name) => variableOf(table, name, label),
      (row) => rowLabel(table, row),
    );
  }

  static ofColumns(columns: readonly NamedVariable[]): Frame {
    const byName = new Map(columns.map((column) => [column.name, column]));
    return Frame.reading(columns[0].values.length, (name) => byName.get(name)!);
  }

  /** Some of these rows, perhaps at a moment. */
  rows(rows: Numbers, moment?: Moment): Frame {
    const compute = (expression: string): Variable => variableRows(this.value(expression), rows);
    return new Frame(rows.length, (row) => this.rowLabel(rows[row]), compute, moment);
  }

  /** The result is shared, so never write to it. */
  value(expression: string): Variable {
    let variable = this.known.get(expression);
    if (!variable) this.known.set(expression, (variable = this.compute(expression)));
    return variable;
  }

  column(name: string): Variable {
    return this.value(nameInFormula(name));
  }

  /** The value of an expression that must be finite numbers, or missing. */
  numbers(expression: string): Float64Array {
    const { values, levels } = this.value(expression);
    if (levels) {
      throw new SurvlabError(
        `${quote(expression)} must hold numbers here, but holds text (${quoteList(levels, 3)}). Convert it with op.parse_float, or compare it, as in x == "yes".`,
      );
    }
    // A table's own columns were checked when they were read.
    if (nameInFormula(expression) === expression) return values;
    for (let i = 0; i < values.length; i++) {
      if (Math.abs(values[i]) !== Infinity) continue;
      throw new SurvlabError(
        `${quote(expression)} is ${values[i]} in ${this.rowLabel(i)}. Remove the row, or change the expression, as in log(x + 1).`,
      );
    }
    return values;
  }
}
