// Steps that change the values of columns.

import { SurvlabError } from "../../base/errors.ts";
import { lazy } from "../../base/lazy.ts";
import { is } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { isMissing } from "../../frame/table.ts";
import { fillValue, type ImputeOptions } from "../../frame/verbs/impute-missing.ts";
import { changing, numbersIn, type StepKind } from "./step.ts";

export interface LogOptions {
  /** The base of the logarithm. Default 2. */
  base?: number;
  /** What is added first. Default 1. */
  offset?: number;
}

export const logStep: StepKind<LogOptions, Required<LogOptions> & { columns: readonly string[] }> = {
  rules: { base: is.number({ above: 1 }), offset: is.number() },
  takes: "numbers",
  role: "transform",
  learn: (_, columns, { base = 2, offset = 1 }) => ({ learned: { columns, base, offset } }),
  apply({ columns, base, offset }, read) {
    const divisor = Math.log(base);
    return changing(columns, read, (values, j) =>
      (values as Float64Array).map((value) => {
        if (!(value + offset <= 0)) return Math.log(value + offset) / divisor;
        throw new SurvlabError(
          `The step "log" cannot take ${value} in ${quote(columns[j])} with an offset of ${offset}. Raise offset, or name the columns that it is for.`,
        );
      }),
    );
  },
};

/** Each count as a share of its row's total over the training columns, in millionths. */
export const cpmStep: StepKind<object, { columns: readonly string[] }> = {
  rules: {},
  takes: "numbers",
  role: "transform",
  learn: (_, columns) => ({ learned: { columns } }),
  apply({ columns }, read) {
    const totals = lazy(() => {
      const sums = new Float64Array(read(columns[0]).length);
      for (const name of columns) {
        const counts = numbersIn(read, name);
        for (let i = 0; i < sums.length; i++) {
          if (counts[i] < 0)
            throw new SurvlabError(
              `The step "cpm" takes counts, but ${quote(name)} has ${counts[i]}. Name the columns of counts, or their block.`,
            );
          sums[i] += counts[i] || 0;
        }
      }
      return sums;
    });
    return changing(columns, read, (values) => {
      const sums = totals();
      return (values as Float64Array).map((count, i) => (1e6 * count) / sums[i]);
    });
  },
};

export const imputeStep: StepKind<
  Pick<ImputeOptions, "method">,
  { columns: readonly string[]; values: readonly unknown[] }
> = {
  rules: { method: is.oneOf("median", "mean") },
  takes: "all",
  role: "repair",
  learn(input, columns, { method = "median" }) {
    const values = columns.map((name) => fillValue(input.read(name), method));
    const empty = new Set(columns.filter((_, j) => values[j] === undefined));
    return {
      learned: { columns, values },
      columns: input.columns.filter((name) => !empty.has(name)),
      reason: "no value to impute from",
    };
  },
  apply: ({ columns, values }, read) =>
    changing(columns, read, (cells, j) =>
      cells instanceof Float64Array
        ? cells.map((cell) => (Number.isNaN(cell) ? Number(values[j]) : cell))
        : Array.from(cells, (cell) => (isMissing(cell) ? values[j] : cell)),
    ),
};
